"""A batch's calendar as a scale: local times, positions along an axis, and shades."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

from google.protobuf.timestamp_pb2 import Timestamp

from baywise.v1 import yard_pb2
from baywise.wire.batch import read_calendar, read_periods
from baywise.wire.times import read_time, write_time
from baywise_client.words import LocalTime

SHADES = 8  # as many as the style sheet has

_MOST_TICKS = 8
_TICK_STEPS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 48, 96)  # in windows

Time = Timestamp | datetime


class Band(NamedTuple):
    """A stretch of the axis, in percent."""

    left: float
    width: float


class Tick(NamedTuple):
    at: float
    label: str
    day: str  # where a new one starts, if the calendar has several


class TimeAxis:
    """Turns the times of a batch's calendar into local labels, percentages along a chart's axis, and shades."""

    def __init__(self, calendar: yard_pb2.Calendar, clock: Timestamp | None = None) -> None:
        self.calendar = read_calendar(calendar)
        self.now = None if clock is None else read_time(clock).replace(second=0, microsecond=0)
        self._local = LocalTime(self.calendar.time_zone)
        self._first = self._on_the_wall(self.calendar.start).date()
        self._further_days = (self._on_the_wall(self.calendar.end - timedelta.resolution).date() - self._first).days
        self.several_days = self._further_days > 0

    def hour(self, time: Time) -> str:
        return self._local.clock(_stamp(time))

    def clock(self, time: Time) -> str:
        """As short as it can be and still name one moment."""
        local = self._on_the_wall(time)
        days = (local.date() - self._first).days
        if days == 0 and not self.several_days:
            return self.hour(time)
        within_a_week = days >= 0 and max(days, self._further_days) < 7
        return f"{local:%a} {self.hour(time)}" if within_a_week else f"{local.day} {local:%b} {self.hour(time)}"

    def span(self, start: Time, end: Time) -> str:
        return f"{self.clock(start)}–{self.hour(end)}"

    @property
    def date(self) -> str:
        return date_of(self._on_the_wall(self.calendar.start))

    @property
    def hours(self) -> str:
        start, end = self.calendar.start, self.calendar.end
        if self.several_days:
            return f"{self.hour(start)} to {self._local.day_clock(_stamp(end))}"
        return f"{self.hour(start)}–{self.hour(end)}"

    def at(self, time: Time) -> float:
        """Percent along the calendar; a time outside it lies at the nearer end."""
        share = (_time(time) - self.calendar.start) / (self.calendar.end - self.calendar.start)
        return round(100 * min(max(share, 0), 1), 3)

    def holds(self, time: Time) -> bool:
        return self.calendar.start <= _time(time) <= self.calendar.end

    def band(self, start: Time, end: Time) -> Band:
        return Band(self.at(start), round(max(self.at(end) - self.at(start), 0), 3))

    def slot_band(self, start: Time) -> Band:
        return self.band(start, self.calendar.end_of(self.calendar.interval_at(_time(start))))

    def closed_bands(self, periods: Iterable[yard_pb2.Period]) -> list[Band]:
        """Whole intervals, as the planner closes them."""
        shut = sorted({index for period in read_periods(periods) for index in self.calendar.overlapping(period)})
        runs = [[index for _, index in run] for _, run in groupby(enumerate(shut), lambda pair: pair[1] - pair[0])]
        return [self.band(self.calendar.start_of(run[0]), self.calendar.end_of(run[-1])) for run in runs]

    def shade(self, time: Time) -> int:
        last = self.calendar.windows - 1
        return round(min(max(self.calendar.window_at(_time(time)), 0), last) * (SHADES - 1) / max(last, 1))

    @cached_property
    def window_names(self) -> list[str]:
        return [self.span(self._start(index), self._start(index + 1)) for index in range(self.calendar.windows)]

    @cached_property
    def ticks(self) -> list[Tick]:
        windows = self.calendar.windows
        step = next((step for step in _TICK_STEPS if windows <= step * _MOST_TICKS), windows)
        ticks, named = [], None
        for time in map(self._start, range(0, windows + 1, step)):
            local = self._on_the_wall(time)
            new_day = self.several_days and local.date() != named
            ticks.append(Tick(self.at(time), self.hour(time), f"{local:%a} {local.day}" if new_day else ""))
            named = local.date()
        return ticks

    def _start(self, window: int) -> datetime:
        return self.calendar.start + self.calendar.window * window

    def _on_the_wall(self, time: Time) -> datetime:
        return _time(time).astimezone(self._local.zone)


def date_of(local: datetime) -> str:
    return f"{local:%a} {local.day} {local:%b %Y}"


def _time(time: Time) -> datetime:
    return time if isinstance(time, datetime) else read_time(time)


def _stamp(time: Time) -> Timestamp:
    return write_time(time) if isinstance(time, datetime) else time
