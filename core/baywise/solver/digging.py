"""A greedy construction that turns pickup times into real moves."""

from collections.abc import Callable, Iterable, Mapping
from heapq import heappop, heappush
from itertools import chain
from random import Random

from baywise.solver.capacity import draw, fits
from baywise.solver.clock import never
from baywise.solver.instance import TRUCK, Instance, Lift

ANYWHERE = -2  # the destination of advice that gives only a time


def dig(
    instance: Instance,
    pickups: Mapping[int, int],
    advice: Iterable[Lift] = (),
    *,
    nearest: bool = False,
    rng: Random | None = None,
    should_stop: Callable[[], bool] = never,
) -> list[Lift]:
    """Lifts that can be carried out. A pickup that cannot be made in its step takes a later one, or is dropped.

    Relocations in `advice` are followed where they can be. Among the stacks in which a container would block nothing,
    the default is the tightest fit, which keeps the other stacks free for other containers; `nearest` takes the
    shortest trip instead. A container that stays takes the lowest stack. `rng` varies the choices.
    If it is stopped, the pickups that remain are dropped.
    """
    return _Digger(instance, pickups, advice, nearest, rng).work(should_stop)


class _Digger:
    """Plays the steps in order, making the pickups and relocations that are due.

    A look-ahead finds the blocking containers, and gives each the latest step in which the limits let it move. When
    that step comes, the container goes to a stack where it blocks nothing, if there is one. The look-ahead is repeated
    whenever a container blocks again or a pickup is missed.
    """

    def __init__(
        self, instance: Instance, pickups: Mapping[int, int], advice: Iterable[Lift], nearest: bool, rng: Random | None
    ) -> None:
        self.instance, self.nearest, self.rng = instance, nearest, rng
        self.never = instance.steps + 1
        self.due = dict(pickups)
        self.advice: dict[int, list[tuple[int, int]]] = {}
        for box, step, to in advice:
            if to != TRUCK:
                self.advice.setdefault(box, []).append((step, to))
        self.stacks = [list(stack) for stack in instance.stacks]
        self.room = list(instance.capacity.room)
        self.disturbed = [-1] * len(self.stacks)  # the step in which each stack's top last changed
        self.lifts: list[Lift] = []
        self.now = 0
        # Some containers move early, which leaves time to move them again.
        early = range(len(instance.containers)) if rng and rng.random() < 0.5 else ()
        self.lead = {box: rng.choice((0, 0, 0, 1, 2, 3, 5)) for box in early if rng}
        self.relocations: dict[int, int] = {}  # what is in the way, and when it is to move
        self.unbooked: list[int] = []  # the capacity left after the due pickups and those relocations

    def work(self, should_stop: Callable[[], bool]) -> list[Lift]:
        self._look_ahead()
        while self.due and not should_stop():
            self.now = max(self.now, min([*self.due.values(), *self.relocations.values()]))
            self._pick_up(lag=1)
            self._postpone(lag=1)
            self._pick_up(lag=0)
            moved: set[int] = set()  # since the last pickup; moving one again would go round in circles
            while self._relocate(moved) and not should_stop():
                if self._pick_up(lag=0):
                    moved.clear()
            self._postpone(lag=0)
            self.now += 1
        return self.lifts

    def _look_ahead(self) -> None:
        """Find the blocking containers and, from the end of the day backwards, give each the last step with room."""
        capacity = self.instance.capacity
        self.unbooked, self.relocations = list(self.room), {}
        for step in self.due.values():
            draw(self.unbooked, capacity.pickup[step])
        waiting: list[tuple[int, float, int, int]] = []
        for stack in range(len(self.stacks)):
            self._climb(waiting, stack, 0, self.never)
        while waiting:
            latest, _, stack, tier = heappop(waiting)
            step = -latest
            while step > self.now and not fits(self.unbooked, capacity.relocation[step]):
                step -= 1
            step = max(step, self.now)
            draw(self.unbooked, capacity.relocation[step])
            self.relocations[self.stacks[stack][tier]] = step
            self._climb(waiting, stack, tier + 1, step - self.instance.relocation_lag)

    def _climb(self, waiting: list[tuple[int, float, int, int]], stack: int, lowest: int, latest: int) -> None:
        """Go up a stack, which must be clear down to `lowest` by step `latest`, to the first container in the way."""
        boxes = self.stacks[stack]
        for tier in range(lowest, len(boxes)):
            box = boxes[tier]
            due = self.due.get(box, self.never)
            if due > latest:
                if self.advice.get(box):
                    latest = min(latest, self.advice[box][0][0])
                else:
                    latest -= self.lead.get(box, 0)
                heappush(waiting, (-latest, self.rng.random() if self.rng else -due, stack, tier))
                return
            if due < self.never:
                latest = due - self.instance.pickup_lags[box]

    def _pick_up(self, lag: int) -> bool:
        if self.now not in self.due.values():  # saves a look at every stack
            return False
        before, quotas = len(self.lifts), self.instance.capacity.pickup[self.now]
        for stack, boxes in enumerate(self.stacks):
            while boxes and self.due.get(box := boxes[-1]) == self.now and self.instance.pickup_lags[box] == lag:
                if not fits(self.room, quotas) or not self.instance.may_pick_up(box, self.disturbed[stack] == self.now):
                    break
                del self.due[box]
                self._lift(stack, TRUCK, quotas)
        return len(self.lifts) > before

    def _postpone(self, lag: int) -> None:
        if self.now not in self.due.values():
            return
        lags, quotas = self.instance.pickup_lags, self.instance.capacity.pickup
        missed = [box for box, step in self.due.items() if step <= self.now and lags[box] == lag]
        for box in missed:
            later = filter(self.instance.prices[box].__contains__, range(self.now + 1, self.instance.steps))
            if (first := next(later, None)) is not None:
                self.due[box] = next(
                    (step for step in chain([first], later) if fits(self.unbooked, quotas[step])), first
                )
                draw(self.unbooked, quotas[self.due[box]])
            else:
                del self.due[box]
        if missed:
            self._look_ahead()

    def _relocate(self, moved: set[int]) -> bool:
        """Make the best of the relocations that are due, if any can be made."""
        instance, best = self.instance, None
        quotas = instance.capacity.relocation[self.now]
        if not self.relocations or min(self.relocations.values()) > self.now or not fits(self.room, quotas):
            return False
        for origin, boxes in enumerate(self.stacks):
            if not boxes or self.relocations.get(box := boxes[-1], self.never) > self.now or box in moved:
                continue
            for to in instance.targets(self.stacks, origin, self.disturbed[origin] == self.now):
                choice = self._judge(box, origin, to), origin, to
                best = min(best or choice, choice)
        if best is None:
            return False
        (_, harmful, *_), origin, to = best
        box = self.stacks[origin][-1]
        moved.add(box)
        del self.relocations[box]
        if self.advice.get(box):
            del self.advice[box][0]
        self._lift(origin, to, quotas)
        if harmful:
            self._look_ahead()
        return True

    def _judge(self, box: int, origin: int, to: int) -> tuple[bool, bool, bool, float, int, int]:
        """The sort key of a relocation; lowest is best.

        It is harmful if the container would stay longer than the stack can be covered. The top of a stack leaves first,
        so it alone decides that.
        """
        instance, below = self.instance, self.stacks[to]
        clear_by = self.never
        if below and below[-1] in self.relocations:
            clear_by = self.relocations[below[-1]] - instance.relocation_lag
        elif below and below[-1] in self.due:
            clear_by = self.due[below[-1]] - instance.pickup_lags[below[-1]]
        leaves = self.due.get(box, self.never)
        harmful = leaves > clear_by
        advice = self.advice.get(box)
        unadvised = not advice or advice[0][1] != to
        buries = not instance.keep_clear.isdisjoint(below)
        ticks = instance.crane_ticks(origin, len(self.stacks[origin]) - 1, to, len(below))
        if box in self.due:
            ticks += instance.crane_ticks(to, len(below), instance.lane, 0)
        fit: float = -clear_by if harmful else 0 if self.nearest else clear_by - leaves
        if self.rng:
            fit += self.rng.expovariate(0.3)
        height = 0 if harmful or box in self.due else len(below)  # the lowest stack is the best one to stay in
        if instance.costs.per_tick:
            return unadvised, harmful, buries, fit, ticks, height
        return unadvised, harmful, buries, fit, height, ticks

    def _lift(self, origin: int, to: int, quotas: tuple[int, ...]) -> None:
        box = self.stacks[origin].pop()
        self.disturbed[origin] = self.now
        if to != TRUCK:
            self.stacks[to].append(box)
            self.disturbed[to] = self.now
        draw(self.room, quotas)
        self.lifts.append((box, self.now, to))
