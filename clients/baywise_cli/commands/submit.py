"""`baywise submit`."""

from typing import Annotated

import typer

from baywise.files.text import refusal
from baywise_cli.connection import Connection
from baywise_cli.following import print_take_over, show_stored, wait_for
from baywise_cli.options import Json, Wait
from baywise_cli.output import note, out, print_json, warn
from baywise_cli.results import Detail
from baywise_cli.source import BatchSource
from baywise_client.words import count


def submit(
    source: BatchSource,
    connection: Connection,
    wait: Wait = False,
    continues: Annotated[
        str | None,
        typer.Option(
            metavar="BATCH", help='Take over from this batch, or "latest", keep its promises and say what changed.'
        ),
    ] = None,
    request_id: Annotated[
        str | None, typer.Option(metavar="ID", help="Makes a repeat safe: it returns the same batch.")
    ] = None,
    validate_only: Annotated[bool, typer.Option("--validate-only", help="Check the batch; queue nothing.")] = False,
    json: Json = False,
    force: Annotated[
        bool, typer.Option("--force", help="Take over even if the export lacks most of the bays.")
    ] = False,
) -> None:
    """Send a batch to the gateway."""
    if continues == "":  # as from an unset shell variable; a batch of its own would forget every promise
        raise refusal("--continues", 'is empty: give the id of a batch, or "latest"')
    loaded = source.read()
    batch = loaded.batch
    with connection.client() as client:
        result = client.submit(
            batch, request_id=request_id, validate_only=validate_only, continues=continues or "", force=force
        )
        if validate_only and json:
            print_json(loaded.with_warnings(result))
        elif validate_only:
            warn(*loaded.unsaid(result).warnings)
            bays, requests = count(result.totals.bays, "bay"), count(len(batch.appointments), "request")
            out.print(f"The batch is valid: {bays}, {requests}.")
        elif continues and not json:
            warn(*loaded.unsaid(result).warnings)
            out.print(f"Batch {result.batch_id} has taken over from batch {result.continues_batch_id}.")
            print_take_over(client, result.batch_id)
        else:
            if wait:
                note(f"Batch {result.batch_id} is submitted. It goes on if you stop waiting.")
                result = wait_for(client, result.batch_id)
            result = loaded.with_warnings(result) if json else loaded.unsaid(result)
            show_stored(client, result, json=json, detail=Detail())
            if out.is_terminal and not (json or wait):
                note(f"Follow it with `baywise watch {result.batch_id}`.")
