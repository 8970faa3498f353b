"""A block, and a terminal of such blocks behind one gate, through the running service on two workers."""

import argparse
import sys
import tempfile
import time

import baywise
from baywise.studies.generator import Recipe, generate
from baywise.usecases.shared_limits import overloads_of
from baywise.v1 import service_pb2 as pb
from benchmarks.tables import table
from tests.support.service import assert_valid
from tests.support.stack import Stack

BAYS_A_BLOCK = 30
BLOCK_MOVES = 52
GATE_PICKUPS_A_BLOCK = 30


def terminal(blocks, bays_a_block, *, limited=True):
    """Bays of 6 × 4 with 18 containers, 6 of them requested. One block alone has no gate."""
    scale = bays_a_block / BAYS_A_BLOCK
    limits = {
        "block_moves_per_window": round(BLOCK_MOVES * scale),
        "gate_pickups_per_window": round(GATE_PICKUPS_A_BLOCK * blocks * scale) if blocks > 1 else None,
    }
    return generate(
        blocks * bays_a_block, Recipe(containers=18, ratio=1 / 3, blocks=blocks, **limits if limited else {})
    )


def measure(stack, blocks, bays_a_block):
    batch = terminal(blocks, bays_a_block)
    alone = baywise.solve(terminal(blocks, bays_a_block, limited=False), workers=None)
    overloaded = overloads_of(batch, alone.plans)
    assert overloaded, "the limits do not bind"
    assert blocks == 1 or any(line.startswith("the gate") for line in overloaded), "the gate does not bind"

    started, planned, all_planned = time.perf_counter(), set(), 0.0
    batch_id = stack.submit(batch)
    for update in stack.stub.WatchBatch(pb.WatchBatchRequest(batch_id=batch_id)):
        if update.HasField("plan") and update.plan.bay_id not in planned:
            planned.add(update.plan.bay_id)
            all_planned = time.perf_counter() - started
    settled, result = time.perf_counter() - started, stack.result(batch_id)
    assert_valid(batch, result)
    assert not overloads_of(batch, result.plans)

    (relocations, shift), totals = result.shared.levels, result.totals
    return [
        f"{len(batch.bays)} bays in {blocks} block{'s' * (blocks > 1)}",
        len(overloaded),
        f"{all_planned:.1f} s",
        f"{settled:.1f} s",
        f"{totals.declined} ({result.shared.declined_bound})",
        f"{totals.relocations} ({relocations.bound:.0f})",
        f"{totals.total_shift_windows} ({alone.totals.total_shift_windows})",
        f"{shift.value / shift.bound - 1:.1%}" if shift.bound else "no bound",
        "yes" if totals.optimal_bays == totals.bays else "no",
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="blocks of 10 bays, and a terminal of 2 in place of 10")
    blocks, bays_a_block = (2, 10) if parser.parse_args().quick else (10, BAYS_A_BLOCK)
    rows = []
    with tempfile.TemporaryDirectory() as folder, Stack(folder, workers=2) as stack:
        for count in (1, blocks):
            print(f"{count * bays_a_block} bays", file=sys.stderr)
            rows.append(measure(stack, count, bays_a_block))
    header = [
        "batch",
        "limits broken by plans made bay by bay",
        "every bay has a plan",
        "settled",
        "declined (bound)",
        "relocations (bound)",
        "total shift (with no limit)",
        "shift above its bound",
        "proven",
    ]
    print(table(header, rows))


if __name__ == "__main__":
    main()
