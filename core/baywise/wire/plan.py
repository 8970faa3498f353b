"""Plans as messages."""

from baywise.v1 import plan_pb2 as pb
from baywise.wire.times import read_time, write_time
from baywise.yard import Calendar, Decline, Metrics, Move, Plan, Problem, Request, Slot


def write_plan(problem: Problem, plan: Plan, *, final: bool, version: int = 1) -> pb.BayPlan:
    """A plan made before the day. `live_plan.write_day` writes one that has a history."""
    requests = {demand.container_id: demand.request for demand in problem.demands}
    moves = [write_move(problem, move) for move in plan.moves]
    for move, message in zip(plan.moves, moves, strict=True):
        if move.is_pickup and requests[move.container_id].visit_id:
            message.visit_id = requests[move.container_id].visit_id
    return pb.BayPlan(
        bay_id=problem.bay.id,
        version=version,
        final=final,
        status=pb.PLAN_STATUS_OPTIMAL if plan.optimal else pb.PLAN_STATUS_FEASIBLE,
        levels=[pb.LevelResult(value=level.value, bound=level.bound) for level in plan.levels],
        solve_seconds=round(plan.solve_seconds, 6),
        appointments=[write_appointment(problem.calendar, requests[name], k) for name, k in plan.pickups.items()],
        moves=moves,
        declined=map(write_decline, plan.declined),
        metrics=write_metrics(plan.metrics),
    )


def write_appointment(calendar: Calendar, request: Request, interval: int) -> pb.Appointment:
    """The slot of a request that is served in this interval."""
    return pb.Appointment(
        container_id=request.container_id,
        start=write_time(calendar.start_of(interval)),
        end=write_time(calendar.end_of(interval)),
        shift_windows=abs(calendar.window_of(interval) - calendar.window_at(request.preferred)),
        carrier=request.carrier,
        reference=request.reference,
        preferred=write_time(request.preferred),
        visit_id=request.visit_id,
        drop_off=request.drop_off is not None,
        group=request.group,
    )


def write_move(problem: Problem, move: Move) -> pb.Move:
    """A move, with its interval's start and its crane time."""
    return pb.Move(
        container_id=move.container_id,
        kind=pb.MOVE_KIND_PICKUP if move.is_pickup else pb.MOVE_KIND_RELOCATION,
        start=write_time(problem.calendar.start_of(move.interval)),
        origin=write_slot(move.origin),
        destination=None if move.destination is None else write_slot(move.destination),
        crane_seconds=round(problem.crane.seconds(problem.bay, move.origin, move.destination), 6),
        destination_bay_id=move.to_bay,
    )


def read_move(calendar: Calendar, move: pb.Move) -> Move:
    """A move that Baywise wrote, and that therefore gives its positions in full."""
    destination = None if move.kind == pb.MOVE_KIND_PICKUP else read_slot(move.destination)
    interval = calendar.interval_at(read_time(move.start))
    return Move(move.container_id, interval, read_slot(move.origin), destination, move.destination_bay_id)


def as_drop_off(move: pb.Move, bay_id: str) -> pb.Move:
    """Turns the message for a move from the truck's position into that for a drop-off."""
    move.ClearField("origin")
    move.kind, move.destination_bay_id = pb.MOVE_KIND_DROP_OFF, bay_id
    return move


def write_slot(slot: Slot) -> pb.Slot:
    """A position, with its stack and tier counted from 1."""
    return pb.Slot(stack=slot.stack + 1, tier=slot.tier + 1)


def read_slot(slot: pb.Slot) -> Slot:
    """A position, with its stack and tier counted from 0."""
    return Slot(slot.stack - 1, slot.tier - 1)


def write_decline(decline: Decline) -> pb.Decline:
    """A decline. Its reason has the same name in the API."""
    reason = pb.DeclineReason.Value(f"DECLINE_REASON_{decline.reason.name}")
    return pb.Decline(container_id=decline.container_id, reason=reason, detail=decline.detail)


def write_metrics(metrics: Metrics) -> pb.Metrics:
    """A plan's figures as a message."""
    return pb.Metrics(
        relocations=metrics.relocations,
        total_shift_windows=metrics.total_shift_windows,
        mean_shift_windows=metrics.mean_shift_windows,
        crane_seconds=metrics.crane_seconds,
    )
