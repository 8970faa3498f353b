"""A crane's time in each interval: what it has, and what its trucks and the announced work take."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime

from baywise.live.facts import Room, Work
from baywise.live.outages import time_left
from baywise.yard import Bay, Calendar, Crane, Period

_TRIP = 1 / 3  # of the zone's length, which is the mean distance between two of its bays
_SHIP_TRIPS = 0.5  # for each lift, since a ship's containers lie together


class TimeBudget:
    """Counts each truck's lifts, and one trip for each bay that has a truck in an interval.

    Work that an interval cannot hold is carried over to the next, so that the hour after a rush is not offered either.
    """

    def __init__(
        self, calendar: Calendar, crane: Crane, bay: Bay, positions: Iterable[float], closed: Sequence[Period], now: int
    ) -> None:
        """`bay` and `closed` are those of the bay that is asked about, and `now` is the running interval."""
        self.calendar, self.lift, self._now = calendar, crane.typical_seconds(bay), max(now, 0)
        first, *_, last = sorted([*positions] * 2)
        self._trip = crane.gantry_seconds(0, _TRIP * (last - first))
        self._open = [calendar.slot_seconds] * calendar.intervals
        for interval in {interval for period in closed for interval in calendar.overlapping(period)}:
            self._open[interval] = time_left(calendar, closed, interval).total_seconds()
        self._busy, self._visited = [0.0] * calendar.intervals, set[tuple[str, int]]()
        self.others = [0.0] * calendar.intervals  # the vehicles that come for no known bay

    def add_work(self, work: Work, share: float) -> None:
        """Spreads the zone's `share` of some lifts evenly over their period."""
        calendar, period = self.calendar, work.period
        for interval in calendar.overlapping(period):
            overlap = min(period.end, calendar.end_of(interval)) - max(period.start, calendar.start_of(interval))
            moves = share * work.moves * (overlap / (period.end - period.start))
            self._busy[interval] += moves * (self.lift + _SHIP_TRIPS * self._trip)
            self.others[interval] += moves

    def add(self, bay_id: str, interval: int, seconds: float) -> None:
        """Books a truck with so many seconds of lifting. One for a hosted request has no bay."""
        if 0 <= interval < len(self._busy):
            self._busy[interval] += self._cost(bay_id, interval, seconds)
            self._visited.add((bay_id, interval))
            self.others[interval] += not bay_id

    def room(self) -> tuple[float, ...]:
        """The free seconds in each interval, or below 0 the work that is left at its end."""
        room, backlog = [0.0] * len(self._busy), 0.0
        for interval in range(self._now, len(room)):
            room[interval] = self._open[interval] - self._busy[interval] - backlog
            backlog = max(-room[interval], 0.0)
        return tuple(room)

    def places(self, bay_id: str, seconds: float, intervals: Iterable[int]) -> Mapping[int, float]:
        """How many more such trucks each interval has time for. An idle crane always has time for one."""
        room, costs = self.room(), {k: max(self._cost(bay_id, k, seconds), 1.0) for k in intervals}
        return {k: max(room[k] / cost, float(0 < room[k] == self._open[k])) for k, cost in costs.items()}

    def admit(self, bay_id: str, seconds: float, intervals: Sequence[int], preferred: datetime, unplanned: int) -> Room:
        """Books a truck in the free slot that is nearest to its wish.

        Its plan may yet give it another, but only one that would also hold all the `unplanned` trucks before it.
        """
        calendar, places = self.calendar, self.places(bay_id, seconds, intervals)
        wished = calendar.interval_at(preferred)
        aim = min((k for k in intervals if places[k] >= 1), key=lambda k: abs(k - wished), default=None)
        if aim is not None:
            self.add(bay_id, aim, seconds)
        full = (k for k in intervals if k != aim and places[k] < 1 + unplanned)
        return Room(tuple(map(calendar.start_of, full)), None if aim is None else calendar.start_of(aim))

    def _cost(self, bay_id: str, interval: int, seconds: float) -> float:
        return seconds + self._trip * (not bay_id or (bay_id, interval) not in self._visited)
