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
from baywise.wire.batch import merge, split
from baywise.wire.labels import Labels
from baywise.wire.validation.whatif import validate_tradeoff
from baywise_cli.connection import Connection
from baywise_cli.options import Json
from baywise_cli.output import out, plain, print_json, table, warn
from baywise_cli.progress import BayProgress
from baywise_cli.source import BatchSource
from baywise_cli.typed_names import read_bay
from baywise_client.words import count, duration

_ROWS = 25
_BAR = 20  # characters
_FIGURES = ("Relocations>", "Total shift>", "Mean shift>", "Crane time>", "")


def tradeoff(
    source: BatchSource,
    connection: Connection,
    bay: Annotated[list[str] | None, typer.Option(metavar="ID", help="Explore only this bay. May be repeated.")] = None,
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
    if bay:
        validate_tradeoff(request)
        request.batch.CopyFrom(_only(request.batch, bay))
    response = connection.call(request) if connection.given else _explore_here(request)
    if json:
        print_json(loaded.with_warnings(response))
        return
    warn(*loaded.unsaid(response).warnings)
    labels = Labels(loaded.batch.labels)
    if declined := sum(bay.declined for bay in response.bays):
        warn(f"Declined at every point: {count(declined, 'request')}. `baywise solve` says why.")
    if len(response.bays) == 1:
        _show_bay(response.bays[0], labels)
    else:
        _show_batch(response, labels)
    if any(block.cranes for block in request.batch.blocks):
        out.print("The cranes' travel is not counted here, so `baywise solve` may choose other slots.")


def _only(batch: Batch, typed: list[str]) -> Batch:
    parts = {part.bays[0].id: part for part in split(batch)}
    chosen = {read_bay(name, parts, Labels(batch.labels)) for name in typed}
    narrowed = merge(part for name, part in parts.items() if name in chosen)
    narrowed.labels.extend(batch.labels)
    narrowed.import_warnings.extend(batch.import_warnings)
    for crane in (crane for block in narrowed.blocks for crane in block.cranes):
        crane.bay_ids[:] = [name for name in crane.bay_ids if name in chosen]
    for block in narrowed.blocks:
        if working := [crane for crane in block.cranes if crane.bay_ids]:
            del block.cranes[:]
            block.cranes.extend(working)
    return narrowed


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


def _show_bay(bay: pb.BayTradeoff, labels: Labels) -> None:
    rows = table(*_FIGURES, "")
    for point in bay.points:
        remarks = [f"needs only {point.metrics.relocations}"] * (point.metrics.relocations < point.max_relocations)
        remarks += ["not proven"] * (point.status != PLAN_STATUS_OPTIMAL)
        rows.add_row(str(point.max_relocations), *_figures(point.metrics, bay.points[0].metrics), ", ".join(remarks))
    name = plain(labels.bay(bay.bay_id))
    out.print(Text(f"Bay {name}, {count(bay.requests, 'request')}; shifts are in windows", "bold"))
    out.print(rows)
    if all(point.status == PLAN_STATUS_OPTIMAL for point in bay.points):
        fewer = "Fewer relocations would turn trucks away, and more"
        out.print(f"{fewer if bay.points[0].max_relocations else 'More relocations'} would shift no less.")


def _show_batch(response: pb.ExploreTradeoffResponse, labels: Labels) -> None:
    steps, whole = response.steps, len(response.steps) <= _ROWS
    shown = steps if whole else [steps[row * (len(steps) - 1) // (_ROWS - 1)] for row in range(_ROWS)]
    rows = table(*_FIGURES, *["Spent in"] * whole)
    for step in shown:
        spent = f"{plain(labels.bay(step.bay_id))}, now {step.bay_relocations}" if step.bay_id else ""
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
