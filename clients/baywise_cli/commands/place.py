"""`baywise place` and `baywise placed`: where a container that comes into the yard should go, and where it went."""

import shlex
from dataclasses import dataclass
from typing import Annotated

import typer
from rich.text import Text

from baywise.files.text import refusal
from baywise.v1.yard_pb2 import Container
from baywise.wire.limits import MAX_ANSWERS, MAX_LENGTH_FEET, MAX_STACKS
from baywise_cli.commands._reporting import EventReporter, ReportOptions, faults_by_option
from baywise_cli.connection import Connection
from baywise_cli.options import BatchId, Json
from baywise_cli.output import out, plain, print_json
from baywise_cli.views.cranes import places_table
from baywise_client import events
from baywise_client.words import count


@dataclass(frozen=True)
class Incoming:
    """The container, and what the stacking rules need to know of it."""

    container: Annotated[str, typer.Argument(metavar="CONTAINER", help="The container's id.", show_default=False)]
    length: Annotated[
        int | None, typer.Option(min=1, max=MAX_LENGTH_FEET, metavar="FEET", help="Its length, such as 20 or 40.")
    ] = None
    needs: Annotated[
        list[str] | None,
        typer.Option(metavar="FEATURE", help="What its stack must provide: power, dangerous_goods. May be repeated."),
    ] = None
    nothing_on_top: Annotated[bool, typer.Option("--nothing-on-top", help="Nothing may be put on it.")] = False
    held: Annotated[bool, typer.Option("--held", help="It may be moved, but may not leave.")] = False

    def message(self, reporter: EventReporter) -> Container:
        return Container(
            id=reporter.container(self.container),
            length_feet=self.length,
            needs=self.needs or (),
            nothing_on_top=self.nothing_on_top,
            held=self.held,
        )

    def options(self) -> list[str]:
        """As they were typed."""
        words = [] if self.length is None else ["--length", str(self.length)]
        words += [word for feature in self.needs or () for word in ("--needs", feature)]
        return words + ["--nothing-on-top"] * self.nothing_on_top + ["--held"] * self.held


def place(
    batch: BatchId,
    incoming: Incoming,
    connection: Connection,
    bay: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Choose in this bay. May be repeated.", show_default="all")
    ] = None,
    block: Annotated[str | None, typer.Option(metavar="ID", help="In place of --bay: a whole block.")] = None,
    max_places: Annotated[int, typer.Option(min=1, max=MAX_ANSWERS, metavar="N", help="List no more.")] = 5,
    json: Json = False,
) -> None:
    """List the places for a container that is coming in, best first.

    It reserves nothing: `baywise placed` reports where the container went.
    """
    if bay and block:
        raise refusal("", "Give --bay or --block, not both.")
    with connection.client() as client:
        container = incoming.message(EventReporter(client, ReportOptions(batch, connection)))
        with faults_by_option():
            answer = client.suggest_placement(
                batch, container, bay_ids=bay or (), block=block or "", max_places=max_places
            )
    if json:
        print_json(answer)
    elif not answer.places:
        out.print(plain(answer.detail))
    else:
        heading = f"{count(len(answer.places), 'place')} for {container.id}, and the relocations that each may add"
        out.print(Text(plain(heading), "bold"))
        out.print(places_table(answer.places))
        best = answer.places[0]
        words = ["baywise", "placed", batch, container.id, "--bay", best.bay_id, "--stack", str(best.slot.stack)]
        out.print(plain(f"To report the first: {shlex.join([*words, *incoming.options()])}"))


def placed(
    options: ReportOptions,
    incoming: Incoming,
    bay: Annotated[str, typer.Option(metavar="ID", help="Its bay.")],
    stack: Annotated[
        int, typer.Option(min=1, max=MAX_STACKS, metavar="N", help="Its stack, counted from 1 as in the bay's drawing.")
    ],
) -> None:
    """Report that a container from the ship or the gate has been stacked."""
    with options.connect() as reporter:
        reporter.send(events.container_placed(incoming.message(reporter), bay, stack, time=reporter.time))
