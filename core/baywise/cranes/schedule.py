"""A crane's day: the moves of its bays' plans in one order, with times."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from baywise.cranes.steps import Purpose, Span, Step, earliest_start
from baywise.yard import Calendar, Crane, Move

_ROUNDING = 1e-6


class Lift(NamedTuple):
    """A move, how long it takes, and when it ended if it is done."""

    move: Move
    seconds: float
    done: float | None = None
    is_drop_off: bool = False


class BayWork(NamedTuple):
    """A bay's place along the block, its closed periods, and its moves in working order."""

    position: float
    closed: Sequence[Span]
    lifts: Sequence[Lift]


@dataclass(frozen=True)
class Schedule:
    """The steps made and to be made, and for each window the seconds of work and the seconds available."""

    done: list[Step]
    steps: list[Step]
    busy: list[float]
    available: list[float]
    overloaded: list[int]  # the windows that have steps to be made, and more work than time


def schedule(calendar: Calendar, crane: Crane, bays: Mapping[str, BayWork]) -> Schedule:
    """In each interval the crane visits the bays that have moves once each, in one sweep from the nearer end.

    A step starts when the one before it ends, but not before its interval, nor so that it overlaps a closed period.
    """
    history = [(lift.done, bay_id, lift) for bay_id in bays for lift in bays[bay_id].lifts if lift.done is not None]
    history.sort(key=lambda entry: entry[0])
    done: list[Step] = []
    here: float | None = None
    for end, bay_id, lift in history:
        trip = 0.0 if here is None else crane.gantry_seconds(here, bays[bay_id].position)
        done.append(_step(bay_id, lift, end - lift.seconds - trip, trip))
        here = bays.get(lift.move.to_bay, bays[bay_id]).position
    # Moves that were assumed from the plan all bear the end of their interval, so each is put before the next.
    ends = [end for end, _, _ in history]
    for n in reversed(range(len(done) - 1)):
        if ends[n] == ends[n + 1]:
            step, end = done[n], done[n + 1].start
            done[n] = step._replace(start=end - (step.end - step.start), end=end)

    work: dict[int, dict[str, list[Lift]]] = defaultdict(lambda: defaultdict(list))
    for bay_id, bay in sorted(bays.items(), key=lambda entry: entry[1].position):
        for lift in (lift for lift in bay.lifts if lift.done is None):
            work[lift.move.interval][bay_id].append(lift)
    steps: list[Step] = []
    free = done[-1].end if done else 0.0
    for interval, visits in sorted(work.items()):
        order = list(visits)
        if here is not None and abs(bays[order[-1]].position - here) < abs(bays[order[0]].position - here):
            order.reverse()
        free = max(free, interval * calendar.slot_seconds)
        for bay_id in order:
            for lift in visits[bay_id]:
                trip = 0.0 if here is None else crane.gantry_seconds(here, bays[bay_id].position)
                steps.append(_step(bay_id, lift, earliest_start(bays[bay_id].closed, free, trip + lift.seconds), trip))
                here, free = bays[bay_id].position, steps[-1].end

    busy = [0.0] * calendar.windows
    for step in (*done, *steps):
        if step.move and 0 <= (window := calendar.window_of(step.move.interval)) < calendar.windows:
            busy[window] += step.end - step.start
    available = available_seconds(calendar, [bay.closed for bay in bays.values()])
    planned = sorted(set(map(calendar.window_of, work)))
    return Schedule(done, steps, busy, available, [w for w in planned if busy[w] > available[w] + _ROUNDING])


def available_seconds(calendar: Calendar, closed: Sequence[Sequence[Span]]) -> list[float]:
    """For each window, the time in which at least one of some bays is open. `closed` has each bay's periods."""
    length = calendar.window.total_seconds()
    available = [length] * calendar.windows
    for start, end in _shut(list({tuple(spans) for spans in closed})):
        for window in range(max(int(start // length), 0), min(int(end // length) + 1, calendar.windows)):
            available[window] -= min(end, (window + 1) * length) - max(start, window * length)
    return available


def _shut(closed: Sequence[Sequence[Span]]) -> Iterator[Span]:
    """The stretches between the periods' edges in which every bay is closed."""
    changes: dict[float, list[tuple[int, int]]] = defaultdict(list)
    for bay, spans in enumerate(closed):
        for first, last in spans:
            changes[first].append((bay, 1))
            changes[last].append((bay, -1))
    periods, shut = [0] * len(closed), 0  # that cover the present stretch, for each bay; and the bays with any
    for start, end in pairwise(sorted(changes)):
        for bay, change in changes[start]:
            shut += (periods[bay] + change > 0) - (periods[bay] > 0)
            periods[bay] += change
        if shut == len(closed):
            yield start, end


def _step(bay_id: str, lift: Lift, start: float, trip: float) -> Step:
    purpose, name = (Purpose.PICKUP, lift.move.container_id) if lift.move.is_pickup else (Purpose.DIG_AHEAD, "")
    return Step(
        bay_id,
        lift.move,
        start,
        start + trip + lift.seconds,
        Purpose.DROP_OFF if lift.is_drop_off else purpose,
        trip,
        name,
    )
