"""One CP-SAT model for a whole group: every bay's relaxation, and the shared limits that link them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from operator import mul

from baywise.blocks.column_generation.loop import LagrangianBound
from baywise.blocks.group import Group, Member, RelaxedPlan
from baywise.blocks.standalone_bound import lexicographic_cuts
from baywise.solver.candidates import CandidateMoves
from baywise.solver.clock import Clock
from baywise.solver.model import long_sums
from baywise.solver.model.relaxation import Relaxation
from baywise.solver.model.sat import PARAMETERS, Sat, Terms, Values, scaled, total, value_of

_LARGEST_SUM = 2**58  # fits CP-SAT's 64-bit integers
_MOST_VARIABLES = 50_000  # a larger model would not be solved, and loading it would overrun time and memory


@dataclass(frozen=True)
class ModelResult:
    finished: bool  # the model was solved to optimality, or proven infeasible
    bound: int  # on the minimised criterion, for all plans within the earlier caps
    relaxed_plans: dict[Member, RelaxedPlan] | None  # None if no solution was found


class JointModel:
    """Minimises the last of the capped criteria, over a relaxation of all plans that keep the caps.

    The model is kept small by reduced-cost fixing. A move is left out if, at the duals of the Lagrangian bound, every
    plan with that move would exceed the last cap. Building it may raise `OutOfTimeError` or `ModelTooLargeError`.
    """

    def __init__(self, group: Group, caps: Sequence[int], lagrangian: LagrangianBound, clock: Clock) -> None:
        self.group, self.caps, self.clock, self.sat = group, caps, clock, Sat(_MOST_VARIABLES)
        self.sat.clock = clock
        gap, pricing = caps[-1] * lagrangian.unit - lagrangian.least, lagrangian.bays
        self.bays = {
            m: _BayModel(m, pricing[m].candidate_moves(gap, clock), len(caps), self.sat, clock) for m in group.movable
        }
        self._idle = group.total((member, member.plan.cost) for member in group.members if member not in self.bays)
        self._add_shared_limits()

    def _add_shared_limits(self) -> None:
        moves: dict[int, list[int]] = defaultdict(list)
        for member, bay in self.bays.items():
            self.clock.check()
            for stay in bay.relaxation.stays.all:
                for resources, exits in ((member.pickup, stay.pickup.items()), (member.relocation, stay.relocations())):
                    for step, literal in exits:
                        for number in resources[step]:
                            moves[number].append(literal)
        for number, literals in moves.items():
            if len(literals) > self.group.room[number]:
                self.sat.at_most(total(literals), self.group.room[number])

    def _criterion_sum(self, index: int) -> Terms:
        """A criterion's sum over the bays, in the group's units."""
        return [term for m, bay in self.bays.items() for term in scaled(bay.terms[index], m.unit_ratio[index])]

    def solve(self, known: int, threads: int) -> ModelResult:
        """Solve the model. `known` is a proven lower bound: a solution that meets it ends the search."""
        for criterion, cap in enumerate(self.caps):
            terms = self._criterion_sum(criterion)
            long_sums.at_most(self.sat, terms, cap - self._idle[criterion])

        def is_least(values: Values) -> bool:
            return _value(terms, values) + self._idle[criterion] <= known

        answer = long_sums.minimise(self.sat, terms, self.clock, {**PARAMETERS, "num_workers": threads}, is_least)
        bound = answer.bound + self._idle[criterion]
        if answer.values is None:
            return ModelResult(answer.finished, cap + 1 if answer.finished else min(bound, cap + 1), None)
        relaxed = {member: bay.relaxed_plan(answer.values) for member, bay in self.bays.items()}
        return ModelResult(answer.finished or is_least(answer.values), bound, relaxed)


class _BayModel:
    """One bay's relaxation, the linear terms of its leading criteria, and the cuts of its standalone bound.

    A relaxed solution can cost less than the standalone bound. Each level therefore has a slack variable, which adds
    the cost that the cuts demand.
    """

    def __init__(self, member: Member, candidates: CandidateMoves, criteria: int, sat: Sat, clock: Clock) -> None:
        self.relaxation = Relaxation(candidates, member.depth, clock, sat=sat)
        objective = self.relaxation.objective
        self.terms: list[Terms] = [[] for _ in range(criteria)]
        self.sizes = [0] * criteria  # an upper bound on the sum of each criterion's terms
        for own, criterion in enumerate(member.own_criteria):
            if criterion < criteria:
                self.terms[criterion] = list(objective.terms[own])
                if own >= member.instance.costs.penalties:
                    self.terms[criterion] += long_sums.integer(sat, member.standalone[criterion] + 1)
                self.sizes[criterion] = sat.magnitude(self.terms[criterion])
        for weights, least in lexicographic_cuts(member.standalone[:criteria]):
            if least and least + sum(map(mul, weights, self.sizes)) < _LARGEST_SUM:
                sat.at_least([t for n, weight in enumerate(weights) for t in scaled(self.terms[n], weight)], least)

    def relaxed_plan(self, values: Values) -> RelaxedPlan:
        solution = self.relaxation.read(values)
        cost = tuple(_value(terms, values) for terms in self.terms)
        return RelaxedPlan(solution.lifts, cost, solution.is_real, solution.in_limbo)


def _value(terms: Terms, values: Values) -> int:
    return sum(value_of(values, variable) * coefficient for variable, coefficient in terms)
