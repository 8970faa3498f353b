"""Chooses one reading for each date and time in an appointment list.

`read_times` narrows the readings down in steps:

1. Parse each cell into all its readings.
2. Keep the date orders, such as day-month-year, that the settings give or that fit every date in the list.
3. Of those, prefer the orders that put the ambiguous dates within a week of the planned day.
4. Decide whether 07:00-08:00 is a slot or has an offset, and whether a bare date means its midnight.
5. Check that a row's date column and time column agree.

`instants` then gives a date to the times that have none, and converts all to UTC.
"""

from collections import Counter
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta, timezone

from baywise.files.cells import code_of, text_of
from baywise.files.findings import Findings
from baywise.files.settings import DaySettings, Terminal
from baywise.files.tables import Row
from baywise.files.times.planned_day import PlannedDay, day_of, turn_of_day, wall_time
from baywise.files.times.slot_or_offset import slot_or_offset
from baywise.files.times.written import DATE_ORDERS, DAY, WrittenTime, read_written_time
from baywise.time_zones import load_zone
from baywise.wire.spelling import some
from baywise.wire.validation.fields import quote

LIMIT_COLUMNS = ("earliest_pickup", "latest_pickup", "earliest_delivery", "latest_delivery")
_BARE_DATE = "may be a date or its midnight, which a spreadsheet stores alike"
_NEAR = timedelta(days=7)  # swapping day and month moves a date by four weeks or more


@dataclass
class TimedRow:
    row: Row
    times: dict[str, WrittenTime]  # by column

    def shown(self, column: str) -> str:
        if column == "preferred" and not code_of(self.row[column]):  # another column has the time too
            column = "promised_start" if code_of(self.row["promised_start"]) else "date"
        return f"{self.row.name_of(column)} {quote(text_of(self.row[column]))}"


def read_times(rows: list[Row], terminal: Terminal, findings: Findings) -> list[TimedRow]:
    """The rows whose times can be read in exactly one way. Each other row is recorded as a fault."""
    timed = [each for row in rows if (each := _read_row(row, terminal, findings))]
    # A spreadsheet's bare date can be a midnight only if other cells of its column have times.
    with_clocks = {column for each in timed for column, time in each.times.items() if time.dates and time.clock}
    for each in timed:
        _resolve_preferred_midnight(each, with_clocks, terminal.day, findings)
    orders, day = _possible_orders(timed, terminal), terminal.day.date
    if day is None:  # take the planned day from the unambiguous rows
        clear = {*(_only(each.times[c], orders) for each in timed for c in ("preferred", "date") if c in each.times)}
        day = min(filter(None, clear), default=None)
    if day is not None:
        written = [time for each in timed for time in each.times.values() if len(set(time.dates.values())) > 1]
        near = ({o for o in orders & time.dates.keys() if abs(time.dates[o] - day) <= _NEAR} for time in written)
        # One order must suit them all: 03/04 and 04/03 in one list are not both the planned day.
        orders = orders.intersection(*filter(None, near)) or orders
    timed = [each for each in timed if _resolve_dates(each, orders, findings)]
    timed = [each for each in timed if _resolve_slots(each, day, terminal, findings)]
    for each in timed:
        _resolve_latest_midnights(each, with_clocks, terminal.day, findings)
    return [each for each in timed if _agrees_with_date(each, terminal, findings)]


def find_day(timed: list[TimedRow], terminal: Terminal) -> date:
    """The day to plan: the settings' date, or else the one date that the requests give. Raises ValueError if none."""
    if terminal.day.date:
        return terminal.day.date
    days = Counter(day for each in timed if (day := requested_day(each, terminal)))
    if len(days) != 1:
        listed = some([f"{day} ({count})" for day, count in sorted(days.items())])
        cause = f"the requests are for several days, {listed}" if days else "no request gives a date"
        raise ValueError(f"{cause}: set day.date in the settings")
    return next(iter(days))


def requested_day(timed: TimedRow, terminal: Terminal) -> date | None:
    """The planned day that a row asks for, or None if it gives only a time of day."""
    promised = timed.times.get("promised_start", WrittenTime())  # which may be a day after the preferred time
    preferred, day = (promised, _only(promised)) if promised.dates else (timed.times["preferred"], _asked_date(timed))
    if day is None:
        return None
    wall = wall_time(day, preferred.clock or timedelta(0))
    if preferred.offset is not None:
        wall = wall.replace(tzinfo=timezone(preferred.offset)).astimezone(load_zone(terminal.time_zone))
    return day_of(wall.replace(tzinfo=None), terminal.day)


def instants(timed: TimedRow, day: PlannedDay, findings: Findings) -> dict[str, datetime]:
    """A row's times in UTC, by column. A time that is ambiguous or does not exist is a fault, and is left out."""
    walls = {column: _wall(timed, column, day) for column in timed.times if column != "date"}
    overnight = [column for column in walls if _is_next_morning(timed, column, walls, day)]
    for column in ("latest_pickup", "latest_delivery"):
        if column in overnight:
            walls[column] += DAY
            findings.remark(
                timed.row.place, f"{timed.row.name_of(column)} has no date, and is taken as on the next day"
            )
        elif column in walls and not timed.times[column].dates and walls[column] < walls["preferred"]:
            remark = "has no date, and is taken as before the preferred time; if it is on the next day, give its date"
            findings.remark(timed.row.place, f"{timed.row.name_of(column)} {remark}")
    past_midnight = turn_of_day(day.hours) or "latest_delivery" in overnight
    if past_midnight and {"earliest_delivery", "latest_delivery"} <= walls.keys():
        earliest, latest = walls["earliest_delivery"], walls["latest_delivery"]
        if not timed.times["earliest_delivery"].dates and not timed.times["latest_delivery"].dates:
            walls["earliest_delivery"] = latest - (latest - earliest) % DAY
    found = {}
    for column, wall in walls.items():
        try:
            found[column] = day.instant(wall, timed.times[column])
        except ValueError as error:
            named = next(each for each in (column, "date", "promised_start") if each in timed.row)
            findings.fault(timed.row.place, f"{timed.row.name_of(named)}: {error}")
    return found


def _is_next_morning(timed: TimedRow, column: str, walls: dict[str, datetime], day: PlannedDay) -> bool:
    """Whether a latest time without a date lies before the preferred one, and no truck of this day could keep it."""
    if not column.startswith("latest") or timed.times[column].dates or timed.times[column].offset is not None:
        return False
    latest = walls[column]
    ends_before_it_starts = column == "latest_delivery" and latest < walls.get("earliest_delivery", latest)
    is_too_early = latest <= wall_time(day.date, day.hours.opens) or ends_before_it_starts
    return is_too_early and latest < walls["preferred"] and not turn_of_day(day.hours)


def _wall(timed: TimedRow, column: str, day: PlannedDay) -> datetime:
    written, is_latest = timed.times[column], column.startswith("latest")
    clock = written.slot_end if is_latest and written.slot_end else written.clock
    if clock is None:  # a limit that is only a date takes in all of it
        clock = DAY if is_latest else timedelta(0)
    own_date = _asked_date(timed) if column == "preferred" else _only(written)
    if own_date:
        return wall_time(own_date, clock)
    turn = turn_of_day(day.hours)
    if not turn:
        return wall_time(day.date, clock)
    # In a shift that reaches past midnight, a latest time is the first such time after it opens.
    if is_latest:
        return wall_time(day.date, day.hours.opens + ((clock - day.hours.opens) % DAY or DAY))
    return wall_time(day.date, turn + (clock - turn) % DAY)


def _asked_date(timed: TimedRow) -> date | None:
    return _only(timed.times["preferred"]) or _only(timed.times.get("date", WrittenTime()))


def _only(written: WrittenTime, orders: frozenset[str] | set[str] = frozenset(DATE_ORDERS)) -> date | None:
    dates = {day for order, day in written.dates.items() if order in orders}
    return dates.pop() if len(dates) == 1 else None


def _read_row(row: Row, terminal: Terminal, findings: Findings) -> TimedRow | None:
    timed, readable = TimedRow(row, {}), True
    year = terminal.day.date.year if terminal.day.date else None
    for column in ("preferred", "date", "promised_start", *LIMIT_COLUMNS):
        if code_of(row[column]):
            try:
                timed.times[column] = read_written_time(row[column], year)
            except ValueError as error:
                findings.fault(row.place, f"{row.name_of(column)}: {error}")
                readable = False
    if promised := timed.times.get("promised_start"):
        if promised.clock is None and not promised.maybe_midnight:
            findings.fault(row.place, f"{timed.shown('promised_start')} has no time of day")
            return None
        timed.times["promised_start"] = promised = replace(promised, clock=promised.clock or timedelta(0))
        timed.times.setdefault("preferred", replace(promised, maybe_midnight=False))
    return timed if readable else None


def _resolve_preferred_midnight(timed: TimedRow, with_clocks: set[str], hours: DaySettings, findings: Findings) -> None:
    """Take a spreadsheet's bare date as midnight if other rows have times and the terminal is open at midnight."""
    column = "preferred" if "preferred" in timed.times else "date"
    written = timed.times.get(column, WrittenTime())
    if written.maybe_midnight and column in with_clocks and (not hours.opens or turn_of_day(hours)):
        timed.times[column] = replace(written, clock=timedelta(0))
        findings.remark(timed.row.place, f"{timed.row.name_of(column)} {_BARE_DATE}, and is taken as midnight")


def _resolve_latest_midnights(timed: TimedRow, with_clocks: set[str], hours: DaySettings, findings: Findings) -> None:
    """Decide whether a bare date as a latest time means that whole day, as it usually does, or its midnight.

    The user is warned only if the truck could be served before that day begins.
    """
    asked = _asked_date(timed)
    for column in ("latest_pickup", "latest_delivery"):
        written = timed.times.get(column, WrittenTime())
        if written.maybe_midnight and column in with_clocks and (day := _only(written)) and (not asked or asked < day):
            taken = "the whole day; for the midnight before it, write 23:59 of the day before"
            if turn_of_day(hours) and asked == day - DAY:  # a midnight within the shift
                timed.times[column] = replace(written, clock=timedelta(0))
                taken = "the midnight in the shift; for the whole day, add 23:59"
            findings.remark(timed.row.place, f"{timed.row.name_of(column)} {_BARE_DATE}, and is taken as {taken}")


def _possible_orders(timed: list[TimedRow], terminal: Terminal) -> set[str]:
    if terminal.appointments.date_order:
        return {terminal.appointments.date_order}
    readable = (time.dates for each in timed for time in each.times.values() if time.dates)
    return set(DATE_ORDERS).intersection(*readable) or set(DATE_ORDERS)


def _resolve_dates(timed: TimedRow, orders: set[str], findings: Findings) -> bool:
    """Keep the one date of each cell that `orders` allow. False, with a fault, if the row's time stays unclear."""
    for column, written in timed.times.items():
        dates = sorted({reading for order, reading in written.dates.items() if order in orders})
        if written.dates and len(dates) != 1:
            readings = " or ".join(f"{each.day} {each:%B %Y}" for each in dates)
            options = " or ".join(f'"{order}"' for order in written.dates)
            cause = f"may be {readings}" if dates else f"is no date in the order {' or '.join(sorted(orders))}"
            findings.fault(timed.row.place, f"{timed.shown(column)} {cause}: set appointments.date_order to {options}")
            return False
        timed.times[column] = replace(written, dates=dict.fromkeys(DATE_ORDERS, dates[0]) if dates else {})
    column = "preferred" if "preferred" in timed.times or "date" not in timed.times else "date"
    if column not in timed.times:
        findings.fault(timed.row.place, "has no preferred time")
    elif timed.times[column].clock is None:
        cause = "has no time of day; if another column has it, name that as appointments.columns.preferred"
        findings.fault(timed.row.place, f"{timed.shown(column)} {cause}")
    else:
        timed.times["preferred"] = timed.times[column]
        return True
    return False


def _resolve_slots(timed: TimedRow, day: date | None, terminal: Terminal, findings: Findings) -> bool:
    day = _asked_date(timed) or day
    for column, written in timed.times.items():
        try:
            end_counts = column.startswith("latest")
            timed.times[column] = slot_or_offset(written, _only(written) or day, terminal, end_counts=end_counts)
        except ValueError as error:
            findings.fault(timed.row.place, f"{timed.shown(column)} {error}")
            return False
    return True


def _agrees_with_date(timed: TimedRow, terminal: Terminal, findings: Findings) -> bool:
    """Whether the date column fits the preferred time. It may name the day on which a night shift opens."""
    preferred, dated = timed.times["preferred"], timed.times.get("date", WrittenTime())
    own_day, day = _only(preferred), _only(dated)
    if own_day and day and day not in (own_day, requested_day(timed, terminal)):
        differing = "days"
    elif dated.clock and dated.offset == preferred.offset and dated.clock != preferred.clock:
        differing = "times"
    else:
        return True
    cause = f"{timed.shown('date')} and {timed.shown('preferred')} name different {differing}"
    findings.fault(timed.row.place, f"{cause}: correct one, or list its column under appointments.ignored_columns")
    return False
