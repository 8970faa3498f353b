"""A solver's plan carried over to the bay as it is by now."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from baywise.live.appointments import served_views
from baywise.live.pricing import broken_promises, counted_shift
from baywise.live.state import BayState, slots_of, strike
from baywise.yard import LevelResult, Move, Plan, Problem
from baywise.yard.replay import replay


def rebase(plan: Plan, solved: Problem, current: Problem) -> tuple[Move, ...] | None:
    """What is left of a plan after the moves done since it was asked for, or None if it no longer holds."""
    moves = list(plan.moves)
    known = _common_start(current.done, solved.done)
    since = Counter(current.done[known:]) - Counter(solved.done[known:])  # a late report may come before older ones
    if current.now < solved.now or not all(strike(moves, done) for done in since.elements()):
        return None
    if replay(current, moves, [decline.container_id for decline in plan.declined]).violations:
        return None
    if broken_promises(current, slots_of(moves)) - broken_promises(solved, plan.pickups):
        return None  # a slot has become binding meanwhile
    return tuple(moves)


def _common_start(some: Sequence[Move], others: Sequence[Move]) -> int:
    differences = (index for index, (a, b) in enumerate(zip(some, others, strict=False)) if a is not b and a != b)
    return next(differences, min(len(some), len(others)))


def may_break_promises_needlessly(plan: Plan, solved: Problem) -> bool:
    """Whether a better plan might still keep a promise that this one breaks."""
    unproven = any(level.value > level.bound for level in plan.penalties[:2])
    return unproven and bool(broken_promises(solved, plan.pickups))


def whole_day_levels(state: BayState, solved: Problem, plan: Plan) -> list[LevelResult]:
    """The plan's levels, with what had been done before it added to both value and bound."""
    known = _common_start([done.move for done in state.done], solved.done)
    history, rest = state.done[:known], list(solved.done[known:])
    for done in state.done[known:]:
        if done.move in rest:
            rest.remove(done.move)
            history.append(done)
    relocations = sum(not done.move.is_pickup for done in history)
    shifts = (counted_shift(state.calendar, view, slot) for view, slot in served_views(state, history))
    mean_shift = sum(shifts) / solved.request_count
    seconds = sum(done.crane_seconds for done in history)
    spent = [level.value(relocations, mean_shift, seconds) for level in solved.objective]
    return [
        replace(result, value=result.value + past, bound=result.bound + past)
        for result, past in zip(plan.levels, spent, strict=True)
    ]
