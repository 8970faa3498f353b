"""Periods without a crane, and what is left of the intervals that they touch."""

from collections.abc import Iterable
from datetime import datetime, timedelta

from baywise.live.state import BayState
from baywise.yard import Calendar, Period, Slot


def merged(periods: Iterable[Period]) -> list[Period]:
    """The same time in the fewest periods, in order."""
    result: list[Period] = []
    for period in sorted((p for p in periods if p.start < p.end), key=lambda period: period.start):
        if result and period.start <= result[-1].end:
            result[-1] = Period(result[-1].start, max(result[-1].end, period.end))
        else:
            result.append(period)
    return result


def time_left(calendar: Calendar, outages: Iterable[Period], interval: int, since: datetime | None = None) -> timedelta:
    """The time in an interval, from `since` on, in which there is a crane."""
    start, end = max(calendar.start_of(interval), since or calendar.start), calendar.end_of(interval)
    lost = merged(Period(max(period.start, start), min(period.end, end)) for period in outages)
    return end - start - sum((period.end - period.start for period in lost), timedelta(0))


def is_mostly_lost(calendar: Calendar, outages: Iterable[Period], interval: int) -> bool:
    """Whether outages take half of an interval or more."""
    return time_left(calendar, outages, interval).total_seconds() <= calendar.slot_seconds / 2


def pickups_left(state: BayState, clock: datetime | None) -> dict[int, int]:
    """For each interval that an outage touches, the pickups that it still has room for. 0 closes it.

    The bay's limits shrink in proportion to the time lost, and the pickups must fit into the time that is left.
    """
    calendar, rules, bay = state.calendar, state.first.rules, state.bay
    touched = {interval for period in state.outages for interval in calendar.overlapping(period)}
    if not touched:
        return {}
    by_window = filter(lambda most: most is not None, (rules.max_pickups_per_window, rules.max_moves_per_window))
    limits = [-(-(most or 0) // calendar.intervals_per_window) for most in by_window]
    limits += [] if rules.max_pickups_per_interval is None else [rules.max_pickups_per_interval]
    longest = max(state.first.crane.seconds(bay, Slot(stack, 0), None) for stack in (0, len(bay.stacks) - 1))
    room = {}
    for interval in touched:
        seconds = time_left(calendar, state.outages, interval).total_seconds()
        shares = (int(most * seconds / calendar.slot_seconds + 0.5) for most in limits)
        room[interval] = min([int(seconds / max(longest, 1)), *shares])
    running = -1 if clock is None else calendar.interval_at(clock)
    if running in room and not time_left(calendar, state.outages, running, clock):
        room[running] = 0
    return room
