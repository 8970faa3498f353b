"""One call's reports: each is admitted, appended to the log and folded, and the bays then follow the facts."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from heapq import heapify, heappop, heappush
from typing import NamedTuple, Protocol

from baywise.live import assumptions, events
from baywise.live.appointments import shown
from baywise.live.bays import Bays, BaySource
from baywise.live.causes import Cause, CauseKind
from baywise.live.events import AssumedMove, Event, UntrueEventError
from baywise.live.facts import BEGINNING, LogPosition, unit_key, visit_key
from baywise.live.log import Entry, Log, Source
from baywise.live.problem import problem_at
from baywise.live.requests import wake_time
from baywise.live.state import BayState, Settings
from baywise.yard import Calendar, Crane, Move, Period
from baywise.yard.replay import holds

_SUSPECT_JUMP = timedelta(hours=3)
_INSTANT = timedelta(microseconds=1)


class DaySource(Source, BaySource, Protocol):
    """All that is stored of the day."""

    def waking(self, until: datetime) -> Mapping[str, datetime]:
        """The bays whose wake times are not after a time, with those."""

    def planned_after(self, time: datetime) -> Sequence[str]:
        """The bays whose plans count on a later clock than this."""


class Refusal(NamedTuple):
    """An event that is not admitted. `reason` is for programs."""

    event: Event
    error: UntrueEventError
    reason: str = "IMPOSSIBLE"


@dataclass
class Report:
    """What is known of one event of the call."""

    entry: Entry
    was_late: bool
    bay_ids: list[str] = field(default_factory=list)  # those that it reached
    remarks: list[str] = field(default_factory=list)  # each completes "The event is recorded, but"
    jump: str = ""  # how it moved the clock by hours
    is_superseded: bool = False  # later entries leave nothing of it


class Day:
    """The day of a batch during one call. It changes nothing that is stored: `log` and `bays` have what is to be.

    The clock is the time of the newest reported entry. Its passing changes no fact. It only *wakes* the bays whose
    plans it has left behind, and with `assumes` it first turns their planned moves into entries.
    """

    def __init__(
        self,
        source: DaySource,
        calendar: Calendar,
        crane: Crane,
        settings: Settings,
        clock: datetime | None,
        entries: int,
    ) -> None:
        self._source, self.calendar, self.settings, self.clock = source, calendar, settings, clock
        self.log = Log(source, calendar, crane, entries)
        self.bays = Bays(source, self.log)
        self.reports: dict[str, Report] = {}  # by event id
        self.refusals: list[Refusal] = []
        self.woken: dict[str, Cause] = {}  # the bays that want a new plan and have not been read in full
        self.journals: dict[str, list[Event]] = defaultdict(list)  # by bay: the events that reached it
        self.snapshots: set[str] = set()  # the bays of which the call has one
        self._due: list[tuple[datetime, str]] = []  # when a bay next has a move to assume

    def retract(self, wrong: Sequence[Entry], retraction: Event) -> list[str]:
        """Strikes entries out of the log, all at once, with what was derived from them. Returns the bays reached."""
        log = self.log
        log.withdraw(wrong)
        log.move({position.number: position.time for entry in wrong for position in entry.redated})
        before, newest = self.clock, self._newest()
        self.clock = newest.time if newest else None
        derived = [each for entry in wrong for each in map(log.entry, entry.derived) if each and not each.is_withdrawn]
        # An assumed move stands if the call that holds the clock would have assumed it too.
        is_assumed = newest is not None and newest.assumes
        log.withdraw(e for e in derived if not (is_assumed and isinstance(e.event, AssumedMove) and e.event.has_crane))
        fallen = self._set_back()
        superseded = (
            each for entry in wrong for each in map(log.entry, entry.superseded) if each and each.is_withdrawn
        )
        causes = ((each, log.entry(each.cause)) for each in superseded if each not in fallen)
        log.insert(
            each
            for each, cause in causes
            if each.time <= (self.clock or BEGINNING) and (is_assumed or not (cause and cause.is_withdrawn))
        )
        cause = Cause(CauseKind.RETRACTED, retraction.id, retracted=tuple(sorted(entry.event.id for entry in wrong)))
        reached = self.bays.follow(self.clock, cause)
        if self.clock != before:
            self._replan_after_setting_back(cause)
        return reached

    def report(self, reported: Sequence[Event], *, assumes: bool) -> None:
        """Takes events in order of time. With `assumes`, a planned move counts as done unless a report rules it out."""
        ordered = sorted(reported, key=lambda event: event.moment(self.calendar))
        assumes = assumes or self.settings.assume_plan_followed
        self.snapshots = {event.bay.id for event in ordered if isinstance(event, events.Snapshot)}
        until = max([self.clock or BEGINNING, *(event.time for event in ordered)])
        waking = dict(self._source.waking(until + self.settings.confirmation_lag * assumes))
        if assumes:
            self._prepare_assuming(waking)
        taken = [entry for event in ordered if (entry := self._take(event, assumes=assumes))]
        if taken:
            self._advance(last := max(taken, key=lambda entry: entry.time), last.time)
        self._wake(waking, taken)

    def assume_until(self, time: datetime) -> None:
        """Assumes the moves that the bays read so far have planned before a time, and leaves the clock as it is."""
        clock = self.clock
        self._prepare_assuming(())
        self._advance(None, time)
        self.clock = clock

    def go_on(self, calendar: Calendar, crane: Crane, states: Mapping[str, BayState]) -> None:
        """Goes on in the batch that takes over, whose bays these are."""
        self.calendar = self.log.calendar = calendar
        self.log.crane, self.bays.states = crane, dict(states)

    def _take(self, event: Event, *, assumes: bool) -> Entry | None:
        moment, jump = event.moment(self.calendar), self._jump(event)
        if jump is None:
            return None
        was_late = self.clock is not None and moment < self.clock
        entry = self.log.reserve(event, moment, assumes=assumes)
        report = self.reports[event.id] = Report(entry, was_late, jump=jump)
        self._advance(entry, moment)
        names = self.containers_of(event)
        homes = [home for name in names if (home := self.bays.home(name))]
        places = self._places_of(event)
        entry.event = event = self._with_forecast(event, homes)
        if assumes and isinstance(event, events.Snapshot) and not was_late:
            for state in places:
                for move in assumptions.shown_moves(state, event):
                    self._assume(state, move, event.time, entry)
        self._supersede(entry, {id(state): state for state in [*homes, *places]}.values(), names)
        self.log.insert([entry])
        occasion = Cause(CauseKind.UNSPECIFIED, event.id, time=entry.time)
        if isinstance(event, events.Tick) and event.correct and was_late:
            occasion = self._correct(report)
        changed = self.bays.follow(self.clock, occasion)
        if occasion.kind is CauseKind.CLOCK_SET_BACK:
            self._replan_after_setting_back(occasion)
        step = self.log.steps[entry.position.number]
        has_changed = any(
            replace(fact, parked=()) != replace(step.before[key], parked=()) or fact.unit != self.log.fact(key).unit
            for key, fact in step.changed.items()
        )
        is_overtaken = any((self.log.fact(key).last or entry.position) > entry.position for key in step.changed)
        report.is_superseded = has_changed and is_overtaken and not changed and bool(homes or places)
        report.bay_ids = list(dict.fromkeys([*(state.bay.id for state in [*homes, *places]), *changed]))
        for bay_id in report.bay_ids:
            self.journals[bay_id].append(event)
        return entry

    def _jump(self, event: Event) -> str | None:
        """The words for a suspiciously large step of the clock. None, and a refusal, for one that is too large."""
        since, most = max(self.clock or self.calendar.start, self.calendar.start), self.settings.max_clock_jump
        if isinstance(event, events.Tick) or event.time - since <= min(
            _SUSPECT_JUMP, _SUSPECT_JUMP if most is None else most
        ):
            return ""
        jump = f"moves the clock from {self.calendar.clock(since)} to {self.calendar.clock(event.time)}"
        if most is not None and event.time - since > most:
            cause = f"{jump}, which is more than max_clock_jump. If that is right, send a tick first"
            self.refusals.append(Refusal(event, UntrueEventError("", cause), "CLOCK_JUMP"))
            return None
        return jump * isinstance(event, events.MoveDone | events.TruckLeft | events.Placed | events.TruckArrived)

    def containers_of(self, event: Event) -> list[str]:
        """The containers that an event is about, as things stand."""
        if isinstance(event, events.Snapshot):
            return [container.id for _, container in event.bay.positions()]
        if not isinstance(event, events.ContainerEvent):
            return []
        if isinstance(event, events.TruckArrived) and event.bookings:
            return [booking.container_id for booking in event.bookings]
        if not isinstance(event, events.TruckEvent | events.Rebooked) or (
            isinstance(event, events.Cancelled) and event.container_id
        ):
            return [event.container_id]
        unit = self.log.fact(unit_key(event.container_id)).unit if event.container_id else None
        visit_id = unit.visit_id if unit else getattr(event, "visit_id", "")
        visit = self.log.fact(visit_key(visit_id)).visit if visit_id else None
        names = [*visit.container_ids, *visit.served] if visit else []
        is_own = not event.container_id or event.container_id in names
        return list(dict.fromkeys(filter(None, [event.container_id, *names * is_own])))

    def _places_of(self, event: Event) -> list[BayState]:
        """The bays that an event names, by their ids or by their block."""
        match event:
            case events.Snapshot():
                bay_ids: Sequence[str] = [event.bay.id]
            case events.CraneEvent(block=block) if block:
                bay_ids = self._source.bays_of(block)
            case events.CraneEvent() | events.Placed():
                bay_ids = [event.bay_id]
            case _:
                bay_ids = []
        return list(filter(None, map(self.bays.find, bay_ids)))

    def _with_forecast(self, event: Event, homes: Sequence[BayState]) -> Event:
        """Adds to an event what it needs of the plans, so that the fold need see none."""
        if isinstance(event, events.TruckLeft) and not event.digging:
            plans = (state.forecast for state in homes if not state.first.has_crane)  # dispatch chooses its own stacks
            moves = (move for forecast in plans for move in (*forecast.moves, *(forecast.agreed or ())))
            return replace(
                event,
                digging=tuple(dict.fromkeys((m.container_id, m.destination.stack) for m in moves if m.destination)),
            )
        if isinstance(event, events.TruckArrived) and event.bookings:
            return replace(event, bookings=tuple(map(self._with_slot, event.bookings)))
        return self._with_slot(event) if type(event) is events.Booked else event

    def _with_slot(self, event: events.Booked) -> events.Booked:
        home = None if event.request.group else self.bays.home(event.container_id)
        if not (home and (answer := shown(home).get(event.container_id)) and answer.slot):
            return event
        return replace(
            event, has_slot=Period(answer.slot, self.calendar.end_of(self.calendar.interval_at(answer.slot)))
        )

    def _advance(self, cause: Entry | None, time: datetime) -> None:
        """Moves the clock forward to `time`, and assumes the planned moves of the intervals that have ended by then."""
        until = max(time, self.clock or time)
        while self._due and self._due[0][0] <= until:
            end, bay_id = heappop(self._due)
            state, self.clock = self.bays.states[bay_id], max(end, self.clock or end)
            for move in [move for move in state.forecast.moves if self.calendar.end_of(move.interval) == end]:
                self._assume(state, move, end, cause)
            if later := [e for move in state.forecast.moves if (e := self.calendar.end_of(move.interval)) > end]:
                heappush(self._due, (min(later), bay_id))
        self.clock = until

    def _prepare_assuming(self, bay_ids: Iterable[str]) -> None:
        states = filter(None, map(self.bays.find, dict.fromkeys([*bay_ids, *self.bays.states])))
        self._due = [(self.calendar.end_of(s.forecast.moves[0].interval), s.bay.id) for s in states if s.forecast.moves]
        heapify(self._due)

    def _assume(self, state: BayState, move: Move, time: datetime, cause: Entry | None) -> None:
        if assumed := assumptions.assumption(state, move, time):
            entry = self.log.append(assumed, time - _INSTANT, cause=cause)
            self.bays.follow(self.clock, Cause(CauseKind.UNSPECIFIED, cause.event.id if cause else "", time=time))
            self.journals[state.bay.id] += [assumed] * bool(entry.moved_in)

    def _supersede(self, entry: Entry, states: Iterable[BayState], names: Sequence[str]) -> None:
        """Withdraws the assumed moves that a report speaks against."""
        event, log = entry.event, self.log
        gone = frozenset(name for name in names if (unit := log.fact(unit_key(name)).unit) and unit.left)
        against = (done for state in states for done in assumptions.contradicted(state, event, frozenset(names)))
        is_outage = isinstance(event, events.OutageReported)
        # A container that has come back since its assumed pickup says nothing against that.
        numbers = (
            d.position.number for d in against if is_outage or not d.move.is_pickup or d.move.container_id in gone
        )
        found = [each for each in map(log.entry, numbers) if each and isinstance(each.event, AssumedMove)]
        log.withdraw(found)
        entry.superseded = tuple(each.position.number for each in found)
        for each in reversed(found if is_outage else []):
            assert isinstance(each.event, AssumedMove)
            log.append(replace(each.event, has_crane=False), each.position.time, cause=entry)

    def _correct(self, report: Report) -> Cause:
        """Sets a wrong clock back, but not past the last reported move. The later entries are dated back with it."""
        tick = report.entry
        later = [entry for entry in self._since(tick.time) if entry.event.is_reported]
        self.clock = time = max([tick.time, *(entry.time for entry in later if entry.moved_in)])
        if time > tick.time:
            report.remarks.append(
                f"it sets the clock back only as far as the last move, at {self.calendar.clock(time)}"
            )
        tick.redated = tuple(entry.position for entry in later if entry.position.time > time)
        self.log.move({position.number: time for position in tick.redated})
        tick.superseded = tuple(entry.position.number for entry in self._set_back())
        return Cause(CauseKind.CLOCK_SET_BACK, tick.event.id, time=time)

    def _set_back(self) -> list[Entry]:
        """Brings the derived entries in line with a clock that has gone back. Returns the assumed moves that fall."""
        clock = self.clock or BEGINNING
        later = [entry for entry in self._since(clock) if not entry.event.is_reported]
        self.log.withdraw(assumed := [entry for entry in later if isinstance(entry.event, AssumedMove)])
        self.log.move({entry.position.number: clock for entry in later})
        return assumed

    def _since(self, time: datetime) -> Iterator[Entry]:
        for entry in self.log.newest_first():
            if entry.position < LogPosition(time, 0):
                return
            if entry.time > time:
                yield entry

    def _newest(self) -> Entry | None:
        return next((entry for entry in self.log.newest_first() if entry.event.is_reported), None)

    def _replan_after_setting_back(self, cause: Cause) -> None:
        for bay_id in self._source.planned_after(self.clock or BEGINNING):
            self._outdate(bay_id, cause)

    def _outdate(self, bay_id: str, cause: Cause) -> None:
        if bay_id in self.bays.states:
            self.bays.outdate(self.bays.states[bay_id], cause)
        else:
            self.woken.setdefault(bay_id, cause)

    def _wake(self, waking: Mapping[str, datetime], taken: Sequence[Entry]) -> None:
        """Asks for new plans where the clock has left one behind, or moves made out of turn have blocked it."""
        clock = self.clock or BEGINNING

        def woken_by(wake: datetime) -> Cause:
            return Cause(CauseKind.TIME_PASSED, next((entry.event.id for entry in taken if entry.time >= wake), ""))

        for bay_id in self.bays.states.keys() & self.woken.keys():
            self.bays.outdate(self.bays.states[bay_id], self.woken.pop(bay_id))
        for bay_id, wake in waking.items():
            if wake <= clock and bay_id not in self.bays.states:
                self._outdate(bay_id, woken_by(wake))
        for bay_id in self.bays.states.keys() & {*waking, *self.bays.progress}:
            state, progress = self.bays.states[bay_id], self.bays.progress[bay_id]
            forecast = state.forecast
            if (
                (bay_id in waking or not forecast.outdated)
                and (wake_at := wake_time(state, forecast.clock))
                and wake_at <= clock
            ):
                forecast.causes = [
                    woken_by(wake_at),
                    *(c for c in forecast.causes if c.kind is not CauseKind.TIME_PASSED),
                ]
                self.bays.outdate(state, forecast.causes[-1])
            elif (
                progress.stirred_by
                and forecast.moves
                and not forecast.outdated
                and not holds(problem_at(state, clock), forecast.moves)
            ):
                self.bays.outdate(state, progress.stirred_by)
