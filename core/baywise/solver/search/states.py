"""The states of the search, and the moves between them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from baywise.solver.instance import TRUCK
from baywise.solver.search.moments import NONE, Moments
from baywise.solver.search.piles import FORBIDDEN, Piles
from baywise.solver.search.stage import Array, Stage


class States(NamedTuple):
    """Many states. The last axis of each array runs over them."""

    piles: Array  # a row for each stack
    moment: Array
    disturbed: Array  # a bit for each stack that has changed in this step, where the order of handling cares
    cost: Array  # so far
    relocations: Array  # so far
    # The move that led here.
    parent: Array
    origin: Array
    to: Array

    @property
    def size(self) -> int:
        return len(self.moment)

    def at(self, chosen: Array) -> "States":
        """The states with these indices."""
        return States(*(column.take(chosen, axis=-1) for column in self))


def joined(parts: Sequence[States]) -> States:
    """All the states of several parts."""
    return States(*(np.concatenate(columns, axis=-1) for columns in zip(*parts, strict=True)))


class Moves:
    """Makes the successors of states, and leaves out moves that others dominate.

    - A relocation is made as early as it can be, since it costs the same at any time, and waiting stays possible.
    - For the same reason, a pickup takes a later step only for a lower price.
    - Without limits on moves and without crane time, a container that is on top leaves at once if that is its cheapest
      outcome and holds up no other. Taking it out of any plan sooner leaves the plan's other moves possible.
    """

    def __init__(self, stage: Stage) -> None:
        instance = stage.instance
        self.stage, self.piles, self.moments = stage, Piles(stage), Moments(instance)
        self._stacks = np.arange(len(instance.stacks))
        self._all_stacks = (1 << len(instance.stacks)) - 1
        self._leaves_at_once = not instance.capacity.quotas and not stage.per_tick
        self._least = np.minimum(stage.in_last(stage.prices).min(1), stage.in_last(stage.declines))

    def start(self) -> States:
        zero, cost = np.zeros(1, np.intp), np.array([self.stage.unavoidable], self.stage.dtype)
        return States(np.array(self.piles.start)[:, None], zero, zero, cost, zero, zero, zero, zero)

    def successors(self, states: States, cutoff: int) -> States:
        """The states after one more move. Some that are plainly no cheaper than the cutoff are left out."""
        self.moments.prepare(states.moment)
        tops, disturbed = self.piles.top[states.piles], states.disturbed >> self._stacks[:, None] & 1
        pickups, is_forced = self._pickups(states, tops, disturbed)
        return joined([pickups, self._relocations(states, tops, disturbed, ~is_forced, cutoff)])

    def _pickups(self, states: States, tops: Array, disturbed: Array) -> tuple[States, Array]:
        """The pickups, and for each state whether its one pickup dominates all its other moves."""
        stage, piles, moments = self.stage, self.piles, self.moments
        deadline = np.minimum(piles.deadline[states.piles].min(0), stage.never - 1)
        origin, parent = np.nonzero(stage.first[tops] <= deadline)
        kind, moment = tops[origin, parent], states.moment[parent]
        now = moments.step[moment]
        earliest = now + (stage.lags[kind] & (disturbed[origin, parent] | moments.digging[moment]))
        is_open = (moments.after_pickup[moment] != NONE) & (np.arange(stage.never) >= earliest[:, None])
        prices: Array = np.full((len(kind), stage.never + 1), stage.infinite, stage.dtype)
        np.copyto(prices[:, 1:], stage.prices[kind, :-1], where=is_open)
        least = np.minimum.accumulate(prices, axis=1)
        row, step = np.nonzero(least[:, 1:] < least[:, :-1])
        origin, parent, kind, now = origin[row], parent[row], kind[row], now[row]
        price, is_forced = stage.prices[kind, step], np.zeros(states.size, bool)
        if self._leaves_at_once:
            latest = now if piles.has_lags else np.maximum(now, piles.waits_until[states.piles].min(0)[parent])
            forced = np.flatnonzero(
                (step <= latest) & (price <= np.minimum(stage.cheapest[kind, now], stage.declines[kind]))
            )
            choice = np.full(states.size, NONE)
            choice[parent[forced]] = forced
            is_forced = choice != NONE
            kept = np.concatenate([choice[is_forced], np.flatnonzero(~is_forced[parent])])
            origin, parent, step, price = origin[kept], parent[kept], step[kept], price[kept]
        moment = moments.after_pickup[states.moment[parent], step]
        return self._moved(states, parent, origin, None, moment, price), is_forced

    def _relocations(self, states: States, tops: Array, disturbed: Array, is_free: Array, cutoff: int) -> States:
        stage, piles, moments = self.stage, self.piles, self.moments
        after = moments.after_relocation[states.moment, disturbed * stage.instance.relocation_lag]
        # What is left of the cutoff when the top of each stack has been lifted off and its new place blocks nothing.
        plain = piles.plain[states.piles]
        spare = cutoff - stage.proven - stage.relocation % stage.radix - states.cost % stage.radix - plain.sum(0)
        spare = spare + plain - piles.plain[piles.under[states.piles]] - self._least[tops]
        may_move = (after != NONE) & (spare > 0) & is_free & (states.relocations < moments.most_relocations)
        origin, parent = np.nonzero(may_move & (tops != stage.ground))
        kind, others = tops[origin, parent], states.piles.take(parent, 1)
        may_block = spare[origin, parent] > stage.detour % stage.radix
        is_allowed = piles.child.take(others * (stage.ground + 1) + kind) != FORBIDDEN
        is_allowed &= (self._stacks[:, None] != origin) & (may_block | (stage.first[kind] <= piles.deadline[others]))
        to, row = np.nonzero(is_allowed)
        origin, parent = origin[row], parent[row]
        return self._moved(states, parent, origin, to, after[origin, parent], stage.relocation)

    def _moved(
        self, states: States, parent: Array, origin: Array, to: Array | None, moment: Array, price: Array | int
    ) -> States:
        """The states after these relocations or, with no `to`, these pickups."""
        stage, piles, moments = self.stage, self.piles, self.moments
        layout, each = states.piles.take(parent, axis=1), np.arange(len(parent))
        lifted, cost, changed = layout[origin, each], states.cost[parent] + price, 1 << origin
        layout[origin, each] = piles.under[lifted]
        place: tuple[Array | int, Array | int] = stage.instance.lane, 0
        if to is not None:
            base = layout[to, each]
            layout[to, each], place = piles.covered(base, piles.top[lifted]), (to, piles.height[base])
            # In any order, a relocation ends the step's pickups in every stack.
            changed |= 1 << to if stage.instance.relocation_lag else self._all_stacks
        if stage.per_tick:
            cost += stage.per_tick * stage.ticks(origin, piles.height[lifted] - 1, *place)
        disturbed = states.disturbed[parent]
        if piles.has_lags:
            disturbed = changed | disturbed * (moments.step[moment] == moments.step[states.moment[parent]])
        relocations = states.relocations[parent] + (to is not None)
        return States(
            layout,
            moment,
            disturbed,
            cost,
            relocations,
            parent,
            origin,
            np.full_like(each, TRUCK) if to is None else to,
        )
