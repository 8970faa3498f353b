"""The best score of any plan for a tiny problem, found by trying every move in every state.

It is written from the rules alone, and shares nothing with the solver.
"""

import heapq
from collections import Counter
from functools import cache
from itertools import count
from math import inf

from baywise.yard import Handling, Slot


def score_of(plan):
    """A plan's penalties and levels, as `best_score` gives them."""
    return tuple(round(result.value, 6) for result in (*plan.penalties, *plan.levels))


def best_score(problem, most_states=inf):
    """The least (*penalties, *levels) over all plans, or None if it takes more states than that to find."""
    return min((score for score, _ in outcomes(problem, most_states=most_states)), default=None)


def outcomes(problem, loads=False, most_states=inf):
    """Scores that plans can have, each with its (moves, pickups) in every window if `loads`, else with None.

    Without `loads` it stops at the least score. With it, the bay needs a limit on its moves, or there is no end.
    """
    search = _Search(problem, loads)
    order, seen = count(), set()
    queue = [(search.zero, next(order), search.zero, search.start)]
    while queue and len(seen) < most_states:
        _, _, score, state = heapq.heappop(queue)
        if state in seen:
            continue
        seen.add(state)
        if state[0] is None:
            yield tuple(round(value, 6) for value in score), state[1]
            if not loads:
                return
            continue
        for cost, following in search.successors(state):
            if following not in seen:
                total = _sum(score, cost)
                least = tuple(round(value, 7) for value in _sum(total, search.still_to_pay(following)))
                heapq.heappush(queue, (least, -next(order), total, following))


def _sum(*scores):
    return tuple(map(sum, zip(*scores, strict=True)))


class _Search:
    def __init__(self, problem, loads):
        self.problem, self.loads = problem, loads
        self.demands = {demand.container_id: demand for demand in problem.demands}
        self.containers = {container.id: container for _, container in problem.bay.positions()}
        self.no_penalty = (0,) * (len(problem.demands[0].decline_penalties) if problem.demands else 1)
        self.zero = self.no_penalty + (0,) * len(problem.objective)
        self.limits, self.cheapest = cache(self.find_limits), cache(self.find_cheapest)
        self.history = Counter(key for move in problem.done for key in self.limits(move.interval, move.is_pickup))
        stacks = tuple(tuple(container.id for container in stack.containers) for stack in problem.bay.stacks)
        self.start = self.opening(0, stacks, (), ())

    def opening(self, step, stacks, used, trail):
        tops = frozenset(stack[-1] for stack in stacks if stack)
        return (
            step,
            stacks,
            frozenset() if self.problem.rules.handling is Handling.SEQUENCED else tops,
            False,
            used,
            trail,
        )

    def find_limits(self, interval, pickup):
        """The limits that a move counts against."""
        rules, share, window = self.problem.rules, self.problem.share, self.problem.calendar.window_of(interval)
        limits = {
            ("moves", window): rules.max_moves_per_window,
            ("shared moves", window): share.moves and share.moves[window],
        }
        if pickup:
            limits["queue", interval] = rules.max_pickups_per_interval
            limits["pickups", window] = rules.max_pickups_per_window
            limits["shared pickups", window] = share.pickups and share.pickups[window]
        else:
            limits["digs", interval] = rules.max_relocations_per_interval
            limits["relocations", None] = rules.max_relocations
        return {key: limit for key, limit in limits.items() if limit is not None}

    def cost(self, penalties, relocations=0, shift=0, seconds=0, price=0):
        mean_shift = float(shift) / self.problem.request_count
        levels = self.problem.objective
        return (*penalties, *(level.value(relocations, mean_shift, seconds, price) for level in levels))

    def declining(self, demands):
        return self.cost(map(sum, zip(self.no_penalty, *(demand.decline_penalties for demand in demands), strict=True)))

    def still_to_pay(self, state):
        """Each waiting truck costs at least its cheapest outcome. That only orders the search."""
        if state[0] is None:
            return self.zero
        return self.cheapest(state[0], frozenset(name for stack in state[1] for name in stack))

    def find_cheapest(self, step, names):
        bay, costs, left = self.problem.bay, [self.zero], self.problem.open_intervals[step:]
        seconds = self.problem.crane.seconds(bay, Slot(bay.truck_position.stack, bay.max_tiers - 1), None)
        for demand in self.demands.values():
            options = [option for interval, option in demand.options.items() if interval in left]
            if not demand.options or (options and demand.container_id in names):
                served = (self.cost(option.penalties, 0, option.shift, seconds, option.seconds) for option in options)
                costs.append(min([self.declining([demand]), *served]))
        return _sum(*costs)

    def successors(self, state):
        step, stacks, _, _, used, trail = state
        intervals = self.problem.open_intervals
        if step == len(intervals):
            hopeless = [demand for demand in self.demands.values() if not demand.options]
            yield self.declining(hopeless), (None, self.load(trail) if self.loads else None)
            return
        following = intervals[min(step + 1, len(intervals) - 1)]
        lasting = self.limits(following, True).keys() | self.limits(following, False).keys()
        waiting = (self.demands[name] for stack in stacks for name in stack if name in self.demands)
        missed = [demand for demand in waiting if max(demand.options, default=None) == intervals[step]]
        yield (
            self.declining(missed),
            self.opening(step + 1, stacks, tuple(key for key in used if key in lasting), trail),
        )
        for origin, stack in enumerate(stacks):
            if stack:
                for to in (None, *range(len(stacks))):
                    if to != origin:
                        yield from self.move(state, origin, to)

    def move(self, state, origin, to):
        step, stacks, tops, digging, used, trail = state
        problem, interval, name = self.problem, self.problem.open_intervals[step], stacks[origin][-1]
        handling, limits = problem.rules.handling, self.limits(interval, to is None)
        if any(used.count(key) + self.history[key] >= limit for key, limit in limits.items()):
            return
        after = [list(stack) for stack in stacks]
        after[origin].pop()
        start = Slot(origin, len(after[origin]))
        if to is None:
            demand = self.demands.get(name)
            if not demand or interval not in demand.options:
                return
            free = handling is Handling.SEQUENCED or (handling is Handling.ANY_ORDER and demand.truck_present)
            if not free and (digging or name not in tops):
                return
            option = demand.options[interval]
            seconds = problem.crane.seconds(problem.bay, start, None)
            cost = self.cost(option.penalties, 0, option.shift, seconds, option.seconds)
        else:
            below = [self.containers[other] for other in stacks[to]]
            if (handling is Handling.ONE_TIER and name not in tops) or problem.bay.objection(
                self.containers[name], to, below
            ):
                return
            cost = self.cost(self.no_penalty, 1, 0, problem.crane.seconds(problem.bay, start, Slot(to, len(below))))
            after[to].append(name)
            digging = handling is not Handling.SEQUENCED
        if self.loads:
            trail = tuple(sorted((*trail, (problem.calendar.window_of(interval), to is None))))
        used = tuple(sorted((*used, *limits), key=str))
        yield cost, (step, tuple(map(tuple, after)), tops - {name}, digging, used, trail)

    def load(self, trail):
        windows = range(self.problem.calendar.windows)
        return tuple((sum(w == window for w, _ in trail), trail.count((window, True))) for window in windows)
