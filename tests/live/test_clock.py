"""The batch's clock, overdue trucks, and moves that are assumed from the plan."""

import pytest

from baywise.wire.faults import InvalidInputError
from tests.support.desk import (
    Desk,
    arrived,
    batch_of,
    bay_message,
    booked,
    cancelled,
    done,
    eta,
    hours,
    outage,
    picked,
    retracted,
    snapshot,
    tick,
    wish,
)
from tests.support.problems import at


def history(desk):
    return "".join(move.container_id.upper() if move.assumed else move.container_id for move in desk.plan.done)


def test_the_clock_reaches_only_the_bays_that_it_affects():
    desk = Desk(batch_of([bay_message("a|"), bay_message("b|", name="C")], {"a": 0, "b": 4}))
    desk.report(tick(0.9))
    assert desk.loaded == set()
    assert list(desk.report(tick(1)).replanning_bay_ids) == ["B"]
    assert desk.loaded == {"B"}


def test_an_old_event_and_a_repeat_leave_the_clock():
    desk = Desk(batch_of("a|", {"a": 5}))
    desk.report(tick(2, event_id="once"))
    response = desk.report(tick(1), tick(4, event_id="once"), tick(1, event_id="twice"), tick(3, event_id="twice"))
    assert (response.accepted, response.repeated, hours(response.clock)) == (2, 2, 2)


def test_a_truck_keeps_a_slot_through_its_grace_and_is_then_overdue_until_it_reports():
    desk = Desk(batch_of("a|b", {"a": 0}))
    desk.report(tick(1.4))
    assert desk.slots == {"a": 2}  # not the running interval, in which others might wait for it
    assert not any(change.broken_promise for change in desk.plan.changes)
    desk.report(tick(1.5, event_id="half past"))
    assert desk.declined == {"a": "TRUCK_OVERDUE"}
    assert desk.plan.changes[0].event_id == "half past"
    assert desk.prepare().problem.keep_clear == {"a"}
    assert desk.wakes == {}
    desk.report(arrived(3.2, "a"))
    assert (desk.slots, desk.declined) == ({"a": 3}, {})


def test_a_truck_that_is_here_does_not_wait_for_one_that_has_missed_its_slot():
    desk = Desk(batch_of("ab|", {"b": 0, "a": 1}))
    desk.report(arrived(1, "a"))
    assert [(move.container_id, hours(move.start)) for move in desk.plan.moves] == [("b", 1), ("a", 1), ("b", 2)]
    desk.report(arrived(1.1, "b"))
    assert (desk.slots, desk.plan.metrics.relocations) == ({"b": 1, "a": 1}, 0)


def test_a_truck_that_misses_the_slot_of_its_own_estimate_becomes_overdue_too():
    desk = Desk(batch_of("a|", {"a": 0}, grace=0.25))
    desk.report(eta(0.5, "a", 2.5))
    desk.report(tick(3.25))
    assert desk.declined == {"a": "TRUCK_OVERDUE"}


def test_a_punctual_truck_keeps_its_promise_while_it_waits_its_turn():
    desk = Desk(batch_of("a|", {"a": 0}))
    desk.report(arrived(0.99, "a"), tick(1.05))
    assert (desk.slots, [hours(move.start) for move in desk.plan.moves]) == ({"a": 0}, [1])
    assert not any(change.broken_promise or change.HasField("new_start") for change in desk.plan.changes)
    assert not desk.report(picked(1.1, "a")).replanning_bay_ids
    assert (desk.slots, desk.plan.metrics.total_shift_windows) == ({"a": 0}, 0)


def test_a_time_more_than_a_day_past_the_calendar_is_refused():
    desk = Desk(batch_of("a|", {"a": 0}))
    with pytest.raises(InvalidInputError, match=r"events\[0\].time: .* more than a day past the calendar"):
        desk.report(tick(30.1))
    assert desk.report(tick(30)).accepted == 1


def test_a_correction_restores_the_promises_and_the_worth_of_later_estimates():
    desk = Desk(batch_of("ab|c", {"b": 1, "a": 2, "c": 3}))
    desk.report(eta(20, "c", 4))
    assert desk.slots == {}
    desk.report(tick(0.5, correct=True))
    assert (desk.clock, desk.slots) == (at(0.5), {"b": 1, "a": 2, "c": 4})
    desk.report(eta(0.6, "c", 5))
    assert desk.slots["c"] == 5


def test_a_correction_goes_back_only_as_far_as_the_last_move_of_any_bay():
    desk = Desk(batch_of([bay_message("a|"), bay_message("b|", name="C")], {"a": 3, "b": 1}))
    desk.report(picked(1.5, "b"), tick(5))
    (warning,) = desk.report(tick(0.5, correct=True)).warnings
    assert "only as far as the last move, at 10:30" in warning
    assert (desk.clock, desk.slots) == (at(1.5), {"a": 3})


def stacked():
    """c, b and a leave one stack in hours 0, 1 and 2; d leaves another in hour 1."""
    return Desk(
        batch_of("abc|d|", [wish(name, hour, hour, hour + 1) for name, hour in zip("cbda", (0, 1, 1, 2), strict=True)])
    )


def test_with_the_flag_the_moves_of_ended_intervals_are_assumed():
    desk = stacked()
    assert not desk.report(tick(2.5), assume=True).replanning_bay_ids
    assert sorted(history(desk)) == ["B", "C", "D"]
    assert [event.move_done for event in desk.outcome.events["B"]] == list(desk.plan.done)
    assert (desk.plan.version, [move.container_id for move in desk.plan.moves]) == (1, ["a"])


@pytest.mark.parametrize(
    ("event", "expected"),
    [
        (eta(3.5, "c", 4), "D"),  # b and a lie under c
        (eta(0.5, "c", 4), "D"),
        (arrived(3.5, "b"), "CD"),
        (cancelled(3.5, "d"), "CBA"),
        (picked(3.5, "d"), "CBAd"),
        (outage(3.5, 1, 2), "C"),
        (snapshot(3.5, "ab||"), "CD"),
        (arrived(1.5, "d"), "ABCD"),
    ],
)
def test_what_the_call_rules_out_and_what_depends_on_it_is_not_assumed(event, expected):
    desk = stacked()
    desk.report(tick(3.2), event, assume=True)
    assert sorted(history(desk)) == sorted(expected)


def test_a_reported_relocation_is_not_assumed_as_well():
    desk = Desk(batch_of("ab|", [wish("a", 1, 1, 2)]))
    desk.report(done(1.2, desk.plan.moves[0]), assume=True)
    assert history(desk) == "b"


def test_a_pickup_that_an_earlier_call_ruled_out_is_not_assumed_before_the_new_plan_is_there():
    desk = stacked()
    desk.report(eta(0.5, "d", 5), solve=False)
    desk.report(tick(3), assume=True, solve=False)
    assert history(desk) == "CBA"


def test_a_late_report_takes_the_place_of_an_assumed_move():
    desk = stacked()
    desk.report(tick(1), assume=True)
    response = desk.report(real := picked(0.5, "c"))
    assert (history(desk), list(response.warnings), list(response.replanning_bay_ids)) == ("c", [], [])
    desk.report(retracted(real))
    assert history(desk) == "C"


def test_word_of_a_truck_after_its_assumed_pickup_undoes_that_in_a_later_call_too():
    desk = stacked()
    desk.report(tick(1), assume=True)
    desk.report(eta(1.1, "c", 3))
    assert (history(desk), desk.slots["c"]) == ("", 3)


def test_an_assumed_move_falls_with_the_event_that_caused_it_and_only_that_trucks_slot_changes_back():
    desk = stacked()
    before = desk.slots
    desk.report(late := eta(1.5, "a", 4), assume=True)
    assert (history(desk), desk.slots["a"]) == ("C", 4)
    desk.report(retracted(late))
    assert (history(desk), desk.slots) == ("", before)
    assert [change.container_id for change in desk.plan.changes if not change.HasField("move")] == ["a"]


def test_the_flag_assumes_the_moves_whose_confirmations_are_not_due_yet():
    desk = Desk(batch_of("a|", {"a": 0}, confirmation_lag=0.1))
    desk.report(tick(1), assume=True)
    assert not desk.report(tick(1.2)).replanning_bay_ids
    assert history(desk) == "A"


def test_a_relocation_spares_the_container_of_an_overdue_truck():
    desk = Desk(batch_of("ab|c|x|y", {"c": 0}))
    desk.report(booked(2, wish("a", 4)))
    (relocation, _) = desk.plan.moves
    assert desk.declined == {"c": "TRUCK_OVERDUE"}
    assert relocation.destination.stack != 2  # the nearest


@pytest.mark.parametrize("news", [eta(2.1, "b", 5), outage(2.1, 1, 2)], ids=["covered", "no crane"])
def test_a_truck_that_could_not_be_served_is_not_taken_for_missing_when_the_plan_is_assumed(news):
    desk = Desk(batch_of("ab|", {"b": 0, "a": 1}))
    desk.report(news, assume=True)
    (change,) = (c for c in desk.plan.changes if c.container_id == "a" and c.HasField("new_start"))
    assert (change.broken_promise, change.event_id) == (True, news.event_id)
    desk.report(tick(2.9), assume=True)
    assert "a" in desk.slots


@pytest.mark.parametrize("wrong", [[2.2], [2.2, 3.2], [20]])
def test_a_correction_restores_the_promise_of_a_truck_that_is_here(wrong):
    desk = Desk(batch_of("a|b", {"a": 1, "b": 4}, rules={"max_pickups_per_window": 1}))
    desk.report(arrived(1, "b"), arrived(1.05, "a"))
    for hour in wrong:
        desk.report(tick(hour))
    desk.report(tick(1.1, correct=True))
    assert desk.slots == {"a": 1, "b": 2}


@pytest.mark.parametrize("ticks", [[3.1], [1.6, 3.1]])
def test_the_pickup_of_an_overdue_truck_is_not_assumed_however_often_the_clock_moves(ticks):
    desk = Desk(batch_of("a|b", {"a": 0}))
    desk.report(snapshot(1.1, "a|b"), assume=True)
    assert desk.slots == {"a": 2}
    for hour in ticks:
        desk.report(tick(hour), assume=True)
    assert (history(desk), desk.declined) == ("", {"a": "TRUCK_OVERDUE"})


@pytest.mark.parametrize(("layout", "expected"), [("a|b|", "CB"), ("ab||", "C"), ("ab||c", "")])
def test_a_snapshot_within_an_interval_confirms_the_moves_that_it_shows(layout, expected):
    desk = Desk(batch_of("ab||c", [wish("c", 0, 0, 1), wish("a", 1, 1, 2)]))
    assert [(move.container_id, move.destination.stack) for move in desk.plan.moves[:2]] == [("c", 0), ("b", 2)]
    assert not desk.report(snapshot(0.5, layout), assume=True).replanning_bay_ids
    assert (history(desk), desk.declined) == (expected, {})
    desk.report(tick(2), assume=True)
    assert history(desk) == "CBA"


def test_a_container_that_a_snapshot_shows_in_another_bay_has_not_been_picked_up():
    desk = Desk(batch_of([bay_message("a|"), bay_message("b|", name="C")], {"a": 0}))
    desk.report(snapshot(0.4, "|"), snapshot(0.4, bay_message("b|a", name="C")), assume=True)
    assert (history(desk), [slot.container_id for slot in desk.bays["C"].plan.appointments]) == ("", ["a"])


@pytest.mark.parametrize(("hour", "latest", "slot"), [(0.4, None, 0), (0.95, None, 3), (0.95, 3, 0)])
def test_a_truck_is_told_a_slot_that_is_nearly_over_only_as_a_last_resort(hour, latest, slot):
    desk = Desk(batch_of("a|", [wish("a", 1, 0, latest)]))
    desk.report(outage(hour, 1, 3))
    assert desk.slots == {"a": slot}
