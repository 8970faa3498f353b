"""SuggestSlots: the slots that one more truck could be promised, found by a trial booking in each interval."""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import replace
from datetime import datetime
from threading import Event

from baywise.blocks.slot_offers import Offer, SlotSearch
from baywise.cranes.objective import Surroundings
from baywise.usecases.planning import prepare
from baywise.v1 import suggest_pb2 as pb
from baywise.v1.yard_pb2 import AppointmentRequest
from baywise.wire.batch import read_calendar, read_request
from baywise.wire.faults import Fault, InvalidInputError
from baywise.wire.live_state import BayRecord
from baywise.wire.plan import write_decline
from baywise.wire.times import read_time, write_time
from baywise.wire.validation.fields import join
from baywise.wire.validation.suggest import check_question
from baywise.yard import Calendar, Problem, Share


def suggest_slots(
    question: pb.SuggestSlotsRequest,
    record: BayRecord,
    clock: datetime | None,
    share: Share | None = None,
    stop: Event | None = None,
    around: Surroundings | None = None,
) -> pb.SuggestSlotsResponse:
    """The slots on offer, by fewest added relocations and then by nearness to the preferred time.

    Raises InvalidInputError if the container cannot be booked at all, as when its truck is here or has left.
    """
    check_question(question)
    wish = _Wish(question.request, read_calendar(record.part.calendar))

    def booked(booking: AppointmentRequest) -> Problem:
        try:
            return prepare(record, clock, share=share, booking=booking).problem
        except InvalidInputError as refusal:
            raise InvalidInputError(Fault(join("request", f.path), f.message) for f in refusal.faults) from None

    def trials(intervals: list[int]) -> Iterator[tuple[int, Problem]]:
        return ((interval, booked(wish.booking(interval))) for interval in sorted(intervals, key=wish.nearness))

    problem = booked(wish.anywhere(clock))
    search = SlotSearch(problem, wish.name, is_planned=bool(record.plan and record.plan.final), stop=stop)
    offers = search.offers(trials(wish.intervals(problem)))
    offers.sort(key=lambda offer: (offer.added_relocations, *wish.nearness(offer.interval)))
    slots = list(map(wish.slot, offers))
    if around is not None and slots:
        _count_travel(slots, problem, wish, around)
    return pb.SuggestSlotsResponse(
        bay_id=problem.bay.id,
        slots=slots[: question.max_slots or None],
        declined=None if offers else write_decline(search.why_none()),
        plan_version=record.plan.version if record.plan else 0,
        time_zone=wish.calendar.time_zone,
        complete=search.complete,
    )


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
    least = min(slot.expected_seconds for slot in slots)
    for slot in slots:
        slot.expected_seconds = round(slot.expected_seconds - least, 1)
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
