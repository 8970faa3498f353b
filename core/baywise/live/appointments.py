"""A bay's appointments for the whole day, served and still to come."""

from collections.abc import Iterable, Iterator, Mapping

from baywise.live.facts import DoneMove
from baywise.live.requests import RequestView, view_of
from baywise.live.state import BayState
from baywise.live.told import Told, by_container


def served_views(state: BayState, history: Iterable[DoneMove]) -> Iterator[tuple[RequestView, int]]:
    """Each request that these moves served, as it stood then, with its slot.

    That is the interval of its pickup, unless the truck came in its promised slot and waited its turn beyond it.
    """
    told = by_container(state.told)
    for done in history:
        if done.visit is not None and not done.visit.tractor:
            name, interval = done.move.container_id, done.move.interval
            view = view_of(state, done.visit, name, told.get(name, ()), None)
            waited = view.punctual and view.arrived and view.promise is not None
            yield view, min(interval, view.promise or 0) if waited else interval


def shown(state: BayState) -> dict[str, Told]:
    """For each open request that has had an answer: the newest, which may be a draft's."""
    newest = {entry.container_id: entry for entry in (*state.told, *state.forecast.drafted)}
    bookings = ((name, visit.booking(name)) for name, visit in state.facts.visits.items() if name in newest)
    return {name: newest[name] for name, booking in bookings if booking and booking.event_id == newest[name].booked_by}


def appointments_of(state: BayState, views: Mapping[str, RequestView]) -> list[tuple[RequestView, int]]:
    """Each request that has or had a slot, with its interval, in working order.

    A container that left and came back is listed only with its newest request.
    """
    slots = {view.request.container_id: (view, slot) for view, slot in served_views(state, state.done)}
    turn = {move.container_id: index for index, move in enumerate(state.forecast.moves) if move.is_pickup}
    answers = shown(state)
    for name in sorted(views, key=lambda name: turn.get(name, len(turn))):
        slots.pop(name, None)
        if name in answers and (start := answers[name].slot):
            slots[name] = views[name], state.calendar.interval_at(start)
    return sorted(slots.values(), key=lambda entry: entry[1])
