"""No weight is rounded, and none overflows."""

import math
from dataclasses import replace
from fractions import Fraction
from itertools import product
from random import Random

import pytest

import baywise
from baywise.solver import solve_bay
from baywise.solver.clock import Clock
from baywise.solver.costs import Costs
from baywise.solver.model import long_sums
from baywise.solver.model.sat import PARAMETERS, Sat
from baywise.studies.generator import Recipe, generate
from baywise.yard import Crane, Level
from tests.support.exhaustive import best_score, score_of
from tests.support.problems import problem_of
from tests.support.tiny import tiny_problem

SLOWEST = Crane(599.999, 600, 599.999, handling_seconds=599.999)


def test_levels_whose_product_overflows_are_solved_in_turn():
    objective = (Level(9999.999999, 0.000001, 0.333333),) * 2 + (Level(0.000001, 9999.999999, 1234.567891),) * 2
    for seed in range(12):
        problem = replace(tiny_problem(seed, crowded=True), objective=objective, time_limit=60)
        plan = solve_bay(problem)
        assert plan.optimal
        assert score_of(plan) == pytest.approx(best_score(problem), rel=1e-9)


@pytest.mark.parametrize(
    ("blend", "in_turn", "crane"),
    [
        (Level(10_000, 0, 0.000001), (Level(relocations=1), Level(crane_seconds=1)), Crane()),
        (Level(0.000001, 0, 9999.999999), (Level(crane_seconds=1), Level(relocations=1)), SLOWEST),
        (Level(math.pi * 1000, math.e / 10**6), (Level(relocations=1), Level(mean_shift=1)), Crane()),
    ],
)
def test_a_weight_that_dwarfs_another_leaves_it_the_ties(blend, in_turn, crane):
    for seed in range(12):
        problem = replace(tiny_problem(seed, crowded=seed % 2), crane=crane, time_limit=60)
        plan = solve_bay(replace(problem, objective=(blend,)))
        figures = plan.metrics.relocations, plan.metrics.mean_shift_windows, plan.metrics.crane_seconds
        assert plan.optimal
        best = best_score(replace(problem, objective=in_turn))
        assert (len(plan.declined), *(level.value(*figures) for level in in_turn)) == pytest.approx(best, abs=1e-5)


def test_the_small_weights_of_a_blend_keep_their_ratio():
    costs = Costs(problem_of("ab|", {"a": 0, "b": 3}, objective=(Level(10_000, 0.0000015, 1 / 3),)))
    shifted = problem_of("a", {"a": 0}).demands[0].options[2]
    worth = [
        costs.unpack(cost)[1] * costs.units[0] for cost in (costs.relocation, costs.price(shifted), costs.per_tick)
    ]
    assert worth == [10_000, Fraction("0.0000015") / 2, Fraction("0.03") / 3]


def test_long_sums_are_capped_and_minimised_exactly():
    rng = Random(0)
    for _ in range(20):
        sat, weights = Sat(), [2**100 + rng.getrandbits(rng.choice((3, 30, 70))) for _ in range(5)]
        terms = [(sat.boolean(), weight) for weight in weights]
        sums = sorted(sum(chosen) for chosen in product(*((0, weight) for weight in weights)))
        above = rng.choice(sums[:-1]) + 1
        long_sums.at_most(sat, [(~literal, weight) for literal, weight in terms], sums[-1] - above)
        answer = long_sums.minimise(sat, terms, Clock(60), {**PARAMETERS, "num_workers": 1}, lambda _: False)
        assert (answer.finished, answer.bound) == (True, min(total for total in sums if total >= above))


def test_bays_that_share_a_limit_are_planned_with_any_weights():
    batch = generate(3, Recipe(stacks=4, tiers=3, containers=7, blocks=1, block_moves_per_window=3, time_limit=0.5))
    batch.crane.trolley_seconds_per_stack = 599.999
    batch.objective.levels.add(relocations=math.pi / 10**6, mean_shift=math.e, crane_seconds=9999.999999)
    assert all(plan.appointments for plan in baywise.solve(batch, workers=1).plans)
