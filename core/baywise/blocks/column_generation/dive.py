"""From a mix of ways for each stack to one way each: decide the clearest, let the others make up for it, and repeat."""

from collections.abc import Callable
from math import ceil
from typing import NamedTuple

from baywise.blocks.column_generation.master import TOLERANCE, BayRows, Choice, Program, Way
from baywise.blocks.group import Group, Member, Outline
from baywise.solver.capacity import draw
from baywise.solver.clock import Clock

_FIRST_DECIDED = 0.3  # the part of the mixed stacks that the first round decides
_MORE_DECIDED = 0.03  # and each further round
_WORTH_SHOPPING = 1e-3  # the loss of value after which new ways are looked for
_RETREATS = 20


class _Pick(NamedTuple):
    bay: BayRows
    choice: Choice
    way: Way


class Dive:
    def __init__(self, group: Group, program: Program, shop: Callable[[], object]) -> None:
        """`shop` adds to the program the ways that would improve its last solution."""
        self.program, self._shop = program, shop
        self._shared = list(group.room)
        self._own = {bay: list(bay.member.instance.capacity.room) for bay in program.bays}
        self._taken: dict[Choice, Way] = {}
        self._shopped = 0.0

    def run(self, clock: Clock) -> dict[Member, Outline]:
        """If time runs out, each stack takes the likeliest way that fits. To stay put always does."""
        self._descend(clock)
        for bay, choice, _ in self._favourites():
            ways = sorted(choice.ways.values(), key=lambda way: (-round(way.part, 3), way.cost))
            self._take(next(pick for way in ways if self._fits(pick := _Pick(bay, choice, way))))
        for bay in self.program.bays:
            bay.reopen()
        return {bay.member: self._outline(bay) for bay in self.program.bays}

    def _descend(self, clock: Clock) -> None:
        part, retreats = _FIRST_DECIDED, _RETREATS
        overshoot = self._solve(clock)
        while overshoot is not None:
            mixed = [pick for pick in self._favourites() if pick.way.part < 1 - TOLERANCE]
            if not mixed:
                return
            picks, before = self._decide(mixed[: ceil(part * len(mixed))]), overshoot
            # To pass the ceiling of an earlier field would lose all that the dive gains in this one.
            while (overshoot := self._solve(clock)) and overshoot > before + TOLERANCE and picks and retreats:
                picks, undone, retreats = picks[: len(picks) // 2], picks[len(picks) // 2 :], retreats - 1
                for pick in undone:
                    self._take(pick, back=True)
                if not picks and undone[0].way.lifts:
                    undone[0].way.variable.SetUb(0)
            part += _MORE_DECIDED

    def _solve(self, clock: Clock) -> float | None:
        """Gives the overshoot."""
        value = self.program.solve(clock)
        if value is not None and value > self._shopped * (1 + _WORTH_SHOPPING) + TOLERANCE:
            self._shop()
            value = self.program.solve(clock)
            self._shopped = value or 0.0
        elif value is not None:
            self._shopped = min(self._shopped, value)
        return None if value is None else self.program.overshoot()

    def _decide(self, picks: list[_Pick]) -> list[_Pick]:
        taken = []
        for pick in picks:
            if self._fits(pick):
                self._take(pick)
                taken.append(pick)
            else:
                pick.way.variable.SetUb(0)
        return taken

    def _favourites(self) -> list[_Pick]:
        """The undecided stacks, each with its main way, the clearest first."""
        picks = [
            _Pick(bay, choice, max(choice.ways.values(), key=lambda way: way.part))
            for bay in self.program.bays
            for choice in bay.choices
            if not choice.decided
        ]
        return sorted(picks, key=lambda pick: -pick.way.part)

    def _fits(self, pick: _Pick) -> bool:
        needs = (self._shared, pick.way.load), (self._own[pick.bay], pick.way.quotas)
        return all(drawn.count(number) <= room[number] for room, drawn in needs for number in drawn)

    def _take(self, pick: _Pick, *, back: bool = False) -> None:
        bay, choice, way = pick
        draw(self._shared, way.load, -1 if back else 1)
        draw(self._own[bay], way.quotas, -1 if back else 1)
        choice.decided, self._taken[choice] = not back, way
        way.variable.SetLb(0 if back else 1)

    def _outline(self, bay: BayRows) -> Outline:
        ways = [self._taken[choice] for choice in bay.choices]
        cost = tuple(map(sum, zip(bay.fixed, *(way.cost for way in ways), strict=True)))
        lifts = sorted((lift for way in ways for lift in way.lifts), key=lambda lift: lift[1])
        return Outline(lifts, max(cost, bay.member.floor))
