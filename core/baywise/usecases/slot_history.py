"""Keeps the day's changes of slots in each bay's plan.

A plan's `changes` tell only of the latest re-plan, and a batch's stream forgets old updates. So each plan hands its
history on to the next. It lies in the plan and not in the bay's state, because a retraction rewinds the state, and
cannot take back what a carrier has been told.
"""

from collections import defaultdict
from collections.abc import Iterator, Set
from copy import copy
from datetime import datetime
from itertools import pairwise

from google.protobuf.timestamp_pb2 import Timestamp

from baywise.live.state import BayState, Truck
from baywise.live.trucks import booking_words
from baywise.v1 import plan_pb2 as pb
from baywise.wire.times import read_time, write_optional_time, write_time

ENTRIES_A_TRUCK = 16


def extended_history(
    state: BayState,
    before: pb.BayPlan | None,
    plan: pb.BayPlan,
    clock: datetime | None,
    standing: Set[str],
    *,
    final: bool,
) -> list[pb.SlotChange]:
    """The history of the plan `before`, and what `plan` adds.

    `state` has not adopted `plan` yet. The trucks in `standing` keep their promises, whatever its moves say.
    """
    # Every version of a re-plan lists its changes against the last final plan, so it replaces a draft's entries.
    history = [copy(entry) for entry in (before.slot_history if before else ()) if not entry.draft]
    for stamp in (stamp for entry in history for stamp in (entry.time, entry.first_time)):
        if clock is not None and read_time(stamp) > clock:  # a wrong clock has been set back
            stamp.CopyFrom(write_time(clock))
    if clock is not None and not state.causes:  # a batch takes over from another, whose clock may be long past
        clock = max(clock, state.calendar.start)
    for change in [*_news(state, plan, history), *_restored(state, standing, history)]:
        truck = state.trucks.get(change.container_id)
        history.append(
            pb.SlotChange(
                container_id=change.container_id,
                carrier=truck.request.carrier if truck else "",
                reference=truck.request.reference if truck else "",
                time=write_optional_time(clock),
                old_start=change.old_start if change.HasField("old_start") else None,
                new_start=change.new_start if change.HasField("new_start") else None,
                reason=_reason(state, truck, change),
                cause=change.cause,
                broken_promise=change.broken_promise,
                draft=not final,
            )
        )
    return _bounded(history) if final else history


def _news(state: BayState, plan: pb.BayPlan, history: list[pb.SlotChange]) -> Iterator[pb.Change]:
    """The plan's changes of slots, and the bookings that it declines."""
    changes = {change.container_id: change for change in plan.changes if not change.HasField("move")}
    for name, change in changes.items():
        truck = state.trucks.get(name)
        if truck is None:
            if name in state.cancelled or state.find(name) is not None:  # or else it has gone back to another bay
                yield change
        elif change.HasField("old_start"):
            if truck.promise is not None or truck.deviating:  # or else its old slot was only a draft
                yield change
        elif (kept := _slot_all_along(state, truck, history)) is None:
            yield change
        elif kept != change.new_start:
            yield pb.Change(container_id=name, old_start=kept, new_start=change.new_start, cause=change.cause)
    declined = {decline.container_id for decline in plan.declined} - changes.keys()
    for cause in state.causes:
        if cause.container_id in declined and _is_booked(state, state.trucks[cause.container_id]):
            yield pb.Change(container_id=cause.container_id, cause=cause.words)


def _restored(state: BayState, standing: Set[str], history: list[pb.SlotChange]) -> Iterator[pb.Change]:
    """The promises that a retraction has brought back and that stand. The plan lists no change for those."""
    for name, last in {entry.container_id: entry for entry in history if entry.container_id in standing}.items():
        start = write_time(state.calendar.start_of(state.trucks[name].promise or 0))
        if start != last.new_start and name not in state.carried:
            old, cause = last.new_start if last.HasField("new_start") else None, state.causes[-1:]
            yield pb.Change(container_id=name, old_start=old, new_start=start, cause=cause[0].words if cause else "")


def _slot_all_along(state: BayState, truck: Truck, history: list[pb.SlotChange]) -> Timestamp | None:
    """The slot of a truck that is new to the plan only because its pickup has been taken back."""
    if any(cause.container_id == truck.request.container_id for cause in state.causes):
        return None
    if last := next((each for each in reversed(history) if each.container_id == truck.request.container_id), None):
        return last.new_start if last.HasField("new_start") else None
    return None if truck.promise is None else write_time(state.calendar.start_of(truck.promise))


def _reason(state: BayState, truck: Truck | None, change: pb.Change) -> pb.SlotChangeReason.ValueType:
    if truck is None:
        return pb.SLOT_CHANGE_REASON_CANCELLED
    name, had_slot, calendar = change.container_id, change.HasField("old_start"), state.calendar
    if not had_slot and _is_booked(state, truck):
        return pb.SLOT_CHANGE_REASON_BOOKED
    if name in state.held:
        return pb.SLOT_CHANGE_REASON_HELD
    if truck.wish is not None and not truck.wish_denied:
        return pb.SLOT_CHANGE_REASON_REBOOKED
    old = calendar.interval_at(read_time(change.old_start))
    lost = had_slot and any(p.start < calendar.end_of(old) and calendar.start_of(old) < p.end for p in state.outages)
    if truck.deviating and any(cause.container_id == name for cause in state.causes):
        if truck.missed is not None:
            return pb.SLOT_CHANGE_REASON_MISSED
        return pb.SLOT_CHANGE_REASON_ARRIVAL if truck.arrived else pb.SLOT_CHANGE_REASON_ESTIMATE
    if not had_slot:
        return pb.SLOT_CHANGE_REASON_NOW_POSSIBLE
    return pb.SLOT_CHANGE_REASON_OUTAGE if lost else pb.SLOT_CHANGE_REASON_YARD_WORK


def _is_booked(state: BayState, truck: Truck) -> bool:
    """Whether a booking of this truck is among the causes of the re-plan."""
    name = truck.request.container_id
    return any(cause.container_id == name and cause.words.startswith(booking_words(name)) for cause in state.causes)


def _bounded(history: list[pb.SlotChange]) -> list[pb.SlotChange]:
    """Merges a truck's two oldest entries while it has too many. Its first slot and its last are never lost."""
    by_truck: dict[str, list[pb.SlotChange]] = defaultdict(list)
    for entry in history:
        by_truck[entry.container_id].append(entry)
    merged = set()
    for entries in by_truck.values():
        for first, second in pairwise(entries[: 1 - ENTRIES_A_TRUCK]):
            second.ClearField("old_start")
            if first.HasField("old_start"):
                second.old_start.CopyFrom(first.old_start)
            second.first_time.CopyFrom(first.first_time if first.HasField("first_time") else first.time)
            second.broken_promise |= first.broken_promise
            merged.add(id(first))
    return [entry for entry in history if id(entry) not in merged]
