"""Storing a batch that continues another, in one step with the closing of that one."""

from functools import partial
from typing import Any

from baywise.store import batches, bays, keys, submission
from baywise.store.connection import Store
from baywise.store.errors import BatchContinuedError, NotFoundError, translated
from baywise.store.events import with_hold
from baywise.store.records import fields_of, read_instant, write_instant
from baywise.usecases.continuing import Predecessor, Succession, take_over
from baywise.usecases.totals import unsolved_result
from baywise.v1.live_state_pb2 import StoredAwaited
from baywise.v1.yard_pb2 import Batch
from baywise.wire.limits import MAX_OVERRUN
from baywise.wire.times import read_time

_PAGE = 200


def preview(store: Store, old_id: str, own: Batch) -> Succession:
    """What `submit` would store now."""
    return take_over(_read(store, old_id)[0], own)


def submit(store: Store, old_id: str, own: Batch, *, request_id: str, max_queued_jobs: int) -> tuple[str, bool]:
    """Store a batch that takes over from `old_id`. Returns its id, and whether it is new.

    As with events, the script commits only if all that was read of the old batch is unchanged.
    """
    return with_hold(store, old_id, partial(_try, store, old_id, own, request_id, max_queued_jobs))


def _try(store: Store, old_id: str, own: Batch, request_id: str, most: int, holder: str) -> tuple[str, bool] | None:
    repeat = partial(submission.repeated, store, own, request_id, old_id)
    if known := repeat():  # first, since the old batch may have expired by now
        return known, False
    try:
        old, guard = _read(store, old_id)
    except BatchContinuedError:
        if known := repeat():  # another gateway has just stored this very request
            return known, False
        raise
    try:
        new = take_over(old, own)
    except Exception:
        # Neither a refusal nor a fault may rest on reads from before and after another gateway's call.
        with translated():
            if int(store.redis.hget(keys.batch(old_id), "reports") or 0) != guard["reports"]:
                return None
        raise
    clock, start = old.clock, read_time(own.calendar.start)
    takes_over = {
        **guard,
        "batch": old_id,
        "holder": holder,
        "ids_until": write_instant(clock or start),
        "ids_from": write_instant(start - MAX_OVERRUN),
        "awaited": [{"id": name, "events": kept.SerializeToString()} for name, kept in new.awaited.items()],
    }
    arguments = submission.arguments(new.batch, unsolved_result(new.batch, new.warnings), new.bays)
    arguments["size"] += len(old.bays) + guard["reports"]  # its events take time too
    return submission.commit(store, own, request_id, most, **arguments, takes_over=takes_over)


def _read(store: Store, batch_id: str) -> tuple[Predecessor, dict[str, Any]]:
    """The old batch, and the counters by which the script can tell whether it has changed since."""
    (count, successor, reports, clock), requests, reported = store.read(
        [
            ("HMGET", keys.batch(batch_id), "bays", "continued_by", "reports", "clock"),
            ("HGETALL", keys.batch(batch_id, "strays")),
            ("HGETALL", keys.batch(batch_id, "awaited")),
        ]
    )
    if count is None:
        raise NotFoundError("batch", batch_id)
    if successor:
        raise BatchContinuedError(batch_id, successor.decode())
    awaited = {name: StoredAwaited.FromString(stored) for name, stored in fields_of(reported).items()}
    for name, request in fields_of(requests).items():
        awaited.setdefault(name, StoredAwaited()).request.ParseFromString(request)
    pages = (range(int(count))[start : start + _PAGE] for start in range(0, int(count), _PAGE))
    found = [bay for page in pages for bay in bays.read(store, batch_id, page)[0]]
    records = [bay.record for bay in found]
    old = Predecessor(
        batch_id, batches.submitted(store, batch_id), read_instant(clock), records, dict(sorted(awaited.items()))
    )
    return old, {"reports": int(reports or 0), "revisions": [bay.revision for bay in found]}
