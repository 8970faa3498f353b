"""Finds the table in a file, and gives its rows by column."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from baywise.files.cells import Cell, text_of
from baywise.files.columns import ColumnFinder, TableKind, plain_name
from baywise.files.findings import Findings, Place
from baywise.files.grids import Grid, read_grids
from baywise.files.settings import TableSettings
from baywise.files.text import file_name, refusal
from baywise.wire.spelling import some
from baywise.wire.validation.fields import quote

_HEADER_WITHIN = 100  # rows


@dataclass(frozen=True)
class Header:
    grid: Grid
    row: int
    names: list[str]
    columns: dict[str, list[int]]


@dataclass(frozen=True, slots=True)
class Row:
    place: Place
    header: Header
    values: list[Cell]

    def __contains__(self, column: str) -> bool:
        return column in self.header.columns

    def __getitem__(self, column: str) -> Cell:
        """Empty if the table has no such column."""
        return self.values[self.header.columns[column][0]] if column in self else ""

    def cells(self, column: str) -> list[tuple[str, Cell]]:
        """With their column's name in the file."""
        return [(self.header.names[index], self.values[index]) for index in self.header.columns.get(column, ())]

    def name_of(self, column: str) -> str:
        return self.header.names[self.header.columns[column][0]]


def read_table(
    path: str | Path,
    kind: TableKind,
    settings: TableSettings,
    time_zone: str,
    findings: Findings,
    revise: Callable[[Header, TableSettings, Findings], Header] | None = None,
) -> list[Row]:
    """The rows under a file's header, which is the first row that has the required columns.

    In a text file, the separator that yields the most known columns wins. `revise` may then change the choice of
    columns by what their cells hold. Raises InvalidInputError if there is no header.
    """
    finder = ColumnFinder(kind, settings.columns, settings.ignored_columns)
    grids = read_grids(path, settings, kind.section, time_zone, findings)
    candidates = [header for grid in grids if (header := _likeliest_header(grid, finder))]
    headers = [header for header in candidates if not finder.lacking(header.columns)]
    if not candidates:
        raise refusal(file_name(path), "is empty")
    if not headers:
        nearest = max(candidates, key=_header_score)
        raise refusal(*_no_header(nearest, finder.lacking(nearest.columns), kind, settings))
    if not headers[0].grid.sheet:
        headers = [max(headers, key=_header_score)]
    elif len(headers) > 1 and not settings.sheets:
        titles = ", ".join(quote(header.grid.sheet) for header in headers)
        cause = f"several sheets hold such a table: name those to read as {kind.section}.sheets = [{titles}]"
        raise refusal(file_name(path), cause)
    for grid in grids:
        if grid.sheet and all(grid is not header.grid for header in headers) and any(grid.content):
            findings.warn(f"{grid.source} is not read: it lacks the columns of such a table.")
    if revise:
        headers = [revise(header, settings, findings) for header in headers]
    for header in headers:
        _check_columns(header, kind, settings, findings)
    return [row for header in headers for row in _rows(header, kind, findings)]


def _header_score(header: Header) -> tuple[int, int]:
    return len(header.columns), sum(map(bool, header.names))


def _likeliest_header(grid: Grid, finder: ColumnFinder) -> Header | None:
    headers = []
    for number, cells in islice(grid.rows(), _HEADER_WITHIN):
        names = list(map(text_of, cells))
        if any(names):
            headers.append(Header(grid, number, names, finder.find(names)))
            if not finder.lacking(headers[-1].columns):
                return headers[-1]
    return max(headers, key=_header_score, default=None)


def _no_header(nearest: Header, lacking: list[str], kind: TableKind, settings: TableSettings) -> tuple[str, str]:
    def remedy(column: str) -> str:
        key, usual = f"{kind.section}.columns.{column}", kind.usual_names[column].partition(",")[0]
        if column in settings.columns:
            return f"no column is called {', '.join(map(quote, settings.columns[column]))}, which {key} names"
        return f'no {column} column: call it "{usual}", or name it as {key} in the settings'

    names = some([quote(name) for name in nearest.names if name], 20)
    return str(Place(nearest.grid.source, nearest.row)), f"{'; '.join(map(remedy, lacking))}. This row has {names}"


def _check_columns(header: Header, kind: TableKind, settings: TableSettings, findings: Findings) -> None:
    present = set(map(plain_name, header.names))
    for column, names in settings.columns.items():
        for name in names:
            if plain_name(name) not in present:
                cause = f"no column is called {quote(name)}, which {kind.section}.columns.{column} names"
                findings.fault(Place(header.grid.source, header.row), cause)
    read = {index for places in header.columns.values() for index in places}
    known = {"", *map(plain_name, [*settings.ignored_columns, *kind.of_no_use.split(", ")])}
    unread = [
        quote(name) for index, name in enumerate(header.names) if index not in read and plain_name(name) not in known
    ]
    if unread:
        findings.warn(
            f"{header.grid.source}: these columns are not read: {some(unread, 40)}. "
            f"Name each under {kind.section}.columns or {kind.section}.ignored_columns in the settings."
        )


def _rows(header: Header, kind: TableKind, findings: Findings) -> Iterator[Row]:
    separator, names = header.grid.separator, header.names
    width = max(index for index, name in enumerate(names) if name) + 1
    twins = [places for column, places in header.columns.items() if len(places) > 1 and column not in kind.additive]
    key = header.columns["container"][0]
    for number, cells in islice(header.grid.rows(), header.row, None):
        place, filled = Place(header.grid.source, number), [cell for cell in cells if str(cell).strip()]
        values = cells + [""] * (len(names) - len(cells))
        if not filled or text_of(values[key]) == names[key]:  # a printed report repeats its header
            continue
        if separator and any(_swallows_rows(str(cell), separator, width) for cell in filled):
            findings.fault(place, "a quote is left open, so that the rows below it are read as one cell")
        elif separator and any(map(text_of, cells[len(names) :])):
            cause = f"has more cells than the header: put text that holds {quote(separator)} in quotes"
            findings.fault(place, cause)
        elif twin := next((p for p in twins if len({text_of(values[index]) for index in p}) > 1), None):
            findings.fault(place, f"two columns are called {quote(names[twin[0]])} and differ here: rename one")
        else:
            if 1 < len(cells) < width:
                findings.remark(place, "fewer cells than the header, so the rest count as empty")
            yield Row(place, header, values)


def _swallows_rows(cell: str, separator: str, width: int) -> bool:
    return "\n" in cell and any(line.count(separator) >= max(width - 1, 1) for line in cell.split("\n")[1:])
