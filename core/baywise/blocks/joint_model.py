"""The bays' relaxations in one CP-SAT model, with the limits that they share."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from operator import mul

from baywise.blocks.column_generation.loop import Prices
from baywise.blocks.group import Group, Member, Outline
from baywise.blocks.standalone_bound import floor_cuts
from baywise.solver.clock import Clock
from baywise.solver.model.relaxation import Relaxation
from baywise.solver.model.sat import PARAMETERS, Sat, Terms, Values, scaled, total, value_of
from baywise.solver.openings import Openings

_LARGEST_SUM = 2**58


@dataclass(frozen=True)
class Finding:
    finished: bool
    bound: int
    outlines: dict[Member, Outline] | None


class JointModel:
    """Holds all plans that keep the ceilings of the first fields, the last of which it minimises.

    The prices rule out every move that would take the bays past that last ceiling.
    """

    def __init__(self, group: Group, ceilings: Sequence[int], prices: Prices, clock: Clock) -> None:
        self.group, self.ceilings, self.clock, self.sat = group, ceilings, clock, Sat()
        gap = ceilings[-1] * prices.unit - prices.least
        self.bays = {m: _Bay(m, prices.bays[m].openings(gap), len(ceilings), self.sat, clock) for m in group.movable}
        self._idle = group.total((member, member.work.cost) for member in group.members if member not in self.bays)
        self._keep_accounts()

    def _keep_accounts(self) -> None:
        moves: dict[int, list[int]] = defaultdict(list)
        for member, bay in self.bays.items():
            for stay in bay.relaxation.stays.all:
                for accounts, exits in ((member.pickup, stay.pickup.items()), (member.relocation, stay.relocations())):
                    for step, literal in exits:
                        for number in accounts[step]:
                            moves[number].append(literal)
        for number, literals in moves.items():
            if len(literals) > self.group.room[number]:
                self.sat.at_most(total(literals), self.group.room[number])

    def _field(self, place: int) -> tuple[Terms, int]:
        """A field's sum over the bays, and its unit. Where CP-SAT's integers are too short, it is rounded down."""
        size = sum(member.worth[place] * bay.sizes[place] for member, bay in self.bays.items())
        unit = size // _LARGEST_SUM + 1
        return [term for m, bay in self.bays.items() for term in scaled(bay.terms[place], m.worth[place] // unit)], unit

    def solve(self, known: int, threads: int) -> Finding:
        """`known` is a bound that holds already."""
        for place, ceiling in enumerate(self.ceilings):
            terms, unit = self._field(place)
            self.sat.at_most(terms, (ceiling - self._idle[place]) // unit)

        def is_least(values: Values) -> bool:
            return _value(terms, values) * unit + self._idle[place] <= known

        answer = self.sat.minimise(terms, self.clock, {**PARAMETERS, "num_workers": threads}, is_least)
        if answer.values is None:
            bound = ceiling + 1 if answer.finished else min(answer.bound * unit + self._idle[place], ceiling + 1)
            return Finding(answer.finished, bound, None)
        outlines = {member: bay.outline(answer.values) for member, bay in self.bays.items()}
        return Finding(answer.finished or is_least(answer.values), answer.bound * unit + self._idle[place], outlines)


class _Bay:
    """One bay's relaxation, and its first fields as sums that rank no lower than its floor."""

    def __init__(self, member: Member, openings: Openings, fields: int, sat: Sat, clock: Clock) -> None:
        self.relaxation = Relaxation(openings, member.depth, clock, sat=sat)
        objective = self.relaxation.objective
        self.terms: list[Terms] = [[] for _ in range(fields)]
        self.sizes = [0] * fields  # no sum of its terms is greater
        for own, place in enumerate(member.places):
            if place < fields:
                self.terms[place] = list(objective.terms[own])
                if own >= member.instance.costs.penalties:
                    # What a real plan costs beyond the relaxation, as far as the floor can tell.
                    self.terms[place].append((sat.integer(0, member.floor[place] + 1), 1))
                self.sizes[place] = (objective.most[own] + 1) * len(self.terms[place])
        for weights, least in floor_cuts(member.floor[:fields]):
            if least and sum(map(mul, weights, self.sizes)) < _LARGEST_SUM:
                sat.at_least(
                    [term for n, weight in enumerate(weights) for term in scaled(self.terms[n], weight)], least
                )

    def outline(self, values: Values) -> Outline:
        sketch = self.relaxation.read(values)
        cost = tuple(_value(terms, values) for terms in self.terms)
        return Outline(sketch.lifts, cost, sketch.is_real, sketch.in_limbo)


def _value(terms: Terms, values: Values) -> int:
    return sum(value_of(values, variable) * coefficient for variable, coefficient in terms)
