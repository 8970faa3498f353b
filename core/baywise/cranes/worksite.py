"""A block as it stands: what dispatch and placement know of its bays and trucks."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

from baywise.cranes.steps import Span, spans_of
from baywise.live.state import BayState, Truck
from baywise.yard import Bay, Calendar, Crane, Move, Punctuality

_FEET_PER_POSITION = 20


class Visit(NamedTuple):
    """A truck that is here, or is expected."""

    time: float  # of its arrival, or else the start of the slot in which it is expected
    is_here: bool = False
    in_slot: bool = False  # it arrived within the slot that it was promised


@dataclass(frozen=True, eq=False)
class WorkBay:
    """One bay with its trucks. `state` is only read, and stays behind when `after` makes a move."""

    state: BayState
    bay: Bay
    visits: Mapping[str, Visit]  # by container, which a snapshot may have taken away
    closed: tuple[Span, ...]
    done: tuple[Move, ...]
    position: float | None = None
    length_feet: int | None = None

    @classmethod
    def of(cls, state: BayState, position: float | None = None, length_feet: int | None = None) -> Self:
        """The bay after all its events so far."""
        visits = {name: visit for name, truck in state.trucks.items() if (visit := _visit(state, truck))}
        done = tuple(done.move for done in state.done)
        return cls(state, state.bay, visits, spans_of(state.calendar, state.closed), done, position, length_feet)

    def after(self, move: Move) -> Self:
        """The bay once a move has been made."""
        *below, container = self.bay.stacks[move.origin.stack].containers
        bay = self.bay.restacked(move.origin.stack, tuple(below))
        visits = dict(self.visits)
        if move.destination is None:
            del visits[container.id]
        else:
            to = move.destination.stack
            bay = bay.restacked(to, (*bay.stacks[to].containers, container))
        return replace(self, bay=bay, visits=visits, done=(*self.done, move))

    @cached_property
    def coming(self) -> dict[str, Visit]:
        """The visits whose containers are in the bay and free to leave."""
        free = {container.id for _, container in self.bay.positions() if not container.held}
        return {name: visit for name, visit in self.visits.items() if name in free}


@dataclass(frozen=True)
class Worksite:
    """All the bays of one block, and what they have in common."""

    bays: Mapping[str, WorkBay]
    calendar: Calendar
    crane: Crane
    punctuality: Punctuality
    max_moves_per_window: int | None = None  # over all its bays

    def after(self, bay_id: str, move: Move) -> Self:
        """The block once a move has been made."""
        return replace(self, bays={**self.bays, bay_id: self.bays[bay_id].after(move)})

    def travel(self, here: str, there: str) -> float:
        """The gantry's seconds from one bay to another."""
        return self.crane.gantry_seconds(self.bays[here].position or 0.0, self.bays[there].position or 0.0)

    def chance_of_arrival(self, visit: Visit, now: float, within: float) -> float:
        """The chance that a truck that has not come by `now` comes within so many seconds."""
        cdf, slot, shows = self.punctuality.cdf, self.calendar.slot_seconds, 1 - self.punctuality.no_show_share
        so_far = cdf(now - visit.time, slot)
        return shows * (cdf(now + within - visit.time, slot) - so_far) / max(1 - shows * so_far, 1e-9)

    def layout(self, bay_id: str, length_feet: int | None = None) -> Bay:
        """A bay, with each empty stack closed whose ground the containers of a neighbouring bay take up.

        `length_feet` is that of the container to be put there, in case the bay does not state one.
        """
        own = self.bays[bay_id]
        if own.position is None:
            return own.bay
        taken = set()
        for other in self._overlapping(own):
            reach = 2 * abs((other.position or 0.0) - own.position) - ground_of(self.length_of(own) or length_feet)
            for index, stack in enumerate(other.bay.stacks):
                if stack.containers and ground_of(stack.containers[0].length_feet or other.length_feet) > reach:
                    taken.add(index)
        if not taken:
            return own.bay
        stacks = enumerate(own.bay.stacks)
        closed = (replace(s, max_tiers=0) if index in taken and not s.containers else s for index, s in stacks)
        return replace(own.bay, stacks=tuple(closed))

    def length_of(self, bay: WorkBay) -> int | None:
        """The length that a bay is laid out for. One that shares ground and states none goes by its containers."""
        if bay.length_feet or not self._overlapping(bay):
            return bay.length_feet
        lengths = {container.length_feet for _, container in bay.bay.positions() if container.length_feet}
        return min(lengths) if len(set(map(ground_of, lengths))) == 1 else None

    def _overlapping(self, bay: WorkBay) -> list[WorkBay]:
        """The bays that are nearer to it than two 40 ft bays can be."""
        if (here := bay.position) is None:
            return []
        return [b for b in self.bays.values() if b is not bay and b.position is not None and abs(b.position - here) < 2]


def ground_of(length_feet: int | None) -> int:
    """The positions along the block that a container takes up: 2 for 40 ft and longer, and otherwise 1."""
    return 2 if length_feet and length_feet > 1.5 * _FEET_PER_POSITION else 1


def _visit(state: BayState, truck: Truck) -> Visit | None:
    """None for a truck that has been declined and has not said that it is coming."""
    calendar = state.calendar
    if truck.arrived and truck.expected is not None:
        promised = calendar.interval_at(truck.expected) in (*truck.lapsed, truck.promise)
        return Visit(calendar.seconds_at(truck.expected), is_here=True, in_slot=promised and not truck.off_slot)
    if truck.missed is not None:
        return Visit(calendar.seconds_at(truck.missed) - calendar.slot_seconds)
    if truck.expected is not None:
        return Visit(calendar.seconds_at(truck.expected) - calendar.slot_seconds / 2)
    slot = truck.slot if truck.promise is None else truck.promise
    if slot is not None:
        return Visit(slot * calendar.slot_seconds)
    return None if state.final else Visit(calendar.seconds_at(truck.request.preferred))
