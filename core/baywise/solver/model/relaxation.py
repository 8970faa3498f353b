"""Builds one relaxation from the model's parts, solves it and reads its solution."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from baywise.solver.candidates import CandidateMoves
from baywise.solver.clock import Clock
from baywise.solver.digging import ANYWHERE
from baywise.solver.instance import TRUCK, Lift
from baywise.solver.model import long_sums
from baywise.solver.model.crane import crane_ticks
from baywise.solver.model.objective import Objective
from baywise.solver.model.positions import Positions
from baywise.solver.model.room import add_room_cuts
from baywise.solver.model.sat import Sat, Values, value_of
from baywise.solver.model.stays import Choices, Stays
from baywise.solver.model.timing import add_timing


@dataclass(frozen=True)
class RelaxedSolution:
    """A solution of a relaxation. A lift to a place that the model did not choose goes to `ANYWHERE`."""

    lifts: list[Lift]
    in_limbo: list[int]
    is_real: bool  # the lifts can be carried out as they are


Listener = Callable[[RelaxedSolution], bool]


@dataclass(frozen=True)
class Outcome:
    """What solving a relaxation has shown. It is `finished` if CP-SAT proved an optimum or infeasibility."""

    finished: bool
    bound: int  # no plan costs less
    solution: RelaxedSolution | None  # the best one that costs less than the cutoff


class Relaxation:
    """A CP-SAT model that holds every plan made of the candidate moves, at no more than its true cost.

    Its optimum is therefore a lower bound. If the model has positions and a solution leaves no container in limbo, that
    solution is a real plan.
    """

    def __init__(
        self, candidates: CandidateMoves, depth: Mapping[int, int] | None, clock: Clock, sat: Sat | None = None
    ) -> None:
        """With no `depth`, the model has no positions. Bays that are given the same `sat` share a model."""
        self.stays = Stays(candidates, depth, clock, sat=sat)
        self.costs, self.clock = candidates.instance.costs, clock
        add_timing(self.stays)
        add_room_cuts(self.stays)
        self.positions = None if depth is None else Positions(self.stays)
        ticks = crane_ticks(self.positions) if self.positions and self.costs.per_tick else []
        self.objective = Objective(self.stays, ticks)

    def solve(
        self, bound: int, cutoff: int, criteria: int, parameters: Mapping[str, float], on_solution: Listener
    ) -> Outcome:
        """Minimise the first `criteria` lexicographically, between a known lower `bound` and the `cutoff`.

        `on_solution` sees each better solution, and returns whether to stop.
        """
        sat, costs, objective = self.stays.sat, self.costs, self.objective
        least, most = costs.unpack(bound), costs.unpack(cutoff - 1)
        known: list[int] = []
        while len(known) < criteria - 1 and least[len(known)] == most[len(known)]:
            known.append(least[len(known)])
            long_sums.at_most(sat, objective.terms[len(known) - 1], known[-1])
        values = None
        while len(known) < criteria:
            merged = objective.merged(len(known), criteria if len(known) >= costs.penalties else len(known) + 1)
            if known == most[: len(known)]:
                long_sums.at_most(sat, merged.terms, merged.merge(self._clipped(most, len(known))))
            answer = long_sums.minimise(sat, merged.terms, self.clock, parameters, lambda v: on_solution(self.read(v)))
            if answer.finished and answer.values is None:
                return Outcome(True, cutoff, None)
            values = answer.values or values
            known += merged.split(answer.bound)
            if not answer.finished:
                return Outcome(False, min(costs.pack(known), cutoff), self.read(values) if values else None)
            long_sums.at_most(sat, merged.terms, answer.bound)
        assert values
        return Outcome(True, costs.pack(known), self.read(values))

    def _clipped(self, most: list[int], first: int) -> list[int]:
        """The greatest values that the model's criteria can take without ranking above `most`."""
        for criterion in range(first, len(most)):
            if most[criterion] > self.objective.most[criterion]:
                return most[:criterion] + self.objective.most[criterion:]
        return most

    def read(self, values: Values) -> RelaxedSolution:
        """The solution that these values of the variables stand for."""

        def chosen(choices: Choices) -> int | None:
            return next((key for key, literal in choices.items() if value_of(values, literal)), None)

        timed, in_limbo = [], []
        for chain in self.stays.chains:
            for index, stay in enumerate(chain):
                if not value_of(values, stay.leaves):
                    break
                if stay.in_limbo:
                    in_limbo.append(stay.box)
                to: int | None
                if (step := chosen(stay.pickup)) is not None:
                    to = TRUCK
                elif (step := chosen(stay.settle)) is not None:
                    to = chosen(self.positions.settlers[stay.box].stack) if self.positions else None
                else:
                    step, to = chosen(stay.park), chosen(chain[index + 1].stack)
                assert step is not None
                order = values[stay.moment] if self.positions else step
                timed.append((order, (stay.box, step, ANYWHERE if to is None else to)))
        timed.sort(key=lambda move: move[0])
        return RelaxedSolution([lift for _, lift in timed], in_limbo, is_real=bool(self.positions) and not in_limbo)
