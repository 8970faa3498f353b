import pytest

import baywise
from baywise.studies.compare import compare_plans, merge_comparisons, split_comparison
from baywise.studies.generator import Recipe, generate
from baywise.v1.whatif_pb2 import CompareBatchRequest
from baywise.v1.yard_pb2 import Rules
from baywise.wire.batch import read_shared_limits
from baywise.wire.times import write_time
from baywise.wire.validation.batch import validate_batch
from tests.studies.batches import batch_of
from tests.support.problems import at


def compared(batch, **fields):
    return compare_plans(CompareBatchRequest(batch=batch, timed_runs=0, **fields), baywise.solve(batch).plans)


def test_a_shift_saves_the_relocation_that_todays_practice_makes():
    total = compared(batch_of("ab|", {"a": 1, "b": 2})).total
    assert (total.practice_relocations.least, total.practice_relocations.most, total.saved_relocations) == (1, 1, 1)
    assert (total.planned.mean_shift_windows, total.practice_mean_shift_windows) == (0.5, 0)
    # b goes one stack on and a tier down, so the trolley's way is the same, and it is hoisted 6 tiers more.
    assert total.saved_crane_seconds == pytest.approx(6 * (2.59 + 5.18))


def test_the_runs_are_seeded_and_a_hundred_by_default():
    batch = batch_of("ab|", {"a": 1, "b": 1})
    response = compared(batch)
    spread = response.total.practice_relocations
    assert (response.runs, spread.least, spread.most) == (100, 0, 1)
    assert 0.3 < spread.mean < 0.7
    assert compared(batch) == response != compared(batch, seed=1)


def test_a_declined_request_costs_todays_practice_nothing_either():
    batch = batch_of("abc|d|", {"a": 0, "d": 1})
    batch.appointments[0].latest_pickup.CopyFrom(write_time(at(0.5)))
    response = compared(batch)
    assert (response.total.trucks, response.bays[0].declined) == (1, 1)
    assert (response.total.saved_relocations, response.total.saved_crane_seconds) == (0, 0)
    assert "left out on both sides: 1" in response.warnings[0]


def test_a_bay_in_which_todays_practice_is_stuck_counts_for_neither_side():
    # Only moving y aside first, which today's practice never does, makes room for b.
    batch = batch_of(["ab|xy|", "cd|"], {"a": 1, "c": 1}, tiers=2)
    batch.bays[0].stacks[0].containers[1].needs.append("power")
    for stack in batch.bays[0].stacks[:2]:
        stack.provides.append("power")
    response = compared(batch)
    assert (response.bays[0].stuck_runs, response.bays[0].HasField("comparison")) == (100, False)
    assert (response.total.trucks, response.total.planned.relocations) == (1, 1)
    assert response.warnings == [
        "Bay B1 is left out on both sides of the untimed comparison: today's practice served all its trucks in no run."
    ]


def test_parts_in_any_order_add_up_to_the_whole():
    request = CompareBatchRequest(batch=generate(4, Recipe(ratio=0.3)), runs=10, seed=5, timed_runs=0)
    plans = baywise.solve(request.batch).plans
    parts, warnings = split_comparison(request)
    responses = [compare_plans(part, plans) for part in reversed(parts)]
    assert len(parts) == 4
    assert merge_comparisons(request, responses, warnings) == compare_plans(request, plans)


def test_bays_that_share_a_limit_stay_in_one_part():
    batch = generate(4, Recipe(blocks=2))
    batch.blocks[0].max_moves_per_window = 9
    parts, _ = split_comparison(CompareBatchRequest(batch=batch))
    assert [[bay.id for bay in part.batch.bays] for part in parts] == [["B001", "B002"], ["B003"], ["B004"]]
    batch.gate.max_pickups_per_window = 5
    (whole,), _ = split_comparison(CompareBatchRequest(batch=batch))
    assert validate_batch(whole.batch) == []
    assert (read_shared_limits(whole.batch), len(whole.batch.appointments)) == (read_shared_limits(batch), 36)


def test_faults_of_the_batch_and_of_the_request_are_listed_together():
    with pytest.raises(baywise.InvalidInputError) as refusal:
        split_comparison(CompareBatchRequest(batch=batch_of("a", {}, rules=Rules(max_relocations=-1)), runs=0))
    assert [fault.path for fault in refusal.value.faults] == ["rules.max_relocations", "runs"]
