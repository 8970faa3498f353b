"""The sheets of an xlsx, xls or ods workbook."""

import io
from collections.abc import Callable
from zipfile import ZipFile, is_zipfile

from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from baywise.files.formats.ods import OdsMarks
from baywise.files.formats.sheet import Marks, Sheet, cell_name
from baywise.files.formats.xlsx import XlsxMarks
from baywise.files.text import refusal
from baywise.wire.faults import InvalidInputError
from baywise.wire.validation.fields import quote

WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

_MARKS_UNKNOWN = "hidden rows, struck-through rows and failed formulas cannot be told in this file: save it as xlsx"


def read_workbook(data: bytes, name: str, is_wanted: Callable[[Sheet], bool]) -> list[Sheet]:
    """All its sheets. Only the wanted ones get their cells."""
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        listed = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        sheets = [Sheet(each.name, is_visible=each.visible == SheetVisibleEnum.Visible) for each in listed]
        wanted = list(filter(is_wanted, sheets))
        for sheet, marks in zip(wanted, _marks(data, [sheet.title for sheet in wanted]), strict=True):
            try:
                content = book.get_sheet_by_name(sheet.title)
            except CalamineError as error:
                if "limit" not in str(error):
                    raise
                raise _too_far(data, name, sheet.title) from None
            sheet.rows, sheet.marks = content.to_python(skip_empty_area=False), marks
            marks.merged += content.merged_cell_ranges or ()
    except PasswordError:
        raise refusal(name, "is protected by a password; save it without one") from None
    except (KeyboardInterrupt, SystemExit, InvalidInputError):
        raise
    except BaseException as error:  # a panic of the reader is no Exception
        raise refusal(name, f"cannot be read as a workbook; is it damaged? ({error})") from None
    return sheets


def _marks(data: bytes, titles: list[str]) -> list[Marks]:
    try:
        if not data.startswith(WORKBOOK_MARKS[0]):
            from baywise.files.formats.xls import XlsMarks  # slow to load, and seldom needed

            return list(map(XlsMarks(data).marks, titles))
        archive = ZipFile(io.BytesIO(data))
        for part, reader in (("xl/workbook.xml", XlsxMarks), ("content.xml", OdsMarks)):
            if part in archive.namelist():
                return list(map(reader(archive).marks, titles))
    except Exception:  # calamine is more lenient, and may still read the values
        pass
    return [Marks(doubts=[_MARKS_UNKNOWN]) for _ in titles]


def _too_far(data: bytes, name: str, title: str) -> InvalidInputError:
    far = XlsxMarks(ZipFile(io.BytesIO(data))).farthest_cell(title) if is_zipfile(io.BytesIO(data)) else (0, 0)
    cell = f"cell {cell_name(far)}" if any(far) else "a cell"
    cause = f"{cell} lies so far out that the sheet is too large to read: delete what stands outside the table"
    return refusal(f"{name}, sheet {quote(title)}", cause)
