"""Checks of single fields, for any message. Each yields the faults of one field of the message at `path`."""

import json
import re
from collections.abc import Iterable, Iterator, Sized
from datetime import UTC, datetime, timedelta
from itertools import islice

from google.protobuf.message import Message

from baywise.wire import limits
from baywise.wire.faults import Fault, InvalidInputError
from baywise.wire.spelling import exact

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029]")
_FIRST_SECOND = int(datetime(limits.FIRST_YEAR, 1, 1, tzinfo=UTC).timestamp())
_END_SECOND = int(datetime(limits.LAST_YEAR + 1, 1, 1, tzinfo=UTC).timestamp())
_NANOS = 10**9
_QUOTED_LENGTH = 60
_UNITS = ((86400, "day"), (3600, "hour"), (60, "minute"))


def refuse(faults: Iterable[Fault]) -> None:
    """Raises InvalidInputError if there are any faults."""
    found = list(islice(faults, limits.MAX_FAULTS + 1))
    if len(found) > limits.MAX_FAULTS:
        found[-1] = Fault("", f"there are more faults than these {limits.MAX_FAULTS:,}")
    if found:
        raise InvalidInputError(found)


def join(path: str, name: str) -> str:
    """The path of a field within the message at `path`. Either may be empty."""
    return f"{path}.{name}" if path and name else path or name


def quote(text: str) -> str:
    """A user's text for a message: in quotes, short, and safe to print."""
    short = text if len(text) <= _QUOTED_LENGTH else text[:_QUOTED_LENGTH] + "…"
    quoted = json.dumps(short, ensure_ascii=False)
    if quoted.isprintable():
        return quoted
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in quoted)


def about(kind: str, name: str, faults: Iterable[Fault]) -> Iterator[Fault]:
    """The faults, each naming the bay, block or container that it belongs to."""
    for fault in faults:
        yield Fault(fault.path, f"{fault.message} ({kind} {quote(name)})") if name else fault


def is_id(text: str) -> bool:
    """Whether `id_faults` would find nothing. It is quicker, since it needs no path."""
    return 0 < len(text) <= limits.MAX_ID_LENGTH and not text.isspace() and not _CONTROL.search(text)


def id_faults(text: str, path: str) -> Iterator[Fault]:
    """An id is not blank, not too long, and has no control character."""
    if not text.strip():
        yield Fault(path, "is required")
    elif len(text) > limits.MAX_ID_LENGTH:
        yield from text_faults(text, path, limits.MAX_ID_LENGTH)
    elif _CONTROL.search(text):
        yield Fault(path, f"{quote(text)} holds a control character, such as a tab or a line break")


def text_faults(text: str, path: str, most: int = limits.MAX_TEXT_LENGTH) -> Iterator[Fault]:
    """Checks the length of a text."""
    if len(text) > most:
        yield Fault(path, f"{quote(text)} has {len(text):,} characters; the limit is {most:,}")


def size_faults(items: Sized, path: str, most: int, what: str) -> Iterator[Fault]:
    """Checks the length of a list. `what` names its items, in the plural."""
    if len(items) > most:
        yield Fault(path, f"has {len(items):,} {what}; the limit is {most:,}")


def count_faults(message: Message, name: str, path: str, least: int, most: int) -> Iterator[Fault]:
    """Checks that a whole number is from `least` to `most`. An optional field may be unset."""
    value = getattr(message, name)
    if least <= value <= most:
        return
    if message.DESCRIPTOR.fields_by_name[name].has_presence:
        if not message.HasField(name):
            return
    elif value == 0:
        yield Fault(join(path, name), f"is required, and must be from {least} to {most:,}")
        return
    yield Fault(join(path, name), f"is {value}; it must be from {least} to the limit of {most:,}")


def amount_faults(message: Message, name: str, path: str, least: float, most: float) -> Iterator[Fault]:
    """Checks that a number is 0, or from `least` to `most`."""
    value = getattr(message, name)
    if value != 0 and not least <= value <= most:  # NaN fails both comparisons
        cause = f"is {exact(value)}; it must be 0, or from {exact(least)} to the limit of {exact(most)}"
        yield Fault(join(path, name), cause)


def enum_faults(message: Message, name: str, path: str) -> Iterator[Fault]:
    """Checks that an enum's number is one that the API defines."""
    value, enum = getattr(message, name), message.DESCRIPTOR.fields_by_name[name].enum_type
    if enum is not None and value not in enum.values_by_number:
        yield Fault(join(path, name), f"{value} is not one of {', '.join(enum.values_by_name)}")


def instant(message: Message, name: str) -> int | None:
    """A time in microseconds, as precise as it is planned with; None if it is unset or out of range."""
    if not message.HasField(name):
        return None
    stamp = getattr(message, name)
    seconds: int = stamp.seconds
    nanos: int = stamp.nanos
    return seconds * 10**6 + nanos // 1000 if _FIRST_SECOND <= seconds < _END_SECOND and 0 <= nanos < _NANOS else None


def time_faults(message: Message, name: str, path: str, *, required: bool = False) -> Iterator[Fault]:
    """Checks that a timestamp is valid and within the supported years."""
    if not message.HasField(name):
        if required:
            yield Fault(join(path, name), "is required")
    elif instant(message, name) is None:
        yield Fault(join(path, name), f"must be a valid time in the years {limits.FIRST_YEAR} to {limits.LAST_YEAR}")


def span_faults(
    message: Message, name: str, path: str, least: timedelta = timedelta(0), most: timedelta = limits.MAX_DURATION
) -> Iterator[Fault]:
    """Checks that a duration, if it is set, is valid and from `least` to `most`."""
    if not message.HasField(name):
        return
    span = getattr(message, name)
    seconds = span.seconds + span.nanos / _NANOS
    if abs(span.nanos) >= _NANOS or span.seconds * span.nanos < 0:
        yield Fault(join(path, name), "is not a valid duration: its nanos do not go with its seconds")
    elif not least.total_seconds() <= seconds <= most.total_seconds():
        low, high = describe_span(least.total_seconds()), describe_span(most.total_seconds())
        yield Fault(join(path, name), f"is {describe_span(seconds)}; it must be from {low} to the limit of {high}")


def describe_span(seconds: float) -> str:
    """A duration in the largest unit that divides it."""
    for size, unit in _UNITS:
        if seconds and seconds % size == 0:
            return f"{seconds // size:,.0f} {unit}{'' if seconds == size else 's'}"
    return f"{exact(round(seconds, 9))} s"
