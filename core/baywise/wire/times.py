"""Timestamps and durations."""

from datetime import UTC, datetime, timedelta

from google.protobuf.duration_pb2 import Duration
from google.protobuf.message import Message
from google.protobuf.timestamp_pb2 import Timestamp

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def read_time(stamp: Timestamp) -> datetime:
    """A time in UTC, cut to whole microseconds."""
    return _EPOCH + timedelta(0, stamp.seconds, stamp.nanos // 1000)


def write_time(time: datetime) -> Timestamp:
    """The timestamp of a time that has a time zone."""
    elapsed = time - _EPOCH
    return Timestamp(seconds=elapsed.days * 86400 + elapsed.seconds, nanos=elapsed.microseconds * 1000)


def read_span(duration: Duration) -> timedelta:
    """A duration, cut to whole microseconds."""
    return timedelta(0, duration.seconds, duration.nanos // 1000)


def write_span(span: timedelta) -> Duration:
    """The reverse of `read_span`."""
    duration = Duration()
    duration.FromTimedelta(span)
    return duration


def read_optional_time(message: Message, name: str) -> datetime | None:
    """A time field of a message, or None if it is unset."""
    return read_time(getattr(message, name)) if message.HasField(name) else None


def write_optional_time(time: datetime | None) -> Timestamp | None:
    """As `write_time`. None leaves a message's field unset."""
    return None if time is None else write_time(time)


def to_the_second(stamp: Timestamp) -> Timestamp:
    """Rounded. A crane's steps are timed more finely than people need."""
    return Timestamp(seconds=stamp.seconds + (stamp.nanos >= 500_000_000))
