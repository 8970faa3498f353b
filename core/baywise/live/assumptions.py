"""Moves that are assumed from the plan, for a terminal that does not report its crane's.

Each becomes a derived entry of the log. A real report that speaks against it supersedes it, whenever that comes.
"""

from collections.abc import Iterator
from datetime import datetime

from baywise.live import events
from baywise.live.events import AssumedMove, Event
from baywise.live.facts import DoneMove
from baywise.live.outages import is_mostly_lost
from baywise.live.requests import requests_of
from baywise.live.state import BayState
from baywise.yard import Move


def assumption(state: BayState, move: Move, time: datetime) -> AssumedMove | None:
    """The entry for a planned move, as of `time`. None if its truck was overdue by then, or has reported since."""
    name, calendar = move.container_id, state.calendar
    if move.is_pickup:
        view = requests_of(state, time, [name]).get(name)
        if view is None or (view.missed and view.missed + state.settings.grace < time):
            return None
        if view.visit.estimate and view.visit.estimate.time >= time:
            return None
    has_crane = not is_mostly_lost(calendar, state.facts.outages, move.interval)
    return AssumedMove("", time, name, calendar.start_of(move.interval), move.origin, move.destination, has_crane)


def shown_moves(state: BayState, snapshot: events.Snapshot) -> list[Move]:
    """The planned moves of the running interval are not assumed yet, but a snapshot may show that some were made."""
    running = state.calendar.interval_at(snapshot.time)
    due = (move for move in state.forecast.moves if move.interval <= running)
    return [move for move in due if snapshot.bay.find(move.container_id) == move.destination]


def contradicted(state: BayState, event: Event, names: frozenset[str]) -> Iterator[DoneMove]:
    """The assumed moves of a bay that a report speaks against. `names` are the containers that it is about."""
    settled, newer = set[str](), set[str]()  # containers with a later move that stands, and with any later move
    for done in reversed(state.done):
        name = done.move.container_id
        if not done.assumed or done.event_id:
            settled.add(name)
        elif isinstance(event, events.OutageReported):
            if is_mostly_lost(state.calendar, [*state.facts.outages, event.period], done.move.interval):
                yield done
        elif name in names and name not in settled:
            if _speaks_against(event, done, state, is_last=name not in newer):
                yield done
                continue
            newer.add(name)


def _speaks_against(event: Event, done: DoneMove, state: BayState, *, is_last: bool) -> bool:
    move, is_later = done.move, event.time >= done.time
    if isinstance(event, events.MoveDone) and move.destination is not None:
        return event.origin == move.origin if event.origin else event.to_stack == move.destination.stack
    if not is_last:
        return False
    if isinstance(event, events.Snapshot):
        return is_later and (
            move.is_pickup or (event.bay.id, event.bay.find(move.container_id)) == (state.bay.id, move.origin)
        )
    if isinstance(event, events.MoveDone):
        return is_later or event.to_stack is None
    return move.is_pickup and is_later and isinstance(event, events.TruckEta | events.TruckArrived | events.Cancelled)
