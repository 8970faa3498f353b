"""A row's position, from one column by the terminal's pattern or from a column for each part."""

import re
from dataclasses import replace
from datetime import date, time

from baywise.files.cells import code_of, text_of
from baywise.files.findings import Findings
from baywise.files.settings import Terminal
from baywise.files.tables import Row
from baywise.wire.positions import Pattern, Position, number_of, plain_label, split_bay_id
from baywise.wire.validation.fields import quote

CARRIER_POSITION = re.compile(r"[TVR]-")  # a truck, a vessel or a train

_LONGEST_LABEL = 60
_TWO_BAYS = re.compile(r"(?<!\d)(\d{1,3}) ?[/+&] ?(\d{1,3})(?!\d)")


def has_one_position_column(row: Row, terminal: Terminal) -> bool:
    has_pattern = any(section.position for section in (terminal.yard, *terminal.blocks.values()))
    return "position" in row and (has_pattern or not _has_parts(row))


def read_position(row: Row, terminal: Terminal, findings: Findings) -> tuple[str, Position | None]:
    """The label as written, and its parts if they can be read."""
    if not has_one_position_column(row, terminal):
        if code_of(row["position"]):
            column = f"{row.place.source}: {quote(row.name_of('position'))}"
            findings.warn(f"{column} is not read, since the settings give no yard.position. Its parts have columns.")
        return _from_parts(row)
    label = code_of(row["position"])
    if isinstance(row["position"], date | time):
        cause = f"a spreadsheet has turned {row.name_of('position')} into the date or time {quote(label)}"
        findings.fault(row.place, f"{cause}: export the file again, with that column as text")
        return label, None
    position = _by_pattern(label, row, terminal, findings) if len(label) <= _LONGEST_LABEL else None
    if position:
        _check_parts(row, position, findings)
    elif _has_parts(row) and not CARRIER_POSITION.match(label) and (parts := _from_parts(row))[1]:
        remark = f"{quote(row.name_of('position'))} cannot be read, so the columns of its parts count"
        findings.remark(row.place, remark, f"{quote(label)}, {parts[0]}")
        return parts
    return label, position


def _has_parts(row: Row) -> bool:
    return all(column in row for column in ("bay", "stack", "tier"))


def _parts(row: Row) -> Position:
    block, *parts = (code_of(row[column]) for column in Position._fields)
    bay, stack, tier = (re.sub(r"[.,]0+$", "", part) for part in parts)
    return Position(block, _with_even_bay(bay.replace("-", "/")), stack, tier)


def _from_parts(row: Row) -> tuple[str, Position | None]:
    parts = _parts(row)
    label = "-".join(filter(None, parts))
    if not parts.bay.isalnum() or len(label) > _LONGEST_LABEL:
        return label, None
    return label, parts if parts.stack and parts.tier else Position(parts.block, parts.bay)


def _with_even_bay(text: str) -> str:
    """Writes the two 20 ft bays under a 40 ft container, as in 01/03, as the even bay between them."""

    def between(match: re.Match[str]) -> str:
        low, high = int(match[1]), int(match[2])
        return str(low + 1).zfill(len(match[1])) if low % 2 and high == low + 2 else match[0]

    return _TWO_BAYS.sub(between, text)


def _by_pattern(label: str, row: Row, terminal: Terminal, findings: Findings) -> Position | None:
    """A label is tried as written, and then with the slips that leave no doubt about its parts."""
    block = code_of(row["block"])
    exact = _first_fit(label, block, terminal, loosely=False)
    if (exact and exact.tier) or (not exact and CARRIER_POSITION.match(label) and _is_spelt_out(label)):
        return exact
    for text, loosely in ((_with_even_bay(label), False), (label, True)):
        if (position := _first_fit(text, block, terminal, loosely=loosely)) and position.tier:
            remark = "the position is not written as yard.position says, but is read"
            findings.remark(row.place, remark, f"{quote(label)} as {'-'.join(filter(None, position))}")
            return position
    return exact


def _is_spelt_out(label: str) -> bool:
    """Whether a truck's, vessel's or train's label has a name or a number where a block called T would have a bay."""
    return not re.match(r".-\d{1,3}\W", label)


def _first_fit(label: str, block_cell: str, terminal: Terminal, *, loosely: bool) -> Position | None:
    """A block's own pattern goes first, for the labels of that block."""
    for name, section in [*terminal.blocks.items(), (None, terminal.yard)]:
        pattern = section.position
        if pattern and (position := pattern.read_loosely(label) if loosely else pattern.read(label)):
            position = position._replace(block=position.block or block_cell)
            if name is None and CARRIER_POSITION.match(label) and (not position.tier or "-" in position.block):
                return None  # V-AURORA-14-02-86 fits a pattern with hyphens too
            if name is None or plain_label(name) == plain_label(position.block):
                return position
    return None


def _check_parts(row: Row, position: Position, findings: Findings) -> None:
    """Warn if a part of the position has a column of its own that says something else."""
    if not position.tier or not any(column in row for column in Position._fields):
        return
    for column, own, read in zip(Position._fields, _parts(row), position, strict=True):
        meant = [read, position.stack] if own and row.name_of(column).lower() == "row" else [read]
        if own and not any(_is_same(own, part) for part in meant):
            names = f"{quote(row.name_of('position'))} and {quote(row.name_of(column))}"
            shown = f"{quote(text_of(row['position']))}, {quote(own)}"
            findings.remark(row.place, f"{names} disagree, and the first counts", shown)


def _is_same(one: str, other: str) -> bool:
    return plain_label(one) == plain_label(other) or (number_of(one) or -1) == number_of(other)


def with_bay_width(rows: list[Row], terminal: Terminal, findings: Findings) -> Terminal:
    """The settings, with a width for {bay} if the pattern does not show where a block ends.

    2C098 may be bay 98 of block 2C0, or bay 098 of block 2C. Blocks that the settings name decide. Otherwise bays have
    two digits, unless that makes blocks such as 2C0, and a warning gives both readings.
    """
    pattern = terminal.yard.position
    if not pattern or "{block}{bay}" not in str(pattern):
        return terminal
    patterns = [replace(pattern, forms=tuple({**dict(pattern.forms), "bay": width}.items())) for width in "23"]
    labels = [label for row in rows if len(label := code_of(row["position"])) <= _LONGEST_LABEL]
    narrow, wide = (_readings(each, labels) for each in patterns)
    if not narrow or narrow.keys() - wide.keys() or not all(each.bay.isdecimal() for each in wide.values()):
        return terminal
    named = {plain_label(block) for block in (*terminal.blocks, *(split_bay_id(bay).block for bay in terminal.bays))}
    is_named = [any(plain_label(each.block) in named for each in read.values()) for read in (narrow, wide)]
    is_wide = is_named[1]
    if is_named[0] == is_named[1]:
        is_wide = all(re.fullmatch(r"\d+[A-Z]+[01]", each.block) for each in narrow.values())
        label = next(iter(narrow))
        options = [
            f'block {read[label].block}, bay {read[label].bay} (position = "{each}")'
            for read, each in zip((narrow, wide), patterns, strict=True)
        ]
        readings = f"{label} is read as {options[is_wide]}, but could be {options[not is_wide]}"
        findings.warn(f"{rows[0].place.source}: the widths in yard.position are ambiguous. {readings}. Set one.")
    yard = terminal.yard.model_copy(update={"position": patterns[1]})
    return terminal.model_copy(update={"yard": yard}) if is_wide else terminal


def _readings(pattern: Pattern, labels: list[str]) -> dict[str, Position]:
    read = {label: pattern.read(label) for label in labels if not CARRIER_POSITION.match(label)}
    return {
        label: position for label, position in read.items() if position and position.tier and position.bay.isdecimal()
    }
