"""What a crane is told to do, case by case."""

import pytest

from baywise import InvalidInputError
from baywise.cranes.dispatch import dispatch
from baywise.cranes.replay import BrokenStepError, verify_steps
from baywise.cranes.worksite import Worksite
from baywise.v1 import plan_pb2
from baywise.wire.times import write_time
from baywise.yard import Punctuality, Slot
from tests.support.cranes import ask_crane, block_of, loaded, told
from tests.support.desk import Desk, arrived, done, hours, outage, tick, wish
from tests.support.problems import at


def pinned(**starts):
    return [wish(name, hour, hour, hour + 0.5) for name, hour in starts.items()]


def test_it_digs_for_a_truck_that_is_here_and_not_for_one_that_is_due():
    desk = Desk(block_of(["ax|b|", "cy||"], pinned(a=1, c=4)))
    desk.report(arrived(1, "c"), solve=False)
    answer = ask_crane(desk, at_bay="B1", steps=2)
    assert told(answer.steps) == ["DIG y", "PICKUP c"]
    dig, pickup = answer.steps
    assert (hours(dig.start), dig.gantry_seconds, dig.for_container_id) == (1, 47, "c")
    assert (hours(dig.end) - 1) * 3600 == pytest.approx(47 + dig.move.crane_seconds)
    assert (pickup.start, pickup.gantry_seconds) == (dig.end, 0)
    assert [(truck.container_id, truck.in_slot) for truck in answer.waiting] == [("c", False)]


@pytest.mark.parametrize("hour", [-0.5, 2, 7], ids=["before the calendar", "past the quota", "after the calendar"])
def test_a_waiting_truck_is_served_whatever_the_calendar_or_the_quota(hour):
    desk = Desk(block_of(["ax||"], {"a": 2}, rules={"max_pickups_per_window": 0, "max_relocations": 0}))
    desk.report(arrived(hour, "a"))
    steps = ask_crane(desk).steps
    assert (told(steps), hours(steps[0].start)) == (["DIG x", "PICKUP a"], hour)


def test_a_container_on_top_of_the_wanted_one_leaves_if_its_truck_is_here():
    desk = Desk(block_of(["ab||"], {"a": 1, "b": 2}))
    desk.report(arrived(1, "a"), arrived(1.1, "b"))
    assert told(ask_crane(desk).steps) == ["PICKUP b", "PICKUP a"]


def test_a_truck_in_its_slot_goes_first_but_not_for_ever():
    desk = Desk(block_of(["a|", "|", "b|"], pinned(a=4, b=1)))
    desk.report(arrived(1, "a"), arrived(1.01, "b"))
    assert told(ask_crane(desk, at_bay="B2").steps) == ["PICKUP b", "PICKUP a"]
    desk = Desk(block_of(["a|", "|", "b|"], pinned(a=4, b=1)))
    desk.report(arrived(0.5, "a"), arrived(1.01, "b"))
    assert told(ask_crane(desk, at_bay="B3").steps) == ["PICKUP a", "PICKUP b"]


def test_a_held_or_undiggable_container_is_named_and_holds_up_nobody():
    batch = block_of(["h|c", "axy|pq"], {"h": 1, "a": 1, "c": 1})
    batch.bays[0].stacks[0].containers[0].held = True
    desk = Desk(batch)
    desk.report(arrived(1, "h"), arrived(1.01, "a"), arrived(1.02, "c"))
    answer = ask_crane(desk)
    assert [step for step in told(answer.steps) if "AHEAD" not in step and "MOVE" not in step] == ["PICKUP c"]
    reasons = [truck.obstacle.reason for truck in answer.waiting]
    assert reasons == [plan_pb2.DECLINE_REASON_HELD, plan_pb2.DECLINE_REASON_CANNOT_BE_DUG_OUT, 0]


def test_it_clears_a_powered_stack_to_dig_under_a_reefer():
    batch = block_of(["ar|pq|"], {"a": 1}, tiers=2)
    batch.bays[0].stacks[0].containers[1].needs.append("power")
    for stack in batch.bays[0].stacks[:2]:
        stack.provides.append("power")
    desk = Desk(batch)
    desk.report(arrived(0, "a"))
    steps = ask_crane(desk).steps
    assert (told(steps), [step.move.destination.stack for step in steps]) == (["DIG q", "DIG r", "PICKUP a"], [3, 2, 0])


def test_it_works_elsewhere_during_an_outage_and_then_waits_for_its_end():
    desk = Desk(block_of(["a|", "b|"], {"a": 1, "b": 1}))
    desk.report(outage(0.9, 1, 1.5, bay_id="B1"), arrived(1, "a"), arrived(1.1, "b"))
    steps = ask_crane(desk, at_bay="B1").steps
    assert (told(steps), [hours(step.start) for step in steps]) == (["PICKUP b", "PICKUP a"], [pytest.approx(1.1), 1.5])


def test_no_step_runs_into_a_break():
    batch = block_of(["a|"], {"a": 0})
    batch.calendar.closed.add(start=write_time(at(1)), end=write_time(at(1.2)))
    desk = Desk(batch)
    desk.report(arrived(0.99, "a"))
    assert hours(ask_crane(desk).steps[0].start) == pytest.approx(1.2)


def test_a_free_crane_digs_ahead_where_it_stands_within_the_quotas():
    assert told(ask_crane(Desk(block_of(["ax||"], pinned(a=2))), 0).steps) == ["DIG_AHEAD x"]
    assert not ask_crane(Desk(block_of(["ax||"], pinned(a=2))), -1).steps
    desk = Desk(block_of(["ax|b|"], pinned(a=2, b=0), rules={"max_moves_per_window": 1}))
    assert not ask_crane(desk, 0).steps  # the window's one move is b's


@pytest.mark.parametrize("speed", [0, 5])
def test_digging_ahead_comes_to_an_end_however_quick_the_lifts(speed):
    batch = block_of(["abcdefghijk|lmnopqrstuv|ABCDEFGHIJK"], pinned(a=1, l=1, A=1), tiers=12)
    batch.crane.CopyFrom(type(batch.crane)(trolley_seconds_per_stack=0, empty_seconds_per_tier=0))
    batch.crane.loaded_seconds_per_tier, batch.time_limit.seconds = speed, 1
    assert len(ask_crane(Desk(batch, solve=False), 0.9, steps=40).steps) < 10


def test_it_does_not_dig_ahead_onto_a_booked_container():
    assert not ask_crane(Desk(block_of(["ax|b"], pinned(a=4, b=2))), 0).steps


def test_a_free_crane_moves_on_only_if_it_can_tell_where_the_next_truck_comes():
    desk = Desk(block_of(["a|", "|", "b|"], pinned(b=1)))
    assert told(ask_crane(desk, 1, "B1").steps) == ["MOVE_ON B3"]
    assert not ask_crane(Desk(block_of(["a|", "|", "b|"], pinned(a=1, b=1))), 1, "B1").steps


def test_by_default_the_crane_stands_at_its_last_move_at_the_batchs_clock():
    desk = Desk(block_of(["a|", "b|", "c|"], pinned(a=3, b=1, c=2)))
    assert ask_crane(desk).at_bay_id == "B2"
    desk.report(arrived(1, "c"))
    desk.report(done(1.1, ask_crane(desk).steps[0].move), tick(1.2))
    answer = ask_crane(desk)
    assert (answer.at_bay_id, hours(answer.time)) == ("B3", pytest.approx(1.2))


def test_digging_when_the_truck_comes_breaks_no_promise():
    desk = Desk(block_of(["ax||"], pinned(a=1)))
    desk.report(tick(1.1))
    assert desk.bays["B1"].plan.appointments[0].start == write_time(at(1))
    assert not any(change.broken_promise for plan in desk.published for change in plan.changes)


def test_a_bad_bay_or_time_is_refused_by_field():
    desk = Desk(block_of(["a|"], {"a": 1}))
    for field, question in (("at_bay_id", {"at_bay": "B9"}), ("time", {"hour": -30})):
        with pytest.raises(InvalidInputError) as refused:
            ask_crane(desk, **question)
        assert [fault.path for fault in refused.value.faults] == [field]


def test_the_replay_refuses_steps_that_cannot_be_made():
    desk = Desk(block_of(["ax|b|", "|"], {"a": 1, "b": 3}))
    desk.report(arrived(1, "a"), outage(1, 2, 3, bay_id="B1"))
    works = {bay.work.bay.id: bay.work for bay in loaded(desk)}
    first = works["B1"].state.first
    site = Worksite(works, first.calendar, first.crane, Punctuality())
    dig, pickup = dispatch(site, ["B1"], "B1", 3600, 2)
    to_truck = dig._replace(move=type(dig.move)("x", 2, Slot(0, 1)))
    in_outage = dig._replace(start=dig.start + 3600, end=dig.end + 3600)
    for here, zone, steps, cause in (
        ("B1", ["B1"], [pickup], "not on top"),
        ("B1", ["B1"], [to_truck], "its truck is not here"),
        ("B1", ["B1"], [in_outage], "closed period"),
        ("B2", ["B1"], [dig], "needs"),
        ("B1", ["B2"], [dig], "outside the zone"),
    ):
        with pytest.raises(BrokenStepError, match=cause):
            verify_steps(site, zone, here, 3600, steps)
