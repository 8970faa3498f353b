"""The fewest moves that bring one container to its truck, under the stacking rules."""

from collections.abc import Iterator
from functools import lru_cache
from heapq import heappop, heappush
from typing import NamedTuple

from baywise.yard import Bay, Container
from baywise.yard.bay import stacking_traits

_MOST_LAYOUTS = 20_000  # that one search makes, which takes about a tenth of a second

Lift = tuple[int, int | None]  # from a stack to another, or with None onto a truck
_Layout = tuple[tuple[int, ...], ...]  # the kinds of container in each stack, bottom first
_TARGET = 0


class DigOut(NamedTuple):
    """The number of moves, the pickup included, and first moves that each begin a way of that length."""

    moves: int
    first: tuple[Lift, ...]


@lru_cache(maxsize=4096)
def dig_out(bay: Bay, name: str, waiting: frozenset[str] = frozenset()) -> DigOut | None:
    """None if no way is found. The containers in `waiting` have their trucks here, and leave when they are on top.

    Each first move leaves a way that is one move shorter, so a crane that keeps taking one gets there.
    """
    position = bay.find(name)
    assert position is not None
    pile = bay.stacks[position.stack].containers
    above = pile[position.tier + 1 :]
    others = [stack for stack in range(len(bay.stacks)) if stack != position.stack]
    free = {stack: max(bay.height_limit(stack) - len(bay.stacks[stack].containers), 0) for stack in others}
    staying = sum(container.id not in waiting for container in above)
    leaving = sum(container.id in waiting for stack in others for container in bay.stacks[stack].containers)
    if staying > sum(free.values()) + leaving:
        return None
    if staying and (staying > sum(free.values()) or not bay.containers_stack_alike()):
        return _Search(bay, name, waiting).run(position.stack)
    if not above or above[-1].id in waiting:
        return DigOut(len(above) + 1, ((position.stack, None),))
    return DigOut(len(above) + 1, tuple((position.stack, stack) for stack in others if free[stack]))


class _Search:
    """A* over the layouts of a bay, in which the containers above the target are the lower bound.

    It may move containers of other stacks too, as when a powered stack must be cleared for a reefer. Containers that
    the stacking rules cannot tell apart are one kind, which keeps the layouts few.
    """

    def __init__(self, bay: Bay, name: str, waiting: frozenset[str]) -> None:
        kinds: dict[object, int] = {None: _TARGET}
        self.samples: dict[int, Container] = {}

        def kind_of(container: Container) -> int:
            key = None if container.id == name else (stacking_traits(container), container.id in waiting)
            self.samples[kinds.setdefault(key, len(kinds))] = container
            return kinds[key]

        self.bay, self.start = bay, tuple(tuple(map(kind_of, stack.containers)) for stack in bay.stacks)
        self.leaves = {kind for kind, container in self.samples.items() if container.id in waiting}
        self._accepts: dict[tuple[int, int, tuple[int, ...]], bool] = {}

    def run(self, home: int) -> DigOut | None:
        found = self._shortest(self.start, home)
        if found is None:
            return None
        moves, first = found
        if moves > self._above(self.start, home):
            return DigOut(moves + 1, (first,))
        direct = ((lift, after) for lift, after in self._successors(self.start) if lift[0] == home)
        others = (lift for lift, after in direct if lift != first and self._is_direct(after, home))
        return DigOut(moves + 1, (first, *others))

    def _is_direct(self, layout: _Layout, home: int) -> bool:
        """Whether the target can be uncovered by moving nothing but what lies on it."""
        above = self._above(layout, home)
        return not above or self._shortest(layout, home, above) is not None

    def _shortest(self, start: _Layout, home: int, most: int = _MOST_LAYOUTS) -> tuple[int, Lift] | None:
        """The fewest moves that uncover the target, up to `most`, and the first of them."""
        depths = {start: 0}
        frontier: list[tuple[int, int, _Layout, Lift]] = [(0, 0, start, (home, None))]
        while frontier and len(depths) < _MOST_LAYOUTS:
            _, _, layout, first = heappop(frontier)
            if layout[home][-1] == _TARGET:
                return depths[layout], first
            for lift, after in self._successors(layout):
                depth, above = depths[layout] + 1, self._above(after, home)
                if depth < depths.get(after, depth + 1) and depth + above <= most:
                    depths[after] = depth
                    heappush(frontier, (depth + above, above, after, lift if layout is start else first))
        return None

    def _successors(self, layout: _Layout) -> Iterator[tuple[Lift, _Layout]]:
        for origin, pile in enumerate(layout):
            if not pile or pile[-1] == _TARGET:
                continue
            lifted = (*layout[:origin], pile[:-1], *layout[origin + 1 :])
            if pile[-1] in self.leaves:
                yield (origin, None), lifted
                continue
            for to, below in enumerate(layout):
                if to != origin and self._may_put(pile[-1], to, below):
                    yield (origin, to), (*lifted[:to], (*below, pile[-1]), *lifted[to + 1 :])

    def _may_put(self, kind: int, stack: int, below: tuple[int, ...]) -> bool:
        if (key := (kind, stack, below)) not in self._accepts:
            containers = [self.samples[other] for other in below]
            self._accepts[key] = self.bay.objection(self.samples[kind], stack, containers) is None
        return self._accepts[key]

    @staticmethod
    def _above(layout: _Layout, home: int) -> int:
        return len(layout[home]) - 1 - layout[home].index(_TARGET)
