"""A reduction that plans each window as a single step.

If a window has at least as many intervals as it may have moves, every move can have an interval to itself. Any sequence
of moves then keeps the handling rule and the limits per interval, so the smaller problem has the same optimum.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from baywise.yard import Handling, Option, Plan, Problem
from baywise.yard.replay import verified
from baywise.yard.rules import COMMON_LIMITS, PICKUP_LIMITS, RELOCATION_LIMITS, limits_on

_PER_INTERVAL = [k for k, span in (COMMON_LIMITS | PICKUP_LIMITS | RELOCATION_LIMITS).items() if span == "interval"]


def by_window(problem: Problem) -> Problem | None:
    """The same problem with one interval a window, or None if that could change the optimum."""
    calendar, rules = problem.calendar, problem.rules
    each, most = calendar.intervals_per_window, rules.max_moves_per_window
    if most is None or not 1 < each >= most or any(getattr(rules, name) == 0 for name in _PER_INTERVAL):
        return None
    if problem.now or problem.spent or problem.previous or problem.has_crane:
        return None
    if _by_window(dict.fromkeys(problem.open_intervals, Option(0)), each) is None:
        return None
    demands = []
    for demand in problem.demands:
        if (options := _by_window(demand.options, each)) is None:
            return None
        demands.append(replace(demand, options=options))
    lifted: dict[str, Any] = dict.fromkeys(_PER_INTERVAL)
    calendar, rules = replace(calendar, intervals_per_window=1), replace(rules, handling=Handling.SEQUENCED, **lifted)
    return replace(problem, calendar=calendar, rules=rules, demands=tuple(demands))


def _by_window(values: Mapping[int, Option], each: int) -> dict[int, Option] | None:
    """The values of intervals by window, or None if a window's intervals are not all there and alike."""
    windows = {interval // each: value for interval, value in values.items()}
    are_alike = list(values.values()) == [windows[interval // each] for interval in values]
    return windows if are_alike and len(windows) * each == len(values) else None


def by_interval(problem: Problem, plan: Plan) -> Plan:
    """Spread a plan by window over the intervals. Moves share one only where every handling rule allows it."""
    each, moves = problem.calendar.intervals_per_window, []
    interval, disturbed, made, digging = -1, set[int](), Counter[str](), False
    for move in plan.moves:
        limits = [name for name, _ in limits_on(0, 0, pickup=move.is_pickup) if name in _PER_INTERVAL]
        is_full = any(made[name] == getattr(problem.rules, name) for name in limits)
        if move.interval * each > interval or is_full or move.origin.stack in disturbed or (move.is_pickup and digging):
            interval, disturbed, made = max(interval + 1, move.interval * each), set(), Counter()
        moves.append(replace(move, interval=interval))
        disturbed.update(position.stack for position in (move.origin, move.destination) if position)
        made.update(limits)
        digging = not move.is_pickup
    verified(problem, moves, [decline.container_id for decline in plan.declined])
    return replace(plan, moves=tuple(moves))
