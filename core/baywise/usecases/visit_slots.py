"""One slot for a visit with several requests. It is chosen above the bays, and is each one's only option: a *pin*."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime

from baywise.live.facts import Visit
from baywise.live.problem import unpinned_problem
from baywise.live.requests import requests_of
from baywise.live.state import BayState, Pin
from baywise.live.telling import promise_stands
from baywise.yard import Demand

Pins = dict[str, Pin]  # by container


def joint_visits(state: BayState) -> list[Visit]:
    """The visits with several requests that ask for one of a bay's containers."""
    return list({visit.id: visit for visit in state.facts.visits.values() if visit.is_joint}.values())


def pin_first(states: Iterable[BayState], clock: datetime | None) -> None:
    """Pins each visit of a new batch to the slot that its requests like best. No plan is tried yet."""
    states = [state for state in states if joint_visits(state)]
    choice, taken = Choice(states, clock), Counter[tuple[str, int]]()
    for visit in {visit.id: visit for state in states for visit in joint_visits(state)}.values():
        names = choice.wanting(visit)
        interval = next(iter(choice.candidates(visit, taken)), None)
        taken.update((choice.homes[name].bay.id, interval) for name in names if interval is not None)
        for name, pin in choice.pinned(
            visit, interval, [n for n in names if interval in choice.demands[n].options]
        ).items():
            choice.homes[name].forecast.pins[name] = pin


class Choice:
    """What some bays' requests could have if each had a slot of its own."""

    def __init__(self, states: Sequence[BayState], clock: datetime | None) -> None:
        self.homes = {name: state for state in states for name in state.facts.visits}
        self._problems = {state.bay.id: unpinned_problem(state, clock) for state in states}
        self._views = {name: view for state in states for name, view in requests_of(state, clock).items()}
        self.demands: dict[str, Demand] = {
            d.container_id: d for p in self._problems.values() for d in (*p.demands, *p.hosted)
        }

    def wanting(self, visit: Visit) -> list[str]:
        """The containers of a visit that some slot would suit. None does while its truck is overdue."""
        if any(self._views[name].overdue for name in visit.container_ids if name in self._views):
            return []
        return [name for name in visit.container_ids if name in self.demands and self.demands[name].options]

    def candidates(self, visit: Visit, taken: Mapping[tuple[str, int], int]) -> list[int]:
        """The slots that suit any of its requests, the likeliest first. `taken` counts other pins by bay and slot."""
        demands = [self.demands[name] for name in self.wanting(visit)]

        def price(interval: int) -> tuple[object, ...]:
            options = [demand.options.get(interval) for demand in demands]
            penalties = (o.penalties if o else d.decline_penalties for o, d in zip(options, demands, strict=True))
            bays = Counter(self.homes[demand.container_id].bay.id for demand in demands)
            most = {bay_id: self._problems[bay_id].rules.max_pickups_per_interval for bay_id in bays}
            load = {bay_id: count + taken.get((bay_id, interval), 0) for bay_id, count in bays.items()}
            is_full = any(load[bay_id] > (most[bay_id] or load[bay_id]) for bay_id in bays)
            wished = self.homes[demands[0].container_id].calendar.interval_at(demands[0].request.preferred)
            shift = sum(option.shift for option in options if option)
            return list(map(sum, zip(*penalties, strict=True))), is_full, shift, abs(interval - wished)

        return sorted(sorted({interval for demand in demands for interval in demand.options}), key=price)

    def pinned(self, visit: Visit, interval: int | None, served: Sequence[str]) -> Pins:
        """The pins for a slot. The gate counts the first of those that are `served` in it, or else that are held."""
        names = [name for name in visit.container_ids if name in self.homes]
        views = [(self._views[name], self._problems[self.homes[name].bay.id]) for name in names]
        free = [(view, problem) for view, problem in views if not (view.held or view.is_absent)]
        promises = {view.promise for view, _ in free}
        is_asked_for = any(view.wish or (view.former == interval and interval is not None) for view, _ in free)
        stands = len(promises) == 1 and interval not in promises and not is_asked_for
        stands = stands and all(promise_stands(view, problem) for view, problem in free)
        served = [name for name in served if not self._views[name].request.is_hosted]
        counted = [*served, *(name for name in names if self._views[name].held and self._views[name].punctual)]
        return {name: Pin(interval, name in counted[1:], stands) for name in names}
