"""Reported events in words, and what has become of each. The commands and the dashboard tell the same story."""

from collections.abc import Callable, Iterable
from typing import Literal, NamedTuple

from google.protobuf.timestamp_pb2 import Timestamp

from baywise.v1 import live_pb2 as pb
from baywise.v1.plan_pb2 import MOVE_KIND_DROP_OFF, MOVE_KIND_PICKUP, Move, ParkedEvent
from baywise.v1.service_pb2 import EventStatus
from baywise.v1.yard_pb2 import AppointmentRequest, Bay
from baywise.wire.spelling import some
from baywise_client.words import count, plain


class Fate(NamedTuple):
    """What has become of an event, and why. `word` is empty for one that simply applied."""

    word: Literal["", "retracted", "parked", "ignored", "assumed"]
    detail: str = ""


def fate_of(event: pb.Event, status: EventStatus, parked: Iterable[ParkedEvent]) -> Fate:
    """`parked` is from the plans of the event's bays, and from the batch's result."""
    if status.retracted:
        return Fate("retracted")
    for waiting in parked:
        if waiting.event_id == event.event_id:
            return Fate("parked", waiting.detail)
    if status.ignored:
        return Fate("ignored", status.ignored)
    return Fate("" if event.event_id else "assumed")


def container_of(event: pb.Event) -> str:
    """The container that an event is about. Empty if it is not about one."""
    kind = getattr(event, event.WhichOneof("kind") or "tick")
    brought = event.booked.drop_off.id or event.rebooked.drop_off.id or event.container_placed.container.id
    return brought or getattr(kind, "container_id", "")


def visit_of(event: pb.Event) -> str:
    """The visit that an event names, if any."""
    return getattr(getattr(event, event.WhichOneof("kind") or "tick"), "visit_id", "")


def describe_event(event: pb.Event, clock: Callable[[Timestamp], str]) -> str:
    """Says what an event reports, such as "TGHU2489222 is put under a hold". `clock` writes a time."""
    return plain(_about_container(event, clock) or _about_others(event, clock))


def _about_container(event: pb.Event, clock: Callable[[Timestamp], str]) -> str:
    name = container_of(event) or f"visit {visit_of(event)}"
    match event.WhichOneof("kind"):
        case "truck_eta":
            return f"the truck for {name} is expected at {clock(event.truck_eta.eta)}"
        case "truck_arrived":
            wanted = ", ".join(map(describe_request, event.truck_arrived.requests))
            return f"the {'tractor' if event.truck_arrived.tractor else 'truck'} for {name} is here {wanted}".rstrip()
        case "truck_left":
            return f"the truck has left with {name}" if container_of(event) else f"the truck for {name} has left"
        case "cancelled":
            return f"the request for {name} is cancelled" if container_of(event) else f"{name} is cancelled"
        case "booked":
            wanted = f"for {name}" if event.booked.container_id else describe_request(event.booked)
            return f"a truck is booked {wanted}, preferably at {clock(event.booked.preferred)}"
        case "rebooked":
            return f"the truck for {name} asks for another slot, at {clock(event.rebooked.preferred)}"
        case "hold_changed":
            return f"{name} is {'put under a hold' if event.hold_changed.held else 'released'}"
        case "move_done":
            return f"{name} is {_lift(event.move_done)}"
        case "container_placed":
            return f"{name} is placed on stack {event.container_placed.stack} of bay {event.container_placed.bay_id}"
    return ""


def _about_others(event: pb.Event, clock: Callable[[Timestamp], str]) -> str:
    match event.WhichOneof("kind"):
        case "bay_snapshot":
            return f"a snapshot of bay {event.bay_snapshot.id} shows {_contents(event.bay_snapshot)}"
        case "bay_added":
            return f"bay {event.bay_added.id} is opened, with {_contents(event.bay_added)}"
        case "outage":
            return f"{_place(event.outage)} has no crane from {clock(event.outage.start)} to {clock(event.outage.end)}"
        case "outage_ended":
            return f"{_place(event.outage_ended)} has its crane back"
        case "work_expected":
            work = event.work_expected
            period = f"{count(work.moves, 'lift')} from {clock(work.start)} to {clock(work.end)}"
            return f"work {work.id} in block {work.block} is {f'expected: {period}' if work.moves else 'withdrawn'}"
        case "cranes_changed":
            zones = (f"{each.id} ({some(list(each.bay_ids)) or 'all bays'})" for each in event.cranes_changed.cranes)
            return f"block {event.cranes_changed.block} now has {', '.join(zones)}"
        case "retracted":
            return f"event {event.retracted.event_id} is taken back"
        case "tick":
            return "the clock is set back" if event.tick.correct else "time has passed"
    return "an event of a kind that this version does not know"


def describe_request(request: AppointmentRequest) -> str:
    """Such as "to bring TGHU2489222"."""
    if request.HasField("drop_off"):
        return f"to bring {request.drop_off.id}"
    return f"to take any of group {request.group}" if request.group else f"to take {request.container_id}"


def _lift(move: Move) -> str:
    origin = f" from stack {move.origin.stack}" if move.origin.stack else ""
    if move.kind == MOVE_KIND_PICKUP:
        return f"picked up{origin}"
    other_bay = f" of bay {move.destination_bay_id}" if move.destination_bay_id else ""
    verb = "dropped off" if move.kind == MOVE_KIND_DROP_OFF else "relocated"
    return f"{verb}{origin} to stack {move.destination.stack}{other_bay}"


def _contents(bay: Bay) -> str:
    containers = sum(len(stack.containers) for stack in bay.stacks)
    return f"{count(containers, 'container')} in {count(len(bay.stacks), 'stack')}"


def _place(outage: pb.Outage | pb.OutageEnded) -> str:
    return f"bay {outage.bay_id}" if outage.bay_id else f"block {outage.block}"
