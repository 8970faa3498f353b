"""A terminal's position labels, read and written by one pattern such as "Y-{block}.{bay}.{stack}.{tier}"."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from string import ascii_uppercase
from typing import NamedTuple

from baywise.wire.validation.fields import quote

LETTERS = "A"  # the form of {stack:A}; any other is a width, as in {stack:2}

_FIELD = re.compile(r"\{(block|bay|stack|tier)(?::(A|0?[1-9]))?\}")
_PART = re.compile(r"[^\W_]+")
_USUAL_FORMS = {"block": "", "bay": "2", "stack": "2", "tier": "1"}
# Where no separator shows the end of a field.
_USUAL_WIDTHS = {"block": ".+?", "bay": "[0-9]{2}", "stack": "[0-9]{2}|[A-Z]", "tier": "[0-9A-Z]"}


class Position(NamedTuple):
    """The parts of a label, as written. Stack and tier are empty if only the bay could be read."""

    block: str
    bay: str
    stack: str = ""
    tier: str = ""


@dataclass(frozen=True)
class Pattern:
    literals: tuple[str, ...]  # before, between and after the fields
    forms: tuple[tuple[str, str], ...]  # each field's name and its form, if one is given

    @classmethod
    def parse(cls, text: str) -> "Pattern":
        pieces = _FIELD.split(text.strip())
        literals, names = tuple(pieces[::3]), pieces[1::3]
        if (
            sorted({*names, "block"}) != sorted(_USUAL_FORMS)
            or len(set(names)) < len(names)
            or "{" in "".join(literals)
        ):
            raise ValueError(
                f"{quote(text)} must hold {{bay}}, {{stack}} and {{tier}} once each, and may hold {{block}}; "
                "a field may give a width, as in {tier:2}, or letters, as in {stack:A}"
            )
        forms = [(form or "").lstrip("0") for form in pieces[2::3]]
        return cls(literals, tuple(zip(names, forms, strict=True)))

    def __str__(self) -> str:
        return self._filled([f"{{{name}:{form}}}" if form else f"{{{name}}}" for name, form in self.forms])

    def read(self, label: str) -> Position | None:
        """`label` is in capitals. Spaces do not count, unless the pattern has them."""
        if " " not in "".join(self.literals):
            label = label.replace(" ", "")
        whole, up_to_bay = self._expressions
        match = whole.fullmatch(label)
        if not match and up_to_bay and (start := up_to_bay.match(label)) and start["bay"].isdecimal():
            match = start
        return Position(**{"block": "", **match.groupdict()}) if match else None

    def read_loosely(self, label: str) -> Position | None:
        """Reads a label that has other separators than the pattern, or lacks the text that the pattern starts with."""
        if label.isdecimal() and not any(self.literals):  # a spreadsheet drops the zeros in front of a number
            return self.read(f"0{label}") if "block" not in dict(self.forms) else None
        parts, start = _PART.findall(label), _PART.findall(self.literals[0].upper())
        if parts[: len(start)] == start:
            parts = parts[len(start) :]
        separators = [literal.upper() for literal in self.literals[1:-1] if literal]
        if len(parts) != len(separators) + 1:
            return None
        rewritten = "".join(part + separator for part, separator in zip(parts, [*separators, ""], strict=True))
        position = self.read(self.literals[0].upper() + rewritten + self.literals[-1].upper())
        return position if position and position.bay.isdecimal() and len(position.bay) <= 3 else None

    def write(self, position: Position) -> str:
        return self._filled([getattr(position, name) for name, _ in self.forms])

    def write_bay(self, position: Position) -> str:
        """The part of a label that names the block and the bay. Empty unless they stand side by side."""
        names = [name for name, _ in self.forms]
        if "block" not in names or not position.block or abs(names.index("block") - names.index("bay")) != 1:
            return ""
        first = min(names.index("block"), names.index("bay"))
        return self.literals[first + 1].join(getattr(position, name) for name in names[first : first + 2])

    def spell(self, name: str, number: int) -> str:
        form = dict(self.forms).get(name) or _USUAL_FORMS[name]
        if form == LETTERS and 1 <= number <= len(ascii_uppercase):
            return ascii_uppercase[number - 1]
        return self.padded(name, str(number))

    def padded(self, name: str, digits: str) -> str:
        form = dict(self.forms).get(name) or _USUAL_FORMS[name]
        return digits.zfill(int(form) if form.isdecimal() else 1)

    def fitted(self, positions: list[Position]) -> "Pattern":
        """The pattern with the widths or letters that these positions use, in the fields for which it gives none."""

        def form_of(name: str) -> str:
            labels = {getattr(position, name) for position in positions} - {""}
            if name == "block" or not labels or (name == "bay" and not all(map(str.isdecimal, labels))):
                return ""
            form = LETTERS if all(map(str.isalpha, labels)) else str(min(9, *map(len, labels)))
            return "" if form == _USUAL_FORMS[name] else form

        return replace(self, forms=tuple((name, form or form_of(name)) for name, form in self.forms))

    def _filled(self, fields: list[str]) -> str:
        return "".join(literal + field for literal, field in zip(self.literals, [*fields, ""], strict=True))

    @cached_property
    def _expressions(self) -> tuple[re.Pattern[str], re.Pattern[str] | None]:
        """One for a whole label, and one for its start up to the bay if a separator shows where that ends."""
        literals = [re.escape(re.sub(r"\s+", " ", literal.upper())) for literal in self.literals]
        last, expression, up_to_bay = len(self.forms) - 1, literals[0], None
        for index, (name, form) in enumerate(self.forms):
            touches = (index > 0 and not literals[index]) or (index < last and not literals[index + 1])
            if form == LETTERS:
                field = "[A-Z]+" if name == "block" else "[A-Z]"
            elif touches:
                field = f"[0-9A-Z]{{{form}}}" if form else _USUAL_WIDTHS[name]
            else:
                field = r"[^\W_]+" if name != "block" else r"[^\W_][\w-]*?"
            expression += f"(?P<{name}>{field})"
            if name == "bay" and literals[index + 1] and {n for n, _ in self.forms[index:]} == {"bay", "stack", "tier"}:
                up_to_bay = re.compile(f"{expression}(?:{literals[index + 1]}|$)")
            expression += literals[index + 1]
        return re.compile(expression), up_to_bay


PLAIN_PATTERN = Pattern.parse("{block}-{bay}-{stack}-{tier}")


def plain_label(label: str) -> str:
    """A label in the form used for matching: in capitals, and without the leading zeros that spreadsheets drop."""
    label = label.strip().upper()
    return label.lstrip("0") or "0" if label.isdecimal() else label


def number_of(label: str) -> int | None:
    """A stack's or tier's number, from digits or a letter."""
    if label.isdecimal() and len(label) <= 9:
        return int(label)
    return ascii_uppercase.index(label) + 1 if len(label) == 1 and label in ascii_uppercase else None


def bay_id(block: str, bay: str) -> str:
    number = plain_label(bay).zfill(2) if bay.isdecimal() else bay
    return f"{block}-{number}" if block else number


def split_bay_id(name: str) -> Position:
    block, _, bay = name.rpartition("-")
    return Position(block, bay)
