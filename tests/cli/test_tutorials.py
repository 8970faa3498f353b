"""The tutorials' commands and code run as their pages give them, in an empty folder, and print what the pages show."""

import re
import shlex
from pathlib import Path
from string import Template
from urllib.request import urlopen

import grpc
import pytest
from google.protobuf import json_format
from google.protobuf.descriptor_pool import DescriptorPool
from google.protobuf.message_factory import GetMessageClass
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase

from baywise import CraneStep
from baywise_client import describe_step
from baywise_client.channel import DEFAULT_TARGET
from tests.support.command import run
from tests.support.up import Up

TUTORIALS = Path(__file__).parents[2] / "docs" / "tutorials"


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    """What the pages' `baywise up` starts, on free ports."""
    with Up(tmp_path_factory.mktemp("up") / "data", "--dashboard-port", 0, live_workers=1, dashboard=True) as up:
        yield up


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def blocks(page, *languages):
    found = re.findall(r"^```(\w*)\n(.*?)^```", (TUTORIALS / page).read_text(), re.DOTALL | re.MULTILINE)
    return [(language, text) for language, text in found if language in languages]


def test_the_planners_commands_print_what_the_page_shows(service):
    printed = ""
    for language, text in blocks("planner.md", "sh", "text"):
        if language == "text":
            assert [line for line in text.splitlines() if line not in printed] == [], printed
        elif text != "baywise up\n":
            printed = ""
            for program, *arguments in map(shlex.split, text.splitlines()):
                outcome = run(*arguments, env={"BAYWISE_TARGET": service.target, "COLUMNS": "200"})
                assert (program, outcome.code) == ("baywise", 0), outcome.err
                printed += outcome.out
    assert re.findall(r"relocate|pick up", printed.partition("Crane B2")[2])[:3] == ["relocate", "relocate", "pick up"]
    with urlopen(f"{service.addresses['dashboard']}?batch=latest&bay=B2-01") as page:
        assert "BAYU1280788" in page.read().decode()


def run_python(service, capsys):
    """Checks each piece's output, and returns the program's variables."""
    names = {}
    for language, text in blocks("integrator.md", "python", "text"):
        if language == "python":
            exec(text.replace(DEFAULT_TARGET, service.target), names)
        else:
            assert capsys.readouterr().out == text
    return names


def call_by_reflection(channel, name, text):
    """Does what grpcurl does: JSON in and out, with no knowledge of the API but what the server gives."""
    service, method = name.split("/")
    pool = DescriptorPool(ProtoReflectionDescriptorDatabase(channel))
    described = pool.FindServiceByName(service).methods_by_name[method]
    request = json_format.Parse(text, GetMessageClass(described.input_type)())
    send = channel.unary_stream(f"/{name}", None, GetMessageClass(described.output_type).FromString)
    return [json_format.MessageToDict(answer) for answer in send(request.SerializeToString(), timeout=60)]


def test_the_integrators_program_and_the_generic_calls_make_the_same_two_days(service, capsys):
    program = run_python(service, capsys)

    script = "".join(text for _, text in blocks("integrator.md", "sh"))
    (name,) = re.findall(rf'grpcurl -plaintext -d @ {DEFAULT_TARGET} "(\S+)"', script)
    calls = re.findall(r"^call (\w+) <<EOF\n(.*?)^EOF", script, re.DOTALL | re.MULTILINE)
    batch_ids, answers = [], {}
    with grpc.insecure_channel(service.target) as channel:
        for method, text in calls:
            request = Template(text).substitute({"BATCH": batch_ids[0]} if batch_ids else {})
            *_, answers[method] = call_by_reflection(channel, name.replace("$1", method), request)
            if method == "SubmitBatch":
                batch_ids.append(answers[method]["batchId"])

    assert "settled" in answers["WatchBatch"]
    assert answers["ReportEvents"]["accepted"] == 4 and "warnings" not in answers["ReportEvents"]
    steps = [json_format.ParseDict(step, CraneStep()) for step in answers["DispatchCrane"]["steps"]]
    assert "\n".join(map(describe_step, steps[:2])) in blocks("integrator.md", "text")[1][1]
    monday, tuesday = batch_ids
    with service.client() as client:
        assert client.input(monday) == program["batch"]
        assert client.wait(tuesday).plans[0].moves == client.result(program["batch_id"]).plans[0].moves
        assert next(client.bays(tuesday)).bay == next(client.bays(program["batch_id"])).bay
