"""A text file, a workbook or a web page as rows of cells. Its content tells which it is, not its name."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from baywise.files.cells import Cell
from baywise.files.code_pages import decode_any
from baywise.files.findings import Findings
from baywise.files.formats.sheet import Marks, Sheet, StrayCellError
from baywise.files.formats.web_page import declared_encoding, read_web_page, unpacked
from baywise.files.formats.workbooks import WORKBOOK_MARKS, read_workbook
from baywise.files.formats.xml_spreadsheet import NAMESPACE, read_xml_spreadsheet
from baywise.files.settings import TableSettings
from baywise.files.text import decode, file_name, marked_encoding, read_bytes, refusal
from baywise.wire.validation.fields import quote

_SEPARATORS = ",;\t|"
_SEPARATOR_LINE = re.compile(r'\s*"?sep ?=(\\t| ?[^\n" ]| )"?[,;\t| ]*\n', re.I)
_MARKUP = re.compile(r"\s*<[?!a-z][^\n]*|.{0,500}?<table[\s>]", re.I | re.S)
_STRAY_NULS = 20  # more of them, and it is no text
_NO_TABLE = "is not CSV, TSV or xlsx, nor a web page with a table; save it as one of these"


@dataclass(frozen=True)
class Grid:
    """A sheet of a workbook or a web page, or a text file as cut at one separator."""

    source: str
    content: str | list[list[Cell]]
    sheet: str = ""
    separator: str = ""
    marks: Marks = field(default_factory=Marks)

    def rows(self) -> Iterator[tuple[int, list[Cell]]]:
        """Each with the number that a spreadsheet shows for it."""
        if not isinstance(self.content, str):
            yield from enumerate(self.content, 1)
            return
        number, text = 0, io.StringIO(self.content)
        try:
            lines = csv.reader(text, delimiter=self.separator, skipinitialspace=self.separator != " ")
            for number, cells in enumerate(lines, 1):
                yield number, list(cells)
        except csv.Error:
            raise refusal(f"{self.source}, row {number + 1}", "a cell has no end: is a quote left open?") from None


def read_grids(
    path: str | Path, settings: TableSettings, section: str, time_zone: str, findings: Findings
) -> list[Grid]:
    """The ways to read a file as a table: a grid for each sheet, or one for each separator that text could have."""
    name, data = file_name(path), read_bytes(path)
    if data.startswith(WORKBOOK_MARKS):
        return _sheet_grids(read_workbook(data, name, partial(_is_wanted, settings)), name, settings, section)
    text = _decoded(unpacked(data), name, settings, section, time_zone, findings)
    if not text.strip():
        raise refusal(name, "is empty")
    if text.count("\0") > _STRAY_NULS or text.lstrip().lower().startswith(("%pdf", "{", "[{")):
        raise refusal(name, _NO_TABLE)
    if _MARKUP.match(text):
        try:
            if NAMESPACE in text[:4096] and re.search(r"<(?:\w+:)?Workbook\b", text[:4096]) and "<html" not in text:
                return _sheet_grids(read_xml_spreadsheet(text), name, settings, section)
            page = read_web_page(text)
            if page is not None and "<frameset" not in text.lower():
                return [_sheet_grid(page, name)]
        except StrayCellError as error:
            raise refusal(name, str(error)) from None
        except (ValueError, SyntaxError, AssertionError) as error:  # the last is how html.parser gives up
            raise refusal(name, f"cannot be read as a workbook; is it damaged? ({error})") from None
        if re.match(r"\s*<(?:\?xml|html|!doctype|table)", text, re.I):
            raise refusal(name, _NO_TABLE)
    separators = _SEPARATORS
    if line := _SEPARATOR_LINE.match(text):  # a spreadsheet does not show this line
        text, separators = text[line.end() :], line[1].replace("\\t", "\t")[-1] + separators
    return [Grid(name, _without_equals_signs(text, each), separator=each) for each in dict.fromkeys(separators)]


def _decoded(data: bytes, name: str, settings: TableSettings, section: str, time_zone: str, findings: Findings) -> str:
    if settings.encoding:
        return decode(data, marked_encoding(data) or settings.encoding, name, f"correct {section}.encoding")
    remedy = f"set {section}.encoding in the settings"
    text, warnings = decode_any(data, name, remedy, time_zone)
    if warnings and (declared := declared_encoding(data)) and not declared.lower().startswith("utf"):
        with suppress(LookupError):
            return decode(data, declared, name, remedy)
    findings.warn(*warnings)
    return text


def _without_equals_signs(text: str, separator: str) -> str:
    """Turns each cell such as ="Heron, Ltd" into a quoted one. Quoted cells are matched too, to pass over them."""
    if '="' not in text:
        return text
    sign = re.escape(separator)
    return re.sub(rf'(?:^|(?<={sign}))( *)=?("[^"]*(?:""[^"]*)*")(?= *(?:{sign}|$))', r"\1\2", text, flags=re.M)


def _is_wanted(settings: TableSettings, sheet: Sheet) -> bool:
    return sheet.title.strip().lower() in map(str.lower, settings.sheets) if settings.sheets else sheet.is_visible


def _sheet_grids(sheets: list[Sheet], name: str, settings: TableSettings, section: str) -> list[Grid]:
    for title in settings.sheets:
        if title.lower() not in (sheet.title.strip().lower() for sheet in sheets):
            present = ", ".join(quote(sheet.title) for sheet in sheets)
            raise refusal(name, f"has no sheet {quote(title)}, which {section}.sheets names; it has {present}")
    return [
        _sheet_grid(sheet, f"{name}, sheet {quote(sheet.title)}" if len(sheets) > 1 else name)
        for sheet in sheets
        if _is_wanted(settings, sheet)
    ]


def _sheet_grid(sheet: Sheet, source: str) -> Grid:
    sheet.fill_merged()
    return Grid(source, sheet.rows, sheet.title, marks=sheet.marks)
