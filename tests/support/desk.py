"""A batch's live day in one process: dicts where the service has its store, and the real rules and solver."""

from dataclasses import replace
from itertools import count

from baywise.live.causes import Cause, CauseKind
from baywise.live.problem import problem_at
from baywise.solver import solve_bay
from baywise.solver.clock import Clock
from baywise.usecases.archive import DayInMemory
from baywise.usecases.bay_offers import Home, trial_problem
from baywise.usecases.continuing import Predecessor, take_over
from baywise.usecases.opening import open_day
from baywise.usecases.planning import Task, prepare
from baywise.usecases.report_events import EventCall
from baywise.usecases.suggest_slots import suggest_slots
from baywise.usecases.visit_trials import choose_pins, doubtful_visits
from baywise.v1 import live_pb2, plan_pb2, yard_pb2
from baywise.wire.batch import split, write_bay
from baywise.wire.live_state import BayRecord, load_state, outdated
from baywise.wire.times import read_time, write_span, write_time
from baywise.wire.validation.batch import validate_batch
from baywise_client import events
from tests.support.problems import START, at, bay_of


class Desk(DayInMemory):
    """It notes the bays that each call reads, in `loaded`."""

    solver = staticmethod(solve_bay)

    def __init__(self, batch, *, solve=True, opening=None):
        validate_batch(batch)
        parts = split(batch)
        opening = opening or open_day(batch, parts)
        bays = {part.bays[0].id: BayRecord(part, opening.states.get(part.bays[0].id, b"")) for part in parts}
        homes = {box.id: bay.id for bay in batch.bays for stack in bay.stacks for box in stack.containers}
        super().__init__(batch, bays, homes=homes)
        self.batch, self.loaded, self.unmatched, self.parked = batch, set(), {}, {}
        self.due, self.published = set(bays), []
        self.store_log(opening.log)
        if solve:
            self.settle()

    def report(self, *reported, assume=False, partial=False, solve=True):
        call = EventCall(
            live_pb2.ReportEventsRequest(events=reported, assume_plan_followed=assume, allow_partial=partial)
        )
        self.loaded = set()
        self.outcome = outcome = call.apply(self, self.batch, self.clock, self.count)
        self.clock = outcome.clock
        self.known |= outcome.receipts
        self.store_log(outcome.log)
        for bay_id, part in outcome.parts.items():
            self.bays[bay_id] = replace(self.bays.get(bay_id, BayRecord(part)), part=part)
        for update in outcome.updates:
            self.store(update)
        if solve:
            self.settle()
        return outcome.response

    def continued(self, own, *, solve=True, force=False):
        """The desk of a batch that takes over, with the take-over's `warnings`."""
        new = take_over(Predecessor(f"batch{next(_numbers)}", self, sorted(self.unmatched)), own, force=force)
        desk = type(self)(new.batch, solve=False, opening=new.opening)
        desk.clock, desk.known, desk.warnings = self.clock, dict(self.known), " ".join(new.warnings)
        if solve:
            desk.settle()
        return desk

    def records(self, bay_ids):
        self.loaded |= self.bays.keys() & bay_ids
        return super().records(bay_ids)

    def store_log(self, log):
        self.count = log.count
        self.stored_facts |= log.facts
        self.entries |= log.entries
        self.homes |= log.tellers
        self.times, self.unmatched, self.parked = (
            {key: value for key, value in {**old, **new}.items() if value is not None}
            for old, new in ((self.times, log.times), (self.unmatched, log.unmatched), (self.parked, log.parked))
        )

    def suggest(self, question, **options):
        homes = {name: Home(self.bays[bay_id], options.get("share")) for name, bay_id in self.homes.items()}
        return suggest_slots(question, homes, self.clock, options.get("stop"))

    def planner(self, reported):
        """For the simulator."""
        return [self.bays[bay_id].plan for bay_id in self.report(*reported).replanning_bay_ids]

    def store(self, update):
        old = self.bays[update.bay_id]
        self.bays[update.bay_id] = BayRecord(old.part, update.state, old.plan if update.plan is None else update.plan)
        for times, time in ((self.wakes, update.wake), (self.planned, update.planned)):
            times.pop(update.bay_id, None)
            times.update({update.bay_id: time} if time else {})
        if update.solve:
            self.due.add(update.bay_id)

    def prepare(self, bay_id="B", booking=None, **options):
        if booking is not None:
            return Task(trial_problem(load_state(self.bays[bay_id]), [booking], self.clock))
        block = self.bays_of(self.bays[bay_id].part.bays[0].block)
        return prepare(self.bays[bay_id], self.clock, zone=lambda: ([self.bays[b] for b in block], block), **options)

    def publish(self, task, plan, *, final):
        update = task.publish(plan, final=final, record=self.bays[task.problem.bay.id], clock=self.clock)
        if update is not None:
            if final:
                self.due.discard(update.bay_id)
            self.store(update)
            self.published += [] if update.plan is None else [update.plan]
        return update

    def settle(self):
        pins = self.new_pins()
        for bay_id in sorted(self.due):
            task, state = self.prepare(bay_id), load_state(self.bays[bay_id])
            if pins.keys() & state.facts.visits.keys():
                task = replace(task, problem=problem_at(state, self.clock, pins=state.forecast.pins | pins), pins=pins)
            assert self.publish(task, self.solver(task.problem), final=True).plan.final

    def new_pins(self):
        """As a worker chooses them, for all the bays that are due at once."""
        states = {bay_id: load_state(record) for bay_id, record in self.bays.items() if record.state}
        due = (states[bay_id] for bay_id in sorted(self.due & states.keys()))
        visits = {v.id: v for s in due for v in doubtful_visits(s, self.clock, problem_at(s, self.clock))}
        involved = [s for s in states.values() if any(visit.id in visits for visit in s.facts.visits.values())]
        pins = choose_pins(involved, list(visits.values()), self.clock, (), (), Clock(60)) if visits else {}
        for state in (state for state in involved if state.bay.id not in self.due):
            self.store(outdated(self.bays[state.bay.id], Cause(CauseKind.SHARED_VISIT, bay_id=min(self.due))))
        return pins

    @property
    def plan(self):
        return self.bays["B"].plan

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
