"""What must hold of a batch once the faults have ended."""

import asyncio
import time
from collections import Counter, defaultdict

from baywise.usecases.shared_limits import overloads_of
from baywise.v1 import service_pb2 as pb
from baywise.v1.plan_pb2 import BATCH_STATE_SETTLED
from benchmarks.soak.events import ignored
from tests.support.service import can_be_carried_out

SECONDS_TO_CATCH_UP = 20


async def check(service, terminal):
    batch, batch_id, acknowledged = terminal.batch, terminal.batch_id, terminal.acknowledged
    counts, failures = service.counts, service.failures
    summary = pb.GetBatchRequest(batch_id=batch_id, omit_plans=True)
    while (await service.call("GetBatch", summary)).state != BATCH_STATE_SETTLED:
        await asyncio.sleep(0.2)
    found = await bays_of(service, batch_id)
    logged, plans = await count_logged(service, terminal.batch_ids), [status.plan for status in found]
    for status in found:
        valid = status.plan.final and can_be_carried_out(status.bay, status.plan)
        failures["bays without a valid final plan"] += not valid
    if batch.blocks:
        for each in terminal.batch_ids:
            failures["moments past a shared limit"] += await count_overloads(service, batch, each)
    counts["batches continued"] += len(terminal.batch_ids) - 1
    counts["bays acknowledged"] += len(batch.bays)
    counts["events acknowledged"] += len(acknowledged)
    counts["plans published"] += sum(plan.version for plan in plans)
    counts["watchers"] += len(terminal.watchers)
    failures["events not logged exactly once"] += sum(logged[event.event_id] != 1 for event in acknowledged)
    failures["events that the last plan ignores"] += ignored(acknowledged, plans)
    failures["watches that ended in another error"] += sum(watcher.errors for watcher in terminal.watchers)
    failures["watchers with other plans than the store's"] += await count_astray(terminal.watchers, plans)


async def bays_of(service, batch_id):
    return (await service.call("ListBays", pb.ListBaysRequest(batch_id=batch_id, page_size=1000))).bays


async def count_logged(service, batch_ids):
    """How often each event is logged. A retraction may reach several bays, so a batch's count is its bays' highest."""
    logged = Counter()
    for batch_id in batch_ids:
        highest = Counter()
        for status in await bays_of(service, batch_id):
            request = pb.ListEventsRequest(batch_id=batch_id, bay_id=status.bay.id, page_size=1000)
            highest |= Counter(event.event_id for event in (await service.call("ListEvents", request)).events)
        logged += highest
    return logged


async def count_astray(watchers, plans):
    """Count the watchers that do not come to hold these plans."""
    wanted, deadline = identities(plans), time.monotonic() + SECONDS_TO_CATCH_UP
    while True:
        astray = sum(identities(watcher.plans.values()) != wanted for watcher in watchers)
        if not astray or time.monotonic() > deadline:
            return astray
        await asyncio.sleep(0.1)


def identities(plans):
    """A stored plan changes as its moves are done. Its solve time stays, and tells two plans of one version apart."""
    return {plan.bay_id: (plan.version, plan.solve_seconds) for plan in plans}


async def count_overloads(service, batch, batch_id):
    """Plays all that the batch has published, plan by plan."""
    newest, count, blocks = defaultdict(dict), 0, {bay.id: bay.block for bay in batch.bays}
    request = pb.WatchBatchRequest(batch_id=batch_id, resume_token=f"{batch_id}.0")
    async for update in service.stub.WatchBatch(request, wait_for_ready=True):
        if update.HasField("plan"):
            block = newest[blocks[update.plan.bay_id]]
            block[update.plan.bay_id] = update.plan
            count += bool(overloads_of(batch, list(block.values())))
    return count
