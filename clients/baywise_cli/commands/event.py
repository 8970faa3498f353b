"""`baywise event`, and its short forms for people."""

from pathlib import Path
from typing import Annotated

import typer

from baywise.files.messages import read_message
from baywise.files.text import refusal
from baywise.v1 import plan_pb2
from baywise.v1.live_pb2 import EVENT_RESULT_REFUSED, EventResult, ReportEventsRequest, ReportEventsResponse
from baywise.v1.yard_pb2 import AppointmentRequest
from baywise.wire.batch import name_of
from baywise.wire.labels import Labels
from baywise_cli.commands._load import Load, MaybeContainer
from baywise_cli.commands._reporting import AllowPartial, AssumePlanFollowed, ReportOptions, show_batch
from baywise_cli.connection import Connection
from baywise_cli.errors import FAILED
from baywise_cli.following import wait_for
from baywise_cli.options import BatchId, Json, Wait
from baywise_cli.output import note, out, plain, print_json, table, warn
from baywise_client import events
from baywise_client.words import count

Container = Annotated[str, typer.Argument(metavar="CONTAINER", help="The container's id.", show_default=False)]
Truck = Annotated[
    str, typer.Argument(metavar="CONTAINER", help="One of its containers, or its visit's id.", show_default=False)
]


def event(
    batch: BatchId,
    file: Annotated[Path, typer.Option(metavar="F", help='A ReportEventsRequest as JSON; "-" is standard input.')],
    connection: Connection,
    assume_plan_followed: AssumePlanFollowed = False,
    wait: Wait = False,
    json: Json = False,
    allow_partial: Annotated[
        bool,
        typer.Option(
            "--allow-partial",
            help="Apply the events that can be, park those that are not possible yet, and print each one's outcome.",
        ),
    ] = False,
) -> None:
    """Report events from a file.

    They are stored all or none, unless --allow-partial is given or the file sets it.

    An event without an event_id gets a new one, so it counts again if the file is sent again.
    """
    request = read_message(file, ReportEventsRequest)
    if request.batch_id not in ("", batch):
        warn(f"The file names batch {request.batch_id}; its events go to {batch}.")
    with connection.client() as client:
        assume = assume_plan_followed or request.assume_plan_followed
        partial = allow_partial or request.allow_partial
        response = client.report(batch, request.events, assume_plan_followed=assume, allow_partial=partial)
        labels = Labels(client.result(batch, omit_plans=True).labels)
        if partial:
            if wait:
                wait_for(client, batch, response.resume_token)
            _show_outcomes(response, labels, json=json)
            return
        warn(*map(labels.reword, response.warnings))
        if response.repeated:
            note(f"{count(response.repeated, 'event')} had been reported before.")
        show_batch(client, batch, response, wait=wait, json=json)


def _show_outcomes(response: ReportEventsResponse, labels: Labels, *, json: bool) -> None:
    """Exits with code 1 if an event was refused."""
    if json:
        print_json(response)
    else:
        rows = table("Event", "Result", "Reason", "Detail")
        for outcome in response.outcomes:
            result = EventResult.Name(outcome.result).removeprefix("EVENT_RESULT_").lower()
            rows.add_row(plain(outcome.event_id), result, plain(outcome.reason), plain(labels.reword(outcome.detail)))
        out.print(rows)
        told = tuple(f"Event {outcome.event_id} " for outcome in response.outcomes if outcome.detail)
        warn(*(labels.reword(warning) for warning in response.warnings if not warning.startswith(told)))
    if any(outcome.result == EVENT_RESULT_REFUSED for outcome in response.outcomes):
        raise typer.Exit(FAILED)


def late(
    options: ReportOptions,
    container: Truck,
    eta: Annotated[
        str,
        typer.Option(
            metavar="TIME",
            help="When it will come: 11:40, or +20m, counted from the start of its slot or the report's time, "
            "whichever is later.",
        ),
    ],
) -> None:
    """Report that a truck will come later, or earlier."""
    with options.connect() as reporter:
        name = reporter.truck(container)
        reporter.send(events.truck_eta(name, reporter.eta(eta, name), time=reporter.time))


def arrived(
    options: ReportOptions,
    container: MaybeContainer = None,
    *,
    load: Load,
    tractor: Annotated[bool, typer.Option("--tractor", help="It serves a ship, and has no booking.")] = False,
    allow_partial: AllowPartial = False,
) -> None:
    """Report that a truck is here.

    A truck that has booked is named by one of its containers, or by its visit. One that has not needs --visit.
    """
    with options.connect() as reporter:
        if tractor or load != Load() or container is None:
            requests = load.requests(reporter, container, AppointmentRequest())
            visit_id = requests[0].visit_id or name_of(requests[0])
            arrival = events.truck_arrived(visit_id=visit_id, requests=requests, tractor=tractor, time=reporter.time)
            reporter.send(arrival, allow_partial=allow_partial)
            return
        reporter.send(events.truck_arrived(reporter.truck(container), time=reporter.time), allow_partial=allow_partial)


def no_show(
    options: ReportOptions,
    container: Truck,
    only: Annotated[bool, typer.Option("--only", help="Its truck still comes for its other containers.")] = False,
) -> None:
    """Report that a truck will not come. Its containers stay."""
    with options.connect() as reporter:
        name = reporter.container(container) if only else reporter.truck(container)
        if not only and len((visit := reporter.visit(name)).requests) > 1:
            reporter.send(events.cancelled(visit_id=visit.visit_id, time=reporter.time))
        else:
            reporter.send(events.cancelled(name, time=reporter.time))


def left(options: ReportOptions, container: Truck, allow_partial: AllowPartial = False) -> None:
    """Report that a truck has gone out of the gate with its containers.

    That implies the pickups, and the digging for them.
    """
    with options.connect() as reporter:
        reporter.send(events.truck_left(reporter.truck(container), time=reporter.time), allow_partial=allow_partial)


def hold(options: ReportOptions, container: Container) -> None:
    """Put a container under a hold. Its truck's slot is kept meanwhile."""
    with options.connect() as reporter:
        reporter.send(events.hold_changed(reporter.container(container), True, time=reporter.time))


def release(options: ReportOptions, container: Container) -> None:
    """Release a container from its hold."""
    with options.connect() as reporter:
        reporter.send(events.hold_changed(reporter.container(container), False, time=reporter.time))


def moved(
    options: ReportOptions,
    container: Container,
    to: Annotated[
        str,
        typer.Option(
            metavar="PLACE",
            help='"truck", a position as the terminal writes it, or the label of a stack in its bay. '
            "A bare number counts stacks from 1.",
        ),
    ],
    bay: Annotated[
        str | None, typer.Option(metavar="ID", help="The bay of that stack, if the container went to another.")
    ] = None,
    allow_partial: AllowPartial = False,
) -> None:
    """Report a move of the crane, on plan or not."""
    with options.connect() as reporter:
        name = reporter.container(container)
        move, home = plan_pb2.Move(container_id=name, kind=plan_pb2.MOVE_KIND_PICKUP), reporter.home(name)
        if to.strip().lower() == "truck":
            if bay:
                raise refusal("--bay", "is for a move to another bay's stack, not onto a truck")
            reporter.send(events.move_done(move, time=reporter.time), about=home, allow_partial=allow_partial)
            return
        if home is None and len(to) < len("A-1-1") and not to.isdecimal():
            raise refusal("CONTAINER", f"no bay of this batch holds {name}: check the number")
        spot = reporter.spot(to, reporter.bay(bay) if bay else home, "--to")
        move.kind, move.destination.stack, move.destination.tier = plan_pb2.MOVE_KIND_RELOCATION, spot.stack, spot.tier
        move.destination_bay_id = "" if spot.bay_id == home else spot.bay_id
        reporter.send(
            events.move_done(move, time=reporter.time), about=home, lands=(name, spot), allow_partial=allow_partial
        )


def outage(
    options: ReportOptions,
    until: Annotated[str, typer.Option(metavar="TIME", help="When the crane is back.")],
    start: Annotated[
        str | None, typer.Option("--from", metavar="TIME", help="When it stops.", show_default="the report's time")
    ] = None,
    bay: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="A bay that has no crane. May be repeated.")
    ] = None,
    block: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="In place of --bay: a whole block. May be repeated.")
    ] = None,
) -> None:
    """Report that a bay or a block has no crane for a while."""
    if bool(bay) == bool(block):
        raise refusal("", "Give either --bay or --block.")
    with options.connect() as reporter:
        first = reporter.time if start is None else reporter.parse_time(start, "--from")
        end = reporter.parse_time(until, "--until")
        bays, blocks = dict.fromkeys(map(reporter.bay, bay or ())), dict.fromkeys(map(reporter.block, block or ()))
        reporter.send(
            *(events.outage(first, end, bay_id=name, time=reporter.time) for name in bays),
            *(events.outage(first, end, block=name, time=reporter.time) for name in blocks),
        )


def outage_ended(
    options: ReportOptions,
    bay: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="A bay that has its crane back. May be repeated.")
    ] = None,
    block: Annotated[list[str] | None, typer.Option(metavar="ID", help="A whole block. May be repeated.")] = None,
) -> None:
    """Report that a crane is back, sooner than was said."""
    if not (bay or block):
        raise refusal("", "Give either --bay or --block.")
    with options.connect() as reporter:
        bays, blocks = dict.fromkeys(map(reporter.bay, bay or ())), dict.fromkeys(map(reporter.block, block or ()))
        reporter.send(
            *(events.outage_ended(bay_id=name, time=reporter.time) for name in bays),
            *(events.outage_ended(block=name, time=reporter.time) for name in blocks),
        )


def tick(
    options: ReportOptions,
    correct: Annotated[bool, typer.Option("--correct", help="Set a wrong clock back to --at.")] = False,
) -> None:
    """Move a batch's clock on, or set a wrong one back."""
    if correct and options.at is None:
        raise refusal("--correct", "needs the right time: give --at")
    with options.connect() as reporter:
        reporter.send(events.tick(correct=correct, time=reporter.time))
