"""The days as they happen: a batch at each midnight, a ship each evening, one outage and one wrong date."""

import sys
from collections import Counter, defaultdict
from functools import partial
from random import Random

from google.protobuf.text_format import MessageToString

from baywise.v1.crane_pb2 import SuggestPlacementRequest
from baywise.v1.yard_pb2 import AppointmentRequest
from baywise.wire.batch import write_container
from baywise.wire.times import write_time
from baywise_client import events
from benchmarks.days.clerk import Clerk
from benchmarks.days.driver import Driver
from benchmarks.days.feed import Feed
from benchmarks.days.scenario import BLOCK, DAY, HOUR, LAG, MINUTE, OUTAGE_STATED, OUTAGE_TRUE
from benchmarks.days.trucks import Trucks
from benchmarks.days.yard import TrueYard

SHIP_FROM, SHIP_UNTIL = 17 * HOUR, 23.99 * HOUR
OUTAGE_FROM = 10 * HOUR + 20 * MINUTE  # of the first day
WRONG_DATE_FROM = 13 * HOUR  # of the last
BAYS_OFFERED = 3  # for a container from the ship


class Terminal:
    """`counts` holds what happened, and `faults` the cases of what must not happen, by kind."""

    def __init__(self, stack, scenario, *, tracing=False):
        self.scenario, self.random, self.end = scenario, Random(scenario.seed), scenario.days * DAY
        self.counts, self.faults, self.waits = Counter(), defaultdict(dict), []
        self._days, self._tracing = scenario.draw(), tracing
        self.driver, self.feed, self.clerk = Driver(self), Feed(self, stack), Clerk(self)
        self.yard = TrueYard(self._days[0].batch, scenario.days, self.driver)
        self.trucks = Trucks(self)

    def play(self):
        """No truck comes after the last midnight. Those that are there then are still served."""
        schedule = self.yard.engine.schedule
        for number in range(self.scenario.days):
            schedule(number * DAY, partial(self._begin_day, number))
            schedule((number + 1) * DAY, self.clerk.end_day)
        pause = max(self.scenario.idle_seconds, 10 * MINUTE)
        for number in range(1, int(self.end / pause)):
            schedule(number * pause, self.feed.tick)
        schedule(OUTAGE_FROM, self._break_down)
        self.driver.wrong_date_from = self.end - DAY + WRONG_DATE_FROM
        self.yard.engine.play([])
        self.clerk.make_rounds()
        for truck in self.trucks.all:
            if truck.has_come and not truck.has_gone:
                self.note("trucks turned away without a hold", truck.name, "it was never served")

    def note(self, kind, what, detail=""):
        """Records a fault. A truck or a container counts once, however often it is wronged."""
        key = what if "snapshots" not in kind and "bays" not in kind else (what, self.yard.now)
        self.faults[kind].setdefault(key, f"{self.yard.time:%d %b %H:%M} {what} {detail}")
        self.trace(None, f"FAULT {kind}: {what}", detail)

    def trace(self, event, result, detail):
        if self._tracing:
            body = "" if event is None else MessageToString(event, as_one_line=True).partition("} ")[2]
            print(f"{self.yard.time:%d %H:%M:%S} {result} {body} {detail}", file=sys.stderr)

    def trace_plan(self, plan):
        for change in (change for change in plan.changes if not change.HasField("move")):
            slots = (f"{t.ToDatetime():%H:%M}" if t.seconds else "none" for t in (change.old_start, change.new_start))
            self.trace(None, f"plan {plan.bay_id} {change.container_id} {' to '.join(slots)}:", change.cause)

    def _begin_day(self, number):
        print(f"day {number + 1}", file=sys.stderr)
        day, ship = self._days[number], self._days[number + 1].ship
        requests = list(day.batch.appointments)
        del day.batch.appointments[:]
        for request in requests:
            if self.yard.home(name := request.container_id) and not self.trucks.is_expected(name):
                day.batch.appointments.append(request)
                self.trucks.expect(name, day.trucks[name].delay)
        if number:
            del day.batch.bays[:]  # it takes the bays as Baywise has them
            self.counts["trucks at a bay at midnight"] += sum(len(bay.visits) for bay in self.yard.site.bays.values())
        self.feed.submit(day.batch)
        for index, (container, _) in enumerate(ship):
            time = number * DAY + SHIP_FROM + (SHIP_UNTIL - SHIP_FROM) * index / len(ship)
            self.yard.engine.schedule(time, partial(self._discharge, container))
            if time % DAY < 21 * HOUR and self.random.random() < self.scenario.booked_on_ship:
                self.yard.engine.schedule(time - 2 * HOUR, partial(self._book, container.id, time + 3 * HOUR))

    def _book(self, name, preferred):
        request = AppointmentRequest(container_id=name, preferred=write_time(self.yard.calendar.time_at(preferred)))
        self.counts["bookings for containers on the ship"] += 1
        self.trucks.expect(name, self.random.uniform(0, self.yard.calendar.slot_seconds))
        self.feed.send(events.booked(request, time=self.yard.time))

    def _discharge(self, container):
        """A crane of the quay's stacks it, where SuggestPlacement says, in one of the bays with the most room."""
        yard = self.yard
        free = (bay_id for bay_id in yard.site.bays if bay_id != self.driver.bay_id and yard.room(bay_id) > 0)
        offered = sorted(free, key=yard.room, reverse=True)[:BAYS_OFFERED]
        question = SuggestPlacementRequest(container=write_container(container), bay_ids=offered, max_places=20)
        for place in self.feed.call("SuggestPlacement", question).places if offered else ():
            if place.slot.stack - 1 in yard.open_stacks(place.bay_id, container):
                yard.put(container, place.bay_id, place.slot.stack - 1)
                self.counts["containers from ships"] += 1
                event = events.container_placed(container.id, place.bay_id, place.slot.stack, time=yard.time)
                self.feed.send_later(self.random.uniform(0, LAG), [place.bay_id], lambda event=event: event)
                return

    def _break_down(self):
        yard = self.yard

        def repair():
            self.driver.is_broken = False
            self.feed.send(events.outage_ended(block=BLOCK, time=yard.time))
            yard.engine.wake(next(iter(yard.site.bays)))

        self.driver.is_broken = True
        until = yard.calendar.time_at(yard.now + OUTAGE_STATED)
        self.feed.send(events.outage(yard.time, until, block=BLOCK, time=yard.time))
        yard.engine.schedule(yard.now + OUTAGE_TRUE, repair)
