"""A bay's state handed over from one batch to the batch that continues it.

A state counts time in intervals of its calendar. `translated` restates it in the new calendar, where a slot that lies
before the start has a negative number. It also forgets the history that the new batch cannot need, so that a state does
not grow from one batch to the next. `take_layout` and `take_request` then apply what the new batch brings of its own.
"""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from baywise.live import events, holds
from baywise.live.events import AssumedMove
from baywise.live.state import GONE, BayState, DoneMove, Entry, Hold, Timeline, Truck, slots_of
from baywise.live.terminal import Terminal
from baywise.yard import Bay, Calendar, Move, Request

MEMORY = timedelta(days=1)  # before the new calendar; no move or arrival is accepted from longer ago


@dataclass(frozen=True)
class Translation:
    """Restates the intervals of one calendar in another."""

    old: Calendar
    new: Calendar

    def interval(self, interval: int | None) -> int | None:
        return None if interval is None else self.new.interval_at(self.old.start_of(interval))

    def move(self, move: Move) -> Move:
        return replace(move, interval=self.new.interval_at(self.old.start_of(move.interval)))

    def plan(self, moves: list[Move]) -> list[Move]:
        """Those of some planned moves that lie within the new calendar."""
        return [move for move in map(self.move, moves) if 0 <= move.interval < self.new.intervals]

    def truck(self, truck: Truck) -> Truck:
        return replace(truck, slot=self.interval(truck.slot), promise=self.interval(truck.promise), lapsed=())

    def done(self, done: DoneMove) -> DoneMove:
        return replace(done, move=self.move(done.move), told=self.interval(done.told))

    def entry(self, entry: Entry) -> Entry:
        event = entry.event
        event = replace(event, move=self.move(event.move)) if isinstance(event, AssumedMove) else event
        return replace(entry, event=event, digging=tuple(map(self.move, entry.digging)))


def translated(old: BayState, fresh: BayState) -> BayState:
    """The old state, with the calendar, rules and settings of `fresh`. `agreed` is the old batch's plan."""
    into, line, horizon = Translation(old.calendar, fresh.calendar), old.timeline, fresh.calendar.start - MEMORY
    history = list(map(into.done, old.done))
    settled = [done for done in history[: line.settled] if done.move.interval >= 0]
    collected = old.collected | {done.move.container_id: done.time for done in history if done.move.is_pickup}
    told = {name: told_slot(old, name) for name in old.trucks}
    return replace(
        fresh,
        bay=old.bay,
        trucks={name: into.truck(truck) for name, truck in old.trucks.items()},
        done=[*settled, *history[line.settled :]],
        cancelled={name: time for name, time in old.cancelled.items() if time >= horizon},
        outages=[period for period in old.outages if period.end > fresh.calendar.start],
        outage_ends=old.outage_ends,
        snapshot_time=old.snapshot_time,
        holds={name: hold for name, hold in old.holds.items() if old.find(name) is not None or hold.time >= horizon},
        collected={name: time for name, time in collected.items() if time >= horizon and old.find(name) is None},
        timeline=replace(
            line,
            settled=len(settled),
            entries=list(map(into.entry, line.entries)),
            served={name: into.truck(truck) for name, truck in line.served.items()},
        ),
        coming=into.plan(old.coming),
        agreed=into.plan(old.agreed or []) if old.final or old.causes else [],
        carried={name: GONE if (slot := into.interval(was)) is None else slot for name, was in told.items()},
        causes=list(old.causes),
    )


def told_slot(state: BayState, name: str) -> int | None:
    """The slot that a truck was last told by a final plan. Changes are listed against it."""
    truck = state.trucks[name]
    if truck.request.promised_start or (truck.punctual and truck.waits_its_turn):
        return truck.promise
    if truck.promise is None and not truck.deviating:
        return None  # a draft's slot, at most
    slot = (slots_of(state.agreed or []) | state.carried).get(name, GONE)
    return None if slot == GONE else slot


def take_layout(state: BayState, bay: Bay, reported: dict[str, Hold], clock: datetime | None) -> None:
    """Replaces the stacks, as a snapshot at `clock` would. A hold that an event has `reported` stays in force."""
    boxes = {box.id: box for _, box in bay.positions()}
    agreeing = (name for name, box in boxes.items() if name in reported and reported[name].held >= box.held)
    state.holds = {name: reported[name] for name in agreeing}
    state.bay, state.snapshot_time = holds.applied(state, bay), clock
    state.timeline = Timeline(settled=len(state.done), since=clock, snapshot_time=clock)
    state.collected = {name: time for name, time in state.collected.items() if name not in boxes}
    state.coming = [move for move in state.coming if move.container_id in boxes]
    state.agreed = [
        move for move in state.agreed or () if move.container_id in boxes or move.container_id in state.trucks
    ]


def take_request(old: Truck | None, request: Request, calendar: Calendar) -> Truck:
    """The truck for a request of the new batch, which replaces any that the container had.

    The promise stands if the request's limits allow it. A request for another time is a rebooking.
    """
    new = Truck.asking(request, calendar)
    if old is None:
        return new
    plain = replace(request, promised_start=None)
    asks_the_same = _times(plain) == _times(old.request)
    if old.arrived or (new.promise in (None, old.promise) and asks_the_same):
        return replace(old, request=replace(plain, promised_start=old.request.promised_start))
    if new.promise is not None and new.promise != old.promise:
        # A list that was exported before the truck reported shows the slot that it has since lost.
        return replace(old, request=plain) if old.deviating and asks_the_same else new
    if new.promise is not None:
        return replace(old, request=plain)
    if not old.punctual or old.promise is None or not _allows(request, calendar, old.promise):
        return new
    preferred = calendar.interval_at(request.preferred)
    is_rebooking = request.preferred != old.request.preferred and preferred != old.promise
    return replace(old, request=plain, wish=plain if is_rebooking else None, wish_denied=False)


def collected_before(terminal: Terminal, event: events.ContainerEvent) -> datetime | None:
    """When an event's container left, if the event is a late report on a pickup that only the old batch lists."""
    name = event.container_id
    if name not in terminal.homes or isinstance(event, events.Booked | events.HoldChanged):
        return None
    state = terminal.home(name)
    is_back = name in state.collected and (name in state.trucks or state.find(name) or state.last_move(name))
    return None if is_back else state.collected.get(name)


def _times(request: Request) -> tuple[datetime | None, ...]:
    return request.preferred, request.earliest, request.latest


def _allows(request: Request, calendar: Calendar, interval: int) -> bool:
    start, end = calendar.start_of(interval), calendar.end_of(interval)
    return (request.earliest or start) <= start and end <= (request.latest or end)
