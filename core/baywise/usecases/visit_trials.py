"""Better pins than the first (see `visit_slots`), found by trying quick plans. Only this part needs the solver."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import zip_longest

from baywise.blocks.resources import Held, Resources, left_after
from baywise.live.facts import Visit
from baywise.live.problem import problem_at
from baywise.live.requests import requests_of
from baywise.live.state import BayState
from baywise.solver import first_plan
from baywise.solver.clock import Clock
from baywise.usecases.visit_slots import Choice, Pins, joint_visits
from baywise.yard import Move, Plan, Problem, Slot
from baywise.yard.shared import SharedLimit

_TRIALS_AFTER_A_FIT = 3


def doubtful_visits(state: BayState, clock: datetime | None, problem: Problem) -> list[Visit]:
    """Those of a bay's joint visits whose pins may no longer be right. `problem` is the bay's, with its pins."""
    if not (visits := joint_visits(state)):
        return []
    named, pins = {cause.container_id for cause in state.forecast.causes}, state.forecast.pins
    views, served = requests_of(state, clock), _served([problem], [first_plan(replace(problem, time_limit=0))])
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
    choice, held, pins = Choice(states, clock), list(held), Pins()
    for visit in visits:
        names, since_fit = choice.wanting(visit), 0
        tried: list[tuple[list[float], int, int | None, list[str]]] = []
        for interval in choice.candidates(visit, Counter()):
            trial = pins | choice.pinned(visit, interval, [n for n in names if interval in choice.demands[n].options])
            problems = [problem_at(state, clock, pins=state.forecast.pins | trial) for state in states]
            plans = first_plans(problems, limits, held)
            served = sorted(_served(problems, plans).intersection(names), key=names.index)
            unserved = sum(name not in served for name in names if choice.demands[name].request.is_hosted)
            tried.append(([unserved, *_cost(plans)], len(tried), interval, served))
            since_fit += bool(since_fit or served == names)
            if since_fit > _TRIALS_AFTER_A_FIT or limit.is_up():
                break
        *_, best, served = min(tried, default=([], 0, None, []))
        pins |= choice.pinned(visit, best, served)
    return pins


def first_plans(problems: Sequence[Problem], limits: Sequence[SharedLimit], held: Held) -> list[Plan]:
    """A quick plan for each bay in turn, within what those before it leave, and those after it have promised."""
    resources, plans = Resources(problems, limits, held), []
    room, reserved = resources.room, [resources.load_of(problem, _fixed_pickups(problem)) for problem in problems]
    for turn, problem in enumerate(problems, 1):
        share = resources.share(problem, left_after(room, reserved[turn:]))
        plans.append(first_plan(replace(problem, share=share, time_limit=0)))
        room = left_after(room, [resources.load_of(problem, plans[-1].moves)])
    return plans


def _served(problems: Sequence[Problem], plans: Sequence[Plan]) -> set[str]:
    hosted = (demand.container_id for problem in problems for demand in problem.hosted if demand.options)
    return {name for plan in plans for name in plan.pickups}.union(hosted)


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
