"""Events about outages."""

from datetime import datetime

from baywise.live.events import Outage, OutageEnded
from baywise.live.outages import merged
from baywise.live.problem import problem_at
from baywise.live.state import BayState
from baywise.yard import Period
from baywise.yard.replay import holds

_ENDS_KEPT = 16


def begin(state: BayState, event: Outage, clock: datetime | None) -> None:
    """Records an outage. A final plan that still fits is still the best, and needs no solve."""
    start, end = event.period.start, event.period.end
    end = min([end, *(time for time in state.outage_ends if time > event.time and time >= start)])  # reported first
    before, state.outages = state.outages, merged([*state.outages, Period(start, end)])
    if state.outages == before:
        return
    touched = state.calendar.overlapping(Period(start, end))
    unsettled = bool(state.trucks) and not state.final and touched.stop > state.now(clock)
    if unsettled or (
        any(move.interval in touched for move in state.coming) and not holds(problem_at(state, clock), state.coming)
    ):
        state.outdate(event.id, f"the crane is out from {state.calendar.clock(start)} to {state.calendar.clock(end)}")


def end(state: BayState, event: OutageEnded, clock: datetime | None) -> bool:
    """Ends the outage that is running at the event's time. False if there is none, though one may yet be reported."""
    time = event.time
    state.outage_ends = sorted({*state.outage_ends, time})[-_ENDS_KEPT:]
    if not any(period.start <= time < period.end for period in state.outages):
        return False
    state.outages = merged(Period(p.start, time) if p.start <= time < p.end else p for p in state.outages)
    for truck in state.trucks.values():
        if truck.arrived and truck.punctual and (truck.promise or 0) > state.now(clock):
            truck.off_slot = not state.is_in_time(truck.expected or time, truck.promise or 0)  # the outage put it off
    if state.trucks:
        state.outdate(event.id, f"the crane is back at {state.calendar.clock(time)}")
    return True
