"""Which column holds the preferred time, where its name could as well head appointment or slot numbers."""

import re
from dataclasses import replace
from itertools import islice

from baywise.files.cells import Cell, code_of
from baywise.files.columns import APPOINTMENT_LIST, ColumnFinder, plain_name
from baywise.files.findings import Findings, Place
from baywise.files.headers import Header
from baywise.files.settings import TableSettings
from baywise.files.text import refusal
from baywise.files.times.written import is_plainly_a_time
from baywise.wire.validation.fields import quote

_VAGUE_NAMES = {"appointment", "pickup", "slot", "timeslot"}
_ROUND_CLOCK = re.compile(r"(?:[01]?\d|2[0-4])[0-5][05]")  # 0930; running numbers are not all like that


def choose_time_column(header: Header, settings: TableSettings, findings: Findings) -> Header:
    """The header, with another column as the preferred time if one called, say, Slot holds no times."""
    if "preferred" in settings.columns or "preferred" not in header.columns:
        return header
    places = header.columns["preferred"]
    name, cells = header.names[places[0]], _cells(header, "preferred")
    if plain_name(name) not in _VAGUE_NAMES or _mostly_times(cells):
        return header
    place, remedy = Place(header.grid.source, header.row), "name it as appointments.columns.preferred in the settings"
    rest = settings.model_copy(update={"ignored_columns": [*settings.ignored_columns, name]})
    other = replace(
        header, columns=ColumnFinder(APPOINTMENT_LIST, rest.columns, rest.ignored_columns).find(header.names)
    )
    if "preferred" in other.columns or _mostly_times(_cells(other, "date")):
        other = choose_time_column(other, rest, findings)
        if plain_name(name) == "appointment" and "reference" not in other.columns:
            findings.warn(f"{place}: {quote(name)} is read as the reference. If it holds the times, {remedy}.")
            return replace(other, columns={**other.columns, "reference": places})
        return other  # with the warning about columns that are not read
    numbers = [code for code in map(code_of, cells) if code.replace("-", "", 1).isdecimal()]
    if not all(map(_ROUND_CLOCK.fullmatch, numbers)):
        cause = f"{quote(name)} holds numbers such as {numbers[0]}, and no other column has the time"
        raise refusal(str(place), f"{cause}. Whichever column holds the times, {remedy}")
    return header


def _cells(header: Header, column: str) -> list[Cell]:
    """The column's cells that are neither empty nor a repeated header."""
    rows = (cells for _, cells in islice(header.grid.rows(), header.row, None))
    places = header.columns.get(column, [])[:1]
    filled = (row[index] for row in rows for index in places if index < len(row) and code_of(row[index]))
    return [cell for cell in filled if cell != header.names[places[0]]]


def _mostly_times(cells: list[Cell]) -> bool:
    return 2 * sum(map(is_plainly_a_time, cells)) > len(cells)
