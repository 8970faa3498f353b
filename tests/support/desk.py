"""A batch's live day in one process: dicts where the service has its store, and the real rules and solver."""

from itertools import count

from baywise.solver import solve_bay
from baywise.usecases.planning import prepare
from baywise.usecases.report_events import EventCall
from baywise.v1 import live_pb2, plan_pb2, yard_pb2
from baywise.wire.batch import split, write_bay
from baywise.wire.live_state import BayRecord
from baywise.wire.times import read_time, write_span, write_time
from baywise.wire.validation.batch import validate_batch
from baywise_client import events
from tests.support.problems import START, at, bay_of


class Desk:
    """It hands `EventCall` only the bays that it asks for, as the gateway does."""

    def __init__(self, batch, *, solve=True):
        validate_batch(batch)
        self.batch, self.clock, self.seen, self.wakes, self.loaded = batch, None, set(), {}, set()
        self.records = {part.bays[0].id: BayRecord(part) for part in split(batch)}
        self.homes = {box.id: bay.id for bay in batch.bays for stack in bay.stacks for box in stack.containers}
        self.unmatched = {wish.container_id: wish for wish in batch.appointments if wish.container_id not in self.homes}
        self.due = set(self.records)
        self.published = []
        if solve:
            self.settle()

    def report(self, *reported, assume=False, solve=True):
        call = EventCall(live_pb2.ReportEventsRequest(events=reported, assume_plan_followed=assume))
        homes = {name: self.homes[name] for name in call.container_ids if name in self.homes}
        wanted = {*call.bay_ids, *homes.values(), *(bay for bay, wake in self.wakes.items() if wake <= call.until)}
        wanted |= {bay.id for bay in self.batch.bays if call.all_bays or bay.block in call.blocks}
        self.loaded = wanted & self.records.keys()
        self.outcome = call.apply(
            calendar=self.batch.calendar,
            clock=self.clock,
            seen=self.seen & set(call.event_ids),
            bays={bay_id: self.records[bay_id] for bay_id in sorted(self.loaded)},
            homes=homes,
            unmatched={name: self.unmatched[name] for name in call.container_ids if name in self.unmatched},
        )
        self.clock = self.outcome.clock
        self.seen.update(self.outcome.event_ids)
        self.homes |= self.outcome.homes
        for name in self.outcome.settled_unmatched:
            del self.unmatched[name]
        for update in self.outcome.updates:
            self.store(update)
        if solve:
            self.settle()
        return self.outcome.response

    def planner(self, reported):
        """For the simulator."""
        return [self.records[bay_id].plan for bay_id in self.report(*reported).replanning_bay_ids]

    def store(self, update):
        old = self.records[update.bay_id]
        self.records[update.bay_id] = BayRecord(
            old.part, update.state, old.plan if update.plan is None else update.plan
        )
        self.wakes.pop(update.bay_id, None)
        if update.wake is not None:
            self.wakes[update.bay_id] = update.wake
        if update.solve:
            self.due.add(update.bay_id)

    def prepare(self, bay_id="B", **options):
        return prepare(self.records[bay_id], self.clock, **options)

    def publish(self, task, plan, *, final):
        update = task.publish(plan, final=final, record=self.records[task.problem.bay.id], clock=self.clock)
        if update is not None:
            if final:
                self.due.discard(update.bay_id)
            self.store(update)
            self.published += [] if update.plan is None else [update.plan]
        return update

    def settle(self):
        for bay_id in sorted(self.due):
            task = self.prepare(bay_id)
            assert self.publish(task, solve_bay(task.problem), final=True).plan.final

    @property
    def plan(self):
        return self.records["B"].plan

    @property
    def slots(self):
        """The start of each slot in bay B, in hours."""
        return {slot.container_id: hours(slot.start) for slot in self.plan.appointments}

    @property
    def declined(self):
        name_of = plan_pb2.DeclineReason.Name
        return {d.container_id: name_of(d.reason).removeprefix("DECLINE_REASON_") for d in self.plan.declined}


def hours(stamp):
    return (read_time(stamp) - START).total_seconds() / 3600


def wish(name, preferred, earliest=None, latest=None, **fields):
    times = {"preferred": preferred, "earliest_pickup": earliest, "latest_pickup": latest}
    stamps = {field: write_time(at(hour)) for field, hour in times.items() if hour is not None}
    return yard_pb2.AppointmentRequest(container_id=name, **stamps, **fields)


def bay_message(layout, tiers=3, name="B", block=""):
    bay = write_bay(bay_of(layout, tiers))
    bay.id, bay.block = name, block
    return bay


def batch_of(bays, wishes, *, windows=6, per_window=1, rules=None, **live):
    """`bays` may be one layout text, and `wishes` a dict of preferred hours. The live settings are in hours."""
    if isinstance(wishes, dict):
        wishes = [wish(name, hour) for name, hour in wishes.items()]
    return yard_pb2.Batch(
        calendar=yard_pb2.Calendar(start=write_time(START), windows=windows, intervals_per_window=per_window),
        bays=[bay_message(bays)] if isinstance(bays, str) else bays,
        appointments=wishes,
        rules=yard_pb2.Rules(**rules or {}),
        # Long enough for every proof here on a busy machine.
        live={"time_limit": {"seconds": 60}} | {name: write_span(at(span) - START) for name, span in live.items()},
        time_limit={"seconds": 61},
    )


_numbers = count(1)


def _header(hour, event_id):
    return {"time": at(hour), "event_id": event_id or f"e{next(_numbers)}"}


def eta(hour, name, expected, event_id=None):
    return events.truck_eta(name, at(expected), **_header(hour, event_id))


def arrived(hour, name, event_id=None):
    return events.truck_arrived(name, **_header(hour, event_id))


def cancelled(hour, name, event_id=None):
    return events.cancelled(name, **_header(hour, event_id))


def booked(hour, request, event_id=None):
    return events.booked(request, **_header(hour, event_id))


def done(hour, move, event_id=None):
    return events.move_done(move, **_header(hour, event_id))


def picked(hour, name, **fields):
    return done(hour, plan_pb2.Move(container_id=name, kind=plan_pb2.MOVE_KIND_PICKUP, **fields))


def relocated(hour, name, stack, tier=0, **fields):
    to = plan_pb2.Slot(stack=stack, tier=tier)
    return done(hour, plan_pb2.Move(container_id=name, kind=plan_pb2.MOVE_KIND_RELOCATION, destination=to, **fields))


def snapshot(hour, bay, event_id=None):
    return events.bay_snapshot(bay_message(bay) if isinstance(bay, str) else bay, **_header(hour, event_id))


def outage(hour, start, end, **place):
    return events.outage(at(start), at(end), **(place or {"bay_id": "B"}), **_header(hour, None))


def tick(hour, *, correct=False, event_id=None):
    return events.tick(correct=correct, **_header(hour, event_id))
