"""Events that come while a solve is running."""

from dataclasses import replace

import pytest

from baywise.live import Penalties
from baywise.live.causes import Cause, CauseKind
from baywise.solver import solve_bay
from baywise.v1 import plan_pb2
from baywise.v1.suggest_pb2 import SuggestSlotsRequest
from baywise.wire.faults import InvalidInputError
from baywise.wire.live_state import outdated
from baywise.yard import LevelResult, Move, Share, Slot
from baywise.yard.replay import BrokenPlanError
from tests.support.desk import Desk, arrived, batch_of, done, eta, hours, tick, wish


def drafted(batch):
    """A desk whose first solve has published a draft, and is still running."""
    desk = Desk(batch, solve=False)
    task = desk.prepare()
    plan = solve_bay(task.problem)
    desk.publish(task, plan, final=False)
    return desk, task, plan


def test_a_first_solve_has_the_batchs_time_limit_and_a_replan_its_own():
    batch = batch_of("a|", {"a": 1})
    batch.ClearField("live")
    desk = Desk(batch, solve=False)
    desk.report(tick(0.5), solve=False)
    assert desk.prepare().problem.time_limit == 61
    desk.report(eta(0.6, "a", 3), solve=False)
    assert desk.prepare().problem.time_limit == 1


def test_an_event_before_any_plan_is_planned_for_and_lists_no_changes():
    desk = Desk(batch_of("ab|", {"b": 1, "a": 2}), solve=False)
    desk.report(eta(0, "b", 3))
    # Nothing was promised, so a moves behind b and saves the relocation.
    assert (desk.slots, desk.plan.version, list(desk.plan.changes)) == ({"b": 3, "a": 4}, 1, [])


def test_drafts_are_no_promises():
    desk, _, _ = drafted(batch_of("ab|", {"b": 1, "a": 2}))
    desk.report(eta(0, "b", 3))
    assert desk.slots == {"b": 3, "a": 4}
    assert not any(change.broken_promise for change in desk.plan.changes)


def test_a_running_solve_is_rebased_on_a_move_on_plan():
    desk, task, plan = drafted(batch_of("a|b", {"a": 0, "b": 2}))
    assert not desk.report(arrived(0.1, "a"), done(0.2, desk.plan.moves[0]), solve=False).replanning_bay_ids
    desk.publish(task, plan, final=True)
    assert [[move.container_id for move in moves] for moves in (desk.plan.done, desk.plan.moves)] == [["a"], ["b"]]
    assert (desk.plan.version, desk.plan.final, desk.slots) == (2, True, {"a": 0, "b": 2})


def later(plan):
    return replace(plan, moves=tuple(replace(move, interval=move.interval + 1) for move in plan.moves))


@pytest.mark.parametrize("report", [lambda desk: done(0.2, desk.plan.moves[0]), lambda _: arrived(0.2, "a")])
def test_a_result_that_contradicts_what_happened_on_the_draft_is_solved_again(report):
    desk, task, plan = drafted(batch_of("a|b", {"a": 0, "b": 2}))
    desk.report(report(desk), solve=False)
    assert desk.publish(task, later(plan), final=False) is None
    update = desk.publish(task, later(plan), final=True)
    assert (update.solve, update.plan) == (True, None)
    desk.settle()
    assert desk.slots == {"a": 0, "b": 2}


def test_a_result_that_the_clock_has_overtaken_is_solved_again():
    desk = Desk(batch_of("a|", {"a": 0}), solve=False)
    task = desk.prepare()
    desk.report(tick(1.5), solve=False)
    assert desk.publish(task, solve_bay(task.problem), final=True).solve
    desk.settle()
    assert desk.slots == {"a": 1}


def test_a_plan_that_never_held_is_an_error_and_not_solved_again_for_ever():
    desk = Desk(batch_of("ab|", {"a": 2}))
    task = desk.prepare()
    desk.report(tick(0.1))
    with pytest.raises(BrokenPlanError):
        desk.publish(task, replace(solve_bay(task.problem), moves=(Move("a", 2, Slot(0, 0)),)), final=True)


def test_a_plan_stops_being_final_when_an_event_outdates_it():
    desk = Desk(batch_of("a|", {"a": 1}))
    desk.report(eta(0, "a", 3), solve=False)
    assert (desk.plan.version, desk.plan.final, desk.plan.status) == (1, False, plan_pb2.PLAN_STATUS_FEASIBLE)
    assert desk.outcome.updates[0].progress.replanning


def test_a_burst_makes_one_plan_whose_every_version_tells_all_changes_with_their_own_causes():
    desk = Desk(batch_of("a|b", {"a": 1, "b": 1}))
    for event in (eta(0, "a", 2, "first"), eta(0.1, "b", 4, "second"), eta(0.2, "a", 3, "third")):
        desk.report(event, solve=False)
    task = desk.prepare()
    plan = solve_bay(task.problem)
    for final in (False, True):
        desk.publish(task, plan, final=final)
        moved = [change for change in desk.plan.changes if change.kind == plan_pb2.CHANGE_KIND_SLOT_MOVED]
        told = {(c.container_id, hours(c.old_start), hours(c.new_start), c.event_id) for c in moved}
        assert told == {("a", 1, 3, "third"), ("b", 1, 4, "second")}


def test_an_interim_plan_that_breaks_a_promise_without_proof_is_held_back():
    desk = Desk(batch_of("a|b", {"a": 1, "b": 1}))
    desk.report(eta(0, "b", 3), solve=False)
    task = desk.prepare()
    best = solve_bay(task.problem)
    careless = replace(later(best), penalties=(LevelResult(0, 0), LevelResult(1, 0), *best.penalties[2:]))
    assert desk.publish(task, careless, final=False) is None
    assert desk.publish(task, best, final=False).plan.version == 2


def test_a_trial_booking_changes_nothing_and_ranks_below_promises():
    desk = Desk(batch_of("a|b", {"a": 1}))
    before = dict(desk.bays)
    prices = {d.container_id: d.decline_penalties for d in desk.prepare(booking=wish("b", 1)).problem.demands}
    assert prices == {"a": Penalties(unserved=1), "b": Penalties(bookings_declined=1)}
    assert desk.bays == before
    (demand,) = desk.prepare(booking=wish("a", 3, 3, 4)).problem.demands  # in place of the slot that it has
    assert list(demand.options) == [3]
    desk.report(arrived(1, "a"))
    with pytest.raises(InvalidInputError, match="has a slot already"):
        desk.suggest(SuggestSlotsRequest(request=wish("a", 1)))


def test_a_bay_can_be_planned_again_under_a_new_share():
    desk = Desk(batch_of("a|", {"a": 0}))
    desk.store(outdated(desk.bays["B"], Cause(CauseKind.CAPACITY_NEEDED, bay_id="C")))
    task = desk.prepare(share=Share(moves=(0, 1, 1, 1, 1, 1)))
    desk.publish(task, solve_bay(task.problem), final=True)
    assert (desk.slots, desk.plan.changes[0].cause) == ({"a": 1}, "bay C needed capacity that they share")
