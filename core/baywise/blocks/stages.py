"""The two steps that plan a group as a whole: `allot` before the bays' own solves, and `settle` after them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import sqrt
from threading import Event

from baywise.blocks.bounds import JointBounds
from baywise.blocks.drafts import Draft, Drafter
from baywise.blocks.group import CostVector, Group, Member
from baywise.blocks.incumbent import Incumbent
from baywise.blocks.loads import claim_of, overloads
from baywise.blocks.repair import repair, use_spare
from baywise.blocks.resources import Held
from baywise.solver import first_plan, solve_bay
from baywise.solver.capacity import draw
from baywise.solver.clock import Clock
from baywise.yard import LevelResult, Plan, Problem, Share
from baywise.yard.shared import SharedLimit

_BAYS_PER_TIME_LIMIT = 30  # a larger group gets more than one time limit
_SECONDS_TO_EXPLAIN = 0.2  # for finding out why one bay declines requests
_PART_FOR_PRICES = 0.1  # of a step's time, where only the prices of slots for a crane are left to improve
_LEAST_SECONDS = 1.0  # a short limit on a bay's solve is no reason to hand out poor shares


@dataclass(frozen=True)
class Allotment:
    """A share for each bay, in the order given, and the bounds that were proven on the way."""

    shares: list[Share]
    bounds: JointBounds


@dataclass(frozen=True)
class Settlement:
    """A final plan and its notes for each bay, in the order given, and the group's bounds."""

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
    """Give each bay a share, so that the shares keep the limits together.

    A share is the load of a feasible plan. If the bays' first plans fit together, those are used. Otherwise column
    generation and a dive give relaxed plans, which are repaired. `held` lists the block and the claim of other bays,
    whose capacity stays theirs.
    """
    if not problems:
        return Allotment([], JointBounds())
    clock, held = Clock(time_for(problems), stop), list(held)
    alone = (replace(problem, share=Share(), time_limit=0) for problem in problems)
    group = Group.of([Incumbent(p, () if clock.is_up() else first_plan(p).moves) for p in alone], limits, held)
    plans, bounds = {member: member.plan for member in group.members}, group.standalone
    if not group.is_feasible():
        from baywise.blocks.group_search import GroupSearch  # loads ortools

        if group.stated == group.penalties:
            clock = Clock(clock.left * 2 * _PART_FOR_PRICES, stop)
        bounds, relaxed_plans = GroupSearch(group, clock).relaxed_plans(Clock(clock.left * 0.8, stop))
        # Only the penalties need repair here: the bay's own solve improves the levels.
        plans |= repair(group, {m: replace(r, cost=r.cost[: group.penalties]) for m, r in relaxed_plans.items()}, clock)
    shares = [claim_of(member.problem, member.instance.moves(plan.lifts)) for member, plan in plans.items()]
    return Allotment(shares, JointBounds() if held else _joint_bounds(group, bounds, bounds))


def settle(
    standings: Sequence[Incumbent],
    limits: Sequence[SharedLimit],
    *,
    held: Held = (),
    stop: Event | None = None,
    threads: int = 1,
) -> Settlement:
    """Improve the incumbents of a group together, and return its final plans, which are no worse in sum.

    The plans are marked optimal all or none. The exception is limits that cannot bind: then each bay that meets its
    standalone bound is optimal. Nothing is marked optimal if other bays hold capacity (`held`, as in `allot`), or if an
    overload from moves made off plan remains.
    """
    if not standings:
        return Settlement([], [], JointBounds())
    clock, held = Clock(time_for([incumbent.problem for incumbent in standings]), stop), list(held)
    group = Group.of(standings, limits, held)
    group.relieve()
    is_whole = not held and group.room == group.members[0].resources.room
    if group.stated < group.criteria and group.value[: group.stated] == group.standalone[: group.stated]:
        clock = Clock(clock.left * _PART_FOR_PRICES, stop)
    bounds = _improve(group, clock, threads)
    proven = bounds[: group.penalties] == group.value[: group.penalties]
    drafts = drafts_of(group, group.members, clock, proven=proven)
    plans = [draft.plan for draft in drafts]
    broken = overloads([member.problem for member in group.members], [plan.moves for plan in plans], limits)
    assert not (broken and is_whole), broken
    is_best = group.stated > group.penalties and bounds[: group.stated] == group.value[: group.stated]
    if is_whole and (is_best or group.is_loose()):
        plans = [_optimal(draft.plan) if is_best or draft.best_alone else draft.plan for draft in drafts]
    joint = _joint_bounds(group, bounds, group.value) if is_whole else JointBounds()
    return Settlement(plans, [draft.notes for draft in drafts], joint)


def _improve(group: Group, clock: Clock, threads: int) -> CostVector:
    """Improve the members' plans in place, and return a lower bound for each criterion."""
    if group.value == group.standalone:
        return group.standalone
    from baywise.blocks.group_search import GroupSearch  # loads ortools

    search = GroupSearch(group, Clock(clock.left * 0.9, clock.stop), threads)
    if group.is_loose():
        use_spare(group, group.members, clock)
        return search.bounds()
    first = group.penalties + 1
    needy = (member for member in group.members if member.plan.cost[:first] > member.standalone[:first])
    use_spare(group, needy, Clock(clock.left * 0.2, clock.stop))
    search.run()
    changed = (member for member in group.members if member.plan is not member.initial_plan)
    use_spare(group, changed, Clock(clock.left / 2, clock.stop))
    return search.bounds()


def drafts_of(group: Group, members: Sequence[Member], clock: Clock, *, proven: bool) -> list[Draft]:
    """The current plans of some members as replayed drafts, each with the room that the others leave as its share.

    `proven` says that no plans for the group have lower penalties.
    """
    room, drafts = group.spare(), []
    for member in members:
        draw(room, member.plan.load, -1)
        problem, costs = member.within(room), member.instance.costs
        standalone = costs.pack(member.standalone[criterion] for criterion in member.own_criteria)
        is_proven = proven or member.plan.cost[: group.penalties] <= member.standalone[: group.penalties]
        is_proven = is_proven or _serves_all_it_can(member, problem, clock)
        drafter = Drafter(problem, member.instance, standalone)
        drafts.append(drafter.draft(member.plan.lifts, proven=is_proven, seconds=member.info.seconds))
        draw(room, member.plan.load)
    return drafts


def _serves_all_it_can(member: Member, problem: Problem, clock: Clock) -> bool:
    """Whether it is the share, and not the time that the search had, that keeps a bay from serving more."""
    found = solve_bay(replace(problem, time_limit=min(clock.left, _SECONDS_TO_EXPLAIN)), stop=clock.stop)
    own = [member.plan.cost[criterion] for criterion in member.own_criteria[: len(found.penalties)]]
    return [result.bound for result in found.penalties] >= own


def _optimal(plan: Plan) -> Plan:
    penalties, levels = (tuple(LevelResult(r.value, r.value) for r in some) for some in (plan.penalties, plan.levels))
    return replace(plan, penalties=penalties, levels=levels, optimal=True)


def _joint_bounds(group: Group, least: CostVector, given: CostVector) -> JointBounds:
    """The bounds in a plan's units, or none once the day has begun.

    From then on, the penalties are more than declines, and the levels include done moves.
    """
    if group.penalties > 1 or any(member.problem.done for member in group.members):
        return JointBounds()
    units = group.units[: group.stated]
    lists = (tuple(float(value * unit) for value, unit in zip(some, units, strict=False)) for some in (least, given))
    return JointBounds(tuple(member.problem.bay.id for member in group.members), *lists)
