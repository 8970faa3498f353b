"""Where the cells of an xlsb workbook's sheets are. Its marks are not read."""

import struct
from collections.abc import Iterator
from zipfile import ZipFile

from baywise.files.formats.elements import read_part
from baywise.files.formats.sheet import Address, Marks, unknown_marks
from baywise.files.formats.xlsx import linked_parts

_ROW, _VALUES, _SHEET_ENTRY = 0, range(2, 12), 156  # kinds of record


class XlsbMarks:
    def __init__(self, archive: ZipFile) -> None:
        self._archive, self._parts = archive, {}
        targets = linked_parts(archive, "workbook.bin")
        for kind, body in _records(read_part(archive, "xl/workbook.bin")):
            if kind == _SHEET_ENTRY:
                link, rest = _text(body[8:])
                self._parts[_text(rest)[0]] = targets.get(link, "")
        self.read_on_opening: list[str] = []

    def marks(self, title: str) -> Marks:
        return unknown_marks()

    def filled(self, title: str) -> Iterator[Address]:
        row = 0
        for kind, body in _records(read_part(self._archive, self._parts[title])):
            if kind == _ROW:
                (row,) = struct.unpack_from("<I", body)
            elif kind in _VALUES:
                yield row, struct.unpack_from("<I", body)[0]


def _records(data: bytes) -> Iterator[tuple[int, bytes]]:
    end = 0
    while end < len(data):
        kind, start = _number(data, end)
        length, start = _number(data, start)
        end = start + length
        yield kind, data[start:end]


def _number(data: bytes, start: int) -> tuple[int, int]:
    """With where it ends. Each of up to four bytes gives seven bits, and says whether another follows."""
    number = 0
    for place in range(4):
        number |= (data[start + place] & 0x7F) << 7 * place
        if data[start + place] < 0x80:
            break
    return number, start + place + 1


def _text(data: bytes) -> tuple[str, bytes]:
    """With what follows it."""
    end = 4 + 2 * max(int.from_bytes(data[:4], "little", signed=True), 0)
    return data[4:end].decode("utf-16-le"), data[end:]
