"""The rest of a bay's day as a problem for the solver: each truck's possible intervals, and their penalties."""

from dataclasses import replace
from datetime import datetime, timedelta
from fractions import Fraction
from typing import NamedTuple

from baywise.live.outages import pickups_left
from baywise.live.state import BayState, Truck, wished_intervals
from baywise.yard import (
    Calendar,
    Decline,
    DeclineReason,
    Demand,
    Handling,
    Move,
    Option,
    Period,
    Problem,
    Request,
    Share,
    Slot,
)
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


def problem_at(state: BayState, clock: datetime | None, share: Share | None = None) -> Problem:
    """What is left to plan at `clock`, within the bay's share of any shared limits."""
    first, calendar = state.first, state.calendar
    containers = {container.id: container for _, container in state.bay.positions()}
    trucks = {name: truck for name, truck in state.trucks.items() if name in containers}
    room, kept = pickups_left(state, clock), kept_slots(state, state.now(clock))
    lost = (Period(calendar.start_of(k), calendar.end_of(k)) for k in sorted(room) if not room[k])
    problem = replace(
        first,
        bay=state.bay,
        closed=(*first.closed, *lost),
        share=share or Share(),
        now=state.now(clock),
        # A slot that is kept counts against the limits as a done pickup does, so that no other truck takes it.
        done=(*[done.move for done in state.done], *(Move(name, slot, Slot(0, 0)) for name, slot in kept.items())),
        previous=tuple(state.coming),
        keep_clear=frozenset(
            name for name, truck in trucks.items() if truck.overdue and not containers[name].held
        ).union(kept),
    )
    if state.replanned:
        handling = Handling.ANY_ORDER if first.rules.handling is Handling.ONE_TIER else first.rules.handling
        problem = replace(problem, rules=replace(first.rules, handling=handling), time_limit=state.settings.time_limit)
    pricing = _Pricing(state, problem, clock or calendar.start)
    demands = {name: pricing.demand(truck, held=containers[name].held) for name, truck in trucks.items()}
    for interval, most in room.items():
        if most and interval >= problem.now:
            _ration(state, demands, interval, most - sum(m.is_pickup and m.interval == interval for m in problem.done))
    return replace(problem, demands=tuple(demands.values()))


def kept_slots(state: BayState, now: int = 0) -> dict[str, int]:
    """The promised slots, from the interval `now` on, that are kept for containers under a hold."""
    trucks = ((name, state.trucks[name]) for name in sorted(state.held & state.trucks.keys()))
    ahead = range(now, state.calendar.intervals)
    return {name: t.promise for name, t in trucks if t.punctual and t.promise is not None and t.promise in ahead}


def standing_promises(state: BayState, problem: Problem, slots: dict[str, int]) -> set[str]:
    """The punctual trucks that are told of no change, although these slots serve them in other intervals.

    One that came in its slot waits its turn. A dispatched crane serves every truck as it comes, whatever the plan says.
    Neither holds if the bay has no crane in the promised slot.
    """
    moved = {n: t for n, t in state.trucks.items() if t.punctual and slots.get(n, t.promise) != t.promise}
    if not moved:
        return set()
    hours = problem.calendar.open_intervals(problem.closed)
    broken = broken_promises(problem, slots) if problem.has_crane else set()
    return {n for n, t in moved.items() if (n in broken and t.promise in hours) or _waits_its_turn(t, problem)}


def _waits_its_turn(truck: Truck, problem: Problem) -> bool:
    """Whether a truck came in an open slot that has ended. It may yet come in one that ends as the calendar starts."""
    if not truck.punctual or truck.promise is None or truck.promise >= problem.now:
        return False
    if truck.promise < 0:
        return truck.arrived or (truck.promise, problem.now) == (-1, 0)
    return truck.arrived and truck.promise in problem.calendar.open_intervals(problem.closed)


def _ration(state: BayState, demands: dict[str, Demand], interval: int, most: int) -> None:
    """Leaves an interval that an outage has shortened to the `most` trucks with the best claim on it."""

    def claim(name: str) -> tuple[object, ...]:
        truck, option = state.trucks[name], demands[name].options[interval]
        has_it = truck.punctual and truck.promise == interval
        return not has_it, truck.slot != interval, option.penalties, not truck.arrived, option.shift

    rivals = sorted((name for name, demand in demands.items() if interval in demand.options), key=claim)
    for name in rivals[max(most, 0) :]:
        options = {k: option for k, option in demands[name].options.items() if k != interval}
        detail = f"An outage leaves no room for it in {state.calendar.describe(interval)}. Widen its limits."
        refusal = None if options else Decline(name, DeclineReason.NO_CAPACITY, detail)
        demands[name] = replace(demands[name], options=options, refusal=refusal)


def absent_declines(state: BayState) -> list[Decline]:
    """The requests whose containers a snapshot has taken away."""
    present = {container.id for _, container in state.bay.positions()}
    detail = f"The newest snapshot of bay {state.bay.id} does not hold it. Send a snapshot of its bay, or cancel."
    return [Decline(name, DeclineReason.NOT_IN_YARD, detail) for name in state.trucks if name not in present]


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


def counted_shift(calendar: Calendar, truck: Truck, interval: int) -> float:
    """What the objective counts for a truck that has been served: its waiting if it deviated, or else its shift."""
    if truck.deviating:
        return _steps(calendar, _wait(calendar, truck.expected, interval)) / (_STEPS * calendar.intervals_per_window)
    return _shift(calendar, truck, interval)


class _Pricing:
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

    def demand(self, truck: Truck, *, held: bool) -> Demand:
        """A truck's options and the penalty for declining it. `held` says that its container may not leave."""
        if truck.punctual:
            decline = Penalties(unserved=1)
        else:
            decline = Penalties(deviating_declined=1) if truck.deviating else Penalties(bookings_declined=1)
        if held:
            return Demand(truck.request, {}, decline, held_decline(truck.request.container_id))
        if truck.overdue:
            return Demand(truck.request, {}, Penalties(), self._overdue(truck))
        if truck.deviating or truck.arrived or _waits_its_turn(truck, self.problem):
            demand = self._as_it_comes(truck)
        elif (truck.promise or 0) >= self.calendar.intervals:
            demand, decline = Demand(truck.request, {}, refusal=self._promised_later(truck)), Penalties()
        else:
            demand = self._by_appointment(truck)
        if truck.wish is not None and not truck.wish_denied:
            demand = self._with_wish(demand, truck.wish)
        if truck.arrived and truck.deviating:
            # A declined truck counts as waiting until the day ends. Otherwise declining it would erase its waiting.
            wasted = _wait(self.calendar, truck.expected, self.calendar.intervals)
            decline = decline._replace(overlong_wait=_steps(self.calendar, wasted))
        if self.problem.has_crane and truck.punctual and (truck.promise or 0) <= self.running:
            # A dispatched crane digs when the truck comes, so a container that is still buried keeps its slot.
            demand = replace(demand, truck_present=True)
        return replace(demand, decline_penalties=decline)

    def _with_wish(self, demand: Demand, wish: Request) -> Demand:
        """Adds the slots that a rebooking asks for. Any other costs the least penalty, so no truck yields to it."""
        options = {
            k: option._replace(penalties=Penalties(*option.penalties)._replace(missed_limits=1))
            for k, option in demand.options.items()
        }
        wished = wished_intervals(self.calendar, wish)
        for k, option in demand_for(self.problem, wish).options.items():
            if k in wished and k >= self.running:
                options[k] = Option(option.shift, Penalties())
        return replace(demand, options=options, keeps_limits=False, refusal=None if options else demand.refusal)

    def _may_take(self, truck: Truck, interval: int) -> bool:
        """An interval that has ended is only for the trucks whose pickups may still be confirmed for it."""
        return interval >= self.running or interval in (truck.slot, truck.promise)

    def _by_appointment(self, truck: Truck) -> Demand:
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

    def _as_it_comes(self, truck: Truck) -> Demand:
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
        if _waits_its_turn(truck, self.problem):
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

    def _breaks_promise(self, truck: Truck, interval: int) -> int:
        if truck.promise is None or interval == truck.promise:
            return 0
        notice = self.settings.reschedule_notice
        return int(notice is None or self.calendar.start_of(min(truck.promise, interval)) - self.clock <= notice)

    def _is_too_sudden(self, truck: Truck, interval: int) -> int:
        """1 if a truck that has not reported would get a new slot that is more than half over, or else 0."""
        if truck.expected is not None or interval == truck.promise:
            return 0
        return int(self.clock - self.calendar.start_of(interval) > self.calendar.end_of(interval) - self.clock)

    def _promised_later(self, truck: Truck) -> Decline:
        slot = self.calendar.describe(truck.promise or 0)
        detail = f"Its promised slot, {slot}, is after this calendar. A batch that continues this one keeps it."
        return Decline(truck.request.container_id, DeclineReason.NO_OPEN_INTERVAL, detail)

    def _overdue(self, truck: Truck) -> Decline:
        detail = (
            f"Its slot ended at {self.calendar.clock(truck.missed or self.clock)}, and its truck has not come. "
            "Report an estimate or its arrival to get a new slot, or cancel."
        )
        return Decline(truck.request.container_id, DeclineReason.TRUCK_OVERDUE, detail)

    def _too_late(self, truck: Truck, there: datetime) -> Decline:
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


def _shift(calendar: Calendar, truck: Truck, interval: int) -> int:
    return abs(calendar.window_of(interval) - calendar.window_at(truck.request.preferred))


def _wait(calendar: Calendar, since: datetime | None, interval: int) -> timedelta:
    """The time from `since` to the interval's start. Time before the calendar starts does not count."""
    return timedelta(0) if since is None else calendar.start_of(interval) - max(since, calendar.start)


def _steps(calendar: Calendar, span: timedelta) -> int:
    """A span in steps of waiting, rounded up and never negative."""
    return max(-(-span * _STEPS * calendar.intervals_per_window // calendar.window), 0)
