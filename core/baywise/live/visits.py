"""What bookings, estimates, arrivals and cancellations do to the visits."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count

from baywise.live import events, groups
from baywise.live.events import NeedlessEventError, TooEarlyError, UntrueEventError
from baywise.live.facts import Booking, Estimate, Visit, Wish
from baywise.live.step import SKEW, Step
from baywise.yard.request import MAX_REQUESTS_A_VISIT, Request, company, group_request_name

_WISHES_KEPT = 16


def estimate(step: Step, event: events.TruckEta) -> None:
    """Records when a truck is now expected."""
    visit = visit_named(step, event)
    if visit.arrival is not None:
        raise NeedlessEventError(f"{truck_of(event)} has arrived")
    step.put_visit(replace(visit, estimate=Estimate(step.time, event.eta)))


def arrive(step: Step, event: events.TruckArrived) -> None:
    """Records that a truck is here."""
    if (
        event.bookings
        and (old := step.visit(event.visit_id)).tractor
        and old.arrival
        and step.time > old.arrival + SKEW
    ):
        withdraw(step, old, old.container_ids, remark=True)  # it is back, so its last job is over
    if event.bookings and step.visit(event.visit_id).arrival is None:
        if step.visit(event.visit_id).bookings:
            raise TooEarlyError("requests", f"visit {event.visit_id} is booked: report its arrival without requests")
        for booking in event.bookings:
            book(step, booking)
        step.put_visit(replace(step.visit(event.visit_id), tractor=event.tractor))
    visit = visit_named(step, event)
    if visit.arrival is not None:
        raise NeedlessEventError(f"{truck_of(event)} has arrived already")
    step.put_visit(replace(visit, arrival=step.time))


def cancel(step: Step, event: events.Cancelled) -> None:
    """Withdraws one container's request, or all of a visit."""
    name = event.container_id
    if name and step.visit_for(name) is None and step.unit(name).left is None:
        if step.unit(name).visit_id:
            raise NeedlessEventError(f"the request for {name} is cancelled already")
        if step.unit(name).bay_id:
            raise TooEarlyError("container_id", f"{name} has no request to cancel")
    visit = visit_named(step, event)
    withdraw(step, visit, [name] if name else visit.container_ids)
    if rest := step.visit(visit.id).container_ids:
        step.remarks.append(f"visit {visit.id} still asks for {', '.join(rest)}")


def withdraw(step: Step, visit: Visit, names: Sequence[str], *, remark: bool = False) -> None:
    """Takes requests off a visit. With `remark`, it warns that they may have been served without a report."""
    for name in names:
        if (booking := visit.booking(name)) and booking.request.is_hosted:
            step.change_unit(name, bay_id="")
        visit = visit.without(name)
    step.put_visit(visit)
    step.remarks += [f"no move was reported for {', '.join(names)} of visit {visit.id}, which is dropped"] * remark


def book(step: Step, event: events.Booked) -> None:
    """Adds a request to its visit. It may replace one that has no slot, for instance to widen its limits."""
    request, host = _admitted(step, event)
    name, booking = request.container_id, Booking(request, event.id, event.id, event.room)
    if (old := step.visit_for(name)) and (replaced := old.booking(name)):
        if event.has_slot is not None:
            slot = step.calendar.describe(step.calendar.interval_at(event.has_slot.start))
            cause = f"{name} has a slot already, {slot}: cancel it first, or send a truck_eta or a rebooked event"
            raise TooEarlyError("container_id", cause)
        if request.visit_id in ("", old.id) and not _changes_carrier(replaced, event):
            # The same truck asks again, so if it is here, it still is.
            booking = Booking(
                replace(request, visit_id=replaced.request.visit_id), event.id, replaced.opened_by, event.room
            )
            bookings = tuple(booking if each is replaced else each for each in old.bookings)
            alone = len(bookings) == 1
            return step.put_visit(
                Visit(old.id, bookings, old.served, arrival=old.arrival) if alone else replace(old, bookings=bookings)
            )
        step.put_visit(old.without(name))
    visit = step.visit(request.visit)
    if len(visit.bookings) >= MAX_REQUESTS_A_VISIT:
        raise UntrueEventError("visit_id", f"visit {visit.id} has {MAX_REQUESTS_A_VISIT} requests, which is the limit")
    for other in (other for other in visit.bookings if _changes_carrier(other, event)):
        raise TooEarlyError("visit_id", f"visit {visit.id} is another carrier's, {other.request.carrier}'s")
    step.put_visit(
        replace(visit, bookings=(*visit.bookings, booking)) if visit.bookings else Visit(visit.id, (booking,))
    )
    step.change_unit(name, visit_id=visit.id, was_brought=False)
    if request.is_hosted:
        step.change_unit(name, bay_id=host, left=None, last_seen=None)
    elif not step.unit(name).bay_id:
        step.remarks.append(f"no bay holds {name} yet. It is kept until the container is placed")
    return None


def _admitted(step: Step, event: events.Booked) -> tuple[Request, str]:
    """The request to book, and any host. Raises if the yard has no container for it, or has the one that it brings."""
    name, request = event.container_id, event.request
    visit, unit = step.visit_for(name), step.unit(name)
    if request.group and (event.is_reported or visit is None):  # a new batch's own request replaces its like
        names = (group_request_name(request.group, request.visit, number) for number in count(1))
        request = replace(request, container_id=next(each for each in names if step.visit_for(each) is None))
        bay_id = groups.reserve(step, request.group, request.container_id)
        return request, event.host or bay_id
    if visit and visit.tractor:
        raise TooEarlyError("container_id", f"tractor {visit.id} is waiting for {name}: cancel that first")
    if request.drop_off and (bay := step.bay_holding(name)):
        raise TooEarlyError("drop_off.id", f"{name} is in the yard already, in {bay.find(name)} of bay {bay.id}")
    if visit and (old := visit.booking(name)) and bool(old.request.drop_off) != bool(request.drop_off):
        what = "bring" if old.request.drop_off else "take"
        raise TooEarlyError("container_id", f"visit {visit.id} is booked to {what} {name}: wait for that, or cancel it")
    if unit.left is not None and not request.is_hosted:
        raise absence(step, name)
    if unit.group and not (visit or request.is_hosted):
        groups.reserve(step, unit.group)
    return request, event.host


def rebook(step: Step, event: events.Rebooked) -> None:
    """Records that a visit would rather have another slot. A container with no request is simply booked."""
    name, request = event.container_id, event.request
    if (visit := step.visit_for(name)) is None or (booking := visit.booking(name)) is None:
        return book(step, event)
    if visit.arrival is not None:
        raise UntrueEventError("container_id", f"the truck for {name} has arrived: cancel its request, and book anew")
    if request.visit_id not in ("", visit.id):
        raise TooEarlyError("visit_id", f"{name} is booked by visit {visit.id}: cancel that request first")
    if _changes_carrier(booking, event):
        if not event.change_carrier:
            cause = (
                f"{name} is booked by another carrier, {booking.request.carrier}: set change_carrier to take it over"
            )
            raise TooEarlyError("carrier", cause)
        step.put_visit(visit.without(name))  # another carrier sends another truck, and each is told its own news
        return book(step, event)
    wish = Wish(event.id, step.time, request, tuple(each.event_id for each in visit.bookings), event.room)
    return step.put_visit(replace(visit, wishes=(*visit.wishes, wish)[-_WISHES_KEPT:]))


def amend(step: Step, event: events.Amended) -> None:
    """Gives a request other details, and leaves the rest of its visit as it is."""
    name = event.container_id
    if (visit := step.visit_for(name)) is None:
        raise NeedlessEventError(f"{name} has no request")
    bookings = tuple(b._replace(request=event.request) if b.request.container_id == name else b for b in visit.bookings)
    step.put_visit(replace(visit, bookings=bookings))
    if event.host:
        step.change_unit(name, bay_id=event.host)


def visit_named(step: Step, event: events.TruckEvent, *, may_be_served: bool = False) -> Visit:
    """The open visit that an event is about. Raises with the reason if there is none."""
    name = event.container_id
    if not name:
        visit = step.visit(event.visit_id)
        if visit.bookings or (may_be_served and visit.served):
            return visit
        if not visit.served:
            raise TooEarlyError(
                "visit_id", f"visit {visit.id} has no request: check the id, or send a booked event first"
            )
        name = visit.served[-1]
    elif found := step.visit_for(name):
        if event.visit_id not in ("", found.id):
            raise TooEarlyError("visit_id", f"{name} is booked by visit {found.id}, not by {event.visit_id}")
        return found
    unit = step.unit(name)
    if (unit.left or unit.was_brought) and name in (rest := step.visit(unit.visit_id or name)).served and rest.bookings:
        return rest
    if unit.left is not None and step.time - unit.left <= SKEW:
        raise NeedlessEventError(f"{name} has been picked up since")
    if unit.left is not None or not (unit.bay_id or unit.visit_id):
        raise absence(step, name)
    why = "its request was cancelled" if unit.visit_id else "no truck has asked for it"
    raise TooEarlyError("container_id", f"{name} has no request: {why}. Send a booked event first")


def absence(step: Step, name: str) -> TooEarlyError:
    """The error for an event about a container that is in no bay."""
    unit = step.unit(name)
    if (visit := step.visit_for(name)) and (booking := visit.booking(name)) and booking.request.is_hosted:
        cause = f"{name} is not in the yard: visit {visit.id} has not been served"
    elif unit.left is not None:
        cause = f"{name} has left: it was picked up at {step.calendar.clock(unit.left)}"
    elif unit.bay_id:
        cause = (
            f"{name} is not in the newest snapshot of bay {unit.bay_id}: send a bay_snapshot of the bay that holds it"
        )
    else:
        cause = f"no bay of this batch holds {name}: check the number, or send a bay_snapshot of its bay"
    return TooEarlyError("container_id", cause)


def truck_of(event: events.TruckEvent) -> str:
    """The words for the truck that an event names."""
    return f"the truck for {event.container_id}" if event.container_id else f"the truck of visit {event.visit_id}"


def _changes_carrier(booking: Booking, event: events.Booked) -> bool:
    old, new = company(booking.request.carrier), company(event.request.carrier)
    return bool(old and new and old != new)
