"""Applies one call's events to the bays of a batch."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import NamedTuple, assert_never

from baywise.live import breakdowns, events, handover, holds, quay, timeline, trucks
from baywise.live.clock import Evidence, advance, assume_shown_moves, set_back, wake_time
from baywise.live.events import (
    Booked,
    Cancelled,
    Event,
    HoldChanged,
    NeedlessEventError,
    TruckArrived,
    TruckEta,
    UntrueEventError,
)
from baywise.live.problem import problem_at
from baywise.live.state import BayState, DoneMove, Hold, Settings
from baywise.live.terminal import Effect, Terminal
from baywise.yard import Calendar
from baywise.yard.replay import holds as plan_holds

_SUSPECT_JUMP = timedelta(hours=3)


class Refusal(NamedTuple):
    """An event that is not applied. `reason` is for programs."""

    event: Event
    error: UntrueEventError
    reason: str = "IMPOSSIBLE"


@dataclass
class EventApplier:
    """Folds the events of one call into the states of the bays that they concern.

    It takes the events in order of time. For each, it first advances the batch's clock, which settles the planned moves
    whose intervals have ended. It then calls the handler of the event's kind. An event that cannot be true goes to
    `refusals`, and one that tells nothing new goes to `ignored`.

    The terminal need hold only the bays in the events' scopes, and those whose wake time the call reaches. They are
    changed in place. If there are refusals after `apply`, they are half changed and must be thrown away.
    """

    calendar: Calendar
    settings: Settings
    terminal: Terminal

    refusals: list[Refusal] = field(default_factory=list)
    ignored: dict[str, str] = field(default_factory=dict)  # why, by event id
    jumps: dict[str, str] = field(default_factory=dict)  # how a lift or an arrival moved the clock by hours
    effects: dict[str, Effect] = field(default_factory=dict)  # by event id
    wakers: dict[str, list[Event]] = field(default_factory=lambda: defaultdict(list))  # by the bay that they woke
    logs: dict[str, list[Event | DoneMove]] = field(default_factory=lambda: defaultdict(list))  # by bay

    _wake: datetime | None = None  # no bay needs the clock before this
    _stirred: dict[str, tuple[str, str]] = field(default_factory=dict)  # by bay: its last event with a move, and what

    @property
    def clock(self) -> datetime | None:
        """The batch's clock."""
        return self.terminal.clock

    def apply(self, reported: Sequence[Event], *, assume_plan_followed: bool) -> None:
        """With `assume_plan_followed`, a planned move counts as done unless an event speaks against it."""
        ordered = sorted(reported, key=lambda event: event.moment(self.calendar))
        assumes = assume_plan_followed or self.settings.assume_plan_followed
        evidence = Evidence(self.calendar, ordered) if assumes else None
        self._note_wakes(list(self.terminal.bays.values()))
        timely = []
        for event in ordered:
            if self._is_timely(event):
                timely.append(event)
                self._advance(event.moment(self.calendar), event, evidence)
                self._take(event, evidence)
        if timely:
            last = max(timely, key=lambda event: event.time)
            self._advance(last.time, last, evidence)
            self.refusals += [Refusal(*pair) for pair in self.terminal.doubled()]
            self._check_plans()

    def _is_timely(self, event: Event) -> bool:
        """Refuses an event that is too far ahead of the clock, and notes one that is suspiciously far."""
        since, most = max(self.clock or self.calendar.start, self.calendar.start), self.settings.max_clock_jump
        if isinstance(event, events.Tick) or event.time - since <= timedelta(0):
            return True
        jump = f"moves the clock from {self.calendar.clock(since)} to {self.calendar.clock(event.time)}"
        if most is not None and event.time - since > most:
            cause = f"{jump}, which is more than max_clock_jump. If that is right, send a tick first"
            self.refusals.append(Refusal(event, UntrueEventError("", cause), "CLOCK_JUMP"))
            return False
        if event.time - since > _SUSPECT_JUMP and isinstance(event, quay.Lift | events.Placed | events.TruckArrived):
            self.jumps[event.id] = jump
        return True

    def _take(self, event: Event, evidence: Evidence | None) -> None:
        effect = Effect()
        try:
            self._handle(event, evidence, effect)
        except UntrueEventError as error:
            self.refusals.append(Refusal(event, error))
            return
        except NeedlessEventError as reason:
            self.ignored[event.id] = str(reason)
        effect.bay_ids = effect.bay_ids or dict.fromkeys(state.bay.id for state in self._addressees(event))
        self.effects[event.id] = effect
        self._log(event, effect)
        for kept in sorted(effect.released, key=lambda kept: kept.time):
            self._release(kept, effect)

    def _release(self, kept: Event, effect: Effect) -> None:
        """Applies a report that has waited for its container. It cannot be refused any more."""
        own, may_park, self.terminal.may_park = Effect(), self.terminal.may_park, True
        try:
            self._handle(kept, None, own)
        except UntrueEventError as error:
            effect.remarks.append(f"event {kept.id}, which waited for it, is dropped: {error.cause}")
        except NeedlessEventError:
            pass
        self.terminal.may_park = may_park
        own.bay_ids = own.bay_ids or dict.fromkeys(state.bay.id for state in self._addressees(kept))
        effect.bay_ids |= own.bay_ids
        self._log(kept, own)

    def _log(self, event: Event, effect: Effect) -> None:
        for bay_id in filter(None, effect.bay_ids):
            self.logs[bay_id].append(event)
            self._note_wakes([self.terminal.bays[bay_id]])
            if isinstance(event, quay.Lift | events.Snapshot) and event.id not in self.ignored:
                self._stirred[bay_id] = event.id, getattr(event, "container_id", "")

    def _advance(self, time: datetime, event: Event, evidence: Evidence | None) -> None:
        """Moves the clock forward to `time`, and brings each bay whose wake time has come up to date."""
        if self.clock is not None and time <= self.clock:
            return
        self.terminal.clock = time
        if self._wake is None or time < self._wake:
            return
        for state in list(self.terminal.bays.values()):
            if (wake := wake_time(state)) is not None and wake <= time:
                known = len(state.done)
                advance(state, time, event.id, evidence)
                self.logs[state.bay.id] += state.done[known:]
                self.wakers[state.bay.id].append(event)
                if not state.timeline.links:
                    timeline.settle({state.bay.id: state})
        self._wake = None
        self._note_wakes(list(self.terminal.bays.values()))

    def _note_wakes(self, states: list[BayState]) -> None:
        self._wake = min(filter(None, [self._wake, *map(wake_time, states)]), default=None)

    def _handle(self, event: Event, evidence: Evidence | None, effect: Effect) -> None:
        """Passes an event to the handler of its kind."""
        terminal = self.terminal
        match event:
            case events.ContainerEvent() if (left := handover.collected_before(terminal, event)) is not None:
                raise NeedlessEventError(f"{event.container_id} was collected by {self.calendar.clock(left)}")
            case events.ContainerEvent() if quay.keep(terminal, event, effect):
                pass
            case TruckEta() | TruckArrived() | Cancelled() | Booked() | HoldChanged():
                self._tell(terminal.home(event.container_id), event)
            case events.MoveDone():
                terminal.move(event, effect)
            case events.TruckLeft():
                terminal.gate_out(event, effect)
            case events.Placed():
                terminal.place(event, effect)
            case events.BayAdded():
                self._add_bay(event, effect)
            case events.Snapshot():
                self._snapshot(event, evidence, effect)
            case events.Outage() | events.OutageEnded():
                self._outage(event)
            case events.Tick():
                self._correct(event, effect)
            case events.Retracted():
                raise ValueError("a retraction needs the journal, and is not for the applier")
            case _:
                assert_never(event)

    def _tell(self, state: BayState, event: quay.Report) -> None:
        """Passes on a report that leaves the layout as it is."""
        match event:
            case events.TruckEta():
                trucks.estimate(state, event, self.clock)
            case events.TruckArrived():
                trucks.arrive(state, event)
            case events.Cancelled():
                trucks.cancel(state, event)
            case events.Rebooked():
                trucks.rebook(state, event)
            case events.Booked():
                trucks.book(state, event)
            case events.HoldChanged(container_id=name):
                if not holds.note(state, name, Hold(event.time, event.held), event.id, self.clock):
                    raise NeedlessEventError(f"there is newer word of the hold on {name}")
            case _:
                assert_never(event)

    def _addressees(self, event: Event) -> list[BayState]:
        """The bay that an event names, or else the bays of its block, or else those of its containers."""
        scope, terminal = event.scope(), self.terminal
        if scope.bay_id:
            return [terminal.bay(scope.bay_id)]
        if scope.block:
            return [state for state in terminal.bays.values() if state.bay.block == scope.block]
        return [terminal.home(name) for name in scope.container_ids]

    def _add_bay(self, event: events.BayAdded, effect: Effect) -> None:
        """The caller has made a vacant bay for it, unless the batch has one of that id."""
        state = self.terminal.find(event.bay.id)
        if state is None or not state.is_vacant:
            raise UntrueEventError("id", f"this batch has a bay {event.bay.id} already: send a bay_snapshot of it")
        self.terminal.snapshot(event, state, effect)
        state.outdate(event.id, "the bay was added")

    def _snapshot(self, event: events.Snapshot, evidence: Evidence | None, effect: Effect) -> None:
        state = self.terminal.bay(event.bay.id, "id")
        newest = [state.timeline.since, *(entry.at for entry in state.timeline.entries[-1:])]
        if evidence is not None and all(time <= event.time for time in filter(None, newest)):
            history = len(state.done)
            assume_shown_moves(state, event, evidence)
            self.logs[state.bay.id] += state.done[history:]
        self.terminal.snapshot(event, state, effect)

    def _outage(self, event: events.Outage | events.OutageEnded) -> None:
        states = self._addressees(event)
        if not states:
            raise UntrueEventError("block", f"no bay of this batch belongs to block {event.block}")
        if isinstance(event, events.OutageEnded):
            if not sum(breakdowns.end(state, event, self.clock) for state in states):
                raise NeedlessEventError(f"no outage is known to be running at {self.calendar.clock(event.time)}")
        elif not self.calendar.overlapping(event.period):
            raise NeedlessEventError("the outage lies outside the calendar")
        else:
            for state in states:
                breakdowns.begin(state, event, self.clock)

    def _correct(self, event: events.Tick, effect: Effect) -> None:
        """Sets a wrong clock back, but not past the last done move. It needs every bay of the batch."""
        if not event.correct or self.clock is None or event.time >= self.clock:
            return
        states = self.terminal.bays.values()
        time = max([event.time, *(done.time for state in states for done in state.done)])
        if time > event.time:
            last_move = self.calendar.clock(time)
            effect.remarks.append(f"it sets the clock back only as far as the last move, at {last_move}")
        if time < self.clock:
            self.terminal.clock = time
            for state in states:
                set_back(state, time, event.id)
                effect.bay_ids[state.bay.id] = None

    def _check_plans(self) -> None:
        """Replays the rest of each plan, since planned moves that were made in another order can block it."""
        for bay_id, (event_id, name) in self._stirred.items():
            state = self.terminal.bays[bay_id]
            if state.outdated or state.agreed is None or not state.done:
                continue
            if state.coming and not plan_holds(problem_at(state, self.clock), state.coming):
                name = name or state.done[-1].move.container_id
                state.outdate(event_id, f"{name} was moved out of turn", name)
