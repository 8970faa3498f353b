"""What each slot costs a truck in a re-plan, and what declining it does: the promises as penalties."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime, timedelta
from fractions import Fraction
from typing import NamedTuple

from baywise.live.facts import Room
from baywise.live.requests import RequestView, wished_intervals
from baywise.live.state import BayState
from baywise.yard import Calendar, Decline, DeclineReason, Demand, Option, Problem
from baywise.yard.demands import demand_for, held_decline

_STEPS = 30  # waiting is counted in this many steps an interval; by default a step is a minute


class Penalties(NamedTuple):
    """What a re-plan minimises, in this order, ahead of the batch's own levels."""

    unserved: int = 0  # punctual trucks with a promise that get no slot at all
    broken: int = 0  # punctual trucks that get another slot than the promised one
    deviating_declined: int = 0
    bookings_declined: int = 0  # requests that have been promised nothing
    overlong_wait: int = 0  # beyond max_wait, in thirtieths of an interval
    # Trucks served after their latest time although an earlier slot was open, or told a slot that is nearly over.
    missed_limits: int = 0


def waits_its_turn(view: RequestView, problem: Problem) -> bool:
    """Whether a truck came in an open slot that has ended. It may yet come in one that ends as the calendar starts."""
    if not view.punctual or view.promise is None or view.promise >= problem.now:
        return False
    if view.promise < 0:
        return view.arrived or (view.promise, problem.now) == (-1, 0)
    return view.arrived and view.promise in problem.calendar.open_intervals(problem.closed)


def no_time_decline(name: str) -> Decline:
    detail = "The crane has no time left in any slot within its limits. Widen its limits."
    return Decline(name, DeclineReason.NO_CAPACITY, detail)


def broken_promises(problem: Problem, slots: dict[str, int]) -> set[str]:
    """The containers whose punctual trucks would not get their promised slots."""
    outcomes = {
        demand.container_id: demand.options[slots[demand.container_id]].penalties
        if demand.container_id in slots
        else demand.decline_penalties
        for demand in problem.demands
    }
    return {name for name, price in outcomes.items() if isinstance(price, Penalties) and price.unserved + price.broken}


def makes_new_promises(problem: Problem, slots: dict[str, int]) -> bool:
    """Whether these slots serve a request that has been promised nothing so far."""
    prices = (demand.decline_penalties for demand in problem.demands if demand.container_id in slots)
    return any(not isinstance(price, Penalties) or price.bookings_declined for price in prices)


def counted_shift(calendar: Calendar, truck: RequestView, interval: int) -> float:
    """What the objective counts for a truck that has been served: its waiting if it deviated, or else its shift."""
    if truck.deviating:
        return _steps(calendar, _wait(calendar, truck.expected, interval)) / (_STEPS * calendar.intervals_per_window)
    return _shift(calendar, truck, interval)


class Pricing:
    """Turns each truck into a demand: the intervals in which it may be served, and what each one costs.

    A truck that keeps to appointments may get any interval within its request's limits, at a penalty if that breaks a
    promise. A truck that is here, or has deviated, may get any open interval from its arrival on, and its waiting is
    counted in place of its shift. Declining a truck has a penalty that depends on what it was promised.
    """

    def __init__(self, state: BayState, problem: Problem, clock: datetime) -> None:
        self.problem, self.calendar, self.settings, self.clock = problem, problem.calendar, state.settings, clock
        self.max_wait = self.calendar.window if state.settings.max_wait is None else state.settings.max_wait
        # Later than `problem.now` while the confirmations of an interval that has ended are still due.
        self.running = max(self.calendar.interval_at(clock), problem.now)

    def demand(self, truck: RequestView) -> Demand:
        """A truck's options and the penalty for declining it."""
        if truck.punctual:
            decline = Penalties(unserved=1)
        else:
            decline = Penalties(deviating_declined=1) if truck.deviating else Penalties(bookings_declined=1)
        if truck.held:
            return Demand(truck.request, {}, Penalties(), held_decline(truck.request.container_id))
        if truck.overdue:
            demand, decline = Demand(truck.request, {}, refusal=self._overdue(truck)), Penalties()
        elif truck.deviating or truck.arrived or waits_its_turn(truck, self.problem):
            demand = self._as_it_comes(truck)
        elif later := self._for_a_later_day(truck):
            demand, decline = Demand(truck.request, {}, refusal=later), Penalties()
        else:
            demand = self._within_cranes_time(truck, self._by_appointment(truck))
        if truck.wish is not None:
            wished = wished_intervals(self.calendar, truck.wish.request)
            options = self._without(demand_for(self.problem, truck.wish.request).options, truck.wish.room)
            demand = self._preferring(demand, {k: o for k, o in options.items() if k in wished and k >= self.running})
        elif truck.former != truck.promise:
            former = {
                k: o for k, o in demand.options.items() if k == truck.former and not self._is_too_sudden(truck, k)
            }
            demand = self._preferring(demand, former) if former else demand
        if truck.arrived and truck.deviating:
            # A declined truck counts as waiting until the day ends. Otherwise declining it would erase its waiting.
            wasted = _wait(self.calendar, truck.expected, self.calendar.intervals)
            decline = decline._replace(overlong_wait=_steps(self.calendar, wasted))
        # A dispatched crane digs when the truck comes, so a container that is still buried keeps its slot.
        is_due = self.problem.has_crane and truck.punctual and (truck.promise or 0) <= self.running
        is_dug_for = demand.truck_present or is_due or self._shares_a_stack(truck)
        return replace(demand, decline_penalties=decline, truck_present=is_dug_for)

    def _within_cranes_time(self, truck: RequestView, demand: Demand) -> Demand:
        """A request that has been promised nothing gets no slot for which the crane had no time when it was made."""
        wish = next((wish for wish in truck.visit.wishes if wish.event_id == truck.granted), None)
        room = wish.room if wish else truck.booking.room
        if truck.promise is not None or not (room.full and demand.options):
            return demand
        options = self._without(demand.options, room)
        return replace(demand, options=options, refusal=None if options else no_time_decline(demand.container_id))

    def _without(self, options: Mapping[int, Option], room: Room) -> dict[int, Option]:
        full = set(map(self.calendar.interval_at, room.full))
        return {interval: option for interval, option in options.items() if interval not in full}

    def _preferring(self, demand: Demand, wanted: Mapping[int, Option]) -> Demand:
        """Adds the slots that a truck would rather have. Others cost the least penalty, so nobody yields to it."""
        options = {
            k: option._replace(penalties=Penalties(*option.penalties)._replace(missed_limits=1))
            for k, option in demand.options.items()
        }
        options |= {k: Option(option.shift, Penalties()) for k, option in wanted.items()}
        return replace(demand, options=options, keeps_limits=False, refusal=None if options else demand.refusal)

    def _shares_a_stack(self, truck: RequestView) -> bool:
        """Whether the container lies under another of its visit, so that it is uncovered while the truck is there."""
        if len(truck.visit.bookings) == 1 or (own := self.problem.bay.find(truck.request.container_id)) is None:
            return False
        above = self.problem.bay.stacks[own.stack].containers[own.tier + 1 :]
        return any(truck.visit.booking(container.id) for container in above)

    def _may_take(self, truck: RequestView, interval: int) -> bool:
        """An interval that has ended is only for the trucks whose pickups may still be confirmed for it."""
        return interval >= self.running or interval in (truck.slot, truck.promise)

    def _by_appointment(self, truck: RequestView) -> Demand:
        demand = demand_for(self.problem, truck.request)
        options = {
            interval: Option(
                option.shift,
                Penalties(
                    broken=self._breaks_promise(truck, interval), missed_limits=self._is_too_sudden(truck, interval)
                ),
            )
            for interval, option in demand.options.items()
            if (truck.expected is None or self.calendar.end_of(interval) > truck.expected)
            and self._may_take(truck, interval)
        }
        if demand.options and not options and truck.expected is None:
            return demand_for(replace(self.problem, now=self.running), truck.request)
        return replace(demand, options=options) if options or demand.refusal else self._as_it_comes(truck)

    def _as_it_comes(self, truck: RequestView) -> Demand:
        """A truck that is here or on its way takes any open interval from then on, whatever its limits."""
        calendar, latest = self.calendar, truck.request.latest
        there = truck.expected or self.clock
        if not truck.arrived:  # it is not waiting yet, however old its estimate
            there = max(there, calendar.start_of(self.problem.now))
        intervals = [k for k in self.problem.open_intervals if calendar.end_of(k) > there and self._may_take(truck, k)]
        if not intervals:
            return Demand(truck.request, {}, refusal=self._too_late(truck, there))
        if truck.missed is not None and intervals[0] <= self.running:
            # Nobody is to wait for a truck that may never come. If it does, its arrival makes a new plan.
            intervals = [k for k in intervals if k > self.running] or intervals
        can_keep_limits = latest is not None and calendar.end_of(intervals[0]) <= latest
        if waits_its_turn(truck, self.problem):
            cost = _shift(calendar, truck, truck.promise or 0)
            soonest = {k: Option(cost, Penalties(overlong_wait=_STEPS * (k - intervals[0]))) for k in intervals}
            return Demand(truck.request, soonest, truck_present=True, keeps_limits=False)
        options = {}
        for interval in intervals:
            wait = _wait(calendar, there, interval)
            shift = Fraction(_steps(calendar, wait), _STEPS * calendar.intervals_per_window)
            if truck.punctual and interval == truck.promise:
                options[interval] = Option(_shift(calendar, truck, interval), Penalties())
                continue
            penalties = Penalties(
                broken=int(truck.punctual),
                # A truck that is missing is not in the queue, so it yields to those that are.
                overlong_wait=0 if truck.missed else _steps(calendar, wait - self.max_wait),
                missed_limits=int(can_keep_limits and latest is not None and calendar.end_of(interval) > latest),
            )
            options[interval] = Option(shift, penalties)
        return Demand(truck.request, options, truck_present=truck.arrived, keeps_limits=False)

    def _breaks_promise(self, truck: RequestView, interval: int) -> int:
        if not truck.punctual or truck.promise is None or interval == truck.promise:
            return 0
        notice = self.settings.reschedule_notice
        return int(notice is None or self.calendar.start_of(min(truck.promise, interval)) - self.clock <= notice)

    def _is_too_sudden(self, truck: RequestView, interval: int) -> int:
        """1 if a truck that has not reported would get a new slot that is more than half over, or else 0."""
        if interval > self.running or truck.expected is not None or interval == truck.promise:
            return 0
        return int(self.clock - self.calendar.start_of(interval) > self.calendar.end_of(interval) - self.clock)

    def _for_a_later_day(self, truck: RequestView) -> Decline | None:
        """The decline of a request that was promised, or booked during the day, for a time after the calendar."""
        calendar, preferred = self.calendar, truck.request.preferred
        last_day = (calendar.end - timedelta(microseconds=1)).astimezone(calendar.zone).date()
        if (truck.promise or 0) >= calendar.intervals:
            slot = calendar.describe(truck.promise or 0)
            detail = f"Its promised slot, {slot}, is after this calendar. A batch that continues this one keeps it."
        elif (
            truck.promise is None
            and truck.is_booked_on_the_day
            and preferred.astimezone(calendar.zone).date() > last_day
        ):
            detail = (
                f"It asks for {calendar.clock(preferred)}, after this calendar. A batch that continues it plans that."
            )
        else:
            return None
        return Decline(truck.request.container_id, DeclineReason.NO_OPEN_INTERVAL, detail)

    def _overdue(self, truck: RequestView) -> Decline:
        detail = (
            f"Its slot ended at {self.calendar.clock(truck.missed or self.clock)}, and its truck has not come. "
            "Report an estimate or its arrival to get a new slot, or cancel."
        )
        return Decline(truck.request.container_id, DeclineReason.TRUCK_OVERDUE, detail)

    def _too_late(self, truck: RequestView, there: datetime) -> Decline:
        calendar, name = self.calendar, truck.request.container_id
        hours = calendar.open_intervals(self.problem.closed)
        closing = calendar.end_of(hours[-1]) if hours else calendar.start
        if there < closing:
            detail = f"The bay closed at {calendar.clock(closing)} before its truck was served. Book another day."
            return Decline(name, DeclineReason.NO_OPEN_INTERVAL, detail)
        detail = (
            f"Its truck {'came' if truck.arrived else 'is expected'} at {calendar.clock(there)}, and the bay has "
            f"no open interval after {calendar.clock(closing)}. Book another day."
        )
        return Decline(name, DeclineReason.AFTER_HOURS, detail)


def _shift(calendar: Calendar, truck: RequestView, interval: int) -> int:
    return abs(calendar.window_of(interval) - calendar.window_at(truck.request.preferred))


def _wait(calendar: Calendar, since: datetime | None, interval: int) -> timedelta:
    """The time from `since` to the interval's start. Time before the calendar starts does not count."""
    return timedelta(0) if since is None else calendar.start_of(interval) - max(since, calendar.start)


def _steps(calendar: Calendar, span: timedelta) -> int:
    """A span in steps of waiting, rounded up and never negative."""
    return max(-(-span * _STEPS * calendar.intervals_per_window // calendar.window), 0)
