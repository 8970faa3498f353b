"""The slots that one bay can offer its part of a visit, and what each costs."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace
from datetime import datetime
from threading import Event
from typing import Any, NamedTuple

from baywise.blocks.slot_offers import SlotSearch
from baywise.cranes.objective import Surroundings
from baywise.live.facts import Booking, Visit
from baywise.live.problem import problem_at
from baywise.live.state import BayState, Pin
from baywise.usecases.crane_time import ZoneTime
from baywise.v1 import suggest_pb2 as pb
from baywise.v1.yard_pb2 import AppointmentRequest
from baywise.wire.batch import name_of, read_request
from baywise.wire.live_state import BayRecord
from baywise.wire.plan import write_decline
from baywise.wire.times import read_time, write_time
from baywise.yard import Calendar, Problem, Share

_TRIAL = "trial"  # in place of the id of a booking's event


class Home(NamedTuple):
    """The bay of a container that is asked about, with what is left of the limits that it shares, and its zone."""

    record: BayRecord
    share: Share | None = None
    around: Surroundings | None = None
    time: ZoneTime | None = None  # of its crane, without the requests that are asked about


class AskedFor:
    """A request that may have no preferred time. Then it prefers whichever slot is being tried."""

    def __init__(self, request: AppointmentRequest, calendar: Calendar) -> None:
        self.request, self.calendar, self.name = request, calendar, name_of(request)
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
        (demand,) = (demand for demand in (*problem.demands, *problem.hosted) if demand.container_id == self.name)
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

    def slot(self, interval: int, **costs: Any) -> pb.SuggestedSlot:
        """An offer as a message."""
        start, end = write_time(self.calendar.start_of(interval)), write_time(self.calendar.end_of(interval))
        return pb.SuggestedSlot(start=start, end=end, shift_windows=self.nearness(interval)[0], **costs)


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


def offers_of(
    wishes: Sequence[AskedFor], home: Home, state: BayState, clock: datetime | None, stop: Event | None
) -> pb.SuggestSlotsResponse:
    """The slots in which one bay can serve its part of a visit."""
    wish, plan = wishes[0], home.record.plan
    problem = trial_problem(state, [each.anywhere(clock) for each in wishes], clock, home.share)
    intervals = sorted(set.intersection(*(set(each.intervals(problem)) for each in wishes)), key=wish.nearness)
    trials = ((k, trial_problem(state, [each.booking(k) for each in wishes], clock, home.share, k)) for k in intervals)
    search = SlotSearch(problem, *(each.name for each in wishes), is_planned=bool(plan and plan.final), stop=stop)
    offers = sorted(search.offers(trials), key=lambda offer: (offer.added_relocations, *wish.nearness(offer.interval)))
    slots = [
        wish.slot(
            o.interval,
            added_relocations=o.added_relocations,
            added_crane_seconds=o.added_crane_seconds,
            proven=o.plan.optimal,
        )
        for o in offers
    ]
    if home.around is not None and slots:
        _count_travel(slots, problem, wish, home.around)
    return pb.SuggestSlotsResponse(
        slots=slots, declined=None if offers else write_decline(search.why_none()), complete=search.complete
    )


def hosted_offers(wish: AskedFor, home: Home, state: BayState, clock: datetime | None) -> pb.SuggestSlotsResponse:
    """The slots for a request that needs no plan, by the queue that it would join and by its shift."""
    from baywise.cranes.prices import SlotPrices  # loads numpy

    assert home.around is not None and home.time is not None
    problem, calendar = trial_problem(state, [wish.anywhere(clock)], clock), state.calendar
    costs, first = SlotPrices.of(problem, home.around).traffic.queueing(), clock or calendar.start
    lifts = home.time.work_for(read_request(wish.request), state)[1]
    halves = {
        k: calendar.start_of(k) + (calendar.end_of(k) - calendar.start_of(k)) / 2 for k in wish.intervals(problem)
    }
    slots = []
    for interval in sorted((k for k, half in halves.items() if half >= first), key=wish.nearness):
        slots.append(slot := wish.slot(interval, added_crane_seconds=round(lifts, 6)))
        slot.expected_seconds = costs[interval] + slot.shift_windows * home.around.goals.shift_seconds
    slots.sort(key=lambda slot: slot.expected_seconds)
    refusal = next(each.refusal for each in problem.hosted if each.container_id == wish.name)
    return pb.SuggestSlotsResponse(
        slots=slots, declined=write_decline(refusal) if refusal and not slots else None, complete=True
    )


def _count_travel(slots: list[pb.SuggestedSlot], problem: Problem, wish: AskedFor, around: Surroundings) -> None:
    """Adds what each slot costs the crane of the bay's zone, and puts the cheapest first."""
    from baywise.cranes.prices import SlotPrices  # loads numpy

    # Without its options the truck has no shift, which is counted here: it may have no preferred time.
    demands = tuple(replace(d, options={}) if d.container_id == wish.name else d for d in problem.demands)
    prices = SlotPrices.of(replace(problem, demands=demands), around)
    seconds, gantry = prices.seconds(wish.name) + prices.traffic.queueing(), prices.traffic.gantry_seconds(prices.bay)
    for slot in slots:
        interval = problem.calendar.interval_at(read_time(slot.start))
        digging = slot.added_relocations * problem.crane.typical_seconds(problem.bay)
        slot.expected_seconds = seconds[interval] + digging + slot.shift_windows * around.goals.shift_seconds
        slot.added_gantry_seconds = round(max(gantry[interval], 0.0), 1)
    slots.sort(key=lambda slot: slot.expected_seconds)
