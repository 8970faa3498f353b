"""The bays and settings that a batch without bays takes from the batch that it continues."""

from collections.abc import Mapping, MutableSequence, Sequence

from baywise.v1 import yard_pb2 as pb
from baywise.wire.batch import read_zones, write_bay
from baywise.wire.times import read_time
from baywise.yard import Bay

_NEVER_INHERITED = {"calendar", "bays", "left_out_bays", "appointments", "import_warnings"}


def inherited(own: pb.Batch, old: pb.Batch, parts: Sequence[pb.Batch], layouts: Mapping[str, Bay]) -> pb.Batch:
    """The new batch without its requests. `parts` are the old batch's bays as stored, and `layouts` as they stand.

    A batch that has bays is complete in itself, so that it can also do away with a setting.
    """
    batch = pb.Batch()
    batch.CopyFrom(own)
    batch.ClearField("appointments")
    if own.bays or own.left_out_bays:
        return batch
    stated = _NEVER_INHERITED | {field.name for field, _ in own.ListFields()}
    batch.MergeFrom(pb.Batch(**{field.name: value for field, value in old.ListFields() if field.name not in stated}))
    for first in (part.bays[0] for part in parts if layouts[part.bays[0].id].stacks):
        bay, now = batch.bays.add(), write_bay(layouts[first.id])
        bay.CopyFrom(first)
        del bay.stacks[:]
        bay.stacks.extend(now.stacks)
        bay.max_tiers, bay.truck_lane = now.max_tiers, now.truck_lane
        _drop_past(bay.closed, own.calendar)
    placed = {box.id for bay in layouts.values() for _, box in bay.positions()}
    for left_out in (bay for bay in old.left_out_bays if not (bay.id in layouts and layouts[bay.id].stacks)):
        names = [name for name in left_out.container_ids if name not in placed]
        batch.left_out_bays.append(left_out)
        batch.left_out_bays[-1].container_ids[:] = names
    if not own.blocks:
        # A bay that was added during the day has a crane, which does not name it yet.
        zones = {zone.crane_id: zone.positions for zone in read_zones(batch)}
        for block in batch.blocks:
            _drop_past(block.closed, own.calendar)
            for crane in (crane for crane in block.cranes if crane.bay_ids):
                crane.bay_ids.extend([bay_id for bay_id in zones[crane.id] if bay_id not in crane.bay_ids])
    return batch


def _drop_past(closed: MutableSequence[pb.Period], calendar: pb.Calendar) -> None:
    for index in reversed(range(len(closed))):
        if read_time(closed[index].end) <= read_time(calendar.start):
            del closed[index]
