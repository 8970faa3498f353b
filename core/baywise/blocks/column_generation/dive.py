"""A diving heuristic, which rounds the master's fractional solution to one column for each subproblem."""

from collections.abc import Callable
from math import ceil
from typing import NamedTuple

from baywise.blocks.column_generation.master import TOLERANCE, Column, MasterBay, RestrictedMaster, Subproblem
from baywise.blocks.group import Group, Member, RelaxedPlan
from baywise.solver.capacity import draw
from baywise.solver.clock import Clock

_FIRST_FIXED = 0.3  # the part of the fractional subproblems that the first round fixes
_MORE_FIXED = 0.03  # each further round adds this to that part
_WORTH_PRICING = 1e-3  # the relative rise of the master's value after which columns are priced again
_BACKTRACKS = 20  # in a whole dive


class _Fixing(NamedTuple):
    bay: MasterBay
    subproblem: Subproblem
    column: Column


class Dive:
    """Fixes columns to 1 in rounds, and lets the LP adapt the other subproblems.

    1. Fix a batch of the fractional subproblems to their largest columns, those nearest to 1 first. A column that does
       not fit beside the fixed ones is forbidden instead.
    2. Solve the master again. If its value has risen, price new columns.
    3. If the caps are now exceeded by more than before, backtrack: undo half of the batch, and forbid a column that
       fails on its own. A loss in an earlier criterion would outweigh any gain in this one.
    4. Repeat until no subproblem is fractional.
    """

    def __init__(self, group: Group, master: RestrictedMaster, price_columns: Callable[[], object]) -> None:
        """`price_columns` adds to the master the columns that would improve its last solution."""
        self.master, self._price_columns = master, price_columns
        self._shared = list(group.room)
        self._own = {bay: list(bay.member.instance.capacity.room) for bay in master.bays}
        self._fixed: dict[Subproblem, Column] = {}
        self._last_priced = 0.0

    def run(self, clock: Clock) -> dict[Member, RelaxedPlan]:
        """Dive, and give a relaxed plan for each bay. The master is unfixed afterwards.

        Subproblems that are still free at the end, as when time runs out, each take their largest column that fits. The
        column that moves nothing always fits.
        """
        self._descend(clock)
        for bay, subproblem, _ in self._candidates():
            columns = sorted(subproblem.columns.values(), key=lambda column: (-round(column.value, 3), column.cost))
            self._fix(next(fixing for column in columns if self._fits(fixing := _Fixing(bay, subproblem, column))))
        for bay in self.master.bays:
            bay.unfix()
        return {bay.member: self._relaxed_plan(bay) for bay in self.master.bays}

    def _descend(self, clock: Clock) -> None:
        part, backtracks = _FIRST_FIXED, _BACKTRACKS
        excess = self._solve(clock)
        while excess is not None:
            fractional = [fixing for fixing in self._candidates() if fixing.column.value < 1 - TOLERANCE]
            if not fractional:
                return
            batch, before = self._fix_those_that_fit(fractional[: ceil(part * len(fractional))]), excess
            while (excess := self._solve(clock)) and excess > before + TOLERANCE and batch and backtracks:
                batch, undone, backtracks = batch[: len(batch) // 2], batch[len(batch) // 2 :], backtracks - 1
                for fixing in undone:
                    self._fix(fixing, undo=True)
                if not batch and undone[0].column.lifts:
                    undone[0].column.variable.SetUb(0)
            part += _MORE_FIXED

    def _solve(self, clock: Clock) -> float | None:
        """Solve the master, pricing if that is due. Returns the excess over the caps, or None with no solution."""
        value = self.master.solve(clock)
        if value is not None and value > self._last_priced * (1 + _WORTH_PRICING) + TOLERANCE:
            self._price_columns()
            value = self.master.solve(clock)
            self._last_priced = value or 0.0
        elif value is not None:
            self._last_priced = min(self._last_priced, value)
        return None if value is None else self.master.excess()

    def _fix_those_that_fit(self, batch: list[_Fixing]) -> list[_Fixing]:
        taken = []
        for fixing in batch:
            if self._fits(fixing):
                self._fix(fixing)
                taken.append(fixing)
            else:
                fixing.column.variable.SetUb(0)
        return taken

    def _candidates(self) -> list[_Fixing]:
        """Each free subproblem with its largest column, those nearest to 1 first."""
        candidates = [
            _Fixing(bay, subproblem, max(subproblem.columns.values(), key=lambda column: column.value))
            for bay in self.master.bays
            for subproblem in bay.subproblems
            if not subproblem.is_fixed
        ]
        return sorted(candidates, key=lambda fixing: -fixing.column.value)

    def _fits(self, fixing: _Fixing) -> bool:
        needs = (self._shared, fixing.column.load), (self._own[fixing.bay], fixing.column.quotas)
        return all(drawn.count(number) <= room[number] for room, drawn in needs for number in drawn)

    def _fix(self, fixing: _Fixing, *, undo: bool = False) -> None:
        bay, subproblem, column = fixing
        draw(self._shared, column.load, -1 if undo else 1)
        draw(self._own[bay], column.quotas, -1 if undo else 1)
        subproblem.is_fixed, self._fixed[subproblem] = not undo, column
        column.variable.SetLb(0 if undo else 1)

    def _relaxed_plan(self, bay: MasterBay) -> RelaxedPlan:
        columns = [self._fixed[subproblem] for subproblem in bay.subproblems]
        cost = tuple(map(sum, zip(bay.base_cost, *(column.cost for column in columns), strict=True)))
        lifts = sorted((lift for column in columns for lift in column.lifts), key=lambda lift: lift[1])
        return RelaxedPlan(lifts, max(cost, bay.member.standalone))
