"""The model's main variables: how and when each container leaves each place that it lies in."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from baywise.solver.candidates import CandidateMoves
from baywise.solver.clock import Clock
from baywise.solver.instance import Instance
from baywise.solver.model.sat import FALSE, TRUE, Sat, Terms

Choices = dict[int, int]  # a literal for each step, or each stack


@dataclass(eq=False)
class Stay:
    """The time that a container spends in one position, or in limbo.

    It ends in one of three ways, each with a literal for every candidate step. `pickup` takes it to its truck, `settle`
    relocates it for the last time, and `park` relocates it and starts its next stay. `entered` says whether the stay
    happens, and `leaves` whether it ends.
    """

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

    # Only in a model with positions.
    moment: int = TRUE  # when it ends: the step, then its place among the step's moves
    ready: int = TRUE  # the moment by which it must be uncovered
    stack: Choices = field(default_factory=dict)
    tier: Terms = field(default_factory=list)

    @property
    def arrival(self) -> int:
        """The moment at which a parked stay begins."""
        assert self.previous
        return self.previous.moment

    def relocations(self) -> Iterator[tuple[int, int]]:
        """The step and literal of each way to end the stay by settling or parking."""
        yield from self.settle.items()
        yield from self.park.items()

    def exits(self) -> Iterator[tuple[int, int]]:
        """The step and literal of each way to end the stay."""
        yield from self.pickup.items()
        yield from self.relocations()


class Stays:
    """The stays of every container.

    A container has its first stay, then `depth` parked stays with a position, and then one in limbo. The stay in limbo
    needs no position, and stands for any number of further stays.
    """

    def __init__(
        self, candidates: CandidateMoves, depth: Mapping[int, int] | None, clock: Clock, *, sat: Sat | None = None
    ) -> None:
        """With no `depth`, the model has no positions. Bays that are given the same `sat` share a model."""
        self.instance: Instance = candidates.instance
        self.sat = sat or Sat()
        self.sat.clock = clock
        self.chains: list[list[Stay]] = []  # by container
        stack_alike = self.instance.problem.bay.containers_stack_alike()
        unparked = _never_parked(candidates) if depth is None or (stack_alike and not depth) else set()
        for box in range(len(self.instance.containers)):
            clock.check()
            self.chains.append(self._chain(candidates, box, -1 if box in unparked else (depth or {}).get(box, 0)))
        self.first = [chain[0] for chain in self.chains]
        self.all = [stay for chain in self.chains for stay in chain]
        self.placed = [stay for stay in self.all if stay.previous and not stay.in_limbo]
        self.limbo = [stay for stay in self.all if stay.in_limbo]
        self.picked_up = [self._picked_up(chain) for chain in self.chains]

    def _chain(self, candidates: CandidateMoves, box: int, depth: int) -> list[Stay]:
        """The stays of one container. At a depth of -1 it is never parked, not even in limbo."""
        sat, chain, entered = self.sat, list[Stay](), TRUE
        for parked in range(depth + 2):
            ways = candidates.exit_steps(box, parked)
            if parked > depth:
                ways = ways._replace(park=[])
            pickup, settle, park = ({step: sat.boolean() for step in steps} for steps in ways)
            exits = [*pickup.values(), *settle.values(), *park.values()]
            if parked or box not in candidates.may_stay:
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


def _never_parked(candidates: CandidateMoves) -> set[int]:
    """Breaks a symmetry among the containers that no truck comes for.

    While all parking is in limbo, it makes no difference which of them in a stack is parked. So only the top few may
    be.
    """
    instance = candidates.instance
    staying = ([box for box in reversed(stack) if box not in instance.prices] for stack in instance.stacks)
    return {box for boxes in staying for box in boxes[max(candidates.most_parked, 0) :]}
