"""`baywise suggest`."""

import shlex
from datetime import datetime
from typing import Annotated

import typer
from rich.text import Text

from baywise.v1.suggest_pb2 import SuggestSlotsResponse
from baywise.v1.yard_pb2 import AppointmentRequest
from baywise.wire.batch import name_of
from baywise.wire.limits import MAX_INTERVALS
from baywise.wire.times import write_time
from baywise_cli.commands._load import Load, MaybeContainer, read_times
from baywise_cli.commands._reporting import EventReporter, ReportOptions
from baywise_cli.connection import Connection
from baywise_cli.options import BatchId, Json
from baywise_cli.output import out, plain, print_json, table, warn
from baywise_client.words import LocalTime, count, duration


def suggest(
    batch: BatchId,
    container: MaybeContainer = None,
    *,
    connection: Connection,
    load: Load,
    preferred: Annotated[str | None, typer.Option(metavar="TIME", help="When the truck would like to come.")] = None,
    earliest: Annotated[str | None, typer.Option(metavar="TIME", help="The slot starts no earlier.")] = None,
    latest: Annotated[str | None, typer.Option(metavar="TIME", help="The slot ends no later.")] = None,
    max_slots: Annotated[
        int | None, typer.Option(min=1, max=MAX_INTERVALS, metavar="N", help="List no more.", show_default="all")
    ] = None,
    json: Json = False,
) -> None:
    """List the slots that a truck could be promised, cheapest first.

    It reserves nothing: `baywise book` takes a slot, or `baywise rebook` for a truck that has one.
    """
    with connection.client() as client:
        reporter = EventReporter(client, ReportOptions(batch, connection))
        times = read_times(reporter, preferred, earliest, latest)
        if earliest is None and latest is None and reporter.time > reporter.calendar.start:
            # The batch's clock moves only with events, so it may think slots are to come that are past.
            interval = reporter.calendar.interval_at(reporter.time)
            times.earliest_pickup.CopyFrom(write_time(reporter.calendar.start_of(interval)))
        request, *others = load.requests(reporter, container, times)
        with reporter.faults_by_option():
            response = client.suggest(batch, request, max_slots=max_slots or 0, further_requests=others)
        has_slot = bool(response.slots and not json and reporter.slot_of(name_of(request)).container_id)
    if json:
        print_json(response)
    elif response.slots:
        _show(
            request,
            response,
            reporter,
            ["rebook", batch, name_of(request)]
            if has_slot
            else ["book", batch, *[request.container_id] * bool(container), *load.as_options()],
        )
    else:
        why = reporter.labels.reword(response.declined.detail, response.bay_id)
        out.print(plain(f"No slot can be promised for {name_of(request)}. {why}"))


def _show(
    request: AppointmentRequest, response: SuggestSlotsResponse, reporter: EventReporter, command: list[str]
) -> None:
    slots, shifts = response.slots, request.HasField("preferred")
    local = LocalTime.covering(response.time_zone, [*(slot.start for slot in slots), *[request.preferred] * shifts])
    further = [name_of(each) for each in slots[0].further_bookings]
    bay, is_provable = reporter.labels.bay(response.bay_id), response.bay_id not in reporter.unprovable_bays
    travels = any(slot.added_gantry_seconds for slot in slots)
    rows = table("Slot", "Relocations>", "Crane time>", *["Travel>"] * travels, *["Shift>"] * shifts, "")
    for slot in slots:
        rows.add_row(
            local.span(slot.start, slot.end),
            f"{slot.added_relocations:+}" if slot.added_relocations else "0",
            _signed(slot.added_crane_seconds),
            *[_signed(slot.added_gantry_seconds)] * travels,
            *[str(slot.shift_windows)] * shifts,
            "not proven" if is_provable and not slot.proven else "",
        )
    wanted = " with ".join([name_of(request) + f" in bay {bay}" * bool(request.container_id), *further])
    heading = f"{count(len(slots), 'slot')} for {wanted}, and what each adds"
    out.print(Text(plain(heading), "bold"))
    out.print(rows)
    if not response.complete:
        warn("Time ran out, so there may be more. Narrow the search with --earliest and --latest.")
    first = slots[0].booking
    times = {"--preferred": first.preferred, "--earliest": first.earliest_pickup, "--latest": first.latest_pickup}
    options = (word for option, stamp in times.items() for word in (option, _typed(local.of(stamp))))
    words = ["baywise", *command, *options]
    out.print(plain(f"To take the first: {shlex.join(words)}"), soft_wrap=True)


def _signed(seconds: float) -> str:
    return ("-" if seconds < 0 else "+") + duration(abs(seconds))


def _typed(time: datetime) -> str:
    """A local time that `baywise book` is sure to read right."""
    occurs_twice = time.replace(fold=0).utcoffset() != time.replace(fold=1).utcoffset()
    return time.isoformat() if occurs_twice or time.second or time.microsecond else f"{time:%Y-%m-%dT%H:%M}"
