"""Visits as messages."""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from datetime import datetime

from baywise.live.facts import Visit
from baywise.live.requests import requests_of
from baywise.live.state import BayState
from baywise.v1 import visit_pb2 as pb
from baywise.v1.plan_pb2 import Decline, SlotChange
from baywise.wire.batch import write_request
from baywise.wire.live_plan import slot_history, write_slot_change
from baywise.wire.times import write_optional_time, write_time


def write_visit(
    visit: Visit, homes: Mapping[str, BayState], declines: Mapping[str, Decline], clock: datetime | None
) -> pb.Visit:
    """`homes` has the bay of each of its containers that has one, and `declines` their declines."""
    eta = None if visit.estimate is None or visit.arrival else visit.estimate.eta
    message = pb.Visit(
        visit_id=visit.id,
        arrival=write_optional_time(visit.arrival),
        eta=write_optional_time(eta),
        served_container_ids=visit.served,
        tractor=visit.tractor,
    )
    history: list[SlotChange] = []
    for booking in visit.bookings:
        name, request, state = booking.request.container_id, booking.request, homes.get(booking.request.container_id)
        if state is not None and not visit.tractor:
            view = requests_of(state, clock, [name])[name]
            request, message.off_slot = view.request, message.off_slot or view.off_slot
            if view.last and view.last.slot:
                message.start.CopyFrom(write_time(view.last.slot))
                message.end.CopyFrom(write_time(state.calendar.end_of(state.calendar.interval_at(view.last.slot))))
            if view.missed:
                message.missed.CopyFrom(write_time(view.missed))
            told = (each for each in slot_history(state, clock) if each.container_id == name and not each.draft)
            history += (each for each in told if each.booked_by == booking.opened_by.strip())
        message.requests.add(
            request=write_request(request), bay_id=state.bay.id if state else "", declined=declines.get(name)
        )
    message.history.extend(by_visit(sorted(history, key=lambda each: each.time.ToNanoseconds())))
    return message


def by_visit(changes: Iterable[SlotChange]) -> list[pb.VisitUpdate]:
    """One update for all the requests of a visit that were told the same at the same time."""
    updates: list[pb.VisitUpdate] = []
    newest: dict[tuple[object, ...], pb.VisitUpdate] = {}
    for change in changes:
        visit_id, name = change.visit_id or change.container_id, change.container_id
        key = visit_id, change.time.ToNanoseconds(), change.new_start.ToNanoseconds()
        if key in newest and name not in newest[key].container_ids:
            newest[key].container_ids.append(name)
        else:
            newest[key] = pb.VisitUpdate(visit_id=visit_id, container_ids=[name], change=change)
            updates.append(newest[key])
    return updates


def visit_updates(state: BayState) -> list[pb.VisitUpdate]:
    """The news of a bay's draft for watchers."""
    news = (write_slot_change(state.calendar, entry, entry.time) for entry in state.forecast.drafted if entry.news)
    return by_visit(news)


def told_once(updates: Iterable[Sequence[pb.VisitUpdate]]) -> list[list[pb.VisitUpdate]]:
    """The updates of plans that are published together, with each visit's in the first plan that has it."""
    firsts: dict[tuple[str, int], pb.VisitUpdate] = {}
    kept: list[list[pb.VisitUpdate]] = []
    for own in updates:
        kept.append([])
        for update in own:
            if (key := (update.visit_id, update.change.new_start.ToNanoseconds())) in firsts:
                firsts[key].container_ids.extend(update.container_ids)
            else:
                firsts[key] = copy(update)
                kept[-1].append(firsts[key])
    return kept
