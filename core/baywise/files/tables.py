"""Finds the table in a file, and gives its rows by column."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

from baywise.files.cells import Cell, code_of, read_container_number, split_container_numbers, text_of
from baywise.files.columns import ColumnFinder, TableKind, plain_name
from baywise.files.findings import Findings, Place
from baywise.files.formats.sheet import column_name
from baywise.files.grids import read_grids
from baywise.files.headers import Header, header_score, headings, likeliest_header
from baywise.files.marked_cells import check_cells, is_kept, uncalculated
from baywise.files.settings import TableSettings
from baywise.files.text import file_name, refusal
from baywise.wire.spelling import some
from baywise.wire.validation.fields import quote

_FORMULA = re.compile(r"=(?:[A-Z.]+\(|\$?[A-Z]{1,2}\$?\d)", re.I)
_FREE_TEXT = {"carrier", "reference", "remarks"}
_IDENTIFYING = ("container", "position", "block", "bay", "stack", "tier")


@dataclass(frozen=True, slots=True)
class Row:
    place: Place
    header: Header
    values: list[Cell]
    containers: tuple[str, ...] = ()  # if the file has several in this row
    is_drop_off: bool = False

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
    """The rows under a file's header, with one container each.

    In a text file, the separator that yields the most known columns wins. `revise` may then change the choice of
    columns by what their cells hold. Raises InvalidInputError if there is no header.
    """
    finder = ColumnFinder(kind, settings.columns, settings.ignored_columns)
    grids = read_grids(path, settings, kind.section, time_zone, findings)
    candidates = [header for grid in grids if (header := likeliest_header(grid, finder))]
    headers = [header for header in candidates if not finder.lacking(header.columns)]
    if not candidates:
        raise refusal(file_name(path), "is empty")
    if not headers:
        nearest = max(candidates, key=header_score)
        if cells := sorted(nearest.grid.marks.uncalculated):
            raise refusal(nearest.grid.source, uncalculated(cells))
        raise refusal(*_no_header(nearest, finder.lacking(nearest.columns), kind, settings))
    if not headers[0].grid.sheet:
        headers = [max(headers, key=header_score)]
    elif len(headers) > 1 and not settings.sheets:
        titles = ", ".join(quote(header.grid.sheet) for header in headers)
        cause = f"several sheets hold such a table: name those to read as {kind.section}.sheets = [{titles}]"
        raise refusal(file_name(path), cause)
    for grid in grids:
        if grid.sheet and all(grid is not header.grid for header in headers) and any(grid.content):
            findings.warn(f"{grid.source} is not read: it lacks the columns of such a table.")
    if revise:
        headers = [revise(header, settings, findings) for header in headers]
    rows = []
    for header in headers:
        check_cells(header, findings)
        own = [
            row for row in _rows(header, kind, finder, findings) if is_kept(row.place, header, kind, settings, findings)
        ]
        _check_columns(header, own, kind, settings, findings)
        rows += [each for row in own for each in _one_for_each_container(row, findings)]
    return rows


def _no_header(nearest: Header, lacking: list[str], kind: TableKind, settings: TableSettings) -> tuple[str, str]:
    def remedy(column: str) -> str:
        key, usual = f"{kind.section}.columns.{column}", kind.usual_names[column].partition(",")[0]
        if column in settings.columns:
            return f"no column is called {', '.join(map(quote, settings.columns[column]))}, which {key} names"
        return f'no {column} column: call it "{usual}", or name it as {key} in the settings'

    names = some([quote(name) for name in nearest.lines[-1] if name], 20)
    return str(Place(nearest.grid.source, nearest.row)), f"{'; '.join(map(remedy, lacking))}. This row has {names}"


def _check_columns(
    header: Header, rows: list[Row], kind: TableKind, settings: TableSettings, findings: Findings
) -> None:
    place, present = Place(header.grid.source, header.row), set(map(plain_name, header.names))
    for column, names in settings.columns.items():
        for name in names:
            if plain_name(name) not in present:
                findings.fault(place, f"no column is called {quote(name)}, which {kind.section}.columns.{column} names")
    if header.is_guess:
        findings.remark(place, "taken as a second row of headings", " ".join(header.lines[-1])[:60].strip())
    read = {index for places in header.columns.values() for index in places}
    ignored = set(map(plain_name, settings.ignored_columns))
    unread = []
    firsts: dict[int, Row] = {}  # by column, the first row that has something in it
    for row in rows:
        firsts |= {at: row for at, cell in enumerate(row.values) if cell != "" and at not in firsts and text_of(cell)}
    for index in sorted({*firsts, *range(len(header.names) if rows else 0)}):
        name = header.names[index] if index < len(header.names) else f"column {column_name(index)}"
        if index in read or plain_name(name) in ignored:
            continue
        first = firsts.get(index)
        if first and name == f"column {column_name(index)}":
            unread.append(
                f"{quote(name)} (no heading; row {first.place.row} has {quote(text_of(first.values[index]))})"
            )
        elif first or (name != f"column {column_name(index)}" and header.grid.marks.uncalculated):
            unread.append(quote(name))
    if unread:
        findings.warn(
            f"{header.grid.source}: these columns are not read: {some(unread, 300)}. "
            f"Name each under {kind.section}.columns or {kind.section}.ignored_columns in the settings."
        )


def _rows(header: Header, kind: TableKind, finder: ColumnFinder, findings: Findings) -> Iterator[Row]:
    separator, names, width = header.grid.separator, header.names, header.width
    twins = [
        places
        for column, places in header.columns.items()
        if len(places) > 1 and column not in {*kind.additive, "remarks"}
    ]
    coded = [index for column, places in header.columns.items() if column not in _FREE_TEXT for index in places]
    identifying = [index for column in _IDENTIFYING for index in header.columns.get(column, ())]
    needed = max(index for places in header.columns.values() for index in places) + 1  # a stray heading may lie far out
    for number, cells in islice(header.grid.rows(), header.row, None):
        if cells.count("") == len(cells) and not header.grid.marks.errors:  # a million may lie above a stray cell
            continue
        values = cells + [""] * (needed - len(cells))
        for index in identifying:  # unlike other cells, these must not pass for empty
            if (number - 1, index) in header.grid.marks.errors:
                values[index] = "#N/A"
        place, filled = Place(header.grid.source, number), [cell for cell in values if str(cell).strip()]
        if not filled or _is_header(place, values, header, finder, findings):
            continue
        if separator and any(_swallows_rows(str(cell), separator, width) for cell in filled):
            findings.fault(place, "a quote is left open, so that the rows below it are read as one cell")
        elif formulas := [(number - 1, index) for index in coded if _FORMULA.match(str(values[index]))]:
            findings.fault(place, uncalculated(formulas))
        elif separator and (extra := [i for i in range(len(names), len(cells)) if text_of(cells[i])]):
            remedy = (
                f"put text that holds {quote(separator)} in quotes, or give column {column_name(extra[0])} a heading"
            )
            findings.fault(place, f"has more cells than the header: {remedy}")
        elif twin := next((p for p in twins if len({text_of(values[index]) for index in p}) > 1), None):
            findings.fault(place, f"two columns are called {quote(names[twin[0]])} and differ here: rename one")
        else:
            if separator and 1 < len(cells) < width:
                findings.remark(place, "fewer cells than the header, so the rest count as empty")
            yield Row(place, header, values)


def _is_header(place: Place, values: list[Cell], header: Header, finder: ColumnFinder, findings: Findings) -> bool:
    """A printed report repeats its header. Another header is a fault, since its rows would be read by the first."""
    if any(map(str.isdigit, str(values[header.columns["container"][0]]))):
        return False
    texts = headings(values)
    plain = {index: plain_name(text) for index, text in enumerate(texts) if text}
    if any(plain == {index: plain_name(text) for index, text in enumerate(line) if text} for line in header.lines):
        return True
    found = finder.find(texts)
    if finder.lacking(found):
        return False
    if found != header.columns:
        findings.fault(place, f"a table with other columns than in row {header.row} starts here: give both the same")
    return True


def _one_for_each_container(row: Row, findings: Findings) -> list[Row]:
    """A truck that takes two 20 ft containers may have both in one cell, or the second in a column of its own."""
    numbers = split_container_numbers(row["container"])
    if code_of(row["second_container"]):
        numbers = [*filter(None, numbers), *split_container_numbers(row["second_container"])]
    elif len(numbers) == 1:
        return [row]
    if len(numbers) > 1:
        findings.remark(row.place, "names several containers, and counts as a row for each", ", ".join(numbers))
    key = row.header.columns["container"][0]
    row = replace(row, containers=tuple(map(read_container_number, numbers)) if len(numbers) > 1 else ())
    return [replace(row, values=[*row.values[:key], number, *row.values[key + 1 :]]) for number in numbers]


def _swallows_rows(cell: str, separator: str, width: int) -> bool:
    return "\n" in cell and any(line.count(separator) >= max(width - 1, 1) for line in cell.split("\n")[1:])
