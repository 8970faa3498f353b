"""A bay's whole day, past and planned, as a BayPlan."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import datetime

from baywise.live.appointments import appointments_of, shown
from baywise.live.causes import Cause
from baywise.live.facts import DoneMove, Parked, is_reported
from baywise.live.problem import is_further, kept_slots
from baywise.live.requests import RequestView, requests_of
from baywise.live.state import BayState
from baywise.live.told import Told, by_container, true_times
from baywise.v1 import plan_pb2 as pb
from baywise.v1.service_pb2 import TruckStatus
from baywise.wire.causes import cause_words, write_cause
from baywise.wire.plan import as_drop_off, write_appointment, write_move
from baywise.wire.times import write_optional_time, write_time
from baywise.yard import Calendar, Move, Request


def write_day(state: BayState, heading: pb.BayPlan, clock: datetime | None) -> pb.BayPlan:
    """A bay's plan with its done and coming moves, and the whole day's appointments and metrics.

    `heading` supplies what the state does not hold: the version, the status, the levels, the declines and the changes.
    If it has the done moves of the bay's stored plan, the oldest are taken from there.
    """
    plan, views, forecast = pb.BayPlan(), requests_of(state, clock), state.forecast
    plan.CopyFrom(heading)
    settled = min(state.settled_done, len(plan.done))
    del plan.appointments[:], plan.moves[:], plan.done[settled:], plan.declined[:], plan.parked[:], plan.slot_history[:]
    plan.ClearField("drop_offs")
    plan.drop_offs.extend(write_done(state, state.facts.drop_offs))
    for view, interval in appointments_of(state, views):
        slot = write_appointment(state.calendar, view.request, interval)
        slot.note, slot.carrier_note = _notes(state, view, interval)
        plan.appointments.append(slot)
    coming = [move for move in forecast.moves if not move.is_pickup or move.container_id in views]
    plan.moves.extend(write_planned(state, coming))
    plan.done.extend(write_done(state, state.done[settled:]))
    plan.declined.extend(_declines(state, views, heading.declined, clock))
    plan.parked.extend(map(write_parked, state.facts.parked))
    plan.slot_history.extend(slot_history(state, clock))
    plan.final = forecast.final
    if forecast.outdated:
        plan.status = pb.PLAN_STATUS_FEASIBLE
    shift = sum(appointment.shift_windows for appointment in plan.appointments)
    seconds = sum([done.crane_seconds for done in state.done]) + sum(move.crane_seconds for move in plan.moves)
    metrics = pb.Metrics(
        relocations=sum(move.destination is not None for move in [*[done.move for done in state.done], *coming]),
        total_shift_windows=shift,
        mean_shift_windows=shift / max(len(plan.appointments) + len(plan.declined), 1),
        crane_seconds=round(seconds, 6),
    )
    plan.metrics.CopyFrom(metrics)
    return plan


def write_planned(state: BayState, moves: Iterable[Move]) -> Iterator[pb.Move]:
    """Planned moves, each pickup with its visit."""
    problem = replace(state.first, bay=state.bay)
    for move in moves:
        message, name = write_move(problem, move), move.container_id
        if move.is_pickup and (visit := state.facts.visits.get(name)) and (booking := visit.booking(name)):
            message.visit_id = booking.request.visit_id
            message.further_pickup = is_further(state, name, state.forecast.pins)
        yield message


def write_done(state: BayState, history: Iterable[DoneMove]) -> list[pb.Move]:
    """Done moves, each with the crane time that was counted when it was made."""
    moves = []
    for done in history:
        move = write_move(state.first, done.move)
        move.crane_seconds, move.assumed = round(done.crane_seconds, 6), done.assumed
        if state.first.has_crane:  # elsewhere a done move stays equal to the planned one, as released programs expect
            move.done_time.CopyFrom(write_time(done.time))
        if done.visit and (booking := done.visit.booking(move.container_id)):
            move.visit_id, move.further_pickup = booking.request.visit_id, done.is_further
        move.visit_id = move.visit_id or done.visit_id
        moves.append(as_drop_off(move, state.bay.id) if done.is_drop_off else move)
    return moves


def write_parked(parked: Parked) -> pb.ParkedEvent:
    time = write_time(parked.position.time)
    return pb.ParkedEvent(event_id=parked.event_id, container_id=parked.container_id, time=time, detail=parked.detail)


def write_changes(state: BayState, cause_for: Callable[[str], Cause]) -> Iterator[pb.Change]:
    """How a bay's draft differs from its last final plan: first in what it tells trucks, and then in its moves."""
    forecast = state.forecast

    def change(kind: pb.ChangeKind.ValueType, name: str, cause: Cause) -> pb.Change:
        because, words = write_cause(cause), cause_words(cause, state.calendar)
        return pb.Change(kind=kind, container_id=name, event_id=because.event_id, cause=words, because=because)

    for entry in forecast.drafted:
        if (news := entry.news) and news.old != entry.slot:
            kind = pb.CHANGE_KIND_SLOT_MOVED if entry.slot else pb.CHANGE_KIND_SLOT_DROPPED
            message = change(kind if news.old else pb.CHANGE_KIND_SLOT_ADDED, entry.container_id, news.cause)
            old, new = map(write_optional_time, (news.old, entry.slot))
            message.MergeFrom(
                pb.Change(old_start=old, new_start=new, broken_promise=news.broken_promise, visit_id=entry.visit_id)
            )
            yield message
    if forecast.agreed is not None and forecast.causes:
        before, after = Counter(forecast.agreed), Counter(forecast.moves)
        for kind, some in ((pb.CHANGE_KIND_MOVE_DROPPED, before - after), (pb.CHANGE_KIND_MOVE_ADDED, after - before)):
            for move in write_planned(state, some.elements()):
                message = change(kind, move.container_id, cause_for(move.container_id))
                message.move.CopyFrom(move)
                yield message


def slot_history(state: BayState, clock: datetime | None) -> list[pb.SlotChange]:
    """The news that this batch has told the bay's trucks, and that its draft would tell them."""
    times: dict[int, datetime | None] = {}
    for name, entries in by_container(state.told).items():
        if entries[-1].is_hosted and entries[-1].promise and name not in state.facts.visits:
            continue  # it has been served, and no appointment is left to say so
        times |= zip(map(id, entries), true_times(entries, clock), strict=True)
    told = (
        write_slot_change(state.calendar, e, times[id(e)])
        for e in state.told
        if id(e) in times and e.news and not e.is_inherited
    )
    drafted = [write_slot_change(state.calendar, entry, entry.time) for entry in state.forecast.drafted if entry.news]
    for message in drafted:
        message.draft = True
    return [*sorted(told, key=lambda message: (message.time.seconds, message.time.nanos)), *drafted]


def write_slot_change(calendar: Calendar, entry: Told, time: datetime | None) -> pb.SlotChange:
    """An entry that has news."""
    news = entry.news
    assert news is not None
    return pb.SlotChange(
        container_id=entry.container_id,
        carrier=entry.carrier,
        reference=entry.reference,
        time=write_optional_time(time),
        old_start=write_optional_time(news.old),
        new_start=write_optional_time(entry.slot),
        reason=pb.SlotChangeReason.Value(f"SLOT_CHANGE_REASON_{news.reason.name}"),
        cause=cause_words(news.cause, calendar),
        broken_promise=news.broken_promise,
        first_time=write_optional_time(news.first_time and min(news.first_time, time or news.first_time)),
        visit_id=entry.visit_id,
        because=write_cause(news.cause),
        kept_start=write_optional_time(entry.kept),
        booked_by=entry.opened_by if is_reported(entry.opened_by) else entry.opened_by.strip(),
    )


def truck_statuses(state: BayState) -> Iterator[TruckStatus]:
    """The bay's trucks that have reported, or have missed their slots as far as its plan knows."""
    for name, view in requests_of(state, state.forecast.clock).items():
        times = {"arrival": view.visit.arrival, "missed": view.missed, "eta": view.expected}
        for field, time in [(field, time) for field, time in times.items() if time][:1]:
            status = TruckStatus(container_id=name, off_slot=view.off_slot, visit_id=view.request.visit_id)
            getattr(status, field).CopyFrom(write_time(time))
            yield status


def _declines(
    state: BayState, views: Mapping[str, RequestView], declined: Iterable[pb.Decline], clock: datetime | None
) -> Iterator[pb.Decline]:
    """Those of a plan's declines whose requests are still open."""
    kept, answers = kept_slots(views, state.now(clock), state.calendar), shown(state)
    for decline in declined:
        if (name := decline.container_id) in views and not (name in answers and answers[name].slot):
            request = views[name].request
            yield pb.Decline(
                container_id=name,
                reason=decline.reason,
                detail=decline.detail,
                kept_start=write_time(state.calendar.start_of(kept[name])) if name in kept else None,
                carrier=request.carrier,
                reference=request.reference,
                visit_id=request.visit_id,
                further_pickup=name in kept and is_further(state, name, state.forecast.pins),
            )


def _notes(state: BayState, view: RequestView, interval: int) -> tuple[str, str]:
    """What a dispatcher should know about an appointment, and what of that its carrier may be told."""
    calendar, last, name = state.calendar, view.last, view.request.container_id
    limits = list(_missed_limits(calendar, view.request, interval))
    notes, is_open = [], name in state.facts.visits
    if is_open and last and last.denied and view.visit.wishes and last.denied == view.visit.wishes[-1].event_id:
        wanted = calendar.clock(view.visit.wishes[-1].request.preferred)
        notes.append(f"It could not be rebooked for {wanted}, and keeps this slot.")
    if is_open and last and last.not_restored:
        notes.append(f"Its earlier slot, {calendar.clock(last.not_restored)}, could not be given back.")
    own = [words.format(field) for field, words in limits] + notes
    if is_open and (move := state.forecast.way_outs.get(name)):
        own.append(f"The bay has no room to dig it out, so dispatch takes {move.container_id} to bay {move.to_bay}.")
    return " ".join(own), " ".join(
        [words.format(f"the {field.replace('_', ' ')} time") for field, words in limits] + notes
    )


def _missed_limits(calendar: Calendar, request: Request, interval: int) -> Iterator[tuple[str, str]]:
    """Each of a request's time limits that a slot misses: its field, and a sentence with a gap for its name."""
    start, end = calendar.start_of(interval), calendar.end_of(interval)
    travel, clock = request.travel_time, calendar.clock
    if (limit := request.latest_pickup) and end > limit:
        yield "latest_pickup", f"The slot ends after {{}}, {clock(limit)}."
    if (limit := request.latest_delivery) and end + travel > limit:
        yield (
            "latest_delivery",
            f"It will miss {{}}, {clock(limit)}: the delivery may be as late as {clock(end + travel)}.",
        )
    if (limit := request.earliest_delivery) and start + travel < limit:
        yield (
            "earliest_delivery",
            f"It will miss {{}}, {clock(limit)}: the truck may be there as early as {clock(start + travel)}.",
        )
