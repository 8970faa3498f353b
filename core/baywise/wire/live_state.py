"""A bay's state to and from what the store keeps of it."""

import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from itertools import chain
from typing import Any

from baywise.live.outages import merged
from baywise.live.state import BayState, Cause, DoneMove, Hold, Settings, Timeline
from baywise.live.terminal import Awaited
from baywise.v1 import live_pb2, plan_pb2, yard_pb2
from baywise.v1 import live_state_pb2 as pb
from baywise.v1.service_pb2 import TruckStatus
from baywise.wire import live_records as records
from baywise.wire.batch import read_bay, read_calendar, read_periods, read_problem, read_request, write_bay
from baywise.wire.events import read_stored_event
from baywise.wire.plan import read_move
from baywise.wire.times import read_optional_time, read_span, read_time, write_optional_time, write_time
from baywise.yard import Calendar, Period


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
    state = BayState.before_the_day(read_problem(part), read_settings(part.live))
    if record.state:
        state = _read_state(state, pb.StoredBayState.FromString(record.state))
    elif record.plan is not None:
        state.adopt([read_move(state.calendar, move) for move in record.plan.moves], final=False)
    # A plan also becomes final when its solve is cancelled, which the state does not hear of.
    if record.plan is not None and record.plan.final and not state.final and not state.outdated:
        standing = {name for name, truck in state.trucks.items() if truck.waits_its_turn}
        state.adopt(state.coming, final=True, now=state.planned_from, standing=standing)
    return state


def dump_state(state: BayState) -> bytes:
    """The bytes to store. Equal states give equal bytes."""
    archive = list(state.archive)
    while (start := len(archive) * records.CHUNK) + records.CHUNK <= state.timeline.settled:
        chunk = map(records.write_done, state.done[start : start + records.CHUNK])
        archive.append(pb.StoredHistory(done=chunk).SerializeToString(deterministic=True))
    return _dump(state, archive, state.done[start:])


def dump_checkpoint(state: BayState) -> bytes:
    """A state for the journal. It leaves out the settled moves, which every later state has too."""
    return zlib.compress(_dump(state, (), state.done[state.timeline.settled :]), 1)


def load_checkpoint(present: BayState, checkpoint: bytes | None) -> BayState:
    """An earlier state of a bay, or without a checkpoint a copy of the present one."""
    stored = pb.StoredBayState.FromString(zlib.decompress(checkpoint or dump_checkpoint(present)))
    state = _read_state(present, stored, present.done[: stored.timeline.settled])
    state.archive = present.archive[: stored.timeline.settled // records.CHUNK]
    return state


def _dump(state: BayState, archive: Iterable[bytes], done: Iterable[DoneMove]) -> bytes:
    return pb.StoredBayState(
        bay=write_bay(state.bay),
        trucks=map(records.write_truck, state.trucks.values()),
        archive=archive,
        carried=state.carried,
        done=map(records.write_done, done),
        cancelled={name: write_time(time) for name, time in state.cancelled.items()},
        collected={name: write_time(time) for name, time in state.collected.items()},
        outage_periods=map(_write_period, state.outages),
        outage_ends=map(write_time, state.outage_ends),
        snapshot_time=write_optional_time(state.snapshot_time),
        holds={name: pb.StoredHold(time=write_time(time), held=held) for name, (time, held) in state.holds.items()},
        timeline=records.write_timeline(state.timeline),
        coming=map(records.write_move, state.coming),
        planned_from=state.planned_from,
        planned=state.agreed is not None,
        agreed=map(records.write_move, state.agreed or ()),
        final=state.final,
        outdated=state.outdated,
        replanned=state.replanned,
        causes=[pb.StoredCause(event_id=c.event_id, words=c.words, container_id=c.container_id) for c in state.causes],
    ).SerializeToString(deterministic=True)


def current_bay(record: BayRecord) -> yard_pb2.Bay:
    """The bay as it stands now. Its closed periods include its outages."""
    (first,) = record.part.bays
    if not record.state:
        return first
    stored, calendar = pb.StoredBayState.FromString(record.state), read_calendar(record.part.calendar)
    bay = stored.bay
    bay.closed.extend(first.closed)
    bay.closed.extend(map(_write_period, _read_outages(stored, calendar)))
    if first.HasField("rules"):
        bay.rules.CopyFrom(first.rules)
    for name in ("position", "length_feet"):
        if first.HasField(name):
            setattr(bay, name, getattr(first, name))
    return bay


def truck_statuses(record: BayRecord) -> list[TruckStatus]:
    """The bay's trucks that have reported, or have missed their slots."""
    statuses = []
    for truck in pb.StoredBayState.FromString(record.state).trucks:
        status = TruckStatus(container_id=truck.request.container_id, off_slot=truck.off_slot)
        if truck.arrived:  # `expected` stays the estimate of a truck that held back for a later slot
            status.arrival.CopyFrom(truck.heard if truck.off_slot else truck.expected)
        elif truck.HasField("missed"):
            status.missed.CopyFrom(truck.missed)
        elif truck.HasField("expected"):
            status.eta.CopyFrom(truck.expected)
        else:
            continue
        statuses.append(status)
    return statuses


def read_settings(live: yard_pb2.LiveSettings) -> Settings:
    """Unset fields get their defaults."""
    given: dict[str, Any] = {f.name: read_span(value) if f.message_type else value for f, value in live.ListFields()}
    if "time_limit" in given:
        given["time_limit"] = given["time_limit"].total_seconds()
    return Settings(**given)


def read_awaited(stored: pb.StoredAwaited) -> Awaited:
    """What is kept for a container that no bay holds."""
    request = read_request(stored.request) if stored.HasField("request") else None
    return Awaited(request, list(map(read_stored_event, stored.events)))


def write_awaited(awaited: Awaited) -> pb.StoredAwaited:
    """The reverse of `read_awaited`."""
    request = None if awaited.request is None else records.write_request(awaited.request)
    return pb.StoredAwaited(request=request, events=[event.source for event in awaited.reports])


def _read_state(first: BayState, stored: pb.StoredBayState, settled: Iterable[DoneMove] = ()) -> BayState:
    done = [
        *settled,
        *chain.from_iterable(map(records.read_chunk, stored.archive)),
        *map(records.read_done, stored.done),
    ]
    snapshot_time = read_optional_time(stored, "snapshot_time")
    if stored.HasField("timeline"):
        timeline = records.read_timeline(stored.timeline)
    else:  # format 1: all that has happened is settled
        since = max(filter(None, [snapshot_time, *(move.time for move in done)]), default=None)
        timeline = Timeline(settled=len(done), since=since, snapshot_time=snapshot_time)
    return BayState(
        first.first,
        first.settings,
        bay=read_bay(stored.bay),
        trucks={truck.request.container_id: records.read_truck(truck) for truck in stored.trucks},
        done=done,
        cancelled={name: read_time(time) for name, time in stored.cancelled.items()},
        collected={name: read_time(time) for name, time in stored.collected.items()},
        outages=_read_outages(stored, first.calendar),
        outage_ends=list(map(read_time, stored.outage_ends)),
        snapshot_time=snapshot_time,
        holds={name: Hold(read_time(hold.time), hold.held) for name, hold in stored.holds.items()},
        timeline=timeline,
        archive=tuple(stored.archive),
        carried=dict(stored.carried),
        coming=list(map(records.read_move, stored.coming)),
        planned_from=stored.planned_from,
        agreed=list(map(records.read_move, stored.agreed)) if stored.planned else None,
        final=stored.final,
        outdated=stored.outdated,
        replanned=stored.replanned,
        causes=[Cause(cause.event_id, cause.words, cause.container_id) for cause in stored.causes],
    )


def _read_outages(stored: pb.StoredBayState, calendar: Calendar) -> list[Period]:
    whole = (Period(calendar.start_of(k), calendar.end_of(k)) for k in stored.outages)
    return merged([*whole, *read_periods(stored.outage_periods)])


def _write_period(period: Period) -> yard_pb2.Period:
    return yard_pb2.Period(start=write_time(period.start), end=write_time(period.end))
