"""`baywise simulate`."""

import math
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from datetime import datetime
from typing import Annotated, Any

import typer

import baywise
from baywise.files.text import refusal
from baywise.studies.simulator import SimulatedDay, Traffic
from baywise.studies.simulator.directed import Directed
from baywise.studies.timed_comparison import compare_days
from baywise.usecases.unmatched import unmatched_warnings
from baywise.v1.yard_pb2 import Batch, Punctuality
from baywise.wire.batch import read_calendar
from baywise.wire.jsonio import to_dict
from baywise.wire.validation.batch import validate_batch
from baywise_cli.commands._simulation import ThroughGateway, play_day
from baywise_cli.connection import Connection
from baywise_cli.following import wait_for
from baywise_cli.options import Json
from baywise_cli.output import err, note, out, print_json, table, warn
from baywise_cli.source import BatchSource
from baywise_cli.views.comparison import show_timed
from baywise_client.words import count, duration

_DEFAULT = Traffic()
_MOST_DAYS = 60


def _number(value: float | None) -> float | None:
    if value is not None and math.isnan(value):
        raise typer.BadParameter("nan is not a number.")
    return value


def _percent(meaning: str, default: str) -> Any:
    return typer.Option(metavar="PERCENT", min=0, max=100, callback=_number, help=meaning, show_default=default)


def simulate(
    source: BatchSource,
    connection: Connection,
    timed: Annotated[
        bool | None,
        typer.Option("--timed/--untimed", help="Whether cranes take time.", show_default="timed if it names cranes"),
    ] = None,
    days: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=_MOST_DAYS, help="Timed: so many days, with a ship each night."),
    ] = None,
    local: Annotated[bool, typer.Option("--local", help="Timed: play in this process, with no gateway.")] = False,
    deviating: Annotated[float | None, _percent("Trucks that come early or late.", "the batch's; untimed 20")] = None,
    no_shows: Annotated[float | None, _percent("Trucks that never come.", "the batch's; untimed 2")] = None,
    by: Annotated[
        str | None,
        typer.Option(metavar="WINDOWS", help="Untimed: how far they deviate: 2, or a range.", show_default="1-4"),
    ] = None,
    announced: Annotated[float | None, _percent("Untimed: deviating trucks that say so a window ahead.", "50")] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same arrivals.")] = 0,
    pace: Annotated[
        float,
        typer.Option(metavar="SECONDS", min=0, max=86_400, callback=_number, help="Pause so long a window, to watch."),
    ] = 0,
    json: Json = False,
) -> None:
    """Play days with travelling cranes and late trucks.

    It submits each day to the gateway, and reports arrivals and crane moves as a terminal operating system would.
    Timed, it compares Baywise's slots, dispatch and placement with today's practice and good rules of thumb.
    Untimed, it is the thesis's experiment: one day of re-planning against keeping the first plan.
    """
    for_timed = _given({"--timed": timed or None, "--days": days, "--local": local or None})
    for_untimed = _given({"--untimed": timed is False or None, "--by": by, "--announced": announced})
    if for_timed and for_untimed:
        raise refusal(for_untimed, f"is for the untimed day, and {for_timed} for timed days: give one or the other")
    if local and pace:
        raise refusal("--pace", "is for watching a gateway, so it does not go with --local")
    least, most = (_DEFAULT.least_windows, _DEFAULT.most_windows) if by is None else _windows(by)
    batch, said = source.read()
    batch.import_warnings[:] = [warning for warning in batch.import_warnings if warning not in said]
    if for_timed or (not for_untimed and any(block.cranes for block in batch.blocks)):
        batch.punctuality.MergeFrom(Punctuality(**_shares(off_slot_share=deviating, no_show_share=no_shows)))
        _play_timed(batch, None if local else connection, days or 1, seed, pace, json=json)
    else:
        shares = _shares(deviating=deviating, no_shows=no_shows, announced=announced)
        _play_untimed(
            batch, connection, Traffic(least_windows=least, most_windows=most, seed=seed, **shares), pace, json=json
        )


def _given(options: dict[str, object]) -> str:
    """The first of some options that has a value, or "" if none has."""
    return next((name for name, value in options.items() if value is not None), "")


def _shares(**percentages: float | None) -> dict[str, Any]:
    return {name: percent / 100 for name, percent in percentages.items() if percent is not None}


def _play_timed(batch: Batch, connection: Connection | None, days: int, seed: int, pace: float, *, json: bool) -> None:
    warn(*validate_batch(batch), *unmatched_warnings(batch))
    batch_ids = []
    if connection is None:
        with err.status("Playing the days", spinner="line"):
            found = compare_days(batch, Directed(lambda day: baywise.solve(day, workers=None).plans), days, seed)
    else:
        with connection.client() as client, _clock(batch, pace) as show:
            policy = ThroughGateway(client, _announce, show)
            found, batch_ids = compare_days(batch, policy, days, seed), policy.batch_ids
    if json:
        print_json({"batch_ids": batch_ids, **to_dict(found)})
    elif found.baywise.served or found.baywise.unserved:
        show_timed(found, len(batch.bays), f"{count(found.baywise.served, 'truck')} in {count(days, 'day')}")
    else:
        out.print("There is nothing to compare: no truck came.")


def _play_untimed(batch: Batch, connection: Connection, traffic: Traffic, pace: float, *, json: bool) -> None:
    with connection.client() as client:
        submitted = client.submit(batch)
        warn(*submitted.warnings)
        _announce(submitted.batch_id)
        wait_for(client, submitted.batch_id)
        with _clock(batch, pace) as show:
            day = play_day(client, submitted.batch_id, batch, traffic, show)
    if json:
        print_json({"batch_id": submitted.batch_id, **asdict(day)})
    else:
        _show(day)


def _announce(batch_id: str) -> None:
    note(f"Batch {batch_id} is submitted. `baywise watch {batch_id} --follow` shows its day.")


@contextmanager
def _clock(batch: Batch, pace: float) -> Iterator[Callable[[datetime], None]]:
    """Gives a function that shows the simulated time, and pauses `pace` seconds for each window that has passed."""
    calendar = read_calendar(batch.calendar)
    last: datetime | None = None

    def show(now: datetime) -> None:
        nonlocal last
        status.update(f"Playing the day: {calendar.clock(now)}")
        if not err.is_interactive and (last is None or calendar.window_at(now) != calendar.window_at(last)):
            note(f"It is {calendar.clock(now)}.")
        time.sleep(pace * min(max((now - (last or now)) / calendar.window, 0), 1))  # a night counts as one window
        last = now

    with err.status("Playing the day", spinner="line") as status:
        yield show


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
    out.print("This is the thesis's untimed day, in which a move takes no time. --timed plays travelling cranes.")
    out.print(
        f"The first plans had {count(day.planned_relocations, 'relocation')}. "
        f"{count(day.events, 'event')} caused {count(day.replans, 're-plan')}."
    )
