"""A bay's state to and from what the store keeps of it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from itertools import chain
from typing import Any

from baywise.live.causes import Cause
from baywise.live.facts import Booking, DoneMove, Visit
from baywise.live.requests import wake_time
from baywise.live.state import DONE_A_RUN, BayFacts, BayState, Forecast, Settings
from baywise.live.told import Told
from baywise.v1 import live_pb2, plan_pb2, yard_pb2
from baywise.v1.live_state_pb2 import StoredDay
from baywise.v1.visit_pb2 import VisitUpdate
from baywise.wire.batch import read_bay, read_calendar, read_problem, read_request, taken_in, write_bay
from baywise.wire.plan import read_move
from baywise.wire.stored import dump, load
from baywise.wire.times import read_span, read_time, write_time
from baywise.yard import Request


@dataclass(frozen=True, slots=True)
class BayRecord:
    """What is stored of a bay."""

    part: yard_pb2.Batch  # as `split` gives it
    state: bytes = b""  # empty until the day reaches the bay
    plan: plan_pb2.BayPlan | None = None


@dataclass(frozen=True, slots=True)
class BayUpdate:
    """What is to be stored of a bay, in one step."""

    bay_id: str
    state: bytes
    wake: datetime | None = None  # from this clock on, the bay's plan is out of date, or has a move to assume
    planned: datetime | None = None  # before this clock, it is out of date too
    plan: plan_pb2.BayPlan | None = None  # None leaves the stored one
    solve: bool = False  # a running solve is outdated, and a new one is due
    progress: live_pb2.BayProgress | None = None
    is_vacant: bool | None = None  # None if that is as it was
    visits: Sequence[VisitUpdate] = ()  # for watchers, with a final plan


def load_state(record: BayRecord) -> BayState:
    """A stored bay's state. What is not stored follows from the bay's input and its plan."""
    part, stored = yard_pb2.Batch(), StoredDay.FromString(record.state)
    part.CopyFrom(record.part)
    part.ClearField("appointments")  # the facts have their own, and pricing these is a quarter of an event's work
    forecast, told = _forecast_and_told(record, stored)
    done = list(chain.from_iterable(map(_read_run, stored.done)))
    (bay,) = part.bays
    return BayState(
        read_problem(part),
        read_settings(part.live),
        load(BayFacts, stored.facts) if stored.facts else first_facts(record.part),
        done,
        load(list[Told], stored.told) if told is None else told,
        forecast,
        tuple(stored.done[: len(done) // DONE_A_RUN]),
        bay.position if bay.HasField("position") else None,
        bay.length_feet or None,
    )


def dump_state(state: BayState) -> bytes:
    """The bytes to store."""
    starts = range(state.settled_done, len(state.done), DONE_A_RUN)
    return StoredDay(
        facts=dump(BayFacts, state.facts),
        done=[*state.stored_done, *(dump(list[DoneMove], state.done[n : n + DONE_A_RUN]) for n in starts)],
        forecast=dump(Forecast, state.forecast),
        told=dump(list[Told], state.told),
    ).SerializeToString()


def update_of(state: BayState, clock: datetime | None, **fields: Any) -> BayUpdate:
    """The update that stores a state, at the batch's `clock`."""
    planned = None if state.forecast.outdated else state.forecast.clock
    return BayUpdate(
        state.bay.id, dump_state(state), wake_time(state, clock), planned, is_vacant=state.is_vacant, **fields
    )


def outdated(record: BayRecord, cause: Cause) -> BayUpdate:
    """An update that asks for a new plan. It reads only the forecast, so that the clock can wake many bays at once."""
    stored, plan = StoredDay.FromString(record.state), None
    forecast, told = _forecast_and_told(record, stored)
    forecast.outdate(cause)
    stored.forecast, stored.told = dump(Forecast, forecast), stored.told if told is None else dump(list[Told], told)
    if record.plan is not None:
        plan = plan_pb2.BayPlan()
        plan.CopyFrom(record.plan)
        plan.final, plan.status = False, plan_pb2.PLAN_STATUS_FEASIBLE
    return BayUpdate(record.part.bays[0].id, stored.SerializeToString(), plan=plan, solve=True)


def first_facts(part: yard_pb2.Batch) -> BayFacts:
    """What a bay's input says."""
    (bay,) = part.bays
    visits = visits_of(map(read_request, part.appointments))
    return BayFacts(
        read_bay(bay), {name: visit for visit in visits for name in visit.container_ids}, taken=taken_in(bay)
    )


def visits_of(requests: Iterable[Request]) -> list[Visit]:
    """The visits that a batch's requests make up."""
    bookings: dict[str, list[Booking]] = {}
    for request in requests:
        bookings.setdefault(request.visit, []).append(Booking(request))
    return [Visit(visit_id, tuple(own)) for visit_id, own in bookings.items()]


def read_facts(record: BayRecord) -> BayFacts:
    """A bay's facts alone."""
    stored = StoredDay.FromString(record.state)
    return load(BayFacts, stored.facts) if stored.facts else first_facts(record.part)


def current_bay(record: BayRecord) -> yard_pb2.Bay:
    """The bay as it stands now. Its closed periods include its outages."""
    (first,) = record.part.bays
    if not record.state:
        return first
    facts = read_facts(record)
    now, bay = write_bay(facts.bay), yard_pb2.Bay()
    bay.CopyFrom(first)
    del bay.stacks[:]
    bay.stacks.extend(now.stacks)
    bay.max_tiers, bay.truck_lane = now.max_tiers, now.truck_lane
    bay.closed.extend(yard_pb2.Period(start=write_time(p.start), end=write_time(p.end)) for p in facts.outages)
    for stack in facts.taken:
        bay.stacks[stack].ground_taken = True
    return bay


def read_settings(live: yard_pb2.LiveSettings) -> Settings:
    """Unset fields get their defaults."""
    given: dict[str, Any] = {f.name: read_span(value) if f.message_type else value for f, value in live.ListFields()}
    if "time_limit" in given:
        given["time_limit"] = given["time_limit"].total_seconds()
    return Settings(**given)


def _forecast_and_told(record: BayRecord, stored: StoredDay) -> tuple[Forecast, list[Told] | None]:
    """The second is None if it is as stored."""
    plan = record.plan
    told: list[Told] | None = None
    if stored.forecast:
        forecast = load(Forecast, stored.forecast)
    else:
        forecast, told = _first_forecast(record), []
    # A plan also becomes final when its solve is cancelled, which the state does not hear of.
    if plan is not None and plan.final and not forecast.final and not forecast.outdated:
        told = forecast.make_final(load(list[Told], stored.told) if told is None else told)
    return forecast, told


def _first_forecast(record: BayRecord) -> Forecast:
    """That of a plan which was made before the day, if there is one."""
    if record.plan is None:
        return Forecast()
    calendar = read_calendar(record.part.calendar)
    drafted = [
        Told(
            slot.container_id,
            read_time(slot.start),
            visit_id=slot.visit_id,
            carrier=slot.carrier,
            reference=slot.reference,
        )
        for slot in record.plan.appointments
    ]
    return Forecast([read_move(calendar, move) for move in record.plan.moves], drafted=drafted)


@lru_cache(maxsize=2_048)
def _read_run(run: bytes) -> list[DoneMove]:
    """Most runs never change, so a process reads each once and not for every event."""
    return load(list[DoneMove], run)
