"""Periods without a crane: how they are recorded, and what is left of the intervals that they touch."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime, timedelta

from baywise.live import events
from baywise.live.events import NeedlessEventError
from baywise.live.facts import Outage, outages_key
from baywise.live.step import Step
from baywise.yard import Calendar, Period, Problem, Slot

_KEPT = timedelta(days=32)  # after its end; longer than any calendar


def begin(step: Step, event: events.OutageReported) -> None:
    """Records an outage as it is reported, whatever the calendar and the other outages."""
    key = _key(step, event)
    recent = (outage for outage in step.fact(key).outages if outage.period.end > step.time - _KEPT)
    step.change(key, outages=(*recent, Outage(event.period, event.bay_id)))


def end(step: Step, event: events.OutageEnded) -> None:
    """Ends the outages that are running at the event's time, in one bay or in the whole block."""
    key, time = _key(step, event), step.time

    def is_running(outage: Outage) -> bool:
        return any(period.start <= time < period.end for period in periods_of([outage], event.bay_id or outage.bay_id))

    outages = step.fact(key).outages
    if not any(map(is_running, outages)):
        raise NeedlessEventError(f"no outage is known to be running at {step.calendar.clock(time)}")
    ended = (replace(o, ends=(*o.ends, (event.bay_id, time))) if is_running(o) else o for o in outages)
    step.change(key, outages=tuple(ended))


def _key(step: Step, event: events.CraneEvent) -> str:
    return outages_key(step.bay(event.bay_id).block, event.bay_id) if event.bay_id else outages_key(event.block)


def periods_of(outages: Iterable[Outage], bay_id: str) -> tuple[Period, ...]:
    """The time that some outages of its block take from a bay, in the fewest periods."""
    own = (outage for outage in outages if outage.bay_id in ("", bay_id))
    return merged(
        Period(o.period.start, min([o.period.end, *(time for where, time in o.ends if where in ("", bay_id))]))
        for o in own
    )


def merged(periods: Iterable[Period]) -> tuple[Period, ...]:
    """The same time in the fewest periods, in order."""
    result: list[Period] = []
    for period in sorted((p for p in periods if p.start < p.end), key=lambda period: period.start):
        if result and period.start <= result[-1].end:
            result[-1] = Period(result[-1].start, max(result[-1].end, period.end))
        else:
            result.append(period)
    return tuple(result)


def uncovered(periods: Iterable[Period], others: Iterable[Period]) -> list[Period]:
    """The parts of some periods that lie in none of the others."""
    rest = list(periods)
    for other in others:
        parts = ((Period(p.start, min(p.end, other.start)), Period(max(p.start, other.end), p.end)) for p in rest)
        rest = [part for pair in parts for part in pair if part.start < part.end]
    return rest


def time_left(calendar: Calendar, outages: Iterable[Period], interval: int, since: datetime | None = None) -> timedelta:
    """The time in an interval, from `since` on, in which there is a crane."""
    whole = Period(max(filter(None, [calendar.start_of(interval), since])), calendar.end_of(interval))
    return sum((part.end - part.start for part in uncovered([whole], outages)), timedelta(0))


def is_mostly_lost(calendar: Calendar, outages: Iterable[Period], interval: int) -> bool:
    """Whether outages take half of an interval or more."""
    return time_left(calendar, outages, interval).total_seconds() <= calendar.slot_seconds / 2


def pickups_left(problem: Problem, outages: tuple[Period, ...], clock: datetime | None) -> dict[int, int]:
    """For each interval that an outage touches, the pickups that it still has room for. 0 closes it.

    The bay's limits shrink in proportion to the time lost, and the pickups must fit into the time that is left.
    """
    calendar, rules, bay = problem.calendar, problem.rules, problem.bay
    touched = {interval for period in outages for interval in calendar.overlapping(period)}
    if not touched:
        return {}
    by_window = filter(lambda most: most is not None, (rules.max_pickups_per_window, rules.max_moves_per_window))
    limits = [-(-(most or 0) // calendar.intervals_per_window) for most in by_window]
    limits += [] if rules.max_pickups_per_interval is None else [rules.max_pickups_per_interval]
    longest = max(problem.crane.seconds(bay, Slot(stack, 0), None) for stack in (0, len(bay.stacks) - 1))
    room = {}
    for interval in touched:
        seconds = time_left(calendar, outages, interval).total_seconds()
        shares = (int(most * seconds / calendar.slot_seconds + 0.5) for most in limits)
        room[interval] = min([int(seconds / max(longest, 1)), *shares])
    running = -1 if clock is None else calendar.interval_at(clock)
    if running in room and not time_left(calendar, outages, running, clock):
        room[running] = 0
    return room
