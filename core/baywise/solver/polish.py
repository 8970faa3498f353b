"""A local search that settles a finished plan's ties: shorter trips, fewer changes, no needless moves."""

from collections.abc import Callable, Iterator

from baywise.solver.instance import TRUCK, Instance, Lift, Rank
from baywise.solver.rank import rank


def polish(instance: Instance, lifts: list[Lift], best: Rank, should_stop: Callable[[], bool]) -> list[Lift]:
    """Change one lift at a time for as long as that improves on the rank `best`."""
    improved = True
    while improved:
        improved = False
        for index in reversed(range(len(lifts))):
            if should_stop():
                return lifts
            for trial in _variations(instance, lifts, index):
                if (found := rank(instance, trial)) and found < best:
                    lifts, best, improved = trial, found, True
    return lifts


def _variations(instance: Instance, lifts: list[Lift], index: int) -> Iterator[list[Lift]]:
    box, step, to = lifts[index]
    before, after = lifts[:index], lifts[index + 1 :]
    for old in instance.previous:
        if old[0] == box and (old[2] == TRUCK) == (to == TRUCK) and old not in lifts:
            others = before + after
            places = range(sum(lift[1] < old[1] for lift in others), sum(lift[1] <= old[1] for lift in others) + 1)
            yield from ([*others[:place], old, *others[place:]] for place in places)
    if to != TRUCK:
        yield from ([*before, (box, step, other), *after] for other in instance.destinations[box] if other != to)
        yield before + after
