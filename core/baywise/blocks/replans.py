"""Re-plans that concern several bays of a group: those outdated at once, and those that freed capacity helps."""

from collections.abc import Sequence
from dataclasses import replace
from operator import sub
from threading import Event

from baywise.blocks.drafts import Draft, solve_in_share, waiting_of
from baywise.blocks.group import Fields, Group, Member, Work
from baywise.blocks.incumbent import Incumbent
from baywise.blocks.loads import claim_of
from baywise.blocks.resources import Accounts, Held
from baywise.blocks.stages import Settlement, allot, drafts_of, settle, time_for
from baywise.solver import first_plan
from baywise.solver.clock import Clock
from baywise.yard import Problem
from baywise.yard.shared import SharedLimit

_FAIR_PARTS = 4  # a solve may take so many times its even part of the time that is left, since most need less


def replan_together(
    problems: Sequence[Problem],
    limits: Sequence[SharedLimit],
    *,
    held: Held = (),
    stop: Event | None = None,
    threads: int = 1,
) -> Settlement:
    """Plans for bays that give up all that they hold, so that who gets a place does not depend on who asks first."""
    held, blocks = list(held), [problem.bay.block for problem in problems]
    claims = allot(problems, limits, held=held, stop=stop).shares
    clock, standings = Clock(2 * time_for(problems), stop), []
    for place, problem in enumerate(problems):
        others = [(blocks[other], claim) for other, claim in enumerate(claims) if other != place]
        accounts = Accounts([problem], limits, [*held, *others])
        seconds = min(_slice(clock, len(problems) - place), problem.time_limit)
        within = replace(problem, share=accounts.share(problem, accounts.room), time_limit=seconds)
        draft = solve_in_share(within, stop=stop, threads=threads)
        claims[place] = claim_of(problem, draft.plan.moves)
        standings.append(Incumbent(problem, draft.plan.moves, draft.notes))
    return settle(standings, limits, held=held, stop=stop, threads=threads)


def offer_spare(
    bays: Sequence[Incumbent], limits: Sequence[SharedLimit], *, seconds: float, held: Held, stop: Event | None = None
) -> dict[int, Draft]:
    """New plans, by index, for the bays whose trucks gain from spare capacity. The worst off choose first."""
    clock, group, helped = Clock(seconds, stop), Group.of(bays, limits, held), []

    def shortfall(member: Member) -> Fields:
        return tuple(map(sub, member.work.cost, member.floor))

    needy = sorted((member for member in group.movable if any(shortfall(member))), key=shortfall, reverse=True)
    for place, member in enumerate(needy):
        if clock.is_up():
            break
        turn = Clock(_slice(clock, len(needy) - place), stop)
        work = _within(member, group.part([member]).room, group.penalties, turn)
        if work.cost < member.work.cost and _hardship(member, work, group) < _hardship(member, member.work, group):
            member.work = work
            helped.append(member)
    drafts = drafts_of(group, helped, clock, proven=False)
    return {group.members.index(member): draft for member, draft in zip(helped, drafts, strict=True)}


def _within(member: Member, room: Sequence[int], penalties: int, clock: Clock) -> Work:
    """A first plan is enough, unless a solve may lower the penalties."""
    first = first_plan(replace(member.within(room), time_limit=clock.left))
    own = [member.work.cost[place] for place in member.places if place < penalties]
    if [result.bound for result in first.penalties] < own and not first.optimal:
        return member.solved(room, clock, member.work)
    return member.work_of(member.instance.lifts(first.moves)) or member.work


def _hardship(member: Member, work: Work, group: Group) -> Fields:
    return *work.cost[: group.penalties], waiting_of(member.problem, member.instance.moves(work.lifts))


def _slice(clock: Clock, waiting: int) -> float:
    return clock.left * min(_FAIR_PARTS / (waiting + _FAIR_PARTS - 1), 1)
