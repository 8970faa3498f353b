"""Everything that can be wrong with a what-if request."""

from collections.abc import Iterator, Sequence

from baywise.v1 import plan_pb2, yard_pb2
from baywise.v1 import whatif_pb2 as pb
from baywise.wire.faults import Fault, InvalidInputError
from baywise.wire.spelling import suggestion
from baywise.wire.validation.batch import validate_batch
from baywise.wire.validation.fields import (
    about,
    count_faults,
    enum_faults,
    id_faults,
    join,
    quote,
    refuse,
    size_faults,
    time_faults,
)

DEFAULT_RUNS = 100
MAX_RUNS = 1_000
MAX_TIMED_RUNS = 100
MAX_PLAN_MOVES = 20_000  # in one bay
_SUGGESTIONS = 10  # each one searches all bays


def validate_evaluation(request: pb.EvaluatePlanRequest) -> list[str]:
    """The warnings for a call of EvaluatePlan. Raises InvalidInputError with every fault if there is one."""
    return _validate(request.batch, list(_plans_faults(request.plans, request.batch)))


def validate_comparison(request: pb.CompareBatchRequest) -> list[str]:
    """The warnings for a call of CompareBatch. Raises InvalidInputError with every fault if there is one."""
    runs = count_faults(request, "runs", "", 1, MAX_RUNS)
    return _validate(request.batch, [*runs, *count_faults(request, "timed_runs", "", 0, MAX_TIMED_RUNS)])


def validate_tradeoff(request: pb.ExploreTradeoffRequest) -> list[str]:
    """The warnings for a call of ExploreTradeoff. Raises InvalidInputError with every fault if there is one."""
    return _validate(request.batch, [])


def _validate(batch: yard_pb2.Batch, others: list[Fault]) -> list[str]:
    """The batch's warnings. Its faults have the paths that they have when it is submitted."""
    try:
        warnings = validate_batch(batch)
    except InvalidInputError as error:
        others = [*error.faults, *others]
    refuse(others)
    return warnings


def _plans_faults(plans: Sequence[plan_pb2.BayPlan], batch: yard_pb2.Batch) -> Iterator[Fault]:
    bays, seen = {bay.id for bay in batch.bays}, dict[str, str]()
    for index, plan in enumerate(plans):
        path, name = f"plans[{index}]", plan.bay_id
        if not name:
            yield Fault(f"{path}.bay_id", "is required")
        elif name not in bays:
            hint = suggestion(name, sorted(bays)) if index < _SUGGESTIONS else ""
            yield Fault(f"{path}.bay_id", f"the batch has no bay {quote(name)}{hint}")
        elif seen.setdefault(name, path) != path:
            yield Fault(f"{path}.bay_id", f"bay {quote(name)} already has a plan, {seen[name]}")
        yield from about("bay", name, _plan_faults(plan, path))


def _plan_faults(plan: plan_pb2.BayPlan, path: str) -> Iterator[Fault]:
    for field, moves in (("done", plan.done), ("moves", plan.moves)):
        yield from size_faults(moves, join(path, field), MAX_PLAN_MOVES, "moves")
        for index, move in enumerate(moves[:MAX_PLAN_MOVES]):
            yield from _move_faults(move, f"{path}.{field}[{index}]")
    for index, decline in enumerate(plan.declined):
        yield from id_faults(decline.container_id, f"{path}.declined[{index}].container_id")
    for index, appointment in enumerate(plan.appointments):
        yield from id_faults(appointment.container_id, f"{path}.appointments[{index}].container_id")
        yield from time_faults(appointment, "start", f"{path}.appointments[{index}]", required=True)


def _move_faults(move: plan_pb2.Move, path: str) -> Iterator[Fault]:
    yield from id_faults(move.container_id, f"{path}.container_id")
    yield from time_faults(move, "start", path, required=True)
    yield from enum_faults(move, "kind", path)
    for field, slot in (("origin", move.origin), ("destination", move.destination)):
        for part, value in (("stack", slot.stack), ("tier", slot.tier)):
            if value < 0:
                yield Fault(f"{path}.{field}.{part}", f"is {value}; stacks and tiers count from 1")
    if move.kind == plan_pb2.MOVE_KIND_PICKUP:
        if move.destination.stack or move.destination.tier:
            yield Fault(f"{path}.destination", "a pickup has none; a move to another stack is MOVE_KIND_RELOCATION")
    elif (move.kind == plan_pb2.MOVE_KIND_RELOCATION or move.HasField("destination")) and not move.destination.stack:
        yield Fault(f"{path}.destination.stack", "is required for a relocation; stacks count from 1")
