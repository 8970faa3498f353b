"""Turning relaxed plans into real ones where capacity is so tight that no bay can be repaired by itself.

A relaxed plan may dig at a time when the containers have nowhere good to go. The bay then needs a move in another
window, and other bays must shift their digging to make way. So each bay offers several real plans, and a small integer
program selects one for each. This is known as a restricted master heuristic. It is repeated with variations of the
selected plans, which makes it a local search in which many bays change at once.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from copy import copy
from functools import partial
from itertools import zip_longest
from random import Random

from baywise.blocks.group import CostedPlan, CostVector, Group, Member, RelaxedPlan
from baywise.blocks.timing import check_late, is_late
from baywise.solver.capacity import draw
from baywise.solver.clock import Clock, OutOfTimeError
from baywise.solver.digging import dig
from baywise.solver.heuristic import pickups_of
from baywise.solver.instance import TRUCK, Lift
from baywise.solver.model import long_sums
from baywise.solver.model.sat import PARAMETERS, Sat, Terms, Values, value_of
from baywise.solver.timetable import Timetable

_REACH = 1, -1, -1, -2  # windows by which a move is shifted
_VARIATIONS = 3  # of each bay's plan, in one round
_SOLVED, _PART_FOR_A_SOLVE = 2, 0.04  # bays in a round, and the part of the time left that each may take
_PATIENCE = 4  # rounds in a row that may bring no lower penalties
_PARAMETERS = {**PARAMETERS, "num_workers": 1}


class PlanPool:
    """For each bay of a group, the cheapest real plan found for each load.

    A bay starts with its current plan, its initial plan and the plan with no moves, so that some selection always fits.
    """

    def __init__(self, group: Group, settled: Collection[Member]) -> None:
        """The `settled` members keep their initial plans unless that would raise the penalties."""
        self.group, self.settled, self._rng = group, settled, Random(0)
        self.rounds = 0  # of variations, that had all the time they needed
        self._plans: dict[Member, dict[tuple[int, ...], CostedPlan]] = {member: {} for member in group.movable}

    def search(self, relaxed_plans: Mapping[Member, RelaxedPlan], bounds: CostVector, clock: Clock) -> bool:
        """Give the members plans that fit, and lower their penalties towards the `bounds`. False if none fit in time.

        1. Add the plans that follow the relaxed plans, and select.
        2. Add plans that give each short bay a little more room, and variations of all the selected plans. Select.
        3. Repeat step 2 until the penalties meet the bounds, or stop falling.
        """
        group, idle = self.group, 0
        self._fill({m: self._following(m, relaxed.lifts, clock) for m, relaxed in relaxed_plans.items()}, clock)
        if not self.select(clock.part(0.6)):
            return False
        while (before := group.value[: group.penalties]) > bounds[: group.penalties] and idle < _PATIENCE:
            if clock.is_up():
                break
            spare = group.spare()
            aims = {member: pickups_of(relaxed.lifts) for member, relaxed in relaxed_plans.items()}
            self._solve_worst_off(spare, clock)
            is_whole = self._fill({member: self._varied(member, aims[member], spare, clock) for member in aims}, clock)
            self.select(clock.part(0.6))
            self.rounds += is_whole
            idle = 0 if group.value[: group.penalties] < before else idle + 1
        return True

    def _fill(self, sources: Mapping[Member, Iterator[CostedPlan | None]], clock: Clock) -> bool:
        """The bays take turns, so that all have some plans if time runs short. False if it did."""
        digging = clock.part(0.7)
        with suppress(OutOfTimeError):
            for turn in zip_longest(*sources.values()):
                for member, plan in zip(sources, turn, strict=True):
                    self._add(member, plan)
                digging.check()
            return True
        return False

    def _solve_worst_off(self, spare: list[int], clock: Clock) -> None:
        """Solve a few bays that fail their trucks, with a little more room. Digging alone misses plans in full bays."""
        failing = self.group.failing()
        for member in self._rng.sample(failing, min(_SOLVED, len(failing))):
            wider = [size + self._rng.choice((0, 1, 1, 2)) for size in _with(spare, member.plan.load)]
            self._add(member, member.solved(wider, clock.part(_PART_FOR_A_SOLVE), member.plan, levels=False))

    def select(self, clock: Clock) -> bool:
        """Give the members the plans that fit with the least penalties, fewest settled bays moved, and best levels.

        Plans that fit already are never replaced by worse ones. False if no selection was found in time.
        """
        group, sat = self.group, Sat()
        options: list[tuple[int, Member, CostedPlan]] = []
        loads: dict[int, Terms] = defaultdict(list)
        for member, pool in self._plans.items():
            if is_late(clock):
                return False
            self._add(member, member.idle)
            self._add(member, member.plan)
            plans = list({id(plan): plan for plan in (*pool.values(), member.initial_plan, member.plan)}.values())
            literals = [sat.boolean() for _ in plans]
            sat.exactly_one(literals)
            for literal, plan in zip(literals, plans, strict=True):
                options.append((literal, member, plan))
                for number, moves in Counter(plan.load).items():
                    loads[number].append((literal, moves))
        for number, terms in loads.items():
            sat.at_most(terms, group.room[number])
        sums = [[(x, plan.cost[n] * m.unit_ratio[n]) for x, m, plan in options] for n in range(group.criteria)]
        moved = [(x, 1) for x, member, plan in options if member in self.settled and plan is not member.initial_plan]
        goals = [
            terms for terms in (*sums[: group.penalties], moved, *sums[group.penalties :]) if any(c for _, c in terms)
        ]
        best: Values | None = None
        if group.is_feasible():
            best = [1, *(int(plan is member.plan) for _, member, plan in options)]  # the first variable is a constant
        for index, terms in enumerate(goals or [[]]):
            if best is None or _sum(terms, best):
                own = clock.part(1 if best is None else 2 / (min(len(goals) - index, 3) + 1))
                values = long_sums.minimise(sat, terms, own, _PARAMETERS, lambda _: False).values
                best = min(filter(None, (best, values)), key=partial(_sum, terms), default=None)
            if best is None or clock.is_up():
                break
            long_sums.at_most(sat, terms, _sum(terms, best))
        for literal, member, plan in options:
            if best and best[literal]:
                member.plan = plan
        return best is not None

    def _add(self, member: Member, plan: CostedPlan | None) -> None:
        if plan:
            pool, load = self._plans[member], tuple(sorted(plan.load))
            if load not in pool or plan.cost < pool[load].cost:
                pool[load] = plan

    def _following(self, member: Member, relaxed: Sequence[Lift], clock: Clock) -> Iterator[CostedPlan | None]:
        """What is left of the bay's previous plan, which fits beside the others', and plans near a relaxed one."""
        own, pickups = member.instance, pickups_of(relaxed)
        kept = {box: step for box, step in pickups_of(own.previous).items() if step in own.prices.get(box, ())}
        nothing = [0] * len(self.group.room)
        yield self._dug(member, kept, _with(nothing, member.load_of(own.previous)), clock, own.previous)
        yield self._dug(member, pickups, room := _with(nothing, member.load_of(relaxed)), clock, relaxed)
        yield self._dug(member, pickups, room, clock)
        yield self._dug(member, pickups, [size + 1 for size in room], clock)
        yield self._dug(member, pickups, self.group.room, clock)

    def _varied(
        self, member: Member, aims: Mapping[int, int], spare: list[int], clock: Clock
    ) -> Iterator[CostedPlan | None]:
        """Plans near the bay's current one. `aims` are the pickups of its relaxed plan."""
        rng, plan, penalties = self._rng, member.plan, self.group.penalties
        room, pickups = _with(spare, plan.load), pickups_of(plan.lifts)
        if plan.cost[:penalties] > member.standalone[:penalties]:
            for extra in (0, 0, 1, 1, 2, 3):
                check_late(clock)
                wider = [size + rng.randint(extra // 2, extra) for size in room]
                yield self._dug(member, _booked(member, wider, rng, clock), wider, clock, varied=rng.random() < 0.5)
            yield self._dug(member, aims, [size + 1 for size in room], clock, varied=True)
        # One move fewer in some window, which lets capacity pass from bay to bay.
        each = member.problem.calendar.intervals_per_window
        movable = [lift for lift in plan.lifts if lift[2] != TRUCK] or plan.lifts
        for _, step, to in rng.sample(movable, min(_VARIATIONS, len(movable))):
            drawn = member.pickup if to == TRUCK else member.relocation
            other = min(max(step + rng.choice(_REACH) * each, 0), len(drawn) - 1)
            for less in (list(room), _with(room, drawn[other])):
                for number in drawn[step]:
                    less[number] = plan.load.count(number) - 1
                yield (found := self._dug(member, pickups, less, clock, varied=rng.random() < 0.5))
                if found and found.cost <= plan.cost:
                    break

    def _dug(
        self,
        member: Member,
        pickups: Mapping[int, int],
        room: Sequence[int],
        clock: Clock,
        advice: Sequence[Lift] = (),
        *,
        varied: bool = False,
    ) -> CostedPlan | None:
        check_late(clock)
        instance, rng, late = member.instance_within(room), self._rng if varied else None, partial(is_late, clock)
        nearest = bool(instance.costs.per_tick)
        return member.costed(dig(instance, pickups, advice, nearest=nearest, rng=rng, should_stop=late))


def _booked(member: Member, room: Sequence[int], rng: Random, clock: Clock) -> dict[int, int]:
    """Pickup times for all of a bay's trucks that fit the room, with its stacks booking in a random order."""
    chains = copy(member.chains)
    chains.instance = member.instance_within(room)
    timetable, stacks = Timetable(chains), len(chains.wanted)
    timetable.rebook(rng.sample(range(stacks), stacks), should_stop=partial(is_late, clock))
    return timetable.pickups


def _with(room: Sequence[int], load: tuple[int, ...]) -> list[int]:
    """The room, and a load on top of it."""
    draw(more := list(room), load, -1)
    return more


def _sum(terms: Terms, values: Values) -> int:
    return sum(value_of(values, variable) * coefficient for variable, coefficient in terms)
