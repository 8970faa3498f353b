"""`baywise book` and `baywise rebook`."""

from collections.abc import Sequence
from typing import Annotated

import typer

from baywise.v1.yard_pb2 import AppointmentRequest
from baywise.wire.times import write_time
from baywise_cli.commands._reporting import EventReporter, ReportOptions
from baywise_cli.commands.event import Container, Truck
from baywise_cli.output import out, plain
from baywise_client import events

Preferred = Annotated[str, typer.Option(metavar="TIME", help="When the truck would like to come.")]
Earliest = Annotated[str | None, typer.Option(metavar="TIME", help="Its slot starts no earlier.")]
Latest = Annotated[str | None, typer.Option(metavar="TIME", help="Its slot ends no later.")]
Carrier = Annotated[str, typer.Option(metavar="NAME", help="The trucking company.")]
Reference = Annotated[str, typer.Option(metavar="TEXT", help="Your own reference.")]
Further = Annotated[
    list[str] | None,
    typer.Option("--with", metavar="CONTAINER", help="Another container that the same truck takes. May be repeated."),
]
VisitId = Annotated[
    str,
    typer.Option(
        "--visit",
        metavar="ID",
        help="The id of the truck's visit. That of an open visit adds the containers to it.",
        show_default="the first container's",
    ),
]


def book(
    options: ReportOptions,
    container: Container,
    preferred: Preferred,
    earliest: Earliest = None,
    latest: Latest = None,
    carrier: Carrier = "",
    reference: Reference = "",
    further: Further = None,
    visit: VisitId = "",
) -> None:
    """Book a truck during the day."""
    with options.connect() as reporter:
        times = read_times(reporter, preferred, earliest, latest)
        times.carrier, times.reference = carrier, reference
        requests = requests_for(reporter, [container, *(further or ())], visit, times)
        reporter.send(*(events.booked(request, time=reporter.time) for request in requests))


def rebook(
    options: ReportOptions,
    container: Truck,
    preferred: Preferred,
    earliest: Earliest = None,
    latest: Latest = None,
    carrier: Carrier = "",
    reference: Reference = "",
    change_carrier: Annotated[
        bool, typer.Option("--change-carrier", help="--carrier takes the container over from another company.")
    ] = False,
) -> None:
    """Ask for another slot. The truck keeps its own unless that can be given.

    Without --earliest and --latest, only the slot that holds --preferred will do.
    """
    with options.connect() as reporter:
        request = read_times(reporter, preferred, earliest, latest)
        request.container_id, request.carrier, request.reference = reporter.truck(container), carrier, reference
        old = reporter.slot_of(request.container_id)
        reporter.send(events.rebooked(request, change_carrier=change_carrier, time=reporter.time))
        if old.container_id and options.wait and not options.json and not change_carrier:
            new = reporter.slot_of(request.container_id)
            if new.start == old.start:
                kept = f"{old.container_id} keeps its slot at {reporter.clock(old.start)}. {new.note}"
                out.print(plain(kept.strip()))


def read_times(
    reporter: EventReporter, preferred: str | None, earliest: str | None, latest: str | None
) -> AppointmentRequest:
    """A request with the times that were typed, and no container yet."""
    typed = {"--preferred": preferred, "--earliest": earliest, "--latest": latest}
    wish, first, last = (
        None if text is None else write_time(reporter.parse_time(text, option)) for option, text in typed.items()
    )
    return AppointmentRequest(preferred=wish, earliest_pickup=first, latest_pickup=last)


def requests_for(
    reporter: EventReporter, typed: Sequence[str], visit_id: str, shared: AppointmentRequest
) -> list[AppointmentRequest]:
    """The requests of one truck: a copy of `shared` for each container."""
    names = list(dict.fromkeys(map(reporter.container, typed)))
    visit_id = visit_id or (names[0] if len(names) > 1 else "")
    requests = [AppointmentRequest(container_id=name, visit_id=visit_id) for name in names]
    for request in requests:
        request.MergeFrom(shared)
    return requests
