"""The linear program in which every wanted stack mixes some ways to be emptied, within all limits."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from ortools.linear_solver import pywraplp as lp  # type: ignore[import-untyped]

from baywise.blocks.group import Fields, Group, Member
from baywise.blocks.standalone_bound import floor_cuts
from baywise.solver.chains import Exit
from baywise.solver.clock import Clock
from baywise.solver.digging import ANYWHERE
from baywise.solver.instance import TRUCK, Lift

TOLERANCE = 1e-6
_FREE = lp.Solver.infinity()
_OVER_CEILING = 1e3  # the price of passing the ceiling of the field before; earlier ones cost more
_STEEPEST_CUT = 10**7


@dataclass(eq=False)
class Way:
    """How the containers of one stack leave it: a column."""

    lifts: list[Lift]
    cost: Fields
    load: tuple[int, ...]  # shared accounts
    quotas: tuple[int, ...]  # the bay's own
    variable: lp.Variable
    part: float = 0.0  # of the stack's mix in the last solution


@dataclass(eq=False)
class Choice:
    """The ways found so far for one wanted stack."""

    chain: int
    row: lp.Constraint
    ways: dict[tuple[Exit, ...], Way] = field(default_factory=dict)
    decided: bool = False


@dataclass(eq=False)
class Cut:
    """A bay costs no less than its floor: `weights` times its fields is at least `least`."""

    weights: list[int]
    least: int
    scale: float  # of the row
    row: lp.Constraint | None = None


class BayRows:
    """One bay's part of the program. Few of its quotas and cuts bind, so each gets a row only once it is broken."""

    def __init__(self, program: "Program", member: Member) -> None:
        self.program, self.member = program, member
        self.choices = [Choice(chain, program.solver.Constraint(1, 1)) for chain in range(len(member.chains.wanted))]
        self.quotas: dict[int, lp.Constraint] = {}
        self.fixed = member.spread(member.instance.unavoidable)
        self.extras: list[lp.Variable] = []  # for each field, what real plans cost beyond the stacks' ways
        self.scales = [worth / scale for worth, scale in zip(member.worth, program.scales, strict=True)]
        self.cuts = [
            Cut(weights, least, self.scales[len(weights) - 1])
            for weights, least in floor_cuts(member.floor)
            if least and max(weights) < _STEEPEST_CUT
        ]

    def add(self, choice: Choice, exits: tuple[Exit, ...]) -> bool:
        if exits in choice.ways:
            return False
        member, program, capacity = self.member, self.program, self.member.instance.capacity
        lifts = [
            (way.box, step, to)
            for way in exits
            for step, to in ((way.relocation, ANYWHERE), (way.pickup, TRUCK))
            if step is not None
        ]
        quotas = tuple(n for _, k, to in lifts for n in (capacity.pickup if to == TRUCK else capacity.relocation)[k])
        cost, variable = member.spread(sum(map(member.chains.cost, exits))), program.solver.NumVar(0, _FREE, "")
        way = choice.ways[exits] = Way(lifts, cost, member.load_of(lifts), quotas, variable)
        choice.row.SetCoefficient(variable, 1)
        for number, count in Counter(way.load).items():
            program.accounts[number].SetCoefficient(variable, count)
        for number in self.quotas.keys() & quotas:
            self.quotas[number].SetCoefficient(variable, quotas.count(number))
        self._price(variable, cost)
        return True

    def _price(self, variable: lp.Variable, cost: Sequence[int]) -> None:
        for row, value, scale in zip(self.program.totals, cost, self.scales, strict=True):
            if value:
                row.SetCoefficient(variable, value * scale)
        for cut in self.cuts:
            if cut.row:
                cut.row.SetCoefficient(variable, _weighed(cut.weights, cost) * cut.scale)

    @property
    def ways(self) -> list[Way]:
        return [way for choice in self.choices for way in choice.ways.values()]

    def read(self) -> None:
        for way in self.ways:
            way.part = way.variable.solution_value()

    def reopen(self) -> None:
        """Undo the decisions of a dive."""
        for choice in self.choices:
            choice.decided = False
            for way in choice.ways.values():
                way.variable.SetBounds(0, _FREE)

    def mend(self, fields: int) -> bool:
        """Add the rows that the last solution breaks, if any. Cuts count only for the first so many fields."""
        mixed = [way for way in self.ways if way.part > TOLERANCE]
        used: dict[int, float] = defaultdict(float)
        for way in mixed:
            for number in way.quotas:
                used[number] += way.part
        room = self.member.instance.capacity.room
        full = [number for number in used if used[number] > room[number] + TOLERANCE and number not in self.quotas]
        for number in full:
            row = self.quotas[number] = self.program.solver.Constraint(-_FREE, room[number])
            for way in self.ways:
                row.SetCoefficient(way.variable, way.quotas.count(number))
        cost = [fixed + sum(way.part * way.cost[n] for way in mixed) for n, fixed in enumerate(self.fixed)]
        broken = [
            cut
            for cut in self.cuts
            if not cut.row and len(cut.weights) <= fields and _weighed(cut.weights, cost) < cut.least - 1e-3
        ]
        for cut in broken:
            self._enforce(cut)
        return bool(full or broken)

    def _enforce(self, cut: Cut) -> None:
        solver, fields = self.program.solver, range(len(self.fixed))
        if not self.extras:
            self.extras = [solver.NumVar(0, _FREE, "") for _ in fields]
            for place, extra in enumerate(self.extras):
                self._price(extra, [int(other == place) for other in fields])
        cut.row = solver.Constraint((cut.least - _weighed(cut.weights, self.fixed)) * cut.scale, _FREE)
        for way in self.ways:
            cut.row.SetCoefficient(way.variable, _weighed(cut.weights, way.cost) * cut.scale)
        for extra, weight in zip(self.extras, cut.weights, strict=False):
            cut.row.SetCoefficient(extra, weight * cut.scale)


class Program:
    """Each field is divided by its scale, the dearest single move or decline, to keep the numbers near 1."""

    def __init__(self, group: Group) -> None:
        self.solver = solver = lp.Solver.CreateSolver("GLOP")
        solver.SetSolverSpecificParametersAsString("use_preprocessing: false")  # so that it starts from the last basis
        self.scales = [max(values) for values in zip([1] * group.fields, *map(_dearest, group.movable), strict=True)]
        self.accounts = [solver.Constraint(-_FREE, room) for room in group.room]
        self._fixed = group.total((member, member.spread(member.instance.unavoidable)) for member in group.members)
        self.totals = [solver.Constraint(-_FREE, _FREE) for _ in self.scales]
        self._over = [solver.NumVar(0, _FREE, "") for _ in self.scales]
        for row, over in zip(self.totals, self._over, strict=True):
            row.SetCoefficient(over, -1)
        self.bays = [BayRows(self, member) for member in group.movable]
        self.place = 0

    def aim(self, ceilings: Sequence[int]) -> None:
        """Minimise the field after those that have these ceilings."""
        self.place, objective = len(ceilings), self.solver.Objective()
        for place, (row, over) in enumerate(zip(self.totals, self._over, strict=True)):
            before = self.place - place
            most = ceilings[place] if before > 0 else 0
            row.SetUb((most - self._fixed[place]) / self.scales[place] if before >= 0 else _FREE)
            objective.SetCoefficient(over, _OVER_CEILING * 10 ** min(before - 1, 3) if before > 0 else before == 0)

    def overshoot(self) -> float:
        """How far the last solution passes the ceilings."""
        return float(sum(over.solution_value() for over in self._over[: self.place]))

    def solve(self, clock: Clock) -> float | None:
        """The least value, in the group's units, with the ways so far. None if there was no time, or no answer."""
        while not clock.is_up():
            self.solver.SetTimeLimit(int(clock.left * 1000) + 1)
            if self.solver.Solve() != lp.Solver.OPTIMAL:
                return None
            value: float = self.solver.Objective().Value() * self.scales[self.place]
            for bay in self.bays:
                bay.read()
            if not sum(bay.mend(self.place + 1) for bay in self.bays):
                return value
        return None


def _weighed(weights: Sequence[int], cost: Sequence[float]) -> float:
    return sum(weight * value for weight, value in zip(weights, cost, strict=False))


def _dearest(member: Member) -> list[int]:
    instance = member.instance
    prices = {price for row in instance.prices.values() for price in row.values()}
    costs = map(member.spread, {*prices, *instance.declines, *member.chains.settling})
    return [max(values) * worth for worth, *values in zip(member.worth, *costs, strict=True)]
