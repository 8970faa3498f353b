"""Finds a table's header, which may take several rows, and gives each column one name.

1. The header starts as the first row that has the required columns, alone or with the heading rows next to it.
2. A heading in an upper row is a group. It covers the columns that it is merged over. Where merges are lost, as in CSV,
   it also covers the columns to its right that have a lower heading but no upper one.
3. A column takes the first name that Baywise knows, of: group and heading together, the heading, the group.
4. A column without any heading is named by its letter, as in "column E".
"""

import re
from dataclasses import dataclass, replace
from itertools import islice

from baywise.files.cells import Cell, read_flag, text_of
from baywise.files.columns import ColumnFinder
from baywise.files.formats.sheet import column_name
from baywise.files.grids import Grid

_HEADER_WITHIN = 100  # rows
_MOST_ROWS = 3
_MAIN_PARTS = {"from", "start", "name"}  # under a group such as Slot or Carrier, what the group itself means
_SIDES = {"height", "width", "length", "top", "left", "right", "front", "back", "rear"}
_LENGTH = re.compile(r"[24][05] ?(?:'|ft)", re.I)
_UNNAMED = re.compile(r"Unnamed: \d+(?:_level_\d)?")  # what pandas writes for a blank heading


@dataclass(frozen=True)
class Header:
    grid: Grid
    row: int  # its last one
    names: list[str]
    columns: dict[str, list[int]]
    lines: tuple[list[str], ...] = ()  # its rows as written
    is_guess: bool = False  # whether its last row might as well be the table's first

    @property
    def width(self) -> int:
        """Up to the last column that has a heading."""
        return max(index for line in self.lines for index, text in enumerate(line) if text) + 1


def header_score(header: Header) -> tuple[int, int]:
    return len(header.columns), sum(map(bool, header.lines[-1]))


def headings(cells: list[Cell]) -> list[str]:
    return ["" if _UNNAMED.fullmatch(text) else text for text in map(text_of, cells)]


def likeliest_header(grid: Grid, finder: ColumnFinder) -> Header | None:
    """The first header with the required columns, or else the nearest to one. None if the grid is empty."""
    search = _Search(grid, finder)
    tried = []
    for first, line in enumerate(search.lines[:_HEADER_WITHIN]):
        last = first
        while any(line):
            tried.append(search.header(first, last))
            if not finder.lacking(tried[-1].columns) and (last == first or search.is_needed(first, last)):
                return search.extended(first, last)
            last += 1
            if last - first >= _MOST_ROWS or not (search.has_headings(first) and search.has_headings(last)):
                break
    return max(tried, key=lambda header: (len(header.columns), -len(header.lines), header_score(header)), default=None)


def _is_value(text: str) -> bool:
    """Whether text looks like a number, a time, a position or a container, as no heading does."""
    digits = sum(map(str.isdigit, text.replace("6346", "")))
    return digits >= 3 or digits >= max(sum(map(str.isalpha, text)), 1)


class _Search:
    """The top of a grid, and the headers that runs of its rows make. Rows count from 0 here."""

    def __init__(self, grid: Grid, finder: ColumnFinder) -> None:
        self._grid, self._finder = grid, finder
        self.lines = [headings(cells) for _, cells in islice(grid.rows(), _HEADER_WITHIN + _MOST_ROWS)]
        self._merged = [area for area in grid.marks.merged if area[0][0] < len(self.lines)]

    def has_headings(self, row: int) -> bool:
        line = self.lines[row] if row < len(self.lines) else []
        return any(line) and not any(_is_value(text) for text in line if not _LENGTH.fullmatch(text))

    def is_needed(self, first: int, last: int) -> bool:
        """Whether the rows below the first lack a required column without it."""
        return bool(self._finder.lacking(self.header(first + 1, last).columns))

    def extended(self, first: int, last: int) -> Header:
        """The header of these rows and of the heading rows next to them."""
        header = self.header(first, last)
        while last - first + 1 < _MOST_ROWS and self.has_headings(last + 1):
            longer = self.header(first, last + 1)
            is_sure, lower = self._continues(first, last + 1), self.lines[last + 1]
            is_translation = sum(map(bool, lower)) == sum(map(bool, self.lines[last]))
            if self._finder.lacking(longer.columns) or not (is_sure or is_translation):
                break
            header, last = replace(longer, is_guess=not is_sure), last + 1
        while last - first + 1 < _MOST_ROWS and first and self._has_groups(first - 1, header):
            longer = self.header(first - 1, last)
            if self._finder.lacking(longer.columns):
                break
            header, first = replace(longer, is_guess=header.is_guess), first - 1
        return header

    def header(self, first: int, last: int) -> Header:
        width = max(map(len, self.lines[first : last + 1]))
        lines = [line + [""] * (width - len(line)) for line in self.lines[first : last + 1]]
        names = lines[-1]
        for row in range(last - 1, first - 1, -1):
            names = self._under_groups(row, lines[row - first], names, last)
        names = [name or f"column {column_name(index)}" for index, name in enumerate(names)]
        return Header(self._grid, last + 1, names, self._finder.find(names), tuple(lines))

    def _continues(self, first: int, row: int) -> bool:
        """Whether a row of words under a whole header is plainly more of it, and no note or section title."""
        upper, lower = self.lines[row - 1], self.lines[row]
        if any(first <= top < row <= bottom for (top, _), (bottom, _) in self._merged):
            return True
        if not any(lower[1:]):
            return False
        return not lower[0] or any(
            not above or upper.count(above) > 1 or text[0] in "([" or self._finder.knows(f"{above} {text}", text)
            for above, text in zip([*upper, *[""] * len(lower)], lower, strict=False)
            if text
        )

    def _has_groups(self, row: int, header: Header) -> bool:
        """Whether the row above a header has groups. A title is alone in its row, and starts over the first column."""
        filled = [index for index, text in enumerate(self.lines[row]) if text and not _is_value(text)]
        start = next(index for index, text in enumerate(header.lines[0]) if text)
        if len(filled) == 1 and filled[0] <= start:
            return start != header.columns["container"][0] and self._finder.knows(self.lines[row][filled[0]])
        return bool(filled) and not any(self.lines[row][index].endswith(":") for index in filled)

    def _under_groups(self, row: int, upper: list[str], lower: list[str], last: int) -> list[str]:
        merges = {left: right for (top, left), (bottom, right) in self._merged if top <= row <= bottom}
        # Where a column outside the groups has its heading in the upper row, each lower heading has a group.
        is_top_aligned = any(above and name in ("", above) for above, name in zip(upper, lower, strict=True))
        is_top_aligned &= not self._finder.lacking(self._finder.find(upper))
        names, group, end, is_open = [], "", -1, False
        for index, (above, name) in enumerate(zip(upper, lower, strict=True)):
            if above:
                group, end = "" if _is_value(above) else above, merges.get(index, index)
                is_open = index not in merges and bool(name)
            elif index > end and not (is_open and name):
                group = ""
            if not name or not group or name == group:
                names.append(name or group)
                continue
            is_alone = bool(above) and end == index and upper.count(above) == 1
            is_alone &= index + 1 == len(upper) or bool(upper[index + 1]) or not lower[index + 1]
            is_covered = index <= end or is_top_aligned
            names.append(self._name(group, name, index, last, is_covered=is_covered, is_alone=is_alone))
        return names

    def _name(self, group: str, name: str, index: int, last: int, *, is_covered: bool, is_alone: bool) -> str:
        """`is_covered` is False if the group may end before this column. `is_alone` means that it has no other."""
        finder, joined = self._finder, f"{group} {name}"
        short = re.sub(r" (?:window|times?)$", "", group, flags=re.I)
        for whole in (joined, f"{name} {group}", f"{short} {name}", f"{name} {short}"):
            if finder.is_listed(whole):
                return whole
        if name.lower() in _MAIN_PARTS and finder.is_listed(group):
            return group
        flag = finder.column_of(joined) if len(group.split()) <= 3 else None  # more words are a title
        if flag == "out_of_gauge" and name.lower() in _SIDES:
            return joined
        if flag and not finder.knows(name):  # such as Line under Holds
            return joined if is_covered or self._holds_flags(index, last, group) else name
        if (
            flag and is_covered and finder.is_listed(group) and " " not in name and not finder.stands_alone(name)
        ):  # such as Type under Holds
            return joined
        if finder.knows(name) and not (
            finder.is_foreign_group(group) and (is_covered or self.lines[last].count(name) > 1)
        ):
            return name
        if is_alone and finder.is_listed(group):
            return group
        return joined if (is_covered or finder.knows(name)) and not finder.column_of(joined) else name

    def _holds_flags(self, index: int, last: int, group: str) -> bool:
        """Whether a column's cells could be those of a group of yes-or-no columns."""
        below = (cells[index] for _, cells in islice(self._grid.rows(), last + 1, None) if index < len(cells))
        texts = {text_of(cell) for cell in below} - {self.lines[last][index] if index < len(self.lines[last]) else ""}
        column = self._finder.column_of(group)
        return all(read_flag(text) is not None or self._finder.column_of(text) == column for text in texts)
