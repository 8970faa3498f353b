"""The events that a terminal reports, and the ways in which one can fail to apply."""

from abc import abstractmethod
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import NamedTuple

from baywise.yard import Bay, Calendar, Container, Move, Period, Request, Slot


class Scope(NamedTuple):
    """What an event names. The bays behind these names are loaded before it is applied."""

    container_ids: tuple[str, ...] = ()
    bay_id: str = ""
    block: str = ""
    all_bays: bool = False


@dataclass(frozen=True, slots=True)
class BaseEvent:
    """What every event has: an id that is unique in its batch, and the time at which it happened."""

    id: str
    time: datetime
    source: bytes = field(default=b"", kw_only=True, repr=False)  # the message as it came, for the store

    def moment(self, calendar: Calendar) -> datetime:
        """When it takes effect."""
        return self.time

    @abstractmethod
    def scope(self) -> Scope:
        """The part of the batch that the event concerns."""


@dataclass(frozen=True, slots=True)
class ContainerEvent(BaseEvent):
    """An event about one container, or about the truck that comes for it."""

    container_id: str

    def scope(self) -> Scope:
        return Scope((self.container_id,))


@dataclass(frozen=True, slots=True)
class TruckEta(ContainerEvent):
    """A new estimate of when the truck will arrive."""

    eta: datetime


@dataclass(frozen=True, slots=True)
class TruckArrived(ContainerEvent):
    """The truck is at the terminal."""


@dataclass(frozen=True, slots=True)
class Cancelled(ContainerEvent):
    """The request is withdrawn, or its truck did not show. The container stays."""


@dataclass(frozen=True, slots=True)
class Booked(ContainerEvent):
    """A request that is made during the day."""

    request: Request


@dataclass(frozen=True, slots=True)
class Rebooked(Booked):
    """A request that replaces the truck's present one if it can be given a slot."""


@dataclass(frozen=True, slots=True)
class HoldChanged(ContainerEvent):
    """The container is put under a hold, or released."""

    held: bool


@dataclass(frozen=True, slots=True)
class TruckLeft(ContainerEvent):
    """The truck has gone out of the gate with its container."""


@dataclass(frozen=True, slots=True)
class AssumedMove(ContainerEvent):
    """A planned move that is taken to have been made. No terminal reports it, and its id is empty."""

    move: Move


@dataclass(frozen=True, slots=True)
class MoveDone(ContainerEvent):
    """A move that the crane has made. Its origin and `to_tier` may be left out, since the layout implies them."""

    to_stack: int | None = None  # None is the truck
    to_tier: int | None = None
    origin: Slot | None = None
    interval_start: datetime | None = None
    to_bay: str = ""  # empty for the bay that holds it

    def scope(self) -> Scope:
        return Scope((self.container_id,), self.to_bay)

    def moment(self, calendar: Calendar) -> datetime:
        """A move that ends on the stroke of its interval's end belongs to that interval, not to the next."""
        if self.interval_start and calendar.end_of(calendar.interval_at(self.interval_start)) == self.time:
            return self.time - timedelta(microseconds=1)
        return self.time


@dataclass(frozen=True, slots=True)
class Placed(BaseEvent):
    """A container has come into the yard, and lies on top of a stack."""

    container: Container
    bay_id: str
    stack: int

    def scope(self) -> Scope:
        return Scope((self.container.id,), self.bay_id)


@dataclass(frozen=True, slots=True)
class Snapshot(BaseEvent):
    """The true layout of a bay."""

    bay: Bay
    gives_lane: bool = False  # if not, the bay keeps the truck lane that it has

    def scope(self) -> Scope:
        return Scope(tuple(container.id for _, container in self.bay.positions()), self.bay.id)


@dataclass(frozen=True, slots=True)
class BayAdded(Snapshot):
    """The first layout of a bay that the batch did not have."""

    def scope(self) -> Scope:
        return Snapshot.scope(self)._replace(block=self.bay.block)  # its neighbours give its position


@dataclass(frozen=True, slots=True)
class OutageEnded(BaseEvent):
    """A bay, or every bay of a block, has its crane back."""

    bay_id: str = ""
    block: str = ""  # in place of a bay

    def scope(self) -> Scope:
        return Scope(bay_id=self.bay_id, block=self.block)


@dataclass(frozen=True, slots=True)
class Retracted(BaseEvent):
    """An event of an earlier call is taken back."""

    wrong_id: str

    def scope(self) -> Scope:
        return Scope()


@dataclass(frozen=True, slots=True)
class Outage(BaseEvent):
    """A period in which a bay, or every bay of a block, has no crane."""

    period: Period
    bay_id: str = ""
    block: str = ""  # in place of a bay

    def scope(self) -> Scope:
        return Scope(bay_id=self.bay_id, block=self.block)


@dataclass(frozen=True, slots=True)
class Tick(BaseEvent):
    """Time has passed, and nothing else has happened."""

    correct: bool = False  # sets a wrong clock back to this time

    def scope(self) -> Scope:
        return Scope(all_bays=self.correct)


Event = (
    TruckEta
    | TruckArrived
    | Cancelled
    | Booked
    | Rebooked
    | HoldChanged
    | MoveDone
    | TruckLeft
    | Placed
    | Snapshot
    | BayAdded
    | Outage
    | OutageEnded
    | Tick
    | Retracted
)
YardEvent = MoveDone | TruckLeft | Placed | Snapshot | AssumedMove  # those that change a layout


class UntrueEventError(Exception):
    """An event that cannot be true. It is raised before anything has changed."""

    def __init__(self, field: str, cause: str) -> None:
        super().__init__(field, cause)
        self.field, self.cause = field, cause  # the field's path starts at the event's body


class TooEarlyError(UntrueEventError):
    """An event that is not possible yet, but would be after one that has not been reported."""


class NeedlessEventError(Exception):
    """An event that may be true, but tells nothing new. It is raised before anything has changed."""
