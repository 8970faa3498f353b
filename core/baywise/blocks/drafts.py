"""Solving one bay within its share.

The share may still change, so the result is a draft: it reports only bounds that hold with no shared limit.
"""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from math import ceil
from operator import gt
from threading import Event

from baywise.blocks.blame import blame
from baywise.blocks.incumbent import SolveInfo, fingerprint_of
from baywise.blocks.loads import claim_of
from baywise.blocks.standalone_bound import for_penalties, has_least_penalties, proven_bound, rounding_of, units_of
from baywise.blocks.timing import is_late
from baywise.solver import first_plan, solve_bay
from baywise.solver.capacity import Capacity
from baywise.solver.chains import Chains
from baywise.solver.clock import Clock
from baywise.solver.declines import explain
from baywise.solver.instance import TRUCK, Instance, Lift
from baywise.solver.rank import rank
from baywise.yard import Decline, LevelResult, Move, Plan, Problem, Share
from baywise.yard.replay import verified

_AMPLE = 2  # if a first plan leaves so many moves in every window of the share, the best plan is likely to fit
_LEAST_TIME_ALONE = 0.1  # the part of the time limit that a solve without the share may always take
SECONDS_TO_EXPLAIN = 0.2  # for finding out why one bay declines requests
_QUICK_SET_UP = 0.02  # seconds; such a bay has time for both solves, however short its limit
_SET_UPS_IN_RESERVE = 2  # a solve that has no time left, and the draft, each take about as long as setting up


@dataclass(frozen=True)
class Draft:
    """A plan within a share. It is never marked optimal, and its bounds hold whatever the share."""

    plan: Plan
    notes: str  # a SolveInfo as JSON: keep it with the plan, and pass it on in its Incumbent
    best_alone: bool  # proven to be the best even with no shared limit
    is_short: bool  # a larger share might serve one more truck or keep one more promise, or done moves overdraw it


def solve_in_share(
    problem: Problem, *, on_plan: Callable[[Plan], None] | None = None, stop: Event | None = None, threads: int = 1
) -> Draft:
    """Solve a bay within `problem.share`, and find its standalone bound. The arguments are those of `solve_bay`.

    That takes up to two solves, one without the share and one within it. The first has all the time, since the second
    is seldom needed:

    - If a first plan fits the share amply, the bay is solved without the share. A result that fits is the answer.
    - Otherwise it is solved within the share. If that plan is above the bound known so far, and the bay has not been
      solved without the share, a short solve does so to raise the bound.
    """
    whole = Clock(problem.time_limit, stop)
    bay = Drafter(problem, whole)
    clock = whole.part(less=min(_SET_UPS_IN_RESERVE * whole.elapsed, whole.left))
    alone = replace(problem, share=Share())
    best: Plan | None = None

    def keep(plan: Plan, *, report: bool = True) -> None:
        nonlocal best
        if _fits(problem, plan.moves) and (best is None or bay.cost(plan.moves) <= bay.cost(best.moves)):
            best = plan
            if on_plan and report:
                on_plan(bay.draft(bay.instance.lifts(plan.moves), proven=has_least_penalties(plan)).plan)

    def solve_alone(seconds: float, report: bool) -> Plan:
        start = replace(alone, time_limit=seconds, previous=alone.previous or (best.moves if best else ()))
        return bay.learn(solve_bay(start, on_plan=keep if report else None, stop=stop, threads=threads))

    unlimited = None
    if clock.left > _SET_UPS_IN_RESERVE * whole.elapsed or whole.elapsed < _QUICK_SET_UP:
        first = bay.learn(first_plan(replace(alone, time_limit=clock.left / 2)))
        unlimited = first if first.optimal else None
        if not unlimited and _fits(problem, first.moves, _AMPLE):
            unlimited = first if is_late(clock) else solve_alone(clock.left, report=True)
    if unlimited and _fits(problem, unlimited.moves):
        best = unlimited
    else:
        keep(solve_bay(replace(problem, time_limit=clock.left), on_plan=keep, stop=stop, threads=threads), report=False)
        assert best
        if not unlimited and bay.cost(best.moves) > bay.standalone and not clock.is_up():
            seconds = max(3 * clock.elapsed, problem.time_limit * _LEAST_TIME_ALONE)
            unlimited = solve_alone(min(seconds, clock.left), report=False)
            if _fits(problem, unlimited.moves) and bay.cost(unlimited.moves) < bay.cost(best.moves):
                best = unlimited
    return bay.draft(bay.instance.lifts(best.moves), proven=has_least_penalties(best), seconds=whole.elapsed)


class Drafter:
    """Turns a bay's lifts into drafts. `standalone` is the best standalone bound known so far, as a packed cost."""

    def __init__(
        self, problem: Problem, clock: Clock, instance: Instance | None = None, standalone: int | None = None
    ) -> None:
        """`problem` has the share. `instance`, if given, is that of the same bay without it."""
        self.problem, self.clock = problem, clock
        self.instance = instance or Instance(replace(problem, share=Share()))
        self.costs = self.instance.costs
        if standalone is None:
            standalone = Chains(self.instance).bound(partial(is_late, clock.part(0.1)))
        self.standalone = self.costs.ranked(standalone)
        self._alone: Plan | None = None  # the best plan that a solve without the share has given

    def cost(self, moves: Sequence[Move]) -> int:
        return self._cost(self.instance.lifts(moves))

    def _cost(self, lifts: Sequence[Lift]) -> int:
        found = rank(self.instance, lifts)
        assert found
        return self.costs.ranked(found.cost)

    def learn(self, alone: Plan) -> Plan:
        """Raise the standalone bound to what a solve without the share has proven. Returns that solve's plan."""
        self.standalone = max(self.standalone, proven_bound(alone, self.cost(alone.moves), self.costs))
        self._alone = alone
        return alone

    def _solve_alone(self) -> Plan | None:
        """A plan without the share, with the least penalties if a short solve can prove them. None with no time."""
        if not (self._alone and has_least_penalties(self._alone)) and not is_late(self.clock):
            seconds = self.clock.part(0.5, most=SECONDS_TO_EXPLAIN).left
            found = solve_bay(replace(for_penalties(self.instance.problem), time_limit=seconds), stop=self.clock.stop)
            if not self._alone or has_least_penalties(found) or self.cost(found.moves) < self.cost(self._alone.moves):
                self._alone = found
            bounds = [ceil(result.bound) for result in found.penalties]
            self.standalone = max(self.standalone, self.costs.pack(bounds))
        return self._alone

    def draft(self, lifts: Sequence[Lift], *, proven: bool, seconds: float = 0.0) -> Draft:
        """Replay the lifts, explain the declines, and report the standalone bound as the plan's bounds.

        `proven` says that no plan within the share has lower penalties.
        """
        costs, cost = self.costs, self._cost(lifts)
        declined = self._declines(lifts, cost, proven)
        values, least = costs.unpack(cost), costs.unpack(min(self.standalone, cost))
        is_short = values[: costs.penalties] > least[: costs.penalties]
        moves = self.instance.moves(lifts)
        outcome = verified(self.problem, moves, [decline.container_id for decline in declined])
        results, units = [], units_of(costs)
        for index, value in enumerate([*outcome.penalties, *outcome.levels]):
            bound = float(least[index] * units[index]) if values[:index] == least[:index] else 0.0
            below = max(value - 2 * float(rounding_of(value)), 0.0)  # so that rounding cannot make it look proven
            bound = value if values[: index + 1] == least[: index + 1] else min(bound, below)
            results.append(LevelResult(round(value, 9), round(bound, 9)))
        penalties, levels = tuple(results[: costs.penalties]), tuple(results[costs.penalties :])
        best_alone, is_short = cost <= self.standalone, is_short or _is_overdrawn(self.problem)
        keeps_waiting = not best_alone and waiting_of(self.problem, moves) > 0
        info = SolveInfo(least[:-1], fingerprint_of(self.problem, costs), best_alone, seconds, is_short, keeps_waiting)
        plan = Plan(moves, declined, outcome.metrics, penalties, levels, optimal=False, solve_seconds=seconds)
        return Draft(plan, info.dump(), best_alone, is_short)

    def _declines(self, lifts: Sequence[Lift], cost: int, proven: bool) -> tuple[Decline, ...]:
        """The declines. They blame the share only if the bay might do better without it."""
        late, least = partial(is_late, self.clock), self.costs.truncated(cost, self.costs.penalties)
        if least > self.standalone and sum(to == TRUCK for _, _, to in lifts) < len(self.instance.prices):
            alone = self._solve_alone() if proven else None
            if least > self.standalone:
                within = with_share(self.instance, self.problem.share)
                declined = explain(within, lifts, proven=proven, should_stop=late)
                return blame(self.problem, declined, alone) if proven else declined
        return explain(self.instance, lifts, proven=True, should_stop=late)


def with_share(instance: Instance, share: Share) -> Instance:
    """The instance of the same bay within a share. That is much quicker than building it anew."""
    twin = copy(instance)
    twin.problem = replace(instance.problem, share=share)
    twin.capacity = Capacity(twin.problem)
    return twin


def waiting_of(problem: Problem, moves: Sequence[Move]) -> int:
    """How many intervals the deviating trucks wait in all, each counted from the first slot that it could take."""
    firsts = {d.container_id: min(d.options) for d in problem.demands if d.options and not d.keeps_limits}
    return sum(move.interval - firsts.get(move.container_id, move.interval) for move in moves if move.is_pickup)


def _is_overdrawn(problem: Problem) -> bool:
    """Whether done moves have gone past the share in a window that is not over, in which other bays may plan more."""
    past, share, first = claim_of(problem, ()), problem.share, problem.calendar.window_of(problem.now)
    pairs = (past.moves, share.moves), (past.pickups, share.pickups)
    return any(any(map(gt, done[first:], limits[first:])) for done, limits in pairs if done and limits)


def _fits(problem: Problem, moves: Sequence[Move], spare: int = 0) -> bool:
    """Whether the moves leave `spare` of the share in every open window where it is tighter than the bay's rules."""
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
