"""The events that format 1 stored are listed with those that came after the upgrade."""

import json
import shutil

import pytest
from google.protobuf.json_format import ParseDict

from baywise.store import keys
from baywise.v1 import service_pb2 as pb
from baywise.v1.live_pb2 import Event
from baywise.v1.plan_pb2 import BatchResult
from baywise.wire.times import read_time, write_time
from baywise_client import events
from tests.store.sample import FOLDER
from tests.support.command import run
from tests.support.problems import at
from tests.support.service import report
from tests.support.stack import Stack

WRITTEN = json.loads((FOLDER / "format-1.json").read_text())
PLAYED, SHARED, QUEUED = (ParseDict(WRITTEN[name], BatchResult()) for name in ("played", "shared", "queued"))


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    stack = Stack(tmp_path_factory.mktemp("stack"), workers=0, live_workers=0, retention_seconds=10**10)
    shutil.copy(FOLDER / "format-1.rdb", stack.data / "dump.rdb")
    stack.store.command += ["--appendonly", "no"]  # or the server would not read the dump
    with stack:
        yield stack


def pages(stack, batch_id, **fields):
    request = pb.ListEventsRequest(batch_id=batch_id, **fields)
    while True:
        yield (page := stack.stub.ListEvents(request))
        if not page.next_page_token:
            return
        request.page_token = page.next_page_token


def listed(stack, batch_id, **fields):
    found = (zip(page.events, page.statuses, strict=True) for page in pages(stack, batch_id, **fields))
    return [(event.event_id, *status.bay_ids) for page in found for event, status in page]


def store_as_format_1(stack, batch_id, event_id, hour, *indexes):
    """For the kinds of event that the sample lacks."""
    event = Event(event_id=event_id, time=write_time(at(hour)), tick={})
    if event_id:
        stack.redis.sadd(keys.batch(batch_id, "event_ids"), event_id)
    for index in indexes:
        stack.redis.rpush(keys.events(batch_id, index), event.SerializeToString())


def test_they_come_first_whatever_the_page_size_and_direction(stack):
    old = [("late", "B001"), ("done", "B001"), ("unanswered", "B002")]
    assert listed(stack, PLAYED.batch_id) == old
    first_page = next(pages(stack, PLAYED.batch_id, page_size=2))
    name, time = PLAYED.plans[1].appointments[0].container_id, read_time(first_page.events[0].time)
    new = [events.hold_changed(name, True, time=time, event_id="hold"), events.tick(time=time, event_id="tick")]
    report(stack.stub, PLAYED.batch_id, *new)

    everything = [*old, ("hold", "B002"), ("tick",)]
    assert listed(stack, PLAYED.batch_id, page_token=first_page.next_page_token) == everything[2:]
    for size in range(1, 7):
        assert listed(stack, PLAYED.batch_id, page_size=size) == everything
        assert listed(stack, PLAYED.batch_id, page_size=size, newest_first=True) == everything[::-1]
    assert [entry[0] for entry in listed(stack, PLAYED.batch_id, bay_id="B002")] == ["unanswered", "hold"]

    told = run("history", PLAYED.batch_id, "--target", stack.target)
    assert [line.split()[1] for line in told.out.splitlines() if line[:2].isdigit()] == [e[0] for e in everything]
    assert told.err == ""


def test_an_event_of_several_bays_is_listed_once_and_an_assumed_move_not_at_all(stack):
    for entry in [("second", 2, 0), ("", 2, 0), ("first", 1, 2), ("block", 3, 0, 1, 2), ("overdue", 0, 1)]:
        store_as_format_1(stack, SHARED.batch_id, *entry)
    assert listed(stack, SHARED.batch_id) == [
        ("first", "B003"),
        ("second", "B001"),
        ("block", "B001", "B002", "B003"),
        ("overdue", "B002"),
    ]


def test_the_answer_names_the_events_of_which_only_the_id_was_kept(stack):
    for number in range(7):
        store_as_format_1(stack, QUEUED.batch_id, f"t{number}", 1)
    told = run("history", QUEUED.batch_id, "--target", stack.target)
    assert told.out == "No event can be listed.\n" and "lacks t0, t1, t2, t3, t4 and 2 more." in " ".join(
        told.err.split()
    )

    store_as_format_1(stack, QUEUED.batch_id, "a", 1, 0)
    store_as_format_1(stack, QUEUED.batch_id, "b", 2, 1)
    (warning,), same = (page.warnings for page in pages(stack, QUEUED.batch_id, page_size=1))
    assert same == [warning] and warning.endswith("t4 and 2 more.")
    assert run("history", QUEUED.batch_id, "--json", "--target", stack.target).json["warnings"] == [warning]
    assert not next(pages(stack, QUEUED.batch_id, bay_id="B001")).warnings
