"""From outlines to real plans, and better plans for single bays, each within the room that the others leave."""

from collections.abc import Iterable, Mapping
from random import Random

from baywise.blocks.group import Group, Member, Outline, Work
from baywise.blocks.resources import left_after
from baywise.solver.capacity import draw
from baywise.solver.clock import Clock
from baywise.solver.digging import dig
from baywise.solver.instance import TRUCK, Instance

_DIGS = 6
_PART_OF_TIME_LIMIT = 0.05  # for one more solve of one bay
_LEAST_SECONDS = 0.2


def real_plans(group: Group, outlines: Mapping[Member, Outline], clock: Clock) -> dict[Member, Work]:
    """Plans that fit the group's room together. Bays whose outline cannot simply be dug get what is spare."""
    loads = {member: member.load_of(outline.lifts) for member, outline in outlines.items()}
    room, works, hard = left_after(group.room, loads.values()), {}, []
    for member, outline in outlines.items():
        draw(room, loads[member], -1)
        works[member] = work = _dug(member, outline, room)
        if falls_short(work, outline):
            hard.append(member)
        else:
            loads[member] = work.load
        draw(room, loads[member])
    for member in hard:
        draw(room, loads[member], -1)
        works[member] = member.solved(
            room, _brief(member, clock), works[member] if _fits(works[member], room) else None
        )
        draw(room, works[member].load)
    return works


def falls_short(work: Work, outline: Outline) -> bool:
    return work.cost[: len(outline.cost)] > outline.cost


def use_spare(group: Group, members: Iterable[Member], clock: Clock) -> None:
    """Let each in turn have all the room that the others do not use."""
    room = group.spare()
    for member in members:
        if member.work.cost > member.floor and not clock.is_up():
            draw(room, member.work.load, -1)
            member.work = member.solved(room, _brief(member, clock), member.work)
            draw(room, member.work.load)


def _brief(member: Member, clock: Clock) -> Clock:
    return Clock(min(max(member.problem.time_limit * _PART_OF_TIME_LIMIT, _LEAST_SECONDS), clock.left), clock.stop)


def _dug(member: Member, outline: Outline, room: list[int]) -> Work:
    """The best of the plan that the bay has, if it fits, and a few tries to follow the outline."""
    found = [member.work] if _fits(member.work, room) else []
    if outline.is_real:
        found += filter(None, [member.work_of(outline.lifts)])
    instance, chance = None, Random(0)
    pickups = {box: step for box, step, to in outline.lifts if to == TRUCK}
    for attempt in range(_DIGS):
        if any(not falls_short(work, outline) for work in found):
            break
        instance = instance or Instance(member.within(room))
        advice, nearest = () if attempt % 2 else outline.lifts, bool(instance.costs.beat)
        lifts = dig(instance, pickups, advice, nearest=nearest, chance=chance if attempt > 1 else None)
        found += filter(None, [member.work_of(lifts)])
    return min(found, key=lambda work: work.cost)


def _fits(work: Work, room: list[int]) -> bool:
    return all(work.load.count(number) <= room[number] for number in work.load)
