"""`baywise compare`."""

from typing import Annotated

import typer
from rich.text import Text

import baywise
from baywise.studies.compare import compare_plans, merge_comparisons
from baywise.studies.findings import TOO_LARGE
from baywise.v1 import whatif_pb2 as pb
from baywise.v1.plan_pb2 import PLAN_STATUS_OPTIMAL
from baywise.v1.yard_pb2 import Batch
from baywise.wire.batch import unprovable_bays
from baywise.wire.labels import Labels
from baywise.wire.validation.whatif import DEFAULT_RUNS, MAX_RUNS, MAX_TIMED_RUNS, validate_comparison
from baywise_cli.connection import Connection
from baywise_cli.options import Json
from baywise_cli.output import out, plain, print_json, table, warn
from baywise_cli.progress import BayProgress
from baywise_cli.source import BatchSource
from baywise_cli.views.comparison import show_timed
from baywise_client.words import count, duration

_LISTED = 40  # the most bays in the table


def compare(
    source: BatchSource,
    connection: Connection,
    runs: Annotated[
        int, typer.Option(min=1, max=MAX_RUNS, metavar="N", help="How often the untimed comparison plays a bay's day.")
    ] = DEFAULT_RUNS,
    timed_runs: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=MAX_TIMED_RUNS,
            metavar="N",
            help="How often the timed comparison plays the day; 0 leaves it out.",
            show_default="10, or fewer for a large batch",
        ),
    ] = None,
    seed: Annotated[
        int, typer.Option(min=-(2**63), max=2**63 - 1, metavar="N", help="The same seed plays the same days.")
    ] = 0,
    json: Json = False,
) -> None:
    """Show what Baywise would save over today's practice and good rules of thumb.

    All three are played with travelling cranes and the same unpunctual trucks. The thesis's untimed comparison follows.
    The work is done here, or with --target by a gateway's workers.
    """
    loaded = source.read()
    request = pb.CompareBatchRequest(batch=loaded.batch, runs=runs, timed_runs=timed_runs, seed=seed)
    if connection.given:
        response = connection.call(request)
    else:
        warnings = validate_comparison(request)
        with BayProgress(len(request.batch.bays)) as progress:
            plans = baywise.solve(request.batch, workers=None, on_plan=progress.add).plans
            response = merge_comparisons(request, [compare_plans(request, plans)], warnings)
    if json:
        print_json(loaded.with_warnings(response))
    else:
        _show(loaded.unsaid(response), request.batch)


def _show(response: pb.CompareBatchResponse, batch: Batch) -> None:
    warn(*response.warnings)
    timed = response.timed
    if not (timed.baywise.served or response.total.trucks):
        out.print("There is nothing to compare: no truck is served in both ways.")
        return
    if timed.baywise.served:
        show_timed(timed, len(batch.bays), f"the day played {count(timed.days, 'time')}")
        if timed.assumed_cranes:
            out.print("Name the cranes under the batch's blocks, and slots are chosen for their travel too.")
        out.print()
    elif response.HasField("timed"):
        out.print("No truck came in the timed comparison." if timed.bays else TOO_LARGE, end="\n\n")
    if response.total.trucks:
        _show_untimed(response, Labels(batch.labels))
    open_bays = {bay.bay_id for bay in response.bays if bay.status != PLAN_STATUS_OPTIMAL}
    if unproven := len(open_bays - unprovable_bays(batch)):
        out.print(f"Not proven best: the plan of {count(unproven, 'bay')}. A longer --time-limit may save more.")


def _show_untimed(response: pb.CompareBatchResponse, labels: Labels) -> None:
    compared, total = [bay for bay in response.bays if bay.HasField("comparison")], response.total
    size = f"{count(total.trucks, 'truck')} in {count(len(compared), 'bay')}"
    out.print(Text(f"The thesis's untimed comparison: {size}", "bold"))
    if len(compared) > 1:
        _show_bays(compared, labels)
    summary = table("", "Today>", "Best run>", "Worst run>", "Baywise>", "Saved>")
    lifts, seconds = total.practice_relocations, total.practice_crane_seconds
    summary.add_row(
        "Relocations",
        f"{lifts.mean:,.1f}",
        *(f"{number:,.0f}" for number in (lifts.least, lifts.most, total.planned.relocations)),
        f"{total.saved_relocations:,.1f}{_share(total.saved_relocations, lifts.mean)}",
    )
    summary.add_row(
        "Crane time",
        *map(duration, (seconds.mean, seconds.least, seconds.most, total.planned.crane_seconds)),
        _signed_duration(total.saved_crane_seconds) + _share(total.saved_crane_seconds, seconds.mean),
    )
    shifts = f"{total.practice_mean_shift_windows:.2f}", f"{total.planned.mean_shift_windows:.2f}"
    summary.add_row("Mean shift, windows", shifts[0], "", "", shifts[1], "")
    out.print(summary)
    out.print(
        f"Here every truck is punctual, and the crane never travels. Today's figures are the mean of "
        f"{count(response.runs, 'run')}."
    )


def _show_bays(bays: list[pb.BayComparison], labels: Labels) -> None:
    rows = table("Bay", "Trucks>", "Relocations today>", "Range>", "Baywise>", "Crane time saved>", "Mean shift>")
    shown = bays if len(bays) <= _LISTED else sorted(bays, key=lambda bay: -bay.comparison.saved_relocations)[:_LISTED]
    for bay in shown:
        both, today = bay.comparison, bay.comparison.practice_relocations
        rows.add_row(
            plain(labels.bay(bay.bay_id)),
            str(both.trucks),
            f"{today.mean:.1f}",
            f"{today.least:.0f}–{today.most:.0f}",
            str(both.planned.relocations),
            _signed_duration(both.saved_crane_seconds),
            f"{both.planned.mean_shift_windows:.2f}",
        )
    out.print(rows)
    if len(shown) < len(bays):
        out.print(f"These {len(shown)} of {len(bays):,} bays save most; --json lists all.")
    out.print()


def _share(part: float, whole: float) -> str:
    return f" ({part / whole:.0%})" if whole else ""


def _signed_duration(seconds: float) -> str:
    return ("-" if seconds < 0 else "") + duration(abs(seconds))
