"""The rows of a yard export as the units that stand in the stacks."""

import re
from collections import defaultdict
from dataclasses import replace
from datetime import datetime, time
from functools import cache

from baywise.files.cells import code_of, completed, read_container_number, read_flag, read_length, text_of
from baywise.files.container_numbers import lack_check_digits
from baywise.files.findings import Findings
from baywise.files.needs import FlagReader, mentions
from baywise.files.position_cells import CARRIER_POSITION, has_one_position_column, read_position, with_bay_width
from baywise.files.settings import Terminal
from baywise.files.strays import place_strays
from baywise.files.tables import Row
from baywise.files.text import refusal
from baywise.files.times.planned_day import PlannedDay
from baywise.files.times.written import time_near
from baywise.files.units import Unit
from baywise.wire.positions import Position, bay_id, plain_label
from baywise.wire.validation.fields import id_faults, quote

# A unit in one of these states may still show the position that it had, or is to have.
_ELSEWHERE = re.compile(
    r"(?:S\d\d_)?(?:ADVISED|INBOUND|LOADED|DEPARTED|RETIRED|DELIVERED|GATED? ?OUT|ON (?:TRUCK|VESSEL|BOARD|RAIL|TRAIN))"
)
_IN_YARD = re.compile(r"(?:S\d\d_)?(?:(?:IN.?)?YARD|EC.?(?:IN|OUT))|STACKED|GROUNDED")
_HARMLESS = re.compile(
    r"|ACTIVE|FULL|LADEN|EMPTY|F|E|MTY?|[FL]CL|IMPO?RT|EXPO?RT|TRANSS?HIP\w*|STORAGE|RELEASED|AVAILABLE|CLEARED|OK"
)
_NO_UNIT = re.compile(r"EMPTY|FREE|VACANT|AVAILABLE|OPEN")
_DETAILS = ("length", "type", "power", "temperature", "dangerous_goods", "out_of_gauge", "held")


def read_units(rows: list[Row], source: str, terminal: Terminal, findings: Findings) -> list[Unit]:
    """The units that stand in stacks. Those elsewhere are skipped, and repeated rows merged, each with a warning."""
    terminal = with_bay_width(rows, terminal, findings)
    reader = _UnitReader(rows, terminal, findings)
    units: dict[tuple[str, ...], Unit] = {}
    blocks: dict[str, str] = {}
    skipped: dict[str, int] = {}  # the row, by container
    blockless: list[Row] = []
    for row in rows:
        if (unit := reader.read(row)) is None:
            skipped[reader.number(row)] = row.place.row
            continue
        if "block" in row and unit.position.bay and not unit.position.block:
            blockless.append(row)
        block = blocks.setdefault(plain_label(unit.position.block), unit.position.block)
        unit = replace(unit, position=unit.position._replace(block=block))
        key = (unit.number, *map(plain_label, unit.position if unit.position.bay else [unit.label]))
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
            remark = "counts as in its position, though another row has it elsewhere"
            findings.remark(unit.place, remark, f"{unit.number}, as against row {skipped[unit.number]}")
    return place_strays(_join_halves(list(units.values()), terminal, findings), terminal, findings)


def with_departure(unit: Unit, day: PlannedDay, findings: Findings) -> Unit:
    """The unit with its expected departure as a datetime. It is only a hint, so one that cannot be read is dropped."""
    try:
        noon = datetime.combine(day.date, time(12), day.zone)
        return replace(unit, departure=time_near(unit.departure, noon)) if text_of(unit.departure) else unit
    except ValueError as error:
        findings.remark(unit.place, "its expected departure is not read", str(error))
        return replace(unit, departure="")


class _UnitReader:
    """Reads single rows, with what the whole export shows about its numbers and columns."""

    def __init__(self, rows: list[Row], terminal: Terminal, findings: Findings) -> None:
        self._terminal, self._findings, self._flags = terminal, findings, FlagReader(rows, findings)
        self._numbers = {read_container_number(row["container"]) for row in rows} - {""}
        self._lacks_check_digits = lack_check_digits(self._numbers)
        self._geometry = cache(terminal.geometry)

    def number(self, row: Row) -> str:
        typed = read_container_number(row["container"])
        if typed.startswith("#") or set(typed) == {"?"}:  # a failed formula, or a number that nobody could read
            return ""
        return completed(typed) if self._lacks_check_digits or completed(typed) in self._numbers else typed

    def read(self, row: Row) -> Unit | None:
        """None if the row has no unit in the stacks."""
        findings, number = self._findings, self.number(row)
        label, position = read_position(row, self._terminal, findings)
        gone = self._state_elsewhere(row)
        is_carried = CARRIER_POSITION.match(label) and not re.fullmatch(r".-\d{1,3}\W\w{1,2}(?:\W\w{1,2})?", label)
        if gone or (position is None and (not label or is_carried)):
            where = gone.lower() if position else quote(label) if label else "no position"
            findings.remark(row.place, "not in the stacks, so skipped", f"{_shown(number, row)}, {where}")
            return None
        if position and not number and _is_free_position(row):
            findings.remark(row.place, "a position without a container, taken as empty", label)
            return None
        if position is None and not has_one_position_column(row, self._terminal) and _has_stack_and_tier(row):
            cause = f"is {quote(text_of(row['bay']))}, so the container's bay is not known: correct it"
            findings.fault(row.place, f"{row.name_of('bay')} {cause}")
            return None
        if number and position and (fault := next(id_faults(number, ""), None)):
            findings.fault(row.place, f"the container number {fault.message}")
        position = position or Position("", "")
        has_powered_stacks = self._geometry(bay_id(position.block, position.bay)).powered_stacks is not None
        flags = self._flags.read(row, has_powered_stacks=has_powered_stacks)
        hints = text_of(row["group"]), row["expected_departure"]
        return Unit(number, position, label, row.place, _read_length(row, findings), flags, *hints)

    def _state_elsewhere(self, row: Row) -> str:
        """The state that puts a unit outside the stacks, if there is one and no other column contradicts it."""
        gone, here = {}, {}
        for name, cell in row.cells("state"):
            state = code_of(cell)
            # Unless the column is plainly about transit, loaded may be the opposite of empty, and inbound mean import.
            is_vague = (state == "LOADED" and not re.match(r"t\W?state|transit", name, re.I)) or (
                state == "INBOUND" and "state" not in name.lower()
            )
            if _ELSEWHERE.fullmatch(state) and not is_vague:
                gone[name] = state
            elif _IN_YARD.fullmatch(state):
                here[name] = state
            elif not (is_vague or _HARMLESS.fullmatch(state) or mentions(state)):
                remark = f"the state {quote(state.lower())} is not known, so the unit counts as in its position, unheld"
                self._findings.remark(row.place, remark, quote(name))
        if gone and here:
            names = " and ".join(quote(next(iter(each))) for each in (gone, here))
            states = ", ".join(quote(state.lower()) for state in (*gone.values(), *here.values()))
            self._findings.remark(row.place, f"{names} disagree, and the unit counts as in its position", states)
        return "" if here else next(iter(gone.values()), "")


def _shown(number: str, row: Row) -> str:
    return number if number.isalnum() else quote(next(filter(None, map(text_of, [row["container"], *row.values])), ""))


def _has_stack_and_tier(row: Row) -> bool:
    return all(len(code := code_of(row[column])) <= 3 and code.isalnum() for column in ("stack", "tier"))


def _is_free_position(row: Row) -> bool:
    """Whether a row without a container number says nothing else of a container either."""
    states = [code_of(cell) for _, cell in row.cells("state")]
    has_details = any(read_flag(cell) is not False for column in _DETAILS for _, cell in row.cells(column))
    is_occupied = any(state and not _NO_UNIT.fullmatch(state) for state in states)
    return not (code_of(row["container"]) or has_details or is_occupied)


def _read_length(row: Row, findings: Findings) -> int | None:
    lengths, unread = {}, []
    for column in ("length", "type"):
        try:
            if length := read_length(row[column]):
                lengths[column] = length
        except ValueError:
            unread.append(quote(text_of(row[column])))
    if len(set(lengths.values())) > 1:
        names = " and ".join(quote(row.name_of(column)) for column in lengths)
        feet = ", ".join(f"{length} ft" for length in lengths.values())
        findings.remark(row.place, f"{names} disagree, and the first counts", feet)
    if unread and not lengths:
        findings.remark(row.place, "no length can be read, so it goes with any", unread[0])
    return next(iter(lengths.values()), None)


def _merged(first: Unit, again: Unit, findings: Findings) -> Unit:
    same = (first.length_feet, first.flags) == (again.length_feet, again.flags)
    remark = "repeated, and counted once" if same else "repeated with other details, so the stricter ones count"
    findings.remark(again.place, remark, f"{again.number}, as in row {first.place.row}")
    return _stricter(first, again)


def _stricter(first: Unit, again: Unit) -> Unit:
    length = max(first.length_feet or 0, again.length_feet or 0) or None
    return replace(first, length_feet=length, flags=first.flags | again.flags)


def _join_halves(units: list[Unit], terminal: Terminal, findings: Findings) -> list[Unit]:
    """A 40 ft unit that is listed in both of the 20 ft bays under it becomes one unit in the even bay between them."""
    listings = defaultdict(list)
    for unit in units:
        block, bay, stack, tier = unit.position
        is_whole = unit.number and tier and bay.isdecimal()
        listings[(unit.number, block, plain_label(stack), plain_label(tier)) if is_whole else (id(unit),)].append(unit)
    joined = []
    for first, *others in listings.values():
        bays = sorted(int(unit.position.bay) for unit in (first, *others)) if others else [0]
        fits = bays[0] % 2 and bays[-1] == bays[0] + 2 and all((u.length_feet or 40) > 20 for u in (first, *others))
        if not fits or terminal.geometry(first.bay_id).bay_numbers == "consecutive":
            joined += [first, *others]
            continue
        unit = replace(first, position=first.position._replace(bay=str(bays[0] + 1).zfill(len(first.position.bay))))
        for other in others:
            unit = _stricter(unit, other)
        remark = "listed in both 20 ft bays that it covers, and counted once in the bay between them"
        findings.remark(others[-1].place, remark, f"{unit.number}, as in row {first.place.row}: {unit.bay_id}")
        joined.append(unit)
    return joined


def _nothing_stacked(rows: list[Row], source: str, terminal: Terminal) -> ValueError:
    for row in rows:
        label, position = read_position(row, terminal, Findings())
        if label and not (position and position.tier) and not CARRIER_POSITION.match(label):
            if not has_one_position_column(row, terminal):
                break
            pattern = terminal.yard.position
            cause = f"does not fit yard.position, {quote(str(pattern))}" if pattern else "needs a pattern to read it by"
            remedy = 'Set yard.position like "Y-TERM-{block}.{bay}.{stack}.{tier}" for Y-TERM-C13.02.05.1'
            if "tier" in row:
                remedy = "If its parts have a column each, name them as yard_export.columns.bay, stack and tier"
            return refusal(str(row.place), f"the position {quote(label)} {cause}; no position could be read. {remedy}")
    return refusal(source, "lists no container that stands in a stack")
