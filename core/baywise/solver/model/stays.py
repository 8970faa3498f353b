"""The model's variables. A container's day is a chain of stays: its first slot, then one for each time it is parked.

A stay ends with a pickup, by settling in a slot for good, or by parking. A container has `depth` parked stays with
a slot of their own and then one in limbo, which needs no slot and stands for any number of further ones.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from baywise.solver.clock import Clock
from baywise.solver.instance import Instance
from baywise.solver.model.sat import FALSE, TRUE, Sat, Terms
from baywise.solver.openings import Openings

Choices = dict[int, int]  # a literal for each step, or each stack


@dataclass(eq=False)
class Stay:
    box: int
    previous: "Stay | None"
    in_limbo: bool
    pickup: Choices
    settle: Choices
    park: Choices
    entered: int
    leaves: int
    settles: int
    parks: int

    # Only in a model with slots.
    tick: int = TRUE  # when it ends: the step, then its place among the step's moves
    ready: int = TRUE  # the tick by which it must be uncovered
    stack: Choices = field(default_factory=dict)
    tier: Terms = field(default_factory=list)

    @property
    def arrival(self) -> int:
        assert self.previous
        return self.previous.tick

    def relocations(self) -> Iterator[tuple[int, int]]:
        yield from self.settle.items()
        yield from self.park.items()

    def exits(self) -> Iterator[tuple[int, int]]:
        yield from self.pickup.items()
        yield from self.relocations()


class Stays:
    def __init__(
        self, openings: Openings, depth: Mapping[int, int] | None, clock: Clock, *, sat: Sat | None = None
    ) -> None:
        """No `depth` is for a model with no slots. Bays that are given the same `sat` share a model."""
        self.instance: Instance = openings.instance
        self.sat, self.clock = sat or Sat(), clock
        self.chains: list[list[Stay]] = []  # by container
        stack_alike = self.instance.problem.bay.containers_stack_alike()
        unparked = _never_parked(openings) if depth is None or (stack_alike and not depth) else set()
        for box in range(len(self.instance.containers)):
            clock.check()
            self.chains.append(self._chain(openings, box, -1 if box in unparked else (depth or {}).get(box, 0)))
        self.first = [chain[0] for chain in self.chains]
        self.all = [stay for chain in self.chains for stay in chain]
        self.placed = [stay for stay in self.all if stay.previous and not stay.in_limbo]
        self.limbo = [stay for stay in self.all if stay.in_limbo]
        self.picked_up = [self._picked_up(chain) for chain in self.chains]

    def _chain(self, openings: Openings, box: int, depth: int) -> list[Stay]:
        """At a depth of -1 it has no stay in limbo either."""
        sat, chain, entered = self.sat, list[Stay](), TRUE
        for parked in range(depth + 2):
            ways = openings.ways(box, parked)
            if parked > depth:
                ways = ways._replace(park=[])
            pickup, settle, park = ({step: sat.boolean() for step in steps} for steps in ways)
            exits = [*pickup.values(), *settle.values(), *park.values()]
            if parked or box not in openings.may_stay:
                leaves = entered
                sat.exactly_one([*exits, ~entered])
            else:
                leaves = sat.one_of(exits)
            settles, parks = (
                leaves if way and len(way) == len(exits) else sat.one_of(list(way.values())) for way in (settle, park)
            )
            previous = chain[-1] if chain else None
            chain.append(
                Stay(box, previous, parked > max(depth, 0), pickup, settle, park, entered, leaves, settles, parks)
            )
            if not park:
                break
            entered = parks
        return chain

    def _picked_up(self, chain: list[Stay]) -> int:
        if chain[0].leaves == TRUE and all(stay.settles == FALSE for stay in chain):
            return TRUE
        return self.sat.one_of([literal for stay in chain for literal in stay.pickup.values()])


def _never_parked(openings: Openings) -> set[int]:
    """While all parking is in limbo, of two staying containers in a stack the upper one may as well be parked."""
    instance = openings.instance
    staying = ([box for box in reversed(stack) if box not in instance.prices] for stack in instance.stacks)
    return {box for boxes in staying for box in boxes[max(openings.most_parked, 0) :]}
