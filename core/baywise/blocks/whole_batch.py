"""A whole batch under shared limits, with no server."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from operator import add
from threading import Event
from typing import Any

from baywise.blocks.bounds import JointBounds
from baywise.blocks.drafts import solve_in_share
from baywise.blocks.incumbent import Incumbent
from baywise.blocks.loads import groups_of
from baywise.blocks.resources import Accounts
from baywise.blocks.stages import allot, settle
from baywise.solver import solve_bay
from baywise.yard import Plan, Problem, Share
from baywise.yard.shared import SharedLimit

# Such as map. The function that it is given also takes solve_bay's `stop` and `threads`.
SolveAll = Callable[[Callable[..., Any], Sequence[Problem]], Iterable[Any]]


@dataclass(frozen=True)
class Together:
    plans: list[Plan]
    bounds: list[JointBounds]  # one for each group


def plan_together(
    problems: Sequence[Problem],
    limits: Sequence[SharedLimit],
    solve_all: SolveAll = map,
    *,
    stop: Event | None = None,
    threads: int = 1,
) -> Together:
    """Plans for all the bays, in order, those outside any limit included."""
    groups, shared = groups_of((problem.bay.block for problem in problems), limits), list(problems)
    for indexes in groups:
        bays = [problems[index] for index in indexes]
        for index, share in zip(indexes, _with_spare(bays, allot(bays, limits, stop=stop).shares, limits), strict=True):
            shared[index] = replace(problems[index], share=share)
    solved = list(solve_all(_solve, shared))
    plans, bounds = [plan for plan, _ in solved], []
    for indexes in groups:
        standings = [Incumbent(problems[index], plans[index].moves, solved[index][1]) for index in indexes]
        settlement = settle(standings, limits, stop=stop, threads=threads)
        bounds.append(settlement.bounds)
        for index, plan in zip(indexes, settlement.plans, strict=True):
            plans[index] = plan
    return Together(plans, bounds)


def _solve(problem: Problem, *, stop: Event | None = None, threads: int = 1) -> tuple[Plan, str]:
    if problem.share == Share():
        return solve_bay(problem, stop=stop, threads=threads), ""
    draft = solve_in_share(problem, stop=stop, threads=threads)
    return draft.plan, draft.notes


def _with_spare(problems: Sequence[Problem], claims: Sequence[Share], limits: Sequence[SharedLimit]) -> list[Share]:
    """With no ledger to take spare capacity from, the bays get even parts of it."""
    accounts = Accounts(problems, limits, ((p.bay.block, claim) for p, claim in zip(problems, claims, strict=True)))
    takers = [0] * len(accounts.room)
    for problem in problems:
        for number in accounts.of(problem):
            takers[number] += 1
    parts = [room // count for room, count in zip(accounts.room, takers, strict=True)]
    shares = []
    for problem, claim in zip(problems, claims, strict=True):
        spare = accounts.share(replace(problem, done=()), parts)
        pairs = (claim.moves, spare.moves), (claim.pickups, spare.pickups)
        shares.append(Share(*(tuple(map(add, own, more)) if own and more else None for own, more in pairs)))
    return shares
