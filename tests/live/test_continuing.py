"""What a batch takes over from the one before, and promises from outside, without a store."""

import baywise
from baywise.v1 import live_pb2, plan_pb2, yard_pb2
from tests.support.desk import (
    Desk,
    arrived,
    batch_of,
    bay_message,
    booked,
    held,
    hours,
    left,
    outage,
    picked,
    placed,
    relocated,
    tick,
    wish,
)

FLAT, ONE_A_SLOT = "a|b|c", {"max_pickups_per_interval": 1}


def stamp(hour):
    return tick(hour).time


def promised(name, hour, preferred=0):
    return wish(name, preferred, promised_start=stamp(hour))


def day(wishes, layout=FLAT, **more):
    batch = batch_of([bay_message(layout)], wishes, **more)
    batch.rules.CopyFrom(yard_pb2.Rules(**ONE_A_SLOT))
    return batch


def continued(old, start, wishes=(), layout=None):
    """A desk for the next batch, with the take-over's warnings."""
    own = yard_pb2.Batch(calendar=old.batch.calendar, appointments=wishes) if layout is None else day(wishes, layout)
    own.calendar.start.CopyFrom(stamp(start))
    return old.continued(own)


def told(plan):
    """The old slot, the new one and whether a promise is broken, by container."""
    times = {c.container_id: c for c in plan.changes if not c.HasField("move")}
    return {
        name: (*(hours(t) if t.seconds else None for t in (c.old_start, c.new_start)), c.broken_promise)
        for name, c in times.items()
    }


def test_a_promise_goes_before_shift_and_relocations():
    batch = day([promised("a", 2), promised("b", 4), wish("c", 2)], "ab|c|")
    batch.appointments[0].ClearField("preferred")
    (plan,) = baywise.solve(batch).plans
    slots = {slot.container_id: hours(slot.start) for slot in plan.appointments}
    assert (slots["a"], slots["b"], plan.metrics.relocations, told(plan)) == (2, 4, 1, {})


def test_solve_lists_the_promises_that_a_gate_limit_breaks():
    batch = batch_of([bay_message("a"), bay_message("b", name="C")], [promised("a", 1, 1), promised("b", 1, 3)])
    batch.gate.max_pickups_per_window = 1
    assert [told(plan) for plan in baywise.solve(batch).plans] == [{}, {"b": (1, 3, True)}]


def test_a_booking_may_bring_a_promise_also_for_a_container_on_the_ship():
    desk = Desk(day([]))
    desk.report(booked(0, promised("a", 3)), booked(0, promised("s", 4)), placed(0.1, "s", 2))
    assert desk.slots == {"a": 3, "s": 4}
    desk.report(outage(0.2, 3, 4))
    assert told(desk.plan)["a"][::2] == (3, True)


def test_a_promise_beyond_the_calendar_waits_for_the_next_batch():
    desk = Desk(day([promised("a", 8)]))
    assert (desk.declined, told(desk.plan)) == ({"a": "NO_OPEN_INTERVAL"}, {})
    assert continued(desk, 6).slots == {"a": 8}


def test_a_fresh_export_keeps_promises_and_lists_what_changed():
    old = Desk(day([wish("a", 1), wish("b", 3), wish("c", 4)]))
    old.report(picked(1.2, "a"))
    wishes = [wish("a", 1), wish("b", 3), wish("c", 5), wish("d", 3, latest=4)]
    new = continued(old, 0, wishes, "d|b|c")
    assert new.slots == {"a": 1, "b": 3, "c": 5, "d": 2}
    assert told(new.plan) == {"c": (4, 5, False), "d": (None, 2, False)}
    assert "served already are left out: 1 (a)" in new.warnings and not new.unmatched


def test_a_container_that_an_export_lacks_is_collected_or_keeps_its_promise():
    old = Desk(day([wish("a", 0), wish("b", 4)]))
    old.report(tick(0.5))
    new = continued(old, 0, [wish("a", 0)], "||c")
    assert (told(new.plan), list(new.unmatched)) == ({"b": (4, None, False)}, ["b"])
    assert "count as collected" in new.warnings
    new.report(placed(1, "b", 1), booked(1, wish("c", 4)))
    assert new.slots["b"] == 4


def test_holds_and_outages_outlast_an_export_that_lacks_them():
    old = Desk(day([wish("a", 4)]))
    old.report(held(0, "a"), held(0, "s"), outage(0, 2, 4))
    new = continued(old, 0, [wish("b", 3, earliest=2), wish("s", 1)], "a|b|s")
    assert (new.declined, new.slots) == ({"a": "HELD", "s": "HELD"}, {"b": 5})
    new.report(held(1, "a", False))
    assert new.slots["a"] == 4


def test_reports_that_are_late_across_midnight_still_count():
    old = Desk(day([wish("a", 5), wish("c", 4)], "ab||c"))
    old.report(picked(4.5, "c"), arrived(5.9, "a"), picked(5.98, "a"), partial=True)
    new = continued(old, 6)
    answer = new.report(relocated(5.95, "b", 2), left(6.1, "c"), partial=True)
    assert [each.result for each in answer.outcomes] == [live_pb2.EVENT_RESULT_APPLIED] * 2
    assert not new.plan.parked and not new.plan.moves
    assert (new.plan.done[-1].container_id, new.plan.done[-1].kind) == ("a", plan_pb2.MOVE_KIND_PICKUP)


def test_a_truck_may_come_in_the_last_minute_after_the_take_over():
    old = Desk(day([wish("a", 5), wish("b", 2)]))
    old.report(tick(5.9))
    new = continued(old, 6)
    new.report(arrived(5.99, "a"))
    assert (new.slots, new.declined) == ({"a": 5}, {"b": "TRUCK_OVERDUE"})
    assert [hours(move.start) for move in new.plan.moves] == [6] and not any(map(told, new.published))


def test_promises_before_the_new_calendar_are_broken_openly():
    new = continued(Desk(day([wish("a", 2)])), 6)
    assert told(new.plan) == {"a": (2, 6, True)} and "lie before the new calendar" in new.warnings
    assert told(continued(Desk(day([promised("a", 8)])), 12).plan) == {"a": (8, 12, True)}
