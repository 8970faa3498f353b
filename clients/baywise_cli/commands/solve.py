"""`baywise solve`."""

import shlex
from typing import Annotated

import typer

import baywise
from baywise.formulations import Formulation
from baywise.wire.labels import Labels
from baywise_cli.options import Json
from baywise_cli.output import note, out
from baywise_cli.progress import BayProgress
from baywise_cli.results import Detail, show_result
from baywise_cli.source import BatchSource


def solve(
    source: BatchSource,
    detail: Detail,
    workers: Annotated[int | None, typer.Option(min=1, metavar="N", help="Cores to use.", show_default="all")] = None,
    formulation: Annotated[
        Formulation | None, typer.Option(help="Solve a model as the thesis prints it: slow, for checking.")
    ] = None,
    json: Json = False,
) -> None:
    """Plan a batch here and now, with no server."""
    loaded = source.read(formulation)
    batch = loaded.batch
    bays = {bay.id: bay for bay in batch.bays}
    detail = detail.among(list(bays), Labels(batch.labels))
    with BayProgress(len(batch.bays)) as progress:
        if formulation is None:
            result = baywise.solve(batch, workers=workers, on_plan=progress.add)
        else:
            from baywise.studies.printed import solve_printed

            result = solve_printed(batch, formulation, on_plan=progress.add)
    result = loaded.with_warnings(result) if json else loaded.unsaid(result)
    show_result(result, json=json, detail=detail, layout=bays.get, calendar=lambda: batch.calendar)
    if len(bays) > 1 and out.is_terminal and not (json or detail.bay):
        note(f"Add --bay {shlex.quote(Labels(batch.labels).bay(batch.bays[0].id))} to see a bay and its moves.")
