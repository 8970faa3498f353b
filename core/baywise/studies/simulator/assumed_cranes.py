"""The cranes that are assumed where a batch names none."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import count
from math import ceil
from typing import TypeVar

from baywise.v1 import yard_pb2 as pb
from baywise.wire.batch import read_calendar, read_periods

MOST_BAYS = 40  # of an assumed crane
MOST_TRUCKS_AN_HOUR = 12  # at about four minutes each, they keep a crane busy for four fifths of its time

_T = TypeVar("_T")


def with_cranes(batch: pb.Batch) -> tuple[pb.Batch, set[str]]:
    """A copy of a valid batch in which every bay has a crane, and the ids of the cranes that were added.

    A block that names no crane gets one. It gets more, with equal zones, if that one would have more than `MOST_BAYS`
    bays or `MOST_TRUCKS_AN_HOUR` requests for each open hour. Bays of no block form blocks in the batch's order.
    """
    result = pb.Batch()
    result.CopyFrom(batch)
    taken = {name for block in batch.blocks for name in (block.id, *(crane.id for crane in block.cranes))}
    taken |= {bay.block for bay in batch.bays}
    names = (name for number in count(1) if (name := f"assumed-{number}") not in taken)
    loose = [bay for bay in result.bays if not bay.block]
    for run in _equal_runs(loose, ceil(len(loose) / MOST_BAYS)):
        block_id = next(names)
        for bay in run:
            bay.block = block_id
            bay.ClearField("position")

    members = defaultdict[str, list[pb.Bay]](list)
    for bay in result.bays:
        members[bay.block].append(bay)
    homes = {box.id: bay.block for bay in result.bays for stack in bay.stacks for box in stack.containers}
    trucks = Counter(homes.get(request.container_id) for request in batch.appointments)
    calendar, blocks, added = read_calendar(batch.calendar), {block.id: block for block in result.blocks}, set()
    for block_id, bays in members.items():
        block = blocks[block_id] if block_id in blocks else result.blocks.add(id=block_id)
        if block.cranes:
            continue
        intervals = calendar.open_intervals(read_periods([*batch.calendar.closed, *block.closed]))
        hours = max(len(intervals), 1) * calendar.slot_seconds / 3600
        needed = ceil(max(len(bays) / MOST_BAYS, trucks[block_id] / hours / MOST_TRUCKS_AN_HOUR))
        for run in _equal_runs(sorted(bays, key=lambda bay: bay.position), min(needed, len(bays))):
            added.add(block.cranes.add(id=next(names), bay_ids=[bay.id for bay in run]).id)
    return result, added


def _equal_runs(items: Sequence[_T], runs: int) -> Iterator[Sequence[_T]]:
    return (items[len(items) * n // runs : len(items) * (n + 1) // runs] for n in range(runs))
