"""The store's primary changes under a running service."""

import signal
import socket
import threading
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest
from grpc import StatusCode

from baywise.settings import Settings, StartError
from baywise.store import Store, StoreAwayError, durability, open_store
from baywise.v1 import service_pb2 as pb
from baywise_client import Client
from tests.support.replicas import NAME, REDIS_SERVER, ReplicatedStack
from tests.support.service import Refusal, assert_valid, late, plans_in, report, small_batch, until_settled
from tests.support.stack import wait_until

pytestmark = pytest.mark.skipif(not REDIS_SERVER, reason="redis-server is not installed")

BATCH = small_batch()


@pytest.fixture(scope="module")
def linked(tmp_path_factory):
    with ReplicatedStack(tmp_path_factory.mktemp("linked"), sentinel=False, lease_seconds=2) as stack:
        yield stack


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("guarded")
    with ReplicatedStack(folder, sentinel=True, wait_for_replicas=1, lease_seconds=2) as stack:
        yield stack


def test_all_parts_leave_a_demoted_server_that_keeps_its_connections(linked):
    stack = linked.start()
    result = stack.settle(stack.submit(BATCH))
    with Client(stack.target) as client:
        watch = client.watch(result.batch_id, follow=True)
        until_settled(watch)
        stack.cut_replica_off()
        report(stack.stub, result.batch_id, late(BATCH, result.plans[0].appointments[0]))
        assert plans_in(until_settled(watch))[-1] != result.plans[0]

        stack.switch_over()  # and the event is lost, since no replica was awaited
        assert plans_in(until_settled(watch)) == [result.plans[0]]
    assert_valid(BATCH, stack.settle(wait_until(lambda: stack.submit(BATCH, request_id="after"))))
    report(stack.stub, result.batch_id, late(BATCH, result.plans[0].appointments[0]))
    assert stack.settle(result.batch_id).plans[0].changes
    assert all(part.alive and "Traceback" not in part.log for part in stack.parts)


def test_a_replica_is_not_read_from(linked):
    store = Store(f"unix://{linked.start().replica.socket}")
    with pytest.raises(StoreAwayError, match="leads to a replica"):
        store.now()


def test_replicas_of_another_primary_confirm_nothing(linked):
    store = Store(linked.start().redis_url)
    with durability.replicated(store, 1):
        store.now()
    linked.cut_replica_off()
    with pytest.raises(StoreAwayError, match="must reach 1 of"), durability.replicated(store, 1):
        store.redis.set("baywise:lost", 1)
        linked.switch_over()
        linked.mend_store()
        store.redis.connection_pool.disconnect()  # as a sentinel would make it
    assert not linked.redis.exists("baywise:lost")


def test_a_change_that_no_replica_has_is_not_acknowledged_however_often_it_comes(linked):
    stack = linked.start()
    result = stack.settle(wait_until(lambda: stack.submit(BATCH)))
    event, careful = late(BATCH, result.plans[0].appointments[0]), stack.add_gateway(wait_for_replicas=1)
    careful.start().wait()
    stack.replica.process.send_signal(signal.SIGSTOP)  # the primary still lists it
    try:
        for _ in range(2):
            refusal = Refusal(report, careful.stub, result.batch_id, event)
            assert (refusal.code, refusal.reason) == (StatusCode.UNAVAILABLE, "STORE_AWAY")
    finally:
        stack.replica.process.send_signal(signal.SIGCONT)
    assert report(careful.stub, result.batch_id, event).repeated == 1

    stack.replica.kill()
    wait_until(lambda: not careful.is_serving())
    assert "must reach 1 of the store's replicas, and 0 can" in careful.log
    assert "must reach 1" in careful.stub.GetStatus(pb.GetStatusRequest()).trouble
    assert Refusal(careful.stub.SubmitBatch, pb.SubmitBatchRequest(batch=BATCH)).reason == "STORE_AWAY"
    assert careful.stub.GetBatch(pb.GetBatchRequest(batch_id=result.batch_id)).plans
    stack.gateways.pop().kill()


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "frozen"])
def test_a_sentinels_failover_under_load_loses_nothing_acknowledged(guarded, number):
    stack, stop = guarded.start(), threading.Event()
    result = stack.settle(stack.submit(BATCH))
    acknowledged = []

    def send(plan):
        while not stop.wait(0.03):
            event = late(BATCH, plan.appointments[0], 1 + len(acknowledged) % 2)
            try:
                report(stack.stub, result.batch_id, event)
                acknowledged.append(event.event_id)
            except grpc.RpcError as error:
                assert error.code() == StatusCode.UNAVAILABLE

    with ThreadPoolExecutor() as threads, Client(stack.target) as client:
        watch = client.watch(result.batch_id, follow=True)
        held = {plan.bay_id: plan for plan in plans_in(until_settled(watch))}
        senders = [threads.submit(send, plan) for plan in result.plans]
        try:
            wait_until(lambda: len(acknowledged) > 10)
            old = stack.store
            stack.cut_replica_off()
            stop.wait(0.3)
            old.process.send_signal(number)
            stack.await_failover()
            old.kill()
            stack.mend_store()
            before = len(acknowledged)
            wait_until(lambda: len(acknowledged) > before + 10)
        finally:
            stop.set()
        for sender in senders:
            sender.result()
        final = {plan.bay_id: plan for plan in stack.settle(result.batch_id).plans}
        while held != final:
            held |= {plan.bay_id: plan for plan in plans_in([next(watch)])}
    logs = [pb.ListEventsRequest(batch_id=result.batch_id, bay_id=bay.id, page_size=1000) for bay in BATCH.bays]
    assert set(acknowledged) <= {event.event_id for log in logs for event in stack.stub.ListEvents(log).events}
    assert all(plan.final for plan in final.values())


def test_a_sentinels_address_is_checked_and_a_dead_sentinel_is_passed_over(guarded):
    here = f"127.0.0.1:{guarded.start().sentinel_port}"
    with socket.socket() as dead:
        dead.bind(("127.0.0.1", 0))
        gone = f"127.0.0.1:{dead.getsockname()[1]}"
        store = Store(f"redis+sentinel://{gone},{here}/{NAME}/3")
        store.check_format()
        assert store.address == f"{NAME} (127.0.0.1:{guarded.store.port})"
        assert guarded.redis.info("keyspace")["db3"]["keys"] == 1
        for url, cause in (f"{gone}/{NAME}", "does not answer"), (f"{here}/other", f"knows only '{NAME}'"):
            with pytest.raises(StoreAwayError, match=f"no sentinel names a working primary.*{cause}"):
                Store(f"redis+sentinel://{url}").check_format()
    for url in (
        f"redis://{here}",
        f"redis+sentinel://{here}",
        f"redis+sentinel://{here},/x",
        f"redis+sentinel://{here}/x/y",
    ):
        with pytest.raises(StartError, match=r"redis\+sentinel://HOST:PORT"):
            open_store(Settings(redis_url=url))


def test_a_sentinel_has_a_password_of_its_own(guarded):
    url = f"redis+sentinel://127.0.0.1:{guarded.start().sentinel_port}/{NAME}?sentinel_username=baywise&sentinel_password="
    guarded.asked.execute_command("ACL", "SETUSER", "baywise", "on", ">right", "+sentinel|masters")
    assert open_store(Settings(redis_url=url + "right")).now()
    with pytest.raises(StartError, match="another sentinel_password") as refusal:
        open_store(Settings(redis_url=url + "mistyped"))
    assert "mistyped" not in str(refusal.value)
