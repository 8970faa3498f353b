"""What can be wrong with the form of an event, and a well-formed one as the yard's types."""

from collections.abc import Iterator

from baywise.live import events
from baywise.v1 import live_pb2 as pb
from baywise.v1 import plan_pb2, yard_pb2
from baywise.wire import limits
from baywise.wire.batch import read_bay, read_request
from baywise.wire.faults import Fault
from baywise.wire.live_state import optional_time
from baywise.wire.plan import read_slot
from baywise.wire.times import read_time
from baywise.wire.validation.batch import bay_faults, period_faults, request_faults
from baywise.wire.validation.fields import about, count_faults, enum_faults, id_faults, size_faults, time_faults
from baywise.yard import Calendar, Period

_KINDS = ", ".join(field.name for field in pb.Event.DESCRIPTOR.oneofs_by_name["kind"].fields)


def call_faults(request: pb.ReportEventsRequest) -> Iterator[Fault]:
    if not request.events:
        yield Fault("events", "is required: report at least one event")
    yield from size_faults(request.events, "events", limits.MAX_EVENTS, "events")
    if len(request.events) <= limits.MAX_EVENTS:
        for index, event in enumerate(request.events):
            yield from id_faults(event.event_id, f"events[{index}].event_id")
            yield from about("event", event.event_id, _form_faults(event, f"events[{index}]"))


def calendar_faults(event: pb.Event, path: str, calendar: Calendar) -> Iterator[Fault]:
    """The faults of a well-formed event that only the batch's calendar shows."""
    time = read_time(event.time)
    if time > calendar.end + limits.MAX_OVERRUN:
        cause = f"{calendar.clock(time)} is more than a day past the calendar, which ends {_dated(calendar, end=True)}"
        yield Fault(f"{path}.time", cause)
    elif event.HasField("move_done") and time < calendar.start - limits.MAX_OVERRUN:
        cause = f"{calendar.clock(time)} is more than a day before the calendar, which starts {_dated(calendar)}"
        yield Fault(f"{path}.time", cause)
    if event.HasField("booked"):
        yield from request_faults(event.booked, f"{path}.booked", calendar)


def read_event(event: pb.Event) -> events.Event:
    head = event.event_id, read_time(event.time)
    match event.WhichOneof("kind"):
        case "truck_eta":
            return events.TruckEta(*head, event.truck_eta.container_id, read_time(event.truck_eta.eta))
        case "truck_arrived":
            return events.TruckArrived(*head, event.truck_arrived.container_id)
        case "cancelled":
            return events.Cancelled(*head, event.cancelled.container_id)
        case "booked":
            return events.Booked(*head, event.booked.container_id, read_request(event.booked))
        case "move_done":
            move = event.move_done
            to_stack, to_tier = (n - 1 if n else None for n in (move.destination.stack, move.destination.tier))
            origin = read_slot(move.origin) if move.origin.stack else None
            return events.MoveDone(*head, move.container_id, to_stack, to_tier, origin, optional_time(move, "start"))
        case "bay_snapshot":
            return events.Snapshot(*head, read_bay(event.bay_snapshot), bool(event.bay_snapshot.truck_lane))
        case "outage":
            period = Period(read_time(event.outage.start), read_time(event.outage.end))
            return events.Outage(*head, period, event.outage.bay_id, event.outage.block)
    return events.Tick(*head, event.tick.correct)


def _dated(calendar: Calendar, *, end: bool = False) -> str:
    return f"{(calendar.end if end else calendar.start).astimezone(calendar.zone):on %Y-%m-%d at %H:%M}"


def _form_faults(event: pb.Event, path: str) -> Iterator[Fault]:
    yield from time_faults(event, "time", path, required=True)
    kind = event.WhichOneof("kind")
    here = f"{path}.{kind}"
    if kind is None:
        yield Fault(path, f"says nothing: give one of {_KINDS}")
    elif kind == "booked":
        yield from request_faults(event.booked, here)
    elif kind == "bay_snapshot":
        yield from bay_faults(event.bay_snapshot, here)
    elif kind == "outage":
        yield from _outage_faults(event.outage, here)
    elif kind != "tick":
        yield from id_faults(getattr(event, kind).container_id, f"{here}.container_id")
    if kind == "truck_eta":
        yield from time_faults(event.truck_eta, "eta", here, required=True)
    elif kind == "move_done":
        yield from _move_faults(event.move_done, here)


def _outage_faults(outage: pb.Outage, path: str) -> Iterator[Fault]:
    place = outage.WhichOneof("place")
    if place is None:
        yield Fault(path, "needs a bay_id or a block")
    else:
        yield from id_faults(getattr(outage, place), f"{path}.{place}")
    times = {name: getattr(outage, name) for name in ("start", "end") if outage.HasField(name)}
    yield from period_faults(yard_pb2.Period(**times), path)


def _move_faults(move: plan_pb2.Move, path: str) -> Iterator[Fault]:
    yield from enum_faults(move, "kind", path)
    yield from time_faults(move, "start", path)
    if move.origin.stack or move.origin.tier:
        yield from count_faults(move.origin, "stack", f"{path}.origin", 1, limits.MAX_STACKS)
        yield from count_faults(move.origin, "tier", f"{path}.origin", 1, limits.MAX_TIERS)
    has_destination = move.destination.stack or move.destination.tier
    if move.kind == plan_pb2.MOVE_KIND_PICKUP:
        if has_destination:
            yield Fault(f"{path}.destination", "is given, but a pickup goes onto the truck")
    elif move.kind == plan_pb2.MOVE_KIND_RELOCATION or has_destination:
        yield from count_faults(move.destination, "stack", f"{path}.destination", 1, limits.MAX_STACKS)
        if move.destination.tier:
            yield from count_faults(move.destination, "tier", f"{path}.destination", 1, limits.MAX_TIERS)
    elif move.kind == plan_pb2.MOVE_KIND_UNSPECIFIED:
        yield Fault(f"{path}.kind", "is required: MOVE_KIND_PICKUP or MOVE_KIND_RELOCATION")
