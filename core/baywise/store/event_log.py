"""Reading the events that a batch or a bay has had. A log only grows, so an event keeps its number."""

from collections.abc import Sequence

from baywise.store import keys
from baywise.store.connection import Store
from baywise.store.errors import translated
from baywise.v1.live_pb2 import Event
from baywise.v1.live_state_pb2 import StoredReceipt
from baywise.v1.service_pb2 import EventStatus


def read_back(store: Store, batch_id: str, index: int | None, below: int | None, count: int) -> list[tuple[int, Event]]:
    """Up to `count` events with their numbers, newest first, from the last or the one before number `below`."""
    with translated():
        length = store.redis.llen(keys.events(batch_id, index))
    end = length if below is None else min(below, length)
    start = max(end - count, 0)
    return read(store, batch_id, index, start, end - start)[::-1] if end else []


def read(store: Store, batch_id: str, index: int | None, start: int, count: int) -> list[tuple[int, Event]]:
    """Up to `count` events with their numbers, from number `start` on. `index` is a bay's, or None for the batch."""
    with translated():
        entries = store.redis.lrange(keys.events(batch_id, index), start, start + count - 1)
    return list(enumerate(map(Event.FromString, entries), start))


def statuses(store: Store, batch_id: str, events: Sequence[Event]) -> list[EventStatus]:
    """What has become of each event. That of an assumed move, or of an event of format 1, is empty."""
    if not events:
        return []
    with translated():
        found = store.redis.hmget(keys.batch(batch_id, "receipts"), [event.event_id for event in events])
    return [
        EventStatus(bay_ids=filter(None, receipt.bay_ids), retracted=receipt.retracted, ignored=receipt.ignored)
        for receipt in (StoredReceipt.FromString(stored or b"") for stored in found)
    ]
