"""After a restore, positions and versions are used again. Nobody may take the new ones for those that were lost."""

import asyncio
import signal

import pytest

from baywise.store import Store, bays
from baywise.v1 import service_pb2 as pb
from baywise_client import AsyncClient, Client
from baywise_dashboard.mirror import Mirror
from tests.support.replicas import back_up, put_back
from tests.support.service import late, plans_in, report, running, small_batch, until_settled
from tests.support.stack import PATIENCE, Stack, wait_until

BATCH = small_batch(1)


@pytest.fixture(scope="module")
def own_stack(tmp_path_factory, faults):
    with Stack(tmp_path_factory.mktemp("histories"), gateways=2, worker_command=faults.command) as running:
        yield running


@pytest.fixture
def stack(own_stack):
    return own_stack.start()


def restore(stack, snapshot):
    stack.store.kill()
    put_back(snapshot, stack.data)
    stack.store.start()
    wait_until(lambda: stack.stub.GetStatus(pb.GetStatusRequest()))


class Fork:
    """A settled batch and a backup of it. Each history delays the same truck, by another time."""

    def __init__(self, stack):
        self.stack, self.first = stack, stack.settle(stack.submit(BATCH))
        self.batch_id, self.snapshot = self.first.batch_id, back_up(stack.redis, stack.data)

    def delay(self, hours):
        """Returns the plan that follows."""
        event = late(BATCH, self.first.plans[0].appointments[0], hours)
        self.token = report(self.stack.stub, self.batch_id, event).resume_token
        return self.stack.settle(self.batch_id).plans[0]

    def rewrite(self, lost):
        """Go back to the backup, and reach the version of the `lost` plan by another way."""
        restore(self.stack, self.snapshot)
        plan = self.delay(2)
        assert plan.version == lost.version and plan.appointments != lost.appointments
        return plan


def test_a_token_of_a_lost_history_gets_the_current_plans(stack):
    fork = Fork(stack)
    shared = list(stack.watch(fork.batch_id))[-1].resume_token
    lost = fork.delay(1)
    tokens = [fork.token, *(update.resume_token for update in stack.watch(fork.batch_id))]
    tokens.append(tokens[-1].partition("-")[0])  # as the first release wrote it
    plan = fork.rewrite(lost)
    for token in tokens:
        updates = list(stack.watch(fork.batch_id, resume_token=token))
        assert plans_in(updates) == [plan]
        assert [update.reset for update in updates] == [True, False, False]
    updates = list(stack.watch(fork.batch_id, resume_token=shared))
    assert plans_in(updates)[-1] == plan and not any(update.reset for update in updates)


def test_a_plan_that_a_snapshot_left_to_the_stream_is_not_missed_when_that_part_is_lost(stack):
    fork = Fork(stack)
    position, _, anchor = list(stack.watch(fork.batch_id))[-1].resume_token.partition("-")
    fork.delay(1)
    # The snapshot goes on after the plan has changed, so it leaves the bay out. Then the change is lost.
    stream = stack.watch(fork.batch_id, resume_token=f"{position}.0-{anchor}")
    update = next(stream)
    stream.cancel()
    assert not update.HasField("plan")
    restore(stack, fork.snapshot)
    assert plans_in(stack.watch(fork.batch_id, resume_token=update.resume_token)) == list(fork.first.plans)


def test_a_stream_that_stays_open_notices_another_history(stack):
    fork = Fork(stack)
    saved = {key: stack.redis.dump(key) for key in stack.redis.keys(f"baywise:*{fork.batch_id}*")}
    lost = fork.delay(1)
    stream = stack.gateways[1].stub.WatchBatch(pb.WatchBatchRequest(batch_id=fork.batch_id, follow=True), PATIENCE)
    until_settled(stream)
    stack.gateways[1].process.send_signal(signal.SIGSTOP)
    try:
        with stack.redis.pipeline() as copy:  # as a tool would that copies keys into a running server
            copy.delete(*stack.redis.keys(f"baywise:*{fork.batch_id}*"))
            for key, value in saved.items():
                copy.restore(key, 0, value, replace=True)
            copy.execute()
        assert fork.delay(2).version == lost.version
        plan = fork.delay(3)
    finally:
        stack.gateways[1].process.send_signal(signal.SIGCONT)
    updates = until_settled(stream)
    stream.cancel()
    assert updates[0].reset and plans_in(updates) == [plan]


def test_the_client_passes_on_another_plan_of_a_version_that_it_has_seen(stack):
    fork = Fork(stack)
    lost = fork.delay(1)
    with Client(stack.target) as client:
        watch = client.watch(fork.batch_id, follow=True)
        assert plans_in(until_settled(watch)) == [lost]
        plan = fork.rewrite(lost)
        updates = until_settled(watch)
        assert updates[0].reset and plans_in(updates) == [plan]

        # A plan that it has had is left out, but not the news of the reset.
        stack.redis.xtrim(f"baywise:batch:{fork.batch_id}:updates", 0, approximate=False)
        updates = until_settled(watch)
        assert updates[0].reset and not plans_in(updates)


def test_the_dashboards_copy_follows_a_restore(stack, faults):
    async def shown(mirror, client, batch_id, wanted):
        async with asyncio.timeout(PATIENCE):
            while True:
                snapshot, _ = await mirror.read(client, await client.result(batch_id, omit_plans=True), None)
                if wanted(snapshot):
                    return snapshot
                await mirror.wait_for_news(0.05)

    async def look():
        fork = Fork(stack)
        lost = fork.delay(1)
        async with AsyncClient(stack.target) as client:
            mirror = Mirror(lambda: AsyncClient(stack.target), fork.batch_id, BATCH)
            await shown(mirror, client, fork.batch_id, lambda page: page.bays[0].plan == lost and page.comparisons)
            await asyncio.sleep(0.2)
            plan = fork.rewrite(lost)  # blocks the loop, so the mirror sees nothing in between
            await shown(mirror, client, fork.batch_id, lambda page: page.bays[0].plan == plan)

            # A cancellation ends the watch, but a restore can undo even that.
            with faults("slow", "B001"):
                report(stack.stub, fork.batch_id, late(BATCH, plan.appointments[0], 3))
                await client.cancel(fork.batch_id)
            await shown(mirror, client, fork.batch_id, lambda page: page.bays[0].state == "cancelled")
            await asyncio.sleep(0.2)
            restore(stack, fork.snapshot)
            await shown(mirror, client, fork.batch_id, lambda page: page.bays[0].plan == fork.first.plans[0])
            mirror.close()

    asyncio.run(look())


def test_a_worker_gives_up_the_job_of_a_lost_history(stack, faults):
    """The same bay is queued and claimed once in each history, so counting would give both one fencing token."""
    fork, (_, old) = Fork(stack), stack.workers
    truck = fork.first.plans[0].appointments[0]
    with faults("slow", "B001"):
        report(stack.stub, fork.batch_id, late(BATCH, truck, 1))
        running(stack, fork.batch_id)
        old.process.send_signal(signal.SIGSTOP)
        restore(stack, fork.snapshot)
        stack.add_worker("live").start()
        event = late(BATCH, truck, 2)
        report(stack.stub, fork.batch_id, event)
        running(stack, fork.batch_id)
        logged = len(old.log)
        old.process.send_signal(signal.SIGCONT)
        wait_until(lambda: "job stopped" in old.log[logged:], "the old worker to stop", 15)
    (plan,) = stack.settle(fork.batch_id).plans
    assert {change.event_id for change in plan.changes} == {event.event_id}
    stack.workers.pop().kill()


def test_two_histories_do_not_reach_the_same_revision(stack):
    fork, revisions = Fork(stack), set()
    for hours in (1, 2):
        restore(stack, fork.snapshot)
        fork.delay(hours)
        ((bay,), _) = bays.read(Store(stack.redis_url), fork.batch_id, [0])
        revisions.add((bay.revision, bay.plan.version))
    assert len(revisions) == 2 and len({version for _, version in revisions}) == 1
