"""`baywise simulate`."""

import math
import re
import time
from dataclasses import asdict
from datetime import datetime
from typing import Annotated, Any

import typer

from baywise.files.text import refusal
from baywise.studies.simulator import SimulatedDay, Traffic
from baywise.studies.simulator.arrivals import STEPS
from baywise.wire.batch import read_calendar
from baywise_cli.commands._simulation import play_day
from baywise_cli.connection import Connection
from baywise_cli.following import wait_for
from baywise_cli.options import Json
from baywise_cli.output import err, note, out, print_json, table, warn
from baywise_cli.source import BatchSource
from baywise_client.words import count, duration

_DEFAULT = Traffic()


def _number(value: float) -> float:
    if math.isnan(value):
        raise typer.BadParameter("nan is not a number.")
    return value


def _percent(meaning: str) -> Any:
    return typer.Option(metavar="PERCENT", min=0, max=100, callback=_number, help=meaning)


def simulate(
    source: BatchSource,
    connection: Connection,
    deviating: Annotated[float, _percent("Trucks that come early or late.")] = 100 * _DEFAULT.deviating,
    by: Annotated[str, typer.Option(metavar="WINDOWS", help="How far they deviate: 2, or a range.")] = "1-4",
    announced: Annotated[float, _percent("Deviating trucks that say so a window ahead.")] = 100 * _DEFAULT.announced,
    no_shows: Annotated[float, _percent("Trucks that never come.")] = 100 * _DEFAULT.no_shows,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same arrivals.")] = 0,
    pace: Annotated[
        float,
        typer.Option(metavar="SECONDS", min=0, max=86_400, callback=_number, help="Pause so long a window, to watch."),
    ] = 0,
    json: Json = False,
) -> None:
    """Play a day with late trucks against the gateway.

    It submits the batch, and reports arrivals and crane moves as a terminal operating system would. Then it
    compares re-planning with keeping the first plan and digging by the lowest-nearest-stack rule.
    """
    traffic = Traffic(deviating / 100, *_windows(by), no_shows / 100, announced / 100, seed)
    batch = source.read().batch
    with connection.client() as client:
        submitted = client.submit(batch)
        warn(*submitted.warnings)
        note(f"Batch {submitted.batch_id} is submitted. `baywise watch {submitted.batch_id} --follow` shows its day.")
        wait_for(client, submitted.batch_id)
        calendar = read_calendar(batch.calendar)
        with err.status("Playing the day", spinner="line") as status:

            def show(now: datetime) -> None:
                status.update(f"Playing the day: {calendar.clock(now)}")
                if not err.is_interactive and now == calendar.start_of(calendar.window_at(now) * per_window):
                    note(f"It is {calendar.clock(now)}.")
                time.sleep(pace / (STEPS * per_window))

            per_window = calendar.intervals_per_window
            day = play_day(client, submitted.batch_id, batch, traffic, show)
    if json:
        print_json({"batch_id": submitted.batch_id, **asdict(day)})
    else:
        _show(day)


def _windows(text: str) -> tuple[int, int]:
    found = re.fullmatch(r"(\d{1,4})(?:-(\d{1,4}))?", text.strip(), re.ASCII)
    if not found or not 1 <= int(found[1]) <= int(found[2] or found[1]):
        raise refusal("--by", f'"{text}" is not a number of windows such as 2, or a range such as 1-4')
    return int(found[1]), int(found[2] or found[1])


def _show(day: SimulatedDay) -> None:
    trucks = count(day.punctual + day.early + day.late + day.no_shows, "truck")
    out.print(
        f"{trucks}: {day.punctual} punctual, {day.early} early, {day.late} late, {count(day.no_shows, 'no-show')}."
    )
    sides = day.replanning, day.first_plan_kept
    rows = table("", "Re-planning>", "First plan kept>")
    rows.add_row("Relocations", *(f"{side.relocations:,}" for side in sides))
    rows.add_row("Crane time", *(duration(side.crane_seconds) for side in sides))
    rows.add_row("Broken promises", *(f"{side.broken_promises:,}" for side in sides))
    rows.add_row("Trucks not served", *(f"{side.unserved:,}" for side in sides))
    rows.add_row("Mean wait, punctual trucks", *(f"{side.punctual_wait_minutes:.1f} min" for side in sides))
    rows.add_row("Mean wait, deviating trucks", *(f"{side.deviating_wait_minutes:.1f} min" for side in sides))
    rows.add_row("Longest wait", *(f"{side.longest_wait_minutes:.0f} min" for side in sides))
    out.print(rows)
    out.print(
        f"The first plans had {count(day.planned_relocations, 'relocation')}. "
        f"{count(day.events, 'event')} caused {count(day.replans, 're-plan')}."
    )
