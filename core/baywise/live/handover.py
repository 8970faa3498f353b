"""The rules for handing the day over from one batch to the batch that continues it."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import datetime, timedelta

from baywise.live import events
from baywise.live.facts import BEGINNING, BlockFacts, DoneMove, Fact, Parked, unit_key, visit_key
from baywise.live.requests import RequestView
from baywise.live.state import BayFacts, BayState, Forecast
from baywise.live.told import Told
from baywise.yard import Calendar, Move, Request

REACH = timedelta(days=1)  # of the log, before the new calendar's start or the clock, whichever is earlier
_HOLD_EXPIRY = timedelta(days=90)  # of a hold on a container that is in no bay. A ship may be weeks late


def moved_over(old: BayState | None, fresh: BayState | None, calendar: Calendar) -> BayState:
    """A bay's old state with the input of `fresh`. Only its moves count in intervals, so only they are restated."""
    if old is None:
        assert fresh is not None
        return replace(fresh, facts=BayFacts(replace(fresh.bay, stacks=())), forecast=Forecast(agreed=[]))

    def restated(move: Move) -> Move:
        return replace(move, interval=calendar.interval_at(old.calendar.start_of(move.interval)))

    def restated_done(done: DoneMove) -> DoneMove:
        return replace(done, move=restated(done.move))

    def planned(moves: list[Move]) -> list[Move]:
        return [move for move in map(restated, moves) if 0 <= move.interval < calendar.intervals]

    forecast = old.forecast
    return replace(
        fresh or replace(old, first=replace(old.first, calendar=calendar)),
        facts=replace(
            old.facts,
            drop_offs=tuple(restated_done(done) for done in old.facts.drop_offs if done.time >= calendar.start),
        ),
        done=list(map(restated_done, old.done)),
        stored_done=(),
        told=[replace(entry, is_inherited=True) for entry in old.told],
        forecast=Forecast(
            planned(forecast.moves),
            forecast.clock,
            planned(forecast.agreed or []),
            causes=forecast.causes,
            withdrawn=forecast.withdrawn,
        ),
    )


def was_due(view: RequestView, state: BayState, clock: datetime | None, *, bay_stays: bool) -> bool:
    """Whether a truck may have collected a container that the new bays lack."""
    slot = view.slot if view.promise is None else view.promise
    if view.arrived or view.missed is not None or (slot is not None and slot < 0):
        return True
    if clock is None:
        return bay_stays
    return slot is not None and state.calendar.start_of(slot) <= clock


def bookings_for(
    head: tuple[str, datetime], request: Request, old: RequestView | None, calendar: Calendar
) -> Iterator[events.Booked]:
    """The entries for a request of the new batch, which replaces the one that its container had.

    The promise stands if the request's limits allow it. A request for another time is a rebooking.
    """
    name, plain = request.container_id, replace(request, promised_start=None)
    if old is None or request.visit_id not in ("", old.visit.id):
        yield events.Booked(*head, name, request)
        return
    brought = request.promised_start and calendar.interval_at(request.promised_start)
    promise, asks_the_same = None if old.off_slot else old.promise, _times(request) == _times(old.request)
    is_allowed = old.punctual and promise is not None and _allows(request, calendar, promise)
    # A list that was exported before the truck reported shows the slot that it has since lost.
    stands = (
        brought == promise
        if brought is not None and not (old.deviating and asks_the_same)
        else asks_the_same or is_allowed
    )
    if not (old.arrived or stands):
        yield events.Booked(*head, name, request)
        return
    booked = old.booking.request
    amended = replace(plain, promised_start=booked.promised_start, visit_id=booked.visit_id)
    if old.granted and not asks_the_same and not old.arrived and promise is not None:
        yield events.Booked(*head, name, replace(plain, promised_start=calendar.start_of(promise)))
    elif amended != booked and not old.granted:
        yield events.Amended(*head, name, amended)
    is_other_time = request.preferred != old.request.preferred and calendar.interval_at(request.preferred) != promise
    if is_other_time and brought is None and not old.arrived:
        yield events.Rebooked(*head, name, plain, change_carrier=True)


def last_sign_of(view: RequestView, calendar: Calendar) -> datetime:
    """The latest time at which a truck wanted to come, was to come or was heard of."""
    promised = None if view.promise is None or view.deviating else calendar.start_of(view.promise)
    return max(
        filter(
            None, [view.request.preferred, view.expected, view.visit.estimate and view.visit.estimate.time, promised]
        )
    )


def is_worth_keeping(fact: Fact, checkpoint: datetime) -> bool:
    """Whether a fact is still true of something, or the log's tail has touched it."""
    touched = fact.last.time if fact.last else BEGINNING
    if fact.unit is not None and fact.unit.held:
        return touched >= checkpoint - _HOLD_EXPIRY
    is_open = (
        fact.block != BlockFacts()
        or fact.bay
        or (fact.visit and fact.visit.bookings)
        or any(o.period.end > checkpoint for o in fact.outages)
    )
    return touched >= checkpoint or bool(is_open)


def forget_before(state: BayState, facts: Mapping[str, Fact], checkpoint: datetime) -> None:
    """Drops a bay's old parked entries, and what it told the trucks that no entry of the log's tail can bring back."""

    def is_needed(told: Told) -> bool:
        name = told.container_id
        lasts = (facts.get(key, Fact()).last for key in (unit_key(name), visit_key(told.visit_id or name)))
        is_open = name in state.facts.visits or name in state.forecast.withdrawn
        return is_open or any(last and last.time >= checkpoint for last in lasts)

    state.facts = replace(state.facts, parked=parked_since(state.facts.parked, checkpoint))
    state.told = list(filter(is_needed, state.told))


def parked_since(parked: Iterable[Parked], checkpoint: datetime) -> tuple[Parked, ...]:
    return tuple(each for each in parked if each.position.time >= checkpoint)


def _times(request: Request) -> tuple[datetime | None, ...]:
    return request.preferred, request.earliest, request.latest


def _allows(request: Request, calendar: Calendar, interval: int) -> bool:
    start, end = calendar.start_of(interval), calendar.end_of(interval)
    return (request.earliest or start) <= start and end <= (request.latest or end)
