"""Tables and sentences about plans."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any

from rich.table import Table
from rich.text import Text

from baywise.v1 import plan_pb2 as pb
from baywise.wire.labels import NO_LABELS, Labels
from baywise_cli.output import table
from baywise_client.words import LocalTime, count, duration, plain, state_name


def local_time(plan: pb.BayPlan, time_zone: str) -> LocalTime:
    stamps = [move.start for move in (*plan.done, *plan.moves)]
    return LocalTime.covering(time_zone, stamps + [appointment.preferred for appointment in plan.appointments])


def quality(plan: pb.BayPlan, *, has_crane: bool = False) -> Text:
    """Whether the plan is proven, and otherwise how far it may be from the best.

    Slots that are chosen for a crane's expected time have no proof to fall short of.
    """
    if not plan.final:
        return Text("draft", "dim")
    if plan.status == pb.PLAN_STATUS_OPTIMAL:
        return Text("optimal", "green")
    if has_crane:
        return Text("planned for its crane")
    return Text(f"not proven{_gap(plan.levels)}", "yellow")


def _gap(levels: Sequence[pb.LevelResult]) -> str:
    for number, level in enumerate(levels, 1):
        if level.value - max(level.bound, 0) > 1e-6:
            gap = f"gap {max(1 - level.bound / level.value, 0.001):.1%}"
            if level.value.is_integer() and level.bound.is_integer():
                gap = f"{_figure(level.value)}, bound {_figure(level.bound)}"
            return f" ({gap})" if number == 1 else f" (level {number}: {gap})"
    return ""


def _figure(value: float) -> str:
    return f"{value:,.2f}".rstrip("0").rstrip(".")


def plan_line(plan: pb.BayPlan, labels: Labels = NO_LABELS, *, has_crane: bool = False) -> Text:
    figures = _figures(len(plan.appointments), len(plan.declined), plan.metrics)
    subject = f"Bay {plain(labels.bay(plan.bay_id))}"
    return Text.assemble((subject, "bold"), f": {figures}; ", quality(plan, has_crane=has_crane))


def headline(batch_id: str, state: pb.BatchState.ValueType, totals: pb.Totals) -> Text:
    bays = count(totals.bays, "bay")
    if state == pb.BATCH_STATE_QUEUED:
        progress = bays
    elif totals.final_bays < totals.bays:
        progress = f"{totals.final_bays:,} of {bays} final"
    else:
        progress = f"{bays} planned" + (f", {totals.optimal_bays:,} proven optimal" if totals.optimal_bays else "")
    subject = (f"Batch {plain(batch_id)} is {state_name(pb.BatchState.Name(state))}: " if batch_id else "", "bold")
    failed = (f", {totals.failed_bays:,} failed" if totals.failed_bays else "", "bold red")
    return Text.assemble(subject, progress, failed, ".")


def totals_line(totals: pb.Totals, gantry_seconds: float = 0) -> str:
    work = f"{duration(totals.crane_seconds)} of crane work"
    travel = f" and {duration(round(gantry_seconds))} of travel" if gantry_seconds else ""
    return f"{_figures(totals.appointments, totals.declined, totals)}, {work}{travel}"


def _figures(trucks: int, declined: int, metrics: pb.Metrics | pb.Totals) -> str:
    served = count(trucks, "truck") + (f", {declined:,} declined" if declined else "")
    return f"{served}, {count(metrics.relocations, 'relocation')}, mean shift {metrics.mean_shift_windows:.2f} windows"


def bays_table(plans: Iterable[pb.BayPlan], crane_bays: Collection[str] = (), labels: Labels = NO_LABELS) -> Table:
    bays = table("Bay", "Trucks>", "Declined>", "Relocations>", "Mean shift>", "Crane>", "Plan")
    for plan in plans:
        bays.add_row(
            plain(labels.bay(plan.bay_id)),
            str(len(plan.appointments)),
            Text(str(len(plan.declined)), "magenta" if plan.declined else "dim"),
            str(plan.metrics.relocations),
            f"{plan.metrics.mean_shift_windows:.2f}",
            f"{plan.metrics.crane_seconds:,.0f} s",
            quality(plan, has_crane=plan.bay_id in crane_bays),
        )
    return bays


def moves_table(plan: pb.BayPlan, local: LocalTime, labels: Labels = NO_LABELS) -> Table:
    """The crane's day in working order, with each pickup's truck."""
    trucks = {appointment.container_id: appointment for appointment in plan.appointments}
    remarks = {name: _remark(truck) for name, truck in trucks.items()}
    moves = table("Time", "Move", "Container", "From", "To", "Preferred", *["Truck"] * any(remarks.values()))
    last_time = ""
    for number, move in enumerate((*plan.done, *plan.moves)):
        done, time = number < len(plan.done), local.clock(move.start)
        row = ["" if time == last_time else time]
        ends = move_ends(move, plan.bay_id, labels)
        if move.kind == pb.MOVE_KIND_PICKUP:
            truck = trucks.get(move.container_id)
            row += ["picked up" if done else "pick up", plain(move.container_id), *ends]
            row += [_preferred_time(truck, local), *filter(None, [remarks[move.container_id]])] if truck else []
        else:
            row += ["relocated" if done else "relocate", plain(move.container_id), *ends]
        moves.add_row(*row, style="dim" if done else "yellow" if move.kind == pb.MOVE_KIND_RELOCATION else None)
        last_time = time
    return moves


def move_ends(move: pb.Move, bay_id: str, labels: Labels) -> tuple[str, str]:
    """From and to: in the terminal's labels, or else as stack/tier."""

    def write(position: pb.Slot, bay: str) -> str:
        if labels.covers(bay):
            return plain(labels.position(bay, position.stack, position.tier))
        return ("" if bay == bay_id else f"{plain(bay)} ") + f"{position.stack}/{position.tier}"

    origin = "truck" if move.kind == pb.MOVE_KIND_DROP_OFF else write(move.origin, bay_id)
    is_pickup = move.kind == pb.MOVE_KIND_PICKUP
    return origin, "truck" if is_pickup else write(move.destination, move.destination_bay_id or bay_id)


def _preferred_time(truck: pb.Appointment, local: LocalTime) -> str:
    direction = "+" if truck.start.seconds > truck.preferred.seconds else "-"
    return local.clock(truck.preferred) + (f" ({direction}{truck.shift_windows})" if truck.shift_windows else "")


def _remark(truck: pb.Appointment) -> str:
    return plain(
        ", ".join(
            filter(None, (truck.carrier, truck.reference, truck.visit_id and f"visit {truck.visit_id}", truck.note))
        )
    )


def declines_table(declines: Iterable[tuple[str, pb.Decline]], labels: Labels = NO_LABELS) -> Table:
    """Takes each decline with its bay's id."""
    declined = table("Container", "Bay", "Why", title="Declined")
    for bay_id, decline in declines:
        bay, why = (labels.bay(bay_id), labels.reword(decline.detail, bay_id)) if bay_id else ("", decline.detail)
        declined.add_row(plain(decline.container_id), plain(bay), plain(why))
    return declined


def bounds_line(shared: pb.SharedResult) -> str:
    levels = [
        f"level {number} is {_figure(level.value)} (joint bound {_figure(level.bound)})"
        for number, level in enumerate(shared.levels, 1)
    ]
    if shared.declined_bound:
        levels.insert(0, f"no plans decline fewer than {shared.declined_bound:,}")
    return f"Under the shared limits and summed over the bays, {', '.join(levels)}."


def load_table(shared: pb.SharedResult, windows: Sequence[str], width: int) -> Table:
    """Each block's and the gate's work against its limits. `windows` names the windows."""
    loads = [(f"Block {plain(load.id)}", load) for load in shared.blocks] + [("Gate", shared.gate)]
    rows = [
        (f"{name} {work}", getattr(load, work), getattr(load, limit) if load.HasField(limit) else None)
        for name, load in loads
        for work, limit in _WORK
        if load.HasField(limit) or (work == "moves" and load.id)
    ]
    by_window = len(windows) * (max(map(len, windows), default=0) + 3) + 36 <= width and bool(windows)
    headers = [f"{window}>" for window in windows] if by_window else ["Peak>", "Window by window"]
    load_by_window = table("Load", "Limit>", *headers)
    for name, counts, most in rows:
        cells = [Text(str(n), "bold yellow" if most is not None and n >= most and n else "") for n in counts]
        figures = cells if by_window else [Text(str(max(counts, default=0))), Text(" ").join(cells)]
        load_by_window.add_row(name, "none" if most is None else str(most), *figures)
    return load_by_window


_WORK: tuple[tuple[str, Any], ...] = (("moves", "max_moves_per_window"), ("pickups", "max_pickups_per_window"))
