"""A bay's whole day, past and planned, as a BayPlan."""

from collections.abc import Iterable
from dataclasses import replace

from baywise.live.appointments import appointments_of, missed_limits
from baywise.live.replans import Change
from baywise.live.state import BayState, DoneMove
from baywise.v1 import plan_pb2 as pb
from baywise.wire.plan import write_appointment, write_move
from baywise.wire.times import write_time


def write_day(state: BayState, heading: pb.BayPlan) -> pb.BayPlan:
    """A bay's plan with its done and coming moves, and the whole day's appointments and metrics.

    `heading` supplies what the state does not hold: the version, the status, the levels, the declines and the changes.
    """
    plan = pb.BayPlan()
    plan.CopyFrom(heading)
    del plan.appointments[:], plan.moves[:], plan.done[:], plan.declined[:]
    problem = replace(state.first, bay=state.bay)
    for request, interval in appointments_of(state):
        plan.appointments.append(write_appointment(state.calendar, request, interval))
        plan.appointments[-1].note = missed_limits(state.calendar, request, interval)
    plan.moves.extend(write_move(problem, move) for move in state.coming)
    plan.done.extend(write_done(state, state.done))
    plan.declined.extend(decline for decline in heading.declined if decline.container_id in state.trucks)
    plan.final = state.final
    if state.outdated:
        plan.status = pb.PLAN_STATUS_FEASIBLE
    moves, shift = [*plan.done, *plan.moves], sum(appointment.shift_windows for appointment in plan.appointments)
    metrics = pb.Metrics(
        relocations=sum(move.kind == pb.MOVE_KIND_RELOCATION for move in moves),
        total_shift_windows=shift,
        mean_shift_windows=shift / max(len(plan.appointments) + len(plan.declined), 1),
        crane_seconds=round(sum(move.crane_seconds for move in moves), 6),
    )
    plan.metrics.CopyFrom(metrics)
    return plan


def write_done(state: BayState, history: Iterable[DoneMove]) -> list[pb.Move]:
    """Done moves, each with the crane time that was counted when it was made."""
    moves = []
    for done in history:
        move = write_move(state.first, done.move)
        move.crane_seconds, move.assumed = round(done.crane_seconds, 6), done.assumed
        move.done_time.CopyFrom(write_time(done.time))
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
