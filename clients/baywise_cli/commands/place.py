"""`baywise place` and `baywise placed`: where a container that comes into the yard should go, and where it went."""

import shlex
from dataclasses import dataclass
from typing import Annotated

import typer
from rich.text import Text

from baywise.files.text import refusal
from baywise.v1.yard_pb2 import Container
from baywise.wire.limits import MAX_ANSWERS, MAX_LENGTH_FEET
from baywise.wire.validation.fields import quote
from baywise_cli.commands._reporting import EventReporter, ReportOptions
from baywise_cli.connection import Connection
from baywise_cli.options import BatchId, Json
from baywise_cli.output import out, plain, print_json
from baywise_cli.typed_names import find_bays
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
    block: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="In place of --bay: a whole block. May be repeated.")
    ] = None,
    max_places: Annotated[int, typer.Option(min=1, max=MAX_ANSWERS, metavar="N", help="List no more.")] = 5,
    json: Json = False,
) -> None:
    """List the places for a container that is coming in, best first.

    It reserves nothing: `baywise placed` reports where the container went.
    """
    if bay and block:
        raise refusal("", "Give --bay or --block, not both.")
    with connection.client() as client:
        reporter = EventReporter(client, ReportOptions(batch, connection))
        container, labels = incoming.message(reporter), reporter.labels
        bay_ids = [*dict.fromkeys(map(reporter.bay, bay or ()))]
        blocks = [*dict.fromkeys(map(reporter.block, block or ()))]
        if len(blocks) > 1:  # a question names one block at most
            bay_ids, blocks = _bays_of(blocks, reporter), []
        with reporter.faults_by_option():
            answer = client.suggest_placement(
                batch, container, bay_ids=bay_ids, block="".join(blocks), max_places=max_places
            )
    if json:
        print_json(answer)
    elif not answer.places:
        out.print(plain(labels.reword(answer.detail)))
    else:
        heading = f"{count(len(answer.places), 'place')} for {container.id}, and the relocations that each may add"
        out.print(Text(plain(heading), "bold"))
        out.print(places_table(answer.places, labels))
        best = answer.places[0]
        where = ["--bay", best.bay_id, "--stack", str(best.slot.stack)]
        if labels.covers(best.bay_id):
            position = labels.position(best.bay_id, best.slot.stack, best.slot.tier)
            is_enough = find_bays(position, [each.id for each in reporter.bays], labels) == [best.bay_id]
            where = ["--to", position] if is_enough else ["--bay", best.bay_id, "--to", position]
        words = ["baywise", "placed", batch, container.id, *where]
        out.print(plain(f"To report the first: {shlex.join([*words, *incoming.options()])}"))


def _bays_of(blocks: list[str], reporter: EventReporter) -> list[str]:
    for name in blocks:
        if all(bay.block != name for bay in reporter.bays):
            raise refusal("--block", f"no bay of this batch is in a block {quote(name)}")
    return [bay.id for bay in reporter.bays if bay.block in blocks]


def placed(
    options: ReportOptions,
    incoming: Incoming,
    stack: Annotated[
        str,
        typer.Option(
            "--stack",
            "--to",
            metavar="PLACE",
            help="Its position as the terminal writes it, or with --bay the label of its stack. "
            "A bare number counts stacks from 1.",
        ),
    ],
    bay: Annotated[str | None, typer.Option(metavar="ID", help="Its bay, unless the position names it.")] = None,
) -> None:
    """Report that a container from the ship or the gate has been stacked."""
    with options.connect() as reporter:
        bay_id = None if bay is None else reporter.bay(bay)
        if bay_id is None and len(stack) <= len("01"):
            raise refusal("--stack", f"{quote(stack)} names no bay: give --bay too, or a whole position")
        container, spot = incoming.message(reporter), reporter.spot(stack, bay_id, "--stack")
        if bay_id not in (None, spot.bay_id):
            raise refusal("--bay", f"is {bay}, but {stack} is in bay {reporter.labels.bay(spot.bay_id)}")
        placing = events.container_placed(container, spot.bay_id, spot.stack, time=reporter.time)
        reporter.send(placing, about=spot.bay_id, lands=(container.id, spot))
