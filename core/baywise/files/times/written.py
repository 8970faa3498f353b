"""Parses one cell into every date and time that it could mean.

A spreadsheet's own date is taken as it is, and a number as a count of days, a Unix time or digits without separators.
Text is matched against the usual forms of a slot, a time of day and a date. The result keeps a date for each order of
day, month and year that fits; `requests` chooses among them.
"""

import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime, time, timedelta, timezone
from functools import lru_cache

from baywise.files.cells import Cell, code_of, text_of
from baywise.wire import limits
from baywise.wire.validation.fields import quote

DATE_ORDERS = ("day-month-year", "month-day-year", "year-month-day")
DAY = timedelta(days=1)

_MONTHS = "JANUARY FEBRUARY MARCH APRIL MAY JUNE JULY AUGUST SEPTEMBER OCTOBER NOVEMBER DECEMBER"
_MONTH_NUMBERS = {name[:end]: number for number, name in enumerate(_MONTHS.split(), 1) for end in (3, 4, 9)}
_FILLERS = re.compile(
    r"\b(?:MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*\b\.?|\(.\)|\b(?:AT|OF|UHR|HRS)\b|(?<=\d)(?:ST|ND|RD|TH)\b"
)
_HALF = r"(?: ?(?P<half>[AP])\.? ?M\b\.?)"
_ZONE = r"(?: ?(?P<zone>(?!AM|PM)[A-Z]{1,5})? ?(?P<offset>[+-]\d\d?(?::?\d\d)?)?)"
_SECONDS = r"(?:[:.](?P<second>\d\d(?:[.,]\d+)?))?"
_CLOCKS = tuple(
    re.compile(rf"(?P<date>|.*?(?:[ ,_]|\dT))(?P<hour>{hour}){rest}{_ZONE}")
    for hour, rest in (
        (r"\d\d?", rf":(?P<minute>\d\d){_SECONDS}{_HALF}?"),
        (r"\d\d?", rf"(?:\.(?P<minute>\d\d))?{_HALF}"),
        (r"\d\d?", r"H(?P<minute>\d\d)?"),
        (r"\d\d?", rf"\.(?P<minute>\d\d){_SECONDS}"),
        (r"\d\d?", r"(?P<minute>\d\d)(?P<second>\d\d)?"),
    )
)
_SLOT = re.compile(r"(?P<start>.*?[^ ])(?P<sign> ?(?:-|~|TO) ?)(?P<end>\d[\d:.H]*(?: ?[AP]\.? ?M\.?)?)")
_HALF_AT_END = re.compile(r"M\.?$")
_WESTERN_OFFSET = re.compile(r"(?:0\d|1[0-2])(?::?[03]0)?")
# Forms that are always an offset and never a slot: after a T, after seconds, or like 13:00 -0500.
_OFFSET_FORM = re.compile(r".*(?:\dT\d[\d:.,]* ?-[\d:]+|:\d\d:\d\d(?:[.,]\d+)? ?-[\d:]+|:\d\d -\d{4})")
_RUNNING_NUMBER = re.compile(r"\d{1,11}|(?!\d{2,3}[05]-\d{2,3}[05]$)\d+-\d+")  # 2027-0012, but not 0900-1000
_OFFSETS = (timedelta(hours=-12), timedelta(hours=14))  # the world's least and greatest
_SERIAL_ZERO = datetime(1899, 12, 30)  # noqa: DTZ001 (spreadsheets count days of wall-clock time)


@dataclass(frozen=True)
class WrittenTime:
    dates: dict[str, date] = field(default_factory=dict)  # by the date orders that can read it; none if it has no date
    clock: timedelta | None = None  # since midnight
    offset: timedelta | None = None  # from UTC
    zone_name: str = ""  # such as CEST
    maybe_midnight: bool = False  # a spreadsheet does not tell a date from its midnight
    slot_end: timedelta | None = None  # of 09:00-10:00
    maybe_offset: timedelta | None = None  # the slot's end, if it could also be an offset from UTC


def read_written_time(cell: Cell, year: int | None = None) -> WrittenTime:
    """`year` completes a date that has none. Raises ValueError with the cause."""
    written = _read(cell, year)
    if written is None or (not written.dates and written.clock is None):
        raise ValueError(f"{quote(text_of(cell))} is no date or time; write it like 2027-01-11 13:00")
    if written.dates and not any(map(_in_range, written.dates.values())):
        raise ValueError(f"{quote(text_of(cell))} is not in the years {limits.FIRST_YEAR} to {limits.LAST_YEAR}")
    return written


def is_plainly_a_time(cell: Cell) -> bool:
    """It has a time of day, and could not as well be a count or a running number."""
    written = _read(cell, limits.LAST_YEAR)  # any year will do
    return written is not None and written.clock is not None and not _RUNNING_NUMBER.fullmatch(code_of(cell))


def _in_range(day: date) -> bool:
    return limits.FIRST_YEAR <= day.year <= limits.LAST_YEAR


@lru_cache(maxsize=4096, typed=True)
def _read(cell: Cell, year: int | None) -> WrittenTime | None:
    if isinstance(cell, datetime):
        return _of_datetime(cell)
    if isinstance(cell, date):
        return WrittenTime(dict.fromkeys(DATE_ORDERS, cell), maybe_midnight=True)
    if isinstance(cell, time):
        return WrittenTime(clock=_since_midnight(cell))
    if isinstance(cell, timedelta):
        return WrittenTime(clock=cell) if timedelta(0) <= cell <= DAY else None
    text = code_of(cell)
    if len(text) > 80:
        return None
    if re.fullmatch(r"[0-9]+(?:[.,][0-9]+)?", text) and (number := _of_number(text, isinstance(cell, float))):
        return number
    text = re.sub(r"[年月]|[년월] ?", "-", re.sub(r"[時时]", ":", text))
    text = " ".join(_FILLERS.sub(" ", re.sub(r"[日일分]", " ", text)).split())
    slot = None if _dates(text, None) else _of_slot(text, year)
    if slot is None or (slot.maybe_offset is not None and _OFFSET_FORM.fullmatch(text)):
        return _of_text(text, year)
    return slot


def _of_slot(text: str, year: int | None) -> WrittenTime | None:
    if not (match := _SLOT.fullmatch(text)):
        return None
    first, last = match["start"], match["end"]
    start, end = _of_text(first, year), _of_text(f"{last}:00" if len(last) <= 2 and last.isdecimal() else last, None)
    if start is None or end is None or start.clock is None or end.clock is None:
        return None
    if start.offset is not None or start.zone_name:  # 13:00 GMT-05:00
        return None
    begins, length = start.clock, (end.clock - start.clock) % DAY
    if _HALF_AT_END.search(last) and not _HALF_AT_END.search(first):  # 1:00-2:00 PM borrows its half of the day
        length %= DAY / 2
        begins = (end.clock - length) % DAY
    elif not _HALF_AT_END.search(last) and length > DAY / 2 and end.clock < begins:  # 11:00-1:00 ends at 13:00
        length -= DAY / 2
    is_like_offset = match["sign"].endswith("-") and _WESTERN_OFFSET.fullmatch(last)
    offset = _offset(f"-{last}") if is_like_offset else None
    return replace(start, clock=begins, slot_end=begins + length, maybe_offset=offset)


def _since_midnight(clock: time) -> timedelta:
    """To the nearest second: spreadsheets keep times as fractions of a day."""
    return timedelta(hours=clock.hour, minutes=clock.minute, seconds=clock.second + round(clock.microsecond / 10**6))


def _of_datetime(moment: datetime) -> WrittenTime:
    return WrittenTime(dict.fromkeys(DATE_ORDERS, moment.date()), _since_midnight(moment.time()), moment.utcoffset())


def _of_number(text: str, is_numeric_cell: bool) -> WrittenTime | None:
    """A spreadsheet's count of days, a Unix time, or a date and time without separators."""
    number = float(text.replace(",", "."))
    if 0 < number < 1 and (is_numeric_cell or len(text) != len("0.30")):
        return WrittenTime(clock=_of_day_fraction(number, text))
    if 25_569 <= number < 80_000 and not text.startswith("0"):  # from 1970
        day = (_SERIAL_ZERO + DAY * int(number)).date()
        clock = _of_day_fraction(number % 1, text) if number % 1 else None
        return WrittenTime(dict.fromkeys(DATE_ORDERS, day), clock, maybe_midnight=clock is None)
    if is_numeric_cell and 1 <= number < 24 and number % 1:  # 9.5 and 9.30 would look alike
        return WrittenTime()
    if text.isdecimal() and len(text) in (10, 13) and text[0] in "12":
        return _of_datetime(datetime.fromtimestamp(int(text[:10]), UTC))
    if text.isdecimal() and len(text) in (12, 14):
        return _of_text(f"{text[:8]} {text[8:]}", None)
    return None


def _of_day_fraction(fraction: float, text: str) -> timedelta:
    """A number cut to a few decimals means the nearest minute."""
    seconds = fraction * DAY.total_seconds()
    step = 60 if len(text.replace(",", ".").partition(".")[2]) < 6 else 1
    return timedelta(seconds=round(seconds / step) * step)


def _of_text(text: str, year: int | None) -> WrittenTime | None:
    if dates := _dates(text, None):
        return WrittenTime(dates)
    for pattern in _CLOCKS:
        match = pattern.fullmatch(text)
        if not match or (clock := _clock(match.groupdict())) is None:
            continue
        date_text = re.sub(r"(?<=\d)T$", "", match["date"]).strip(" ,_-")
        dates = _dates(date_text, year)
        offset, zone = _offset(match["offset"]), match["zone"] or ""
        if (dates or not date_text) and _OFFSETS[0] <= (offset or timedelta(0)) <= _OFFSETS[1]:
            if offset is None and zone in ("Z", "UTC"):
                offset = timedelta(0)
            return WrittenTime(dates, clock, offset, "" if offset is not None else zone)
    return None


def _clock(parts: dict[str, str | None]) -> timedelta | None:
    hour, minute = int(parts["hour"] or 0), int(parts["minute"] or 0)
    second = float((parts.get("second") or "0").replace(",", "."))
    if half := parts.get("half"):
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + (12 if half == "P" else 0)
    clock = timedelta(hours=hour, minutes=minute, seconds=round(second))
    return clock if minute < 60 and second < 60 and clock <= DAY else None


def _offset(text: str | None) -> timedelta | None:
    if not text:
        return None
    digits = text[1:].replace(":", "")
    hours, minutes = (digits, "0") if len(digits) <= 2 else (digits[:-2], digits[-2:])
    return timedelta(hours=int(hours), minutes=int(minutes)) * (-1 if text[0] == "-" else 1)


def _dates(text: str, year: int | None) -> dict[str, date]:
    if re.fullmatch(r"\d{8}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    parts = re.findall(r"[0-9]+|[A-Z]+", text) if re.fullmatch(r"[0-9A-Z ,./-]+", text) else []
    if len(parts) == 2 and year:
        parts.append(str(year))
    if len(parts) != 3:
        return {}
    first, second, third = parts
    if len(first) == 4 and first.isdecimal():
        readings = [(first, second, third)] * 3
    elif first in _MONTH_NUMBERS:
        readings = [(third, first, second)] * 3
    elif second in _MONTH_NUMBERS:
        readings = [(third, second, first)] * 2 + [
            (first, second, third) if len(third) <= 2 else (third, second, first)
        ]
    else:
        readings = [(third, second, first), (third, first, second), (first, second, third)]
    dates = {}
    for order, (years, month, day) in zip(DATE_ORDERS, readings, strict=True):
        if len(years) in (2, 4) and len(day) <= 2 and len(month.lstrip(_MONTHS)) <= 2:
            with suppress(ValueError):
                full_year = int(years) + (2000 if len(years) == 2 else 0)
                dates[order] = date(full_year, _MONTH_NUMBERS.get(month) or int(month), int(day))
    return dates


def time_near(cell: Cell, day: datetime) -> datetime:
    """A date with a time, in UTC. Of the orders that its date may be in, the one nearest a local `day` is taken."""
    written = read_written_time(cell, day.year)
    if not written.dates or (written.clock is None and not written.maybe_midnight):
        raise ValueError(f"{quote(text_of(cell))} is not a date with a time")
    date = min(written.dates.values(), key=lambda each: abs(each - day.date()))
    offset = written.maybe_offset if written.offset is None else written.offset
    midnight = datetime(date.year, date.month, date.day, tzinfo=day.tzinfo if offset is None else timezone(offset))
    return (midnight + written.clock if written.clock else midnight).astimezone(UTC)
