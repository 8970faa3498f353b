"""The day's types to and from the JSON that the store keeps. A field that has its default is left out."""

from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, Any, TypeVar

from baywise.live.events import Tick
from baywise.live.facts import BEGINNING
from baywise.live.fold import RULES
from baywise.live.log import Entry

if TYPE_CHECKING:
    from pydantic import TypeAdapter

T = TypeVar("T")

_KINDS = {kind.__name__.encode(): kind for kind in RULES}
_NO_EVENT = Tick("", BEGINNING)


@cache
def adapter(kind: Any) -> "TypeAdapter[Any]":
    from pydantic import TypeAdapter  # a plan that is made before the day needs none

    return TypeAdapter(kind)


def dump(kind: Any, value: object) -> bytes:
    return adapter(kind).dump_json(value, exclude_defaults=True)


def load(kind: type[T], stored: bytes) -> T:
    hashable: Any = kind
    found: T = adapter(hashable).validate_json(stored)
    return found


def dump_entry(entry: Entry) -> bytes:
    """Three lines: the kind of its event, the event, and the rest."""
    kind = type(entry.event)
    return b"\n".join([kind.__name__.encode(), dump(kind, entry.event), dump(Entry, replace(entry, event=_NO_EVENT))])


def load_entry(stored: bytes) -> Entry:
    kind, event, rest = stored.split(b"\n")
    return replace(load(Entry, rest), event=load(_KINDS[kind], event))
