"""Solving one bay within its share.

The share may still change, so the result is a draft: it reports only bounds that hold with no shared limit.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from operator import gt
from threading import Event

from baywise.blocks.incumbent import SolveInfo, fingerprint_of
from baywise.blocks.loads import claim_of
from baywise.blocks.standalone_bound import has_least_penalties, proven_bound, units_of
from baywise.solver import first_plan, solve_bay
from baywise.solver.chains import Chains
from baywise.solver.clock import Clock
from baywise.solver.declines import explain
from baywise.solver.instance import Instance, Lift
from baywise.solver.rank import rank
from baywise.yard import Decline, DeclineReason, LevelResult, Move, Plan, Problem, Share
from baywise.yard.replay import verified

_AMPLE = 2  # if a first plan leaves so many moves in every window of the share, the best plan is likely to fit
_LEAST_TIME_ALONE = 0.1  # the part of the time limit that a solve without the share may always take
_NO_SHARE_LEFT = (
    "The block's cranes or the gate are fully booked whenever it could be dug out and picked up. "
    "Widen its limits, or raise the shared limit."
)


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
    clock, bay = Clock(problem.time_limit, stop), Drafter(problem)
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

    first = bay.learn(first_plan(alone))
    unlimited = first if first.optimal else None
    if not unlimited and _fits(problem, first.moves, _AMPLE):
        unlimited = solve_alone(clock.left, report=True)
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
    return bay.draft(bay.instance.lifts(best.moves), proven=has_least_penalties(best), seconds=clock.elapsed)


class Drafter:
    """Turns a bay's lifts into drafts. `standalone` is the best standalone bound known so far, as a packed cost."""

    def __init__(self, problem: Problem, instance: Instance | None = None, standalone: int | None = None) -> None:
        """`problem` has the share. `instance`, if given, is that of the same bay without it."""
        self.problem = problem
        self.instance = instance or Instance(replace(problem, share=Share()))
        self.costs = self.instance.costs
        self.standalone = self.costs.ranked(Chains(self.instance).bound() if standalone is None else standalone)

    def cost(self, moves: Sequence[Move]) -> int:
        return self._cost(self.instance.lifts(moves))

    def _cost(self, lifts: Sequence[Lift]) -> int:
        found = rank(self.instance, lifts)
        assert found
        return self.costs.ranked(found.cost)

    def learn(self, alone: Plan) -> Plan:
        """Raise the standalone bound to what a solve without the share has proven. Returns that solve's plan."""
        self.standalone = max(self.standalone, proven_bound(alone, self.cost(alone.moves), self.costs))
        return alone

    def draft(self, lifts: Sequence[Lift], *, proven: bool, seconds: float = 0.0) -> Draft:
        """Replay the lifts, explain the declines, and report the standalone bound as the plan's bounds.

        `proven` says that no plan within the share has lower penalties.
        """
        costs, cost = self.costs, self._cost(lifts)
        values, least = costs.unpack(cost), costs.unpack(min(self.standalone, cost))
        is_short = values[: costs.penalties] > least[: costs.penalties]
        declined = self._explain_declines(lifts, proven) if is_short else explain(self.instance, lifts, proven=True)
        moves = self.instance.moves(lifts)
        outcome = verified(self.problem, moves, [decline.container_id for decline in declined])
        results, units = [], units_of(costs)
        for index, value in enumerate([*outcome.penalties, *outcome.levels]):
            bound = float(least[index] * units[index]) if values[:index] == least[:index] else 0.0
            bound = value if values[: index + 1] == least[: index + 1] else min(bound, value)
            results.append(LevelResult(round(value, 9), round(bound, 9)))
        penalties, levels = tuple(results[: costs.penalties]), tuple(results[costs.penalties :])
        best_alone, is_short = cost <= self.standalone, is_short or _is_overdrawn(self.problem)
        keeps_waiting = not best_alone and waiting_of(self.problem, moves) > 0
        info = SolveInfo(least[:-1], fingerprint_of(self.problem, costs), best_alone, seconds, is_short, keeps_waiting)
        plan = Plan(moves, declined, outcome.metrics, penalties, levels, optimal=False, solve_seconds=seconds)
        return Draft(plan, info.dump(), best_alone, is_short)

    def _explain_declines(self, lifts: Sequence[Lift], proven: bool) -> tuple[Decline, ...]:
        """The declines, with the share as the reason for those that a first plan without the share avoids.

        A share can cause a decline without being full, as when it has room for a pickup but not for its digging.
        """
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
