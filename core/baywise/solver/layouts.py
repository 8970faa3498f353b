"""A* over the bay's layouts, for bays with hardly any room.

There limbo is at its weakest, since a container can be parked back and forth for ever before it vanishes into it.
But few moves are possible, so the layouts themselves can be searched.
"""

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
    stirred: frozenset[int]  # stacks whose top is not the one that the step began with, where that matters
    digging: bool  # the step's any-order pickups are over
    room: tuple[int, ...]


_Trail = tuple[Lift, "_Trail"] | None


class LayoutSearch:
    """It keeps its frontier, so that it can go on where it stopped."""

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
        return len(self._frontier) + len(self._seen)

    def run(self, cutoff: int, expansions: int, clock: Clock) -> tuple[int, list[Lift] | None]:
        """A bound, and the best lifts if they have been reached and cost less than the cutoff."""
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
            box, stirred = boxes[-1], origin in state.stirred
            wanted = step in instance.prices.get(box, ())
            if wanted and pickup_fits and instance.may_pick_up(box, stirred, state.digging):
                yield self._moved(state, origin, TRUCK)
            if relocation_fits:
                yield from (self._moved(state, origin, to) for to in instance.targets(state.stacks, origin, stirred))

    def _moved(self, state: _State, origin: int, to: int) -> tuple[int, Lift, _State]:
        instance, step, stacks, room = self.instance, state.step, list(state.stacks), list(state.room)
        box, stacks[origin] = stacks[origin][-1], stacks[origin][:-1]
        if to == TRUCK:
            price, beats = instance.prices[box][step], instance.beats(origin, len(stacks[origin]), instance.lane, 0)
            draw(room, instance.capacity.pickup[step])
        else:
            price, beats = instance.costs.relocation, instance.beats(origin, len(stacks[origin]), to, len(stacks[to]))
            draw(room, instance.capacity.relocation[step])
            stacks[to] += (box,)
        ordered = any(instance.pickup_lags)
        digging = ordered and (state.digging or to != TRUCK)
        matters = instance.relocation_lag or (ordered and not digging)
        stirred = state.stirred | {origin, to} - {TRUCK} if matters else frozenset()
        following = _State(step, tuple(stacks), stirred, digging, tuple(room))
        return price + beats * instance.costs.beat, (box, step, to), following

    def _to_come(self, state: _State) -> int:
        """The chains' bound from this layout on."""
        instance, total = self.instance, 0
        for stack, boxes in enumerate(state.stacks):
            if not boxes:
                continue
            if (top := self._tops.get((stack, boxes))) is None:
                top = self._tops[stack, boxes] = self.chains.links(boxes, self.chains.open, stack)[-1]
            stirred = stack in state.stirred
            pickup = state.step + (not instance.may_pick_up(top.box, stirred, state.digging))
            relocation = state.step + (not instance.may_relocate(stirred))
            total += min(top.staying, *top.direct[pickup:], *top.relocated[relocation:], self.chains.infinite)
        return total


def _unwound(trail: _Trail) -> list[Lift]:
    lifts = []
    while trail:
        lift, trail = trail
        lifts.append(lift)
    return lifts[::-1]
