"""A batch that continues another, in the running service."""

from concurrent.futures import ThreadPoolExecutor
from itertools import count

import pytest
from grpc import StatusCode

from baywise.v1 import live_pb2, plan_pb2, yard_pb2
from baywise.v1 import service_pb2 as pb
from baywise.v1.crane_pb2 import DispatchCraneRequest
from baywise.v1.suggest_pb2 import SuggestSlotsRequest
from baywise.wire.times import read_time, write_time
from baywise_client import BatchContinuedError, Client, events
from tests.support.service import (
    Refusal,
    assert_valid,
    can_be_carried_out,
    hours_in,
    late,
    report,
    small_batch,
    until_settled,
)
from tests.support.stack import Stack

LIMITED = {"blocks": 1, "block_moves_per_window": 4}


def from_hour(batch, hours):
    """A batch that brings nothing but a calendar."""
    following = yard_pb2.Batch(calendar=batch.calendar)
    following.calendar.start.CopyFrom(write_time(hours_in(batch, hours)))
    return following


def slots_in(result):
    return {slot.container_id: read_time(slot.start) for plan in result.plans for slot in plan.appointments}


def bays_now(stack, batch_id):
    return stack.stub.ListBays(pb.ListBaysRequest(batch_id=batch_id)).bays


def with_crane(batch):
    for bay in batch.bays:
        bay.block = "A"
    batch.blocks.add(id="A").cranes.add(id="RTG")
    return batch


@pytest.mark.parametrize("kind", ["alone", "limited", "crane"])
def test_the_day_goes_on_with_the_same_yard_and_promises(stack, kind):
    batch = small_batch(**LIMITED) if kind == "limited" else small_batch()
    old = stack.settle(stack.submit(with_crane(batch) if kind == "crane" else batch))
    moves = [move for plan in old.plans for move in plan.moves if read_time(move.start) < hours_in(batch, 1.5)]
    lifts = [events.move_done(move, time=read_time(move.start)) for move in moves]
    report(stack.stub, old.batch_id, *lifts, events.tick(time=hours_in(batch, 1.5)))
    old, yard = stack.settle(old.batch_id), [status.bay.stacks for status in bays_now(stack, old.batch_id)]

    new = stack.settle(stack.submit(from_hour(batch, 1), continues_batch_id=old.batch_id))
    assert lifts and new.continues_batch_id == old.batch_id and not new.totals.failed_bays
    assert slots_in(new) == {name: start for name, start in slots_in(old).items() if start >= hours_in(batch, 1)}
    assert not [change for plan in new.plans for change in plan.changes if not change.HasField("move")]
    statuses = bays_now(stack, new.batch_id)
    assert [status.bay.stacks for status in statuses] == yard
    assert all(status.plan.final and can_be_carried_out(status.bay, status.plan) for status in statuses)
    assert kind != "limited" or max(new.shared.blocks[0].moves) <= 4
    assert report(stack.stub, new.batch_id, *lifts).repeated == len(lifts)


@pytest.mark.parametrize("kind", ["alone", "limited", "crane"])
def test_promises_from_outside_are_kept_where_they_can_be(stack, kind):
    batch = small_batch(**LIMITED) if kind == "limited" else small_batch()
    promised = slots_in(stack.settle(stack.submit(with_crane(batch) if kind == "crane" else batch)))
    for request in batch.appointments:
        request.preferred.CopyFrom(batch.calendar.start)
        request.promised_start.CopyFrom(write_time(promised[request.container_id]))
    result = stack.settle(stack.submit(batch))
    assert slots_in(result) == promised and not any(plan.changes for plan in result.plans)
    assert kind == "crane" or assert_valid(batch, result) is None


def test_promises_that_pass_a_shared_limit_are_broken_and_listed(stack):
    batch = small_batch()
    batch.gate.max_pickups_per_window = 6
    for request in batch.appointments:
        request.promised_start.CopyFrom(write_time(hours_in(batch, 2)))
    result = stack.settle(stack.submit(batch))
    assert_valid(batch, result)
    moved = {name for name, start in slots_in(result).items() if start != hours_in(batch, 2)}
    changes = [change for plan in result.plans for change in plan.changes]
    assert moved and moved <= {change.container_id for change in changes if change.broken_promise}
    assert {read_time(change.old_start) for change in changes} == {hours_in(batch, 2)}


def test_a_truck_that_waits_at_the_end_is_served_by_the_next_batchs_crane(stack):
    batch = with_crane(small_batch(1))
    name, end = max((pile.containers for pile in batch.bays[0].stacks), key=len)[0].id, batch.calendar.windows
    del batch.appointments[:]
    batch.appointments.add(container_id=name, promised_start=write_time(hours_in(batch, end - 0.01)))
    old = stack.settle(stack.submit(batch))
    report(stack.stub, old.batch_id, events.truck_arrived(name, time=hours_in(batch, end - 2 / 60)))
    new = stack.settle(stack.submit(from_hour(batch, end), continues_batch_id=old.batch_id))
    assert slots_in(new) == slots_in(old) and not new.plans[0].declined
    assert read_time(new.plans[0].moves[-1].start) == hours_in(batch, end)
    steps = stack.stub.DispatchCrane(DispatchCraneRequest(batch_id=new.batch_id)).steps
    assert (steps[-1].move.container_id, steps[-1].move.kind) == (name, plan_pb2.MOVE_KIND_PICKUP)


def test_the_old_batch_names_the_new_one_to_all(stack):
    batch = small_batch()
    old = stack.settle(stack.submit(with_crane(batch)))
    watch, tick = stack.watch(old.batch_id, follow=True), events.tick(time=hours_in(batch, 0))
    until_settled(watch)
    new_id = stack.submit(from_hour(batch, 0), continues_batch_id=old.batch_id)
    (last,) = watch
    assert (last.settled.state, last.settled.continued_by_batch_id) == (plan_pb2.BATCH_STATE_CONTINUED, new_id)
    assert list(stack.watch(old.batch_id, follow=True))[-1].settled == last.settled
    assert stack.result(old.batch_id).plans == old.plans
    for refusal in (
        Refusal(report, stack.stub, old.batch_id, tick),
        Refusal(stack.stub.RetryJobs, pb.RetryJobsRequest(batch_id=old.batch_id)),
        Refusal(stack.stub.DispatchCrane, DispatchCraneRequest(batch_id=old.batch_id)),
        Refusal(stack.stub.SuggestSlots, SuggestSlotsRequest(batch_id=old.batch_id, request=batch.appointments[0])),
        Refusal(stack.submit, batch, continues_batch_id=old.batch_id),
        Refusal(stack.watch, old.batch_id, follow=True, resume_token=last.resume_token),
    ):
        assert (refusal.code, refusal.reason) == (StatusCode.FAILED_PRECONDITION, "BATCH_CONTINUED")
        assert refusal.metadata == {"continued_by_batch_id": new_id} and new_id in refusal.message
    with Client(stack.target) as client:
        with pytest.raises(BatchContinuedError) as caught:
            client.report(old.batch_id, [tick])
        assert caught.value.successor == new_id
        assert list(client.watch(old.batch_id, follow=True))[-1].settled == last.settled


def test_a_refused_or_merely_checked_batch_takes_nothing_over(stack):
    batch = small_batch()
    old = stack.settle(stack.submit(batch))
    report(stack.stub, old.batch_id, events.tick(time=hours_in(batch, 0)))
    request = pb.SubmitBatchRequest(batch=from_hour(batch, 0), continues_batch_id=old.batch_id, validate_only=True)
    assert stack.stub.SubmitBatch(request).totals.bays == 3
    for wrong, field in ((yard_pb2.Batch(), "calendar.start"), (from_hour(batch, -48), "calendar")):
        assert Refusal(stack.submit, wrong, continues_batch_id=old.batch_id).faults[0][0] == field
    assert Refusal(stack.submit, batch, continues_batch_id="nothing").reason == "BATCH_NOT_FOUND"
    assert stack.result(old.batch_id).state == plan_pb2.BATCH_STATE_SETTLED


def test_a_repeat_gives_the_same_batch_through_any_gateway(stack):
    batch = small_batch()
    old_id, other_id = stack.submit(batch), stack.submit(batch)
    request = pb.SubmitBatchRequest(batch=batch, continues_batch_id=old_id, request_id=old_id)
    with ThreadPoolExecutor(4) as pool:
        (new_id,) = set(pool.map(lambda gateway: gateway.stub.SubmitBatch(request).batch_id, stack.gateways * 2))
    stack.stub.DeleteBatch(pb.DeleteBatchRequest(batch_id=old_id))
    for named in (old_id, new_id):
        assert stack.submit(batch, continues_batch_id=named, request_id=old_id) == new_id
    for named in (other_id, ""):
        assert Refusal(stack.submit, batch, continues_batch_id=named, request_id=old_id).reason == "REQUEST_ID_REUSED"
    assert_valid(batch, stack.settle(new_id))


def test_no_event_is_lost_or_doubled_while_batches_take_over(stack):
    batch = small_batch(**LIMITED)
    first = newest = stack.submit(batch)
    names = [box.id for bay in batch.bays for pile in bay.stacks for box in pile.containers]
    holds = [events.hold_changed(name, True, time=hours_in(batch, 0)) for name in names]

    def feed(client, batch_id=first):
        for hold in holds:
            while True:
                try:
                    yield client.report(batch_id, [hold]).accepted
                    break
                except BatchContinuedError as error:
                    batch_id = error.successor

    with Client(stack.gateways[1].target) as client, ThreadPoolExecutor(2) as pool:
        feeds = [pool.submit(sum, feed(client)) for _ in range(2)]
        for turn in count():
            newest = stack.submit(from_hour(batch, 0), continues_batch_id=newest)
            if turn > 20 or all(each.done() for each in feeds):
                break
    assert sum(each.result() for each in feeds) == len(names)
    assert not slots_in(stack.settle(newest))
    assert all(box.held for status in bays_now(stack, newest) for pile in status.bay.stacks for box in pile.containers)


def test_an_id_of_the_old_batch_is_not_reused_in_silence_and_can_be_retracted(stack):
    batch = small_batch()
    old = stack.settle(stack.submit(batch))
    report(stack.stub, old.batch_id, late(batch, old.plans[0].appointments[0], event_id="e"))
    new_id = stack.submit(from_hour(batch, 0), continues_batch_id=old.batch_id)
    (outcome,) = report(stack.stub, new_id, events.tick(time=hours_in(batch, 0), event_id="e")).outcomes
    assert (outcome.result, outcome.reason) == (live_pb2.EVENT_RESULT_REPEATED, "ID_REUSED")
    assert [truck for status in bays_now(stack, new_id) for truck in status.trucks]
    report(stack.stub, new_id, events.retracted("e"))
    assert slots_in(stack.settle(new_id)) == slots_in(old)


def test_a_batch_a_day_leaves_a_store_of_one_size(stack):
    batch, sizes = small_batch(2), []
    batch.live.assume_plan_followed = True
    batch_id = stack.settle(stack.submit(batch)).batch_id
    for day in range(1, 13):
        box, now = yard_pb2.Container(id=f"NEW{day:02}"), hours_in(batch, 24 * day)
        following = from_hour(batch, 24 * day)
        for name in (box.id, f"NEVER{day:02}"):
            following.appointments.add(container_id=name, preferred=write_time(now))
        old_id, batch_id = batch_id, stack.submit(following, continues_batch_id=batch_id)
        assert stack.redis.zscore("baywise:unused", old_id)  # so it expires
        stack.stub.DeleteBatch(pb.DeleteBatchRequest(batch_id=old_id))
        assert not stack.lasting_keys(f"*{old_id}*")
        stacks = bays_now(stack, batch_id)[0].bay.stacks
        lowest = min(range(len(stacks)), key=lambda index: len(stacks[index].containers))
        placed = live_pb2.Event(event_id=box.id, time=write_time(now))
        placed.container_placed.CopyFrom(live_pb2.ContainerPlaced(container=box, bay_id="B001", stack=lowest + 1))
        report(stack.stub, batch_id, placed)
        assert list(slots_in(stack.settle(batch_id))) == [box.id]
        kept = [stack.redis.hlen(f"baywise:batch:{batch_id}:{part}") for part in ("names", "receipts", "strays")]
        sizes.append((kept, stack.redis.hstrlen(f"baywise:job:{batch_id}-0", "day")))
    assert sizes[-1][0] == sizes[8][0] and sizes[-1][1] <= sizes[8][1] + 20


def test_a_take_over_ends_the_old_solves_and_survives_kill_9(tmp_path):
    batch = small_batch(1)
    with Stack(tmp_path, live_workers=0) as own:
        old = own.settle(own.submit(batch))
        report(own.stub, old.batch_id, late(batch, old.plans[0].appointments[0]))
        own.workers[0].kill()
        new_id = own.submit(from_hour(batch, 0), continues_batch_id=old.batch_id, request_id="next")
        own.store.kill(), own.gateways[0].kill()
        own.start()
        assert own.submit(from_hour(batch, 0), continues_batch_id=old.batch_id, request_id="next") == new_id
        assert own.jobs(old.batch_id)[0].state == pb.JOB_STATE_CANCELLED
        (plan,) = own.settle(new_id).plans
        moved = [change for change in plan.changes if change.kind == plan_pb2.CHANGE_KIND_SLOT_MOVED]
        assert old.plans[0].appointments[0].container_id in [change.container_id for change in moved]
