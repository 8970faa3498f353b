"""The fewest moves that bring one container to its truck, under the stacking rules."""

from collections.abc import Iterator
from functools import lru_cache
from heapq import heappop, heappush
from math import inf
from typing import NamedTuple

from baywise.solver.clock import Clock, OutOfTimeError
from baywise.yard import Bay, Container
from baywise.yard.bay import stacking_traits

MOST_LAYOUTS = 20_000  # that one search makes, which takes about a tenth of a second
_MOST_UNFINISHED = 4  # searches that are kept, of some megabytes each

Lift = tuple[int, int | None]  # from a stack to another, or with None onto a truck
_Layout = tuple[tuple[int, ...], ...]  # the kinds of container in each stack, bottom first
_Progress = tuple[dict[_Layout, int], list[tuple[int, int, _Layout, Lift]]]  # of A*: the depths and the frontier
_TARGET = 0


class DigOut(NamedTuple):
    """The number of moves, the pickup included, and first moves that each begin a way of that length."""

    moves: int
    first: tuple[Lift, ...]


def dig_out(bay: Bay, name: str, waiting: frozenset[str] = frozenset()) -> DigOut | None:
    """None if no way is found. The containers in `waiting` have their trucks here, and leave when they are on top.

    Each first move leaves a way that is one move shorter, so a crane that keeps taking one gets there.
    """
    found, clock = digging(bay, name, waiting), Clock(inf)
    found.search(MOST_LAYOUTS, clock)
    found.widen(clock)
    return found.way


class Digging:
    """What is known so far of the way to one container. It starts with what takes no search, and only grows.

    `search` and `widen` raise OutOfTimeError if they have work to do and the clock is up.
    """

    def __init__(self, bay: Bay, name: str, waiting: frozenset[str]) -> None:
        position = bay.find(name)
        assert position is not None
        self._bay, self._name, self._waiting, self._home = bay, name, waiting, position.stack
        self._above = bay.stacks[position.stack].containers[position.tier + 1 :]
        self._others = [stack for stack in range(len(bay.stacks)) if stack != position.stack]
        self._is_wide = False
        self.way = self._straight_way()
        self._searched = MOST_LAYOUTS if self.way or any(map(self._lacks_room, self._needs())) else 0

    @property
    def is_hopeless(self) -> bool:
        """Whether there is no way, or the longest search has found none."""
        return self.way is None and self._searched == MOST_LAYOUTS

    def search(self, layouts: int, clock: Clock) -> None:
        """Look for a way among so many layouts, unless one is known or that has been done."""
        if self.way is None and self._searched < layouts:
            clock.check()
            search = _Search(self._bay, self._name, self._waiting, clock)
            progress = _unfinished.pop(self, None) or search.begin(search.start, self._home)
            try:
                self.way = search.run(progress, self._home, layouts)
            except OutOfTimeError:  # kept, or a search that is longer than the caller's deadlines would never end
                _unfinished[self] = progress
                for oldest in list(_unfinished)[:-_MOST_UNFINISHED]:
                    _unfinished.pop(oldest, None)
                raise
            self._searched = layouts

    def widen(self, clock: Clock) -> None:
        """If the way moves only what lies on the container, add the other first moves that do as well."""
        if self.way is None or self._is_wide:
            return
        moves, (known, *_) = self.way
        if moves == len(self._above) + 1 and known[1] is not None:
            staying = sum(container.id not in self._waiting for container in self._above)
            if self._bay.containers_stack_alike() and staying <= sum(map(self._free, self._others)):
                first: tuple[Lift, ...] = tuple((self._home, stack) for stack in self._others if self._free(stack))
            else:
                clock.check()
                first = _Search(self._bay, self._name, self._waiting, clock).direct_lifts(self._home, known)
            self.way = DigOut(moves, first)
        self._is_wide = True

    def _straight_way(self) -> DigOut | None:
        """Puts each container above on the lowest stack that may take it. If that works, no way is shorter."""
        piles = {stack: list(self._bay.stacks[stack].containers) for stack in self._others}
        lifts: list[Lift] = []
        for container in reversed(self._above):
            to = None
            if container.id not in self._waiting:
                allowed = (stack for stack in piles if self._bay.objection(container, stack, piles[stack]) is None)
                if (to := min(allowed, key=lambda stack: len(piles[stack]), default=None)) is None:
                    return None
                piles[to].append(container)
            lifts.append((self._home, to))
        lifts.append((self._home, None))
        return DigOut(len(lifts), (lifts[0],))

    def _needs(self) -> set[frozenset[str]]:
        return {frozenset(), *(container.needs for container in self._above)}

    def _lacks_room(self, needs: frozenset[str]) -> bool:
        """Whether the stacks that provide some needs are too full to dig, even if nothing else were in the way.

        Containers with those needs can only move among these stacks. Suppose that any other vanishes once it is on top.
        To uncover a container, every position above it must be free at once, so the stacks must have as many free ones
        in all. Only a container that vanishes adds one.
        """
        free, to_uncover, wanted = 0, [], 0
        for index, stack in enumerate(self._bay.stacks):
            if index == self._home or needs <= stack.provides:
                free += self._free(index)
                for over, container in enumerate(reversed(stack.containers), self._free(index)):
                    if container.id == self._name:
                        wanted = over
                        break
                    if container.id in self._waiting or not needs <= container.needs:
                        to_uncover.append(over)
        for over in sorted(to_uncover):
            free += over <= free
        return free < wanted

    def _free(self, stack: int) -> int:
        return max(self._bay.height_limit(stack) - len(self._bay.stacks[stack].containers), 0)


_unfinished: dict[Digging, _Progress] = {}


@lru_cache(maxsize=4096)
def digging(bay: Bay, name: str, waiting: frozenset[str]) -> Digging:
    """The same object for the same question, so that one call goes on where the last ran out of time."""
    return Digging(bay, name, waiting)


class _Search:
    """A* over the layouts of a bay, in which the containers above the target are the lower bound.

    It may move containers of other stacks too, as when a powered stack must be cleared for a reefer. Containers that
    the stacking rules cannot tell apart are one kind, which keeps the layouts few.
    """

    def __init__(self, bay: Bay, name: str, waiting: frozenset[str], clock: Clock) -> None:
        self._clock = clock
        kinds: dict[object, int] = {None: _TARGET}
        self.samples: dict[int, Container] = {}

        def kind_of(container: Container) -> int:
            key = None if container.id == name else (stacking_traits(container), container.id in waiting)
            self.samples[kinds.setdefault(key, len(kinds))] = container
            return kinds[key]

        self.bay, self.start = bay, tuple(tuple(map(kind_of, stack.containers)) for stack in bay.stacks)
        self.leaves = {kind for kind, container in self.samples.items() if container.id in waiting}
        self._accepts: dict[tuple[int, int, tuple[int, ...]], bool] = {}

    @staticmethod
    def begin(start: _Layout, home: int) -> _Progress:
        return {start: 0}, [(0, 0, start, (home, None))]

    def run(self, progress: _Progress, home: int, layouts: int) -> DigOut | None:
        found = self._shortest(progress, home, layouts)
        return None if found is None else DigOut(found[0] + 1, (found[1],))

    def direct_lifts(self, home: int, known: Lift) -> tuple[Lift, ...]:
        """The first moves of the ways that move only what lies on the target, of which `known` is one."""
        lifts = ((lift, after) for lift, after in self._successors(self.start) if lift[0] == home)
        return tuple(lift for lift, after in lifts if lift == known or self._is_direct(after, home))

    def _is_direct(self, layout: _Layout, home: int) -> bool:
        """Whether the target can be uncovered by moving nothing but what lies on it."""
        above = self._above(layout, home)
        return not above or self._shortest(self.begin(layout, home), home, MOST_LAYOUTS, above) is not None

    def _shortest(self, progress: _Progress, home: int, layouts: int, most: float = inf) -> tuple[int, Lift] | None:
        """The fewest moves that uncover the target, up to `most`, and the first of them."""
        depths, frontier = progress
        while frontier and len(depths) < layouts:
            self._clock.check()
            _, _, layout, first = heappop(frontier)
            if layout[home][-1] == _TARGET:
                return depths[layout], first
            for lift, after in self._successors(layout):
                depth, above = depths[layout] + 1, self._above(after, home)
                if depth < depths.get(after, depth + 1) and depth + above <= most:
                    depths[after] = depth
                    heappush(frontier, (depth + above, above, after, lift if depth == 1 else first))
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
