"""The lexicographic objective, packed into one exact integer."""

from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache
from math import gcd, lcm
from operator import mul

from baywise.yard import Level, Option, Problem
from baywise.yard.rules import as_fraction

_LEAST_BITS = 64
_MOST_MOVES = _MOST_WINDOWS = _MOST_SLOT_SECONDS = 2**24  # far beyond any accepted batch


class Costs:
    """Prices of moves and outcomes, as packed costs.

    A packed cost has a field of bits for each criterion, the most important highest, so that costs add and compare as
    plain integers. The criteria are the penalties, then the objective's levels, and last a count of relocations that
    only breaks ties. No weight is rounded: the fields are as wide as the weights need.

    Crane time is counted in ticks. A tick is the longest time that divides `across`, the time to cross one stack,
    `hoist`, the time to travel one tier, and `handling`, the time that every move adds. `per_tick` is the cost of a
    tick, and `relocation` that of a relocation without its crane time.
    """

    def __init__(self, problem: Problem) -> None:
        crane = problem.crane
        across = round(2000 * crane.trolley_seconds_per_stack)
        hoist = round(1000 * (crane.empty_seconds_per_tier + crane.loaded_seconds_per_tier))
        handling = round(1000 * crane.handling_seconds)
        tick = gcd(across, hoist, handling) or 1  # milliseconds
        self.across, self.hoist, self.handling = across // tick, hoist // tick, handling // tick
        self._shift_steps = lcm(*{option.shift.denominator for d in problem.demands for option in d.options.values()})

        self.penalties = len(problem.demands[0].decline_penalties) if problem.demands else 1
        self.criteria = self.penalties + len(problem.objective) + 1
        shift_step = Fraction(1, self._shift_steps * problem.request_count)
        measures = Fraction(1), shift_step, Fraction(tick, 1000), Fraction(1)
        scaled = [_whole_weights(level, measures) for level in problem.objective]
        self.units = [unit for unit, _ in scaled]
        longest = self.handling + self.across * len(problem.bay.stacks) + self.hoist * 2 * problem.bay.max_tiers
        most = 1, self._shift_steps * _MOST_WINDOWS, longest, _MOST_SLOT_SECONDS  # of each measure, in one move
        dearest = max((sum(map(mul, weights, most)) for _, weights in scaled), default=0)
        self._bits = max((dearest * _MOST_MOVES).bit_length(), _LEAST_BITS)
        self.infinite = 1 << self._bits * (self.criteria + 1)
        self.relocation, self._shift_step, self.per_tick, self._slot_second = (
            self.pack([*[0] * self.penalties, *(weights[part] for _, weights in scaled)]) for part in range(4)
        )
        if not self.hoist and not self.across and not self.handling:
            self.per_tick = 0
        if not self.relocation and not self.per_tick * (self.hoist + self.handling):
            self.relocation = 1  # else nothing would keep a relaxation from moving containers for nothing
        self._prices: dict[Option, int] = {}

    def price(self, option: Option) -> int:
        """The cost of serving a truck in this option, without crane time."""
        if (price := self._prices.get(option)) is None:
            steps = int(option.shift * self._shift_steps)
            levels = steps * self._shift_step + option.seconds * self._slot_second
            price = self._prices[option] = self.pack(option.penalties) + levels
        return price

    def pack(self, leading: Iterable[int]) -> int:
        """The cost with these first criteria, and zero in the rest."""
        return sum(value << self._offset(criterion) for criterion, value in enumerate(leading))

    def unpack(self, cost: int) -> list[int]:
        """The value of each criterion in a cost. None may be negative."""
        return [cost >> self._offset(criterion) & (1 << self._bits) - 1 for criterion in range(self.criteria)]

    def truncated(self, cost: int, criteria: int) -> int:
        """A cost with all but its first `criteria` set to zero."""
        return cost >> self._offset(criteria - 1) << self._offset(criteria - 1)

    def just_above(self, cost: int, criteria: int) -> int:
        """The least cost that is worse than this one in its first `criteria`."""
        return self.truncated(cost, criteria) + (1 << self._offset(criteria - 1))

    def ranked(self, cost: int) -> int:
        """A cost without its tie-break."""
        return cost >> self._bits << self._bits

    def _offset(self, criterion: int) -> int:
        return self._bits * (self.criteria - 1 - criterion)


@lru_cache(maxsize=1024)
def _whole_weights(level: Level, measures: tuple[Fraction, ...]) -> tuple[Fraction, tuple[int, ...]]:
    """The value of a level's smallest step, and its weights in such steps."""
    given = level.relocations, level.mean_shift, level.crane_seconds, level.slot_seconds
    weights = [as_fraction(weight) * measure for weight, measure in zip(given, measures, strict=True)]
    step = Fraction(gcd(*(w.numerator for w in weights)) or 1, lcm(*(w.denominator for w in weights)))
    return step, tuple(int(weight / step) for weight in weights)
