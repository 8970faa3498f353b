"""The lists that go out to people: appointments for the trucking companies, and moves for the cranes."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from zoneinfo import ZoneInfo

from google.protobuf.timestamp_pb2 import Timestamp

from baywise.time_zones import load_zone
from baywise.usecases.carrier_words import decline_words
from baywise.usecases.notices import Bookings, Notice
from baywise.v1 import plan_pb2 as pb
from baywise.v1.yard_pb2 import AppointmentRequest
from baywise.wire.labels import Labels
from baywise.wire.positions import split_bay_id
from baywise.wire.times import read_time, to_the_second
from baywise.yard.request import company

Value = str | int | float | datetime  # a datetime is local; "" is an empty cell

TRUCK_LIST = "truck-appointments"
PLANNERS_COLUMN = "For the planner"

_WHO = ("Carrier", "Reference", "Container")
_TRUCK_COLUMNS = (*_WHO, "Status", "From", "Until", "Preferred", "Bay", "Note", "Change", "Was")
_NOTICE_COLUMNS = (
    *(*_WHO, "Change", "Old slot", "New slot", "Until", "Why"),
    *("Changed at", "Broken promise", "Bay", PLANNERS_COLUMN),
)
_WORK_COLUMNS = ("Time", "Bay", "Step", "Container", "Move", "From", "To", "Carrier", "Crane seconds")
_CRANE_COLUMNS = ("Crane", "Until", "Travel seconds")  # only if a block has cranes


@dataclass(frozen=True)
class Listing:
    title: str
    columns: tuple[str, ...]
    rows: list[tuple[Value, ...]]


def appointment_list(
    result: pb.BatchResult, bookings: Bookings, notices: Iterable[Notice], labels: Labels, carrier: str | None = None
) -> Listing:
    """By carrier and time, each carrier's declined requests last. `carrier` keeps only what that company may see.

    `notices` tell which trucks have changed.
    """
    zone, changed = (
        _zone(result),
        {
            name: notice
            for notice in sorted(notices, key=lambda n: n.kind != "Cancelled")
            for name in notice.container_ids
        },
    )
    has_visits = any(map(bookings.visit_id, (*bookings.slots, *bookings.declines)))
    has_hosted = any(slot.drop_off or slot.group for slot in bookings.slots.values())
    rows: list[tuple[Value, ...]] = []

    def add(name: str, status: str, times: Iterable[Timestamp], note: str, detail: str = "") -> None:
        notice, bay_id = changed.get(name), bookings.bay_ids.get(name, "")
        if name in bookings.collected and name not in bookings.declines:
            status = change = "Collected"
        else:
            status, change = "Draft" if name in bookings.unsettled else status, notice.kind if notice else "Unchanged"
        if notice:
            note = notice.why if note in notice.why else f"{notice.why} {note}"
        row = (*bookings.owner(name), name, status, *(_local(stamp, zone) for stamp in times), labels.bay(bay_id))
        before = _local_time(notice.old_start if notice else None, zone)
        slot, request = bookings.slots.get(name, pb.Appointment()), bookings.requests.get(name, AppointmentRequest())
        kind = "Drop-off" if slot.drop_off or request.drop_off.id else "Pickup", slot.group or request.group
        inside = labels.reword(detail or (notice.cause if notice else ""), bay_id)
        rows.append((*row, note, change, before, *[bookings.visit_id(name)] * has_visits, *kind * has_hosted, inside))

    for name, slot in sorted(bookings.slots.items(), key=lambda pair: (pair[1].start.seconds, pair[0])):
        if name not in bookings.declines:
            add(name, "Confirmed", (slot.start, slot.end, slot.preferred), slot.carrier_note)
    for name, decline in sorted(bookings.declines.items()):
        preferred = bookings.requests.get(name, AppointmentRequest()).preferred
        add(name, "Declined", (Timestamp(), Timestamp(), preferred), decline_words(decline), decline.detail)
    rows.sort(key=lambda row: company(str(row[0])))
    return _for(
        carrier,
        Listing(
            "Appointments",
            (
                *_TRUCK_COLUMNS,
                *["Visit ID"] * has_visits,
                *["Move type", "Peel-off group"] * has_hosted,
                PLANNERS_COLUMN,
            ),
            rows,
        ),
    )


def notice_list(
    result: pb.BatchResult, notices: Iterable[Notice], labels: Labels, carrier: str | None = None
) -> Listing:
    """Whom to tell, in the order of the notices. `carrier` keeps only what that company may see."""
    zone = _zone(result)
    rows: list[tuple[Value, ...]] = [
        (
            *(notice.carrier, notice.reference, " + ".join(notice.container_ids), notice.kind),
            *(_local_time(time, zone) for time in (notice.old_start, notice.new_start, notice.new_end)),
            notice.why,
            _local_time(notice.time and notice.time.replace(second=0, microsecond=0), zone),
            "Yes" if notice.broken_promise else "",
            labels.bay(notice.bay_id),
            labels.reword(notice.cause, notice.bay_id),
        )
        for notice in notices
    ]
    return _for(carrier, Listing("Whom to tell", _NOTICE_COLUMNS, rows))


def _for(carrier: str | None, listing: Listing) -> Listing:
    """One company's rows, without the last column, which is the planner's."""
    if carrier is None:
        return listing
    rows = [row[:-1] for row in listing.rows if company(str(row[0])) == company(carrier)]
    return Listing(listing.title, listing.columns[:-1], rows)


def work_list(result: pb.BatchResult, labels: Labels) -> Listing:
    """What is still to do, by block. A crane's moves are in its working order, each with its own times.

    Other moves are by the start of their interval. The moves of a bay always keep their working order.
    """
    zone, timed = _zone(result), crane_steps(result)
    keyed: list[tuple[tuple[str, int, int], tuple[Value, ...]]] = []
    for plan in result.plans:
        block, bay = split_bay_id(plan.bay_id).block, labels.bay(plan.bay_id)
        carriers = {slot.container_id: slot.carrier for slot in plan.appointments}
        for index, move in enumerate(plan.moves):
            origin = labels.position(plan.bay_id, move.origin.stack, move.origin.tier)
            if move.kind == pb.MOVE_KIND_PICKUP:
                work = ("Pickup", origin, "Truck", carriers.get(move.container_id, ""))
            else:
                destination = labels.position(plan.bay_id, move.destination.stack, move.destination.tier)
                work = ("Relocation", origin, destination, "")
            row = (bay, len(plan.done) + index + 1, move.container_id, *work, round(move.crane_seconds, 1))
            if plan.bay_id in timed:
                crane, turn, step = timed[plan.bay_id][index]
                day, start, end = (
                    result.cranes[crane],
                    *(_local(to_the_second(t), zone) for t in (step.start, step.end)),
                )
                keyed.append(
                    ((day.block, crane, turn), (start, *row, day.crane_id, end, round(step.gantry_seconds, 1)))
                )
            else:
                keyed.append(((block, -1, move.start.seconds), (_local(move.start, zone), *row, "", "", "")))
    columns = _WORK_COLUMNS + _CRANE_COLUMNS * bool(timed)
    return Listing("Crane work", columns, [row[: len(columns)] for _, row in sorted(keyed, key=lambda pair: pair[0])])


def crane_steps(result: pb.BatchResult) -> dict[str, list[tuple[int, int, pb.CraneStep]]]:
    """The steps in each bay that has a crane, each after the index of its crane and its own index in that day."""
    steps: dict[str, list[tuple[int, int, pb.CraneStep]]] = {b.bay_id: [] for day in result.cranes for b in day.bays}
    for crane, day in enumerate(result.cranes):
        for turn, step in enumerate(day.steps):
            if step.HasField("move"):
                steps.setdefault(step.bay_id, []).append((crane, turn, step))
    return steps


def _zone(result: pb.BatchResult) -> ZoneInfo:
    return load_zone(result.time_zone or "UTC")


def _local_time(time: datetime | None, zone: ZoneInfo) -> Value:
    return time.astimezone(zone) if time else ""


def _local(stamp: Timestamp, zone: ZoneInfo) -> Value:
    return read_time(stamp).astimezone(zone) if stamp.ByteSize() else ""
