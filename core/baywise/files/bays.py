"""The units of an export as bays, with their stacking rules."""

import re
from collections import defaultdict
from datetime import datetime

from baywise.files.bay_checks import ListedBay, check_duplicates, check_gaps, stack_up
from baywise.files.findings import Findings
from baywise.files.neighbours import set_aside_piles, share_ground
from baywise.files.settings import Terminal
from baywise.files.units import Unit
from baywise.v1 import yard_pb2 as pb
from baywise.wire import limits
from baywise.wire.spelling import some
from baywise.wire.times import write_time

# What a container may need of a stack, and the setting that lists the stacks that provide it.
_FEATURES = {"dangerous_goods": "dangerous_goods_stacks", "power": "powered_stacks"}
_DEFECTS_NAMED = 3


def list_bays(
    units: list[Unit], requested: set[str], terminal: Terminal, settings_name: str, findings: Findings
) -> list[ListedBay]:
    """Group the units into bays, stack them, and record each bay's defects.

    The bays come in order of block and number. After them comes an entry for each pile that spans several bays.
    `requested` holds the containers that have a truck.
    """
    by_bay = defaultdict(list)
    for unit in units:
        by_bay[unit.bay_id].append(unit)
    bays = [ListedBay(name, terminal.geometry(name), by_bay[name]) for name in sorted(by_bay, key=_natural_order)]
    for key in ("stacks", "max_tiers"):
        if lacking := [*dict.fromkeys(bay.block or bay.id for bay in bays if getattr(bay.geometry, key) is None)]:
            cause = f"is required, there or under [blocks.NAME], for {some(lacking)}: an export shows no empty stacks"
            findings.fault(f"{settings_name}, yard.{key}", cause)
    findings.stop_at_faults()
    for bay in bays:
        stack_up(bay)
    piles = set_aside_piles(bays)
    for bay in bays:
        check_gaps(bay)
    check_duplicates(bays)
    share_ground(bays, requested, findings)
    return bays + piles


def write_left_out(bay: ListedBay) -> pb.LeftOutBay:
    cause = f"in {bay.units[0].place.source}, {some(bay.defects, _DEFECTS_NAMED, '; ')}"
    numbers = sorted({unit.number for unit in bay.units} - {""})
    return pb.LeftOutBay(id=bay.id, cause=cause[: limits.MAX_CAUSE_LENGTH], container_ids=numbers, block=bay.block)


def write_listed_bay(bay: ListedBay, findings: Findings) -> pb.Bay:
    geometry = bay.geometry
    lengths_differ = len({unit.length_feet for unit in bay.units} - {None}) > 1
    heights = geometry.height_limits() | dict.fromkeys(bay.taken | bay.set_aside, 0)
    own = {index: stack for index, stack in bay.stacks.items() if index not in bay.set_aside}
    providers = {feature: _providers(bay, feature, findings) for feature in _FEATURES}
    stacks = [
        pb.Stack(
            containers=[_container(unit, lengths_differ) for _, unit in sorted(own.get(index, {}).items())],
            max_tiers=heights.get(index),
            provides=[feature for feature, indexes in providers.items() if index in indexes],
        )
        for index in range(geometry.stack_count)
    ]
    lane = pb.TRUCK_LANE_BEFORE_FIRST if geometry.truck_lane == "before-first" else pb.TRUCK_LANE_UNSPECIFIED
    return pb.Bay(id=bay.id, block=bay.block, max_tiers=geometry.max_tiers or 0, stacks=stacks, truck_lane=lane)


def _providers(bay: ListedBay, feature: str, findings: Findings) -> set[int]:
    """The stacks that provide a feature: those that the settings name, or else those that hold such a container."""
    setting = _FEATURES[feature]
    if (labels := getattr(bay.geometry, setting)) is not None:
        return bay.geometry.stack_indexes(labels)
    in_use = {index for index, stack in bay.stacks.items() if any(feature in unit.flags for unit in stack.values())}
    if in_use:
        findings.warn(
            f"The settings give no {setting} for {f'block {bay.block}' if bay.block else 'the yard'}, so containers "
            "that need such a stack are only moved to stacks that hold one of their kind now."
        )
    return in_use


def _container(unit: Unit, with_length: bool) -> pb.Container:
    return pb.Container(
        id=unit.number,
        length_feet=unit.length_feet if with_length else None,
        needs=[feature for feature in _FEATURES if feature in unit.flags],
        nothing_on_top="out_of_gauge" in unit.flags,
        held="held" in unit.flags,
        group=unit.group,
        expected_departure=write_time(unit.departure) if isinstance(unit.departure, datetime) else None,
    )


def _natural_order(name: str) -> list[str | int]:
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"([0-9]+)", name))]
