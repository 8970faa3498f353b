"""The manual covers what exists, and its examples run."""

import re
from contextlib import chdir
from pathlib import Path

import pytest

import baywise
from baywise.settings import GatewaySettings, WorkerSettings
from baywise.v1.live_pb2 import EVENT_RESULT_APPLIED
from baywise_cli.catalogue import COMMANDS
from baywise_client import Client
from tests.support.command import run
from tests.support.stack import Stack

ROOT = Path(__file__).parents[2]


def page(name):
    (path,) = (ROOT / "docs").glob(f"*/{name}.md")
    return path.read_text()


def test_every_command_is_in_the_manual():
    assert [entry.name for entry in COMMANDS if not re.search(f"`{entry.name}[ `]", page("commands"))] == []


def test_every_setting_is_in_the_manual():
    names = {*GatewaySettings.model_fields, *WorkerSettings.model_fields}
    assert [name for name in names if f"`--{name.replace('_', '-')}`" not in page("settings")] == []


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    with Stack(tmp_path_factory.mktemp("manual")) as stack:
        yield stack


def follow(name, stack):
    """Runs a page's examples in order, as one program with nothing predefined. Returns the names that it has made."""
    names = {}
    with chdir(ROOT):
        for example in re.findall(r"```python\n(.*?)```", page(name), re.DOTALL):
            exec(example.replace("127.0.0.1:50051", stack.target), names)
    return names


def test_the_clients_examples_run(stack, capsys):
    follow("python", stack)
    printed = capsys.readouterr().out
    assert " moves from 09:00 to " in printed
    assert re.fullmatch(r"\w+ \d+", printed.splitlines()[-1])


def test_the_terminal_guide_reports_a_day_and_hands_it_over(stack, capsys):
    names = follow("connect-a-terminal", stack)
    assert capsys.readouterr().out.splitlines() == ["Lift TGHU2489222", "2 events stored", "6 bays taken over"]
    assert [(outcome.result, outcome.reason) for outcome in names["answer"].outcomes] == [
        (EVENT_RESULT_APPLIED, "")
    ] * 2


def test_serve_ships_and_drop_offs(stack):
    names = follow("serve-ships-and-drop-offs", stack)
    assert names["step"].move.container_id == names["move"].container_id == "MSKU9070323"


def test_the_crane_guide_serves_a_truck_and_places_a_container(stack, capsys):
    names = follow("direct-the-cranes", stack)
    assert "bay A-01: pick up TGHU2489222 from stack 3" in capsys.readouterr().out
    with Client(stack.target) as client:
        bays = [status.bay for status in client.bays(names["batch_id"])]
    homes = {box.id: bay.id for bay in bays for pile in bay.stacks for box in pile.containers}
    assert (homes.get("TGHU2489222"), homes["CSQU3054383"]) == (None, names["place"].bay_id)


def test_the_offers_guide_books_the_slot_that_it_was_offered(stack, capsys):
    names = follow("offer-slots", stack)
    (given,) = (given for given in names["plan"].appointments if given.container_id == "HLXU9766494")
    assert capsys.readouterr().out == f"Confirmed for {given.start.ToJsonString()}\n"


def test_the_tradeoff_example_is_what_a_run_prints():
    (shown,) = re.findall(
        r"\$ baywise tradeoff examples/thesis-4.4.2.json\n(.*?)```", page("measure-the-saving"), re.DOTALL
    )
    example = ROOT / "examples" / "thesis-4.4.2.json"
    assert run("tradeoff", example, "--time-limit", 60).out.split() == shown.split()


def test_the_integration_example_works_a_plan_off():
    (example,) = re.findall(r"```python\n(remaining = .*?)```", page("connect-a-terminal"), re.DOTALL)
    plan = baywise.solve(baywise.read_batch(ROOT / "examples" / "thesis-4.4.2.json")).plans[0]
    trucks = [appointment.container_id for appointment in plan.appointments]
    for arrived, expected in ([], 0), (trucks, len(plan.moves)):
        names = {"plan": plan, "next_move": baywise.next_move}
        exec(example.replace('["TGHU2489222"]', repr(arrived)), names)
        assert len(plan.moves) - len(names["remaining"]) == expected
