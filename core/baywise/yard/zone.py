"""Which crane serves which bays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Zone:
    """The run of neighbouring bays that one crane serves."""

    crane_id: str
    block: str
    positions: Mapping[str, float]  # by bay, in order along the block


def zones_of(block: str, cranes: Mapping[str, Sequence[str]], positions: Mapping[str, float]) -> list[Zone]:
    """The zones of a block, from the bays that each crane names and the positions of all its bays.

    A bay that no crane names goes to the crane with the nearest named bay, or else to the first crane.
    """
    if not cranes:
        return []
    named = {bay: crane for crane, bays in cranes.items() for bay in bays if bay in positions}
    zones: dict[str, dict[str, float]] = {crane: {} for crane in cranes}
    for bay, position in sorted(positions.items(), key=lambda entry: entry[1]):
        nearest = bay if bay in named else min(named, key=lambda other: abs(positions[other] - position), default="")
        zones[named.get(nearest, next(iter(cranes)))][bay] = position
    return [Zone(crane, block, bays) for crane, bays in zones.items()]
