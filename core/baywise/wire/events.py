"""Event messages as the events of `live`, through one table of kinds.

To add a kind to `Event.kind` in live.proto:

1. Give it a class in `live/events.py`.
2. Give it a row in `EVENT_KINDS`. A test fails until every field of the oneof has one.
3. Give it a rule in `RULES`, in `live/fold.py`. Late delivery, parking, retraction and handover then work for it too.
"""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from typing import Any, NamedTuple

from baywise.live import events
from baywise.live.facts import Work
from baywise.v1 import live_pb2 as pb
from baywise.v1.plan_pb2 import MOVE_KIND_DROP_OFF, Move
from baywise.v1.yard_pb2 import WorkExpected
from baywise.wire.batch import name_of, read_bay, read_container, read_request
from baywise.wire.faults import Fault
from baywise.wire.plan import read_slot
from baywise.wire.times import read_optional_time, read_time
from baywise.wire.validation.batch import request_faults
from baywise.wire.validation.bay import bay_faults
from baywise.wire.validation.events import (
    Check,
    arrival_faults,
    call_faults,
    container_id_faults,
    cranes_faults,
    eta_faults,
    form_faults,
    move_faults,
    of_visit,
    outage_faults,
    place_faults,
    placed_faults,
    retraction_faults,
    truck_faults,
    work_faults,
)
from baywise.wire.validation.fields import refuse
from baywise.yard import Container, Period

Head = tuple[str, datetime]  # an event's id and time


class EventKind(NamedTuple):
    """How to check and read the body of one kind of event: the message that its field of `Event.kind` holds."""

    check: Check
    read: Callable[[Head, Any], events.Event]  # only for a body that has passed the check


def _read_move(head: Head, move: Move) -> events.Event:
    to_stack, to_tier = (n - 1 if n else None for n in (move.destination.stack, move.destination.tier))
    origin = read_slot(move.origin) if move.origin.stack else None
    name, start = move.container_id, read_optional_time(move, "start")
    if move.kind == MOVE_KIND_DROP_OFF:
        return events.DroppedOff(*head, name, Container(name), move.destination_bay_id, to_stack or 0, to_tier)
    return events.MoveDone(*head, name, to_stack, to_tier, origin, start, move.destination_bay_id, move.visit_id)


def _read_arrival(head: Head, arrival: pb.TruckArrived) -> events.TruckArrived:
    requests = (replace(read_request(each), preferred=head[1]) for each in of_visit(arrival))
    bookings = tuple(events.Booked(*head, request.container_id, request) for request in requests)
    return events.TruckArrived(*head, arrival.container_id, arrival.visit_id, bookings, arrival.tractor)


def _read_work(head: Head, work: WorkExpected) -> events.WorkExpected:
    period = Period(read_time(work.start), read_time(work.end))
    return events.WorkExpected(*head, work.block, Work(work.id, work.moves, period))


def _read_cranes(head: Head, changed: pb.CranesChanged) -> events.CranesChanged:
    return events.CranesChanged(*head, changed.block, tuple((each.id, tuple(each.bay_ids)) for each in changed.cranes))


def _read_outage(head: Head, outage: pb.Outage) -> events.OutageReported:
    return events.OutageReported(
        *head, outage.bay_id, outage.block, Period(read_time(outage.start), read_time(outage.end))
    )


def _read_placed(head: Head, placed: pb.ContainerPlaced) -> events.Placed:
    return events.Placed(*head, placed.container.id, read_container(placed.container), placed.bay_id, placed.stack - 1)


EVENT_KINDS = {
    "truck_eta": EventKind(
        eta_faults, lambda head, m: events.TruckEta(*head, m.container_id, m.visit_id, read_time(m.eta))
    ),
    "truck_arrived": EventKind(arrival_faults, _read_arrival),
    "cancelled": EventKind(truck_faults, lambda head, m: events.Cancelled(*head, m.container_id, m.visit_id)),
    "booked": EventKind(request_faults, lambda head, m: events.Booked(*head, name_of(m), read_request(m))),
    "move_done": EventKind(move_faults, _read_move),
    "bay_snapshot": EventKind(bay_faults, lambda head, m: events.Snapshot(*head, read_bay(m), bool(m.truck_lane))),
    "outage": EventKind(outage_faults, _read_outage),
    "tick": EventKind(lambda m, path: iter(()), lambda head, m: events.Tick(*head, m.correct)),
    "container_placed": EventKind(placed_faults, _read_placed),
    "retracted": EventKind(retraction_faults, lambda head, m: events.Retracted(*head, m.event_id)),
    "outage_ended": EventKind(place_faults, lambda head, m: events.OutageEnded(*head, m.bay_id, m.block)),
    "hold_changed": EventKind(container_id_faults, lambda head, m: events.HoldChanged(*head, m.container_id, m.held)),
    "truck_left": EventKind(truck_faults, lambda head, m: events.TruckLeft(*head, m.container_id, m.visit_id)),
    "bay_added": EventKind(bay_faults, lambda head, m: events.BayAdded(*head, read_bay(m), True, True)),
    "rebooked": EventKind(request_faults, lambda head, m: events.Rebooked(*head, name_of(m), read_request(m))),
    "work_expected": EventKind(work_faults, _read_work),
    "cranes_changed": EventKind(cranes_faults, _read_cranes),
}


def read_events(request: pb.ReportEventsRequest) -> tuple[dict[int, events.Event], dict[int, list[Fault]]]:
    """A call's well-formed events, and the faults of the others, both by index.

    Raises InvalidInputError if the call is malformed, or without `allow_partial` if any event is.
    """
    refuse(call_faults(request))
    checks = {name: kind.check for name, kind in EVENT_KINDS.items()}
    faults = {i: found for i, event in enumerate(request.events) if (found := [*form_faults(event, i, checks)])}
    if not request.allow_partial:
        refuse(fault for found in faults.values() for fault in found)
    return {index: read_event(event) for index, event in enumerate(request.events) if index not in faults}, faults


def read_event(event: pb.Event) -> events.Event:
    """A well-formed event."""
    kind = event.WhichOneof("kind") or ""
    found = EVENT_KINDS[kind].read((event.event_id, read_time(event.time)), getattr(event, kind))
    return replace(found, change_carrier=True) if isinstance(found, events.Rebooked) and event.change_carrier else found
