"""Planning a whole batch under shared limits in one call, with no server."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from operator import add
from threading import Event
from typing import Any

from baywise.blocks.bounds import JointBounds
from baywise.blocks.drafts import solve_in_share
from baywise.blocks.incumbent import Incumbent
from baywise.blocks.loads import groups_of
from baywise.blocks.resources import Resources
from baywise.blocks.stages import allot, settle_leading
from baywise.blocks.timing import time_for
from baywise.solver import solve_bay
from baywise.solver.clock import Clock
from baywise.yard import Plan, Problem, Share
from baywise.yard.shared import SharedLimit

SolveAll = Callable[[Callable[..., Any], Sequence[Problem]], Iterable[Any]]


@dataclass(frozen=True)
class Together:
    """A final plan for each bay, in the order given, and the bounds of each group."""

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
    """Plan all bays: allot each group's shares, solve every bay, and settle each group. Other bays are solved alone.

    `solve_all(function, problems)` runs the bays' solves as `map` does, and may run them in parallel. The function that
    it is given also takes the `stop` and `threads` of `solve_bay`.
    """
    groups, shared = groups_of((problem.bay.block for problem in problems), limits), list(problems)
    for indexes in groups:
        bays = [problems[index] for index in indexes]
        for index, share in zip(indexes, _with_spare(bays, allot(bays, limits, stop=stop).shares, limits), strict=True):
            shared[index] = replace(problems[index], share=share)
    solved = list(solve_all(_solve, shared))
    plans, bounds = [plan for plan, _ in solved], []
    for indexes in groups:
        incumbents = [Incumbent(problems[index], plans[index].moves, solved[index][1]) for index in indexes]
        clock = Clock(time_for([problems[index] for index in indexes]), stop)
        settlement = settle_leading(incumbents, limits, (), clock, threads)
        bounds.append(settlement.bounds)
        for index, plan in zip(indexes, settlement.plans, strict=False):
            plans[index] = plan
    return Together(plans, bounds)


def _solve(problem: Problem, *, stop: Event | None = None, threads: int = 1) -> tuple[Plan, str]:
    if problem.share == Share():
        return solve_bay(problem, stop=stop, threads=threads), ""
    draft = solve_in_share(problem, stop=stop, threads=threads)
    return draft.plan, draft.notes


def _with_spare(problems: Sequence[Problem], claims: Sequence[Share], limits: Sequence[SharedLimit]) -> list[Share]:
    """Add equal parts of the spare capacity to the claims, since there is no store to hand it out on demand."""
    resources = Resources(problems, limits, ((p.bay.block, claim) for p, claim in zip(problems, claims, strict=True)))
    takers = [0] * len(resources.room)
    for problem in problems:
        for number in resources.of(problem):
            takers[number] += 1
    parts = [room // count for room, count in zip(resources.room, takers, strict=True)]
    shares = []
    for problem, claim in zip(problems, claims, strict=True):
        spare = resources.share(replace(problem, done=(), kept=()), parts)
        pairs = (claim.moves, spare.moves), (claim.pickups, spare.pickups)
        shares.append(Share(*(tuple(map(add, own, more)) if own and more else None for own, more in pairs)))
    return shares
