"""Which of several plans with the same cost is given."""

from dataclasses import replace

import pytest

from baywise.solver import first_plan, solve_bay
from baywise.yard import Level, Move, Request, Rules, Slot
from tests.support.problems import at, bay_of, fixed, problem_of


def relocations(plan):
    return [(move.container_id, move.destination.stack) for move in plan.moves if move.destination]


def visits(plan):
    return sorted({move.interval for move in plan.moves})


def in_interval(name, interval):
    return Request(name, at(interval / 2), at(interval / 2), at(interval / 2 + 0.5))


@pytest.mark.parametrize("solve", [first_plan, solve_bay])
def test_containers_that_stay_leave_the_stacks_level(solve):
    plan = solve(problem_of(bay_of("abcd|efg|h|", 5), [fixed("a", 1)]))
    assert sorted(stack for _, stack in relocations(plan)) == [2, 3, 3]


def test_among_level_layouts_the_shorter_trip_wins():
    assert relocations(solve_bay(problem_of("|c|ab||de", [fixed("a", 1)]))) == [("b", 3)]


def test_a_container_that_leaves_today_takes_the_shorter_trip():
    # One tier less to lower saves 7.77 s each way, and every stack lies on the way to the truck.
    assert relocations(solve_bay(problem_of("ab||c|de|", [fixed("a", 1), fixed("b", 2)]))) == [("b", 3)]


def test_crane_time_in_the_objective_comes_before_level_stacks():
    problem = problem_of("ab||c|de|", [fixed("a", 1)], objective=(Level(crane_seconds=1),))
    assert relocations(solve_bay(problem)) == [("b", 3)]


def test_an_overdue_truck_s_container_stays_on_top():
    problem = problem_of("ab|c|de", [fixed("a", 1)])
    assert relocations(solve_bay(problem)) == [("b", 1)]
    assert relocations(solve_bay(replace(problem, keep_clear=frozenset("c")))) == [("b", 2)]


def test_ties_keep_to_the_previous_plan():
    previous = Move("b", 0, Slot(0, 1), Slot(3, 2)), Move("a", 3, Slot(0, 0))
    assert solve_bay(problem_of("ab||c|de|", [fixed("a", 1)], previous=previous)).moves == previous


@pytest.mark.parametrize("solve", [first_plan, solve_bay])
def test_a_travelling_crane_digs_while_it_is_in_the_bay_anyway(solve):
    problem = problem_of("abc|de|f||", [in_interval("f", 1), in_interval("d", 4), in_interval("a", 7)])
    assert visits(solve(problem)) == [1, 3, 4, 6, 7]
    assert visits(solve(replace(problem, has_crane=True))) == [1, 4, 7]


def test_digging_is_spread_over_earlier_visits_where_a_limit_demands_it():
    requests = [in_interval("e", 0), in_interval("f", 2), in_interval("a", 7)]
    problem = problem_of("abc|e|f|", requests, rules=Rules(max_relocations_per_interval=1), has_crane=True)
    assert visits(solve_bay(problem)) == [0, 2, 7]


def test_trucks_of_one_window_share_a_visit():
    problem = problem_of("a|b", [in_interval("a", 3), fixed("b", 1)], has_crane=True)
    assert visits(solve_bay(problem)) == [3]
