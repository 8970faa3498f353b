"""Chooses the passes of the direct search, and hands what they find to the incumbent."""

from dataclasses import replace
from functools import cached_property

from baywise.solver.heuristic import pickups_of
from baywise.solver.incumbent import Incumbent
from baywise.solver.instance import Instance
from baywise.solver.search.retiming import retimed
from baywise.solver.search.stage import Stage
from baywise.solver.search.sweep import Result, Sweep
from baywise.yard import Handling, Rules, Share

_WIDTHS = 24, 192, 1536, 8192, 400_000


_SMALL = 12  # containers
_MOST_CONTAINERS = 100
_NEARLY_FIXED = 3  # windows that a truck can choose from, on average


def can_search(instance: Instance) -> bool:
    """Whether a pass of the least width would be quick."""
    return bool(instance.prices) and len(instance.containers) <= _MOST_CONTAINERS


def suits_search(instance: Instance) -> bool:
    """Whether the search is likely to beat CP-SAT: the bay is small, or it counts relocations for nearly fixed slots.

    A slot counts as fixed too if every other would be worse in a criterion that comes before relocations.
    """
    costs = instance.costs
    if len(instance.containers) <= _SMALL:
        return True
    leading = next(n for n in range(1, costs.criteria + 1) if costs.truncated(costs.relocation + costs.per_tick, n))
    if costs.truncated(costs.per_tick, leading):
        return False
    choice = 0
    for prices in instance.prices.values():
        worse = costs.just_above(min(prices.values()), leading - 1)
        choice += sum(price < worse for price in prices.values())
    return choice <= _NEARLY_FIXED * instance.problem.calendar.intervals_per_window * len(instance.prices)


class DirectSearch:
    """Proves one criterion after the other, each with ever wider passes.

    To count relocations it first searches the plain relocation problem, with no limits on moves and any order of
    handling. That has far fewer states, its optimum is a lower bound, and its moves can usually be given real steps.
    Only if they cannot is the problem itself searched.
    """

    def __init__(self, incumbent: Incumbent) -> None:
        self.incumbent, self.instance, self.costs = incumbent, incumbent.instance, incumbent.instance.costs
        self._credit = 0.0
        self._criteria = self._passes = 0
        self._plain_best = self.costs.infinite

    def run(self, work: float) -> None:
        """Begin passes until so many more states have been made. May raise `OutOfTimeError`.

        A pass is never cut short. What it overspends is taken from the next run.
        """
        self._credit += work
        while self._credit > 0 and not self.incumbent.is_over():
            criteria = next(n for n in range(1, self.costs.criteria) if not self.incumbent.has_proven(n))
            if criteria != self._criteria:
                self._criteria, self._passes, self._plain_best = criteria, 0, self.costs.infinite
            if self._passes == len(_WIDTHS):
                return
            self._widen()
            self._passes += 1

    def _widen(self) -> None:
        incumbent, costs, criteria = self.incumbent, self.costs, self._criteria
        if self._counts_relocations() and self._plain:
            if incumbent.bound < min(self._plain_best, self._goal):
                self._search_plain(self._plain)
            if self._goal <= self._plain_best:
                return
        # If the bound is right, few trucks can be shifted or declined, and that guides the search.
        tight = costs.just_above(incumbent.bound, criteria)
        if criteria <= costs.penalties and tight < self._goal:
            self._search(tight)
        if not incumbent.has_proven(criteria):
            self._search(self._goal)

    def _counts_relocations(self) -> bool:
        """Whether this criterion weighs relocations but no crane time, and no truck loses anything in earlier ones.

        A stage takes the earlier criteria as proven. In the plain problem that holds only if they cannot be lower.
        """
        instance, costs, earlier = self.instance, self.costs, self._criteria - 1
        ideal = instance.unavoidable + sum(
            min(instance.declines[b], *row.values()) for b, row in instance.prices.items()
        )
        weighs_them = costs.unpack(costs.relocation)[earlier] and not costs.truncated(costs.per_tick, self._criteria)
        return bool(weighs_them) and self._goal < costs.just_above(ideal, earlier)

    @property
    def _goal(self) -> int:
        return self.costs.truncated(self.incumbent.goal, self._criteria)

    @cached_property
    def _plain(self) -> Instance | None:
        """The plain relocation problem, unless that is the problem itself."""
        problem = self.instance.problem
        if problem.rules.handling is Handling.SEQUENCED and not self.instance.capacity.quotas:
            return None
        return Instance(replace(problem, rules=Rules(Handling.SEQUENCED), share=Share()))

    def _search_plain(self, plain: Instance) -> None:
        result = self._sweep(plain, min(self._goal, self._plain_best))
        if result.lifts is not None:
            self._plain_best = result.cost
            if (lifts := retimed(self.instance, result.lifts)) is not None:
                self.incumbent.heuristic.offer(lifts)
            self.incumbent.heuristic.try_pickups(pickups_of(result.lifts), result.lifts)
            self.incumbent.report()

    def _search(self, cutoff: int) -> None:
        if (lifts := self._sweep(self.instance, cutoff).lifts) is not None:
            self.incumbent.heuristic.offer(lifts)
            self.incumbent.heuristic.try_pickups(pickups_of(lifts), lifts)  # the same, without what proves needless
            self.incumbent.report()

    def _sweep(self, instance: Instance, cutoff: int) -> Result:
        incumbent = self.incumbent
        stage = Stage(instance, self._criteria, incumbent.bound, cutoff)
        result = Sweep(stage, _WIDTHS[self._passes], incumbent.clock).run(incumbent.bound)
        self._credit -= result.work
        incumbent.raise_bound(result.bound)
        return result
