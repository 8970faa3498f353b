"""A block as it stands: what dispatch and placement know of its bays and trucks."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

from baywise.cranes.steps import Span, spans_of
from baywise.live.requests import RequestView, requests_of
from baywise.live.state import BayState
from baywise.yard import Bay, Calendar, Container, Crane, Move, Punctuality, Stack
from baywise.yard.ground import Plot, may_overlap, open_stacks, taken_stacks
from baywise.yard.punctuality import Stays

DEFAULT_TRACTOR_WEIGHT = 2.0


class Due(NamedTuple):
    """When the truck for a container came, or is expected."""

    time: float  # of its arrival, or else the start of the slot in which it is expected
    is_here: bool = False
    in_slot: bool = False  # it arrived within the slot that it was promised
    visit_id: str = ""  # if its request gives one
    is_tractor: bool = False
    brings: frozenset[str] = frozenset()  # the containers that must come off it before it can be loaded
    request: str = ""  # the request for a group that dispatch has chosen the container for


class Hosted(NamedTuple):
    """A drop-off, or a request for a group."""

    name: str
    host: str
    due: Due
    container: Container | None
    group: str


@dataclass(frozen=True, eq=False)
class WorkBay:
    """One bay with its trucks. `state` is only read, and stays behind when a move is made."""

    state: BayState
    bay: Bay
    visits: Mapping[str, Due]  # by container, which a snapshot may have taken away
    closed: tuple[Span, ...]
    done: tuple[Move, ...]
    position: float | None = None
    length_feet: int | None = None
    doubted: frozenset[int] = frozenset()  # the stacks from which a parked report says that something has been lifted
    hosted: tuple[Hosted, ...] = ()

    @classmethod
    def of(cls, state: BayState) -> Self:
        """The bay after all its events so far."""
        views = requests_of(state, state.forecast.clock)
        visits, hosted, parked = {}, [], {each.container_id for each in state.facts.parked}
        for name, visit in state.facts.visits.items():
            booking, arrival = visit.booking(name), state.calendar.seconds_at(visit.arrival or state.calendar.start)
            due = _due(state, views[name]) if name in views else Due(arrival, is_here=True, is_tractor=True)
            if due and booking:
                brings = frozenset(each.request.container_id for each in visit.bookings if each.request.drop_off)
                due, request = due._replace(visit_id=booking.request.visit_id, brings=brings), booking.request
                if not request.is_hosted:
                    visits[name] = due
                elif name not in parked:  # or else it has been served already
                    hosted.append(Hosted(name, state.bay.id, due, request.drop_off, request.group))
        lifted = (state.bay.find(parked.container_id) for parked in state.facts.parked if parked.is_lift)
        closed, done = spans_of(state.calendar, state.closed), tuple(done.move for done in state.done)
        doubted = frozenset(position.stack for position in lifted if position)
        return cls(state, state.bay, visits, closed, done, state.position, state.length_feet, doubted, tuple(hosted))

    @property
    def plot(self) -> Plot:
        return Plot(self.bay, self.position, self.length_feet)

    @cached_property
    def in_reach(self) -> dict[str, Container]:
        """The containers that lie where they are known to."""
        return {
            container.id: container
            for position, container in self.bay.positions()
            if position.stack not in self.doubted
        }

    @cached_property
    def free_members(self) -> dict[str, list[str]]:
        """By group, the containers in reach that are neither held nor asked for by name."""
        members = defaultdict(list)
        for name, container in self.in_reach.items():
            if container.group and not container.held and name not in self.state.facts.visits:
                members[container.group].append(name)
        return members

    @cached_property
    def coming(self) -> dict[str, Due]:
        """The visits whose containers are in reach and free to leave."""
        return {
            name: due for name, due in self.visits.items() if name in self.in_reach and not self.in_reach[name].held
        }


@dataclass(frozen=True)
class Worksite:
    """All the bays of one block, and what they have in common."""

    bays: Mapping[str, WorkBay]
    calendar: Calendar
    crane: Crane
    punctuality: Punctuality
    max_moves_per_window: int | None = None  # over all its bays
    stays: Stays = Stays()  # noqa: RUF009 (frozen)
    tractor_weight: float = DEFAULT_TRACTOR_WEIGHT
    counts_relocations: bool = False  # the batch's objective puts them before the crane's time
    hosted: Mapping[str, Hosted] = field(default_factory=dict)  # one crane's, apart from those that have a container
    dropped: frozenset[str] = frozenset()  # the containers that earlier steps have taken off their vehicles

    def is_ready(self, due: Due) -> bool:
        """Whether a vehicle is here, and has nothing on it that is still to come off."""
        return due.is_here and due.brings <= self.dropped

    def after(self, bay_id: str, move: Move) -> Self:
        """The block once a move has been made. A container that changes bays takes its truck along."""
        source, name = self.bays[bay_id], move.container_id
        if move.origin == source.bay.truck_position and move.destination and (brought := self.hosted[name].container):
            stack, rest = move.destination.stack, {key: each for key, each in self.hosted.items() if key != name}
            filled = replace(source, bay=source.bay.restacked(stack, (*source.bay.stacks[stack].containers, brought)))
            return replace(self, bays={**self.bays, bay_id: filled}, hosted=rest, dropped=self.dropped | {name})
        *below, container = source.bay.stacks[move.origin.stack].containers
        visits = (
            {other: due for other, due in source.visits.items() if other != name}
            if move.is_pickup or move.to_bay
            else source.visits
        )
        lifted = source.bay.restacked(move.origin.stack, tuple(below))
        bays = {**self.bays, bay_id: replace(source, bay=lifted, visits=visits, done=(*source.done, move))}
        if move.destination is not None:
            target, to = bays[move.to_bay or bay_id], move.destination.stack
            visits = (
                {**target.visits, name: source.visits[name]} if move.to_bay and name in source.visits else target.visits
            )
            stacked = target.bay.restacked(to, (*target.bay.stacks[to].containers, container))
            bays[target.bay.id] = replace(target, bay=stacked, visits=visits)
        return replace(self, bays=bays)

    def travel(self, here: str, there: str) -> float:
        """The gantry's seconds from one bay to another."""
        return self.crane.gantry_seconds(self.bays[here].position or 0.0, self.bays[there].position or 0.0)

    def chance_of_arrival(self, due: Due, now: float, within: float) -> float:
        """The chance that a truck that has not come by `now` comes within so many seconds."""
        cdf, slot, shows = self.punctuality.cdf, self.calendar.slot_seconds, 1 - self.punctuality.no_show_share
        so_far = cdf(now - due.time, slot)
        return shows * (cdf(now + within - due.time, slot) - so_far) / max(1 - shows * so_far, 1e-9)

    def layout(self, bay_id: str, length_feet: int | None = None) -> Bay:
        """A bay as the crane may work it: stacks whose ground is taken are closed, and doubted ones are left out.

        `length_feet` is that of the container to be put there, in case the bay does not state one.
        """
        own = self.bays[bay_id]
        bay = own.bay.closing(taken_stacks(own.plot, near, length_feet)) if (near := self._near(own)) else own.bay
        if not own.doubted:
            return bay
        return replace(
            bay, stacks=tuple(Stack(max_tiers=0) if n in own.doubted else s for n, s in enumerate(bay.stacks))
        )

    def open_stacks(self, bay_id: str, container: Container) -> list[int]:
        """The stacks of a bay on which a container from elsewhere may be put."""
        own = self.bays[bay_id]
        return [stack for stack in open_stacks(own.plot, self._near(own), container) if stack not in own.doubted]

    def _near(self, bay: WorkBay) -> list[Plot]:
        return (
            [other.plot for other in self.bays.values() if may_overlap(bay.position, other.position)]
            if bay.position is not None
            else []
        )


def _due(state: BayState, view: RequestView) -> Due | None:
    """None for a truck that has been declined and has not said that it is coming."""
    calendar = state.calendar
    if view.arrived and view.expected is not None:
        in_slot = not view.off_slot and calendar.interval_at(view.expected) == view.promise
        return Due(calendar.seconds_at(view.expected), is_here=True, in_slot=in_slot)
    if view.missed is not None:
        return Due(calendar.seconds_at(view.missed) - calendar.slot_seconds)
    if view.expected is not None:
        return Due(calendar.seconds_at(view.expected) - calendar.slot_seconds / 2)
    slot = view.slot if view.promise is None else view.promise
    if slot is not None:
        return Due(slot * calendar.slot_seconds)
    return None if state.forecast.final else Due(calendar.seconds_at(view.request.preferred))
