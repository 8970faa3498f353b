"""Builds the `Event` messages that `Client.report` takes.

    client.report(batch_id, [events.truck_arrived("TGHU2489222", event_id="gate-81723")])

Every function also takes two keywords. `time` is when it happened, by default now; the newest time is the batch's
clock. `event_id` is an idempotency key, by default a new one. A datetime with no time zone raises InvalidInputError.

An event about a truck names one of its containers, or else its visit: `events.truck_arrived(visit_id="B77")`.
"""

from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from secrets import token_hex
from typing import Any, TypedDict, Unpack

from baywise.v1 import live_pb2 as pb
from baywise.v1.plan_pb2 import Move
from baywise.v1.yard_pb2 import AppointmentRequest, Bay, Container, WorkExpected, YardCrane
from baywise.wire.faults import Fault, InvalidInputError
from baywise_client.arguments import as_container, as_timestamp


class _Header(TypedDict, total=False):
    time: datetime | None
    event_id: str | None


def truck_eta(
    container_id: str = "", eta: datetime | None = None, *, visit_id: str = "", **header: Unpack[_Header]
) -> pb.Event:
    """The truck is now expected at `eta`, which is required. It may be later or earlier than its slot."""
    if eta is None:
        raise InvalidInputError([Fault("eta", "is required")])
    expected = pb.TruckEta(container_id=container_id, visit_id=visit_id, eta=as_timestamp(eta, "eta"))
    return _event(header, truck_eta=expected)


def truck_arrived(
    container_id: str = "",
    *,
    visit_id: str = "",
    requests: Iterable[AppointmentRequest] = (),
    tractor: bool = False,
    **header: Unpack[_Header],
) -> pb.Event:
    """The truck is here. One with no booking gives a `visit_id` and its `requests`, and may be a ship's tractor."""
    arrival = pb.TruckArrived(container_id=container_id, visit_id=visit_id, requests=requests, tractor=tractor)
    return _event(header, truck_arrived=arrival)


def cancelled(container_id: str = "", *, visit_id: str = "", **header: Unpack[_Header]) -> pb.Event:
    """The request for this container is withdrawn, or else all those of a visit. The containers stay."""
    return _event(header, cancelled=pb.Cancelled(container_id=container_id, visit_id=visit_id))


def booked(request: AppointmentRequest, **header: Unpack[_Header]) -> pb.Event:
    """A truck asks for a slot, to take or to bring a container. The next plan gives it one, or declines it."""
    return _event(header, booked=request)


def move_done(move: Move, **header: Unpack[_Header]) -> pb.Event:
    """The crane has made this move, on plan or not."""
    return _event(header, move_done=move)


def container_placed(container: Container | str, bay_id: str, stack: int, **header: Unpack[_Header]) -> pb.Event:
    """A container from the ship or the gate, or only its id, now lies on top of this stack. Stacks count from 1."""
    placed = pb.ContainerPlaced(container=as_container(container), bay_id=bay_id, stack=stack)
    return _event(header, container_placed=placed)


def bay_snapshot(bay: Bay, **header: Unpack[_Header]) -> pb.Event:
    """This is the true layout of a bay, newly stacked containers included. It replaces the known one."""
    return _event(header, bay_snapshot=bay)


def outage(
    start: datetime, end: datetime, *, bay_id: str | None = None, block: str | None = None, **header: Unpack[_Header]
) -> pb.Event:
    """A bay or a block has no crane from `start` to `end`. Raises InvalidInputError unless exactly one is named."""
    if (bay_id is None) == (block is None):
        raise InvalidInputError([Fault("outage", "Give either a bay or a block.")])
    period = pb.Outage(bay_id=bay_id, block=block, start=as_timestamp(start, "start"), end=as_timestamp(end, "end"))  # type: ignore[arg-type]
    return _event(header, outage=period)


def outage_ended(*, bay_id: str | None = None, block: str | None = None, **header: Unpack[_Header]) -> pb.Event:
    """The crane of a bay or a block is back at `time`. Raises InvalidInputError unless exactly one is named."""
    if (bay_id is None) == (block is None):
        raise InvalidInputError([Fault("outage_ended", "Give either a bay or a block.")])
    return _event(header, outage_ended={"block": block} if bay_id is None else {"bay_id": bay_id})


def retracted(wrong_event_id: str, **header: Unpack[_Header]) -> pb.Event:
    """Takes back an event of an earlier call. The facts and the clock are as if it had never come."""
    return _event(header, retracted=pb.Retracted(event_id=wrong_event_id))


def hold_changed(container_id: str, held: bool, **header: Unpack[_Header]) -> pb.Event:
    """This container is put under a hold, or released. Its truck's slot is kept meanwhile."""
    return _event(header, hold_changed=pb.HoldChanged(container_id=container_id, held=held))


def truck_left(container_id: str = "", *, visit_id: str = "", **header: Unpack[_Header]) -> pb.Event:
    """The truck has gone out of the gate with its containers. That implies the pickups, and the digging for them."""
    return _event(header, truck_left=pb.TruckLeft(container_id=container_id, visit_id=visit_id))


def bay_added(bay: Bay, **header: Unpack[_Header]) -> pb.Event:
    """This bay is opened, and planned from now on."""
    return _event(header, bay_added=bay)


def rebooked(request: AppointmentRequest, *, change_carrier: bool = False, **header: Unpack[_Header]) -> pb.Event:
    """A truck asks for another slot. It keeps the one that it has unless the new one can be given.

    With `change_carrier`, the request may name another carrier, whose truck then replaces the booked one.
    """
    return _event(header, rebooked=request, change_carrier=change_carrier)


def work_expected(
    work_id: str, block: str, moves: int, start: datetime, end: datetime, **header: Unpack[_Header]
) -> pb.Event:
    """A block's crane will make so many lifts, as for a ship. The same id replaces that, and 0 moves withdraws it."""
    first, last = as_timestamp(start, "start"), as_timestamp(end, "end")
    return _event(header, work_expected=WorkExpected(id=work_id, block=block, moves=moves, start=first, end=last))


def cranes_changed(block: str, cranes: Mapping[str, Iterable[str]], **header: Unpack[_Header]) -> pb.Event:
    """These are all of a block's cranes from now on, each with the ids of its bays. A sole crane needs none."""
    listed = [YardCrane(id=name, bay_ids=bay_ids) for name, bay_ids in cranes.items()]
    return _event(header, cranes_changed=pb.CranesChanged(block=block, cranes=listed))


def tick(*, correct: bool = False, **header: Unpack[_Header]) -> pb.Event:
    """Time has passed. With `correct`, sets a wrong clock back to `time`, as far as the last reported move."""
    return _event(header, tick=pb.Tick(correct=correct))


def _event(header: _Header, **kind: Any) -> pb.Event:
    time = as_timestamp(header.get("time") or datetime.now(UTC), "time")
    return pb.Event(event_id=header.get("event_id") or token_hex(8), time=time, **kind)  # short, since people copy it
