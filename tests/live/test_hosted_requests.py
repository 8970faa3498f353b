"""Drop-offs, groups and tractors under odd, late and missing reports, and across a change of batch."""

import pytest

from baywise.v1 import yard_pb2
from baywise.wire.faults import InvalidInputError
from baywise.wire.live_state import load_state
from baywise_client import events
from tests.support import desk as the
from tests.support.desk import Desk, wish
from tests.support.problems import at
from tests.support.whole_crane import any_of, block_of, brings, dropped, tractor


def layout(desk):
    return "|".join("".join(box.id for box in stack.containers) for stack in load_state(desk.bays["B"]).bay.stacks)


def open_requests(desk):
    return sorted(name for bay in desk.bays.values() for name in load_state(bay).facts.visits) + list(desk.unmatched)


def next_batch(desk, **fields):
    return desk.continued(yard_pb2.Batch(calendar=desk.batch.calendar, **fields))


def test_a_truck_leaves_without_what_it_brought_and_with_what_it_took():
    desk = Desk(block_of("a||", wishes=[brings("n", 1, visit_id="V"), wish("a", 1, visit_id="V")]))
    desk.report(the.arrived(1, "n"), dropped(1.1, "n", 2), the.left(1.3, "n"))
    assert (layout(desk), open_requests(desk)) == ("|n|", [])


def test_the_reports_of_a_drop_off_may_come_in_any_order():
    desk = Desk(block_of("a||"))
    for report in (
        dropped(1.1, "n", 2),
        the.arrived(1, "n"),
        the.booked(0.1, brings("n", 1, container={"id": "n", "group": "G"})),
    ):
        desk.report(report, partial=True)
    assert (layout(desk), open_requests(desk)) == ("a|n|", [])
    assert load_state(desk.bays["B"]).bay.stacks[1].containers[0].group == "G"


def test_a_request_gets_a_slot_though_an_event_of_the_same_call_makes_it_possible():
    desk = Desk(block_of("a||", wishes=[brings("n", 1)]))
    desk.report(the.cancelled(0.1, "n"), the.booked(0.2, brings("n", 3)))
    desk.report(the.placed(0.3, "p", 2, group="G"), the.booked(0.4, any_of("G", "V", 2)))
    assert desk.slots == {"n": 3, "G@V": 2}


def test_a_tractor_and_a_truck_do_not_take_each_others_container():
    desk = Desk(block_of("a|b|", wishes=[wish("a", 2)]))
    with pytest.raises(InvalidInputError, match="a has a slot already"):
        desk.report(tractor(0.1, "T", container_id="a"))
    desk.report(tractor(0.1, "T", container_id="b"))
    with pytest.raises(InvalidInputError, match="tractor T is waiting for b"):
        desk.report(the.booked(0.2, wish("b", 4)))


def test_a_tractors_job_ends_when_it_leaves_or_comes_again():
    desk = Desk(block_of("a|b|", groups={"G": "a"}))
    desk.report(tractor(0.1, "T", group="G"))
    assert "no move was reported for G@T" in desk.report(events.truck_left(visit_id="T", time=at(0.2))).warnings[0]
    desk.report(tractor(0.3, "T", group="G"))
    desk.report(tractor(0.5, "T", container_id="b"))
    assert open_requests(desk) == ["b"]
    assert open_requests(next_batch(desk, bays=block_of("a||").bays, blocks=desk.batch.blocks)) == []


def test_a_late_hold_takes_no_groups_slot_and_a_lost_container_gives_none():
    desk = Desk(block_of("a|b|", groups={"G": "a", "H": "b"}))
    desk.report(the.booked(0.5, any_of("G", "V", 3)))
    desk.report(the.held(0.4, "a"), the.snapshot(0.6, block_of("a||", groups={"G": "a"}).bays[0]))
    assert desk.slots == {"G@V": 3}
    with pytest.raises(InvalidInputError, match="group H is fully booked"):
        desk.report(the.booked(0.7, any_of("H", "W")))


def test_a_pickup_serves_the_visit_that_it_names():
    desk = Desk(block_of("a|b|c", wishes=[wish("a", 4), any_of("G", "V"), any_of("G", "W")], groups={"G": "abc"}))
    assert "booked by visit a" in desk.report(the.picked(1, "a", visit_id="V")).warnings[0]
    desk.report(events.truck_left("b", visit_id="W", time=at(1.1)))
    assert (open_requests(desk), desk.declined) == (["a"], {"a": "NOT_IN_YARD"})


def test_a_new_batch_says_which_requests_it_cannot_keep():
    desk = Desk(block_of("a||", wishes=[any_of("G", "V", 3), brings("n", 2)], groups={"G": "a"}))
    assert "G@W: group G is fully booked" in next_batch(desk, appointments=[any_of("G", "W", 2)]).warnings
    without_a = next_batch(desk, bays=block_of("b||").bays, blocks=desk.batch.blocks)
    assert without_a.slots == {"n": 2} and "are dropped: 1 (G@V)" in without_a.warnings
    assert next_batch(desk, blocks=[{"id": "X"}]).slots == {}


def test_a_new_batchs_own_cranes_end_a_change_of_zones():
    desk = Desk(block_of("a||", "b||"))
    desk.report(events.cranes_changed("X", {"K": "B", "L": "C"}, time=at(0.1)))
    assert b"cranes" in next_batch(desk).stored_facts["block:X"]
    assert b"cranes" not in next_batch(desk, blocks=[{"id": "X", "cranes": [{"id": "M"}]}]).stored_facts["block:X"]
