"""A sheet's cells, and what a spreadsheet shows about them besides their values."""

from collections import defaultdict
from dataclasses import dataclass, field

from baywise.files.cells import Cell

Address = tuple[int, int]  # row and column, from 0

MAX_ROWS, MAX_COLUMNS = 2**20, 2**14  # as in Excel
MOST_OUTSIDE = 5_000_000  # empty cells of a sheet which belong to no table
SPARSEST = 20  # a table has a value in one of so many cells, or more
TOO_FAR = "lies so far out that the sheet is too large to read: delete what stands outside the table"


class StrayCellError(Exception):
    """Its text names the cell."""


@dataclass
class Marks:
    merged: list[tuple[Address, Address]] = field(default_factory=list)  # top left and bottom right
    hidden_rows: set[int] = field(default_factory=set)  # by hand or by a filter
    hidden_columns: set[int] = field(default_factory=set)
    struck: set[Address] = field(default_factory=set)
    partly_struck: set[Address] = field(default_factory=set)
    errors: set[Address] = field(default_factory=set)  # such as #N/A
    uncalculated: set[Address] = field(default_factory=set)  # formulas without a stored value
    doubts: list[str] = field(default_factory=list)  # warnings about what else a spreadsheet may show

    def strike(self, address: Address, runs: list[bool]) -> None:
        """`runs` says of each piece of the cell's text whether it is struck through."""
        if any(runs):
            (self.struck if all(runs) else self.partly_struck).add(address)


def unknown_marks() -> Marks:
    doubt = "hidden rows, struck-through rows and failed formulas cannot be told in this file: save it as xlsx"
    return Marks(doubts=[doubt])


@dataclass
class Sheet:
    title: str
    rows: list[list[Cell]] = field(default_factory=list)
    marks: Marks = field(default_factory=Marks)
    is_visible: bool = True
    _room: int = field(default=MOST_OUTSIDE, init=False)  # for empty cells before those that are put

    def put(self, address: Address, cell: Cell) -> None:
        """Raises StrayCellError rather than exhaust the memory."""
        row, column = address
        if row >= MAX_ROWS or column >= MAX_COLUMNS:
            raise ValueError(f"cell {cell_name(address)} lies outside any sheet")
        self.rows += [[] for _ in range(row + 1 - len(self.rows))]
        added = max(column + 1 - len(self.rows[row]), 0)
        self._room += SPARSEST - added
        if self._room < 0:
            raise StrayCellError(f"cell {cell_name(address)} {TOO_FAR}")
        self.rows[row] += [""] * added
        self.rows[row][column] = cell

    def fill_merged(self) -> None:
        """A cell that is merged downwards, such as a block's name, counts for each of its rows."""
        for (top, left), (bottom, _) in self.marks.merged:
            if top < len(self.rows) and left < len(self.rows[top]):
                for row in range(top + 1, min(bottom + 1, len(self.rows))):
                    self.put((row, left), self.rows[top][left])


def placeholders(formulas: dict[Address, bool]) -> set[Address]:
    """The formulas of those columns in which each one's stored value is blank or 0, as `formulas` says.

    A program that writes formulas without calculating them stores such a value.
    """
    is_blank: dict[int, bool] = defaultdict(lambda: True)
    for (_, column), blank in formulas.items():
        is_blank[column] &= blank
    return {address for address in formulas if is_blank[address[1]]}


def column_name(column: int) -> str:
    rest, last = divmod(column, 26)
    return (column_name(rest - 1) if rest else "") + chr(ord("A") + last)


def cell_name(address: Address) -> str:
    return f"{column_name(address[1])}{address[0] + 1}"
