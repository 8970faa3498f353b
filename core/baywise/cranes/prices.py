"""A price on each slot of a bay's trucks, so that the bay's own solve serves its whole zone."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from baywise.cranes.objective import Goals, Surroundings
from baywise.cranes.traffic import BayCosts, Traffic, Vector
from baywise.yard import Option, Problem

# Each price supposes that all other trucks stay where they are, so a truck leaves its aim only for a clear gain.
_STICKINESS = 0.2  # lifts
_BEYOND_THE_CRANE = 3_600  # seconds, for a slot that it has no time for: more than any digging that this could save
_PART_OF_LIMIT = 0.5  # of one time limit, which the solves of a whole zone share once only prices are left to improve
_MOST_PATIENCE = 1.0  # seconds
_MOST_WORK = 3_000_000  # a bay's trucks times the size of the traffic: about a tenth of a second


class SlotPrices:
    """The marginal costs of one bay's slots, given the slots of all the other trucks in its zone."""

    def __init__(
        self, problem: Problem, goals: Goals, traffic: Traffic, bay: int, slots: Mapping[str, int], zone_bays: int
    ) -> None:
        """`traffic` holds the whole zone's trucks, with this bay's in their `slots`. `bay` is its index there."""
        self.problem, self.goals, self.traffic, self.bay, self.slots = problem, goals, traffic, bay, slots
        self._own, self._zone_bays = BayCosts(problem, goals), zone_bays

    @classmethod
    def of(cls, problem: Problem, around: Surroundings) -> "SlotPrices":
        """For a bay among the slots of its zone."""
        traffic, bays = Traffic(problem, list(around.positions.values()), around.goals.punctuality), around.positions
        wanted = {demand.container_id for demand in problem.demands if demand.options}
        own = {name: k for name, k in around.slots.get(around.bay_id, {}).items() if name in wanted}
        slots = (own if bay_id == around.bay_id else around.slots.get(bay_id, {}) for bay_id in bays)
        traffic.add_all([list(some.values()) for some in slots])
        if around.others:
            traffic.add_others(around.others)
        return cls(
            replace(problem, crane_room=around.room),
            around.goals,
            traffic,
            list(bays).index(around.bay_id),
            own,
            len(bays),
        )

    def seconds(self, name: str) -> Vector:
        """For each interval, the expected crane seconds of giving it to a truck, up to a constant."""
        if (own := self.slots.get(name)) is not None:
            self.traffic.add(self.bay, own, -1)
        costs = self.traffic.costs(self.bay) + self._own.costs(name, self.slots)
        if own is not None:
            self.traffic.add(self.bay, own)
        return costs

    def priced(self) -> Problem:
        """The problem with the prices in its options, and an objective that counts them."""
        problem, demands = self.problem, []
        # In a very large zone, one truck hardly changes the traffic, and taking each out in turn would take seconds.
        common = self.traffic.costs(self.bay) if len(problem.demands) * self.traffic.size > _MOST_WORK else None
        for demand in problem.demands:
            name = demand.container_id
            costs = self.seconds(name) if common is None else common + self._own.costs(name, self.slots)
            if (aim := self.slots.get(demand.container_id)) is not None:
                # No slot is cheaper than the aim, which also keeps the windows' work within the crane's time.
                costs = np.maximum(costs, costs[aim])
                costs[aim] -= _STICKINESS * problem.crane.typical_seconds(problem.bay)
            if problem.crane_room and demand.keeps_limits:
                is_full = np.array(problem.crane_room) < 2 * problem.crane.typical_seconds(problem.bay)
                costs = costs + _BEYOND_THE_CRANE * (is_full & (np.arange(len(is_full)) != aim))
            own = costs[list(demand.options)]
            prices = np.rint(own - own.min()).astype(int).tolist() if demand.options else []
            pairs = zip(demand.options.items(), prices, strict=True)
            options = {k: Option(option.shift, option.penalties, seconds) for (k, option), seconds in pairs}
            demands.append(replace(demand, options=options))
        patience = min(problem.time_limit * _PART_OF_LIMIT / self._zone_bays, _MOST_PATIENCE)
        patience = patience if problem.patience is None else problem.patience
        return replace(problem, demands=tuple(demands), objective=self.goals.objective(problem), patience=patience)
