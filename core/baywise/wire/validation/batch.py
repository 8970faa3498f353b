"""Everything that can be wrong with a batch. Whatever passes here can be planned."""

from collections import Counter
from collections.abc import Iterator
from datetime import timedelta

from baywise.time_zones import time_zones
from baywise.v1 import yard_pb2 as pb
from baywise.wire import limits
from baywise.wire.batch import name_of, read_calendar
from baywise.wire.faults import Fault
from baywise.wire.labels import Labels
from baywise.wire.spelling import suggestion
from baywise.wire.validation.bay import (
    Places,
    bay_faults,
    bay_warnings,
    capacity_faults,
    closed_faults,
    container_faults,
    doubled,
    ground_faults,
    rules_faults,
)
from baywise.wire.validation.cranes import crane_settings_faults, hosted_faults, zone_faults
from baywise.wire.validation.fields import (
    about,
    amount_faults,
    count_faults,
    id_faults,
    instant,
    join,
    quote,
    refuse,
    size_faults,
    span_faults,
    text_faults,
    time_faults,
)
from baywise.wire.validation.labels import import_warning_faults, label_faults
from baywise.yard import Calendar
from baywise.yard.request import MAX_REQUESTS_A_VISIT

_LIMIT_PAIRS = (("earliest_pickup", "latest_pickup"), ("earliest_delivery", "latest_delivery"))


def validate_batch(batch: pb.Batch) -> list[str]:
    """The batch's warnings. Raises InvalidInputError with every fault if there is one."""
    refuse(batch_faults(batch))
    return list(batch_warnings(batch))


def validate_successor(own: pb.Batch, whole: pb.Batch | None = None) -> None:
    """Checks a batch that continues another, and so needs no bays. `whole` is that batch with what it takes over."""
    refuse(batch_faults(own, needs_bays=False) if whole is None else _size_faults(whole) or zone_faults(whole))


def _size_faults(batch: pb.Batch) -> list[Fault]:
    return [
        *size_faults(batch.bays, "bays", limits.MAX_BAYS, "bays"),
        *size_faults(batch.left_out_bays, "left_out_bays", limits.MAX_BAYS, "bays"),
        *size_faults(batch.appointments, "appointments", limits.MAX_APPOINTMENTS, "requests"),
        *size_faults(batch.blocks, "blocks", limits.MAX_BLOCKS, "blocks"),
    ]


def batch_faults(batch: pb.Batch, *, needs_bays: bool = True) -> Iterator[Fault]:
    """Every fault of a batch. One that is too large gets only the faults of its size."""
    if too_large := _size_faults(batch):  # refused at once, unread
        yield from too_large
        return
    in_calendar = list(calendar_faults(batch.calendar, "calendar"))
    yield from in_calendar
    has_yard = bool(needs_bays or batch.bays or batch.left_out_bays)
    yield from _yard_faults(batch) if has_yard else ()
    yield from _requests_faults(batch, None if in_calendar else read_calendar(batch.calendar))
    yield from settings_faults(batch)
    yield from (*zone_faults(batch), *(fault for _, fault in hosted_faults(batch))) if has_yard else ()
    yield from label_faults(batch.labels)
    yield from import_warning_faults(batch.import_warnings)


def calendar_faults(calendar: pb.Calendar, path: str) -> Iterator[Fault]:
    """The faults of a calendar's start, size, closed periods and time zone."""
    yield from time_faults(calendar, "start", path, required=True)
    counts = [
        *count_faults(calendar, "windows", path, 1, limits.MAX_WINDOWS),
        *count_faults(calendar, "intervals_per_window", path, 1, limits.MAX_INTERVALS_PER_WINDOW),
    ]
    yield from counts
    intervals = calendar.windows * calendar.intervals_per_window
    if not counts and intervals > limits.MAX_INTERVALS:
        cause = f"makes {intervals:,} intervals in {calendar.windows} windows; the limit is {limits.MAX_INTERVALS:,}"
        yield Fault(join(path, "intervals_per_window"), cause)
    yield from span_faults(calendar, "window", path, limits.MIN_WINDOW, limits.MAX_WINDOW)
    yield from closed_faults(calendar.closed, join(path, "closed"))
    if calendar.time_zone and calendar.time_zone not in time_zones():
        cause = f'{quote(calendar.time_zone)} is not an IANA time zone such as "Asia/Tokyo"'
        yield Fault(join(path, "time_zone"), cause + suggestion(calendar.time_zone, time_zones()))


def request_faults(
    request: pb.AppointmentRequest, path: str, calendar: Calendar | None = None, *, needs_preferred: bool = True
) -> Iterator[Fault]:
    """The faults of one request. With a calendar, its preferred time must also lie near that calendar."""
    kinds = [name for name in ("container_id", "group") if getattr(request, name)]
    kinds += ["drop_off"] * request.HasField("drop_off")
    if len(kinds) > 1:
        yield Fault(join(path, kinds[1]), f"is given together with {kinds[0]}: give one, and another request the other")
    elif kinds == ["drop_off"]:
        yield from container_faults(request.drop_off, join(path, "drop_off"))
    else:
        yield from id_faults(request.group or request.container_id, join(path, (*kinds, "container_id")[0]))
    if request.block and "drop_off" not in kinds:
        yield Fault(join(path, "block"), "is only for a drop_off")
    if request.visit_id or request.group:
        yield from id_faults(request.visit_id, join(path, "visit_id"))
    yield from about("container", name_of(request), _wish_faults(request, path, calendar, needs_preferred))


def settings_faults(batch: pb.Batch) -> Iterator[Fault]:
    """The faults of all but the calendar, the bays and the requests."""
    yield from rules_faults(batch.rules, "rules")
    yield from _objective_faults(batch.objective)
    for field in pb.Crane.DESCRIPTOR.fields:
        yield from amount_faults(batch.crane, field.name, "crane", limits.MIN_CRANE_SECONDS, limits.MAX_CRANE_SECONDS)
    for owner, path in ((batch, ""), (batch.live, "live")):
        yield from span_faults(owner, "time_limit", path, limits.MIN_TIME_LIMIT, limits.MAX_TIME_LIMIT)
    for name in ("grace", "max_wait", "reschedule_notice", "confirmation_lag", "max_clock_jump"):
        yield from span_faults(batch.live, name, "live")
    seen: dict[str, str] = {}
    for index, block in enumerate(batch.blocks):
        path = f"blocks[{index}]"
        yield from id_faults(block.id, f"{path}.id")
        yield from _repeat_faults("block", block.id, path, seen)
        yield from about("block", block.id, capacity_faults(block, path))
        yield from about("block", block.id, closed_faults(block.closed, f"{path}.closed"))
    yield from capacity_faults(batch.gate, "gate")
    yield from crane_settings_faults(batch)


def _yard_faults(batch: pb.Batch) -> Iterator[Fault]:
    if not batch.bays and not batch.left_out_bays:
        yield Fault("bays", "is required: a batch needs at least one bay")
    places: Places = {}
    seen: dict[str, str] = {}
    for index, bay in enumerate(batch.bays):
        yield from _repeat_faults("bay", bay.id, f"bays[{index}]", seen)
        yield from bay_faults(bay, f"bays[{index}]", places)
    for index, left_out in enumerate(batch.left_out_bays):
        path = f"left_out_bays[{index}]"
        yield from id_faults(left_out.id, f"{path}.id")
        yield from _repeat_faults("bay", left_out.id, path, seen)
        yield from about("bay", left_out.id, _left_out_faults(left_out, path, places))


def _left_out_faults(bay: pb.LeftOutBay, path: str, places: Places) -> Iterator[Fault]:
    yield from text_faults(bay.cause, f"{path}.cause", limits.MAX_CAUSE_LENGTH)
    if bay.block:
        yield from id_faults(bay.block, f"{path}.block")
    yield from ground_faults(bay, path)
    yield from size_faults(bay.container_ids, f"{path}.container_ids", limits.MAX_LEFT_OUT_CONTAINERS, "containers")
    for index, name in enumerate(bay.container_ids[: limits.MAX_LEFT_OUT_CONTAINERS]):
        yield from id_faults(name, f"{path}.container_ids[{index}]")
        if name in places:
            yield doubled(name, f"{path}.container_ids[{index}]", places)


def _repeat_faults(kind: str, name: str, path: str, seen: dict[str, str]) -> Iterator[Fault]:
    if name and seen.setdefault(name, path) != path:
        yield Fault(f"{path}.id", f"{kind} {quote(name)} is given twice: here and at {seen[name]}")


def _requests_faults(batch: pb.Batch, calendar: Calendar | None) -> Iterator[Fault]:
    first: dict[str, int] = {}
    for index, request in enumerate(batch.appointments):
        path, name = f"appointments[{index}]", request.drop_off.id or request.container_id
        yield from request_faults(request, path, calendar)
        if name and first.setdefault(name, index) != index:
            cause = f"container {quote(name)} has two requests: this one and appointments[{first[name]}]"
            yield Fault(f"{path}.container_id", cause)
    named, sizes = {request.visit_id for request in batch.appointments} - {""}, Counter[str]()
    for index, request in enumerate(batch.appointments if named else ()):
        sizes[visit := request.visit_id or name_of(request)] += 1
        if visit in named and sizes[visit] == MAX_REQUESTS_A_VISIT + 1:
            cause = f"visit {quote(visit)} has more than {MAX_REQUESTS_A_VISIT} requests: is it really one truck?"
            yield Fault(f"appointments[{index}].visit_id", cause)


def _wish_faults(
    request: pb.AppointmentRequest, path: str, calendar: Calendar | None, required: bool
) -> Iterator[Fault]:
    is_promised = request.HasField("promised_start")
    for name in ("preferred", "promised_start") if is_promised else ("preferred",):
        if (time := instant(request, name)) is None:
            yield from time_faults(request, name, path, required=required and not is_promised)
        elif calendar and not _is_near(time / 10**6, calendar):
            cause = f"is further from the calendar than the limit of {limits.MAX_PREFERRED_DISTANCE.days} days"
            yield Fault(join(path, name), cause)
    for first, last in _LIMIT_PAIRS:
        earliest, latest = instant(request, first), instant(request, last)
        if earliest is None or latest is None:
            yield from time_faults(request, first, path)
            yield from time_faults(request, last, path)
        elif latest < earliest:
            gap = timedelta(microseconds=earliest - latest)
            yield Fault(join(path, last), f"is before {first}, by {gap}: the limits are in the wrong order")
    yield from span_faults(request, "travel_time", path)
    yield from text_faults(request.carrier, join(path, "carrier"))
    yield from text_faults(request.reference, join(path, "reference"))


def _is_near(seconds: float, calendar: Calendar) -> bool:
    reach = limits.MAX_PREFERRED_DISTANCE.total_seconds()
    return -reach <= seconds - calendar.start.timestamp() <= calendar.window.total_seconds() * calendar.windows + reach


def _objective_faults(objective: pb.Objective) -> Iterator[Fault]:
    yield from size_faults(objective.levels, "objective.levels", limits.MAX_LEVELS, "levels")
    names = [field.name for field in pb.Level.DESCRIPTOR.fields]
    for index, level in enumerate(objective.levels[: limits.MAX_LEVELS]):
        path = f"objective.levels[{index}]"
        for name in names:
            yield from amount_faults(level, name, path, limits.MIN_WEIGHT, limits.MAX_WEIGHT)
        if not any(getattr(level, name) for name in names):
            yield Fault(path, f"weighs nothing: give one of {', '.join(names)} a weight above 0")


def batch_warnings(batch: pb.Batch) -> Iterator[str]:
    """What deserves a look in a valid batch."""
    yield from batch.import_warnings
    labels = Labels(batch.labels)
    for left_out in batch.left_out_bays:
        cause = left_out.cause or "no cause is given"
        yield f"Bay {labels.bay(left_out.id)} is left out, and its requests are declined: {cause}."
    for bay in batch.bays:
        yield from (labels.reword(warning, bay.id) for warning in bay_warnings(bay))
    used = {bay.block for bay in batch.bays}
    for block in batch.blocks:
        if block.id not in used:
            yield f"Block {block.id} has no effect: no bay gives it as its block."
