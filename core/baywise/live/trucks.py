"""Events about trucks: estimates, arrivals, cancellations and bookings."""

from datetime import datetime

from baywise.live import events
from baywise.live.events import NeedlessEventError, UntrueEventError
from baywise.live.state import BayState, Truck


def estimate(state: BayState, event: events.TruckEta, clock: datetime | None) -> None:
    """Records when a truck is now expected. An estimate that is out of date is needless."""
    truck = _truck(state, event)
    if truck.arrived:
        raise NeedlessEventError(f"the truck for {event.container_id} has arrived")
    _require_newest(truck, event)
    if truck.missed is not None and event.eta < truck.missed:
        raise NeedlessEventError(f"the truck for {event.container_id} had not come by that estimate")
    words = f"the truck for {event.container_id} is now expected at {state.calendar.clock(event.eta)}"
    _expect(state, truck, event, event.eta, words, earliest_slot=state.now(clock))


def arrive(state: BayState, event: events.TruckArrived) -> None:
    """Records that a truck is here."""
    truck = _truck(state, event)
    if truck.arrived:
        raise NeedlessEventError(f"the truck for {event.container_id} has arrived already")
    truck.arrived, truck.wish = True, None
    state.arrivals.append(event.container_id)
    words = f"the truck for {event.container_id} arrived at {state.calendar.clock(event.time)}"
    _expect(state, truck, event, event.time, words, earliest_slot=-1)  # a slot of the batch before may still run


def cancel(state: BayState, event: events.Cancelled) -> None:
    """Removes a request, and asks for a plan without it."""
    name = event.container_id
    if name not in state.trucks and name in state.cancelled:
        raise NeedlessEventError(f"the request for {name} is cancelled already")
    _require_newest(_truck(state, event), event)
    state.release(name)
    state.cancelled[name] = event.time
    state.outdate(event.id, f"the request for {name} was cancelled", name)


def book(state: BayState, event: events.Booked) -> None:
    """Adds a request. It may replace one that has no slot, for instance to widen its limits."""
    name = event.container_id
    if state.find(name) is None:
        raise absence(state, name)
    if (old := state.trucks.get(name)) and old.slot is not None:
        slot = state.calendar.describe(old.slot)
        cause = f"{name} has a slot already, {slot}: cancel it first, or send a truck_eta or a rebooked event"
        raise UntrueEventError("container_id", cause)
    if name in state.cancelled and event.time < state.cancelled[name]:
        raise NeedlessEventError(f"the request for {name} has been cancelled since")
    state.cancelled.pop(name, None)
    state.trucks[name] = Truck.asking(event.request, state.calendar, event.time)
    state.outdate(event.id, booking_words(name) + state.calendar.clock(event.request.preferred), name)


def booking_words(name: str) -> str:
    """How the cause of a re-plan starts if it is a booking."""
    return f"{name} was booked for "


def rebook(state: BayState, event: events.Rebooked) -> None:
    """Records that a truck would rather have another slot. One that has no slot to lose is simply booked."""
    name, truck = event.container_id, state.trucks.get(event.container_id)
    if truck is None or (truck.slot is None and not truck.punctual):
        book(state, event)
        return
    _require_newest(truck, event)
    if truck.arrived:
        raise UntrueEventError("container_id", f"the truck for {name} has arrived: cancel its request, and book anew")
    truck.wish, truck.wish_denied, truck.heard = event.request, False, event.time
    state.outdate(event.id, f"{name} was rebooked for {state.calendar.clock(event.request.preferred)}", name)


def absence(state: BayState, name: str) -> UntrueEventError:
    """The error for an event about a container that was in the bay and no longer is."""
    last = state.last_move(name)
    if last is None or not last.move.is_pickup:
        cause = (
            f"{name} is not in the newest snapshot of bay {state.bay.id}: send a bay_snapshot of the bay that holds it"
        )
    elif last.assumed and not last.event_id:
        cause = (
            f"{name} has left: its pickup in {state.calendar.describe(last.move.interval)} was assumed from the plan. "
            "If it is still there, send a bay_snapshot and book it again"
        )
    else:
        cause = f"{name} has left: it was picked up at {state.calendar.clock(last.time)}"
    return UntrueEventError("container_id", cause)


def _truck(state: BayState, event: events.ContainerEvent) -> Truck:
    """The truck that an event is about. Raises with the reason if the container has none."""
    name = event.container_id
    if name in state.trucks:
        return state.trucks[name]
    if name in state.cancelled and event.time < state.cancelled[name]:
        raise NeedlessEventError(f"the request for {name} has been cancelled since")
    if state.find(name) is not None:
        why = "its request was cancelled" if name in state.cancelled else "no truck has asked for it"
        if isinstance(event, events.Cancelled):
            raise UntrueEventError("container_id", f"{name} has no request to cancel")
        raise UntrueEventError("container_id", f"{name} has no request: {why}. Send a booked event first")
    last = state.last_move(name)
    if last is not None and last.move.is_pickup:
        if isinstance(event, events.TruckArrived) and event.time <= last.time:
            raise NeedlessEventError(f"{name} has been picked up since")
        if isinstance(event, events.TruckEta) and event.time < last.time and (last.event_id or not last.assumed):
            raise NeedlessEventError(f"{name} has been picked up since")
    raise absence(state, name)


def _require_newest(truck: Truck, event: events.ContainerEvent) -> None:
    if truck.heard is not None and event.time < truck.heard:
        raise NeedlessEventError(f"there is newer word of the truck for {event.container_id}")


def _expect(
    state: BayState, truck: Truck, event: events.ContainerEvent, when: datetime, words: str, earliest_slot: int
) -> None:
    """Records when the truck is or will be here, and asks for a new plan unless the current one still fits."""
    calendar = state.calendar
    was_deviating, before = truck.deviating, truck.expected if truck.missed is None else truck.missed
    # A truck that comes for a draft slot makes it a promise.
    slot = truck.slot if truck.promise is None and not was_deviating else truck.promise
    on_time = slot is not None and slot >= earliest_slot and state.is_in_time(when, slot)
    if on_time:
        as_planned = not was_deviating and truck.told == slot
        truck.promise = slot
    elif truck.arrived and _has_held_back(state, truck, when):
        # Its waiting still counts from its estimate, or it could be put off by max_wait a second time.
        as_planned, when = calendar.interval_at(when) == truck.slot, truck.expected or when
    elif truck.off_slot and when == truck.expected and truck.missed is None and not truck.arrived:
        as_planned = True  # the same estimate again
    else:
        as_planned = (
            was_deviating
            and before is not None
            and calendar.interval_at(when) == calendar.interval_at(before) == truck.slot
            and not truck.overdue
        )
    truck.expected, truck.off_slot, truck.missed, truck.overdue = when, not on_time, None, False
    truck.heard = max(event.time, truck.heard or event.time)
    if not as_planned:
        state.outdate(event.id, words, event.container_id)


def _has_held_back(state: BayState, truck: Truck, arrival: datetime) -> bool:
    """Whether a deviating truck comes after its estimate, in time for the later slot that it was given."""
    if not truck.off_slot or truck.missed is not None or truck.slot is None or truck.expected is None:
        return False
    later = truck.expected < min(arrival, state.calendar.start_of(truck.slot))
    return later and state.is_in_time(arrival, truck.slot)
