from concurrent.futures import ThreadPoolExecutor

import pytest

import baywise
from baywise.usecases.shared_limits import overloads_of
from baywise.v1 import plan_pb2
from baywise.v1 import service_pb2 as pb
from baywise.v1.yard_pb2 import AppointmentRequest, Batch
from baywise.wire.times import read_time, write_time
from baywise_client import events
from tests.support.service import assert_valid, hours_in, late, plans_in, report, running, small_batch
from tests.support.stack import Stack, wait_until

BLOCK = small_batch(5, blocks=1, block_moves_per_window=5, time_limit=2)


@pytest.fixture(scope="module")
def stack(tmp_path_factory, faults):
    folder = tmp_path_factory.mktemp("shared")
    with Stack(folder, workers=2, live_workers=2, worker_command=faults.command) as running:
        yield running


def assert_limits_always_kept(stack, batch, batch_id):
    """Plays all that was ever published, plan by plan."""
    stack.settle(batch_id)
    newest, plans = {}, plans_in(stack.watch(batch_id, resume_token=f"{batch_id}.0"))
    for plan in plans:
        newest[plan.bay_id] = plan
        assert overloads_of(batch, list(newest.values())) == []
    assert len(plans) > len(batch.bays)


def two_bays():
    """One move an hour for both. In bay X a truck comes in the first for x; in bay Y, in the last, for y under z."""
    batch = Batch(calendar={"start": BLOCK.calendar.start, "windows": 4, "intervals_per_window": 1})
    batch.blocks.add(id="A", max_moves_per_window=1)
    batch.bays.add(id="X", block="A", max_tiers=2, stacks=[{"containers": [{"id": "x"}]}])
    batch.bays.add(id="Y", block="A", max_tiers=2, stacks=[{"containers": [{"id": "y"}, {"id": "z"}]}, {}])
    for name, hour in (("x", 0), ("y", 3)):
        batch.appointments.add(container_id=name, preferred=write_time(hours_in(batch, hour)))
    return batch


def test_a_block_keeps_its_limit_at_every_moment_and_is_proven_together(stack):
    alone = small_batch(5, blocks=1)
    assert overloads_of(BLOCK, baywise.solve(alone).plans)
    result = stack.settle(stack.submit(BLOCK))
    assert_valid(BLOCK, result)
    assert_limits_always_kept(stack, BLOCK, result.batch_id)
    assert [level.bound for level in result.shared.levels] == [level.value for level in result.shared.levels]
    assert (result.shared.levels[0].value, result.totals.optimal_bays) == (result.totals.relocations, 5)
    assert max(result.shared.blocks[0].moves) == result.shared.blocks[0].max_moves_per_window == 5
    assert stack.stub.GetBatch(pb.GetBatchRequest(batch_id=result.batch_id, omit_plans=True)).shared == result.shared


def test_blocks_under_a_short_gate_decline_with_that_reason(stack):
    batch = small_batch(4, blocks=2, block_moves_per_window=4, gate_pickups_per_window=2, time_limit=2)
    result = stack.settle(stack.submit(batch))
    assert_valid(batch, result)
    assert_limits_always_kept(stack, batch, result.batch_id)
    assert result.totals.declined == result.shared.declined_bound > 0
    assert {d.reason for plan in result.plans for d in plan.declined} == {plan_pb2.DECLINE_REASON_NO_SHARED_CAPACITY}


def test_a_group_settles_without_its_failed_bay_which_can_join_later(stack, faults):
    batch = small_batch(3, blocks=1, block_moves_per_window=3, time_limit=2)
    batch.bays[2].block = ""
    with faults("error", "B001"):
        result = stack.settle(stack.submit(batch))
    assert [job.state for job in stack.jobs(result.batch_id)] == [pb.JOB_STATE_FAILED, *[pb.JOB_STATE_SETTLED] * 2]
    stack.stub.RetryJobs(pb.RetryJobsRequest(batch_id=result.batch_id))
    assert_valid(batch, stack.settle(result.batch_id))


def test_the_limit_holds_when_a_worker_is_killed_in_the_first_round(stack, faults):
    with faults("slow", "B003"):
        batch_id = stack.submit(BLOCK)
        job = running(stack, batch_id, 2)
        (worker,) = [worker for worker in stack.workers if job.worker.endswith(f":{worker.pid}")]
        worker.kill()
        worker.start()
        running(stack, batch_id, 2, attempts=2)
        wait_until(lambda: len(stack.result(batch_id).plans) == 5)
        assert stack.result(batch_id).totals.final_bays == 0
    assert_valid(BLOCK, stack.settle(batch_id))
    assert_limits_always_kept(stack, BLOCK, batch_id)


def test_concurrent_replans_keep_the_limit_also_during_the_first_round(stack, faults):
    with faults("slow", "B005"):
        batch_id = stack.submit(BLOCK)
        wait_until(lambda: len(stack.result(batch_id).plans) == 5)
        report(stack.stub, batch_id, late(BLOCK, stack.result(batch_id).plans[0].appointments[0]))
    calls = [late(BLOCK, slot, 2) for plan in stack.settle(batch_id).plans for slot in plan.appointments[:2]]
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(lambda event: report(stack.stub, batch_id, event), calls))
    assert stack.settle(batch_id).totals.final_bays == 5
    assert_limits_always_kept(stack, BLOCK, batch_id)


def test_a_replan_takes_spare_capacity_and_moves_another_bay_only_when_it_must(stack):
    batch = two_bays()
    result = stack.settle(stack.submit(batch))
    now, dug = hours_in(batch, 0), read_time(result.plans[1].moves[0].start)
    (spare,) = {hours_in(batch, 1), hours_in(batch, 2)} - {dug}

    answer = report(stack.stub, result.batch_id, events.truck_eta("x", spare, time=now))
    assert {plan.bay_id for plan in plans_in(stack.watch(result.batch_id, resume_token=answer.resume_token))} == {"X"}

    # Now the hour in which Y digs is the only one that X is open.
    closed = [(now, dug), (dug + (hours_in(batch, 1) - now), hours_in(batch, 4))]
    outages = [events.outage(start, end, bay_id="X", time=now) for start, end in closed]
    report(stack.stub, result.batch_id, events.truck_eta("x", dug, time=now), *outages)
    x, y = stack.settle(result.batch_id).plans
    assert [read_time(slot.start) for slot in x.appointments] == [dug]
    assert y.final and y.appointments == result.plans[1].appointments and read_time(y.moves[0].start) != dug
    assert "bay X" in y.changes[0].cause
    assert_limits_always_kept(stack, batch, result.batch_id)


def test_two_bays_that_trade_windows_keep_the_limit_plan_by_plan(stack):
    batch = two_bays()
    batch.appointments[1].preferred.CopyFrom(write_time(hours_in(batch, 2)))  # so Y digs in the second hour
    batch_id = stack.settle(stack.submit(batch)).batch_id
    now, closed = hours_in(batch, 0), (hours_in(batch, 2), hours_in(batch, 4))
    outage = events.outage(*closed, bay_id="X", time=now)
    report(stack.stub, batch_id, events.truck_eta("x", hours_in(batch, 1), time=now), outage)
    starts = [[read_time(move.start) for move in plan.moves] for plan in stack.settle(batch_id).plans]
    assert starts == [[hours_in(batch, 1)], [hours_in(batch, 0), hours_in(batch, 2)]]
    assert_limits_always_kept(stack, batch, batch_id)


def test_a_move_off_plan_that_overdraws_a_window_moves_another_bay_out_of_it(stack):
    batch = two_bays()
    batch.appointments[0].preferred.CopyFrom(write_time(hours_in(batch, 2)))  # so Y digs in one of the first hours
    result = stack.settle(stack.submit(batch))
    early = plan_pb2.Move(container_id="x", kind=plan_pb2.MOVE_KIND_PICKUP)
    report(stack.stub, result.batch_id, events.move_done(early, time=read_time(result.plans[1].moves[0].start)))
    after = stack.settle(result.batch_id)
    assert (max(after.shared.blocks[0].moves), after.plans[1].appointments) == (1, result.plans[1].appointments)


def three_bays(**preferred):
    """One move an hour for all. Bays X, Y and Z hold x, y and z."""
    batch = Batch(calendar={"start": BLOCK.calendar.start, "windows": 4, "intervals_per_window": 1})
    batch.blocks.add(id="A", max_moves_per_window=1)
    for name in "xyz":
        batch.bays.add(id=name.upper(), block="A", max_tiers=2, stacks=[{"containers": [{"id": name}]}])
    for name, hours in preferred.items():
        batch.appointments.append(between(name, *hours))
    return batch


def at(hour):
    return hours_in(BLOCK, hour)


def between(name, first, last):
    start, end = write_time(at(first)), write_time(at(last + 1))
    return AppointmentRequest(container_id=name, preferred=start, earliest_pickup=start, latest_pickup=end)


def slots_after(stack, batch, *calls):
    batch_id = stack.settle(stack.submit(batch)).batch_id
    for call in calls:
        report(stack.stub, batch_id, *call)
        result = stack.settle(batch_id)
    assert_limits_always_kept(stack, batch, batch_id)
    assert result.totals.final_bays == len(batch.bays)
    hour = at(1) - at(0)
    return {s.container_id: (read_time(s.start) - at(0)) / hour for plan in result.plans for s in plan.appointments}


def moved_to_x():
    bays = three_bays().bays
    bays[0].stacks[0].containers.append(bays[1].stacks[0].containers.pop())
    return [events.bay_snapshot(bay, time=at(0)) for bay in bays[:2]]


@pytest.mark.parametrize("in_one_call", [True, False], ids=["one call", "call by call"])
@pytest.mark.parametrize(
    ("news", "expected"),
    [
        (lambda: [events.truck_eta("x", at(3), time=at(0)), events.cancelled("y", time=at(0))], {"x": 3}),
        (lambda: [events.booked(between("z", 3, 3), time=at(0)), events.cancelled("y", time=at(0))], {"x": 1, "z": 3}),
        (lambda: [events.truck_eta(n, at(h), time=at(0)) for n, h in (("x", 3), ("y", 1))], {"x": 3, "y": 1}),
    ],
    ids=["late", "booked", "swap"],
)
def test_a_place_that_another_bay_gives_up_goes_to_the_truck_that_lacks_it(stack, news, expected, in_one_call):
    calls = [news()] if in_one_call else [[event] for event in news()]
    assert slots_after(stack, three_bays(x=(1, 1), y=(3, 3)), *calls) == expected


def test_a_truck_that_waits_for_the_block_is_served_sooner_once_others_cancel(stack):
    batch = three_bays(x=(3, 3), y=(0, 0), z=(1, 1))
    here, gone = [events.truck_arrived("x", time=at(0))], [events.cancelled(name, time=at(0)) for name in "yz"]
    assert slots_after(stack, batch, here)["x"] == 2
    assert slots_after(stack, batch, here, gone) == {"x": 0}


def test_a_promise_moves_with_its_container_to_another_bay_of_a_full_block(stack):
    assert slots_after(stack, three_bays(y=(2, 3)), moved_to_x()) == {"y": 2}


def test_a_booking_does_not_take_the_place_that_a_promised_truck_needs_after_the_same_call(stack):
    news = [events.booked(between("x", 2, 2), time=at(0)), events.outage(at(1), at(2), bay_id="Y", time=at(0))]
    assert slots_after(stack, three_bays(y=(1, 2)), news) == {"y": 2}


def test_a_bay_that_a_joint_replan_leaves_short_still_gets_room_from_a_settled_one(stack):
    batch = two_bays()
    batch.bays.add(id="W", block="A", max_tiers=2, stacks=[{"containers": [{"id": "w"}]}])
    batch.appointments.append(between("w", 0, 3))
    del batch.appointments[0]
    dug = read_time(stack.settle(stack.submit(batch)).plans[1].moves[0].start)
    hour = round((dug - at(0)) / (at(1) - at(0)))
    news = [events.booked(between("x", hour, hour), time=at(0)), events.cancelled("w", time=at(0))]
    assert slots_after(stack, batch, news) == {"x": hour, "y": 3}


def test_cancelling_a_group_in_its_first_round_leaves_nothing_queued(stack, faults):
    with faults("slow", "B001"):
        batch_id = stack.submit(BLOCK)
        running(stack, batch_id)
        result = stack.stub.CancelBatch(pb.CancelBatchRequest(batch_id=batch_id))
    assert overloads_of(BLOCK, result.plans) == []
    assert not any(queue.queued or queue.running for queue in stack.stub.GetStatus(pb.GetStatusRequest()).queues)
    stack.stub.DeleteBatch(pb.DeleteBatchRequest(batch_id=batch_id))
    assert stack.lasting_keys(f"*{batch_id}*") == []
