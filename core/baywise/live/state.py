"""All that is known of one bay during the day."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import Self

from baywise.yard import Bay, Calendar, Container, Move, Period, Problem, Request, Slot


@dataclass(frozen=True, slots=True)
class Settings:
    """A batch's settings for re-planning. docs/live.md explains each under `Batch.live`."""

    grace: timedelta = timedelta(minutes=30)
    max_wait: timedelta | None = None  # None means one window
    reschedule_notice: timedelta | None = None  # None keeps every promise, however far off
    time_limit: float = 1.0  # seconds


@dataclass(slots=True)
class Truck:
    """A request that has not been served yet."""

    request: Request
    slot: int | None = None  # its interval in the newest plan
    promise: int | None = None  # its interval in the newest final plan, while that binds
    expected: datetime | None = None  # its newest estimate, or its arrival
    arrived: bool = False
    heard: datetime | None = None  # the time of the newest event about it
    off_slot: bool = False  # its own estimate or arrival does not fit its slot
    missed: datetime | None = None  # the end of the slot that passed without it
    overdue: bool = False  # the grace period after `missed` has ended too
    lapsed: tuple[int, ...] = ()  # promises that passed while it was punctual; a corrected clock restores them

    @property
    def punctual(self) -> bool:
        """Whether the truck has a promised slot, and nothing says that it will miss it."""
        return self.promise is not None and not self.off_slot and self.missed is None

    @property
    def deviating(self) -> bool:
        """Whether the truck has reported a time that fits no promised slot, or has missed its slot."""
        return not self.punctual and (self.expected is not None or self.missed is not None)


@dataclass(frozen=True, slots=True)
class DoneMove:
    """A move in the bay's history: reported by the terminal, or assumed from the plan."""

    move: Move
    time: datetime  # for an assumed move, the end of its interval
    crane_seconds: float
    assumed: bool = False
    request: Request | None = None  # the request that a pickup served
    shift: float = 0  # what the objective counts for that request: its shift, or its waiting


@dataclass(frozen=True, slots=True)
class Cause:
    """Why a bay is planned again."""

    event_id: str
    words: str
    container_id: str = ""


@dataclass(slots=True)
class BayState:
    """One bay at one moment of the day: its layout, its trucks, its history and the rest of its plan.

    Events change it in place. One that spoils the plan calls `outdate`, and the worker that publishes the next plan
    calls `adopt`. The state is stored between calls, except for `wants_solve` and `arrivals`.
    """

    first: Problem  # the bay before the day: its calendar, rules and objective hold all day
    settings: Settings
    bay: Bay  # as it stands now
    trucks: dict[str, Truck]  # by container; a snapshot may have taken the container away
    done: list[DoneMove] = field(default_factory=list)
    cancelled: dict[str, datetime] = field(default_factory=dict)
    outages: set[int] = field(default_factory=set)  # intervals
    snapshot_time: datetime | None = None

    coming: list[Move] = field(default_factory=list)  # what is left of the newest plan
    planned_from: int = 0  # the interval in which that plan was made
    agreed: list[Move] | None = None  # the rest of the plan that changes are listed against; None at first
    final: bool = False
    outdated: bool = False  # no plan has been published since the last cause
    replanned: bool = False  # the bay has been outdated at least once
    causes: list[Cause] = field(default_factory=list)  # since the last final plan, oldest first

    # What has happened since the state was loaded.
    wants_solve: bool = False
    arrivals: list[str] = field(default_factory=list)

    @classmethod
    def before_the_day(cls, first: Problem, settings: Settings) -> Self:
        """The state of a bay that has had no event and no plan."""
        return cls(first, settings, first.bay, {demand.container_id: Truck(demand.request) for demand in first.demands})

    @property
    def calendar(self) -> Calendar:
        return self.first.calendar

    @property
    def closed(self) -> tuple[Period, ...]:
        """The bay's closed periods and its outages."""
        calendar = self.calendar
        return *self.first.closed, *(Period(calendar.start_of(k), calendar.end_of(k)) for k in sorted(self.outages))

    def now(self, clock: datetime | None) -> int:
        """The first interval that can still have moves."""
        return 0 if clock is None else min(max(self.calendar.interval_at(clock), 0), self.calendar.intervals)

    def find(self, container_id: str) -> Slot | None:
        """The container's position, or None if it is not in the bay."""
        return self.bay.find(container_id)

    def containers(self, stack: int) -> tuple[Container, ...]:
        """The containers of a stack, from the ground up."""
        return self.bay.stacks[stack].containers

    def restack(self, stack: int, containers: tuple[Container, ...]) -> None:
        """Replaces the containers of a stack."""
        stacks = list(self.bay.stacks)
        stacks[stack] = replace(stacks[stack], containers=containers)
        self.bay = replace(self.bay, stacks=tuple(stacks))

    def last_move(self, container_id: str) -> DoneMove | None:
        """The newest done move of a container, if it has one."""
        return next((done for done in reversed(self.done) if done.move.container_id == container_id), None)

    def release(self, container_id: str) -> Truck:
        """Takes a truck that was not served out of the bay's day."""
        self.coming = [move for move in self.coming if not (move.is_pickup and move.container_id == container_id)]
        return self.trucks.pop(container_id)

    def outdate(self, event_id: str, words: str, container_id: str = "") -> None:
        """Asks for a new plan. Only the newest cause is kept for each container, so a long burst costs no more."""
        self.causes = [cause for cause in self.causes if cause.container_id != container_id]
        self.causes.append(Cause(event_id, words, container_id))
        self.wants_solve = self.outdated = self.replanned = True
        self.final = False

    def adopt(self, moves: Sequence[Move], *, final: bool, now: int = 0) -> None:
        """Makes a published plan the bay's current one. The slots of a final plan become promises."""
        self.coming, self.planned_from, self.final, self.outdated = list(moves), now, final, False
        if final or not self.causes or self.agreed is None:
            self.agreed = list(moves)
        if final:
            self.causes = []
        slots = slots_of(moves)
        for name, truck in self.trucks.items():
            truck.slot = slots.get(name)
            # A truck that only the clock has called late keeps its promise, for the clock may be set back.
            if final and truck.missed is None:
                if truck.punctual and truck.promise is not None and truck.promise < now:
                    truck.lapsed += (truck.promise,)
                truck.promise = None if truck.deviating and truck.slot != truck.promise else truck.slot


def slots_of(moves: Sequence[Move]) -> dict[str, int]:
    """The interval of each pickup, by container."""
    return {move.container_id: move.interval for move in moves if move.is_pickup}
