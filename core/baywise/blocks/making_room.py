"""Room for a re-plan that its share leaves short, taken from as few other bays as can give it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from threading import Event

from baywise.blocks.drafts import Draft
from baywise.blocks.group import Fields, Group, Member, Work
from baywise.blocks.incumbent import Incumbent
from baywise.blocks.loads import claim_of
from baywise.blocks.resources import Accounts, Held, left_after
from baywise.blocks.stages import drafts_of, time_for
from baywise.solver import first_plan
from baywise.solver.clock import Clock
from baywise.yard import Move, Problem, Share
from baywise.yard.shared import SharedLimit

_CANDIDATES = 16  # the neighbours that are considered
_TRIED_ALONE_FIRST = 3


@dataclass(frozen=True)
class Room:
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
    """New plans with lower penalties in sum, or None. So no neighbour's promise is broken for a late truck.

    Neighbours also make way where the bay's done moves have taken their room, but never for the levels alone.
    """
    clock, held = Clock(time_for([bay.problem]), stop), list(held)
    indexes = _in_the_way(bay, neighbours, limits, held)
    held += [_claim(other) for index, other in enumerate(neighbours) if index not in indexes]
    group = Group.of([bay, *(neighbours[index] for index in indexes)], limits, held)
    needy, *others = group.members
    relieved, works = group.relieve(), {}
    if needy.work.cost[: group.penalties] > needy.floor[: group.penalties]:
        works = _Trials(group, Clock(clock.left * 0.8, stop), threads).fewest_moved()
    if not works and not relieved:
        return None
    for member, work in works.items():
        member.work = work
    # So far only the penalties have counted. This also takes each plan back towards the one that it replaces.
    for waiting, member in zip(range(len(works), 0, -1), reversed(works), strict=True):
        member.work = member.solved(group.part([member]).room, Clock(clock.left / waiting, stop), member.work)
    moved = [member for member in others if member in works or member in relieved]
    draft, *drafts = drafts_of(group, [needy, *moved], clock, proven=False)
    return Room(draft, {indexes[others.index(member)]: new for member, new in zip(moved, drafts, strict=True)})


def _claim(standing: Incumbent) -> tuple[str, Share]:
    return standing.problem.bay.block, claim_of(standing.problem, standing.moves)


def _in_the_way(
    bay: Incumbent, neighbours: Sequence[Incumbent], limits: Sequence[SharedLimit], held: Held
) -> list[int]:
    """The neighbours that use what the bay lacks, first; then those that use other accounts of its that are full."""
    accounts = Accounts([standing.problem for standing in (bay, *neighbours)], limits, held)

    def load_of(problem: Problem, moves: Iterable[Move]) -> tuple[int, ...]:
        return tuple(n for move in moves for n in accounts.drawn_on(problem, move.interval, pickup=move.is_pickup))

    wished = load_of(bay.problem, first_plan(replace(bay.problem, share=Share(), time_limit=0)).moves)
    loads = [load_of(other.problem, other.moves) for other in neighbours]
    room, mine = left_after(accounts.room, loads), accounts.of(bay.problem)
    lacking = {number for number in mine if room[number] < wished.count(number)}
    tight = {number for number in mine if room[number] <= wished.count(number)}

    def use(index: int) -> tuple[int, int, int]:
        """A relocation can often be made at another time, and a pickup seldom."""
        other, load = neighbours[index], loads[index]
        digging = load_of(other.problem, (move for move in other.moves if not move.is_pickup))
        return sum(n in lacking for n in digging), len(lacking.intersection(load)), len(tight.intersection(load))

    return sorted((index for index, load in enumerate(loads) if load), key=use, reverse=True)[:_CANDIDATES]


class _Trials:
    """Solves the first member with some of the others, and puts all back as it was."""

    def __init__(self, group: Group, clock: Clock, threads: int) -> None:
        self.group, self.clock, self.threads = group, clock, threads
        self.needy, *self.others = group.members
        self.best: tuple[Fields, int] = self._penalties({}), 0
        self.works: dict[Member, Work] = {}

    def fewest_moved(self) -> dict[Member, Work]:
        """One neighbour is most often enough. Otherwise all show what can be had, and fewer try to match it."""
        enough = self._penalties({self.needy: replace(self.needy.work, cost=self.needy.floor)})
        singles = [(other,) for other in self.others[:_TRIED_ALONE_FIRST]]
        for some in [(), *singles]:
            self._try(some, part=0.2)
            if self.best[0] <= enough:
                return self.works
        self._try(self.others, part=0.6)
        for some in self._smaller_sets():
            if some not in singles:
                self._try(some, part=0.5)
        return self.works

    def _smaller_sets(self) -> Iterator[tuple[Member, ...]]:
        moved = [member for member in self.others if member in self.works]
        ranked = moved + [member for member in self.others if member not in self.works]
        for member in moved:  # quick gains first, in case time runs out
            if member in self.works and self.best[1] > 2 and not self.clock.is_up():
                yield tuple(other for other in moved if other in self.works and other is not member)
        for size in range(1, len(moved)):
            for some in combinations(ranked, size):
                if size >= self.best[1] or self.clock.is_up():
                    return
                yield some

    def _try(self, some: Sequence[Member], part: float) -> None:
        from baywise.blocks.group_search import Search

        group = self.group.part([self.needy, *some])
        clock = Clock(self.clock.left * part, self.clock.stop)
        Search(group, clock, self.threads, fields=group.penalties).prove(clock)
        works = {member: member.work for member in group.members}
        for member in group.members:
            member.work = member.first_work
        for member in some:
            kept = works | {member: member.work}
            # A neighbour whose plan still fits keeps it: its own gains are for its own re-plans to find.
            if min(left_after(group.room, (work.load for work in kept.values())), default=0) >= 0:
                works = kept
        works = {member: work for member, work in works.items() if work is not member.work}
        found = self._penalties(works), len(works.keys() - {self.needy})
        if found < self.best:
            self.best, self.works = found, works

    def _penalties(self, works: dict[Member, Work]) -> Fields:
        costs = ((member, works.get(member, member.work).cost) for member in self.group.members)
        return self.group.total(costs)[: self.group.penalties]
