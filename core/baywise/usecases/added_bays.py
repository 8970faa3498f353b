"""The stored part of a bay that is opened during the day."""

from collections.abc import Iterable
from dataclasses import replace

from baywise.live import events
from baywise.live.events import UntrueEventError
from baywise.usecases.archive import Reader
from baywise.v1 import live_pb2
from baywise.v1 import yard_pb2 as pb
from baywise.wire import limits
from baywise.wire.batch import split
from baywise.wire.live_state import read_facts
from baywise.wire.spelling import exact

_BAY_LENGTH = 2  # in positions along a block


def opening(event: events.Snapshot, message: live_pb2.Event, frame: pb.Batch, reader: Reader) -> events.Snapshot:
    """Gives `reader` the part of a bay that an event opens: an added one, or one that the batch had left out.

    Returns the event for the log. Raises if the bay cannot be opened.
    """
    bay, record = pb.Bay(), reader.record(event.bay.id)
    bay.CopyFrom(message.bay_added if event.opens else message.bay_snapshot)
    left_out = next((each for each in frame.left_out_bays if each.id == bay.id), None)
    if not (event.opens or left_out) or bay.id in reader.opened or (record and read_facts(record).bay.stacks):
        return event
    if left_out:
        if event.opens and left_out.container_ids and not any(event.bay.positions()):
            cause = f"bay {bay.id} is not empty, but was left out: {left_out.cause}. Send a bay_snapshot of it"
            raise UntrueEventError("id", cause)
        bay.block = bay.block or left_out.block
        for name in (
            name for name in ("position", "length_feet") if left_out.HasField(name) and not bay.HasField(name)
        ):
            setattr(bay, name, getattr(left_out, name))
    if record and (block := record.part.bays[0].block) != bay.block:
        raise UntrueEventError("block", f"bay {bay.id} was added to {f'block {block}' if block else 'no block'} before")
    others = (reader.record(bay_id) for bay_id in (reader.bays_of(bay.block) if bay.block else ()))
    neighbours = [
        other.part.bays[0]
        for other in others
        if other and (other.part.bays[0].id in reader.opened or read_facts(other).bay.stacks)
    ]
    reader.opened[bay.id] = part_for(bay, reader.archive.template(), neighbours)
    return replace(event, bay=replace(event.bay, block=bay.block), opens=True)


def part_for(bay: pb.Bay, template: pb.Batch, others: Iterable[pb.Bay]) -> pb.Batch:
    """As `split` would have given it. `others` hold the bays of its block. Raises if it cannot join them."""
    neighbours = [other for other in others if bay.block and other.block == bay.block and other.id != bay.id]
    taken = {other.position: other.id for other in neighbours if other.HasField("position")}
    has_cranes = any(block.id == bay.block and block.cranes for block in template.blocks)
    if has_cranes and len(neighbours) >= limits.MAX_CRANE_BLOCK_BAYS:
        raise UntrueEventError("block", f"has {len(neighbours)} bays, which is the limit for a block with cranes")
    if bay.HasField("position") and bay.position in taken:
        raise UntrueEventError(
            "position", f"is {exact(bay.position)}, like that of bay {taken[bay.position]} in its block"
        )
    if bay.HasField("position") and neighbours and not taken:
        raise UntrueEventError("position", f"is given, but the other bays of block {bay.block} have none")
    batch = pb.Batch()
    batch.CopyFrom(template)
    del batch.bays[:], batch.appointments[:]
    batch.bays.append(bay)
    if taken and not bay.HasField("position"):
        batch.bays[0].position = max(taken) + _BAY_LENGTH
    return split(batch)[0]
