"""`baywise crane`."""

from typing import Annotated

import typer

from baywise.files.text import refusal
from baywise.wire.limits import MAX_ANSWERS
from baywise_cli.commands._reporting import EventReporter, ReportOptions, faults_by_option
from baywise_cli.connection import Connection
from baywise_cli.options import BatchId, Json
from baywise_cli.output import out, print_json
from baywise_cli.views.cranes import next_steps


def crane(
    batch: BatchId,
    connection: Connection,
    crane_id: Annotated[
        str | None, typer.Argument(metavar="[CRANE]", help="The crane's id.", show_default="every crane")
    ] = None,
    at: Annotated[
        str | None,
        typer.Option(
            metavar="TIME",
            help="When the crane is free: 11:40, 2027-01-11T11:40, or +20m.",
            show_default="now; on another day, the batch's clock",
        ),
    ] = None,
    bay: Annotated[
        str | None, typer.Option(metavar="ID", help="Where it stands.", show_default="the bay of its last move")
    ] = None,
    max_steps: Annotated[int, typer.Option(min=1, max=MAX_ANSWERS, metavar="N", help="List no more.")] = 5,
    json: Json = False,
) -> None:
    """Show a crane's next steps, and the trucks that wait for it.

    It changes nothing: `baywise moved` reports a move that is made.
    """
    with connection.client() as client:
        reporter = EventReporter(client, ReportOptions(batch, connection, at))
        if not reporter.crane_ids:
            raise refusal("BATCH", "has no crane. Give its block `cranes`, or set yard.cranes = 1 in the settings")
        # The gateway asks for the id if there are several.
        names = [crane_id or ""] if crane_id or bay or json else reporter.crane_ids
        with faults_by_option():
            answers = [
                client.dispatch(batch, name, time=reporter.time, at_bay_id=bay or "", max_steps=max_steps)
                for name in names
            ]
    if json:
        print_json(answers[0])
        return
    for number, answer in enumerate(answers):
        if number:
            out.print()
        for part in next_steps(answer):
            out.print(part)
    if any(answer.steps for answer in answers):
        out.print("Places are stack/tier. The steps hold until another truck comes.", style="dim")
