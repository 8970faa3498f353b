"""`baywise book` and `baywise rebook`."""

from typing import Annotated

import typer

from baywise_cli.commands._load import Load, MaybeContainer, read_times
from baywise_cli.commands._reporting import ReportOptions
from baywise_cli.commands.event import Truck
from baywise_cli.output import out, plain
from baywise_client import events

Preferred = Annotated[str, typer.Option(metavar="TIME", help="When the truck would like to come.")]
Earliest = Annotated[str | None, typer.Option(metavar="TIME", help="Its slot starts no earlier.")]
Latest = Annotated[str | None, typer.Option(metavar="TIME", help="Its slot ends no later.")]
Carrier = Annotated[str, typer.Option(metavar="NAME", help="The trucking company.")]
Reference = Annotated[str, typer.Option(metavar="TEXT", help="Your own reference.")]


def book(
    options: ReportOptions,
    container: MaybeContainer = None,
    *,
    preferred: Preferred,
    earliest: Earliest = None,
    latest: Latest = None,
    carrier: Carrier = "",
    reference: Reference = "",
    load: Load,
) -> None:
    """Book a truck during the day.

    It may take CONTAINER, take any container of a --group, bring one, or do several of these.
    """
    with options.connect() as reporter:
        times = read_times(reporter, preferred, earliest, latest)
        times.carrier, times.reference = carrier, reference
        requests = load.requests(reporter, container, times)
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
