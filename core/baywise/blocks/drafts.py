"""One bay's solve within its share, and plans that claim no more than is proven for any share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from operator import gt
from threading import Event

from baywise.blocks.loads import claim_of
from baywise.blocks.standalone_bound import Notes, floor_from, has_least_penalties, moment_of, units_of
from baywise.solver import first_plan, solve_bay
from baywise.solver.chains import Chains
from baywise.solver.clock import Clock
from baywise.solver.declines import explain
from baywise.solver.instance import Instance, Lift
from baywise.solver.rank import rank
from baywise.yard import Decline, DeclineReason, LevelResult, Move, Plan, Problem, Share
from baywise.yard.replay import verified

_AMPLE = 2  # moves to spare in every window, with which a bay's best plan is likely to fit
_LEAST_SECONDS_ALONE = 0.1  # as a part of the time limit
_NO_SHARE_LEFT = (
    "The block's cranes or the gate are fully booked whenever it could be dug out and picked up. "
    "Widen its limits, or raise the shared limit."
)


@dataclass(frozen=True)
class Draft:
    """A plan within a share. It is never marked optimal, and its bounds hold whatever the share."""

    plan: Plan
    notes: str  # to be kept with the plan, for settle and make_room
    best_alone: bool  # proven to be the best even with no shared limit
    is_short: bool  # a larger share might serve one more truck or keep one more promise, or done moves overdraw it


def solve_in_share(
    problem: Problem, *, on_plan: Callable[[Plan], None] | None = None, stop: Event | None = None, threads: int = 1
) -> Draft:
    """As solve_bay, for a bay whose share is not its last word. It also finds what the bay would cost alone."""
    clock, bay = Clock(problem.time_limit, stop), Drafter(problem)
    alone = replace(problem, share=Share())
    best: Plan | None = None

    def keep(plan: Plan, *, tell: bool = True) -> None:
        nonlocal best
        if _fits(problem, plan.moves) and (best is None or bay.cost(plan.moves) <= bay.cost(best.moves)):
            best = plan
            if on_plan and tell:
                on_plan(bay.draft(bay.instance.lifts(plan.moves), proven=has_least_penalties(plan)).plan)

    def solve_alone(seconds: float, tell: bool) -> Plan:
        start = replace(alone, time_limit=seconds, previous=alone.previous or (best.moves if best else ()))
        return bay.learn(solve_bay(start, on_plan=keep if tell else None, stop=stop, threads=threads))

    # Whichever solve comes first has all the time. Most often the other is not needed.
    first = bay.learn(first_plan(alone))
    free = first if first.optimal else None
    if not free and _fits(problem, first.moves, _AMPLE):
        free = solve_alone(clock.left, tell=True)
    if free and _fits(problem, free.moves):
        best = free
    else:
        keep(solve_bay(replace(problem, time_limit=clock.left), on_plan=keep, stop=stop, threads=threads), tell=False)
        assert best
        if not free and not bay.is_at_floor(best.moves) and not clock.is_up():
            seconds = max(3 * clock.elapsed, problem.time_limit * _LEAST_SECONDS_ALONE)
            free = solve_alone(min(seconds, clock.left), tell=False)
            if _fits(problem, free.moves) and bay.cost(free.moves) < bay.cost(best.moves):
                best = free
    return bay.draft(bay.instance.lifts(best.moves), proven=has_least_penalties(best), seconds=clock.elapsed)


class Drafter:
    """A bay with a share, and its floor as far as it is known."""

    def __init__(self, problem: Problem, instance: Instance | None = None, floor: int | None = None) -> None:
        """`instance` is the bay's without the share."""
        self.problem = problem
        self.instance = instance or Instance(replace(problem, share=Share()))
        self.costs = self.instance.costs
        self.floor = self.costs.ranked(Chains(self.instance).bound() if floor is None else floor)

    def cost(self, moves: Sequence[Move]) -> int:
        return self._cost(self.instance.lifts(moves))

    def _cost(self, lifts: Sequence[Lift]) -> int:
        found = rank(self.instance, lifts)
        assert found
        return self.costs.ranked(found.cost)

    def is_at_floor(self, moves: Sequence[Move]) -> bool:
        return self.cost(moves) <= self.floor

    def learn(self, alone: Plan) -> Plan:
        """From a solve without the share."""
        self.floor = max(self.floor, floor_from(alone, self.cost(alone.moves), self.costs))
        return alone

    def draft(self, lifts: Sequence[Lift], *, proven: bool, seconds: float = 0.0) -> Draft:
        """`proven` says that no plan within the share has lower penalties."""
        costs, cost = self.costs, self._cost(lifts)
        values, floor = costs.unpack(cost), costs.unpack(min(self.floor, cost))
        is_short = values[: costs.penalties] > floor[: costs.penalties]
        declined = self._blame_share(lifts, proven) if is_short else explain(self.instance, lifts, proven=True)
        moves = self.instance.moves(lifts)
        outcome = verified(self.problem, moves, [decline.container_id for decline in declined])
        results = []
        units = units_of(costs)
        for field, value in enumerate([*outcome.penalties, *outcome.levels]):
            bound = float(floor[field] * units[field]) if values[:field] == floor[:field] else 0.0
            bound = value if values[: field + 1] == floor[: field + 1] else min(bound, value)
            results.append(LevelResult(round(value, 9), round(bound, 9)))
        penalties, levels = tuple(results[: costs.penalties]), tuple(results[costs.penalties :])
        is_short = is_short or _is_overdrawn(self.problem)
        keeps_waiting = cost > self.floor and waiting_of(self.problem, moves) > 0
        notes = Notes(floor[:-1], moment_of(self.problem, costs), cost <= self.floor, seconds, is_short, keeps_waiting)
        plan = Plan(moves, declined, outcome.metrics, penalties, levels, optimal=False, solve_seconds=seconds)
        return Draft(plan, notes.dump(), notes.best_alone, is_short)

    def _blame_share(self, lifts: Sequence[Lift], proven: bool) -> tuple[Decline, ...]:
        """A share can be in the way without being full, as when it has room for a pickup but not for its digging."""
        declined = explain(Instance(self.problem), lifts, proven=proven)
        reasons = {decline.reason for decline in declined}
        if reasons & {DeclineReason.NO_SHARED_CAPACITY, DeclineReason.TIME_LIMIT}:
            return declined
        alone = first_plan(self.instance.problem)
        if len(alone.declined) >= len(declined):
            return declined
        return tuple(
            replace(decline, reason=DeclineReason.NO_SHARED_CAPACITY, detail=_NO_SHARE_LEFT)
            if decline.container_id in alone.pickups
            else decline
            for decline in declined
        )


def waiting_of(problem: Problem, moves: Sequence[Move]) -> int:
    """The intervals by which trucks that are served as they come get later slots than they could take."""
    firsts = {d.container_id: min(d.options) for d in problem.demands if d.options and not d.keeps_limits}
    return sum(move.interval - firsts.get(move.container_id, move.interval) for move in moves if move.is_pickup)


def _is_overdrawn(problem: Problem) -> bool:
    """Whether done moves have gone past the share in a window that is not over, in which other bays may plan more."""
    past, share, first = claim_of(problem, ()), problem.share, problem.calendar.window_of(problem.now)
    pairs = (past.moves, share.moves), (past.pickups, share.pickups)
    return any(any(map(gt, done[first:], limits[first:])) for done, limits in pairs if done and limits)


def _fits(problem: Problem, moves: Sequence[Move], spare: int = 0) -> bool:
    """Whether moves keep the share, with so many to spare in each open window where the bay's own rules allow more."""
    claim, past, share, rules = claim_of(problem, moves), claim_of(problem, ()), problem.share, problem.rules
    windows = {problem.calendar.window_of(interval) for interval in problem.open_intervals}
    for limits, used, done, own in (
        (share.moves, claim.moves, past.moves, rules.max_moves_per_window),
        (share.pickups, claim.pickups, past.pickups, rules.max_pickups_per_window),
    ):
        if limits and used and done:
            for window in windows:
                if used[window] + spare > max(limits[window], done[window]) and (own is None or limits[window] < own):
                    return False
    return True
