"""Where a new container is to go, and the event that says where it went."""

import pytest

from baywise import InvalidInputError
from tests.support.cranes import ask_crane, ask_places, block_of, told
from tests.support.desk import Desk, arrived, batch_of, placed, wish


def places(desk, most=10, **container):
    return [(place.bay_id, place.slot.stack, place.slot.tier) for place in ask_places(desk, most, **container).places]


def test_never_on_a_booked_container_and_otherwise_low():
    desk = Desk(block_of(["pq|a||r|"], {"a": 3}, tiers=4))
    assert [stack for _, stack, _ in places(desk)] == [5, 3, 4, 1, 2]
    added = [place.added_relocations for place in ask_places(desk).places]
    assert added == sorted(added)
    assert added[0] < 0.1 and added[-1] > 1


def test_it_keeps_the_only_stack_that_todays_digging_can_use():
    desk = Desk(block_of(["axy|b|r", "st|uv|"], {"a": 1, "b": 4}))
    assert places(desk).index(("B1", 3, 2)) > places(desk).index(("B2", 1, 3))


def test_the_stacking_rules_decide_what_is_offered():
    batch = block_of(["p|q|r|"], {})
    first, second, _, last = batch.bays[0].stacks
    first.containers[0].nothing_on_top, second.containers[0].length_feet, last.max_tiers = True, 20, 0
    for stack in (first, second, last):
        stack.provides.append("power")
    desk = Desk(batch)
    assert places(desk, length_feet=40) == [("B1", 3, 2)]
    assert places(desk, needs=["power"]) == [("B1", 2, 2)]
    answer = ask_places(desk, needs=["power"], length_feet=40)
    assert not answer.places
    assert "Offer other bays" in answer.detail


def shared_ground():
    """Two 20 ft bays, and the 40 ft bay over them."""
    batch = block_of(["p||", "|q|", "||"], {"p": 1})
    for bay, position, feet in zip(batch.bays, (1, 1.5, 2), (20, 40, 20), strict=True):
        bay.position, bay.length_feet = position, feet
    return batch


def test_20_and_40_ft_bays_share_their_ground():
    desk = Desk(shared_ground())
    assert sorted(places(desk, length_feet=40)) == [("B2", 2, 2), ("B2", 3, 1)]
    assert sorted(places(desk, length_feet=20)) == [("B1", 1, 2), ("B1", 3, 1), ("B3", 1, 1), ("B3", 3, 1)]
    desk.report(placed(-1, "n", 3, "B2", length_feet=40))
    assert sorted(places(desk, length_feet=20)) == [("B1", 1, 2), ("B3", 1, 1)]


def test_dispatch_keeps_off_a_neighbours_ground():
    desk = Desk(shared_ground())
    desk.report(placed(-1, "x", 1, "B1", length_feet=20), arrived(0, "p"))
    steps = ask_crane(desk).steps
    assert (told(steps), steps[0].move.destination.stack) == (["DIG x", "PICKUP p"], 3)


def test_places_that_endanger_a_promise_or_leave_no_room_come_last_and_marked():
    batch = block_of(["a|p|", "qrs|tuv|w"], [wish("a", 1, 1, 1.5)], rules={"max_relocations": 0})
    batch.bays[1].stacks[2].containers.add(id="z")
    found = ask_places(Desk(batch), 10).places
    marks = [(p.bay_id, p.slot.stack, p.endangers_promise, p.leaves_no_room_to_dig) for p in found]
    assert marks == [("B1", 3, False, False), ("B1", 2, False, False), ("B2", 3, False, True), ("B1", 1, True, False)]


def test_a_placed_container_is_planned_for_and_brings_its_request():
    desk = Desk(batch_of("a|", {"a": 2, "n": 1}))
    desk.report(placed(-3, "n", 1))
    assert (desk.slots, desk.plan.metrics.relocations) == ({"n": 1, "a": 2}, 0)
    with pytest.raises(InvalidInputError, match="n lies in stack 1, tier 2 of bay B already"):
        ask_places(desk, id="n")


@pytest.mark.parametrize(
    ("event", "field", "cause"),
    [
        (placed(0, "n", 1), "stack", "is full"),
        (placed(0, "n", 3), "stack", "has no stack 3"),
        (placed(0, "n", 0), "stack", "is required"),
        (placed(0, "n", 2, "Z"), "bay_id", "no bay Z"),
        (placed(0, "a", 2), "container.id", "lies in stack 1, tier 1"),
    ],
)
def test_a_placement_that_cannot_be_true_is_refused_by_field(event, field, cause):
    with pytest.raises(InvalidInputError, match=cause) as refused:
        Desk(batch_of("abc|", {})).report(event)
    assert [fault.path for fault in refused.value.faults] == [f"events[0].container_placed.{field}"]


def test_a_placement_that_breaks_a_rule_is_recorded_with_a_warning():
    (warning,) = Desk(batch_of("a|", {})).report(placed(0, "n", 2, needs=["power"])).warnings
    assert "does not provide power" in warning
