import os
import subprocess
import sys
from pathlib import Path

import pytest

import baywise
from baywise.files.messages import read_message
from baywise.pool import spread
from baywise.studies.generator import Occupancy, Recipe, generate
from baywise.v1 import plan_pb2, yard_pb2
from baywise.wire.batch import read_problems

EXAMPLE = Path(__file__).parent.parent / "examples/thesis-4.4.2.json"


def example():
    return read_message(EXAMPLE, baywise.Batch)


def test_the_thesis_example():
    result = baywise.solve(example())
    (plan,) = result.plans
    assert (plan.status, plan.final) == (plan_pb2.PLAN_STATUS_OPTIMAL, True)
    assert (plan.metrics.relocations, plan.metrics.total_shift_windows) == (4, 10)
    assert [(level.value, level.bound) for level in plan.levels] == [(4, 4), pytest.approx((10 / 15, 10 / 15))]
    assert (result.totals.appointments, result.totals.optimal_bays, len(plan.moves)) == (15, 1, 19)
    assert sum(move.crane_seconds for move in plan.moves) == pytest.approx(plan.metrics.crane_seconds)


def test_a_request_for_no_bay_is_declined_and_a_bay_with_no_request_has_a_plan():
    batch = example()
    batch.bays.add(id="idle", max_tiers=2, stacks=[yard_pb2.Stack()])
    batch.appointments.add(container_id="elsewhere", preferred=batch.calendar.start)
    result = baywise.solve(batch)
    assert [(d.container_id, d.reason) for d in result.declined] == [("elsewhere", plan_pb2.DECLINE_REASON_NOT_IN_YARD)]
    assert (result.plans[1].bay_id, result.plans[1].status) == ("idle", plan_pb2.PLAN_STATUS_OPTIMAL)
    assert result.totals.declined == 1


def test_a_bay_s_rules_override_the_batch_s_field_by_field():
    batch = example()
    batch.bays[0].rules.max_moves_per_window = 0
    (problem,) = read_problems(batch)
    assert (problem.rules.max_moves_per_window, problem.rules.max_pickups_per_interval) == (0, 2)
    assert problem.rules.handling.name == "ONE_TIER"


def test_bad_input_is_refused():
    batch = example()
    batch.bays[0].max_tiers = 2
    with pytest.raises(baywise.InvalidInputError, match=r"bays\[0\]\.stacks"):
        baywise.solve(batch)
    with pytest.raises(baywise.InvalidInputError, match="workers"):
        baywise.solve(example(), workers=0)


def test_the_number_of_workers_does_not_change_the_plans():
    batch = generate(40, Recipe(containers=Occupancy.HIGH, ratio=0.7, time_limit=60))
    heard = []
    one, two = baywise.solve(batch), baywise.solve(batch, workers=2, on_plan=heard.append)
    assert [list(plan.moves) for plan in one.plans] == [list(plan.moves) for plan in two.plans]
    assert sorted(plan.bay_id for plan in heard) == [bay.id for bay in batch.bays]


@pytest.mark.parametrize("workers", [1, 2])
def test_bays_keep_the_limit_that_they_share(workers):
    batch = generate(5, Recipe(ratio=0.3, blocks=1, block_moves_per_window=8))
    batch.bays[2].block = "free"
    result = baywise.solve(batch, workers=workers)
    assert [plan.bay_id for plan in result.plans] == [bay.id for bay in batch.bays]
    assert max(result.shared.blocks[0].moves) <= 8
    batch.ClearField("blocks")
    alone = baywise.solve(batch)
    assert list(alone.plans[2].moves) == list(result.plans[2].moves)
    assert not alone.HasField("shared")


def test_a_bay_with_nothing_to_decide_never_loads_cp_sat():
    script = f"""
import sys, baywise
from baywise.files.messages import read_message
batch = read_message({str(EXAMPLE)!r}, baywise.Batch)
del batch.appointments[1:]
batch.bays.add(id="idle", max_tiers=2).stacks.add()
print(baywise.solve(batch).totals.optimal_bays, "ortools" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["2", "False"]


def wait_for_a_child(task, stop):
    """Returns its process id. The first task holds the parent until a child has taken another."""
    if task.id == "crash" and stop is None:
        Path(task.block).touch()
        os._exit(1)
    if stop is None:
        Path(task.block).touch()
    while not Path(task.block).exists():
        stop.wait(0.01)
    return yard_pb2.Bay(id=task.id, max_tiers=os.getpid())


@pytest.mark.parametrize(("second", "processes"), [("fine", 2), ("crash", 1)])
def test_children_share_the_work_and_a_dead_one_s_is_done_again(tmp_path, second, processes):
    tasks = [yard_pb2.Bay(id=name, block=str(tmp_path / "taken")) for name in ("first", second)]
    results = dict(spread(wait_for_a_child, tasks, yard_pb2.Bay, 2))
    assert [results[index].id for index in range(2)] == ["first", second]
    assert len({result.max_tiers for result in results.values()}) == processes
