"""Primal heuristics that work on one bay at a time: repairing relaxed plans, and using spare capacity."""

from collections.abc import Iterable, Mapping
from functools import partial
from random import Random

from baywise.blocks.group import CostedPlan, Group, Member, RelaxedPlan
from baywise.blocks.resources import left_after
from baywise.blocks.timing import is_late, turn
from baywise.solver.capacity import draw
from baywise.solver.clock import Clock
from baywise.solver.digging import dig
from baywise.solver.instance import TRUCK

_DIGS = 6  # tries to follow one relaxed plan
_PART_OF_TIME_LIMIT = 0.05  # for one more solve of one bay
_LEAST_SECONDS = 0.2


def repair(group: Group, relaxed_plans: Mapping[Member, RelaxedPlan], clock: Clock) -> dict[Member, CostedPlan]:
    """Turn relaxed plans that fit the group's room into feasible plans that do.

    1. Each relaxed plan reserves its load.
    2. Each bay keeps the relaxed plan's pickup times, and lets the digging heuristic place the relocations.
    3. A bay that then costs more than its relaxed plan is solved again, within all the room that the others leave.

    Once the clock is late, a bay keeps its current plan if that fits, and otherwise gets no moves.
    """
    loads = {member: member.load_of(relaxed.lifts) for member, relaxed in relaxed_plans.items()}
    room, plans, hard = left_after(group.room, loads.values()), {}, []
    for member, relaxed in relaxed_plans.items():
        draw(room, loads[member], -1)
        plans[member] = plan = _dig_out(member, relaxed, room, clock)
        if costs_more(plan, relaxed):
            hard.append(member)
        else:
            loads[member] = plan.load
        draw(room, loads[member])
    for waiting, member in zip(range(len(hard), 0, -1), hard, strict=True):
        draw(room, loads[member], -1)
        start = plans[member] if _fits(plans[member], room) else None
        levels = len(relaxed_plans[member].cost) > group.penalties
        plans[member] = member.solved(room, _brief(member, turn(clock, waiting)), start, levels=levels)
        draw(room, plans[member].load)
    return plans


def costs_more(plan: CostedPlan, relaxed: RelaxedPlan) -> bool:
    """Whether a plan is worse than the relaxed plan, in the criteria that the relaxed plan has."""
    return plan.cost[: len(relaxed.cost)] > relaxed.cost


def use_spare(group: Group, members: Iterable[Member], clock: Clock) -> None:
    """Solve again, in turn, each of these members that is above its standalone bound, with all the spare room."""
    room = group.spare()
    for member in members:
        if member.plan.cost > member.standalone and not clock.is_up():
            draw(room, member.plan.load, -1)
            member.plan = member.solved(room, _brief(member, clock), member.plan)
            draw(room, member.plan.load)


def _brief(member: Member, clock: Clock) -> Clock:
    return clock.part(most=max(member.problem.time_limit * _PART_OF_TIME_LIMIT, _LEAST_SECONDS))


def _dig_out(member: Member, relaxed: RelaxedPlan, room: list[int], clock: Clock) -> CostedPlan:
    """The best of the bay's current plan, if it fits the room, and a few tries to follow the relaxed plan."""
    found = [member.plan] if _fits(member.plan, room) else []
    if relaxed.is_real:
        found += filter(None, [member.costed(relaxed.lifts)])
    instance, rng = None, Random(0)
    pickups = {box: step for box, step, to in relaxed.lifts if to == TRUCK}
    for attempt in range(_DIGS):
        if any(not costs_more(plan, relaxed) for plan in found) or is_late(clock) or (attempt and clock.is_up()):
            break
        instance = instance or member.instance_within(room)
        advice, nearest = () if attempt % 2 else relaxed.lifts, bool(instance.costs.per_tick)
        varied = rng if attempt > 1 else None
        lifts = dig(instance, pickups, advice, nearest=nearest, rng=varied, should_stop=partial(is_late, clock))
        found += filter(None, [member.costed(lifts)])
    return min(found, key=lambda plan: plan.cost, default=member.idle)


def _fits(plan: CostedPlan, room: list[int]) -> bool:
    return all(plan.load.count(number) <= room[number] for number in plan.load)
