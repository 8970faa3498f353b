"""A soak test: batches, events and watchers go through two gateways while parts are killed at random.

It checks that nothing which a gateway acknowledged is lost.
"""

import argparse
import asyncio
import shutil
import sys
import tempfile
import time
from collections import Counter, defaultdict
from contextlib import suppress
from datetime import timedelta
from random import Random

import grpc

from baywise.studies.generator import Recipe, generate
from baywise.usecases.shared_limits import overloads_of
from baywise.v1 import service_pb2 as pb
from baywise.v1.live_pb2 import ReportEventsRequest
from baywise.v1.plan_pb2 import BATCH_STATE_SETTLED, MOVE_KIND_PICKUP
from baywise.v1.service_pb2_grpc import PlanningServiceStub
from baywise.wire.times import read_time
from baywise.wire.transport import CHANNEL_OPTIONS
from baywise_client import events
from benchmarks.tables import table
from tests.support.service import can_be_carried_out, hours_in
from tests.support.stack import Stack, free_port

BAYS_A_BATCH = 100
WATCHERS_A_BATCH = 5
EVENTS_A_BATCH = 250
HOURS_PLAYED = 2  # of each batch's day
INTERVAL = timedelta(minutes=30)
PATIENCE = 600  # seconds past the planned time; only an overloaded machine or a lost job needs them
LOST = (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.DEADLINE_EXCEEDED)


class Soak:
    def __init__(self, stack, seconds, seed):
        self.stack, self.seconds, self.random = stack, seconds, Random(seed)
        options = [*CHANNEL_OPTIONS, ("grpc.enable_http_proxy", 0)]
        self.stubs = [PlanningServiceStub(grpc.aio.insecure_channel(g.target, options)) for g in stack.gateways]
        self.counts, self.faults, self.watchers = Counter(), Counter(), []

    async def call(self, method, request):
        """Repeats a call, on either gateway, until it is answered."""
        while True:
            try:
                return await getattr(self.random.choice(self.stubs), method)(request, timeout=30)
            except grpc.RpcError as error:
                if error.code() not in LOST:
                    raise
                self.counts["calls repeated"] += 1
                await asyncio.sleep(0.1)

    async def kill_at_random(self):
        stack = self.stack
        kinds = {"workers": stack.workers, "gateways": stack.gateways, "the store": [stack.store]}
        # Where the machine cannot keep up, restarts would take all of it, and the inputs would never end.
        until = time.monotonic() + self.seconds
        while time.monotonic() < until:
            await asyncio.sleep(self.random.uniform(2, 4))
            (kind,) = self.random.choices(list(kinds), weights=(3, 2, 1))
            part = self.random.choice(kinds[kind])
            part.kill()
            self.counts[f"kills of {kind}"] += 1
            try:
                await asyncio.sleep(0.3)
            finally:
                part.start()

    async def watch(self, batch_id, versions):
        """Resumes by the bare protocol, with nothing filtered out, so that a gap or a repeat shows."""
        request = pb.WatchBatchRequest(batch_id=batch_id, follow=True)
        while True:
            try:
                async for update in self.random.choice(self.stubs).WatchBatch(request):
                    request.resume_token = update.resume_token
                    if update.HasField("plan"):
                        step = update.plan.version - versions.get(update.plan.bay_id, update.plan.version - 1)
                        self.faults["versions that a watcher missed"] += step > 1
                        self.faults["versions that a watcher got twice"] += step < 1
                        self.counts["plans delivered"] += 1
                        versions[update.plan.bay_id] = update.plan.version
            except grpc.RpcError as error:
                self.faults["watches that ended in another error"] += error.code() not in LOST
                self.counts["watches resumed"] += 1
                await asyncio.sleep(0.2)

    async def play(self, batch, name, delay):
        """Submits a batch, and reports events until enough are acknowledged. Returns those."""
        await asyncio.sleep(delay)
        batch_id = (await self.call("SubmitBatch", pb.SubmitBatchRequest(batch=batch, request_id=name))).batch_id
        self.counts["bays acknowledged"] += len(batch.bays)
        seen = [{} for _ in range(WATCHERS_A_BATCH)]
        self.watchers += [asyncio.create_task(self.watch(batch_id, versions)) for versions in seen]
        acknowledged, started = [], time.monotonic()
        while len(acknowledged) < EVENTS_A_BATCH:
            progress = (len(acknowledged) + 1) / EVENTS_A_BATCH
            await asyncio.sleep(started + progress * (self.seconds - delay) - time.monotonic())
            event = self.draw_event(batch, hours_in(batch, progress * HOURS_PLAYED))
            try:
                await self.call(
                    "ReportEvents", ReportEventsRequest(batch_id=batch_id, events=[event], assume_plan_followed=True)
                )
            except grpc.RpcError as error:
                if error.code() != grpc.StatusCode.INVALID_ARGUMENT:
                    raise
                self.counts["events refused as untrue"] += 1
            else:
                acknowledged.append(event)
                self.counts["events acknowledged"] += 1
        return batch_id, acknowledged, seen

    def draw_event(self, batch, now):
        name, later = (
            self.random.choice(batch.appointments).container_id,
            timedelta(minutes=self.random.randint(30, 240)),
        )
        choices = [
            events.truck_eta(name, now + later, time=now),
            events.truck_arrived(name, time=now),
            events.cancelled(name, time=now),
            events.outage(
                now + later, now + later + timedelta(minutes=30), bay_id=self.random.choice(batch.bays).id, time=now
            ),
        ]
        return self.random.choices(choices, weights=(14, 3, 2, 1))[0]

    async def check(self, batch, batch_id, acknowledged, seen):
        while (
            await self.call("GetBatch", pb.GetBatchRequest(batch_id=batch_id, omit_plans=True))
        ).state != BATCH_STATE_SETTLED:
            await asyncio.sleep(0.2)
        found = (await self.call("ListBays", pb.ListBaysRequest(batch_id=batch_id, page_size=BAYS_A_BATCH))).bays
        logged, plans = Counter(), [status.plan for status in found]
        for status in found:
            request = pb.ListEventsRequest(batch_id=batch_id, bay_id=status.bay.id, page_size=1000)
            logged.update(event.event_id for event in (await self.call("ListEvents", request)).events)
            valid = status.plan.final and can_be_carried_out(status.bay, status.plan)
            self.faults["bays without a valid final plan"] += not valid
        if batch.blocks:
            self.faults["moments past a shared limit"] += await self.count_overloads(batch, batch_id)
        self.counts["plans published"] += sum(plan.version for plan in plans)
        self.faults["events not logged exactly once"] += sum(logged[event.event_id] != 1 for event in acknowledged)
        self.faults["events that the last plan ignores"] += ignored(acknowledged, plans)
        newest, deadline = {plan.bay_id: plan.version for plan in plans}, time.monotonic() + 20
        while any(versions != newest for versions in seen) and time.monotonic() < deadline:
            await asyncio.sleep(0.1)
        self.faults["watchers without the last plans"] += sum(versions != newest for versions in seen)

    async def count_overloads(self, batch, batch_id):
        """Plays all that the batch has published, plan by plan."""
        newest, count, blocks = defaultdict(dict), 0, {bay.id: bay.block for bay in batch.bays}
        request = pb.WatchBatchRequest(batch_id=batch_id, resume_token=f"{batch_id}.0")
        async for update in self.stubs[0].WatchBatch(request, wait_for_ready=True):
            if update.HasField("plan"):
                block = newest[blocks[update.plan.bay_id]]
                block[update.plan.bay_id] = update.plan
                count += bool(overloads_of(batch, list(block.values())))
        return count

    async def run(self, batches):
        killer = asyncio.create_task(self.kill_at_random())
        gap = self.seconds / 2 / len(batches)
        days = await asyncio.gather(*(self.play(batch, f"soak {n}", n * gap) for n, batch in enumerate(batches)))
        killer.cancel()
        with suppress(asyncio.CancelledError):
            await killer
        print("checking", file=sys.stderr)
        for batch, day in zip(batches, days, strict=True):
            await self.check(batch, *day)
        self.counts["watchers"] = len(self.watchers)
        stored = (await self.call("GetStatus", pb.GetStatusRequest())).batches
        self.faults["batches stored twice"] = stored - len(batches)
        self.faults["processes that ended by themselves"] = sum(not part.alive for part in self.stack.parts)


def ignored(acknowledged, plans):
    """Count the trucks' latest reports, and the outages, that a plan's remaining moves contradict."""
    moves = defaultdict(list)
    for plan in plans:
        moves[plan.bay_id] = [read_time(move.start) for move in plan.moves]
    pickups = {
        move.container_id: read_time(move.start)
        for plan in plans
        for move in plan.moves
        if move.kind == MOVE_KIND_PICKUP
    }
    count, latest_reports = 0, {}
    for event in acknowledged:
        kind = event.WhichOneof("kind")
        if kind == "outage":
            start, end = read_time(event.outage.start), read_time(event.outage.end)
            count += any(start < time + INTERVAL and time < end for time in moves[event.outage.bay_id])
        elif (
            latest_reports.get(name := getattr(event, kind).container_id, event).WhichOneof("kind") != "truck_arrived"
            or kind != "truck_eta"
        ):
            latest_reports[name] = event
    for name, event in latest_reports.items():
        if name in pickups:
            too_early = event.HasField("truck_eta") and pickups[name] + INTERVAL <= read_time(event.truck_eta.eta)
            count += too_early or event.HasField("cancelled")
    return count


def draw_batch(seed):
    shared = {"blocks": 10, "block_moves_per_window": 14} if seed % 5 == 0 else {}
    batch = generate(
        BAYS_A_BATCH, Recipe(stacks=5, containers=12, ratio=(0.3, 0.4, 0.5), time_limit=1, **shared), seed=seed
    )
    batch.live.time_limit.FromMilliseconds(200)
    return batch


async def soak(stack, batches, seconds, seed):
    run = Soak(stack, seconds, seed)
    try:
        await asyncio.wait_for(run.run([draw_batch(seed + n) for n in range(batches)]), seconds + PATIENCE)
    except TimeoutError:
        run.faults["runs that did not end in time"] = 1
    return run


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a tenth of the load, for 20 s")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    server, port = shutil.which("redis-server"), free_port()
    if server is None:
        sys.exit("This benchmark needs redis-server on the PATH.")
    with tempfile.TemporaryDirectory() as folder:
        stack = Stack(
            folder, workers=2, live_workers=3, gateways=2, server=server, redis_url=f"redis://127.0.0.1:{port}"
        )
        stack.store.command += ["--bind", "127.0.0.1", "--port", str(port)]
        with stack:
            started = time.monotonic()
            run = asyncio.run(soak(stack, *((2, 20) if arguments.quick else (20, 110)), arguments.seed))
    rows = [(name, f"{count:,}") for name, count in sorted(run.counts.items())]
    print(table(["what happened", "count"], [*rows, ("seconds", round(time.monotonic() - started))]), end="\n\n")
    print(table(["what must not happen", "count"], sorted(run.faults.items())))
    sys.exit(any(run.faults.values()))


if __name__ == "__main__":
    main()
