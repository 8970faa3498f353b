"""Storing reported events, together with the new states of the bays that they affect."""

import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, TypeVar

from baywise.store import batches, keys, ledger
from baywise.store.archive import StoredArchive, log_arguments
from baywise.store.bays import StoredBay
from baywise.store.connection import Store
from baywise.store.errors import LimitError, NotFoundError, StoreError, translated
from baywise.store.publication import bay_arguments
from baywise.store.records import read_instant, write_instant
from baywise.usecases.report_events import EventCall, Outcome
from baywise.v1.live_pb2 import ReportEventsResponse
from baywise.v1.yard_pb2 import Batch
from baywise.wire.batch import read_shared_limits
from baywise.wire.limits import MAX_BAYS

MAX_EVENTS_A_BATCH = 1_000_000

_SHORTEST_HOLD_SECONDS = 1.0
_WAIT_SECONDS = 0.005

_Result = TypeVar("_Result")


def report(store: Store, batch_id: str, call: EventCall) -> tuple[ReportEventsResponse, int]:
    """Apply a call's events in one step. Returns the answer, and the stream's position before their updates."""
    return with_hold(store, batch_id, partial(_try, store, batch_id, call))


def with_hold(store: Store, batch_id: str, attempt: Callable[[str], _Result | None]) -> _Result:
    """Repeat an attempt to change a batch until it gives a result. It is passed the name of the hold's owner.

    The first try is optimistic and takes no lock. If a worker or another gateway writes in between, each further try
    takes a *hold*: a lock on the batch that expires by itself. The hold's time doubles with each try.
    """
    holder, started = secrets.token_hex(8), time.monotonic()
    done = attempt(holder)
    seconds = max(4 * (time.monotonic() - started), _SHORTEST_HOLD_SECONDS)
    while done is None:
        with _holding(store, batch_id, holder, seconds):
            done = attempt(holder)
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
    names = "bays", "position", "cancelled", "reports", "clock", "continued_by", "entries"
    (count, position, cancelled, reports, clock, successor, entries), frame, so_far = store.read(
        [
            ("HMGET", keys.batch(batch_id), *names),
            ("HGET", keys.batch(batch_id, "input"), "frame"),
            ("SCARD", keys.batch(batch_id, "event_ids")),
        ]
    )
    if count is None:
        raise NotFoundError("batch", batch_id)
    if cancelled:
        batches.check_open(b"cancelled", batch_id, successor)
    archive = StoredArchive(store, batch_id, int(count))
    try:
        outcome = call.apply(archive, Batch.FromString(frame), read_instant(clock), int(entries or 0))
    except Exception:
        # Neither a refusal nor a fault may rest on reads from before and after another gateway's call.
        if _has_moved_on(store, batch_id, reports):
            return None
        raise
    if not outcome.reported:
        return None if _has_moved_on(store, batch_id, reports) else (outcome.response, int(position))
    if so_far + len(outcome.reported) > MAX_EVENTS_A_BATCH:
        raise LimitError(
            "max_events", f"A batch takes {MAX_EVENTS_A_BATCH:,} events at most. Continue it in a new one."
        )
    return _commit(archive, outcome, Batch.FromString(frame), int(reports or 0), holder)


def _has_moved_on(store: Store, batch_id: str, reports: bytes | None) -> bool:
    with translated():
        return bool(store.redis.hget(keys.batch(batch_id), "reports") != reports)


def _commit(
    archive: StoredArchive, outcome: Outcome, frame: Batch, reports: int, holder: str
) -> tuple[ReportEventsResponse, int] | None:
    store, batch_id = archive.store, archive.batch_id
    read = [{"index": bay.index, "revision": bay.revision} for bay in archive.read.values()]
    known, added = _with_added_bays(archive, outcome, frame)
    updates = [
        {
            **bay_arguments(known[update.bay_id], update),
            "solve": update.solve,
            "events": [event.SerializeToString() for event in outcome.events.get(update.bay_id, ())],
            "progress": update.progress is not None and update.progress.SerializeToString(),
        }
        for update in outcome.updates
    ]
    result, *position = store.run(
        "report",
        batch=batch_id,
        size=len(updates) + len(outcome.log.entries),
        holder=holder,
        reports=reports,
        read=read,
        clock=outcome.clock is not None and write_instant(outcome.clock),
        reported=[{"id": event.event_id, "event": event.SerializeToString()} for event in outcome.reported],
        receipts={name: receipt.SerializeToString() for name, receipt in outcome.receipts.items()},
        log=log_arguments(outcome.log, {bay_id: bay.index for bay_id, bay in known.items()}, outcome.near),
        added=added,
        updates=updates,
    )
    batches.check_open(result, batch_id, *position)
    return (outcome.response, int(position[0])) if position else None


def _with_added_bays(
    archive: StoredArchive, outcome: Outcome, frame: Batch
) -> tuple[dict[str, StoredBay], list[dict[str, Any]]]:
    """The bays that were read and those that are added, by id, and what the script needs to add them."""
    known, added, count = dict(archive.read), [], archive.count
    for bay_id, part in outcome.parts.items():
        block, limits = part.bays[0].block, read_shared_limits(frame)
        accounts = ledger.accounts(block, limits)
        if bay_id not in known:
            if count >= MAX_BAYS:
                raise LimitError("max_bays", f"A batch takes {MAX_BAYS:,} bays at most. Submit a new batch.")
            fields = {"part": part.SerializeToString(), "group": 0 if accounts else None}  # the script finds the group
            known[bay_id], count = StoredBay(archive.batch_id, count, fields), count + 1
        added.append(
            {
                "index": known[bay_id].index,
                "id": bay_id,
                "block": block,
                "part": part.SerializeToString(),
                "accounts": accounts or False,
                "one_group": any(limit.block is None for limit in limits),
            }
        )
    return known, added
