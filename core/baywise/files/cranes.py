"""Lays an export's bays out along their blocks, and divides them among the cranes of the settings."""

from collections import defaultdict
from collections.abc import Iterator

from baywise.files.bay_checks import ListedBay
from baywise.files.findings import Findings
from baywise.files.settings import Terminal
from baywise.files.settings_file import key_path
from baywise.files.zones import CraneZone
from baywise.v1 import yard_pb2 as pb
from baywise.wire import limits
from baywise.wire.positions import plain_label
from baywise.wire.spelling import some
from baywise.wire.validation.fields import quote

_SOLE_BLOCK = "yard"  # for positions that name no block, since a crane needs one

_Members = list[tuple[ListedBay, pb.Bay]]


def add_cranes(
    batch: pb.Batch, listed: list[ListedBay], terminal: Terminal, settings_name: str, findings: Findings
) -> None:
    """Gives the batch's bays their positions and lengths, and its blocks their cranes."""
    written, blocks = {bay.id: bay for bay in batch.bays}, defaultdict[str, _Members](list)
    for bay in listed:
        if bay.id in written:
            blocks[bay.block].append((bay, written[bay.id]))
    homes: dict[str, str] = {}
    left_out = {bay.id: bay for bay in batch.left_out_bays}
    for name, members in blocks.items():
        _lay_out(members)
        for bay in (bay for bay in listed if bay.block == name and bay.id in left_out):
            _lay_out_beside(bay, left_out[bay.id], members)
        if not (zones := members[0][0].geometry.cranes):
            continue
        own = (key for key, block in terminal.blocks.items() if block.cranes and plain_label(key) == plain_label(name))
        place = f"{settings_name}, {next((key_path(('blocks', key, 'cranes')) for key in own), 'yard.cranes')}"
        block_id = name or _SOLE_BLOCK
        zones = tuple(zone._replace(name=zone.name or block_id) for zone in zones)
        for cause in _zone_faults(block_id, zones, members, homes):
            findings.fault(place, cause)
        block = next((block for block in batch.blocks if block.id == block_id), None) or batch.blocks.add(id=block_id)
        for _, message in members:
            message.block = block_id
        for zone in zones:
            if bay_ids := [bay.id for bay, _ in members if zone.serves(_label(bay))]:
                block.cranes.add(id=zone.name, bay_ids=bay_ids if len(zones) > 1 else ())
            else:
                findings.warn(f"{place}: no bay of crane {quote(zone.name)} is planned, so it is left out.")


def _lay_out(members: _Members) -> None:
    """Positions are in 20 ft lengths, for all bays of a block or none."""
    numbering = members[0][0].geometry.bay_numbers
    positions = [position for bay, _ in members if (position := _position(bay)) is not None]
    if len(set(positions)) == len(members) and max(positions) <= limits.MAX_POSITION:
        for (_, message), position in zip(members, positions, strict=True):
            message.position = position
    fitting = [(bay, message) for bay, message in members if _fits_its_number(bay)]
    # Where the settings do not say, one container of the wrong length shows that the numbers may mean nothing.
    if numbering == "odd-even" or (numbering is None and len(fitting) == len(members)):
        for bay, message in fitting:
            message.length_feet = 20 if (bay.number or 0) % 2 else 40


def _lay_out_beside(bay: ListedBay, message: pb.LeftOutBay, members: _Members) -> None:
    """Gives a left-out bay its place, at which a snapshot will open it."""
    planned, position = [other for _, other in members], _position(bay)
    message.block = bay.block or _SOLE_BLOCK * bool(bay.geometry.cranes)
    is_free = all(other.position != position for other in planned)
    if planned[0].HasField("position") and position is not None and position <= limits.MAX_POSITION and is_free:
        message.position = position
        if any(other.HasField("length_feet") for other in planned) and _fits_its_number(bay):
            message.length_feet = 20 if (bay.number or 0) % 2 else 40


def _position(bay: ListedBay) -> float | None:
    if bay.number is None:
        return None
    return 2.0 * bay.number if bay.geometry.bay_numbers == "consecutive" else (bay.number + 1) / 2


def _fits_its_number(bay: ListedBay) -> bool:
    lengths = (unit.length_feet for unit in bay.units if unit.length_feet)
    return bay.number is not None and all((length <= 20) == bool(bay.number % 2) for length in lengths)


def _zone_faults(block: str, zones: tuple[CraneZone, ...], members: _Members, homes: dict[str, str]) -> Iterator[str]:
    """`homes` collects the block of each crane."""
    for zone in zones:
        if homes.setdefault(zone.name, block) != block:
            yield (
                f"crane {quote(zone.name)} would serve both block {homes[zone.name]} and block {block}; "
                "name each block's own under [blocks.NAME]"
            )
    owners = {bay.id: next((zone.name for zone in zones if zone.serves(_label(bay))), "") for bay, _ in members}
    if unserved := [bay_id for bay_id, owner in owners.items() if not owner]:
        yield f"no crane's zone has {some(unserved)}; every bay of the block needs one"
        return
    order = list(owners.values())  # the bays are listed by number
    for index, (bay_id, owner) in enumerate(owners.items()):
        if index and (before := order[index - 1]) != owner and before in order[index:]:
            cause = f"{bay_id} of crane {quote(owner)} lies between bays of {quote(before)}"
            yield f"{cause}; cranes cannot pass one another"
            return


def _label(bay: ListedBay) -> str:
    return bay.units[0].position.bay
