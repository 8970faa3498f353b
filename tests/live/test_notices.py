"""Whom to tell, after any number of re-plans."""

import random

import pytest

from baywise.live.told import ENTRIES_A_TRUCK
from baywise.solver import first_plan
from baywise.usecases.notices import Bookings, Listed
from baywise.v1 import plan_pb2 as pb
from baywise.wire.faults import InvalidInputError
from baywise.wire.times import read_time
from tests.support import desk as the
from tests.support.desk import Desk, batch_of, bay_message, wish
from tests.support.problems import START, at


def bookings(desk):
    return Bookings([record.plan for record in desk.bays.values()], requests=desk.batch.appointments)


def told(desk, since=None):
    def hour(time):
        return time and (time - START).total_seconds() / 3600

    notices = bookings(desk).since(None if since is None else at(since))
    return {notice.container_id: (notice.kind, hour(notice.old_start), hour(notice.new_start)) for notice in notices}


def test_every_replan_counts_and_a_truck_that_moved_back_is_not_listed():
    desk = Desk(batch_of("a|b|c", {"a": 2, "b": 3, "c": 4}))
    desk.report(the.eta(0.1, "a", 4))
    desk.report(the.eta(0.2, "b", 5))
    assert told(desk) == {"a": ("Moved", 2, 4), "b": ("Moved", 3, 5)}
    desk.report(the.eta(0.3, "a", 2))
    assert told(desk) == {"b": ("Moved", 3, 5)}
    assert told(desk, since=0.25) == {"a": ("Moved", 4, 2)}
    assert told(desk, since=0.35) == {}


def test_a_retraction_does_not_take_back_what_a_carrier_was_told():
    desk = Desk(batch_of("a|b", {"a": 2, "b": 3}))
    desk.report(wrong := the.eta(0.1, "a", 4))
    desk.report(the.tick(0.5))
    desk.report(the.retracted(wrong))
    assert (told(desk), told(desk, since=0.3)) == ({}, {"a": ("Moved", 4, 2)})


def test_each_kind_has_its_carrier_and_a_reason_that_names_no_container():
    wishes = [wish(name, 2, 2, latest, carrier=f"C{name}", reference=name * 2) for name, latest in (("a", 4), ("b", 3))]
    desk = Desk(batch_of("a|b|c|d|e", [*wishes, wish("c", 4, carrier="Cc")]))
    desk.report(the.outage(0.1, 2, 3))
    desk.report(the.cancelled(0.2, "c"))
    desk.report(the.booked(0.3, wish("d", 5, carrier="Cd")), the.booked(0.3, wish("e", 2, 2, 3, carrier="Ce")))
    full = "No slot is open within the times asked for. Please ask for other times."
    assert [(n.carrier, n.reference, n.kind, n.broken_promise, n.why) for n in bookings(desk).since()] == [
        ("Ca", "aa", "Moved", True, "A crane outage took the earlier slot."),
        ("Cb", "bb", "Slot lost", True, f"A crane outage took the earlier slot. {full}"),
        ("Cc", "", "Cancelled", False, "The appointment was cancelled."),
        ("Cd", "", "New", False, "It was booked during the day."),
        ("Ce", "", "Declined", False, full),
    ]


def test_a_draft_is_not_told_and_a_collected_truck_no_longer():
    desk = Desk(batch_of("a|b", {"a": 2, "b": 3}))
    desk.report(the.eta(0.1, "a", 4), solve=False)
    task = desk.prepare()
    desk.publish(task, first_plan(task.problem), final=False)
    assert (desk.slots["a"], told(desk)) == (4, {})
    desk.settle()
    assert (len(desk.plan.slot_history), told(desk)) == (1, {"a": ("Moved", 2, 4)})
    desk.report(the.left(4.1, "a"), assume=True)
    assert told(desk) == {}


def test_the_history_is_bounded_and_leaves_no_truck_out():
    desk = Desk(batch_of("a|b", {"a": 2, "b": 3}))
    for turn in range(40):
        desk.report(the.eta(turn / 100, "a", 4 + turn % 2))
    assert len(desk.plan.slot_history) == ENTRIES_A_TRUCK
    assert told(desk) == {"a": ("Moved", 2, 5)}
    assert (told(desk, since=0.385), told(desk, since=0.375)) == ({"a": ("Moved", 4, 5)}, {})
    desk.report(the.eta(0.5, "a", 2))
    assert (told(desk), set(told(desk, since=0.055))) == ({}, {"a"})


def slots(desk):
    now = bookings(desk)
    return {name: read_time(slot.start) for name, slot in now.slots.items() if name not in now.collected}


def any_event(chance, now, sent):
    name, later = chance.choice("abcdefgh"), now + chance.choice([0.5, 1, 2])
    move = pb.Move(container_id=name, kind=pb.MOVE_KIND_RELOCATION, destination={"stack": 3})
    move.destination_bay_id = "C" if name in "abcde" else "B"
    return chance.choice(
        [
            the.eta(now, name, later),
            the.eta(now, name, later),
            the.arrived(now, name),
            the.cancelled(now, name),
            the.booked(now, wish(name, later)),
            the.rebooked(now, wish(name, later)),
            the.held(now, name, chance.random() < 0.5),
            the.outage(now, later - 0.5, later + 0.5, block="X"),
            the.outage_ended(now, block="X"),
            the.done(now, move),
            the.left(now, name),
            the.retracted(chance.choice(sent)),
        ]
    )


@pytest.mark.parametrize("seed", [*range(10), 51, 57, 59])
def test_the_list_is_the_difference_between_the_slots_then_and_now(seed):
    chance = random.Random(seed)
    yard = [bay_message("ab|cd|e", name="B", block="X"), bay_message("fg|h|", name="C", block="X")]
    batch = batch_of(yard, {name: chance.randint(1, 5) for name in "abcdefgh"}, windows=8)
    if seed % 2:
        batch.blocks.add(id="X").cranes.add(id="K")
    desk, sent, before, assume = Desk(batch), [the.tick(0)], {}, seed % 3 == 0
    for now in (turn * 0.15 for turn in range(1, 21)):
        before[now], event = (slots(desk), bookings(desk).collected), any_event(chance, now, sent)
        try:
            desk.report(the.tick(now), event, assume=assume)
            sent.append(event)
        except InvalidInputError:
            continue
        book, present = bookings(desk), slots(desk)
        for time, (then, collected) in before.items():
            names = (then.keys() | present.keys()) - book.collected - collected
            differences = {n: (then.get(n), present.get(n)) for n in names if then.get(n) != present.get(n)}
            listed = {name: Listed("", "", start) for name, start in then.items()}
            for notices in (book.since(at(time - 0.01)), book.against(listed)):
                news = (n for n in notices if n.kind != "Declined" and n.container_id not in collected)
                assert {n.container_id: (n.old_start, n.new_start) for n in news} == differences
