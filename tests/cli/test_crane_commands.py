"""Directing cranes and stacking containers, by command and from both clients, against a real gateway."""

import asyncio
import re
import shlex
from datetime import datetime

import pytest

from baywise import Container, InvalidInputError
from baywise.v1 import plan_pb2 as pb
from baywise.wire.jsonio import to_json
from baywise_cli.results import show_result
from baywise_client import AsyncClient, Client, describe_step, events
from tests.support.command import run
from tests.support.cranes_for_people import TWO_CRANES, crane_batch
from tests.support.dashboard import at, plain_batch
from tests.support.stack import Stack


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    with Stack(tmp_path_factory.mktemp("stack")) as running:
        yield running


@pytest.fixture(scope="module")
def client(stack):
    with Client(stack.target) as client:
        yield client


@pytest.fixture
def baywise(stack):
    return lambda *arguments: run(*arguments, env={"BAYWISE_TARGET": stack.target})


def planned(client, batch):
    return client.wait(client.submit(batch).batch_id).batch_id


def rows(text):
    return [re.split(r"\s{2,}", line.strip()) for line in text.splitlines()]


def test_the_crane_digs_for_a_truck_that_is_here_and_names_the_obstacle_of_another(client, baywise, monkeypatch):
    planned(client, crane_batch())
    for name in ("BURIED", "HELD"):
        assert baywise("arrived", "latest", name, "--at", "09:05").code == 0
    shown = baywise("crane", "latest", "--at", "09:10", "--bay", "A-17", "--max-steps", "2").out
    assert shown.startswith("Crane RTG-1 is at bay A-17 at 09:10.\n")
    dig, pickup = rows(shown)[3:5]
    # 40 s to start and stop, and 3.5 s for each of eight positions.
    assert [dig[0], *dig[2:7], dig[-1]] == [
        *("09:10", "A-01", "68 s", "relocate", "COVER", "1/2"),
        "to reach BURIED, whose truck is here",
    ]
    assert [pickup[0], *pickup[2:]] == [dig[1], "A-01", "pick up", "BURIED", "1/1", "truck"]
    assert "2 trucks are waiting" in shown and ["BURIED", "A-01", "09:05", "5 min", "no"] in rows(shown)
    answer = baywise("crane", "latest", "--json").json
    (obstacle,) = (truck["obstacle"]["detail"] for truck in answer["waiting"] if truck["container_id"] == "HELD")
    assert obstacle in shown
    monkeypatch.setenv("COLUMNS", "80")
    narrow = baywise("crane", "latest", "--at", "09:10", "--bay", "A-01").out
    assert rows(narrow)[3][:5] == ["09:10", "A-01", "relocate", "COVER", "1/2"]


def test_without_an_id_every_crane_is_shown(client, baywise):
    planned(client, crane_batch(*TWO_CRANES))
    assert re.findall(r"Crane (\S+) is at", baywise("crane", "latest").out) == ["RTG-1", "RTG-2"]
    assert baywise("crane", "latest", "RTG-2", "--json").json["at_bay_id"] == "A-17"
    assert [each["crane_id"] for each in baywise("crane", "latest", "--json").json["cranes"]] == ["RTG-1", "RTG-2"]
    assert baywise("crane", "latest", "--bay", "a-17", "--json").json["crane_id"] == "RTG-2"
    for arguments, error in [
        (["crane", "latest", "RTG-3"], "RTG-3"),
        (["crane", "latest", "RTG-1", "--bay", "A-02"], '--bay: the block of crane "RTG-1" has no bay "A-02"'),
        (["crane", "latest", "--at", "noon"], '--at: "noon" is not a time'),
        (["place", "latest", "far"], "CONTAINER: FAR lies in"),
        (["place", "latest", "NEW", "--bay", "A-02"], 'no bay "A-02"'),
        (["place", "latest", "NEW", "--block", "Z"], '"Z"'),
        (["place", "latest", "NEW", "--bay", "A-01", "--block", "A"], "not both"),
        (["place", "latest", "NEW", "--needs", ""], "--needs: "),
        (["placed", "latest", "NEW", "--bay", "A-01", "--stack", "4"], "--stack: "),
        (["placed", "latest", "NEW", "--bay", "A-02", "--stack", "1"], "--bay: "),
    ]:
        outcome = baywise(*arguments)
        assert (outcome.code > 0, outcome.out, error in outcome.err) == (True, "", True), (arguments, outcome.err)


def test_a_batch_without_cranes_is_told_how_to_get_one(client, baywise):
    planned(client, plain_batch())
    outcome = baywise("crane", "latest")
    assert (outcome.code, "set yard.cranes = 1" in outcome.err) == (2, True)


def test_the_line_that_place_prints_reports_the_placement(client, baywise):
    batch_id = planned(client, crane_batch())
    shown = baywise("place", "latest", "REEFER", "--needs", "power", "--length", "40").out
    assert shown.startswith("1 place for REEFER") and rows(shown)[3][:3] == ["A-17", "3", "1"]
    assert baywise(*shlex.split(shown.partition("To report the first: baywise ")[2])).code == 0
    (status,) = client.bays(batch_id, bay_ids=["A-17"])
    assert list(status.bay.stacks[2].containers) == [Container(id="REEFER", length_feet=40, needs=["power"])]
    assert baywise("place", "latest", "ACID", "--needs", "dangerous_goods").out.startswith("No stack of these bays")
    places = baywise("place", "latest", "DRY", "--bay", "A-09", "--max-places", "1", "--json").json["places"]
    assert [place["bay_id"] for place in places] == ["A-09"]


def test_both_clients_dispatch_and_place(client, stack):
    batch_id, now = planned(client, crane_batch()), datetime.fromisoformat(at("09:00"))
    happened = [events.container_placed("NEW", "A-17", 1, time=now), events.truck_arrived("FAR", time=now)]
    client.wait(batch_id, resume_token=client.report(batch_id, happened).resume_token)
    answer = client.dispatch(batch_id, time=now, at_bay_id="A-17", max_steps=2)
    dig, pickup = map(describe_step, answer.steps)
    assert re.fullmatch(r"bay A-17: relocate NEW from stack 1 to stack \d, to reach FAR, whose truck is here", dig)
    assert pickup == "bay A-17: pick up FAR from stack 1"
    places = client.suggest_placement(batch_id, "NEXT", block="A", max_places=3)
    assert len(places.places) == 3

    async def ask():
        async with AsyncClient(stack.target) as other:
            steps = await other.dispatch(batch_id, "RTG-1", time=now, at_bay_id="A-17", max_steps=2)
            return steps, await other.suggest_placement(batch_id, Container(id="NEXT"), block="A", max_places=3)

    assert asyncio.run(ask()) == (answer, places)
    with pytest.raises(InvalidInputError, match=r"time: .* has no time zone"):
        client.dispatch(batch_id, time=now.replace(tzinfo=None))


def test_solve_and_result_sum_up_each_cranes_day(client, baywise):
    batch = crane_batch(*TWO_CRANES, crane={"handling_seconds": 60})
    day = client.result(planned(client, batch)).cranes[1]
    for shown in (baywise("result", "latest").out, run("solve", "-", "--workers", "1", stdin=to_json(batch)).out):
        first, second = (row for row in rows(shown) if row[0].startswith("RTG"))
        assert first[:3] == ["RTG-1", "A-01 to A-09", "4"] and first[5].startswith("10:00, ")
        assert (second[1], second[2], second[4]) == ("A-17", "2", "0 s")
        assert second[5].endswith(f", {max(day.busy_seconds) / 60:.0f} of 60 min") and " of travel." in shown


def test_a_plan_for_a_crane_is_not_called_unproven(capsys):
    plans = [pb.BayPlan(bay_id=name, final=True, status=pb.PLAN_STATUS_FEASIBLE) for name in ("CRANE", "ALONE")]
    day = pb.CraneDay(crane_id="C", bays=[{"bay_id": "CRANE"}], overloaded_windows=[2])
    day.MergeFrom(pb.CraneDay(busy_seconds=[3000, 2400], available_seconds=[3600, 1800]))
    show_result(pb.BatchResult(plans=plans, cranes=[day], totals={"bays": 2, "final_bays": 2}))
    shown = capsys.readouterr().out
    last_cells = {row[0]: row[-1] for row in rows(shown)}
    assert (last_cells["CRANE"], last_cells["ALONE"]) == ("planned for its crane", "not proven")
    assert last_cells["C"] == "2, 40 of 30 min; 1 window overloaded"
    assert "2 bays planned.\n" in shown
