"""The parts of a bay's state to and from their stored messages: trucks, moves and the timeline."""

from functools import lru_cache

from baywise.live.events import AssumedMove, YardEvent
from baywise.live.state import DoneMove, Entry, Timeline, Truck
from baywise.v1 import live_state_pb2 as pb
from baywise.v1 import yard_pb2
from baywise.wire.batch import read_bay, read_request, write_bay
from baywise.wire.events import read_stored_event
from baywise.wire.times import read_optional_time, read_time, write_optional_time, write_span, write_time
from baywise.yard import Move, Request, Slot

CHUNK = 32  # done moves in each part of a bay's archive


@lru_cache(maxsize=2_048)
def read_chunk(chunk: bytes) -> tuple[DoneMove, ...]:
    """A part of an archive never changes, so a process reads it once and not for every event."""
    return tuple(map(read_done, pb.StoredHistory.FromString(chunk).done))


def read_timeline(stored: pb.StoredTimeline) -> Timeline:
    return Timeline(
        base=read_bay(stored.base) if stored.HasField("base") else None,
        settled=stored.settled,
        since=read_optional_time(stored, "since"),
        snapshot_time=read_optional_time(stored, "snapshot_time"),
        entries=list(map(_read_entry, stored.entries)),
        links=set(stored.links),
        served={truck.request.container_id: read_truck(truck) for truck in stored.served},
        parked=dict(stored.parked),
    )


def write_timeline(timeline: Timeline) -> pb.StoredTimeline:
    return pb.StoredTimeline(
        base=None if timeline.base is None else write_bay(timeline.base),
        settled=timeline.settled,
        since=write_optional_time(timeline.since),
        snapshot_time=write_optional_time(timeline.snapshot_time),
        entries=map(_write_entry, timeline.entries),
        links=sorted(timeline.links),
        served=map(write_truck, timeline.served.values()),
        parked=timeline.parked,
    )


def _read_entry(entry: pb.StoredEntry) -> Entry:
    if not entry.event:
        move = read_move(entry.assumed.move)
        return Entry(read_time(entry.at), AssumedMove("", read_time(entry.assumed.time), move.container_id, move))
    event = read_stored_event(entry.event)
    assert isinstance(event, YardEvent)
    digging, arrival = tuple(map(read_move, entry.digging)), read_optional_time(entry, "arrival")
    return Entry(read_time(entry.at), event, digging, arrival, tuple(entry.sources))


def _write_entry(entry: Entry) -> pb.StoredEntry:
    event = entry.event
    if isinstance(event, AssumedMove):
        assumed = pb.StoredDoneMove(move=write_move(event.move), time=write_time(event.time))
        return pb.StoredEntry(at=write_time(entry.at), assumed=assumed)
    return pb.StoredEntry(
        at=write_time(entry.at),
        event=event.source,
        digging=map(write_move, entry.digging),
        arrival=write_optional_time(entry.arrival),
        sources=entry.sources,
    )


def read_truck(truck: pb.StoredTruck) -> Truck:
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
        waits_its_turn=truck.waits_its_turn,
        wish=read_request(truck.wish) if truck.HasField("wish") else None,
        wish_denied=truck.wish_denied,
    )


def write_truck(truck: Truck) -> pb.StoredTruck:
    return pb.StoredTruck(
        request=write_request(truck.request),
        slot=truck.slot,
        promise=truck.promise,
        expected=write_optional_time(truck.expected),
        arrived=truck.arrived,
        heard=write_optional_time(truck.heard),
        off_slot=truck.off_slot,
        missed=write_optional_time(truck.missed),
        overdue=truck.overdue,
        lapsed=truck.lapsed,
        waits_its_turn=truck.waits_its_turn,
        wish=None if truck.wish is None else write_request(truck.wish),
        wish_denied=truck.wish_denied,
    )


def read_done(done: pb.StoredDoneMove) -> DoneMove:
    request = read_request(done.request) if done.HasField("request") else None
    return DoneMove(
        read_move(done.move),
        read_time(done.time),
        done.crane_seconds,
        done.assumed,
        request,
        done.shift,
        done.event_id,
        done.to_bay,
        done.told if done.HasField("told") else None,
    )


def write_done(done: DoneMove) -> pb.StoredDoneMove:
    return pb.StoredDoneMove(
        move=write_move(done.move),
        time=write_time(done.time),
        crane_seconds=done.crane_seconds,
        assumed=done.assumed,
        request=None if done.request is None else write_request(done.request),
        shift=done.shift,
        event_id=done.event_id,
        to_bay=done.to_bay,
        told=done.told,
    )


def read_move(move: pb.StoredMove) -> Move:
    destination = Slot(move.to_stack, move.to_tier) if move.HasField("to_stack") else None
    return Move(move.container_id, move.interval, Slot(move.from_stack, move.from_tier), destination)


def write_move(move: Move) -> pb.StoredMove:
    stored = pb.StoredMove(container_id=move.container_id, interval=move.interval)
    stored.from_stack, stored.from_tier = move.origin
    if move.destination is not None:
        stored.to_stack, stored.to_tier = move.destination
    return stored


def write_request(request: Request) -> yard_pb2.AppointmentRequest:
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
        promised_start=write_optional_time(request.promised_start),
    )
