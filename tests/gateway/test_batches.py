import json
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest
from grpc import StatusCode
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase

import baywise
from baywise.usecases.totals import sum_totals
from baywise.v1 import plan_pb2
from baywise.v1 import service_pb2 as pb
from baywise.wire.transport import MAX_REQUEST_BYTES
from tests.support.service import Refusal, assert_valid, late, plans_in, report, running, small_batch
from tests.support.stack import wait_until


def stored_batches(stack):
    return stack.stub.GetStatus(pb.GetStatusRequest()).batches


def is_idle(stack):
    return not any(queue.queued or queue.running for queue in stack.stub.GetStatus(pb.GetStatusRequest()).queues)


def test_the_service_gives_the_plans_of_the_library(stack):
    batch = small_batch(5)
    batch.appointments.add(container_id="elsewhere", preferred=batch.calendar.start)
    result, expected = stack.settle(stack.submit(batch)), baywise.solve(batch)
    assert_valid(batch, result)
    assert result.state == plan_pb2.BATCH_STATE_SETTLED
    assert [(plan.moves, plan.status) for plan in result.plans] == [
        (plan.moves, plan.status) for plan in expected.plans
    ]
    assert result.declined == expected.declined
    assert result.totals == sum_totals(result.plans, bays=5, unmatched=1)
    assert stack.stub.GetBatchInput(pb.GetBatchInputRequest(batch_id=result.batch_id)) == batch
    brief = stack.stub.GetBatch(pb.GetBatchRequest(batch_id=result.batch_id, omit_plans=True))
    assert (list(brief.plans), brief.totals) == ([], result.totals)


def test_a_bay_with_nothing_to_decide_is_settled_by_the_quick_pass(stack):
    result = stack.settle(stack.submit(small_batch(2, ratio=0)))
    assert [(plan.version, plan.final, list(plan.moves)) for plan in result.plans] == [(1, True, [])] * 2
    assert [(job.state, job.attempts) for job in stack.jobs(result.batch_id)] == [(pb.JOB_STATE_SETTLED, 1)] * 2
    wait_until(lambda: not stack.redis.llen("rq:queue:plan"), "the tickets to be taken back")


def test_a_batch_without_bays_settles(stack):
    batch = small_batch(1)
    del batch.bays[:]
    batch.left_out_bays.add(id="B001", cause="a gap")
    result = stack.settle(stack.submit(batch))
    assert (result.state, result.totals.declined) == (plan_pb2.BATCH_STATE_SETTLED, len(batch.appointments))


def test_one_request_id_makes_one_batch_even_through_two_gateways_at_once(stack):
    request, before = pb.SubmitBatchRequest(batch=small_batch(), request_id="a:{b}/c"), stored_batches(stack)
    with ThreadPoolExecutor(6) as threads:
        answers = list(threads.map(lambda gateway: gateway.stub.SubmitBatch(request), stack.gateways * 3))
    assert len({answer.batch_id for answer in answers}) == 1
    assert stored_batches(stack) == before + 1
    refusal = Refusal(stack.submit, small_batch(seed=1), request_id=request.request_id)
    assert (refusal.code, refusal.reason) == (StatusCode.ALREADY_EXISTS, "REQUEST_ID_REUSED")
    assert answers[0].batch_id in refusal.message
    stack.settle(answers[0].batch_id)


def test_validate_only_stores_nothing(stack):
    before = stored_batches(stack)
    answer = stack.stub.SubmitBatch(pb.SubmitBatchRequest(batch=small_batch(), validate_only=True))
    assert (answer.batch_id, answer.totals.bays, stored_batches(stack)) == ("", 3, before)


def test_bad_input_lists_every_fault_and_stores_nothing(stack):
    batch, before = small_batch(500), stored_batches(stack)
    for bay in batch.bays:
        bay.max_tiers = -1
    refusal = Refusal(stack.submit, batch)
    assert (refusal.code, refusal.reason) == (StatusCode.INVALID_ARGUMENT, "INVALID_INPUT")
    assert [path for path, _ in refusal.faults] == [f"bays[{index}].max_tiers" for index in range(500)]
    assert stored_batches(stack) == before

    # A client with gRPC's own limit on error details gets as many as fit.
    with grpc.insecure_channel(stack.target, [("grpc.enable_http_proxy", 0)]) as channel:
        short = Refusal(type(stack.stub)(channel).SubmitBatch, pb.SubmitBatchRequest(batch=batch))
    assert (short.code, short.metadata["faults"]) == (StatusCode.INVALID_ARGUMENT, "500")
    assert short.faults[:-1] == refusal.faults[: len(short.faults) - 1]
    assert short.faults[-1][1].startswith(f"{501 - len(short.faults)} more faults are not listed")


def test_faults_past_the_most_that_are_listed_are_not_given_a_false_count(stack):
    batch = small_batch(1)
    batch.appointments.extend([batch.appointments[0]] * 11_000)
    assert Refusal(stack.submit, batch).message.startswith("More than 10,000 faults.")


def test_a_message_past_the_limit_is_refused_with_the_limit(stack):
    refusal = Refusal(stack.submit, small_batch(), request_id="x" * MAX_REQUEST_BYTES)
    assert refusal.code == StatusCode.RESOURCE_EXHAUSTED
    assert str(MAX_REQUEST_BYTES) in refusal.message


def test_a_hard_bay_keeps_no_other_from_its_first_plan(stack, faults):
    with faults("slow", "B001"):
        batch_id = stack.submit(small_batch(30))
        running(stack, batch_id)
        result = stack.result(batch_id)
        assert (result.state, len(result.plans), result.totals.final_bays) == (plan_pb2.BATCH_STATE_RUNNING, 30, 0)
        (busy,) = [worker for worker in stack.stub.GetStatus(pb.GetStatusRequest()).workers if worker.HasField("job")]
        assert (busy.queue, busy.job.bay_id, busy.job.worker) == ("plan", "B001", busy.name)
        queue = stack.stub.GetStatus(pb.GetStatusRequest()).queues[0]
        assert (queue.name, queue.queued, queue.running, queue.workers) == ("plan", 29, 1, 1)
    assert stack.settle(batch_id).totals.final_bays == 30


@pytest.mark.parametrize("limits", [{}, {"blocks": 1, "block_moves_per_window": 6}])
def test_a_hard_bay_keeps_no_bay_of_its_block_or_of_a_later_batch_from_its_first_plan(stack, faults, limits):
    with faults("slow", "B001"):
        first = stack.submit(small_batch(4, **limits))
        wait_until(lambda: len(stack.result(first).plans) == 4, "the first batch's plans")
        running(stack, first)
        later = stack.submit(small_batch(30))
        wait_until(lambda: len(stack.result(later).plans) == 30, "the later batch's plans")
        assert [job.state for job in stack.jobs(first)] == [pb.JOB_STATE_RUNNING, *[pb.JOB_STATE_QUEUED] * 3]
    assert [stack.settle(batch_id).totals.final_bays for batch_id in (first, later)] == [4, 30]


def test_cancelling_stops_the_solve_and_makes_the_drafts_final(stack, faults):
    batch = small_batch()
    with faults("slow", "B001"):
        batch_id = stack.submit(batch)
        running(stack, batch_id)
        stream = stack.watch(batch_id, follow=True)
        next(stream)
        result = stack.stub.CancelBatch(pb.CancelBatchRequest(batch_id=batch_id))
        updates = list(stream)
        other = small_batch(1)
        other.bays[0].id = "other"
        stack.settle(stack.submit(other))  # the only worker is free again
    assert_valid(batch, result)
    assert result.state == updates[-1].settled.state == plan_pb2.BATCH_STATE_CANCELLED
    assert plans_in(updates)[-3:] == list(result.plans)
    assert {job.state for job in stack.jobs(batch_id)} == {pb.JOB_STATE_CANCELLED}
    assert stack.stub.CancelBatch(pb.CancelBatchRequest(batch_id=batch_id)) == result
    refusal = Refusal(report, stack.stub, batch_id, late(batch, result.plans[0].appointments[0]))
    assert (refusal.code, refusal.reason) == (StatusCode.FAILED_PRECONDITION, "BATCH_CANCELLED")


def test_cancelling_a_settled_batch_changes_nothing(stack):
    result = stack.settle(stack.submit(small_batch(1)))
    assert stack.stub.CancelBatch(pb.CancelBatchRequest(batch_id=result.batch_id)) == result


def test_deleting_stops_the_solve_ends_watches_and_leaves_no_key(stack, faults):
    batch = small_batch()
    batch.appointments.add(container_id="elsewhere", preferred=batch.calendar.start)
    with faults("slow", "B001"):
        batch_id = stack.submit(batch, request_id="to be deleted")
        running(stack, batch_id)
        report(stack.stub, batch_id, late(batch, stack.result(batch_id).plans[1].appointments[0]))
        stream = stack.watch(batch_id, follow=True)
        next(stream)
        stack.stub.DeleteBatch(pb.DeleteBatchRequest(batch_id=batch_id))
        assert Refusal(list, stream).reason == "BATCH_NOT_FOUND"
        wait_until(lambda: is_idle(stack))
    assert stack.lasting_keys(f"*{batch_id}*") == []
    assert stack.settle(stack.submit(batch, request_id="to be deleted")).batch_id != batch_id


def test_lists_are_paged_and_filtered(stack, faults):
    def pages(method, request, name):
        found = []
        while True:
            page = method(request)
            found.append(list(getattr(page, name)))
            request.page_token = page.next_page_token
            if not page.next_page_token:
                return found

    def bay_ids(method, request, name):
        return [[item.bay_id for item in page] for page in pages(method, request, name)]

    stub, first = stack.stub, stack.settle(stack.submit(small_batch(1))).batch_id
    with faults("slow", "B003"):
        batch_id = stack.submit(small_batch(5))
        job = running(stack, batch_id, 2)
        assert stub.GetJob(pb.GetJobRequest(job_id=job.job_id)) == job
        request = pb.ListJobsRequest(batch_id=batch_id, page_size=2)
        assert bay_ids(stub.ListJobs, request, "jobs") == [["B001", "B002"], ["B003", "B004"], ["B005"]]
        request = pb.ListJobsRequest(batch_id=batch_id, page_size=1, state=pb.JOB_STATE_QUEUED)
        assert bay_ids(stub.ListJobs, request, "jobs") == [["B004"], ["B005"]]
        request = pb.ListPlansRequest(batch_id=batch_id, state=pb.JOB_STATE_SETTLED)
        assert bay_ids(stub.ListPlans, request, "plans") == [["B001", "B002"]]
        request = pb.ListPlansRequest(batch_id=batch_id, page_size=1, bay_ids=["B004", "B002"])
        assert bay_ids(stub.ListPlans, request, "plans") == [["B002"], ["B004"]]
        listed = pages(stub.ListBatches, pb.ListBatchesRequest(page_size=1), "batches")
        assert [page[0].batch_id for page in listed[:2]] == [batch_id, first]
        assert len(listed) == stored_batches(stack)
        named = pages(stub.ListBatches, pb.ListBatchesRequest(page_size=1, batch_ids=[first, "?", batch_id]), "batches")
        assert named == listed[:2]
        (unsettled,) = stub.ListBatches(pb.ListBatchesRequest(state=plan_pb2.BATCH_STATE_RUNNING)).batches
        assert (unsettled.batch_id, unsettled.totals.final_bays) == (batch_id, 2)
    stack.settle(batch_id)
    assert Refusal(stub.ListJobs, pb.ListJobsRequest(batch_id=batch_id, page_token="?")).faults[0][0] == "page_token"
    assert Refusal(stub.ListPlans, pb.ListPlansRequest(batch_id=batch_id, bay_ids=["B9"])).reason == "BAY_NOT_FOUND"


@pytest.mark.parametrize("name", ["", "abcdef012345", "abcdef012345-0", "*", "a:input"])
def test_unknown_ids_are_not_found(stack, name):
    for method in ("GetBatch", "WatchBatch", "GetBatchInput", "ListJobs", "CancelBatch", "DeleteBatch", "RetryJobs"):
        refusal = Refusal(getattr(stack.stub, method), getattr(pb, f"{method}Request")(batch_id=name))
        assert (refusal.code, refusal.reason) == (StatusCode.NOT_FOUND, "BATCH_NOT_FOUND")
    assert Refusal(stack.stub.GetJob, pb.GetJobRequest(job_id=name)).reason == "JOB_NOT_FOUND"


def test_odd_ids_stay_out_of_keys_and_plain_in_logs(stack):
    name = '{a}:b/../<i>"[red]%s\\ 埠頭 🚢'
    batch = small_batch(1, blocks=1)
    batch.bays[0].id = batch.bays[0].block = batch.blocks[0].id = name
    for stack_ in batch.bays[0].stacks:
        for container in stack_.containers:
            container.id += name
    for request in batch.appointments:
        request.container_id += name
    result = stack.settle(stack.submit(batch, request_id=name))
    assert_valid(batch, result)
    answer = report(stack.stub, result.batch_id, late(batch, result.plans[0].appointments[0], event_id=name))
    assert list(answer.replanning_bay_ids) == [name]
    stack.settle(result.batch_id)
    assert stack.redis.keys("*/*") == []

    def logged():
        return [line for line in map(json.loads, stack.workers[0].log.splitlines()) if line.get("bay_id") == name]

    (line,) = wait_until(logged)
    assert (line["batch_id"], line["job_id"]) == (result.batch_id, stack.jobs(result.batch_id)[0].job_id)


def test_health_and_reflection(stack):
    gateway = stack.gateways[0]
    assert all(gateway.is_serving(name) for name in ("", "baywise.v1.PlanningService", "liveness"))
    database = ProtoReflectionDescriptorDatabase(gateway.channel)
    assert "baywise.v1.PlanningService" in database.get_services()
    assert database.FindFileContainingSymbol("baywise.v1.PlanningService").name == "baywise/v1/service.proto"
