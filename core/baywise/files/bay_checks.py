"""Finds the bays whose rows in an export contradict each other or the settings. Such a bay is left out."""

from collections import defaultdict
from dataclasses import dataclass, field

from baywise.files.settings import Yard
from baywise.files.units import Unit
from baywise.wire.positions import number_of


@dataclass
class ListedBay:
    """A bay as the export lists it."""

    id: str
    geometry: Yard
    units: list[Unit]
    stacks: dict[int, dict[int, Unit]] = field(default_factory=dict)  # by stack from 0, then by tier from 1
    defects: list[str] = field(default_factory=list)  # a bay with any is left out
    is_located: bool = True  # False if some unit could be in any of its stacks
    taken: set[int] = field(default_factory=set)  # empty stacks whose ground is another bay's
    set_aside: set[int] = field(default_factory=set)  # stacks that are part of a pile with other bays

    @property
    def block(self) -> str:
        return self.units[0].position.block

    @property
    def number(self) -> int | None:
        label = self.units[0].position.bay
        return int(label) if label.isdecimal() else None


def stack_up(bay: ListedBay) -> None:
    """Puts the bay's units into its stacks, and notes what does not fit."""
    geometry = bay.geometry
    for unit in bay.units:
        index, tier = geometry.stack_index(unit.position.stack), number_of(unit.position.tier)
        if not unit.number:
            bay.defects.append(f"{unit} has no container number")
        if index is None or not tier:
            bay.is_located = False
            outside = f"is in none of the {geometry.stack_count} stacks that the settings give the bay"
            bay.defects.append(f"{unit} {outside if tier else 'has no stack and tier that can be read, from 1 up'}")
        elif (other := bay.stacks.setdefault(index, {}).setdefault(tier, unit)) is not unit:
            bay.defects.append(f"{other} and {unit.number} (row {unit.place.row}) are in one position")
        elif tier > (geometry.max_tiers or 0):
            bay.defects.append(f"{unit} is above the max_tiers of {geometry.max_tiers} that the settings give the bay")


def check_duplicates(bays: list[ListedBay]) -> None:
    """Record a defect in every bay that holds a container which the export lists at several positions."""
    homes: dict[str, list[tuple[ListedBay, Unit]]] = defaultdict(list)
    for bay in bays:
        for unit in bay.units:
            homes[unit.number].append((bay, unit))
    for number, listed in homes.items():
        if number and len({unit.place for _, unit in listed}) > 1:  # a stray is in several bays by one row
            for index, (bay, unit) in enumerate(listed):
                other = listed[index - 1][1]
                bay.defects.append(f"{unit} is also listed at {other.label} (row {other.place.row})")


def check_gaps(bay: ListedBay) -> None:
    """Record a defect for each container that has nothing under it."""
    if not bay.is_located:  # the unit that has no position may be what fills the gap
        return
    for index, stack in sorted(bay.stacks.items()):
        lowest = min(stack) if index in bay.set_aside else 1
        for tier, unit in sorted(stack.items()):
            if tier > lowest and tier - 1 not in stack:
                bay.defects.append(f"{unit} has a gap under it")
