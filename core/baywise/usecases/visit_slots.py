"""One slot for a visit with several requests. It is chosen above the bays, and is each one's only option: a *pin*."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import zip_longest

from baywise.blocks.resources import Held, Resources, left_after
from baywise.live.facts import Visit
from baywise.live.problem import problem_at, unpinned_problem
from baywise.live.requests import requests_of
from baywise.live.state import BayState, Pin
from baywise.live.telling import promise_stands
from baywise.solver import first_plan
from baywise.solver.clock import Clock
from baywise.yard import Demand, Move, Plan, Problem, Slot
from baywise.yard.shared import SharedLimit

Pins = dict[str, Pin]  # by container

_TRIALS_AFTER_A_FIT = 3


def joint_visits(state: BayState) -> list[Visit]:
    """The visits with several requests that ask for one of a bay's containers."""
    return list({visit.id: visit for visit in state.facts.visits.values() if visit.is_joint}.values())


def pin_first(states: Iterable[BayState], clock: datetime | None) -> None:
    """Pins each visit of a new batch to the slot that its requests like best. No plan is tried yet."""
    states = [state for state in states if joint_visits(state)]
    choice, taken = _Choice(states, clock), Counter[tuple[str, int]]()
    for visit in {visit.id: visit for state in states for visit in joint_visits(state)}.values():
        names = choice.wanting(visit)
        interval = next(iter(choice.candidates(visit, taken)), None)
        taken.update((choice.homes[name].bay.id, interval) for name in names if interval is not None)
        for name, pin in choice.pinned(
            visit, interval, [n for n in names if interval in choice.demands[n].options]
        ).items():
            choice.homes[name].forecast.pins[name] = pin


def doubtful_visits(state: BayState, clock: datetime | None, problem: Problem) -> list[Visit]:
    """Those of a bay's joint visits whose pins may no longer be right. `problem` is the bay's, with its pins."""
    if not (visits := joint_visits(state)):
        return []
    named, pins = {cause.container_id for cause in state.forecast.causes}, state.forecast.pins
    views, served = requests_of(state, clock), first_plan(replace(problem, time_limit=0)).pickups
    unsure = named | {
        name
        for name, view in views.items()
        if not (view.held or view.is_absent or view.overdue)
        and (name not in served or name not in pins or pins[name].stands or view.former is not None)
    }
    return [visit for visit in visits if not unsure.isdisjoint(visit.container_ids)]


def choose_pins(
    states: Sequence[BayState],
    visits: Sequence[Visit],
    clock: datetime | None,
    limits: Sequence[SharedLimit],
    held: Held,
    limit: Clock,
) -> Pins:
    """New pins for some visits, one after the other. Each gets the slot with which the bays' first plans cost least.

    `states` are all the bays of their containers, and `held` has the shared capacity that other bays keep.
    """
    choice, held, pins = _Choice(states, clock), list(held), Pins()
    for visit in visits:
        names, since_fit = choice.wanting(visit), 0
        tried: list[tuple[list[float], int, int | None, list[str]]] = []
        for interval in choice.candidates(visit, Counter()):
            trial = pins | choice.pinned(visit, interval, [n for n in names if interval in choice.demands[n].options])
            plans = first_plans(
                [problem_at(state, clock, pins=state.forecast.pins | trial) for state in states], limits, held
            )
            served = [name for name in names if any(name in plan.pickups for plan in plans)]
            tried.append((_cost(plans), len(tried), interval, served))
            since_fit += bool(since_fit or served == names)
            if since_fit > _TRIALS_AFTER_A_FIT or limit.is_up():
                break
        *_, best, served = min(tried, default=([], 0, None, []))
        pins |= choice.pinned(visit, best, served)
    return pins


class _Choice:
    """What some bays' requests could have if each had a slot of its own."""

    def __init__(self, states: Sequence[BayState], clock: datetime | None) -> None:
        self.homes = {name: state for state in states for name in state.facts.visits}
        self._problems = {state.bay.id: unpinned_problem(state, clock) for state in states}
        self._views = {name: view for state in states for name, view in requests_of(state, clock).items()}
        self.demands: dict[str, Demand] = {d.container_id: d for p in self._problems.values() for d in p.demands}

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
        counted = [*served, *(name for name in names if self._views[name].held and self._views[name].punctual)]
        return {name: Pin(interval, name in counted[1:], stands) for name in names}


def first_plans(problems: Sequence[Problem], limits: Sequence[SharedLimit], held: Held) -> list[Plan]:
    """A quick plan for each bay in turn, within what those before it leave, and those after it have promised."""
    resources, plans = Resources(problems, limits, held), []
    room, reserved = resources.room, [resources.load_of(problem, _fixed_pickups(problem)) for problem in problems]
    for turn, problem in enumerate(problems, 1):
        share = resources.share(problem, left_after(room, reserved[turn:]))
        plans.append(first_plan(replace(problem, share=share, time_limit=0)))
        room = left_after(room, [resources.load_of(problem, plans[-1].moves)])
    return plans


def _fixed_pickups(problem: Problem) -> Iterator[Move]:
    """The pickups that a bay owes: the pinned ones, and those of its last plan that were promised."""
    demands = {demand.container_id: demand for demand in problem.demands}
    yield from (Move(name, k, Slot(0, 0)) for name, d in demands.items() if len(d.options) == 1 for k in d.options)
    for move in (move for move in problem.previous if move.is_pickup and move.container_id in demands):
        demand = demands[move.container_id]
        if len(demand.options) > 1 and demand.decline_penalties[0]:
            yield move


def _cost(plans: Sequence[Plan]) -> list[float]:
    """The plans' penalties and then their levels, summed."""
    rows = ([[result.value for result in getattr(plan, part)] for plan in plans] for part in ("penalties", "levels"))
    return [round(sum(column), 6) for row in rows for column in zip_longest(*row, fillvalue=0)]
