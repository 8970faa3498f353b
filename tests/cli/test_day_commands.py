"""The commands for late, wrong and missing reports, against a real gateway."""

import json
import re
from datetime import datetime

import pytest
from google.protobuf.json_format import ParseDict

from baywise.v1.service_pb2 import ListEventsRequest
from baywise.v1.yard_pb2 import Batch
from baywise.wire.times import read_time
from baywise_client import Client, NotFoundError, events
from tests.support.command import run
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


class Day:
    """A planned batch, and the commands run on it."""

    def __init__(self, stack, client, batch):
        self.client, self.target = client, stack.target
        self.id = client.wait(client.submit(batch).batch_id).batch_id

    def __call__(self, command, *arguments, code=0):
        done = run(command, self.id, *arguments, env={"BAYWISE_TARGET": self.target})
        assert done.code == code, done.out + done.err
        return done

    def slots(self):
        plans = self.client.wait(self.id).plans
        return {slot.container_id: read_time(slot.start) for plan in plans for slot in plan.appointments}

    def stacks(self, bay_id):
        (status,) = self.client.bays(self.id, bay_ids=[bay_id])
        return [[box.id for box in stack.containers] for stack in status.bay.stacks]

    def history(self, *options):
        return [re.split(r"\s{2,}", line.strip()) for line in self("history", *options).out.splitlines()[2:]]


@pytest.fixture
def day(stack, client):
    return Day(stack, client, plain_batch())


def time(clock):
    return datetime.fromisoformat(at(clock))


def test_a_hold_takes_the_slot_and_a_release_brings_it_back(day):
    assert "ALONE no longer has its slot at 12:00" in day("hold", "alone", "--at", "09:10").out
    assert "ALONE" not in day.slots()
    day("release", "ALONE", "--at", "09:15")
    assert day.slots()["ALONE"] == time("12:00")


def test_a_rebooking_is_given_or_the_truck_is_told_that_it_keeps_its_slot(day):
    assert "ALONE moves from 12:00 to 11:00" in day("rebook", "ALONE", "--preferred", "11:00").out
    assert day.client.result(day.id).plans[1].appointments[0].carrier == "Kobe Haulage"
    day("outage", "--bay", "A-03", "--from", "12:00", "--until", "13:00")
    assert re.search(r"ALONE keeps its slot at 11:00\. \w+", day("rebook", "ALONE", "--preferred", "12:30").out)
    assert day.slots()["ALONE"] == time("11:00")


def test_a_gate_out_implies_the_digging(day):
    day("left", "BURIED", "--at", "09:45")
    assert day.stacks("A-01") == [[], ["BASE", "MSKU0382146", "EARLY"], ["COVER"]]


def test_an_outage_ends_early(day):
    day("outage", "--block", "A", "--at", "09:00", "--until", "13:00")
    assert day.slots() == {}
    day("outage-ended", "--block", "A", "--at", "09:10")
    assert day.slots()["ALONE"] == time("12:00")
    assert "no outage is known" in day("outage-ended", "--bay", "A-01", "--at", "09:20").err
    assert day.history()[-1][-1].startswith("ignored: no outage is known")
    assert "either --bay or --block" in day("outage-ended", code=2).err


def test_a_container_takes_its_slot_into_a_new_bay(day):
    day("add-bay", "A-05", "--like", "A-01", "--stacks", "4")
    day("moved", "EARLY", "--to", "4", "--bay", "A-05", "--at", "09:05")
    assert day.stacks("A-05") == [[], [], [], ["EARLY"]]
    assert day.slots()["EARLY"] == time("10:30")
    assert day.history()[-1][2:] == ["A-01, A-05", "EARLY is relocated to stack 4 of bay A-05"]
    assert "BAY: this batch has a bay A-05 already" in day("add-bay", "A-05", "--like", "A-01", code=2).err
    assert "--bay: " in day("moved", "COVER", "--to", "1", "--bay", "Z-99", code=2).err
    assert "--bay: " in day("moved", "COVER", "--to", "truck", "--bay", "A-05", code=2).err
    assert "both --stacks and --tiers" in day("add-bay", "A-07", "--stacks", "2", code=2).err


def test_a_bay_from_a_file_brings_a_container_that_was_awaited(day, tmp_path):
    (file := tmp_path / "bay.json").write_text('{"stacks": [{"containers": [{"id": "LOST"}]}]}')
    assert "--tiers: " in day("add-bay", "B-01", "--file", file, code=2).err
    day("add-bay", "B-01", "--file", file, "--tiers", "2")
    assert day.slots()["LOST"] == time("10:00")


def test_undo_walks_back_in_the_order_of_reporting_and_not_of_time(day):
    promised = day.slots()
    assert "no event to take back" in day("undo", code=2).err
    warning = day("moved", "ALONE", "--to", "truck", "--at", "2027-01-12T09:00").err
    day("hold", "BASE", "--at", "09:05")
    (wrong_time, wrong_id, *_), _ = day.history()
    assert wrong_time != "09:00" and f"`baywise undo {day.id} {wrong_id}`" in warning
    assert "of 09:05: BASE is put under a hold." in day("undo").out
    assert "ALONE is picked up." in day("undo").out
    assert day.slots() == promised
    assert [row[-1] for row in day.history()[:2]] == ["retracted"] * 2
    assert "no event to take back" in day("undo", code=2).err
    assert "retracted already" in day("undo", wrong_id).err
    assert "EVENT: no earlier call of this batch had an event nope" in day("undo", "nope", code=2).err


def test_an_event_that_a_later_one_needs_is_undone_together_with_it(day):
    before = day.stacks("A-01")
    day("moved", "COVER", "--to", "3", "--at", "09:05")
    day("moved", "BURIED", "--to", "truck", "--at", "09:35")
    first, second = (row[1] for row in day.history())
    assert f"later events need it: {second}" in day("undo", first, code=2).err
    assert day("undo", first, second).out.count("Took back") == 2
    assert day.stacks("A-01") == before


def test_a_parked_move_is_listed_until_the_move_before_it_comes(day):
    day("moved", "BURIED", "--to", "truck", "--at", "09:35", code=2)
    assert "The report is parked" in day("moved", "BURIED", "--to", "truck", "--at", "09:35", "--allow-partial").err
    assert re.fullmatch("parked: .*COVER.*", day.history()[0][-1])
    day("moved", "COVER", "--to", "3", "--at", "09:32")
    assert [row[3:] for row in day.history("--container", "buried")] == [["BURIED is picked up"]]
    assert "--bay: " in day("moved", "COVER", "--to", "1", "--bay", "Z-99", code=2).err
    day("moved", "NOWHERE", "--to", "truck", "--allow-partial")
    assert day.history()[-1][-1].startswith("parked: no bay of this batch holds NOWHERE")


def test_a_partial_call_prints_each_outcome(day, tmp_path):
    happened = {
        "here": {"truck_arrived": {"container_id": "BURIED"}},
        "lift": {"move_done": {"container_id": "BURIED", "kind": "MOVE_KIND_PICKUP"}},
        "lost": {"outage_ended": {}},
    }
    listed = [{"event_id": name, "time": at("09:31"), **kind} for name, kind in happened.items()]
    (file := tmp_path / "events.json").write_text(json.dumps({"events": listed}))
    day("event", "--file", file, code=2)
    rows = day("event", "--file", file, "--allow-partial", code=1).out.splitlines()[2:]
    assert [row.split()[:2] for row in rows] == [["here", "applied"], ["lift", "parked"], ["lost", "refused"]]
    file.write_text(json.dumps({"events": listed[:2], "allow_partial": True}))
    assert day("event", "--file", file, "--json").json["repeated"] == 2
    assert [event["event_id"] for event in day("history", "--json").json["events"]] == ["here", "lift"]


def test_the_log_pages_in_both_directions_while_it_grows(day, client):
    def tick(name):
        client.report(day.id, [events.tick(time=time("09:00"), event_id=name)])

    for name in "abcde":
        tick(name)
    assert [e.event_id for e in client.events(day.id, page_size=2)] == list("abcde")
    back = iter(client.events(day.id, page_size=2, newest_first=True))
    assert next(back).event_id == "e"
    tick("f")
    assert [event.event_id for event in back] == list("dcba")
    assert [row[1] for row in day.history("--last", "2")] == ["e", "f"]
    assert day("history", "--bay", "A-03").out == "No such event has been reported.\n"
    with pytest.raises(NotFoundError):
        client.call(ListEventsRequest(batch_id="abcdefabcdef"))


def test_a_hold_and_an_outage_that_change_no_plan_reach_watchers(day, client):
    quiet = [
        events.hold_changed("BASE", True, time=time("09:00")),
        events.outage(time("12:30"), time("13:00"), block="A", time=time("09:00")),
    ]
    response = client.report(day.id, quiet)
    assert not response.replanning_bay_ids
    updates = client.watch(day.id, resume_token=response.resume_token)
    told = {u.progress.bay_id: list(u.progress.events) for u in updates if u.HasField("progress")}
    assert told == {"A-01": quiet, "A-03": quiet[1:]}
    shown = day("watch", "--resume-token", response.resume_token).out
    assert "BASE is put under a hold" in shown and "block A has no crane from 12:30 to 13:00" in shown


def test_the_starters_settings_refuse_a_wrong_date_and_its_labels_name_a_new_bay(stack, client, tmp_path):
    assert run("init", tmp_path).code == 0
    terminal = tmp_path / "terminal.toml"
    files = "--yard", tmp_path / "yard.csv", "--appointments", tmp_path / "appointments.csv", "--terminal", terminal
    batch = ParseDict(run("import", *files).json, Batch())
    assert batch.live.confirmation_lag.seconds == 300
    del batch.appointments[:]
    batch.labels[0].pattern = "{block}{bay:3}{stack:A}.{tier}"
    day = Day(stack, client, batch)
    assert "max_clock_jump" in day("hold", "BAYU2475146", "--at", "2027-03-16T07:00", code=2).err
    day("add-bay", "A1030", "--like", "A1002", "--at", "15:00")
    assert day.stacks("A1-30") == [[]] * 6
    assert day.history()[0][2:] == ["A1030", "bay A1030 is opened, with 0 containers in 6 stacks"]
