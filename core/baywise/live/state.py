"""A bay's part of the day: its facts, what its trucks were told, and its forecast."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import NamedTuple

from baywise.live.causes import RESTORING, Cause
from baywise.live.facts import DoneMove, Parked, Visit
from baywise.live.told import Told, bounded
from baywise.yard import Bay, Calendar, Move, Period, Problem
from baywise.yard.ground import Plot

DONE_A_RUN = 32  # done moves in each run that is stored together
_MOST_CAUSES = 256


@dataclass(frozen=True, slots=True)
class Settings:
    """A batch's settings for re-planning. docs/reference/events.md explains each under `Batch.live`."""

    grace: timedelta = timedelta(minutes=30)
    max_wait: timedelta | None = None  # None means one window
    reschedule_notice: timedelta | None = None  # None keeps every promise, however far off
    time_limit: float = 1.0  # seconds
    confirmation_lag: timedelta = timedelta(0)
    max_clock_jump: timedelta | None = None
    assume_plan_followed: bool = False

    def now(self, calendar: Calendar, clock: datetime | None) -> int:
        """The first interval that can still have moves. One that has ended can, until its confirmations are due."""
        if clock is None:
            return 0
        return min(max(calendar.interval_at(clock - self.confirmation_lag), 0), calendar.intervals)


@dataclass(frozen=True, slots=True)
class BayFacts:
    """A copy of the facts that concern one bay, so that a worker or dispatch need read nothing else."""

    bay: Bay  # with no stacks if the log says that there is no such bay
    visits: dict[str, Visit] = field(default_factory=dict)  # by each container that it holds, or last held
    outages: tuple[Period, ...] = ()
    parked: tuple[Parked, ...] = ()
    taken: frozenset[int] = frozenset()  # the stacks whose ground is not this bay's to plan with
    drop_offs: tuple[DoneMove, ...] = ()  # in the order of the log. No plan has such moves, so `done` has none either


class Pin(NamedTuple):
    """The slot that has been chosen, above the bays, for one of a visit's several requests."""

    interval: int | None  # None if the visit gets no slot
    is_further: bool = False  # the gate counts another of its pickups
    stands: bool = False  # the truck keeps its promise, although its pickups are planned in that other interval


@dataclass(slots=True)
class Forecast:
    """What is left of a bay's newest plan, and why another is wanted."""

    moves: list[Move] = field(default_factory=list)
    clock: datetime | None = None  # when the plan was made
    agreed: list[Move] | None = None  # what is left of the last final plan; None until there is one
    drafted: list[Told] = field(default_factory=list)  # what the plan would tell, if it is a draft
    pins: dict[str, Pin] = field(default_factory=dict)  # by container
    way_outs: dict[str, Move] = field(default_factory=dict)  # for containers that cannot be dug out within the bay
    final: bool = False
    outdated: bool = False  # no plan has been published since the last cause
    replanned: bool = False  # there has been a cause at some time
    causes: list[Cause] = field(default_factory=list)  # since the last final plan, oldest first
    withdrawn: list[str] = field(default_factory=list)  # since then: containers whose requests have gone unserved

    def outdate(self, cause: Cause) -> None:
        """Asks for a new plan. Only a container's newest cause is kept, so a long burst costs no more."""
        others = [each for each in self.causes if each.container_id != cause.container_id or each.kind in RESTORING]
        self.causes = [*(each for each in others if each != cause), cause][-_MOST_CAUSES:]
        self.outdated = self.replanned = True
        self.final = False

    def make_final(self, told: Sequence[Told]) -> list[Told]:
        """Turns the draft into promises. Returns all that has been told by then."""
        told, self.drafted = bounded([*told, *self.drafted]), []
        self.final, self.agreed, self.causes, self.withdrawn = True, list(self.moves), [], []
        return told


@dataclass(slots=True)
class BayState:
    """One bay at one moment. Reports change `facts` and `done`, and publishing a plan changes `told`."""

    first: Problem  # the bay's input: its calendar, rules and objective hold all day
    settings: Settings
    facts: BayFacts
    done: list[DoneMove] = field(default_factory=list)  # in the order of the log
    told: list[Told] = field(default_factory=list)
    forecast: Forecast = field(default_factory=Forecast)
    stored_done: tuple[
        bytes, ...
    ] = ()  # the oldest of `done` as they are stored, so that they need not be written again
    position: float | None = None  # these two are as in `Plot`
    length_feet: int | None = None

    @property
    def settled_done(self) -> int:
        """The number of done moves that are as they were stored."""
        return len(self.stored_done) * DONE_A_RUN

    @property
    def plot(self) -> Plot:
        return Plot(self.bay, self.position, self.length_feet)

    @property
    def bay(self) -> Bay:
        return self.facts.bay

    @property
    def calendar(self) -> Calendar:
        return self.first.calendar

    @property
    def closed(self) -> tuple[Period, ...]:
        """The bay's closed periods and its outages, to the second."""
        return *self.first.closed, *self.facts.outages

    @property
    def is_vacant(self) -> bool:
        """Whether this only stands in for a bay that is being added, or whose adding was retracted."""
        return not self.bay.stacks

    def now(self, clock: datetime | None) -> int:
        """As in `Settings`."""
        return self.settings.now(self.calendar, clock)

    def copy(self) -> "BayState":
        """One that can be changed without changing this."""
        forecast = self.forecast
        forecast = replace(forecast, moves=list(forecast.moves), agreed=forecast.agreed and list(forecast.agreed))
        return replace(self, done=list(self.done), forecast=forecast)


def slots_of(moves: Sequence[Move]) -> dict[str, int]:
    """The interval of each pickup, by container."""
    return {move.container_id: move.interval for move in moves if move.is_pickup}


def strike(moves: list[Move], done: Move) -> bool:
    """Takes a done move off a list of planned ones. Returns whether it was there for the same interval."""
    for index, move in enumerate(moves):
        if course_of(move) == course_of(done):
            return moves.pop(index).interval == done.interval
    return False


def course_of(move: Move) -> tuple[str, int | None, str]:
    """What a move does, whatever its time and its tiers."""
    return move.container_id, None if move.destination is None else move.destination.stack, move.to_bay
