"""The rest of a bay's day as a problem for the solver: the layout, the room that is left, and the demands."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime

from baywise.live.causes import CauseKind
from baywise.live.outages import pickups_left
from baywise.live.pricing import Pricing
from baywise.live.requests import RequestView, requests_of
from baywise.live.state import BayState, Pin
from baywise.yard import Calendar, Decline, DeclineReason, Demand, Handling, Period, Problem, Share

_DEPARTURES = {CauseKind.OFF_PLAN, CauseKind.OUT_OF_TURN}  # from a plan, which a dispatched crane makes all day


def problem_at(
    state: BayState, clock: datetime | None, share: Share | None = None, pins: Mapping[str, Pin] | None = None
) -> Problem:
    """What is left to plan at `clock`, within the bay's share of any shared limits. `pins` replace the bay's own."""
    problem, pins = unpinned_problem(state, clock, share), state.forecast.pins if pins is None else pins
    joint = {name for name, visit in state.facts.visits.items() if visit.is_joint}
    demands = tuple(_pinned(d, pins.get(d.container_id)) if d.container_id in joint else d for d in problem.demands)
    hosted = tuple(_pinned(d, pins.get(d.container_id)) if d.container_id in joint else d for d in problem.hosted)
    further = [done.move.interval for done in state.done if done.is_further]
    slots = {d.container_id: k for d in demands if d.container_id in joint for k in d.options}
    slots |= kept_slots(requests_of(state, clock, sorted(joint)), problem.now, state.calendar)
    further += [slot for name, slot in slots.items() if is_further(state, name, pins)]
    return replace(problem, demands=demands, hosted=hosted, further=tuple(further)) if joint or further else problem


def unpinned_problem(state: BayState, clock: datetime | None, share: Share | None = None) -> Problem:
    """The same as if each request could have a slot of its own."""
    first, calendar, forecast, now = state.first, state.calendar, state.forecast, state.now(clock)
    views = {name: view for name, view in requests_of(state, clock).items() if not view.is_absent}
    bay = state.bay.closing(state.facts.taken)
    room, kept = pickups_left(replace(first, bay=bay), state.facts.outages, clock), kept_slots(views, now, calendar)
    lost = (Period(calendar.start_of(k), calendar.end_of(k)) for k in sorted(room) if not room[k])
    problem = replace(
        first,
        bay=bay,
        closed=(*first.closed, *lost),
        share=share or Share(),
        now=now,
        done=tuple([done.move for done in state.done]),
        kept=tuple(kept.values()),
        previous=tuple(m for m in forecast.moves if m.interval >= now and (m.container_id in views or not m.is_pickup)),
        keep_clear=frozenset(name for name, view in views.items() if view.overdue).union(kept),
    )
    if forecast.replanned:
        handling = Handling.ANY_ORDER if first.rules.handling is Handling.ONE_TIER else first.rules.handling
        problem = replace(problem, rules=replace(first.rules, handling=handling), time_limit=state.settings.time_limit)
    if first.has_crane and forecast.causes and all(cause.kind in _DEPARTURES for cause in forecast.causes):
        problem = replace(problem, patience=0.0)  # a repair: the solve ends once the promises are safe
    pricing = Pricing(state, problem, clock or calendar.start)
    demands = {name: pricing.demand(view) for name, view in views.items()}
    for interval, most in room.items():
        if most and interval >= now:
            _ration(calendar, views, demands, interval, most - problem.spent[interval, True])
    hosted = tuple(demands.pop(name) for name, view in views.items() if view.request.is_hosted)
    return replace(problem, demands=tuple(demands.values()), hosted=hosted)


def is_further(state: BayState, name: str, pins: Mapping[str, Pin]) -> bool:
    """Whether the gate counts another pickup of the visit that asks for a container."""
    visit = state.facts.visits.get(name)
    return visit is not None and visit.is_joint and (bool(visit.served) or (name in pins and pins[name].is_further))


def _pinned(demand: Demand, pin: Pin | None) -> Demand:
    if not demand.options:
        return demand
    if pin is not None and pin.interval is not None and pin.interval in demand.options:
        return replace(demand, options={pin.interval: demand.options[pin.interval]})
    detail = "No slot was found that suits all the requests of its visit. Widen their limits, or book them apart."
    return replace(demand, options={}, refusal=Decline(demand.container_id, DeclineReason.NO_OPEN_INTERVAL, detail))


def kept_slots(views: Mapping[str, RequestView], now: int, calendar: Calendar) -> dict[str, int]:
    """The promised slots, from the interval `now` on, that are kept for containers under a hold."""
    promises = {name: view.promise for name, view in views.items() if view.held and view.punctual}
    return {name: slot for name, slot in promises.items() if slot is not None and now <= slot < calendar.intervals}


def _ration(
    calendar: Calendar, views: Mapping[str, RequestView], demands: dict[str, Demand], interval: int, most: int
) -> None:
    """Leaves an interval that an outage has shortened to the `most` trucks with the best claim on it."""

    def claim(name: str) -> tuple[object, ...]:
        view, option = views[name], demands[name].options[interval]
        has_it = view.punctual and view.promise == interval
        return not has_it, view.slot != interval, option.penalties, not view.arrived, option.shift

    rivals = sorted((name for name, demand in demands.items() if interval in demand.options), key=claim)
    for name in rivals[max(most, 0) :]:
        options = {k: option for k, option in demands[name].options.items() if k != interval}
        detail = f"An outage leaves no room for it in {calendar.describe(interval)}. Widen its limits."
        refusal = None if options else Decline(name, DeclineReason.NO_CAPACITY, detail)
        demands[name] = replace(demands[name], options=options, refusal=refusal)


def absent_decline(name: str, bay_id: str) -> Decline:
    """The decline of a request whose container a snapshot has taken away."""
    detail = f"The newest snapshot of bay {bay_id} does not hold it. Send a snapshot of its bay, or cancel."
    return Decline(name, DeclineReason.NOT_IN_YARD, detail)
