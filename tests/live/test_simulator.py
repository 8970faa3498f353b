from collections import Counter
from dataclasses import replace
from random import Random

import pytest

from baywise.studies.generator import Recipe, generate
from baywise.studies.simulator import Traffic, simulate
from baywise.studies.simulator.arrivals import STEPS, Visit, draw_visits
from baywise.studies.simulator.kept_plan import KeptPlans
from baywise.studies.simulator.score import score
from baywise.studies.simulator.terminal import Terminal
from baywise.wire.batch import read_problems
from baywise.wire.plan import read_move
from baywise.yard import Demand, Handling, Option
from baywise.yard.replay import replay
from baywise.yard.shared import SharedLimit
from tests.support.desk import Desk, batch_of, bay_message


def small_yard(bays=2, **recipe):
    batch = generate(bays, Recipe(stacks=4, tiers=3, containers=8, ratio=0.7, **recipe))
    batch.live.time_limit.seconds = 60
    return batch


def opening(desk):
    problems = {problem.bay.id: problem for problem in read_problems(desk.batch)}
    calendar = next(iter(problems.values())).calendar
    plans = {name: [read_move(calendar, move) for move in record.plan.moves] for name, record in desk.bays.items()}
    return calendar, problems, plans


def both_sides(desk, visits):
    calendar, problems, plans = opening(desk)
    terminal = Terminal(calendar, problems, plans, visits, desk.planner)
    kept = KeptPlans(calendar, problems, (), plans, visits, Random(0))
    return terminal.play(desk.batch), terminal.rescheduled, kept.play(desk.batch)


@pytest.mark.parametrize("handling", Handling)
def test_when_all_are_punctual_both_sides_carry_out_the_first_plan(handling):
    desk = Desk(small_yard(4, handling=handling))
    day = simulate(desk.batch, list(desk.published), desk.planner, Traffic(deviating=0, no_shows=0))
    assert day.replanning == day.first_plan_kept
    assert day.replanning.relocations == day.planned_relocations > 0
    assert (day.replans, day.replanning.broken_promises, day.replanning.unserved) == (0, 0, 0)


def test_arrivals_follow_the_traffic_and_its_seed():
    _, problems, plans = opening(Desk(small_yard(5)))
    traffic = Traffic(deviating=0.5, least_windows=2, most_windows=3, no_shows=0.2, announced=1)
    visits = draw_visits(problems, plans, traffic)
    assert visits == draw_visits(problems, plans, traffic) != draw_visits(problems, plans, replace(traffic, seed=1))
    coming = [visit for visit in visits if visit.step is not None]
    assert (len(visits), len(coming), sum(visit.punctual for visit in coming)) == (30, 24, 12)
    assert {(visit.interval - visit.promised) / 2 for visit in coming} == {-3, -2, 0, 2, 3}
    assert all(visit.interval in problems[visit.bay_id].open_intervals for visit in coming)
    told = [visit for visit in coming if visit.announced is not None]
    assert told and all(not visit.punctual and visit.announced < visit.step for visit in told)


@pytest.mark.parametrize("handling", Handling)
def test_both_cranes_make_only_possible_moves_within_the_limits_for_trucks_that_are_there(handling):
    desk = Desk(small_yard(handling=handling, max_moves_per_window=3, max_pickups_per_interval=1))
    _, problems, plans = opening(desk)
    visits = draw_visits(problems, plans, Traffic(deviating=0.6, no_shows=0.1))
    replanned, _, kept = both_sides(desk, visits)
    arrivals = {visit.container_id: visit.step for visit in visits}
    for made in (replanned, kept):
        assert all(arrivals[move.container_id] <= step for _, move, step in made if move.is_pickup)
        for bay_id, problem in problems.items():
            anytime = dict.fromkeys(problem.open_intervals, Option(0))
            demands = tuple(Demand(demand.request, anytime, keeps_limits=False) for demand in problem.demands)
            free = replace(problem, demands=demands, rules=replace(problem.rules, handling=Handling.SEQUENCED))
            moves = [entry.move for entry in made if entry.bay_id == bay_id]
            left = {demand.container_id for demand in demands} - {move.container_id for move in moves if move.is_pickup}
            assert replay(free, moves, left).violations == ()
            assert len(left) < len(demands)
    # What the planner holds as history is what the terminal did.
    assert sum(len(record.plan.done) for record in desk.bays.values()) == len(replanned)


def test_a_day_worked_out_by_hand():
    # b is due at 1 on top of a, but comes at 4; the lowest stack holds c, and the next lowest nobody's containers.
    desk = Desk(batch_of("ab|c|xy", {"b": 1, "a": 2, "c": 3}))
    visits = [Visit("B", "b", 1, 4 * STEPS, announced=0), Visit("B", "a", 2, 2 * STEPS), Visit("B", "c", 3, 3 * STEPS)]
    _, problems, _ = opening(desk)
    replanned, rescheduled, kept = both_sides(desk, visits)
    assert score(problems, visits, replanned, rescheduled).relocations == 1
    assert score(problems, visits, kept).relocations == 2


def test_an_early_truck_takes_a_promised_turn_only_where_the_first_plan_is_kept():
    desk = Desk(batch_of("a|b", {"a": 1, "b": 4}, rules={"max_pickups_per_interval": 1}))
    visits = [Visit("B", "a", 1, STEPS + 3), Visit("B", "b", 4, STEPS)]
    _, problems, _ = opening(desk)
    replanned, rescheduled, kept = both_sides(desk, visits)
    sides = score(problems, visits, replanned, rescheduled), score(problems, visits, kept)
    figures = [(s.broken_promises, s.punctual_wait_minutes, s.deviating_wait_minutes) for s in sides]
    assert figures == [(0, 0, 60), (1, 30, 0)]


def test_the_kept_plan_is_bound_by_shared_limits_too():
    desk = Desk(batch_of([bay_message("a|"), bay_message("b|", name="C")], {"a": 1, "b": 2}))
    calendar, problems, plans = opening(desk)
    visits = [Visit("B", "a", 1, STEPS), Visit("C", "b", 2, STEPS)]
    made = KeptPlans(calendar, problems, [SharedLimit(None, None, 1)], plans, visits, Random(0)).play(desk.batch)
    assert Counter(entry.move.interval for entry in made) == {1: 1, 2: 1}
