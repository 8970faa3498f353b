"""The thesis's Booleans: one for each stage, container, stack and tier."""

from collections.abc import Iterable, Iterator, Sequence
from graphlib import TopologicalSorter

from baywise.formulations import Formulation
from baywise.formulations.program import Program, Terms
from baywise.formulations.scope import stage_intervals
from baywise.yard import Move, Problem, Slot


class Grid:
    """One family of Booleans. Indexing by stage and container gives a Boolean for each position."""

    def __init__(self, program: Program, stages: int, boxes: int, positions: Sequence[Slot]) -> None:
        self.cells = [[{at: program.variable() for at in positions} for _ in range(boxes)] for _ in range(stages)]

    def __getitem__(self, key: tuple[int, int]) -> dict[Slot, int]:
        return self.cells[key[0]][key[1]]

    def of(self, stage: int, box: int) -> list[int]:
        """One container's Booleans in a stage."""
        return list(self.cells[stage][box].values())

    def in_stack(self, stage: int, box: int, stack: int) -> list[int]:
        """One container's Booleans in a stage and a stack."""
        return [variable for position, variable in self.cells[stage][box].items() if position.stack == stack]

    def in_position(self, stage: int, position: Slot) -> list[int]:
        """All containers' Booleans in a stage and a position."""
        return [cell[position] for cell in self.cells[stage]]

    def during(self, stages: Iterable[int]) -> list[int]:
        """All Booleans of these stages."""
        return [variable for stage in stages for cell in self.cells[stage] for variable in cell.values()]


class Variables:
    """A formulation's variables. A stage is the thesis's pair (t, k) or (t, τ), and a box the index of a container."""

    def __init__(self, program: Program, problem: Problem, formulation: Formulation) -> None:
        bay = problem.bay
        self.intervals = stage_intervals(problem, formulation)
        self.windows = [problem.calendar.window_of(interval) for interval in self.intervals]
        self.homes = [position for position, _ in bay.positions()]
        self.names = [container.id for _, container in bay.positions()]
        self.stages, self.boxes = range(len(self.intervals)), range(len(self.names))
        self.stacks = range(len(bay.stacks))
        self.positions = [Slot(stack, tier) for stack in self.stacks for tier in range(bay.max_tiers)]
        self.demands = {self.names.index(d.container_id): d for d in problem.demands if d.options}

        def grid(stages: int = len(self.stages)) -> Grid:
            return Grid(program, stages, len(self.boxes), self.positions)

        self.lies = grid(len(self.stages) + 1)  # u; also after the last stage, where the thesis has none
        self.lifted = grid()  # x; in BRPAS(1), relocations only
        self.lands = grid()  # y
        self.retrieved = grid() if formulation is Formulation.BRPAS_1 else None  # v
        self._leaves = [  # z, or the v that add up to it
            [self.retrieved.of(stage, box) if self.retrieved else [program.variable()] for box in self.boxes]
            for stage in self.stages
        ]

    def leaves(self, stage: int, box: int) -> list[int]:
        """The Booleans whose sum says that a container is picked up in a stage."""
        return self._leaves[stage][box]

    def pickups(self, stages: Iterable[int]) -> list[int]:
        """The Booleans whose sum is the number of pickups in these stages."""
        return [variable for stage in stages for box in self.boxes for variable in self.leaves(stage, box)]

    def moves(self, stages: Sequence[int]) -> list[int]:
        """The Booleans whose sum is the number of moves in these stages."""
        return self.lifted.during(stages) + (self.retrieved.during(stages) if self.retrieved else [])

    def pickup_window(self, box: int, sign: int = 1) -> Terms:
        """λ of (4.1), counted from 1."""
        return [(v, sign * (self.windows[stage] + 1)) for stage in self.stages for v in self.leaves(stage, box)]

    def read_moves(self, values: Sequence[int]) -> Iterator[Move]:
        """The moves of a solution, in working order."""

        def chosen(grid: Grid | None, stage: int, box: int) -> Slot | None:
            return next((position for position, v in grid[stage, box].items() if values[v]), None) if grid else None

        for stage, interval in enumerate(self.intervals):
            moves = [
                Move(self.names[box], interval, origin, chosen(self.lands, stage, box))
                for box in self.boxes
                if (origin := chosen(self.lifted, stage, box) or chosen(self.retrieved, stage, box))
            ]
            yield from (move for move in moves if move.is_pickup)
            yield from _in_working_order([move for move in moves if not move.is_pickup])


def _in_working_order(relocations: Sequence[Move]) -> Iterable[Move]:
    """The relocations of one stage: a stack gives up its top before it takes others, lowest first."""

    def precedes(other: Move, move: Move) -> bool:
        assert move.destination and other.destination
        lands_below = other.destination.stack == move.destination.stack and other.destination < move.destination
        return lands_below or other.origin.stack == move.destination.stack

    return TopologicalSorter(
        {m: [other for other in relocations if precedes(other, m)] for m in relocations}
    ).static_order()
