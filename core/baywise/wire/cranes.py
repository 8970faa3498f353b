"""A crane's steps and places as messages."""

from baywise.cranes.placement import Place
from baywise.cranes.steps import Purpose, Step
from baywise.v1 import crane_pb2, plan_pb2
from baywise.wire.plan import as_drop_off, write_slot
from baywise.wire.times import write_time
from baywise.yard import Calendar


def write_step(calendar: Calendar, step: Step) -> plan_pb2.CraneStep:
    """A step without a move is travel alone."""
    message = plan_pb2.CraneStep(
        bay_id=step.bay_id,
        start=write_time(calendar.time_at(step.start)),
        end=write_time(calendar.time_at(step.end)),
        purpose=plan_pb2.StepPurpose.Value(f"STEP_PURPOSE_{step.purpose.name}"),
        gantry_seconds=round(step.gantry_seconds, 6),
        for_container_id=step.for_container_id,
    )
    if move := step.move:
        lift = plan_pb2.Move(
            container_id=move.container_id,
            kind=plan_pb2.MOVE_KIND_PICKUP if move.is_pickup else plan_pb2.MOVE_KIND_RELOCATION,
            start=write_time(calendar.start_of(move.interval)),
            origin=write_slot(move.origin),
            destination=None if move.destination is None else write_slot(move.destination),
            crane_seconds=round(step.end - step.start - step.gantry_seconds, 6),
            destination_bay_id=move.to_bay,
            visit_id=step.visit_id,
        )
        message.move.CopyFrom(as_drop_off(lift, step.bay_id) if step.purpose is Purpose.DROP_OFF else lift)
    return message


def write_place(place: Place) -> crane_pb2.Place:
    """Stacks and tiers count from 1 in the message."""
    return crane_pb2.Place(
        bay_id=place.bay_id,
        slot=write_slot(place.position),
        added_relocations=round(place.added_relocations, 3),
        endangers_promise=place.endangers_promise,
        leaves_no_room_to_dig=place.leaves_no_room_to_dig,
    )
