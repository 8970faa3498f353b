"""The commands, the simulator and the integration example, against a real stack."""

import json
import subprocess
import sys
from dataclasses import asdict
from pathlib import Path

import pytest

from baywise.studies.generator import Recipe, generate
from baywise.studies.simulator import Traffic, simulate
from baywise.v1.live_pb2 import ReportEventsRequest
from baywise.wire.jsonio import to_json
from tests.support import desk as the
from tests.support.command import run
from tests.support.desk import Desk, batch_of, bay_message, hours
from tests.support.stack import PATIENCE, Stack

EXAMPLE = Path(__file__).parents[2] / "examples" / "terminal_system.py"


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    with Stack(tmp_path_factory.mktemp("stack")) as running:
        yield running


@pytest.fixture
def batch_id(stack):
    return stack.settle(stack.submit(batch_of([bay_message("ab|c|", block="X")], {"b": 1, "a": 2}))).batch_id


@pytest.fixture
def say(stack, batch_id):
    """Every report names its time, so that the wall clock has no say."""

    def say(name, *arguments, at="09:00"):
        return run(name, batch_id, *arguments, "--at", at, "--target", stack.target)

    return say


def slots(stack, batch_id):
    return {slot.container_id: hours(slot.start) for slot in stack.result(batch_id).plans[0].appointments}


def test_late_says_what_changed_and_why(stack, batch_id, say):
    said = say("late", "B", "--eta", "13:40")  # the batch spells it in lower case
    assert said.code == 0
    assert "The truck for b is now expected at 13:40.\n    b moves from 10:00 to 13:00." in said.out
    assert slots(stack, batch_id) == {"a": 2, "b": 4}
    assert (
        say("late", "b", "--eta", "+1h", "--json").json["plans"][0]["appointments"][1]["start"].endswith("T14:00:00Z")
    )


def test_a_morning_in_short_forms(stack, batch_id, say):
    assert say("arrived", "b", at="10:10").out == "Recorded at 10:10. No plan changes.\n"
    assert "The report changes nothing" in say("arrived", "b", at="10:11").err
    assert "No plan changes" in say("moved", "b", "--to", "truck", at="10:15").out
    assert "New move" in say("moved", "c", "--to", "1", at="10:20").out
    assert "c gets a slot at 14:00" in say("book", "c", "--preferred", "14:00", "--earliest", "14:00", at="10:25").out
    assert "breaks a promise" in say("outage", "--block", "X", "--from", "11:00", "--until", "12:00", at="10:30").out
    assert "a no longer has its slot" in say("no-show", "a", at="10:35").out
    assert "has not come" in say("tick", at="16:00").out
    assert "The clock was set back to 11:00" in say("tick", "--correct", at="11:00").out
    assert slots(stack, batch_id) == {"b": 1, "c": 5}
    say("tick", "--assume-plan-followed", at="15:00")
    assert [move.assumed for move in stack.result(batch_id).plans[0].done] == [False, False, True]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["late", "z", "--eta", "11:00"], "CONTAINER: no bay of this batch holds z: check the number"),
        (["late", "b", "--eta", "soon"], '--eta: "soon" is not a time'),
        (["moved", "a", "--to", "truck"], "CONTAINER: a is covered by b in bay B"),
        (["moved", "b", "--to", "9"], "--to: bay B has no stack 9"),
        (["moved", "b", "--to", "left"], '--to: "left" is no stack or position'),
        (["outage", "--until", "11:00"], "Give either --bay or --block."),
        (["outage", "--bay", "B", "--until", "08:00"], "--until: must be after"),
    ],
)
def test_a_short_form_is_refused_in_its_users_terms(say, arguments, message):
    said = say(*arguments)
    assert (said.code, said.out) == (2, "")
    assert said.err.startswith(f"Error: {message}")
    assert "(event" not in said.err


def test_event_takes_a_file_once_and_prints_the_result(stack, batch_id):
    request = to_json(ReportEventsRequest(events=[the.eta(2.5, "a", 4, "once")], assume_plan_followed=True))
    first, again = (
        run("event", batch_id, "--file", "-", "--wait", "--json", "--target", stack.target, stdin=request)
        for _ in range(2)
    )
    (plan,) = first.json["plans"]
    assert [(move["container_id"], move["assumed"]) for move in plan["done"]] == [("b", True)]
    assert (plan["final"], plan["changes"][0]["event_id"]) == (True, "once")
    assert again.json == first.json
    assert "1 event had been reported before" in again.err


def test_event_lists_the_faults_of_its_file(stack, batch_id):
    request = json.dumps({"events": [{"time": "2027-01-11T09:00:00Z", "truck_eta": {"container_id": "a"}}]})
    said = run("event", batch_id, "--file", "-", "--target", stack.target, stdin=request)
    assert (said.code, "events[0].truck_eta.eta: is required" in said.err) == (2, True)


def test_a_simulated_day_is_the_same_through_the_service_as_in_one_process(stack):
    batch = generate(3, Recipe(stacks=4, tiers=3, containers=8, ratio=0.7))
    batch.live.time_limit.seconds = 60
    options = ["--deviating", 60, "--no-shows", 10, "--seed", 3, "--target", stack.target]
    played = run("simulate", "-", *options, "--json", stdin=to_json(batch)).json
    desk = Desk(batch)
    expected = simulate(batch, list(desk.published), desk.planner, Traffic(0.6, no_shows=0.1, seed=3))
    plans = stack.result(played.pop("batch_id")).plans
    assert played == asdict(expected)
    assert expected.replans and expected.no_shows
    assert [plan.done for plan in plans] == [record.plan.done for record in desk.bays.values()]


def test_timed_days_go_through_the_service_with_their_ships_and_every_move_is_reported(stack):
    batch = generate(2, Recipe(stacks=4, tiers=3, containers=7, ratio=0.4, blocks=1, windows=4))
    batch.blocks[0].cranes.add(id="west", bay_ids=["B001"])
    batch.blocks[0].cranes.add(id="east", bay_ids=["B002"])
    options = ["--days", 2, "--deviating", 60, "--json"]
    played = run("simulate", "-", *options, "--target", stack.target, stdin=to_json(batch)).json
    local = run("simulate", "-", *options, "--local", stdin=to_json(batch)).json
    assert (played["rules"], played["baywise"]["served"]) == (local["rules"], local["rules"]["served"])
    done = [move for batch_id in played["batch_ids"] for plan in stack.result(batch_id).plans for move in plan.done]
    ours = played["baywise"]
    assert len(done) == round(ours["served"] * (1 + ours["relocations_per_truck"]))
    lifting = ours["served"] * (ours["crane_seconds_per_truck"] - ours["gantry_seconds_per_truck"])
    assert sum(move.crane_seconds for move in done) == pytest.approx(lifting, abs=0.01)


def test_simulate_prints_a_table_and_checks_its_options(stack):
    batch = to_json(batch_of("ab|", {"b": 1, "a": 2}))
    said = run("simulate", "-", "--deviating", 0, "--target", stack.target, stdin=batch)
    assert said.out.startswith("2 trucks: 2 punctual, 0 early, 0 late, 0 no-shows.")
    assert "First plan kept" in said.out
    for option in (["--by", "3-1"], ["--deviating", "nan"], ["--no-shows", "101"]):
        assert run("simulate", "-", *option, "--target", stack.target, stdin=batch).code == 2


def test_the_integration_example_reads_its_target_from_the_environment_and_shows_no_traceback(monkeypatch):
    monkeypatch.setenv("BAYWISE_TARGET", "127.0.0.1:port")
    done = subprocess.run([sys.executable, EXAMPLE], capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == 1
    assert done.stderr.startswith("target: '127.0.0.1:port' is not written HOST:PORT")


def test_the_integration_example_runs(stack):
    done = subprocess.run([sys.executable, EXAMPLE, stack.target], capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == 0, done.stderr
    for line in ("is now expected at", "0 accepted, 1 repeated", "Refused: events[0].move_done", "A snapshot puts"):
        assert line in done.stdout
