"""SubmitBatch with `continues_batch_id`: the input and the day with which a batch takes over from another.

The day is in absolute times, so it is handed over as it is: the facts, the log's tail, and what the trucks were told.
What the new batch brings of its own, such as a fresh export, becomes entries of the log like any report.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from baywise.live import events
from baywise.live.causes import Cause, CauseKind
from baywise.live.day import Day
from baywise.live.facts import BEGINNING, FROM_BATCH, Unit, block_key, group_key, outages_key, unit_key, visit_key
from baywise.live.fold import Result, Verdict
from baywise.live.handover import (
    REACH,
    bookings_for,
    forget_before,
    is_worth_keeping,
    last_sign_of,
    moved_over,
    parked_since,
    was_due,
)
from baywise.live.outages import periods_of
from baywise.live.requests import RequestView, requests_of
from baywise.live.state import BayState
from baywise.usecases.archive import DayInMemory, Reader
from baywise.usecases.inheritance import inherited
from baywise.usecases.log_changes import LogChanges, dump_facts
from baywise.usecases.opening import Opening, numbered
from baywise.usecases.visit_slots import pin_first
from baywise.v1 import yard_pb2
from baywise.wire.batch import (
    bays_near,
    read_bay,
    read_calendar,
    read_crane,
    read_positions,
    read_request,
    split,
    write_request,
)
from baywise.wire.faults import Fault, InvalidInputError
from baywise.wire.labels import Labels
from baywise.wire.live_plan import write_done
from baywise.wire.live_state import BayRecord, dump_state, load_state, read_settings
from baywise.wire.spelling import some
from baywise.wire.validation.batch import batch_warnings, validate_successor
from baywise.yard import Request
from baywise.yard.ground import taken_stacks

EXPIRY = timedelta(days=7)  # after which a request that nobody has come for is not taken over again
_FEW_BAYS = 2  # that may be dropped, however few there are
_REFUSED = Result.TOO_EARLY, Result.UNTRUE

_NOTES = {
    "expired": f"Requests that nobody has come for in {EXPIRY.days} days are dropped",
    "gone": "Containers that have left the yard count as collected, and their requests are dropped",
    "served": "Requests that have been served already are left out",
    "missing": "Containers with a request are in no bay any more. Their promises are kept until they are placed",
    "back": "Containers that were reported as collected are in the new bays, which may be out of date",
    "held": "Holds that events reported stay in force, although the new bays do not show them",
    "early": "Promised slots lie before the new calendar, so their trucks get other slots",
    "homeless": "Drop-offs and requests for groups that no block with a crane can serve are dropped",
    "refused": "New requests are dropped, since the yard cannot meet them",
    "parked": "Parked events are dropped, since the new bays take their place",
}


@dataclass(frozen=True)
class Predecessor:
    """All that is read of the batch to be continued. Its day's `settings` are the batch as it was submitted."""

    batch_id: str
    day: DayInMemory
    unmatched: Sequence[str]  # the containers in no bay that have requests


@dataclass(frozen=True)
class Succession:
    """What is to be stored for the new batch."""

    batch: yard_pb2.Batch  # with all that it has taken over, as if that had been submitted
    warnings: list[str]
    opening: Opening
    checkpoint: datetime  # the log reaches back to here


def take_over(old: Predecessor, own: yard_pb2.Batch, *, force: bool = False) -> Succession:
    """Raises InvalidInputError if `own` is invalid, or does not fit the batch that it continues."""
    validate_successor(own)
    calendar, clock = read_calendar(own.calendar), old.day.clock
    if clock is not None and clock >= calendar.end:
        cause = f"ends before the clock of batch {old.batch_id}, {calendar.clock(clock)}"
        raise InvalidInputError([Fault("calendar", f"{cause}: give a later one, or correct that clock first")])
    return _TakeOver(old, own).run(force=force)


class _TakeOver:
    """Builds the new batch in steps.

    1. Assume the planned moves up to the new calendar's start, if the terminal reports none.
    2. Give each bay the new batch's calendar and rules.
    3. Log the new batch's own bays and requests.
    4. Keep what a late report or a retraction may still need, and forget the rest.

    Every bay starts with a cause for its next plan, so that this plan lists what differs from the old batch's.
    """

    def __init__(self, old: Predecessor, own: yard_pb2.Batch) -> None:
        self.old, self.own, self.clock, self.reader = old, own, old.day.clock, Reader(old.day)
        settings, self.calendar = old.day.settings, read_calendar(own.calendar)
        self.old_calendar = read_calendar(settings.calendar)
        self.day = Day(
            self.reader,
            self.old_calendar,
            read_crane(settings.crane),
            read_settings(settings.live),
            self.clock,
            old.day.count,
        )
        self.states = {bay_id: state for bay_id in old.day.bays if (state := self.day.bays.find(bay_id))}
        self.head = FROM_BATCH + old.batch_id, self.clock or BEGINNING  # the id and the time of what the batch brings
        self.notes: dict[str, list[str]] = defaultdict(list)

    def run(self, *, force: bool) -> Succession:
        if self.day.settings.assume_plan_followed:
            self.day.assume_until(self.calendar.start)
        layouts = {bay_id: state.bay for bay_id, state in self.states.items()}
        batch = inherited(
            self.own, self.old.day.settings, [record.part for record in self.old.day.bays.values()], layouts
        )
        stay = {bay.id for bay in batch.bays} | {bay.id for bay in batch.left_out_bays}
        used = [bay_id for bay_id, bay in layouts.items() if any(bay.positions())]
        lost = [Labels(batch.labels).bay(bay_id) for bay_id in used if bay_id not in stay]
        if len(lost) > max(len(used) / 2, _FEW_BAYS) and not force:
            cause = f"lack {len(lost):,} of the {len(used):,} bays with containers of batch {self.old.batch_id}"
            advice = "Check that their positions are read right, or set force"
            raise InvalidInputError([Fault("bays", f"{cause} ({some(lost)}). {advice}")])
        self._move_over(batch)
        if self.own.bays or self.own.left_out_bays:
            self._take_bays(batch)
        self._take_cranes(batch)
        self._take_requests(batch)
        states = {bay.id: self.states[bay.id] for bay in batch.bays}
        self._finish(states)
        batch.appointments.extend(map(write_request, self._open_requests().values()))
        validate_successor(self.own, batch)
        checkpoint = min(self.clock or self.calendar.start, self.calendar.start) - REACH
        log = self._tail(states, checkpoint)
        done = {bay_id: write_done(state, state.done) for bay_id, state in states.items()}
        opening = Opening({bay_id: dump_state(state) for bay_id, state in states.items()}, log, done)
        return Succession(batch, [*batch_warnings(batch), *self._warnings(lost)], opening, checkpoint)

    def _move_over(self, batch: yard_pb2.Batch) -> None:
        """A bay that the new batch lacks stays at hand until its containers have been handed on."""
        fresh = {part.bays[0].id: load_state(BayRecord(part)) for part in split(batch)}
        for bay_id in {**self.states, **fresh}:
            self.states[bay_id] = moved_over(self.states.get(bay_id), fresh.get(bay_id), self.calendar)
        self.day.go_on(self.calendar, read_crane(batch.crane), self.states)

    def _take_bays(self, batch: yard_pb2.Batch) -> None:
        shown, views = {bay.id: read_bay(bay) for bay in batch.bays}, self._views()
        there = {container.id: container for bay in shown.values() for _, container in bay.positions()}
        known = there.keys() | {name for bay in batch.left_out_bays for name in bay.container_ids}
        self.notes["back"] += sorted(name for name in there if self._unit(name).left)
        self.notes["parked"] += [parked.event_id for state in self.states.values() for parked in state.facts.parked]
        gone = [
            name
            for name, (view, state) in views.items()
            if name not in known
            and not view.request.is_hosted
            and not view.is_absent
            and was_due(view, state, self.clock, bay_stays=state.bay.id in shown)
        ]
        ended = (replace(state.bay, stacks=()) for bay_id, state in self.states.items() if bay_id not in shown)
        for bay in [*shown.values(), *ended]:
            self._log(events.Exported(*self.head, bay, gives_lane=True, opens=True))
        for name in gone:
            self._log(events.MoveDone("", self.head[1], name))
        self.notes["gone"] += gone
        self.notes["held"] += sorted(
            name for name, container in there.items() if self._unit(name).held > container.held
        )
        for name, (view, _) in views.items():
            is_missing = self.day.bays.visit_for(name) and not self.day.bays.home(name)
            if is_missing and view.punctual and view.promise is not None:
                self.notes["missing"].append(name)
                promised = replace(view.request, promised_start=self.calendar.start_of(view.promise))
                self._log(events.Booked(*self.head, name, promised))

    def _take_requests(self, batch: yard_pb2.Batch) -> None:
        own, views = (
            {each.container_id: each for each in numbered(map(read_request, self.own.appointments))},
            self._views(),
        )

        def view_of(name: str) -> RequestView | None:
            visit = self.day.bays.visit_for(name)
            return views[name][0] if name in views else RequestView.unplaced(visit, name, self.calendar)

        for name, request in own.items():
            visit = self.day.log.fact(visit_key(request.visit)).visit
            has_left = not request.is_hosted and (self._unit(name).left or name in self.notes["gone"])
            if has_left or (request.is_hosted and visit and name in visit.served):
                self.notes["served"] += [name] * (name not in self.notes["gone"])
                continue
            for event in bookings_for(self.head, request, view_of(name), self.calendar):
                host = self._host(request, batch) if request.is_hosted else ""
                if host or not request.is_hosted:
                    verdict = self._log(replace(event, host=host))
                    self.notes["refused"] += [f"{name}: {verdict.detail}"] * (verdict.result in _REFUSED)
        for name in [name for name in self._open_requests() if name not in own]:
            view = view_of(name)
            if view and last_sign_of(view, self.calendar) < self.calendar.start - EXPIRY:
                self.notes["expired"].append(name)
                self._log(events.Cancelled(*self.head, name, ""))
            elif view and view.punctual and not view.arrived and not view.held and (view.promise or 0) < -1:
                self.notes["early"].append(name)

    def _take_cranes(self, batch: yard_pb2.Batch) -> None:
        """Gives the new batch's own cranes the last word, and hands on or drops the requests that depend on cranes."""
        for block in self.old.day.settings.blocks if self.own.blocks or self.own.bays else ():
            if self.day.log.fact(block_key(block.id)).block.cranes:
                self._log(events.CranesChanged(*self.head, block.id, ()))
        served, unplaced = read_positions(batch), {*self.old.unmatched, *self.day.bays.unmatched}
        for name in sorted(unplaced.union(*(state.facts.visits for state in self.states.values()))):
            visit, home = self.day.bays.visit_for(name), self.day.bays.home(name)
            if not (visit and (booking := visit.booking(name))):
                continue
            host = self._host(booking.request, batch) if booking.request.is_hosted else ""
            if host and not (home and home.bay.id in served):
                self._log(events.Amended(*self.head, name, booking.request, host=host))
            elif not host and (booking.request.is_hosted or (visit.tractor and home is None)):
                self._log(events.Cancelled(*self.head, name, ""))

    def _host(self, request: Request, batch: yard_pb2.Batch) -> str:
        """A bay of the new batch for a hosted request. If there is none, that is noted."""
        served = read_positions(batch)
        members = self.day.log.fact(group_key(request.group)).group.members if request.group else ()
        bays = (self._unit(name).bay_id for name in members if self._unit(name).left is None)
        firsts = (bay.id for bay in batch.bays if request.drop_off and request.block in ("", bay.block))
        host = next((bay_id for bay_id in (*bays, *firsts) if bay_id in served), "")
        self.notes["homeless"] += [request.container_id] * (not host)
        return host

    def _finish(self, states: Mapping[str, BayState]) -> None:
        """Gives each bay what depends on its block, which may be another now, and asks for its first plan."""
        near = bays_near(yard_pb2.Bay(id=s.bay.id, block=s.bay.block, position=s.position) for s in states.values())
        for bay_id, state in states.items():
            outages = periods_of(self.day.log.fact(outages_key(state.bay.block, bay_id)).outages, bay_id)
            taken = taken_stacks(state.plot, [states[other].plot for other in near.get(bay_id, ())], planning=True)
            state.facts = replace(state.facts, outages=outages, taken=taken)
            state.done = [done for done in state.done if done.move.interval >= 0]
            forecast = state.forecast
            own = (cause for cause in forecast.causes if cause.kind not in (CauseKind.LAYOUT, CauseKind.BAY_ADDED))
            forecast.causes = [*own, Cause(CauseKind.TAKEN_OVER, batch_id=self.old.batch_id)]
            forecast.outdated = forecast.replanned = False
        pin_first(states.values(), self.clock)

    def _tail(self, states: Mapping[str, BayState], checkpoint: datetime) -> LogChanges:
        """The log from the checkpoint on, with the facts that are still of use. The bays forget the rest too."""
        old, changes, requests = self.old.day, LogChanges.of(self.day, self.reader), self._open_requests()
        placed = (container.id for state in states.values() for _, container in state.bay.positions())
        hosted = (name for state in states.values() for name in state.facts.visits)
        wanted, facts = set(map(unit_key, [*placed, *requests, *hosted])), {}
        wanted.update(group_key(box.group) for state in states.values() for _, box in state.bay.positions())
        # What only the old input implies is stored too, since a retraction may bring one of its requests back.
        implied = [unit_key(each.container_id) for record in old.bays.values() for each in record.part.appointments]
        for key in {*old.stored_facts, *changes.facts, *implied, *(visit_key(r.visit) for r in requests.values())}:
            if is_worth_keeping(fact := self.day.log.fact(key), checkpoint) or key in wanted:
                facts[key] = replace(fact, parked=parked_since(fact.parked, checkpoint))
        tellers: dict[str, str] = {}
        for bay_id, state in states.items():
            forget_before(state, facts, checkpoint)
            tellers |= dict.fromkeys([*(entry.container_id for entry in state.told), *state.facts.visits], bay_id)
        times = {n: time for n, time in {**old.times, **changes.times}.items() if time and time >= checkpoint}
        parked = (each for fact in facts.values() for each in fact.parked if not self.day.bays.is_listed(each))
        return LogChanges(
            changes.count,
            dump_facts(facts),
            {number: changes.entries.get(number) or old.entries[number] for number in times},
            times,
            tellers,
            {name: request for name, request in requests.items() if not self.day.bays.home(name)},
            {each.event_id: each.detail for each in parked},
        )

    def _log(self, event: events.Event) -> Verdict:
        entry = self.day.log.append(event, self.head[1])
        self.day.bays.follow(self.clock, Cause(CauseKind.UNSPECIFIED, time=self.clock or self.calendar.start))
        return entry.verdict

    def _unit(self, name: str) -> Unit:
        return self.day.log.fact(unit_key(name)).unit or Unit()

    def _views(self) -> dict[str, tuple[RequestView, BayState]]:
        return {
            name: (view, state)
            for state in self.states.values()
            for name, view in requests_of(state, self.clock).items()
        }

    def _open_requests(self) -> dict[str, Request]:
        """Each request that is still to be served, with its promise."""
        requests = {}
        for name, (view, _) in self._views().items():
            promise = self.calendar.start_of(view.promise) if view.punctual and view.promise is not None else None
            requests[name] = replace(view.request, promised_start=promise)
        for name in {**dict.fromkeys(self.old.unmatched), **self.day.bays.unmatched}.keys() - requests.keys():
            if (visit := self.day.bays.visit_for(name)) and (booking := visit.booking(name)):
                requests[name] = booking.request
        return requests

    def _warnings(self, lost: list[str]) -> Iterator[str]:
        for kind, subject in _NOTES.items():
            if names := self.notes[kind]:
                yield f"{subject}: {len(names):,} ({some(names)})."
        if lost:
            yield f"Bays with containers are not among the new bays, and are dropped: {len(lost):,} ({some(lost)})."
        old, new = self.old_calendar, self.calendar
        is_aligned = old.slot_seconds == new.slot_seconds and old.start_of(old.interval_at(new.start)) == new.start
        if not is_aligned and any(view.punctual for view, _ in self._views().values()):
            yield "The new calendar has other slots than the old. A promise goes to the slot that holds its start."
        if self.clock is None and self.notes["gone"] and new.start < old.end:
            yield (
                f"Batch {self.old.batch_id} has had no event, so it has no clock, and new slots may lie in the past. "
                "Start the calendar at the present time to prevent that."
            )
