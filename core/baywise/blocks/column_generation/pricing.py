"""A bay's cheapest way through the day when the limits are not rules but tolls on the moves that draw on them."""

from collections.abc import Mapping, Sequence
from copy import copy
from operator import mul

from baywise.blocks.group import Member
from baywise.solver.capacity import fits
from baywise.solver.chains import Chains, Exit, Row, Tolls
from baywise.solver.openings import Openings

_TOLL_BITS = 128  # beyond the greatest weight


class Tolled:
    """The bay's chains with a weighted sum of the fields, plus tolls, put in front of every cost.

    The bay's own cost stays behind it, and breaks the ties.
    """

    def __init__(self, member: Member, weights: Sequence[int]) -> None:
        self.member, self.weights = member, weights
        own, self._known = member.instance, dict[int, int]()
        self.shift = own.costs.infinite.bit_length()
        instance, costs = copy(own), copy(own.costs)
        costs.relocation, costs.beat = self._weighed(costs.relocation), self._weighed(costs.beat)
        costs.infinite = 1 << self.shift + max(max(weights).bit_length(), _TOLL_BITS) + _TOLL_BITS
        instance.costs, instance.unavoidable = costs, self._weighed(own.unavoidable)
        instance.declines = [self._weighed(cost) for cost in own.declines]
        instance.prices = {box: {k: self._weighed(cost) for k, cost in row.items()} for box, row in own.prices.items()}
        self.chains = Chains(instance)

    def _weighed(self, cost: int) -> int:
        if cost not in self._known:
            self._known[cost] = (sum(map(mul, self.weights, self.member.spread(cost))) << self.shift) + cost
        return self._known[cost]

    def charged(self, room: list[int], accounts: Sequence[int], quotas: Mapping[int, int]) -> "Tolled":
        """With tolls on the shared accounts and on the bay's own quotas. An account with no room is barred."""
        member, capacity = self.member, self.member.instance.capacity

        def row(shared: list[tuple[int, ...]], own: list[tuple[int, ...]]) -> Row:
            return [
                sum([*(accounts[n] for n in drawn), *(quotas.get(n, 0) for n in mine)]) << self.shift
                if fits(room, drawn) and fits(capacity.room, mine)
                else self.chains.infinite
                for drawn, mine in zip(shared, own, strict=True)
            ]

        twin = copy(self)
        twin.chains = copy(self.chains)
        twin.chains.open = Tolls(row(member.pickup, capacity.pickup), row(member.relocation, capacity.relocation))
        return twin

    @property
    def unavoidable(self) -> int:
        return self.chains.instance.unavoidable >> self.shift

    def cheapest(self, chain: int) -> tuple[int, tuple[Exit, ...]]:
        """The least that one of the wanted chains costs, and how."""
        chains = self.chains
        links = chains.links(chains.wanted[chain], chains.open)
        exits: list[Exit] = []
        uncovered: int | None = None
        for link in reversed(links):
            stuck = exits and uncovered is None
            exits.append(way := Exit(link.box, None, None) if stuck else chains.exit(link, uncovered))
            uncovered = way.pickup if way.relocation is None else way.relocation
        return chains.least(links[-1]) >> self.shift, tuple(exits)

    def openings(self, gap: int) -> Openings:
        """The moves of all plans that cost at most `gap` more than the cheapest."""
        least = self.unavoidable + sum(self.cheapest(chain)[0] for chain in range(len(self.chains.wanted)))
        openings = Openings(self.chains, least + gap + 1 << self.shift)
        openings.instance = self.member.instance  # the model prices its moves without tolls
        return openings
