"""Tiny groups of bays under shared limits, and their best joint score by exhaustive search."""

from dataclasses import replace
from functools import cache
from itertools import count, product, repeat
from operator import add, sub
from random import Random

from baywise.yard import Share
from baywise.yard.shared import SharedLimit
from tests.support.exhaustive import outcomes
from tests.support.tiny import tiny_problem

_MOST_RELOCATIONS = 2  # so that the search has an end


def tiny_group(seed, *, bays=2, **kind):
    """Bays with one calendar and objective, in blocks A and B, and limits that often bind."""
    rng, problems = Random(seed), []
    for draw in count(seed * 1000):
        problem = tiny_problem(draw, **kind)
        if (
            problem.calendar.intervals > 4
            or len(problem.demands) > 3 + (bays < 3)
            or len(list(problem.bay.positions())) > 5
            or len(problem.bay.stacks) > 3
        ):
            continue
        first = problems[0] if problems else problem
        if (problem.calendar, problem.now) == (first.calendar, first.now):
            bay = replace(problem.bay, id=f"B{len(problems)}", block=rng.choice("AAAAB"))
            most = problem.rules.max_relocations
            rules = replace(problem.rules, max_relocations=_MOST_RELOCATIONS if most is None else most)
            problems.append(replace(problem, bay=bay, rules=rules, objective=first.objective, share=Share()))
        if len(problems) == bays:
            break
    block = SharedLimit("A", rng.choice((0, 1, 2, 2, 2, 3, 3)), rng.choice((None, None, None, 1, 2)))
    gate = SharedLimit(None, None, rng.choice((1, 2)))
    return problems, rng.choice(([block], [block], [block, gate], [gate]))


@cache
def solved_group(seed, bays=2, **kind):
    problems, limits = tiny_group(seed, bays=bays, **kind)
    return problems, limits, joint_scores(problems, limits)


def joint_scores(problems, limits, fixed=()):
    """The least (*penalties, *levels) of the bays together for each way to use the limits.

    The `fixed` bays only take room, by their done moves.
    """
    calendar = problems[0].calendar
    counts = [
        (limit, window, kind, most)
        for limit in limits
        for window in range(calendar.windows)
        for kind, most in enumerate((limit.max_moves_per_window, limit.max_pickups_per_window))
        if most is not None
    ]

    def left(limit, window, kind, most):
        done = (move for bay in (*problems, *fixed) if limit.covers(bay.bay.block) for move in bay.done)
        return max(most - sum(calendar.window_of(m.interval) == window and (m.is_pickup or not kind) for m in done), 0)

    best = {tuple(left(*entry) for entry in counts): repeat(0)}
    for problem in problems:
        own, before, best = {}, best, {}
        for score, load in _outcomes(problem):
            use = tuple(load[window][kind] * limit.covers(problem.bay.block) for limit, window, kind, _ in counts)
            own[use] = min(score, own.get(use, score))
        for (room, total), (use, score) in product(before.items(), own.items()):
            if min(after := tuple(map(sub, room, use))) >= 0:
                together = tuple(round(value, 6) for value in map(add, total, score))
                best[after] = min(together, best.get(after, together))
    return {tuple(round(value, 4) for value in score) for score in best.values()}


_known = {}


def _outcomes(problem):
    if (key := repr(problem)) not in _known:
        _known[key] = list(outcomes(problem, loads=True))
    return _known[key]


def joint_score(plans):
    results = zip(*((*plan.penalties, *plan.levels) for plan in plans), strict=True)
    return tuple(round(sum(result.value for result in some), 4) for some in results)
