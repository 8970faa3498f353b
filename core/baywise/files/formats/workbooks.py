"""The sheets of an xlsx, xls or ods workbook."""

import io
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Protocol
from zipfile import ZipFile

from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from baywise.files.formats.elements import part_names
from baywise.files.formats.extent import stray_cell
from baywise.files.formats.ods import OdsMarks
from baywise.files.formats.sheet import TOO_FAR, Address, Marks, Sheet, cell_name, unknown_marks
from baywise.files.formats.xlsb import XlsbMarks
from baywise.files.formats.xlsx import XlsxMarks
from baywise.files.text import refusal
from baywise.wire.faults import InvalidInputError
from baywise.wire.validation.fields import quote

WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

_ZIPPED: dict[str, Callable[[ZipFile], "_Format"]] = {
    "xl/workbook.xml": XlsxMarks,
    "xl/workbook.bin": XlsbMarks,
    "content.xml": OdsMarks,
}


class _Format(Protocol):
    """What calamine does not tell of a workbook. Any of it may fail where calamine, which is more lenient, does not."""

    read_on_opening: list[str]  # the sheets that calamine reads whether they are wanted or not

    def filled(self, title: str) -> Iterator[Address]: ...

    def marks(self, title: str) -> Marks: ...


def read_workbook(data: bytes, name: str, is_wanted: Callable[[Sheet], bool]) -> list[Sheet]:
    """All its sheets. Only the wanted ones get their cells."""
    own = _format(data)
    checked = own.read_on_opening if own else []
    try:
        for title in checked:
            _refuse_stray(own, name, title)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        listed = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        sheets = [Sheet(each.name, is_visible=each.visible == SheetVisibleEnum.Visible) for each in listed]
        for sheet in filter(is_wanted, sheets):
            if sheet.title not in checked:
                _refuse_stray(own, name, sheet.title)
            sheet.marks, content = _marks(own, sheet.title), book.get_sheet_by_name(sheet.title)
            sheet.rows = content.to_python(skip_empty_area=False)
            sheet.marks.merged += content.merged_cell_ranges or ()
    except PasswordError:
        raise refusal(name, "is protected by a password; save it without one") from None
    except (KeyboardInterrupt, SystemExit, InvalidInputError):
        raise
    except BaseException as error:  # a panic of the reader is no Exception
        if isinstance(error, CalamineError) and "limit" in str(error):
            raise refusal(name, f"a cell {TOO_FAR}") from None
        raise refusal(name, f"cannot be read as a workbook; is it damaged? ({error})") from None
    return sheets


def _format(data: bytes) -> _Format | None:
    with suppress(Exception):
        if not data.startswith(WORKBOOK_MARKS[0]):
            from baywise.files.formats.xls import XlsMarks  # slow to load, and seldom needed

            return XlsMarks(data)
        archive = ZipFile(io.BytesIO(data))
        return next(reader(archive) for part, reader in _ZIPPED.items() if part in part_names(archive))
    return None


def _refuse_stray(own: _Format | None, name: str, title: str) -> None:
    def filled() -> Iterator[Address]:
        with suppress(Exception):  # the cells before any damage still count
            yield from own.filled(title) if own else ()

    if stray := stray_cell(filled()):
        raise refusal(f"{name}, sheet {quote(title)}", f"cell {cell_name(stray)} {TOO_FAR}")


def _marks(own: _Format | None, title: str) -> Marks:
    with suppress(Exception):
        if own:
            return own.marks(title)
    return unknown_marks()
