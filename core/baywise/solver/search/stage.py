"""What one pass of the search minimises, as arrays of small integers."""

from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from baywise.solver.capacity import fits
from baywise.solver.instance import Instance
from baywise.yard.bay import stacking_traits

Array = NDArray[Any]

MOST_MOVES = 500  # a pass gives up at this depth


class Stage:
    """The search for a plan below `cutoff` in the first `criteria`, of which all but the last are proven.

    Costs are packed anew, as tightly as their ranges allow, so that they fit machine integers. The last criterion
    counts in ones, below `radix`, and `proven` is the cost in the others.

    Containers that no truck comes for and that stack alike are of one kind. Every other container is its own kind. The
    tables have a row for each kind, and a last row for the ground. `prices` has a column for each step, and one for
    `never`, the step after the last. An outcome that alone would exceed the cutoff has an `infinite` price.

    A kind cannot leave before its step `first`. It must leave by its step `last`, unless that is `never`.
    """

    def __init__(self, instance: Instance, criteria: int, bound: int, cutoff: int) -> None:
        self.instance, self.criteria, self.never = instance, criteria, instance.steps
        costs = instance.costs
        self._radices = self._ranges(cutoff)
        self._weights = [prod(self._radices[index + 1 :]) for index in range(criteria)]
        self.radix, self.infinite = self._radices[-1], prod(self._radices)
        self.dtype = np.int32 if self.infinite < 2**25 else np.int64 if self.infinite < 2**57 else object
        self.cutoff, self.unavoidable = self.fitted(cutoff), self.fitted(instance.unavoidable)
        self.proven = self.fitted(bound) // self.radix * self.radix
        self.relocation, self.per_tick = self.fitted(costs.relocation), self.fitted(costs.per_tick)
        self.landing = instance.tiers + 1 - max(instance.limits)  # the fewest tiers down to where a relocation ends
        self.detour = self.relocation + self.per_tick * (costs.handling + 2 * costs.hoist * self.landing)

        names = [box if box in instance.prices else stacking_traits(one) for box, one in enumerate(instance.containers)]
        distinct = list(dict.fromkeys(names))
        self.kinds = [distinct.index(name) for name in names]  # of each container
        self.examples = [names.index(name) for name in distinct]  # a container of each kind
        self.ground = len(distinct)
        self.lags = np.array([*(instance.pickup_lags[box] for box in self.examples), 0])
        self.prices, self.declines = self._outcomes()
        is_option = self.prices < self.infinite
        self.first = np.where(is_option.any(1), is_option.argmax(1), self.never)
        is_due = is_option.any(1) & (self.declines == self.infinite)
        self.last = np.where(is_due, self.never - is_option[:, ::-1].argmax(1), self.never)
        self.cheapest = least_from(self.prices)  # in each step or later
        self.most_pickups = (
            int((np.diff(np.minimum.accumulate(self.prices, axis=1)) < 0).sum(1).max()) + 1
        )  # ever cheaper
        rises = self.prices[:, 1:] > self.prices[:, :-1]
        self.waits_until = np.where(rises.any(1), rises.argmax(1), self.never)  # at no loss

    def _ranges(self, cutoff: int) -> list[int]:
        """For each criterion, a number above any cost or bound in the search."""
        instance, costs = self.instance, self.instance.costs
        longest = costs.relocation + costs.per_tick * instance.crane_ticks(0, 0, len(instance.stacks), 0)
        rows = [costs.unpack(cutoff), costs.unpack(instance.unavoidable)]
        rows.append([value * (MOST_MOVES + 4 * len(instance.containers)) for value in costs.unpack(longest)])
        for box, prices in instance.prices.items():
            outcomes = map(costs.unpack, {instance.declines[box], *prices.values()})
            rows.append([max(values) for values in zip(*outcomes, strict=True)])
        return [sum(values) + 1 for values in zip(*rows, strict=True)][: self.criteria]

    def _outcomes(self) -> tuple[Array, Array]:
        instance, capacity = self.instance, self.instance.capacity
        prices: Array = np.full((self.ground + 1, self.never + 1), self.infinite, self.dtype)
        declines: Array = np.zeros(self.ground + 1, self.dtype)
        has_room = [fits(capacity.room, quotas) for quotas in capacity.pickup]
        fitted = {price: self.fitted(price) for row in instance.prices.values() for price in set(row.values())}
        for box, row in instance.prices.items():
            steps = [step for step in row if has_room[step]]
            prices[self.kinds[box], steps] = [fitted[row[step]] for step in steps]
            declines[self.kinds[box]] = self.fitted(instance.declines[box])
        least = np.minimum(prices.min(1), declines)
        slack = self.cutoff - self.unavoidable - int(least.sum())
        prices[prices - least[:, None] >= slack] = self.infinite
        declines[declines - least >= max(slack, 1)] = self.infinite
        return prices, declines

    def fitted(self, packed: int) -> int:
        """A packed cost in this stage's terms."""
        return sum(
            value * weight for value, weight in zip(self.instance.costs.unpack(packed), self._weights, strict=False)
        )

    def packed(self, cost: int) -> int:
        """The packed cost that one of this stage stands for."""
        return self.instance.costs.pack(
            cost // w % radix for w, radix in zip(self._weights, self._radices, strict=True)
        )

    def in_last(self, costs: Array) -> Array:
        """The last criterion's part of some costs. An infinite one stays so."""
        return np.where(costs < self.infinite, costs % self.radix, costs)

    def ticks(self, stack: Array, tier: Array, to_stack: Array | int, to_tier: Array | int) -> Array:
        """The crane time of moves, as `Instance.crane_ticks` gives it."""
        costs, across, tiers = self.instance.costs, abs(stack - to_stack), 2 * self.instance.tiers - tier - to_tier
        ticks: Array = costs.handling + costs.across * across + costs.hoist * tiers
        return ticks.astype(self.dtype)


def least_from(rows: Array) -> Array:
    """For each row and step, the least value in that step or later."""
    return np.minimum.accumulate(rows[:, ::-1], axis=1)[:, ::-1]
