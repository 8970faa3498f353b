"""Reported moves, snapshots and outages."""

import pytest

from baywise.live import admission
from baywise.v1 import plan_pb2, yard_pb2
from baywise.wire.faults import InvalidInputError
from baywise.wire.live_state import current_bay
from tests.support.desk import (
    Desk,
    batch_of,
    bay_message,
    booked,
    cancelled,
    done,
    eta,
    hours,
    outage,
    picked,
    relocated,
    snapshot,
    wish,
)


def layout(desk, bay_id="B"):
    return "|".join("".join(box.id for box in stack.containers) for stack in current_bay(desk.bays[bay_id]).stacks)


def test_a_move_on_plan_is_progress_and_the_day_keeps_its_figures():
    desk = Desk(batch_of("ab|", [wish("a", 1, 1, 2)]))
    first = desk.plan
    for count, move in enumerate(first.moves, 1):
        assert not desk.report(done(hours(move.start) + 0.5, move)).replanning_bay_ids
        assert list(desk.outcome.updates[0].progress.done) == [move]
        assert (list(desk.plan.done), desk.plan.moves) == (first.moves[:count], first.moves[count:])
    assert (desk.plan.version, desk.plan.final, desk.plan.status) == (1, True, plan_pb2.PLAN_STATUS_OPTIMAL)
    assert (desk.plan.metrics, desk.plan.appointments, desk.plan.levels) == (
        first.metrics,
        first.appointments,
        first.levels,
    )


def test_a_move_that_ends_on_the_stroke_belongs_to_its_interval():
    desk = Desk(batch_of("a|b", {"a": 1, "b": 1}))
    assert not desk.report(*(done(2, move) for move in desk.plan.moves)).replanning_bay_ids
    assert desk.slots == {"a": 1, "b": 1}


def test_a_move_off_plan_is_history_and_counts_in_the_levels():
    desk = Desk(batch_of("a|b|", {"a": 2}))
    desk.report(relocated(0.1, "b", 1))
    assert [move.container_id for move in desk.plan.done] == ["b"]
    assert desk.plan.done[0].destination == plan_pb2.Slot(stack=1, tier=2)
    assert (desk.slots, desk.plan.metrics.relocations) == ({"a": 2}, 2)
    assert (desk.plan.levels[0].value, desk.plan.levels[0].bound) == (2, 2)


def test_done_moves_count_against_their_windows_limits():
    desk = Desk(batch_of("a|b|c|", {"a": 3}, rules={"max_moves_per_window": 1}))
    desk.report(relocated(0.1, "b", 4), booked(0.2, wish("c", 0)))
    assert desk.slots["c"] == 1


@pytest.mark.parametrize(
    ("event", "field", "cause"),
    [
        (picked(1, "a"), "container_id", "a is covered by b in bay B. Report the missing move first"),
        (picked(1, "z"), "container_id", "no bay of this batch holds z"),
        (
            picked(1, "b", origin={"stack": 2, "tier": 2}),
            "origin",
            "b lies in stack 1, tier 2 of bay B, not in stack 2",
        ),
        (relocated(1, "b", 2), "destination.stack", "stack 2 of bay B is full"),
        (relocated(1, "b", 4), "destination.stack", "bay B has no stack 4"),
        (relocated(1, "b", 3, tier=2), "destination.tier", "b would land in stack 3, tier 1"),
    ],
)
def test_an_impossible_move_is_refused_with_its_place_and_cause(event, field, cause):
    desk = Desk(batch_of("ab|cde|", {"c": 5}))
    before = dict(desk.bays)
    with pytest.raises(InvalidInputError) as refusal:
        desk.report(eta(0.5, "c", 3), event)
    (fault,) = refusal.value.faults
    assert fault.path == f"events[1].move_done.{field}"
    assert cause in fault.message
    assert (desk.bays, desk.clock) == (before, None)


def test_a_move_that_the_layout_shows_already_is_nothing_new():
    desk = Desk(batch_of("ab|c", {"c": 1}))
    desk.report(picked(1, "c"))
    response = desk.report(relocated(1.1, "b", 1), picked(1.2, "c"))
    assert [outcome.reason for outcome in response.outcomes] == ["NOTHING_NEW"] * 2
    assert (layout(desk), len(desk.plan.done)) == ("ab|", 1)


def test_events_apply_in_order_of_time():
    desk = Desk(batch_of("ab|", {"a": 1}))
    desk.report(picked(1.2, "a"), relocated(1.1, "b", 2))
    assert [move.container_id for move in desk.plan.done] == ["b", "a"]


def test_a_possible_move_that_broke_a_rule_is_history_but_no_plan_breaks_one():
    bay = bay_message("ab|c|d|")
    bay.stacks[1].containers[0].nothing_on_top = bay.stacks[2].containers[0].held = True
    bay.stacks[2].max_tiers = 0
    desk = Desk(batch_of([bay], {"c": 3, "d": 3}))
    warnings = desk.report(relocated(0.1, "b", 2), picked(0.2, "d"), picked(0.3, "a")).warnings
    assert "nothing may go on c" in warnings[0]
    assert "under a hold" in warnings[1]
    assert "has no request" in warnings[2]
    assert layout(desk) == "|cb||"
    assert desk.plan.moves[0].destination.stack in (1, 4)
    assert desk.slots == {"d": 0, "c": 3}


def test_a_bay_takes_only_so_many_moves(monkeypatch):
    monkeypatch.setattr(admission, "MAX_DONE_MOVES", 2)
    desk = Desk(batch_of("a|", {}))
    with pytest.raises(InvalidInputError, match="limit of 2 done moves"):
        desk.report(relocated(0.1, "a", 2), relocated(0.2, "a", 1), relocated(0.3, "a", 2))


def test_a_snapshot_brings_new_containers_and_holds_and_takes_others_away():
    desk = Desk(batch_of("a|b|c", {"a": 2, "b": 2, "c": 2, "s": 4}))
    bay = bay_message("as||c")
    bay.stacks[2].containers[0].held = True
    desk.report(snapshot(0.5, bay))
    assert (desk.slots, desk.declined) == ({"a": 2, "s": desk.slots["s"]}, {"b": "NOT_IN_YARD", "c": "HELD"})
    assert (desk.unmatched, desk.homes["s"]) == ({}, "B")


def test_a_snapshot_that_confirms_the_layout_starts_no_solve():
    desk = Desk(batch_of("a|b", {"a": 2}))
    desk.report(outage(0.1, 4, 5))
    response = desk.report(snapshot(0.5, current_bay(desk.bays["B"])))
    assert (list(response.replanning_bay_ids), list(response.warnings)) == ([], [])


def test_a_snapshot_older_than_the_last_move_goes_before_it():
    desk = Desk(batch_of("a|b", {"a": 1}))
    desk.report(picked(1.5, "a"))
    assert not desk.report(snapshot(1.4, "a|bc")).warnings
    assert layout(desk) == "|bc"


@pytest.mark.parametrize("partial", [False, True])
def test_a_snapshot_that_shows_a_later_move_already_is_ignored_with_a_warning(partial):
    desk = Desk(batch_of("a|b", {"a": 1}))
    desk.report(picked(1.5, "a"))
    (warning,) = desk.report(snapshot(1.4, "|b", "old"), partial=partial).warnings
    assert warning == "Event old changes nothing: it is older than the last move of bay B, at 10:30."
    assert (layout(desk), desk.slots) == ("|b", {"a": 1})
    assert [event.event_id for event in desk.outcome.events["B"]] == ["old"]  # the log has it all the same


def test_a_move_older_than_the_snapshot_enters_only_the_history():
    desk = Desk(batch_of("a|b", {"a": 1}))
    (pickup,) = desk.plan.moves
    desk.report(snapshot(1.5, "|b"))
    assert desk.declined == {"a": "NOT_IN_YARD"}
    desk.report(done(1.4, pickup))
    assert (desk.slots, desk.declined, list(desk.plan.done), layout(desk)) == ({"a": 1}, {}, [pickup], "|b")


def test_a_container_takes_its_promise_along_to_another_bay():
    desk = Desk(batch_of([bay_message("a|", name="A"), bay_message("b|")], {"a": 2}))
    with pytest.raises(InvalidInputError, match="a lies in stack 1, tier 1 of bay A: send a bay_snapshot of that bay"):
        desk.report(snapshot(0.5, "b|a"))
    desk.report(snapshot(0.5, "b|a"), snapshot(0.6, bay_message("|", name="A")))
    assert (desk.slots, desk.homes["a"]) == ({"a": 2}, "B")
    assert not desk.bays["A"].plan.appointments
    assert not desk.bays["A"].plan.declined


def test_a_snapshot_changes_neither_the_block_nor_the_rules():
    desk = Desk(batch_of("a|", {"a": 2}))
    with pytest.raises(InvalidInputError, match="belongs to no block"):
        desk.report(snapshot(0.5, bay_message("a|", block="X")))
    with pytest.raises(InvalidInputError, match="plans no bay Z"):
        desk.report(snapshot(0.5, bay_message("|", name="Z")))
    bay = bay_message("a|")
    bay.rules.CopyFrom(yard_pb2.Rules(max_moves_per_window=0))
    assert "changes only the layout" in desk.report(snapshot(0.5, bay)).warnings[0]


def test_a_request_for_a_container_in_no_bay_can_be_cancelled():
    desk = Desk(batch_of("a|", {"s": 2}))
    desk.report(cancelled(0, "s"))
    assert desk.unmatched == {}


def test_an_outage_of_a_block_plans_again_only_the_bays_with_moves_in_it():
    bays = [bay_message("a|", block="X"), bay_message("b|", name="C", block="X"), bay_message("c|", name="D")]
    desk = Desk(batch_of(bays, {"a": 2, "b": 4, "c": 2}))
    assert list(desk.report(outage(0.5, 1, 3.25, block="X")).replanning_bay_ids) == ["B"]
    assert desk.loaded == {"B", "C"}
    assert desk.slots == {"a": 3}
    assert desk.plan.changes[0].broken_promise
    assert [(hours(shut.start), hours(shut.end)) for shut in current_bay(desk.bays["C"]).closed] == [(1, 3.25)]
    desk.report(eta(0.6, "b", 2.5))  # the outage holds in the other bay too
    assert hours(desk.bays["C"].plan.appointments[0].start) == 3


@pytest.mark.parametrize("place", [{"bay_id": "Z"}, {"block": "Z"}])
def test_an_outage_of_an_unknown_place_is_refused(place):
    with pytest.raises(InvalidInputError, match=rf"events\[0\].outage.{next(iter(place))}: .* Z"):
        Desk(batch_of("a|", {})).report(outage(0, 1, 2, **place))
