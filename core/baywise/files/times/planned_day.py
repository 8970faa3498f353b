"""The day that is planned: its hours, and the instants that its wall-clock times mean."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, timezone
from functools import cached_property
from zoneinfo import ZoneInfo

from baywise.files.settings import DaySettings
from baywise.files.times.written import DAY, WrittenTime
from baywise.v1 import yard_pb2 as pb
from baywise.wire.times import write_span, write_time
from baywise.wire.validation.fields import quote


def wall_time(day: date, clock: timedelta) -> datetime:
    return datetime.combine(day, time()) + clock


def turn_of_day(hours: DaySettings) -> timedelta:
    """When one planned day gives way to the next: midnight, or halfway between two shifts that reach past it."""
    if hours.opens + hours.length < DAY:
        return timedelta(0)
    return hours.opens - (DAY - hours.length) / 2


def day_of(wall: datetime, hours: DaySettings) -> date:
    """The date on which the shift that a time belongs to opens."""
    return (wall - turn_of_day(hours)).date()


@dataclass(frozen=True)
class PlannedDay:
    """A date with the terminal's hours and zone. Methods raise ValueError for a time that a clock change blurs."""

    date: date
    hours: DaySettings
    zone: ZoneInfo

    @cached_property
    def opens(self) -> datetime:
        return self._setting(self.hours.opens)

    @cached_property
    def closes(self) -> datetime:
        return self._setting(self.hours.opens + self.hours.length)

    def calendar(self) -> pb.Calendar:
        """If the hours are no whole number of windows, the rest of the last one is closed."""
        window = timedelta(minutes=self.hours.window_minutes)
        windows = -((self.opens - self.closes) // window)
        end = self.opens + window * windows
        overhang = [pb.Period(start=write_time(self.closes), end=write_time(end))] if end > self.closes else []
        return pb.Calendar(
            start=write_time(self.opens),
            windows=windows,
            window=write_span(window),
            intervals_per_window=self.hours.intervals_per_window,
            closed=[*self.periods(self.hours.breaks), *overhang],
            time_zone=self.zone.key,
        )

    def periods(self, breaks: Iterable[tuple[timedelta, timedelta]]) -> list[pb.Period]:
        """Breaks recur daily, so one that spans the opening of a round-the-clock day counts at both of its ends."""
        periods = []
        for begins, ends in breaks:
            for first in (begins - DAY, begins, begins + DAY):
                last = first + ((ends - begins) % DAY or ends - begins)
                if last > self.hours.opens and first < self.hours.opens + self.hours.length:
                    start, end = self._setting(first), self._setting(last)
                    if start < end:
                        periods.append(pb.Period(start=write_time(start), end=write_time(end)))
        return periods

    def instant(self, wall: datetime, written: WrittenTime) -> datetime:
        """A wall-clock time in UTC: by the offset or zone name written with it, or else by the terminal's zone."""
        if written.offset is not None:
            return wall.replace(tzinfo=timezone(written.offset)).astimezone(UTC)
        readings = self._readings(wall)
        if written.zone_name:
            named = [moment for moment in readings if moment.astimezone(self.zone).tzname() == written.zone_name]
            if not named and written.zone_name != "GMT":
                raise ValueError(f"{quote(written.zone_name)} is not the time of {self.zone.key} then; write an offset")
            return named[0] if named else wall.replace(tzinfo=UTC)
        if not readings:
            raise ValueError(
                f"{wall:%Y-%m-%d %H:%M} does not exist in {self.zone.key}, as the clocks go forward then; "
                "correct it, or time_zone in the settings"
            )
        in_hours = [moment for moment in readings if self.opens <= moment < self.closes]
        return self._one_of(in_hours or readings, wall)

    def _setting(self, clock: timedelta) -> datetime:
        """The instant of a time in the settings. If the clocks skip that time today, it moves forward with them."""
        wall = wall_time(self.date, clock)
        return self._one_of(self._readings(wall) or [wall.replace(tzinfo=self.zone).astimezone(UTC)], wall)

    def _readings(self, wall: datetime) -> list[datetime]:
        moments = {wall.replace(tzinfo=self.zone, fold=fold).astimezone(UTC) for fold in (0, 1)}
        return sorted(moment for moment in moments if moment.astimezone(self.zone).replace(tzinfo=None) == wall)

    def _one_of(self, readings: list[datetime], wall: datetime) -> datetime:
        if len(readings) > 1 and not self.hours.repeated_hour:
            raise ValueError(
                f"{wall:%Y-%m-%d %H:%M} occurs twice in {self.zone.key}, as the clocks go back then; "
                'set day.repeated_hour to "first" or "second" in the settings'
            )
        return readings[-1 if self.hours.repeated_hour == "second" else 0]
