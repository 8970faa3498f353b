"""`baywise history` and `baywise undo`: the events so far, and taking one back."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Annotated

import typer
from rich.text import Text

from baywise.files.text import refusal
from baywise.v1.live_pb2 import Event
from baywise.v1.service_pb2 import EventStatus, ListEventsRequest, ListEventsResponse
from baywise_cli.commands._reporting import AllowPartial, EventReporter, ReportOptions
from baywise_cli.connection import Connection
from baywise_cli.options import BatchId, Json
from baywise_cli.output import note, out, plain, print_json, table, warn
from baywise_client import Client, NotFoundError, events
from baywise_client.history import container_of, describe_event, fate_of, visit_of
from baywise_client.words import count

_STYLES = {"retracted": "dim strike", "ignored": "dim", "assumed": "dim", "parked": "yellow"}


def history(
    batch: BatchId,
    connection: Connection,
    bay: Annotated[str | None, typer.Option(metavar="ID", help="Only this bay's, with its assumed moves.")] = None,
    container: Annotated[
        str | None, typer.Option(metavar="ID", help="Only those that name this container or visit.")
    ] = None,
    last: Annotated[int, typer.Option(min=1, max=1_000_000, metavar="N", help="List no more than the last N.")] = 40,
    json: Json = False,
) -> None:
    """List the events so far, with their ids and what became of each."""
    with connection.client() as client:
        reader = EventReporter(client, ReportOptions(batch, connection))
        name = container and reader.container_or_visit(container)
        bay_id = reader.bay(bay) if bay else ""
        warnings: list[str] = []
        entries = _newest_first(client, reader.batch_id, bay_id, warnings)
        found = list(islice((entry for entry in entries if not name or name in _named(entry[0])), last + 1))
        shown = found[:last][::-1]
        if json:
            listed, statuses = [event for event, _ in shown], [status for _, status in shown]
            print_json(ListEventsResponse(events=listed, statuses=statuses, warnings=warnings))
            return
        lifted = {bay_id for e, status in shown if any(_named(e)) for bay_id in status.bay_ids}
        plans = client.plans(reader.batch_id, bay_ids=sorted(lifted)) if lifted else ()
        parked = [waiting for plan in plans for waiting in plan.parked]
        parked += client.result(reader.batch_id, omit_plans=True).parked
    warn(*warnings)
    if not shown:
        verb = "can be listed" if warnings else "has been reported"
        out.print(f"No such event {verb}." if bay or container else f"No event {verb}.")
        return
    rows, labels = table("Time", "Event", "Bay", "What happened", "Result"), reader.labels
    rows.columns[1].no_wrap = True  # an id is for copying
    for event, status in shown:
        fate, bay_ids = fate_of(event, status, parked), status.bay_ids or [bay_id]
        home = bay_ids[0] if bay_ids else ""
        where = ", ".join(map(labels.bay, bay_ids)) if len(bay_ids) <= 2 else count(len(bay_ids), "bay")
        rows.add_row(
            reader.clock(event.time),
            plain(event.event_id),
            plain(where),
            Text(labels.reword(describe_event(event, reader.clock), home), _STYLES.get(fate.word, "")),
            plain(labels.reword(": ".join(filter(None, fate)), home)),
        )
    out.print(rows)
    if len(found) > last:
        note("There are earlier events: raise --last.")


def undo(
    options: ReportOptions,
    event: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[EVENT]...",
            help="The ids that `baywise history` lists.",
            show_default="the last one reported, by anyone",
        ),
    ] = None,
    allow_partial: AllowPartial = False,
) -> None:
    """Take back an event, as if it had never been reported.

    Without an id, each run takes back the last event that still stands. The batch that this one continues counts too.
    """
    with options.connect() as reporter:
        wanted, told = set(event or ()), []
        for wrong, status in _with_earlier_batches(reporter.client, reporter.batch_id):
            stands = not status.retracted and not wrong.HasField("retracted")
            if not event and stands:
                event, wanted = [wrong.event_id], {wrong.event_id}
            if wrong.event_id in wanted:
                wanted.remove(wrong.event_id)
                told += [_taken_back(wrong, status, reporter)] if stands else []
                if not wanted:
                    break
        if not event:
            raise refusal("", "This batch has no event to take back.")
        retractions = [events.retracted(name, time=reporter.time) for name in dict.fromkeys(event)]
        reporter.send(*retractions, summary="\n".join(told), allow_partial=allow_partial)


def _named(event: Event) -> tuple[str, str]:
    return container_of(event), visit_of(event)


def _with_earlier_batches(client: Client, batch_id: str) -> Iterator[tuple[Event, EventStatus]]:
    """Newest first. An earlier batch does not know which of its events a later one has taken back."""
    retracted = set()
    with suppress(NotFoundError):
        while batch_id:
            for event, status in _newest_first(client, batch_id):
                status.retracted |= event.event_id in retracted
                retracted.add(event.retracted.event_id)
                yield event, status
            batch_id = client.result(batch_id, omit_plans=True).continues_batch_id


def _taken_back(event: Event, status: EventStatus, reporter: EventReporter) -> str:
    words = reporter.labels.reword(describe_event(event, reporter.clock), next(iter(status.bay_ids), ""))
    return f"Took back event {plain(event.event_id)} of {reporter.clock(event.time)}: {words}."


def _newest_first(
    client: Client, batch_id: str, bay_id: str = "", warnings: list[str] | None = None
) -> Iterator[tuple[Event, EventStatus]]:
    """Once the first event has been asked for, `warnings` holds what the list lacks."""
    request = ListEventsRequest(batch_id=batch_id, bay_id=bay_id, newest_first=True, page_size=500)
    while True:
        page: ListEventsResponse = client.call(request)
        if warnings is not None:
            warnings[:] = page.warnings
        yield from zip(page.events, page.statuses, strict=True)
        if not page.next_page_token:
            return
        request.page_token = page.next_page_token
