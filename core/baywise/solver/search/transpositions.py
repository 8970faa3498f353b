"""Pruning of the states that another state with the same layout dominates."""

import numpy as np

from baywise.solver.search.moments import Moments
from baywise.solver.search.piles import Piles
from baywise.solver.search.stage import Array
from baywise.solver.search.states import States

_MIXER = 0x2545F4914F6CDD1D  # any large odd number


class Transpositions:
    """A hash table of states that the pass has reached. It forgets some, which costs time but no plan.

    A state dominates one with the same layout if it has cost no more and its moment is at least as good. It was reached
    in no more moves, so it has used no more of a limit on relocations either. This one rule does the work of the
    literature's many rules on the order of moves, and unlike them it holds under limits on moves.

    A layout's cheapest state is stored under the layout's hash. Any other is stored under that of layout and time.
    """

    def __init__(self, piles: Piles, moments: Moments, bits: int) -> None:
        self._piles, self._moments, self._mask = piles, moments, (1 << bits) - 1
        self._rows = np.zeros((1 << bits, len(piles.start) + 2), np.int32)  # the piles, the moment, what is disturbed
        self._keys, self._winners = np.zeros(1 << bits, np.int64), np.zeros(1 << bits, np.int32)
        self._costs: Array = np.full(1 << bits, piles.stage.infinite, piles.stage.dtype)

    def undominated(self, states: States) -> Array:
        """The indices of the states that no other is known to dominate. Of equal ones, one is kept."""
        waiting = np.argsort(states.cost, kind="stable")[::-1]  # so that the cheapest is written last
        keys, kept = self._piles.key[states.piles].sum(0), []
        for salt in (0, (states.moment << 24 | states.disturbed) + 1):
            salted = keys + (np.multiply(salt, _MIXER) >> 7)
            stored, waiting = self._offer(states, waiting, salted[waiting])
            kept.append(stored)
            if not len(waiting):
                break
        return np.concatenate([*kept, waiting])

    def _offer(self, states: States, chosen: Array, keys: Array) -> tuple[Array, Array]:
        """Offer states to the table. Returns those that it stored, and those that are neither stored nor dominated."""
        slots, cost = keys & self._mask, states.cost.take(chosen)
        is_beaten = (self._keys.take(slots) == keys) & (self._costs.take(slots) <= cost)
        bidders = np.flatnonzero(~is_beaten)
        self._winners.put(slots[bidders], bidders)
        winners = bidders[self._winners.take(slots[bidders]) == bidders]
        stored, at = chosen[winners], slots[winners]
        self._keys[at], self._costs[at] = keys[winners], cost[winners]
        self._rows[at] = np.vstack([states.piles.take(stored, 1), states.moment[stored], states.disturbed[stored]]).T
        is_left = np.ones(len(chosen), bool)
        is_left[winners] = False
        rivals = np.flatnonzero(is_left & (self._keys.take(slots) == keys) & (self._costs.take(slots) <= cost))
        is_left[rivals] = ~self._dominates(self._rows.take(slots[rivals], 0).T, states, chosen[rivals])
        return stored, chosen[is_left]

    def _dominates(self, rows: Array, states: States, chosen: Array) -> Array:
        """Whether each stored row has the layout of its state, and a time that is at least as good."""
        moments, layout, moment, disturbed = self._moments, rows[:-2], rows[-2], rows[-1]
        piles, own_moment, own_disturbed = states.piles.take(chosen, 1), states.moment[chosen], states.disturbed[chosen]
        is_earlier = moments.step[moment] < moments.step[own_moment]
        is_same = (layout == piles).all(0)
        dominates: Array = is_same & (is_earlier | (disturbed & ~own_disturbed == 0))
        # The same piles in other stacks are as good, if it does not matter which of them are disturbed.
        swapped = ~is_same & (is_earlier | (disturbed == 0) | (own_disturbed == (1 << len(piles)) - 1))
        dominates[swapped] = (np.sort(layout[:, swapped], 0) == np.sort(piles[:, swapped], 0)).all(0)
        dominates &= (moments.order[moment] <= moments.order[own_moment]).all(1)
        return dominates
