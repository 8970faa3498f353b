"""The first lower bound: a shortest path for each stack on its own."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from functools import cached_property
from itertools import accumulate
from operator import add
from typing import NamedTuple

from baywise.solver.capacity import fits
from baywise.solver.clock import never
from baywise.solver.instance import Instance
from baywise.yard import Slot

Row = list[int]  # a cost for each step


class Exit(NamedTuple):
    """How a container leaves its first position. With neither step, it stays."""

    box: int
    relocation: int | None
    pickup: int | None


class Duals(NamedTuple):
    """An extra price on a pickup and on a relocation in each step. An infinite one forbids the move."""

    pickup: Row
    relocation: Row


class Link(NamedTuple):
    """One container of a chain. Its rows hold the least cost of it and those below, by the step in which it leaves."""

    box: int
    pickup: Row  # its own pickup alone
    direct: Row  # if it is picked up from where it lies
    relocated: Row  # if it is relocated first
    below: Row  # of those below alone, if it leaves in that step
    staying: int  # if it and those below never move


def least_from(row: Sequence[int]) -> Row:
    """For each step, the least cost in it or later."""
    return list(accumulate(reversed(row), min))[::-1]


def least_until(row: Iterable[int]) -> Row:
    """For each step, the least cost in it or earlier."""
    return list(accumulate(row, min))


class Chains:
    """A relaxation that splits the bay into independent stacks, solved by dynamic programming.

    A chain is the containers of one stack, which leave from the top down. Each is picked up directly, is relocated and
    perhaps picked up later, or stays. A relocated container needs no position, and the stacks do not compete for the
    limits on moves, so no real plan costs less.

    `wanted` holds the chains that have a request. `open` holds the duals that apply: by default they only forbid the
    steps with no room, and column generation puts the prices of shared limits there. `detour` is the least that one
    more relocation costs.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        costs, steps = instance.costs, instance.steps
        self.infinite = costs.infinite
        self.never = [costs.infinite] * steps
        self.zeros = [0] * steps
        self.open = self.duals(instance.capacity.room)

        # At best, a relocation lands on the top tier of a stack that lies on the container's way to its truck.
        self._landing = instance.tiers + 1 - max(instance.limits, default=0)
        self.detour = costs.relocation + costs.per_tick * (costs.handling + 2 * costs.hoist * self._landing)
        self.pickups = {box: self._pickup(box, instance.homes[box]) for box in instance.prices}
        self.settling = [self._settling(box, home) for box, home in enumerate(instance.homes)]
        # Bottom first, from the lowest requested container of each stack up.
        self.wanted = [
            stack[min(tiers) :]
            for stack in instance.stacks
            if (tiers := [tier for tier, box in enumerate(stack) if box in instance.prices])
        ]

    def _pickup(self, box: int, position: Slot) -> Row:
        instance = self.instance
        trip, prices = instance.costs.per_tick * instance.crane_ticks(*position, instance.lane, 0), instance.prices[box]
        return [prices[step] + trip if step in prices else self.infinite for step in range(instance.steps)]

    def _settling(self, box: int, position: Slot) -> int:
        """The least cost of moving a container once, for good."""
        costs = self.instance.costs
        ticks = costs.handling + costs.across + costs.hoist * (self.instance.tiers - position.tier + self._landing)
        return self.instance.declines[box] + costs.relocation + costs.per_tick * ticks

    def narrowed(self, steps: Mapping[int, range]) -> "Chains":
        """These chains, but with some containers picked up only in the given steps."""
        twin = copy(self)
        twin.pickups = self.pickups | {
            box: [cost if step in allowed else self.infinite for step, cost in enumerate(self.pickups[box])]
            for box, allowed in steps.items()
        }
        return twin

    def duals(self, room: list[int]) -> Duals:
        """Duals that forbid the moves whose quotas are used up, and are zero elsewhere."""
        capacity = self.instance.capacity
        return Duals(
            [0 if fits(room, quotas) else self.infinite for quotas in capacity.pickup],
            [0 if fits(room, quotas) else self.infinite for quotas in capacity.relocation],
        )

    def links(self, boxes: Sequence[int], duals: Duals, stack: int | None = None) -> list[Link]:
        """Run the dynamic program over containers that lie on one another. Both lists are bottom first.

        The containers lie in their first positions, unless `stack` is given: then they are the whole of that stack.
        """
        instance, links, below, staying = self.instance, [], self.zeros, 0
        for tier, box in enumerate(boxes):
            lag, position = instance.pickup_lags[box], None if stack is None else Slot(stack, tier)
            settling = self._settling(box, position) if position else self.settling[box]
            staying += instance.declines[box]
            if box in self.pickups:
                pickup = list(map(add, self._pickup(box, position) if position else self.pickups[box], duals.pickup))
                direct = list(map(add, pickup, below))
                onward = [min(cost + self.detour, settling) for cost in self.later(least_from(pickup), lag)]
                relocated = list(map(add, map(add, onward, duals.relocation), below))
                leaving = self.later(direct, lag), self.later(relocated, instance.relocation_lag)
                best = list(map(min, *leaving))
            else:
                pickup = direct = self.never
                relocated = [settling + cost for cost in map(add, duals.relocation, below)]
                best = list(self.later(relocated, instance.relocation_lag))
            links.append(Link(box, pickup, direct, relocated, below, staying))
            best[-1] = min(best[-1], staying)
            below = least_from(best)
        return links

    def later(self, row: Row, lag: int) -> Row:
        """For each step, the cost `lag` steps on."""
        return [*row[1:], self.infinite] if lag else row

    def earlier(self, row: Row, lag: int) -> Row:
        """For each step, the cost `lag` steps before."""
        return [self.infinite, *row[:-1]] if lag else row

    def least(self, top: Link) -> int:
        """The least cost of a whole chain, given its top link."""
        return min(top.staying, min(top.direct), min(top.relocated))

    def exit(self, link: Link, uncovered: int | None) -> Exit:
        """The best exit for a container uncovered in that step. Ties go to late relocations and early pickups."""
        lag = self.instance.pickup_lags[link.box]
        first_pickup = 0 if uncovered is None else uncovered + lag
        first_relocation = 0 if uncovered is None else uncovered + self.instance.relocation_lag
        direct = min(link.direct[first_pickup:], default=self.infinite)
        relocated = min(link.relocated[first_relocation:], default=self.infinite)
        if link.staying <= min(direct, relocated):
            return Exit(link.box, None, None)
        if direct <= relocated:
            return Exit(link.box, None, link.direct.index(direct, first_pickup))
        step = len(link.relocated) - 1 - link.relocated[::-1].index(relocated)
        pickup = min(link.pickup[step + lag :], default=self.infinite)
        if pickup + self.detour >= self.settling[link.box]:
            return Exit(link.box, step, None)
        return Exit(link.box, step, link.pickup.index(pickup, step + lag))

    def cost(self, way: Exit) -> int:
        """The cost of one container's exit, without duals."""
        if way.pickup is None:
            return self.instance.declines[way.box] if way.relocation is None else self.settling[way.box]
        return self.pickups[way.box][way.pickup] + (0 if way.relocation is None else self.detour)

    def bound(self, should_stop: Callable[[], bool] = never) -> int:
        """A lower bound on the packed cost of any plan. If it is stopped, the stacks that remain count for nothing."""
        least = self.instance.unavoidable
        for boxes in self.wanted:
            if should_stop():
                return least
            least += self.least(self.links(boxes, self.open)[-1])
        return max(least, min(least + self.crowded_out * self.detour, self.least_decline))

    @cached_property
    def least_decline(self) -> int:
        """A plan that costs less than this serves every request that has an option."""
        instance = self.instance
        return instance.unavoidable + min((instance.declines[box] for box in instance.prices), default=self.infinite)

    @cached_property
    def crowded_out(self) -> int:
        """How many containers that are never picked up must move twice, if every request is served.

        They can stay only in stacks that have no pickup to come. Clearing a stack never lessens the room for them,
        so the best order is to clear the stacks with the fewest of them first.
        """
        instance, digs, room = self.instance, [], 0
        for boxes, limit in zip(instance.stacks, instance.limits, strict=True):
            lowest = next((tier for tier, box in enumerate(boxes) if box in instance.prices), len(boxes))
            digs.append((sum(box not in instance.prices for box in boxes[lowest:]), max(limit - lowest, 0)))
        shortfall = 0
        for settlers, freed in sorted(digs):
            shortfall = max(shortfall, settlers - room)
            room += max(freed - settlers, 0)
        return shortfall
