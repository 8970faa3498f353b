"""The events that format 1 stored. It kept no log of a batch, so they are gathered from the logs of the bays."""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from baywise.store import keys
from baywise.store.connection import Store
from baywise.store.errors import translated
from baywise.v1.live_pb2 import Event

_BAYS_A_READ, _IDS_A_READ = 50, 1000


@dataclass(frozen=True)
class Unlogged:
    """The events of a batch that are not in its log. All came before those that are."""

    events: Sequence[Event] = ()
    bay_ids: Mapping[str, Sequence[str]] = field(default_factory=dict)  # by event id
    lost_ids: Sequence[str] = ()  # of events that reached no bay, of which nothing else was kept


def find(store: Store, batch_id: str) -> Unlogged:
    """Costs one read for a batch that format 1 stored no event of."""
    known, logged = store.read([("SCARD", keys.batch(batch_id, "event_ids")), ("LLEN", keys.events(batch_id, None))])
    return _gather(store, batch_id, known - logged) if known > logged else Unlogged()


@lru_cache(4)  # they never change, and every page needs them; `_count` tells apart the states of a restored store
def _gather(store: Store, batch_id: str, _count: int) -> Unlogged:
    wanted = _ids_without_receipt(store, batch_id)
    logs, bay_ids = [], defaultdict[str, list[str]](list)
    for bay_id, log in _logs_of_bays(store, batch_id):
        own = {event.event_id: event for event in map(Event.FromString, log) if event.event_id in wanted}
        logs.append(own.values())
        for event_id in own:
            bay_ids[event_id].append(bay_id)
    # The order of reporting is known only within a bay. A merge keeps that, and goes by time between bays.
    merged = {event.event_id: event for event in heapq.merge(*logs, key=lambda event: event.time.ToNanoseconds())}
    return Unlogged(list(merged.values()), dict(bay_ids), sorted(wanted - merged.keys()))


def _ids_without_receipt(store: Store, batch_id: str) -> set[str]:
    with translated():
        ids, found = list(store.redis.smembers(keys.batch(batch_id, "event_ids"))), set[str]()
        for start in range(0, len(ids), _IDS_A_READ):
            some = ids[start : start + _IDS_A_READ]
            receipts = store.redis.hmget(keys.batch(batch_id, "receipts"), some)
            found.update(name.decode() for name, receipt in zip(some, receipts, strict=True) if not receipt)
    return found


def _logs_of_bays(store: Store, batch_id: str) -> Iterator[tuple[str, list[bytes]]]:
    with translated():
        indexes = range(int(store.redis.hget(keys.batch(batch_id), "bays") or 0))
    for start in indexes[::_BAYS_A_READ]:
        replies = store.read(
            command
            for index in indexes[start : start + _BAYS_A_READ]
            for command in (
                ("HGET", keys.bay(batch_id, index), "bay"),
                ("LRANGE", keys.events(batch_id, index), "0", "-1"),
            )
        )
        yield from ((name.decode(), log) for name, log in zip(replies[::2], replies[1::2], strict=True) if log)
