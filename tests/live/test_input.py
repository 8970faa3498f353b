"""The form and limits of events. Whatever is sent, nothing but InvalidInputError comes out."""

from contextlib import suppress

import pytest
from google.protobuf.json_format import ParseDict
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from baywise.solver import first_plan
from baywise.usecases.report_events import EventCall
from baywise.v1 import live_pb2
from baywise.wire.faults import InvalidInputError
from baywise.wire.jsonio import to_json
from baywise.wire.limits import MAX_EVENTS
from tests.support.desk import Desk, batch_of, bay_message, booked, picked, tick, wish
from tests.support.problems import START

NOON = "2027-01-11T12:00:00Z"


def faults_of(*events):
    with pytest.raises(InvalidInputError) as refusal:
        EventCall(ParseDict({"events": list(events)}, live_pb2.ReportEventsRequest()))
    return {fault.path: fault.message for fault in refusal.value.faults}


def test_every_fault_of_a_call_is_listed_by_path():
    kinds = [
        {},
        {"truck_eta": {}},
        {"truck_arrived": {"container_id": "a\nb"}},
        {"booked": {"container_id": "a"}},
        {"move_done": {"container_id": "a"}},
        {"move_done": {"container_id": "a", "kind": "MOVE_KIND_RELOCATION", "origin": {"stack": 1}}},
        {"move_done": {"container_id": "a", "kind": "MOVE_KIND_PICKUP", "destination": {"stack": 1}}},
        {"bay_snapshot": {"id": "B", "max_tiers": 1, "stacks": [{"containers": [{"id": "a"}, {"id": "b"}]}]}},
        {"outage": {"start": NOON, "end": NOON}},
    ]
    faults = faults_of(*({"event_id": f"n{n}", "time": NOON} | kind for n, kind in enumerate(kinds)), {"tick": {}})
    assert list(faults) == [
        "events[0]",
        "events[1].truck_eta.container_id",
        "events[1].truck_eta.eta",
        "events[2].truck_arrived.container_id",
        "events[3].booked.preferred",
        "events[4].move_done.kind",
        "events[5].move_done.origin.tier",
        "events[5].move_done.destination.stack",
        "events[6].move_done.destination",
        "events[7].bay_snapshot.stacks[0].containers",
        "events[8].outage",
        "events[8].outage.end",
        "events[9].event_id",
        "events[9].time",
    ]
    assert faults["events[1].truck_eta.eta"] == 'is required (event "n1")'


def test_a_call_needs_an_event_and_takes_only_so_many():
    assert "at least one" in faults_of()["events"]
    assert faults_of(*[{}] * (MAX_EVENTS + 1)) == {"events": "has 10,001 events; the limit is 10,000"}


@pytest.mark.parametrize(
    ("event", "cause"),
    [(picked(-25, "a"), "more than a day before the calendar"), (booked(0, wish("b", 9000)), "limit of 366 days")],
)
def test_times_far_from_the_calendar_are_refused(event, cause):
    with pytest.raises(InvalidInputError, match=cause):
        Desk(batch_of("a|b", {"a": 1})).report(event)


def test_a_booking_may_come_long_before_the_day():
    desk = Desk(batch_of("a|", {}))
    desk.report(tick(-300), booked(-200, wish("a", 2)))
    assert desk.slots == {"a": 2}


def mostly(usual, unusual):
    return st.integers(0, 19).flatmap(lambda luck: usual if luck < 19 else unusual)


def message(required=(), **optional):
    return mostly(st.fixed_dictionaries(dict(required), optional=optional), st.just({}))


int32 = st.integers(-(2**31), 2**31 - 1)
small = mostly(st.integers(1, 4), int32)
nanos = mostly(st.sampled_from([0, 0, 999_999_999]), int32)
first_second = int(START.timestamp())
near = st.integers(-8, 40).map(lambda quarter: first_second + 900 * quarter)
seconds = mostly(near, st.sampled_from([0, -1, 7_258_118_399, 2**63 - 1]) | st.integers(-(2**63), 2**63 - 1))
stamps = st.fixed_dictionaries({"seconds": seconds, "nanos": nanos})
ids = mostly(st.sampled_from("abcsx"), st.text(max_size=3))
slots = message({"stack": small}, tier=small)
containers = message({"id": ids}, length_feet=small, held=st.booleans(), needs=st.lists(ids, max_size=1))
stacks = message(containers=st.lists(containers, max_size=2), max_tiers=small)
limits = dict.fromkeys(("earliest_pickup", "latest_delivery"), stamps)
kinds = {
    "truck_eta": message({"container_id": ids, "eta": stamps}),
    "truck_arrived": message({"container_id": ids}),
    "cancelled": message({"container_id": ids}),
    "booked": message({"container_id": ids, "preferred": stamps}, travel_time=message(seconds=small), **limits),
    "move_done": message(
        {"container_id": ids, "kind": st.integers(0, 3)}, origin=slots, destination=slots, start=stamps
    ),
    "bay_snapshot": message({"id": st.sampled_from("BCZ"), "max_tiers": small, "stacks": st.lists(stacks, max_size=3)}),
    "outage": message({"start": stamps, "end": stamps}, bay_id=st.just("B"), block=ids),
    "tick": message(correct=st.booleans()),
}
events = st.one_of(
    st.builds(live_pb2.Event, event_id=st.uuids().map(str), time=stamps, **{kind: fields})
    for kind, fields in kinds.items()
)


@settings(max_examples=150, deadline=None, derandomize=True, database=None, suppress_health_check=list(HealthCheck))
@given(st.lists(st.tuples(events, st.booleans()), min_size=4, max_size=10))
def test_any_event_is_refused_or_leaves_bays_that_can_be_planned(calls):
    yard = [bay_message("ab||", block="x"), bay_message("c|", name="C")]
    desk = Desk(batch_of(yard, {"a": 1, "c": 2, "s": 3}, per_window=2))
    for event, assume in calls:
        with suppress(InvalidInputError):
            desk.report(event, assume=assume, solve=False)
        for bay_id in sorted(desk.due):
            task = desk.prepare(bay_id)
            assert f'"bay_id": "{bay_id}"' in to_json(desk.publish(task, first_plan(task.problem), final=True).plan)
