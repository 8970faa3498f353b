from dataclasses import replace
from operator import le
from threading import Event

import pytest

from baywise.blocks import Incumbent, JointBounds, allot, overloads, plan_together, settle, solve_in_share
from baywise.blocks.group_search import GroupSearch
from baywise.blocks.incumbent import SolveInfo
from baywise.blocks.standalone_bound import lexicographic_cuts
from baywise.solver import solve_bay
from baywise.studies.generator import Recipe, generate
from baywise.wire.batch import read_problems, read_shared_limits
from baywise.yard import DeclineReason, Level, Move, Rules, Share, Slot
from baywise.yard.replay import verified
from baywise.yard.shared import SharedLimit
from tests.blocks.tiny_groups import joint_score, solved_group
from tests.support.exhaustive import best_score, score_of
from tests.support.problems import bay_of, fixed, problem_of
from tests.support.tiny import tiny_problem

KINDS = [{}, {"stacking": True}, {"live": True}]
PATIENT = 60  # seconds, so that a busy machine still finds every proof


def bay(name, layout, requests, block="A", **fields):
    return problem_of(replace(bay_of(layout), id=name, block=block), requests, 4, 1, time_limit=PATIENT, **fields)


def drawn(bays, time_limit=PATIENT, seed=0, **recipe):
    recipe = Recipe(**{"stacks": 4, "tiers": 3, "containers": 7, "blocks": 1, "time_limit": time_limit, **recipe})
    batch = generate(bays, recipe, seed=seed)
    return read_problems(batch), read_shared_limits(batch)


def planned(problems, limits, **options):
    together = plan_together(problems, limits, **options)
    assert overloads(problems, [plan.moves for plan in together.plans], limits) == []
    for problem, plan in zip(problems, together.plans, strict=True):
        verified(problem, plan.moves, [decline.container_id for decline in plan.declined])
    return together


def reasons(plans):
    return [decline.reason for plan in plans for decline in plan.declined]


@pytest.mark.parametrize("seed", range(60))
def test_tiny_groups_are_proven_at_the_optimum_of_exhaustive_search(seed):
    problems, limits, scores = solved_group(seed, bays=2 + (seed % 10 == 0), **KINDS[seed % 3])
    plans = planned(problems, limits).plans
    assert all(plan.optimal for plan in plans)
    assert joint_score(plans) == pytest.approx(min(scores), abs=1e-3)
    if seed % 3 < 2:
        for_want_of_share = min(scores)[0] > sum(best_score(problem)[0] for problem in problems)
        assert (DeclineReason.NO_SHARED_CAPACITY in reasons(plans)) == for_want_of_share


@pytest.mark.parametrize("seed", [seed for seed in range(60) if seed % 3 < 2])
def test_no_plans_of_exhaustive_search_are_below_the_lagrangian_bounds(seed):
    problems, limits, scores = solved_group(seed, bays=2 + (seed % 10 == 0), **KINDS[seed % 3])
    bounds = allot(problems, limits).bounds
    for score in scores:
        for index, least in enumerate(bounds.least):
            if all(map(le, score[:index], bounds.given)):
                assert score[index] >= least - 1e-3


@pytest.mark.parametrize("seed", range(40))
def test_a_draft_is_the_best_within_its_share_and_its_bounds_hold_without_one(seed):
    problem = tiny_problem(seed, live=True)
    problem = replace(problem, share=Share((1 + seed % 3,) * problem.calendar.windows), time_limit=PATIENT)
    draft, alone = solve_in_share(problem), best_score(replace(problem, share=Share()))
    assert score_of(draft.plan) == pytest.approx(best_score(problem))
    assert not draft.plan.optimal
    assert tuple(round(result.bound, 6) for result in (*draft.plan.penalties, *draft.plan.levels)) <= alone
    assert draft.best_alone == (score_of(draft.plan) == pytest.approx(alone))
    assert draft.is_short or score_of(draft.plan)[:3] == alone[:3]


@pytest.mark.parametrize("bound", [(0, 2, 3), (1, 0, 2), (2, 3, 1)])
def test_the_cuts_of_a_standalone_bound_allow_just_what_ranks_no_lower(bound):
    for cost in ((a, b, c) for a in range(4) for b in range(5) for c in range(5)):
        allowed = all(sum(map(int.__mul__, weights, cost)) >= least for weights, least in lexicographic_cuts(bound))
        assert allowed == (cost >= bound)


def test_one_of_two_trucks_shifts_when_the_crane_has_one_move_an_hour():
    plans = planned([bay("X", "x", {"x": 1}), bay("Y", "y", {"y": 1})], [SharedLimit("A", 1)]).plans
    assert sorted(plan.metrics.total_shift_windows for plan in plans) == [0, 1]
    assert [plan.optimal for plan in plans] == [True, True]


def test_the_bay_that_needs_fewer_moves_keeps_its_trucks_when_capacity_is_short():
    # The crane has four moves: digging out x takes all but one, and the three trucks of Y take three.
    plans = planned(
        [bay("X", "xab||", [fixed("x", 3)]), bay("Y", "p|q|r", dict.fromkeys("pqr", 0))], [SharedLimit("A", 1)]
    ).plans
    assert [len(plan.pickups) for plan in plans] == [0, 3]
    assert reasons(plans) == [DeclineReason.NO_SHARED_CAPACITY]


@pytest.mark.parametrize("limit", [SharedLimit("A", 0), SharedLimit("A", None, 0), SharedLimit(None, None, 0)])
def test_a_limit_of_zero_declines_everything_and_moves_nothing(limit):
    together = planned([bay("X", "xa|", {"x": 2}), bay("Y", "y", {"y": 0}), bay("Z", "z|", {})], [limit])
    assert [(plan.moves, plan.optimal) for plan in together.plans] == [((), True)] * 3
    assert reasons(together.plans) == [DeclineReason.NO_SHARED_CAPACITY] * 2
    assert together.bounds[0].least[0] == 2


def test_bays_outside_the_limit_get_their_own_plans():
    free = bay("F", "fa|", {"f": 1}, block="")
    together = planned(
        [free, bay("X", "x", {"x": 1}), bay("Y", "y", {"y": 1})], [SharedLimit("A", 1), SharedLimit("C", 0)]
    )
    assert (together.plans[0].moves, together.plans[0].optimal) == (solve_bay(free).moves, True)
    assert [bounds.bays for bounds in together.bounds] == [("X", "Y")]


def test_limits_that_do_not_bind_need_no_joint_search_and_leave_the_plans_proven(monkeypatch):
    monkeypatch.setattr(GroupSearch, "__init__", lambda *_: pytest.fail("it searched"))
    problems, limits = drawn(8, block_moves_per_window=100, gate_pickups_per_window=100)
    plans = planned(problems, limits).plans
    assert [score_of(plan) for plan in plans] == [score_of(solve_bay(problem)) for problem in problems]
    assert all(plan.optimal for plan in plans)


@pytest.mark.parametrize("objective", [(Level(1), Level(0, 1)), (Level(0, 1), Level(1)), (Level(0.5, 2),)])
def test_blocks_and_a_gate_that_bind_are_proven_together(objective):
    problems, limits = drawn(8, blocks=2, block_moves_per_window=5, gate_pickups_per_window=6, ratio=(0.3, 0.5, 0.7))
    problems = [replace(problem, objective=objective) for problem in problems]
    assert overloads(problems, [solve_bay(problem).moves for problem in problems], limits)
    together = planned(problems, limits)
    assert all(plan.optimal for plan in together.plans)
    assert together.bounds[0].least == pytest.approx(joint_score(together.plans), abs=1e-3)


def test_under_wide_limits_an_unproven_bay_costs_no_other_its_proof(monkeypatch):
    monkeypatch.setattr(GroupSearch, "run", lambda _: None)
    # Without its notes, nothing proves that bay Y needs a shift to serve two trucks one at a time.
    problems = [bay("X", "x", {"x": 1}), bay("Y", "p|q", {"p": 1, "q": 1}, rules=Rules(max_pickups_per_interval=1))]
    incumbents = [Incumbent(problem, solve_bay(problem).moves) for problem in problems]
    assert [plan.optimal for plan in settle(incumbents, [SharedLimit("A", 3)]).plans] == [True, False]
    assert [plan.optimal for plan in settle(incumbents, [SharedLimit("A", 2)]).plans] == [False, False]


def test_a_group_too_large_for_one_model_keeps_its_limits_and_its_bounds():
    problems, limits = drawn(45, time_limit=2, blocks=3, block_moves_per_window=16, gate_pickups_per_window=30)
    together = planned(problems, limits)
    assert all(map(le, together.bounds[0].least, (value + 1e-3 for value in joint_score(together.plans))))
    assert sum(len(plan.pickups) for plan in together.plans) > 0


def test_once_stopped_it_still_gives_valid_plans_and_claims_no_proof():
    stop = Event()
    stop.set()
    plans = planned(*drawn(6, block_moves_per_window=5), stop=stop).plans
    assert not any(plan.optimal for plan in plans)


def test_claims_of_other_bays_are_kept_and_nothing_is_proven_without_them():
    problem, limits, held = bay("X", "x", {"x": 1}), [SharedLimit("A", 1)], [("A", Share((1, 1, 0, 1), (0,) * 4))]
    assert allot([problem], limits, held=held).shares == [Share((0, 0, 1, 0), (0, 0, 1, 0))]
    settlement = settle([Incumbent(problem)], limits, held=held)
    assert (settlement.plans[0].pickups, settlement.plans[0].optimal) == ({"x": 2}, False)
    assert settlement.bounds == JointBounds()


def test_notes_from_before_a_move_prove_nothing_after_it():
    before = bay("X", "xa|", {"x": 2})
    notes = solve_in_share(replace(before, share=Share((9,) * 4))).notes
    dug = Move("a", 0, Slot(0, 1), Slot(1, 0))
    after = replace(bay("X", "x|a", {"x": 2}), done=(dug,))
    wasteful = Move("a", 1, Slot(1, 0), Slot(0, 1)), Move("a", 1, Slot(0, 1), Slot(1, 0)), Move("x", 2, Slot(0, 0))
    assert settle([Incumbent(after, wasteful, notes)], [SharedLimit("A", 9)]).plans[0].metrics.relocations == 0


def test_solve_info_keeps_its_stored_keys():
    stored = (
        '{"floor": [0, 2], "moment": [1, 0, 3, 0, 3], "best_alone": true, "seconds": 0.5, '
        '"is_short": false, "keeps_waiting": true}'
    )
    info = SolveInfo([0, 2], [1, 0, 3, 0, 3], best_alone=True, seconds=0.5, keeps_waiting=True)
    assert (SolveInfo.load(stored), info.dump(), SolveInfo.load("")) == (info, stored, SolveInfo())


def test_the_check_names_each_window_over_a_limit_but_does_not_blame_history():
    pickup = Move("x", 1, Slot(0, 0))
    problems = [bay("X", "x", {}), bay("Y", "y", {}, done=(replace(pickup, interval=0),) * 2), bay("Z", "z", {}, "B")]
    limits = [SharedLimit("A", 1), SharedLimit(None, None, 2)]
    assert overloads(problems, [[pickup], [], [pickup]], limits) == []
    assert overloads(problems, [[pickup]] * 3, limits) == [
        "block A has 2 moves from 10:00, and its limit is 1",
        "the gate has 3 pickups from 10:00, and its limit is 2",
    ]
