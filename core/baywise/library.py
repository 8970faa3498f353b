"""Plans a batch with no server."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from threading import Event
from typing import Any

from baywise.pool import cores, spread
from baywise.usecases.shared_limits import shared_result
from baywise.usecases.totals import write_result
from baywise.usecases.zones import plan_batch
from baywise.v1.plan_pb2 import BatchResult, BayPlan
from baywise.v1.yard_pb2 import Batch
from baywise.wire.batch import (
    merge,
    read_calendar,
    read_positions,
    read_shared_limits,
    split,
    tied_by_visits,
    zones_among,
)
from baywise.wire.faults import Fault, InvalidInputError
from baywise.wire.validation.batch import validate_batch
from baywise.yard import Problem
from baywise.yard.shared import is_limited


def solve(batch: Batch, workers: int | None = 1, on_plan: Callable[[BayPlan], None] | None = None) -> BatchResult:
    """Plan every bay of a batch in this process, with no server.

    Bays that share no limit are solved one by one. Those under a limit of their block or the gate are planned together.
    In a block with cranes, the slots of each crane's bays are chosen together, for its travel too.
    Every plan is replayed against the rules before it is returned.

    Args:
        batch: The calendar, bays, appointment requests, rules and time limit. It is not changed.
        workers: The number of cores to use. 1 is the calling thread alone, and None is all cores. The calling script
            needs no `__main__` guard.
        on_plan: Called with each bay's final plan, in the calling thread, as soon as that is known.

    Returns:
        A plan for each bay in the batch's order, with the totals and any warnings. A request that cannot be served is
            no error: it is declined with a reason, in its bay's plan or, if it belongs to no bay, in the result's
            `declined`. A plan's status is optimal only if that is proven.

    Raises:
        InvalidInputError: The batch is invalid, or `workers` is below 1. Its `faults` give each field and cause.
    """
    if workers is not None and workers < 1:
        raise InvalidInputError([Fault("workers", f"must be 1 or more, not {workers}")])
    warnings, workers = validate_batch(batch), workers or cores()
    limits, parts = read_shared_limits(batch), split(batch)
    found: dict[str, BayPlan] = {}

    def keep(plans: Iterable[BayPlan]) -> None:
        for plan in plans:
            found[plan.bay_id] = plan
            if on_plan:
                on_plan(plan)

    tied, hosted = tied_by_visits(parts), [request for request in batch.appointments if not request.container_id]
    if hosted:  # they belong to no part, and may tie any bay to one with a crane
        visit_ids = {request.visit_id for request in hosted} - {""}
        tied.update(read_positions(batch))
        tied.update(p.bays[0].id for p in parts for r in p.appointments if (r.visit_id or r.container_id) in visit_ids)
    alone = {p.bays[0].id: p for p in parts if not is_limited(p.bays[0].block, limits) and p.bays[0].id not in tied}
    sharing = [part for part in parts if part.bays[0].id not in alone]
    zones = [merge([alone.pop(bay_id) for bay_id in zone.positions]) for zone in zones_among(list(alone.values()))]
    for _, planned in spread(_plan_apart, [*zones, *alone.values()], BatchResult, workers):
        keep(planned.plans)
    rest = merge(sharing)
    rest.appointments.extend(hosted)
    together, bounds = plan_batch(rest, partial(_in_threads, workers))
    keep(together)

    result = write_result(batch, [found[bay.id] for bay in batch.bays], warnings)
    if limits:
        calendar, blocks = read_calendar(batch.calendar), {bay.id: bay.block for bay in batch.bays}
        result.shared.CopyFrom(shared_result(calendar, limits, blocks, result.plans, bounds))
    return result


def _plan_apart(batch: Batch, stop: Event | None) -> BatchResult:
    """Plan one bay, or the bays of one zone."""
    return BatchResult(plans=plan_batch(batch, lambda one, all_: (one(p, stop=stop) for p in all_), stop=stop)[0])


def _in_threads(workers: int, solve_one: Callable[..., Any], problems: Sequence[Problem]) -> list[Any]:
    """Solve bays side by side in threads, which works because CP-SAT releases the GIL.

    These problems hold their part of a shared limit and are no protobuf messages, so `spread` cannot take them.
    """
    if workers == 1:
        return [solve_one(problem) for problem in problems]
    stop = Event()
    with ThreadPoolExecutor(workers) as threads:
        try:
            return list(threads.map(partial(solve_one, stop=stop), problems))
        finally:
            stop.set()
