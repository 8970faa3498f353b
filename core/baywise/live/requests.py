"""Where each request stands: a view of the facts, of what its truck was told, and of the clock.

Nothing here is stored. So a truck that only a wrong clock or a wrong report called late is punctual again as soon as
that is mended.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import dropwhile

from baywise.live.causes import RESTORING, CauseKind
from baywise.live.facts import BEGINNING, Booking, Visit, Wish, is_reported
from baywise.live.outages import time_left
from baywise.live.state import BayState, slots_of
from baywise.live.told import Basis, Reason, Told, by_container, true_times
from baywise.yard import Calendar, Request


@dataclass(slots=True)
class RequestView:
    """An open request. Slots are intervals, and may lie outside the calendar."""

    visit: Visit
    booking: Booking
    request: Request  # as booked, or as the rebooking that holds asks
    last: Told | None = None  # the newest entry for this booking
    slot: int | None = None  # its pickup's in the forecast
    promise: int | None = None  # the slot that it was last told, other than as a guess
    expected: datetime | None = None  # its newest estimate, or its arrival
    off_slot: bool = False  # that fits no promise
    missed: datetime | None = None  # the end of the slot that passed without it
    overdue: bool = False  # the grace period after that has ended too
    held: bool = False
    is_absent: bool = False  # a snapshot has taken its container away
    granted: str = ""  # the id of the rebooking that holds
    wish: Wish | None = None  # a rebooking that has not been answered
    former: int | None = None  # a slot that it had, and is to get back if it can

    @classmethod
    def unplaced(cls, visit: Visit | None, name: str, calendar: Calendar) -> "RequestView | None":
        """The request for a container that is in no bay, if it has one. No plan has told it anything."""
        if visit is None or (booking := visit.booking(name)) is None:
            return None
        start = booking.request.promised_start
        return cls(
            visit,
            booking,
            booking.request,
            promise=None if start is None else calendar.interval_at(start),
            expected=visit.arrival,
        )

    @property
    def arrived(self) -> bool:
        return self.visit.arrival is not None

    @property
    def is_booked_on_the_day(self) -> bool:
        """Whether an event brought the request, and not a batch."""
        return bool(self.granted) or is_reported(self.booking.event_id)

    @property
    def punctual(self) -> bool:
        """Whether the truck has a promised slot, and nothing says that it will miss it."""
        return self.promise is not None and not self.deviating

    @property
    def deviating(self) -> bool:
        """Whether the truck has reported a time that fits no promised slot, or has missed its slot."""
        return self.off_slot or self.missed is not None


def requests_of(state: BayState, clock: datetime | None, names: Sequence[str] | None = None) -> dict[str, RequestView]:
    """The bay's open requests, or those for some containers. Tractors need no slots, so theirs are left out."""
    visits = state.facts.visits
    visits = {name: visits[name] for name in (visits if names is None else names) if name in visits}
    visits = {name: visit for name, visit in visits.items() if not visit.tractor}
    if not visits:
        return {}
    told, slots = by_container(state.told), slots_of(state.forecast.moves)
    containers = {container.id: container for _, container in state.bay.positions()}
    views, is_restoring = {}, any(cause.kind in RESTORING for cause in state.forecast.causes)
    for name, visit in visits.items():
        view = views[name] = view_of(state, visit, name, told.get(name, ()), clock, slots.get(name))
        view.is_absent = name not in containers and not view.request.is_hosted
        view.held = name in containers and containers[name].held
        _heed_clock(state, view, clock)
        if is_restoring and view.last:
            _offer_former(state, view, told[name], clock)
    return views


def view_of(
    state: BayState, visit: Visit, name: str, told: Sequence[Told], clock: datetime | None, slot: int | None = None
) -> RequestView:
    """A request as far as its visit and its container's entries in `told` say, whatever time has passed."""
    booking = visit.booking(name)
    assert booking is not None
    own = [
        (time or BEGINNING, each)
        for time, each in zip(true_times(told, clock), told, strict=True)
        if each.booked_by == booking.event_id
    ]
    view = RequestView(visit, booking, booking.request, own[-1][1] if own else None, slot)
    since = _heed_wishes(view, [entry for _, entry in own])
    if view.granted and all(entry.granted != view.granted for _, entry in own):
        own = []  # it starts afresh
    promises = [(time, entry.promise, entry.basis) for time, entry in own if entry.basis is not Basis.GUESS]
    if view.request.promised_start and not (own and view.granted):
        promises.insert(0, (BEGINNING, view.request.promised_start, Basis.PROMISE))
    view.request = replace(view.request, promised_start=None) if view.request.promised_start else view.request
    estimate = visit.estimate if visit.estimate and visit.estimate.time > since else None
    heard, view.expected = (visit.arrival, visit.arrival) if visit.arrival else estimate or (None, None)
    calendar = state.calendar
    if heard is not None and view.expected is not None:
        if not promises and slot is not None and (state.forecast.clock or BEGINNING) < heard:
            promises = [(BEGINNING, calendar.start_of(slot), Basis.PROMISE)]  # a truck that comes for a draft's slot
        in_force = max((place for place, (time, _, _) in enumerate(promises) if time < heard), default=0)
        starts = (start for _, start, basis in promises[in_force:] if basis is Basis.PROMISE and start)
        view.off_slot = not any(is_in_time(state, view.expected, calendar.interval_at(start)) for start in starts)
    if promises and (start := promises[-1][1]):
        view.promise = calendar.interval_at(start)
    if view.off_slot and visit.arrival and estimate and view.promise is not None:
        # A truck that holds back for its later slot waits from its estimate on, or it could be put off a second time.
        is_later = estimate.eta < min(visit.arrival, calendar.start_of(view.promise))
        if is_later and promises[-1][0] < visit.arrival and is_in_time(state, visit.arrival, view.promise):
            view.expected = estimate.eta
    return view


def _heed_wishes(view: RequestView, told: Sequence[Told]) -> datetime:
    """Sets the request that holds. Returns the time of its rebooking, which ends any estimate from before."""
    last, own = view.last, view.booking.event_id
    wishes = [wish for wish in view.visit.wishes if not wish.bookings or own in wish.bookings]
    granted = {entry.granted for entry in told}
    holding = next((wish for wish in reversed(wishes) if wish.event_id in granted), None)
    if wishes and wishes[-1] is not holding and not (last and last.denied == wishes[-1].event_id):
        if not (last.promise if last else view.request.promised_start):
            holding = wishes[-1]  # it has no slot to lose
        elif not view.arrived:
            view.wish = wishes[-1]._replace(request=_wished(view, wishes[-1]))
    if holding is None:
        return BEGINNING
    view.request, view.granted = _wished(view, holding), holding.event_id
    return holding.time


def _wished(view: RequestView, wish: Wish) -> Request:
    """A rebooking gives its times to each request of its visit."""
    booked, asked = view.booking.request, wish.request
    is_own = asked.container_id == booked.container_id
    carrier, reference = asked.carrier or booked.carrier, (is_own and asked.reference) or booked.reference
    own = {name: getattr(booked, name) for name in ("container_id", "visit_id", "drop_off", "block", "group")}
    return replace(asked, **own, carrier=carrier, reference=reference)


def _heed_clock(state: BayState, view: RequestView, clock: datetime | None) -> None:
    """A slot that passes without its truck is missed, unless the truck could not have been served."""
    if clock is None or view.promise is None or view.arrived:
        return
    end, settings = state.calendar.end_of(view.promise), state.settings
    if clock < end + settings.confirmation_lag or (view.expected or BEGINNING) >= end:
        return
    if view.held or view.is_absent or (view.last and view.last.kept):
        view.promise = None
    elif (view.visit.excused or BEGINNING) < end:
        view.missed, view.overdue = end, end + settings.grace <= max(clock, state.calendar.start)


def _offer_former(state: BayState, view: RequestView, told: Sequence[Told], clock: datetime | None) -> None:
    """Finds the slot that a truck had before a wrong event, a wrong clock or an outage that has ended took it."""
    kinds, now = {cause.kind for cause in state.forecast.causes}, state.now(clock)
    retracted = {name for cause in state.forecast.causes for name in cause.retracted}
    was_set_back = bool(retracted) or CauseKind.CLOCK_SET_BACK in kinds
    # What an earlier setting back has answered already lies in the future no more.
    dated = (replace(entry, time=time) for entry, time in zip(told, true_times(told, None), strict=True))
    own = [entry for entry in dated if entry.booked_by == view.booking.event_id and entry.basis is not Basis.GUESS]
    steps = list(zip([view.booking.request.promised_start, *(entry.promise for entry in own)], own, strict=False))
    if view.granted:  # the slots from before a rebooking that holds are not wanted back
        steps = list(dropwhile(lambda step: step[1].granted != view.granted, steps))[1:]
    promised = {view.booking.request.promised_start, *(entry.promise for entry in own if entry.basis is Basis.PROMISE)}
    for before, entry in steps:
        is_in_future = was_set_back and (entry.time or BEGINNING) > (clock or BEGINNING)
        was_wrong = is_in_future or not retracted.isdisjoint(entry.grounds)
        is_over = CauseKind.OUTAGE_ENDED in kinds and entry.news is not None and entry.news.reason is Reason.OUTAGE
        if before is None or not (was_wrong or is_over):
            continue
        slot = state.calendar.interval_at(before)
        if slot >= now or (view.visit.arrival is not None and is_in_time(state, view.visit.arrival, slot)):
            # A promise comes back outright if the truck has no other, or if dispatch will serve it anyway.
            is_served = state.first.has_crane and _is_open(state, slot, None if was_wrong else clock)
            is_due = is_served or (was_wrong and not view.punctual)
            # A truck that reported while its slot was gone has been punctual all along, if the report fits that slot.
            fits = before in promised and view.expected is not None and is_in_time(state, view.expected, slot)
            if view.off_slot and not (fits and is_due):
                return
            view.former = None if slot == view.promise else slot
            if view.off_slot or (view.former is not None and (is_due or slot < now)):
                view.promise, view.off_slot, view.missed, view.overdue = slot, False, None, False
            return


def _is_open(state: BayState, slot: int, since: datetime | None) -> bool:
    """Whether there is a crane in a slot. With `since`, it must be there for over half of the slot from then on."""
    left = time_left(state.calendar, state.closed, slot, since).total_seconds()
    return left > (state.calendar.slot_seconds / 2 if since else 0)


def is_in_time(state: BayState, when: datetime, slot: int) -> bool:
    """Whether a truck that comes at this time keeps a slot."""
    start, end = state.calendar.start_of(slot), state.calendar.end_of(slot)
    return when < end and (when >= start or start - when < state.settings.grace)


def wished_intervals(calendar: Calendar, wish: Request) -> range:
    """The slots that a rebooking asks for: those within its limits, or without limits the one of its preferred time."""
    if (wish.earliest or wish.latest) and not wish.promised_start:
        return calendar.within(wish.earliest, wish.latest)
    return range(first := calendar.interval_at(wish.promised_start or wish.preferred), first + 1)


def wake_time(state: BayState, after: datetime | None) -> datetime | None:
    """The first clock past `after` at which a planned move is due or lost, or a truck is missing or overdue."""
    calendar, lag = state.calendar, state.settings.confirmation_lag
    times = {calendar.end_of(interval) + lag for interval in {move.interval for move in state.forecast.moves}}
    for outage in state.facts.outages:  # one that takes the rest of an interval closes it as it starts
        if calendar.end_of(calendar.interval_at(outage.start)) + lag in times:
            times |= {outage.start} if outage.end >= calendar.end_of(calendar.interval_at(outage.start)) else set()
    for view in requests_of(state, after).values():
        if view.promise is not None and not view.arrived:
            end = calendar.end_of(view.promise)
            times |= {end + lag, end + max(lag, state.settings.grace)}
    return min((time for time in times if time > (after or BEGINNING)), default=None)
