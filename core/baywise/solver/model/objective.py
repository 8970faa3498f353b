"""The lexicographic objective as linear sums."""

from dataclasses import dataclass

from baywise.solver.model.long_sums import BASE
from baywise.solver.model.sat import TRUE, Terms, scaled, total
from baywise.solver.model.stays import Stays

_LARGEST_OBJECTIVE = 2**52


@dataclass(frozen=True)
class Merged:
    """Consecutive criteria in one weighted sum, in which each outweighs all those after it."""

    criteria: range
    weights: list[int]
    terms: Terms

    def merge(self, values: list[int]) -> int:
        """The weighted sum, given a value for every criterion."""
        return sum(weight * values[criterion] for criterion, weight in zip(self.criteria, self.weights, strict=True))

    def split(self, merged: int) -> list[int]:
        """The values of the merged criteria in a weighted sum."""
        values = []
        for weight in self.weights:
            value, merged = divmod(merged, weight)
            values.append(value)
        return values


class Objective:
    """A linear sum for each criterion, in `terms`, and an upper bound on it, in `most`.

    A packed cost does not fit CP-SAT's 64 bits. So the criteria are minimised in turn, as many at a time as do fit.
    """

    def __init__(self, stays: Stays, ticks: Terms) -> None:
        instance, costs = stays.instance, stays.instance.costs
        self._sat = stays.sat
        self.terms: list[Terms] = [[] for _ in range(costs.criteria)]
        relocations = [literal for stay in stays.all for literal in (stay.settles, stay.parks)]
        self._add(total(relocations), costs.unpack(costs.relocation))
        self._add(ticks, costs.unpack(costs.per_tick))

        moves = len(stays.all)
        longest = instance.crane_ticks(0, 0, 2 * len(instance.stacks), 0)
        self.most = costs.unpack(instance.unavoidable + moves * (costs.relocation + longest * costs.per_tick))
        for box, prices in instance.prices.items():
            outcomes = {instance.declines[box]: [~stays.picked_up[box]]}
            for stay in stays.chains[box]:
                for step, literal in stay.pickup.items():
                    outcomes.setdefault(prices[step], []).append(literal)
            criteria = [costs.unpack(price) for price in outcomes]
            for literals, values in zip(outcomes.values(), criteria, strict=True):
                self._add(total(literals), values)
            self.most = [most + max(values) for most, *values in zip(self.most, *criteria, strict=True)]
        self._add([(TRUE, 1)], costs.unpack(instance.unavoidable))

    def _add(self, terms: Terms, weights: list[int]) -> None:
        if len(terms) > 1 and max(weights) >= BASE:
            # The last digits of a long sum are settled far sooner by branching on totals than on single moves.
            subtotal = self._sat.integer(0, self._sat.magnitude(terms))
            self._sat.equal([*terms, (subtotal, -1)])
            terms = [(subtotal, 1)]
        for criterion, weight in enumerate(weights):
            if weight:
                self.terms[criterion] += scaled(terms, weight)

    def merged(self, first: int, most: int) -> Merged:
        """Merge as many criteria from `first` on, and before `most`, as CP-SAT's integers hold."""
        stop, span = first + 1, self.most[first] + 1
        while stop < most and span * (self.most[stop] + 1) < _LARGEST_OBJECTIVE // len(self.terms[stop] or [0]):
            span *= self.most[stop] + 1
            stop += 1
        weights = [1]
        for criterion in reversed(range(first + 1, stop)):
            weights.insert(0, weights[0] * (self.most[criterion] + 1))
        terms = [term for n, weight in enumerate(weights, first) for term in scaled(self.terms[n], weight)]
        return Merged(range(first, stop), weights, terms)
