"""`baywise tell`."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from datetime import datetime
from itertools import groupby
from typing import Annotated, Any

import typer
from rich.table import Table
from rich.text import Text

from baywise.files.exporter import check_carrier
from baywise.usecases.notices import Notice
from baywise.wire.labels import Labels
from baywise.wire.times import write_time
from baywise.yard.request import company
from baywise_cli.connection import Connection
from baywise_cli.options import Json, Wait
from baywise_cli.output import out, print_json, table, warn
from baywise_cli.telling import Plans, PlansArgument, Since
from baywise_client.words import LocalTime, count, plain


def tell(
    result: PlansArgument,
    connection: Connection,
    since: Since = None,
    carrier: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Only this company's trucks, and what it may be told. May be repeated."),
    ] = None,
    wait: Wait = False,
    json: Json = False,
) -> None:
    """List the carriers to tell of changed slots, and why.

    A truck that has moved and moved back is not listed. `baywise export` writes the same list as a file.
    """
    plans = Plans.read(result, connection, wait=wait)
    notices, start = plans.changes(since)
    for name in carrier or ():
        check_carrier(plans.result, plans.bookings, notices, name)
    notices = [notice for notice in notices if not carrier or company(notice.carrier) in map(company, carrier)]
    bays = max(plans.result.totals.bays, len(plans.result.plans))
    if unsettled := bays - sum(plan.final for plan in plans.result.plans):
        warn(f"No final plan yet for {unsettled} of {bays} bays, so the list may grow. --wait waits for the plans.")
    labels = Labels(plans.result.labels)
    if json:
        print_json({"notices": [_as_json(notice, is_for_planner=not carrier) for notice in notices]})
        return
    out.print(plain(_summary(notices, start)), style="bold")
    times = [write_time(time) for notice in notices for time in (notice.old_start, notice.new_start) if time]
    local = LocalTime.covering(plans.result.time_zone, times)
    for _, group in groupby(notices, lambda notice: company(notice.carrier)):
        own = list(group)
        out.print(Text(f"\n{plain(own[0].carrier) or 'No carrier named'}: {count(len(own), 'truck')}", "bold"))
        out.print(_table(own, local, None if carrier else labels))


def _summary(notices: Sequence[Notice], since: str) -> str:
    if not notices:
        return f"Nobody to tell: no slot has changed since {since}."
    kinds = ", ".join(f"{number:,} {kind.lower()}" for kind, number in Counter(n.kind for n in notices).most_common())
    carriers = count(len({company(notice.carrier) for notice in notices}), "carrier")
    broken = sum(notice.broken_promise for notice in notices)
    text = f"Tell {carriers} about {count(len(notices), 'truck')} since {since}: {kinds}."
    return text + f" {count(broken, 'promise is', 'promises are')} broken." * bool(broken)


def _table(notices: Sequence[Notice], local: LocalTime, labels: Labels | None) -> Table:
    """Without `labels` it is for a carrier, who does not get the causes."""
    rows = table("Reference", "Container", "Was", "Now", "Why")
    for column in rows.columns[1:-1]:
        column.no_wrap = True
    for notice in notices:
        why = Text(plain(notice.why))
        if labels is not None and notice.cause:
            cause = f"bay {labels.bay(notice.bay_id)}: {labels.reword(notice.cause, notice.bay_id)}"
            why.append(plain(f" ({cause})"), "dim")
        now = local.clock(write_time(notice.new_start)) if notice.new_start else notice.kind.lower()
        rows.add_row(
            plain(notice.reference),
            "\n".join(map(plain, notice.container_ids)),
            local.clock(write_time(notice.old_start)) if notice.old_start else "no slot",
            Text(now, "bold yellow" if notice.broken_promise else "bold"),
            why,
        )
    return rows


def _as_json(notice: Notice, *, is_for_planner: bool) -> dict[str, Any]:
    return {
        name: write_time(value).ToJsonString() if isinstance(value, datetime) else value
        for name, value in asdict(notice).items()
        if is_for_planner or name != "cause"
    }
