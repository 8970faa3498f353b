"""The pricing problem: the cheapest column of each stack, when moves pay the duals of the rows that they draw on."""

from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from operator import add, mul
from typing import Self

from baywise.blocks.group import Member
from baywise.solver.candidates import CandidateMoves
from baywise.solver.capacity import fits
from baywise.solver.chains import Chains, Duals, Exit, Row
from baywise.solver.clock import Clock

_DUAL_BITS = 128  # headroom for the size of duals and for their sums, so that no real cost reaches "infinite"


class PricingProblem:
    """The pricing problems of one bay's stacks, solved as shortest paths by the solver's `Chains`.

    The pricing cost is the sum of the criteria times `weights`, plus the duals. `Chains` minimises a single integer, so
    this class gives it a copy of the instance in which every cost is `(pricing cost << shift) + packed cost`. The bay's
    own packed cost thus only breaks ties. `unavoidable` is the pricing cost that no plan avoids.
    """

    def __init__(self, member: Member, weights: Sequence[int], one: int) -> None:
        """`one` is the pricing cost that a dual of 1 stands for."""
        self.member, self.weights = member, weights
        own, self._known = member.instance, dict[int, int]()
        self.shift = own.costs.infinite.bit_length()
        instance, costs = copy(own), copy(own.costs)
        costs.relocation, costs.per_tick = self._weighted(costs.relocation), self._weighted(costs.per_tick)
        costs.infinite = 1 << self.shift + max(max(weights).bit_length() + self.shift, one.bit_length()) + _DUAL_BITS
        instance.costs, instance.unavoidable = costs, self._weighted(own.unavoidable)
        instance.declines = [self._weighted(cost) for cost in own.declines]
        instance.prices = {box: {k: self._weighted(cost) for k, cost in row.items()} for box, row in own.prices.items()}
        self.chains, self.unavoidable = Chains(instance), instance.unavoidable >> self.shift

    def _weighted(self, cost: int) -> int:
        """A packed cost with its weighted sum in the bits above it."""
        if cost not in self._known:
            self._known[cost] = (sum(map(mul, self.weights, self.member.vector_of(cost))) << self.shift) + cost
        return self._known[cost]

    def with_duals(self, room: list[int], resources: Mapping[int, int], quotas: Mapping[int, int]) -> Self:
        """A copy in which each move also pays the duals of the shared `resources` and the `quotas` that it draws on.

        A move is forbidden where one of them has no room at all.
        """
        member, capacity = self.member, self.member.instance.capacity

        def prices(by_step: list[tuple[int, ...]], left: list[int], duals: Mapping[int, int]) -> Iterator[int]:
            known = {
                drawn: sum([duals.get(n, 0) for n in drawn]) << self.shift
                if fits(left, drawn)
                else self.chains.infinite
                for drawn in set(by_step)
            }
            return map(known.__getitem__, by_step)

        def row(shared: list[tuple[int, ...]], own: list[tuple[int, ...]]) -> Row:
            return list(map(add, prices(shared, room, resources), prices(own, capacity.room, quotas)))

        twin = copy(self)
        twin.chains = copy(self.chains)
        twin.chains.open = Duals(row(member.pickup, capacity.pickup), row(member.relocation, capacity.relocation))
        return twin

    def cheapest(self, chain: int) -> tuple[int, tuple[Exit, ...]]:
        """The least pricing cost of one subproblem, and the exits of its best column, top first."""
        chains = self.chains
        links = chains.links(chains.wanted[chain], chains.open)
        exits: list[Exit] = []
        uncovered: int | None = None
        for link in reversed(links):
            stuck = exits and uncovered is None
            exits.append(leaving := Exit(link.box, None, None) if stuck else chains.exit(link, uncovered))
            uncovered = leaving.pickup if leaving.relocation is None else leaving.relocation
        return chains.least(links[-1]) >> self.shift, tuple(exits)

    def candidate_moves(self, gap: int, clock: Clock) -> CandidateMoves:
        """Reduced-cost fixing: the moves of all plans whose pricing cost is at most `gap` above the bay's least."""
        least = self.unavoidable
        for chain in range(len(self.chains.wanted)):
            clock.check()
            least += self.cheapest(chain)[0]
        candidates = CandidateMoves(self.chains, least + gap + 1 << self.shift, clock)
        candidates.instance = self.member.instance  # the model needs the true costs, without the duals
        return candidates
