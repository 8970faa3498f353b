"""Which intervals a request may take."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache

from baywise.yard.calendar import Calendar
from baywise.yard.plan import Decline, DeclineReason
from baywise.yard.problem import Demand, Option, Problem
from baywise.yard.request import Request

_option = lru_cache(maxsize=1024)(Option)  # a batch has millions of options, and a few dozen distinct ones


def with_requests(problem: Problem, requests: Iterable[Request]) -> Problem:
    """The problem with these requests, none of them promised anything yet, as its demands."""
    held = {container.id for _, container in problem.bay.positions() if container.held}
    demands = []
    for request in requests:
        if request.container_id in held:
            demands.append(Demand(request, {}, refusal=held_decline(request.container_id)))
        else:
            demands.append(demand_for(problem, request))
    return replace(problem, demands=tuple(demands))


def demand_for(problem: Problem, request: Request) -> Demand:
    """Every open interval within the request's limits and the shift limit, priced by its shift."""
    calendar, most = problem.calendar, problem.rules.max_shift_windows
    preferred, allowed = calendar.window_at(request.preferred), calendar.within(request.earliest, request.latest)
    shifts = {k: abs(k // calendar.intervals_per_window - preferred) for k in problem.open_intervals if k in allowed}
    options = {k: _option(shift) for k, shift in shifts.items() if most is None or shift <= most}
    if options:
        return Demand(request, options)
    if shifts:
        nearest = min(shifts, key=shifts.__getitem__)
        detail = (
            f"max_shift_windows is {most}, and the nearest open interval within its limits, "
            f"{calendar.describe(nearest)}, is a shift of {shifts[nearest]}. Ask for that time, or raise the limit."
        )
    else:
        detail = _no_interval(calendar, problem.open_intervals, request)
    return Demand(request, {}, refusal=Decline(request.container_id, DeclineReason.NO_OPEN_INTERVAL, detail))


def held_decline(container_id: str) -> Decline:
    """The decline of a request for a container that is under a hold."""
    return Decline(container_id, DeclineReason.HELD, "It is under a hold and may not leave. Have the hold released.")


def _no_interval(calendar: Calendar, open_intervals: Sequence[int], request: Request) -> str:
    if not open_intervals:
        return "The bay has no open interval left in this calendar. Book another day, or reopen the bay."
    earliest, latest = request.earliest, request.latest
    first, last = earliest or calendar.start, latest or calendar.end

    def distance(interval: int) -> tuple[float, float]:
        start, end = calendar.start_of(interval), calendar.end_of(interval)
        overhang = max((first - start).total_seconds(), 0) + max((end - last).total_seconds(), 0)
        return overhang, abs((start - request.preferred).total_seconds())

    limits = [f"{word} {calendar.clock(time)}" for word, time in (("from", earliest), ("until", latest)) if time]
    return (
        f"Its limits allow a pickup {' '.join(limits)}, which holds no whole open interval. "
        f"The nearest is {calendar.describe(min(open_intervals, key=distance))}: widen the limits to include it."
    )
