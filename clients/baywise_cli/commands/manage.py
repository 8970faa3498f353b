"""`baywise cancel`, `baywise retry` and `baywise delete`."""

import sys
from typing import Annotated

import typer

from baywise.v1.plan_pb2 import BATCH_STATE_SETTLED
from baywise.wire.labels import Labels
from baywise_cli.connection import Connection
from baywise_cli.following import show_stored, wait_for
from baywise_cli.options import BatchId, Json, Wait
from baywise_cli.output import note, out, print_json
from baywise_cli.results import Detail
from baywise_cli.typed_names import read_bay
from baywise_cli.views.plans import headline
from baywise_client.words import count


def cancel(batch: BatchId, connection: Connection, json: Json = False) -> None:
    """Stop the solves of a batch and keep its plans so far."""
    with connection.client() as client:
        result = client.cancel(batch)
    if json:
        print_json(result)
    else:
        out.print(headline(result.batch_id, result.state, result.totals))
        if result.state == BATCH_STATE_SETTLED:
            note("Nothing was being solved, so nothing has changed.")


def retry(
    batch: BatchId,
    connection: Connection,
    bay: Annotated[list[str] | None, typer.Option(metavar="ID", help="Only this bay. May be repeated.")] = None,
    wait: Wait = False,
    json: Json = False,
) -> None:
    """Queue the failed bays of a batch again."""
    with connection.client() as client:
        if bay and (labels := Labels(client.result(batch, omit_plans=True).labels)):
            known = [job.bay_id for job in client.jobs(batch)]
            bay = [read_bay(name, known, labels) for name in bay]
        retried = client.retry(batch, bay_ids=bay or ())
        if not json:
            none_failed = "No such bay has failed." if bay else "No bay has failed."
            out.print(f"{count(len(retried.jobs), 'bay')} queued again." if retried.jobs else none_failed)
        if wait:
            show_stored(client, wait_for(client, batch, retried.resume_token), json=json, detail=Detail())
        elif json:
            print_json(retried)


def delete(
    batch: BatchId,
    connection: Connection,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask, even on a terminal.")] = False,
    json: Json = False,
) -> None:
    """Stop a batch and remove all that is stored of it."""
    with connection.client() as client:
        found = client.result(batch, omit_plans=True)
        if not yes and sys.stdin.isatty():
            question = f"Delete batch {found.batch_id} with its {count(found.totals.bays, 'bay')} for good?"
            typer.confirm(question, abort=True, err=True)
        answer = client.delete(found.batch_id)
    if json:
        print_json(answer)
    else:
        out.print(f"Batch {found.batch_id} is deleted.")
