"""SubmitBatch with `continues_batch_id`: the input and the states with which a batch takes over from another."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from baywise.live import events, handover, holds, timeline, trucks
from baywise.live.clock import Evidence, advance
from baywise.live.handover import Translation
from baywise.live.state import GONE, BayState, Cause, Hold, Truck
from baywise.live.terminal import Awaited, Terminal
from baywise.usecases.inheritance import inherited
from baywise.v1 import live_pb2, plan_pb2, yard_pb2
from baywise.v1.live_state_pb2 import StoredAwaited
from baywise.wire.batch import read_calendar, read_request, split
from baywise.wire.events import read_stored_event
from baywise.wire.faults import Fault, InvalidInputError
from baywise.wire.labels import Labels
from baywise.wire.live_plan import write_done
from baywise.wire.live_records import write_request
from baywise.wire.live_state import BayRecord, dump_state, load_state, read_awaited, write_awaited
from baywise.wire.spelling import some
from baywise.wire.times import write_time
from baywise.wire.validation.batch import batch_warnings, validate_successor

EXPIRY = timedelta(days=7)  # after which a request that nobody has come for is not taken over again
_HOLD_EXPIRY = timedelta(days=90)  # of a hold on a container that is in no bay

_NOTES = {
    "expired": f"Requests that nobody has come for in {EXPIRY.days} days are dropped",
    "gone": "Containers that have left the yard count as collected, and their requests are dropped",
    "served": "Requests that have been served already are left out",
    "missing": "Containers with a request are in no bay any more. Their promises are kept until they are placed",
    "back": "Containers that were reported as collected are in the new bays, which may be out of date",
    "held": "Holds that events reported stay in force, although the new bays do not show them",
    "early": "Promised slots lie before the new calendar, so their trucks get other slots",
    "parked": "Parked events are dropped, since the new bays take their place",
}


@dataclass(frozen=True)
class Predecessor:
    """All that is read of the batch to be continued."""

    batch_id: str
    submitted: yard_pb2.Batch
    clock: datetime | None
    bays: Sequence[BayRecord]
    awaited: Mapping[str, StoredAwaited]


@dataclass(frozen=True)
class Opening:
    """How a bay of the new batch starts."""

    state: bytes
    collected: list[str]  # containers that have left it, on which late reports may still come
    done: list[plan_pb2.Move]  # which count against shared limits


@dataclass(frozen=True)
class Succession:
    """What is to be stored for the new batch."""

    batch: yard_pb2.Batch  # with all that it has taken over, as if that had been submitted
    warnings: list[str]
    bays: dict[str, Opening]
    awaited: dict[str, StoredAwaited]  # the reports on containers in no bay; their requests are in the batch


def take_over(old: Predecessor, own: yard_pb2.Batch) -> Succession:
    """Raises InvalidInputError if `own` is invalid, or does not fit the batch that it continues."""
    validate_successor(own)
    return _TakeOver(old, own).run()


class _TakeOver:
    """Builds the new batch in steps.

    1. Bring the old bays up to the new calendar's start, and settle their timelines.
    2. Translate each state to the new calendar. If the new batch has bays of its own, they replace the stacks.
    3. Gather all trucks, add the new batch's own requests, and give each truck to the bay that holds its container.
    4. Pass on the reports that were kept for containers in no bay.

    Every bay starts with a cause for its next plan, so that this plan lists what differs from the old batch's.
    """

    def __init__(self, old: Predecessor, own: yard_pb2.Batch) -> None:
        self.old, self.own, self.calendar = old, own, read_calendar(own.calendar)
        self.into = Translation(read_calendar(old.submitted.calendar), self.calendar)
        self.has_own_bays = bool(own.bays or own.left_out_bays)
        self.before = {record.part.bays[0].id: load_state(record) for record in old.bays}
        self.awaited = {name: read_awaited(stored) for name, stored in old.awaited.items()}
        self.notes: dict[str, list[str]] = defaultdict(list)
        self.states: dict[str, BayState] = {}
        self.homes: dict[str, BayState] = {}
        self.told: dict[str, int] = {}
        self.causes: dict[str, str] = {}

    def run(self) -> Succession:
        if (clock := self.old.clock) is not None and clock >= self.calendar.end:
            cause = f"ends before the clock of batch {self.old.batch_id}, {self.calendar.clock(clock)}"
            raise InvalidInputError([Fault("calendar", f"{cause}: give a later one, or correct that clock first")])
        self._close_old_bays()
        layouts = {bay_id: state.bay for bay_id, state in self.before.items()}
        batch = inherited(self.own, self.old.submitted, [record.part for record in self.old.bays], layouts)
        self._open_bays(batch)
        found = self._old_trucks()
        self._add_requests(found)
        for name, truck in found.items():
            self._seat(name, truck)
            batch.appointments.append(self._request_of(truck))
        kept = self._pass_on_reports()
        validate_successor(self.own, batch)
        openings = {bay_id: self._opening(state) for bay_id, state in self.states.items()}
        return Succession(batch, [*batch_warnings(batch), *self._warnings(batch)], openings, kept)

    def _close_old_bays(self) -> None:
        """A terminal that reports no moves has made those that were planned before the new calendar starts."""
        clock, terminal = self.old.clock, Terminal(self.before, {}, {})
        for state in self.before.values():
            if state.settings.assume_plan_followed:
                advance(state, self.calendar.start, "", Evidence(state.calendar, ()))
        due = set(self.before)
        while due:
            due -= (group := terminal.group(due.pop())).keys()
            lag = next(iter(group.values())).settings.confirmation_lag
            timeline.settle_until(group, max(filter(None, [clock, self.calendar.start - lag])) - lag)

    def _open_bays(self, batch: yard_pb2.Batch) -> None:
        reported = {
            name: hold for state in self.before.values() for name, hold in state.holds.items() if state.find(name)
        }
        for part in split(batch):
            state = fresh = load_state(BayRecord(part))
            if before := self.before.get(bay_id := part.bays[0].id):
                state = handover.translated(before, fresh)
            if self.has_own_bays:
                self.notes["parked"] += state.timeline.parked
                handover.take_layout(state, fresh.bay, reported, self.old.clock)
                self.notes["held"] += sorted(state.held - fresh.held)
            self.states[bay_id] = state
            self.homes |= {box.id: state for _, box in state.bay.positions()}
        for state in self.states.values():
            state.trucks, state.carried = {}, {}
            state.causes.append(Cause("", f"this batch took over from {self.old.batch_id}"))

    def _old_trucks(self) -> dict[str, Truck]:
        """The trucks that are still to be served, in the new calendar."""
        found = {n: Truck.asking(kept.request, self.calendar) for n, kept in self.awaited.items() if kept.request}
        left_out = {name for bay in self.own.left_out_bays for name in bay.container_ids}
        for bay_id, before in self.before.items():
            for name, truck in before.trucks.items():
                found[name], state = self.into.truck(truck), self.states.get(bay_id)
                if (told := self.into.interval(handover.told_slot(before, name))) is not None:
                    self.told[name] = told
                home = self.homes.get(name)
                if home is None and name not in left_out and before.find(name) and self._was_due(found[name], state):
                    self.notes["gone"].append(name)
                    del found[name]
                    if state:
                        state.collected[name] = self.old.clock or self.calendar.start
                        state.agreed = [move for move in state.agreed or () if move.container_id != name]
                elif state and home is not state and name in self.told:
                    where = f"now in bay {home.bay.id}" if home else "in no bay of the new batch"
                    state.carried[name] = GONE if home else self.told[name]
                    state.causes.insert(0, Cause("", f"{name} is {where}", name))
                    self.causes[name] = f"{name} came from bay {bay_id}"
        return found

    def _was_due(self, truck: Truck, state: BayState | None) -> bool:
        """Whether a truck may have collected a container that is no longer there. `state` is its bay, if that stays."""
        slot = truck.told if truck.told is not None else truck.promise
        if truck.arrived or truck.missed is not None or (slot is not None and slot < 0):
            return True
        if (clock := self.old.clock) is None:
            return state is not None
        return slot is not None and self.calendar.start_of(slot) <= clock

    def _add_requests(self, found: dict[str, Truck]) -> None:
        gone = {name for before in self.before.values() for name in before.collected}
        served = {
            done.move.container_id: done
            for before in self.before.values()
            for done in before.done
            if done.move.is_pickup
        }
        was_there = {box.id for before in self.before.values() for _, box in before.bay.positions()}
        self.notes["back"] += sorted((served.keys() & self.homes.keys()) - was_there)
        gone = (gone | served.keys() | set(self.notes["gone"])) - self.homes.keys() - found.keys()
        own = {message.container_id: read_request(message) for message in self.own.appointments}
        for name, request in own.items():
            if name in gone:
                self.notes["served"] += [] if name in self.notes["gone"] else [name]
                continue
            old, found[name] = found.get(name), handover.take_request(found.get(name), request, self.calendar)
            if old is None:
                self.causes[name] = trucks.booking_words(name) + self.calendar.clock(request.preferred)
            elif (found[name].promise, found[name].wish) != (old.promise, old.wish):
                self.causes[name] = f"the new batch replaced the request for {name}"
        for name, truck in list(found.items()):
            if name not in own and self._last_sign_of(truck) < self.calendar.start - EXPIRY:
                self.notes["expired"].append(name)
                del found[name]

    def _last_sign_of(self, truck: Truck) -> datetime:
        promised = None if truck.promise is None or truck.missed else self.calendar.start_of(truck.promise)
        return max(filter(None, [truck.request.preferred, truck.expected, truck.heard, promised]))

    def _seat(self, name: str, truck: Truck) -> None:
        """Gives a truck to the bay of its container, or leaves it to wait for that container."""
        if (state := self.homes.get(name)) is None:
            self.notes["missing"] += [name] if name in self.told else []
            if truck.arrived and truck.expected is not None:
                self._keep(name, truck.expected, live_pb2.Event(truck_arrived=live_pb2.TruckArrived(container_id=name)))
            return
        if truck.missed is not None and truck.missed + state.settings.grace <= self.calendar.start:
            truck.overdue = True
        if truck.punctual and not truck.arrived and (truck.promise or 0) < -1 and name not in state.held:
            self.notes["early"].append(name)
        if truck.punctual and name not in self.told and name not in state.held:
            truck.request = read_request(self._request_of(truck))  # no plan has shown its promise, so it brings it
        if truck.slot is not None and not 0 <= truck.slot < self.calendar.intervals:
            truck.slot = None
        state.trucks[name], state.carried[name] = truck, self.told.get(name, GONE)
        if (truck.promise or 0) >= self.calendar.intervals and truck.punctual:
            state.carried[name] = GONE  # it stands, so there is nothing to tell
        state.cancelled.pop(name, None)
        if name in self.causes:
            state.causes = [Cause("", self.causes[name], name), *(c for c in state.causes if c.container_id != name)]

    def _keep(self, name: str, time: datetime, report: live_pb2.Event) -> None:
        """Restates what is known of a container that has lost its bay as a report, which waits for it."""
        report.MergeFrom(live_pb2.Event(event_id=f"from-{self.old.batch_id}", time=write_time(time)))
        self.awaited.setdefault(name, Awaited()).reports.append(read_stored_event(report.SerializeToString()))

    def _request_of(self, truck: Truck) -> yard_pb2.AppointmentRequest:
        promised = self.calendar.start_of(truck.promise) if truck.punctual and truck.promise is not None else None
        return write_request(replace(truck.request, promised_start=promised))

    def _pass_on_reports(self) -> dict[str, StoredAwaited]:
        """Applies the reports on containers that a bay holds by now. Returns those that must go on waiting."""
        kept = {}
        for before in self.before.values():
            for name, hold in before.holds.items():
                if hold.held and name not in self.homes and before.find(name) is not None:
                    self._keep(
                        name, hold.time, live_pb2.Event(hold_changed=live_pb2.HoldChanged(container_id=name, held=True))
                    )
        for name, awaited in self.awaited.items():
            reports = sorted(awaited.reports, key=lambda report: report.time)
            if state := self.homes.get(name):
                for report in reports:
                    with suppress(events.NeedlessEventError, events.UntrueEventError):
                        self._apply(state, report)
                state.replanned = state.outdated = False  # its first plan is still to come
            elif recent := [report for report in reports if report.time >= self.calendar.start - _patience(report)]:
                kept[name] = write_awaited(Awaited(reports=recent))
        return kept

    def _apply(self, state: BayState, report: events.Event) -> None:
        match report:
            case events.HoldChanged(container_id=name):
                if report.held or name in state.holds:  # a release does not lift a hold that the new bays show
                    holds.note(state, name, Hold(report.time, report.held), report.id, self.old.clock)
            case events.TruckEta():
                trucks.estimate(state, report, self.old.clock)
            case events.TruckArrived():
                trucks.arrive(state, report)
            case _:
                self.notes["parked"].append(report.id)

    def _opening(self, state: BayState) -> Opening:
        state.agreed = state.agreed or []
        state.coming = [move for move in state.coming if not move.is_pickup or move.container_id in state.trucks]
        pickups = (done.move.container_id for done in state.done if done.move.is_pickup)
        left = [name for name in dict.fromkeys([*state.collected, *pickups]) if name not in self.homes]
        return Opening(dump_state(state), left, write_done(state, state.done))

    def _warnings(self, batch: yard_pb2.Batch) -> Iterator[str]:
        for kind, subject in _NOTES.items():
            if names := self.notes[kind]:
                yield f"{subject}: {len(names):,} ({some(names)})."
        stay = {*self.states, *(bay.id for bay in batch.left_out_bays)}
        if lost := [
            bay_id for bay_id, state in self.before.items() if bay_id not in stay and any(state.bay.positions())
        ]:
            named = some([*map(Labels(batch.labels).bay, lost)])
            yield f"Bays with containers are not among the new bays, and are dropped: {len(lost):,} ({named})."
        old, new = self.into.old, self.calendar
        is_aligned = old.slot_seconds == new.slot_seconds and old.start_of(old.interval_at(new.start)) == new.start
        if self.told and not is_aligned:
            yield "The new calendar has other slots than the old. A promise goes to the slot that holds its start."
        if self.old.clock is None and self.notes["gone"] and new.start < old.end:
            yield (
                f"Batch {self.old.batch_id} has had no event, so it has no clock, and new slots may lie in the past. "
                "Start the calendar at the present time to prevent that."
            )


def _patience(report: events.Event) -> timedelta:
    """How long a report waits for its container. A ship may be weeks late, and a hold must not be lost."""
    return _HOLD_EXPIRY if isinstance(report, events.HoldChanged) else EXPIRY
