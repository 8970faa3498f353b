"""Plans a batch with no server."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from threading import Event
from typing import Any

from baywise.blocks import plan_together
from baywise.pool import cores, spread
from baywise.solver import solve_bay
from baywise.usecases.shared_limits import shared_result
from baywise.usecases.totals import write_result
from baywise.v1.plan_pb2 import BatchResult, BayPlan
from baywise.v1.yard_pb2 import Batch
from baywise.wire.batch import read_calendar, read_problem, read_shared_limits, split
from baywise.wire.faults import Fault, InvalidInputError
from baywise.wire.plan import write_plan
from baywise.wire.validation.batch import validate_batch
from baywise.yard import Problem
from baywise.yard.shared import is_limited


def solve(batch: Batch, workers: int | None = 1, on_plan: Callable[[BayPlan], None] | None = None) -> BatchResult:
    """Plan every bay of a batch in this process, with no server.

    Bays that share no limit are solved one by one. Those under a limit of their block or the gate are planned together.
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

    def keep(plan: BayPlan) -> None:
        found[plan.bay_id] = plan
        if on_plan:
            on_plan(plan)

    alone = [part for part in parts if not is_limited(part.bays[0].block, limits)]
    for _, plan in spread(_plan_alone, alone, BayPlan, workers):
        keep(plan)
    sharing = [read_problem(part) for part in parts if part.bays[0].id not in found]
    together = plan_together(sharing, limits, partial(_in_threads, workers))
    for problem, agreed in zip(sharing, together.plans, strict=True):
        keep(write_plan(problem, agreed, final=True))

    result = write_result(batch, [found[bay.id] for bay in batch.bays], warnings)
    if limits:
        calendar, blocks = read_calendar(batch.calendar), {bay.id: bay.block for bay in batch.bays}
        result.shared.CopyFrom(shared_result(calendar, limits, blocks, result.plans, together.bounds))
    return result


def _plan_alone(part: Batch, stop: Event | None) -> BayPlan:
    problem = read_problem(part)
    return write_plan(problem, solve_bay(problem, stop=stop), final=True)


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
