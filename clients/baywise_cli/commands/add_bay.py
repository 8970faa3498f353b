"""`baywise add-bay`: a bay that is opened during the day."""

from pathlib import Path
from typing import Annotated

import typer

from baywise.files.cells import code_of
from baywise.files.messages import read_message
from baywise.files.text import refusal
from baywise.v1.yard_pb2 import Bay, Stack
from baywise.wire.limits import MAX_STACKS, MAX_TIERS
from baywise.wire.positions import bay_id
from baywise_cli.commands._reporting import EventReporter, ReportOptions
from baywise_client import events


def add_bay(
    options: ReportOptions,
    bay: Annotated[str, typer.Argument(metavar="BAY", help="The new bay's id, or its label.", show_default=False)],
    like: Annotated[
        str | None, typer.Option(metavar="ID", help="Take this bay's block, stacks and truck lane, but no containers.")
    ] = None,
    file: Annotated[
        Path | None, typer.Option(metavar="F", help="In place of --like: a Bay as JSON, which may hold containers.")
    ] = None,
    block: Annotated[str | None, typer.Option(metavar="ID", help="Its block.")] = None,
    stacks: Annotated[int | None, typer.Option(min=1, max=MAX_STACKS, metavar="N", help="How many stacks.")] = None,
    tiers: Annotated[int | None, typer.Option(min=1, max=MAX_TIERS, metavar="N", help="How high they may be.")] = None,
    position: Annotated[
        float | None,
        typer.Option(metavar="X", help="Where it lies along the block, in 20 ft lengths.", show_default="at the end"),
    ] = None,
) -> None:
    """Open a bay during the day.

    Give --like, --file, or --stacks and --tiers. `baywise placed` reports the containers that it gets.
    """
    if file and (like or stacks):
        raise refusal("--file", "gives the stacks: leave out --like and --stacks")
    if not (file or like or (stacks and tiers)):
        raise refusal("", "Give --like, --file, or both --stacks and --tiers.")
    given = read_message(file, Bay) if file else Bay()
    with options.connect() as reporter:
        new = _empty_copy(reporter, like) if like else given
        new.id, new.block, new.max_tiers = (
            _id_of(bay, like, reporter),
            reporter.block(block) if block else new.block,
            tiers or new.max_tiers,
        )
        if stacks:
            del new.stacks[stacks:]
            new.stacks.extend([Stack()] * (stacks - len(new.stacks)))
        if position is not None:
            new.position = position
        reporter.send(events.bay_added(new, time=reporter.time))


def _id_of(typed: str, like: str | None, reporter: EventReporter) -> str:
    """The id of a bay that is typed as the terminal labels its others, or else as it is."""
    labels, code = reporter.labels, code_of(typed)
    for other in [reporter.bay(like, "--like")] if like else [bay.id for bay in reporter.bays]:
        # A pattern reads whole positions, so the label takes the other bay's place in one of those.
        position = labels.position(other, 1, 1).replace(labels.bay(other), code, 1).upper()
        found = labels.pattern(other).read(position) if labels.covers(other) else None
        if found and labels.bay(name := bay_id(found.block, found.bay)).upper() == code:
            return name
    return typed


def _empty_copy(reporter: EventReporter, typed: str) -> Bay:
    (status,) = reporter.client.bays(reporter.batch_id, bay_ids=[reporter.bay(typed, "--like")])
    for name in ("closed", "position"):
        status.bay.ClearField(name)
    for stack in status.bay.stacks:
        del stack.containers[:]
    return status.bay
