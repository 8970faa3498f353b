"""Tables and sentences about cranes: their days, their next steps, and places to stack."""

from collections.abc import Iterable, Iterator, Sequence

from google.protobuf.timestamp_pb2 import Timestamp
from rich.table import Table
from rich.text import Text

from baywise.v1 import crane_pb2
from baywise.v1 import plan_pb2 as pb
from baywise.wire.labels import Labels
from baywise.wire.times import to_the_second
from baywise_cli.output import out, table
from baywise_cli.views.plans import move_ends
from baywise_client.words import LocalTime, count, describe_purpose, duration, plain

_WIDE = 100  # columns; a narrower terminal gets the steps without their ends and travel


def days_table(days: Iterable[pb.CraneDay], windows: Sequence[str], labels: Labels) -> Table:
    """A row for each crane. `windows` names the windows."""
    rows = table("Crane", "Bays", "Moves>", "Work>", "Of it travel>", "Busiest window")
    for day in days:
        ends = dict.fromkeys(plain(labels.bay(bay.bay_id)) for bay in (*day.bays[:1], *day.bays[-1:]))
        rows.add_row(
            plain(day.crane_id),
            " to ".join(ends) or "none",
            f"{len(day.done) + len(day.steps):,}",
            duration(round(sum(day.busy_seconds))),
            duration(round(day.gantry_seconds)),
            _busiest(day, windows),
        )
    return rows


def _busiest(day: pb.CraneDay, windows: Sequence[str]) -> Text:
    """Of the overloaded windows, if there are any."""
    if not any(day.busy_seconds):
        return Text("none", "dim")
    among = [number - 1 for number in day.overloaded_windows] or range(len(day.busy_seconds))
    peak = max(among, key=lambda window: day.busy_seconds[window])
    load = f"{windows[peak]}, {day.busy_seconds[peak] / 60:.0f} of {day.available_seconds[peak] / 60:.0f} min"
    if day.overloaded_windows:
        return Text(f"{load}; {count(len(day.overloaded_windows), 'window')} overloaded", "bold yellow")
    return Text(load)


def next_steps(answer: crane_pb2.DispatchCraneResponse, labels: Labels) -> Iterator[Text | Table]:
    """Where the crane stands, its steps, and the trucks that wait for it."""
    stamps = [answer.time, *(step.end for step in answer.steps), *(truck.arrival for truck in answer.waiting)]
    local = LocalTime.covering(answer.time_zone, stamps)
    state = f" is at bay {plain(labels.bay(answer.at_bay_id))} at {_clock(local, answer.time)}"
    if not answer.steps and answer.cut_short:
        state += ", and no step was found in time. Ask again"
    elif not answer.steps:
        state += ", and can serve no truck" if answer.waiting else ", and has nothing to do"
    elif to_the_second(answer.steps[0].start).seconds > to_the_second(answer.time).seconds:
        state += f", and waits until {_clock(local, answer.steps[0].start)}"
    yield Text.assemble((f"Crane {plain(answer.crane_id)}", "bold"), state, ".")
    if answer.steps:
        yield _steps_table(answer.steps, local, labels)
    if answer.waiting:
        yield Text(f"\n{count(trucks_waiting([answer]), 'truck is', 'trucks are')} waiting", "bold")
        yield _waiting_table(answer, local, labels)
    for parked in answer.parked:
        yield Text(plain(f"Event {parked.event_id} is parked: {parked.detail}."), "yellow")


def trucks_waiting(answers: Iterable[crane_pb2.DispatchCraneResponse]) -> int:
    """A truck that waits for several containers counts once."""
    return len({truck.visit_id or truck.container_id for answer in answers for truck in answer.waiting})


def _steps_table(steps: Iterable[pb.CraneStep], local: LocalTime, labels: Labels) -> Table:
    wide = out.width >= _WIDE
    with_bay = wide or not labels  # a label names its bay
    rows = table(
        "Start", *["End"] * wide, *["Bay"] * with_bay, *["Travel>"] * wide, "Move", "Container", "From", "To", "Why"
    )
    for column in rows.columns[:-1]:
        column.no_wrap = True
    for step in steps:
        move, bay = step.move, plain(labels.bay(step.bay_id))
        if not step.HasField("move"):
            work = ["go there", "", "", "" if with_bay else bay]
        else:
            verb = {pb.MOVE_KIND_PICKUP: "pick up", pb.MOVE_KIND_DROP_OFF: "drop off"}.get(move.kind, "relocate")
            work = [verb, plain(move.container_id), *move_ends(move, step.bay_id, labels)]
        rows.add_row(
            _clock(local, step.start),
            *[_clock(local, step.end)] * wide,
            *[bay] * with_bay,
            *[f"{step.gantry_seconds:.0f} s" if step.gantry_seconds else ""] * wide,
            *work,
            describe_purpose(step),
            style="yellow" if move.kind == pb.MOVE_KIND_RELOCATION else None,
        )
    return rows


def _waiting_table(answer: crane_pb2.DispatchCraneResponse, local: LocalTime, labels: Labels) -> Table:
    blocked = any(truck.HasField("obstacle") for truck in answer.waiting)
    joint = any(truck.visit_id for truck in answer.waiting)
    rows = table("Container", *["Visit"] * joint, "Bay", "Came", "Waited>", "In its slot", *["Obstacle"] * blocked)
    rows.columns[0].no_wrap = True
    for truck in answer.waiting:
        rows.add_row(
            plain(truck.container_id or f"any of {truck.group}"),
            *[plain(truck.visit_id + ", tractor" * truck.tractor)] * joint,
            "brings it" if truck.drop_off else plain(labels.bay(truck.bay_id)),
            _clock(local, truck.arrival),
            duration(max(answer.time.seconds - truck.arrival.seconds, 0)),
            "yes" if truck.in_slot else "no",
            *[Text(plain(labels.reword(truck.obstacle.detail, truck.bay_id)), "magenta")] * blocked,
        )
    return rows


def places_table(places: Iterable[crane_pb2.Place], labels: Labels) -> Table:
    rows = table("Bay", "Stack>", "Tier>", *["Position"] * bool(labels), "Relocations>", "")
    for place in places:
        marks = ["endangers a promise"] * place.endangers_promise
        marks += ["leaves no room to dig"] * place.leaves_no_room_to_dig
        rows.add_row(
            plain(labels.bay(place.bay_id)),
            plain(labels.stack(place.bay_id, place.slot.stack)),
            labels.tier(place.bay_id, place.slot.tier),
            *[plain(labels.position(place.bay_id, place.slot.stack, place.slot.tier))] * bool(labels),
            f"{place.added_relocations:+.2f}",
            Text(", ".join(marks), "yellow"),
        )
    return rows


def _clock(local: LocalTime, stamp: Timestamp) -> str:
    return local.clock(to_the_second(stamp))
