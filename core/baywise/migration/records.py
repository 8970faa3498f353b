"""The facts in a bay's record of format 1 or 2."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from baywise.live.facts import (
    BEGINNING,
    Booking,
    DoneMove,
    Estimate,
    Fact,
    LogPosition,
    Unit,
    Visit,
    Wish,
    bay_key,
    unit_key,
    visit_key,
)
from baywise.live.outages import merged
from baywise.live.state import BayFacts
from baywise.usecases.archive import facts_in
from baywise.v1 import live_state_pb2 as pb
from baywise.v1.yard_pb2 import AppointmentRequest
from baywise.wire.batch import read_bay, read_periods, read_request
from baywise.wire.times import read_optional_time, read_time
from baywise.yard import Calendar, Move, Period, Slot

OLD_WISH = "rebooking"  # in place of the id of its event


def read_move(move: pb.StoredMove) -> Move:
    destination = Slot(move.to_stack, move.to_tier) if move.HasField("to_stack") else None
    return Move(move.container_id, move.interval, Slot(move.from_stack, move.from_tier), destination)


def stored_history(stored: pb.StoredBayState) -> list[pb.StoredDoneMove]:
    """All the done moves, the archived ones first."""
    return [*(done for chunk in stored.archive for done in pb.StoredHistory.FromString(chunk).done), *stored.done]


def read_done(done: pb.StoredDoneMove, calendar: Calendar) -> DoneMove:
    """A move from before the checkpoint."""
    visit = None
    if done.HasField("request"):
        arrival = calendar.start_of(done.told) if done.HasField("told") else None  # it came in its slot, and waited
        visit = Visit(done.request.container_id, (Booking(read_request(done.request)),), arrival=arrival)
    move, position = replace(read_move(done.move), to_bay=done.to_bay), LogPosition(BEGINNING, 0)
    return DoneMove(move, read_time(done.time), done.crane_seconds, position, done.assumed, done.event_id, visit)


def read_facts(stored: pb.StoredBayState, calendar: Calendar) -> BayFacts:
    whole = (Period(calendar.start_of(k), calendar.end_of(k)) for k in stored.outages)
    visits = {truck.request.container_id: _read_visit(truck) for truck in stored.trucks}
    return BayFacts(read_bay(stored.bay), visits, merged([*whole, *read_periods(stored.outage_periods)]))


def keyed_facts(
    stored: pb.StoredBayState, done: Sequence[pb.StoredDoneMove], calendar: Calendar
) -> Iterator[tuple[str, Fact]]:
    """The facts of a bay, its containers and their visits. Of two with one key, the later is right."""
    facts = read_facts(stored, calendar)
    left = {name: read_time(time) for name, time in stored.collected.items()}
    left |= {each.move.container_id: read_time(each.time) for each in done if not each.move.HasField("to_stack")}
    for name, time in left.items():
        yield unit_key(name), Fact(unit=Unit(facts.bay.id, left=time))
    for key, fact in facts_in(facts):
        if fact.unit:
            name = key.partition(":")[2]
            is_reported, visit_id = (
                name in stored.holds and stored.holds[name].held,
                fact.unit.visit_id or name * (name in stored.cancelled),
            )
            fact = Fact(unit=replace(fact.unit, hold_reported=is_reported, visit_id=visit_id))
        yield key, fact
    # A report from before the newest move or snapshot would undo it.
    times = [read_optional_time(stored, "snapshot_time"), *(read_time(each.time) for each in done[-1:])]
    if newest := max(filter(None, times), default=None):
        yield bay_key(facts.bay.id), Fact(bay=facts.bay if facts.bay.stacks else None, last=LogPosition(newest, 0))


def unmatched_facts(request: AppointmentRequest) -> dict[str, Fact]:
    """The facts of a request whose container is in no bay."""
    name = request.container_id
    return {
        unit_key(name): Fact(unit=Unit(visit_id=name)),
        visit_key(name): Fact(visit=Visit(name, (Booking(read_request(request)),))),
    }


def _read_visit(truck: pb.StoredTruck) -> Visit:
    expected, heard = read_optional_time(truck, "expected"), read_optional_time(truck, "heard") or BEGINNING
    visit = Visit(truck.request.container_id, (Booking(read_request(truck.request)),))
    if truck.HasField("wish"):
        visit = replace(visit, wishes=(Wish(OLD_WISH, heard, read_request(truck.wish)),))
    if expected is None:
        return visit
    return replace(visit, arrival=expected) if truck.arrived else replace(visit, estimate=Estimate(heard, expected))
