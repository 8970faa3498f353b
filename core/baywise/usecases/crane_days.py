"""Each crane's day, put together from the plans of its bays."""

from collections.abc import Iterable, Iterator

from baywise.cranes.schedule import BayWork, Lift, schedule
from baywise.cranes.steps import spans_of
from baywise.v1 import plan_pb2 as pb
from baywise.v1.yard_pb2 import Batch
from baywise.wire.batch import read_calendar, read_crane, read_periods, read_zones
from baywise.wire.cranes import write_step
from baywise.wire.plan import read_move
from baywise.wire.times import read_optional_time, read_time
from baywise.yard import Calendar


def add_crane_days(result: pb.BatchResult, batch: Batch) -> None:
    """Sets a result's `cranes` from its plans, and warns of each crane that has more work in a window than time.

    Of the batch's bays, it reads only the ids, blocks, positions and closed periods of those that have a crane.
    """
    calendar = read_calendar(batch.calendar)
    for day in crane_days(batch, result.plans):
        result.cranes.append(day)
        if day.overloaded_windows:
            result.warnings.append(_overload_warning(calendar, day))


def crane_days(batch: Batch, plans: Iterable[pb.BayPlan]) -> Iterator[pb.CraneDay]:
    """One for each crane of the batch. A bay that has no plan yet has no steps."""
    zones = read_zones(batch)
    if not zones:
        return
    calendar, crane = read_calendar(batch.calendar), read_crane(batch.crane)
    by_bay, bays = {plan.bay_id: plan for plan in plans}, {bay.id: bay for bay in batch.bays}
    closed = {block.id: [*batch.calendar.closed, *block.closed] for block in batch.blocks if block.cranes}
    for zone in zones:
        works = {
            bay_id: BayWork(
                position,
                spans_of(calendar, read_periods([*closed[zone.block], *bays[bay_id].closed])),
                list(_lifts(calendar, by_bay.get(bay_id, pb.BayPlan()))),
            )
            for bay_id, position in zone.positions.items()
        }
        day = schedule(calendar, crane, works)
        yield pb.CraneDay(
            crane_id=zone.crane_id,
            block=zone.block,
            bays=[pb.ZoneBay(bay_id=bay_id, position=position) for bay_id, position in zone.positions.items()],
            done=[write_step(calendar, step) for step in day.done],
            steps=[write_step(calendar, step) for step in day.steps],
            busy_seconds=[round(seconds, 3) for seconds in day.busy],
            available_seconds=[round(seconds, 3) for seconds in day.available],
            overloaded_windows=[window + 1 for window in day.overloaded],
            gantry_seconds=round(sum(step.gantry_seconds for step in (*day.done, *day.steps)), 3),
        )


def _lifts(calendar: Calendar, plan: pb.BayPlan) -> Iterator[Lift]:
    for move in (*plan.done, *plan.drop_offs):
        time = read_optional_time(move, "done_time") or read_time(move.start)
        yield Lift(
            read_move(calendar, move), move.crane_seconds, calendar.seconds_at(time), move.kind == pb.MOVE_KIND_DROP_OFF
        )
    yield from (Lift(read_move(calendar, move), move.crane_seconds) for move in plan.moves)


def _overload_warning(calendar: Calendar, day: pb.CraneDay) -> str:
    worst = max((number - 1 for number in day.overloaded_windows), key=lambda w: day.busy_seconds[w])
    start, count = calendar.clock(calendar.start + calendar.window * worst), len(day.overloaded_windows)
    return (
        f"Crane {day.crane_id} has more work than time in {count} window{'s' * (count > 1)}, travel included: "
        f"from {start} it has {day.busy_seconds[worst] / 60:.1f} min of work for "
        f"{day.available_seconds[worst] / 60:.0f} min. Trucks will wait. Widen their limits, or add a crane."
    )
