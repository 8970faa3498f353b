"""Better plans and better bounds for a group, one field after the other."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from operator import le
from random import Random

from baywise.blocks.column_generation.loop import Market, Prices
from baywise.blocks.group import Fields, Group, Member, Outline
from baywise.blocks.joint_model import JointModel
from baywise.blocks.repair import falls_short, real_plans
from baywise.solver.clock import Clock, OutOfTimeError

_ONE_MODEL = 40  # bays; a larger group is improved a part at a time
_FEW = 4  # bays, which are not worth taking apart
_ROUNDS = 2
_DIVES = 3
_FIRST_PART = 12  # bays
_PART_OF_TIME_LIMIT = 0.15  # for one part
_PATIENCE = 2  # rounds over all bays without a gain


class Search:
    def __init__(self, group: Group, clock: Clock, threads: int = 1, fields: int | None = None) -> None:
        """It works on the first `fields` only, if given."""
        self.group, self.clock, self.threads = group, clock, threads
        self.fields = group.fields if fields is None else fields
        self._proofs: list[tuple[Fields, int]] = []  # ceilings, and the bound that they give the next field
        self._floor = group.floor
        self._prices: dict[Fields, Prices] = {}
        self._chance = Random(0)

    def bounds(self) -> Fields:
        """For each field, the least for plans that are as good as the present ones in every earlier field."""
        value = self.group.value
        return tuple(self._bound(value[:place]) for place in range(len(value)))

    def _bound(self, ceilings: Fields) -> int:
        """The best that is known for the field after those with these ceilings."""
        place = len(ceilings)
        proven = [least for wider, least in self._proofs if len(wider) == place and all(map(le, ceilings, wider))]
        return max([self._floor[place] if ceilings == self._floor[:place] else 0, *proven])

    def open_fields(self) -> list[int]:
        value, bounds = self.group.value, self.bounds()
        return [place for place in range(self.fields) if value[place] > bounds[place]]

    def run(self) -> None:
        """Some bays at a time find good plans sooner than all in one model, which is then left the proof."""
        bays = len(self.group.movable)
        self.dive(self._slice(0.5 if bays <= _ONE_MODEL else 0.6))
        self._price_open_fields(self._slice(0.5))
        if bays > _ONE_MODEL:
            self._improve_parts(self._slice(0.85))
            self._price_open_fields(self.clock)
            return
        for _ in range(_ROUNDS):
            if bays > _FEW:
                self._improve_parts(self._slice(0.35))
            self.prove(self._slice(0.5))
        self._price_open_fields(self.clock)
        self.prove(self.clock)

    def outlines(self, clock: Clock) -> tuple[Fields, dict[Member, Outline]]:
        """A bound for each field, given that the earlier ones meet theirs, and outlines that come close to them."""
        bounds: Fields = ()
        pricing = Clock(clock.left * 0.6, clock.stop)
        for place in range(self.fields):
            bound = self._bound(bounds)
            if place == self.fields - 1 or self.group.value[: place + 1] != (*bounds, bound) or not self._is_real:
                bound = max(bound, self._price(bounds, pricing, again=place == self.fields - 1).bound)
            bounds += (bound,)
        if self._is_real and self.group.value[: self.fields] == bounds:
            return bounds, {}
        return bounds, self._market.outlines(clock)

    def dive(self, clock: Clock) -> None:
        """Try for the bounds by way of the linear program alone. That is quick, and often all that it takes.

        The program knows nothing of slots. Bays whose outlines prove unreal keep their plans, and the rest try again.
        """
        search = self
        for _ in range(_DIVES):
            if clock.is_up() or not self.open_fields() or not search.open_fields():
                return
            outlines = search.outlines(Clock(clock.left * 0.6, clock.stop))[1]
            works = real_plans(search.group, outlines, Clock(clock.left * 0.5, clock.stop))
            search.group.offer(works)
            easy = [member for member, work in works.items() if not falls_short(work, outlines[member])]
            if len(easy) in (0, len(works)):
                return
            search = Search(self.group.part(easy), clock, self.threads, self.fields)

    def prove(self, clock: Clock) -> None:
        """All bays in one model. A field that cannot be proven leaves some of the time to those after it."""
        start = 0
        while (fields := [place for place in self.open_fields() if place >= start]) and not clock.is_up():
            before = self.group.value[: fields[0]]
            with suppress(OutOfTimeError):
                self._prove_field(before, clock if len(fields) == 1 else Clock(clock.left * 0.6, clock.stop))
            start = fields[0] + 1 if self.group.value[: fields[0]] == before else 0

    def _slice(self, part: float) -> Clock:
        return Clock(self.clock.left * part, self.clock.stop)

    @cached_property
    def _market(self) -> Market:
        return Market(self.group)

    @property
    def _is_real(self) -> bool:
        """Before the shares are handed out, the bays' plans need not fit together."""
        return min(self.group.spare(), default=0) >= 0

    def _price_open_fields(self, clock: Clock) -> None:
        for place in self.open_fields():
            if not clock.is_up():
                self._price(self.group.value[:place], clock)

    def _price(self, ceilings: Fields, clock: Clock, again: bool = False) -> Prices:
        if ceilings in self._prices and not again:
            return self._prices[ceilings]
        prices = self._market.prices(ceilings, clock)
        self._proofs.append((ceilings, prices.bound))
        if not clock.is_up():
            self._prices[ceilings] = prices
        return prices

    def _prove_field(self, ceilings: Fields, clock: Clock) -> None:
        """Bound, then place, as for one bay. A low ceiling comes first: it keeps the model small, and often holds."""
        group, place, hopeful = self.group, len(ceilings), True
        prices = self._price(ceilings, clock)
        while group.value[:place] == ceilings and (bound := self.bounds()[place]) < (value := group.value[place]):
            ceiling = bound + (value - bound) // 4 if hopeful else value - 1
            finding = JointModel(group, (*ceilings, ceiling), prices, clock).solve(bound, self.threads)
            self._proofs.append((ceilings, finding.bound))
            if finding.outlines is None:
                hopeful = False
            else:
                works = real_plans(group, finding.outlines, clock)
                short = [member for member, work in works.items() if falls_short(work, finding.outlines[member])]
                for member in short:
                    member.depth = Counter() if member.depth is None else member.depth
                    member.depth.update(finding.outlines[member].in_limbo)
                if not group.offer(works) and not short:
                    return  # the model's rounded sums cannot tell these plans apart
            if not finding.finished:
                return

    def _improve_parts(self, clock: Clock) -> None:
        """Solve a few bays at a time exactly, more while that is quick and fewer when it is not."""
        bays = self.group.movable
        size, idle = min(_FIRST_PART, len(bays) // 2 + 1), 0
        while (fields := self.open_fields()) and idle < _PATIENCE * len(bays) and not clock.is_up():
            part = self.group.part(self._draw_part(size, fields[0]))
            before, seconds = part.value, bays[0].problem.time_limit * _PART_OF_TIME_LIMIT
            search = Search(part, Clock(min(seconds, clock.left), clock.stop), self.threads, self.fields)
            search.dive(search.clock)
            search.prove(search.clock)
            idle = 0 if part.value < before else idle + size
            size = max(size * 2 // 3, 2) if search.open_fields() else min(size + 1, len(bays), _ONE_MODEL)

    def _draw_part(self, size: int, place: int) -> Sequence[Member]:
        """Around a bay that is above its floor, half from its own block."""
        bays, chance = self.group.movable, self._chance
        needy = [member for member in bays if member.work.cost[: place + 1] > member.floor[: place + 1]]
        first = chance.choice(needy or bays)
        near = [member for member in bays if member.problem.bay.block == first.problem.bay.block]
        drawn = [first, *chance.sample(near, min(size // 2, len(near))), *chance.sample(bays, size)]
        return list(dict.fromkeys(drawn))[:size]
