"""Reads the times that a person types: a delay, or any form that an appointment list may have."""

import re
from datetime import UTC, date, datetime, time, timedelta, timezone

from baywise.files.times.written import WrittenTime, read_written_time
from baywise.wire import limits
from baywise.yard import Calendar

DELAY = re.compile(r"\+(?=\d)(?:(\d{1,4})h)?(?:(\d{1,5})(?:m|min)?)?", re.ASCII)

_DAY = timedelta(days=1)
_CLOCK = re.compile(r"([01]?\d|2[0-4]):([0-5]\d)(?::([0-5]\d))?", re.ASCII)  # 24:30 too, for a night shift


def present(calendar: Calendar, clock: datetime | None, now: datetime) -> datetime:
    """The time of an event that names none.

    Within a day of the calendar it is the wall clock, but never before the batch's `clock`. Otherwise another day is
    being replayed, and it is the batch's clock, or the calendar's start if there has been no event.
    """
    if calendar.start - _DAY <= now <= calendar.end + _DAY:
        return max(now, clock or now)
    return clock or calendar.start


def read_moment(text: str, calendar: Calendar, now: datetime, *, is_end: bool = False) -> datetime:
    """A local time of day, a date and time, or a delay from now. Raises ValueError with the cause.

    A slot such as 09:00-10:00 stands for its start, or with `is_end` for its end.
    """
    text = text.strip()
    if delay := DELAY.fullmatch(text):
        return now + timedelta(hours=int(delay[1] or 0), minutes=int(delay[2] or 0))
    if clock := _CLOCK.fullmatch(text):
        since_midnight = timedelta(hours=int(clock[1]), minutes=int(clock[2]), seconds=int(clock[3] or 0))
        return _in_zone(_nearest_day(since_midnight, calendar, now), calendar)
    try:
        given = datetime.fromisoformat(text) if ":" in text else None
    except ValueError:
        given = None
    if given and limits.FIRST_YEAR <= given.year <= limits.LAST_YEAR:
        return given if given.tzinfo else _in_zone(given, calendar)
    try:
        written = read_written_time(text, now.astimezone(calendar.zone).year)
    except ValueError:
        written = WrittenTime()
    if written.clock is None or text.startswith(("+", "-")):
        raise ValueError(f'"{text}" is not a time such as 11:40, 2027-01-11T11:40 or +20m')
    since_midnight = written.slot_end if is_end and written.slot_end else written.clock
    if written.dates:
        local = datetime.combine(_only_day(text, written, calendar), time()) + since_midnight
    else:
        local = _nearest_day(since_midnight, calendar, now)
    if written.offset is not None:
        return local.replace(tzinfo=timezone(written.offset))
    return _by_zone_name(local, written.zone_name, calendar) if written.zone_name else _in_zone(local, calendar)


def _only_day(text: str, written: WrittenTime, calendar: Calendar) -> date:
    """03/04 is in March or in April: the calendar tells which."""
    days = sorted(set(written.dates.values()))
    first, last = (edge.astimezone(calendar.zone).date() for edge in (calendar.start - _DAY, calendar.end + _DAY))
    near = [day for day in days if first <= day <= last] or days
    if len(near) > 1:
        raise ValueError(f'"{text}" may be on {" or ".join(map(str, near))}: write the date in that way')
    return near[0]


def _nearest_day(since_midnight: timedelta, calendar: Calendar, now: datetime) -> datetime:
    """The day on which this time is in the calendar or closest to it; of several, the one closest to now."""
    first, last, local_now = (
        t.astimezone(calendar.zone).replace(tzinfo=None) for t in (calendar.start, calendar.end, now)
    )
    days = map(date.fromordinal, range(first.toordinal() - 1, last.toordinal() + 2))
    times = (datetime.combine(day, time()) + since_midnight for day in days)
    return min(times, key=lambda local: (max(first - local, local - last, timedelta(0)), abs(local - local_now)))


def _by_zone_name(local: datetime, name: str, calendar: Calendar) -> datetime:
    for fold in (0, 1):
        if (zoned := local.replace(tzinfo=calendar.zone, fold=fold)).tzname() == name:
            return zoned.astimezone(UTC)
    raise ValueError(f"{name} is not the time in {calendar.time_zone} on {local:%Y-%m-%d}: leave it out for local time")


def _in_zone(local: datetime, calendar: Calendar) -> datetime:
    earlier, later = (local.replace(tzinfo=calendar.zone, fold=fold) for fold in (0, 1))
    if earlier.utcoffset() == later.utcoffset():
        return earlier.astimezone(UTC)
    if earlier.astimezone(UTC) > later.astimezone(UTC):
        raise ValueError(f"{local:%Y-%m-%d %H:%M} does not occur in {calendar.time_zone}: the clocks skip it")
    choices = " or ".join(choice.isoformat(timespec="minutes") for choice in (earlier, later))
    raise ValueError(f"{local:%H:%M} occurs twice that day in {calendar.time_zone}: write {choices}")
