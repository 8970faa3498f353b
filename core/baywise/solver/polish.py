"""A local search that settles a finished plan's ties, in the order of `Rank`."""

from collections.abc import Callable, Iterator

from baywise.solver.instance import TRUCK, Instance, Lift, Rank
from baywise.solver.rank import rank

_NEAREST_VISITS = 4  # of the crane, to which a lift may move
_BEFORE_VISITS = Rank._fields.index("visits")


def polish(instance: Instance, lifts: list[Lift], best: Rank, should_stop: Callable[[], bool]) -> list[Lift]:
    """Change one lift, or save one visit of the crane, for as long as that improves on the rank `best`."""
    improved = True
    while improved:
        improved = False
        for index in reversed(range(len(lifts))):
            for trial in _variations(instance, lifts, index):
                if should_stop():
                    return lifts
                if (found := rank(instance, trial)) and found < best:
                    lifts, best, improved = trial, found, True
        for step in sorted({step for _, step, _ in lifts}, reverse=True) if instance.problem.has_crane else ():
            trial = _without_visit(instance, lifts, step, best, should_stop)
            if trial is not lifts and (found := rank(instance, trial)) and found < best:
                lifts, best, improved = trial, found, True
    return lifts


def _variations(instance: Instance, lifts: list[Lift], index: int) -> Iterator[list[Lift]]:
    """The lifts with one of them as in the previous plan, sent to another stack, or left out."""
    box, step, to = lifts[index]
    before, after = lifts[:index], lifts[index + 1 :]
    for old in instance.previous:
        if old[0] == box and (old[2] == TRUCK) == (to == TRUCK) and old not in lifts:
            yield from _insertions(before + after, old)
    if to != TRUCK:
        yield from ([*before, (box, step, other), *after] for other in _other_stacks(instance, lifts, index))
        yield before + after


def _other_stacks(instance: Instance, lifts: list[Lift], index: int) -> list[int]:
    """The stacks that a relocation might go to instead: those with room, from which nothing under it would leave."""
    where, heights = [home.stack for home in instance.homes], [len(stack) for stack in instance.stacks]
    for box, _, to in lifts[:index]:
        heights[where[box]] -= 1
        if to != TRUCK:
            heights[to] += 1
        where[box] = to
    moved, _, to = lifts[index]
    unfit = {to}
    for box, _, _ in lifts[index:]:
        if box == moved and where[moved] == TRUCK:
            break
        unfit.add(where[box])
        where[box] = TRUCK  # wherever it goes now, it lies under the moved container no more
    return [
        stack
        for stack in instance.destinations[moved]
        if stack not in unfit and heights[stack] < instance.limits[stack]
    ]


def _insertions(lifts: list[Lift], new: Lift) -> Iterator[list[Lift]]:
    """The lifts with a new one, at each place in the order of its step."""
    places = range(sum(lift[1] < new[1] for lift in lifts), sum(lift[1] <= new[1] for lift in lifts) + 1)
    return ([*lifts[:place], new, *lifts[place:]] for place in places)


def _without_visit(
    instance: Instance, lifts: list[Lift], step: int, best: Rank, should_stop: Callable[[], bool]
) -> list[Lift]:
    """The lifts with all those of one step moved to other steps that have lifts, at no loss. Else the same lifts."""
    own = [lift for lift in lifts if lift[1] == step]
    visits = sorted({other for _, other, _ in lifts} - {step}, key=lambda other: (abs(other - step), other))
    earlier, later = [other for other in visits if other < step], [other for other in visits if other > step]
    # A lift can go back in time only after those before it have, and forward only after those behind it.
    for order, steps in ((own, earlier[:_NEAREST_VISITS]), (own[::-1], later[:_NEAREST_VISITS])):
        moved = lifts
        for lift in order:
            for trial in _retimings(instance, moved, lift, steps):
                if should_stop():
                    return lifts
                if (found := rank(instance, trial)) and found[:_BEFORE_VISITS] <= best[:_BEFORE_VISITS]:
                    moved = trial
                    break
            else:
                break
        else:
            return moved
    return lifts


def _retimings(instance: Instance, lifts: list[Lift], lift: Lift, steps: list[int]) -> Iterator[list[Lift]]:
    box, old, to = lift
    others = list(lifts)
    others.remove(lift)
    if to == TRUCK:
        prices = instance.prices[box]
        steps = [step for step in steps if step in prices and prices[step] <= prices[old]]
    for step in steps:
        trials = list(_insertions(others, (box, step, to)))
        yield from reversed(trials) if step < old else trials
