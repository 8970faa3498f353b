"""What the passing of time does to a bay.

A call reads only the bays whose `wake_time` the clock passes. The first event of an interval wakes the most, so it is
the slowest: in a batch of thousands of bays, it can take seconds.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime
from typing import assert_never

from baywise.live import crane, events
from baywise.live.events import Event, MoveDone, Snapshot
from baywise.live.outages import is_mostly_lost
from baywise.live.state import BayState, Hold
from baywise.yard import Calendar, Move, Period


def wake_time(state: BayState) -> datetime | None:
    """The earliest clock that changes anything in the bay."""
    times = [t.missed + state.settings.grace for t in state.trucks.values() if t.missed is not None and not t.overdue]
    if state.coming:
        times.append(state.calendar.end_of(state.coming[0].interval) + state.settings.confirmation_lag)
    return min(times, default=None)


class Evidence:
    """An index of one call's events, used to decide which planned moves may be assumed to have been made.

    A terminal that does not report the crane's moves asks Baywise to assume that the plan was followed. Later events of
    the same call can contradict that: a snapshot still shows a container, or its truck reports after its slot. The
    clock passes a move before those events are applied, so it looks ahead in this index.
    """

    def __init__(self, calendar: Calendar, reported: Iterable[Event]) -> None:
        """The events come in order of time."""
        self.by_container: dict[str, list[Event]] = defaultdict(list)
        self.snapshots: dict[str, list[Snapshot]] = defaultdict(list)
        self.last_seen: dict[str, datetime] = {}  # in any bay's snapshot, by container
        self.outages: dict[tuple[str, str], list[Period]] = defaultdict(list)  # by bay or block
        for event in reported:
            match event:
                case events.TruckEta() | events.TruckArrived() | events.Cancelled() | MoveDone():
                    self.by_container[event.container_id].append(event)
                case Snapshot():
                    self.snapshots[event.bay.id].append(event)
                    self.last_seen |= dict.fromkeys(event.scope().container_ids, event.time)
                case events.Outage():
                    self.outages[event.bay_id, event.block].append(event.period)
                case events.OutageEnded(time=time):
                    known = self.outages[event.bay_id, event.block]
                    known[:] = (Period(p.start, time) if p.start <= time < p.end else p for p in known)
                case (
                    events.Booked()
                    | events.Placed()
                    | events.Tick()
                    | events.HoldChanged()
                    | events.TruckLeft()
                    | events.Retracted()
                ):
                    pass  # they say nothing against the crane's moves
                case _:
                    assert_never(event)

    def has_no_crane(self, state: BayState, move: Move) -> bool:
        """Whether outages, known or in the call, take most of the move's interval."""
        outages = [*state.outages, *self.outages[state.bay.id, ""], *self.outages["", state.bay.block]]
        return is_mostly_lost(state.calendar, outages, move.interval)

    def rules_out(self, state: BayState, move: Move) -> bool:
        """Whether an event after the move's interval shows that it was not made. Earlier ones are in the state."""
        calendar, name = state.calendar, move.container_id
        end = calendar.end_of(move.interval)
        snapshot = next((shot for shot in self.snapshots.get(state.bay.id, ()) if shot.time >= end), None)
        seen = snapshot and snapshot.bay.find(name)
        later = [event for event in self.by_container.get(name, ()) if event.moment(calendar) >= end]
        if move.destination is None:
            return seen is not None or bool(later)
        reported = next((event for event in later if isinstance(event, MoveDone)), None)
        if reported is None or (snapshot is not None and snapshot.time < reported.time):
            return seen == move.origin
        return reported.origin == move.origin if reported.origin else reported.to_stack == move.destination.stack

    def shows(self, state: BayState, move: Move, snapshot: Snapshot) -> bool:
        """Whether a snapshot shows the move's result, and no later event of the call is about its container."""
        name = move.container_id
        if any(event.moment(state.calendar) >= snapshot.time for event in self.by_container.get(name, ())):
            return False
        if move.destination is None:
            return name not in self.last_seen or self.last_seen[name] < snapshot.time
        return snapshot.bay.find(name) == move.destination


def advance(state: BayState, time: datetime, event_id: str, evidence: Evidence | None) -> None:
    """Brings a bay up to `time`: settles the moves whose intervals have ended, and marks overdue trucks.

    Without `evidence`, each such move is dropped as not made. With it, the move is assumed to have been made, unless it
    is impossible or the evidence speaks against it.
    """
    calendar, lag = state.calendar, state.settings.confirmation_lag
    while state.coming and (end := calendar.end_of((move := state.coming[0]).interval)) + lag <= time:
        if evidence is None:
            _lapse(state, event_id)
        elif evidence.has_no_crane(state, move) or not _is_possible(state, move):
            _lapse(state, event_id, blame_truck=False)
        elif evidence.rules_out(state, move):
            _lapse(state, event_id)
        else:
            crane.assume(state, move, end)
    for name, truck in state.trucks.items():
        if truck.missed is not None and not truck.overdue and truck.missed + state.settings.grace <= time:
            truck.overdue = True
            words = f"the truck for {name} is overdue: its slot ended at {calendar.clock(truck.missed)}"
            state.outdate(event_id, words, name)


def assume_shown_moves(state: BayState, snapshot: Snapshot, evidence: Evidence) -> None:
    """The moves of the running interval are not assumed yet, but a snapshot may show that some have been made."""
    running = state.calendar.interval_at(snapshot.time)
    for move in [move for move in state.coming if move.interval <= running]:
        if evidence.shows(state, move, snapshot) and _is_possible(state, move):
            crane.assume(state, move, snapshot.time)


def set_back(state: BayState, time: datetime, event_id: str) -> None:
    """Undoes what was concluded from a clock that ran ahead. Stored times are capped, so new reports count as newer."""
    now = state.now(time)
    affected = bool(state.trucks) and state.planned_from > now
    for truck in state.trucks.values():
        if truck.missed is not None and time < truck.missed + state.settings.grace:
            affected = affected or truck.overdue or time < truck.missed
            truck.missed, truck.overdue = (truck.missed if truck.missed <= time else None), False
        if truck.arrived and truck.expected is not None and truck.expected > time:
            truck.expected, affected = time, True
        if revived := [promise for promise in truck.lapsed if promise >= now]:
            truck.promise, truck.lapsed = revived[0], tuple(promise for promise in truck.lapsed if promise < now)
            affected = True
        truck.heard = truck.heard and min(truck.heard, time)
    state.cancelled = {name: min(when, time) for name, when in state.cancelled.items()}
    state.snapshot_time = state.snapshot_time and min(state.snapshot_time, time)
    state.holds = {name: Hold(min(hold.time, time), hold.held) for name, hold in state.holds.items()}
    state.outage_ends = [end for end in state.outage_ends if end <= time]
    line = state.timeline
    line.entries = [replace(entry, at=min(entry.at, time)) for entry in line.entries]
    line.since, line.snapshot_time = (when and min(when, time) for when in (line.since, line.snapshot_time))
    if affected or state.outdated:
        state.outdate(event_id, f"the clock was set back to {state.calendar.clock(time)}")


def _is_possible(state: BayState, move: Move) -> bool:
    """Whether the move can be made just as planned. One that depends on a move that was not made cannot."""
    if len(state.done) >= crane.MAX_DONE_MOVES:
        return False
    if state.find(move.container_id) != move.origin or len(state.containers(move.origin.stack)) > move.origin.tier + 1:
        return False
    container = state.containers(move.origin.stack)[-1]
    if move.destination is None:
        truck = state.trucks.get(container.id)
        if truck is None or truck.overdue or container.held:
            return False
        end = state.calendar.end_of(move.interval)
        overdue_by_then = truck.missed is not None and truck.missed + state.settings.grace < end
        return not overdue_by_then and (truck.expected is None or truck.expected < end)
    stack, tier = move.destination
    if stack >= len(state.bay.stacks) or len(state.containers(stack)) != tier:
        return False
    return state.bay.objection(container, stack, state.containers(stack)) is None


def _lapse(state: BayState, event_id: str, *, blame_truck: bool = True) -> None:
    """Drops the next planned move, whose interval has passed without it."""
    move = state.coming.pop(0)
    name, end = move.container_id, state.calendar.end_of(move.interval)
    truck = state.trucks.get(name) if move.is_pickup and blame_truck else None
    if truck is not None and not truck.arrived and truck.missed is None:
        was_told = truck.deviating or (truck.promise is not None and truck.promise <= move.interval)
        if was_told and (truck.expected is None or truck.expected < end):
            truck.missed = end
            state.outdate(
                event_id, f"the truck for {name} did not come in {state.calendar.describe(move.interval)}", name
            )
            return
    if not state.outdated:  # or else an earlier event explains it
        words = f"{name} was not {'picked up' if move.is_pickup else 'relocated'} in "
        state.outdate(event_id, words + state.calendar.describe(move.interval), name)
