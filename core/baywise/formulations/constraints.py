"""The constraints of the four formulations, under the thesis's numbers. Most are common to all."""

from collections.abc import Sequence
from itertools import groupby, product

from baywise.formulations import Formulation
from baywise.formulations.program import Program, total
from baywise.formulations.variables import Grid, Variables
from baywise.yard import Problem, Slot


class Constraints:
    """Writes one formulation's constraints into a program.

    Each method is one family of constraints, and its docstring gives their numbers in the thesis.
    """

    def __init__(self, program: Program, v: Variables, problem: Problem, formulation: Formulation) -> None:
        self.program, self.v, self.problem, self.formulation = program, v, problem, formulation

    def add_all(self) -> None:
        """Add every family that the formulation has."""
        self.start_from_the_snapshot()
        self.update_the_layout()
        self.keep_positions_and_containers_single()
        self.lift_only_from_the_top()
        self.pick_up_once_and_in_time()
        self.forget_what_has_left()
        self.keep_the_limits()
        if self.v.retrieved:
            self.relocate_or_retrieve(self.v.retrieved)
        else:
            self.put_down_what_is_lifted()
        if self.formulation is Formulation.TAS_CRP:
            self.lift_from_where_it_lies()
            self.forbid_swaps()

    def start_from_the_snapshot(self) -> None:
        """(3.8), (3.31), (4.9)"""
        for box, home in enumerate(self.v.homes):
            for position, lies in self.v.lies[0, box].items():
                self.program.equate([(lies, 1)], int(position == home))

    def update_the_layout(self) -> None:
        """(3.9), (3.10), (3.21), (3.22), (3.38), (3.39), (4.10), (4.11)"""
        v = self.v
        for stage, box, position in product(v.stages, v.boxes, v.positions):
            gained = [v.lies[stage, box][position], v.lands[stage, box][position]]
            lost = [grid[stage, box][position] for grid in (v.lifted, v.retrieved) if grid]
            self.program.equate(total([v.lies[stage + 1, box][position], *lost]) + total(gained, -1))

    def keep_positions_and_containers_single(self) -> None:
        """(3.13), (3.14), (3.32), (3.33), (4.12), (4.13)"""
        v = self.v
        for stage in range(len(v.stages) + 1):
            for position in v.positions:
                self.program.require(total(v.lies.in_position(stage, position)), most=1)
            for box in v.boxes:
                self.program.require(total(v.lies.of(stage, box)), most=1)

    def lift_only_from_the_top(self) -> None:
        """(3.5), (3.30), (4.17). It also keeps containers from floating, so it holds after the last stage too."""
        v = self.v
        for stage, position in product(range(len(v.stages) + 1), v.positions):
            if position.tier + 1 < self.problem.bay.max_tiers:
                lifted = v.lifted.in_position(stage, position) if stage in v.stages else []
                above = v.lies.in_position(stage, Slot(position.stack, position.tier + 1))
                self.program.require(total(lifted + above) + total(v.lies.in_position(stage, position), -1), most=0)

    def pick_up_once_and_in_time(self) -> None:
        """(3.12), (3.24), (3.41), (4.6), (4.7); then (3.2), (3.16), (3.34), (4.3), (4.4) as one range of windows."""
        v = self.v
        for box in v.boxes:
            self.program.equate(total(z for stage in v.stages for z in v.leaves(stage, box)), int(box in v.demands))
        for box, demand in v.demands.items():
            first, last = (self.problem.calendar.window_of(end(demand.options)) for end in (min, max))
            self.program.require(v.pickup_window(box), least=first + 1, most=last + 1)
            for stage in v.stages:  # a batch's limits can also cut a window in two
                if first <= v.windows[stage] <= last and v.intervals[stage] not in demand.options:
                    self.program.equate(total(v.leaves(stage, box)))

    def forget_what_has_left(self) -> None:
        """(3.11), (3.23), (3.40), (4.14)"""
        v, stages = self.v, len(self.v.stages)
        for stage, box in product(v.stages, v.boxes):
            later = [lies for after in range(stage + 1, stages + 1) for lies in v.lies.of(after, box)]
            self.program.require(total(later) + total(v.leaves(stage, box), stages), most=stages)

    def keep_the_limits(self) -> None:
        """The limits on moves. They are written out as printed, and not taken from the solver's table."""
        v, rules = self.v, self.problem.rules
        for stages in _runs(v.windows):
            self._limit(v.pickups(stages), rules.max_pickups_per_window)  # (3.3), (3.17), (3.35)
            if self.formulation.moves_one_at_a_time:
                for stage in stages:
                    self._limit(v.moves([stage]), 1)  # (3.4), (3.18)
            else:
                self._limit(v.moves(stages), rules.max_moves_per_window)  # (3.29), (4.19)
        for stages in _runs(v.intervals):
            self._limit(v.pickups(stages), rules.max_pickups_per_interval)  # (4.5)
            self._limit(v.lands.during(stages), rules.max_relocations_per_interval)  # (3.28)
            if v.intervals[stages[0]] not in self.problem.open_intervals:
                self._limit(v.moves(stages), 0)  # (4.8)
        self._limit(v.lands.during(v.stages), rules.max_relocations)  # Figure 4.9

    def relocate_or_retrieve(self, retrieved: Grid) -> None:
        """(3.6), (3.7)"""
        v = self.v
        for stage, box, stack in product(v.stages, v.boxes, v.stacks):
            elsewhere = [lands for position, lands in v.lands[stage, box].items() if position.stack != stack]
            self.program.require(total(elsewhere) + total(v.lifted.in_stack(stage, box, stack), -1), least=0)
        for stage, position in product(v.stages, v.positions):
            grids = retrieved, v.lands, v.lifted
            self._limit([use for grid in grids for use in grid.in_position(stage, position)], 1)

    def put_down_what_is_lifted(self) -> None:
        """On another stack or on its truck: (3.19), (3.20), (3.36), (3.37), (4.15), (4.16)"""
        v = self.v
        for stage, box in product(v.stages, v.boxes):
            self.program.equate(
                total(v.lands.of(stage, box) + v.leaves(stage, box)) + total(v.lifted.of(stage, box), -1)
            )
            for stack in v.stacks:
                self._limit(v.lands.in_stack(stage, box, stack) + v.lifted.in_stack(stage, box, stack), 1)

    def lift_from_where_it_lies(self) -> None:
        """(4.18)"""
        v = self.v
        for stage, box, position in product(v.stages, v.boxes, v.positions):
            self.program.require([(v.lifted[stage, box][position], 1), (v.lies[stage, box][position], -1)], most=0)

    def forbid_swaps(self) -> None:
        """Not in the thesis. Each move takes a turn, and lands on a stack only after that stack's top has gone."""
        v, turns = self.v, len(self.v.stacks)
        for stage in v.stages:
            cleared = [self.program.variable(turns) for _ in v.stacks]
            for box in v.boxes:
                turn = self.program.variable(turns)
                for stack in v.stacks:
                    lead = [(turn, 1), (cleared[stack], -1)]
                    self.program.require(lead + total(v.lifted.in_stack(stage, box, stack), turns), most=turns)
                    self.program.require(lead + total(v.lands.in_stack(stage, box, stack), -turns - 1), least=-turns)

    def _limit(self, variables: list[int], most: int | None) -> None:
        if most is not None:
            self.program.require(total(variables), most=most)


def _runs(keys: Sequence[int]) -> list[list[int]]:
    """The stages, grouped by their window or interval."""
    return [list(stages) for _, stages in groupby(range(len(keys)), keys.__getitem__)]
