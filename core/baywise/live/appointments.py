"""A bay's appointments for the whole day, served and still to come."""

from baywise.live.state import BayState
from baywise.yard import Calendar, Request


def appointments_of(state: BayState) -> list[tuple[Request, int]]:
    """Each request that has or had a slot, with its interval, in working order.

    A container that left and came back is listed only with its newest request.
    """
    slots = {
        done.request.container_id: (done.request, done.move.interval if done.told is None else done.told)
        for done in state.done
        if done.request
    }
    turn = {move.container_id: index for index, move in enumerate(state.coming) if move.is_pickup}
    for name in sorted(state.trucks, key=lambda name: turn.get(name, -1)):
        slots.pop(name, None)
        if (slot := state.trucks[name].told) is not None:
            slots[name] = state.trucks[name].request, slot
    return sorted(slots.values(), key=lambda entry: entry[1])


def note_on(state: BayState, request: Request, interval: int) -> str:
    """What a dispatcher should know about an appointment."""
    notes, truck = [missed_limits(state.calendar, request, interval)], state.trucks.get(request.container_id)
    if truck and truck.wish and truck.wish_denied:
        notes.append(f"It could not be rebooked for {state.calendar.clock(truck.wish.preferred)}, and keeps this slot.")
    return " ".join(filter(None, notes))


def missed_limits(calendar: Calendar, request: Request, interval: int) -> str:
    """A note on the request's time limits that a slot in this interval misses. It is empty if there are none."""
    start, end, travel = calendar.start_of(interval), calendar.end_of(interval), request.travel_time
    notes = []
    if request.latest_pickup and end > request.latest_pickup:
        notes.append(f"The slot ends after latest_pickup, {calendar.clock(request.latest_pickup)}.")
    if request.latest_delivery and end + travel > request.latest_delivery:
        limit, delivery = calendar.clock(request.latest_delivery), calendar.clock(end + travel)
        notes.append(f"It will miss latest_delivery, {limit}: the delivery may be as late as {delivery}.")
    if request.earliest_delivery and start + travel < request.earliest_delivery:
        limit, delivery = calendar.clock(request.earliest_delivery), calendar.clock(start + travel)
        notes.append(f"It will miss earliest_delivery, {limit}: the truck may be there as early as {delivery}.")
    return " ".join(notes)
