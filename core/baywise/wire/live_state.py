"""A bay's state to and from what the store keeps of it."""

from dataclasses import dataclass, replace
from datetime import datetime
from itertools import groupby
from typing import Any

from baywise.live.state import BayState, Cause, DoneMove, Settings, Truck
from baywise.v1 import live_pb2, plan_pb2, yard_pb2
from baywise.v1 import live_state_pb2 as pb
from baywise.wire.batch import read_bay, read_calendar, read_problem, read_request, write_bay
from baywise.wire.plan import read_move
from baywise.wire.times import read_optional_time, read_span, read_time, write_optional_time, write_span, write_time
from baywise.yard import Move, Request, Slot


@dataclass(frozen=True, slots=True)
class BayRecord:
    """What is stored of a bay."""

    part: yard_pb2.Batch  # as `split` gives it
    state: bytes = b""  # empty until the day reaches the bay
    plan: plan_pb2.BayPlan | None = None


@dataclass(frozen=True, slots=True)
class BayUpdate:
    """What is to be stored of a bay, in one step."""

    bay_id: str
    state: bytes
    wake: datetime | None  # the bay is to be loaded for any event from this time on
    plan: plan_pb2.BayPlan | None = None  # None leaves the stored one
    solve: bool = False  # a running solve is outdated, and a new one is due
    progress: live_pb2.BayProgress | None = None


def load_state(record: BayRecord) -> BayState:
    """A stored bay's state. If no event has reached the bay yet, it is made from the bay's input and plan."""
    part = yard_pb2.Batch()
    part.CopyFrom(record.part)
    if record.state:
        part.ClearField("appointments")  # the state has its own, and pricing these is a quarter of an event's work
    state = BayState.before_the_day(read_problem(part), _read_settings(part.live))
    if record.state:
        state = _read_state(state, pb.StoredBayState.FromString(record.state))
    elif record.plan is not None:
        state.adopt([read_move(state.calendar, move) for move in record.plan.moves], final=False)
    # A plan also becomes final when its solve is cancelled, which the state does not hear of.
    if record.plan is not None and record.plan.final and not state.final and not state.outdated:
        state.adopt(state.coming, final=True, now=state.planned_from)
    return state


def dump_state(state: BayState) -> bytes:
    """The bytes to store. Equal states give equal bytes."""
    return pb.StoredBayState(
        bay=write_bay(state.bay),
        trucks=map(_write_truck, state.trucks.values()),
        done=map(_write_done, state.done),
        cancelled={name: write_time(time) for name, time in state.cancelled.items()},
        outages=sorted(state.outages),
        snapshot_time=write_optional_time(state.snapshot_time),
        coming=map(_write_move, state.coming),
        planned_from=state.planned_from,
        planned=state.agreed is not None,
        agreed=map(_write_move, state.agreed or ()),
        final=state.final,
        outdated=state.outdated,
        replanned=state.replanned,
        causes=[pb.StoredCause(event_id=c.event_id, words=c.words, container_id=c.container_id) for c in state.causes],
    ).SerializeToString(deterministic=True)


def current_bay(record: BayRecord) -> yard_pb2.Bay:
    """The bay as it stands now. Its closed periods include the intervals lost to outages."""
    (first,) = record.part.bays
    if not record.state:
        return first
    stored, calendar = pb.StoredBayState.FromString(record.state), read_calendar(record.part.calendar)
    bay = stored.bay
    bay.closed.extend(first.closed)
    for _, run in groupby(enumerate(stored.outages), key=lambda entry: entry[1] - entry[0]):
        intervals = [interval for _, interval in run]
        bay.closed.add(
            start=write_time(calendar.start_of(intervals[0])), end=write_time(calendar.end_of(intervals[-1]))
        )
    if first.HasField("rules"):
        bay.rules.CopyFrom(first.rules)
    for name in ("position", "length_feet"):
        if first.HasField(name):
            setattr(bay, name, getattr(first, name))
    return bay


def _read_settings(live: yard_pb2.LiveSettings) -> Settings:
    given: dict[str, Any] = {field.name: read_span(span) for field, span in live.ListFields()}
    if "time_limit" in given:
        given["time_limit"] = given["time_limit"].total_seconds()
    return Settings(**given)


def _read_state(first: BayState, stored: pb.StoredBayState) -> BayState:
    return replace(
        first,
        bay=read_bay(stored.bay),
        trucks={truck.request.container_id: _read_truck(truck) for truck in stored.trucks},
        done=list(map(_read_done, stored.done)),
        cancelled={name: read_time(time) for name, time in stored.cancelled.items()},
        outages=set(stored.outages),
        snapshot_time=read_optional_time(stored, "snapshot_time"),
        coming=list(map(_read_move, stored.coming)),
        planned_from=stored.planned_from,
        agreed=list(map(_read_move, stored.agreed)) if stored.planned else None,
        final=stored.final,
        outdated=stored.outdated,
        replanned=stored.replanned,
        causes=[Cause(cause.event_id, cause.words, cause.container_id) for cause in stored.causes],
    )


def _read_truck(truck: pb.StoredTruck) -> Truck:
    return Truck(
        request=read_request(truck.request),
        slot=truck.slot if truck.HasField("slot") else None,
        promise=truck.promise if truck.HasField("promise") else None,
        expected=read_optional_time(truck, "expected"),
        arrived=truck.arrived,
        heard=read_optional_time(truck, "heard"),
        off_slot=truck.off_slot,
        missed=read_optional_time(truck, "missed"),
        overdue=truck.overdue,
        lapsed=tuple(truck.lapsed),
    )


def _write_truck(truck: Truck) -> pb.StoredTruck:
    return pb.StoredTruck(
        request=_write_request(truck.request),
        slot=truck.slot,
        promise=truck.promise,
        expected=write_optional_time(truck.expected),
        arrived=truck.arrived,
        heard=write_optional_time(truck.heard),
        off_slot=truck.off_slot,
        missed=write_optional_time(truck.missed),
        overdue=truck.overdue,
        lapsed=truck.lapsed,
    )


def _read_done(done: pb.StoredDoneMove) -> DoneMove:
    request = read_request(done.request) if done.HasField("request") else None
    return DoneMove(_read_move(done.move), read_time(done.time), done.crane_seconds, done.assumed, request, done.shift)


def _write_done(done: DoneMove) -> pb.StoredDoneMove:
    return pb.StoredDoneMove(
        move=_write_move(done.move),
        time=write_time(done.time),
        crane_seconds=done.crane_seconds,
        assumed=done.assumed,
        request=None if done.request is None else _write_request(done.request),
        shift=done.shift,
    )


def _read_move(move: pb.StoredMove) -> Move:
    destination = Slot(move.to_stack, move.to_tier) if move.HasField("to_stack") else None
    return Move(move.container_id, move.interval, Slot(move.from_stack, move.from_tier), destination)


def _write_move(move: Move) -> pb.StoredMove:
    stored = pb.StoredMove(container_id=move.container_id, interval=move.interval)
    stored.from_stack, stored.from_tier = move.origin
    if move.destination is not None:
        stored.to_stack, stored.to_tier = move.destination
    return stored


def _write_request(request: Request) -> yard_pb2.AppointmentRequest:
    return yard_pb2.AppointmentRequest(
        container_id=request.container_id,
        preferred=write_time(request.preferred),
        earliest_pickup=write_optional_time(request.earliest_pickup),
        latest_pickup=write_optional_time(request.latest_pickup),
        earliest_delivery=write_optional_time(request.earliest_delivery),
        latest_delivery=write_optional_time(request.latest_delivery),
        travel_time=write_span(request.travel_time) if request.travel_time else None,
        carrier=request.carrier,
        reference=request.reference,
    )
