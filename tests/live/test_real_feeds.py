"""Late, wrong and missing reports, one kind at a time."""

import pytest

from baywise.solver import solve_bay
from baywise.store.ledger import claim_of
from baywise.v1 import live_pb2, suggest_pb2
from baywise.wire.batch import read_calendar
from baywise.wire.faults import InvalidInputError
from baywise.wire.live_state import current_bay, load_state
from tests.live.test_crane import layout
from tests.support import desk as the
from tests.support.desk import Desk, batch_of, bay_message, hours, wish
from tests.support.problems import at

ONE_AT_A_TIME = {"max_pickups_per_interval": 1}


def results(response):
    return [live_pb2.EventResult.Name(outcome.result).removeprefix("EVENT_RESULT_") for outcome in response.outcomes]


def history(desk, bay_id="B"):
    return "".join(
        move.container_id.upper() if move.assumed else move.container_id for move in desk.bays[bay_id].plan.done
    )


def slot_changes(desk):
    """What any published plan has told a truck."""
    return [c for plan in desk.published for c in plan.changes if c.HasField("old_start") or c.HasField("new_start")]


def test_an_outage_ends_at_the_events_time_and_a_truck_that_waits_is_served():
    desk = Desk(batch_of("a|", {"a": 1}))
    desk.report(the.arrived(1.1, "a"), the.outage(1.2, 1.2, 4))
    assert desk.slots == {"a": 4}
    desk.report(the.outage_ended(1.5))
    assert desk.slots == {"a": 1}
    assert [(p.start, p.end) for p in load_state(desk.bays["B"]).closed] == [(at(1.2), at(1.5))]


def test_the_end_of_an_outage_may_overtake_it():
    desk = Desk(batch_of("a|", {"a": 3}))
    assert results(desk.report(the.outage_ended(1.5))) == ["IGNORED"]
    assert not desk.report(the.outage(1.2, 1.2, 4)).replanning_bay_ids
    assert [(hours(p.start), hours(p.end)) for p in current_bay(desk.bays["B"]).closed] == [(1.2, 1.5)]


def test_an_interval_loses_only_the_part_that_an_outage_takes():
    desk = Desk(batch_of("a|b|c|d", {"a": 1, "b": 1, "c": 2, "d": 2}, rules={"max_pickups_per_interval": 2}))
    assert not desk.report(the.outage(0.1, 1.97, 2.03)).replanning_bay_ids
    desk.report(the.outage(0.2, 1, 1.5))
    assert sorted(desk.slots.values()) == [0, 1, 2, 2]


@pytest.mark.parametrize("order", [1, -1])
def test_a_hold_in_a_snapshot_and_a_later_lift_both_count_in_either_order(order):
    desk, bay = Desk(batch_of("a|b", {"a": 1, "b": 4})), bay_message("a|b")
    bay.stacks[1].containers[0].held = True
    for event in [the.snapshot(1.49, bay), the.picked(1.5, "a")][::order]:
        desk.report(event)
    assert (layout(desk), history(desk), desk.declined) == ("|b", "a", {"b": "HELD"})


def test_a_snapshot_from_before_many_moves_still_brings_its_holds():
    desk, bay = Desk(batch_of("a||b", {"b": 4})), bay_message("a||b")
    desk.report(*(the.relocated(1 + n / 100, "a", 2 - n % 2) for n in range(20)))
    bay.stacks[2].containers[0].held = True
    desk.report(the.snapshot(0.5, bay))
    assert (desk.declined, len(desk.plan.done)) == ({"b": "HELD"}, 20)
    assert results(desk.report(the.held(0.4, "b", False))) == ["IGNORED"]


def test_a_held_containers_place_is_kept_and_its_promise_comes_back():
    desk = Desk(batch_of("a|b", [wish("a", 4)], rules=ONE_AT_A_TIME))
    desk.report(the.held(0.1, "a"))
    assert (desk.declined, hours(desk.plan.declined[0].kept_start)) == ({"a": "HELD"}, 4)
    assert claim_of(desk.plan, read_calendar(desk.batch.calendar))["pickups"] == [0, 0, 0, 0, 1, 0]
    desk.report(the.booked(0.2, wish("b", 4)))
    assert desk.slots["b"] != 4
    desk.report(the.held(0.3, "a", False))
    assert desk.slots["a"] == 4


def test_a_release_after_the_kept_slot_gives_a_new_one_and_breaks_no_promise():
    desk = Desk(batch_of("a|", {"a": 1}))
    desk.report(the.held(0.1, "a"))
    desk.report(the.held(3.1, "a", False))
    assert (desk.slots, desk.plan.changes[0].broken_promise) == ({"a": 3}, False)


def test_a_planned_move_is_not_missed_until_the_lag_is_over():
    desk = Desk(batch_of("a|b|c", {"a": 1, "b": 1}, confirmation_lag=0.1))
    assert not desk.report(the.tick(2.05)).replanning_bay_ids
    desk.report(the.booked(2.06, wish("c", 1)))  # a re-plan within the lag leaves the ended interval to its trucks
    assert not desk.report(the.picked(1.98, "a")).replanning_bay_ids
    assert desk.slots == {"a": 1, "b": 1, "c": 2}
    desk.report(the.tick(2.1))
    assert desk.slots["b"] == 3


def test_a_gate_out_implies_the_pickup_and_the_planned_digging_until_they_are_reported():
    desk = Desk(batch_of("ab||", [wish("a", 1, 1, 2)], confirmation_lag=2))
    dug_to = desk.plan.moves[0].destination.stack
    assert not desk.report(the.left(1.5, "a")).warnings
    assert (history(desk), layout(desk).split("|")[dug_to - 1], desk.slots) == ("BA", "b", {"a": 1})
    desk.report(the.picked(1.4, "a"), partial=True)
    desk.report(the.relocated(0.9, "b", 5 - dug_to))
    assert (history(desk), layout(desk).split("|")[4 - dug_to], desk.slots) == ("ba", "b", {"a": 1})


def test_what_was_stacked_after_a_lost_pickup_stays_where_it_is():
    desk = Desk(batch_of("a|b|", {"a": 1}))
    desk.report(the.arrived(1.1, "a"), the.relocated(1.3, "b", 1), the.left(1.4, "a"))
    assert (layout(desk), history(desk)) == ("b||", "bA")


def test_a_partial_call_parks_a_lift_until_the_move_before_it_comes():
    desk = Desk(batch_of("ab|c|", {"a": 1, "c": 1}))
    early, unknown, malformed = the.picked(1.2, "a"), the.relocated(5, "b", 9), the.eta(1, "", 2)
    response = desk.report(early, the.picked(1.3, "c"), unknown, malformed, partial=True)
    assert results(response) == ["PARKED", "APPLIED", "REFUSED", "REFUSED"]
    assert [outcome.reason for outcome in response.outcomes] == ["NOT_POSSIBLE_YET", "", "IMPOSSIBLE", "MALFORMED"]
    assert (response.accepted, desk.clock, unknown.event_id in desk.known) == (2, at(1.3), False)
    assert [(p.event_id, p.detail[:17]) for p in desk.plan.parked] == [(early.event_id, "a is covered by b")]
    desk.report(the.relocated(1.1, "b", 3))
    assert (history(desk), layout(desk), list(desk.plan.parked)) == ("bac", "||b", [])
    assert results(desk.report(the.picked(1.4, "a"), partial=True)) == ["IGNORED"]


def test_a_snapshot_settles_a_parked_move():
    desk = Desk(batch_of("ab|", {"a": 1}))
    desk.report(the.picked(1.2, "a"), partial=True)
    desk.report(the.snapshot(1.3, "|b"))
    assert (history(desk), desk.slots, desk.declined, list(desk.plan.parked)) == ("a", {"a": 1}, {}, [])


def test_an_id_that_is_used_again_for_other_content_is_told_apart_from_a_repeat():
    desk = Desk(batch_of("a|b", {"a": 1, "b": 1}))
    desk.report(first := the.arrived(1, "a", "gate-1"))
    response = desk.report(first, the.arrived(1, "b", "gate-1"))
    assert (results(response), [outcome.reason for outcome in response.outcomes]) == (
        ["REPEATED"] * 2,
        ["", "ID_REUSED"],
    )
    assert len(response.warnings) == 1


@pytest.mark.parametrize(
    ("event", "path"),
    [
        (the.eta(0, "a", -400_000), "truck_eta.eta"),
        (the.arrived(-30, "a"), "time"),
        (the.cancelled(-400_000, "a"), "time"),
        (the.outage(0, -400_000, 2), "outage.start"),
    ],
)
def test_a_time_far_before_the_calendar_is_refused(event, path):
    with pytest.raises(InvalidInputError, match=rf"events\[0\].{path}: .* before the calendar"):
        Desk(batch_of("a|", {"a": 4})).report(event)


def test_a_jump_of_the_clock_gets_a_warning_or_is_refused():
    (warning,) = Desk(batch_of("a|", {"a": 0})).report(the.picked(24.5, "a")).warnings
    assert "moves the clock from 09:00 to" in warning
    desk = Desk(batch_of("a|b", {"a": 0, "b": 0}, max_clock_jump=1))
    response = desk.report(the.picked(24.5, "a"), the.picked(0.5, "b"), partial=True)
    assert (results(response), response.outcomes[0].reason, desk.clock) == (
        ["REFUSED", "APPLIED"],
        "CLOCK_JUMP",
        at(0.5),
    )
    assert results(desk.report(the.tick(4), the.picked(4.5, "a"))) == ["APPLIED"] * 2


def test_the_plan_can_be_assumed_once_for_all_calls():
    batch = batch_of("a|", {"a": 0})
    batch.live.assume_plan_followed = True
    desk = Desk(batch)
    desk.report(the.tick(3))
    assert history(desk) == "A"


def test_a_move_to_another_bay_is_one_move_and_takes_the_promise_along():
    desk = Desk(batch_of([bay_message("a|", name="A"), bay_message("b|")], {"a": 3}))
    desk.report(the.relocated(0.5, "a", 1, destination_bay_id="B"))
    (move,) = desk.bays["A"].plan.done
    assert (move.destination_bay_id, move.destination.tier, desk.bays["A"].plan.metrics.relocations) == ("B", 2, 1)
    assert (layout(desk, "A"), layout(desk), desk.slots, history(desk)) == ("|", "ba|", {"a": 3}, "")
    assert not slot_changes(desk)
    with pytest.raises(InvalidInputError, match=r"destination_bay_id: this batch plans no bay Z"):
        desk.report(the.relocated(0.6, "a", 1, destination_bay_id="Z"))


def test_an_added_bay_is_planned_and_lies_past_the_last_of_its_block():
    batch = batch_of([bay_message("a|", block="X")], {"s": 3})
    batch.blocks.add(id="X").cranes.add(id="K")
    desk = Desk(batch)
    desk.report(the.added(1, bay_message("s|", name="N", block="X")))
    assert [hours(slot.start) for slot in desk.bays["N"].plan.appointments] == [3]
    assert (current_bay(desk.bays["N"]).position, desk.unmatched) == (4, {})
    with pytest.raises(InvalidInputError, match="has a bay N already"):
        desk.report(the.added(1, bay_message("|", name="N", block="X")))


def test_what_is_reported_of_a_container_on_the_ship_is_kept_until_it_is_placed():
    desk = Desk(batch_of("a|", {}))
    assert "kept until" in desk.report(the.booked(0, wish("s", 1)), the.eta(0.1, "s", 4.2)).warnings[0]
    desk.report(the.booked(0.2, wish("t", 2)), the.held(0.2, "t"))
    desk.report(the.placed(0.5, "s", 2), the.placed(0.5, "t", 1))
    assert (desk.slots, desk.declined, desk.unmatched) == ({"s": 4}, {"t": "HELD"}, {})


def test_a_rebooking_keeps_the_old_slot_unless_the_new_one_can_be_given():
    desk = Desk(batch_of("a|b", {"a": 1, "b": 3}, rules=ONE_AT_A_TIME))
    desk.report(the.rebooked(0.1, wish("a", 3)))
    assert (desk.slots, slot_changes(desk)) == ({"a": 1, "b": 3}, [])
    assert "could not be rebooked for 12:00" in desk.plan.appointments[0].note
    question = suggest_pb2.SuggestSlotsRequest(request=wish("a", 3))
    offers = desk.suggest(question).slots
    assert sorted(hours(offer.start) for offer in offers) == [0, 1, 2, 4, 5]
    desk.report(the.rebooked(0.2, offers[1].booking))
    assert (desk.slots, desk.plan.appointments[1].note) == ({"a": 4, "b": 3}, "")
    assert [change.broken_promise for change in slot_changes(desk)] == [False]


def test_a_dispatched_crane_that_works_off_plan_changes_no_punctual_trucks_slot():
    batch = batch_of([bay_message("a|b|c", block="X")], {"a": 1}, rules={"max_moves_per_window": 2})
    batch.blocks.add(id="X").cranes.add(id="K")
    desk = Desk(batch)
    for event in (the.relocated(0.8, "b", 1), the.relocated(0.9, "c", 1), the.arrived(1.1, "a"), the.tick(2.1)):
        desk.report(event)
        assert desk.slots == {"a": 1}
    assert not slot_changes(desk)


def test_a_plan_that_was_asked_for_before_a_late_move_came_is_carried_over_it():
    desk = Desk(batch_of("a|b|c", {"a": 1, "b": 1}))
    desk.report(the.picked(1.5, "b"), the.booked(1.5, wish("c", 3)), solve=False)
    task = desk.prepare()
    desk.report(the.picked(1.4, "a"), solve=False)
    assert desk.publish(task, solve_bay(task.problem), final=True).plan.final
    assert (history(desk), [move.container_id for move in desk.plan.moves]) == ("ab", ["c"])


def test_a_parked_placement_brings_the_request_along_when_it_applies_and_gives_it_back_when_retracted():
    desk = Desk(batch_of("abc|", {"s": 4}))
    placement = the.placed(0.5, "s", 1)
    assert results(desk.report(placement, partial=True)) == ["PARKED"]
    desk.report(the.relocated(0.4, "c", 2))
    assert (layout(desk), desk.slots, desk.unmatched) == ("abs|c", {"s": 4}, {})
    desk.report(the.retracted(placement))
    assert (layout(desk), desk.slots, list(desk.unmatched)) == ("ab|c", {}, ["s"])


def test_a_gate_out_warns_that_its_digging_is_a_guess_if_the_crane_is_dispatched():
    batch = batch_of([bay_message("ab||", block="X")], {"a": 1})
    assert not Desk(batch).report(the.left(1.5, "a")).warnings
    batch.blocks.add(id="X").cranes.add(id="K")
    (outcome,) = Desk(batch).report(the.left(1.5, "a")).outcomes
    assert (outcome.reason, "where the crane put b" in outcome.detail) == ("SEE_WARNING", True)
