from dataclasses import replace
from itertools import combinations

import pytest

from baywise.blocks import (
    Incumbent,
    make_room,
    offer_spare,
    overloads,
    plan_together,
    replan_among,
    replan_together,
    solve_in_share,
)
from baywise.blocks.loads import claim_of
from baywise.blocks.resources import Resources
from baywise.live import Penalties
from baywise.yard import Demand, Move, Option, Request, Slot
from baywise.yard.replay import holds
from baywise.yard.shared import SharedLimit
from tests.blocks.tiny_groups import joint_scores, tiny_group
from tests.support.problems import at, bay_of, problem_of


def promised(name, interval, now=0):
    options = {k: Option(0, Penalties(broken=int(k != interval))) for k in range(now, 4)}
    return Demand(Request(name, at(interval)), options, Penalties(unserved=1))


def late(name, *intervals):
    options = {k: Option(0, Penalties()) for k in intervals}
    return Demand(Request(name, at(intervals[0])), options, Penalties(deviating_declined=1), keeps_limits=False)


def bay(layout, *demands, moves=(), **fields):
    problem = problem_of(replace(bay_of(layout), id=layout, block="A"), [], 4, 1, time_limit=60)
    return Incumbent(replace(problem, demands=demands, previous=tuple(moves), **fields), moves)


def digging(name, dig, pickup, now=0):
    """A bay that uncovers a container in one hour, and has promised it for another."""
    moves = Move("c", dig, Slot(0, 1), Slot(1, 0)), Move(name, pickup, Slot(0, 0))
    return bay(f"{name}c|", promised(name, pickup, now), moves=moves, now=now)


def replanned(problem, neighbours, limits):
    """As a worker does it: within what the others leave, and then with their help if that falls short."""
    held = [(other.problem.bay.block, claim_of(other.problem, other.moves)) for other in neighbours]
    resources = Resources([replace(problem, done=())], limits, held)
    draft = solve_in_share(replace(problem, share=resources.share(replace(problem, done=()), resources.room)))
    room = make_room(Incumbent(problem, draft.plan.moves, draft.notes), neighbours, limits) if draft.is_short else None
    return draft, room


def assert_kept(problem, neighbours, room, limits):
    moves = [room.moved[n].plan.moves if n in room.moved else other.moves for n, other in enumerate(neighbours)]
    assert overloads([problem, *(n.problem for n in neighbours)], [room.draft.plan.moves, *moves], limits) == []


def test_one_neighbour_digs_earlier_so_that_a_late_truck_is_served():
    mine, neighbours, limits = (
        bay("x", late("x", 1)).problem,
        [digging("p", 1, 2), digging("q", 1, 3)],
        [SharedLimit("A", 2)],
    )
    draft, room = replanned(mine, neighbours, limits)
    assert (draft.plan.pickups, room.draft.plan.pickups, len(room.moved)) == ({}, {"x": 1}, 1)
    ((index, moved),) = room.moved.items()
    assert moved.plan.pickups == {"pq"[index]: 2 + index}
    assert_kept(mine, neighbours, room, limits)


def test_a_neighbour_makes_way_for_the_one_that_makes_way():
    # Bay p can dig only in the first hour or the second, and q has the first.
    neighbours = [digging("p", 1, 2), digging("q", 0, 3), bay("r", promised("r", 0), moves=[Move("r", 0, Slot(0, 0))])]
    neighbours.append(bay("s", promised("s", 1), moves=[Move("s", 1, Slot(0, 0))]))
    mine, limits = bay("x", late("x", 1)).problem, [SharedLimit("A", 2)]
    _, room = replanned(mine, neighbours, limits)
    assert (room.draft.plan.pickups, sorted(room.moved)) == ({"x": 1}, [0, 1])
    assert_kept(mine, neighbours, room, limits)


def test_no_promise_is_broken_for_a_late_truck():
    neighbours = [bay("p", promised("p", 1), moves=[Move("p", 1, Slot(0, 0))])]
    draft, room = replanned(bay("x", late("x", 1)).problem, neighbours, [SharedLimit("A", 1)])
    assert (draft.is_short, draft.plan.declined[0].reason.name, room) == (True, "NO_SHARED_CAPACITY", None)


def test_a_replan_that_spare_capacity_serves_asks_nothing_of_its_neighbours():
    draft, _ = replanned(bay("x", late("x", 1, 3)).problem, [digging("p", 1, 2)], [SharedLimit("A", 1)])
    assert (draft.plan.pickups, draft.is_short) == ({"x": 3}, False)


@pytest.mark.parametrize(("pickup", "moves_out"), [(3, True), (2, False)])
def test_moves_off_plan_push_a_neighbour_out_of_the_window_unless_that_breaks_its_promise(pickup, moves_out):
    mine = bay("x|", now=1, done=(Move("x", 1, Slot(1, 0), Slot(0, 0)),)).problem
    neighbours, limits = [digging("p", 1, pickup, now=1)], [SharedLimit("A", 1)]
    draft, room = replanned(mine, neighbours, limits)
    assert (draft.is_short, room is not None) == (True, moves_out)
    if room:
        assert [move.interval for move in room.moved[0].plan.moves] == [2, 3]
        assert_kept(mine, neighbours, room, limits)


@pytest.mark.parametrize("seed", range(100, 125))
def test_it_reaches_the_least_penalties_of_exhaustive_search_with_the_fewest_neighbours(seed):
    problems, limits = tiny_group(seed, bays=3, live=True)
    mine, *others = (replace(problem, done=(), time_limit=60) for problem in problems)
    plans = plan_together(others, limits).plans
    neighbours = [Incumbent(problem, plan.moves) for problem, plan in zip(others, plans, strict=True)]
    draft, room = replanned(mine, neighbours, limits)

    def penalties(some):
        return tuple(map(sum, zip((0, 0, 0), *([r.value for r in plan.penalties] for plan in some), strict=True)))

    def least(moving):
        staying = [n for n in range(2) if n not in moving]
        fixed = [replace(others[n], done=plans[n].moves) for n in staying]
        best = min(score[:3] for score in joint_scores([mine, *(others[n] for n in moving)], limits, fixed))
        return tuple(map(sum, zip(best, penalties(plans[n] for n in staying), strict=True)))

    moved = room.moved if room else {}
    found = penalties(
        [(room.draft if room else draft).plan, *(moved[n].plan if n in moved else plans[n] for n in range(2))]
    )
    assert (found, len(moved)) == min((least(some), size) for size in range(3) for some in combinations(range(2), size))
    if room:
        assert_kept(mine, neighbours, room, limits)


@pytest.mark.parametrize("seed", range(200, 220))
def test_bays_that_are_replanned_together_reach_the_least_penalties_of_exhaustive_search(seed):
    problems, limits = tiny_group(seed, bays=3, live=True)
    problems = [replace(problem, done=(), time_limit=60) for problem in problems]
    plans = replan_together(problems, limits).plans
    found = tuple(sum(plan.penalties[index].value for plan in plans) for index in range(3))
    assert found == min(score[:3] for score in joint_scores(problems, limits))
    assert overloads(problems, [plan.moves for plan in plans], limits) == []


def test_spare_capacity_goes_to_the_bay_that_is_worst_off():
    booking = replace(late("b", 2), decline_penalties=Penalties(bookings_declined=1))
    bays, limits = [bay("b", booking), bay("a", late("a", 2))], [SharedLimit("A", max_moves_per_window=1)]
    helped = offer_spare(bays, limits, seconds=60, held=[])
    assert {index: draft.plan.pickups for index, draft in helped.items()} == {1: {"a": 2}}


def test_a_neighbour_makes_room_although_its_own_solve_once_had_to_break_a_promise():
    limits, neighbour = [SharedLimit("A", max_moves_per_window=1)], digging("b", 1, 3)
    (demand,) = neighbour.problem.demands
    unkeepable = replace(demand, options=dict.fromkeys(demand.options, Option(0, Penalties(broken=1))))
    notes = solve_in_share(replace(neighbour.problem, demands=(unkeepable,))).notes
    _, room = replanned(bay("a", late("a", 1)).problem, [replace(neighbour, notes=notes)], limits)
    assert (room.draft.plan.pickups, room.moved[0].plan.pickups) == ({"a": 1}, {"b": 3})


def test_a_plan_holds_only_while_its_trucks_may_take_their_slots():
    moves = [Move("a", 1, Slot(0, 0))]
    assert holds(bay("a", late("a", 1, 2)).problem, moves)
    assert not holds(bay("a", late("a", 2)).problem, moves)


def test_a_joint_replan_moves_only_the_settled_bays_that_must_make_way():
    problems, limits = [bay(name, late(name, 1)).problem for name in "xy"], [SharedLimit("A", 3)]
    neighbours = [digging("p", 1, 2), digging("q", 1, 3), digging("r", 0, 3)]
    joint = replan_among(problems, neighbours, limits)
    assert [plan.pickups for plan in joint.settlement.plans] == [{"x": 1}, {"y": 1}]
    assert (list(joint.moved) in ([0], [1]), joint.unfinished) == (True, set())
    moves = [joint.moved[n].plan.moves if n in joint.moved else other.moves for n, other in enumerate(neighbours)]
    planned = [*(plan.moves for plan in joint.settlement.plans), *moves]
    assert overloads([*problems, *(other.problem for other in neighbours)], planned, limits) == []
