"""Every bound, filter and cut must leave the optimum in reach, so each part is also tried without the others' help."""

from dataclasses import replace
from functools import cache
from itertools import chain
from math import inf

import pytest

from baywise.solver import first_plan, solve_bay
from baywise.solver.candidates import CandidateMoves
from baywise.solver.chains import Chains
from baywise.solver.clock import Clock
from baywise.solver.incumbent import Incumbent
from baywise.solver.instance import Instance
from baywise.solver.model.relaxation import Relaxation
from baywise.solver.model.sat import PARAMETERS
from baywise.solver.rank import rank
from baywise.solver.search.direct import DirectSearch
from baywise.solver.search.stage import Stage
from baywise.solver.search.sweep import Sweep
from tests.support.exhaustive import best_score, score_of
from tests.support.tiny import tiny_problem, with_handling, with_prices

SHAPES = {
    "plain": {},
    "stacking": {"stacking": True},
    "live": {"live": True, "stacking": True},
    "crowded": {"crowded": True},
    "tall": {"tall": True},
    "fixed": {"fixed": True},
}
CHANGES = {"handling": with_handling, "priced": with_prices}  # made to problems of every shape
KINDS = [*SHAPES, *CHANGES]
SEEDS = {"plain": 80, "stacking": 80, "live": 60, "crowded": 40, "tall": 16, "fixed": 40, "handling": 40, "priced": 60}


def problem_of_kind(kind, seed):
    if kind in CHANGES:
        return CHANGES[kind](seed, tiny_problem(seed, **[*SHAPES.values()][seed % len(SHAPES)]))
    return tiny_problem(seed, **SHAPES[kind])


@cache
def cases(kind):
    """Problems with their optimum. The few that would take exhaustive search too long are left out."""
    problems = (replace(problem_of_kind(kind, seed), time_limit=60) for seed in range(SEEDS[kind]))
    solved = [(problem, best) for problem in problems if (best := best_score(problem, most_states=3000))]
    assert len(solved) > SEEDS[kind] * 0.6
    return solved


@cache
def optimal_plans(kind):
    return [solve_bay(problem) for problem, _ in cases(kind)]


@pytest.mark.parametrize("kind", KINDS)
def test_the_solver_proves_the_optimum(kind):
    assert [(score_of(plan), plan.optimal) for plan in optimal_plans(kind)] == [(best, True) for _, best in cases(kind)]


@pytest.mark.parametrize("kind", KINDS)
def test_a_first_plan_brackets_the_optimum(kind):
    for problem, best in cases(kind):
        plan = first_plan(problem)
        bounds = tuple(round(result.bound, 6) for result in (*plan.penalties, *plan.levels))
        assert bounds <= best <= score_of(plan)
        assert plan.optimal == (bounds == score_of(plan))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("depth", [None, 0, 1, 2])
def test_no_relaxation_cuts_off_an_optimal_plan(kind, depth):
    for (problem, _), plan in zip(cases(kind), optimal_plans(kind), strict=True):
        instance = Instance(problem)
        if not instance.prices or (depth is None and instance.costs.per_tick):
            continue
        optimum = rank(instance, instance.lifts(plan.moves)).cost
        depths = None if depth is None else {box: depth for box in range(len(instance.containers)) if depth and box % 3}
        for cutoff in (optimum + 1, instance.costs.just_above(optimum, instance.costs.penalties)):
            relaxation = Relaxation(CandidateMoves(Chains(instance), cutoff), depths, Clock(60))
            outcome = relaxation.solve(
                0, cutoff, instance.costs.criteria, {**PARAMETERS, "num_workers": 1}, lambda _: False
            )
            assert outcome.solution
            assert outcome.bound <= optimum
            if outcome.solution.is_real:
                assert rank(instance, outcome.solution.lifts).cost == outcome.bound


@pytest.mark.parametrize("kind", KINDS)
def test_the_direct_search_proves_the_optimum_by_itself(kind):
    for problem, best in cases(kind):
        incumbent = Incumbent(problem, Clock(600))  # with no plan but to decline all
        DirectSearch(incumbent).run(inf)
        assert (score_of(incumbent.plan()), incumbent.is_proven()) == (best, True)


@pytest.mark.parametrize("kind", KINDS)
def test_no_pass_of_the_direct_search_cuts_off_an_optimal_plan(kind):
    for (problem, _), plan in zip(cases(kind), optimal_plans(kind), strict=True):
        instance = Instance(problem)
        costs, optimum = instance.costs, rank(instance, instance.lifts(plan.moves)).cost
        if not instance.prices:
            continue
        # The tightest cutoff prunes the most, and the narrowest beam leans the most on the bounds of what it drops.
        criteria = 1 + len(plan.moves) % (costs.criteria - 1)
        least, cutoff = costs.truncated(optimum, criteria), costs.just_above(optimum, criteria)
        stage = Stage(instance, criteria, optimum, cutoff)
        narrow, wide = Sweep(stage, 1), Sweep(stage, 10_000)
        list(chain(narrow.run(0), wide.run(0)))
        assert narrow.bound <= least == wide.bound == wide.cost
        assert costs.truncated(rank(instance, wide.lifts).cost, criteria) == least
