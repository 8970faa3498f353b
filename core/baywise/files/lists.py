"""The lists that go out to people: appointments for the trucking companies, and moves for the cranes."""

from dataclasses import dataclass
from datetime import datetime
from zoneinfo import ZoneInfo

from google.protobuf.timestamp_pb2 import Timestamp

from baywise.v1 import plan_pb2 as pb
from baywise.v1.yard_pb2 import AppointmentRequest, Batch
from baywise.wire.labels import Labels
from baywise.wire.positions import split_bay_id
from baywise.wire.times import read_time, to_the_second

Value = str | int | float | datetime  # a datetime is local; "" is an empty cell

_WORK_COLUMNS = ("Time", "Bay", "Step", "Container", "Move", "From", "To", "Carrier", "Crane seconds")
_CRANE_COLUMNS = ("Crane", "Until", "Travel seconds")  # only if a block has cranes


@dataclass(frozen=True)
class Listing:
    title: str
    columns: tuple[str, ...]
    rows: list[tuple[Value, ...]]


def appointment_list(result: pb.BatchResult, batch: Batch, carrier: str | None = None) -> Listing:
    """By carrier and time, each carrier's declined requests last. `carrier` keeps only that company's rows.

    The batch tells whose a declined request was, and for when; it may be empty.
    """
    zone, requests = _zone(result), {each.container_id: each for each in batch.appointments}
    booked = [(slot, plan) for plan in result.plans for slot in plan.appointments]
    declined = [(decline, plan) for plan in result.plans for decline in plan.declined]
    declined += [(decline, pb.BayPlan(final=True)) for decline in result.declined]
    rows: list[tuple[Value, ...]] = []
    for slot, plan in sorted(booked, key=lambda pair: (pair[0].start.seconds, pair[0].container_id)):
        times = [_local(stamp, zone) for stamp in (slot.start, slot.end, slot.preferred)]
        status = "Confirmed" if plan.final else "Draft"
        rows.append((slot.carrier, slot.reference, slot.container_id, status, *times, plan.bay_id, slot.note))
    for decline, plan in sorted(declined, key=lambda pair: pair[0].container_id):
        status = "Declined" if plan.final else "Draft"
        request = requests.get(decline.container_id, AppointmentRequest())
        who = (request.carrier, request.reference, decline.container_id)
        rows.append((*who, status, "", "", _local(request.preferred, zone), plan.bay_id, decline.detail))
    rows.sort(key=lambda row: _company(row[0]))
    columns = ("Carrier", "Reference", "Container", "Status", "From", "Until", "Preferred", "Bay", "Note")
    return Listing("Appointments", columns, [r for r in rows if carrier is None or _company(r[0]) == _company(carrier)])


def work_list(result: pb.BatchResult, labels: Labels) -> Listing:
    """What is still to do, by block. A crane's moves are in its working order, each with its own times.

    Other moves are by the start of their interval. The moves of a bay always keep their working order.
    """
    zone, timed = _zone(result), crane_steps(result)
    keyed: list[tuple[tuple[str, int, int], tuple[Value, ...]]] = []
    for plan in result.plans:
        block = split_bay_id(plan.bay_id).block
        carriers = {slot.container_id: slot.carrier for slot in plan.appointments}
        for index, move in enumerate(plan.moves):
            origin = labels.position(plan.bay_id, move.origin.stack, move.origin.tier)
            if move.kind == pb.MOVE_KIND_PICKUP:
                work = ("Pickup", origin, "Truck", carriers.get(move.container_id, ""))
            else:
                destination = labels.position(plan.bay_id, move.destination.stack, move.destination.tier)
                work = ("Relocation", origin, destination, "")
            row = (plan.bay_id, len(plan.done) + index + 1, move.container_id, *work, round(move.crane_seconds, 1))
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
    return ZoneInfo(result.time_zone or "UTC")


def _company(name: Value) -> str:
    return " ".join(str(name).casefold().split())


def _local(stamp: Timestamp, zone: ZoneInfo) -> Value:
    return read_time(stamp).astimezone(zone) if stamp.ByteSize() else ""
