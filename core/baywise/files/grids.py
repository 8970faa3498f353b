"""A CSV, TSV or spreadsheet file as rows of cells. Its content tells which it is, not its name."""

import csv
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from python_calamine import CalamineSheet, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from baywise.files.cells import Cell
from baywise.files.code_pages import decode_any
from baywise.files.findings import Findings
from baywise.files.settings import TableSettings
from baywise.files.text import MAX_FILE_BYTES, decode, file_name, marked_encoding, read_bytes, refusal
from baywise.wire.spelling import some
from baywise.wire.validation.fields import quote

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_ERROR_CELL = re.compile(rb'<c r="([A-Z]+[0-9]+)"[^<>]* t="e"')
_SEPARATORS = ",;\t|"
_STRAY_NULS = 20  # more of them, and it is no text


@dataclass(frozen=True)
class Grid:
    """A sheet of a workbook, or a text file as cut at one separator."""

    source: str
    content: str | list[list[Cell]]
    sheet: str = ""
    separator: str = ""

    def rows(self) -> Iterator[tuple[int, list[Cell]]]:
        """Each with the number that a spreadsheet shows for it."""
        if not isinstance(self.content, str):
            yield from enumerate(self.content, 1)
            return
        number = 0
        try:
            lines = csv.reader(io.StringIO(self.content), delimiter=self.separator, skipinitialspace=True)
            for number, cells in enumerate(lines, 1):
                yield number, list(cells)
        except csv.Error:
            raise refusal(f"{self.source}, row {number + 1}", "a cell has no end: is a quote left open?") from None


def read_grids(
    path: str | Path, settings: TableSettings, section: str, time_zone: str, findings: Findings
) -> list[Grid]:
    """The ways to read a file as a table: a grid for each sheet, or one for each separator that text could have."""
    name, data = file_name(path), read_bytes(path)
    if data.startswith(_WORKBOOK_MARKS):
        grids = _read_workbook(data, name, settings.sheets, section)
        if failed := _failed_formulas(data):
            findings.warn(f"{name}: cells that show an error such as #N/A count as empty: {some(failed)}.")
        return grids
    remedy = f"set {section}.encoding in the settings"
    if settings.encoding:
        text = decode(data, marked_encoding(data) or settings.encoding, name, f"correct {section}.encoding")
    else:
        text, warnings = decode_any(data, name, remedy, time_zone)
        findings.warn(*warnings)
    if not text.strip():
        raise refusal(name, "is empty")
    if text.count("\0") > _STRAY_NULS or text.lstrip().lower().startswith(
        ("<?xml", "<html", "<!doctype", "<table", "%pdf", "{", "[{")
    ):
        raise refusal(name, "is not CSV, TSV or xlsx; save it as one of these")
    return [Grid(name, text, separator=separator) for separator in _SEPARATORS]


def _read_workbook(data: bytes, name: str, wanted: list[str], section: str) -> list[Grid]:
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = {sheet.name: sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet}
        visible = [title for title, sheet in sheets.items() if sheet.visible == SheetVisibleEnum.Visible]
        chosen = [title for title in sheets if title.strip().lower() in map(str.lower, wanted)] if wanted else visible
        contents = {title: _cells(book.get_sheet_by_name(title)) for title in chosen}
    except PasswordError:
        raise refusal(name, "is protected by a password; save it without one") from None
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic of the reader is no Exception
        raise refusal(name, f"cannot be read as a workbook; is it damaged? ({error})") from None
    for title in wanted:
        if title.lower() not in (own.strip().lower() for own in chosen):
            cause = f"has no sheet {quote(title)}, which {section}.sheets names; it has {', '.join(map(quote, sheets))}"
            raise refusal(name, cause)
    return [
        Grid(f"{name}, sheet {quote(title)}" if len(sheets) > 1 else name, cells, title)
        for title, cells in contents.items()
    ]


def _failed_formulas(data: bytes) -> list[str]:
    """The cells of an xlsx file that hold an error, which calamine does not tell from empty ones."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            sheets = [archive.open(part) for part in archive.namelist() if part.startswith("xl/worksheets/sheet")]
            return [cell.decode() for sheet in sheets for cell in _ERROR_CELL.findall(sheet.read(MAX_FILE_BYTES))]
    except (zipfile.BadZipFile, zlib.error):  # an xls file, or damage in a sheet that was not asked for
        return []


def _cells(sheet: CalamineSheet) -> list[list[Cell]]:
    """A cell that is merged downwards, such as a block's name, counts for each of its rows."""
    rows = sheet.to_python(skip_empty_area=False)
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for row in rows[top + 1 : bottom + 1]:
            if left < len(row):
                row[left] = rows[top][left]
    return rows
