"""Where late, wrong and missing reports meet holds, outages, limits and a change of batch."""

import pytest

from baywise.usecases.notices import Bookings
from baywise.v1 import live_pb2, plan_pb2, yard_pb2
from baywise.wire.faults import InvalidInputError
from baywise.wire.live_state import current_bay
from baywise.wire.times import write_time
from baywise_client import events
from tests.support import desk as the
from tests.support.desk import Desk, batch_of, bay_message, hours, wish
from tests.support.problems import at


def with_crane(batch):
    for bay in batch.bays:
        bay.block = "X"
    batch.blocks.add(id="X", cranes=[{"id": "K"}])
    return batch


def layout(desk, bay_id="B"):
    return "|".join("".join(box.id for box in stack.containers) for stack in current_bay(desk.bays[bay_id]).stacks)


def results(response):
    return [live_pb2.EventResult.Name(each.result).removeprefix("EVENT_RESULT_") for each in response.outcomes]


def story(desk, name):
    """What a truck was told: each new slot, with the reason."""
    return [
        (
            hours(each.new_start) if each.HasField("new_start") else None,
            plan_pb2.SlotChangeReason.Name(each.reason)[19:],
        )
        for each in desk.plan.slot_history
        if each.container_id == name
    ]


def notices(desk):
    bookings = Bookings([record.plan for record in desk.bays.values()], requests=desk.batch.appointments)
    return [(notice.carrier, notice.container_id, notice.kind) for notice in bookings.since()]


def from_hour(hour, windows=6, **fields):
    return yard_pb2.Batch(
        calendar={"start": write_time(at(hour)), "windows": windows, "intervals_per_window": 1}, **fields
    )


def test_a_parked_move_does_not_undo_a_later_one():
    desk = Desk(batch_of("ab||", {}))
    assert results(desk.report(the.relocated(0.1, "a", 3), partial=True)) == ["PARKED"]
    desk.report(the.relocated(3, "b", 2))
    assert layout(desk) == "a|b|"
    desk.report(the.relocated(0.05, "b", 2), partial=True)
    assert layout(desk) == "|b|a"


def test_a_parked_event_stops_waiting_after_a_day():
    desk = Desk(batch_of("ab||c", {}, windows=48))
    desk.report(the.picked(0.1, "a"), partial=True)
    desk.report(the.relocated(23, "c", 2))
    assert len(desk.plan.parked) == 1
    desk.report(the.relocated(25, "c", 3))
    assert not desk.plan.parked


def test_an_arrival_waits_for_its_booking_but_not_for_a_later_one():
    desk = Desk(batch_of("a|b|", {}))
    assert results(desk.report(the.arrived(1, "a"), the.arrived(1, "b"), partial=True)) == ["PARKED"] * 2
    desk.report(the.booked(0.5, wish("a", 4)), the.booked(1.5, wish("b", 4)))
    assert desk.slots == {"a": 1, "b": 4}


def test_a_snapshot_that_cleared_a_parked_move_can_be_retracted():
    desk = Desk(batch_of("ab||", {"a": 1}))
    desk.report(the.picked(0.1, "a"), partial=True)
    desk.report(wrong := the.snapshot(0.2, "||"))
    assert not desk.report(the.retracted(wrong)).warnings
    assert (layout(desk), len(desk.plan.parked)) == ("ab||", 1)


def test_a_retraction_that_a_later_move_needs_parks_it_only_if_allowed():
    desk = Desk(batch_of("ab||", {"a": 1}))
    desk.report(wrong := the.relocated(0.1, "b", 2))
    desk.report(the.picked(1.1, "a"))
    with pytest.raises(InvalidInputError, match="later events need it"):
        desk.report(the.retracted(wrong))
    desk.report(the.retracted(wrong), partial=True)
    assert (layout(desk), [each.container_id for each in desk.plan.parked]) == ("ab||", ["a"])


def test_a_retraction_gives_the_slot_back_or_says_that_it_cannot():
    desk = Desk(batch_of("a|b|", {"a": 1}, rules={"max_pickups_per_interval": 1}))
    desk.report(wrong := the.left(0.1, "a"))
    desk.report(the.retracted(wrong))
    assert desk.slots == {"a": 1}
    desk.report(wrong := the.eta(0.2, "a", 3.5))
    desk.report(the.retracted(wrong))
    desk.report(wrong := the.outage(0.3, 1, 3))
    desk.report(the.outage(0.4, 1, 2))
    desk.report(the.retracted(wrong))
    assert [reason for _, reason in story(desk, "a")] == ["ESTIMATE", "RESTORED", "OUTAGE", "NOT_RESTORED"]
    assert "could not be given back" in desk.plan.appointments[0].carrier_note


def test_retracting_a_second_rebooking_gives_back_the_slot_of_the_first():
    desk = Desk(with_crane(batch_of("a||", {"a": 1})))
    desk.report(the.rebooked(0.1, wish("a", 3, 2, 5)))
    desk.report(wrong := the.rebooked(0.2, wish("a", 4)))
    desk.report(the.retracted(wrong))
    assert [slot for slot, _ in story(desk, "a")] == [3, 4, 3]


@pytest.mark.parametrize(
    ("report", "is_punctual"),
    [
        (lambda: the.arrived(1.2, "a"), True),
        (lambda: the.eta(1.2, "a", 1.4), True),
        (lambda: the.eta(1.2, "a", 2.5), False),
    ],
)
def test_a_truck_that_reports_for_a_slot_which_a_wrong_outage_took_is_punctual_once_that_is_retracted(
    report, is_punctual
):
    desk = Desk(with_crane(batch_of("a||", {"a": 1})))
    desk.report(wrong := the.outage(1.1, 1, 3))
    desk.report(report())
    desk.report(the.retracted(wrong))
    desk.report(the.outage(1.3, 1, 4))
    assert desk.slots == {"a": 4}
    assert any(change.broken_promise for change in desk.plan.changes) is is_punctual


def test_an_ended_outage_gives_the_old_slots_back():
    desk = Desk(batch_of("a|b|", {"a": 2, "b": 3}))
    desk.report(the.outage(0.5, 0.5, 4))
    assert desk.slots == {"a": 4, "b": 4}
    desk.report(the.outage_ended(1))
    assert (desk.slots, story(desk, "a")) == ({"a": 2, "b": 3}, [(4, "OUTAGE"), (2, "RESTORED")])
    assert notices(desk) == []


def test_an_outage_is_kept_beyond_the_calendar_and_covers_a_bay_that_is_added():
    desk = Desk(batch_of([bay_message("a||", block="X")], {}))
    desk.report(the.outage(0.1, 7, 9, block="X"))
    desk = desk.continued(from_hour(6))
    desk.report(the.added(6, bay_message("n||", name="N", block="X")), the.booked(6.1, wish("n", 8, 7)))
    assert [hours(slot.start) for slot in desk.bays["N"].plan.appointments] == [9]


def test_a_held_truck_is_told_to_stay_away_and_then_that_it_may_come():
    desk = Desk(batch_of("a||", [wish("a", 2, carrier="Orla")]))
    desk.report(the.held(0.1, "a"))
    assert notices(desk) == [("Orla", "a", "Stay away")]
    assert not any(change.broken_promise for change in desk.plan.changes)
    desk.report(the.held(0.1, "a", False))  # equal times go by the order stored
    assert (notices(desk), story(desk, "a")) == ([("Orla", "a", "May come")], [(None, "HELD"), (2, "RELEASED")])


def test_each_of_two_carriers_is_told_its_own_news():
    desk = Desk(batch_of("a||", [wish("a", 2, carrier="Orla")]))
    with pytest.raises(InvalidInputError, match="another carrier, Orla"):
        desk.report(the.rebooked(0.1, wish("a", 3, carrier="Brisa")))
    desk.report(events.rebooked(wish("a", 3, carrier="Brisa"), change_carrier=True, time=at(0.1)))
    assert notices(desk) == [("Brisa", "a", "New"), ("Orla", "a", "Cancelled")]
    desk.report(the.cancelled(0.2, "a"), the.booked(0.3, wish("a", 9, 9, 10, carrier="Cierzo")))
    assert notices(desk) == [("Cierzo", "a", "Declined"), ("Orla", "a", "Cancelled")]


def test_a_booking_for_the_next_day_gets_its_slot_there():
    desk = Desk(batch_of("a||", {}))
    desk.report(the.booked(0.1, wish("a", 25)))
    assert desk.declined == {"a": "NO_OPEN_INTERVAL"}
    assert desk.continued(from_hour(24)).slots == {"a": 25}


def test_an_export_that_lacks_most_bays_needs_force():
    desk = Desk(batch_of([bay_message(f"{name.lower()}||", name=name) for name in "BCDE"], {}))
    misread = from_hour(1, bays=[bay_message("b||")])
    with pytest.raises(InvalidInputError, match="lack 3 of the 4 bays"):
        desk.continued(misread)
    assert list(desk.continued(misread, force=True).bays) == ["B"]


def test_a_truck_of_a_left_out_bay_waits_until_a_snapshot_opens_that():
    batch = batch_of("a||", {"x": 1})
    batch.left_out_bays.add(id="L", cause="a gap", container_ids=["x"], block="X")
    desk = Desk(batch)
    assert "left out and has no plan: a gap" in desk.report(the.arrived(1, "x")).warnings[0]
    with pytest.raises(InvalidInputError, match="is not empty"):
        desk.report(the.added(1.1, bay_message("||", name="L")))
    desk.report(the.snapshot(1.1, bay_message("x||", name="L")))
    assert [(slot.container_id, hours(slot.start)) for slot in desk.bays["L"].plan.appointments] == [("x", 1)]


def test_a_truck_keeps_a_slot_if_another_bay_has_room_for_what_is_in_the_way():
    def desk_of(batch):
        batch.bays[0].stacks[0].containers[1].needs.append("power")
        batch.bays[1].stacks[0].provides.append("power")
        return Desk(batch)

    def batch():  # the only powered place is also the first that c would take
        return batch_of([bay_message("abc|def"), bay_message("gh|ij", name="C")], {"a": 1, "j": 5})

    assert desk_of(batch()).declined == {"a": "CANNOT_BE_DUG_OUT"}
    desk = desk_of(with_crane(batch()))
    assert desk.slots == {"a": 1}
    assert "to bay C" in desk.plan.appointments[0].note


def test_two_overlapping_bays_do_not_both_plan_with_the_same_empty_ground():
    bays = [bay_message("ab||", block="X"), bay_message("|cd|", name="C", block="X")]
    bays[0].position, bays[0].length_feet, bays[1].position, bays[1].length_feet = 1, 20, 1.5, 40
    desk = Desk(batch_of(bays, {"a": 1, "c": 1}))
    used = [move.destination.stack for bay in desk.bays.values() for move in bay.plan.moves if move.destination.stack]
    assert used == [3]


def test_a_late_report_reads_only_the_bays_that_it_touches():
    names = "BCDEFG"
    desk = Desk(batch_of([bay_message(f"{name.lower()}||", name=name) for name in names], {}))
    for turn in range(1, 6):
        desk.report(*(the.relocated(turn / 2, name.lower(), 1 + turn % 2) for name in names))
    desk.report(wrong := the.held(0.1, "c"))
    assert desk.loaded == {"C"}
    desk.report(the.retracted(wrong))
    assert desk.loaded == {"C"}


def test_a_rebooking_is_not_for_a_request_that_joins_the_visit_later():
    bays = [bay_message("a|b|"), bay_message("x||", name="C")]
    desk = Desk(batch_of(bays, [wish("a", 2, visit_id="V"), wish("b", 4, 4, 5)], rules={"max_pickups_per_interval": 1}))
    desk.report(the.rebooked(0.1, wish("a", 4, 4, 5)))
    desk.report(the.booked(0.3, wish("x", 2, visit_id="V")))
    assert [hours(slot.start) for slot in desk.bays["C"].plan.appointments] == [desk.slots["a"]] == [2]


def test_a_request_joins_neither_another_carriers_visit_nor_the_slot_of_an_overdue_one():
    desk = Desk(batch_of("a|b|", [wish("a", 2, visit_id="V", carrier="Orla")]))
    with pytest.raises(InvalidInputError, match="another carrier's, Orla's"):
        desk.report(the.booked(0.1, wish("b", 4, visit_id="V", carrier="Brisa")))
    desk.report(the.booked(3.7, wish("b", 5, visit_id="V")))
    assert desk.slots == {}
    desk.report(the.eta(3.8, "a", 5))
    assert desk.slots == {"a": 5, "b": 5}


def test_a_snapshot_that_loses_a_container_breaks_its_promise_until_it_is_found():
    desk = Desk(batch_of("a||", {"a": 2}))
    desk.report(the.snapshot(0.1, "||"))
    assert [change.broken_promise for change in desk.plan.changes if not change.HasField("move")] == [True]
    desk.report(the.snapshot(0.2, "|a|"))
    assert desk.slots == {"a": 2}


def test_with_a_crane_an_ended_outage_gives_back_even_a_slot_that_needs_digging():
    desk = Desk(with_crane(batch_of("ab||", [wish("a", 1, 1, 4)])))
    desk.report(the.outage(0.1, 0.1, 2.5))
    desk.report(the.outage_ended(1.1))
    assert [slot for slot, _ in story(desk, "a")][-1] == desk.slots["a"] == 1


def test_a_truck_is_told_as_soon_as_an_outage_takes_the_rest_of_its_slot():
    desk = Desk(with_crane(batch_of("a||", {"a": 1})))
    desk.report(the.outage(0.1, 1.6, 2.4))
    assert desk.slots == {"a": 1}
    desk.report(the.tick(1.7))
    assert story(desk, "a") == [(2, "OUTAGE")]


def test_a_retraction_does_not_answer_an_earlier_wrong_clock_again():
    desk = Desk(with_crane(batch_of("a|b|", {"a": 1, "b": 5})))
    desk.report(wrong := the.tick(2.2))
    desk.report(the.retracted(wrong), the.tick(0.1))
    desk.report(the.outage(0.2, 1, 3))
    before = desk.slots
    desk.report(wrong := the.left(0.3, "b"))
    desk.report(the.retracted(wrong))
    assert desk.slots == before and story(desk, "a")[-1][1] == "OUTAGE"
