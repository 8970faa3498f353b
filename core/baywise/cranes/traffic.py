"""The travel, queueing and digging that a zone's slots are expected to cause, in crane seconds."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from baywise.cranes.objective import Goals
from baywise.yard import Problem, Punctuality

Vector = NDArray[np.float64]

_BIN_SECONDS = 900
_QUANTILES = 200
_MOST_EXPONENT = 600.0  # that a float can take

# The weights were fitted on simulated blocks. They also count the trucks' waiting that the crane's work causes.
_TRAVEL_WEIGHT = 1.5
_QUEUE_WEIGHT = 0.35  # times a lift's seconds squared over a bin's seconds, for the square of a bin's trucks
_OFFER_QUEUEING = 6.0  # times that again, since the trucks that have yet to book will crowd the same slots
_BLOCKING_WEIGHT = 2.8  # lifts, for a booked container that is in the way of another when that one's truck comes
_REGULARITY = 1.2  # a gap with no truck is rarer than in a Poisson process, since each truck comes just once


class Traffic:
    """The trucks that come to one zone, as a Poisson process for each bay.

    The day is cut into bins of about a quarter of an hour. A truck's slot spreads its arrival over the bins, as the
    punctuality says. The crane goes from each truck to the next. One more truck therefore adds its expected insertion
    cost: the trips from the truck before it and to the truck after it, less the trip between those two. Queueing grows
    with the square of a bin's trucks.

    Slots that bring a bay's trucks together, and its neighbours' next, are therefore cheap, and crowded ones are dear.
    """

    def __init__(self, problem: Problem, positions: Sequence[float], punctuality: Punctuality) -> None:
        """`problem` is that of any bay of the zone. Bays are known by their indexes in `positions`."""
        calendar, crane = problem.calendar, problem.crane
        half_slot = calendar.slot_seconds / 2
        halves = max(round(_BIN_SECONDS / half_slot), 1)
        self._spread = _spread(punctuality, calendar.slot_seconds, calendar.intervals, halves)
        gaps = np.abs(np.subtract.outer(positions, positions))
        self._trips = np.where(gaps > 0, crane.gantry_start_seconds + crane.gantry_seconds_per_position * gaps, 0.0)
        self._queueing = _QUEUE_WEIGHT * crane.typical_seconds(problem.bay) ** 2 / (halves * half_slot)
        self._arrivals = np.zeros((len(positions), self._spread.shape[1]))  # by bay and bin
        self._trucks = np.zeros(self._spread.shape[1])
        self._others = np.zeros(self._spread.shape[1])

    def add(self, bay: int, interval: int, trucks: int = 1) -> None:
        """Books a truck, or with -1 takes one out."""
        share = trucks * self._spread[interval]
        self._trucks += share
        self._arrivals[bay] += share

    def add_all(self, slots: Sequence[Sequence[int]]) -> None:
        """Books the trucks of every bay, given their intervals."""
        counts = [np.bincount(np.array(some, dtype=np.intp), minlength=len(self._spread)) for some in slots]
        arrivals = np.array(counts, dtype=np.float64) @ self._spread
        self._arrivals += arrivals
        self._trucks += arrivals.sum(axis=0)

    def add_others(self, vehicles: Sequence[float]) -> None:
        """Books vehicles that queue for the crane but come for no known bay, given their number in each interval."""
        self._others += np.array(vehicles) @ self._spread

    def queueing(self) -> Vector:
        """For each interval, the price of the queue in an offer, beyond what `costs` has of it."""
        return self._spread @ (2 * _OFFER_QUEUEING * self._queueing * (self._trucks + self._others))

    @property
    def size(self) -> int:
        """A measure of the work that one call of `costs` takes."""
        return self._arrivals.size + self._spread.size // 20

    def gantry_seconds(self, bay: int) -> Vector:
        """For each interval, the travel that one more truck at a bay would add."""
        return self._spread @ self._insertion(bay)

    def costs(self, bay: int) -> Vector:
        """For each interval, the weighted travel and queueing that one more truck at a bay would add."""
        queueing = 2 * self._queueing * (self._trucks + self._others)
        return self._spread @ (_TRAVEL_WEIGHT * self._insertion(bay) + queueing)

    def _insertion(self, bay: int) -> Vector:
        """The insertion cost in each bin, as the mean of those at its two edges."""
        trucks = np.maximum(self._trucks, 1e-9)
        rates = trucks * min(_REGULARITY, _MOST_EXPONENT / trucks.sum())
        by_end = rates.cumsum()
        growth_end, growth_start = np.exp(by_end), np.exp(by_end - rates)
        # The chance that a bin has a truck, and that its last one (or its first) is at each bay.
        outermost = self._arrivals * (-np.expm1(-rates) / trucks)
        # At each edge, the chance that the truck before it, or after it, is at each bay: no truck may come in between.
        before, after = np.zeros((2, len(self._trips), len(trucks) + 1))
        before[:, 1:] = (outermost * growth_end).cumsum(axis=1) / growth_end
        after[:, :-1] = (outermost / growth_start)[:, ::-1].cumsum(axis=1)[:, ::-1] * growth_start
        edges = self._trips[bay] @ (before + after) - np.einsum("be,be->e", before, self._trips @ after)
        return np.asarray((edges[:-1] + edges[1:]) / 2)


class BayCosts:
    """What the slots of one bay's trucks cost within that bay: their shift or waiting, and blocking one another."""

    def __init__(self, problem: Problem, goals: Goals) -> None:
        calendar = problem.calendar
        self._intervals = calendar.intervals
        self._in_time = _comes_first(goals.punctuality, calendar.slot_seconds, calendar.intervals)
        self._blocking = _BLOCKING_WEIGHT * problem.crane.typical_seconds(problem.bay)
        self._own: dict[str, Vector] = {}
        for demand in problem.demands:
            # For a truck that is here or on its way, the option's shift is its waiting, which counts in full.
            price = goals.shift_seconds if demand.keeps_limits else calendar.window.total_seconds()
            self._own[demand.container_id] = own = np.zeros(calendar.intervals)
            own[list(demand.options)] = [price * float(option.shift) for option in demand.options.values()]
        piles = [[c.id for c in stack.containers if c.id in self._own] for stack in problem.bay.stacks]
        self._piles = {name: pile for pile in piles for name in pile}

    def costs(self, name: str, slots: Mapping[str, int]) -> Vector:
        """For each interval, the cost of giving it to one truck while the others keep their `slots`."""
        pile = [other for other in self._piles[name] if other == name or other in slots]
        if len(pile) == 1:
            return self._own[name]
        place, count, first = pile.index(name), self._intervals, self._in_time
        clear = np.ones(count)  # the chance that a container leaves before all the booked ones below it
        for below in pile[:place]:
            clear *= first[count - slots[below] : 2 * count - slots[below]]
        for height, above in enumerate(pile[place + 1 :], place + 1):
            gap = count + slots[above]
            others = np.prod([first[gap - slots[below]] for below in pile[:height] if below != name])
            clear += others * first[gap : slots[above] : -1]
        return self._own[name] - self._blocking * clear


@lru_cache(maxsize=4)
def _spread(punctuality: Punctuality, slot: float, intervals: int, halves: int) -> Vector:
    """For each interval and bin, the chance that a truck with that slot comes then.

    A bin is `halves` half slots long. The first and the last bin also take the trucks that come outside the calendar.
    """
    count = 2 * intervals
    cdf = np.array([punctuality.cdf(gap * slot / 2, slot) for gap in range(-count, count)])
    edges = np.arange(halves, count, halves) - 2 * np.arange(intervals)[:, None]
    return (1 - punctuality.no_show_share) * np.diff(cdf[edges + count], prepend=0.0, append=1.0)


@lru_cache(maxsize=4)
def _comes_first(punctuality: Punctuality, slot: float, intervals: int) -> Vector:
    """At index `intervals` + gap, the chance that a truck comes before one whose slot is `gap` intervals earlier."""
    delays = np.array([punctuality.quantile((n + 0.5) / _QUANTILES, slot) for n in range(_QUANTILES)])
    leads = np.sort(np.subtract.outer(delays, delays), axis=None)
    gaps = np.arange(-intervals, intervals + 1) * slot
    return 1 - (np.searchsorted(leads, gaps, "left") + np.searchsorted(leads, gaps, "right")) / (2 * leads.size)
