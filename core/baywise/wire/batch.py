"""A valid Batch message as the yard's types."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import fields, replace
from itertools import count
from typing import Any

from google.protobuf.message import Message

from baywise.v1 import yard_pb2 as pb
from baywise.wire.times import read_optional_time, read_span, read_time, write_optional_time, write_span, write_time
from baywise.yard import (
    DEFAULT_OBJECTIVE,
    Bay,
    Calendar,
    Container,
    Crane,
    Handling,
    Level,
    Period,
    Problem,
    Punctuality,
    Request,
    Rules,
    Stack,
    TruckLane,
    Zone,
)
from baywise.yard.demands import with_requests
from baywise.yard.ground import Plot, may_overlap, taken_stacks
from baywise.yard.problem import DEFAULT_TIME_LIMIT
from baywise.yard.punctuality import Stays
from baywise.yard.request import group_request_name
from baywise.yard.shared import SharedLimit
from baywise.yard.zone import zones_of


def read_problems(batch: pb.Batch) -> list[Problem]:
    """A problem for each bay, in the batch's order."""
    return [read_problem(part) for part in split(batch)]


def split(batch: pb.Batch) -> list[pb.Batch]:
    """A batch for each bay, with only its own requests and block: all that is needed to plan it."""
    frame = pb.Batch()
    for field, value in batch.ListFields():
        if not field.is_repeated:
            getattr(frame, field.name).CopyFrom(value)
    blocks = {block.id: block for block in batch.blocks}
    positions = read_positions(batch)
    parts, homes = [], {}
    for bay in batch.bays:
        part = pb.Batch(bays=[bay], blocks=[blocks[bay.block]] if bay.block in blocks else [])
        part.MergeFrom(frame)
        if bay.id in positions:
            part.bays[0].position = positions[bay.id]
        parts.append(part)
        homes.update({container.id: part for stack in bay.stacks for container in stack.containers})
    for request in batch.appointments:
        if request.container_id in homes:
            homes[request.container_id].appointments.append(request)
    _share_ground([part.bays[0] for part in parts])
    return parts


def bays_near(bays: Iterable[pb.Bay]) -> dict[str, list[str]]:
    """For each bay that may overlap others, their ids. Only the bays' ids, blocks and positions are read."""
    line = sorted((bay.block, bay.position, bay.id) for bay in bays if bay.block and bay.HasField("position"))
    near = defaultdict(list)
    for index, (block, position, bay_id) in enumerate(line):
        for other_block, other_position, other_id in (line[n] for n in range(index + 1, len(line))):
            if other_block != block or not may_overlap(position, other_position):
                break
            near[bay_id].append(other_id)
            near[other_id].append(bay_id)
    return dict(near)


def taken_in(bay: pb.Bay) -> frozenset[int]:
    """The empty stacks whose ground belongs to another bay."""
    return frozenset(index for index, stack in enumerate(bay.stacks) if stack.ground_taken and not stack.containers)


def _share_ground(bays: Sequence[pb.Bay]) -> None:
    near = bays_near(bays)
    plots = {bay.id: Plot(read_bay(bay), bay.position, bay.length_feet or None) for bay in bays if bay.id in near}
    for bay in (bay for bay in bays if bay.id in near):
        for stack in taken_stacks(plots[bay.id], [plots[other] for other in near[bay.id]], planning=True):
            bay.stacks[stack].ground_taken = True


def merge(parts: Iterable[pb.Batch]) -> pb.Batch:
    """The batch of some of the parts that `split` has given."""
    batch, blocks = pb.Batch(), {}
    for part in parts:
        if not batch.bays:
            batch.CopyFrom(part)
        else:
            batch.bays.extend(part.bays)
            batch.appointments.extend(part.appointments)
        blocks.update({block.id: block for block in part.blocks})
    del batch.blocks[:]
    batch.blocks.extend(blocks.values())
    return batch


def read_problem(part: pb.Batch) -> Problem:
    """The problem of one of the batches that `split` gives."""
    (bay,) = part.bays
    problem = Problem(
        bay=read_bay(bay).closing(taken_in(bay)),
        calendar=read_calendar(part.calendar),
        demands=(),
        closed=read_periods([*part.calendar.closed, *bay.closed, *(p for block in part.blocks for p in block.closed)]),
        rules=read_rules(part.rules, bay.rules),
        objective=read_levels(part.objective) or DEFAULT_OBJECTIVE,
        crane=read_crane(part.crane),
        has_crane=any(block.cranes for block in part.blocks),
        time_limit=read_span(part.time_limit).total_seconds() if part.HasField("time_limit") else DEFAULT_TIME_LIMIT,
    )
    return with_requests(problem, map(read_request, part.appointments))


def read_levels(objective: pb.Objective) -> tuple[Level, ...]:
    """The levels that a batch states, which may be none."""
    return tuple(Level(level.relocations, level.mean_shift, level.crane_seconds) for level in objective.levels)


def read_positions(batch: pb.Batch) -> dict[str, float]:
    """The position of every bay in a block with cranes, stated or by default."""
    counts = {block.id: count(2, 2) for block in batch.blocks if block.cranes}
    bays = (bay for bay in batch.bays if bay.block in counts)
    return {bay.id: bay.position if bay.HasField("position") else next(counts[bay.block]) for bay in bays}


def unprovable_bays(batch: pb.Batch) -> set[str]:
    """The bays whose slots are chosen for a crane's expected time alone. No time limit gives their plans a proof."""
    return set() if batch.objective.levels else set(read_positions(batch))


def read_zones(batch: pb.Batch) -> list[Zone]:
    """The zone of every crane. Of the bays, only the ids, blocks and positions are read."""
    positions, members = read_positions(batch), defaultdict[str, dict[str, float]](dict)
    for bay in batch.bays:
        if bay.id in positions:
            members[bay.block][bay.id] = positions[bay.id]
    cranes = ((block.id, {crane.id: crane.bay_ids for crane in block.cranes}) for block in batch.blocks)
    return [zone for block, named in cranes for zone in zones_of(block, named, members[block])]


def zones_among(parts: Sequence[pb.Batch], blocks: Iterable[pb.Block] = ()) -> list[Zone]:
    """The zones that have any of these bays, with only those bays. The parts are as `split` gives them.

    `blocks` replace those of the parts, whose cranes may have changed since.
    """
    known = {block.id: block for part in parts for block in part.blocks}
    outline = pb.Batch(blocks=(known | {block.id: block for block in blocks if block.id in known}).values())
    outline.bays.extend(
        pb.Bay(id=bay.id, block=bay.block, position=bay.position) for part in parts for bay in part.bays
    )
    return [zone for zone in read_zones(outline) if zone.positions]


def tied_by_visits(parts: Sequence[pb.Batch]) -> set[str]:
    """The ids of the bays that a visit with several requests asks for, and of the other bays of their zones."""
    sizes = Counter(request.visit_id or request.container_id for part in parts for request in part.appointments)
    tied = {p.bays[0].id for p in parts if any(sizes[r.visit_id or r.container_id] > 1 for r in p.appointments)}
    return tied.union(
        *(zone.positions for zone in (zones_among(parts) if tied else ()) if tied & zone.positions.keys())
    )


def read_crane(crane: pb.Crane) -> Crane:
    """Unset speeds get their defaults."""
    return Crane(**_given(crane))


def read_punctuality(punctuality: pb.Punctuality) -> Punctuality:
    """Unset fields get their defaults."""
    given = _given(punctuality)
    if "mean_miss" in given:
        given["mean_miss"] = read_span(given["mean_miss"])
    return Punctuality(**given)


def read_stays(departures: pb.Departures) -> Stays:
    """Unset fields get their defaults."""
    return Stays(**{name: read_span(span) for name, span in _given(departures).items()})


def read_calendar(calendar: pb.Calendar) -> Calendar:
    """The calendar with its defaults filled in. Its closed periods are left to `read_periods`."""
    plain = Calendar(read_time(calendar.start), calendar.windows)
    return replace(
        plain,
        window=read_span(calendar.window) if calendar.HasField("window") else plain.window,
        intervals_per_window=calendar.intervals_per_window or plain.intervals_per_window,
        time_zone=calendar.time_zone or plain.time_zone,
    )


def read_periods(periods: Iterable[pb.Period]) -> tuple[Period, ...]:
    """Closed periods, in the order given."""
    return tuple(Period(read_time(period.start), read_time(period.end)) for period in periods)


def read_bay(bay: pb.Bay) -> Bay:
    """A bay's layout, without its rules and closed periods."""
    stacks = tuple(
        Stack(
            tuple(map(read_container, stack.containers)),
            stack.max_tiers if stack.HasField("max_tiers") else None,
            frozenset(stack.provides),
        )
        for stack in bay.stacks
    )
    lane = TruckLane.BEFORE_FIRST if bay.truck_lane == pb.TRUCK_LANE_BEFORE_FIRST else TruckLane.AFTER_LAST
    return Bay(bay.id, bay.max_tiers, stacks, bay.block, lane)


def write_bay(bay: Bay) -> pb.Bay:
    """The reverse of `read_bay`."""
    stacks = [
        pb.Stack(containers=map(write_container, s.containers), max_tiers=s.max_tiers, provides=sorted(s.provides))
        for s in bay.stacks
    ]
    lane = pb.TRUCK_LANE_BEFORE_FIRST if bay.truck_lane is TruckLane.BEFORE_FIRST else pb.TRUCK_LANE_UNSPECIFIED
    return pb.Bay(id=bay.id, block=bay.block, max_tiers=bay.max_tiers, stacks=stacks, truck_lane=lane)


def read_container(box: pb.Container) -> Container:
    length, leaves = box.length_feet or None, read_optional_time(box, "expected_departure")
    return Container(box.id, length, frozenset(box.needs), box.nothing_on_top, box.held, box.group, leaves)


def write_container(box: Container) -> pb.Container:
    return pb.Container(
        id=box.id,
        length_feet=box.length_feet,
        needs=sorted(box.needs),
        nothing_on_top=box.nothing_on_top,
        held=box.held,
        group=box.group,
        expected_departure=write_optional_time(box.expected_departure),
    )


def read_request(request: pb.AppointmentRequest) -> Request:
    """A request, with None for each time limit that it leaves out."""
    return Request(
        name_of(request),
        read_time(request.preferred if request.HasField("preferred") else request.promised_start),
        read_optional_time(request, "earliest_pickup"),
        read_optional_time(request, "latest_pickup"),
        read_optional_time(request, "earliest_delivery"),
        read_optional_time(request, "latest_delivery"),
        read_span(request.travel_time),
        request.carrier,
        request.reference,
        read_optional_time(request, "promised_start"),
        request.visit_id,
        read_container(request.drop_off) if request.HasField("drop_off") else None,
        request.block,
        request.group,
    )


def name_of(request: pb.AppointmentRequest) -> str:
    """What answers give as a request's `container_id`."""
    return (
        group_request_name(request.group, request.visit_id)
        if request.group
        else request.drop_off.id or request.container_id
    )


def write_request(request: Request) -> pb.AppointmentRequest:
    """The reverse of `read_request`."""
    return pb.AppointmentRequest(
        container_id="" if request.is_hosted else request.container_id,
        drop_off=write_container(request.drop_off) if request.drop_off else None,
        block=request.block,
        group=request.group,
        preferred=write_time(request.preferred),
        earliest_pickup=write_optional_time(request.earliest_pickup),
        latest_pickup=write_optional_time(request.latest_pickup),
        earliest_delivery=write_optional_time(request.earliest_delivery),
        latest_delivery=write_optional_time(request.latest_delivery),
        travel_time=write_span(request.travel_time) if request.travel_time else None,
        carrier=request.carrier,
        reference=request.reference,
        promised_start=write_optional_time(request.promised_start),
        visit_id=request.visit_id,
    )


def read_rules(*layers: pb.Rules) -> Rules:
    """The rules that result when each layer overrides the ones before it, field by field."""
    given = {name: value for layer in layers for name, value in _given(layer).items()}
    if "handling" in given:
        given["handling"] = Handling[pb.Handling.Name(given["handling"]).removeprefix("HANDLING_")]
    return Rules(**{field.name: given[field.name] for field in fields(Rules) if field.name in given})


def read_shared_limits(batch: pb.Batch) -> tuple[SharedLimit, ...]:
    """The limits of the blocks that set one, and then the gate's if it has one."""
    owners = [(block.id, _given(block)) for block in batch.blocks] + [(None, _given(batch.gate))]
    return tuple(
        SharedLimit(name, given.get("max_moves_per_window"), given.get("max_pickups_per_window"))
        for name, given in owners
        if given.keys() & {"max_moves_per_window", "max_pickups_per_window"}
    )


def _given(message: Message) -> dict[str, Any]:
    return {field.name: value for field, value in message.ListFields()}
