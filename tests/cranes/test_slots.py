"""Slots that are chosen for a crane, and the day that they give it."""

from random import Random

import pytest

from baywise import solve
from baywise.studies.evaluate import evaluate_plan
from baywise.usecases.crane_days import crane_days
from baywise.usecases.shared_limits import overloads_of
from baywise.v1 import plan_pb2
from baywise.v1.whatif_pb2 import EvaluatePlanRequest
from baywise.wire.times import write_time
from baywise.yard import Punctuality
from tests.support.cranes import block_of, drawn_block
from tests.support.desk import Desk, hours, tick, wish
from tests.support.problems import at


def without_cranes(batch):
    plain = type(batch)()
    plain.CopyFrom(batch)
    plain.blocks[0].ClearField("cranes")
    return plain


def slots(result):
    return {slot.container_id: hours(slot.start) for plan in result.plans for slot in plan.appointments}


def assert_valid(batch, result):
    assert not overloads_of(batch, result.plans)
    assert evaluate_plan(EvaluatePlanRequest(batch=batch, plans=result.plans)).valid


def test_the_crane_travels_much_less_and_nothing_is_called_optimal():
    batch = drawn_block(8)
    result, apart = solve(batch), solve(without_cranes(batch))
    (day,), (other,) = result.cranes, crane_days(batch, apart.plans)
    assert_valid(batch, result)
    assert day.gantry_seconds < 0.75 * other.gantry_seconds
    assert (result.totals.declined, result.totals.optimal_bays) == (apart.totals.declined, 0)
    for plan, best in zip(result.plans, apart.plans, strict=True):
        assert [level.value for level in plan.levels] == pytest.approx(
            [plan.metrics.relocations, plan.metrics.mean_shift_windows]
        )
        assert plan.levels[0].bound <= best.metrics.relocations <= plan.metrics.relocations


def test_shift_seconds_is_the_price_of_bringing_trucks_together():
    batch = block_of(["a|b", "|", "|", "c|d"], {"a": 1, "c": 1, "b": 2, "d": 2}, per_window=1)
    batch.punctuality.off_slot_share = 0
    batch.objective.shift_seconds = 5
    found = slots(solve(batch))
    assert found["a"] == found["b"] != found["c"] == found["d"]
    batch.objective.shift_seconds = 500
    assert slots(solve(batch)) == {"a": 1, "c": 1, "b": 2, "d": 2}


def test_with_no_price_stated_the_mean_shift_stays_near_an_hour():
    layouts, random = ["|".join(bay) for bay in zip(*[iter(map(chr, range(192, 228)))] * 3, strict=True)], Random(0)
    names = "".join(layouts).replace("|", "")
    batch = block_of(layouts, {name: random.randrange(2, 10) for name in names}, windows=12)
    batch.crane.gantry_seconds_per_position = 8
    assert solve(batch).totals.mean_shift_windows < 1.2
    batch.objective.shift_seconds = 20
    assert solve(batch).totals.mean_shift_windows > 1.5


def test_unpunctual_trucks_of_one_stack_are_kept_further_apart():
    def gap(share):
        batch = block_of(["ab||"], {"a": 3, "b": 3}, windows=8)
        batch.punctuality.off_slot_share = share
        found = slots(solve(batch))
        return found["a"] - found["b"]

    assert gap(0) == 0.5 < gap(0.8)


def test_stated_levels_come_first_and_keep_their_proofs():
    batch = drawn_block(5)
    batch.objective.levels.add(mean_shift=1)
    batch.objective.levels.add(relocations=1)
    result, apart = solve(batch), solve(without_cranes(batch))
    assert [list(plan.levels) for plan in result.plans] == [list(plan.levels) for plan in apart.plans]
    assert result.totals.optimal_bays == 5


def test_the_crane_breaks_the_ties_of_stated_levels():
    batch = block_of(["a|b", "|", "|", "c|d"], {"a": 1, "c": 1, "b": 1.5, "d": 1.5})
    batch.objective.levels.add(mean_shift=1)
    found = slots(solve(batch))
    assert {found["a"], found["c"]} == {found["b"], found["d"]} == {1, 1.5}
    assert found["a"] == found["b"]


@pytest.mark.parametrize("levels", [0, 1])
def test_shared_limits_hold_beside_a_block_without_cranes(levels):
    batch = drawn_block(6, ["B001", "B002"], ["B003", "B004"], max_moves_per_window=3)
    batch.bays[4].block = batch.bays[5].block = "plain"
    batch.blocks[0].max_moves_per_window, batch.gate.max_pickups_per_window = 5, 4
    batch.time_limit.seconds = 2
    for _ in range(levels):
        batch.objective.levels.add(relocations=1)
    result = solve(batch)
    assert_valid(batch, result)
    assert [[bay.bay_id for bay in day.bays] for day in result.cranes] == [["B001", "B002"], ["B003", "B004"]]
    assert {len(plan.levels) for plan in result.plans} == {len(result.shared.levels)} == {levels or 2}
    assert result.shared.levels[0].bound <= result.shared.levels[0].value == result.totals.relocations
    if not levels:
        assert all(plan.status == plan_pb2.PLAN_STATUS_FEASIBLE for plan in result.plans[:4])


def rush(latest):
    """Twenty-four slow lifts, all wanted in the second hour, in which the crane can make ten at most."""
    layouts = ["a|b|c|d|e|f", "g|h|i|j|k|l", "m|n|o|p|q|r", "s|t|u|v|w|x"]
    batch = block_of(layouts, [wish(name, 1, 1, latest) for name in "".join(layouts) if name != "|"])
    batch.crane.handling_seconds, batch.objective.shift_seconds = 300, 1000
    return batch


def test_no_window_gets_more_than_the_crane_can_do():
    result = solve(rush(latest=6))
    (day,) = result.cranes
    assert (result.totals.appointments, list(result.warnings), list(day.overloaded_windows)) == (24, [], [])
    assert 3000 < max(day.busy_seconds) <= 3600


def test_or_else_the_result_says_so():
    result = solve(rush(latest=2))
    assert (result.totals.appointments, list(result.cranes[0].overloaded_windows)) == (24, [2])
    assert "Crane K1 has more work than time in 1 window" in result.warnings[0]


def test_the_day_is_every_planned_move_once_in_a_workable_order():
    batch = drawn_block(6)
    batch.blocks[0].closed.add(start=batch.calendar.start, end={"seconds": batch.calendar.start.seconds + 900})
    result = solve(batch)
    (day,) = result.cranes
    assert day.available_seconds[0] == 2700
    for plan in result.plans:
        assert [step.move for step in day.steps if step.bay_id == plan.bay_id] == list(plan.moves)
    for before, step in zip(day.steps, day.steps[1:], strict=False):
        assert hours(step.start) >= max(hours(before.end), hours(step.move.start))
        assert (step.gantry_seconds > 0) == (step.bay_id != before.bay_id)
    assert sum(day.busy_seconds) == pytest.approx(result.totals.crane_seconds + day.gantry_seconds)


def test_moves_that_were_assumed_done_follow_one_another():
    desk = Desk(block_of(["a|b", "c|"], [wish(name, 1, 1, 1.5) for name in "abc"]))
    desk.report(tick(2), assume=True)
    (day,) = crane_days(desk.batch, [record.plan for record in desk.bays.values()])
    assert [step.end for step in day.done] == [*(step.start for step in day.done[1:]), write_time(at(1.5))]
    assert len(day.done) == 3


def test_a_zone_with_nothing_to_do_and_a_closed_day_are_planned():
    batch = block_of(["a|", "b|"], {"a": 1})
    batch.calendar.closed.add(start=write_time(at(-1)), end=write_time(at(9)))
    result = solve(batch)
    assert (result.totals.declined, result.totals.optimal_bays, list(result.cranes[0].steps)) == (1, 2, [])


@pytest.mark.parametrize("shares", [(0.3, 2 / 3), (0, 0.5), (1, 1), (1, 0)])
def test_the_quantile_inverts_the_distribution(shares):
    punctuality, random = Punctuality(*shares), Random(0)
    for chance in (random.random() for _ in range(50)):
        assert punctuality.cdf(punctuality.quantile(chance, 1800), 1800) == pytest.approx(chance)
    assert punctuality.cdf(1800, 1800) - punctuality.cdf(0, 1800) == pytest.approx(1 - shares[0])
