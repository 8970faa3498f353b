"""A beam search for moves that serve every truck in a given step, where greedy digging fails."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from heapq import nsmallest
from itertools import takewhile
from typing import NamedTuple

from baywise.solver.capacity import draw, fits
from baywise.solver.instance import TRUCK, Instance, Lift
from baywise.yard.bay import stacking_traits

_URGENCY = 0.85  # the weight of a blocking container, relative to one that must move a step sooner
_MOVE_WEIGHT = 0.05  # keeps needless moves out
_PATIENCE = 6  # relocations in a row that may gain nothing
_LAYOUTS_PER_WIDTH = 1000  # the search gives up after this many layouts for each unit of width

Stacks = tuple[tuple[int, ...], ...]


class _State(NamedTuple):
    stacks: Stacks
    room: tuple[int, ...]
    disturbed: frozenset[int]  # the stacks that have changed in this step
    lifts: tuple[Lift, ...]


def dig_through(
    instance: Instance, pickups: Mapping[int, int], width: int, should_stop: Callable[[], bool]
) -> list[Lift] | None:
    """Lifts that make exactly these pickups, or None if a beam of this width finds none."""
    return _Beam(instance, pickups, width).search(should_stop)


class _Beam:
    """Searches the relocations of each step in turn, and keeps the `width` most promising layouts.

    With fixed pickup times a crowded bay is a sliding puzzle: containers that block nothing must move too, to make
    room. So every relocation is tried. A layout is weighed by its blocking containers, and one that must move sooner
    weighs more. The search looks for feasibility, and ignores the objective.
    """

    def __init__(self, instance: Instance, pickups: Mapping[int, int], width: int) -> None:
        self.instance, self.due, self.width = instance, pickups, width
        self.step = 0
        self._seen: dict[tuple[int, ...], tuple[float, tuple[object, ...]]] = {}
        kinds: dict[object, int] = {}
        # Containers that stay, and stack alike, need not be told apart.
        self.kinds = [
            kinds.setdefault(box if box in pickups else stacking_traits(one), box)
            for box, one in enumerate(instance.containers)
        ]

    def search(self, should_stop: Callable[[], bool]) -> list[Lift] | None:
        instance, room = self.instance, list(self.instance.capacity.room)
        for step in self.due.values():
            draw(room, instance.capacity.pickup[step])
        if min(room, default=0) < 0:
            return None
        states = [_State(tuple(map(tuple, instance.stacks)), tuple(room), frozenset(), ())]
        budget = self.width * _LAYOUTS_PER_WIDTH
        for step in range(max(self.due.values(), default=-1) + 1):
            if not states or should_stop():
                return None
            self.step = step
            self._seen.clear()
            level = [self._picked_up(state._replace(disturbed=frozenset()), lags=(1, 0)) for state in states]
            states = list(level)
            least, patience = min(map(self._weight, level), default=0), _PATIENCE
            while level and least and patience:
                level = [following for state in level if not should_stop() for following in self._relocations(state)]
                budget -= len(level)
                if budget < 0 or should_stop():
                    return None
                level = self._best(takewhile(lambda _: not should_stop(), level))
                states += level
                reached = min(map(self._weight, level), default=least)
                least, patience = (reached, _PATIENCE) if reached < least else (least, patience - 1)
            states = self._best([state for state in states if self._is_on_time(state)])
        return list(min(states, key=lambda state: len(state.lifts)).lifts) if states else None

    def _picked_up(self, state: _State, lags: tuple[int, ...]) -> _State:
        """The state after every pickup that is due and can be made, taking containers in the order of `lags`."""
        stacks, disturbed, lifts = list(state.stacks), state.disturbed, state.lifts
        for lag in lags:
            for index, boxes in enumerate(stacks):
                while boxes and self.due.get(boxes[-1]) == self.step and self.instance.pickup_lags[boxes[-1]] == lag:
                    if not self.instance.may_pick_up(boxes[-1], disturbed=index in disturbed):
                        break
                    lifts, disturbed = (*lifts, (boxes[-1], self.step, TRUCK)), disturbed | {index}
                    boxes = stacks[index] = boxes[:-1]
        return _State(tuple(stacks), state.room, disturbed, lifts)

    def _relocations(self, state: _State) -> Iterator[_State]:
        instance, quotas, room = self.instance, self.instance.capacity.relocation[self.step], list(state.room)
        if not fits(room, quotas):
            return
        draw(room, quotas)
        left = tuple(room)
        diggable = any(step == self.step and not instance.pickup_lags[box] for box, step in self.due.items())
        for origin, boxes in enumerate(state.stacks):
            if not boxes or (state.lifts and state.lifts[-1][0] == boxes[-1]):
                continue
            for to in instance.targets(state.stacks, origin, disturbed=origin in state.disturbed):
                box, stacks = boxes[-1], list(state.stacks)
                stacks[origin], stacks[to] = boxes[:-1], (*stacks[to], box)
                disturbed = state.disturbed | {origin, to} if instance.relocation_lag else state.disturbed
                moved = _State(tuple(stacks), left, disturbed, (*state.lifts, (box, self.step, to)))
                yield self._picked_up(moved, lags=(0,)) if diggable else moved

    def _is_on_time(self, state: _State) -> bool:
        """Whether this step's pickups are made, and those that must start the next step on top are there."""
        lags = self.instance.pickup_lags
        return not any(
            box in self.due and self.due[box] - (lags[box] if box != boxes[-1] else 0) <= self.step
            for boxes in state.stacks
            for box in boxes
        )

    def _weight(self, state: _State) -> float:
        return sum((self._seen.get(boxes) or self._look(boxes))[0] for boxes in state.stacks)

    def _best(self, states: Iterable[_State]) -> list[_State]:
        distinct: dict[object, tuple[float, _State]] = {}
        for state in states:
            weights, shapes = zip(*[self._seen.get(boxes) or self._look(boxes) for boxes in state.stacks], strict=True)
            weight = sum(weights) + _MOVE_WEIGHT * len(state.lifts)
            if weight < distinct.setdefault(shapes, (weight, state))[0]:
                distinct[shapes] = weight, state
        return [state for _, state in nsmallest(self.width, distinct.values(), key=lambda pair: pair[0])]

    def _look(self, boxes: tuple[int, ...]) -> tuple[float, tuple[object, ...]]:
        """The weight of a stack's blocking containers, and a key that is equal for interchangeable stacks."""
        weight, latest = 0.0, None
        for box in boxes:
            due = self.due.get(box)
            if latest is not None and (due is None or due > latest):
                weight += _URGENCY ** (latest - self.step)
                latest -= self.instance.relocation_lag
            elif due is not None:
                latest = due - self.instance.pickup_lags[box]
        self._seen[boxes] = weight, tuple(self.kinds[box] for box in boxes)
        return self._seen[boxes]
