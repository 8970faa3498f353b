from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from grpc import StatusCode

from baywise.usecases.totals import sum_totals
from baywise.v1 import service_pb2 as pb
from baywise.wire.times import read_time
from baywise_client import events
from tests.support.service import (
    Refusal,
    can_be_carried_out,
    hours_in,
    late,
    plans_in,
    report,
    running,
    small_batch,
    until_settled,
    versions_in,
)
from tests.support.stack import wait_until


@pytest.fixture
def batch():
    return small_batch(blocks=2)


@pytest.fixture
def result(stack, batch):
    return stack.settle(stack.submit(batch))


def slot_of(plan, container_id):
    return next(read_time(slot.start) for slot in plan.appointments if slot.container_id == container_id)


def bays_now(stack, batch_id):
    return stack.stub.ListBays(pb.ListBaysRequest(batch_id=batch_id)).bays


def log_of(stack, batch_id, bay_id):
    return list(stack.stub.ListEvents(pb.ListEventsRequest(batch_id=batch_id, bay_id=bay_id)).events)


def test_a_late_truck_gets_a_new_plan_for_its_bay_alone(stack, batch, result):
    before, appointment = result.plans[1], result.plans[1].appointments[0]
    event = late(batch, appointment)
    answer = report(stack.stub, result.batch_id, event)
    assert (answer.accepted, list(answer.replanning_bay_ids)) == (1, ["B002"])
    updates = list(stack.watch(result.batch_id, resume_token=answer.resume_token))
    after = plans_in(updates)[-1]
    assert updates[0].progress.replanning
    assert versions_in(updates) == {"B002": list(range(before.version + 1, after.version + 1))}
    assert after.final and slot_of(after, appointment.container_id) >= read_time(event.truck_eta.eta)
    assert {change.event_id for change in after.changes} == {event.event_id}
    now = stack.result(result.batch_id)
    assert list(now.plans) == [result.plans[0], after, result.plans[2]]
    assert now.totals == sum_totals(now.plans, bays=3, unmatched=0)
    assert [job.queue for job in stack.jobs(result.batch_id)] == ["plan", "live", "plan"]

    again = report(stack.gateways[1].stub, result.batch_id, event)
    assert (again.accepted, again.repeated, list(again.replanning_bay_ids)) == (0, 1, [])
    assert stack.result(result.batch_id) == now
    assert log_of(stack, result.batch_id, "B002") == [event]


def test_a_move_on_plan_is_progress_and_starts_no_solve(stack, result):
    plan = min(result.plans, key=lambda plan: plan.moves[0].start.seconds)
    move = plan.moves[0]
    answer = report(stack.stub, result.batch_id, events.move_done(move, time=read_time(move.start)))
    progress, settled = stack.watch(result.batch_id, resume_token=answer.resume_token)
    assert (list(progress.progress.done), settled.settled.clock) == ([move], move.start)
    (now,) = [status for status in bays_now(stack, result.batch_id) if status.bay.id == plan.bay_id]
    assert (now.plan.version, list(now.plan.done), list(now.plan.moves)) == (plan.version, [move], plan.moves[1:])
    assert now.plan.final and can_be_carried_out(now.bay, now.plan) and not can_be_carried_out(now.bay, plan)


def test_a_call_is_all_or_nothing(stack, batch, result):
    good, bad = late(batch, result.plans[0].appointments[0]), events.cancelled("nowhere", time=hours_in(batch, 0))
    refusal = Refusal(report, stack.stub, result.batch_id, good, bad)
    assert (refusal.code, refusal.faults[0][0]) == (StatusCode.INVALID_ARGUMENT, "events[1].cancelled.container_id")
    assert stack.result(result.batch_id) == result
    assert report(stack.stub, result.batch_id, good).accepted == 1
    stack.settle(result.batch_id)


def test_a_busy_plan_queue_holds_no_replan_up_and_a_first_solve_gives_way(stack, batch, faults):
    with faults("slow", "B001"):
        batch_id = stack.submit(batch)
        running(stack, batch_id)
        first, second, _ = stack.result(batch_id).plans
        report(stack.stub, batch_id, late(batch, second.appointments[0]))
        wait_until(lambda: stack.result(batch_id).plans[1].final)
        assert stack.jobs(batch_id)[2].state == pb.JOB_STATE_QUEUED

        gone = first.appointments[0].container_id
        answer = report(stack.stub, batch_id, events.cancelled(gone, time=hours_in(batch, 0)))
        wait_until(lambda: stack.result(batch_id).plans[2].final)  # the outdated solve has stopped
    updates = stack.watch(batch_id, resume_token=answer.resume_token)
    plans = [plan for plan in plans_in(updates) if plan.bay_id == "B001"]
    assert plans[-1].final
    assert all(slot.container_id != gone for plan in plans for slot in plan.appointments)


def test_a_burst_makes_one_solve(stack, batch, result, faults):
    with faults("slow", "B001"):
        report(stack.stub, result.batch_id, late(batch, result.plans[0].appointments[0]))
        running(stack, result.batch_id)
        answers = [report(stack.stub, result.batch_id, late(batch, slot)) for slot in result.plans[1].appointments]
    updates = list(stack.watch(result.batch_id, resume_token=answers[0].resume_token))
    states = [update.job.state for update in updates if update.job.bay_id == "B002"]
    assert states == [pb.JOB_STATE_QUEUED, pb.JOB_STATE_RUNNING, pb.JOB_STATE_SETTLED]


def test_a_move_on_plan_does_not_drop_the_running_solve(stack, faults):
    batch = small_batch(1)
    with faults("slow", "B001"):
        batch_id = stack.submit(batch)
        job = running(stack, batch_id)
        move = stack.result(batch_id).plans[0].moves[0]
        answer = report(stack.stub, batch_id, events.move_done(move, time=read_time(move.start)))
        assert (list(answer.replanning_bay_ids), stack.jobs(batch_id)) == ([], [job])
    stack.settle(batch_id)
    (now,) = bays_now(stack, batch_id)
    assert now.plan.final and list(now.plan.done) == [move] and can_be_carried_out(now.bay, now.plan)


def test_events_through_two_gateways_at_once_all_count_and_no_outdated_plan_is_published(stack):
    batch = small_batch(4, ratio=1)
    result = stack.settle(stack.submit(batch))
    stream = stack.watch(result.batch_id, follow=True)
    until_settled(stream)
    names = [slot.container_id for plan in result.plans for slot in plan.appointments[1:]]
    calls = [events.cancelled(name, time=hours_in(batch, -1) + timedelta(seconds=n)) for n, name in enumerate(names)]
    with ThreadPoolExecutor(8) as threads:
        sent = [threads.submit(report, g.stub, result.batch_id, event) for event in calls for g in stack.gateways]
    assert sum(call.result().accepted for call in sent) == len(calls)
    final = stack.settle(result.batch_id)
    assert [len(plan.appointments) for plan in final.plans] == [1] * 4

    # Each cancellation is one progress update, so the stream tells how many trucks a plan may still hold.
    left, newest = {plan.bay_id: len(plan.appointments) for plan in result.plans}, {}
    while list(newest.values()) != list(final.plans):
        update = next(stream)
        if update.HasField("progress"):
            left[update.progress.bay_id] -= 1
        elif update.HasField("plan"):
            assert len(update.plan.appointments) == left[update.plan.bay_id]
            newest = dict(sorted({**newest, update.plan.bay_id: update.plan}.items()))
    stream.cancel()


def test_a_tick_finds_the_bays_that_time_affects(stack, batch, result):
    answer = report(stack.stub, result.batch_id, events.tick(time=hours_in(batch, 9)), assume_plan_followed=True)
    assert list(answer.replanning_bay_ids) == []
    for before, now in zip(result.plans, bays_now(stack, result.batch_id), strict=True):
        assert ([move.assumed for move in now.plan.done], list(now.plan.moves)) == ([True] * len(before.moves), [])
        assert sum(entry.move_done.assumed for entry in log_of(stack, result.batch_id, now.bay.id)) == len(before.moves)


def test_an_outage_reaches_every_bay_of_its_block(stack, batch, result):
    start, end = hours_in(batch, 0), hours_in(batch, 6)
    answer = report(stack.stub, result.batch_id, events.outage(start, end, block="A", time=start))
    assert list(answer.replanning_bay_ids) == ["B001", "B002"]
    plans = stack.settle(result.batch_id).plans
    assert all(read_time(move.start) >= end for plan in plans[:2] for move in plan.moves)


def test_a_snapshot_brings_a_container_whose_request_was_declined(stack, batch):
    batch.appointments.add(container_id="newcomer", preferred=batch.calendar.start)
    result = stack.settle(stack.submit(batch))
    assert (len(result.declined), result.totals.declined) == (1, 1)
    bay = batch.bays[0]
    min(bay.stacks, key=lambda stack: len(stack.containers)).containers.add(id="newcomer")
    report(stack.stub, result.batch_id, events.bay_snapshot(bay, time=hours_in(batch, 0)))
    result = stack.settle(result.batch_id)
    assert (len(result.declined), result.totals.declined) == (0, 0)
    answer = report(stack.stub, result.batch_id, events.cancelled("newcomer", time=hours_in(batch, 0)))
    assert list(answer.replanning_bay_ids) == ["B001"]
    stack.settle(result.batch_id)
