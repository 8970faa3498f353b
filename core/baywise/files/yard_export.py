"""The rows of a yard export as the units that stand in the stacks."""

import re
from dataclasses import dataclass, replace

from baywise.files.cells import (
    code_of,
    completed,
    number_warning,
    read_container_number,
    read_flag,
    read_length,
    text_of,
)
from baywise.files.columns import YARD_EXPORT
from baywise.files.findings import Findings, Place
from baywise.files.positions import Position, bay_id, plain_label
from baywise.files.settings import Terminal
from baywise.files.tables import Row
from baywise.files.text import refusal
from baywise.wire.validation.fields import id_faults, quote

# A unit in one of these states may still show the position that it had, or is to have.
_ELSEWHERE = re.compile(
    r"(?:S\d\d_)?(?:ADVISED|INBOUND|LOADED|DEPARTED|RETIRED|DELIVERED|GATED? ?OUT|ON (?:TRUCK|VESSEL|BOARD|RAIL|TRAIN))"
)
_HERE = re.compile(r"|(?:S\d\d_)?(?:(?:IN.?)?YARD|EC.?(?:IN|OUT))|ACTIVE|STACKED|GROUNDED|(?:ON )?HOLD|FULL|EMPTY")
_CARRIER_POSITION = re.compile(r"[TVR]-")  # a truck, a vessel or a train
_LONGEST_LABEL = 60


@dataclass(frozen=True, slots=True)
class Unit:
    """A container as the export lists it. Terminal operating systems call it a unit."""

    number: str  # empty if the row has none
    position: Position
    label: str  # the position as written
    place: Place
    length_feet: int | None = None
    flags: frozenset[str] = frozenset()  # the yes-or-no columns that say yes

    @property
    def bay_id(self) -> str:
        return bay_id(self.position.block, self.position.bay)

    def __str__(self) -> str:
        return f"{self.number or 'a unit'} at {self.label} (row {self.place.row})"


def read_units(rows: list[Row], source: str, terminal: Terminal, findings: Findings) -> list[Unit]:
    """The units that stand in stacks. Those elsewhere are skipped, and repeated rows merged, each with a warning."""
    units: dict[tuple[str, ...], Unit] = {}
    blocks: dict[str, str] = {}
    skipped: dict[str, int] = {}  # the row, by container
    blockless: list[Row] = []
    for row in rows:
        if (unit := _read_unit(row, terminal, findings)) is None:
            skipped[completed(read_container_number(row["container"]))] = row.place.row
            continue
        if "block" in row and not unit.position.block:
            blockless.append(row)
        block = blocks.setdefault(plain_label(unit.position.block), unit.position.block)
        unit = replace(unit, position=unit.position._replace(block=block))
        key = (unit.number, *map(plain_label, unit.position))
        units[key] = _merged(units[key], unit, findings) if key in units else unit
    if any(blocks):  # a yard without blocks may leave the whole column empty
        for row in blockless:
            cause = "names no block, though other rows do, so the container's bay is not known: fill it in"
            remedy = "If the column holds no blocks, list it under yard_export.ignored_columns"
            findings.fault(row.place, f"{row.name_of('block')} {cause}. {remedy}")
    if not any(unit.position.tier for unit in units.values()):
        findings.stop_at_faults()
        raise _nothing_stacked(rows, source, terminal)
    for unit in units.values():
        if unit.number and unit.number in skipped:
            remark = "counts as in its slot, though another row has it elsewhere"
            findings.remark(unit.place, remark, f"{unit.number}, as against row {skipped[unit.number]}")
    return list(units.values())


def _read_unit(row: Row, terminal: Terminal, findings: Findings) -> Unit | None:
    number, state = completed(read_container_number(row["container"])), code_of(row["state"])
    label, position = _read_position(row, terminal)
    if state == "LOADED" and row.name_of("state").lower() == "state":  # as opposed to empty, for all we know
        state = ""
    if _ELSEWHERE.fullmatch(state) or (position is None and (not label or _CARRIER_POSITION.match(label))):
        where = state.lower() if position else quote(label) if label else "no position"
        findings.remark(row.place, "not in the stacks, so skipped", f"{_shown(number, row)}, {where}")
        return None
    if position is None:
        remark = "skipped, because the position is no slot of a bay by yard.position"
        findings.remark(row.place, remark, f"{_shown(number, row)}, {quote(label)}")
        return None
    length, flags = _read_length(row, findings), _read_flags(row, findings)
    if not number and not length and not flags:
        findings.remark(row.place, "a position without a container, taken as an empty slot", label)
        return None
    if not _HERE.fullmatch(state):
        findings.remark(row.place, f"the state {quote(state.lower())} is not known, so the unit counts as in its slot")
    if number and (fault := next(id_faults(number, ""), None)):
        findings.fault(row.place, f"the container number {fault.message}")
    elif number and (warning := number_warning(number)):
        findings.remark(row.place, warning, number)
    return Unit(number, position, label, row.place, length, flags)


def _shown(number: str, row: Row) -> str:
    return number if number.isalnum() else quote(next(filter(None, map(text_of, [row["container"], *row.values])), ""))


def _has_one_position_column(row: Row, terminal: Terminal) -> bool:
    has_pattern = any(section.position for section in (terminal.yard, *terminal.blocks.values()))
    return "position" in row and (has_pattern or not all(column in row for column in ("bay", "stack", "tier")))


def _read_position(row: Row, terminal: Terminal) -> tuple[str, Position | None]:
    if _has_one_position_column(row, terminal):
        label = code_of(row["position"])
        position = _by_pattern(label, code_of(row["block"]), terminal) if len(label) <= _LONGEST_LABEL else None
        return label, position
    block, *parts = (code_of(row[column]) for column in Position._fields)
    bay, stack, tier = (re.sub(r"[.,]0+$", "", part) for part in parts)
    label = "-".join(filter(None, (block, bay, stack, tier)))
    if not bay.isalnum() or len(label) > _LONGEST_LABEL:
        return label, None
    return label, Position(block, bay, stack, tier) if stack and tier else Position(block, bay)


def _by_pattern(label: str, block_cell: str, terminal: Terminal) -> Position | None:
    """A block's own pattern goes first, for the labels of that block."""
    for name, section in [*terminal.blocks.items(), (None, terminal.yard)]:
        if section.position and (position := section.position.read(label)):
            position = position._replace(block=position.block or block_cell)
            if name is None and _CARRIER_POSITION.match(label) and (not position.tier or "-" in position.block):
                return None  # V-AURORA-14-02-86 fits a pattern with hyphens too
            if name is None or plain_label(name) == plain_label(position.block):
                return position
    return None


def _read_length(row: Row, findings: Findings) -> int | None:
    unread = []
    for column in ("length", "type"):
        try:
            if length := read_length(row[column]):
                return length
        except ValueError:
            unread.append(quote(text_of(row[column])))
    if unread:
        findings.remark(row.place, "no length can be read, so it goes with any", unread[0])
    return None


def _read_flags(row: Row, findings: Findings) -> frozenset[str]:
    flags = set()
    for column in sorted(YARD_EXPORT.additive):
        for name, cell in row.cells(column):
            flag = read_flag(cell)
            if flag is None:  # a hold's name or a hazard class; yes is also the safe side
                findings.remark(
                    row.place, f"{quote(name)} is neither yes nor no, and counts as yes", quote(text_of(cell))
                )
            if flag is not False:
                flags.add(column)
    return frozenset(flags)


def _merged(first: Unit, again: Unit, findings: Findings) -> Unit:
    same = (first.length_feet, first.flags) == (again.length_feet, again.flags)
    remark = "repeated, and counted once" if same else "repeated with other details, so the stricter ones count"
    findings.remark(again.place, remark, f"{again.number}, as in row {first.place.row}")
    length = max(first.length_feet or 0, again.length_feet or 0) or None
    return replace(first, length_feet=length, flags=first.flags | again.flags)


def _nothing_stacked(rows: list[Row], source: str, terminal: Terminal) -> ValueError:
    for row in rows:
        label, position = _read_position(row, terminal)
        if label and not (position and position.tier) and not _CARRIER_POSITION.match(label):
            if not _has_one_position_column(row, terminal):
                break
            pattern = terminal.yard.position
            cause = f"does not fit yard.position, {quote(str(pattern))}" if pattern else "needs a pattern to read it by"
            remedy = 'Set yard.position like "Y-TERM-{block}.{bay}.{stack}.{tier}" for Y-TERM-C13.02.05.1'
            if "tier" in row:
                remedy = "If its parts have a column each, name them as yard_export.columns.bay, stack and tier"
            return refusal(str(row.place), f"the position {quote(label)} {cause}; no position could be read. {remedy}")
    return refusal(source, "lists no container that stands in a stack")
