"""Containers, stacks and bays, and what may be put where."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from enum import Enum, auto
from operator import attrgetter
from typing import NamedTuple

STACKING_FIELDS = {"Container": ("length_feet", "needs", "nothing_on_top"), "Stack": ("max_tiers", "provides")}
"""The fields that decide what may be put where, besides the bay's height. The API's messages use the same names.

Code that relies on the absence of stacking rules, or treats two containers as alike, must go by this table.
"""

stacking_traits = attrgetter(*STACKING_FIELDS["Container"])
"""A container's values of those fields. The stacking rules cannot tell apart two containers with equal traits."""


class Slot(NamedTuple):
    """A position in a bay. The name follows the API; elsewhere a slot is a truck's appointment."""

    stack: int
    tier: int

    def __str__(self) -> str:
        return f"stack {self.stack + 1}, tier {self.tier + 1}"


class TruckLane(Enum):
    """The side of the bay on which trucks stand."""

    AFTER_LAST = auto()
    BEFORE_FIRST = auto()


@dataclass(frozen=True, slots=True)
class Container:
    """A container. It goes only into stacks that provide all it `needs`. A `held` one may move, but not leave."""

    id: str
    length_feet: int | None = None
    needs: frozenset[str] = frozenset()
    nothing_on_top: bool = False
    held: bool = False
    group: str = ""  # of containers that stand in for one another
    expected_departure: datetime | None = None


@dataclass(frozen=True, slots=True)
class Stack:
    """A pile of containers. Its own `max_tiers` limits what is put down, and 0 closes it."""

    containers: tuple[Container, ...] = ()  # bottom first
    max_tiers: int | None = None
    provides: frozenset[str] = frozenset()


@dataclass(frozen=True, slots=True)
class Bay:
    """A row of stacks. A plan relocates a container only within its bay."""

    id: str
    max_tiers: int
    stacks: tuple[Stack, ...]
    block: str = ""
    truck_lane: TruckLane = TruckLane.AFTER_LAST

    @property
    def truck_position(self) -> Slot:
        """Where a truck stands: on the ground, one stack beyond the lane side."""
        return Slot(len(self.stacks) if self.truck_lane is TruckLane.AFTER_LAST else -1, 0)

    def positions(self) -> Iterator[tuple[Slot, Container]]:
        """Every container with its position, stack by stack and bottom first."""
        for index, stack in enumerate(self.stacks):
            for tier, container in enumerate(stack.containers):
                yield Slot(index, tier), container

    slots, truck_slot = positions, truck_position  # the names of the first release

    def find(self, container_id: str) -> Slot | None:
        """The position of a container, or None if it is not in this bay."""
        return next((position for position, container in self.positions() if container.id == container_id), None)

    def restacked(self, stack: int, containers: tuple[Container, ...]) -> "Bay":
        """The bay with these containers in one stack."""
        stacks = list(self.stacks)
        stacks[stack] = replace(stacks[stack], containers=containers)
        return replace(self, stacks=tuple(stacks))

    def closing(self, stacks: Collection[int]) -> "Bay":
        """The bay with these stacks closed, so that nothing is put on them."""
        if not stacks:
            return self
        return replace(
            self, stacks=tuple(replace(s, max_tiers=0) if n in stacks else s for n, s in enumerate(self.stacks))
        )

    def height_limit(self, stack: int) -> int:
        """The height up to which containers may be put into a stack."""
        own = self.stacks[stack].max_tiers
        return self.max_tiers if own is None else min(own, self.max_tiers)

    def containers_stack_alike(self) -> bool:
        """Whether the stacking rules treat all the containers the same: none has a trait, except one common length."""
        columns = zip(*(stacking_traits(container) for _, container in self.positions()), strict=True)
        allowed = (1 if name == "length_feet" else 0 for name in STACKING_FIELDS["Container"])
        return all(len(set(filter(None, values))) <= most for values, most in zip(columns, allowed, strict=False))

    def has_stacking_rules(self) -> bool:
        """Whether anything but the bay's height restricts where a container may be put."""
        lowered = any(self.height_limit(stack) < self.max_tiers for stack in range(len(self.stacks)))
        return lowered or not self.containers_stack_alike()

    def objection(self, container: Container, stack: int, below: Sequence[Container]) -> str | None:
        """Why a container may not be put into a stack that holds `below`, or None if it may."""
        limit = self.height_limit(stack)
        if len(below) >= limit:
            return f"stack {stack + 1} is " + (f"limited to a height of {limit}" if limit else "closed")
        if missing := container.needs - self.stacks[stack].provides:
            return f"stack {stack + 1} does not provide {', '.join(sorted(missing))}"
        for other in below:
            if other.nothing_on_top:
                return f"nothing may go on {other.id}"
            if container.length_feet and other.length_feet and container.length_feet != other.length_feet:
                return f"it is {container.length_feet} ft long and {other.id} below it is {other.length_feet} ft"
        return None
