"""`baywise export`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from baywise.files.exporter import FORMATS, export_result, export_warnings, stale_warnings
from baywise.files.importer import import_batch, read_labels
from baywise.files.text import refusal
from baywise.wire.labels import Labels
from baywise.yard.request import company
from baywise_cli.connection import Connection
from baywise_cli.options import Json, Wait
from baywise_cli.output import note, print_json, warn
from baywise_cli.output import out as console
from baywise_cli.source import names_file
from baywise_cli.telling import Plans, PlansArgument, Since
from baywise_client.words import count, plain


class Format(StrEnum):
    CSV = "csv"
    XLSX = "xlsx"


def export(
    result: PlansArgument,
    connection: Connection,
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="Where to write the lists.")] = Path(),
    format: Annotated[list[Format] | None, typer.Option(help="Write only this format.", show_default="both")] = None,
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
        list[str] | None,
        typer.Option(metavar="NAME", help="Write only what this trucking company may see. May be repeated."),
    ] = None,
    since: Since = None,
    wait: Wait = False,
    json: Json = False,
) -> None:
    """Write the trucks' appointments, whom to tell, and the crane's work."""
    if yard and not terminal:
        raise refusal("", "--yard needs the terminal's settings: give --terminal.")
    if appointments and not yard:
        raise refusal("", "--appointments needs --yard and --terminal, as for `baywise solve`.")
    has_files = names_file(result) and yard and appointments
    batch = import_batch(yard, appointments, terminal).batch if has_files and yard and terminal else None
    read = Plans.read(result, connection, wait=wait, batch=batch)
    plans = read.result
    # The settings alone do not tell how wide the export writes a field, so the result's labels go before them.
    labels = read_labels(terminal, yard) if terminal and (yard or not plans.labels) else Labels(plans.labels)
    if read.bookings.declines.keys() - read.bookings.history.keys() and not read.batch.HasField("calendar"):
        warn("A result file does not say whose the declined requests are: give --yard, --appointments and --terminal.")
    notices, formats = read.changes(since).notices, [*dict.fromkeys(map(str, format or FORMATS))]
    exported = []
    for name in {company(each): each for each in carrier}.values() if carrier else [None]:
        exported += export_result(plans, read.bookings, notices, out, formats, labels, name, always_tell=bool(since))
    warn(*export_warnings(plans), *stale_warnings(exported))
    if json:
        print_json({"files": [{"path": str(path), "rows": rows} for path, rows in exported]})
        return
    for path, rows in exported:
        console.print(plain(f"Wrote {path}: {count(rows, 'row')}"))
    if not labels and not carrier:
        note("Positions are written as bay-stack-tier. Give --terminal for the terminal's own labels.")
