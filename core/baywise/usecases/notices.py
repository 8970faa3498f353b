"""Whom to tell: the trucks whose slots are not what they were at an earlier moment.

Only the two ends are compared, so a truck that has moved and moved back needs no notice, unless it was told to stay
away in between. The earlier end comes from the plans' histories of slots, or from a list that was exported then. The
histories also give the reasons.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import pairwise
from typing import Literal, NamedTuple

from baywise.usecases.carrier_words import CHANGE_WORDS, GONE_WORDS, decline_words
from baywise.v1 import plan_pb2 as pb
from baywise.v1.yard_pb2 import AppointmentRequest, Batch
from baywise.wire.batch import name_of
from baywise.wire.times import read_optional_time, read_time
from baywise.yard.request import company

EARLIER_BATCHES = 4  # how far back a chain of continued batches is read

Kind = Literal["Moved", "New", "Slot lost", "Declined", "Cancelled", "Stay away", "May come"]


class Listed(NamedTuple):
    """A row of a truck list that was exported earlier."""

    carrier: str
    reference: str
    start: datetime | None
    collected: bool = False


@dataclass(frozen=True)
class Notice:
    """What one truck's carrier has to be told."""

    kind: Kind
    carrier: str
    reference: str
    container_id: str
    bay_id: str
    old_start: datetime | None
    new_start: datetime | None
    new_end: datetime | None
    why: str  # for the carrier
    cause: str  # for the planner: it may name other customers' containers
    time: datetime | None  # of the latest change, by the batch's clock
    broken_promise: bool
    visit_id: str = ""  # if its request gives one
    container_ids: tuple[str, ...] = ()  # all that it is about, `container_id` first


class Bookings:
    """Every request of a batch as it stands, with the changes of its slot.

    Args:
        plans: The bays' newest plans.
        unmatched: The declines of the requests that belong to no bay.
        requests: The batch's requests, which say whose the declined ones are. It may be empty.
        earlier: The bookings of the batch that this one continues.
    """

    def __init__(
        self,
        plans: Iterable[pb.BayPlan],
        unmatched: Iterable[pb.Decline] = (),
        requests: Iterable[AppointmentRequest] = (),
        earlier: "Bookings | None" = None,
    ) -> None:
        self.slots: dict[str, pb.Appointment] = {}
        self.declines = {decline.container_id: decline for decline in unmatched}
        self.collected: set[str] = set()
        self.bay_ids: dict[str, str] = {}
        self._replaced: list[list[pb.SlotChange]] = []  # the histories of trucks whose containers another has booked
        self.unsettled: set[str] = set()  # in bays whose plan is not final
        self.requests = {name_of(request): request for request in requests}
        self.history: dict[str, list[pb.SlotChange]] = defaultdict(list)
        own: dict[str, list[list[pb.SlotChange]]] = defaultdict(list)
        for name in self.declines.keys() & self.requests.keys():
            if self.requests[name].HasField("promised_start"):  # no bay's plan can tell of this promise
                own[name].append([pb.SlotChange(old_start=self.requests[name].promised_start, broken_promise=True)])
        picked_up: set[str] = set()
        for plan in plans:
            self._take(plan)
            picked_up.update(move.container_id for move in plan.done if move.kind == pb.MOVE_KIND_PICKUP)
            for name, entries in _by_truck(counted_history(plan)).items():
                own[name].append(entries)
                self.bay_ids.setdefault(name, plan.bay_id)
        self.collected |= picked_up - self.slots.keys() - self.declines.keys()
        if earlier:
            self._inherit(earlier, {*self.slots, *self.declines, *own})
        for name, runs in own.items():
            self.history[name] += _in_order(runs)
        for name, entries in self.history.items():
            *replaced, self.history[name] = _by_visit(entries)
            self._replaced += replaced

    def _inherit(self, earlier: "Bookings", known: set[str]) -> None:
        """A request that has not come along was collected or cancelled, and only a cancellation is still news."""
        self.collected |= earlier.collected - known
        self._replaced += earlier._replaced
        for name, entries in earlier.history.items():
            was_cancelled = entries[-1].reason == pb.SLOT_CHANGE_REASON_CANCELLED
            if name not in earlier.collected and (name in known or was_cancelled):
                self.history[name] = list(entries)
                self.requests.setdefault(name, earlier.requests.get(name, AppointmentRequest()))

    def _take(self, plan: pb.BayPlan) -> None:
        to_come = {move.container_id for move in plan.moves if move.kind == pb.MOVE_KIND_PICKUP}
        # A container that has left may have come back, and have a new request.
        waiting = to_come | {decline.container_id for decline in plan.declined}
        gone = {move.container_id for move in plan.done if move.kind == pb.MOVE_KIND_PICKUP} - waiting
        for slot in plan.appointments:
            if slot.container_id not in gone or slot.container_id not in self.bay_ids:
                self.slots[slot.container_id], self.bay_ids[slot.container_id] = slot, plan.bay_id
                (self.collected.add if slot.container_id in gone else self.collected.discard)(slot.container_id)
        for decline in plan.declined:
            self.declines[decline.container_id], self.bay_ids[decline.container_id] = decline, plan.bay_id
        if not plan.final:
            self.unsettled |= waiting | {slot.container_id for slot in plan.appointments}

    def owner(self, name: str) -> tuple[str, str]:
        """The carrier and the reference of a container's newest request, as far as they are known."""
        return next(((x.carrier, x.reference) for x in self._known(name) if x.carrier or x.reference), ("", ""))

    def visit_id(self, name: str) -> str:
        """The id that a container's newest request gives its visit, if any."""
        return next((each.visit_id for each in self._known(name) if each.visit_id), "")

    def _known(self, name: str) -> Iterator[pb.Appointment | pb.Decline | pb.SlotChange | AppointmentRequest]:
        """What tells of a container's newest request. The batch's own is an older one once the day has booked it."""
        history = self.history.get(name, [])
        own = None if history and history[-1].booked_by else self.requests.get(name)
        return filter(None, [self.declines.get(name), self.slots.get(name), *reversed(history), own])

    def since(self, time: datetime | None = None) -> list[Notice]:
        """The notices for what has changed at `time` or later. None is since the first promises.

        A change from before the batch had a clock may have come at any time, so it always counts.
        """
        notices = []
        for name, history in self.history.items():
            entries = [entry for entry in history if time is None or (_time(entry) or time) >= time]
            if not entries or name in self.collected:
                continue
            first = entries[0]
            old, new = read_optional_time(first, "old_start"), self._promised(name)
            # Within a merged entry, the slot that the truck had at `time` is no longer known.
            in_doubt = time is not None and first.HasField("first_time") and read_time(first.first_time) < time
            if old != new or in_doubt or self._is_owed_word(name, entries):
                notices.append(self._notice(name, old, new, entries, self.owner(name)))
        for history in self._replaced:
            if entries := [entry for entry in history if time is None or (_time(entry) or time) >= time]:
                notices += self._last_word(read_optional_time(entries[0], "old_start"), entries)
        return _by_carrier(notices)

    def against(self, listed: Mapping[str, Listed], *, complete: bool = True) -> list[Notice]:
        """The notices for what differs from an earlier list. Without `complete`, some bays have no plan yet."""
        notices, listed = list[Notice](), dict(listed)
        for history in reversed(self._replaced):
            name, carrier = history[0].container_id, company(history[0].carrier)
            if name in listed and company(listed[name].carrier) == carrier != company(self.owner(name)[0]):
                notices += self._last_word(listed.pop(name).start, history)
        for name in {*listed, *self.slots, *self.declines} - self.collected:
            row, history, is_open = listed.get(name), self.history.get(name, []), name in self.declines
            if name in self.unsettled and not history:
                continue
            new = self._promised(name)
            if new is None and not is_open and (row is None or row.collected or not (complete or history)):
                continue
            old = row.start if row and not row.collected else None
            if old != new or row is None or row.collected:
                starts = [read_optional_time(entry, "old_start") for entry in history]
                first = max((index for index, start in enumerate(starts) if start == old), default=0)
                owner = self.owner(name)
                notices.append(self._notice(name, old, new, history[first:], owner if any(owner) or not row else row))
        return _by_carrier(notices)

    def _promised(self, name: str) -> datetime | None:
        """The start of a truck's slot in its bay's last final plan. A draft is not for the carrier yet."""
        if name in self.unsettled:
            return read_optional_time(self.history[name][-1], "new_start")
        return read_time(self.slots[name].start) if name in self.slots else None

    def _is_owed_word(self, name: str, entries: Sequence[pb.SlotChange]) -> bool:
        """Whether a truck has news although its slot is the same: its booking is declined, or its hold is over."""
        if name in self.declines:
            return any(entry.reason == pb.SLOT_CHANGE_REASON_BOOKED for entry in entries)
        return name in self.slots and any(entry.reason == pb.SLOT_CHANGE_REASON_RELEASED for entry in entries)

    def _last_word(self, old: datetime | None, entries: Sequence[pb.SlotChange]) -> Iterator[Notice]:
        """For a truck that another has replaced, if it had a slot."""
        last, name = entries[-1], entries[-1].container_id
        if old is not None:
            who = last.carrier, last.reference, name, self.bay_ids.get(name, "")
            why = CHANGE_WORDS[pb.SLOT_CHANGE_REASON_CANCELLED]
            yield Notice(
                "Cancelled", *who, old, None, None, why, last.cause, _time(last), False, last.visit_id, (name,)
            )

    def _notice(
        self,
        name: str,
        old: datetime | None,
        new: datetime | None,
        entries: Sequence[pb.SlotChange],
        owner: tuple[str, str] | Listed,
    ) -> Notice:
        decline, slot = self.declines.get(name), self.slots.get(name)
        reasons = [CHANGE_WORDS.get(entry.reason, "") for entry in entries]
        kind: Kind = "Moved" if old else "New"
        if new is None and decline:
            kind = "Stay away" if old and decline.HasField("kept_start") else "Slot lost" if old else "Declined"
            outage = (CHANGE_WORDS[each.reason] for each in entries if each.reason == pb.SLOT_CHANGE_REASON_OUTAGE)
            reasons = [*outage, decline_words(decline)]
        elif new and old in (new, None) and entries and entries[-1].reason == pb.SLOT_CHANGE_REASON_RELEASED:
            kind, reasons = "May come", reasons[-1:]
        elif new is None:
            was_cancelled = entries and entries[-1].reason == pb.SLOT_CHANGE_REASON_CANCELLED
            kind = "Cancelled" if was_cancelled or not slot else "Slot lost"
            reasons = reasons[-1:] if was_cancelled or slot else [GONE_WORDS]
        causes = [entry.cause for entry in entries if entry.cause]
        return Notice(
            kind,
            owner[0],
            owner[1],
            name,
            self.bay_ids.get(name, ""),
            old,
            new,
            new + (read_time(slot.end) - read_time(slot.start)) if new and slot and slot.HasField("end") else None,
            " ".join(dict.fromkeys(filter(None, reasons))) or CHANGE_WORDS[pb.SLOT_CHANGE_REASON_YARD_WORK],
            "; ".join(list(dict.fromkeys(causes))[-3:]),
            _time(entries[-1]) if entries else None,
            kind != "Cancelled" and any(entry.broken_promise for entry in entries),
            self.visit_id(name),
            (name,),
        )


def chained(batches: Sequence[tuple[pb.BatchResult, Batch]]) -> Bookings | None:
    """The bookings of the first batch. Each batch continues the one after it."""
    bookings = None
    for result, batch in reversed(batches):
        bookings = Bookings(result.plans, result.declined, batch.appointments, bookings)
    return bookings


def counted_history(plan: pb.BayPlan) -> Iterator[pb.SlotChange]:
    """A plan's history of slots, without what a draft only proposes."""
    return (entry for entry in plan.slot_history if plan.final or not entry.draft)


def _time(entry: pb.SlotChange) -> datetime | None:
    return read_optional_time(entry, "time")


def _by_truck(entries: Iterable[pb.SlotChange]) -> dict[str, list[pb.SlotChange]]:
    found = defaultdict(list)
    for entry in entries:
        found[entry.container_id].append(entry)
    return found


def _by_visit(entries: Sequence[pb.SlotChange]) -> list[list[pb.SlotChange]]:
    """Splits a container's history where another company's truck is booked for it."""
    runs = [[entries[0]]]
    for before, entry in pairwise(entries):
        if entry.booked_by != before.booked_by and company(entry.carrier) != company(before.carrier):
            runs.append([])
        runs[-1].append(entry)
    return runs


def _in_order(runs: list[list[pb.SlotChange]]) -> list[pb.SlotChange]:
    """Merges a truck's entries from several bays by time. At equal times, each starts where the one before ended."""
    merged: list[pb.SlotChange] = []

    def turn(run: list[pb.SlotChange]) -> tuple[object, ...]:
        follows = bool(merged) and merged[-1].new_start == run[0].old_start
        is_led_to = any(other[0].new_start == run[0].old_start for other in runs if other is not run)
        return read_time(run[0].time), not follows, is_led_to

    while len(runs := [run for run in runs if run]) > 1:
        merged.append(min(runs, key=turn).pop(0))
    return merged + runs[0]


def _by_carrier(notices: Iterable[Notice]) -> list[Notice]:
    """Joins those that tell one truck the same. Within a carrier, the truck that would set off first comes first."""
    joined: dict[tuple[object, ...], Notice] = {}
    for notice in sorted(notices, key=lambda notice: notice.container_id):
        truck = notice.visit_id or notice.container_id, company(notice.carrier)
        if (
            first := joined.setdefault(key := (*truck, notice.kind, notice.old_start, notice.new_start), notice)
        ) is not notice:
            names, is_broken = first.container_ids + notice.container_ids, first.broken_promise or notice.broken_promise
            joined[key] = replace(first, container_ids=names, broken_promise=is_broken)

    def urgency(notice: Notice) -> float:
        return min((start.timestamp() for start in (notice.old_start, notice.new_start) if start), default=float("inf"))

    return sorted(joined.values(), key=lambda notice: (company(notice.carrier), urgency(notice), notice.container_id))
