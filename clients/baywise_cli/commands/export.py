"""`baywise export`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from baywise.files.exporter import FORMATS, export_result, export_warnings, stale_warnings
from baywise.files.importer import import_batch, read_labels
from baywise.files.messages import read_message
from baywise.files.text import refusal
from baywise.v1.plan_pb2 import BatchResult
from baywise.v1.yard_pb2 import Batch
from baywise.wire.labels import Labels
from baywise.wire.validation.fields import refuse
from baywise.wire.validation.labels import label_faults
from baywise_cli.connection import Connection
from baywise_cli.following import wait_for
from baywise_cli.options import Json, Wait
from baywise_cli.output import note, print_json, warn
from baywise_cli.output import out as console
from baywise_cli.source import names_file
from baywise_client.words import count, plain


class Format(StrEnum):
    CSV = "csv"
    XLSX = "xlsx"


def export(
    result: Annotated[
        str,
        typer.Argument(
            metavar="BATCH|FILE",
            help='The id of a batch or "latest"; or a result as --json prints it ("-" is standard input).',
        ),
    ],
    connection: Connection,
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="Where to write the lists.")] = Path(),
    format: Annotated[Format | None, typer.Option(help="Write only this format.", show_default="both")] = None,
    terminal: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The terminal's settings, for a batch that has no labels.")
    ] = None,
    yard: Annotated[
        Path | None, typer.Option(metavar="FILE", help="With --terminal: spell positions as this yard export does.")
    ] = None,
    appointments: Annotated[
        Path | None, typer.Option(metavar="FILE", help="With --yard: name the carriers of a file's declined requests.")
    ] = None,
    carrier: Annotated[
        str | None, typer.Option(metavar="NAME", help="Write only this trucking company's appointments.")
    ] = None,
    wait: Wait = False,
    json: Json = False,
) -> None:
    """Write the trucks' appointment list and the crane's work list."""
    if yard and not terminal:
        raise refusal("", "--yard needs the terminal's settings: give --terminal.")
    if appointments and not yard:
        raise refusal("", "--appointments needs --yard and --terminal, as for `baywise solve`.")
    if names_file(result):
        plans = read_message(result, BatchResult)
        batch = import_batch(yard, appointments, terminal).batch if yard and appointments and terminal else Batch()
    else:
        plans, batch = _fetch(result, connection, wait=wait)
    refuse(label_faults(plans.labels))
    # The settings alone do not tell how wide the export writes a field, so the result's labels go before them.
    labels = read_labels(terminal, yard) if terminal and (yard or not plans.labels) else Labels(plans.labels)
    if plans.totals.declined and not batch.appointments:
        warn("A result file does not say whose the declined requests are: give --yard, --appointments and --terminal.")
    exported = export_result(plans, batch, out, [format.value] if format else list(FORMATS), labels, carrier)
    warn(*export_warnings(plans), *stale_warnings(exported))
    if json:
        print_json({"files": [{"path": str(path), "rows": rows} for path, rows in exported]})
        return
    for path, rows in exported:
        console.print(plain(f"Wrote {path}: {count(rows, 'row')}"))
    if not labels and carrier is None:
        note("Positions are written as bay-stack-tier. Give --terminal for the terminal's own labels.")


def _fetch(batch_id: str, connection: Connection, *, wait: bool) -> tuple[BatchResult, Batch]:
    """The batch itself is needed only for the carriers and times of declined requests."""
    with connection.client() as client:
        plans = wait_for(client, batch_id) if wait else client.result(batch_id)
        return plans, client.input(plans.batch_id) if plans.totals.declined else Batch()
