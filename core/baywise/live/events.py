"""The entries of the log: the events that a terminal reports, and those that Baywise derives.

The store keeps these classes by their names and fields, so a field may be added but not renamed.
"""

from dataclasses import dataclass
from datetime import datetime, timedelta

from baywise.live.facts import Fact, Room, Work, is_reported
from baywise.yard import Bay, Calendar, Container, Period, Request, Slot


@dataclass(frozen=True, slots=True)
class Event:
    """Something that happened at `time`."""

    id: str
    time: datetime

    @property
    def is_reported(self) -> bool:
        """Whether a terminal sent it. Only such an event moves the clock, or is parked."""
        return is_reported(self.id)

    def moment(self, calendar: Calendar) -> datetime:
        """When it takes effect."""
        return self.time


@dataclass(frozen=True, slots=True)
class ContainerEvent(Event):
    """An event about one container, or about the truck that comes for it."""

    container_id: str


@dataclass(frozen=True, slots=True)
class TruckEvent(ContainerEvent):
    """An event about a visit, which it names by `visit_id` or by one of its containers."""

    visit_id: str


@dataclass(frozen=True, slots=True)
class TruckEta(TruckEvent):
    """A new estimate of when the truck will arrive."""

    eta: datetime


@dataclass(frozen=True, slots=True)
class TruckArrived(TruckEvent):
    """The truck is at the terminal. One with no booking brings its `bookings` along."""

    bookings: tuple["Booked", ...] = ()
    tractor: bool = False


@dataclass(frozen=True, slots=True)
class Cancelled(TruckEvent):
    """One container's request is withdrawn, or else the whole visit. The containers stay."""


@dataclass(frozen=True, slots=True)
class TruckLeft(TruckEvent):
    """The truck has gone out of the gate with its containers."""

    digging: tuple[tuple[str, int], ...] = ()  # derived from the plan: the stack that each container in the way went to


@dataclass(frozen=True, slots=True)
class Booked(ContainerEvent):
    """A request that is made during the day. It replaces an open one, unless that `has_slot`."""

    request: Request
    has_slot: Period | None = None  # the slot that the container's truck had been told when this was delivered
    room: Room = Room()  # noqa: RUF009 (immutable)
    host: str = ""  # for a hosted request: a bay that was chosen then


@dataclass(frozen=True, slots=True)
class Rebooked(Booked):
    """A request that replaces the truck's present one if it can be given a slot."""

    change_carrier: bool = False


@dataclass(frozen=True, slots=True)
class Amended(Booked):
    """Derived from a new batch: the same request with other details. Its promise stands."""


@dataclass(frozen=True, slots=True)
class HoldChanged(ContainerEvent):
    """The container is put under a hold, or released."""

    held: bool


@dataclass(frozen=True, slots=True)
class MoveDone(ContainerEvent):
    """A move that the crane has made. Its origin and `to_tier` may be left out, since the layout implies them."""

    to_stack: int | None = None  # None is the truck
    to_tier: int | None = None
    origin: Slot | None = None
    interval_start: datetime | None = None
    to_bay: str = ""  # empty for the bay that holds it
    visit_id: str = ""

    def moment(self, calendar: Calendar) -> datetime:
        """A move that ends on the stroke of its interval's end belongs to that interval, not to the next."""
        if self.interval_start and calendar.end_of(calendar.interval_at(self.interval_start)) == self.time:
            return self.time - timedelta(microseconds=1)
        return self.time


@dataclass(frozen=True, slots=True)
class AssumedMove(ContainerEvent):
    """Derived from a plan: a move that is taken to have been made in the interval that starts at `start`."""

    start: datetime
    origin: Slot
    destination: Slot | None = None
    has_crane: bool = True  # if not, nothing moved, and no truck is to blame


@dataclass(frozen=True, slots=True)
class Placed(ContainerEvent):
    """A container has come into the yard, and lies on top of a stack."""

    container: Container
    bay_id: str
    stack: int


@dataclass(frozen=True, slots=True)
class DroppedOff(Placed):
    """The crane has taken a container off a vehicle. Its request says more of the container than its id."""

    tier: int | None = None


@dataclass(frozen=True, slots=True)
class Snapshot(Event):
    """The true layout of a bay."""

    bay: Bay
    gives_lane: bool = False  # if not, the bay keeps the truck lane that it has
    opens: bool = False  # the bay was left out of the batch, so this may be its first layout


@dataclass(frozen=True, slots=True)
class BayAdded(Snapshot):
    """The first layout of a bay that the batch did not have."""


@dataclass(frozen=True, slots=True)
class Exported(Snapshot):
    """Derived from a new batch: a bay as that has it, or with no stacks, its end. Reported holds stay in force."""


@dataclass(frozen=True, slots=True)
class CraneEvent(Event):
    """An event about the crane of one bay, or else of every bay of a block."""

    bay_id: str
    block: str


@dataclass(frozen=True, slots=True)
class OutageReported(CraneEvent):
    """There is no crane for a period."""

    period: Period


@dataclass(frozen=True, slots=True)
class OutageEnded(CraneEvent):
    """The crane is back."""


@dataclass(frozen=True, slots=True)
class BlockEvent(Event):
    """An event about a block with cranes."""

    block: str


@dataclass(frozen=True, slots=True)
class WorkExpected(BlockEvent):
    """Lifts are announced. They replace those of the same id."""

    work: Work


@dataclass(frozen=True, slots=True)
class CranesChanged(BlockEvent):
    """The block's cranes from now on, each with its bays. A new batch ends that with none."""

    cranes: tuple[tuple[str, tuple[str, ...]], ...]


@dataclass(frozen=True, slots=True)
class Tick(Event):
    """Time has passed, and nothing else has happened."""

    correct: bool = False  # sets a wrong clock back to this time

    @property
    def is_reported(self) -> bool:
        """One with no id stands for the events of which an older store kept no log."""
        return True


@dataclass(frozen=True, slots=True)
class Retracted(Event):
    """An event of an earlier call is taken back. It is no entry itself: it strikes one out."""

    wrong_id: str


@dataclass(frozen=True, slots=True)
class Restated(Event):
    """Derived from an older store: facts that it held and that its events alone do not give."""

    facts: dict[str, Fact]


class UntrueEventError(Exception):
    """An event that cannot be true."""

    def __init__(self, field: str, cause: str) -> None:
        super().__init__(field, cause)
        self.field, self.cause = field, cause  # the field's path starts at the event's body


class TooEarlyError(UntrueEventError):
    """An event that is not possible yet, but would be after one that has not been reported."""


class NeedlessEventError(Exception):
    """An event that may be true, but tells nothing new."""
