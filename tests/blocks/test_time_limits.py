"""A group's steps keep to their time. Time is counted in function calls here, so that nothing is timed."""

import sys
from dataclasses import replace
from functools import cache
from importlib import import_module
from types import SimpleNamespace

import pytest

from baywise import blocks
from baywise.blocks.slot_offers import SlotSearch
from baywise.cranes.annealing import choose_slots
from baywise.cranes.objective import Goals, Surroundings
from baywise.cranes.prices import SlotPrices
from baywise.cranes.traffic import Traffic
from baywise.solver import clock
from baywise.yard import Punctuality, Share
from baywise.yard.replay import holds
from baywise.yard.shared import SharedLimit
from tests.solver.test_time_limits import CALLS_PER_SECOND, CRANE_TIME, Work, drawn

LIMITS = [SharedLimit("A", 3), SharedLimit(None, None, 20)]
GOALS = Goals(Punctuality(), 60, ())
SHAPES = {
    "large bays": (30, lambda: drawn([9] * 12, 10, 60, 200)),
    "many bays": (400, lambda: drawn([3] * 6, 4, 6, 8, objective=CRANE_TIME)),
}


@cache
def group(shape):
    count, make = SHAPES[shape]
    problem = replace(make(), time_limit=0.1)
    return [replace(problem, bay=replace(problem.bay, id=f"B{n}", block="AB"[n % 2])) for n in range(count)]


@pytest.fixture
def timed(monkeypatch):
    """Runs a step that has 0.1 s, and checks the work after that time and between looks at the clock."""
    import_module("baywise.blocks.group_search"), import_module("baywise.blocks.selection")
    monkeypatch.setattr(blocks.timing, "seconds_for", lambda *_: 0.1)

    def run(step, seconds=0.1):
        work = Work()
        monkeypatch.setattr(clock, "time", SimpleNamespace(monotonic=work.look))
        sys.setprofile(work.count)
        try:
            result = step()
        finally:
            sys.setprofile(None)
        assert work.look() < seconds + 0.3
        assert work.longest < 0.2 * CALLS_PER_SECOND
        return result

    return run


def assert_kept(problems, plans):
    assert all(holds(problem, plan.moves) for problem, plan in zip(problems, plans, strict=True))
    assert blocks.overloads(problems, [plan.moves for plan in plans], LIMITS) == []


@pytest.mark.parametrize("shape", SHAPES)
def test_allotting(shape, timed):
    problems = group(shape)
    shares = timed(lambda: blocks.allot(problems, LIMITS)).shares
    assert len(shares) == len(group(shape))
    assert max(map(sum, zip(*(share.moves for share in shares[::2]), strict=True))) <= 3


@pytest.mark.parametrize("shape", SHAPES)
def test_settling(shape, timed):
    incumbents = list(map(blocks.Incumbent, group(shape)))
    settlement = timed(lambda: blocks.settle(incumbents, LIMITS))
    assert_kept(group(shape), settlement.plans)
    assert not any(plan.optimal for plan in settlement.plans)


def test_a_joint_replan(timed):
    problems, neighbours = group("many bays")[:20], list(map(blocks.Incumbent, group("many bays")[20:80]))
    joint = timed(lambda: blocks.replan_among(problems, neighbours, LIMITS), 0.2)
    moved = [neighbours[index].problem for index in joint.moved]
    assert_kept([*problems, *moved], [*joint.settlement.plans, *(draft.plan for draft in joint.moved.values())])


def test_making_room_and_offering_spare_capacity(timed):
    needy, *others = map(blocks.Incumbent, group("large bays"))
    timed(lambda: blocks.make_room(needy, others, LIMITS))
    timed(lambda: blocks.offer_spare(others, LIMITS, seconds=0.1, held=[]))


def test_a_draft_and_the_reason_why_no_slot_is_offered(timed):
    problem = replace(group("large bays")[0], share=Share((1,) * 200), time_limit=0.1)
    assert holds(problem, timed(lambda: blocks.solve_in_share(problem)).plan.moves)

    def ask():
        search = SlotSearch(problem, problem.demands[0].container_id, is_planned=True)
        return search.offers([]) or search.why_none()

    timed(ask)


def test_a_zones_slots(timed, monkeypatch):
    monkeypatch.setattr("baywise.cranes.annealing._LEAST_SECONDS", 0)
    monkeypatch.setattr("baywise.cranes.annealing._OVERTIME", 0.02)  # a draw is few calls, but much arithmetic
    problems = group("large bays")
    assert len(timed(lambda: choose_slots(problems, range(len(problems)), GOALS))) == len(problems)


def test_the_traffic_of_a_very_large_zone_is_priced_once_for_a_bay(monkeypatch):
    problem, calls, costs = group("large bays")[0], [], Traffic.costs
    monkeypatch.setattr(Traffic, "costs", lambda *arguments: calls.append(1) or costs(*arguments))
    around = Surroundings(GOALS, "B0", {f"B{n}": n for n in range(200)}, {"B1": {"x": 5}})
    priced = SlotPrices.of(problem, around).priced()
    assert len(calls) == 1
    assert any(option.seconds for option in priced.demands[0].options.values())
