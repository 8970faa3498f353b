"""SuggestSlots: the slots that one more truck could be promised, found by a trial booking in each interval."""

from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from datetime import datetime
from itertools import compress
from threading import Event
from typing import NamedTuple

from baywise.blocks.resources import Held
from baywise.blocks.slot_offers import Offer, SlotSearch
from baywise.cranes.objective import Surroundings
from baywise.live.appointments import shown
from baywise.live.facts import Booking, Visit
from baywise.live.problem import broken_promises, problem_at
from baywise.live.requests import requests_of
from baywise.live.state import BayState, Pin, slots_of
from baywise.usecases.visit_trials import first_plans
from baywise.v1 import suggest_pb2 as pb
from baywise.v1.yard_pb2 import AppointmentRequest
from baywise.wire.batch import read_request, write_request
from baywise.wire.faults import Fault
from baywise.wire.live_state import BayRecord, load_state
from baywise.wire.plan import write_decline
from baywise.wire.times import read_time, write_time
from baywise.wire.validation.batch import request_faults
from baywise.wire.validation.fields import refuse
from baywise.wire.validation.suggest import check_question
from baywise.yard import Calendar, Decline, DeclineReason, Problem, Share
from baywise.yard.shared import SharedLimit

_TRIAL = "trial"  # in place of the id of a booking's event


class Home(NamedTuple):
    """The bay of a container that is asked about, with what is left of the limits that it shares, and its zone."""

    record: BayRecord
    share: Share | None = None
    around: Surroundings | None = None


def suggest_slots(
    question: pb.SuggestSlotsRequest,
    homes: Mapping[str, Home],
    clock: datetime | None,
    stop: Event | None = None,
    limits: Sequence[SharedLimit] = (),
    held: Held = (),
) -> pb.SuggestSlotsResponse:
    """The slots that suit every request of a visit, by fewest added relocations and then by nearness to its wish.

    `homes` has the bay of each container that the question names, and of each that its visit asks for already.
    `held` has what the other bays keep of the shared `limits`. It is needed only if there are several containers.
    Raises InvalidInputError if a container cannot be booked at all, as when its truck is here or has left.
    """
    check_question(question)
    asked = [question.request, *question.further_requests]
    states = {home.record.part.bays[0].id: load_state(home.record) for home in homes.values()}
    bay_ids = {name: home.record.part.bays[0].id for name, home in homes.items()}
    for request, path in zip(asked, ["request", *(f"further_requests[{n}]" for n in range(len(asked)))], strict=False):
        refuse(_faults(request, path, states[bay_ids[request.container_id]]))
    own, name = states[bay_ids[question.request.container_id]], question.request.container_id
    wishes = [
        _Wish(request, own.calendar)
        for request in _with_its_visit(asked, {n: states[b] for n, b in bay_ids.items()}, clock)
    ]
    is_joint, answers = len(homes) > 1 and bool(limits), []
    for bay_id in dict.fromkeys(bay_ids[wish.name] for wish in wishes):
        some = [wish for wish in wishes if bay_ids[wish.name] == bay_id]
        home = homes[some[0].name]
        answers.append(_offers_of(some, home._replace(share=None) if is_joint else home, states[bay_id], clock, stop))
    slots = _in_common([answer.slots for answer in answers])
    if is_joint:
        intervals = [own.calendar.interval_at(read_time(slot.start)) for slot in slots]
        fitting = _within_shared_limits(wishes, intervals, list(states.values()), clock, limits, list(held))
        slots = list(compress(slots, fitting))
    for slot in slots:
        interval = own.calendar.interval_at(read_time(slot.start))
        slot.further_bookings.extend(wish.booking(interval) for wish in wishes[1 : len(asked)])
    detail = "No slot suits all the containers of its visit. Widen their limits, or book them apart."
    declines = (answer.declined for answer in answers if answer.HasField("declined"))
    declined = None if slots else next(declines, write_decline(Decline(name, DeclineReason.NO_CAPACITY, detail)))
    plan = homes[name].record.plan
    return pb.SuggestSlotsResponse(
        bay_id=own.bay.id,
        slots=slots[: question.max_slots or None],
        declined=declined,
        plan_version=plan.version if plan else 0,
        time_zone=own.calendar.time_zone,
        complete=all(answer.complete for answer in answers),
    )


def trial_problem(
    state: BayState,
    bookings: Sequence[AppointmentRequest],
    clock: datetime | None,
    share: Share | None = None,
    slot: int | None = None,
    counted: str = "",
) -> Problem:
    """A bay's problem if these requests replaced any that their containers have.

    With a `slot`, they share it, and the gate counts only the pickup of the container that is `counted`.
    """
    own = [Booking(replace(read_request(booking), promised_start=None), _TRIAL, _TRIAL) for booking in bookings]
    names = [booking.request.container_id for booking in own]
    visits = {
        name: Visit(_TRIAL, (booking,) if slot is None else tuple(own), (_TRIAL,) * (counted not in ("", name)))
        for name, booking in zip(names, own, strict=True)
    }
    trial = state.copy()
    trial.facts, trial.forecast.replanned = replace(state.facts, visits={**state.facts.visits, **visits}), True
    trial.forecast.moves = [
        move for move in trial.forecast.moves if not (move.is_pickup and move.container_id in names)
    ]
    trial.forecast.causes = []
    return problem_at(trial, clock, share, {**state.forecast.pins, **dict.fromkeys(names, Pin(slot))})


def _within_shared_limits(
    wishes: Sequence["_Wish"],
    intervals: Sequence[int],
    states: Sequence[BayState],
    clock: datetime | None,
    limits: Sequence[SharedLimit],
    held: Held,
) -> Iterator[bool]:
    """For each slot, whether the bays' quick plans together serve the whole visit in it, and break no promise."""
    names, visit_id = {wish.name for wish in wishes}, wishes[0].request.visit_id
    booked = (name for state in states for name, visit in state.facts.visits.items() if visit.id == visit_id)
    counted = next((name for name in booked if name not in names), wishes[0].name)
    spared = {name for s in states for name in broken_promises(problem_at(s, clock), slots_of(s.forecast.moves))}
    for interval in intervals:
        bookings = ([wish.booking(interval) for wish in wishes if state.bay.find(wish.name)] for state in states)
        problems = [
            trial_problem(s, own, clock, None, interval, counted) for s, own in zip(states, bookings, strict=True)
        ]
        plans = first_plans(problems, limits, held)
        broken = (broken_promises(problem, plan.pickups) for problem, plan in zip(problems, plans, strict=True))
        yield names.issubset(name for plan in plans for name in plan.pickups) and all(map(spared.issuperset, broken))


def _faults(request: AppointmentRequest, path: str, state: BayState) -> Iterator[Fault]:
    name, calendar = request.container_id, state.calendar
    yield from request_faults(request, path, calendar, needs_preferred=False)
    last = next((done for done in reversed(state.done) if done.move.container_id == name), None)
    answer, visit = shown(state).get(name), state.facts.visits.get(name)
    if state.bay.find(name) is None and last and last.move.is_pickup:
        yield Fault(f"{path}.container_id", f"{name} has left: it was picked up at {calendar.clock(last.time)}")
    elif state.bay.find(name) is None:
        yield Fault(
            f"{path}.container_id",
            f"{name} is not in bay {state.bay.id} any more: send a bay_snapshot of the bay that holds it",
        )
    elif visit and visit.arrival and answer and answer.slot:
        slot = calendar.describe(calendar.interval_at(answer.slot))
        yield Fault(
            f"{path}.container_id",
            f"{name} has a slot already, {slot}, and its truck is here: cancel its request first",
        )


def _with_its_visit(
    asked: Sequence[AppointmentRequest], homes: Mapping[str, BayState], clock: datetime | None
) -> list[AppointmentRequest]:
    """The requests, and the others of their visit. Those move with a rebooking, but hold a new one to their slot."""
    first, names = asked[0], {request.container_id for request in asked}
    booked = homes[first.container_id].facts.visits.get(first.container_id)
    visit_id = first.visit_id or (booked.id if booked else first.container_id)
    views = (
        view
        for name, state in homes.items()
        if name not in names
        for view in requests_of(state, clock, [name]).values()
    )
    others = [view for view in views if view.visit.id == visit_id and not (view.held or view.is_absent)]
    promised = next((view.last.slot for view in others if view.last and view.last.slot), None)
    if promised is None or (booked and booked.id == visit_id):
        moved = (write_request(view.request) if promised is None else deepcopy(first) for view in others)
        return [
            *asked,
            *(_for(request, view.request.container_id) for request, view in zip(moved, others, strict=True)),
        ]
    calendar, narrowed = homes[first.container_id].calendar, list(map(deepcopy, asked))
    for request in narrowed:
        limits = read_request(request)
        request.earliest_pickup.CopyFrom(write_time(max(promised, limits.earliest_pickup or promised)))
        end = calendar.end_of(calendar.interval_at(promised))
        request.latest_pickup.CopyFrom(write_time(min(end, limits.latest_pickup or end)))
    return narrowed


def _for(request: AppointmentRequest, container_id: str) -> AppointmentRequest:
    request.container_id = container_id
    return request


def _offers_of(
    wishes: Sequence["_Wish"], home: Home, state: BayState, clock: datetime | None, stop: Event | None
) -> pb.SuggestSlotsResponse:
    """The slots in which one bay can serve its part of a visit."""
    wish, plan = wishes[0], home.record.plan
    problem = trial_problem(state, [each.anywhere(clock) for each in wishes], clock, home.share)
    intervals = sorted(set.intersection(*(set(each.intervals(problem)) for each in wishes)), key=wish.nearness)
    trials = ((k, trial_problem(state, [each.booking(k) for each in wishes], clock, home.share, k)) for k in intervals)
    search = SlotSearch(problem, *(each.name for each in wishes), is_planned=bool(plan and plan.final), stop=stop)
    offers = sorted(search.offers(trials), key=lambda offer: (offer.added_relocations, *wish.nearness(offer.interval)))
    slots = list(map(wish.slot, offers))
    if home.around is not None and slots:
        _count_travel(slots, problem, wish, home.around)
    return pb.SuggestSlotsResponse(
        slots=slots, declined=None if offers else write_decline(search.why_none()), complete=search.complete
    )


def _in_common(offers: Sequence[Sequence[pb.SuggestedSlot]]) -> list[pb.SuggestedSlot]:
    """The slots that every bay offers, with the bays' costs summed."""
    slots = list(offers[0])
    for more in offers[1:]:
        others = {slot.start.ToNanoseconds(): slot for slot in more}
        slots = [slot for slot in slots if slot.start.ToNanoseconds() in others]
        for slot, other in ((slot, others[slot.start.ToNanoseconds()]) for slot in slots):
            for cost in ("added_relocations", "added_crane_seconds", "added_gantry_seconds", "expected_seconds"):
                setattr(slot, cost, getattr(slot, cost) + getattr(other, cost))
            slot.proven = slot.proven and other.proven
        slots.sort(key=lambda slot: (slot.expected_seconds, slot.added_relocations, slot.shift_windows))
    least = min((slot.expected_seconds for slot in slots), default=0)
    for slot in slots:
        slot.expected_seconds = round(slot.expected_seconds - least, 1)
    return slots


def _count_travel(slots: list[pb.SuggestedSlot], problem: Problem, wish: "_Wish", around: Surroundings) -> None:
    """Adds what each slot costs the crane of the bay's zone, and puts the cheapest first."""
    from baywise.cranes.prices import SlotPrices  # loads numpy

    # Without its options the truck has no shift, which is counted here: it may have no preferred time.
    demands = tuple(replace(d, options={}) if d.container_id == wish.name else d for d in problem.demands)
    prices = SlotPrices.of(replace(problem, demands=demands), around)
    seconds, gantry = prices.seconds(wish.name), prices.traffic.gantry_seconds(prices.bay)
    for slot in slots:
        interval = problem.calendar.interval_at(read_time(slot.start))
        digging = slot.added_relocations * problem.crane.typical_seconds(problem.bay)
        slot.expected_seconds = seconds[interval] + digging + slot.shift_windows * around.goals.shift_seconds
        slot.added_gantry_seconds = round(max(gantry[interval], 0.0), 1)
    slots.sort(key=lambda slot: slot.expected_seconds)


class _Wish:
    """A request that may have no preferred time. Then it prefers whichever slot is being tried."""

    def __init__(self, request: AppointmentRequest, calendar: Calendar) -> None:
        self.request, self.calendar, self.name = request, calendar, request.container_id
        self.preferred = read_time(request.preferred) if request.HasField("preferred") else None

    def anywhere(self, clock: datetime | None) -> AppointmentRequest:
        """The booking that leaves the slot to the plan."""
        request = deepcopy(self.request)
        if self.preferred is None:
            times = self.calendar.start, clock, read_request(request).earliest
            request.preferred.CopyFrom(write_time(min(max(filter(None, times)), self.calendar.end)))
        return request

    def booking(self, interval: int) -> AppointmentRequest:
        """The booking that allows only this interval."""
        request, start = deepcopy(self.request), self.calendar.start_of(interval)
        request.preferred.CopyFrom(write_time(self.preferred or start))
        request.earliest_pickup.CopyFrom(write_time(start))
        request.latest_pickup.CopyFrom(write_time(self.calendar.end_of(interval)))
        return request

    def intervals(self, problem: Problem) -> list[int]:
        """The intervals to try."""
        (demand,) = (demand for demand in problem.demands if demand.container_id == self.name)
        if self.preferred is not None:
            return list(demand.options)
        allowed = self.calendar.within(demand.request.earliest, demand.request.latest)  # no shift limit applies
        return [interval for interval in problem.open_intervals if interval in allowed]

    def nearness(self, interval: int) -> tuple[int, float, int]:
        """A sort key: the shift in windows, then the distance in intervals, then the earlier interval."""
        if self.preferred is None:
            return 0, 0, interval
        calendar = self.calendar
        shift = abs(calendar.window_of(interval) - calendar.window_at(self.preferred))
        return shift, abs(interval - calendar.interval_at(self.preferred)), interval

    def slot(self, offer: Offer) -> pb.SuggestedSlot:
        """An offer as a message, with the booking that takes it up."""
        booking = self.booking(offer.interval)
        return pb.SuggestedSlot(
            start=booking.earliest_pickup,
            end=booking.latest_pickup,
            added_relocations=offer.added_relocations,
            added_crane_seconds=offer.added_crane_seconds,
            shift_windows=self.nearness(offer.interval)[0],
            proven=offer.plan.optimal,
            booking=booking,
        )
