from dataclasses import replace
from datetime import UTC, timedelta
from functools import cache
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import baywise
from baywise.solver import first_plan
from baywise.studies.dispatch import dispatch, next_move
from baywise.studies.generator import Recipe, generate
from baywise.studies.presets import Preset
from baywise.wire.batch import read_problems
from baywise.wire.plan import read_move
from baywise.yard import Handling, Move, Slot
from baywise.yard.replay import verified

A, B = Move("a", 0, Slot(0, 1)), Move("b", 0, Slot(1, 1))
ONTO_B = Move("c", 0, Slot(2, 1), Slot(1, 1))
ASIDE = Move("c", 0, Slot(2, 1), Slot(3, 0))
LATER = Move("d", 1, Slot(2, 0))


def test_trucks_of_an_interval_are_served_as_they_come():
    assert next_move([A, B], ["b", "a"]) == B
    assert next_move([A, B], ["a", "b"]) == A
    assert next_move([A, B], []) is None


def test_a_relocation_waits_only_for_the_container_in_its_position():
    assert next_move([A, B, ONTO_B], []) is None
    assert next_move([A, ONTO_B], []) == ONTO_B
    assert next_move([A, B, ASIDE], []) == ASIDE


def test_a_waiting_truck_goes_ahead_of_a_relocation_that_it_does_not_need():
    assert next_move([ASIDE, A], ["a"]) == A
    assert next_move([ASIDE, replace(LATER, interval=0)], ["d"]) == ASIDE


def test_an_early_truck_waits_for_its_interval_but_not_for_a_missing_truck():
    assert next_move([A, LATER], ["d"]) is None
    assert next_move([A, LATER], ["d"], interval=0) is None
    assert next_move([A, LATER], ["d"], interval=1) == LATER


def test_dispatch_stops_at_a_truck_that_never_comes():
    assert dispatch([A, B, ONTO_B, LATER], ["d", "a"]) == [A]


@cache
def planned():
    recipes = [Recipe(ratio=0.8, handling=handling) for handling in Handling] + [Recipe(preset=Preset.BRPAS_FLEX)]
    return [(problem, first_plan(problem)) for recipe in recipes for problem in read_problems(generate(5, recipe))]


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.data())
def test_no_order_of_arrival_adds_a_relocation(data):
    problem, plan = planned()[data.draw(st.integers(0, len(planned()) - 1))]
    arrivals = data.draw(st.permutations(sorted(plan.pickups)))
    made = dispatch(plan.moves, arrivals)
    # While it waits for a truck the crane may relocate, which only this handling lets a plan say.
    free = replace(problem, rules=replace(problem.rules, handling=Handling.SEQUENCED))
    assert verified(free, made, [decline.container_id for decline in plan.declined]).metrics == plan.metrics
    if problem.rules.handling is not Handling.SEQUENCED:
        served = [move.container_id for move in made if move.is_pickup]
        assert served == sorted(arrivals, key=plan.pickups.get)  # first come first served within each interval


@cache
def solved():
    batch = generate(3, Recipe(ratio=0.8))
    return list(zip(read_problems(batch), baywise.solve(batch).plans, strict=True))


def test_the_moves_of_a_solved_batch_are_dispatched_as_the_yard_s_are():
    random, reordered = Random(0), 0
    for problem, plan in solved() * 5:
        arrivals = random.sample([slot.container_id for slot in plan.appointments], len(plan.appointments))
        made = dispatch(plan.moves, arrivals)
        in_yard = [read_move(problem.calendar, move) for move in made]
        assert in_yard == dispatch([read_move(problem.calendar, move) for move in plan.moves], arrivals)
        free = replace(problem, rules=replace(problem.rules, handling=Handling.SEQUENCED))
        replayed = verified(free, in_yard, [decline.container_id for decline in plan.declined])
        assert (len(made), replayed.metrics.relocations) == (len(plan.moves), plan.metrics.relocations)
        reordered += made != list(plan.moves)
    assert reordered


def test_the_present_interval_of_a_solved_plan_is_a_time():
    _, plan = solved()[0]
    first = plan.moves[0]
    start, arrived = first.start.ToDatetime(UTC), [first.container_id]
    assert next_move(plan.moves, arrived) == first
    assert next_move(plan.moves, arrived, interval=start) == first
    assert next_move(plan.moves, arrived, interval=start + timedelta(minutes=1)) == first
    assert next_move(plan.moves, arrived, interval=start - timedelta(seconds=1)) is None
    for moves, wrong in ((plan.moves, 0), (plan.moves, start.replace(tzinfo=None)), ([A], start)):
        with pytest.raises(TypeError, match="aware datetime for the API's moves"):
            next_move(moves, arrived, interval=wrong)
