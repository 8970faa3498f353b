"""`baywise report`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

import baywise
from baywise.files.messages import read_message
from baywise.files.text import refusal, write_bytes
from baywise.v1.plan_pb2 import BATCH_STATE_QUEUED, BATCH_STATE_RUNNING, BatchResult
from baywise.v1.service_pb2 import ListBatchesRequest
from baywise.v1.yard_pb2 import Batch
from baywise_cli.connection import Connection
from baywise_cli.following import wait_for
from baywise_cli.model_options import ModelOptions
from baywise_cli.options import Json, Wait
from baywise_cli.output import err, print_json, warn
from baywise_cli.output import out as console
from baywise_cli.progress import BayProgress
from baywise_cli.source import BatchSource, names_file
from baywise_client.words import count, plain
from baywise_dashboard.report import render_report, render_result, replay_result
from baywise_dashboard.snapshot import log_request


@dataclass(frozen=True, kw_only=True)
class ReportSource(BatchSource):
    file: Annotated[
        Path | None,
        typer.Argument(
            metavar="[BATCH|FILE]",
            help='The id of a gateway\'s batch, or "latest"; or a file as `baywise solve` takes it.',
        ),
    ] = None

    @property
    def batch_id(self) -> str | None:
        return None if self.file is None or names_file(str(self.file)) else str(self.file)


def report(
    source: ReportSource,
    connection: Connection,
    out: Annotated[Path, typer.Option(metavar="FILE", help="Where to write it.")] = Path("baywise-report.html"),
    result: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="With files: show these plans, as --json prints them, and solve nothing."),
    ] = None,
    wait: Wait = False,
    json: Json = False,
) -> None:
    """Write the dashboard's views of a batch as one HTML file.

    Files are planned here and now, with no server.
    """
    _check_out(out, [source.file, source.yard, source.appointments, source.terminal, result])
    if source.batch_id is None:
        if source.file is None and source.yard is None:
            raise refusal("", "Give the id of a batch or \"latest\", a batch's FILE, or a terminal's files (--yard).")
        loaded = source.read()
        batch = loaded.batch
        plans = loaded.with_warnings(_solve(batch) if result is None else _read(result, batch))
        with err.status("Drawing the report", spinner="line"):
            html, bays = render_result(batch, plans), len(batch.bays)
    elif result or source.yard or source.appointments or source.model != ModelOptions():
        raise refusal("", f"There is no file {source.batch_id}, and a gateway's batch takes no options for files.")
    else:
        html, bays = _from_gateway(source.batch_id, connection, wait=wait)
    write_bytes(out, html.encode())
    if json:
        print_json({"path": str(out), "bays": bays})
    else:
        console.print(plain(f"Wrote {out}: {count(bays, 'bay')}. Open it in a browser."))


def _check_out(out: Path, inputs: list[Path | None]) -> None:
    if out.is_dir():
        raise refusal(str(out), "is a folder; --out takes the name of the file to write")
    if out.exists() and any(path and path.exists() and path.samefile(out) for path in inputs):
        raise refusal(str(out), "is one of the inputs; give --out another name")


def _solve(batch: Batch) -> BatchResult:
    with BayProgress(len(batch.bays)) as progress:
        return baywise.solve(batch, workers=None, on_plan=progress.add)


def _read(path: Path, batch: Batch) -> BatchResult:
    result = read_message(path, BatchResult)
    if batch.bays and not result.plans:
        raise refusal(str(path), "holds no plans; `baywise solve --json` and `baywise result --json` print them")
    for warning in replay_result(batch, result):
        warn(warning)
        result.warnings.append(warning)
    return result


def _from_gateway(batch_id: str, connection: Connection, *, wait: bool) -> tuple[str, int]:
    with connection.client() as client:
        result = wait_for(client, batch_id) if wait else client.result(batch_id, omit_plans=True)
        batch_id = result.batch_id
        summaries = client.call(ListBatchesRequest(batch_ids=[batch_id])).batches
        batch, bays = client.input(batch_id), list(client.bays(batch_id, page_size=1000))
        eventful = (
            [status.bay.id for status in bays]
            if any(client.events(batch_id, page_size=1)) or summaries[0].HasField("clock")
            else []
        )
        logs = {bay_id: client.call(log_request(batch_id, bay_id)) for bay_id in eventful}
    if summaries[0].state in (BATCH_STATE_QUEUED, BATCH_STATE_RUNNING):
        warn("The batch is still being planned, so the report shows drafts. --wait waits for the final plans.")
    with err.status("Drawing the report", spinner="line"):
        return render_report(batch, result, bays, summaries[0], logs), len(bays)
