"""Single cells as people and spreadsheets write them. Each reader raises ValueError with the cause."""

import re
import unicodedata
from datetime import date, datetime, time, timedelta
from functools import lru_cache

from stdnum.iso6346 import calc_check_digit

from baywise.files.formula_guard import unguarded
from baywise.wire.validation.fields import quote

Cell = str | bool | int | float | date | datetime | time | timedelta

_INVISIBLE = re.compile(
    "\x1b\\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f-\x9f\xad\u200b\u200e\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff]"
)
_BREAKS = re.compile("[\t-\r\u2028\u2029]+")
_KEPT_AS_TEXT = re.compile(r'="(.*)"')  # how a CSV file stops a spreadsheet from dropping zeros
_DASHES = str.maketrans(dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-"))
_NOTHING = {"", "-", "--", "n/a", "na", "n.a.", "null", "(null)", "none", "nil", "nan", "nat", "\\n"}
_YES = {"yes", "y", "true", "t", "1", "x", "on", "✓", "✔", "ja", "oui", "si", "sí", "sim", "wahr", "vrai", "verdadero"}
_NO = {"no", "n", "false", "f", "0", "off", "nein", "non", "nee", "não", "falsch", "faux", "falso", "onwaar"}
_CLEARED = re.compile(
    r"(?:hold )?(?:released|cleared|lifted|removed)|clear|inactive|0[.,]0+|☐|no holds?"
    r"|not (?:held|on hold|required)|no[nt][ -]?(?:haz\w*|dg)|in gauge"
)
_CONTAINER_NUMBER = re.compile(r"[A-Z]{4}[0-9]{6,7}")
_NUMBER_START = re.compile(r"(?<![A-Z])[A-Z]{3}[UJZABDEK][ .-]?\d{3}")
_DIGIT_GAPS = re.compile(r"(?<=[A-Z])[ .-](?=\d)|(?<=\d{3})(?:[ .-](?=\d{3,4}\b)| ?[ /-] ?(?=\d\b))")
_FEET = re.compile(r"(10|20|30|40|48|53)\D*|(45)(?:'.*|FT.*|FEET|HC|HQ|PW)?|[A-Z]{2,}[-/]?(10|20|30|40|45|48|53)\D*")
_ISO_TYPE = re.compile(r"([1-49BCGHLMN])(?:[0-9][A-Z0-9]{2}|[C-FL-P][A-Z][0-9]|(?<=[0-9])[C-FL-P][A-Z]{2})")
_ISO_LENGTHS = dict(zip("12349BCGHLMN", (10, 20, 30, 40, 45, 24, 24, 41, 43, 45, 48, 49), strict=True))
_HOURS_MINUTES = re.compile(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d))?")
_WITH_UNITS = re.compile(r"(?:([\d.,]+)(?:h|hrs?|hours?))?(?:([\d.,]+)(?:m|mins?|minutes?)?)?\.?")
_NAME_THE_UNIT = "name its column as appointments.columns.travel_minutes or travel_hours in the settings"


def visible(text: str) -> str:
    """The text on one line, without control characters and other invisible ones."""
    return _BREAKS.sub(" ", _INVISIBLE.sub("", text))


def text_of(cell: Cell) -> str:
    """The cell's text with single spaces, nothing invisible, and no guard against formulas."""
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    text = str(cell)
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    kept = text.lstrip().startswith('="') and _KEPT_AS_TEXT.fullmatch(" ".join(text.split()))
    return kept[1].replace('""', '"').strip() if kept else " ".join(unguarded(text).split())


@lru_cache(maxsize=4096, typed=True)  # most cells repeat one of a few words
def code_of(cell: Cell) -> str:
    """The text of a code or number, in capitals and plain characters; empty if it stands for nothing."""
    code = text_of(cell)
    if not code.isascii():
        code = unicodedata.normalize("NFKC", code).translate(_DASHES)
    code = code.removeprefix("'")
    return "" if code.lower() in _NOTHING else code.upper()


def read_flag(cell: Cell) -> bool | None:
    """None if it is neither a yes nor a no."""
    word = code_of(cell).lower()
    return True if word in _YES else False if not word or word in _NO or _CLEARED.fullmatch(word) else None


def read_container_number(cell: Cell) -> str:
    """Without spaces and hyphens, if it has the usual form; any other id is kept."""
    code = code_of(cell)
    compact = re.sub(r"[ ./_-]", "", code)
    return compact if _CONTAINER_NUMBER.fullmatch(compact) else code


def split_container_numbers(cell: Cell) -> list[str]:
    """The numbers in a cell such as "TESU0000013 / TESU0000029". A cell with fewer than two is kept whole."""
    code = code_of(cell)
    starts = [match.start() for match in _NUMBER_START.finditer(code)] if len(code) > 16 else []
    if len(starts) < 2:
        return [code]
    parts = (code[start:end] for start, end in zip(starts, [*starts[1:], None], strict=True))
    return [re.sub(r"(?<=\d)(?:\W.*)?$", "", _DIGIT_GAPS.sub("", part)) for part in parts]


def completed(number: str) -> str:
    """A container number with its check digit, which is computed if it was left off."""
    return number + calc_check_digit(number) if len(number) == 10 and _CONTAINER_NUMBER.fullmatch(number) else number


def number_warning(number: str) -> str | None:
    """Why a container number looks mistyped. ISO 6346 and ILU numbers share their check digit."""
    if len(number) != 11 or not _CONTAINER_NUMBER.fullmatch(number):
        return "not four letters and seven digits, but taken as written"
    return None if number == completed(number[:10]) else "wrong check digit, but taken as written"


def read_length(cell: Cell) -> int | None:
    """Feet, from a length such as 40', 40HC or HC40, or an ISO type such as 45G1 (which is 40 ft long)."""
    code = code_of(cell).replace(" ", "").replace("’", "'")
    if not code:
        return None
    if feet := _FEET.fullmatch(re.sub(r"[.,]0+$", "", code)):
        return int(feet[1] or feet[2] or feet[3])
    if iso := _ISO_TYPE.fullmatch(code):
        return _ISO_LENGTHS[iso[1]]
    raise ValueError(f"{quote(code)} is no length or ISO type")


def read_travel(cell: Cell, unit: timedelta | None) -> timedelta:
    """`unit` is what the column's name says a bare number counts."""
    text = code_of(cell).lower().replace(" ", "")
    try:
        if isinstance(cell, timedelta):
            span = _hours_or_minutes(cell, unit, text_of(cell), has_seconds=False)
        elif clock := _HOURS_MINUTES.match(text) if isinstance(cell, time) else _HOURS_MINUTES.fullmatch(text):
            span = timedelta(hours=int(clock[1]), minutes=int(clock[2]), seconds=int(clock[3] or 0))
            span = _hours_or_minutes(span, unit, text, has_seconds=bool(clock[3]) and not isinstance(cell, time))
        elif re.fullmatch(r"[+-]?[\d.,]+(?:e[+-]?\d+)?", text):
            if unit is None:
                raise ValueError(f"{quote(text)} may be minutes or hours: {_NAME_THE_UNIT}")
            span = unit * (cell if isinstance(cell, float) else _read_number(text))
        elif parts := _WITH_UNITS.fullmatch(text):
            span = timedelta(hours=_read_number(parts[1] or "0"), minutes=_read_number(parts[2] or "0"))
        else:
            raise ValueError(f"{quote(text_of(cell))} is no travel time such as 90, 1:30 or 1h 30min")
    except OverflowError:
        raise ValueError(f"{quote(text)} is too long for a travel time") from None
    return timedelta(seconds=round(span.total_seconds()))


def _hours_or_minutes(span: timedelta, unit: timedelta | None, text: str, *, has_seconds: bool) -> timedelta:
    """Decide whether a travel time such as 45:00 means 45 hours or 45 minutes, or raise if it could be either.

    A spreadsheet stores both as 45 hours. No trip takes under five minutes, so anything below 5:00 is in hours.
    """
    hour, day = timedelta(hours=1), timedelta(days=1)
    if unit == hour or span < (day if has_seconds or unit is None else 5 * hour):
        return span
    if unit is not None and span >= day and not span.seconds % 60:
        return span / 60
    in_minutes = "write a plain number of minutes, or name its column as appointments.columns.travel_hours"
    remedy = _NAME_THE_UNIT if unit is None else in_minutes
    raise ValueError(f"{quote(text)} may be hours and minutes, or minutes and seconds: {remedy}")


def _read_number(text: str) -> float:
    if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text):
        raise ValueError(f"{quote(text)} may have a decimal or a thousands separator: write it without one")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise ValueError(f"{quote(text)} is no number") from None
