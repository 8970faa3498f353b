"""An exact search over layouts, for bays with hardly any room."""

from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

from baywise.solver.capacity import draw, fits
from baywise.solver.chains import Chains, Link
from baywise.solver.clock import Clock
from baywise.solver.instance import TRUCK, Lift


class _State(NamedTuple):
    step: int
    stacks: tuple[tuple[int, ...], ...]
    disturbed: frozenset[int]  # stacks whose top is not the one that the step began with, where that matters
    digging: bool  # the step's any-order pickups are over
    room: tuple[int, ...]


_Trail = tuple[Lift, "_Trail"] | None


class LayoutSearch:
    """A* over the bay's layouts, with the bound of `Chains` as its estimate.

    The relaxation is weakest in a nearly full bay: however many positions a container is given, it can be parked back
    and forth and then still enter limbo. But such a bay allows few moves, so its layouts can be enumerated. The search
    keeps its frontier, so each `run` goes on where the last stopped.
    """

    def __init__(self, chains: Chains) -> None:
        self.chains, self.instance = chains, chains.instance
        capacity = self.instance.capacity
        self._last_use = {
            n: step for step in range(self.instance.steps) for n in capacity.pickup[step] + capacity.relocation[step]
        }
        self._tops: dict[tuple[int, tuple[int, ...]], Link] = {}
        self._seen: set[_State] = set()
        self._order = count(0, -1)
        start = _State(0, tuple(map(tuple, self.instance.stacks)), frozenset(), False, tuple(capacity.room))
        self._frontier: list[tuple[int, int, int, _State, _Trail]] = [(0, 0, self.instance.unavoidable, start, None)]

    @property
    def size(self) -> int:
        """The number of states in memory."""
        return len(self._frontier) + len(self._seen)

    def run(self, cutoff: int, expansions: int, clock: Clock) -> tuple[int, list[Lift] | None]:
        """Expand some states. Returns a lower bound, and the optimal lifts if they were reached below the cutoff."""
        frontier = self._frontier
        while frontier and frontier[0][0] < cutoff and expansions:
            clock.check()
            least, _, cost, state, trail = heappop(frontier)
            if state in self._seen:
                continue
            if state.step == self.instance.steps:
                return least, _unwound(trail)
            self._seen.add(state)
            expansions -= 1
            for price, lift, following in self._successors(state):
                if following not in self._seen and (estimate := cost + price + self._to_come(following)) < cutoff:
                    path = (lift, trail) if lift else trail
                    heappush(frontier, (estimate, next(self._order), cost + price, following, path))
        return min(frontier[0][0], cutoff) if frontier else cutoff, None

    def _successors(self, state: _State) -> Iterator[tuple[int, Lift | None, _State]]:
        instance, step = self.instance, state.step
        room = tuple(left if self._last_use.get(number, -1) > step else 0 for number, left in enumerate(state.room))
        yield 0, None, _State(step + 1, state.stacks, frozenset(), False, room)
        pickup_fits = fits(state.room, instance.capacity.pickup[step])
        relocation_fits = fits(state.room, instance.capacity.relocation[step])
        for origin, boxes in enumerate(state.stacks):
            if not boxes:
                continue
            box, disturbed = boxes[-1], origin in state.disturbed
            wanted = step in instance.prices.get(box, ())
            if wanted and pickup_fits and instance.may_pick_up(box, disturbed, state.digging):
                yield self._moved(state, origin, TRUCK)
            if relocation_fits:
                yield from (self._moved(state, origin, to) for to in instance.targets(state.stacks, origin, disturbed))

    def _moved(self, state: _State, origin: int, to: int) -> tuple[int, Lift, _State]:
        instance, step, stacks, room = self.instance, state.step, list(state.stacks), list(state.room)
        box, stacks[origin] = stacks[origin][-1], stacks[origin][:-1]
        landing = (instance.lane, 0) if to == TRUCK else (to, len(stacks[to]))
        ticks = instance.crane_ticks(origin, len(stacks[origin]), *landing)
        price = instance.prices[box][step] if to == TRUCK else instance.costs.relocation
        draw(room, (instance.capacity.pickup if to == TRUCK else instance.capacity.relocation)[step])
        if to != TRUCK:
            stacks[to] += (box,)
        ordered = any(instance.pickup_lags)
        digging = ordered and (state.digging or to != TRUCK)
        matters = instance.relocation_lag or (ordered and not digging)
        disturbed = state.disturbed | {origin, to} - {TRUCK} if matters else frozenset()
        following = _State(step, tuple(stacks), disturbed, digging, tuple(room))
        return price + ticks * instance.costs.per_tick, (box, step, to), following

    def _to_come(self, state: _State) -> int:
        """The chains' bound from this layout on."""
        instance, total = self.instance, 0
        for stack, boxes in enumerate(state.stacks):
            if not boxes:
                continue
            if (top := self._tops.get((stack, boxes))) is None:
                top = self._tops[stack, boxes] = self.chains.links(boxes, self.chains.open, stack)[-1]
            disturbed = stack in state.disturbed
            pickup = state.step + (not instance.may_pick_up(top.box, disturbed, state.digging))
            relocation = state.step + (not instance.may_relocate(disturbed))
            total += min(top.staying, *top.direct[pickup:], *top.relocated[relocation:], self.chains.infinite)
        return total


def _unwound(trail: _Trail) -> list[Lift]:
    lifts = []
    while trail:
        lift, trail = trail
        lifts.append(lift)
    return lifts[::-1]
