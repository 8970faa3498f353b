"""Where a container may go, in bays that may overlap.

A 40 ft bay stands on the ground of two 20 ft bays, so a stack that looks empty in one bay may be taken by another.
Plans, dispatch and placement all ask `taken_stacks`, and then `Bay.objection` for the stacking rules.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from baywise.yard.bay import Bay, Container

_FEET_PER_POSITION = 20
_LONGEST = 2  # positions


class Plot(NamedTuple):
    """A bay on its ground."""

    bay: Bay
    position: float | None = None  # of its middle, along the block
    length_feet: int | None = None  # that its ground is laid out for


def ground_of(length_feet: int | None) -> int:
    """The positions along the block that a container takes up: 2 for 40 ft and longer, and otherwise 1."""
    return _LONGEST if length_feet and length_feet > 1.5 * _FEET_PER_POSITION else 1


def may_overlap(here: float | None, there: float | None) -> bool:
    """Whether two bays of a block are nearer than two 40 ft bays can be."""
    return here is not None and there is not None and 0 < abs(here - there) < _LONGEST


def length_of(plot: Plot, near: Sequence[Plot]) -> int | None:
    """The length that a bay is laid out for. One that shares ground and states none goes by its containers."""
    if plot.length_feet or not near:
        return plot.length_feet
    lengths = {container.length_feet for _, container in plot.bay.positions() if container.length_feet}
    return min(lengths) if len(set(map(ground_of, lengths))) == 1 else None


def taken_stacks(
    plot: Plot, near: Sequence[Plot], length_feet: int | None = None, *, planning: bool = False
) -> frozenset[int]:
    """The empty stacks of a bay whose ground belongs to one of the bays `near` it, which it `may_overlap`.

    `length_feet` is that of the container to be put there, in case the bay does not state one.

    Bays are planned apart, so with `planning` even ground that nothing stands on has one owner: of two overlapping
    bays, the one with more stacks in use, or else the first along the block. A crane makes one move at a time, and may
    use any free ground.
    """
    taken, own = set[int](), ground_of(length_of(plot, near) or length_feet)
    for other in near:
        reach = 2 * abs((other.position or 0.0) - (plot.position or 0.0)) - own
        yields = planning and _claim(other) > _claim(plot) and ground_of(length_of(other, [plot])) > reach
        for index, stack in enumerate(other.bay.stacks):
            if ground_of(stack.containers[0].length_feet or other.length_feet) > reach if stack.containers else yields:
                taken.add(index)
    return frozenset(index for index, stack in enumerate(plot.bay.stacks) if index in taken and not stack.containers)


def open_stacks(plot: Plot, near: Sequence[Plot], container: Container) -> Iterable[int]:
    """The stacks of a bay on which a container from elsewhere may be put now."""
    laid_out, length = length_of(plot, near), container.length_feet
    if laid_out and length and ground_of(laid_out) != ground_of(length):
        return ()
    bay = plot.bay.closing(taken_stacks(plot, near, length))
    return [n for n, stack in enumerate(bay.stacks) if bay.objection(container, n, stack.containers) is None]


def _claim(plot: Plot) -> tuple[int, float]:
    return sum(bool(stack.containers) for stack in plot.bay.stacks), -(plot.position or 0.0)
