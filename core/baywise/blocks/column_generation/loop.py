"""The column generation loop, and the Lagrangian bound that it proves.

The floating-point LP only proposes duals. The bound is computed from them in exact integers and holds for any duals of
the right sign, so rounding can weaken it but cannot make it wrong.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import lcm
from operator import mul

from baywise.blocks.column_generation.dive import Dive
from baywise.blocks.column_generation.master import TOLERANCE, MasterBay, RestrictedMaster
from baywise.blocks.column_generation.pricing import PricingProblem
from baywise.blocks.group import Group, Member, RelaxedPlan
from baywise.solver.chains import Exit
from baywise.solver.clock import Clock
from baywise.solver.instance import TRUCK, Lift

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
        self.group, self.master = group, RestrictedMaster(group)
        self._common = lcm(*self.master.scales)
        self._pricing: dict[Member, PricingProblem] = {}
        self._caps: Sequence[int] = ()
        for bay in self.master.bays:
            _add_columns_of(bay, [])

    def solve(self, caps: Sequence[int], clock: Clock) -> LagrangianBound:
        """The best Lagrangian bound found for the criterion after the capped ones.

        1. Add the columns of the bays' current plans, and those that are cheapest at zero duals.
        2. Solve the master, price at its duals, and add the columns of negative reduced cost.
        3. Repeat step 2 until no column is new, the bound meets the master's value, or time is up.
        """
        self._caps = caps
        self.master.set_objective(caps)
        for bay in self.master.bays:
            _add_columns_of(bay, bay.member.plan.lifts)
        lagrangian = self._price_columns(use_duals=False)
        while (value := self.master.solve(clock)) is not None:
            columns = self.master.solver.NumVariables()
            lagrangian = max(lagrangian, self._price_columns(), key=lambda found: found.least)
            reached = lagrangian.bound >= value * (1 - _RELATIVE_GAP) - TOLERANCE
            if reached or columns == self.master.solver.NumVariables():
                break
        return lagrangian

    def dive(self, clock: Clock) -> dict[Member, RelaxedPlan]:
        """Relaxed plans within all limits, for the criterion and the caps of the last `solve`."""
        return Dive(self.group, self.master, lambda: self._price_columns(skip_fixed=True)).run(clock)

    def _price_columns(self, *, use_duals: bool = True, skip_fixed: bool = False) -> LagrangianBound:
        """One round of pricing: add each subproblem's best column if its reduced cost is negative, and give the bound.

        The caps, shared resources, quotas and cuts are all dualised. The bound is the sum of the subproblems' optima
        and the constant costs, less the duals times the right-hand sides. It is computed in integers, in which `one`
        stands for 1 in the master's objective.

        Without `use_duals`, all duals are zero and every best column is added. With `skip_fixed`, the subproblems that
        a dive has fixed are left out, and the result must not be used as a bound.
        """
        master, group, criterion = self.master, self.group, len(self._caps)
        one = _PRECISION * self._common

        def as_integer(dual: float) -> int:
            return max(round(dual * _PRECISION), 0) * self._common

        earlier = [as_integer(-row.dual_value()) if use_duals else 0 for row in master.totals[:criterion]]
        weights = [weight // scale for weight, scale in zip([*earlier, one], master.scales, strict=False)]
        weights += [0] * (group.criteria - len(weights))
        resources = [as_integer(-row.dual_value()) if use_duals else 0 for row in master.resources]
        least = -sum(map(mul, weights, self._caps)) - sum(map(mul, resources, group.room))
        idle = group.total((member, member.plan.cost) for member in group.members if not member.chains.wanted)
        least += sum(map(mul, weights, idle))
        bays, found = {}, []
        for bay in master.bays:
            member = bay.member
            own, credit = list(map(mul, weights, member.unit_ratio)), 0
            quotas = {number: as_integer(-row.dual_value()) for number, row in bay.quotas.items() if use_duals}
            if use_duals:
                own, credit = _dualise_cuts(bay, own, one)
            if member not in self._pricing or self._pricing[member].weights != own:
                self._pricing[member] = PricingProblem(member, own)
            pricing = bays[member] = self._pricing[member].with_duals(group.room, resources, quotas)
            least += pricing.unavoidable + credit - sum(member.instance.capacity.room[n] * quotas[n] for n in quotas)
            for subproblem in bay.subproblems:
                if not (skip_fixed and subproblem.is_fixed):
                    cost, exits = pricing.cheapest(subproblem.chain)
                    least += cost
                    if not use_duals or cost / one < subproblem.row.dual_value() - TOLERANCE:
                        found.append((bay, subproblem, exits))
        for bay, subproblem, exits in found:  # only now: a change to the master voids its duals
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
            taken = int(dual * cut.scale * (1 - TOLERANCE) * one)
            credit += taken * cut.least
            for criterion, weight in enumerate(cut.weights):
                reduced[criterion] -= taken * weight
    return (reduced, credit) if min(reduced) >= 0 else (weights, 0)


def _add_columns_of(bay: MasterBay, lifts: Sequence[Lift]) -> None:
    """Add, for each of the bay's subproblems, the column that a plan with these lifts follows."""
    relocations = {box: step for box, step, to in reversed(lifts) if to != TRUCK}
    pickups = {box: step for box, step, to in lifts if to == TRUCK}
    for subproblem, boxes in zip(bay.subproblems, bay.member.chains.wanted, strict=True):
        bay.add(subproblem, tuple(Exit(box, relocations.get(box), pickups.get(box)) for box in reversed(boxes)))
