"""Plain Python arguments as parts of a request."""

from datetime import datetime

from google.protobuf.timestamp_pb2 import Timestamp

from baywise.v1.yard_pb2 import Container
from baywise.wire.faults import Fault, InvalidInputError
from baywise.wire.times import write_time


def as_timestamp(time: datetime, name: str) -> Timestamp:
    """Raises InvalidInputError, naming the argument, if the datetime has no time zone."""
    if time.utcoffset() is None:
        raise InvalidInputError([Fault(name, f"{time.isoformat()} has no time zone. Give the datetime a tzinfo.")])
    return write_time(time)


def as_container(container: Container | str) -> Container:
    """An id alone stands for a container with no length and no needs."""
    return Container(id=container) if isinstance(container, str) else container
