"""`baywise expect` and `baywise zones`: reports about a block with cranes."""

from typing import Annotated

import typer

from baywise.files.text import refusal
from baywise.wire.limits import MAX_COUNT
from baywise_cli.commands._reporting import EventReporter, ReportOptions
from baywise_client import events

Block = Annotated[str, typer.Argument(metavar="BLOCK", help="The block's id.", show_default=False)]


def expect(
    options: ReportOptions,
    block: Block,
    name: Annotated[str, typer.Option(metavar="TEXT", help="Such as the ship's. The same name replaces the work.")],
    moves: Annotated[int, typer.Option(min=0, max=MAX_COUNT, metavar="N", help="The lifts. 0 withdraws the work.")],
    until: Annotated[str, typer.Option(metavar="TIME", help="When it ends.")],
    start: Annotated[
        str | None, typer.Option("--from", metavar="TIME", help="When it starts.", show_default="the report's time")
    ] = None,
) -> None:
    """Announce a ship's work at a block, so that slots leave the crane room for it."""
    with options.connect() as reporter:
        first = reporter.time if start is None else reporter.parse_time(start, "--from")
        end = reporter.parse_time(until, "--until")
        reporter.send(events.work_expected(name, reporter.block(block), moves, first, end, time=reporter.time))


def zones(
    options: ReportOptions,
    block: Block,
    cranes: Annotated[
        list[str],
        typer.Argument(
            metavar="CRANE[=FIRST..LAST]...",
            help="Each crane that the block has from now on, with its first and last bay. A sole crane needs no bays.",
            show_default=False,
        ),
    ],
) -> None:
    """Give a block's cranes other bays, take one away, or add one."""
    with options.connect() as reporter:
        block = reporter.block(block)
        in_order = [bay.bay_id for day in reporter.crane_days if day.block == block for bay in day.bays]
        positions = {bay.bay_id: bay.position for day in reporter.crane_days for bay in day.bays}
        in_order.sort(key=positions.__getitem__)
        given = {name: _run(bays, in_order, reporter) for name, _, bays in (each.partition("=") for each in cranes)}
        reporter.send(events.cranes_changed(block, given, time=reporter.time))


def _run(typed: str, in_order: list[str], reporter: EventReporter) -> list[str]:
    """The bays from one to another."""
    ends = [reporter.bay(each, "CRANE") for each in typed.split("..") if each]
    for bay_id in (bay_id for bay_id in ends if bay_id not in in_order):
        raise refusal("CRANE", f"bay {reporter.labels.bay(bay_id)} is not one of the block's")
    places = sorted(map(in_order.index, ends))
    return in_order[places[0] : places[-1] + 1] if places else []
