"""The state that the searches work on: a group's bays, each with its current plan, and their common cost scale."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from math import gcd, inf, lcm
from operator import mul

from baywise.blocks.drafts import with_share
from baywise.blocks.incumbent import Incumbent, SolveInfo
from baywise.blocks.resources import Held, Resources, left_after
from baywise.blocks.standalone_bound import for_penalties
from baywise.blocks.timing import is_late
from baywise.live import Penalties
from baywise.solver import solve_bay
from baywise.solver.capacity import draw
from baywise.solver.chains import Chains
from baywise.solver.clock import Clock
from baywise.solver.instance import TRUCK, Instance, Lift
from baywise.solver.rank import rank
from baywise.yard import Level, Problem, Share
from baywise.yard.shared import SharedLimit

CostVector = tuple[int, ...]  # one value for each criterion; tuples compare lexicographically, as costs do

_PART_FOR_RELIEF = 0.1  # of a bay's time limit, for one solve in Group.relieve
_PART_FOR_SET_UP = 0.2  # of a step's time
_FINISHING = 2  # times as long as the set-up is kept for making and checking the plans
_DECLINED = Penalties._fields.index("bookings_declined")  # the criterion of a first plan's declines among re-plans
OF_PROMISES = _DECLINED  # the penalties before it count trucks with a promise that are declined or moved


@dataclass(frozen=True, slots=True)
class CostedPlan:
    """A feasible plan of one bay: its lifts, its cost in the bay's own units, and its load on the resources."""

    lifts: list[Lift]
    cost: CostVector
    load: tuple[int, ...]


@dataclass(frozen=True)
class RelaxedPlan:
    """A solution of a relaxation for one bay. It says when containers move, but may leave open where relocations go.

    Its lifts can be carried out as they are only if `is_real`. Otherwise `repair` has to choose the positions.
    """

    lifts: list[Lift]
    cost: CostVector  # may hold only the leading criteria
    is_real: bool = False
    in_limbo: Sequence[int] = ()  # the containers that were relocated to no position in particular


class Member:
    """One bay of a group, with no share of its own.

    - `plan` is its current plan, which the searches replace, and `initial_plan` is the one that they started from.
      `idle` is the plan with no moves.
    - `standalone` is its standalone bound.
    - `pickup` and `relocation` give, for each step, the resources that such a move draws on.
    - `own_criteria` gives the group's index of each of the bay's criteria. They differ where a bay before its first
      plan has one penalty, and re-planned bays have several.
    - `unit_ratio` gives, for each criterion, how many of the group's cost units make one of the bay's.
    - `depth` says how far its `Relaxation` has been refined. None is a relaxation without positions.
    """

    def __init__(self, incumbent: Incumbent, resources: Resources, penalties: int, clock: Clock) -> None:
        self.problem = problem = replace(incumbent.problem, share=Share())
        self.instance, self.resources, self.info = Instance(problem), resources, SolveInfo.load(incumbent.notes)
        self.chains, costs = Chains(self.instance), self.instance.costs
        self.pickup = [resources.drawn_on(problem, interval, pickup=True) for interval in problem.open_intervals]
        self.relocation = [resources.drawn_on(problem, interval, pickup=False) for interval in problem.open_intervals]
        self.criteria = penalties + len(problem.objective)
        own = range(penalties) if costs.penalties == penalties else [min(_DECLINED, penalties - 1)]
        self.own_criteria = [*own, *range(penalties, self.criteria)]
        self.unit_ratio, self._vectors = [1] * self.criteria, dict[int, CostVector]()
        self.depth: Counter[int] | None = Counter() if costs.per_tick else None

        idle = self.costed([])
        assert idle
        given = self.costed(self.instance.lifts(incumbent.moves)) if self.chains.wanted else None
        self.idle = idle
        self.plan = self.initial_plan = given or idle
        stored = self.vector_of(self.info.bound_for(problem, costs))
        # Publishing a plan turns its slots into promises. If it then costs less than the stored bound, ignore that.
        bound = self.vector_of(self.chains.bound(partial(is_late, clock)))
        self.standalone = max(bound, stored if stored <= self.plan.cost else ())

    def vector_of(self, cost: int) -> CostVector:
        """Unpack one of the solver's packed costs into the group's criteria. The units stay the bay's."""
        if cost not in self._vectors:
            vector = [0] * self.criteria
            for criterion, value in zip(self.own_criteria, self.instance.costs.unpack(cost), strict=False):
                vector[criterion] = value
            self._vectors[cost] = tuple(vector)
        return self._vectors[cost]

    def load_of(self, lifts: Iterable[Lift]) -> tuple[int, ...]:
        return tuple(n for _, step, to in lifts for n in (self.pickup if to == TRUCK else self.relocation)[step])

    def costed(self, lifts: list[Lift]) -> CostedPlan | None:
        """The lifts with their cost and load, or None if they break the bay's rules."""
        found = rank(self.instance, lifts)
        return found and CostedPlan(lifts, self.vector_of(found.cost), self.load_of(lifts))

    def within(self, room: Sequence[int]) -> Problem:
        """The bay's problem with all of `room` as its share."""
        return replace(self.problem, share=self.resources.share(self.problem, room))

    def instance_within(self, room: Sequence[int]) -> Instance:
        """The instance of `within`."""
        return with_share(self.instance, self.resources.share(self.problem, room))

    def greatest_load(self) -> dict[int, float]:
        """For each resource, an upper bound on the load of any plan that is as good as the current one."""
        rules, costs, first = self.problem.rules, self.instance.costs, self.criteria - len(self.problem.objective)
        relocations = inf if rules.max_relocations is None else rules.max_relocations
        cheapest = self.vector_of(costs.relocation + (costs.handling + 2 * costs.hoist) * costs.per_tick)[first]
        if cheapest and self.plan.cost[:first] == self.standalone[:first]:
            relocations = min(relocations, self.plan.cost[first] // cheapest)
        most = inf if rules.max_moves_per_window is None else rules.max_moves_per_window
        pickups = len(self.instance.prices)
        load = dict.fromkeys(self.resources.of(self.problem), min(pickups, most))
        return load | dict.fromkeys(self.resources.of(self.problem, pickup=False), min(pickups + relocations, most))

    def solved(
        self, room: Sequence[int], clock: Clock, start: CostedPlan | None = None, *, levels: bool = True
    ) -> CostedPlan:
        """Solve the bay alone within `room`. `start` must fit that room, and is returned if the solve does worse.

        Without `levels`, only the penalties are minimised. If the clock is late, nothing is solved.
        """
        if is_late(clock):
            return start or self.idle
        previous = self.problem.previous or self.instance.moves((start or self.plan).lifts)
        problem = replace(self.within(room), time_limit=clock.left, previous=previous)
        found = solve_bay(problem if levels else for_penalties(problem), stop=clock.stop)
        plan = self.costed(self.instance.lifts(found.moves))
        assert plan
        return start if start and start.cost < plan.cost else plan


class Group:
    """Bays that are planned together, and the room that they have between them.

    A cost has `criteria` values, of which the first `penalties` are penalties. `units` gives what 1 is worth in each
    criterion; it divides every member's own unit, so that sums are exact integers. The `movable` members are those with
    a container to pick up. `value` is the total cost of the current plans, and `standalone` the sum of the standalone
    bounds. `reserve` is the time that a search must leave for turning the members' plans into results.
    """

    def __init__(self, members: Sequence[Member], room: list[int], penalties: int, units: list[Fraction]) -> None:
        self.members, self.room, self.penalties, self.units = members, room, penalties, units
        self.criteria, self.reserve = len(units), 0.0
        self.movable = [member for member in members if member.chains.wanted]

    @classmethod
    def of(cls, incumbents: Sequence[Incumbent], limits: Sequence[SharedLimit], held: Held, clock: Clock) -> "Group":
        """The group of these bays, with the room that the limits leave after done moves and `held` claims.

        Setting up may take only part of the `clock`'s time. The members are the leading bays that were set up by then,
        at least one. The other bays keep their moves, which take room as held claims do.
        """
        set_up = clock.part(_PART_FOR_SET_UP)
        problems = [incumbent.problem for incumbent in incumbents]
        levels, resources = max(len(problem.objective) for problem in problems), Resources(problems, limits, held)
        penalties = max((len(p.demands[0].decline_penalties) for p in problems if p.demands), default=1)
        members, room = list[Member](), list(resources.room)
        for incumbent in incumbents:
            if members and is_late(set_up):
                break
            members.append(Member(_with_levels(incumbent, levels), resources, penalties, set_up))
        reserve = _FINISHING * set_up.elapsed
        for incumbent in incumbents[len(members) :]:
            for number in resources.load_of(incumbent.problem, incumbent.moves):
                room[number] = max(room[number] - 1, 0)
        units = [Fraction(1)] * penalties
        for own in zip(*(member.instance.costs.units for member in members), strict=True):
            common = Fraction(gcd(*(unit.numerator for unit in own)), lcm(*(unit.denominator for unit in own)))
            for member, unit in zip(members, own, strict=True):
                member.unit_ratio[len(units)] = int(unit / common)
            units.append(common)
        group = cls(members, room, penalties, units)
        group.reserve = reserve
        return group

    @property
    def stated(self) -> int:
        """The number of leading criteria that a result reports: those before any that counts the prices of slots."""
        priced = (n for m in self.members for n, level in enumerate(m.problem.objective) if level.slot_seconds)
        return self.penalties + min(priced, default=self.criteria - self.penalties)

    def part(self, members: Sequence[Member]) -> "Group":
        """A subgroup with the room that the others' plans leave. A change to its members shows in both groups."""
        room = self.spare()
        for member in members:
            draw(room, member.plan.load, -1)
        return Group(members, room, self.penalties, self.units)

    def spare(self) -> list[int]:
        """The room that the current plans leave. It is negative where they exceed a limit."""
        return left_after(self.room, (member.plan.load for member in self.members))

    def is_feasible(self) -> bool:
        """Whether the current plans fit the room together. Before shares are allotted, they need not."""
        return min(self.spare(), default=0) >= 0

    def total(self, costs: Iterable[tuple[Member, CostVector]]) -> CostVector:
        """The sum of some members' costs, in the group's units."""
        rows = [map(mul, member.unit_ratio, cost) for member, cost in costs]
        return tuple(map(sum, zip([0] * self.criteria, *rows, strict=True)))

    @property
    def value(self) -> CostVector:
        return self.total((member, member.plan.cost) for member in self.members)

    @property
    def standalone(self) -> CostVector:
        return self.total((member, member.standalone) for member in self.members)

    def failing(self) -> list[Member]:
        """The members that fail more trucks with a promise than they might with no shared limit, the worst first."""
        found = [member for member in self.members if member.plan.cost[:OF_PROMISES] > member.standalone[:OF_PROMISES]]
        return sorted(found, key=lambda member: member.plan.cost, reverse=True)

    def is_loose(self) -> bool:
        """Whether the limits cannot bind: any better plans of the bays above their standalone bounds would fit."""
        unproven = [member for member in self.members if member.plan.cost > member.standalone]
        room: list[float] = list(self.part(unproven).room)
        for member in unproven:
            for number, most in member.greatest_load().items():
                room[number] -= most
                if room[number] < 0:
                    return False
        return min(room, default=0) >= 0

    def relieve(self, clock: Clock) -> list[Member]:
        """Re-solve the bays that draw on overloaded resources, and return those whose plans changed.

        Moves made off plan can leave too little room for the current plans. Each bay, the most involved first, tries to
        fit the room that is left, and failing that to move only its relocations. No bay breaks a promise or drops a
        late truck for it. Where an overload remains, the room is raised to just cover it, so that nothing can be added
        there.
        """
        room, moved = self.spare(), []
        kept = _DECLINED if self.penalties > 1 else 0

        def excess(member: Member) -> int:
            return sum(room[number] < 0 for number in member.plan.load)

        for member in sorted(filter(excess, self.movable), key=excess, reverse=True):
            if not excess(member) or is_late(clock):
                continue
            before = member.plan
            draw(room, before.load, -1)
            pickups = Counter(member.load_of(lift for lift in before.lifts if lift[2] == TRUCK))
            for allowed in (room, [max(left, pickups[number]) for number, left in enumerate(room)]):
                plan = member.solved(allowed, clock.part(most=member.problem.time_limit * _PART_FOR_RELIEF))
                if plan.cost[:kept] <= before.cost[:kept] and not is_late(clock):
                    if any(plan.load.count(n) < before.load.count(n) > room[n] for n in before.load):
                        member.plan = member.initial_plan = plan
                        moved.append(member)
                    break
            draw(room, member.plan.load)
        self.room = [size - min(left, 0) for size, left in zip(self.room, room, strict=True)]
        return moved

    def offer(self, plans: Mapping[Member, CostedPlan]) -> bool:
        """Adopt plans, which must fit the room together, if they are better than those that they replace."""
        better = self.total((m, plan.cost) for m, plan in plans.items()) < self.total((m, m.plan.cost) for m in plans)
        if better:
            for member, plan in plans.items():
                member.plan = plan
        return better


def _with_levels(incumbent: Incumbent, levels: int) -> Incumbent:
    """A bay with a crane can have one level more than the others, which get an empty one in its place."""
    objective = incumbent.problem.objective
    if len(objective) == levels:
        return incumbent
    return replace(incumbent, problem=replace(incumbent.problem, objective=(*objective, Level())))
