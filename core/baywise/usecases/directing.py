"""DispatchCrane and SuggestPlacement for stored bays."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Self

from baywise.cranes.choices import for_zone
from baywise.cranes.dispatch import Directions, direct
from baywise.cranes.placement import best_places
from baywise.cranes.worksite import DEFAULT_TRACTOR_WEIGHT, Due, WorkBay, Worksite
from baywise.solver.clock import Clock
from baywise.v1 import crane_pb2 as pb
from baywise.v1 import yard_pb2
from baywise.wire import limits
from baywise.wire.batch import read_container, read_punctuality, read_request, read_stays, zones_among
from baywise.wire.cranes import write_place, write_step
from baywise.wire.faults import Fault, InvalidInputError
from baywise.wire.live_plan import write_parked
from baywise.wire.live_state import BayRecord, load_state
from baywise.wire.plan import write_decline, write_move
from baywise.wire.spelling import suggestion
from baywise.wire.times import read_optional_time, read_time, write_time
from baywise.wire.validation.fields import quote

_DEFAULT_ANSWERS = 5


@dataclass(frozen=True)
class LoadedBay:
    """A stored bay, parsed once so that many questions can read it."""

    part: yard_pb2.Batch
    work: WorkBay

    @classmethod
    def of(cls, record: BayRecord) -> Self:
        """Questions do not change the result, so it can be kept until the record changes."""
        return cls(record.part, WorkBay.of(load_state(record)))


def find_crane(blocks: Iterable[yard_pb2.Block], crane_id: str) -> tuple[str, str] | None:
    """A crane's id and block; None if the batch has others only. Raises InvalidInputError if the id is needed."""
    homes = {crane.id: block.id for block in blocks for crane in block.cranes}
    if not homes:
        raise InvalidInputError([Fault("crane_id", "this batch names no crane: list one under its block's cranes")])
    if not crane_id and len(homes) > 1:
        cause = f"is required, since this batch has {len(homes)} cranes, such as {quote(next(iter(homes)))}"
        raise InvalidInputError([Fault("crane_id", cause)])
    crane_id = crane_id or next(iter(homes))
    return (crane_id, homes[crane_id]) if crane_id in homes else None


def dispatch_crane(
    question: pb.DispatchCraneRequest,
    bays: Sequence[LoadedBay],
    clock: datetime | None,
    limit: Clock | None = None,
    unplanned: Iterable[pb.WaitingTruck] = (),
    blocks: Iterable[yard_pb2.Block] = (),
) -> pb.DispatchCraneResponse:
    """`bays` are all those of the block of the crane, which the question must name. `limit` times the search.

    `unplanned` are the trucks that wait for containers in the block's left-out bays. `blocks` have the cranes as
    they are now, if an event has changed them.
    """
    bays = [bay for bay in bays if not bay.work.state.is_vacant]
    if not bays:
        raise InvalidInputError([Fault("crane_id", "no bay of this batch belongs to its block")])
    site = worksite_of(bays)
    calendar = site.calendar
    time = read_optional_time(question, "time") or clock or calendar.start
    if not calendar.start - limits.MAX_OVERRUN <= time <= calendar.end + limits.MAX_OVERRUN:
        raise InvalidInputError([Fault("time", f"{calendar.clock(time)} is more than a day outside the calendar")])
    zones = {zone.crane_id: list(zone.positions) for zone in zones_among([bay.part for bay in bays], blocks)}
    zone = zones.get(question.crane_id, [])
    here = question.at_bay_id or _last_seen(site, zone)
    if here not in site.bays:
        cause = f"the block of crane {quote(question.crane_id)} has no bay {quote(here)}{suggestion(here, site.bays)}"
        raise InvalidInputError([Fault("at_bay_id", cause)])
    site = for_zone(site, zones, question.crane_id, here)
    found = direct(
        site,
        zone,
        here,
        calendar.seconds_at(time),
        question.max_steps or _DEFAULT_ANSWERS,
        limit,
        between_bays=question.between_bays,
    )
    steps = [write_step(calendar, step) for step in found.steps]
    return pb.DispatchCraneResponse(
        steps=steps,
        crane_id=question.crane_id,
        time=write_time(time),
        at_bay_id=here,
        waiting=sorted([*_waiting(site, zone, found), *unplanned], key=lambda truck: read_time(truck.arrival)),
        time_zone=calendar.time_zone,
        cut_short=found.cut_short,
        parked=[write_parked(parked) for bay_id in zone for parked in site.bays[bay_id].state.facts.parked],
    )


def suggest_placement(
    question: pb.SuggestPlacementRequest,
    bays: Sequence[LoadedBay],
    clock: datetime | None,
    request: yard_pb2.AppointmentRequest | None = None,
) -> pb.SuggestPlacementResponse:
    """`bays` hold those to choose among, their neighbours, and the one that last held the container, if any did.

    `request` is that of a truck that has booked the container already.
    """
    container, blocks = read_container(question.container), defaultdict(list)
    for bay in (bay for bay in bays if not bay.work.state.is_vacant):
        own = bay.work.bay
        if (position := own.find(container.id)) is not None:
            if not question.bay_ids or own.id in question.bay_ids:
                cause = f"{container.id} lies in {position} of bay {own.id} already. To move it, name other bays"
                raise InvalidInputError([Fault("container.id", cause)])
            container, due = own.stacks[position.stack].containers[position.tier], bay.work.visits.get(container.id)
            request = due and yard_pb2.AppointmentRequest(
                preferred=write_time(bay.work.state.calendar.time_at(due.time))
            )
        blocks[own.block, "" if own.block else own.id].append(bay)
    named = set(question.bay_ids)
    offered = [
        (site, bay_id)
        for site in map(worksite_of, blocks.values())
        for bay_id, bay in site.bays.items()
        if (bay_id in named if named else question.block in ("", bay.bay.block))
    ]
    wanted = (
        None if request is None or not offered else offered[0][0].calendar.seconds_at(read_request(request).preferred)
    )
    places = best_places(offered, container, clock, question.max_places or _DEFAULT_ANSWERS, wanted)
    detail = (
        f"No stack of these bays may take {container.id}: each is full or closed, is laid out for another length, "
        "or lacks what it needs. Offer other bays."
    )
    return pb.SuggestPlacementResponse(places=map(write_place, places), detail="" if places else detail)


def worksite_of(bays: Sequence[LoadedBay]) -> Worksite:
    """`bays` are those of one block."""
    part, first = bays[0].part, bays[0].work.state.first
    most = next((b.max_moves_per_window for b in part.blocks if b.HasField("max_moves_per_window")), None)
    works = {bay.work.bay.id: bay.work for bay in bays}
    return Worksite(
        works,
        first.calendar,
        first.crane,
        read_punctuality(part.punctuality),
        most,
        read_stays(part.departures),
        part.objective.tractor_weight or DEFAULT_TRACTOR_WEIGHT,
        any(level.relocations and not level.crane_seconds for level in part.objective.levels[:1]),
    )


def _last_seen(site: Worksite, zone: Sequence[str]) -> str:
    """The bay of the crane's last move, or else of its first planned one."""
    states = {bay_id: site.bays[bay_id].state for bay_id in zone}
    if done := [
        (done.time, done.move.to_bay if done.move.to_bay in states else bay_id)
        for bay_id, state in states.items()
        for done in (*state.done[-1:], *state.facts.drop_offs[-1:])
    ]:
        return max(done)[1]
    firsts = {bay_id: state.forecast.moves[0].interval for bay_id, state in states.items() if state.forecast.moves}
    return min(firsts, key=firsts.__getitem__, default=next(iter(zone or site.bays)))


def _waiting(site: Worksite, zone: Sequence[str], found: Directions) -> Iterator[pb.WaitingTruck]:
    hosted = {each.name: each for bay in site.bays.values() for each in bay.hosted}

    def truck(bay_id: str, name: str, due: Due) -> pb.WaitingTruck:
        own, obstacle = hosted.get(due.request or name), found.obstacles.get((bay_id, name))
        visit = site.bays[own.host if own else bay_id].state.facts.visits[due.request or name]
        return pb.WaitingTruck(
            container_id=name if bay_id or (own and own.container) else "",
            bay_id=bay_id,
            arrival=write_time(visit.arrival or site.calendar.start),
            in_slot=due.in_slot,
            obstacle=write_decline(obstacle) if obstacle else None,
            visit_id=due.visit_id,
            drop_off=bool(own and own.container),
            group=own.group if own else "",
            tractor=due.is_tractor,
        )

    for bay_id in zone:
        for name, due in ((name, due) for name, due in site.bays[bay_id].visits.items() if due.is_here):
            waiting = truck(bay_id, name, due)
            for move in found.ways_out.get((bay_id, name), ()):
                waiting.way_out.append(write_move(site.bays[bay_id].state.first, move))
                waiting.way_out[-1].ClearField("start")
            yield waiting
    yield from (truck("", name, each.due) for name, each in site.hosted.items() if each.due.is_here)
