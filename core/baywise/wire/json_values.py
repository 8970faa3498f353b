"""Single JSON values as protobuf values. Each reader raises ValueError with what it expected."""

import base64
import json
import re
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import Any

from google.protobuf.descriptor import FieldDescriptor

from baywise.wire.spelling import suggestion
from baywise.wire.validation.fields import quote

_TIME = re.compile(r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d)?)(?:(?<=:\d\d:\d\d)\.(\d{1,9}))?(Z|[+-]\d\d:?\d\d)?", re.I)
_DURATION = re.compile(r"(-?)(\d{1,12})(?:\.(\d{1,9}))?s")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_WHOLE_RANGES = {
    FieldDescriptor.CPPTYPE_INT32: range(-(2**31), 2**31),
    FieldDescriptor.CPPTYPE_INT64: range(-(2**63), 2**63),
    FieldDescriptor.CPPTYPE_UINT32: range(2**32),
    FieldDescriptor.CPPTYPE_UINT64: range(2**64),
    FieldDescriptor.CPPTYPE_ENUM: range(-(2**31), 2**31),
}


def unexpected(value: Any, expected: str) -> ValueError:
    """The error for a value of the wrong form."""
    if isinstance(value, dict | list):
        shown = "a list" if isinstance(value, list) else "an object"
    else:
        shown = quote(value) if isinstance(value, str) else json.dumps(value)[:60]
    return ValueError(f"expected {expected}, not {shown}")


def read_scalar(value: Any, field: FieldDescriptor) -> Any:
    """The value for a field that is not a message."""
    if field.cpp_type == field.CPPTYPE_STRING:
        text = _read_text(value)
        return base64.urlsafe_b64decode(text + "==") if field.type == field.TYPE_BYTES else text
    if field.cpp_type == field.CPPTYPE_BOOL:
        if not isinstance(value, bool):
            raise unexpected(value, "true or false")
        return value
    if field.enum_type is not None and type(value) is not int:
        names = field.enum_type.values_by_name
        if isinstance(value, str) and value in names:
            return names[value].number
        hint = suggestion(value.replace("-", "_"), names) if isinstance(value, str) else ""
        raise ValueError(f"{unexpected(value, 'one of ' + ', '.join(names))}{hint}")
    if field.cpp_type in _WHOLE_RANGES:
        return _read_whole(value, _WHOLE_RANGES[field.cpp_type])
    return _read_number(value, "a number")


def read_timestamp(value: Any) -> tuple[int, int]:
    """The seconds and nanos of a time that gives its offset from UTC."""
    if not isinstance(value, str):
        raise unexpected(value, 'a time such as "2027-01-11T09:00:00+09:00"')
    return _parse_time(value)


def read_duration(value: Any) -> tuple[int, int]:
    """The seconds and nanos of a duration such as `1800s`."""
    match = _DURATION.fullmatch(value) if isinstance(value, str) else None
    if not match:
        raise unexpected(value, 'seconds followed by "s", such as "1800s"')
    sign = -1 if match[1] else 1
    return sign * int(match[2]), sign * _nanos(match[3])


@lru_cache(maxsize=4096)  # a batch repeats a few times of day
def _parse_time(text: str) -> tuple[int, int]:
    match = _TIME.fullmatch(text)
    if not match:
        raise unexpected(text, 'a time such as "2027-01-11T09:00:00+09:00"')
    if not match[3]:
        raise ValueError(f'{quote(text)} has no offset from UTC: end it with "Z" or one such as "+09:00"')
    try:
        time = datetime.fromisoformat((match[1] + match[3]).upper())
    except ValueError:
        raise ValueError(f"{quote(text)} is no real date and time") from None
    return (time - _EPOCH) // timedelta(seconds=1), _nanos(match[2])


def _nanos(decimals: str | None) -> int:
    return int((decimals or "").ljust(9, "0"))


def _read_text(value: Any) -> str:
    if not isinstance(value, str):
        raise unexpected(value, "text in quotes")
    try:
        value.encode()
    except UnicodeEncodeError:
        raise unexpected(value, "valid Unicode text") from None
    return value


def _read_number(value: Any, expected: str) -> float:
    if type(value) not in (int, float, str) or "_" in str(value):
        raise unexpected(value, expected)
    try:
        return float(value)
    except (ValueError, OverflowError):
        raise unexpected(value, expected) from None


def _read_whole(value: Any, allowed: range) -> int:
    number = _read_number(value, "a whole number")
    if not number.is_integer():
        raise unexpected(value, "a whole number")
    whole = int(value) if str(value).removeprefix("-").isdecimal() else int(number)  # a float would round 64 bits
    if whole not in allowed:
        raise unexpected(value, f"a whole number from {allowed.start} to {allowed.stop - 1}")
    return whole
