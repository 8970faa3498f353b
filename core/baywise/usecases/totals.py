"""The figures of a whole batch, summed from its bays' plans."""

from collections.abc import Iterable, Sequence

from baywise.usecases.crane_days import add_crane_days
from baywise.usecases.unmatched import unmatched_declines
from baywise.v1 import plan_pb2 as pb
from baywise.v1.yard_pb2 import Batch
from baywise.wire.batch import read_calendar
from baywise.wire.plan import write_decline


def write_result(batch: Batch, plans: Sequence[pb.BayPlan], warnings: Iterable[str]) -> pb.BatchResult:
    """The result of a batch that has been planned with no server."""
    unmatched = unmatched_declines(batch)
    result = pb.BatchResult(
        state=pb.BATCH_STATE_SETTLED,
        plans=plans,
        declined=map(write_decline, unmatched),
        totals=sum_totals(plans, bays=len(plans), unmatched=len(unmatched)),
        warnings=warnings,
        time_zone=read_calendar(batch.calendar).time_zone,
        labels=batch.labels,
    )
    add_crane_days(result, batch)
    return result


def unsolved_result(batch: Batch, warnings: Iterable[str]) -> pb.BatchResult:
    """What is known of a valid batch without solving."""
    unmatched = unmatched_declines(batch)
    return pb.BatchResult(
        declined=map(write_decline, unmatched),
        totals=sum_totals([], bays=len(batch.bays), unmatched=len(unmatched)),
        warnings=warnings,
        time_zone=read_calendar(batch.calendar).time_zone,
        labels=batch.labels,
    )


def sum_totals(plans: Sequence[pb.BayPlan], *, bays: int, unmatched: int, failed_bays: int = 0) -> pb.Totals:
    """The totals of some plans. `unmatched` counts the requests that belong to no bay, which are declined too."""
    appointments, declined = sum(len(plan.appointments) for plan in plans), sum(len(plan.declined) for plan in plans)
    shift = sum(plan.metrics.total_shift_windows for plan in plans)
    return pb.Totals(
        bays=bays,
        final_bays=sum(plan.final for plan in plans),
        optimal_bays=sum(plan.status == pb.PLAN_STATUS_OPTIMAL for plan in plans),
        failed_bays=failed_bays,
        appointments=appointments,
        declined=declined + unmatched,
        relocations=sum(plan.metrics.relocations for plan in plans),
        total_shift_windows=shift,
        mean_shift_windows=shift / max(appointments + declined, 1),
        crane_seconds=round(sum(plan.metrics.crane_seconds for plan in plans), 6),
        solve_seconds=round(sum(plan.solve_seconds for plan in plans), 6),
    )


def sum_metrics(parts: Sequence[pb.Metrics], requests: int) -> pb.Metrics:
    """The metrics of several bays together. The mean shift is taken over `requests`."""
    shift = sum(part.total_shift_windows for part in parts)
    return pb.Metrics(
        relocations=sum(part.relocations for part in parts),
        total_shift_windows=min(shift, 2**31 - 1),
        mean_shift_windows=shift / max(requests, 1),
        crane_seconds=round(sum(part.crane_seconds for part in parts), 6),
    )
