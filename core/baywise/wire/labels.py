"""The terminal's own words for bays, stacks and positions.

The API names a bay by its id, and counts stacks and tiers from 1. A terminal may write bay "1A-50", stack 3, tier 5 as
1A050C.5. A batch and its result carry the schemes that say how, and `Labels` applies them.
"""

import re
from collections.abc import Iterable
from typing import NamedTuple

from baywise.v1.yard_pb2 import LabelScheme
from baywise.wire.positions import PLAIN_PATTERN, Pattern, Position, plain_label, split_bay_id

# How the service's sentences name a place: "stack 3", "stack 3, tier 5", either with " of bay 1A-50", or "bay 1A-50".
_BAY = r"[^\s\",;:()]*[^\s\",;:().']"
_PLACE = re.compile(
    rf"\bstack (?P<stack>[1-9]\d?)\b(?:, tier (?P<tier>[1-9]\d?)\b)?(?: of bay (?P<of>{_BAY}))?"
    rf"|(?P<word>\b[Bb]ay \"?)(?P<bay>{_BAY})"
)
_LEFT_OUT = "was left out: "  # what follows is an import's cause, in the terminal's words already


class _Scheme(NamedTuple):
    pattern: Pattern
    stacks: tuple[str, ...]


class Labels:
    """Writes bays, stacks and positions as the terminal does. A bay that no scheme covers keeps the API's words.

        Labels(result.labels).position("1A-50", 3, 5)  # "1A050C.5"

    Args:
        schemes: `Batch.labels` or `BatchResult.labels`.
    """

    def __init__(self, schemes: Iterable[LabelScheme] = ()) -> None:
        self._schemes = {
            scope_of(each): _Scheme(Pattern.parse(each.pattern) if each.pattern else PLAIN_PATTERN, tuple(each.stacks))
            for each in schemes
        }

    def __bool__(self) -> bool:
        return bool(self._schemes)

    def covers(self, bay_id: str) -> bool:
        """Whether the terminal has its own words for this bay."""
        return self._scheme(bay_id) is not None

    def pattern(self, bay_id: str) -> Pattern:
        """How this bay's positions are written."""
        scheme = self._scheme(bay_id)
        return scheme.pattern if scheme else PLAIN_PATTERN

    def named_stacks(self, bay_id: str) -> tuple[str, ...]:
        """The labels of this bay's stacks, if its scheme lists them."""
        scheme = self._scheme(bay_id)
        return scheme.stacks if scheme else ()

    def bay(self, bay_id: str) -> str:
        """Such as "1A050": the part of a position that names the block and the bay."""
        if not self.covers(bay_id):
            return bay_id
        return self.pattern(bay_id).write_bay(self._bay_parts(bay_id)) or bay_id

    def stack(self, bay_id: str, stack: int) -> str:
        """Such as "C". `stack` counts from 1."""
        named = self.named_stacks(bay_id)
        if 0 < stack <= len(named):
            return named[stack - 1]
        return self.pattern(bay_id).spell("stack", stack) if self.covers(bay_id) else str(stack)

    def tier(self, bay_id: str, tier: int) -> str:
        """Such as "5". `tier` counts from 1."""
        return self.pattern(bay_id).spell("tier", tier)

    def position(self, bay_id: str, stack: int, tier: int) -> str:
        """Such as "1A050C.5". Without a scheme it is "1A-50-03-5"."""
        if not self.covers(bay_id):
            return f"{bay_id}-{stack:02}-{tier}"
        parts = self._bay_parts(bay_id)._replace(stack=self.stack(bay_id, stack), tier=self.tier(bay_id, tier))
        label = self.pattern(bay_id).write(parts)
        return label if parts.block else label.removeprefix("-")

    def place(self, bay_id: str, stack: int, tier: int) -> str:
        """A position for a sentence about this bay. Without a scheme it is "stack 3, tier 5"."""
        return self.position(bay_id, stack, tier) if self.covers(bay_id) else f"stack {stack}, tier {tier}"

    def reword(self, text: str, bay_id: str = "") -> str:
        """One of the service's sentences, such as a change's cause or a decline's detail, in the terminal's words.

        A stack belongs to the bay that the sentence names with it or before it, or else to `bay_id`. Apply it only
        once, and not to an import's warnings, which use the terminal's words already.
        """

        def relabel(found: re.Match[str]) -> str:
            nonlocal bay_id
            if found["bay"]:
                if not split_bay_id(found["bay"]).bay.isdecimal():  # as in "the bay is full"
                    return found[0]
                bay_id = found["bay"]
                return found["word"] + self.bay(bay_id)
            own = found["of"] or bay_id
            if not own or not self.covers(own):
                return found[0]
            if found["tier"]:
                return self.position(own, int(found["stack"]), int(found["tier"]))
            return f"stack {self.stack(own, int(found['stack']))}" + (f" of bay {self.bay(own)}" if found["of"] else "")

        return _PLACE.sub(relabel, text) if self and _LEFT_OUT not in text else text

    def _scheme(self, bay_id: str) -> _Scheme | None:
        if not self._schemes:
            return None
        block, bay = map(plain_label, split_bay_id(bay_id)[:2])
        return self._schemes.get((block, bay)) or self._schemes.get((block, "")) or self._schemes.get(("", ""))

    def _bay_parts(self, bay_id: str) -> Position:
        block, bay, _, _ = split_bay_id(bay_id)
        is_number = bay.isdecimal() and len(bay) <= 9
        return Position(block, self.pattern(bay_id).spell("bay", int(bay)) if is_number else bay)


NO_LABELS = Labels()


def scope_of(scheme: LabelScheme) -> tuple[str, str]:
    """The block and the bay that a scheme is for, in the form used for matching. Empty stands for all."""
    block, bay = split_bay_id(scheme.bay_id)[:2] if scheme.bay_id else (scheme.block, "")
    return plain_label(block), plain_label(bay)
