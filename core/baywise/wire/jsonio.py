"""Messages as proto3 JSON. Protobuf's own parser stops at the first fault; this one lists them all."""

import json
from collections import Counter
from collections.abc import Iterator
from functools import cache
from typing import Any, TypeVar

from google.protobuf import json_format
from google.protobuf.descriptor import Descriptor, FieldDescriptor
from google.protobuf.message import Message

from baywise.v1.yard_pb2 import Batch
from baywise.wire import limits
from baywise.wire.faults import Fault, InvalidInputError
from baywise.wire.json_values import read_duration, read_scalar, read_timestamp, unexpected
from baywise.wire.spelling import closest
from baywise.wire.validation.batch import batch_faults
from baywise.wire.validation.fields import join, quote, refuse

M = TypeVar("M", bound=Message)

_TIME_READERS = {"google.protobuf.Timestamp": read_timestamp, "google.protobuf.Duration": read_duration}
_KINDS = {"Bay": "bay", "LeftOutBay": "bay", "Container": "container", "Block": "block"}


def to_dict(message: Message) -> dict[str, Any]:
    """A message as JSON values, under the proto's field names and with its default values."""
    return json_format.MessageToDict(
        message, preserving_proto_field_name=True, always_print_fields_with_no_presence=True
    )


def to_json(message: Message, indent: int | None = 2) -> str:
    """A message as ASCII JSON, which survives any terminal and pipe. With `indent=None` it is one line."""
    return json.dumps(to_dict(message), indent=indent)


def parse_json(text: str, message_type: type[M]) -> M:
    """Reads a message, or raises InvalidInputError with every fault in its form.

    If a batch has such faults, the error also lists those of its content, so that the sender can mend all at once.
    """
    message, reader = message_type(), _Reader()
    reader.read(_load(text), message, "", "")
    if reader.faults:
        refuse(reader.all_faults(message))
    return message


class _RepeatingObject(dict[str, Any]):
    """A JSON object that gives some keys more than once."""

    repeated: list[str]


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    plain = dict(pairs)
    if len(plain) == len(pairs):
        return plain
    marked = _RepeatingObject(plain)
    marked.repeated = [key for key, count in Counter(key for key, _ in pairs).items() if count > 1]
    return marked


def _load(text: str) -> Any:
    text = text.removeprefix("\ufeff")
    if not text.strip():
        raise InvalidInputError([Fault("", "expected JSON, but it is empty")])
    try:
        return json.loads(text, object_pairs_hook=_object)
    except json.JSONDecodeError as error:
        rest = text[error.pos : error.pos + 20].partition("\n")[0]
        near = f" near {quote(rest)}" if rest else ""
        cause = f"not valid JSON{near}: {error.msg[0].lower()}{error.msg[1:].removesuffix(' at')}"
        fault = Fault(f"line {error.lineno}, column {error.colno}", cause)
    except RecursionError:
        fault = Fault("", "the JSON is nested too deeply")
    except ValueError:
        fault = Fault("", "the JSON holds a number with thousands of digits")
    raise InvalidInputError([fault])


@cache
def _fields(descriptor: Descriptor) -> dict[str, FieldDescriptor]:
    return {name: field for field in descriptor.fields for name in (field.name, field.json_name)}


class _Reader:
    """Walks JSON values alongside a message's descriptor, and fills the message with all that can be read.

    It records a fault for each value that it cannot read, and goes on. It remembers those paths, so that a field which
    could not be read is not also reported as missing.
    """

    def __init__(self) -> None:
        self.faults: list[Fault] = []
        self._unread: set[str] = set()

    def all_faults(self, message: Message) -> Iterator[Fault]:
        yield from self.faults
        if isinstance(message, Batch):
            yield from (fault for fault in batch_faults(message) if not self._follows_from_unread(fault.path))

    def read(self, value: Any, message: Any, path: str, owner: str) -> None:
        descriptor = message.DESCRIPTOR
        try:
            if descriptor.full_name in _TIME_READERS:
                message.seconds, message.nanos = _TIME_READERS[descriptor.full_name](value)
            elif descriptor.full_name.startswith("google.protobuf."):
                json_format.ParseDict(value, message)
            elif isinstance(value, dict):
                self._read_object(value, message, path, _owner(value, descriptor) or owner)
            else:
                raise unexpected(value, "an object in { }")
        except (ValueError, json_format.ParseError) as error:
            self._fail(path, error, owner)

    def _read_object(self, members: dict[str, Any], message: Any, path: str, owner: str) -> None:
        fields, seen = _fields(message.DESCRIPTOR), set()
        for key in getattr(members, "repeated", ()):
            self._note(_key_path(path, key), "is given more than once", owner)
        for key, value in members.items():
            field = fields.get(key) or self._meant(key, members, message.DESCRIPTOR, path, owner)
            if field is None or value is None:
                continue
            here, oneof = join(path, field.name), field.containing_oneof
            if field.name in seen:
                self._note(here, f"is given more than once, also as {quote(key)}", owner)
            elif oneof is not None and (other := message.WhichOneof(oneof.name)):
                self._note(here, f"cannot be given together with {other}", owner)
            else:
                seen.add(field.name)
                try:
                    self._read_field(value, message, field, here, owner)
                except (ValueError, json_format.ParseError) as error:
                    self._fail(here, error, owner)

    def _read_field(self, value: Any, message: Any, field: FieldDescriptor, path: str, owner: str) -> None:
        if not field.is_repeated:
            if field.message_type is None:
                setattr(message, field.name, read_scalar(value, field))
            else:
                getattr(message, field.name).SetInParent()
                self.read(value, getattr(message, field.name), path, owner)
        elif field.message_type is not None and field.message_type.GetOptions().map_entry:
            json_format.ParseDict({field.name: value}, message)
        elif isinstance(value, list):
            self._read_list(value, getattr(message, field.name), field, path, owner)
        else:
            raise unexpected(value, "a list in [ ]")

    def _read_list(self, values: list[Any], items: Any, field: FieldDescriptor, path: str, owner: str) -> None:
        for index, value in enumerate(values):
            if field.message_type is not None:
                self.read(value, items.add(), f"{path}[{index}]", owner)
                continue
            try:
                items.append(read_scalar(value, field))
            except ValueError as error:
                self._fail(f"{path}[{index}]", error, owner)
                items.append("" if field.type == field.TYPE_STRING else 0)  # keeps the later indexes true

    def _meant(
        self, key: str, members: dict[str, Any], descriptor: Descriptor, path: str, owner: str
    ) -> FieldDescriptor | None:
        """Records an unknown key, and returns the field that it likely means, so that this is not reported missing."""
        if len(self.faults) > limits.MAX_FAULTS:
            return None
        names = descriptor.fields_by_name
        match = closest(key, [name for name, field in names.items() if not {name, field.json_name} & members.keys()])
        hint = f'did you mean "{match}"?' if match else f"the fields are {', '.join(names)}"
        self._note(_key_path(path, key), f"unknown field; {hint}", owner)
        return names[match] if match else None

    def _note(self, path: str, cause: str, owner: str) -> None:
        self.faults.append(Fault(path, f"{cause} ({owner})" if owner else cause))

    def _fail(self, path: str, error: Exception, owner: str) -> None:
        self._unread.add(path)
        self._note(path, str(error), owner)

    def _follows_from_unread(self, path: str) -> bool:
        ends = [0, len(path), *(index for index, char in enumerate(path) if char in ".[")]
        return any(path[:end] in self._unread for end in ends)


def _key_path(path: str, key: str) -> str:
    return join(path, key if key.isidentifier() and len(key) < limits.MAX_ID_LENGTH else quote(key))


def _owner(members: dict[str, Any], descriptor: Descriptor) -> str:
    """The bay, block or container that an object is about, for messages."""
    kind = _KINDS.get(descriptor.name)
    name = members.get("id") if kind else members.get("container_id") or members.get("containerId")
    return f"{kind or 'container'} {quote(name)}" if name and isinstance(name, str) else ""
