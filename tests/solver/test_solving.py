from dataclasses import replace
from threading import Event

import pytest

from baywise.solver import first_plan, solve_bay
from baywise.solver.beam import dig_through
from baywise.solver.digging import dig
from baywise.solver.heuristic import pickups_of
from baywise.solver.instance import Instance
from baywise.solver.windows import by_window
from baywise.studies.generator import Occupancy, Recipe, generate
from baywise.wire.batch import read_problems
from baywise.yard import Calendar, Handling, Level, Period, Request, Rules
from baywise.yard.demands import with_requests
from baywise.yard.replay import verified
from tests.support.exhaustive import best_score, score_of
from tests.support.problems import START, at, bay_of, fixed, problem_of
from tests.support.tiny import tiny_problem, with_prices


def crowded(bays, **recipe):
    return read_problems(generate(bays, Recipe(containers=Occupancy.HIGH, ratio=(0.4, 0.7), **recipe), seed=3))


def hard_problem(**changes):
    (problem,) = read_problems(generate(1, Recipe(stacks=12, tiers=7, containers=76, ratio=0.6, windows=24)))
    return replace(problem, **{"objective": (Level(crane_seconds=1), Level(mean_shift=1)), **changes})


def test_a_truck_is_shifted_to_save_a_relocation():
    # b lies on a and would come later. Both leave in the first window, b first.
    plan = solve_bay(problem_of("ab||", {"a": 0, "b": 1}))
    assert (plan.metrics.relocations, plan.metrics.total_shift_windows, plan.optimal) == (0, 1, True)


def test_with_shift_first_the_crane_works_instead():
    plan = solve_bay(problem_of("ab||", {"a": 0, "b": 1}, objective=(Level(mean_shift=1),)))
    assert (plan.metrics.relocations, plan.metrics.total_shift_windows, plan.optimal) == (1, 0, True)


def test_it_can_pay_to_move_a_container_as_a_platform():
    # Three containers are parked in turn. Raising their stack first saves each of them two tiers of hoisting.
    requests = [fixed(name, window) for window, name in enumerate("aAbBcC", 1)]
    rules, objective = Rules(Handling.SEQUENCED), (Level(crane_seconds=1),)
    problem = problem_of(bay_of("cCbBaA|1234|5678", 6), requests, 7, 1, rules, objective=objective, time_limit=60)
    plan = solve_bay(problem)
    assert (plan.metrics.crane_seconds, plan.metrics.relocations, plan.optimal) == (pytest.approx(573.96), 4, True)


def test_a_window_with_an_interval_for_each_move_is_planned_as_one_step():
    shortcuts = 0
    for seed in range(40):
        tiny = tiny_problem(seed)
        problem = replace(tiny, calendar=Calendar(START, tiny.calendar.windows, intervals_per_window=3), closed=())
        problem = replace(problem, rules=replace(tiny.rules, max_moves_per_window=3))
        problem = with_requests(problem, [demand.request for demand in tiny.demands])
        if by_window(problem) and (best := best_score(problem, most_states=3000)):
            shortcuts += 1
            assert score_of(solve_bay(problem)) == best
            assert score_of(first_plan(problem)) == score_of(first_plan(by_window(problem))) >= best
    assert shortcuts > 20


def test_limits_that_cut_a_window_rule_that_shortcut_out():
    request = Request("a", at(0), latest_pickup=at(1.5))
    assert by_window(problem_of("ab|", {"a": 0}, rules=Rules(max_moves_per_window=2)))
    assert not by_window(problem_of("ab|", [request], rules=Rules(max_moves_per_window=2)))


def test_a_proof_gives_the_same_plan_every_time():
    problems = [replace(problem, time_limit=60) for problem in crowded(8)]
    first, second = ([solve_bay(problem) for problem in problems] for _ in range(2))
    assert all(plan.optimal for plan in first)
    assert [plan.moves for plan in first] == [plan.moves for plan in second]


def test_first_plans_come_near_the_fewest_relocations():
    problems = crowded(20, handling=Handling.ONE_TIER)
    first, best = (sum(solve(p).metrics.relocations for p in problems) for solve in (first_plan, solve_bay))
    assert best <= first <= best * 1.15


def test_better_plans_are_reported_until_the_solve_is_stopped():
    stop, plans = Event(), []

    def listen(plan):
        plans.append(plan)
        if len(plans) == 3:
            stop.set()

    last = solve_bay(hard_problem(time_limit=3600), on_plan=listen, stop=stop)
    scores = [score_of(plan) for plan in plans]
    assert scores == sorted(set(scores), reverse=True)
    assert score_of(last) <= scores[-1]
    assert not last.optimal


def test_out_of_time_there_is_still_a_plan_with_bounds():
    plan = solve_bay(hard_problem(time_limit=0.001))
    assert plan.moves
    assert not plan.optimal
    assert all(level.bound <= level.value for level in plan.levels)


def test_patience_ends_a_solve_in_which_only_priced_levels_are_open():
    problem = hard_problem(time_limit=3600)
    for patience in (0, 1):
        plan = solve_bay(replace(problem, objective=(Level(crane_seconds=1, slot_seconds=1),), patience=patience))
        assert (plan.optimal, plan.declined) == (False, ())


def test_patience_never_cuts_short_the_levels_before_the_priced_one():
    levels = Level(relocations=1), Level(mean_shift=1)
    problems = [replace(problem, objective=levels, time_limit=60) for problem in crowded(8)]
    assert not all(first_plan(problem).optimal for problem in problems)
    for seed, problem in enumerate(problems):
        priced = replace(with_prices(seed, problem), objective=(*levels, Level(75, slot_seconds=1)), patience=0)
        plan = solve_bay(priced)
        assert score_of(plan)[:3] == score_of(solve_bay(problem))
        assert all(level.bound == level.value for level in plan.levels[:2])


def test_an_error_in_the_listener_reaches_the_caller():
    calls = []

    def listen(plan):
        calls.append(plan)
        if len(calls) == 2:
            raise ConnectionError("the store is away")

    with pytest.raises(ConnectionError):
        solve_bay(hard_problem(time_limit=3600), on_plan=listen)


def test_containers_in_nobody_s_way_move_to_keep_fixed_slots():
    # Three slots are free and every truck is fixed to one interval: a sliding puzzle that greedy digging fails.
    slots = {"a": 11, "b": 5, "c": 1, "d": 8, "e": 11, "f": 9, "g": 4, "h": 5, "i": 9, "j": 8, "k": 3}
    requests = [Request(name, at(k / 2), at(k / 2), at(k / 2 + 0.5)) for name, k in slots.items()]
    rules, closed = Rules(max_pickups_per_interval=2, max_moves_per_window=6), (Period(at(3), at(4)),)
    problem = problem_of(bay_of("abc0|1d23|ef45|g|h678|i9jk", 4), requests, 8, rules=rules, closed=closed)
    instance = Instance(problem)
    pickups = {box: step for box, prices in instance.prices.items() for step in prices}
    assert len(pickups_of(dig(instance, pickups))) < len(slots)
    moves = instance.moves(dig_through(instance, pickups, 40, lambda: False))
    assert verified(problem, moves).penalties == (0,)
    assert solve_bay(replace(problem, objective=(Level(mean_shift=1),), time_limit=60)).pickups == slots


def test_a_bay_too_large_for_one_model_still_improves():
    recipe = Recipe(stacks=20, tiers=8, containers=140, ratio=0.8, windows=96)
    (problem,) = read_problems(generate(1, recipe))
    stop, plans = Event(), []

    def listen(plan):
        plans.append(plan)
        if len(plans) == 2:
            stop.set()

    solve_bay(replace(problem, objective=(Level(crane_seconds=1),), time_limit=3600), on_plan=listen, stop=stop)
    assert score_of(plans[1]) < score_of(plans[0])


def test_several_threads_find_the_same_optimum():
    for problem in crowded(4):
        assert score_of(solve_bay(problem, threads=2)) == score_of(solve_bay(problem))
