"""A result as files for the trucking companies and the cranes."""

import math
from collections.abc import Iterator
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from baywise.files.lists import TRUCK_LIST, appointment_list, crane_steps, notice_list, work_list
from baywise.files.sheets import to_csv, to_xlsx
from baywise.files.text import refusal, write_bytes
from baywise.time_zones import time_zones
from baywise.usecases.notices import Bookings, Notice
from baywise.v1 import plan_pb2 as pb
from baywise.wire.faults import Fault
from baywise.wire.labels import Labels
from baywise.wire.spelling import suggestion
from baywise.wire.validation.fields import enum_faults, quote, refuse, time_faults
from baywise.wire.validation.labels import label_faults
from baywise.yard.request import company

FORMATS = {"csv": to_csv, "xlsx": to_xlsx}


class Exported(NamedTuple):
    path: Path
    rows: int


def export_result(
    result: pb.BatchResult,
    bookings: Bookings,
    notices: list[Notice],
    folder: Path,
    formats: list[str],
    labels: Labels,
    carrier: str | None = None,
    *,
    always_tell: bool = False,
) -> list[Exported]:
    """Write the lists into `folder`, replacing files of the same names. The result must have passed `check_result`.

    With a `carrier`, only that company's lists are written. An empty list of whom to tell is written only with
    `always_tell`, or over an older one. Raises InvalidInputError if the carrier has no request, or a file cannot be
    written.
    """
    check_carrier(result, bookings, notices, carrier)
    whose = "" if carrier is None else f"-{_in_file_names(carrier)}"
    listings = {TRUCK_LIST + whose: appointment_list(result, bookings, notices, labels, carrier)}
    if carrier is None:
        listings["crane-work"] = work_list(result, labels)
    to_tell, name = notice_list(result, notices, labels, carrier), f"whom-to-tell{whose}"
    if to_tell.rows or always_tell or any((folder / f"{name}.{suffix}").exists() for suffix in FORMATS):
        listings[name] = to_tell
    exported = []
    for name, listing in listings.items():
        for suffix in formats:
            exported.append(Exported(folder / f"{name}.{suffix}", len(listing.rows)))
            write_bytes(exported[-1].path, FORMATS[suffix](listing))
    return exported


def _in_file_names(carrier: str) -> str:
    """Different for each company, and the same in every export, since exports of other days may share the folder."""
    words = "".join(char if char.isalnum() else " " for char in " ".join(carrier.lower().split())[:50]).split()
    if company(" ".join(words)) == company(carrier):
        return "-".join(words)
    return f"{'-'.join(words)}_{sha256(company(carrier).encode()).hexdigest()[:8]}"  # no word has an underscore


def check_result(result: pb.BatchResult) -> None:
    """Raises InvalidInputError if no lists can be made of the result."""
    refuse([*_result_faults(result), *label_faults(result.labels)])


def check_carrier(result: pb.BatchResult, bookings: Bookings, notices: list[Notice], carrier: str | None) -> None:
    """Raises InvalidInputError if a carrier is named that has no request."""
    known = {bookings.owner(name)[0] for name in (*bookings.slots, *bookings.declines, *bookings.history)}
    known |= {notice.carrier for notice in notices}
    if carrier is None or company(carrier) in map(company, known):
        return
    named, hint = f"the carrier {quote(carrier)}", suggestion(carrier, known)
    if bookings.declines.keys() - bookings.requests.keys() - bookings.history.keys():
        cause = f"{named} has no appointment, and the result does not say whose the declined requests are"
    elif len(result.plans) < result.totals.bays:
        cause = f"{named} has no request in the bays that are planned so far"
    else:
        cause = f"no request is from {named}"
    raise refusal("", cause + hint)


def stale_warnings(exported: list[Exported]) -> Iterator[str]:
    """Warn of the same lists in other formats. They may be the user's own files, so they are not removed."""
    written = {each.path for each in exported}
    for path in sorted({path.with_suffix(f".{suffix}") for path in written for suffix in FORMATS} - written):
        if path.exists():
            yield f"{path} is not from this export, and may show an older plan."


def export_warnings(result: pb.BatchResult) -> Iterator[str]:
    """What someone who hands the lists on should know."""
    bays = max(result.totals.bays, len(result.plans))
    if missing := bays - len(result.plans):
        yield f"No plan yet for {missing} of {bays} bays: their trucks and moves are not in the lists."
    if drafts := sum(not plan.final for plan in result.plans):
        yield f"No final plan yet for {drafts} of {bays} bays: their rows may change."
    for day in result.cranes:
        if day.overloaded_windows:
            yield f"Crane {day.crane_id} has more work than time, so some of its moves fall after their trucks' slots."


def _result_faults(result: pb.BatchResult) -> Iterator[Fault]:
    """A result file may have been edited, or be some other JSON."""
    if not result.plans and not result.declined:
        yield Fault("plans", "there are none to export; a result has them once its batch is planned")
    if result.time_zone and result.time_zone not in time_zones():
        yield Fault("time_zone", f"{quote(result.time_zone)} is not an IANA time zone")
    for number, plan in enumerate(result.plans):
        for index, slot in enumerate(plan.appointments):
            for name in ("start", "end", "preferred"):
                yield from time_faults(slot, name, f"plans[{number}].appointments[{index}]", required=name == "start")
        for index, entry in enumerate(plan.slot_history):
            for name in ("time", "first_time", "old_start", "new_start"):
                yield from time_faults(entry, name, f"plans[{number}].slot_history[{index}]", required=False)
        for index, move in enumerate(plan.moves):
            path = f"plans[{number}].moves[{index}]"
            yield from time_faults(move, "start", path, required=True)
            yield from enum_faults(move, "kind", path)
            if not math.isfinite(move.crane_seconds):
                yield Fault(f"{path}.crane_seconds", "is no finite number")
    yield from _crane_faults(result)


def _crane_faults(result: pb.BatchResult) -> Iterator[Fault]:
    """The work list takes its moves from the plans and their times from the cranes' days, so the two must agree."""
    for number, day in enumerate(result.cranes):
        for index, step in enumerate(day.steps):
            path = f"cranes[{number}].steps[{index}]"
            for name in ("start", "end"):
                yield from time_faults(step, name, path, required=True)
            if not math.isfinite(step.gantry_seconds):
                yield Fault(f"{path}.gantry_seconds", "is no finite number")
    timed = crane_steps(result)
    for number, plan in enumerate(result.plans):
        planned = [(move.container_id, move.kind) for move in plan.moves]
        if plan.bay_id in timed and planned != [(s.move.container_id, s.move.kind) for *_, s in timed[plan.bay_id]]:
            cause = "are not the bay's steps under `cranes`. If you edited the plan, remove `cranes` from the file"
            yield Fault(f"plans[{number}].moves", cause)
