"""A nearly full block loses an hour, or many of its trucks are late at once, in the running service."""

import argparse
import sys
import tempfile
import time
from datetime import UTC, timedelta
from statistics import median

from baywise.studies.generator import Recipe, generate
from baywise.usecases.shared_limits import overloads_of
from baywise_client import events
from benchmarks.service import cpu_seconds
from benchmarks.tables import table
from tests.support.service import report
from tests.support.stack import Stack

BAYS, BLOCK_MOVES, WINDOWS = 30, 24, 16
HOUR = timedelta(hours=1)


def block(bays, seed):
    """Bays of 6 × 4 with 18 containers, 6 of them requested. Their moves fill most of what the limit allows."""
    moves = round(BLOCK_MOVES * bays / BAYS)
    recipe = Recipe(containers=18, ratio=1 / 3, windows=WINDOWS, blocks=1, block_moves_per_window=moves, time_limit=3)
    return generate(bays, recipe, seed=seed)


def outage(batch, _result):
    """The block stands still in the sixth hour, when it is fully booked."""
    start = batch.calendar.start.ToDatetime(UTC)
    return [events.outage(start + 5 * HOUR, start + 6 * HOUR, block=batch.blocks[0].id, time=start)]


def late_trucks(batch, result):
    """The day's first trucks, as many as there are bays, will each come two hours after their slots."""
    start = batch.calendar.start.ToDatetime(UTC)
    slots = sorted((slot, name) for name, slot in slots_of(result).items())[: len(batch.bays)]
    return [events.truck_eta(name, slot + 2 * HOUR, time=start) for slot, name in slots]


def slots_of(result):
    return {each.container_id: each.start.ToDatetime(UTC) for plan in result.plans for each in plan.appointments}


def measure(stack, batch, disruption):
    """Seconds until the batch has settled again, the workers' CPU seconds, and the trucks declined and moved."""
    batch_id = stack.submit(batch)
    before = stack.settle(batch_id)
    news = disruption(batch, before)
    cpu, started = cpu_seconds(stack.workers), time.perf_counter()
    report(stack.stub, batch_id, *news)
    after = stack.settle(batch_id)
    seconds, cpu = time.perf_counter() - started, cpu_seconds(stack.workers) - cpu
    assert not overloads_of(batch, after.plans)
    old, new, late = slots_of(before), slots_of(after), {event.truck_eta.container_id for event in news}
    moved = sum(new[name] != old[name] for name in old.keys() & new.keys() - late)
    return seconds, cpu, len(old.keys() - new.keys()), moved


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one block of 10 bays in place of five of 30")
    bays, blocks = (10, 1) if parser.parse_args().quick else (BAYS, 5)
    rows = []
    with tempfile.TemporaryDirectory() as folder, Stack(folder, workers=2) as stack:
        for name, disruption in (("one-hour outage", outage), (f"{bays} trucks two hours late", late_trucks)):
            print(name, file=sys.stderr)
            runs = [measure(stack, block(bays, seed), disruption) for seed in range(blocks)]
            seconds, cpu, declined, moved = zip(*runs, strict=True)
            times = f"{median(seconds):.1f} s", f"{max(seconds):.1f} s", f"{median(cpu):.1f} s"
            rows.append([name, *times, sum(declined), sum(moved)])
    print(table(["event", "settled", "at worst", "workers' CPU", "declined", "promises broken"], rows))


if __name__ == "__main__":
    main()
