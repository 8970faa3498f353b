"""Re-plans of several bays of a group: bays that are outdated at once, and bays that gain from freed capacity."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import sub
from threading import Event

from baywise.blocks.bounds import JointBounds
from baywise.blocks.drafts import Draft, solve_in_share, waiting_of
from baywise.blocks.group import OF_PROMISES, CostedPlan, CostVector, Group, Member, RelaxedPlan
from baywise.blocks.incumbent import Incumbent
from baywise.blocks.loads import claim_of
from baywise.blocks.repair import repair
from baywise.blocks.resources import Held
from baywise.blocks.stages import Settlement, drafts_of, settle_all, with_first_plans
from baywise.blocks.timing import time_for, turn
from baywise.live import Penalties
from baywise.solver import first_plan
from baywise.solver.capacity import draw
from baywise.solver.clock import Clock
from baywise.yard import Problem
from baywise.yard.shared import SharedLimit

JOINT_STEPS = 2  # planning bays together takes at most so many times as long as one joint step
_PART_FOR_SETTLING = 0.25  # of a joint step's time
_THOROUGH_ROUNDS = 2  # of a PlanPool's search
_MOST_UNSURE = 2  # bays, after a thorough search
_OF_SERVICE = Penalties._fields.index("overlong_wait")  # the penalties before it count declines and broken promises


@dataclass(frozen=True)
class JointReplan:
    """The plans of the bays that were planned afresh, and the drafts of the neighbours that made way for them."""

    settlement: Settlement
    moved: dict[int, Draft]  # by index among the neighbours
    unfinished: set[int]  # the indexes of the bays that, if they are short, might gain by asking for room on their own


def replan_together(
    problems: Sequence[Problem],
    limits: Sequence[SharedLimit],
    *,
    held: Held = (),
    stop: Event | None = None,
    threads: int = 1,
) -> Settlement:
    """Plan several bays afresh, so that who gets scarce capacity does not depend on who asks first.

    It is `replan_among` with no settled bays.
    """
    return replan_among(problems, (), limits, held=held, stop=stop, threads=threads).settlement


def replan_among(
    problems: Sequence[Problem],
    neighbours: Sequence[Incumbent],
    limits: Sequence[SharedLimit],
    *,
    held: Held = (),
    stop: Event | None = None,
    threads: int = 1,
) -> JointReplan:
    """Plan several bays afresh, among settled neighbours that move their work where that lowers the penalties.

    It takes at most `JOINT_STEPS` times `time_for` the bays. `held` is as in `allot`.

    1. The bays give up their claims, and get plans that fit together with the least penalties.
    2. Each is solved in turn with the spare capacity, which also finds its standalone bound.
    3. They are settled.
    """
    if not problems:
        return JointReplan(Settlement([], [], JointBounds()), {}, set())
    clock, held = Clock(JOINT_STEPS * time_for(problems), stop), list(held)
    group = Group.of([*with_first_plans(problems, clock.part(0.2)), *neighbours], limits, held, clock)
    outdated, settled = group.members[: len(problems)], group.members[len(problems) :]
    if len(outdated) < len(problems):  # the first plans of the others take no room, since they will not be used
        group.room = list(group.members[0].resources.room)
        for other in neighbours:
            draw(group.room, group.members[0].resources.load_of(other.problem, other.moves))
        group.room = [max(left, 0) for left in group.room]
    searching = clock.part(less=group.reserve)
    unsure = _fit(group, settled, searching.part(0.9), threads)
    finished = {n for n, member in enumerate(outdated) if member not in unsure and len(settled) == len(neighbours)}
    moved = [member for member in settled if member.plan is not member.initial_plan]
    drafts = dict(
        zip(map(settled.index, moved), drafts_of(group, moved, searching.part(0.1), proven=False), strict=True)
    )
    for index, other in enumerate(neighbours):
        moves = drafts[index].plan.moves if index in drafts else other.moves
        held.append((other.problem.bay.block, claim_of(other.problem, moves)))
    solving, incumbents = searching.part(0.5), list(map(Incumbent, problems))
    for index, member in enumerate(outdated):
        notes = _solve_in_turn(group, member, turn(solving, len(outdated) - index), threads)
        incumbents[index] = Incumbent(problems[index], member.instance.moves(member.plan.lifts), notes)
    settling = clock.part(most=_PART_FOR_SETTLING * time_for(problems) + group.reserve)
    settlement = settle_all(incumbents, limits, held, settling, threads)
    return JointReplan(settlement, drafts, set(range(len(problems))) - finished)


def _fit(group: Group, settled: Sequence[Member], clock: Clock, threads: int) -> Sequence[Member]:
    """Give the members plans that fit the room, with the least penalties that are found and few settled bays moved.

    Returns the members that might gain by a search of their own: none if declines and broken promises are proven
    least, the worst off if the search was thorough, and otherwise all that decline a truck or break a promise.
    """
    if group.is_feasible() and group.value[: group.penalties] == group.standalone[: group.penalties]:
        return []
    from baywise.blocks.group_search import GroupSearch  # both load ortools
    from baywise.blocks.selection import PlanPool

    bounds, relaxed_plans = GroupSearch(group, clock).relaxed_plans(clock.part(0.5))
    pool = PlanPool(group, settled)
    if not pool.search(relaxed_plans, bounds, clock):  # the settled bays keep their plans, and the others take turns
        part = group.part([member for member in group.movable if member not in settled])
        part.room = [max(left, 0) for left in part.room]
        for member, plan in repair(part, {m: RelaxedPlan([], m.plan.cost) for m in part.members}, clock).items():
            member.plan = plan
    before, plans = group.value[: group.penalties], {member: member.plan for member in group.members}
    if before > bounds[: group.penalties] and not clock.is_up():
        GroupSearch(group, clock.part(0.8), threads, group.penalties).run()
        # That search moves bays freely. Its plans are kept only if they help, and with as few moved as can be.
        if group.value[: group.penalties] < before:
            pool.select(clock)
        else:
            for member, plan in plans.items():
                member.plan = plan
    if group.value[:_OF_SERVICE] <= bounds[:_OF_SERVICE]:
        return []
    if pool.rounds < _THOROUGH_ROUNDS:
        return [m for m in group.members if m.plan.cost[:_OF_SERVICE] > m.standalone[:_OF_SERVICE]]
    return group.failing()[:_MOST_UNSURE] if group.value[:OF_PROMISES] > bounds[:OF_PROMISES] else []


def _solve_in_turn(group: Group, member: Member, clock: Clock, threads: int) -> str:
    """Improve a member's plan with the spare capacity, and return the notes of that solve."""
    if member.plan.cost <= member.standalone or clock.is_up():
        return ""
    within = replace(member.within(group.part([member]).room), time_limit=min(clock.left, member.problem.time_limit))
    draft = solve_in_share(within, stop=clock.stop, threads=threads)
    plan = member.costed(member.instance.lifts(draft.plan.moves))
    if plan and plan.cost <= member.plan.cost:
        member.plan = plan
    return draft.notes


def offer_spare(
    bays: Sequence[Incumbent],
    limits: Sequence[SharedLimit],
    *,
    seconds: float,
    held: Held,
    stop: Event | None = None,
) -> dict[int, Draft]:
    """New drafts, by index in `bays`, for the bays whose trucks gain from the spare capacity.

    The bays choose in turn, the furthest above its standalone bound first, within `seconds` in all. A new plan is taken
    only if it costs less and lowers the penalties or the trucks' waiting. `held` is as in `allot`.
    """
    clock, helped = Clock(seconds, stop), []
    group = Group.of(bays, limits, held, clock)
    searching = clock.part(less=group.reserve)

    def shortfall(member: Member) -> CostVector:
        return tuple(map(sub, member.plan.cost, member.standalone))

    needy = sorted((member for member in group.movable if any(shortfall(member))), key=shortfall, reverse=True)
    for index, member in enumerate(needy):
        if searching.is_up():
            break
        plan = _best_within(member, group.part([member]).room, group.penalties, turn(searching, len(needy) - index))
        if plan.cost < member.plan.cost and _truck_cost(member, plan, group) < _truck_cost(member, member.plan, group):
            member.plan = plan
            helped.append(member)
    drafts = drafts_of(group, helped, clock, proven=False)
    return {group.members.index(member): draft for member, draft in zip(helped, drafts, strict=True)}


def _best_within(member: Member, room: Sequence[int], penalties: int, clock: Clock) -> CostedPlan:
    """A plan within the room: a first plan, or a full solve if that might lower the penalties."""
    first = first_plan(replace(member.within(room), time_limit=clock.left / 2))
    own = [member.plan.cost[index] for index in member.own_criteria if index < penalties]
    if [result.bound for result in first.penalties] < own and not first.optimal:
        return member.solved(room, clock, member.plan)
    return member.costed(member.instance.lifts(first.moves)) or member.plan


def _truck_cost(member: Member, plan: CostedPlan, group: Group) -> CostVector:
    """What a plan costs the trucks: its penalties, and then their waiting."""
    return *plan.cost[: group.penalties], waiting_of(member.problem, member.instance.moves(plan.lifts))
