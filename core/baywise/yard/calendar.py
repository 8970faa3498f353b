"""Windows and intervals."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from zoneinfo import ZoneInfo

from baywise.time_zones import load_zone

_MICROSECOND = timedelta(microseconds=1)


@dataclass(frozen=True, slots=True)
class Period:
    """The time from `start` up to, but not including, `end`."""

    start: datetime
    end: datetime


@dataclass(frozen=True)
class Calendar:
    """Equal windows, each cut into equal intervals. Times are in UTC, so that clock changes bend nothing."""

    start: datetime
    windows: int
    window: timedelta = timedelta(hours=1)
    intervals_per_window: int = 2
    time_zone: str = "UTC"

    @property
    def intervals(self) -> int:
        """The number of intervals."""
        return self.windows * self.intervals_per_window

    @property
    def end(self) -> datetime:
        """The end of the last window."""
        return self.start + self.window * self.windows

    @cached_property
    def zone(self) -> ZoneInfo:
        """The terminal's time zone."""
        return load_zone(self.time_zone)

    def start_of(self, interval: int) -> datetime:
        """The time at which an interval starts."""
        return self.start + self.window * interval // self.intervals_per_window

    def end_of(self, interval: int) -> datetime:
        """The time at which an interval ends."""
        return self.start_of(interval + 1)

    @cached_property
    def slot_seconds(self) -> float:
        """The length of an interval."""
        return self.window.total_seconds() / self.intervals_per_window

    def seconds_at(self, time: datetime) -> float:
        """A time as seconds from the start."""
        return (time - self.start).total_seconds()

    def time_at(self, seconds: float) -> datetime:
        """The time so many seconds from the start."""
        return self.start + timedelta(seconds=seconds)

    def window_of(self, interval: int) -> int:
        """The window that holds an interval."""
        return interval // self.intervals_per_window

    def window_at(self, time: datetime) -> int:
        """The window that holds a time; it may lie outside the calendar."""
        return (time - self.start) // self.window

    def interval_at(self, time: datetime) -> int:
        """The interval that holds a time; it may lie outside the calendar."""
        # The inverse of start_of, which rounds down to a microsecond.
        return ((time - self.start + _MICROSECOND) * self.intervals_per_window - _MICROSECOND) // self.window

    def within(self, earliest: datetime | None, latest: datetime | None) -> range:
        """The intervals that lie wholly between two times."""
        first = 0 if earliest is None else self.interval_at(earliest - _MICROSECOND) + 1
        stop = self.intervals if latest is None else self.interval_at(latest)
        return range(max(first, 0), min(stop, self.intervals))

    def overlapping(self, period: Period) -> range:
        """The intervals that share any time with a period."""
        stop = self.interval_at(period.end - _MICROSECOND) + 1
        return range(max(self.interval_at(period.start), 0), min(stop, self.intervals))

    def open_intervals(self, closed: Iterable[Period]) -> tuple[int, ...]:
        """The intervals that overlap none of the closed periods."""
        shut = {interval for period in closed for interval in self.overlapping(period)}
        return tuple(interval for interval in range(self.intervals) if interval not in shut)

    def clock(self, time: datetime) -> str:
        """A local time for messages, with its date unless it is the calendar's only day."""
        local, first, last = (t.astimezone(self.zone) for t in (time, self.start, self.end - _MICROSECOND))
        return f"{local:%H:%M}" if local.date() == first.date() == last.date() else f"{local:%Y-%m-%d %H:%M}"

    def describe(self, interval: int) -> str:
        """An interval for messages, such as 09:30–10:00."""
        return f"{self.clock(self.start_of(interval))}–{self.end_of(interval).astimezone(self.zone):%H:%M}"
