"""What can be wrong with a call of ReportEvents, whatever the state of its bays."""

from collections.abc import Callable, Iterator, Mapping
from datetime import datetime, timedelta
from itertools import islice
from typing import Any

from baywise.v1 import live_pb2 as pb
from baywise.v1 import plan_pb2, yard_pb2
from baywise.wire import limits
from baywise.wire.faults import Fault
from baywise.wire.times import read_time
from baywise.wire.validation.batch import request_faults
from baywise.wire.validation.bay import container_faults, period_faults
from baywise.wire.validation.fields import about, count_faults, enum_faults, id_faults, size_faults, time_faults
from baywise.yard import Calendar
from baywise.yard.request import MAX_REQUESTS_A_VISIT

Check = Callable[[Any, str], Iterator[Fault]]  # takes the message that an event's `kind` holds, and its path


def call_faults(request: pb.ReportEventsRequest) -> Iterator[Fault]:
    """The faults of a call as a whole."""
    if not request.events:
        yield Fault("events", "is required: report at least one event")
    yield from size_faults(request.events, "events", limits.MAX_EVENTS, "events")


def form_faults(event: pb.Event, index: int, checks: Mapping[str, Check]) -> Iterator[Fault]:
    """The faults in the form of an event. `checks` has the check for each kind of event, by its field's name."""
    yield from id_faults(event.event_id, f"events[{index}].event_id")
    yield from about("event", event.event_id, _form_faults(event, f"events[{index}]", checks))


def timing_faults(event: pb.Event, path: str, calendar: Calendar) -> Iterator[Fault]:
    """The faults of a well-formed event that only the batch's calendar shows."""
    time, kind = read_time(event.time), event.WhichOneof("kind") or ""
    if kind == "retracted":  # its time plays no part
        return
    if time > calendar.end + limits.MAX_OVERRUN:
        cause = f"{calendar.clock(time)} is more than a day past the calendar, which ends {_dated(calendar, end=True)}"
        yield Fault(f"{path}.time", cause)
    elif kind in ("move_done", "truck_arrived", "truck_left"):
        yield from _early_faults(time, f"{path}.time", calendar, limits.MAX_OVERRUN)
    else:  # bookings, holds and the like may well come days ahead
        yield from _early_faults(time, f"{path}.time", calendar, limits.MAX_PREFERRED_DISTANCE)
    if kind == "truck_eta":
        yield from _early_faults(read_time(event.truck_eta.eta), f"{path}.truck_eta.eta", calendar, limits.MAX_OVERRUN)
    elif kind == "outage":
        start = read_time(event.outage.start)
        yield from _early_faults(start, f"{path}.outage.start", calendar, limits.MAX_PREFERRED_DISTANCE)
    elif kind in ("booked", "rebooked"):
        yield from request_faults(getattr(event, kind), f"{path}.{kind}", calendar)


def _early_faults(time: datetime, path: str, calendar: Calendar, most: timedelta) -> Iterator[Fault]:
    if time < calendar.start - most:
        span = "a day" if most.days == 1 else f"{most.days} days"
        yield Fault(
            path, f"{calendar.clock(time)} is more than {span} before the calendar, which starts {_dated(calendar)}"
        )


def retraction_faults(retracted: pb.Retracted, path: str) -> Iterator[Fault]:
    """A retraction needs the id of the wrong event."""
    return id_faults(retracted.event_id, f"{path}.event_id")


def place_faults(outage: pb.Outage | pb.OutageEnded, path: str) -> Iterator[Fault]:
    """An event about an outage needs a bay or a block."""
    place = outage.WhichOneof("place")
    if place is None:
        yield Fault(path, "needs a bay_id or a block")
    else:
        yield from id_faults(getattr(outage, place), f"{path}.{place}")


def container_id_faults(body: Any, path: str) -> Iterator[Fault]:
    """Checks the `container_id` of any event that is about one container."""
    return id_faults(body.container_id, f"{path}.container_id")


def truck_faults(body: Any, path: str) -> Iterator[Fault]:
    """An event about a truck names one of its containers, or its visit."""
    if body.visit_id:
        yield from id_faults(body.visit_id, f"{path}.visit_id")
    if body.container_id or not body.visit_id:
        yield from container_id_faults(body, path)


def of_visit(arrival: pb.TruckArrived) -> Iterator[yard_pb2.AppointmentRequest]:
    """The requests that a vehicle states as it arrives. Those that name no visit get its id."""
    for given in arrival.requests:
        request = yard_pb2.AppointmentRequest(visit_id=arrival.visit_id)
        request.MergeFrom(given)
        yield request


def arrival_faults(arrival: pb.TruckArrived, path: str) -> Iterator[Fault]:
    """A vehicle that states its requests names its visit, and a tractor must state them."""
    if not arrival.requests:
        yield from truck_faults(arrival, path)
        yield from [Fault(f"{path}.requests", "is required for a tractor")] * arrival.tractor
        return
    yield from id_faults(arrival.visit_id, f"{path}.visit_id")
    yield from size_faults(arrival.requests, f"{path}.requests", MAX_REQUESTS_A_VISIT, "requests")
    for index, request in enumerate(islice(of_visit(arrival), MAX_REQUESTS_A_VISIT)):
        yield from request_faults(request, f"{path}.requests[{index}]", needs_preferred=False)
        if request.visit_id != arrival.visit_id:
            yield Fault(f"{path}.requests[{index}].visit_id", "is another than the event's")


def work_faults(work: yard_pb2.WorkExpected, path: str) -> Iterator[Fault]:
    """Announced work needs an id and a block, and a period unless it is withdrawn."""
    yield from id_faults(work.id, f"{path}.id")
    yield from id_faults(work.block, f"{path}.block")
    yield from count_faults(work, "moves", path, 0, limits.MAX_COUNT)
    times = {name: getattr(work, name) for name in ("start", "end") if work.HasField(name)}
    yield from period_faults(yard_pb2.Period(**times), path) if work.moves or times else ()


def cranes_faults(changed: pb.CranesChanged, path: str) -> Iterator[Fault]:
    """A change of cranes needs a block, and at least one crane. Their zones are checked against the batch."""
    yield from id_faults(changed.block, f"{path}.block")
    if not changed.cranes:
        yield Fault(f"{path}.cranes", "is required: for a block that has no crane for a while, report an outage")


def eta_faults(eta: pb.TruckEta, path: str) -> Iterator[Fault]:
    """An estimate needs a truck and a time."""
    yield from truck_faults(eta, path)
    yield from time_faults(eta, "eta", path, required=True)


def outage_faults(outage: pb.Outage, path: str) -> Iterator[Fault]:
    """An outage needs a bay or a block, and a period."""
    yield from place_faults(outage, path)
    times = {name: getattr(outage, name) for name in ("start", "end") if outage.HasField(name)}
    yield from period_faults(yard_pb2.Period(**times), path)


def placed_faults(placed: pb.ContainerPlaced, path: str) -> Iterator[Fault]:
    """A placement needs a container, a bay and a stack."""
    yield from container_faults(placed.container, f"{path}.container")
    yield from id_faults(placed.bay_id, f"{path}.bay_id")
    yield from count_faults(placed, "stack", path, 1, limits.MAX_STACKS)


def move_faults(move: plan_pb2.Move, path: str) -> Iterator[Fault]:
    """A reported move needs a container, and a relocation needs the stack that it went to."""
    yield from container_id_faults(move, path)
    yield from enum_faults(move, "kind", path)
    yield from time_faults(move, "start", path)
    if move.origin.stack or move.origin.tier:
        yield from count_faults(move.origin, "stack", f"{path}.origin", 1, limits.MAX_STACKS)
        yield from count_faults(move.origin, "tier", f"{path}.origin", 1, limits.MAX_TIERS)
    if move.destination_bay_id:
        yield from id_faults(move.destination_bay_id, f"{path}.destination_bay_id")
    elif move.kind == plan_pb2.MOVE_KIND_DROP_OFF:
        yield Fault(f"{path}.destination_bay_id", "is required for a drop-off")
    has_destination = move.destination.stack or move.destination.tier or move.destination_bay_id
    if move.kind == plan_pb2.MOVE_KIND_PICKUP:
        if has_destination:
            yield Fault(f"{path}.destination", "is given, but a pickup goes onto the truck")
    elif move.kind in (plan_pb2.MOVE_KIND_RELOCATION, plan_pb2.MOVE_KIND_DROP_OFF) or has_destination:
        yield from count_faults(move.destination, "stack", f"{path}.destination", 1, limits.MAX_STACKS)
        if move.destination.tier:
            yield from count_faults(move.destination, "tier", f"{path}.destination", 1, limits.MAX_TIERS)
    elif move.kind == plan_pb2.MOVE_KIND_UNSPECIFIED:
        yield Fault(f"{path}.kind", "is required: MOVE_KIND_PICKUP or MOVE_KIND_RELOCATION")


def _form_faults(event: pb.Event, path: str, checks: Mapping[str, Check]) -> Iterator[Fault]:
    yield from time_faults(event, "time", path, required=True)
    if kind := event.WhichOneof("kind"):
        yield from checks[kind](getattr(event, kind), f"{path}.{kind}")
    else:
        yield Fault(path, f"says nothing: give one of {', '.join(checks)}")


def _dated(calendar: Calendar, *, end: bool = False) -> str:
    return f"{(calendar.end if end else calendar.start).astimezone(calendar.zone):on %Y-%m-%d at %H:%M}"
