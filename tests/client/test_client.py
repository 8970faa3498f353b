"""Both clients against a real gateway."""

import asyncio
import inspect
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta

import grpc
import pytest

from baywise import InvalidInputError
from baywise.studies.generator import generate
from baywise.v1 import plan_pb2, service_pb2
from baywise.v1.yard_pb2 import AppointmentRequest
from baywise.wire.times import read_time
from baywise_client import AsyncClient, Client, GatewayError, GatewayUnavailableError, NotFoundError, describe_changes
from baywise_client.methods import Methods
from tests.support.stack import Stack, free_port
from tests.support.up import hard_bay


class Awaited:
    """An AsyncClient that a test can use like a Client."""

    def __init__(self, *arguments, **options):
        async def make():
            return AsyncClient(*arguments, **options)

        self._runner = asyncio.Runner()
        self._client = self._runner.run(make())

    def __getattr__(self, name):
        def method(*arguments, **options):
            answer = getattr(self._client, name)(*arguments, **options)
            return self._items(answer) if inspect.isasyncgen(answer) else self._runner.run(answer)

        return method

    def _items(self, items):
        while item := self._runner.get_loop().run_until_complete(anext(items, None)):
            yield item

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()
        self._runner.close()


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    with Stack(tmp_path_factory.mktemp("stack")) as running:
        yield running


@pytest.fixture(params=[Client, Awaited], ids=["blocking", "asyncio"])
def kind(request):
    return request.param


@pytest.fixture
def client(kind, stack):
    with kind(stack.start().target) as connected:
        yield connected


def test_a_batch_from_submission_to_deletion(client):
    batch, request_id = generate(3), str(id(client))
    batch_id = client.submit(batch, request_id=request_id).batch_id
    assert client.submit(batch, request_id=request_id).batch_id == batch_id
    result = client.wait(batch_id)
    assert result.totals.optimal_bays == 3
    assert list(client.plans(batch_id, page_size=2)) == list(result.plans)
    assert [status.bay.id for status in client.bays(batch_id, page_size=1)] == [bay.id for bay in batch.bays]
    assert [client.job(job.job_id).bay_id for job in client.jobs(batch_id)] == [bay.id for bay in batch.bays]
    assert next(client.batches()).batch_id == batch_id
    assert client.input(batch_id) == batch
    assert not client.retry(batch_id).jobs
    client.delete(batch_id)
    with pytest.raises(NotFoundError):
        client.result(batch_id)


def test_a_late_truck_gets_a_new_slot_that_can_be_told_in_words(client):
    batch = generate(1)
    planned = client.wait(client.submit(batch).batch_id)
    slot, start = planned.plans[0].appointments[0], read_time(batch.calendar.start)
    eta = read_time(slot.start) + timedelta(hours=2)
    answer = client.late(planned.batch_id, slot.container_id, eta, time=start)
    (plan,) = client.wait(planned.batch_id, resume_token=answer.resume_token).plans
    (new,) = (new for new in plan.appointments if new.container_id == slot.container_id)
    assert read_time(new.start) >= eta
    assert any(line.startswith(f"  {slot.container_id} moves from") for line in describe_changes(plan, "UTC"))
    client.arrived(planned.batch_id, slot.container_id, time=eta)
    kinds = [event.WhichOneof("kind") for event in client.events(planned.batch_id, plan.bay_id)]
    assert kinds == ["truck_eta", "truck_arrived"]


def test_a_time_without_a_zone_is_refused(client):
    with pytest.raises(InvalidInputError, match="eta: 2027-01-11T09:00:00 has no time zone"):
        client.late("batch", "box", datetime.fromisoformat("2027-01-11T09:00"))


def test_what_if_questions(client):
    batch = generate(1)
    result = client.wait(client.submit(batch).batch_id)
    assert client.evaluate(batch, result.plans).valid
    assert client.compare(batch, runs=3).total.planned.relocations == result.totals.relocations
    assert client.tradeoff(batch).bays[0].bay_id == batch.bays[0].id
    wanted = {request.container_id for request in batch.appointments}
    stays = next(box.id for stack in batch.bays[0].stacks for box in stack.containers if box.id not in wanted)
    assert len(client.suggest(result.batch_id, AppointmentRequest(container_id=stays), max_slots=1).slots) == 1


def test_a_refusal_lists_every_fault(client):
    batch = generate(300)
    for bay in batch.bays:
        bay.max_tiers = -1
    with pytest.raises(InvalidInputError) as refusal:
        client.submit(batch)
    assert [fault.path for fault in refusal.value.faults] == [f"bays[{n}].max_tiers" for n in range(300)]


def test_a_gateway_that_was_never_reached_fails_at_once(kind):
    with kind(f"127.0.0.1:{free_port()}", reconnect_timeout=3600, timeout=3600) as client:
        for call in client.status, lambda: list(client.watch("batch")):
            with pytest.raises(GatewayUnavailableError, match="Start one with `baywise up`"):
                call()


def test_a_watch_resumes_over_a_gateways_restart_with_no_gap_and_no_repeat(client, stack):
    batch = generate(1)
    batch_id, lost = client.wait(client.submit(batch).batch_id).batch_id, []
    watch = client.watch(batch_id, follow=True, on_lost=lost.append)
    token = next(update for update in watch if update.HasField("settled")).resume_token
    stack.gateways[0].kill()
    stack.gateways[0].start()
    client.cancelled(batch_id, batch.appointments[0].container_id, time=read_time(batch.calendar.start))
    seen = [next(watch)]
    while not seen[-1].HasField("settled"):
        seen.append(next(watch))
    assert seen[:-1] == list(stack.watch(batch_id, resume_token=token))[:-1]
    assert any(update.plan.changes for update in seen)
    assert len(lost) == 1


def test_a_watch_gives_up_after_its_reconnect_timeout(stack):
    with Client(stack.start().target, reconnect_timeout=0.2) as client:
        watch = client.watch(client.submit(generate(1)).batch_id, follow=True)
        next(watch)
        stack.gateways[0].kill()
        with pytest.raises(GatewayUnavailableError):
            list(watch)


def test_cancelling_ends_a_watch_that_follows(client):
    batch_id = client.submit(hard_bay(600)).batch_id
    watch = client.watch(batch_id, follow=True)
    next(update for update in watch if update.HasField("plan"))
    assert client.cancel(batch_id).plans[0].final
    assert list(watch)[-1].settled.state == plan_pb2.BATCH_STATE_CANCELLED


def test_closing_a_client_ends_the_watch_of_another_thread(stack):
    with ThreadPoolExecutor(1) as thread, Client(stack.start().target) as client:
        watch = client.watch(client.submit(generate(1)).batch_id, follow=True)
        next(update for update in watch if update.HasField("settled"))
        rest = thread.submit(list, watch)
    assert rest.result() == []


def test_a_call_fails_at_once_while_the_store_is_away(stack):
    with Client(stack.start().target, timeout=3600, reconnect_timeout=3600) as client:
        client.status()
        stack.store.kill()
        with pytest.raises(GatewayError) as failure:
            client.status()
    assert (failure.value.code, failure.value.reason) == (grpc.StatusCode.UNAVAILABLE, "STORE_AWAY")


def test_every_rpc_has_a_method():
    source = "".join(inspect.getsource(inspect.getmodule(group)) for group in Methods.__mro__[:-1])
    rpcs = service_pb2.DESCRIPTOR.services_by_name["PlanningService"].methods
    assert [rpc.name for rpc in rpcs if f"{rpc.input_type.name}(" not in source] == ["WatchBatch"]
