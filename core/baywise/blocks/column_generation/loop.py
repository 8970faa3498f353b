"""The column generation loop, and the Lagrangian bound that it proves.

The floating-point LP only proposes duals. The bound is computed from them in exact integers and holds for any duals of
the right sign, so rounding can weaken it but cannot make it wrong.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from math import lcm
from operator import mul

from baywise.blocks.column_generation.dive import Dive
from baywise.blocks.column_generation.master import TOLERANCE, MasterBay, RestrictedMaster
from baywise.blocks.column_generation.pricing import PricingProblem
from baywise.blocks.group import Group, Member, RelaxedPlan
from baywise.blocks.timing import check_late
from baywise.solver.clock import Clock, OutOfTimeError

_PRECISION = 2**40  # duals are rounded to multiples of its inverse
_RELATIVE_GAP = 1e-5  # between the master's value and the bound, at which the loop stops


@dataclass(frozen=True)
class LagrangianBound:
    """A lower bound of `least / unit` on a criterion, and each bay's pricing problem at the duals that prove it.

    Plans cost at least that, plus the amount by which each bay exceeds the optimum of its pricing problem (also divided
    by `unit`). Reduced-cost fixing relies on this.
    """

    bays: dict[Member, PricingProblem]
    least: int
    unit: int

    @property
    def bound(self) -> int:
        """The bound rounded up, since costs are integers."""
        return max(-(-self.least // self.unit), 0)


class ColumnGeneration:
    """Column generation for one group. The master keeps its columns from one call to the next.

    Every subproblem starts with the column that moves nothing, so the master is always feasible.
    """

    def __init__(self, group: Group) -> None:
        self.group = group
        self._master: RestrictedMaster | None = None  # until a solve has had the time to build it
        self._pricing: dict[Member, PricingProblem] = {}
        self._caps: Sequence[int] = ()

    def meets(self, caps: Sequence[int], bound: int, clock: Clock) -> bool:
        """Whether the columns so far reach a known bound on the criterion after the capped ones.

        No duals prove more then, so that pricing can be spared. Raises `OutOfTimeError` if the clock is late.
        """
        value = self._aimed_at(caps, clock).solve(clock)
        return value is not None and value <= bound + TOLERANCE

    def _aimed_at(self, caps: Sequence[int], clock: Clock) -> RestrictedMaster:
        """The master for these caps, with the columns of the bays' current plans."""
        master = self._master = self._master or RestrictedMaster(self.group, clock)
        self._caps = caps
        master.set_objective(caps)
        for bay in master.bays:
            check_late(clock)
            bay.add_plan(bay.member.plan.lifts)
        return master

    def solve(self, caps: Sequence[int], clock: Clock) -> LagrangianBound:
        """The best Lagrangian bound found for the criterion after the capped ones.

        1. Add the columns of the bays' current plans. The first time, add those that are cheapest at zero duals.
        2. Solve the master, price at its duals, and add the columns of negative reduced cost.
        3. Repeat step 2 until no column is new, the bound meets the master's value, or time is up.

        Raises `OutOfTimeError` if the clock is late before it has any bound.
        """
        master = self._aimed_at(caps, clock)
        found = [] if self._pricing else [self._price(master, clock, use_duals=False)]
        with suppress(OutOfTimeError):
            while (value := master.solve(clock)) is not None:
                columns = master.solver.NumVariables()
                found = [max([*found, self._price(master, clock)], key=lambda lagrangian: lagrangian.least)]
                reached = found[0].bound >= value * (1 - _RELATIVE_GAP) - TOLERANCE
                if reached or columns == master.solver.NumVariables():
                    break
        return found[0] if found else self._price(master, clock, use_duals=False)

    def dive(self, clock: Clock) -> dict[Member, RelaxedPlan]:
        """Relaxed plans within all limits, for the criterion and the caps of the last `solve`. Empty if that failed."""
        if not (master := self._master):
            return {}

        def price_columns() -> None:
            with suppress(OutOfTimeError):
                self._price(master, clock, skip_fixed=True)

        return Dive(self.group, master, price_columns).run(clock)

    def _price(
        self, master: RestrictedMaster, clock: Clock, *, use_duals: bool = True, skip_fixed: bool = False
    ) -> LagrangianBound:
        """One round of pricing: add each subproblem's best column if its reduced cost is negative, and give the bound.

        The caps, shared resources, quotas and cuts are all dualised. The bound is the sum of the subproblems' optima
        and the constant costs, less the duals times the right-hand sides. It is computed in integers, in which `one`
        stands for 1 in the master's objective.

        Without `use_duals`, all duals are zero and every best column is added. With `skip_fixed`, the subproblems that
        a dive has fixed are left out, and the result must not be used as a bound.
        """
        group, criterion, common = self.group, len(self._caps), lcm(*master.scales)
        one = _PRECISION * common

        def as_integer(dual: float) -> int:
            return max(round(dual * _PRECISION), 0) * common

        earlier = [as_integer(-row.dual_value()) if use_duals else 0 for row in master.totals[:criterion]]
        weights = [weight // scale for weight, scale in zip([*earlier, one], master.scales, strict=False)]
        weights += [0] * (group.criteria - len(weights))
        resources = {number: as_integer(-row.dual_value()) for number, row in master.resources.items() if use_duals}
        least = -sum(map(mul, weights, self._caps)) - sum(dual * group.room[n] for n, dual in resources.items())
        idle = group.total((member, member.plan.cost) for member in group.members if not member.chains.wanted)
        least += sum(map(mul, weights, idle))
        bays, found = {}, []
        for bay in master.bays:
            check_late(clock)
            if skip_fixed and all(subproblem.is_fixed for subproblem in bay.subproblems):
                continue
            member = bay.member
            own, credit = list(map(mul, weights, member.unit_ratio)), 0
            quotas = {number: as_integer(-row.dual_value()) for number, row in bay.quotas.items() if use_duals}
            if use_duals:
                own, credit = _dualise_cuts(bay, own, one)
            if member not in self._pricing or self._pricing[member].weights != own:
                self._pricing[member] = PricingProblem(member, own, one)
            pricing = bays[member] = self._pricing[member].with_duals(group.room, resources, quotas)
            least += pricing.unavoidable + credit - sum(member.instance.capacity.room[n] * quotas[n] for n in quotas)
            for subproblem in bay.subproblems:
                if not (skip_fixed and subproblem.is_fixed):
                    check_late(clock)
                    cost, exits = pricing.cheapest(subproblem.chain)
                    least += cost
                    if not use_duals or cost / one < subproblem.row.dual_value() - TOLERANCE:
                        found.append((bay, subproblem, exits))
        for bay, subproblem, exits in found:  # only now: a change to the master voids its duals
            check_late(clock)
            bay.add(subproblem, exits)
        return LagrangianBound(bays, least, weights[criterion])


def _dualise_cuts(bay: MasterBay, weights: list[int], one: int) -> tuple[list[int], int]:
    """Move a bay's cuts into its pricing objective. Returns the criteria's new weights, and the constant term.

    Each dual is taken slightly low, so that rounding makes no weight negative. If one is negative all the same, the
    cuts are ignored, which only weakens the bound.
    """
    reduced, credit = list(weights), 0
    for cut in bay.cuts:
        if cut.row and (dual := cut.row.dual_value()) > TOLERANCE:
            taken = int(Fraction(dual * cut.scale * (1 - TOLERANCE)) * one)  # `one` can be too large for a float
            credit += taken * cut.least
            for criterion, weight in enumerate(cut.weights):
                reduced[criterion] -= taken * weight
    return (reduced, credit) if min(reduced) >= 0 else (weights, 0)
