"""The marks of the sheets of an OpenDocument workbook."""

from collections.abc import Iterable, Iterator
from itertools import product
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from baywise.files.formats.elements import parse, read_part, text_runs
from baywise.files.formats.sheet import MAX_COLUMNS, MAX_ROWS, Address, Marks

_CONTROLS = bytes({*range(32)} - {*b"\t\n\r"})  # XML forbids them, but calamine reads on


class OdsMarks:
    """Looks up a workbook's styles once, and then the marks of any of its sheets."""

    def __init__(self, archive: ZipFile) -> None:
        parts = (read_part(archive, part).translate(None, _CONTROLS) for part in ("styles.xml", "content.xml"))
        shared, self._content = map(parse, parts)
        self._strikes: dict[str | None, bool] = {}  # by style; absent if it does not say
        for style in (*shared.iter("style"), *self._content.iter("style")):
            lines = [line for each in style.iter("text-properties") if (line := each.get("text-line-through-style"))]
            if lines or self._strikes.get(style.get("parent-style-name")):
                self._strikes[style.get("name", "")] = lines != ["none"]
        self._tables = {table.get("name", ""): table for table in self._content.iter("table")}
        self.read_on_opening = list(self._tables)

    def filled(self, title: str) -> Iterator[Address]:
        """Of a repeated cell only the last, so that a value dragged to the sheet's edge counts as one stray."""
        for rows, row in _repeated(self._tables[title].iter("table-row"), "number-rows-repeated", MAX_ROWS):
            for columns, cell in _repeated(row, "number-columns-repeated", MAX_COLUMNS):
                if {"formula", "value-type"} & cell.attrib.keys():
                    yield rows.stop - 1, columns.stop - 1

    def marks(self, title: str) -> Marks:
        marks = Marks()
        column_styles: dict[int, str | None] = {}
        table = self._tables[title]
        for columns, column in _repeated(table.iter("table-column"), "number-columns-repeated", MAX_COLUMNS):
            column_styles |= dict.fromkeys(columns, column.get("default-cell-style-name"))
            if _is_hidden(column):
                marks.hidden_columns.update(columns)
        for rows, row in _repeated(table.iter("table-row"), "number-rows-repeated", MAX_ROWS):
            for columns, cell in _repeated(row, "number-columns-repeated", MAX_COLUMNS):
                if not len(cell) and not {"formula", "value-type", "number-columns-spanned"} & cell.attrib.keys():
                    continue
                if _is_hidden(row):
                    marks.hidden_rows.update(rows)
                for address in product(rows, columns):
                    inherited = row.get("default-cell-style-name") or column_styles.get(address[1])
                    self._mark(marks, address, cell, cell.get("style-name") or inherited)
        return marks

    def _mark(self, marks: Marks, address: Address, cell: Element, style: str | None) -> None:
        def is_struck(path: tuple[Element, ...]) -> bool:
            styles = [style, *(element.get("style-name") for element in path)]
            return next((self._strikes[name] for name in reversed(styles) if name in self._strikes), False)

        marks.strike(address, [is_struck(path) for line in cell.findall("p") for path in text_runs(line)])
        height, width = (int(cell.get(f"number-{side}-spanned", 1)) for side in ("rows", "columns"))
        if height * width > 1:
            marks.merged.append((address, (address[0] + height - 1, address[1] + width - 1)))
        if cell.get("value-type") == "error":
            marks.errors.add(address)
        elif "formula" in cell.attrib and not len(cell) and not any(key.endswith("value") for key in cell.attrib):
            marks.uncalculated.add(address)


def _is_hidden(element: Element) -> bool:
    return element.get("visibility") in ("collapse", "filter")


def _repeated(elements: Iterable[Element], count: str, limit: int) -> Iterator[tuple[range, Element]]:
    """Each element with the rows or columns that it stands for."""
    start = 0
    for element in elements:
        end = min(start + int(element.get(count, 1)), limit)
        yield range(start, end), element
        start = end
