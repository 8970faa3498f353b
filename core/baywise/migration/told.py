"""What the trucks of a bay were told, and its forecast, from its record and its plan in format 1 or 2."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime

from baywise.live import events
from baywise.live.causes import Cause, CauseKind
from baywise.live.facts import BEGINNING, Booking
from baywise.live.state import BayState, Forecast, slots_of
from baywise.live.told import Basis, News, Reason, Told
from baywise.migration.records import read_move, stored_history
from baywise.v1 import live_state_pb2 as pb
from baywise.v1 import plan_pb2
from baywise.wire.times import read_optional_time, read_time

_GONE = -(2**31)  # in `carried`: the container has gone to another bay
_BASES = {Reason.ESTIMATE: Basis.WORD, Reason.ARRIVAL: Basis.WORD, Reason.MISSED: Basis.GUESS}


def restore(
    state: BayState,
    stored: pb.StoredBayState,
    plan: plan_pb2.BayPlan | None,
    logged: Sequence[events.Event],
    clock: datetime | None,
) -> None:
    """Sets `told` and `forecast` of a state whose facts are the present ones. `logged` are the batch's events."""
    is_final = stored.final or (plan is not None and plan.final and not stored.outdated)
    moves, agreed = (list(map(read_move, some)) for some in (stored.coming, stored.agreed))
    causes = [
        Cause(CauseKind.UNSPECIFIED, c.event_id, c.container_id, words=c.words) for c in stored.causes if not is_final
    ]
    has_promises = is_final or (stored.planned and bool(stored.causes))
    forecast = Forecast(
        moves, clock, (list(moves) if is_final else agreed) if has_promises else None, final=is_final, causes=causes
    )
    forecast.outdated, forecast.replanned, state.forecast = stored.outdated, stored.replanned, forecast
    history = [each for each in (plan.slot_history if plan else ()) if is_final or not each.draft]
    state.told = [*_served(state, stored), *_history(state, history, logged)]
    last_final = {name: slot for name, slot in (slots_of(agreed) | dict(stored.carried)).items() if slot != _GONE}
    for truck in stored.trucks:
        name, slot = truck.request.container_id, truck.slot if truck.HasField("slot") else None
        shown = truck.promise if truck.waits_its_turn and truck.HasField("promise") else slot
        if name in state.facts.visits:
            if is_final or truck.HasField("promise") or (has_promises and (truck.off_slot or truck.HasField("missed"))):
                was_told = shown if is_final or truck.waits_its_turn else last_final.get(name)
                state.told += _present(state, truck, was_told, is_final=is_final)
            if not is_final and shown is not None:
                forecast.drafted.append(_entry(state, name, state.calendar.start_of(shown)))
    served = {done.move.container_id for done in state.done if done.move.is_pickup}
    for name in (
        sorted(last_final.keys() & stored.cancelled.keys() - state.facts.visits.keys() - served) if not is_final else ()
    ):
        state.told.append(_for_booking(Told(name, state.calendar.start_of(last_final[name])), logged, clock))
        forecast.withdrawn.append(name)


def _entry(state: BayState, name: str, slot: datetime | None, booking: Booking | None = None) -> Told:
    visit = state.facts.visits.get(name)
    if (booking := booking or (visit.booking(name) if visit else None)) is None:
        return Told(name, slot)
    request = booking.request
    return Told(
        name,
        slot,
        booked_by=booking.event_id,
        opened_by=booking.opened_by,
        carrier=request.carrier,
        reference=request.reference,
    )


def _served(state: BayState, stored: pb.StoredBayState) -> Iterator[Told]:
    """The slots of the trucks that have been served, which they get back if their pickups are retracted."""
    slots = {d.move.container_id: d.told if d.HasField("told") else d.move.interval for d in stored_history(stored)}
    slots |= {
        truck.request.container_id: truck.promise for truck in stored.timeline.served if truck.HasField("promise")
    }
    for done in state.done:
        if done.visit and (name := done.move.container_id) in slots:
            yield _entry(state, name, state.calendar.start_of(slots[name]), done.visit.booking(name))


def _history(state: BayState, history: Sequence[plan_pb2.SlotChange], logged: Sequence[events.Event]) -> Iterator[Told]:
    seen = set()
    for change in history:
        name, time, old = (
            change.container_id,
            read_optional_time(change, "time"),
            read_optional_time(change, "old_start"),
        )
        entry = _for_booking(Told(name, old, carrier=change.carrier, reference=change.reference), logged, time)
        if name not in seen and old is not None:
            yield entry
        seen.add(name)
        reason = Reason[plan_pb2.SlotChangeReason.Name(change.reason).removeprefix("SLOT_CHANGE_REASON_")]
        cause, first = Cause(CauseKind.UNSPECIFIED, words=change.cause), read_optional_time(change, "first_time")
        yield replace(
            entry,
            slot=read_optional_time(change, "new_start"),
            time=time,
            basis=_BASES.get(reason, Basis.PROMISE),
            held=reason is Reason.HELD,
            grounds=tuple(_clock_setters(logged, time)),
            news=News(old, reason, cause, change.broken_promise, first),
        )


def _clock_setters(logged: Sequence[events.Event], time: datetime | None) -> Iterator[str]:
    """The ids of the events that had set the clock to a time, or that a correction had dated back to it."""
    is_dated_back = False
    for event in reversed(logged):
        is_dated_back |= isinstance(event, events.Tick) and event.correct and event.time == time
        if event.time == time or (is_dated_back and time and event.time > time):
            yield event.id


def _present(state: BayState, truck: pb.StoredTruck, slot: int | None, *, is_final: bool) -> list[Told]:
    """The entries that give a truck the standing that its record has."""
    name, calendar = truck.request.container_id, state.calendar
    times = [entry.time for entry in state.told if entry.container_id == name and entry.time]
    wishes = [wish.event_id for wish in state.facts.visits[name].wishes]
    answered = wishes[:-1] if truck.HasField("wish") else wishes
    entry = replace(
        _entry(state, name, None if slot is None else calendar.start_of(slot)),
        time=max(times, default=None),
        held=any(container.id == name and container.held for _, container in state.bay.positions()),
        granted=answered[-1] if answered and _is_granted(state, truck, answered[-1]) else "",
        denied=wishes[-1] if wishes and truck.wish_denied else "",
    )
    promise = calendar.start_of(truck.promise) if truck.HasField("promise") else None
    if truck.HasField("missed"):
        passed = calendar.start_of(calendar.interval_at(read_time(truck.missed)) - 1)
        return [
            replace(entry, slot=passed, basis=Basis.WORD if truck.off_slot else Basis.PROMISE),
            replace(entry, basis=Basis.GUESS),
        ]
    if truck.off_slot and (is_final or promise is None):
        return [replace(entry, basis=Basis.WORD)]
    return [replace(entry, kept=promise) if entry.slot is None else replace(entry, slot=promise or entry.slot)]


def _is_granted(state: BayState, truck: pb.StoredTruck, wish_id: str) -> bool:
    wish = next(wish for wish in state.facts.visits[truck.request.container_id].wishes if wish.event_id == wish_id)
    return wish.request.preferred == read_time(truck.request.preferred)


def _for_booking(entry: Told, logged: Sequence[events.Event], time: datetime | None) -> Told:
    """Ties an entry to the booking that its container had at a time."""
    bookings = (e for e in reversed(logged) if type(e) is events.Booked and e.container_id == entry.container_id)
    event_id = next((event.id for event in bookings if event.time <= (time or BEGINNING)), "")
    return replace(entry, booked_by=event_id, opened_by=event_id)
