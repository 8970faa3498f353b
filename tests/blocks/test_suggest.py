from copy import deepcopy

import pytest

from baywise import InvalidInputError
from baywise.solver.clock import Clock
from baywise.solver.first import start
from baywise.solver.proof import Proof
from baywise.solver.search.direct import Promise
from baywise.studies.generator import Recipe, generate
from baywise.v1 import plan_pb2
from baywise.v1.suggest_pb2 import SuggestSlotsRequest
from baywise.v1.yard_pb2 import AppointmentRequest
from baywise.wire.times import read_time, write_span
from baywise.yard import Share
from baywise_client import events
from tests.support.desk import Desk, batch_of, bay_message, eta, hours, tick, wish
from tests.support.problems import START, at


def ask(desk, request, max_slots=0, **options):
    return desk.suggest(SuggestSlotsRequest(request=request, max_slots=max_slots), **options)


def costs(response):
    return [(hours(slot.start), slot.added_relocations) for slot in response.slots]


def reason(response):
    assert not response.slots
    return plan_pb2.DeclineReason.Name(response.declined.reason).removeprefix("DECLINE_REASON_")


def test_slots_after_the_container_above_has_left_come_first():
    response = ask(Desk(batch_of("xa|", {"a": 2})), wish("x", 1))
    assert costs(response) == [(3, 0), (4, 0), (5, 0), (1, 1), (2, 1)]  # in the first hour it cannot be on top yet
    assert [slot.shift_windows for slot in response.slots] == [2, 3, 4, 0, 1]
    assert (response.bay_id, response.plan_version, response.complete) == ("B", 1, True)
    assert all(slot.proven and slot.added_crane_seconds > 0 for slot in response.slots)
    assert not response.HasField("declined")


def test_a_container_that_is_in_the_way_saves_a_relocation_by_leaving_early():
    assert costs(ask(Desk(batch_of("ax|", {"a": 2})), wish("x", 5), max_slots=3)) == [(1, -1), (0, -1), (5, 0)]


def test_a_slot_that_would_break_a_promise_is_not_offered():
    desk = Desk(batch_of("a|x", {"a": 2}, windows=4, rules={"max_pickups_per_interval": 1}))
    assert costs(ask(desk, wish("x", 2))) == [(1, 0), (3, 0), (0, 0)]
    assert reason(ask(desk, wish("x", 2, earliest=2, latest=3))) == "NO_CAPACITY"


def test_a_slot_that_would_keep_a_late_truck_waiting_too_long_is_not_offered():
    desk = Desk(batch_of("a|x", {"a": 0}, windows=4, rules={"max_pickups_per_interval": 1}, max_wait=0))
    desk.report(eta(0, "a", 2))
    assert costs(ask(desk, wish("x", 2))) == [(1, 0), (3, 0), (0, 0)]


def test_without_a_preferred_time_the_shift_limit_does_not_apply_and_the_past_is_left_out():
    desk = Desk(batch_of("x|", {}, rules={"max_shift_windows": 0}))
    desk.report(tick(3))
    assert costs(ask(desk, wish("x", None))) == [(3, 0), (4, 0), (5, 0)]
    assert costs(ask(desk, wish("x", 4))) == [(4, 0)]
    assert reason(ask(desk, wish("x", None, latest=2))) == "NO_OPEN_INTERVAL"


def test_a_slot_that_is_nearly_over_is_not_offered():
    desk = Desk(batch_of("a|", {}, windows=3))
    desk.report(tick(0.9))
    assert [hours(slot.start) for slot in ask(desk, wish("a", 0)).slots] == [1, 2]


def test_slots_keep_the_share():
    desk = Desk(batch_of("xa|", {}, windows=4))
    assert costs(ask(desk, wish("x", 0), share=Share((0, 1, 0, 1)))) == [(3, 1)]
    assert reason(ask(desk, wish("x", 0), share=Share(pickups=(0,) * 4))) == "NO_SHARED_CAPACITY"


def test_holds_and_stacking_rules_say_why_there_is_no_slot():
    bay = bay_message("xa|h")
    bay.stacks[1].containers[0].held = bay.stacks[1].containers[0].nothing_on_top = True
    desk = Desk(batch_of([bay], {}))
    assert reason(ask(desk, wish("h", None))) == "HELD"
    assert reason(ask(desk, wish("x", None))) == "CANNOT_BE_DUG_OUT"


def test_a_bay_that_is_still_being_planned_is_compared_with_its_best_plan():
    response = ask(Desk(batch_of("xa|", {"a": 2}), solve=False), wish("x", 5), max_slots=1)
    assert (costs(response), response.plan_version) == ([(5, 0)], 0)


@pytest.mark.parametrize(
    ("request_", "max_slots", "path"),
    [
        (wish("", None), 0, "request.container_id"),
        (wish("x", None, earliest=3, latest=1), 0, "request.latest_pickup"),
        (wish("x", 24 * 3650), 0, "request.preferred"),
        (wish("x", 1), -1, "max_slots"),
    ],
)
def test_a_bad_question_is_refused_by_field(request_, max_slots, path):
    with pytest.raises(InvalidInputError) as refusal:
        ask(Desk(batch_of("xa|", {"a": 2})), request_, max_slots=max_slots)
    assert [fault.path for fault in refusal.value.faults] == [path]


@pytest.mark.parametrize("seed", range(6))
def test_booking_gets_just_the_slots_that_are_offered_at_the_stated_cost_and_moves_nobody(seed):
    batch = generate(1, Recipe(stacks=4, tiers=3, containers=9, ratio=0.6, max_moves_per_window=3), seed=seed)
    batch.live.time_limit.CopyFrom(write_span(at(1) - at(59 / 60)))
    free = {box.id for stack in batch.bays[0].stacks for box in stack.containers}
    name, desk = min(free - {request.container_id for request in batch.appointments}), Desk(batch)
    before, calendar = desk.bays["B001"].plan, desk.prepare("B001").problem.calendar
    offered = {read_time(slot.start): slot for slot in ask(desk, wish(name, None)).slots}
    for interval in range(calendar.intervals):
        start, trial = calendar.start_of(interval), deepcopy(desk)
        first, last = ((time - START) / (at(1) - START) for time in (start, calendar.end_of(interval)))
        booking = offered[start].booking if start in offered else wish(name, first, first, last)
        trial.report(events.booked(booking, time=calendar.start))
        after = trial.bays["B001"].plan
        slots = {slot.container_id: read_time(slot.start) for slot in after.appointments}
        assert slots.pop(name, None) == (start if start in offered else None)
        assert slots == {slot.container_id: read_time(slot.start) for slot in before.appointments}
        if start in offered:
            assert after.metrics.relocations - before.metrics.relocations == offered[start].added_relocations


def test_cp_sat_leads_while_it_is_open_whether_a_promise_must_break():
    batch = generate(1, Recipe(containers=18, ratio=0.5), seed=1)
    (bay,), desk, booked = batch.bays, Desk(batch), {request.container_id for request in batch.appointments}
    name = next(box.id for stack in bay.stacks for box in stack.containers if box.id not in booked)
    leaders = set()
    for interval in range(1, 2 * batch.calendar.windows):
        first, last = ({"seconds": batch.calendar.start.seconds + 1800 * k} for k in (interval, interval + 1))
        booking = AppointmentRequest(container_id=name, preferred=first, earliest_pickup=first, latest_pickup=last)
        incumbent = start(desk.prepare(bay.id, booking=booking).problem, Clock(60))
        leaders.add((incumbent.has_proven(incumbent.instance.costs.penalties), Proof(incumbent, 1).promise))
    assert leaders == {(True, Promise.GOOD), (False, Promise.POOR)}
