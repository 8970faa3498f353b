"""A batch from a yard export, an appointment list and the terminal's settings."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from typing import Any

from baywise.files import settings
from baywise.files.appointment_list import choose_columns, read_requests, request_rows
from baywise.files.bay_checks import ListedBay
from baywise.files.bays import list_bays, write_left_out, write_listed_bay
from baywise.files.columns import APPOINTMENT_LIST, YARD_EXPORT
from baywise.files.container_numbers import confirm_numbers
from baywise.files.cranes import add_cranes
from baywise.files.findings import Findings, Imported
from baywise.files.labels import fitted_patterns, label_schemes
from baywise.files.settings_file import read_settings
from baywise.files.tables import read_table
from baywise.files.text import file_name
from baywise.files.times.planned_day import PlannedDay, wall_time
from baywise.files.times.requests import TimedRow, find_day, read_times
from baywise.files.units import Unit
from baywise.files.yard_export import read_units, with_departure
from baywise.time_zones import load_zone
from baywise.v1 import yard_pb2 as pb
from baywise.wire import limits
from baywise.wire.batch import name_of
from baywise.wire.faults import InvalidInputError
from baywise.wire.labels import Labels
from baywise.wire.positions import PLAIN_PATTERN, plain_label
from baywise.wire.times import write_span
from baywise.wire.validation.batch import batch_faults
from baywise.wire.validation.cranes import hosted_faults


def import_batch(yard: str | Path, appointments: str | Path | None, terminal: str | Path) -> Imported:
    """Make a batch from the files that a terminal has. docs/reference/files.md describes them.

    Args:
        yard: The yard export, with a row for each container and its position. CSV, TSV or a workbook.
        appointments: The appointment list, with a row for each truck's request, in one of the same formats. None gives
            a batch without requests, and the settings must then give `day.date`.
        terminal: The terminal's settings, in TOML: time zone, opening hours, the bays' sizes and the rules.

    Returns:
        The pair `(batch, warnings)`. The batch is valid. The warnings say which rows were skipped and what was assumed.
            The batch carries them too, as `import_warnings`, and the terminal's position labels as `labels`.
            A bay whose rows contradict each other is no error: it is in `batch.left_out_bays`, with the cause.

    Raises:
        InvalidInputError: A file cannot be read, or has faults. Its `faults` give the file, the row or setting, and the
            cause of each.
    """
    findings, settings_name = Findings(), file_name(terminal)
    given = read_settings(terminal, findings)
    units: list[Unit] = []
    timed: list[TimedRow] = []
    with findings.collecting():
        units = _read_yard(yard, given, findings)
    with findings.collecting():
        if appointments is not None:
            rows = read_table(
                appointments, APPOINTMENT_LIST, given.appointments, given.time_zone, findings, choose_columns
            )
            has_cranes = any(each.cranes for each in (given.yard, *given.blocks.values()))
            requests = request_rows(rows, {unit.number for unit in units}, findings, has_cranes=has_cranes)
            if rows and not requests and not given.day.date:
                cause = "no row is a request for an import pickup, so none gives a date: set day.date in the settings"
                findings.fault(file_name(appointments), cause)
            timed = read_times(requests, given, findings)
    units = confirm_numbers(units, [each.row for each in timed], findings)
    if not timed:
        findings.stop_at_faults()
    with _as_fault(file_name(appointments or terminal), findings):
        day = PlannedDay(find_day(timed, given), given.day, load_zone(given.time_zone))
    with _as_fault(f"{settings_name}, day", findings):
        batch = _empty_batch(given, day)
    units = [with_departure(unit, day, findings) for unit in units]
    batch.appointments.extend(read_requests(timed, day, given, {unit.number for unit in units}, findings))
    bays = list_bays(units, {request.container_id for request in batch.appointments}, given, settings_name, findings)
    with _as_fault(f"{settings_name}, breaks", findings):
        _add_bays(batch, bays, given, day, findings)
        findings.warn(*_unused_breaks(given, day, settings_name))
    add_cranes(batch, bays, given, settings_name, findings)
    _drop_unservable(batch, findings)
    batch.labels.extend(label_schemes(units, given))
    findings.stop_at_faults()
    for fault in batch_faults(batch):
        source = file_name(yard) if fault.path.startswith(("bays", "left_out_bays")) else settings_name
        findings.fault(f"{source}, {fault.path.replace('calendar.', 'day.')}", fault.message)
    findings.stop_at_faults()
    findings.warn(*_unused_settings(given, bays, settings_name), *_label_warnings(units, given))
    if appointments is not None and not batch.appointments:
        findings.warn(f"{file_name(appointments)} holds no requests.")
    batch.import_warnings.extend(_within_limits(findings.warnings))
    return Imported(batch, findings.warnings)


def read_labels(terminal: str | Path, yard: str | Path | None = None) -> Labels:
    """How the terminal writes its positions, by its settings and, where they leave it open, by its yard export."""
    findings = Findings()
    given = read_settings(terminal, findings)
    return Labels(label_schemes([] if yard is None else _read_yard(yard, given, findings), given))


def _within_limits(warnings: list[str]) -> list[str]:
    """As a batch can carry them. A file's name may hold bytes that are no text."""
    if len(warnings) > (most := limits.MAX_IMPORT_WARNINGS):
        warnings = [*warnings[: most - 1], f"And {len(warnings) - most + 1:,} more, which `baywise import` lists."]
    return [text.encode(errors="backslashreplace").decode()[: limits.MAX_CAUSE_LENGTH] for text in warnings]


def _read_yard(path: str | Path, terminal: settings.Terminal, findings: Findings) -> list[Unit]:
    rows = read_table(path, YARD_EXPORT, terminal.yard_export, terminal.time_zone, findings)
    return read_units(rows, file_name(path), terminal, findings)


@contextmanager
def _as_fault(place: str, findings: Findings) -> Iterator[None]:
    """Ends the import at a ValueError, with it and all faults so far."""
    try:
        yield
    except InvalidInputError:
        raise
    except ValueError as error:
        findings.fault(place, str(error))
        findings.stop_at_faults()


def _empty_batch(terminal: settings.Terminal, day: PlannedDay) -> pb.Batch:
    """A batch without its bays, blocks and requests. What the settings leave out stays unset."""
    levels = [pb.Level(**level.given()) for level in terminal.objective.levels]
    punctuality = terminal.punctuality.given()
    mean_miss = _spans({"mean_miss_minutes": punctuality.pop("mean_miss_minutes", None)})
    goals = {name: value for name, value in terminal.objective.given().items() if name != "levels"}
    return pb.Batch(
        calendar=day.calendar(),
        rules=_rules(terminal.rules),
        objective=pb.Objective(levels=levels, **goals) if levels or goals else None,
        departures=pb.Departures(**_spans(terminal.departures.given())) if terminal.departures.given() else None,
        punctuality=pb.Punctuality(**punctuality, **mean_miss) if punctuality or mean_miss else None,
        crane=pb.Crane(**terminal.crane.given()) if terminal.crane.given() else None,
        live=_live(terminal.live),
        gate=pb.Gate(**terminal.gate.given()) if terminal.gate.given() else None,
        **_spans({"time_limit_seconds": terminal.time_limit_seconds}),
    )


def _live(live: settings.Live) -> pb.LiveSettings | None:
    spans = {name: amount for name, amount in live.given().items() if name != "assume_plan_followed"}
    return (
        pb.LiveSettings(**_spans(spans), assume_plan_followed=bool(live.assume_plan_followed)) if live.given() else None
    )


def _spans(amounts: dict[str, float | None]) -> dict[str, Any]:
    """Turn settings such as `grace_minutes = 30` into Duration fields such as `grace`."""
    spans = {}
    for key, amount in amounts.items():
        if amount is not None:
            name, _, unit = key.rpartition("_")
            spans[name] = write_span(timedelta(**{unit: amount}))
    return spans


def _rules(*layers: settings.Rules) -> pb.Rules | None:
    given = {name: value for layer in layers for name, value in layer.given().items()}
    if "handling" in given:
        given["handling"] = "HANDLING_" + given["handling"].upper().replace("-", "_")
    return pb.Rules(**given) if given else None


def _add_bays(
    batch: pb.Batch, bays: list[ListedBay], terminal: settings.Terminal, day: PlannedDay, findings: Findings
) -> None:
    for listed in bays:
        if listed.defects:
            batch.left_out_bays.append(write_left_out(listed))
            continue
        bay, own = write_listed_bay(listed, findings), terminal.bay(listed.id)
        bay.MergeFrom(pb.Bay(closed=day.periods(own.breaks), rules=_rules(terminal.block(bay.block).rules, own.rules)))
        batch.bays.append(bay)
    for name in dict.fromkeys(bay.block for bay in batch.bays):
        shared = terminal.block(name)
        block = pb.Block(
            id=name,
            max_moves_per_window=shared.max_moves_per_window,
            max_pickups_per_window=shared.max_pickups_per_window,
            closed=day.periods(shared.breaks),
        )
        if block != pb.Block(id=name):
            batch.blocks.append(block)


def _drop_unservable(batch: pb.Batch, findings: Findings) -> None:
    """Skips the drop-offs and the requests for groups that the planned bays cannot serve, with the reason."""
    for index, fault in reversed(list(hosted_faults(batch))):
        field = fault.path.rpartition(".")[2]
        findings.warn(f"The request for {name_of(batch.appointments.pop(index))} is skipped: {field}: {fault.message}.")


def _unused_settings(terminal: settings.Terminal, bays: list[ListedBay], settings_name: str) -> Iterator[str]:
    """Warn of settings that match no block or bay, since a misspelt name would silently lose its limits."""
    blocks, ids = {plain_label(bay.block) for bay in bays}, {settings.plain_bay(bay.id) for bay in bays}
    unused = [f"blocks.{key}" for key in terminal.blocks if plain_label(key) not in blocks]
    unused += [f"bays.{key}" for key in terminal.bays if settings.plain_bay(key) not in ids]
    if unused:
        yield f"{settings_name}: the yard export has no container in {', '.join(unused)}, so these settings are unused."


def _unused_breaks(terminal: settings.Terminal, day: PlannedDay, settings_name: str) -> Iterator[str]:
    """Warn of breaks outside the opening hours, such as 1:00 written for 13:00."""
    breaks = {"day": terminal.day.breaks}
    breaks |= {f"blocks.{key}": block.breaks for key, block in terminal.blocks.items()}
    breaks |= {f"bays.{key}": bay.breaks for key, bay in terminal.bays.items()}
    for section, spans in breaks.items():
        for span in spans:
            if not day.periods([span]):
                shown = "-".join(f"{wall_time(day.date, clock):%H:%M}" for clock in span)
                cause = "is not between day.opens and day.closes, so it is unused. Times are on the 24-hour clock"
                yield f"{settings_name}, {section}.breaks: {shown} {cause}."


def _label_warnings(units: list[Unit], terminal: settings.Terminal) -> Iterator[str]:
    for pattern, fitted in fitted_patterns(units, terminal).items():
        if pattern is not PLAIN_PATTERN:
            yield f'For work lists to spell positions as the export does, set position = "{fitted}" in the settings.'
