"""Rewrites a message so that it holds only the enum values that an older API has."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple, TypeVar

from google.protobuf.descriptor_pb2 import DescriptorProto, EnumDescriptorProto, FileDescriptorSet
from google.protobuf.message import Message

StandIn = str | None  # the name of an older value, or None for one that nothing can stand in for

_Message = TypeVar("_Message", bound=Message)


class _Step(NamedTuple):
    """A field that may hold a newer value, itself or somewhere below."""

    field: Any  # its descriptor
    values: Mapping[int, int | None]  # of an enum: what each newer value becomes


class OlderApi:
    """The API in `files`, as a view of the present one.

    A newer value becomes its stand-in, or that one's, until the older API has it. Without an entry in `stand_ins` it
    becomes the enum's zero. With the entry None, the nearest item of a list, or member of a oneof, that holds it is
    left out. Fields that the older API lacks stay as they are, since its clients skip them.
    """

    def __init__(self, files: FileDescriptorSet, stand_ins: Mapping[str, StandIn]) -> None:
        self._stand_ins = stand_ins
        self._numbers: dict[str, set[int]] = {}  # of each message's fields, and of each enum's values
        for file in files.file:
            self._numbers.update(_numbers(file.package, file.message_type, file.enum_type))
        self._steps: dict[str, list[_Step]] = {}

    def fitted(self, message: _Message) -> _Message:
        """A rewritten copy, or the message itself if its type can hold no newer value."""
        if not self._steps_of(message.DESCRIPTOR):
            return message
        copy = type(message)()
        copy.CopyFrom(message)
        self._fit(copy)
        return copy

    def newer_values(self, enum: Any) -> list[Any]:
        """The values that an enum has gained, unless it is itself newer."""
        known = self._numbers.get(enum.full_name)
        return [] if known is None else [value for value in enum.values if value.number not in known]

    def _fit(self, message: Message) -> bool:
        """False if the message is to be left out. Even then it holds no newer value, since an answer must be sent."""
        fits = True
        for field, values in self._steps[message.DESCRIPTOR.full_name]:
            content = getattr(message, field.name)
            if field.is_repeated:
                self._fit_items(content, field, values)
                continue
            if field.message_type:
                stays = not message.HasField(field.name) or self._fit(content)
            else:
                stays = (older := values.get(content, content)) is not None
                if stays and older != content:
                    setattr(message, field.name, older)
            if not stays:
                message.ClearField(field.name)
                fits = fits and field.containing_oneof is not None
        return fits

    def _fit_items(self, items: Any, field: Any, values: Mapping[int, int | None]) -> None:
        if not field.message_type:
            items[:] = [older for item in items if (older := values.get(item, item)) is not None]
        elif field.message_type.GetOptions().map_entry:
            ((_, values),) = self._steps[field.message_type.full_name]
            for key, item in list(items.items()):
                if (values.get(item, item) is None) if values else not self._fit(item):
                    del items[key]
                elif values:
                    items[key] = values.get(item, item)
        else:
            for place in reversed([place for place, item in enumerate(items) if not self._fit(item)]):
                del items[place]

    def _steps_of(self, message_type: Any) -> list[_Step]:
        """Worked out once for each type, so that an answer is walked only where a newer value can be."""
        name = message_type.full_name
        if name not in self._steps:
            self._steps[name] = [_Step(None, {})]  # meanwhile, so that a type that holds itself is walked to the end
            self._steps[name] = list(self._find_steps(message_type))
        return self._steps[name]

    def _find_steps(self, message_type: Any) -> Iterator[_Step]:
        for field in message_type.fields:
            if field.number not in self._numbers.get(message_type.full_name, ()):
                continue
            if field.message_type and self._steps_of(field.message_type):
                yield _Step(field, {})
            elif field.enum_type and (newer := self.newer_values(field.enum_type)):
                yield _Step(field, {value.number: self._stand_in(field.enum_type, value) for value in newer})

    def _stand_in(self, enum: Any, value: Any) -> int | None:
        while value.number not in self._numbers[enum.full_name]:
            if (name := self._stand_ins.get(value.name, enum.values_by_number[0].name)) is None:
                return None
            value = enum.values_by_name[name]
        return int(value.number)


def _numbers(
    scope: str, messages: Iterable[DescriptorProto], enums: Iterable[EnumDescriptorProto]
) -> Iterator[tuple[str, set[int]]]:
    for enum in enums:
        yield f"{scope}.{enum.name}", {value.number for value in enum.value}
    for message in messages:
        yield f"{scope}.{message.name}", {field.number for field in message.field}
        yield from _numbers(f"{scope}.{message.name}", message.nested_type, message.enum_type)
