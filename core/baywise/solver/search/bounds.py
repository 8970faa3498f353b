"""Lower bounds on the cost of finishing from a state."""

import numpy as np

from baywise.solver.search.moments import Moments
from baywise.solver.search.piles import Piles
from baywise.solver.search.stage import Array
from baywise.solver.search.states import States


def by_chains(piles: Piles, moments: Moments, states: States) -> Array:
    """The cost so far, plus the shortest path of each stack from the state's step on."""
    _, rows, steps = piles.chain.shape
    cells = states.piles * (rows * steps) + moments.step[states.moment]
    if piles.has_lags:
        cells += (states.disturbed >> np.arange(len(cells))[:, None] & 1) * steps
    least: Array = states.cost + piles.chain.take(cells).sum(0)
    return least


def by_blockers(piles: Piles, states: States) -> Array:
    """The proven criteria at their optimum, and the last with one relocation for each blocking container."""
    least: Array = piles.stage.proven + states.cost % piles.stage.radix + piles.plain[states.piles].sum(0)
    return least


def has_room(piles: Piles, moments: Moments, states: States) -> Array:
    """Whether the limit on moves leaves room, up to every step, for the moves that are due by then."""
    due = sum(piles.moves_due.take(row, axis=0) for row in states.piles)
    return np.asarray((np.asarray(due)[:, :-1] <= moments.room.take(states.moment, axis=0)).all(1))


def blocking_layers(piles: Piles, layouts: Array) -> Array:
    """For each layout, a number of relocations that it needs beyond one for each blocking container.

    This is the bound of Jin and Tanaka (2023), with a range of steps in place of a priority. Containers are taken off
    the layout in thought: a top that could be picked up before any other must be, and a blocking top that some stack
    with room could shelter until it leaves. When neither is left, the tops form a blocking layer. Until one of them
    moves, every stack holds at least what it holds now. So the first to move is relocated, and either was not blocking
    or blocks again: one relocation more. The layer is then taken off, so that no container counts twice.

    Limits on moves, the order of handling and stacking rules can only forbid plans, so the bound holds under them.
    """
    never, layers = piles.stage.never, np.zeros(layouts.shape[1], np.intp)
    active = np.arange(layouts.shape[1])
    while len(active):
        now, shelter = piles.deadline.take(layouts).min(0), piles.shelter.take(layouts).max(0)
        is_open = (now < never) & (shelter < never)  # else nothing is due, or one stack can shelter any container
        if np.count_nonzero(is_open) * 4 < 3 * len(active):
            active, layouts = active[is_open], layouts.compress(is_open, axis=1)
            now, shelter, is_open = now[is_open], shelter[is_open], is_open[is_open]
        can_go = (piles.release.take(layouts) <= now) | (piles.blocker_release.take(layouts) <= shelter)
        is_layer = is_open & ~can_go.any(0)
        layers[active[is_layer]] += 1
        layouts = layouts + (piles.under.take(layouts) - layouts) * (can_go | is_layer)
    return layers
