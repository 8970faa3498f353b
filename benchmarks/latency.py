"""From ReportEvents to the new plan at a following client, on 6 × 4 bays, idle and beside a large batch.

With --growth: how that time depends on the bays of the batch, and on the moves that a bay has done.
"""

import argparse
import os
import sys
import tempfile
import time
from datetime import timedelta
from random import Random

from baywise.studies.generator import Recipe, generate
from baywise.v1 import service_pb2 as pb
from baywise.v1.plan_pb2 import MOVE_KIND_RELOCATION, Move
from baywise.wire.times import read_time
from baywise_client import events
from benchmarks.tables import percentile, table
from tests.support.service import hours_in, report, until_settled
from tests.support.stack import Stack

RECIPE = Recipe(ratio=[tenths / 10 for tenths in range(1, 11)])
PLAN_NICENESS = 5  # as under `baywise up`


class Background:
    """Keeps the plan workers busy with batches of 300 bays."""

    def __init__(self, stack):
        self._stack, self._batch = stack, generate(300, RECIPE, seed=2)

    def top_up(self):
        if self._stack.stub.GetStatus(pb.GetStatusRequest()).queues[0].queued < 150:
            self._stack.submit(self._batch)


def measure(stack, batch, result, random, background):
    """One truck of each bay is late by one to four windows. Returns the seconds to each first and final plan."""
    stream = stack.stub.WatchBatch(pb.WatchBatchRequest(batch_id=result.batch_id, follow=True))
    until_settled(stream)
    first, final = [], []
    for plan in result.plans:
        if not plan.appointments:
            continue
        slot = random.choice(plan.appointments)
        eta = min(read_time(slot.start) + timedelta(hours=random.randint(1, 4)), hours_in(batch, 7.5))
        event = events.truck_eta(slot.container_id, eta, time=hours_in(batch, 0))
        if background:
            background.top_up()
        started, arrivals = time.perf_counter(), []
        if not report(stack.stub, result.batch_id, event).replanning_bay_ids:
            continue  # it was due in the last interval anyway
        for update in stream:
            if update.HasField("plan"):
                arrivals.append(time.perf_counter() - started)
            if update.HasField("settled"):
                break
        first.append(arrivals[0])
        final.append(arrivals[-1])
    stream.cancel()
    return first, final


def timed(stack, batch_id, stream, event):
    """The seconds until an event is stored, and until its final plan has come. The second is None without a re-plan."""
    started = time.perf_counter()
    replanning = report(stack.stub, batch_id, event).replanning_bay_ids
    stored = time.perf_counter() - started
    if not replanning:
        return stored, None
    until_settled(stream)
    return stored, time.perf_counter() - started


def following(stack, batch_id):
    stream = stack.stub.WatchBatch(pb.WatchBatchRequest(batch_id=batch_id, follow=True))
    until_settled(stream)
    return stream


def medians(pairs):
    return [f"{1000 * percentile(list(filter(None, times)), 50):.1f} ms" for times in zip(*pairs, strict=True)]


def by_bays(stack, bays, count):
    """Late trucks in the first bays of a batch under a gate limit. The limit is never reached."""
    batch = generate(bays, Recipe(ratio=[0.3]))
    batch.gate.max_pickups_per_window = 10 * bays
    result = stack.settle(stack.submit(batch))
    stream, noon = following(stack, result.batch_id), hours_in(batch, 6.2)
    names = [plan.appointments[0].container_id for plan in result.plans[:count]]
    late = [events.truck_eta(name, noon, time=hours_in(batch, 0)) for name in names]
    pairs = [timed(stack, result.batch_id, stream, event) for event in late]
    stream.cancel()
    return [f"{bays:,} bays", *medians(pairs)]


def by_history(stack, moves, count):
    """Moves off plan in a bay whose crane has shifted one container back and forth so many times."""
    batch = generate(1, Recipe(ratio=[0.3]))
    batch.ClearField("rules")
    (bay,) = batch.bays
    bay.stacks.add().containers.add(id="shuttle")
    bay.stacks.add()
    lifts = [
        events.move_done(
            Move(container_id="shuttle", kind=MOVE_KIND_RELOCATION, destination={"stack": len(bay.stacks) - n % 2}),
            time=hours_in(batch, 0) + timedelta(seconds=n / 2),
        )
        for n in range(moves + count)
    ]
    batch_id = stack.settle(stack.submit(batch)).batch_id
    report(stack.stub, batch_id, *lifts[:moves])
    stream = following(stack, batch_id)
    pairs = [timed(stack, batch_id, stream, lift) for lift in lifts[moves:]]
    stream.cancel()
    return [f"{moves:,} done moves", *medians(pairs)]


def growth(*, quick):
    sizes, count = ((30, 300), 15) if quick else ((30, 300, 1_500), 30)
    with tempfile.TemporaryDirectory() as folder, Stack(folder, workers=2) as stack:
        rows = [by_bays(stack, bays, count) for bays in sizes]
        rows += [by_history(stack, moves, count) for moves in (20, 500, 1_900)]
    print(table(["with", "event stored, median", "final plan, median"], rows))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="20 events a row in place of 200")
    parser.add_argument("--growth", action="store_true", help="by the size of the batch and of a bay's history")
    options = parser.parse_args()
    if options.growth:
        growth(quick=options.quick)
        return
    bays = 20 if options.quick else 200
    batch, rows = generate(bays, RECIPE), []
    with tempfile.TemporaryDirectory() as folder, Stack(folder, workers=2) as stack:
        for worker in stack.workers[:2]:
            os.setpriority(os.PRIO_PROCESS, worker.pid, os.getpriority(os.PRIO_PROCESS, 0) + PLAN_NICENESS)
        for name, background in (("idle", None), ("solving batches of 300 bays", Background(stack))):
            print(name, file=sys.stderr)
            first, final = measure(stack, batch, stack.settle(stack.submit(batch)), Random(0), background)
            figures = [f"{1000 * percentile(times, p):.0f} ms" for times in (first, final) for p in (50, 99)]
            rows.append([name, len(first), *figures])
    header = [
        "the service is",
        "events",
        "new plan, median",
        "99th percentile",
        "final plan, median",
        "99th percentile",
    ]
    print(table(header, rows))


if __name__ == "__main__":
    main()
