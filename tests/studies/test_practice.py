from dataclasses import replace
from random import Random

from baywise.studies.generator import Occupancy, Recipe, generate
from baywise.studies.practice import dig_out, lowest_nearest_stack, play_days, stacks_of
from baywise.wire.batch import read_problems
from baywise.yard import Bay, Container, Handling, Period, Request, Rules, Stack
from baywise.yard.demands import with_requests
from baywise.yard.replay import verified
from tests.support.problems import at, bay_of, problem_of


def choices(bay, origin):
    return {lowest_nearest_stack(bay, stacks_of(bay), origin, Random(seed)) for seed in range(30)}


def one_day(problem):
    (day,) = play_days(problem, 1, Random(0))
    return day


def test_the_lowest_stack_wins_then_the_nearest_then_chance():
    assert choices(bay_of("ab|c|d|"), 0) == {3}
    assert choices(bay_of("ab|c|d|e"), 0) == {1}
    assert choices(bay_of("c|d|ab|e|f"), 2) == {1, 3}


def test_stacks_that_may_not_take_the_container_are_passed_over():
    reefer, power = Container("r", 40, frozenset({"power"})), frozenset({"power"})
    stacks = (
        Stack((reefer,), provides=power),
        Stack(),
        Stack(max_tiers=0, provides=power),
        Stack((Container("short", 20),), provides=power),
        Stack((Container("tall", 40, nothing_on_top=True),), provides=power),
        Stack((Container("x", 40), Container("y", 40)), provides=power),
    )
    assert choices(Bay("B", 3, stacks), 0) == {5}
    assert choices(Bay("B", 3, stacks[:5]), 0) == {None}


def test_a_dig_that_runs_out_of_room_moves_nothing():
    bay = bay_of("abc|de")
    stacks = stacks_of(bay)
    assert dig_out(bay, stacks, "a", 0, Random(0)) is None
    assert stacks == stacks_of(bay)


def test_a_truck_waits_until_another_makes_room():
    day = one_day(problem_of("abc|de", {"a": 0, "e": 2}))
    assert [(move.container_id, move.interval) for move in day.moves] == [("e", 4), ("c", 4), ("b", 4), ("a", 4)]
    assert one_day(problem_of("abc|de", {"a": 0})).unserved == ("a",)


def test_a_held_container_is_relocated_but_never_leaves():
    bay = Bay("B", 3, (Stack((Container("a"), Container("h", held=True))), Stack()))
    day = one_day(problem_of(bay, {"h": 0, "a": 1}))
    assert [(move.container_id, move.is_pickup) for move in day.moves] == [("h", False), ("a", True)]
    assert day.unserved == ("h",)


def test_trucks_come_when_the_bay_is_open():
    problem = problem_of("a|b|c", {"a": -3, "b": 1, "c": 9}, closed=(Period(at(1), at(2.5)),))
    assert [move.interval for move in one_day(problem).moves] == [0, 5, 6]
    assert one_day(problem_of("a", {"a": 0}, closed=(Period(at(0), at(4)),))).unserved == ("a",)


def test_the_trucks_of_a_window_come_in_any_order():
    assert {len(day.moves) for day in play_days(problem_of("ab|", {"a": 1, "b": 1}), 30, Random(0))} == {2, 3}


def test_every_day_can_be_carried_out():
    for problem in read_problems(generate(10, Recipe(containers=Occupancy.HIGH, ratio=(0.3, 1)))):
        wishes = [Request(demand.container_id, demand.request.preferred) for demand in problem.demands]
        unlimited = with_requests(replace(problem, rules=Rules(Handling.SEQUENCED)), wishes)
        for day in play_days(problem, 5, Random(0)):
            assert not day.unserved  # three empty positions always do for a bay four high
            verified(unlimited, day.moves)
