"""Lists as CSV and xlsx, in which users' text stays text."""

import csv
import io
from datetime import datetime

from baywise.files.cells import visible
from baywise.files.formula_guard import guarded
from baywise.files.lists import Listing, Value

_WIDEST_COLUMN = 60


def to_csv(listing: Listing) -> bytes:
    """UTF-8 with a byte-order mark, without which Excel reads it in a code page."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(listing.columns)
    for row in listing.rows:
        writer.writerow(guarded(_text(value)) if isinstance(value, str) else _text(value) for value in row)
    return text.getvalue().encode("utf-8-sig")


def to_xlsx(listing: Listing) -> bytes:
    from xlsxwriter import Workbook  # slow to load

    data = io.BytesIO()
    with Workbook(data, {"in_memory": True}) as book:
        sheet = book.add_worksheet(listing.title)
        bold, as_text = book.add_format({"bold": True, "bottom": 1}), book.add_format({"num_format": "@"})
        clocks = [book.add_format({"num_format": f"yyyy-mm-dd hh:mm{end}", "align": "left"}) for end in ("", ":ss")]
        for column, name in enumerate(listing.columns):
            sheet.write_string(0, column, name, bold)
            widest = max((len(_text(row[column])) for row in listing.rows), default=0)
            sheet.set_column(column, column, min(max(widest, len(name)) + 4, _WIDEST_COLUMN))
        for number, row in enumerate(listing.rows, 1):
            for column, value in enumerate(row):
                if isinstance(value, int | float):
                    sheet.write_number(number, column, value)
                elif isinstance(value, datetime) and not _occurs_twice(value):
                    sheet.write_datetime(number, column, value.replace(tzinfo=None), clocks[bool(value.second)])
                elif value:
                    sheet.write_string(number, column, _text(value), as_text)
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, len(listing.rows), len(listing.columns) - 1)
        sheet.repeat_rows(0)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
    return data.getvalue()


def _occurs_twice(local: datetime) -> bool:
    return local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()


def _text(value: Value) -> str:
    """A time in the hour that the clocks repeat gets its offset from UTC."""
    if not isinstance(value, datetime):
        return visible(str(value))
    shown = value if _occurs_twice(value) else value.replace(tzinfo=None)
    return shown.isoformat(" ", "seconds" if value.second else "minutes")
