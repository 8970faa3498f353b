"""The state of a solve, and the replayed Plan that it makes."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from baywise.solver.chains import Chains
from baywise.solver.clock import Clock
from baywise.solver.declines import explain
from baywise.solver.heuristic import Heuristic
from baywise.solver.instance import Instance
from baywise.yard import LevelResult, Plan, Problem
from baywise.yard.replay import verified

# Seconds past the time limit after which each step of finishing a plan is cut short.
_POLISH_OVERTIME, _BOUND_OVERTIME, _DECLINES_OVERTIME = 0.1, 0.2, 0.3


class Incumbent:
    """The best plan and the best lower bound of a solve so far.

    `heuristic` holds the plan and `bound` the bound, as a packed cost. The plan is proven optimal when the two meet.
    """

    def __init__(self, problem: Problem, clock: Clock, on_plan: Callable[[Plan], None] | None = None) -> None:
        self.problem, self.clock, self._on_plan = problem, clock, on_plan
        began = clock.elapsed
        self.instance = Instance(problem)
        self.chains = Chains(self.instance)
        self._setup_seconds = clock.elapsed - began
        self.heuristic = Heuristic(self.chains, clock)
        # A plan matters more than its bound, so the bound gets only part of the time.
        self.bound = self.chains.bound(partial(Clock(clock.left / 4, clock.stop).is_past, _BOUND_OVERTIME / 4))
        self._standalone_bounds: dict[int, tuple[list[int], float]] = {}
        self._reported = self.chains.infinite
        clock.may_end_early |= problem.patience is not None
        priced = (index for index, level in enumerate(problem.objective) if level.slot_seconds)
        # The leading criteria that get the whole time limit. The others get only the problem's patience.
        self.essential = self.instance.costs.penalties + next(priced, len(problem.objective))

    @property
    def goal(self) -> int:
        """A plan is better than the best so far if it costs less than this."""
        return self.instance.costs.ranked(self.heuristic.cost)

    def is_proven(self) -> bool:
        """Whether no better plan exists."""
        return self.bound >= self.goal

    def has_proven(self, criteria: int) -> bool:
        """Whether no plan is better in the first `criteria`."""
        return self.bound >= self.instance.costs.truncated(self.goal, criteria)

    def is_over(self) -> bool:
        """Whether the plan is proven, or the time or the problem's patience is up."""
        if self.problem.patience is not None and self.has_proven(self.essential):
            self.clock.shorten(max(self.problem.patience, self.clock.elapsed))  # the last steps keep their overtime
        return self.is_proven() or self.clock.is_up()

    def raise_bound(self, bound: int) -> None:
        """Take a lower bound, if it is higher than the known one."""
        self.bound = max(self.bound, bound)

    def report(self) -> None:
        """Pass a better plan to the listener. A proven one is left for the solve to return."""
        if self._on_plan and self.goal < self._reported and not self.is_proven():
            self._reported = self.goal
            self._on_plan(self.plan())

    def polished_plan(self) -> Plan:
        """The final plan, with its ties settled. That may take a moment past the time limit."""
        self.heuristic.polish(partial(self.clock.is_past, _POLISH_OVERTIME))
        return self.plan()

    def plan(self) -> Plan:
        """The best plan so far, replayed, with its declines explained and a bound for each criterion."""
        costs, lifts = self.instance.costs, self.heuristic.lifts
        values, bounds = costs.unpack(self.goal), costs.unpack(min(self.bound, self.goal))
        settled = next((n for n in range(costs.criteria - 1) if values[n] != bounds[n]), costs.criteria)
        is_late = partial(self.clock.is_past, _DECLINES_OVERTIME)
        declined = explain(self.instance, lifts, proven=settled >= costs.penalties, should_stop=is_late)
        moves = self.instance.moves(lifts)
        outcome = verified(self.problem, moves, [decline.container_id for decline in declined])
        results = []
        for criterion, value in enumerate([*outcome.penalties, *outcome.levels]):
            level = criterion - costs.penalties
            if criterion < settled:
                bound = value
            elif criterion == settled:
                bound = bounds[criterion] * (float(costs.units[level]) if level >= 0 else 1)
            else:
                bound = self._standalone_bound(level, values) if level >= 0 else 0
            results.append(LevelResult(round(value, 9), round(min(bound, value), 9)))
        penalties, levels = tuple(results[: costs.penalties]), tuple(results[costs.penalties :])
        return Plan(moves, declined, outcome.metrics, penalties, levels, self.is_proven(), self.clock.elapsed)

    def _standalone_bound(self, level: int, values: list[int]) -> float:
        """A bound for a level that follows an unproven one: the chains' bound for that level alone.

        It holds only for plans with the same penalties, since a plan that declines more can score lower.
        """
        if level not in self._standalone_bounds:
            if self.clock.is_past(_BOUND_OVERTIME - 4 * self._setup_seconds):
                return 0.0
            alone = Instance(replace(self.problem, objective=(self.problem.objective[level],)))
            *penalties, steps, _ = alone.costs.unpack(Chains(alone).bound(partial(self.clock.is_past, _BOUND_OVERTIME)))
            self._standalone_bounds[level] = penalties, float(steps * alone.costs.units[0])
        penalties, bound = self._standalone_bounds[level]
        return bound if penalties == values[: len(penalties)] else 0.0
