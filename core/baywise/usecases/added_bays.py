"""The stored part of a bay that is opened during the day."""

from collections.abc import Iterable

from baywise.live.events import UntrueEventError
from baywise.v1 import yard_pb2 as pb
from baywise.wire import limits
from baywise.wire.batch import split

_BAY_LENGTH = 2  # in positions along a block


def part_for(bay: pb.Bay, template: pb.Batch, others: Iterable[pb.Bay]) -> pb.Batch:
    """As `split` would have given it. `others` hold the bays of its block. Raises if it cannot join them."""
    neighbours = [other for other in others if bay.block and other.block == bay.block and other.id != bay.id]
    taken = {other.position: other.id for other in neighbours if other.HasField("position")}
    has_cranes = any(block.id == bay.block and block.cranes for block in template.blocks)
    if has_cranes and len(neighbours) >= limits.MAX_CRANE_BLOCK_BAYS:
        raise UntrueEventError("block", f"has {len(neighbours)} bays, which is the limit for a block with cranes")
    if bay.HasField("position") and bay.position in taken:
        raise UntrueEventError("position", f"is {bay.position:g}, like that of bay {taken[bay.position]} in its block")
    if bay.HasField("position") and neighbours and not taken:
        raise UntrueEventError("position", f"is given, but the other bays of block {bay.block} have none")
    batch = pb.Batch()
    batch.CopyFrom(template)
    del batch.bays[:], batch.appointments[:]
    batch.bays.append(bay)
    if taken and not bay.HasField("position"):
        batch.bays[0].position = max(taken) + _BAY_LENGTH
    return split(batch)[0]
