"""The shift page: the trucks at the gate, the cranes' next steps, and what needs a decision."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from functools import cached_property
from typing import NamedTuple

from baywise.v1 import plan_pb2 as pb
from baywise.v1.service_pb2 import TruckStatus
from baywise.wire.times import read_optional_time, read_time
from baywise.yard import Calendar
from baywise_client.words import describe_move, describe_purpose
from baywise_dashboard.snapshot import Snapshot
from baywise_dashboard.views.cranes import CraneChart
from baywise_dashboard.views.time_axis import TimeAxis

STEPS_A_CRANE = 4
_AROUND_THE_DAY = timedelta(hours=12)


class Truck(NamedTuple):
    container_id: str
    bay_id: str
    carrier: str
    reference: str
    slot: pb.Appointment | None
    time: datetime  # when it came, when its slot ended without it, or when it is due
    minutes: int  # between that and now
    remark: str
    further: tuple[tuple[str, str], ...] = ()  # the other containers of its visit, each with its bay


class Step(NamedTuple):
    start: datetime
    bay_id: str
    container_id: str
    words: str
    purpose: str = ""


class Work(NamedTuple):
    """What one crane does next, or what is next in a block that names no crane."""

    crane_id: str
    block: str
    steps: list[Step]
    is_dispatched: bool = False  # or else the steps are as planned


class Issue(NamedTuple):
    container_id: str
    bay_id: str
    carrier: str
    words: str


def present(calendar: Calendar, clock: datetime | None, wall: datetime) -> datetime:
    """The wall clock's minute around the planned day. On another day it is the batch's clock, or the day's start."""
    if calendar.start - _AROUND_THE_DAY <= wall <= calendar.end + _AROUND_THE_DAY:
        return max(wall.replace(second=0, microsecond=0), clock or calendar.start - _AROUND_THE_DAY)
    return clock or calendar.start


class Shift:
    """Sorts the trucks that are still to be served into those that are here, overdue and due, and lists the rest."""

    def __init__(self, snapshot: Snapshot, day: TimeAxis) -> None:
        self._snapshot, self._day, self._bookings = snapshot, day, snapshot.bookings
        self.now = snapshot.now or read_optional_time(snapshot.summary, "clock") or day.calendar.start
        self.here: list[Truck] = []
        self.overdue: list[Truck] = []
        self.due: list[Truck] = []
        statuses = {truck.container_id: truck for bay in snapshot.bays for truck in bay.status.trucks}
        for name in {*self._bookings.slots, *statuses} - (self._bookings.collected - statuses.keys()):
            self._sort(name, statuses.get(name, TruckStatus()))
        for trucks in (self.here, self.overdue, self.due):
            trucks.sort(key=lambda truck: (truck.time, truck.bay_id, truck.container_id))
        self._at_the_gate, self._overdue = (
            [truck.container_id for truck in each] for each in (self.here, self.overdue)
        )
        self.here, self.overdue, self.due = map(self._by_visit, (self.here, self.overdue, self.due))
        horizon = max(self.now, self.due[0].time if self.due else self.now) + day.calendar.window
        self.due_next = [truck for truck in self.due if truck.time < horizon]
        self.collected = len(self._bookings.collected)
        self.notices = self._bookings.since()
        broken = (each for each in self.notices if each.broken_promise)
        self.broken = [each for each in broken if set(each.container_ids).isdisjoint(self._at_the_gate)]
        self.failures = [bay.job for bay in snapshot.bays if bay.state == "failed"]

    def _sort(self, name: str, status: TruckStatus) -> None:
        slot, decline = self._bookings.slots.get(name), self._bookings.declines.get(name)
        eta = read_optional_time(status, "eta")
        if status.HasField("arrival"):
            trucks, time = self.here, read_time(status.arrival)
            remark = "Cannot be served" if decline else "Came outside its slot" if status.off_slot else ""
        elif status.HasField("missed"):
            trucks, time, remark = self.overdue, read_time(status.missed), "" if slot else "No slot until it reports"
        elif slot is None:
            return  # it is declined
        elif read_time(slot.end) <= self.now:  # no event has told the batch yet that the slot is over
            trucks, time, remark = self.overdue, read_time(slot.end), ""
        else:
            trucks, time = self.due, read_time(slot.start)
            remark = f"Expected at {self._day.clock(eta)}" if eta else ""
        remark = remark or "Brings it" * bool(slot and slot.drop_off)
        minutes = max(int((self.now - time).total_seconds() // 60), 0)
        trucks.append(
            Truck(name, self._bookings.bay_ids.get(name, ""), *self._bookings.owner(name), slot, time, minutes, remark)
        )

    def _by_visit(self, trucks: Iterable[Truck]) -> list[Truck]:
        """Each truck once, with its first container."""
        found: dict[str, Truck] = {}
        for truck in trucks:
            key = self._bookings.visit_id(truck.container_id) or truck.container_id
            if (first := found.setdefault(key, truck)) is not truck:
                further = *first.further, (truck.container_id, truck.bay_id)
                found[key] = first._replace(
                    further=further, slot=first.slot or truck.slot, remark=first.remark or truck.remark
                )
        return list(found.values())

    @cached_property
    def obstacles(self) -> list[Issue]:
        """The trucks that are here and cannot be served."""
        answers = self._snapshot.dispatches.values()
        found = {t.container_id: t.obstacle for answer in answers for t in answer.waiting if t.HasField("obstacle")}
        found |= self._bookings.declines
        return [self._issue(found[name]) for name in self._at_the_gate if name in found]

    @cached_property
    def declined(self) -> list[Issue]:
        """Without the trucks that are here or overdue, which have lists of their own."""
        listed = {*self._at_the_gate, *self._overdue}
        return [self._issue(decline) for name, decline in self._bookings.declines.items() if name not in listed]

    @cached_property
    def parked(self) -> list[Issue]:
        """Reports that wait for an earlier one."""
        issues = [
            Issue(event.container_id, bay.id, "", self._snapshot.labels.reword(event.detail, bay.id))
            for bay in self._snapshot.bays
            for event in bay.plan.parked
        ]
        in_no_bay = self._snapshot.result.parked
        return issues + [Issue("", "", "", f"Event {each.event_id} is parked: {each.detail}.") for each in in_no_bay]

    @cached_property
    def overloads(self) -> list[tuple[str, str]]:
        """Each crane that has more work than time in a window that is not over, with those windows in words."""
        found, running = [], self._day.calendar.window_at(self.now)
        for crane_id, day in self._snapshot.crane_days.items():
            if ahead := [number - 1 for number in day.overloaded_windows if number > running]:
                windows = CraneChart(self._snapshot, self._day, day).windows
                found.append((crane_id, " ".join(f"{windows[k].name} needs {windows[k].load}." for k in ahead)))
        return found

    @property
    def decisions(self) -> int:
        issues = [*self.obstacles, *self.declined, *self.parked]
        return len(issues) + len(self.failures) + len(self.broken) + len(self.overloads)

    def work(self) -> Iterator[Work]:
        for crane_id, day in self._snapshot.crane_days.items():
            answer = self._snapshot.dispatches.get(crane_id)
            steps = [self._crane_step(step) for step in (answer or day).steps[:STEPS_A_CRANE]]
            yield Work(crane_id, day.block, steps, is_dispatched=answer is not None)
        blocks: dict[str, list[tuple[str, pb.Move]]] = defaultdict(list)
        for bay in self._snapshot.bays:
            if not bay.has_crane:
                # The moves of an outdated plan may no longer be possible.
                moves = bay.plan.moves[:STEPS_A_CRANE] if bay.state != "replanning" else []
                blocks[bay.block] += [(bay.id, move) for move in moves]
        for block, found in blocks.items():
            first = sorted(found, key=lambda pair: pair[1].start.seconds)[:STEPS_A_CRANE]
            yield Work("", block, [self._step(read_time(move.start), bay_id, move) for bay_id, move in first])

    def _crane_step(self, step: pb.CraneStep) -> Step:
        start = read_time(step.start).replace(second=0, microsecond=0)
        if not step.HasField("move"):
            return Step(start, step.bay_id, "", "go there", describe_purpose(step))
        return self._step(start, step.bay_id, step.move)._replace(purpose=describe_purpose(step))

    def _step(self, start: datetime, bay_id: str, move: pb.Move) -> Step:
        return Step(start, bay_id, move.container_id, describe_move(move, self._snapshot.labels, bay_id))

    def _issue(self, decline: pb.Decline) -> Issue:
        name = decline.container_id
        bay_id = self._bookings.bay_ids.get(name, "")
        return Issue(name, bay_id, self._bookings.owner(name)[0], self._snapshot.labels.reword(decline.detail, bay_id))
