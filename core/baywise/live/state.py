"""All that is known of one bay during the day."""

from collections.abc import Sequence, Set
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import NamedTuple, Self

from baywise.live.events import MoveDone, YardEvent
from baywise.yard import Bay, Calendar, Container, Move, Period, Problem, Request, Slot

GONE = -(2**31)  # the slot of a truck whose container has gone to another bay; a real one may be negative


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
    waits_its_turn: bool = False  # its promise stands, although the plan serves it in another interval
    wish: Request | None = None  # the request that it would rather have
    wish_denied: bool = False  # a final plan could not grant it

    @classmethod
    def asking(cls, request: Request, calendar: Calendar, heard: datetime | None = None) -> Self:
        """The truck of a new request. A slot that it was promised elsewhere may lie outside the calendar."""
        start = request.promised_start
        return cls(request, promise=None if start is None else calendar.interval_at(start), heard=heard)

    @property
    def told(self) -> int | None:
        """The interval that its appointment shows."""
        return self.promise if self.waits_its_turn and self.promise is not None else self.slot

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
    event_id: str = ""  # of the event that reported or implied it
    to_bay: str = ""  # the other bay that a relocation went to
    told: int | None = None  # the truck's slot, if it waited its turn beyond that


class Hold(NamedTuple):
    """A report on a container's hold."""

    time: datetime
    held: bool


@dataclass(frozen=True, slots=True, eq=False)
class Entry:
    """A report in a bay's timeline."""

    at: datetime  # its time, or a later one if it is possible only then
    event: YardEvent
    digging: tuple[Move, ...] = ()  # for a gate-out: the relocations that were planned when it came
    arrival: datetime | None = None  # for a gate-out: from when its truck was there, as far as is known
    sources: tuple[str, ...] = ()  # for a snapshot: the bays that it may take its containers out of

    @property
    def other_bays(self) -> tuple[str, ...]:
        """The bays that it may change besides its own."""
        return (self.event.to_bay,) if isinstance(self.event, MoveDone) and self.event.to_bay else self.sources


@dataclass(slots=True)
class Timeline:
    """A checkpoint of a bay's layout, and the reports since. The module `timeline` keeps it."""

    base: Bay | None = None  # the layout at the checkpoint; None while that is the present one
    settled: int = 0  # the moves done before it, which no late report changes
    since: datetime | None = None  # the time of the newest report before it
    snapshot_time: datetime | None = None  # and of the newest snapshot
    entries: list[Entry] = field(default_factory=list)  # in order of time
    links: set[str] = field(default_factory=set)  # bays that it shares a move with
    served: dict[str, Truck] = field(default_factory=dict)  # by the pickups since, in case one is undone
    parked: dict[str, str] = field(default_factory=dict)  # what is in the way of a report, by event id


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
    calls `adopt`. The state is stored between calls, except for its last three fields.
    """

    first: Problem  # the bay before the day: its calendar, rules and objective hold all day
    settings: Settings
    bay: Bay  # as it stands now
    trucks: dict[str, Truck]  # by container; a snapshot may have taken the container away
    done: list[DoneMove] = field(default_factory=list)
    cancelled: dict[str, datetime] = field(default_factory=dict)
    outages: list[Period] = field(default_factory=list)  # in order, and apart from one another
    outage_ends: list[datetime] = field(default_factory=list)  # the newest, in case one overtook its outage
    snapshot_time: datetime | None = None
    holds: dict[str, Hold] = field(default_factory=dict)  # the newest report, by container
    collected: dict[str, datetime] = field(default_factory=dict)  # shortly before this batch took over from another
    timeline: Timeline = field(default_factory=Timeline)
    archive: tuple[bytes, ...] = ()  # the oldest of `done` as they are stored, so that they need not be written again

    coming: list[Move] = field(default_factory=list)  # what is left of the newest plan
    planned_from: int = 0  # the interval in which that plan was made
    agreed: list[Move] | None = None  # the rest of the plan that changes are listed against; None at first
    final: bool = False
    outdated: bool = False  # no plan has been published since the last cause
    replanned: bool = False  # the bay has been outdated at least once
    causes: list[Cause] = field(default_factory=list)  # since the last final plan, oldest first
    carried: dict[str, int] = field(default_factory=dict)  # since then: slots brought from other bays, or GONE

    # What has happened since the state was loaded.
    wants_solve: bool = False
    arrivals: list[str] = field(default_factory=list)
    newly_done: dict[tuple[object, ...], DoneMove] = field(default_factory=dict)

    @classmethod
    def before_the_day(cls, first: Problem, settings: Settings) -> Self:
        """The state of a bay that has had no event and no plan."""
        trucks = {demand.container_id: Truck.asking(demand.request, first.calendar) for demand in first.demands}
        return cls(first, settings, first.bay, trucks)

    @property
    def calendar(self) -> Calendar:
        return self.first.calendar

    @property
    def closed(self) -> tuple[Period, ...]:
        """The bay's closed periods and its outages, to the second."""
        return *self.first.closed, *self.outages

    @property
    def held(self) -> set[str]:
        """The containers in the bay that may not leave."""
        return {container.id for stack in self.bay.stacks for container in stack.containers if container.held}

    @property
    def is_vacant(self) -> bool:
        """Whether this only stands in for a bay that is being added, or whose adding was retracted."""
        return not self.bay.stacks

    def now(self, clock: datetime | None) -> int:
        """The first interval that can still have moves. One that has ended can, until its confirmations are due."""
        if clock is None:
            return 0
        return min(max(self.calendar.interval_at(clock - self.settings.confirmation_lag), 0), self.calendar.intervals)

    def is_in_time(self, when: datetime, slot: int) -> bool:
        """Whether a truck that comes at this time keeps a slot."""
        start, end = self.calendar.start_of(slot), self.calendar.end_of(slot)
        return when < end and (when >= start or start - when < self.settings.grace)

    def begin_timeline(self) -> None:
        """Takes the first checkpoint, before the layout changes for the first time."""
        self.timeline.base = self.timeline.base or self.bay

    def find(self, container_id: str) -> Slot | None:
        """The container's position, or None if it is not in the bay."""
        return self.bay.find(container_id)

    def containers(self, stack: int) -> tuple[Container, ...]:
        """The containers of a stack, from the ground up."""
        return self.bay.stacks[stack].containers

    def restack(self, stack: int, containers: tuple[Container, ...]) -> None:
        """Replaces the containers of a stack."""
        self.bay = self.bay.restacked(stack, containers)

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

    def adopt(self, moves: Sequence[Move], *, final: bool, now: int = 0, standing: Set[str] = frozenset()) -> None:
        """Makes a published plan the bay's current one. The slots of a final plan become promises.

        The trucks in `standing` keep their promises, although the plan serves them in other intervals.
        """
        self.coming, self.planned_from, self.final, self.outdated = list(moves), now, final, False
        if final or not self.causes or self.agreed is None:
            self.agreed = list(moves)
        if final:
            self.causes, self.carried = [], {}
        slots, held = slots_of(moves), self.held
        for name, truck in self.trucks.items():
            truck.slot, truck.waits_its_turn = slots.get(name), name in standing
            if final and name not in held:
                self._answer_wish(truck)
            if final and truck.request.promised_start:
                truck.request = replace(truck.request, promised_start=None)  # from now on `promise` alone says it
            # A truck that only the clock has called late keeps its promise, for the clock may be set back.
            if final and truck.missed is None and name not in standing:
                if truck.punctual and truck.promise is not None:
                    if truck.promise < now:
                        truck.lapsed += (truck.promise,)
                    elif name in held or (truck.slot is None and truck.promise >= self.calendar.intervals):
                        continue  # its place is kept for it
                truck.promise = None if truck.deviating and truck.slot != truck.promise else truck.slot

    def _answer_wish(self, truck: Truck) -> None:
        if truck.wish is None or truck.wish_denied:
            return
        if truck.slot in wished_intervals(self.calendar, truck.wish):
            truck.request, truck.wish = truck.wish, None
            truck.expected, truck.missed, truck.off_slot, truck.overdue = None, None, False, False
        else:
            truck.wish_denied = True


def wished_intervals(calendar: Calendar, wish: Request) -> range:
    """The slots that a rebooking asks for: those within its limits, or without limits the one of its preferred time."""
    if (wish.earliest or wish.latest) and not wish.promised_start:
        return calendar.within(wish.earliest, wish.latest)
    return range(first := calendar.interval_at(wish.promised_start or wish.preferred), first + 1)


def slots_of(moves: Sequence[Move]) -> dict[str, int]:
    """The interval of each pickup, by container."""
    return {move.container_id: move.interval for move in moves if move.is_pickup}
