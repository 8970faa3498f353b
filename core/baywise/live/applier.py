"""Applies one call's events to the bays of a batch."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from itertools import pairwise
from typing import assert_never

from baywise.live import crane, events, trucks
from baywise.live.clock import Evidence, advance, assume_shown_moves, set_back, wake_time
from baywise.live.events import Event, NeedlessEventError, UntrueEventError
from baywise.live.problem import problem_at
from baywise.live.state import BayState, DoneMove, Truck
from baywise.yard import Calendar, Request
from baywise.yard.replay import holds


@dataclass
class EventApplier:
    """Folds the events of one call into the states of the bays that they concern.

    It takes the events in order of time. For each, it first advances the batch's clock, which settles the planned moves
    whose intervals have ended. It then calls the handler of the event's kind. An event that cannot be true goes to
    `refusals`, and one that tells nothing new goes to `warnings`.

    `bays` need hold only the bays in the events' scopes, and those whose wake time the call reaches. They are changed
    in place. If there are refusals after `apply`, they are half changed and must be thrown away.
    """

    calendar: Calendar
    clock: datetime | None
    bays: dict[str, BayState]
    homes: dict[str, str]  # the bay that holds each container, or last held it
    unmatched: dict[str, Request]  # requests for containers that no bay has held

    refusals: list[tuple[Event, UntrueEventError]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    logs: dict[str, list[Event | DoneMove]] = field(default_factory=lambda: defaultdict(list))  # by bay

    _wake: datetime | None = None  # no bay needs the clock before this
    _claims: list[tuple[Event, str, str]] = field(default_factory=list)  # container, former bay

    def apply(self, reported: Sequence[Event], *, assume_plan_followed: bool) -> None:
        """With `assume_plan_followed`, a planned move counts as done unless an event speaks against it."""
        ordered = sorted(reported, key=lambda event: event.moment(self.calendar))
        evidence = Evidence(self.calendar, ordered) if assume_plan_followed else None
        self._note_wakes(list(self.bays.values()))
        for event in ordered:
            self._advance(event.moment(self.calendar), event, evidence)
            try:
                reached = self._handle(event, evidence)
                self._note_wakes(reached)
            except UntrueEventError as refusal:
                self.refusals.append((event, refusal))
                continue
            except NeedlessEventError as reason:
                self.warnings.append(f"Event {event.id} changes nothing: {reason}.")
                reached = self._addressees(event)
            for state in reached:
                self.logs[state.bay.id].append(event)
        if ordered:
            last = max(ordered, key=lambda event: event.time)
            self._advance(last.time, last, evidence)
            self._refuse_doubled_containers()
            self._check_plans()

    @cached_property
    def _blocks(self) -> dict[str, list[BayState]]:
        blocks = defaultdict(list)
        for state in self.bays.values():
            blocks[state.bay.block].append(state)
        return blocks

    def _advance(self, time: datetime, event: Event, evidence: Evidence | None) -> None:
        """Moves the clock forward to `time`, and brings each bay whose wake time has come up to date."""
        if self.clock is not None and time <= self.clock:
            return
        self.clock = time
        if self._wake is None or time < self._wake:
            return
        for state in self.bays.values():
            if (wake := wake_time(state)) is not None and wake <= time:
                known = len(state.done)
                advance(state, time, event.id, evidence)
                self.logs[state.bay.id] += state.done[known:]
        self._wake = None
        self._note_wakes(list(self.bays.values()))

    def _note_wakes(self, states: list[BayState]) -> None:
        self._wake = min(filter(None, [self._wake, *map(wake_time, states)]), default=None)

    def _handle(self, event: Event, evidence: Evidence | None) -> list[BayState]:
        """Passes an event to the handler of its kind. Returns the bays that it reached."""
        match event:
            case events.TruckEta():
                trucks.estimate(self._home(event), event, self.clock)
            case events.TruckArrived():
                trucks.arrive(self._home(event), event)
            case events.Cancelled():
                if event.container_id not in self.homes and event.container_id in self.unmatched:
                    del self.unmatched[event.container_id]
                    return []
                trucks.cancel(self._home(event), event)
            case events.Booked():
                trucks.book(self._home(event), event)
            case events.MoveDone():
                broken = crane.report_move(self._home(event), event)
                self.warnings += [f"Event {event.id} is recorded, but {rule}." for rule in broken]
            case events.Placed():
                return self._place(event)
            case events.Snapshot():
                return self._snapshot(event, evidence)
            case events.Outage():
                return self._outage(event)
            case events.Tick():
                return self._correct(event) if event.correct else []
            case _:
                assert_never(event)
        return self._addressees(event)

    def _addressees(self, event: Event) -> list[BayState]:
        """The bay that an event names, or else the bays of its block, or else those of its containers."""
        scope = event.scope()
        if scope.bay_id:
            return [self.bays[scope.bay_id]]
        return self._blocks[scope.block] if scope.block else [self.bays[self.homes[c]] for c in scope.container_ids]

    def _home(self, event: events.ContainerEvent) -> BayState:
        """The bay that holds an event's container, or last held it."""
        if event.container_id not in self.homes:
            cause = (
                f"no bay of this batch holds {event.container_id}: check the number, or send a bay_snapshot of its "
                "bay. A bay that the batch does not plan needs a new batch"
            )
            raise UntrueEventError("container_id", cause)
        return self.bays[self.homes[event.container_id]]

    def _place(self, event: events.Placed) -> list[BayState]:
        name, state = event.container.id, self.bays.get(event.bay_id)
        if state is None:
            raise UntrueEventError("bay_id", f"this batch plans no bay {event.bay_id}")
        if name in self.homes and (position := (home := self.bays[self.homes[name]]).find(name)) is not None:
            if home is state and position.stack == event.stack:
                raise NeedlessEventError(f"{name} lies there already")
            raise UntrueEventError("container.id", f"{name} lies in {position} of bay {home.bay.id} already")
        self.warnings += [f"Event {event.id} is recorded, but {rule}." for rule in crane.place(state, event)]
        return [state, *filter(None, [self._take_in(state, name, event)])]

    def _snapshot(self, event: events.Snapshot, evidence: Evidence | None) -> list[BayState]:
        state = self.bays.get(event.bay.id)
        if state is None:
            raise UntrueEventError("id", f"this batch plans no bay {event.bay.id}; a new bay needs a new batch")
        crane.require_newest(state, event)
        if evidence is not None:
            history = len(state.done)
            assume_shown_moves(state, event, evidence)
            self.logs[state.bay.id] += state.done[history:]
        known = {container.id for _, container in state.bay.positions()}
        crane.replace_layout(state, event)
        newcomers = [container.id for _, container in state.bay.positions() if container.id not in known]
        return [state, *filter(None, [self._take_in(state, name, event) for name in newcomers])]

    def _take_in(self, state: BayState, name: str, event: Event) -> BayState | None:
        """Gives a bay the request of a container that is new in it. Returns the bay that lost it, if any."""
        home, self.homes[name] = self.homes.get(name), state.bay.id
        if home is None:
            if name in self.unmatched:
                state.trucks[name] = Truck(self.unmatched.pop(name))
        elif home != state.bay.id:
            self._claims.append((event, name, home))
            if name in (old := self.bays[home]).trucks:
                state.trucks[name] = old.release(name)
                state.trucks[name].slot = None
                old.outdate(event.id, f"{name} is now in bay {state.bay.id}", name)
                return old
        elif name not in state.trucks and (last := state.last_move(name)) and last.move.is_pickup:
            self.warnings.append(f"Event {event.id} brings back {name}, which had left. It needs a new booking.")
        return None

    def _refuse_doubled_containers(self) -> None:
        """Checked last, so that the snapshots of two bays may come in either order."""
        for event, name, home in self._claims:
            if self.homes[name] != home and (slot := self.bays[home].find(name)) is not None:
                cause = f"{name} lies in {slot} of bay {home}: send a bay_snapshot of that bay too, in the same call"
                self.refusals.append((event, UntrueEventError("stacks", cause)))

    def _outage(self, event: events.Outage) -> list[BayState]:
        if event.bay_id and event.bay_id not in self.bays:
            raise UntrueEventError("bay_id", f"this batch plans no bay {event.bay_id}")
        states = self._addressees(event)
        if not states:
            raise UntrueEventError("block", f"no bay of this batch belongs to block {event.block}")
        if not self.calendar.overlapping(event.period):
            raise NeedlessEventError("the outage lies outside the calendar")
        for state in states:
            crane.close(state, event, state.now(self.clock))
        return states

    def _correct(self, event: events.Tick) -> list[BayState]:
        """Sets a wrong clock back, but not past the last done move. It needs every bay of the batch."""
        if self.clock is None or event.time >= self.clock:
            return []
        time = max([event.time, *(done.time for state in self.bays.values() for done in state.done)])
        if time > event.time:
            last_move = self.calendar.clock(time)
            self.warnings.append(f"Event {event.id} sets the clock back only as far as the last move, at {last_move}.")
        if time >= self.clock:
            return []
        self.clock = time
        for state in self.bays.values():
            set_back(state, time, event.id)
        return list(self.bays.values())

    def _check_plans(self) -> None:
        """Replays the rest of each plan, since planned moves that were made in another order can block it."""
        for bay_id, log in self.logs.items():
            state = self.bays[bay_id]
            if state.outdated or state.agreed is None or not (moves := _moves_within_intervals(log)):
                continue
            if not holds(problem_at(state, self.clock), state.coming):
                event_id, name = moves[-1]
                state.outdate(event_id, f"{name} was moved out of turn", name)


def _moves_within_intervals(log: Sequence[Event | DoneMove]) -> list[tuple[str, str]]:
    """The event and container of each move that was reported, or that a snapshot showed."""
    moves = []
    for before, entry in pairwise([None, *log]):
        if isinstance(entry, events.MoveDone):
            moves.append((entry.id, entry.container_id))
        elif isinstance(entry, events.Snapshot) and isinstance(before, DoneMove):
            moves.append((entry.id, before.move.container_id))
    return moves
