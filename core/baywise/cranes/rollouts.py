"""What a bay's layout is expected to cost, today and on the days after."""

from collections import Counter
from collections.abc import Mapping
from functools import lru_cache
from math import exp, inf
from random import Random
from typing import NamedTuple

from baywise.cranes.worksite import Due, Worksite
from baywise.yard import Bay, Container

_SCENARIOS = 8
_MOST_TRUCKS = 16  # the later ones count as containers that stay, which bounds the work in a large bay
_NO_SHOW = 0.4  # a truck is given up once it is this likely never to come

# The rest are in relocations.
_LATER_BASE, _LATER_PER_TIER = 0.2, 0.22  # what a container that stays on top of others is expected to cost
_SHORTEST = 0.3  # the least that a relocation costs, so that shuffling never pays
_STUCK = 3.0  # a container with nowhere to go
_ON_A_BOOKED_ONE = 3.0  # the greedy rule's price for burying a booked container under one that stays
_USING_A_CLEAR_STACK = 0.1  # its price for putting a booked container where one that stays could go


class Weights(NamedTuple):
    """What counts beside today's relocations."""

    lift_time: float  # of the seconds by which lifts differ from a typical one, taken as parts of a relocation
    later: float  # of the relocations on the days after


_FOR_DISPATCH = Weights(lift_time=1.35, later=0.55)  # fitted on simulated blocks


class Rollouts:
    """Values the layouts of one bay by Monte Carlo rollouts.

    A scenario is an order in which the bay's trucks come, drawn from their punctuality by stratified sampling. A
    rollout serves them in that order, and puts each container that is in the way where a greedy rule says. Its cost is
    the relocations made, plus those to expect from the heights of the stacks that are left. All layouts meet the same
    scenarios, so that small differences between them are not noise.

    Costs are in relocations. Containers are numbered: those with a truck first, in the order they are expected.
    """

    def __init__(
        self,
        site: Worksite,
        bay: Bay,
        visits: Mapping[str, Due],
        now: float,
        *,
        newcomer: Container | None = None,
        weights: Weights = _FOR_DISPATCH,
    ) -> None:
        """Trucks that are here are served in the order of `visits`. `newcomer` is a container that is in no stack."""
        arrivals = _arrivals(site, visits, now)
        due = {name: sum(times) / _SCENARIOS for name, times in arrivals.items()}
        self.booked = sorted(due, key=due.__getitem__)[:_MOST_TRUCKS]
        known = {container.id: container for _, container in bay.positions()}
        known |= {newcomer.id: newcomer} if newcomer else {}
        self._containers = [*map(known.pop, self.booked), *known.values()]
        self.numbers = {container.id: number for number, container in enumerate(self._containers)}
        self.piles = [[self.numbers[container.id] for container in stack.containers] for stack in bay.stacks]

        trucks, columns = range(len(self.booked)), zip(*(arrivals[name] for name in self.booked), strict=True)
        self._orders = Counter(tuple(sorted(trucks, key=times.__getitem__)) for times in columns) or {(): _SCENARIOS}
        spread = site.calendar.slot_seconds * 2 / 3
        self._leaves_first = [[_logistic((due[b] - due[a]) / spread) for b in self.booked] for a in self.booked]

        self._bay, self._limits = bay, [bay.height_limit(stack) for stack in range(len(bay.stacks))]
        self._is_plain = newcomer is None and bay.containers_stack_alike()
        crane, typical = site.crane, site.crane.typical_seconds(bay)
        if not typical:  # lifts take no time, so they all count alike
            typical, weights = 1.0, weights._replace(lift_time=0.0)
        self._per_stack = weights.lift_time * 2 * crane.trolley_seconds_per_stack / typical
        self._per_tier = weights.lift_time * (crane.empty_seconds_per_tier + crane.loaded_seconds_per_tier) / typical
        self._from_the_ground = 1 + weights.lift_time * (crane.handling_seconds / typical - 1)
        self._from_the_ground += 2 * bay.max_tiers * self._per_tier
        self._to_lane = [self._per_stack * abs(n - bay.truck_position.stack) for n in range(len(bay.stacks))]
        self._later = [weights.later * later_relocations(height) for height in range(bay.max_tiers)]
        self._left = [0.0]  # by height: the later relocations of a stack, less the hoisting that its height saves
        for tier in range(bay.max_tiers):
            self._left.append(self._left[-1] + self._later[tier] - tier * self._per_tier)

    def cost(self, piles: list[list[int]]) -> float:
        """The mean cost of a layout, up to a constant for each container."""
        homes = {box: stack for stack, pile in enumerate(piles) for box in pile if box < len(self.booked)}
        rollouts = (count * self._play(piles, homes.copy(), order) for order, count in self._orders.items())
        return sum(rollouts) / _SCENARIOS

    def cost_after(self, origin: int, to: int) -> float:
        """The cost of relocating the top container of a stack, and of the layout that this leaves."""
        piles = self.piles.copy()
        piles[origin], piles[to] = piles[origin][:-1], [*piles[to], piles[origin][-1]]
        return self._relocation(origin, len(piles[origin]), to, len(self.piles[to])) + self.cost(piles)

    def promising(self, origin: int, most: int) -> list[int]:
        """The stacks that may take the top container of a stack, up to `most`, as the greedy rule ranks them."""
        guesses = self._guesses(self.piles, origin, self.piles[origin][-1])
        return [to for _, to in sorted(guesses)[:most]]

    def _play(self, layout: list[list[int]], homes: dict[int, int], order: tuple[int, ...]) -> float:
        piles, cost = [pile.copy() for pile in layout], 0.0
        for box in order:
            if (origin := homes.get(box)) is None:
                continue
            pile = piles[origin]
            while (top := pile.pop()) != box:
                _, to = min(self._guesses(piles, origin, top), default=(inf, -1))
                if to < 0:
                    cost += _STUCK
                    homes.pop(top, None)
                    continue
                cost += self._relocation(origin, len(pile), to, len(piles[to]))
                piles[to].append(top)
                homes[top] = to
            cost += self._to_lane[origin] - len(pile) * self._per_tier
        return cost + sum(self._left[len(p)] + len(p) * trip for p, trip in zip(piles, self._to_lane, strict=True))

    def _relocation(self, origin: int, tier: int, to: int, height: int) -> float:
        cost = self._from_the_ground + self._per_stack * abs(origin - to) - self._per_tier * (tier + height)
        return max(cost, _SHORTEST)

    def _guesses(self, piles: list[list[int]], origin: int, box: int) -> list[tuple[float, int]]:
        """The greedy rule's price for each stack that may take a container."""
        trucks, guesses = len(self.booked), []
        for to, pile in enumerate(piles):
            height = len(pile)
            if to == origin or height >= self._limits[to] or not (self._is_plain or self._may_put(box, to, pile)):
                continue
            if not height or min(pile) >= trucks:
                price = _USING_A_CLEAR_STACK if box < trucks else self._later[height]
            elif box >= trucks:
                price = _ON_A_BOOKED_ONE
            else:
                chances, clear = self._leaves_first[box], 1.0
                for below in pile:
                    if below < trucks:
                        clear *= chances[below]
                price = 1 - clear
            lifts = self._per_stack * abs(origin - to) + self._to_lane[to] - 2 * self._per_tier * height
            guesses.append((price + lifts, to))
        return guesses

    def _may_put(self, box: int, stack: int, pile: list[int]) -> bool:
        return self._bay.objection(self._containers[box], stack, [self._containers[n] for n in pile]) is None


def later_relocations(height: int) -> float:
    """What a container that stays on a stack of this height is expected to cost on the days after."""
    return _LATER_BASE + _LATER_PER_TIER * height if height else 0.0


def _arrivals(site: Worksite, visits: Mapping[str, Due], now: float) -> dict[str, list[float]]:
    """For each truck that is likely to come, its time in each scenario, given that it has not come by `now`."""
    punctuality, slot, arrivals = site.punctuality, site.calendar.slot_seconds, {}
    for place, (name, visit) in enumerate(visits.items()):
        if visit.is_here:
            arrivals[name] = [now + place - len(visits)] * _SCENARIOS
            continue
        past = punctuality.cdf(now - visit.time, slot)
        if punctuality.no_show_share <= _NO_SHOW * (1 - (1 - punctuality.no_show_share) * past):
            delays = (punctuality.quantile(past + (1 - past) * stratum, slot) for stratum in _strata(name))
            arrivals[name] = [max(visit.time + delay, now) for delay in delays]
    return arrivals


@lru_cache(maxsize=4096)
def _strata(name: str) -> list[float]:
    """The middles of equal parts of 0 to 1, in an order that is fixed for each container."""
    return Random(name).sample([(n + 0.5) / _SCENARIOS for n in range(_SCENARIOS)], _SCENARIOS)


def _logistic(value: float) -> float:
    return 1 / (1 + exp(-max(value, -30)))
