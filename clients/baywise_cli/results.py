"""Prints a batch's result."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Annotated

import typer

from baywise.v1 import plan_pb2 as pb
from baywise.v1.yard_pb2 import Bay, Calendar
from baywise.wire.batch import read_calendar
from baywise.wire.labels import Labels
from baywise.wire.spelling import suggestion
from baywise.wire.times import write_time
from baywise_cli.errors import CommandError
from baywise_cli.output import LONG, MOST_ROWS, note, out, print_json, warn
from baywise_cli.typed_names import find_bays, read_bay
from baywise_cli.views import cranes, plans
from baywise_cli.views.drawing import draw_bay
from baywise_client.words import LocalTime, count, plain


@dataclass(frozen=True)
class Detail:
    bay: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Draw this bay and list its moves. May be repeated.")
    ] = None
    every_row: Annotated[bool, typer.Option("--all", help=f"Do not cut tables at {MOST_ROWS} rows.")] = False

    def among(self, known: Sequence[str], labels: Labels) -> "Detail":
        """With the ids of the bays, which may have been typed as the terminal labels them."""
        for name in self.bay or ():
            if not find_bays(name, known, labels):
                hint = suggestion(name, map(labels.bay, known)) or "."
                raise CommandError(f'The batch has no plan for a bay "{name}"{hint}')
        return replace(self, bay=self.bay and [read_bay(name, known, labels) for name in self.bay])


def show_result(
    result: pb.BatchResult,
    *,
    json: bool = False,
    detail: Detail = Detail(),
    layout: Callable[[str], Bay | None] | None = None,
    calendar: Callable[[], Calendar] | None = None,
) -> None:
    """`layout` gives a bay's stacks, for drawing it, and `calendar` names the windows."""
    labels = Labels(result.labels)
    detail = detail.among([plan.bay_id for plan in result.plans], labels)
    chosen = [plan for plan in result.plans if not detail.bay or plan.bay_id in detail.bay]
    if json:
        narrowed = pb.BatchResult()
        narrowed.CopyFrom(result)
        narrowed.ClearField("plans")
        narrowed.plans.extend(chosen)
        print_json(narrowed)
        return
    most = None if detail.every_row else MOST_ROWS
    crane_bays = {bay.bay_id for day in result.cranes for bay in day.bays}
    if detail.bay or (result.totals.bays == 1 and chosen):  # a bay starts with its own summary
        for plan in chosen:
            stacks = layout(plan.bay_id) if layout else None
            _show_bay(plan, result.time_zone, stacks, plan.bay_id in crane_bays, labels)
    else:
        if len(chosen) + result.totals.declined + len(result.cranes) + len(result.warnings) > LONG:
            _show_summary(result)
            out.print()
        if chosen:
            _show_bays(chosen, most, crane_bays, labels)
            _end_table(len(chosen), most, "bay", result)
    unmatched = [] if detail.bay else [("", decline) for decline in result.declined]
    if declines := [(plan.bay_id, decline) for plan in chosen for decline in plan.declined] + unmatched:
        out.print(plans.declines_table(declines[:most], labels))
        _end_table(len(declines), most, "declined request", result)
    if (result.HasField("shared") or result.cranes) and not detail.bay:
        _show_loads(result, calendar() if calendar else None, most)
    warn(*result.warnings[:most], whole=True)
    if most and len(result.warnings) > most:
        note(f"And {count(len(result.warnings) - most, 'more warning')}: {_way_to_all(result)} shows them.")
    _show_summary(result)


def _show_summary(result: pb.BatchResult) -> None:
    out.print(plans.headline(result.batch_id, result.state, result.totals))
    if result.plans:
        drafts = sum(not plan.final for plan in result.plans)
        totals = plans.totals_line(result.totals, sum(day.gantry_seconds for day in result.cranes))
        out.print(totals + (f", counting {count(drafts, 'draft')}." if drafts else "."))


def _show_bay(plan: pb.BayPlan, time_zone: str, layout: Bay | None, has_crane: bool, labels: Labels) -> None:
    local = plans.local_time(plan, time_zone)
    out.print(plans.plan_line(plan, labels, has_crane=has_crane), end="\n\n")
    if layout is not None:
        drawing = draw_bay(layout, plan, local, out.width, unicode=not out.options.ascii_only, labels=labels)
        out.print(drawing, end="\n\n")
    if first := next(iter((*plan.done, *plan.moves)), None):
        out.print(plans.moves_table(plan, local, labels))
        day = local.of(first.start)
        key = "Shifts" if labels.covers(plan.bay_id) else "Places are stack/tier; shifts"
        legend = f"{day:%a} {day.day} {day:%b %Y}, {local.zone} time. {key} are in windows."
        out.print(legend, style="dim", end="\n\n")
    lifted = {move.container_id for move in (*plan.done, *plan.moves) if move.kind == pb.MOVE_KIND_PICKUP}
    for slot in (slot for slot in plan.appointments if slot.container_id not in lifted):
        why = labels.reword(slot.note, plan.bay_id) or (
            "Its truck brings it." if slot.drop_off else "Dispatch gives its moves."
        )
        out.print(plain(f"{slot.container_id} has a slot at {local.clock(slot.start)}. {why}"), end="\n\n")


def _show_bays(chosen: list[pb.BayPlan], most: int | None, crane_bays: set[str], labels: Labels) -> None:
    # A table that is cut keeps the bays that need a look.
    by_need = sorted(
        chosen, key=lambda plan: (not plan.declined, plan.status == pb.PLAN_STATUS_OPTIMAL or plan.bay_id in crane_bays)
    )
    kept = {plan.bay_id for plan in by_need[:most]}
    out.print(plans.bays_table((plan for plan in chosen if plan.bay_id in kept), crane_bays, labels))


def _show_loads(result: pb.BatchResult, calendar: Calendar | None, most: int | None) -> None:
    """The work by window: of each crane, and under shared limits."""
    loads: list[Sequence[float]] = [result.shared.gate.moves, *(day.busy_seconds for day in result.cranes)]
    windows = [str(number + 1) for number in range(max(len(load) for load in loads))]
    if calendar is not None:
        days = read_calendar(calendar)
        starts = [write_time(days.start + number * days.window) for number in range(days.windows)]
        windows = list(map(LocalTime(result.time_zone).clock, starts))
    if result.cranes:
        by_need = sorted(result.cranes, key=lambda day: not day.overloaded_windows)
        out.print(cranes.days_table(by_need[:most], windows, Labels(result.labels)))
        _end_table(len(by_need), most, "crane", result)
    if result.HasField("shared"):
        out.print(plans.load_table(result.shared, windows, out.width), end="\n")
        out.print()
    if result.shared.levels:
        out.print(plans.bounds_line(result.shared))


def _way_to_all(result: pb.BatchResult) -> str:
    """Commands such as `submit` print a stored result too, but have no --all."""
    return f"`baywise result {result.batch_id} --all`" if result.batch_id else "--all"


def _end_table(rows: int, most: int | None, thing: str, result: pb.BatchResult) -> None:
    if most and rows > most:
        out.print(f"And {count(rows - most, f'more {thing}')}: {_way_to_all(result)} shows them.", style="dim")
    out.print()
