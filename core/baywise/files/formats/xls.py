"""The marks of the sheets of an xls workbook, the binary format of Excel 97 to 2003."""

import io
import struct
from collections.abc import Iterator

import xlrd

from baywise.files.formats.sheet import Address, Marks, cell_name, placeholders
from baywise.wire.spelling import some

_FORMULA, _END_OF_SHEET, _SHEET_ENTRY = 0x0006, 0x000A, 0x0085  # kinds of record
_VALUES = {_FORMULA, 0x00D6, 0x00FD, 0x0203, 0x0204, 0x0205, 0x027E}  # those of one cell
_NUMBERS = 0x00BD  # of several cells in a row
_WORKSHEET = 0


class XlsMarks:
    """Takes a workbook's formatting from xlrd. That does not tell formulas from values, so their records are read."""

    def __init__(self, data: bytes) -> None:
        self._book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, on_demand=True, ragged_rows=True, logfile=io.StringIO()
        )
        self._stream = bytes(self._book.mem[self._book.base :])
        entries = [body for kind, body in self._records(0) if kind == _SHEET_ENTRY and body[5] == _WORKSHEET]
        starts = [int.from_bytes(entry[:4], "little") for entry in entries]
        self._starts = dict(zip(self._book.sheet_names(), starts, strict=False))
        self.read_on_opening = list(self._starts)

    def filled(self, title: str) -> Iterator[Address]:
        for kind, body in self._records(self._starts[title]):
            if kind in _VALUES or kind == _NUMBERS:
                row, first = struct.unpack_from("<HH", body)
                last = int.from_bytes(body[-2:], "little") if kind == _NUMBERS else first
                yield from ((row, column) for column in range(first, last + 1))

    def marks(self, title: str) -> Marks:
        sheet, fonts = self._book.sheet_by_name(title), self._book.font_list
        marks = Marks(
            hidden_rows={row for row, info in sheet.rowinfo_map.items() if info.hidden or not info.height},
            hidden_columns={column for column, info in sheet.colinfo_map.items() if info.hidden},
        )
        for row in range(sheet.nrows):
            for column, cell in enumerate(sheet.row(row)):
                runs = {0: self._book.xf_list[cell.xf_index].font_index}  # fonts, by their first character
                runs.update(sheet.rich_text_runlist_map.get((row, column), ()))
                marks.strike((row, column), [bool(fonts[font].struck_out) for font in runs.values()])
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    marks.errors.add((row, column))
        formulas: dict[Address, bool] = {}
        for kind, body in self._records(self._starts[title]):
            if kind == _FORMULA:
                row, column = struct.unpack_from("<HH", body)
                formulas[row, column] = sheet.cell(row, column).ctype != xlrd.XL_CELL_BOOLEAN and not (
                    sheet.cell_value(row, column)
                )
        if blank := sorted(placeholders(formulas)):  # the format cannot say that a formula has no value
            marks.doubts.append(
                f"the formulas in {some([*map(cell_name, blank)])} are all stored as blank or 0. "
                "If a spreadsheet shows other values, open the file there and save it"
            )
        return marks

    def _records(self, start: int) -> Iterator[tuple[int, bytes]]:
        while start + 4 <= len(self._stream):
            kind, length = struct.unpack_from("<HH", self._stream, start)
            if kind == _END_OF_SHEET:
                return
            yield kind, self._stream[start + 4 : start + 4 + length]
            start += 4 + length
