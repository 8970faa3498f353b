"""`baywise crane`."""

from typing import Annotated

import typer

from baywise.files.text import refusal
from baywise.wire.jsonio import to_dict
from baywise.wire.limits import MAX_ANSWERS
from baywise_cli.commands._reporting import EventReporter, ReportOptions
from baywise_cli.connection import Connection
from baywise_cli.options import BatchId, Json
from baywise_cli.output import out, print_json
from baywise_cli.views.cranes import next_steps, trucks_waiting
from baywise_client.words import count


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

    It changes nothing: `baywise moved` reports a move that is made. For several cranes, --json gives a list
    under "cranes".
    """
    with connection.client() as client:
        reporter = EventReporter(client, ReportOptions(batch, connection, at))
        if not reporter.crane_ids:
            raise refusal("BATCH", "has no crane. Give its block `cranes`, or set yard.cranes = 1 in the settings")
        here = "" if bay is None else reporter.bay(bay)
        names = [crane_id or reporter.crane_of(here)] if crane_id or here else reporter.crane_ids
        with reporter.faults_by_option():
            answers = [
                client.dispatch(batch, name, time=reporter.time, at_bay_id=here, max_steps=max_steps, between_bays=True)
                for name in names
            ]
    if json:
        print_json(answers[0] if len(answers) == 1 else {"cranes": [to_dict(answer) for answer in answers]})
        return
    if len(answers) > 2:
        waiting = count(trucks_waiting(answers), "truck is", "trucks are")
        busy = sum(bool(answer.steps) for answer in answers)
        out.print(f"{count(len(answers), 'crane')}, {busy:,} with work to do; {waiting} waiting.", end="\n\n")
    for number, answer in enumerate(answers):
        if number:
            out.print()
        for part in next_steps(answer, reporter.labels):
            out.print(part)
    if any(answer.steps for answer in answers):
        key = "" if reporter.labels else "Places are stack/tier. "
        out.print(f"{key}The steps hold until another truck comes.", style="dim")
