"""What follows from the log: layouts, containers, visits, outages and done moves.

Each fact has a key, such as "bay:1A-07". Times are absolute, so facts pass unchanged from one batch to the next. The
store keeps these classes by their fields, so a field may be added but not renamed.
"""

from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import NamedTuple, Self

from baywise.yard import Bay, Move, Period, Request, Slot

BEGINNING = datetime(1970, 1, 1, tzinfo=UTC)  # before every event
FROM_BATCH = "\t"  # starts the id of a booking that a later batch brought. No event's id has this character


class LogPosition(NamedTuple):
    """An entry's place in the log. Equal times go by the order stored."""

    time: datetime
    number: int


@dataclass(frozen=True, slots=True)
class Unit:
    """What is known of a container, wherever it is. Its position is in its bay's layout."""

    bay_id: str = ""  # the bay that holds it, or last held it
    held: bool = False
    hold_reported: bool = False  # an event has set the hold, so only an event releases it
    visit_id: str = ""  # the visit that asks for it, or last did
    landed: datetime | None = None  # when it was last put down
    left: datetime | None = None  # when it was picked up, unless it has come back
    last_seen: tuple[str, Slot] | None = None  # where it lay until a snapshot showed otherwise, with no move to say why
    group: str = ""
    was_brought: bool = False  # by that visit, which therefore does not leave with it


class Room(NamedTuple):
    """What the crane's time allowed a request when it was stored. Slots are given by their starts."""

    full: tuple[datetime, ...] = ()  # the slots that it may not get
    aim: datetime | None = None  # the slot in which it counts until it is planned


class Booking(NamedTuple):
    """One request of a visit. The ids are those of events, and empty for a request of the first batch."""

    request: Request
    event_id: str = ""  # a promise belongs to this booking, and ends if another replaces it
    opened_by: str = ""  # the first of the bookings that have replaced one another
    room: Room = Room()

    def continues(self, other: "Booking") -> bool:
        """Whether both are one truck's, which may have asked again."""
        return self.event_id == other.event_id or self.opened_by == other.opened_by


class Wish(NamedTuple):
    """A rebooking: the request that a visit would rather have. What the truck was told says whether it was granted."""

    event_id: str
    time: datetime
    request: Request
    bookings: tuple[str, ...] = ()  # the event ids of the bookings that it is for; all if there is none
    room: Room = Room()


class Estimate(NamedTuple):
    """When a truck said that it would come."""

    time: datetime
    eta: datetime


@dataclass(frozen=True, slots=True)
class Visit:
    """A vehicle's call. It is open while it has bookings."""

    id: str
    bookings: tuple[Booking, ...] = ()  # those that are still to be served
    served: tuple[str, ...] = ()  # containers
    wishes: tuple[Wish, ...] = ()  # the newest few, oldest first
    estimate: Estimate | None = None
    arrival: datetime | None = None
    excused: datetime | None = None  # the end of a slot in which no assumed pickup was possible, had it come
    tractor: bool = False  # it serves a ship, and gets no slot

    @property
    def container_ids(self) -> list[str]:
        """The containers that it still asks for."""
        return [booking.request.container_id for booking in self.bookings]

    @property
    def is_joint(self) -> bool:
        """Whether its truck takes several containers, so that its slot is not one bay's choice."""
        return len(self.bookings) + len(self.served) > 1 and not self.tractor

    def booking(self, container_id: str) -> Booking | None:
        """Its open request for a container."""
        return next((each for each in self.bookings if each.request.container_id == container_id), None)

    def after_serving(self, container_id: str) -> Self:
        return replace(self, served=(*self.served, container_id)).without(container_id)

    def without(self, container_id: str) -> Self:
        """The visit without one of its requests. With the last, all that was said of its truck goes too."""
        rest = tuple(each for each in self.bookings if each.request.container_id != container_id)
        return replace(self, bookings=rest) if rest else type(self)(self.id, served=self.served)


@dataclass(frozen=True, slots=True)
class Outage:
    """A period without a crane, as it was reported."""

    period: Period
    bay_id: str = ""  # empty for the whole block
    ends: tuple[tuple[str, datetime], ...] = ()  # reports that the crane is back: in a bay, or with no id in all


@dataclass(frozen=True, slots=True)
class Group:
    """Who may belong to a group, and who may ask for it. The facts of each say whether that is still so."""

    members: tuple[str, ...] = ()
    requests: tuple[str, ...] = ()


class Work(NamedTuple):
    """Lifts that are announced for a block."""

    id: str
    moves: int
    period: Period


@dataclass(frozen=True, slots=True)
class BlockFacts:
    """What events have said of a block."""

    work: tuple[Work, ...] = ()
    cranes: tuple[tuple[str, tuple[str, ...]], ...] = ()  # each with its bays; none while they are as in the batch


class Parked(NamedTuple):
    """An entry that is not possible where it stands in the log. Each fact in its `keys` lists it."""

    position: LogPosition
    event_id: str
    container_id: str
    detail: str
    keys: tuple[str, ...]
    is_lift: bool = False


@dataclass(frozen=True, slots=True)
class Fact:
    """What is known under one key. Apart from `parked` and `last`, only the field for the key's kind is set."""

    bay: Bay | None = None
    unit: Unit | None = None
    visit: Visit | None = None
    outages: tuple[Outage, ...] = ()  # of one block, or of a bay that has none
    parked: tuple[Parked, ...] = ()
    last: LogPosition | None = None  # of the newest entry that has read or changed it
    group: Group = Group()
    block: BlockFacts = BlockFacts()


@dataclass(frozen=True, slots=True)
class DoneMove:
    """A move in a bay's history."""

    move: Move
    time: datetime  # for a move that is assumed from the plan, the end of its interval
    crane_seconds: float
    position: LogPosition  # of the entry that made it
    assumed: bool = False  # nobody has reported it
    event_id: str = ""  # of the event that reported or implied it
    visit: Visit | None = None  # the visit that a pickup served, as it was just before
    visit_id: str = ""  # in place of that, if it served a hosted request
    is_drop_off: bool = False  # its origin is the vehicle

    @property
    def is_further(self) -> bool:
        """Whether the gate does not count it, since it has counted the truck already, or the vehicle is a tractor."""
        return self.visit is not None and (bool(self.visit.served) or self.visit.tractor)


def is_reported(event_id: str) -> bool:
    """Whether an id is that of an event which a terminal sent."""
    return bool(event_id) and not event_id.startswith(FROM_BATCH)


def bay_key(bay_id: str) -> str:
    return f"bay:{bay_id}"


def unit_key(container_id: str) -> str:
    return f"unit:{container_id}"


def visit_key(visit_id: str) -> str:
    return f"visit:{visit_id}"


def group_key(group: str) -> str:
    return f"group:{group}"


def block_key(block: str) -> str:
    return f"block:{block}"


def outages_key(block: str, bay_id: str = "") -> str:
    """A block's outages lie together, so that they cover a bay that is added later."""
    return f"outages:{block}" if block else f"lone_outages:{bay_id}"


def split_key(key: str) -> tuple[str, str]:
    """The kind of a key, and the id of what it is about."""
    kind, _, name = key.partition(":")
    return kind, name
