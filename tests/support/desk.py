"""A batch's live day in one process: dicts where the service has its store, and the real rules and solver."""

from collections import defaultdict
from dataclasses import replace
from itertools import count

from baywise.solver import solve_bay
from baywise.usecases.planning import prepare
from baywise.usecases.report_events import EventCall
from baywise.v1 import live_pb2, plan_pb2, yard_pb2
from baywise.v1.live_state_pb2 import StoredAwaited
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
        self.batch, self.clock, self.wakes, self.loaded = batch, None, {}, set()
        self.records = {part.bays[0].id: BayRecord(part) for part in split(batch)}
        self.homes = {box.id: bay.id for bay in batch.bays for stack in bay.stacks for box in stack.containers}
        strays = (wish for wish in batch.appointments if wish.container_id not in self.homes)
        self.awaited = {wish.container_id: StoredAwaited(request=wish) for wish in strays}
        self.calls, self.receipts, self.journals = 0, {}, defaultdict(list)
        self.due = set(self.records)
        self.published = []
        if solve:
            self.settle()

    def report(self, *reported, assume=False, partial=False, solve=True):
        call = EventCall(
            live_pb2.ReportEventsRequest(events=reported, assume_plan_followed=assume, allow_partial=partial)
        )
        homes, awaited = self.whereabouts(call.container_ids)
        until = max(filter(None, (call.until, self.clock)), default=None)
        wanted = {*call.bay_ids, *homes.values(), *(bay for bay, wake in self.wakes.items() if until and wake <= until)}
        wanted |= {name for name, bay in self.records.items() if call.all_bays or bay.part.bays[0].block in call.blocks}
        self.loaded, self.calls = wanted & self.records.keys(), self.calls + 1
        self.outcome = outcome = call.apply(
            frame=self.batch,
            number=self.calls,
            clock=self.clock,
            seen={name: self.receipts[name] for name in call.event_ids if name in self.receipts},
            bays={bay_id: self.records[bay_id] for bay_id in sorted(self.loaded)},
            homes=homes,
            awaited=awaited,
            archive=self,
        )
        self.clock = outcome.clock
        self.receipts |= outcome.receipts
        self.homes = {name: bay for name, bay in (self.homes | outcome.homes).items() if bay is not None}
        self.awaited = {name: kept for name, kept in (self.awaited | outcome.awaited).items() if kept is not None}
        for bay_id, part in outcome.parts.items():
            self.records[bay_id] = replace(self.records.get(bay_id, BayRecord(part)), part=part)
        for bay_id, pages in outcome.pages.items():
            void_from = outcome.rewritten.get(bay_id, self.calls)
            self.journals[bay_id] = [*(page for page in self.journals[bay_id] if page.call < void_from), *pages]
        for update in outcome.updates:
            self.store(update)
        if solve:
            self.settle()
        return outcome.response

    @property
    def unmatched(self):
        return {name: kept.request for name, kept in self.awaited.items() if kept.HasField("request")}

    # It is its own `Archive`.

    def bay(self, bay_id):
        return self.records.get(bay_id)

    def all_bays(self):
        return self.records

    def template(self):
        return self.batch

    def whereabouts(self, names):
        return tuple({name: known[name] for name in names if name in known} for known in (self.homes, self.awaited))

    def receipt(self, event_id):
        return self.receipts.get(event_id)

    def pages(self, bay_id, since):
        return [page for page in self.journals[bay_id] if page.call >= since]

    def newest_time(self, without, until):
        true = (r for name, r in self.receipts.items() if not (name in without or r.retracted or r.kind == "retracted"))
        return max((time for r in true if (time := read_time(r.time)) <= (until or time)), default=None)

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


def placed(hour, name, stack, bay_id="B", event_id=None, **traits):
    body = live_pb2.ContainerPlaced(container={"id": name, **traits}, bay_id=bay_id, stack=stack)
    return live_pb2.Event(
        event_id=_header(hour, event_id)["event_id"], time=write_time(at(hour)), container_placed=body
    )


def held(hour, name, is_held=True):
    return events.hold_changed(name, is_held, **_header(hour, None))


def left(hour, name):
    return events.truck_left(name, **_header(hour, None))


def rebooked(hour, request):
    return events.rebooked(request, **_header(hour, None))


def outage_ended(hour, **place):
    return events.outage_ended(**(place or {"bay_id": "B"}), **_header(hour, None))


def added(hour, bay):
    return events.bay_added(bay, **_header(hour, None))


def retracted(wrong):
    return events.retracted(wrong.event_id, **_header(0, None))
