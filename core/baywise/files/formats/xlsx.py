"""The marks of an xlsx workbook's sheets."""

import posixpath
import re
from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import NamedTuple
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from baywise.files.formats.elements import is_true, parse, part_names, read_part
from baywise.files.formats.sheet import MAX_COLUMNS, Address, Marks, placeholders
from baywise.wire.spelling import some
from baywise.wire.validation.fields import quote

_MAY_HAVE_MARKS = re.compile(rb"""hidden=["'][1t]| ht=["']0|[<:]f[ >/]| t=["']e["']""")
_TAG = re.compile(
    rb"""<(?:\w+:)?(c|v|is|row)(?=[\s/>])(?:[^<>]*?\sr\s*=\s*["']([A-Za-z]*)(\d*))?"""
)  # with its address
_LONGEST_TAG = 4096


class _Struck(NamedTuple):
    """What strikes text through, each by its index."""

    styles: set[str]
    rules: set[str]
    strings: dict[str, Element]  # all shared ones, if any has a struck run


class XlsxMarks:
    """Looks up a workbook's styles once, and then the marks of any of its sheets."""

    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        book, targets = parse(read_part(archive, "xl/workbook.xml")), linked_parts(archive, "workbook.xml")
        self._parts = {sheet.get("name"): targets.get(sheet.get("id"), "") for sheet in book.iter("sheet")}
        self._awaits_calculation = any(is_true(each.get("fullCalcOnLoad")) for each in book.iter("calcPr"))
        self.read_on_opening: list[str] = []

    @cached_property
    def _struck(self) -> _Struck:
        """Read only for the marks, so that a fault in these parts does not keep `filled` from finding a stray cell."""
        styles = parse(read_part(self._archive, "xl/styles.xml"))
        fonts = {str(index) for index, font in enumerate(styles.findall("fonts/font")) if _strikes(font)}
        strings = read_part(self._archive, "xl/sharedStrings.xml")
        return _Struck(
            {str(i) for i, xf in enumerate(styles.findall("cellXfs/xf")) if xf.get("fontId") in fonts},
            {str(i) for i, dxf in enumerate(styles.findall("dxfs/dxf")) if _strikes(dxf)},
            {str(i): text for i, text in enumerate(parse(strings))} if b"strike" in strings else {},
        )

    def marks(self, title: str) -> Marks:
        part = self._parts.get(title, "")
        marks, data = Marks(doubts=list(self._notes(part))), read_part(self._archive, part)
        may_strike = self._struck.styles or self._struck.strings or b"strike" in data
        if not (may_strike or self._struck.rules or _MAY_HAVE_MARKS.search(data)):
            return marks  # most sheets have none, and parsing is slow
        sheet, formulas = parse(data), {}
        for column in sheet.iter("col"):
            if is_true(column.get("hidden")):
                last = min(int(column.get("max", 0)), MAX_COLUMNS)
                marks.hidden_columns.update(range(int(column.get("min", 1)) - 1, last))
        for address, row, cell in _cells(sheet):
            if is_true(row.get("hidden")) or float(row.get("ht", 1)) == 0:
                marks.hidden_rows.add(address[0])
            if may_strike:
                marks.strike(address, self._struck_runs(cell))
            value, kind = cell.findtext("v"), cell.get("t")
            if kind == "e":
                marks.errors.add(address)
            if cell.find("f") is not None and cell.find("is") is None:
                formulas[address] = kind != "b" and value in (None, "", "0")
                if value is None or (not value and kind != "str"):
                    marks.uncalculated.add(address)
        if self._awaits_calculation:
            marks.uncalculated |= placeholders(formulas)
        for area in sheet.iter("conditionalFormatting"):
            if any(rule.get("dxfId") in self._struck.rules for rule in area):
                marks.doubts.append(f"a rule strikes through some of {area.get('sqref')}, which is read all the same")
        return marks

    def filled(self, title: str) -> Iterator[Address]:
        """Only looks for tags: a tree is slow to build, and an XML parser stops at faults that calamine passes over."""
        row = column = 0
        address, rest = (0, 0), b""
        with self._archive.open(part_names(self._archive)[self._parts[title].lower()]) as part:
            while chunk := part.read(2**20):
                whole, start, last = (rest + chunk).rpartition(b"<")
                rest = start + last[:_LONGEST_TAG]
                for tag, letters, number in _TAG.findall(whole):
                    if tag == b"c":
                        column = _column_number(letters.decode().upper()) or column + 1
                        address = (int(number or row) - 1, column - 1)
                    elif tag == b"row":
                        row, column = int(number or row + 1), 0
                    else:
                        yield address

    def _notes(self, part: str) -> Iterator[str]:
        """A planner may record a hold in a note on a cell."""
        folder, name = posixpath.split(part)
        for link in parse(read_part(self._archive, f"{folder}/_rels/{name}.rels")):
            if link.get("Type", "").endswith("/comments"):
                path = posixpath.normpath(posixpath.join("/", folder, link.get("Target", "")))[1:]
                notes = parse(read_part(self._archive, path)).iter("comment")
                shown = [f"{note.get('ref')} ({quote(' '.join(''.join(note.itertext()).split()))})" for note in notes]
                yield f"notes on cells are not read: {some(shown)}"

    def _struck_runs(self, cell: Element) -> list[bool]:
        """A run of text without a font of its own has the cell's."""
        by_style = cell.get("s") in self._struck.styles
        text = self._struck.strings.get(cell.findtext("v", "")) if cell.get("t") == "s" else cell.find("is")
        runs = [] if text is None else [run for run in text.findall("r") if run.findtext("t", "").strip()]
        return [by_style if run.find("rPr") is None else _strikes(run) for run in runs] or [by_style]


def linked_parts(archive: ZipFile, book: str) -> dict[str | None, str]:
    """The paths of a workbook's parts, by the ids of its links to them."""
    links = parse(read_part(archive, f"xl/_rels/{book}.rels"))
    return {link.get("Id"): posixpath.join("/xl", link.get("Target", ""))[1:] for link in links}


def _strikes(element: Element) -> bool:
    return any(is_true(strike.get("val", "1")) for strike in element.iter("strike"))


@lru_cache(maxsize=1024)
def _column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(letters[::-1]))


def _cells(sheet: Element) -> Iterator[tuple[Address, Element, Element]]:
    """Each with its row. A row or a cell that gives no address follows the one before."""
    number = 0
    for row in sheet.iterfind("sheetData/row"):
        number, column = int(row.get("r", number + 1)), 0
        for cell in row.iterfind("c"):
            letters = cell.get("r", "").rstrip("0123456789").upper()
            column = _column_number(letters) or column + 1
            yield (number - 1, column - 1), row, cell
