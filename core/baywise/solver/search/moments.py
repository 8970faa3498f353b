"""The points in time that the search meets, numbered once, with the moves that lead from one to the next."""

from bisect import bisect_left
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from baywise.solver.capacity import fits
from baywise.solver.instance import Instance
from baywise.solver.search.stage import Array
from baywise.yard.rules import COMMON_LIMITS, RELOCATION_LIMITS

NONE = -1
_PLENTY = 2**14  # more moves than a pass can make


class _Moment(NamedTuple):
    step: int
    digging: bool  # the step has had a relocation, where the order of handling cares
    used: tuple[int, ...]  # a quota's number for each move that has drawn on it, if this step has that quota too


class Moments:
    """A moment is a step, and what has been used so far of the quotas that last into it.

    Moment 0 is the start. Each attribute is an array with a row for each moment. `after_relocation` holds the moment
    after the earliest relocation, and after the earliest one in a later step. `after_pickup` holds the moment after a
    pickup in each step. Both are `NONE` where no such move is possible, and are filled in by `prepare`.

    A moment is at least as good as another if it is nowhere greater in its row of `order`.
    `room` holds the moves that can be made up to each step. The limit on a whole plan is `most_relocations`.
    """

    def __init__(self, instance: Instance) -> None:
        self._capacity, self._steps = instance.capacity, instance.steps
        capacity, self._is_ordered = instance.capacity, any(instance.pickup_lags)
        whole = {n for n, quota in enumerate(capacity.quotas) if RELOCATION_LIMITS.get(quota.name) == "plan"}
        self.most_relocations = min((capacity.room[number] for number in whole), default=_PLENTY)
        self._relocation = [tuple(n for n in quotas if n not in whole) for quotas in capacity.relocation]
        self._digging_steps = [step for step, quotas in enumerate(self._relocation) if fits(capacity.room, quotas)]
        self._quotas = [{*one, *other} for one, other in zip(capacity.pickup, self._relocation, strict=True)]
        self._names = sorted({capacity.quotas[number].name for quotas in self._quotas for number in quotas})
        self._common = [next((n for n in ns if capacity.quotas[n].name in COMMON_LIMITS), None) for ns in self._quotas]
        self.limits_moves = None not in self._common
        added = (0 if n in (None, old) else capacity.room[n or 0] for old, n in pairwise([None, *self._common]))
        self._room_until = np.cumsum([*added], dtype=int)  # each step, from the start
        self._all: list[_Moment] = []
        self._numbers: dict[_Moment, int] = {}
        self.step, self.digging, self._is_prepared = np.zeros(0, np.intp), np.zeros(0, bool), np.zeros(0, bool)
        self.order, self.room = np.zeros((0, 1 + len(self._names)), int), np.zeros((0, self._steps), np.int16)
        self.after_relocation, self.after_pickup = np.zeros((0, 2), np.intp), np.zeros((0, self._steps), np.intp)
        self._number(start := _Moment(0, False, ()))
        self._first_pickups = [self._after(start, step, pickup=True) for step in range(self._steps)]
        self._describe_new()

    def prepare(self, moments: Array) -> None:
        """Fill in the moves from these moments."""
        for number in set(moments[~self._is_prepared[moments]].tolist()):
            moment, row = self._all[number], self.after_pickup[number]
            row[: moment.step], row[moment.step :] = NONE, self._first_pickups[moment.step :]
            for step in range(moment.step, self._steps):
                if step > moment.step and self._quotas[step].isdisjoint(moment.used):
                    break
                row[step] = self._after(moment, step, pickup=True)
            for wait in (0, 1):
                steps = self._digging_steps[bisect_left(self._digging_steps, moment.step + wait) :]
                tries = (self._after(moment, step, pickup=False) for step in steps)
                self.after_relocation[number, wait] = next((after for after in tries if after != NONE), NONE)
            self._is_prepared[number] = True
        if len(self._all) > len(self.step):
            self._describe_new()

    def _after(self, moment: _Moment, step: int, pickup: bool) -> int:
        quotas = (self._capacity.pickup if pickup else self._relocation)[step]
        if any(moment.used.count(number) >= self._capacity.room[number] for number in quotas):
            return NONE
        used = sorted([*(number for number in moment.used if number in self._quotas[step]), *quotas])
        digging = moment.digging and step == moment.step if pickup else self._is_ordered
        return self._number(_Moment(step, digging, tuple(used)))

    def _number(self, moment: _Moment) -> int:
        if moment not in self._numbers:
            self._numbers[moment] = len(self._all)
            self._all.append(moment)
        return self._numbers[moment]

    def _describe_new(self) -> None:
        new = self._all[len(self.step) :]
        for name, rows in {
            "step": [moment.step for moment in new],
            "digging": [moment.digging for moment in new],
            "order": [self._order(moment) for moment in new],
            "room": [self._room(moment) for moment in new] if self.limits_moves else None,
            "_is_prepared": None,
            "after_relocation": None,
            "after_pickup": None,
        }.items():
            old = getattr(self, name)
            added = np.zeros((len(new), *old.shape[1:]), old.dtype) if rows is None else np.array(rows, old.dtype)
            setattr(self, name, np.concatenate([old, added]))

    def _order(self, moment: _Moment) -> list[int]:
        """The time, and for each rule how far the day has got through its quotas, which are numbered in time."""
        spent = {self._capacity.quotas[n].name: n * _PLENTY + moment.used.count(n) for n in self._quotas[moment.step]}
        return [2 * moment.step + moment.digging, *(spent.get(name, NONE) for name in self._names)]

    def _room(self, moment: _Moment) -> Array:
        number = self._common[moment.step]
        assert number is not None
        spent = self._room_until[moment.step] - self._capacity.room[number] + moment.used.count(number)
        room: Array = np.clip(self._room_until - spent, 0, _PLENTY)
        return room
