"""The two joint steps of planning a group: a share for each bay first, and the final plans after the bays' solves."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import sqrt
from threading import Event

from baywise.blocks.bounds import JointBounds
from baywise.blocks.drafts import Draft, Drafter
from baywise.blocks.group import Fields, Group, Member
from baywise.blocks.incumbent import Incumbent
from baywise.blocks.loads import claim_of, overloads
from baywise.blocks.resources import Held
from baywise.solver import first_plan, solve_bay
from baywise.solver.capacity import draw
from baywise.solver.clock import Clock
from baywise.yard import LevelResult, Plan, Problem, Share
from baywise.yard.shared import SharedLimit

_BAYS_PER_TIME_LIMIT = 30
_SECONDS_TO_EXPLAIN = 0.2  # a bay's declines
_LEAST_SECONDS = 1.0  # a short limit on a bay's solve is no reason to hand out poor shares


@dataclass(frozen=True)
class Allotment:
    shares: list[Share]
    bounds: JointBounds


@dataclass(frozen=True)
class Settlement:
    plans: list[Plan]
    notes: list[str]
    bounds: JointBounds


def time_for(problems: Sequence[Problem]) -> float:
    """The seconds that a joint step searches for at most: a bay's time limit, and more for over 30 bays."""
    limit = max([_LEAST_SECONDS, *(problem.time_limit for problem in problems)])
    return limit * sqrt(max(len(problems) / _BAYS_PER_TIME_LIMIT, 1))


def allot(
    problems: Sequence[Problem], limits: Sequence[SharedLimit], *, held: Held = (), stop: Event | None = None
) -> Allotment:
    """Shares that keep the limits together. Where the bays' own first plans do, those are the shares."""
    if not problems:
        return Allotment([], JointBounds())
    clock, held = Clock(time_for(problems), stop), list(held)
    alone = (replace(problem, share=Share(), time_limit=0) for problem in problems)
    group = Group.of([Incumbent(p, () if clock.is_up() else first_plan(p).moves) for p in alone], limits, held)
    works, bounds = {member: member.work for member in group.members}, group.floor
    if min(group.spare(), default=0) < 0:
        from baywise.blocks.group_search import Search
        from baywise.blocks.repair import real_plans

        bounds, outlines = Search(group, clock).outlines(Clock(clock.left * 0.8, stop))
        # A share must hold a plan that serves the trucks. The rest is for the bay's own solve.
        works |= real_plans(group, {m: replace(o, cost=o.cost[: group.penalties]) for m, o in outlines.items()}, clock)
    shares = [claim_of(member.problem, member.instance.moves(work.lifts)) for member, work in works.items()]
    return Allotment(shares, JointBounds() if held else _joint_bounds(group, bounds, bounds))


def settle(
    standings: Sequence[Incumbent],
    limits: Sequence[SharedLimit],
    *,
    held: Held = (),
    stop: Event | None = None,
    threads: int = 1,
) -> Settlement:
    """The group's final plans, no worse together than those that stand.

    They are optimal all or none, unless the limits are so wide that the unproven bays are no concern of the others.
    """
    if not standings:
        return Settlement([], [], JointBounds())
    clock, held = Clock(time_for([standing.problem for standing in standings]), stop), list(held)
    group = Group.of(standings, limits, held)
    group.relieve()
    is_whole = not held and group.room == group.members[0].accounts.room
    bounds = _improve(group, clock, threads)
    proven = bounds[: group.penalties] == group.value[: group.penalties]
    drafts = drafts_of(group, group.members, clock, proven=proven)
    plans = [draft.plan for draft in drafts]
    broken = overloads([member.problem for member in group.members], [plan.moves for plan in plans], limits)
    assert not (broken and is_whole), broken
    if is_whole and (bounds == group.value or group.is_loose()):
        plans = [_optimal(draft.plan) if bounds == group.value or draft.best_alone else draft.plan for draft in drafts]
    joint = _joint_bounds(group, bounds, group.value) if is_whole else JointBounds()
    return Settlement(plans, [draft.notes for draft in drafts], joint)


def _improve(group: Group, clock: Clock, threads: int) -> Fields:
    """Gives the bounds."""
    if group.value == group.floor:
        return group.floor
    from baywise.blocks.group_search import Search
    from baywise.blocks.repair import use_spare

    search = Search(group, Clock(clock.left * 0.9, clock.stop), threads)
    if group.is_loose():
        use_spare(group, group.members, clock)
        return search.bounds()
    first = group.penalties + 1
    needy = (member for member in group.members if member.work.cost[:first] > member.floor[:first])
    use_spare(group, needy, Clock(clock.left * 0.2, clock.stop))
    search.run()
    changed = (member for member in group.members if member.work is not member.first_work)
    use_spare(group, changed, Clock(clock.left / 2, clock.stop))
    return search.bounds()


def drafts_of(group: Group, members: Sequence[Member], clock: Clock, *, proven: bool) -> list[Draft]:
    """Replayed plans, each within what the others leave. `proven` says that no plans have lower penalties."""
    room, drafts = group.spare(), []
    for member in members:
        draw(room, member.work.load, -1)
        problem, costs = member.within(room), member.instance.costs
        floor = costs.pack(member.floor[place] for place in member.places)
        snug = proven or member.work.cost[: group.penalties] <= member.floor[: group.penalties]
        snug = snug or _serves_all_it_can(member, problem, clock)
        drafter = Drafter(problem, member.instance, floor)
        drafts.append(drafter.draft(member.work.lifts, proven=snug, seconds=member.notes.seconds))
        draw(room, member.work.load)
    return drafts


def _serves_all_it_can(member: Member, problem: Problem, clock: Clock) -> bool:
    """Whether it is the share, and not the time that the search had, that keeps a bay from serving more."""
    plan = solve_bay(replace(problem, time_limit=min(clock.left, _SECONDS_TO_EXPLAIN)), stop=clock.stop)
    own = [member.work.cost[place] for place in member.places[: len(plan.penalties)]]
    return [result.bound for result in plan.penalties] >= own


def _optimal(plan: Plan) -> Plan:
    penalties, levels = (tuple(LevelResult(r.value, r.value) for r in some) for some in (plan.penalties, plan.levels))
    return replace(plan, penalties=penalties, levels=levels, optimal=True)


def _joint_bounds(group: Group, least: Fields, given: Fields) -> JointBounds:
    """Only before the day. After that, penalties are more than declines, and levels count what has been done."""
    if group.penalties > 1 or any(member.problem.done for member in group.members):
        return JointBounds()
    lists = (
        tuple(float(value * unit) for value, unit in zip(some, group.units, strict=True)) for some in (least, given)
    )
    return JointBounds(tuple(member.problem.bay.id for member in group.members), *lists)
