"""When each container will leave, and what it therefore costs to put one on a stack.

A container's departure is *known*, give or take some minutes, if a truck has booked it, if it is among the first that
its group's trucks will take, or if it has an expected departure. Any other leaves at a random time after the notice.
"""

from collections.abc import Iterable, Sequence
from math import exp, hypot
from typing import NamedTuple

from baywise.cranes.worksite import Due, Worksite
from baywise.yard import Container

_LOGISTIC_SCALE = 0.55  # of a distribution with a standard deviation of 1
_GIVEN_UP = 4  # standard deviations after its slot, a truck is no longer expected
_LOSS = 0.5  # the weight of what a stack loses as a place for the next container
_PER_BURIED = 0.03  # relocations, for each container below: a deep pile is dearer to dig even once
_PER_DAY_GAINED = 0.05  # the same, for postponing a relocation that cannot be avoided
_SOON, _SURE = 10_800, 0.9  # seconds, and a chance; fitted on simulated blocks
_DAY = 86_400


class Departure(NamedTuple):
    """`time` is in seconds from now, and None if it is not known."""

    time: float | None = None
    deviation: float = 0.0
    group: str = ""


class Departures:
    """The departures of a block's containers, as seen at one moment."""

    def __init__(self, site: Worksite, now: float) -> None:
        self._site, self._now = site, now
        self._dues = {name: due for bay in site.bays.values() for name, due in bay.coming.items()}
        self._slot = site.calendar.slot_seconds
        self._deviation = site.punctuality.deviation(self._slot)
        self._notice, self._stay = site.stays.notice.total_seconds(), max(site.stays.mean_stay.total_seconds(), 1.0)
        self._known: dict[str, Departure] = {}

    def of(self, container: Container, due: Due | None = None) -> Departure:
        """`due` is for a container that is not in the block."""
        if container.id not in self._known:
            self._known[container.id] = self._departure(container, due or self._dues.get(container.id))
        return self._known[container.id]

    def cost(self, own: Departure, pile: Sequence[Container], limit: int, rivals: Sequence[Departure] = ()) -> float:
        """The relocations to expect from putting a container on a pile that may be `limit` high.

        That is the chance that it will be in the way, and part of what the stack loses as a place for the next
        container, which is one of the `rivals`, or else one of which nothing is known.
        """
        below = list(map(self.of, pile))
        others = [each for each in below if not (own.group and each.group == own.group)]
        with_it, loss = [*others, own], 0.0
        for rival in rivals or [Departure()]:
            after = self._leaves_first(rival, with_it)
            before = self._leaves_first(rival, others) if len(others) == len(below) else after
            loss += before - after * (len(pile) + 1 < limit)
        in_the_way = 1 - self._leaves_first(own, others)
        soonest = min((each.time for each in others if each.time is not None), default=_DAY)
        haste = in_the_way * _PER_DAY_GAINED * max(1 - soonest / _DAY, 0)
        return in_the_way + _LOSS * loss / max(len(rivals), 1) + _PER_BURIED * len(others) + haste

    def is_ripe(self, pile: Sequence[Container]) -> bool:
        """Whether it is time to dig: a container under the top one leaves soon, and nearly surely before it.

        Digging sooner is often wasted, since what is in the way may yet leave first, or be put on what does.
        """
        departures = list(map(self.of, pile))
        return any(
            below.time is not None
            and below.time < _SOON
            and not (below.group and below.group == departures[-1].group)
            and self._leaves_first(below, departures[-1:]) >= _SURE
            for below in departures[:-1]
        )

    def _departure(self, container: Container, due: Due | None) -> Departure:
        if due is not None and due.is_here:
            return Departure(0.0, 1.0, container.group * bool(due.request))
        if due is not None and self._now < due.time + self._slot + _GIVEN_UP * self._deviation:
            time = max(due.time + self._slot / 2 - self._now, min(self._deviation, self._slot) / 2)
            return Departure(time, self._deviation, container.group * bool(due.request))  # by name, no other will do
        if container.expected_departure is None or container.held:
            return Departure(group="" if container.held else container.group)
        time = max(self._site.calendar.seconds_at(container.expected_departure) - self._now, 0.0)
        return Departure(time, max(self._site.stays.error.total_seconds(), 1.0), container.group)

    def _leaves_first(self, own: Departure, others: Iterable[Departure]) -> float:
        """The chance that a container leaves before all the others. The unknown ones of a group leave together."""
        chance, soonest, unknown, groups = 1.0, float("inf"), 0, set[str]()
        for other in others:
            if other.time is None:
                unknown += other.group not in groups
                groups.update(filter(None, [other.group]))
            elif own.time is None:
                soonest = min(soonest, other.time)
            else:
                lead = (own.time - other.time) / (_LOGISTIC_SCALE * hypot(own.deviation, other.deviation))
                chance /= 1 + exp(min(lead, 30))
        if own.time is not None:
            return chance * exp(-unknown * self._stays(own.time))
        return (1 - exp(-(unknown + 1) * self._stays(soonest))) / (unknown + 1)

    def _stays(self, seconds: float) -> float:
        """A time as mean stays after the notice."""
        return max(seconds - self._notice, 0.0) / self._stay
