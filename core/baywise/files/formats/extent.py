"""Finds a stray cell before calamine reads its sheet.

Calamine takes 32 bytes for every cell of the rectangle around a sheet's values, empty or not, and aborts the process if
it cannot have them.
"""

from collections.abc import Iterable

from baywise.files.formats.sheet import MOST_OUTSIDE, SPARSEST, Address


def stray_cell(filled: Iterable[Address]) -> Address | None:
    """The cell that makes a sheet too large to read, if there is one. `filled` are the cells that hold something."""
    last_columns: dict[int, int] = {}  # by row
    last_rows: dict[int, int] = {}  # by column
    count = 0
    for row, column in filled:
        last_columns[row], last_rows[column] = column, row
        count += 1
    bottom, right = max(last_columns, default=0), max(last_rows, default=0)
    table = min(len(last_columns) * len(last_rows), SPARSEST * count)
    if (bottom + 1) * (right + 1) - table <= MOST_OUTSIDE:
        return None
    # It lies on the side that has the larger share of empty rows or columns.
    is_below = (bottom + 1) / len(last_columns) > (right + 1) / len(last_rows)
    return (bottom, last_columns[bottom]) if is_below else (last_rows[right], right)
