"""Reading the events that a batch or a bay has had. A log only grows, so an event keeps its number."""

from collections.abc import Sequence

from baywise.store import keys, unlogged_events
from baywise.store.connection import Store
from baywise.store.errors import translated
from baywise.v1.live_pb2 import Event
from baywise.v1.live_state_pb2 import StoredReceipt
from baywise.v1.service_pb2 import EventStatus


class EventLog:
    """The log of the bay with this `index`, or with None that of the batch, which starts with what format 1 stored."""

    def __init__(self, store: Store, batch_id: str, index: int | None) -> None:
        self._store, self._batch_id, self._key = store, batch_id, keys.events(batch_id, index)
        self._unlogged = unlogged_events.find(store, batch_id) if index is None else unlogged_events.Unlogged()

    @property
    def lost_ids(self) -> Sequence[str]:
        """The ids of the events that cannot be listed."""
        return self._unlogged.lost_ids

    def read(self, start: int, count: int) -> list[tuple[int, Event]]:
        """Up to `count` events with their numbers, from number `start` on."""
        earlier = self._unlogged.events
        found = list(earlier[start : start + count])
        if missing := count - len(found):
            first = max(start - len(earlier), 0)
            with translated():
                found += map(Event.FromString, self._store.redis.lrange(self._key, first, first + missing - 1))
        return list(enumerate(found, start))

    def read_back(self, below: int | None, count: int) -> list[tuple[int, Event]]:
        """Up to `count` events with their numbers, newest first, from the last or the one before number `below`."""
        with translated():
            length = len(self._unlogged.events) + self._store.redis.llen(self._key)
        end = length if below is None else min(below, length)
        start = max(end - count, 0)
        return self.read(start, end - start)[::-1]

    def statuses(self, events: Sequence[Event]) -> list[EventStatus]:
        """What has become of each event. An assumed move has nothing to tell, and format 1 kept only the bays."""
        if not events:
            return []
        with translated():
            found = self._store.redis.hmget(keys.batch(self._batch_id, "receipts"), [e.event_id for e in events])
        return [
            EventStatus(
                bay_ids=self._unlogged.bay_ids.get(event.event_id) or filter(None, receipt.bay_ids),
                retracted=receipt.retracted,
                ignored=receipt.ignored,
            )
            for event, receipt in zip(events, (StoredReceipt.FromString(kept or b"") for kept in found), strict=True)
        ]
