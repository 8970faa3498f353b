"""What it means for a table that rows are hidden or struck through, or that formulas have no value."""

from baywise.files.columns import TableKind
from baywise.files.findings import Findings, Place
from baywise.files.formats.sheet import Address, cell_name
from baywise.files.headers import Header
from baywise.files.settings import TableSettings
from baywise.wire.spelling import some
from baywise.wire.validation.fields import quote


def uncalculated(cells: list[Address]) -> str:
    """The cause of a fault."""
    names = some(list(map(cell_name, cells)))
    return f"the file stores no value for the formulas in {names}: open it in a spreadsheet and save it"


def check_cells(header: Header, findings: Findings) -> None:
    """Record what the marks say about the columns that are read."""
    source, marks = header.grid.source, header.grid.marks
    read = {index for places in header.columns.values() for index in places}
    top = header.row - len(header.lines)
    if cells := [(row, at) for row, at in marks.uncalculated if row >= top and (at in read or row < header.row)]:
        findings.fault(source, uncalculated(sorted(cells)))
    if marks.errors:
        names = some(list(map(cell_name, sorted(marks.errors))))
        findings.warn(f"{source}: cells that show an error such as #N/A count as empty: {names}.")
    if hidden := [quote(header.names[index]) for index in sorted(read & marks.hidden_columns)]:
        findings.warn(f"{source}: these columns are hidden, but read like any other: {some(hidden)}.")
    findings.warn(*(f"{source}: {doubt}." for doubt in marks.doubts))


def is_kept(place: Place, header: Header, kind: TableKind, settings: TableSettings, findings: Findings) -> bool:
    """Whether to read a row. It counts as struck through if its container is."""
    marks, row, setting = header.grid.marks, place.row - 1, f"{kind.section}.skip_rows"
    if not (marks.hidden_rows or marks.struck or marks.partly_struck):
        return True
    is_struck = (row, header.columns["container"][0]) in marks.struck
    ways = [way for way, holds in (("hidden", row in marks.hidden_rows), ("struck-through", is_struck)) if holds]
    if any(way in settings.skip_rows for way in ways):
        findings.remark(place, f"skipped, as {setting} says", ", ".join(ways))
        return False
    if ways:
        remedy = f'To skip such rows, set {setting} = ["hidden", "struck-through"]'
        findings.remark(place, f"hidden, filtered out or struck through, but read. {remedy}", ", ".join(ways))
    if not is_struck:
        for index in sorted(index for places in header.columns.values() for index in places):
            if (row, index) in marks.struck or (row, index) in marks.partly_struck:
                findings.remark(place, f"{quote(header.names[index])} has text that is struck through, but read")
    return True
