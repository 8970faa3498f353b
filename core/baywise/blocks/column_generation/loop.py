"""Tolls at which the bays, each planning for itself, would just keep the limits: a bound, and a timetable near it.

This is column generation. The linear program only proposes tolls. The bound is worked out from them in whole numbers,
and holds whatever they are, so rounding cannot make it wrong.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import lcm
from operator import mul

from baywise.blocks.column_generation.dive import Dive
from baywise.blocks.column_generation.master import TOLERANCE, BayRows, Program
from baywise.blocks.column_generation.pricing import Tolled
from baywise.blocks.group import Group, Member, Outline
from baywise.solver.chains import Exit
from baywise.solver.clock import Clock
from baywise.solver.instance import TRUCK, Lift

_PRECISION = 2**40
_CLOSE_ENOUGH = 1e-5  # the gap between the program and the bound, as a part of the value


@dataclass(frozen=True)
class Prices:
    """With these tolls, a field is at least `least / unit`, plus what each bay pays above its cheapest."""

    bays: dict[Member, Tolled]
    least: int
    unit: int

    @property
    def bound(self) -> int:
        return max(-(-self.least // self.unit), 0)


class Market:
    def __init__(self, group: Group) -> None:
        self.group, self.program = group, Program(group)
        self._common = lcm(*self.program.scales)
        self._tolled: dict[Member, Tolled] = {}
        self._ceilings: Sequence[int] = ()
        for bay in self.program.bays:
            for choice in bay.choices:
                bay.add(choice, _exits(bay.member.chains.wanted[choice.chain], []))

    def prices(self, ceilings: Sequence[int], clock: Clock) -> Prices:
        """For the field after those that have ceilings."""
        self._aim(ceilings)
        prices = self._shop(tolls=False)
        while (value := self.program.solve(clock)) is not None:
            columns = self.program.solver.NumVariables()
            prices = max(prices, self._shop(), key=lambda found: found.least)
            reached = prices.bound >= value * (1 - _CLOSE_ENOUGH) - TOLERANCE
            if reached or columns == self.program.solver.NumVariables():
                break
        return prices

    def outlines(self, clock: Clock) -> dict[Member, Outline]:
        """From the last prices to one way for each stack, within all limits."""
        return Dive(self.group, self.program, lambda: self._shop(bound=False)).run(clock)

    def _aim(self, ceilings: Sequence[int]) -> None:
        self._ceilings = ceilings
        self.program.aim(ceilings)
        for bay in self.program.bays:
            for choice in bay.choices:
                bay.add(choice, _exits(bay.member.chains.wanted[choice.chain], bay.member.work.lifts))

    def _shop(self, *, tolls: bool = True, bound: bool = True) -> Prices:
        """Let every stack find its cheapest way at the program's duals, and add those that would improve it."""
        program, group, place = self.program, self.group, len(self._ceilings)
        one = _PRECISION * self._common

        def whole(dual: float) -> int:
            return max(round(dual * _PRECISION), 0) * self._common

        earlier = [whole(-row.dual_value()) if tolls else 0 for row in program.totals[:place]]
        weights = [weight // scale for weight, scale in zip([*earlier, one], program.scales, strict=False)]
        weights += [0] * (group.fields - len(weights))
        accounts = [whole(-row.dual_value()) if tolls else 0 for row in program.accounts]
        least = -sum(map(mul, weights, self._ceilings)) - sum(map(mul, accounts, group.room))
        idle = group.total((member, member.work.cost) for member in group.members if not member.chains.wanted)
        least += sum(map(mul, weights, idle))
        bays, found = {}, []
        for bay in program.bays:
            member = bay.member
            own, credit = list(map(mul, weights, member.worth)), 0
            quotas = {number: whole(-row.dual_value()) for number, row in bay.quotas.items() if tolls}
            if tolls:
                own, credit = _after_cuts(bay, own, one)
            if member not in self._tolled or self._tolled[member].weights != own:
                self._tolled[member] = Tolled(member, own)
            tolled = bays[member] = self._tolled[member].charged(group.room, accounts, quotas)
            least += tolled.unavoidable + credit - sum(member.instance.capacity.room[n] * quotas[n] for n in quotas)
            for choice in bay.choices:
                if bound or not choice.decided:
                    cost, exits = tolled.cheapest(choice.chain)
                    least += cost
                    if not tolls or cost / one < choice.row.dual_value() - TOLERANCE:
                        found.append((bay, choice, exits))
        for bay, choice, exits in found:  # only now: a change to the program voids its duals
            bay.add(choice, exits)
        return Prices(bays, least, weights[place])


def _after_cuts(bay: BayRows, weights: list[int], one: int) -> tuple[list[int], int]:
    """A bay that pays its floor anyway cares that much less for its fields. Gives its weights, and what it pays."""
    lighter, credit = list(weights), 0
    for cut in bay.cuts:
        if cut.row and (dual := cut.row.dual_value()) > TOLERANCE:
            # A shade less than the dual, so that no weight comes out below zero by rounding.
            taken = int(dual * cut.scale * (1 - TOLERANCE) * one)
            credit += taken * cut.least
            for place, weight in enumerate(cut.weights):
                lighter[place] -= taken * weight
    return (lighter, credit) if min(lighter) >= 0 else (weights, 0)


def _exits(boxes: Sequence[int], lifts: Sequence[Lift]) -> tuple[Exit, ...]:
    """How a plan empties a chain, top first."""
    relocations = {box: step for box, step, to in reversed(lifts) if to != TRUCK}
    pickups = {box: step for box, step, to in lifts if to == TRUCK}
    return tuple(Exit(box, relocations.get(box), pickups.get(box)) for box in reversed(boxes))
