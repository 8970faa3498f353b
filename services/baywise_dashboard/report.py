"""A batch's views as one HTML file that needs no server."""

from collections.abc import Iterable, Iterator, Mapping
from math import isfinite

from baywise.studies.evaluate import evaluate_plan
from baywise.v1 import plan_pb2, whatif_pb2, yard_pb2
from baywise.v1.service_pb2 import BatchSummary, BayStatus, ListEventsResponse
from baywise.wire.faults import Fault
from baywise.wire.labels import Labels
from baywise.wire.validation.fields import refuse, time_faults
from baywise_client.words import LocalTime
from baywise_dashboard.saving import Saving
from baywise_dashboard.snapshot import BaySnapshot, Snapshot, parts_by_bay, with_added_bays
from baywise_dashboard.views import document, pages
from baywise_dashboard.views.search import search_index

_LONGEST_MOVE = 1_000_000  # seconds
_IMPOSSIBLE = (
    whatif_pb2.VIOLATION_KIND_NOT_IN_BAY,
    whatif_pb2.VIOLATION_KIND_WRONG_SLOT,
    whatif_pb2.VIOLATION_KIND_COVERED,
)


def render_report(
    batch: yard_pb2.Batch,
    result: plan_pb2.BatchResult,
    statuses: Iterable[BayStatus],
    summary: BatchSummary,
    logs: Mapping[str, ListEventsResponse] | None = None,
) -> str:
    """One HTML document with every page of a batch. `statuses` give each bay's present layout and plan.

    `logs` has the last events of each bay, newest first.
    """
    parts, saving, labels = parts_by_bay(batch), Saving(batch), Labels(batch.labels)
    statuses = list(statuses)
    batch = with_added_bays(batch, parts, statuses)
    bays = [BaySnapshot(parts[status.bay.id], status, labels) for status in statuses]
    saving.add([bay for bay in bays if saving.lacks(bay)])
    if saving.lacks_timed(bays):
        saving.add_timed(bays)
    snapshot = Snapshot(batch, result, bays, summary, saving.total, logs or {})
    views = {place: pages.batch_page(snapshot, place, live=False) for place in pages.places_of(snapshot)}
    return document.report_document(views, search_index(snapshot), LocalTime(batch.calendar.time_zone).zone)


def render_result(batch: yard_pb2.Batch, result: plan_pb2.BatchResult) -> str:
    """The report of plans that no gateway holds."""
    plans = {plan.bay_id: plan for plan in result.plans}
    statuses = [BayStatus(bay=bay, plan=plans.get(bay.id)) for bay in batch.bays]
    for status in statuses:
        _carry_out(status.bay, status.plan.done)
    return render_report(batch, result, statuses, BatchSummary(batch_id=result.batch_id, state=result.state))


def replay_result(batch: yard_pb2.Batch, result: plan_pb2.BatchResult) -> list[str]:
    """Gives a result from a file the figures of its replay, and returns the rules that it breaks.

    Raises InvalidInputError for moves that cannot be made at all.
    """
    refuse(fault for index, plan in enumerate(result.plans) for fault in _faults(plan, f"plans[{index}]"))
    evaluation = evaluate_plan(whatif_pb2.EvaluatePlanRequest(batch=batch, plans=result.plans))
    planned = {plan.bay_id: plan for plan in result.plans}
    for bay in evaluation.bays:
        if plan := planned.get(bay.bay_id):
            plan.metrics.CopyFrom(bay.metrics)
            plan.version = max(plan.version, 1)
    found = [(bay.bay_id, v) for bay in evaluation.bays if bay.bay_id in planned for v in bay.violations]
    impossible = {bay_id: v for bay_id, v in reversed(found) if v.kind in _IMPOSSIBLE}  # the rest follow from the first
    refuse(
        Fault("--result", f"the plan of bay {bay_id} is not for this layout: {_describe(violation)}")
        for bay_id, violation in reversed(impossible.items())
    )
    told = (f"Against the batch as it was sent, the plan of bay {b} breaks a rule: {_describe(v)}." for b, v in found)
    own = list(map(Labels(batch.labels).reword, told))
    return own + [f"The plans break a shared limit: {violation.detail}." for violation in evaluation.violations]


def _faults(plan: plan_pb2.BayPlan, path: str) -> Iterator[Fault]:
    """Faults in the fields that the report shows and the replay does not check."""
    if not isfinite(plan.solve_seconds):
        yield Fault(f"{path}.solve_seconds", "must be a finite number")
    for name in ("done", "moves"):
        for index, move in enumerate(getattr(plan, name)):
            yield from time_faults(move, "done_time", f"{path}.{name}[{index}]", required=False)
            if not 0 <= move.crane_seconds <= _LONGEST_MOVE:
                yield Fault(f"{path}.{name}[{index}].crane_seconds", f"must be from 0 to {_LONGEST_MOVE:,}")
    for index, appointment in enumerate(plan.appointments):
        for name in ("end", "preferred"):
            yield from time_faults(appointment, name, f"{path}.appointments[{index}]", required=True)
    for index, entry in enumerate(plan.slot_history):
        for name in ("time", "first_time", "old_start", "new_start"):
            yield from time_faults(entry, name, f"{path}.slot_history[{index}]", required=False)
    for index, change in enumerate(plan.changes):
        for name in ("old_start", "new_start"):
            yield from time_faults(change, name, f"{path}.changes[{index}]", required=False)
        yield from time_faults(change.move, "start", f"{path}.changes[{index}].move", required=False)


def _describe(violation: whatif_pb2.Violation) -> str:
    return ": ".join(filter(None, (violation.container_id, violation.detail)))


def _carry_out(bay: yard_pb2.Bay, moves: Iterable[plan_pb2.Move]) -> None:
    for move in moves:
        for stack in bay.stacks:
            if stack.containers and stack.containers[-1].id == move.container_id:
                lifted = stack.containers.pop()
                if 0 < move.destination.stack <= len(bay.stacks):
                    bay.stacks[move.destination.stack - 1].containers.append(lifted)
                break
