"""Declines blame the limit that binds, and a group's proofs hold at the extremes of the weights."""

from dataclasses import replace
from fractions import Fraction

import pytest

from baywise.blocks import plan_together, solve_in_share
from baywise.blocks.blame import blame
from baywise.blocks.slot_offers import SlotSearch
from baywise.blocks.standalone_bound import proven_bound
from baywise.solver import solve_bay
from baywise.solver.costs import Costs
from baywise.yard import Decline, DeclineReason, Level, LevelResult, Rules, Share
from baywise.yard.shared import SharedLimit
from tests.blocks.test_room import bay, late, promised
from tests.blocks.test_together import drawn, planned
from tests.support.exhaustive import best_score
from tests.support.problems import bay_of, fixed, problem_of
from tests.support.tiny import tiny_problem

SHARED = DeclineReason.NO_SHARED_CAPACITY


@pytest.mark.parametrize("seed", range(60))
def test_no_more_declines_blame_the_bay_than_it_has_with_no_share(seed):
    alone = replace(tiny_problem(seed, stacking=True), share=Share(), time_limit=60)
    plan = solve_in_share(replace(alone, share=Share((1 + seed % 2,) * alone.calendar.windows))).plan
    own, least = sum(decline.reason is not SHARED for decline in plan.declined), best_score(alone)[0]
    assert own <= least
    assert (own < len(plan.declined)) == (len(plan.declined) > least)


def test_a_bay_whose_own_rule_binds_does_not_blame_a_full_block():
    rules = Rules(max_pickups_per_interval=1)
    problem = problem_of(replace(bay_of("p|q"), block="A"), [fixed("p", 1), fixed("q", 1)], 4, 1, rules=rules)
    (plan,) = plan_together([problem], [SharedLimit("A", 1)]).plans
    assert [decline.reason for decline in plan.declined] == [DeclineReason.NO_CAPACITY]


def test_with_no_time_to_tell_a_decline_does_not_blame_the_bay():
    problem = problem_of(bay_of("p|q"), {"p": 1}, 4, 1)
    (decline,) = blame(problem, [Decline("p", DeclineReason.NO_CAPACITY, "")], alone=None)
    assert decline.reason is DeclineReason.TIME_LIMIT


def test_a_slot_that_only_the_share_withholds_blames_the_share():
    kept = replace(
        late("p", 1),
        decline_penalties=late("p", 1).decline_penalties._replace(deviating_declined=0, bookings_declined=1),
    )
    problem = replace(bay("p|x", kept, promised("x", 1)).problem, share=Share((0, 1, 0, 0)))
    search = SlotSearch(problem, "x", is_planned=False)
    assert search.offers([(1, problem)]) == []
    assert search.why_none().reason is SHARED


def test_a_bound_that_only_rounds_to_its_value_is_no_proof():
    problem = problem_of(bay_of("pa|"), {"p": 1}, 4, 1, objective=(Level(10_000, 0.000001), Level(0, 1)))
    costs, steps = Costs(problem), 10**17
    value = float(steps * costs.units[0])
    plan = replace(solve_bay(problem), levels=(LevelResult(value, value), LevelResult(1, 1)), optimal=False)
    assert float((steps - 1) * costs.units[0]) == value
    assert proven_bound(plan, costs.pack([0, steps, 1]), costs) < costs.pack([0, steps])


@pytest.mark.parametrize("seed", range(3))
def test_weights_far_apart_give_the_lexicographic_optimum_exactly(seed):
    problems, limits = drawn(5, seed=seed, block_moves_per_window=5, ratio=(0.25, 0.4, 0.7))

    def score(objective):
        plans = planned([replace(problem, objective=objective) for problem in problems], limits).plans
        assert all(plan.optimal for plan in plans)
        shifts = (
            Fraction(p.metrics.total_shift_windows, q.request_count) for p, q in zip(plans, problems, strict=True)
        )
        return sum(len(p.declined) for p in plans), sum(p.metrics.relocations for p in plans), sum(shifts)

    assert score((Level(9999.999999, 0.000001),)) == score((Level(1), Level(0, 1)))
