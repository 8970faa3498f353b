"""Estimates what plans save, by Monte Carlo simulation. The caller supplies the plans, so this needs no solver.

There are two comparisons. `timed_comparison` plays travelling cranes and unpunctual trucks. The untimed one, here, is
the thesis's. For each bay, `practice` plays the day many times, with the trucks that the plan serves in random order
within their windows. The mean relocations and crane time of those runs are set against the plan's.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from random import Random
from statistics import fmean

from baywise.studies.practice import play_days
from baywise.studies.timed_comparison import compare_timed, timed_job
from baywise.usecases.totals import sum_metrics
from baywise.usecases.unmatched import unmatched_warnings
from baywise.v1 import plan_pb2, yard_pb2
from baywise.v1 import whatif_pb2 as pb
from baywise.wire.batch import read_problem, read_shared_limits, split, tied_by_visits
from baywise.wire.times import read_time
from baywise.wire.validation.whatif import DEFAULT_RUNS, validate_comparison
from baywise.yard import Demand, Problem, Request
from baywise.yard.shared import is_limited


def compare_plans(request: pb.CompareBatchRequest, plans: Iterable[plan_pb2.BayPlan]) -> pb.CompareBatchResponse:
    """Measure what plans save over today's practice and good rules of thumb, which are simulated for the same trucks.

    Args:
        request: The batch, how often its day is played (`timed_runs` and `runs`) and the `seed`. It is not validated
            here, so pass a batch that `solve` has accepted.
        plans: Plans for that batch, such as `solve(batch).plans`. A bay without a plan is left out.

    Returns:
        In `timed`, the relocations, crane time and waiting with travelling cranes and unpunctual trucks. In `bays` and
            their `total`, the thesis's untimed comparison with today's practice.
    """
    by_bay, runs = {plan.bay_id: plan for plan in plans}, request.runs or DEFAULT_RUNS
    bays = [
        _compare_bay(read_problem(part), by_bay[part.bays[0].id], runs, request.seed)
        for part in split(request.batch)
        if part.bays[0].id in by_bay
    ]
    job = timed_job(request, by_bay.values())
    found = pb.CompareBatchResponse(bays=bays, timed=compare_timed(job) if job else None, plans=by_bay.values())
    return merge_comparisons(request, [found])


def split_comparison(request: pb.CompareBatchRequest) -> tuple[list[pb.CompareBatchRequest], list[str]]:
    """Validate a request, and give its warnings and the parts that can be planned and compared apart.

    The parts leave the timed comparison out, and ask for the plans that it needs.
    """
    warnings, limits = validate_comparison(request), read_shared_limits(request.batch)
    has_gate = any(limit.block is None for limit in limits)
    groups: dict[tuple[str, str], list[yard_pb2.Batch]] = defaultdict(list)
    bays = split(request.batch)
    tied = tied_by_visits(bays)
    tied_blocks = {part.bays[0].block for part in bays if part.bays[0].id in tied}
    for part in bays:
        (bay,) = part.bays
        together = is_limited(bay.block, limits) or any(block.cranes for block in part.blocks)
        is_tied = bay.id in tied or (together and bay.block in tied_blocks)
        groups[("gate", "") if has_gate or is_tied else ("block", bay.block) if together else ("bay", bay.id)].append(
            part
        )
    job = timed_job(request, [])
    played = {bay.id for bay in job.batch.bays} if job else set()
    parts = [
        pb.CompareBatchRequest(
            batch=batch,
            runs=request.runs or DEFAULT_RUNS,
            seed=request.seed,
            timed_runs=0,
            include_plans=request.include_plans or any(bay.id in played for bay in batch.bays),
        )
        for batch in map(_join, groups.values())
    ]
    return parts, warnings


def merge_comparisons(
    request: pb.CompareBatchRequest, responses: Iterable[pb.CompareBatchResponse], warnings: Iterable[str] = ()
) -> pb.CompareBatchResponse:
    """Join the responses for a request's parts into one, with the bays in the batch's order and their total."""
    responses = list(responses)
    found = {bay.bay_id: bay for response in responses for bay in response.bays}
    bays = [found[bay.id] for bay in request.batch.bays if bay.id in found]
    compared, runs = [bay.comparison for bay in bays if bay.HasField("comparison")], request.runs or DEFAULT_RUNS
    total = _comparison(
        [part.planned for part in compared],
        trucks=sum(part.trucks for part in compared),
        relocations=_sum_spreads([part.practice_relocations for part in compared]),
        seconds=_sum_spreads([part.practice_crane_seconds for part in compared]),
        shift=sum(part.practice_mean_shift_windows * part.trucks for part in compared),
    )
    warnings = [*warnings, *unmatched_warnings(request.batch), *_caveats(bays, runs)]
    plans = {plan.bay_id: plan for response in responses for plan in response.plans if request.include_plans}
    return pb.CompareBatchResponse(
        bays=bays,
        total=total,
        runs=runs,
        warnings=warnings,
        timed=next((response.timed for response in responses if response.HasField("timed")), None),
        plans=[plans[bay.id] for bay in request.batch.bays if bay.id in plans],
    )


def _join(parts: Sequence[yard_pb2.Batch]) -> yard_pb2.Batch:
    whole = parts[0]
    for part in parts[1:]:
        whole.bays.extend(part.bays)
        whole.appointments.extend(part.appointments)
        whole.blocks.extend([block for block in part.blocks if block not in whole.blocks])
    return whole


def _compare_bay(problem: Problem, plan: plan_pb2.BayPlan, runs: int, seed: int) -> pb.BayComparison:
    """Today's practice gets the trucks that the plan serves, and only its runs that serve them all count."""
    preferred = {appointment.container_id: read_time(appointment.preferred) for appointment in plan.appointments}
    result = pb.BayComparison(bay_id=plan.bay_id, status=plan.status, declined=len(plan.declined), stuck_runs=runs)
    if not preferred.keys() <= {container.id for _, container in problem.bay.positions()}:
        return result  # the plan is for a later snapshot of the bay
    # Sorted, so that the days played do not depend on the plan's order.
    problem = replace(problem, demands=tuple(Demand(Request(*wish), {}) for wish in sorted(preferred.items())))
    windows = {name: problem.calendar.window_at(time) for name, time in preferred.items()}
    relocations, seconds, shifts = [], [], []
    for day in play_days(problem, runs, Random(f"{seed}/{plan.bay_id}")):
        if not day.unserved:
            pickups = [move for move in day.moves if move.is_pickup]
            relocations.append(len(day.moves) - len(pickups))
            seconds.append(sum(problem.crane.seconds(problem.bay, m.origin, m.destination) for m in day.moves))
            shifts.append(sum(abs(problem.calendar.window_of(m.interval) - windows[m.container_id]) for m in pickups))
    result.stuck_runs = runs - len(relocations)
    if relocations:
        comparison = _comparison([plan.metrics], len(preferred), _spread(relocations), _spread(seconds), fmean(shifts))
        result.comparison.CopyFrom(comparison)
    return result


def _comparison(
    planned: Sequence[plan_pb2.Metrics], trucks: int, relocations: pb.Spread, seconds: pb.Spread, shift: float
) -> pb.Comparison:
    metrics = sum_metrics(planned, trucks)
    return pb.Comparison(
        trucks=trucks,
        planned=metrics,
        practice_relocations=relocations,
        practice_crane_seconds=seconds,
        practice_mean_shift_windows=round(shift / max(trucks, 1), 6),
        saved_relocations=round(relocations.mean - metrics.relocations, 6),
        saved_crane_seconds=round(seconds.mean - metrics.crane_seconds, 6),
    )


def _spread(values: Sequence[float]) -> pb.Spread:
    return pb.Spread(least=round(min(values), 6), mean=round(fmean(values), 6), most=round(max(values), 6))


def _sum_spreads(spreads: Sequence[pb.Spread]) -> pb.Spread:
    least, mean, most = (round(sum(getattr(s, name) for s in spreads), 6) for name in ("least", "mean", "most"))
    return pb.Spread(least=least, mean=mean, most=most)


def _caveats(bays: Sequence[pb.BayComparison], runs: int) -> Iterator[str]:
    if declined := sum(bay.declined for bay in bays):
        yield f"Requests that the plans decline are left out on both sides: {declined:,}."
    for bay in bays:
        if bay.stuck_runs == runs:
            yield (
                f"Bay {bay.bay_id} is left out on both sides of the untimed comparison: "
                "today's practice served all its trucks in no run."
            )
        elif bay.stuck_runs:
            yield (
                f"In bay {bay.bay_id}, today's practice had no room to dig in {bay.stuck_runs} of {runs} runs; "
                "only the others count in the untimed comparison."
            )
