from collections import Counter
from dataclasses import replace
from datetime import timedelta

import pytest
from stdnum import iso6346

from baywise.studies.generator import Occupancy, Recipe, generate, generate_groups
from baywise.wire.batch import read_problems, read_shared_limits
from baywise.wire.faults import InvalidInputError
from baywise.wire.validation.batch import validate_batch
from baywise.yard import Handling, Level, Rules
from baywise.yard.shared import SharedLimit

HOUR = timedelta(hours=1)


def heights(bay):
    return [len(stack.containers) for stack in bay.stacks]


def test_a_seed_fixes_the_batch_and_more_bays_only_extend_it():
    assert generate(5, seed=1) == generate(5, seed=1) != generate(5, seed=2)
    assert generate(9, seed=1).bays[:5] == generate(5, seed=1).bays[:]


@pytest.mark.parametrize(
    ("occupancy", "containers", "requests"),
    [(Occupancy.HIGH, 21, [3, 11, 21]), (Occupancy.MEDIUM, 18, [2, 9, 18]), (Occupancy.LOW, 15, [2, 8, 15])],
)
def test_occupancies_and_ratios_give_the_counts_of_the_thesis(occupancy, containers, requests):
    problems = read_problems(generate(3, Recipe(containers=occupancy, ratio=(0.1, 0.5, 1))))
    assert [sum(heights(problem.bay)) for problem in problems] == [containers] * 3
    assert [len(problem.demands) for problem in problems] == requests


def test_a_ratio_that_is_exact_is_not_rounded_up():
    assert len(generate(1, Recipe(stacks=10, tiers=5, containers=50, ratio=0.14)).appointments) == 7


def test_requests_cover_the_ranges_of_the_thesis():
    problems = read_problems(generate(30))
    start, requests = problems[0].calendar.start, [d.request for problem in problems for d in problem.demands]
    assert {(r.preferred - start) / HOUR for r in requests} == set(range(8))
    assert {r.travel_time / HOUR for r in requests} == {1, 2, 3, 4}
    assert {(r.earliest_delivery - start) / HOUR for r in requests} == {1, 2, 3}  # windows 2 to 4 begin
    assert {(r.latest_delivery - start) / HOUR for r in requests} == {8, 9, 10, 11, 12}  # windows 8 to 12 end
    assert set(range(16)) - set(problems[0].open_intervals) == {6, 7}


@pytest.mark.parametrize(("stacks", "tiers", "windows"), [(1, 1, 1), (2, 5, 4), (12, 7, 48)])
def test_any_size_is_valid(stacks, tiers, windows):
    for occupancy in Occupancy:
        assert (
            validate_batch(generate(2, Recipe(stacks=stacks, tiers=tiers, windows=windows, containers=occupancy))) == []
        )


def test_blocks_get_equal_runs_of_bays_and_their_limits():
    batch = generate(56, Recipe(blocks=28, block_moves_per_window=9, gate_pickups_per_window=70))
    assert [bay.block for bay in batch.bays[:3]] + [batch.bays[-1].block] == ["A", "A", "B", "AB"]
    assert set(Counter(bay.block for bay in batch.bays).values()) == {2}
    assert read_shared_limits(batch)[-2:] == (SharedLimit("AB", 9, None), SharedLimit(None, None, 70))


def test_lifelike_names_change_nothing_else():
    plain, named = (read_problems(generate(3, replace(Recipe(), lifelike=flag))) for flag in (False, True))
    for before, after in zip(plain, named, strict=True):
        assert heights(before.bay) == heights(after.bay)
        assert [demand.options for demand in before.demands] == [demand.options for demand in after.demands]
        assert all(iso6346.is_valid(demand.container_id) and demand.request.carrier for demand in after.demands)


@pytest.mark.parametrize(("stacks", "tiers", "containers", "queue"), [(4, 4, 12, 3), (6, 6, 28, 6), (10, 6, 48, 10)])
def test_grouped_bays_have_the_sizes_and_limits_of_table_3_4(stacks, tiers, containers, queue):
    problem = read_problems(generate_groups(2, stacks, tiers))[1]
    assert sum(heights(problem.bay)) == len(problem.demands) == containers
    assert problem.calendar.intervals == 5
    assert problem.objective == (Level(relocations=1),)
    assert problem.rules == Rules(
        Handling.SEQUENCED, max_pickups_per_window=queue, max_moves_per_window=queue + 2, max_shift_windows=1
    )


def test_an_impossible_recipe_is_refused_with_every_fault():
    with pytest.raises(InvalidInputError) as refusal:
        generate(2, Recipe(containers=25, ratio=float("nan"), windows=0, blocks=3))
    assert [fault.path for fault in refusal.value.faults] == ["containers", "windows", "ratio", "blocks"]
