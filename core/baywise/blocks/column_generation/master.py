"""The restricted master problem: a linear program over the columns found so far, solved by GLOP."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from ortools.linear_solver import pywraplp as lp  # type: ignore[import-untyped]

from baywise.blocks.group import CostVector, Group, Member
from baywise.blocks.standalone_bound import lexicographic_cuts
from baywise.blocks.timing import check_late
from baywise.solver.chains import Exit
from baywise.solver.clock import Clock
from baywise.solver.digging import ANYWHERE
from baywise.solver.instance import TRUCK, Lift

TOLERANCE = 1e-6
_FREE = lp.Solver.infinity()
_EXCESS_PENALTY = 1e3  # for exceeding the cap of the previous criterion; earlier caps cost more
_STEEPEST_CUT = 10**7  # cuts with larger weights are left out, to keep the LP well conditioned


@dataclass(eq=False)
class Column:
    """One schedule for a stack: when each of its containers is relocated or picked up."""

    lifts: list[Lift]
    cost: CostVector
    load: tuple[int, ...]  # the shared resources that it draws on, once for each move
    quotas: tuple[int, ...]  # likewise, the quotas of the bay's own rules
    variable: lp.Variable
    value: float = 0.0  # of the variable, in the last solution


@dataclass(eq=False)
class Subproblem:
    """A stack that holds a requested container, and the columns found for it so far."""

    chain: int  # index into the bay's chains.wanted
    row: lp.Constraint  # the convexity row: its columns sum to 1
    columns: dict[tuple[Exit, ...], Column] = field(default_factory=dict)
    is_fixed: bool = False  # by a dive, to one column


@dataclass(eq=False)
class Cut:
    """One inequality of a bay's standalone bound: `weights` times its cost vector is at least `least`."""

    weights: list[int]
    least: int
    scale: float  # of the row
    row: lp.Constraint | None = None  # until a solution violates the cut


class MasterBay:
    """One bay's subproblems and rows in the master.

    Few of its quotas (the bay's own limits on moves) and cuts bind, so each gets a row only once a solution violates
    it. `base_cost` is the part of its cost that no plan avoids. `scales` converts its costs to the master's units.
    """

    def __init__(self, master: "RestrictedMaster", member: Member) -> None:
        self.master, self.member = master, member
        self.subproblems = [Subproblem(n, master.solver.Constraint(1, 1)) for n in range(len(member.chains.wanted))]
        self.quotas: dict[int, lp.Constraint] = {}
        self.base_cost = member.vector_of(member.instance.unavoidable)
        self.slacks: list[lp.Variable] = []  # for each criterion, cost added to the columns' so as to meet the cuts
        self.scales = [unit_ratio / scale for unit_ratio, scale in zip(member.unit_ratio, master.scales, strict=True)]
        self.cuts = [
            Cut(weights, least, self.scales[len(weights) - 1])
            for weights, least in lexicographic_cuts(member.standalone)
            if least and max(weights) < _STEEPEST_CUT
        ]

    def add(self, subproblem: Subproblem, exits: tuple[Exit, ...]) -> None:
        """Add the column in which the stack's containers leave by these exits, top first, unless it is there."""
        if exits in subproblem.columns:
            return
        member, master, capacity = self.member, self.master, self.member.instance.capacity
        lifts = [
            (leaving.box, step, to)
            for leaving in exits
            for step, to in ((leaving.relocation, ANYWHERE), (leaving.pickup, TRUCK))
            if step is not None
        ]
        quotas = tuple(n for _, k, to in lifts for n in (capacity.pickup if to == TRUCK else capacity.relocation)[k])
        cost, variable = member.vector_of(sum(map(member.chains.cost, exits))), master.solver.NumVar(0, _FREE, "")
        column = subproblem.columns[exits] = Column(lifts, cost, member.load_of(lifts), quotas, variable)
        subproblem.row.SetCoefficient(variable, 1)
        for number, count in Counter(column.load).items():
            master.resource(number).SetCoefficient(variable, count)
        for number in self.quotas.keys() & quotas:
            self.quotas[number].SetCoefficient(variable, quotas.count(number))
        self._set_costs(variable, cost)

    def add_plan(self, lifts: Sequence[Lift]) -> None:
        """Add, for each subproblem, the column that a plan with these lifts follows."""
        relocations = {box: step for box, step, to in reversed(lifts) if to != TRUCK}
        pickups = {box: step for box, step, to in lifts if to == TRUCK}
        for subproblem, boxes in zip(self.subproblems, self.member.chains.wanted, strict=True):
            self.add(subproblem, tuple(Exit(box, relocations.get(box), pickups.get(box)) for box in reversed(boxes)))

    def _set_costs(self, variable: lp.Variable, cost: Sequence[int]) -> None:
        for row, value, scale in zip(self.master.totals, cost, self.scales, strict=True):
            if value:
                row.SetCoefficient(variable, value * scale)
        for cut in self.cuts:
            if cut.row:
                cut.row.SetCoefficient(variable, _weighted(cut.weights, cost) * cut.scale)

    @property
    def columns(self) -> list[Column]:
        return [column for subproblem in self.subproblems for column in subproblem.columns.values()]

    def unfix(self) -> None:
        """Undo all that a dive has fixed or forbidden."""
        for subproblem in self.subproblems:
            subproblem.is_fixed = False
            for column in subproblem.columns.values():
                column.variable.SetBounds(0, _FREE)

    def separate(self, criteria: int) -> bool:
        """Add the quota rows and cuts that the last solution violates, and say whether there were any.

        Only the cuts on the first `criteria` criteria are checked.
        """
        in_use = [column for column in self.columns if column.value > TOLERANCE]
        used: dict[int, float] = defaultdict(float)
        for column in in_use:
            for number in column.quotas:
                used[number] += column.value
        room = self.member.instance.capacity.room
        full = [number for number in used if used[number] > room[number] + TOLERANCE and number not in self.quotas]
        for number in full:
            row = self.quotas[number] = self.master.solver.Constraint(-_FREE, room[number])
            for column in self.columns:
                row.SetCoefficient(column.variable, column.quotas.count(number))
        cost = [base + sum(column.value * column.cost[n] for column in in_use) for n, base in enumerate(self.base_cost)]
        broken = [
            cut
            for cut in self.cuts
            if not cut.row and len(cut.weights) <= criteria and _weighted(cut.weights, cost) < cut.least - 1e-3
        ]
        for cut in broken:
            self._enforce(cut)
        return bool(full or broken)

    def _enforce(self, cut: Cut) -> None:
        solver, criteria = self.master.solver, range(len(self.base_cost))
        if not self.slacks:
            self.slacks = [solver.NumVar(0, _FREE, "") for _ in criteria]
            for criterion, slack in enumerate(self.slacks):
                self._set_costs(slack, [int(other == criterion) for other in criteria])
        cut.row = solver.Constraint((cut.least - _weighted(cut.weights, self.base_cost)) * cut.scale, _FREE)
        for column in self.columns:
            cut.row.SetCoefficient(column.variable, _weighted(cut.weights, column.cost) * cut.scale)
        for slack, weight in zip(self.slacks, cut.weights, strict=False):
            cut.row.SetCoefficient(slack, weight * cut.scale)


class RestrictedMaster:
    """The LP that chooses a convex combination of columns for every subproblem. Its rows are:

    - `resources`: for each shared resource that a column draws on, the load is at most its room.
    - `totals`: for each criterion, the total cost less an *excess* variable is at most a cap.
    - In each of the `bays`: a convexity row for each subproblem, and the quotas and cuts.

    The objective has only the excess variables. The criterion being minimised has a cap of 0, so its excess is its
    value. The excess of an earlier criterion is heavily penalised, which makes its cap soft and keeps the LP feasible.
    Each criterion is divided by its scale, the largest cost of one move or decline, to keep the coefficients near 1.
    """

    def __init__(self, group: Group, clock: Clock) -> None:
        """Every subproblem starts with the column that moves nothing. Raises `OutOfTimeError` if the clock is late."""
        self.solver = solver = lp.Solver.CreateSolver("GLOP")
        # No preprocessing, to warm-start from the last basis. Imprecise duals will do, since any give a valid bound.
        solver.SetSolverSpecificParametersAsString("use_preprocessing: false change_status_to_imprecise: false")
        self.scales = [1] * group.criteria
        for member in group.movable:
            check_late(clock)
            self.scales = list(map(max, self.scales, _largest(member)))
        self.resources: dict[int, lp.Constraint] = {}
        self._room = group.room
        self._base_cost = group.total((m, m.vector_of(m.instance.unavoidable)) for m in group.members)
        self.totals = [solver.Constraint(-_FREE, _FREE) for _ in self.scales]
        self._excesses = [solver.NumVar(0, _FREE, "") for _ in self.scales]
        for row, excess in zip(self.totals, self._excesses, strict=True):
            row.SetCoefficient(excess, -1)
        self.criterion, self.bays = 0, list[MasterBay]()
        for member in group.movable:
            check_late(clock)
            self.bays.append(MasterBay(self, member))
            self.bays[-1].add_plan([])

    def resource(self, number: int) -> lp.Constraint:
        """The row of a shared resource."""
        if number not in self.resources:
            self.resources[number] = self.solver.Constraint(-_FREE, self._room[number])
        return self.resources[number]

    def set_objective(self, caps: Sequence[int]) -> None:
        """Cap the leading criteria, minimise the next one, and leave the later ones free."""
        self.criterion, objective = len(caps), self.solver.Objective()
        for criterion, (row, excess) in enumerate(zip(self.totals, self._excesses, strict=True)):
            before = self.criterion - criterion
            most = caps[criterion] if before > 0 else 0
            row.SetUb((most - self._base_cost[criterion]) / self.scales[criterion] if before >= 0 else _FREE)
            objective.SetCoefficient(excess, _EXCESS_PENALTY * 10 ** min(before - 1, 3) if before > 0 else before == 0)

    def excess(self) -> float:
        """By how much the last solution exceeds the caps, in sum."""
        return float(sum(excess.solution_value() for excess in self._excesses[: self.criterion]))

    def solve(self, clock: Clock) -> float | None:
        """Solve the LP and add violated rows until there are none.

        Returns the objective's value in the group's units, or None if time ran out or GLOP found no optimum.
        """
        while not clock.is_up():
            self.solver.SetTimeLimit(int(clock.left * 1000) + 1)
            if self.solver.Solve() != lp.Solver.OPTIMAL:
                return None
            value: float = self.solver.Objective().Value() * self.scales[self.criterion]
            for column in (column for bay in self.bays for column in bay.columns):
                column.value = column.variable.solution_value()
            if not sum(clock.is_up() or bay.separate(self.criterion + 1) for bay in self.bays):
                return value
        return None


def _weighted(weights: Sequence[int], cost: Sequence[float]) -> float:
    return sum(weight * value for weight, value in zip(weights, cost, strict=False))


def _largest(member: Member) -> list[int]:
    """For each criterion, the bay's largest cost of one pickup, decline or relocation, in the group's units."""
    instance = member.instance
    slot_costs = {price for row in instance.prices.values() for price in row.values()}
    costs = map(member.vector_of, {*slot_costs, *instance.declines, *member.chains.settling})
    return [max(values) * unit_ratio for unit_ratio, *values in zip(member.unit_ratio, *costs, strict=True)]
