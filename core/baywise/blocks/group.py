"""Bays that are planned together, each with its plan so far, and one scale for their costs."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from math import gcd, inf, lcm
from operator import mul

from baywise.blocks.incumbent import Incumbent
from baywise.blocks.resources import Accounts, Held, left_after
from baywise.blocks.standalone_bound import Notes
from baywise.live import Penalties
from baywise.solver import solve_bay
from baywise.solver.capacity import draw
from baywise.solver.chains import Chains
from baywise.solver.clock import Clock
from baywise.solver.instance import TRUCK, Instance, Lift
from baywise.solver.rank import rank
from baywise.yard import Problem, Share
from baywise.yard.shared import SharedLimit

Fields = tuple[int, ...]  # the group's penalties, then its levels

_PART_FOR_RELIEF = 0.1  # of a bay's time limit
_DECLINED = Penalties._fields.index("bookings_declined")  # what a decline before the day counts as among re-plans


@dataclass(frozen=True, slots=True)
class Work:
    """Lifts that can be carried out, their cost in the bay's own units, and the accounts that they draw on."""

    lifts: list[Lift]
    cost: Fields
    load: tuple[int, ...]


@dataclass(frozen=True)
class Outline:
    """When a bay's containers move. It is a plan only if `is_real`: else relocations may still need their slots."""

    lifts: list[Lift]
    cost: Fields  # the first fields, or all
    is_real: bool = False
    in_limbo: Sequence[int] = ()


class Member:
    def __init__(self, standing: Incumbent, accounts: Accounts, penalties: int) -> None:
        self.problem = problem = replace(standing.problem, share=Share())
        self.instance, self.accounts, self.notes = Instance(problem), accounts, Notes.load(standing.notes)
        self.chains, costs = Chains(self.instance), self.instance.costs
        self.pickup = [accounts.drawn_on(problem, interval, pickup=True) for interval in problem.open_intervals]
        self.relocation = [accounts.drawn_on(problem, interval, pickup=False) for interval in problem.open_intervals]
        self.fields = penalties + len(problem.objective)
        own = range(penalties) if costs.penalties == penalties else [min(_DECLINED, penalties - 1)]
        self.places = [*own, *range(penalties, self.fields)]  # of the bay's own fields among the group's
        self.worth = [1] * self.fields  # of one of its units, in the group's
        self.depth: Counter[int] | None = Counter() if costs.beat else None  # as in a bay's own proof

        idle = self.work_of([])
        assert idle
        given = self.work_of(self.instance.lifts(standing.moves)) if self.chains.wanted else None
        self.work = self.first_work = given or idle
        noted = self.spread(self.notes.floor_of(problem, costs))
        # A final plan's slots are promises, so it can cost less than the floor that its own solve found.
        self.floor = max(self.spread(self.chains.bound()), noted if noted <= self.work.cost else ())

    def spread(self, cost: int) -> Fields:
        """One of the solver's packed costs in the group's fields."""
        fields = [0] * self.fields
        for place, value in zip(self.places, self.instance.costs.unpack(cost), strict=False):
            fields[place] = value
        return tuple(fields)

    def load_of(self, lifts: Iterable[Lift]) -> tuple[int, ...]:
        return tuple(n for _, step, to in lifts for n in (self.pickup if to == TRUCK else self.relocation)[step])

    def work_of(self, lifts: list[Lift]) -> Work | None:
        found = rank(self.instance, lifts)
        return found and Work(lifts, self.spread(found.cost), self.load_of(lifts))

    def within(self, room: Sequence[int]) -> Problem:
        """Its problem, if it may have all of some room."""
        return replace(self.problem, share=self.accounts.share(self.problem, room))

    def greatest_load(self) -> dict[int, float]:
        """The most that any plan as good as its present one can draw on each account."""
        rules, costs, first = self.problem.rules, self.instance.costs, self.fields - len(self.problem.objective)
        relocations = inf if rules.max_relocations is None else rules.max_relocations
        cheapest = self.spread(costs.relocation + 2 * costs.hoist * costs.beat)[first]
        if cheapest and self.work.cost[:first] == self.floor[:first]:
            relocations = min(relocations, self.work.cost[first] // cheapest)
        most = inf if rules.max_moves_per_window is None else rules.max_moves_per_window
        pickups = len(self.instance.prices)
        load = dict.fromkeys(self.accounts.of(self.problem), min(pickups, most))
        return load | dict.fromkeys(self.accounts.of(self.problem, pickup=False), min(pickups + relocations, most))

    def solved(self, room: Sequence[int], clock: Clock, start: Work | None = None) -> Work:
        """The best plan that a solve finds within some room, and no worse than a `start` that fits it."""
        previous = self.problem.previous or self.instance.moves((start or self.work).lifts)
        plan = solve_bay(replace(self.within(room), time_limit=clock.left, previous=previous), stop=clock.stop)
        work = self.work_of(self.instance.lifts(plan.moves))
        assert work
        return start if start and start.cost < work.cost else work


class Group:
    """Some members, and the room that they have between them."""

    def __init__(self, members: Sequence[Member], room: list[int], penalties: int, units: list[Fraction]) -> None:
        self.members, self.room, self.penalties, self.units = members, room, penalties, units
        self.fields = len(units)
        self.movable = [member for member in members if member.chains.wanted]

    @classmethod
    def of(cls, standings: Sequence[Incumbent], limits: Sequence[SharedLimit], held: Held) -> "Group":
        problems = [standing.problem for standing in standings]
        accounts = Accounts(problems, limits, held)
        penalties = max((len(p.demands[0].decline_penalties) for p in problems if p.demands), default=1)
        members = [Member(standing, accounts, penalties) for standing in standings]
        units = [Fraction(1)] * penalties
        for own in zip(*(member.instance.costs.units for member in members), strict=True):
            common = Fraction(gcd(*(unit.numerator for unit in own)), lcm(*(unit.denominator for unit in own)))
            for member, unit in zip(members, own, strict=True):
                member.worth[len(units)] = int(unit / common)
            units.append(common)
        return cls(members, list(accounts.room), penalties, units)

    def part(self, members: Sequence[Member]) -> "Group":
        """Some of the members, with the room that the others leave them."""
        room = self.spare()
        for member in members:
            draw(room, member.work.load, -1)
        return Group(members, room, self.penalties, self.units)

    def spare(self) -> list[int]:
        return left_after(self.room, (member.work.load for member in self.members))

    def total(self, costs: Iterable[tuple[Member, Fields]]) -> Fields:
        rows = [map(mul, member.worth, cost) for member, cost in costs]
        return tuple(map(sum, zip([0] * self.fields, *rows, strict=True)))

    @property
    def value(self) -> Fields:
        return self.total((member, member.work.cost) for member in self.members)

    @property
    def floor(self) -> Fields:
        return self.total((member, member.floor) for member in self.members)

    def is_loose(self) -> bool:
        """Whether the bays above their floors could take any better plans with no other bay giving way."""
        unproven = [member for member in self.members if member.work.cost > member.floor]
        room: list[float] = list(self.part(unproven).room)
        for member in unproven:
            for number, most in member.greatest_load().items():
                room[number] -= most
        return min(room, default=0) >= 0

    def relieve(self) -> list[Member]:
        """Moves made off plan can leave too little room for the plans that stand. Gives the bays that make way.

        None breaks a promise or drops a late truck for it. What is still too much is let stand, but gets no more.
        """
        room, moved = self.spare(), []
        kept = _DECLINED if self.penalties > 1 else 0

        def excess(member: Member) -> int:
            return sum(room[number] < 0 for number in member.work.load)

        for member in sorted(filter(excess, self.movable), key=excess, reverse=True):
            if not excess(member):
                continue
            before = member.work
            draw(room, before.load, -1)
            pickups = Counter(member.load_of(lift for lift in before.lifts if lift[2] == TRUCK))
            for allowed in (room, [max(left, pickups[number]) for number, left in enumerate(room)]):
                work = member.solved(allowed, Clock(member.problem.time_limit * _PART_FOR_RELIEF))
                if work.cost[:kept] <= before.cost[:kept]:
                    if any(work.load.count(n) < before.load.count(n) > room[n] for n in before.load):
                        member.work = member.first_work = work
                        moved.append(member)
                    break
            draw(room, member.work.load)
        self.room = [size - min(left, 0) for size, left in zip(self.room, room, strict=True)]
        return moved

    def offer(self, works: Mapping[Member, Work]) -> bool:
        """Adopt plans, which must fit the room together, if they are better than those that they replace."""
        better = self.total((m, work.cost) for m, work in works.items()) < self.total((m, m.work.cost) for m in works)
        if better:
            for member, work in works.items():
                member.work = work
        return better
