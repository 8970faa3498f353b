"""Every pile of containers that the search meets, numbered once, with all that the bounds need to know of it."""

import numpy as np

from baywise.solver.capacity import fits
from baywise.solver.search.stage import Array, Stage, least_from

FORBIDDEN, _UNKNOWN = -1, -2


class Piles:
    """A tree in which a pile is the child of the pile under its top container. The roots are the empty stacks.

    Stacks share a root if neither the stacking rules nor the costs can tell them apart. Each attribute is an array with
    an entry for each pile. A new pile's entries follow from those of its parent.

    A container is blocking if it cannot leave before one under it must, so that it has to be relocated. `disorder`
    guides the beam: it grows with each blocking container, the more the sooner that must move, and as the pile's
    deadline comes nearer.
    """

    def __init__(self, stage: Stage) -> None:
        self.stage, self.count = stage, 0
        instance, steps, never = stage.instance, stage.never + 1, stage.never
        self._rng = np.random.default_rng(0)
        self._limits = np.array(instance.limits)
        self._closed: Array = np.full(steps, stage.infinite, stage.dtype)  # to relocations
        self._closed[
            [k for k, quotas in enumerate(instance.capacity.relocation) if fits(instance.capacity.room, quotas)]
        ] = 0
        self._after_move = _later(stage.cheapest, stage.lags)  # the least price for a kind relocated in each step
        self._least_price, self._least_decline = stage.in_last(stage.prices).min(1), stage.in_last(stage.declines)
        boxes = stage.examples
        self._clashes = np.array([[*(low in instance.clashes[high] for high in boxes), True] for low in boxes])
        self.has_lags = bool(stage.lags.any() or instance.relocation_lag)

        stacks = instance.problem.bay.stacks
        names = [(index * stage.per_tick, instance.limits[index], one.provides) for index, one in enumerate(stacks)]
        roots = sorted({names.index(name) for name in names})
        size = self.count = len(roots)
        self.under, self.stack, self.top = np.arange(size), np.array(roots), np.full(size, stage.ground)
        self.height, self.blocking, self.disorder = (np.zeros(size, np.int32) for _ in range(3))
        self.key = self._keys(size)
        accepts = [[*(instance.accepts(stack, (), box) for box in boxes), False] for stack in roots]
        self.child = np.where(accepts, _UNKNOWN, FORBIDDEN).astype(np.int32)  # by kind
        self.deadline = np.full(size, never, np.int16)  # the least `last` in the pile
        self.waits_until = np.full(size, never, np.int16)  # the least in the pile
        self.shelter = np.where(self._limits[roots] > 0, never, -1).astype(
            np.int16
        )  # the deadline, or -1 if it is full
        self.release = np.full(size, never + 1, np.int16)  # the top's `first`
        self.blocker_release = np.full(size, never + 1, np.int16)  # the same, if the top is blocking
        self.staying: Array = np.zeros(size, stage.dtype)  # the cost if nothing in it moves again
        self.plain: Array = np.zeros(size, stage.dtype)  # the least in the last criterion, with one move to a blocker
        self.chain: Array = np.zeros((size, 1 + self.has_lags, steps), stage.dtype)  # see `_chains`
        self.moves_due = np.zeros((size, steps), np.int16)  # by each step

        self.start = [self._built(roots.index(names.index(name)), index) for index, name in enumerate(names)]

    @property
    def bytes(self) -> int:
        """The memory in use."""
        return self.count * int(self.child[0].nbytes + self.chain[0].nbytes + self.moves_due[0].nbytes + 64)

    def _built(self, pile: int, stack: int) -> int:
        """A stack as it stands at first, which need not keep the stacking rules."""
        for box in self.stage.instance.stacks[stack]:
            under, kind = pile, self.stage.kinds[box]
            if (pile := int(self.child[under, kind])) < 0:
                is_allowed = pile == _UNKNOWN
                pile = int(self._add(np.array([under]), np.array([kind]))[0])
                self.child[under, kind] = pile if is_allowed else FORBIDDEN
        return pile

    def covered(self, piles: Array, kinds: Array) -> Array:
        """The piles with these kinds put on them. The stacking rules must allow that."""
        width = self.stage.ground + 1
        cells = piles * width + kinds
        found: Array = self.child.take(cells)
        if len(new := np.unique(cells[found == _UNKNOWN])):
            added = self._add(new // width, new % width)
            self.child.put(new, added)
            found = self.child.take(cells)
        return found

    def _add(self, under: Array, kinds: Array) -> Array:
        stage, never = self.stage, self.stage.never
        stack, tier, below = self.stack[under], self.height[under], self.deadline[under]
        first, last = stage.first[kinds], stage.last[kinds]
        is_blocking, deadline, is_full = first > below, np.minimum(last, below), tier + 1 >= self._limits[stack]
        is_forbidden = (self.child[under] == FORBIDDEN) | self._clashes[kinds] | is_full[:, None]
        trip = stage.per_tick * stage.ticks(stack, tier, stage.instance.lane, 0)
        settling = stage.relocation + stage.per_tick * stage.ticks(
            stack, tier, stack + 1, stage.instance.tiers - stage.landing
        )
        served = self._least_price[kinds] + (trip + stage.detour * is_blocking.astype(stage.dtype)) % stage.radix
        declined = self._least_decline[kinds] + settling % stage.radix * is_blocking
        staying = np.minimum(self.staying[under] + stage.declines[kinds], stage.infinite)
        steps = np.arange(never + 1, dtype=np.int16)
        pickup_due = np.where(is_blocking, last, never)[:, None] <= steps
        return self._append(
            under=under,
            stack=stack,
            top=kinds,
            height=tier + 1,
            blocking=self.blocking[under] + is_blocking,
            disorder=self.disorder[under] + np.where(is_blocking, never - below, below - deadline),
            key=self._keys(len(under)),
            child=np.where(is_forbidden, np.int32(FORBIDDEN), np.int32(_UNKNOWN)),
            deadline=deadline,
            waits_until=np.minimum(self.waits_until[under], stage.waits_until[kinds]),
            shelter=np.where(is_full, -1, deadline),
            release=first,
            blocker_release=np.where(is_blocking, first, never + 1),
            staying=staying,
            plain=np.minimum(self.plain[under] + np.minimum(served, declined), stage.infinite),
            chain=self._chains(under, kinds, trip[:, None], (settling + stage.declines[kinds])[:, None], staying),
            moves_due=self.moves_due[under] + (deadline[:, None] <= steps) + pickup_due,
        )

    def _chains(self, under: Array, kinds: Array, trip: Array, settling: Array, staying: Array) -> Array:
        """The bound of `Chains` on each pile from each step on. With lags, a second row is for a disturbed pile."""
        stage, below = self.stage, self.chain[under, -1]
        direct = least_from(stage.prices[kinds] + trip + below)
        onward = np.minimum(self._after_move[kinds] + (trip + stage.detour), settling)
        relocated = least_from(onward + self._closed + below)
        rows = [np.minimum(direct, relocated)]
        if self.has_lags:
            rows.append(np.minimum(_later(direct, stage.lags[kinds]), _later(relocated, stage.instance.relocation_lag)))
        chains: Array = np.minimum(np.stack(rows, 1), staying[:, None, None])
        return chains

    def _keys(self, count: int) -> Array:
        """Random numbers, whose sum over a layout's piles is its hash."""
        return self._rng.integers(2**57, size=count)

    def _append(self, **columns: Array) -> Array:
        start, self.count = self.count, self.count + len(columns["top"])
        for name, values in columns.items():
            if len(column := getattr(self, name)) < self.count:
                grown = np.empty((2 * self.count + 256, *column.shape[1:]), column.dtype)
                grown[:start] = column[:start]
                setattr(self, name, column := grown)
            column[start : self.count] = values
        return np.arange(start, self.count)


def _later(rows: Array, lags: Array | int) -> Array:
    """For each step, the value `lags` steps on. The last step, in which nothing can happen, keeps its own."""
    shifted = np.concatenate([rows[:, 1:], rows[:, -1:]], 1)
    return np.where(np.reshape(lags, (-1, 1)), shifted, rows)
