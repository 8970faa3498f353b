"""Finding capacity for a re-plan that its share leaves short, by moving the work of as few other bays as possible."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from threading import Event

from baywise.blocks.drafts import Draft
from baywise.blocks.group import CostedPlan, CostVector, Group, Member
from baywise.blocks.incumbent import Incumbent
from baywise.blocks.loads import claim_of
from baywise.blocks.resources import Held, Resources, left_after
from baywise.blocks.stages import drafts_of
from baywise.blocks.timing import time_for
from baywise.solver import first_plan
from baywise.solver.clock import Clock
from baywise.yard import Share
from baywise.yard.shared import SharedLimit

_CANDIDATES = 16  # the most neighbours that are considered
_TRIED_ALONE_FIRST = 3  # neighbours


@dataclass(frozen=True)
class Room:
    """The new draft of the bay that was short, and those of the neighbours that made way for it."""

    draft: Draft
    moved: dict[int, Draft]  # by index among the neighbours


def make_room(
    bay: Incumbent,
    neighbours: Sequence[Incumbent],
    limits: Sequence[SharedLimit],
    *,
    held: Held = (),
    stop: Event | None = None,
    threads: int = 1,
) -> Room | None:
    """New plans for a short bay and some of its neighbours, with lower penalties in sum. None if none are found.

    Penalties rank as in any re-plan, so no neighbour breaks a promise for a late truck. Neighbours also make way where
    the bay's done moves have taken their room, but never to improve the levels alone. `held` is as in `allot`.

    1. Choose the neighbours that are most in the way. The others keep their plans.
    2. Search for the lowest penalties, and then for the fewest neighbours that must move to reach them.
    3. Solve each changed bay alone, to improve its levels and bring it back towards its previous plan.
    """
    clock, held = Clock(time_for([bay.problem]), stop), list(held)
    indexes = _in_the_way(bay, neighbours, limits, held)
    staying = (other for index, other in enumerate(neighbours) if index not in indexes)
    held += [(other.problem.bay.block, claim_of(other.problem, other.moves)) for other in staying]
    group = Group.of([bay, *(neighbours[index] for index in indexes)], limits, held, clock)
    searching = clock.part(less=group.reserve)
    needy, *others = group.members
    relieved, plans = group.relieve(searching.part(0.5)), {}
    if needy.plan.cost[: group.penalties] > needy.standalone[: group.penalties]:
        plans = _NeighbourSearch(group, searching.part(0.8), threads).fewest_moved()
    if not plans and not relieved:
        return None
    for member, plan in plans.items():
        member.plan = plan
    for waiting, member in zip(range(len(plans), 0, -1), reversed(plans), strict=True):
        member.plan = member.solved(group.part([member]).room, searching.part(1 / waiting), member.plan)
    moved = [member for member in others if member in plans or member in relieved]
    draft, *drafts = drafts_of(group, [needy, *moved], clock, proven=False)
    return Room(draft, {indexes[others.index(member)]: new for member, new in zip(moved, drafts, strict=True)})


def _in_the_way(bay: Incumbent, others: Sequence[Incumbent], limits: Sequence[SharedLimit], held: Held) -> list[int]:
    """The indexes of the neighbours to consider, those most in the way first.

    They rank by their use of the resources that lack room for the bay's first plan without a share, and then of those
    that this plan would fill.
    """
    resources = Resources([incumbent.problem for incumbent in (bay, *others)], limits, held)
    load_of = resources.load_of
    wished = load_of(bay.problem, first_plan(replace(bay.problem, share=Share(), time_limit=0)).moves)
    loads = [load_of(other.problem, other.moves) for other in others]
    room, mine = left_after(resources.room, loads), resources.of(bay.problem)
    lacking = {number for number in mine if room[number] < wished.count(number)}
    tight = {number for number in mine if room[number] <= wished.count(number)}

    def use(index: int) -> tuple[int, int, int]:
        """Relocations count first: one can often be made at another time, and a pickup seldom."""
        other, load = others[index], loads[index]
        digging = load_of(other.problem, (move for move in other.moves if not move.is_pickup))
        return sum(n in lacking for n in digging), len(lacking.intersection(load)), len(tight.intersection(load))

    return sorted((index for index, load in enumerate(loads) if load), key=use, reverse=True)[:_CANDIDATES]


class _NeighbourSearch:
    """A search over subsets of neighbours, for the lowest penalties and then the fewest bays moved.

    The group's first member is the bay that is short. Each trial solves it with one subset in the joint model, records
    the result if it is the best so far, and restores the members' plans.
    """

    def __init__(self, group: Group, clock: Clock, threads: int) -> None:
        self.group, self.clock, self.threads = group, clock, threads
        self.needy, *self.others = group.members
        self.best: tuple[CostVector, int] = self._penalties({}), 0  # the penalties, and the neighbours moved
        self.plans: dict[Member, CostedPlan] = {}

    def fewest_moved(self) -> dict[Member, CostedPlan]:
        """The new plans of the bays that change.

        It first tries no neighbour and a few single ones, which is most often enough. Otherwise a trial with all of
        them finds the lowest penalties, and smaller subsets try to match that.
        """
        enough = self._penalties({self.needy: replace(self.needy.plan, cost=self.needy.standalone)})
        singles = [(other,) for other in self.others[:_TRIED_ALONE_FIRST]]
        for some in [(), *singles]:
            self._try(some, part=0.2)
            if self.best[0] <= enough:
                return self.plans
        self._try(self.others, part=0.6)
        for some in self._smaller_sets():
            if some not in singles:
                self._try(some, part=0.5)
        return self.plans

    def _smaller_sets(self) -> Iterator[tuple[Member, ...]]:
        moved = [member for member in self.others if member in self.plans]
        ranked = moved + [member for member in self.others if member not in self.plans]
        for member in moved:  # drop one at a time first: that gains quickly, in case time runs out
            if member in self.plans and self.best[1] > 2 and not self.clock.is_up():
                yield tuple(other for other in moved if other in self.plans and other is not member)
        for size in range(1, len(moved)):
            for some in combinations(ranked, size):
                if size >= self.best[1] or self.clock.is_up():
                    return
                yield some

    def _try(self, some: Sequence[Member], part: float) -> None:
        from baywise.blocks.group_search import GroupSearch  # loads ortools

        group = self.group.part([self.needy, *some])
        clock = self.clock.part(part)
        GroupSearch(group, clock, self.threads, criteria=group.penalties).prove(clock)
        plans = {member: member.plan for member in group.members}
        for member in group.members:
            member.plan = member.initial_plan
        for member in some:
            kept = plans | {member: member.plan}
            # A neighbour whose old plan still fits keeps it, even if the search found it a better one.
            if min(left_after(group.room, (plan.load for plan in kept.values())), default=0) >= 0:
                plans = kept
        plans = {member: plan for member, plan in plans.items() if plan is not member.plan}
        found = self._penalties(plans), len(plans.keys() - {self.needy})
        if found < self.best:
            self.best, self.plans = found, plans

    def _penalties(self, plans: dict[Member, CostedPlan]) -> CostVector:
        costs = ((member, plans.get(member, member.plan).cost) for member in self.group.members)
        return self.group.total(costs)[: self.group.penalties]
