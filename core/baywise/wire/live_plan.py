"""A bay's whole day, past and planned, as a BayPlan."""

from collections.abc import Iterable
from dataclasses import replace

from baywise.live.appointments import appointments_of, note_on
from baywise.live.problem import kept_slots
from baywise.live.replans import Change
from baywise.live.state import BayState, DoneMove
from baywise.v1 import plan_pb2 as pb
from baywise.wire.live_records import CHUNK
from baywise.wire.plan import write_appointment, write_move
from baywise.wire.times import write_time


def write_day(state: BayState, heading: pb.BayPlan) -> pb.BayPlan:
    """A bay's plan with its done and coming moves, and the whole day's appointments and metrics.

    `heading` supplies what the state does not hold: the version, the status, the levels, the declines and the changes.
    If it has the done moves of the bay's stored plan, the oldest are taken from there.
    """
    plan = pb.BayPlan()
    plan.CopyFrom(heading)
    archived = min(len(state.archive) * CHUNK, len(plan.done))  # these moves never change
    del plan.appointments[:], plan.moves[:], plan.done[archived:], plan.declined[:], plan.parked[:]
    problem = replace(state.first, bay=state.bay)
    for request, interval in appointments_of(state):
        plan.appointments.append(write_appointment(state.calendar, request, interval))
        plan.appointments[-1].note = note_on(state, request, interval)
    plan.moves.extend(write_move(problem, move) for move in state.coming)
    plan.done.extend(write_done(state, state.done[archived:]))
    plan.declined.extend(decline for decline in heading.declined if decline.container_id in state.trucks)
    kept = kept_slots(state)
    for decline in plan.declined:
        decline.ClearField("kept_start")
        if decline.container_id in kept:
            decline.kept_start.CopyFrom(write_time(state.calendar.start_of(kept[decline.container_id])))
    for event in (entry.event for entry in state.timeline.entries if entry.event.id in state.timeline.parked):
        name, detail = event.scope().container_ids[0], state.timeline.parked[event.id]
        plan.parked.add(event_id=event.id, container_id=name, time=write_time(event.time), detail=detail)
    plan.final = state.final
    if state.outdated:
        plan.status = pb.PLAN_STATUS_FEASIBLE
    shift = sum(appointment.shift_windows for appointment in plan.appointments)
    metrics = pb.Metrics(
        relocations=sum(move.destination is not None for move in [*[done.move for done in state.done], *state.coming]),
        total_shift_windows=shift,
        mean_shift_windows=shift / max(len(plan.appointments) + len(plan.declined), 1),
        crane_seconds=round(
            sum([done.crane_seconds for done in state.done]) + sum(m.crane_seconds for m in plan.moves), 6
        ),
    )
    plan.metrics.CopyFrom(metrics)
    return plan


def write_done(state: BayState, history: Iterable[DoneMove]) -> list[pb.Move]:
    """Done moves, each with the crane time that was counted when it was made."""
    moves = []
    for done in history:
        move = write_move(state.first, done.move)
        move.crane_seconds, move.assumed = round(done.crane_seconds, 6), done.assumed
        if state.first.has_crane:  # elsewhere a done move stays equal to the planned one, as released programs expect
            move.done_time.CopyFrom(write_time(done.time))
        move.destination_bay_id = done.to_bay
        moves.append(move)
    return moves


def write_change(state: BayState, change: Change) -> pb.Change:
    """A difference between two plans, with its slots as times."""
    start_of = state.calendar.start_of
    return pb.Change(
        kind=pb.ChangeKind.Value(f"CHANGE_KIND_{change.kind.name}"),
        container_id=change.container_id,
        old_start=None if change.old_slot is None else write_time(start_of(change.old_slot)),
        new_start=None if change.new_slot is None else write_time(start_of(change.new_slot)),
        move=None if change.move is None else write_move(replace(state.first, bay=state.bay), change.move),
        event_id=change.cause.event_id,
        cause=change.cause.words,
        broken_promise=change.broken_promise,
    )
