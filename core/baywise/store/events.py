"""Storing reported events, together with the new states of the bays that they affect."""

import json
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime

from baywise.store import batches, bays, keys
from baywise.store.bays import StoredBay
from baywise.store.connection import Store
from baywise.store.errors import BatchCancelledError, LimitError, NotFoundError, StoreError, translated
from baywise.store.publication import bay_arguments
from baywise.store.records import read_instant, write_instant
from baywise.usecases.report_events import EventCall, Outcome
from baywise.v1.live_pb2 import Event, ReportEventsResponse
from baywise.v1.yard_pb2 import AppointmentRequest, Batch
from baywise.wire.faults import InvalidInputError

MAX_EVENTS_A_BATCH = 1_000_000

_SHORTEST_HOLD_SECONDS = 1.0
_WAIT_SECONDS = 0.005


def report(store: Store, batch_id: str, call: EventCall) -> tuple[ReportEventsResponse, int]:
    """Apply a call's events, all or none. Returns the answer, and the stream's position before their updates.

    The first try is optimistic and takes no lock. If a worker or another gateway writes in between, each further try
    takes a *hold*: a lock on the batch that expires by itself. The hold's time doubles with each try.
    """
    holder, started = secrets.token_hex(8), time.monotonic()
    done = _try(store, batch_id, call, holder)
    seconds = max(4 * (time.monotonic() - started), _SHORTEST_HOLD_SECONDS)
    while done is None:
        with _holding(store, batch_id, holder, seconds):
            done = _try(store, batch_id, call, holder)
        seconds *= 2
    return done


@contextmanager
def _holding(store: Store, batch_id: str, holder: str, seconds: float) -> Iterator[None]:
    """Wait for the hold on a batch, and release it afterwards. It expires after `seconds` if this gateway dies."""
    while not store.run("hold", batch=batch_id, holder=holder, milliseconds=round(seconds * 1000)):
        time.sleep(_WAIT_SECONDS)
    try:
        yield
    finally:
        with suppress(StoreError):
            store.run("hold", batch=batch_id, holder=holder, milliseconds=0)


def _try(store: Store, batch_id: str, call: EventCall, holder: str) -> tuple[ReportEventsResponse, int] | None:
    """Read, apply the events in memory, and commit. None if the batch changed between reading and writing."""
    (count, position, cancelled, reports, stored_clock), frame, so_far, *rest = store.read(
        [
            ("HMGET", keys.batch(batch_id), "bays", "position", "cancelled", "reports", "clock"),
            ("HGET", keys.batch(batch_id, "input"), "frame"),
            ("SCARD", keys.batch(batch_id, "event_ids")),
            *(("SISMEMBER", keys.batch(batch_id, "event_ids"), event_id) for event_id in call.event_ids),
            *(("HGET", keys.batch(batch_id, "strays"), name) for name in call.container_ids),
        ]
    )
    seen, unmatched = rest[: len(call.event_ids)], rest[len(call.event_ids) :]
    if count is None:
        raise NotFoundError("batch", batch_id)
    if cancelled:
        raise BatchCancelledError(batch_id)
    if so_far + seen.count(0) > MAX_EVENTS_A_BATCH:
        raise LimitError("max_events", f"A batch takes {MAX_EVENTS_A_BATCH:,} events at most. Submit a new batch.")

    clock = read_instant(stored_clock)
    homes = {name: int(index) for name, index in bays.look_up(store, batch_id, "container", call.container_ids).items()}
    indexes = (
        range(int(count)) if call.all_bays else sorted({*homes.values(), *_concerned(store, batch_id, call, clock)})
    )
    found = {bay.index: bay for bay in bays.read(store, batch_id, indexes)[0]}
    try:
        outcome = call.apply(
            calendar=Batch.FromString(frame).calendar,
            clock=clock,
            seen={event_id for event_id, known in zip(call.event_ids, seen, strict=True) if known},
            bays={bay.id: bay.record for bay in found.values()},
            homes={name: found[index].id for name, index in homes.items()},
            unmatched={
                name: AppointmentRequest.FromString(wish)
                for name, wish in zip(call.container_ids, unmatched, strict=True)
                if wish
            },
        )
    except InvalidInputError:
        with translated():  # a refusal must not rest on reads from before and after another gateway's call
            if store.redis.hget(keys.batch(batch_id), "reports") != reports:
                return None
        raise
    if not outcome.event_ids:
        return outcome.response, int(position)
    return _commit(store, batch_id, outcome, {bay.id: bay for bay in found.values()}, int(reports or 0), holder)


def _concerned(store: Store, batch_id: str, call: EventCall, clock: datetime | None) -> Iterator[int]:
    """The bays that the call names, those of its blocks, and those that the time it brings may affect."""
    yield from map(int, bays.look_up(store, batch_id, "bay", call.bay_ids).values())
    for indexes in bays.look_up(store, batch_id, "block", call.blocks).values():
        yield from json.loads(indexes)
    until = write_instant(max(call.until, clock or call.until))
    with translated():
        woken = store.redis.zrangebyscore(keys.batch(batch_id, "wakes"), "-inf", until)
    yield from map(int, woken)


def _commit(
    store: Store, batch_id: str, outcome: Outcome, read: dict[str, StoredBay], reports: int, holder: str
) -> tuple[ReportEventsResponse, int] | None:
    assert outcome.clock is not None
    updates = [
        {
            **bay_arguments(read[update.bay_id], update),
            "solve": update.solve,
            "events": [event.SerializeToString() for event in outcome.events.get(update.bay_id, ())],
            "progress": update.progress is not None and update.progress.SerializeToString(),
        }
        for update in outcome.updates
    ]
    result, *position = store.run(
        "report",
        batch=batch_id,
        size=len(updates),
        holder=holder,
        reports=reports,
        read=[{"index": bay.index, "revision": bay.revision} for bay in read.values()],
        clock=write_instant(outcome.clock),
        event_ids=outcome.event_ids,
        homes={name: read[bay_id].index for name, bay_id in outcome.homes.items()},
        no_longer_unmatched=outcome.settled_unmatched,
        updates=updates,
    )
    batches.check_open(result, batch_id)
    return (outcome.response, int(position[0])) if position else None


def log_of(store: Store, batch_id: str, index: int, start: int, count: int) -> list[Event]:
    """Up to `count` of the events that a bay has had, from number `start` on, oldest first."""
    with translated():
        entries = store.redis.lrange(keys.events(batch_id, index), start, start + count - 1)
    return [Event.FromString(entry) for entry in entries]
