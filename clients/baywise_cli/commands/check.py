"""`baywise check`."""

import json as json_text
from pathlib import Path
from typing import Annotated

import typer
from rich.text import Text

from baywise.files.messages import parse_message
from baywise.files.text import read_text, refusal
from baywise.studies.evaluate import evaluate_plan
from baywise.v1 import whatif_pb2 as pb
from baywise.v1.plan_pb2 import BatchResult, BayPlan
from baywise.wire.labels import Labels
from baywise_cli.connection import Connection
from baywise_cli.options import Json
from baywise_cli.output import LONG, out, plain, print_json, table, warn
from baywise_cli.source import BatchSource
from baywise_client.words import count, duration


def check(
    source: BatchSource,
    plan: Annotated[
        Path,
        typer.Option(metavar="FILE", help='As `solve --json` prints it, or one bay\'s plan; "-" is standard input.'),
    ],
    connection: Connection,
    json: Json = False,
) -> None:
    """Replay a plan, and list its figures and every rule it breaks.

    The exit code is 1 if it breaks any. The work is done here, or with --target by a gateway.
    """
    if str(plan) == str(source.file) == "-":
        raise refusal("--plan", "standard input can hold the batch or the plan, not both")
    loaded = source.read()
    request = pb.EvaluatePlanRequest(batch=loaded.batch, plans=_read_plans(plan))
    response = connection.call(request) if connection.given else evaluate_plan(request)
    if json:
        print_json(loaded.with_warnings(response))
    else:
        _show(loaded.unsaid(response), Labels(loaded.batch.labels))
    if not response.valid:
        raise typer.Exit(1)


def _read_plans(path: Path) -> list[BayPlan]:
    text = read_text(path)
    if _is_one_plan(text):
        return [parse_message(text, path, BayPlan)]
    return list(parse_message(text, path, BatchResult).plans)


def _is_one_plan(text: str) -> bool:
    try:
        data = json_text.loads(text)
    except (ValueError, RecursionError):
        return False  # parsing it as a message says what is wrong
    return isinstance(data, dict) and bool(data.keys() & {"bay_id", "bayId", "moves"})


def _show(response: pb.EvaluatePlanResponse, labels: Labels) -> None:
    warn(*response.warnings)
    rows = table("Bay", "Served>", "Unserved>", "Relocations>", "Total shift>", "Mean shift>", "Crane time>", "Broken>")
    broken = len(response.violations) + sum(len(bay.violations) for bay in response.bays)
    lines = [
        (plain(labels.bay(bay.bay_id)), bay.served, bay.unserved, bay.metrics, len(bay.violations))
        for bay in response.bays
    ]
    if len(lines) != 1:
        lines.append(("All", sum(line[1] for line in lines), sum(line[2] for line in lines), response.metrics, broken))
    for name, served, unserved, metrics, faults in lines:
        numbers = (served, unserved, metrics.relocations, metrics.total_shift_windows)
        mean, crane = f"{metrics.mean_shift_windows:.2f}", duration(metrics.crane_seconds)
        rows.add_row(name, *(f"{number:,}" for number in numbers), mean, crane, f"{faults:,}")
    verdict = Text("The plan keeps every rule.", "green")
    if not response.valid:
        verdict = Text(f"The plan breaks a rule in {count(broken, 'place')}.", "red")
    if len(lines) + broken > LONG:
        out.print(verdict, end="\n\n")
    out.print(rows)
    groups = [(f"Bay {plain(labels.bay(bay.bay_id))}", bay.bay_id, bay.violations) for bay in response.bays]
    for title, bay_id, violations in [*groups, ("Shared limits", "", response.violations)]:
        if violations:
            out.print(Text(f"\n{title}", "bold"))
        for violation in violations:
            move = f"move {violation.move}" if violation.move else ""
            place = ", ".join(filter(None, (move, violation.container_id)))
            detail = labels.reword(violation.detail, bay_id)
            out.print(plain(f"  {place}: {detail}" if place else f"  {detail}"))
    out.print()
    out.print(verdict)
