"""What each truck has been told. It is never rewound: a wrong event is answered by telling the truck again.

A visit's requests are told the same slot, in one step. Each request has its own entries, which go with its container
from bay to bay.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from enum import StrEnum, auto

from baywise.live.causes import Cause
from baywise.live.facts import BEGINNING

ENTRIES_A_TRUCK = 16


class Basis(StrEnum):
    """What a slot that was told rests on."""

    PROMISE = auto()  # the truck keeps to appointments
    WORD = auto()  # its estimate or arrival, which fits no promise
    GUESS = auto()  # nothing: it has let its slot pass in silence


class Reason(StrEnum):
    """Why a slot changed, in terms that the carrier may be told. SlotChangeReason in plan.proto explains each."""

    UNSPECIFIED = auto()
    YARD_WORK = auto()
    OUTAGE = auto()
    ESTIMATE = auto()
    ARRIVAL = auto()
    MISSED = auto()
    BOOKED = auto()
    REBOOKED = auto()
    CANCELLED = auto()
    HELD = auto()
    NOW_POSSIBLE = auto()
    RELEASED = auto()
    RESTORED = auto()
    NOT_RESTORED = auto()


@dataclass(frozen=True, slots=True)
class News:
    """How an entry differs from what the truck knew before."""

    old: datetime | None
    reason: Reason
    cause: Cause
    broken_promise: bool = False
    first_time: datetime | None = None  # if older entries have been merged into it


@dataclass(frozen=True, slots=True)
class Told:
    """What one final plan told one request. Slots are given by their starts."""

    container_id: str
    slot: datetime | None
    time: datetime | None = None  # by the batch's clock
    basis: Basis = Basis.PROMISE
    kept: datetime | None = None  # with no slot: the promise that stands, although the truck may not come for now
    held: bool = False
    booked_by: str = ""  # these two are as in its `Booking`
    opened_by: str = ""
    visit_id: str = ""  # these three are as in its request
    carrier: str = ""
    reference: str = ""
    granted: str = ""  # the id of the rebooking that holds
    denied: str = ""  # the id of a later one that could not be granted
    grounds: tuple[str, ...] = ()  # the ids of the events that led to the plan
    not_restored: datetime | None = None  # the earlier slot that a retraction could not give back
    news: News | None = None  # None for a first promise, and where only the basis has changed
    is_inherited: bool = False  # an earlier batch told it
    is_hosted: bool = False  # as its request is

    @property
    def promise(self) -> datetime | None:
        """The slot that the truck counts on."""
        return self.slot or self.kept


def by_container(told: Iterable[Told]) -> dict[str, list[Told]]:
    """Each container's entries, oldest first."""
    found = defaultdict(list)
    for entry in told:
        found[entry.container_id].append(entry)
    return found


def true_times(told: Sequence[Told], clock: datetime | None) -> list[datetime | None]:
    """When one container's entries were made. One that a wrong clock dated counts as no later than what followed."""
    times, latest = [], clock or datetime.max.replace(tzinfo=UTC)
    for entry in reversed(told):
        latest = min(entry.time or BEGINNING, latest)
        times.append(None if latest == BEGINNING else latest)
    return times[::-1]


def bounded(told: Sequence[Told]) -> list[Told]:
    """Merges a container's oldest news while it has too much. Its first slot and its last are never lost."""
    replaced: dict[int, Told | None] = {}
    for entries in by_container(told).values():
        quiet = [entry for entry in entries[:-ENTRIES_A_TRUCK] if entry.news is None]
        replaced |= dict.fromkeys(map(id, quiet))
        listed = [(entry, entry.news) for entry in entries if entry.news is not None]
        if len(listed) > ENTRIES_A_TRUCK:
            merged, (first, oldest), (last, newest) = listed[: 1 - ENTRIES_A_TRUCK], listed[0], listed[-ENTRIES_A_TRUCK]
            broken = any(news.broken_promise for _, news in merged)
            news = replace(newest, old=oldest.old, broken_promise=broken, first_time=oldest.first_time or first.time)
            replaced |= {id(entry): None for entry, _ in merged} | {id(last): replace(last, news=news)}
    return [kept for entry in told if (kept := replaced.get(id(entry), entry))]
