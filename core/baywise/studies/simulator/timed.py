"""Days with timed cranes: the evening's slots, the night's ship, and then the day's work."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import datetime

from baywise.cranes.worksite import Due, Worksite
from baywise.studies.simulator.days import Day, Import
from baywise.studies.simulator.engine import OVERTIME, Arrival, Engine
from baywise.studies.simulator.policy import Policy, with_container
from baywise.studies.simulator.tally import Tally
from baywise.usecases.directing import LoadedBay, worksite_of
from baywise.v1.yard_pb2 import Batch
from baywise.wire.batch import read_calendar, read_problem, read_request, read_zones, split, write_bay
from baywise.wire.live_state import BayRecord
from baywise.wire.times import read_time
from baywise.yard import Bay, Container, Problem

Layout = Mapping[str, Bay]  # by the bay's id


def play_days(
    days: Iterable[Day], policy: Policy, layout: Layout | None = None, check: Callable[[], None] = lambda: None
) -> tuple[Tally, Layout]:
    """Plays days one after another, and gives their figures and the layout that they leave.

    Every bay must be in a crane's zone; `with_cranes` sees to that. The first day starts from `layout`, or else from
    that of its batch. `check` is called often, and may raise to stop.
    """
    tally, layout = Tally(), layout or {}
    for day in days:
        layout = _play_day(day, policy, layout, tally, check)
    return tally, layout


def _play_day(day: Day, policy: Policy, layout: Layout, tally: Tally, check: Callable[[], None]) -> Layout:
    batch = laid_out(day.batch, layout)
    calendar, zones, plans = read_calendar(batch.calendar), read_zones(batch), policy.plan(batch)
    by_bay = {plan.bay_id: plan for plan in plans or ()}
    given = {a.container_id: calendar.interval_at(read_time(a.start)) for p in plans or () for a in p.appointments}
    last_arrival = calendar.seconds_at(calendar.end) + OVERTIME / 2
    blocks, arrivals = defaultdict[str, list[LoadedBay]](list), list[Arrival]()
    for part in split(batch):
        problem, plan = read_problem(part), by_bay.get(part.bays[0].id)
        expected = {}
        for request in part.appointments:
            name, preferred = request.container_id, read_request(request).preferred
            slot = given[name] if name in given else _as_asked(problem, preferred, day.trucks[name].part)
            start, is_booked = slot * calendar.slot_seconds, plans is None or name in given
            if is_booked:
                expected[name] = Due(start)
            if (delay := day.trucks[name].delay) is not None:
                time = min(max(start + delay, 0.0), last_arrival)
                arrivals.append(Arrival(time, name, problem.bay.id, 0 <= time - start < calendar.slot_seconds))
                tally.shift_windows += abs(calendar.window_of(slot) - calendar.window_at(preferred))
                tally.declined += not is_booked
        loaded = LoadedBay.of(BayRecord(part, plan=plan))
        blocks[problem.bay.block].append(replace(loaded, work=replace(loaded.work, visits=expected)))

    sites = {block: worksite_of(bays) for block, bays in blocks.items()}
    for entry in day.ship:
        sites[entry.block] = _discharge(sites[entry.block], entry, policy)
    booked = {bay_id for site in sites.values() for bay_id, bay in site.bays.items() if bay.visits}
    booked.update(arrival.bay_id for arrival in arrivals)
    engine = Engine(sites, [zone for zone in zones if not booked.isdisjoint(zone.positions)], policy)
    steps = engine.play(arrivals, check)
    policy.day_over()
    bays = {bay_id: bay for site in engine.sites.values() for bay_id, bay in site.bays.items()}
    tally.add_day(arrivals, steps, {bay_id: bay.closed for bay_id, bay in bays.items()})
    # The container of a truck that was not served leaves overnight, so that all policies go on with the same ones.
    gone = {arrival.container_id for arrival in arrivals}
    return {bay_id: _without(bay.bay, gone) for bay_id, bay in bays.items()}


def laid_out(batch: Batch, layout: Layout) -> Batch:
    """A copy of a batch, with these stacks in its bays."""
    result = Batch()
    result.CopyFrom(batch)
    for bay in result.bays:
        if bay.id in layout:
            del bay.stacks[:]
            bay.stacks.extend(write_bay(layout[bay.id]).stacks)
    return result


def _as_asked(problem: Problem, preferred: datetime, part: float) -> int:
    """An interval of the preferred window. If that is closed, the next open window is taken, or else the last."""
    calendar, intervals = problem.calendar, problem.open_intervals or range(problem.calendar.intervals)
    wish, windows = calendar.window_at(preferred), [calendar.window_of(interval) for interval in intervals]
    window = next((window for window in windows if window >= wish), windows[-1])
    return intervals[windows.index(window) + int(part * windows.count(window))]


def _discharge(site: Worksite, entry: Import, policy: Policy) -> Worksite:
    """Stacks one container, in no time. One that no stack of its block may take goes to another yard."""
    offered = list(_offered_bays(site, entry.container))
    if not offered:
        return site
    bay_id, stack = policy.place(site, offered, entry.container)
    if bay_id not in offered or stack not in site.open_stacks(bay_id, entry.container):
        raise ValueError(f"{entry.container.id} may not go into stack {stack + 1} of bay {bay_id}")
    work = site.bays[bay_id]
    return replace(
        site, bays={**site.bays, bay_id: replace(work, bay=with_container(work.bay, stack, entry.container))}
    )


def _offered_bays(site: Worksite, container: Container) -> Iterator[str]:
    """The bay with the most room that may take a container, and then those of its neighbours that have room to dig.

    A ship is discharged into a few bays at a time, so no policy has the choice of the whole block.
    """
    in_order = sorted(site.bays, key=lambda bay_id: site.bays[bay_id].position or 0.0)
    room = {bay_id: _room(site.bays[bay_id].bay) for bay_id in in_order}
    fitting = (bay_id for bay_id in sorted(room, key=lambda b: -room[b]) if site.open_stacks(bay_id, container))
    if (first := next(fitting, None)) is not None:
        yield first
        index = in_order.index(first)
        for bay_id in (*in_order[max(index - 1, 0) : index], *in_order[index + 1 : index + 2]):
            if room[bay_id] > site.bays[bay_id].bay.max_tiers and site.open_stacks(bay_id, container):
                yield bay_id


def _room(bay: Bay) -> int:
    return sum(max(bay.height_limit(n) - len(stack.containers), 0) for n, stack in enumerate(bay.stacks))


def _without(bay: Bay, names: set[str]) -> Bay:
    stacks = (replace(s, containers=tuple(box for box in s.containers if box.id not in names)) for s in bay.stacks)
    return replace(bay, stacks=tuple(stacks))
