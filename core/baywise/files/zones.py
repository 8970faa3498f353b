"""The setting `cranes`: a block's cranes, each with its zone in the terminal's bay numbers."""

import re
from typing import Any, NamedTuple

from baywise.wire import limits
from baywise.wire.positions import number_of, plain_label
from baywise.wire.validation.fields import quote

_RANGE = re.compile(r"([0-9]{1,9}|[A-Z])\s*(?:-|–|\.\.|\bTO\b)\s*([0-9]{1,9}|[A-Z])")
_FORMS = 'must be 0, 1, a crane\'s name, or each crane with its bays: { RTG-1 = "01-20", RTG-2 = "21-39" }'


class BayRange(NamedTuple):
    """The bays from one label to another, both included."""

    first: str
    last: str

    def __contains__(self, label: object) -> bool:
        label = plain_label(str(label))
        first, number, last = (number_of(each) for each in (self.first, label, self.last))
        if first is None or number is None or last is None:
            return label == self.first
        return label.isdecimal() == self.first.isdecimal() and first <= number <= last


class CraneZone(NamedTuple):
    """Without a name, the crane is called after its block. Without ranges, it serves the whole block."""

    name: str = ""
    ranges: tuple[BayRange, ...] = ()

    def serves(self, label: str) -> bool:
        return not self.ranges or any(label in each for each in self.ranges)


def read_cranes(value: Any) -> tuple[CraneZone, ...]:
    """Raises ValueError with the cause."""
    if type(value) in (int, str) and str(value).strip() in ("0", "1"):
        return (CraneZone(),) * int(value)
    if isinstance(value, str) and not value.strip().isdecimal():
        return (CraneZone(_name(value)),)
    if not isinstance(value, dict):
        raise ValueError(_FORMS)
    cranes = tuple(CraneZone(_name(name), _ranges(name, bays)) for name, bays in value.items())
    owned = [(each, crane.name) for crane in cranes for each in crane.ranges]
    for each, name in owned:
        if other := next((other for theirs, other in owned if other != name and each.first in theirs), None):
            raise ValueError(f"bay {each.first} is in the zones of both {quote(other)} and {quote(name)}")
    return cranes


def _name(text: str) -> str:
    if not 0 < len(name := text.strip()) <= limits.MAX_ID_LENGTH or not name.isprintable():
        raise ValueError(f"{quote(text)} is no name for a crane: give 1 to {limits.MAX_ID_LENGTH} printable characters")
    return name


def _ranges(name: str, bays: Any) -> tuple[BayRange, ...]:
    entries = bays if isinstance(bays, list) else [bays]
    if not entries or any(type(entry) not in (int, str) for entry in entries):
        raise ValueError(f'crane {quote(name)} needs its bays, such as "01-19" or [1, 3, "07-11"]')
    return tuple(_range(name, part.strip().upper()) for entry in entries for part in str(entry).split(","))


def _range(name: str, text: str) -> BayRange:
    if text.isalnum():
        return BayRange(plain_label(text), plain_label(text))
    found = _RANGE.fullmatch(text)
    if not found or found[1].isdecimal() != found[2].isdecimal():
        raise ValueError(
            f'{quote(text)} of crane {quote(name)} is no bay number such as "05", or range such as "01-19"'
        )
    return BayRange(*sorted(map(plain_label, found.groups()), key=lambda label: number_of(label) or 0))
