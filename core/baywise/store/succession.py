"""Storing a batch that continues another, in one step with the closing of that one."""

from functools import partial
from typing import Any

from baywise.store import keys, submission
from baywise.store.archive import StoredArchive
from baywise.store.connection import Store
from baywise.store.errors import BatchContinuedError, NotFoundError, translated
from baywise.store.events import with_hold
from baywise.store.records import read_instant, write_instant
from baywise.usecases.continuing import Predecessor, Succession, take_over
from baywise.usecases.totals import unsolved_result
from baywise.v1.yard_pb2 import Batch
from baywise.wire.times import read_time


def preview(store: Store, old_id: str, own: Batch, *, force: bool) -> Succession:
    """What `submit` would store now."""
    return take_over(_read(store, old_id)[0], own, force=force)


def submit(
    store: Store, old_id: str, own: Batch, *, request_id: str, max_queued_jobs: int, force: bool
) -> tuple[str, bool]:
    """Store a batch that takes over from `old_id`. Returns its id, and whether it is new.

    As with events, the script commits only if all that was read of the old batch is unchanged.
    """
    return with_hold(store, old_id, partial(_try, store, old_id, own, request_id, max_queued_jobs, force))


def _try(
    store: Store, old_id: str, own: Batch, request_id: str, most: int, force: bool, holder: str
) -> tuple[str, bool] | None:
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
        new = take_over(old, own, force=force)
    except Exception:
        # Neither a refusal nor a fault may rest on reads from before and after another gateway's call.
        with translated():
            if int(store.redis.hget(keys.batch(old_id), "reports") or 0) != guard["reports"]:
                return None
        raise
    takes_over = {
        **guard,
        "batch": old_id,
        "holder": holder,
        "ids_until": write_instant(old.day.clock or read_time(own.calendar.start)),
        "ids_from": write_instant(new.checkpoint),
    }
    arguments = submission.arguments(new.batch, unsolved_result(new.batch, new.warnings), new.opening)
    arguments["size"] += len(old.day.bays) + guard["reports"]  # its events take time too
    return submission.commit(store, own, request_id, most, **arguments, takes_over=takes_over)


def _read(store: Store, batch_id: str) -> tuple[Predecessor, dict[str, Any]]:
    """The old batch, and the counters by which the script can tell whether it has changed since."""
    (count, successor, reports, clock, entries), unmatched = store.read(
        [
            ("HMGET", keys.batch(batch_id), "bays", "continued_by", "reports", "clock", "entries"),
            ("HKEYS", keys.batch(batch_id, "strays")),
        ]
    )
    if count is None:
        raise NotFoundError("batch", batch_id)
    if successor:
        raise BatchContinuedError(batch_id, successor.decode())
    archive = StoredArchive(store, batch_id, int(count))
    old = Predecessor(
        batch_id, archive.whole(read_instant(clock), int(entries or 0)), sorted(map(bytes.decode, unmatched))
    )
    revisions = [bay.revision for bay in sorted(archive.read.values(), key=lambda bay: bay.index)]
    return old, {"reports": int(reports or 0), "revisions": revisions}
