"""The trucks: what they are told, and when they come."""

from dataclasses import dataclass
from functools import partial

from baywise.studies.simulator.engine import Arrival
from baywise.v1.plan_pb2 import DECLINE_REASON_HELD
from baywise.v1.yard_pb2 import AppointmentRequest
from baywise.wire.times import read_time, write_time
from baywise_client import events
from benchmarks.days.scenario import DAY, HOUR, MINUTE, OVERLAP_HOURS

WAITS_FOR_A_RELEASE = 45 * MINUTE


@dataclass
class Truck:
    name: str
    delay: float | None  # from its slot's start to its arrival; None if it never comes
    slot: float | None = None  # the start of the one that it was last told
    wish: float | None = None  # the slot that it has asked for instead
    comes_at: float | None = None
    has_come: bool = False
    has_gone: bool = False
    is_punctual: bool = False  # it came within its slot
    changed_from: float | None = None  # the first slot that it was told it had lost


class Trucks:
    """A truck comes with its drawn delay for the slot that it was last told before that slot began."""

    def __init__(self, terminal):
        self._terminal, self._yard = terminal, terminal.yard
        self._by_container, self.all = {}, []

    def is_expected(self, name):
        truck = self._by_container.get(name)
        return truck is not None and truck.delay is not None and not truck.has_gone

    def expect(self, name, delay):
        self.all.append(Truck(name, delay))
        self._by_container[name] = self.all[-1]

    def hear(self, plan):
        self._terminal.trace_plan(plan)
        for appointment in plan.appointments:
            if (truck := self._by_container.get(appointment.container_id)) and not truck.has_gone:
                self._tell(truck, self._yard.calendar.seconds_at(read_time(appointment.start)))
        for decline in plan.declined:
            self.hear_decline(decline)

    def hear_decline(self, decline):
        truck, terminal = self._by_container[decline.container_id], self._terminal
        is_held = decline.reason == DECLINE_REASON_HELD and self._yard.is_held(truck.name)
        if truck.has_gone or is_held or terminal.feed.is_misled:
            return
        self._note_change(truck, decline.detail)
        if truck.has_come:
            terminal.note("trucks turned away without a hold", truck.name, decline.detail)

    def load(self, name, bay_id):
        terminal, truck = self._terminal, self._by_container[name]
        truck.has_gone = True
        terminal.counts["trucks served"] += 1
        terminal.waits.append(self._yard.now - truck.comes_at)
        to_gate = terminal.random.uniform(3 * MINUTE, 10 * MINUTE)
        terminal.feed.send_later(to_gate, [bay_id], lambda: events.truck_left(name, time=self._yard.time))

    def _tell(self, truck, slot):
        if slot == truck.slot:
            return
        is_first = truck.slot is None
        if slot == truck.wish:
            self._terminal.counts["rebookings granted"] += 1
        else:
            self._note_change(truck, f"moved to {self._yard.calendar.time_at(slot):%d %H:%M}")
        if truck.delay is not None and not truck.has_come and (is_first or self._yard.now < truck.slot):
            truck.slot, truck.comes_at = slot, max(slot + truck.delay, self._yard.now)
            self._yard.engine.schedule(truck.comes_at, partial(self._arrive, truck))
            if is_first:
                self._draw_mishaps(truck)

    def _note_change(self, truck, what):
        if truck.slot is not None and truck.changed_from is None:
            truck.changed_from = truck.slot
            self._terminal.trace(None, f"told {truck.name}", what)

    def _draw_mishaps(self, truck):
        random, scenario, schedule = self._terminal.random, self._terminal.scenario, self._yard.engine.schedule
        if random.random() < scenario.held:
            schedule(truck.comes_at - random.uniform(0, 3 * HOUR), partial(self._hold, truck))
        if random.random() < scenario.rebooked:
            schedule(truck.slot - random.uniform(HOUR, 4 * HOUR), partial(self._rebook, truck))
        if truck.delay > self._yard.calendar.slot_seconds and random.random() < 0.5:
            schedule(truck.slot, partial(self._announce, truck))

    def _arrive(self, truck):
        yard = self._yard
        if truck.has_come or truck.comes_at != yard.now or yard.now >= self._terminal.end:
            return
        if (bay_id := yard.home(truck.name)) is None:
            self._terminal.note("trucks turned away without a hold", truck.name, "its container is in no bay")
            return
        truck.has_come, truck.is_punctual = True, 0 <= yard.now - truck.slot < yard.calendar.slot_seconds
        yard.engine.admit(Arrival(yard.now, truck.name, bay_id, truck.is_punctual))
        self._terminal.feed.send(events.truck_arrived(truck.name, time=yard.time))
        yard.engine.schedule(yard.now + WAITS_FOR_A_RELEASE, partial(self._give_up_if_held, truck))

    def _announce(self, truck):
        if not truck.has_come:
            eta = self._yard.calendar.time_at(truck.comes_at)
            self._terminal.feed.send(events.truck_eta(truck.name, eta, time=self._yard.time))

    def _rebook(self, truck):
        yard, terminal = self._yard, self._terminal
        wish = truck.slot + terminal.random.randint(1, 3) * HOUR
        if not truck.has_come and wish < (yard.now // DAY + 1) * DAY + OVERLAP_HOURS * HOUR:
            truck.wish = wish
            request = AppointmentRequest(container_id=truck.name, preferred=write_time(yard.calendar.time_at(wish)))
            terminal.counts["rebookings"] += 1
            terminal.feed.send(events.rebooked(request, time=yard.time))

    def _hold(self, truck):
        if not truck.has_come and self._yard.home(truck.name):
            self._terminal.counts["holds"] += 1
            self._set_hold(truck.name, True)
            release = self._yard.now + self._terminal.random.uniform(5 * MINUTE, 3 * HOUR)
            self._yard.engine.schedule(release, partial(self._set_hold, truck.name, False))

    def _set_hold(self, name, held):
        self._yard.hold(name, held)
        self._terminal.feed.send(events.hold_changed(name, held, time=self._yard.time))
        self._yard.engine.wake(self._yard.home(name))

    def _give_up_if_held(self, truck):
        if not truck.has_gone and self._yard.is_held(truck.name):
            truck.has_gone = True
            self._yard.dismiss(truck.name, self._yard.home(truck.name))
            self._terminal.counts["trucks turned away for a hold"] += 1
            self._terminal.feed.send(events.cancelled(truck.name, time=self._yard.time))
