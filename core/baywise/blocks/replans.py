"""Re-plans of several bays of a group: bays that are outdated at once, and bays that gain from freed capacity."""

from collections.abc import Sequence
from dataclasses import replace
from operator import sub
from threading import Event

from baywise.blocks.drafts import Draft, solve_in_share, waiting_of
from baywise.blocks.group import CostedPlan, CostVector, Group, Member
from baywise.blocks.incumbent import Incumbent
from baywise.blocks.loads import claim_of
from baywise.blocks.resources import Held, Resources
from baywise.blocks.stages import Settlement, allot, drafts_of, settle
from baywise.blocks.timing import time_for, turn
from baywise.solver import first_plan
from baywise.solver.clock import Clock
from baywise.yard import Problem
from baywise.yard.shared import SharedLimit


def replan_together(
    problems: Sequence[Problem],
    limits: Sequence[SharedLimit],
    *,
    held: Held = (),
    stop: Event | None = None,
    threads: int = 1,
) -> Settlement:
    """Plan several bays afresh, so that who gets scarce capacity does not depend on who asks first.

    The bays give up their claims. They are allotted new shares, solved in turn with the spare capacity, and settled.
    `held` is as in `allot`.
    """
    held, blocks = list(held), [problem.bay.block for problem in problems]
    claims = allot(problems, limits, held=held, stop=stop).shares
    clock, incumbents = Clock(2 * time_for(problems), stop), []
    for index, problem in enumerate(problems):
        others = [(blocks[other], claim) for other, claim in enumerate(claims) if other != index]
        resources = Resources([problem], limits, [*held, *others])
        seconds = min(turn(clock, len(problems) - index).left, problem.time_limit)
        within = replace(problem, share=resources.share(problem, resources.room), time_limit=seconds)
        draft = solve_in_share(within, stop=stop, threads=threads)
        claims[index] = claim_of(problem, draft.plan.moves)
        incumbents.append(Incumbent(problem, draft.plan.moves, draft.notes))
    return settle(incumbents, limits, held=held, stop=stop, threads=threads)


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
    first = first_plan(replace(member.within(room), time_limit=clock.left))
    own = [member.plan.cost[index] for index in member.own_criteria if index < penalties]
    if [result.bound for result in first.penalties] < own and not first.optimal:
        return member.solved(room, clock, member.plan)
    return member.costed(member.instance.lifts(first.moves)) or member.plan


def _truck_cost(member: Member, plan: CostedPlan, group: Group) -> CostVector:
    """What a plan costs the trucks: its penalties, and then their waiting."""
    return *plan.cost[: group.penalties], waiting_of(member.problem, member.instance.moves(plan.lifts))
