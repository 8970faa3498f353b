"""A problem in the solver's terms: containers are numbers, and time is steps, one for each open interval."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from baywise.solver.capacity import Capacity
from baywise.solver.costs import Costs
from baywise.yard import Handling, Move, Problem, Slot

TRUCK = -1
Lift = tuple[int, int, int]  # container, step, destination stack or TRUCK


class Rank(NamedTuple):
    """How good a plan is: the objective, then the tie-breaks."""

    cost: int
    buried: int  # containers put down above one whose truck may come at any time
    changes: int  # moves that the previous plan did not have, and the other way round
    relocations_after: int  # expected on later days, from the layout that the plan leaves; see `rank`
    visits: int  # steps with a move, if the crane has to travel to the bay for them
    crane_ticks: int


class Instance:
    """A problem as the arrays that the searches read, with the solver's one statement of the rules for a move.

    `accepts` holds the stacking rules, `may_pick_up` and `may_relocate` the order of handling, and `capacity` the
    limits on moves. The replay checks all three with code of its own.

    Handling comes down to lags. With a lag of 1, a container must be on top a step before it makes that kind of move.
    With a lag of 0, it may be uncovered in the same step.
    """

    def __init__(self, problem: Problem) -> None:
        bay, handling = problem.bay, problem.rules.handling
        self.problem, self.costs, self.capacity = problem, Costs(problem), Capacity(problem)
        self.steps = len(problem.open_intervals)
        self.tiers, self.lane = bay.max_tiers, bay.truck_position.stack
        self.limits = [bay.height_limit(stack) for stack in range(len(bay.stacks))]
        self.homes = [position for position, _ in bay.positions()]
        self.containers = [container for _, container in bay.positions()]
        self.numbers = {container.id: number for number, container in enumerate(self.containers)}
        self.stacks = [[self.numbers[container.id] for container in stack.containers] for stack in bay.stacks]
        self._steps_by_interval = {interval: step for step, interval in enumerate(problem.open_intervals)}

        self.relocation_lag = int(handling is Handling.ONE_TIER)
        self.pickup_lags = [int(handling is not Handling.SEQUENCED)] * len(self.containers)
        self.prices: dict[int, dict[int, int]] = {}  # by container and step, for those that can be served
        self.declines = [0] * len(self.containers)
        self.unavoidable = 0  # the cost of the demands that have no option
        for demand in problem.demands:
            box = self.numbers[demand.container_id]
            if not demand.options:
                self.unavoidable += self.costs.pack(demand.decline_penalties)
                continue
            options = sorted(demand.options.items())
            self.prices[box] = {self._steps_by_interval[k]: self.costs.price(option) for k, option in options}
            self.declines[box] = self.costs.pack(demand.decline_penalties)
            if demand.truck_present and handling is Handling.ANY_ORDER:
                self.pickup_lags[box] = 0

        self.destinations = [self._destinations(box) for box in range(len(self.containers))]
        self.clashes = self._clashes()
        self.keep_clear = {self.numbers[name] for name in problem.keep_clear if name in self.numbers}
        self.previous = self.lifts(problem.previous)

    def _destinations(self, box: int) -> list[int]:
        needs, stacks = self.containers[box].needs, self.problem.bay.stacks
        return [index for index, stack in enumerate(stacks) if self.limits[index] and needs <= stack.provides]

    def _clashes(self) -> list[frozenset[int]]:
        """For each container, those that it may not be put above."""
        by_length = {
            length: frozenset(
                number
                for number, other in enumerate(self.containers)
                if other.nothing_on_top or (length and other.length_feet and other.length_feet != length)
            )
            for length in {container.length_feet for container in self.containers}
        }
        return [by_length[container.length_feet] for container in self.containers]

    def accepts(self, stack: int, below: Sequence[int], box: int) -> bool:
        """Whether the stacking rules let a container be put into a stack that holds `below`."""
        return (
            len(below) < self.limits[stack] and stack in self.destinations[box] and self.clashes[box].isdisjoint(below)
        )

    def may_pick_up(self, box: int, disturbed: bool, digging: bool = False) -> bool:
        """Whether the order of handling lets a container on top be picked up now.

        `disturbed` says that its stack has changed in this step, and `digging` that the step has had a relocation.
        """
        return not (self.pickup_lags[box] and (disturbed or digging))

    def may_relocate(self, disturbed: bool) -> bool:
        """Whether the order of handling lets a stack's top be relocated now. `disturbed` is as for `may_pick_up`."""
        return not (self.relocation_lag and disturbed)

    def targets(self, stacks: Sequence[Sequence[int]], origin: int, disturbed: bool) -> list[int]:
        """The stacks to which the top of `origin` may be relocated now, by the stacking and the handling rules."""
        box = stacks[origin][-1]
        reachable = self.destinations[box] if self.may_relocate(disturbed) else ()
        return [to for to in reachable if to != origin and self.accepts(to, stacks[to], box)]

    def crane_ticks(self, stack: int, tier: int, to_stack: int, to_tier: int) -> int:
        """The crane time of a move between two positions."""
        costs = self.costs
        return costs.handling + costs.across * abs(stack - to_stack) + costs.hoist * (2 * self.tiers - tier - to_tier)

    def lifts(self, moves: Iterable[Move]) -> list[Lift]:
        """The moves as lifts, without those whose container, interval or stack this problem does not have."""
        return [
            (self.numbers[move.container_id], self._steps_by_interval[move.interval], to)
            for move in moves
            if move.container_id in self.numbers and move.interval in self._steps_by_interval
            if (to := TRUCK if move.destination is None else move.destination.stack) < len(self.stacks)
        ]

    def moves(self, lifts: Sequence[Lift]) -> tuple[Move, ...]:
        """The lifts as moves, with the positions that follow from their order."""
        positions, heights, moves = list(self.homes), [len(stack) for stack in self.stacks], []
        for box, step, to in lifts:
            origin, destination = positions[box], None
            heights[origin.stack] -= 1
            if to != TRUCK:
                destination = positions[box] = Slot(to, heights[to])
                heights[to] += 1
            moves.append(Move(self.containers[box].id, self.problem.open_intervals[step], origin, destination))
        return tuple(moves)
