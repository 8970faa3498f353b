"""The stream of a batch's updates.

A restore, or a failover to a replica that lags, takes the store back in time. It then writes another *history*, in
which the same positions hold other updates. So a reader keeps an `Anchor`, and every read checks it.
"""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

from baywise.store import keys
from baywise.store.batches import Head, head_of
from baywise.store.bays import StoredBay
from baywise.store.connection import Store, reply_to
from baywise.store.errors import NotFoundError
from baywise.store.records import fields_of, read_job, read_plan, read_summary
from baywise.v1.live_pb2 import BayProgress
from baywise.v1.service_pb2 import WatchBatchResponse

PAGE = 64


class Anchor(NamedTuple):
    """One update of one history. If the stream holds it, all that came before it is also as the reader saw it."""

    position: int
    written: int  # microseconds since 1970; 0 in what format 1 stored


START = Anchor(0, 0)  # which all histories share


class View(NamedTuple):
    """A batch at one moment."""

    head: Head
    newest: Anchor
    has_anchor: bool  # the one that the reader gave
    bays: list[StoredBay]


def view(
    store: Store, batch_id: str, anchor: Anchor = START, indexes: Sequence[int] = (), names: Sequence[str] = ()
) -> View:
    """Read a batch's head and the named fields of some bays, and look for `anchor`. Raises NotFoundError."""
    stream = keys.batch(batch_id, "updates")
    stored, last, anchored, *rows = store.read(
        [
            ("HGETALL", keys.batch(batch_id)),
            ("XREVRANGE", stream, "+", "-", "COUNT", "1"),
            ("XRANGE", stream, str(anchor.position), str(anchor.position)),
            *(("HMGET", keys.bay(batch_id, index), *names) for index in indexes),
        ]
    )
    if not stored:
        raise NotFoundError("batch", batch_id)
    fields = fields_of(stored)
    head = head_of(batch_id, fields)
    newest = _anchor(*last[0]) if last else Anchor(head.position, 0)
    bays = [
        StoredBay(batch_id, index, dict(zip(names, row, strict=True))) for index, row in zip(indexes, rows, strict=True)
    ]
    return View(head, newest, anchor == newest or _is_among(anchor, anchored), bays)


async def after(
    redis: Any, batch_id: str, position: int, anchor: Anchor, seconds: float
) -> list[tuple[Anchor, WatchBatchResponse]]:
    """The next page of updates after `position`. Waits up to `seconds` for the first. Empty if `anchor` is gone.

    The stream drops old updates, so the page may start later than `position + 1`.
    """
    stream = keys.batch(batch_id, "updates")
    reads = redis.pipeline(transaction=False).xread({stream: f"{position}-0"}, PAGE, round(seconds * 1000))
    found, anchored = await reply_to(reads.xrange(stream, anchor.position, anchor.position).execute())
    entries = found[0][1] if found and _is_among(anchor, anchored) else []
    return [(_anchor(entry_id, entry), _read(batch_id, fields_of(entry))) for entry_id, entry in entries]


def _anchor(entry_id: bytes, entry: Any) -> Anchor:
    return Anchor(int(entry_id.partition(b"-")[0]), int(fields_of(entry).get("written", 0)))


def _is_among(anchor: Anchor, entries: Sequence[Any]) -> bool:
    return anchor == START or any(_anchor(*entry) == anchor for entry in entries)


def _read(batch_id: str, entry: dict[str, bytes]) -> WatchBatchResponse:
    if "settled" in entry:
        return WatchBatchResponse(settled=read_summary(batch_id, entry))
    if "job" in entry:
        return WatchBatchResponse(job=read_job(entry["job"].decode(), json.loads(entry["fields"])))
    if "progress" in entry:
        return WatchBatchResponse(progress=BayProgress.FromString(entry["progress"]))
    update = WatchBatchResponse.FromString(entry.get("visits", b""))
    update.MergeFrom(WatchBatchResponse(plan=read_plan(entry)))
    return update
