"""Chooses the passes of the direct search, and hands what they find to the incumbent."""

from collections.abc import Generator, Iterator
from dataclasses import replace
from enum import Enum, auto
from functools import cached_property

from baywise.solver.heuristic import pickups_of
from baywise.solver.incumbent import Incumbent
from baywise.solver.instance import Instance, Lift
from baywise.solver.search.retiming import retimed
from baywise.solver.search.stage import Stage
from baywise.solver.search.sweep import Sweep
from baywise.yard import Handling, Rules, Share

_WIDTHS = 24, 192, 1536, 8192, 500_000, 40_000  # the widest is a try at a proof, and no beam
_SMALL, _MEDIUM, _LARGE = 12, 32, 100  # containers
_NEARLY_FIXED = 3  # windows that a truck can choose from, on average


class Promise(Enum):
    """How well the direct search is likely to do on a bay, beside CP-SAT."""

    NONE = auto()  # even its narrowest pass would be slow
    POOR = auto()
    FAIR = auto()  # a level trades relocations against the slots' prices, which keeps trucks near their best slots
    GOOD = auto()  # the bay is small, or relocations are counted for slots that are nearly fixed


def promise_of(instance: Instance) -> Promise:
    """A slot counts as fixed too if every other would be worse in a criterion that comes before relocations."""
    costs, size = instance.costs, len(instance.containers)
    if size <= _SMALL or size > _LARGE:
        return Promise.GOOD if size <= _SMALL else Promise.NONE
    leading = next(n for n in range(1, costs.criteria + 1) if costs.truncated(costs.relocation + costs.per_tick, n))
    if instance.problem.rules.max_relocations is not None:  # it can push trucks off the slots that suit them best
        leading = min(leading, costs.penalties + 1)
    choice, is_priced = 0, False
    for prices in instance.prices.values():
        least = min(prices.values())
        worse = costs.just_above(least, leading - 1)
        near = [price for price in prices.values() if price < worse]
        choice, is_priced = choice + len(near), is_priced or max(near) >= costs.just_above(least, leading)
    is_priced = is_priced and bool(costs.truncated(costs.relocation + costs.per_tick, leading))
    if choice > _NEARLY_FIXED * instance.problem.calendar.intervals_per_window * len(instance.prices):
        return Promise.FAIR if is_priced and size <= _MEDIUM else Promise.POOR
    if costs.truncated(costs.per_tick, leading):
        return Promise.FAIR if size <= _MEDIUM else Promise.POOR
    return Promise.GOOD


class DirectSearch:
    """Proves one criterion after the other, each with ever wider passes.

    To count relocations it first searches the plain relocation problem, with no limits on moves and any order of
    handling. That has far fewer states, its optimum is a lower bound, and its moves can usually be given real steps.
    Only if they cannot is the problem itself searched.
    """

    def __init__(self, incumbent: Incumbent) -> None:
        self.incumbent, self.instance, self.costs = incumbent, incumbent.instance, incumbent.instance.costs
        self._criteria = 0
        self._passes: Iterator[int] = iter(())

    def run(self, work: float) -> None:
        """Go on from where the last run stopped, until about so many more states have been made."""
        while work > 0 and not self.incumbent.is_over():
            if self.incumbent.has_proven(self._criteria):
                self._criteria += 1
                self._passes = self._widening()
            elif (done := next(self._passes, None)) is None:
                return
            else:
                work -= done

    def _widening(self) -> Iterator[int]:
        """The passes for one criterion. Like each method below, it yields its work bit by bit."""
        incumbent, plain_best = self.incumbent, self.costs.infinite
        plain = self._plain if self._counts_relocations() else None
        for width in _WIDTHS:
            if plain and incumbent.bound < (cutoff := min(plain_best, self._goal)):
                plain_best = yield from self._sweep(plain, cutoff, width)
            if plain and self._goal <= plain_best:
                continue
            # If the bound is right, few trucks can be declined. The others then have deadlines, which guide the search.
            tight = self.costs.just_above(incumbent.bound, self._criteria)
            if self._criteria <= self.costs.penalties and tight < self._goal:
                yield from self._sweep(self.instance, tight, width)
            yield from self._sweep(self.instance, self._goal, width)

    def _sweep(self, instance: Instance, cutoff: int, width: int) -> Generator[int, None, int]:
        """Make one pass, and return the cost of the best plan that it found, or else the cutoff."""
        sweep = Sweep(Stage(instance, self._criteria, self.incumbent.bound, cutoff), width)
        yield from sweep.run(self.incumbent.bound)
        self.incumbent.raise_bound(sweep.bound)
        if sweep.lifts is not None:
            self._offer(sweep.lifts, is_real=instance is self.instance)
        yield 0  # so that the search stops here if this has proven the criterion
        return sweep.cost

    def _offer(self, lifts: list[Lift], is_real: bool) -> None:
        heuristic, pickups = self.incumbent.heuristic, pickups_of(lifts)
        # The search digs as early as it can. Digging late is offered first and so wins a tie: a truck may yet cancel.
        heuristic.try_pickups(pickups, [(box, self.instance.steps, to) for box, _, to in lifts])
        if (real := lifts if is_real else retimed(self.instance, lifts)) is not None:
            heuristic.offer(real)
        heuristic.try_pickups(pickups, lifts)  # the same, without what proves needless
        self.incumbent.report()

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
