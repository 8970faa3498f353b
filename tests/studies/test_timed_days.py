"""The simulator's timed days. The crane of the small cases takes 100 s for a move and 50 s to change bay."""

from collections import Counter
from dataclasses import replace
from datetime import timedelta
from random import Random
from statistics import fmean

import pytest

import baywise
from baywise.cranes.replay import BrokenStepError
from baywise.studies.generator import Recipe, generate
from baywise.studies.simulator.assumed_cranes import with_cranes
from baywise.studies.simulator.baselines import Practice, RulesOfThumb
from baywise.studies.simulator.days import Day, Import, Truck, draw_days, draw_trucks
from baywise.studies.simulator.directed import Directed
from baywise.studies.simulator.policy import timed_step
from baywise.studies.simulator.tally import Tally
from baywise.studies.simulator.timed import play_days
from baywise.wire.batch import read_zones
from baywise.wire.times import read_time, write_time
from baywise.wire.validation.batch import validate_batch
from baywise.yard import Container
from tests.studies.batches import batch_of
from tests.support.problems import at

SPEEDS = {"handling_seconds": 100, "gantry_start_seconds": 50, "gantry_seconds_per_position": 0}
SPEEDS |= dict.fromkeys(["trolley_seconds_per_stack", "empty_seconds_per_tier", "loaded_seconds_per_tier"], 0)


def directed():
    return Directed(lambda batch: baywise.solve(batch).plans)


def block(layouts, wishes, zones=((),), **fields):
    cranes = [{"id": f"C{number}", "bay_ids": bays} for number, bays in enumerate(zones)]
    return batch_of(layouts, wishes, crane=SPEEDS, blocks=[{"id": "A", "cranes": cranes}], **fields)


def play(batch, delays, policy, ship=()):
    """Each truck's slot is the first of its window, unless a plan gives it another."""
    tally, layout = play_days([Day(batch, ship, {name: Truck(delay, 0) for name, delay in delays.items()})], policy)
    texts = ["|".join("".join(box.id for box in stack.containers) for stack in bay.stacks) for bay in layout.values()]
    return tally, texts


def test_a_day_worked_out_by_hand():
    tally, layout = play(block(["ab|c|", "d|"], {"a": 0, "d": 0, "c": 1}), {"a": 10, "d": 20, "c": None}, Practice())
    # b is moved by 110 and a loaded by 210. The crane then travels until 260, and loads d by 360.
    assert (tally.waits, tally.relocations, tally.crane_seconds, tally.gantry_seconds) == ([200, 340], 1, 350, 50)
    assert layout == ["|c|b", "|"]


def test_the_rules_serve_the_quickest_truck_first_and_practice_the_first_to_come():
    batch, delays = block("a|bxy|c|", {"a": 0, "b": 0, "c": 0}), {"a": 0, "b": 10, "c": 20}
    assert play(batch, delays, Practice())[0].waits == [100, 390, 480]
    assert play(batch, delays, RulesOfThumb())[0].waits == [100, 490, 180]


def test_the_rules_bury_no_booked_container_neither_by_digging_nor_from_the_ship():
    batch, delays = block("ax|b|yz", {"a": 0, "b": 2}), {"a": 0, "b": 0}
    assert [play(batch, delays, policy)[0].relocations for policy in (Practice(), RulesOfThumb())] == [2, 1]
    batch, ship = block("b|yz", {"b": 0}), [Import(Container("s"), "A")]
    assert [play(batch, {"b": None}, policy, ship)[1] for policy in (Practice(), RulesOfThumb())] == [
        ["bs|yz"],
        ["b|yzs"],
    ]


@pytest.mark.parametrize("policy", [Practice(), RulesOfThumb()])
def test_the_baselines_keep_powered_stacks_for_reefers_and_put_no_reefer_where_it_cannot_be_moved_off(policy):
    dry, reefer = Import(Container("s"), "A"), Import(Container("r", needs=frozenset({"power"})), "A")
    batch = block("|x", {})
    batch.bays[0].stacks[0].provides.append("power")
    assert play(batch, {}, policy, [dry])[1] == ["|xs"]
    batch = block(["a||", "pq|z|"], {})
    batch.bays[0].stacks[0].provides.append("power")
    for stack in batch.bays[1].stacks[1:]:
        stack.provides.append("power")
    batch.bays[1].stacks[2].containers.add(id="w")
    assert play(batch, {}, policy, [reefer])[1] == ["a||", "pq|zr|w"]


def test_two_cranes_work_at_the_same_time_each_in_its_zone():
    layouts, wishes, delays = ["a|", "b|"], {"a": 0, "b": 0}, {"a": 0, "b": 1}
    assert play(block(layouts, wishes), delays, Practice())[0].waits == [100, 249]
    assert play(block(layouts, wishes, [["B1"], ["B2"]]), delays, Practice())[0].waits == [100, 100]


@pytest.mark.parametrize("policy", [Practice(), RulesOfThumb(), directed()])
def test_a_closed_period_stops_the_crane_and_is_not_counted_as_waiting(policy):
    batch = block("a|b", {"a": 0, "b": 0}, rules={"max_shift_windows": 0})
    batch.calendar.intervals_per_window = 1
    batch.calendar.closed.add(start=write_time(at(1)), end=write_time(at(2)))
    # The lift for a would run into the break, so it starts at 7200. The truck for b comes after the calendar's end.
    tally, _ = play(batch, {"a": 3550, "b": 5 * 3600}, policy)
    assert (tally.waits, tally.in_slot_waits) == ([150, 100], [150])


@pytest.mark.parametrize("policy", [Practice(), RulesOfThumb(), directed()])
def test_every_policy_finds_the_way_that_stacking_rules_leave_and_counts_a_truck_that_has_none(policy):
    batch = block(["ab|xy|", "cd|ef"], {"a": 1, "c": 1}, tiers=2)
    batch.bays[0].stacks[0].containers[1].needs.append("power")
    for stack in batch.bays[0].stacks[:2]:
        stack.provides.append("power")
    tally, layout = play(batch, {"a": 0, "c": 0}, policy)
    assert (len(tally.waits), tally.relocations, tally.unserved, layout) == (1, 2, 1, ["|xb|y", "d|ef"])


def test_a_step_that_breaks_a_rule_stops_the_day():
    class Impatient(Practice):
        def next_step(self, site, zone, here, now):
            return timed_step(site, here, now, "B1", 0, None)

    with pytest.raises(BrokenStepError, match="its truck is not here"):
        play(block("a|", {"a": 1}), {"a": 0}, Impatient())


def test_a_declined_truck_comes_as_it_asked_and_is_counted():
    batch = block("a|", {"a": 1}, rules={"max_pickups_per_window": 0})
    tally, _ = play(batch, {"a": 0}, directed())
    assert (tally.declined, tally.waits, tally.shift_windows) == (1, [100], 0)


def test_delays_follow_the_batchs_punctuality():
    punctuality = {"off_slot_share": 0.5, "late_share": 0.8, "mean_miss": {"seconds": 600}, "no_show_share": 0.2}
    batch = batch_of("a", dict.fromkeys(map(str, range(4000)), 0), punctuality=punctuality)
    delays = [truck.delay for truck in draw_trucks(batch, "0").values() if truck.delay is not None]
    late = [delay - 1800 for delay in delays if delay >= 1800]
    shares = len(delays) / 4000, len(late) / len(delays), sum(delay < 0 for delay in delays) / len(delays)
    assert shares == pytest.approx((0.8, 0.4, 0.1), abs=0.02)
    assert fmean(late) == pytest.approx(600, rel=0.1)


def mixed_yard():
    """Two cranes, a lunch break, holds, reefers and out-of-gauge loads."""
    batch, random = generate(4, Recipe(stacks=5, tiers=3, containers=8, ratio=0.4, blocks=1, windows=5)), Random(1)
    batch.blocks[0].cranes.add(id="west", bay_ids=["B001", "B002"])
    batch.blocks[0].cranes.add(id="east", bay_ids=["B003", "B004"])
    for bay in batch.bays:
        for number, stack in enumerate(bay.stacks):
            stack.provides.extend(["power"] * (number < 3))
            for box in stack.containers:
                box.held = random.random() < 0.1
                box.needs.extend(["power"] * (number < 3 and random.random() < 0.3))
                box.nothing_on_top = box is stack.containers[-1] and random.random() < 0.1
    return batch


def test_later_days_repeat_the_requests_for_other_containers_and_a_ship_replaces_those_that_left():
    batch = mixed_yard()
    batch.punctuality.no_show_share = 0.3
    first, second, third = draw_days(batch, 3)
    held = {box.id for bay in batch.bays for stack in bay.stacks for box in stack.containers if box.held}
    absent = {name for name, truck in first.trucks.items() if truck.delay is None}
    assert held & {request.container_id for request in batch.appointments} and absent
    assert not any(held & day.trucks.keys() for day in (first, second, third))
    assert (len(first.ship), len(second.ship)) == (0, len(first.trucks) - len(absent))
    assert first.trucks.keys() & second.trucks.keys() == absent
    wishes = [[read_time(request.preferred) for request in day.batch.appointments] for day in (first, third)]
    assert wishes[1] == [time + timedelta(days=2) for time in wishes[0]]
    assert third.batch.calendar.closed[0].start.seconds == batch.calendar.closed[0].start.seconds + 2 * 86_400
    assert [first, second] == list(draw_days(batch, 2)) != list(draw_days(batch, 2, seed=1))


def test_all_policies_meet_the_same_trucks_and_end_with_the_same_containers_under_the_stacking_rules():
    days = list(draw_days(mixed_yard(), 4))
    came = sum(truck.delay is not None for day in days for truck in day.trucks.values())
    stocks = []
    for policy in (Practice(), RulesOfThumb(), directed()):
        tally, layout = play_days(days, policy)
        assert len(tally.waits) + tally.unserved == came
        for bay in layout.values():
            for (stack, tier), box in bay.positions():
                assert bay.objection(box, stack, bay.stacks[stack].containers[:tier]) is None
        stocks.append(Counter(box for bay in layout.values() for _, box in bay.positions()))
    assert stocks[0] == stocks[1] == stocks[2]
    assert any(box.id.startswith("SHIP") and box.needs for box in stocks[0])


def test_figures_are_for_each_truck_served():
    half = Tally(relocations=5, crane_seconds=1000, shift_windows=3, waits=[60.0 * n for n in range(1, 11)])
    figures = (half + replace(half, waits=[60.0 * n for n in range(11, 21)], unserved=4)).figures()
    assert (figures.relocations_per_truck, figures.crane_seconds_per_truck) == (0.5, 100)
    assert (figures.mean_wait_minutes, figures.p95_wait_minutes, figures.mean_shift_windows) == (10.5, 19, 0.25)


@pytest.mark.parametrize(
    ("bays", "recipe", "sizes"),
    [
        (6, Recipe(), [6]),
        (6, Recipe(blocks=2), [3, 3]),
        (12, Recipe(blocks=1), [6, 6]),  # 108 trucks in 7 hours
        (50, Recipe(ratio=0), [25, 25]),
        (50, Recipe(ratio=0, blocks=1), [25, 25]),
    ],
)
def test_a_block_without_a_crane_gets_one_or_more_if_it_is_long_or_busy(bays, recipe, sizes):
    batch, assumed = with_cranes(generate(bays, recipe))
    validate_batch(batch)
    assert ([len(zone.positions) for zone in read_zones(batch)], len(assumed)) == (sizes, len(sizes))
    assert with_cranes(batch) == (batch, set())
