"""Stores that earlier releases wrote still open, and those of later ones are refused."""

import json
import shutil
from datetime import timedelta

import pytest
from google.protobuf.json_format import ParseDict

from baywise.store import tickets
from baywise.store.connection import FORMAT_VERSION
from baywise.v1 import service_pb2 as pb
from baywise.v1.plan_pb2 import BatchResult
from baywise.v1.yard_pb2 import Batch
from baywise.wire.times import read_time
from baywise_client import events
from tests.store.sample import FOLDER
from tests.support.service import Refusal, assert_valid, can_be_carried_out, late, plans_in, report
from tests.support.stack import Stack, wait_until


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_released_store_is_read_and_its_work_goes_on(tmp_path, version):
    written = json.loads((FOLDER / f"format-{version}.json").read_text())
    results = {name: ParseDict(result, BatchResult()) for name, result in written.items()}
    stack = Stack(tmp_path, workers=0, live_workers=0, retention_seconds=10**10)
    shutil.copy(FOLDER / f"format-{version}.rdb", stack.data / "dump.rdb")
    stack.store.command += ["--appendonly", "no"]  # or the server would not read the dump
    with stack:
        assert {name: stack.result(result.batch_id) for name, result in results.items()} == results
        ids = {name: result.batch_id for name, result in results.items()}
        batches = {name: stack.stub.GetBatchInput(pb.GetBatchInputRequest(batch_id=ids[name])) for name in ids}
        assert stack.submit(batches["played"], request_id="played") == ids["played"]
        (ticket,) = tickets.waiting(stack.redis, "live")
        assert ticket.job_id == stack.jobs(ids["played"])[1].job_id

        stack.add_worker("plan"), stack.add_worker("live")
        stack.start()
        assert stack.redis.get("baywise:format") == b"%d" % FORMAT_VERSION
        for name in ids.keys() & {"queued", "waiting", "zone"}:
            assert_valid(batches[name], stack.settle(ids[name]))
        assert stack.settle(ids["played"]).plans[1].changes[0].event_id == "unanswered"
        assert plans_in(stack.watch(ids["played"], resume_token=f"{ids['played']}.0"))[0].version == 1
        for name in ("played", "shared"):
            slot = results[name].plans[0].appointments[-1]
            sent = [late(batches[name], slot, 2, event_id=event_id) for event_id in ("late", "new")]
            assert report(stack.stub, ids[name], *sent).repeated == (name == "played")
            stack.settle(ids[name])
            for status in stack.stub.ListBays(pb.ListBaysRequest(batch_id=ids[name])).bays:
                assert status.plan.final and can_be_carried_out(status.bay, status.plan)
            assert_takes_the_newest_events(stack, ids[name])
        if version > 2:
            assert_can_be_retracted(stack, ids["successor"], "inherited")
        if version > 1:  # format 1 kept no log
            assert_can_be_retracted(stack, ids["played"], "unanswered")
        assert_can_be_continued(stack, stack.result(ids["played"]), batches["played"])


def assert_can_be_retracted(stack, batch_id, event_id):
    def late_trucks():
        stack.settle(batch_id)
        return sum(len(bay.trucks) for bay in stack.stub.ListBays(pb.ListBaysRequest(batch_id=batch_id)).bays)

    before = late_trucks()
    report(stack.stub, batch_id, events.retracted(event_id))
    assert late_trucks() == before - 1


def assert_can_be_continued(stack, old, batch):
    new = stack.settle(stack.submit(Batch(calendar=batch.calendar), continues_batch_id=old.batch_id))
    for before, after in zip(old.plans, new.plans, strict=True):
        assert {(s.container_id, s.start.seconds) for s in before.appointments} == {
            (s.container_id, s.start.seconds) for s in after.appointments
        }
        assert before.done == after.done
    assert report(stack.stub, new.batch_id, events.tick(event_id="done")).repeated == 1


def assert_takes_the_newest_events(stack, batch_id):
    def day():
        stack.settle(batch_id)
        found = stack.stub.ListBays(pb.ListBaysRequest(batch_id=batch_id)).bays
        return [(status.bay, status.plan.done) for status in found]

    before, clock = day(), read_time(report(stack.stub, batch_id, events.tick(event_id="late")).clock)
    name = stack.result(batch_id).plans[0].appointments[-1].container_id
    wrong = [events.hold_changed(name, True, time=clock), events.truck_left(name, time=clock + timedelta(hours=20))]
    report(stack.stub, batch_id, *wrong)
    assert day() != before
    assert read_time(report(stack.stub, batch_id, *(events.retracted(e.event_id) for e in wrong)).clock) == clock
    assert day() == before
    assert name in [slot.container_id for slot in stack.result(batch_id).plans[0].appointments]


def test_a_newer_format_is_refused(tmp_path):
    with Stack(tmp_path, workers=0, live_workers=0) as stack:
        assert stack.redis.get("baywise:format") == b"%d" % FORMAT_VERSION
        stack.redis.set("baywise:format", FORMAT_VERSION + 1)
        wait_until(lambda: not stack.gateways[0].is_serving())
        assert Refusal(stack.stub.GetStatus, pb.GetStatusRequest()).reason == "STORE_AWAY"
        for part in (stack.add_gateway().start(), stack.add_worker().start()):
            assert part.process.wait(60) == 2
            assert part.log.startswith(f"The store has format {FORMAT_VERSION + 1}")
