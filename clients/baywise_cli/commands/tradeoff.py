"""`baywise tradeoff`."""

from typing import Annotated

import typer
from rich.text import Text

from baywise.files.text import refusal
from baywise.pool import spread
from baywise.studies.tradeoff import merge_tradeoffs, split_tradeoff
from baywise.v1 import whatif_pb2 as pb
from baywise.v1.plan_pb2 import PLAN_STATUS_OPTIMAL, BayPlan, Metrics
from baywise.v1.yard_pb2 import Batch
from baywise.wire.batch import split
from baywise.wire.spelling import suggestion
from baywise.wire.validation.fields import quote
from baywise.wire.validation.whatif import validate_tradeoff
from baywise_cli.connection import Connection
from baywise_cli.options import Json
from baywise_cli.output import out, plain, print_json, table, warn
from baywise_cli.progress import BayProgress
from baywise_cli.source import BatchSource
from baywise_client.words import count, duration

_ROWS = 25
_BAR = 20  # characters
_FIGURES = ("Relocations>", "Total shift>", "Mean shift>", "Crane time>", "")


def tradeoff(
    source: BatchSource,
    connection: Connection,
    bay: Annotated[str | None, typer.Option(metavar="ID", help="Explore this bay alone.")] = None,
    plans: Annotated[bool, typer.Option("--plans", help="With --json: give each point's plan.")] = False,
    json: Json = False,
) -> None:
    """Show the least shift for each number of relocations.

    The work is done here, or with --target by a gateway's workers.
    """
    if plans and not json:
        raise refusal("--plans", "needs --json")
    loaded = source.read()
    request = pb.ExploreTradeoffRequest(batch=loaded.batch, include_plans=plans)
    if bay is not None:
        validate_tradeoff(request)
        request.batch.CopyFrom(_only(request.batch, bay))
    response = connection.call(request) if connection.given else _explore_here(request)
    if json:
        print_json(loaded.with_warnings(response))
        return
    warn(*response.warnings)
    if declined := sum(bay.declined for bay in response.bays):
        warn(f"Declined at every point: {count(declined, 'request')}. `baywise solve` says why.")
    if len(response.bays) == 1:
        _show_bay(response.bays[0])
    else:
        _show_batch(response)


def _only(batch: Batch, bay_id: str) -> Batch:
    parts = {part.bays[0].id: part for part in split(batch)}
    if bay_id not in parts:
        raise refusal("--bay", f"the batch has no bay {quote(bay_id)}{suggestion(bay_id, list(parts))}")
    return parts[bay_id]


def _explore_here(request: pb.ExploreTradeoffRequest) -> pb.ExploreTradeoffResponse:
    from baywise.studies.frontier import explore_part  # loads the solver

    parts, warnings = split_tradeoff(request)
    responses = []
    with BayProgress(len(parts)) as progress:
        for _, response in spread(explore_part, parts, pb.ExploreTradeoffResponse, workers=None):
            responses.append(response)
            (bay,) = response.bays
            progress.add(BayPlan(bay_id=bay.bay_id, metrics=bay.points[0].metrics, final=True))
    return merge_tradeoffs(request, responses, warnings)


def _show_bay(bay: pb.BayTradeoff) -> None:
    rows = table(*_FIGURES, "")
    for point in bay.points:
        remarks = [f"needs only {point.metrics.relocations}"] * (point.metrics.relocations < point.max_relocations)
        remarks += ["not proven"] * (point.status != PLAN_STATUS_OPTIMAL)
        rows.add_row(str(point.max_relocations), *_figures(point.metrics, bay.points[0].metrics), ", ".join(remarks))
    out.print(Text(f"Bay {plain(bay.bay_id)}, {count(bay.requests, 'request')}; shifts are in windows", "bold"))
    out.print(rows)
    if all(point.status == PLAN_STATUS_OPTIMAL for point in bay.points):
        fewer = "Fewer relocations would turn trucks away, and more"
        out.print(f"{fewer if bay.points[0].max_relocations else 'More relocations'} would shift no less.")


def _show_batch(response: pb.ExploreTradeoffResponse) -> None:
    steps, whole = response.steps, len(response.steps) <= _ROWS
    shown = steps if whole else [steps[row * (len(steps) - 1) // (_ROWS - 1)] for row in range(_ROWS)]
    rows = table(*_FIGURES, *["Spent in"] * whole)
    for step in shown:
        spent = f"{plain(step.bay_id)}, now {step.bay_relocations}" if step.bay_id else ""
        rows.add_row(f"{step.metrics.relocations:,}", *_figures(step.metrics, steps[0].metrics), *[spent] * whole)
    requests = sum(bay.requests for bay in response.bays)
    out.print(Text(f"{count(len(response.bays), 'bay')}, {count(requests, 'request')}; shifts are in windows", "bold"))
    out.print(rows)
    if not whole:
        out.print(f"These are {_ROWS} of {len(steps):,} steps; --json lists all.")
    if unproven := sum(any(point.status != PLAN_STATUS_OPTIMAL for point in bay.points) for bay in response.bays):
        out.print(f"Not proven: some points of {count(unproven, 'bay')}. A longer --time-limit may shift less.")
    out.print("Each relocation goes where it saves most shift. --bay shows one bay.")


def _figures(metrics: Metrics, first: Metrics) -> tuple[str, ...]:
    bar = "#" * round(_BAR * metrics.total_shift_windows / max(first.total_shift_windows, 1))
    return f"{metrics.total_shift_windows:,}", f"{metrics.mean_shift_windows:.2f}", duration(metrics.crane_seconds), bar
