"""One pass of the search: a breadth-first branch and bound with a beam."""

from collections.abc import Generator, Iterator

import numpy as np

from baywise.solver.instance import TRUCK, Lift
from baywise.solver.search import bounds
from baywise.solver.search.stage import MOST_MOVES, Array, Stage
from baywise.solver.search.states import Moves, States, joined
from baywise.solver.search.transpositions import Transpositions

_CELLS_AT_A_TIME = 2_000_000  # about the most in one array; that sets the size of a batch
_MOST_BYTES = 100_000_000  # of piles, moments and the trail
_WIDEST_BEAM = 50_000  # choosing among more states would take too long between two looks at the clock
_TABLE_BITS = 19  # at most
_WORK_OF_A_BATCH = 600  # what handling any batch of states costs, in states


class _TooLargeError(Exception):
    """The pass has gone too deep, or holds too much."""


class Sweep:
    """Makes every move from the states of one depth, and keeps the best `width` of the new states.

    Any state can end the plan, by declining the trucks that are left. A state that is dropped for want of width is not
    refuted, so the least bound of those is all that the pass proves. A pass that is wider than any beam gives up
    instead of dropping states.
    """

    def __init__(self, stage: Stage, width: int) -> None:
        self.stage, self.width, self.moves = stage, width, Moves(stage)
        self.piles, self.moments = self.moves.piles, self.moves.moments
        self.seen = Transpositions(self.piles, self.moments, min(width.bit_length() + 7, _TABLE_BITS))
        self.cutoff = self.dropped = stage.cutoff
        self.lifts: list[Lift] | None = None  # of the best plan below the cutoff
        self._trail: list[Array] = []  # for each depth: the parent, origin, destination and step of each state's move

    @property
    def cost(self) -> int:
        """The packed cost of `lifts` in the stage's criteria, or the cutoff if there are none."""
        return self.stage.packed(self.cutoff)

    @property
    def bound(self) -> int:
        """Once the pass has ended, a packed cost that no plan is below. It equals `cost` if no state was dropped."""
        return self.stage.packed(min(self.cutoff, self.dropped))

    def run(self, known: int) -> Iterator[int]:
        """Search until no state is left, or a plan meets the `known` bound. Yields the work of each batch of states."""
        states, least = self._pruned(self.moves.start())
        while states.size and self.cutoff > self.stage.fitted(known):
            moves = [states.parent, states.origin, states.to, self.moments.step[states.moment]]
            self._trail.append(np.array(moves, np.int32))
            self._finish(states)
            try:
                states, least = yield from self._next_depth(states, np.flatnonzero(least < self.cutoff))
            except _TooLargeError:
                self.dropped = min(self.dropped, int(least.min()))
                break

    def _next_depth(self, states: States, alive: Array) -> Generator[int, None, tuple[States, Array]]:
        stacks = len(states.piles)
        successors = stacks * (stacks + self.stage.most_pickups)  # of one state, at most
        cells = _CELLS_AT_A_TIME // (10 if self.stage.dtype is object else 1)  # long integers are that much slower
        batch = max(cells // (successors * (stacks + self.stage.never)), 1)
        parts: list[tuple[States, Array]] = []
        waiting, trail_bytes = 0, sum(depth.nbytes for depth in self._trail)
        for start in range(0, max(len(alive), 1), batch):
            memory = self.piles.bytes + self.moments.after_pickup.nbytes + trail_bytes
            if len(self._trail) > MOST_MOVES or memory > _MOST_BYTES:
                raise _TooLargeError
            chosen = alive[start : start + batch]
            following = self.moves.successors(states.at(chosen), self.cutoff)
            parts.append(self._pruned(following._replace(parent=chosen[following.parent])))
            waiting += parts[-1][0].size
            if waiting > self.width > _WIDEST_BEAM:
                raise _TooLargeError
            if waiting > 3 * self.width:
                parts, waiting = [self._best(parts)], self.width
            yield following.size + _WORK_OF_A_BATCH
        return self._best(parts)

    def _pruned(self, states: States) -> tuple[States, Array]:
        """The states that might lead to a plan below the cutoff, and their bounds. The cheap tests come first."""
        piles, detour = self.piles, self.stage.detour % self.stage.radix
        by_blockers = bounds.by_blockers(piles, states)
        least = np.maximum(bounds.by_chains(piles, self.moments, states), by_blockers)
        kept = np.flatnonzero(least < self.cutoff)
        kept = kept[self.seen.undominated(states.at(kept))]
        if self.moments.limits_moves:
            kept = kept[bounds.has_room(piles, self.moments, states.at(kept))]
        least = least[kept]
        if detour:
            layers = bounds.blocking_layers(piles, states.piles.take(kept, axis=1)).astype(self.stage.dtype)
            least = np.maximum(least, by_blockers[kept] + layers * detour)
        return states.at(kept[least < self.cutoff]), least[least < self.cutoff]

    def _best(self, parts: list[tuple[States, Array]]) -> tuple[States, Array]:
        """The `width` states with the least bounds.

        Among equal bounds, states that have dug ahead and states that have served more trucks take turns, since either
        may be right. Within each, the tidiest layout comes first.
        """
        if len(parts) > 1:
            parts = [(joined([states for states, _ in parts]), np.concatenate([least for _, least in parts]))]
        states, least = parts[0]
        if states.size <= self.width:
            return states, least
        order = np.lexsort((self.piles.disorder[states.piles].sum(0), least, states.relocations))
        progress = states.relocations[order]
        turn = np.arange(len(order)) - np.searchsorted(progress, progress)
        order = order[np.lexsort((turn, least[order]))]
        self.dropped = min(self.dropped, int(least[order[self.width :]].min()))
        return states.at(order[: self.width]), least[order[: self.width]]

    def _finish(self, states: States) -> None:
        """Keep the best plan that ends in one of these states, if it is below the cutoff."""
        costs = states.cost + self.piles.staying[states.piles].sum(0)
        index = int(costs.argmin())
        if costs[index] >= self.cutoff:
            return
        self.cutoff, moves = int(costs[index]), []
        for depth in reversed(self._trail[1:]):
            index, *move = depth[:, index].tolist()
            moves.append(move)
        stacks, self.lifts = [list(stack) for stack in self.stage.instance.stacks], []
        for origin, to, step in reversed(moves):
            self.lifts.append((box := stacks[origin].pop(), step, to))
            if to != TRUCK:
                stacks[to].append(box)
