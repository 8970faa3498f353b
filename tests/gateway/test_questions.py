import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from grpc import StatusCode

import baywise
from baywise.settings import GatewaySettings
from baywise.store import Store, keys
from baywise.studies.compare import compare_plans
from baywise.v1 import service_pb2 as pb
from baywise.v1 import whatif_pb2 as whatif
from baywise.v1.plan_pb2 import DECLINE_REASON_NOT_IN_YARD
from baywise.v1.suggest_pb2 import SuggestSlotsRequest
from baywise_client import events
from baywise_gateway.asking import Questions
from baywise_gateway.errors import RefusalError
from tests.support.desk import batch_of, bay_message
from tests.support.service import Refusal, hours_in, late, report, running, small_batch
from tests.support.stack import PATIENCE, Stack, wait_until


def plan_queue(stack):
    return stack.stub.GetStatus(pb.GetStatusRequest()).queues[0]


def leftovers(stack):
    return stack.redis.keys("baywise:question:*") + stack.lasting_keys("*-part*")


def test_evaluating_finds_a_broken_rule(stack):
    batch = small_batch()
    plans = baywise.solve(batch).plans
    assert stack.stub.EvaluatePlan(whatif.EvaluatePlanRequest(batch=batch, plans=plans)).valid
    plans[1].moves[0].container_id = "unknown"
    answer = stack.stub.EvaluatePlan(whatif.EvaluatePlanRequest(batch=batch, plans=plans))
    assert [bool(bay.violations) for bay in answer.bays] == [False, True, False]


def test_workers_compare_as_the_library_does_and_nothing_is_kept(stack):
    batch = small_batch(4, blocks=2)
    batch.blocks[0].cranes.add(id="C")
    request = whatif.CompareBatchRequest(batch=batch, timed_runs=2)
    answer = stack.stub.CompareBatch(request)
    assert answer == compare_plans(request, baywise.solve(batch).plans)
    assert (answer.timed.cranes, answer.timed.assumed_cranes, answer.timed.baywise.served > 0) == (2, 1, True)
    assert leftovers(stack) == []


def test_a_comparison_keeps_the_shared_limits(stack):
    answer = stack.stub.CompareBatch(whatif.CompareBatchRequest(batch=small_batch(gate_pickups_per_window=0)))
    assert [bay.declined for bay in answer.bays] == [4, 4, 4]


def test_workers_explore_the_tradeoff_of_each_bay(stack):
    answer = stack.stub.ExploreTradeoff(whatif.ExploreTradeoffRequest(batch=small_batch()))
    assert [(bay.bay_id, bool(bay.points)) for bay in answer.bays] == [("B001", True), ("B002", True), ("B003", True)]


def test_a_bad_question_is_refused(stack):
    assert Refusal(stack.stub.CompareBatch, whatif.CompareBatchRequest()).code == StatusCode.INVALID_ARGUMENT


def test_the_solves_stop_when_the_caller_gives_up(stack, faults):
    with faults("slow", "B001", "B002", "B003"):
        call = stack.stub.CompareBatch.future(whatif.CompareBatchRequest(batch=small_batch()))
        wait_until(lambda: plan_queue(stack).running)
        call.cancel()
        wait_until(lambda: not leftovers(stack))
        other = small_batch(1)
        other.bays[0].id = "other"
        assert stack.settle(stack.submit(other)).totals.final_bays == 1


def test_a_question_that_crashes_is_answered_with_the_cause(stack, faults):
    with faults("error", "B002"):
        refusal = Refusal(stack.stub.CompareBatch, whatif.CompareBatchRequest(batch=small_batch()))
    assert (refusal.code, refusal.reason) == (StatusCode.ABORTED, "JOB_FAILED")
    assert "ArithmeticError" in refusal.message


def unbooked(batch):
    booked = {request.container_id for request in batch.appointments}
    return next(box.id for stack in batch.bays[0].stacks for box in stack.containers if box.id not in booked)


def suggest(stack, batch_id, container_id):
    return stack.stub.SuggestSlots(SuggestSlotsRequest(batch_id=batch_id, request={"container_id": container_id}))


def test_a_suggested_slot_can_be_booked_and_asking_changes_nothing(stack):
    batch = small_batch(gate_pickups_per_window=2)
    result, name = stack.settle(stack.submit(batch)), unbooked(batch)
    slots = suggest(stack, result.batch_id, name).slots
    assert stack.result(result.batch_id) == result
    windows = {(slot.start.seconds - batch.calendar.start.seconds) // 3600 for slot in slots}
    assert 2 in result.shared.gate.pickups and all(result.shared.gate.pickups[window] < 2 for window in windows)
    report(stack.stub, result.batch_id, events.booked(slots[0].booking, time=hours_in(batch, -1)))
    plan = stack.settle(result.batch_id).plans[0]
    assert [slot.start for slot in plan.appointments if slot.container_id == name] == [slots[0].start]
    assert slots[0].start in [slot.start for slot in suggest(stack, result.batch_id, name).slots]
    report(stack.stub, result.batch_id, events.truck_arrived(name, time=hours_in(batch, 0)))
    assert Refusal(suggest, stack, result.batch_id, name).faults[0][0] == "request.container_id"
    assert suggest(stack, result.batch_id, "unknown").declined.reason == DECLINE_REASON_NOT_IN_YARD


def test_a_question_whose_batch_is_deleted_while_it_waits_is_not_found(stack, faults):
    batch = small_batch(1)
    other, result = (stack.settle(stack.submit(batch)) for _ in range(2))
    with faults("slow", "B001"):
        report(stack.stub, other.batch_id, late(batch, other.plans[0].appointments[0]))
        running(stack, other.batch_id)
        question = SuggestSlotsRequest(batch_id=result.batch_id, request={"container_id": unbooked(batch)})
        call = stack.stub.SuggestSlots.future(question)
        wait_until(lambda: leftovers(stack))
        stack.stub.DeleteBatch(pb.DeleteBatchRequest(batch_id=result.batch_id))
    assert Refusal(call.result).reason == "BATCH_NOT_FOUND"
    stack.settle(other.batch_id)


def many_bays(count):
    bays = [bay_message("|", 2, f"B{n}") for n in range(count)]
    return whatif.CompareBatchRequest(batch=batch_of(bays, {}), runs=1, timed_runs=0)


def test_large_questions_are_queued_as_their_answers_come_and_leave_nothing(tmp_path):
    with Stack(tmp_path, workers=0, live_workers=0, lease_seconds=60, max_queued_jobs=2_000) as stack:
        assert Refusal(stack.stub.CompareBatch, many_bays(2_001)).reason == "LIMIT_REACHED"
        kept, dropped = (stack.stub.CompareBatch.future(many_bays(count)) for count in (620, 1_400))
        wait_until(lambda: plan_queue(stack).queued == 1_000)
        dropped.cancel()
        wait_until(lambda: plan_queue(stack).queued == 500)
        stack.add_worker().start()
        assert [bay.bay_id for bay in kept.result().bays] == [f"B{n}" for n in range(620)]
        wait_until(lambda: not leftovers(stack))


def test_a_question_lives_while_its_call_waits_for_a_thread_and_is_never_revived(tmp_path):
    async def scene(stack):
        store, loop, free = Store(stack.redis_url), asyncio.get_running_loop(), threading.Event()
        loop.set_default_executor(ThreadPoolExecutor(1))
        redis = store.connect_async()
        asking = Questions(store, redis, GatewaySettings())
        call = asyncio.create_task(
            asking.ask("CompareBatch", [many_bays(1)] * 200, whatif.CompareBatchResponse, "plan")
        )
        await asyncio.sleep(0)
        await asyncio.sleep(0)  # the first parts have the thread
        busy = loop.run_in_executor(None, free.wait, PATIENCE)
        while not (found := await redis.keys("baywise:question:*")):
            await asyncio.sleep(0.02)
        await redis.persist(*found)
        while await redis.pttl(*found) == -1:  # until it is renewed
            await asyncio.sleep(0.02)
        assert await redis.zcard(keys.queued("plan")) == 100
        await redis.delete(*found)
        free.set()
        with pytest.raises(RefusalError, match="expired"):
            await asyncio.gather(busy, call)
        await redis.aclose()

    with Stack(tmp_path, workers=0, live_workers=0, gateways=0) as stack:
        asyncio.run(scene(stack))
        assert leftovers(stack) == []
