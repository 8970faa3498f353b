"""Checks plans that were made elsewhere, by replaying their moves against the batch's rules and shared limits."""

from collections import Counter
from collections.abc import Iterator, Sequence

from baywise.usecases.totals import sum_metrics
from baywise.usecases.unmatched import unmatched_declines
from baywise.v1 import plan_pb2
from baywise.v1 import whatif_pb2 as pb
from baywise.wire.batch import read_problems, read_shared_limits
from baywise.wire.plan import write_metrics
from baywise.wire.spelling import exact
from baywise.wire.times import read_time
from baywise.wire.validation.whatif import validate_evaluation
from baywise.wire.whatif import read_foreign_moves, write_violation
from baywise.yard import Move, Problem
from baywise.yard.replay import replay
from baywise.yard.shared import SharedLimit

_TOLERANCE = 0.01  # others round their figures


def evaluate_plan(request: pb.EvaluatePlanRequest) -> pb.EvaluatePlanResponse:
    """The plans' figures and every rule that they break. Only a malformed request raises InvalidInputError."""
    response = pb.EvaluatePlanResponse(warnings=validate_evaluation(request))
    plans, worked = {plan.bay_id: plan for plan in request.plans}, []
    for problem in read_problems(request.batch):
        plan = plans.get(problem.bay.id, plan_pb2.BayPlan())
        moves = read_foreign_moves(problem, plan)
        worked.append((problem, moves))
        response.bays.append(_evaluate_bay(problem, plan, moves))
        response.warnings.extend(_misstatements(plan, response.bays[-1].metrics))
    for limit in read_shared_limits(request.batch):
        response.violations.extend(_over_limit(limit, [bay for bay in worked if limit.covers(bay[0].bay.block)]))
    response.warnings.extend(f"{each.container_id}: {each.detail}" for each in unmatched_declines(request.batch))
    requests = sum(bay.served + bay.unserved for bay in response.bays)
    response.metrics.CopyFrom(sum_metrics([bay.metrics for bay in response.bays], requests))
    response.valid = not response.violations and not any(bay.violations for bay in response.bays)
    return response


def _evaluate_bay(problem: Problem, plan: plan_pb2.BayPlan, moves: Sequence[Move]) -> pb.BayEvaluation:
    outcome = replay(problem, moves, [decline.container_id for decline in plan.declined])
    pickups = {move.container_id: move.interval for move in reversed(moves) if move.is_pickup}
    served = sum(demand.container_id in pickups for demand in problem.demands)
    return pb.BayEvaluation(
        bay_id=problem.bay.id,
        metrics=write_metrics(outcome.metrics),
        levels=outcome.levels,
        served=served,
        unserved=len(problem.demands) - served,
        violations=[*map(write_violation, outcome.violations), *_wrong_appointments(problem, plan, pickups)],
    )


def _wrong_appointments(problem: Problem, plan: plan_pb2.BayPlan, pickups: dict[str, int]) -> Iterator[pb.Violation]:
    """A plan may leave its appointments out; if it has some, they must be its pickups."""
    calendar, details = problem.calendar, []
    for appointment in plan.appointments:
        name, start = appointment.container_id, read_time(appointment.start)
        if name not in pickups:
            details.append((name, "it has an appointment, but is not picked up"))
        elif calendar.interval_at(start) != pickups[name]:
            pickup = calendar.describe(pickups[name])
            details.append((name, f"its appointment is at {calendar.clock(start)}, and its pickup at {pickup}"))
    if booked := {appointment.container_id for appointment in plan.appointments}:
        details += [(name, "it is picked up, but has no appointment") for name in pickups if name not in booked]
    for name, detail in details:
        yield pb.Violation(kind=pb.VIOLATION_KIND_APPOINTMENT, container_id=name, detail=detail)


def _misstatements(plan: plan_pb2.BayPlan, true: plan_pb2.Metrics) -> Iterator[str]:
    for field, stated in plan.metrics.ListFields():
        if not abs(stated - (found := getattr(true, field.name))) <= _TOLERANCE:
            said, given = (exact(round(each, 6)) for each in (stated, found))
            yield f"The plan of bay {plan.bay_id} states {field.name} as {said}, but its moves give {given}."


def _over_limit(limit: SharedLimit, bays: Sequence[tuple[Problem, Sequence[Move]]]) -> Iterator[pb.Violation]:
    if not bays:
        return
    calendar = bays[0][0].calendar
    moves = [move for _, some in bays for move in some if 0 <= move.interval < calendar.intervals]
    for name, most, counted in (
        ("max_moves_per_window", limit.max_moves_per_window, moves),
        ("max_pickups_per_window", limit.max_pickups_per_window, [move for move in moves if move.is_pickup]),
    ):
        for window, count in sorted(Counter(calendar.window_of(move.interval) for move in counted).items()):
            if most is not None and count > most:
                start = calendar.clock(calendar.start + calendar.window * window)
                detail = f"{name} of {limit} is {most}, and the plans have {count} from {start}"
                yield pb.Violation(kind=pb.VIOLATION_KIND_SHARED_CAPACITY, detail=detail)
