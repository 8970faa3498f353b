"""A price on each slot of a bay's trucks, so that the bay's own solve serves its whole zone."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from baywise.cranes.objective import Goals, Surroundings
from baywise.cranes.traffic import BayCosts, Traffic, Vector
from baywise.yard import Problem

# Each price supposes that all other trucks stay where they are, so a truck leaves its aim only for a clear gain.
_STICKINESS = 0.2  # lifts
_PART_OF_LIMIT = 0.5  # of one time limit, which the solves of a whole zone share once only prices are left to improve
_MOST_PATIENCE = 1.0  # seconds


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
        for index, bay_id in enumerate(bays):
            for interval in (own if bay_id == around.bay_id else around.slots.get(bay_id, {})).values():
                traffic.add(index, interval)
        return cls(problem, around.goals, traffic, list(bays).index(around.bay_id), own, len(bays))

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
        for demand in problem.demands:
            costs = self.seconds(demand.container_id)
            if (aim := self.slots.get(demand.container_id)) is not None:
                # No slot is cheaper than the aim, which also keeps the windows' work within the crane's time.
                costs = np.maximum(costs, costs[aim])
                costs[aim] -= _STICKINESS * problem.crane.typical_seconds(problem.bay)
            least = min((costs[k] for k in demand.options), default=0.0)
            options = {k: option._replace(seconds=round(costs[k] - least)) for k, option in demand.options.items()}
            demands.append(replace(demand, options=options))
        patience = min(problem.time_limit * _PART_OF_LIMIT / self._zone_bays, _MOST_PATIENCE)
        return replace(problem, demands=tuple(demands), objective=self.goals.objective(problem), patience=patience)
