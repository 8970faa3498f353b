"""`baywise result` and `baywise watch`."""

import math
from typing import Annotated

import typer

from baywise_cli.connection import Connection
from baywise_cli.following import print_updates, show_stored, wait_for, warn_lost
from baywise_cli.options import BatchId, Json, Wait
from baywise_cli.output import print_json
from baywise_cli.results import Detail
from baywise_client.channel import DEFAULT_RECONNECT_TIMEOUT


def watch(
    batch: BatchId,
    connection: Connection,
    follow: Annotated[
        bool, typer.Option("--follow", "-f", help="Stay for re-plans, also in a batch that takes over.")
    ] = False,
    drafts: Annotated[bool, typer.Option("--drafts", help="Also show plans that are not final.")] = False,
    resume_token: Annotated[str, typer.Option(metavar="TOKEN", help="Go on after this update.")] = "",
    json: Annotated[bool, typer.Option("--json", help="Print every update as a line of JSON.")] = False,
) -> None:
    """Show plans as they come, and what changed and why."""
    with connection.client(reconnect_timeout=math.inf if follow else DEFAULT_RECONNECT_TIMEOUT) as client:
        if json:
            while batch:
                updates = client.watch(batch, follow=follow, resume_token=resume_token, on_lost=warn_lost)
                batch = resume_token = ""
                for update in updates:
                    print_json(update, one_line=True)
                    batch = update.settled.continued_by_batch_id if follow else ""
        else:
            print_updates(client, batch, resume_token, follow=follow, drafts=drafts)


def result(batch: BatchId, detail: Detail, connection: Connection, wait: Wait = False, json: Json = False) -> None:
    """Show the plans of a batch, or draw one of its bays."""
    with connection.client() as client:
        show_stored(client, wait_for(client, batch) if wait else client.result(batch), json=json, detail=detail)
