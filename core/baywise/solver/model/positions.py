"""The constraints on where containers lie, and on the order of moves within a step."""

from dataclasses import dataclass
from itertools import combinations, pairwise, permutations

from baywise.solver.model.sat import FALSE, TRUE, scaled, total
from baywise.solver.model.stays import Choices, Stay, Stays


@dataclass(eq=False)
class Settler:
    """A container that may be moved to a position for good."""

    box: int
    stack: Choices
    moment: int


class Positions:
    """Gives a position to every stay that is not in limbo. Without limbo these constraints are exact.

    Each move gets a moment: an integer that orders it first by its step, and then by its place within the step. A
    parked stay chooses a stack and what lies under it. A settler, which is a container that moves for the last time and
    stays in the bay, chooses only a stack: the order of settlers in a stack changes no cost.
    """

    def __init__(self, stays: Stays) -> None:
        self.stays, self.sat, self.instance = stays, stays.sat, stays.instance
        self.places = 1 + sum(stay.leaves != FALSE for stay in stays.all)  # in a step
        self.last_moment = self.instance.steps * self.places
        self.settlers: dict[int, Settler] = {}
        self.cleared: list[int] = []  # the moment by which each stack has lost all that it loses
        self.filled: dict[tuple[int, int], int] = {}  # whether a settler ends the day in a position
        for rule in (
            self._order_moves,
            self._choose_last_stacks,
            self._settle_on_cleared_stacks,
            self._clear_stacks_in_order,
            self._fill_from_the_bottom,
            self._choose_parking_stacks,
            self._nest_parked_stays,
            self._park_above_settlers,
            self._keep_heights,
        ):
            rule()

    def _order_moves(self) -> None:
        """Pickups that must work in any order share place 0 of their step; every other move has a later place."""
        sat, instance = self.sat, self.instance
        for stay in self.stays.all:
            if stay.leaves == FALSE:
                continue
            start = [(literal, -step * self.places) for step, literal in stay.exits()]
            first = list(stay.pickup.values()) if instance.pickup_lags[stay.box] else []
            stay.moment = stay.ready = sat.integer(0, self.last_moment)
            place, placed = [(stay.moment, 1), *start], [(stay.leaves, 1), *total(first, -1)]
            sat.at_least([*place, *scaled(placed, -1)], 0)
            sat.at_most([*place, *scaled(placed, 1 - self.places)], 0)
            if instance.relocation_lag:
                stay.ready = sat.integer(0, self.last_moment)
                sat.equal([(stay.ready, 1), *start])
        if not instance.relocation_lag:  # else the steps alone say it all
            for stack in instance.stacks:
                for low, high in pairwise(self.stays.first[box] for box in stack):
                    sat.before(high.moment, low.ready, low.leaves)
            for stay in self.stays.all:
                if stay.previous:
                    sat.before(stay.arrival, stay.ready, stay.entered)

    def _choose_last_stacks(self) -> None:
        sat = self.sat
        for box, chain in enumerate(self.stays.chains):
            if not (endings := [stay for stay in chain if stay.settle]):
                continue
            home = self.instance.homes[box].stack
            stacks = [stack for stack in self.instance.destinations[box] if stack != home or chain[0].park]
            settler = Settler(box, {stack: sat.boolean() for stack in stacks}, endings[0].moment)
            sat.equal([*total(settler.stack.values()), *total((stay.settles for stay in endings), -1)])
            if home in settler.stack:
                sat.clause(~settler.stack[home], chain[0].parks)
            if len(endings) > 1:
                settler.moment = sat.integer(0, self.last_moment)
                for stay in endings:
                    sat.equal([(settler.moment, 1), (stay.moment, -1)], 0, [stay.settles])
            self.settlers[box] = settler

    def _settle_on_cleared_stacks(self) -> None:
        """A settler comes after all that leaves its stack has left. Whatever it may not lie on must leave."""
        sat, clashes = self.sat, self.instance.clashes
        for stack, boxes in enumerate(self.instance.stacks):
            self.cleared.append(cleared := sat.integer(-1, self.last_moment))
            for stay in (self.stays.first[box] for box in boxes):
                sat.at_least([(cleared, 1), (stay.moment, -1)], 0, [stay.leaves])
                if stay.leaves == TRUE:
                    break
            for settler in self._settlers_for(stack):
                sat.before(cleared, settler.moment, settler.stack[stack])
                for box in sorted(clashes[settler.box].intersection(boxes)):
                    sat.clause(~settler.stack[stack], self.stays.first[box].leaves)
        for one, other in permutations(self.settlers.values(), 2):
            if other.box in clashes[one.box]:
                for stack in one.stack.keys() & other.stack.keys():
                    sat.before(one.moment, other.moment, one.stack[stack], other.stack[stack])

    def _clear_stacks_in_order(self) -> None:
        """A container that settles at once goes to a stack that was cleared before its own. That order has no cycle.

        It can lie only on containers that stay, so its new stack is cleared by then, while its own is still being dug.
        """
        sat, homes = self.sat, self.instance.homes
        direct = [settler for settler in self.settlers.values() if self.stays.first[settler.box].settle]
        stacks = sorted({homes[settler.box].stack for settler in direct})
        sooner = {}
        for one, other in combinations(stacks, 2):
            sooner[one, other] = sat.boolean()
            sooner[other, one] = ~sooner[one, other]
        for (one, other), literal in sooner.items():
            sat.at_most([(self.cleared[one], 1), (self.cleared[other], -1)], 0, [literal])
        for a, b, c in combinations(stacks, 3):
            sat.clause(sooner[a, b], sooner[b, c], sooner[c, a])
            sat.clause(sooner[b, a], sooner[c, b], sooner[a, c])
        for settler in direct:
            home = homes[settler.box].stack
            for stack, chosen in settler.stack.items():
                if (stack, home) in sooner:
                    sat.clause(~chosen, self.stays.first[settler.box].parks, sooner[stack, home])

    def _fill_from_the_bottom(self) -> None:
        """Settlers take the tiers right above the containers that never leave, up to the height limit."""
        sat = self.sat
        for stack, boxes in enumerate(self.instance.stacks):
            if not (settlers := self._settlers_for(stack)):
                continue
            kept = [~self.stays.first[box].leaves for box in boxes] + [FALSE] * self.instance.tiers
            tiers = [tier for tier in range(self.instance.limits[stack]) if kept[tier] != TRUE]
            for tier in tiers:
                filled = self.filled[stack, tier] = sat.boolean()
                sat.clause(~filled, ~kept[tier])
                if tier:
                    sat.clause(~filled, kept[tier - 1], self.filled.get((stack, tier - 1), FALSE))
            arrivals = total((settler.stack[stack] for settler in settlers), -1)
            sat.equal([*total(self.filled[stack, tier] for tier in tiers), *arrivals])
            for settler in settlers:
                # Implied, but without it the linear relaxation spreads one settler over all tiers, high ones included.
                if tiers and kept[tiers[0]] == FALSE:
                    sat.clause(~settler.stack[stack], self.filled[stack, tiers[0]])

    def _choose_parking_stacks(self) -> None:
        """A parked stay chooses a stack, and how many of the stack's first containers are still there."""
        sat = self.sat
        for stay in self.stays.placed:
            assert stay.previous
            for stack in self.instance.destinations[stay.box]:
                if stay.previous.previous or stack != self.instance.homes[stay.box].stack:
                    stay.stack[stack] = sat.one_of(self._bases(stay, stack))
            sat.exactly_one([*stay.stack.values(), ~stay.entered])
            settler = self.settlers.get(stay.box)
            for stack, chosen in stay.stack.items():
                sat.clause(~chosen, ~stay.previous.stack.get(stack, FALSE))
                if settler:
                    sat.clause(~chosen, ~stay.settles, ~settler.stack.get(stack, FALSE))

    def _bases(self, stay: Stay, stack: int) -> list[int]:
        sat, boxes, bases = self.sat, self.instance.stacks[stack], []
        assert stay.previous
        for height in range(min(len(boxes) + 1, self.instance.limits[stack])):
            below = self.stays.first[boxes[height - 1]] if height else None
            if below and (below.box == stay.box or below.box in self.instance.clashes[stay.box]):
                break
            gone = self.stays.first[boxes[height]] if height < len(boxes) else None
            if gone and min((step for step, _ in gone.exits()), default=self.instance.steps) > max(stay.previous.park):
                continue
            base = sat.boolean()
            bases.append(base)
            stay.tier.append((base, height))
            if gone:
                sat.clause(~base, gone.leaves)
                if gone is not stay.previous:
                    sat.before(gone.moment, stay.arrival, base)
            if below:
                sat.before(stay.moment, below.ready, base, below.leaves)
        return bases

    def _nest_parked_stays(self) -> None:
        """Two parked stays in one stack lie one above the other, or apart in time."""
        sat = self.sat
        for one, other in combinations(self.stays.placed, 2):
            if one.box == other.box:
                continue
            ways = []
            for high, low in ((one, other), (other, one)):
                ways.append(after := sat.boolean())
                sat.before(low.moment, high.arrival, after)
                if low.box not in self.instance.clashes[high.box]:
                    ways.append(above := self._above(high, low.stack))
                    sat.before(low.arrival, high.arrival, above)
                    sat.before(high.moment, low.ready, above)
            self._unless_in_other_stacks(one.stack, other.stack, ways)

    def _park_above_settlers(self) -> None:
        """A settler in the stack of a parked stay either lies under that stay, or comes after it has ended."""
        sat = self.sat
        for stay in self.stays.placed:
            for settler in self.settlers.values():
                if settler.box == stay.box:
                    continue
                ways = [sat.boolean()]
                sat.before(stay.moment, settler.moment, ways[0])
                if settler.box not in self.instance.clashes[stay.box]:
                    ways.append(above := self._above(stay, settler.stack))
                    sat.before(settler.moment, stay.arrival, above)
                self._unless_in_other_stacks(stay.stack, settler.stack, ways)

    def _keep_heights(self) -> None:
        for stay in self.stays.placed:
            limits = [(chosen, 1 - self.instance.limits[stack]) for stack, chosen in stay.stack.items()]
            self.sat.at_most([*stay.tier, *limits], 0)

    def _above(self, high: Stay, low: Choices) -> int:
        """A literal for lying above a container in the same stack, which raises the stay by a tier."""
        above = self.sat.boolean()
        high.tier.append((above, 1))
        self.sat.clause(~above, high.entered)
        for stack, chosen in high.stack.items():
            self.sat.clause(~above, ~chosen, low.get(stack, FALSE))
        return above

    def _unless_in_other_stacks(self, one: Choices, other: Choices, ways: list[int]) -> None:
        for stack in one.keys() & other.keys():
            self.sat.clause(~one[stack], ~other[stack], *ways)

    def _settlers_for(self, stack: int) -> list[Settler]:
        return [settler for settler in self.settlers.values() if stack in settler.stack]
