"""A container in a stack, as a yard export lists it."""

from dataclasses import dataclass

from baywise.files.cells import Cell
from baywise.files.findings import Place
from baywise.wire.positions import Position, bay_id


@dataclass(frozen=True, slots=True)
class Unit:
    """A container as the export lists it. Terminal operating systems call it a unit."""

    number: str  # empty if the row has none
    position: Position  # without a bay if it cannot be read
    label: str  # the position as written
    place: Place
    length_feet: int | None = None
    flags: frozenset[str] = frozenset()  # its holds and needs
    group: str = ""
    departure: Cell = ""  # as written, until `with_departure` has read it

    @property
    def bay_id(self) -> str:
        return bay_id(self.position.block, self.position.bay)

    def __str__(self) -> str:
        return f"{self.number or 'a unit'} at {self.label} (row {self.place.row})"
