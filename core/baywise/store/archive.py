"""What is stored of a batch's day: read as a call needs it or as a whole, and written by the scripts."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from itertools import count
from typing import Any

from baywise.live.facts import LogPosition
from baywise.store import batches, bays, keys
from baywise.store.bays import StoredBay
from baywise.store.connection import Store
from baywise.store.errors import translated
from baywise.store.records import EPOCH, fields_of, read_instant, write_instant
from baywise.usecases.archive import DayInMemory
from baywise.usecases.log_changes import LogChanges
from baywise.v1.live_state_pb2 import StoredReceipt
from baywise.v1.yard_pb2 import Batch
from baywise.wire.batch import write_request
from baywise.wire.live_state import BayRecord

_PAGE = 200


class StoredArchive:
    """The `Archive` of `usecases`, in the store. It remembers what it has read.

    Its reads are not of one moment. The script that commits a call checks that no other call has come between, and
    that each of these bays still has its revision.
    """

    def __init__(self, store: Store, batch_id: str, count: int) -> None:
        self.store, self.batch_id, self.count = store, batch_id, count
        self.read: dict[str, StoredBay] = {}
        self._ids: dict[int, str] = {}
        self._names: dict[tuple[str, str], bytes | None] = {}

    def load(self, indexes: Iterable[int]) -> list[str]:
        """Reads those of these bays that have not been read. Returns the ids of all."""
        indexes = list(indexes)
        missing = sorted(set(indexes) - self._ids.keys())
        for start in range(0, len(missing), _PAGE):
            for bay in bays.read(self.store, self.batch_id, missing[start : start + _PAGE])[0]:
                self.read[bay.id], self._ids[bay.index] = bay, bay.id
        return [self._ids[index] for index in indexes]

    def records(self, bay_ids: Sequence[str]) -> Mapping[str, BayRecord]:
        self.load(map(int, self._look_up("bay", [each for each in bay_ids if each not in self.read]).values()))
        return {bay_id: self.read[bay_id].record for bay_id in bay_ids if bay_id in self.read}

    def bays_of(self, block: str) -> Sequence[str]:
        return self.load(json.loads(self._look_up("block", [block]).get(block, "[]")))

    def bays_near(self, bay_id: str) -> Sequence[str]:
        return list(json.loads(self._look_up("near", [bay_id]).get(bay_id, "[]")))

    def tellers(self, container_ids: Sequence[str]) -> Mapping[str, str]:
        found = self._look_up("container", container_ids)
        return dict(zip(found, self.load(map(int, found.values())), strict=True))

    def facts(self, keys: Sequence[str]) -> Mapping[str, bytes]:
        return self._fields("facts", keys)

    def entry(self, number: int) -> bytes | None:
        return self._fields("entries", [str(number)]).get(str(number))

    def newest_first(self) -> Iterator[LogPosition]:
        top = "+inf"
        for size in (4**power for power in count(2)):
            page = self._scored("times", "-inf", top, size)
            # Equal times are not in the order of their numbers here, so the oldest time of a page waits for the next.
            whole = [entry for entry in page if len(page) < size or entry[1] > page[-1][1]]
            yield from sorted((LogPosition(time, number) for number, time in whole), reverse=True)
            if len(page) < size:
                return
            top = write_instant(page[-1][1])

    def receipts(self, event_ids: Sequence[str]) -> Mapping[str, StoredReceipt]:
        return {name: StoredReceipt.FromString(kept) for name, kept in self._fields("receipts", event_ids).items()}

    def waking(self, until: datetime) -> Mapping[str, datetime]:
        found = dict(self._scored("wakes", "-inf", write_instant(until)))
        return dict(zip(self.load(found), found.values(), strict=True))

    def planned_after(self, time: datetime) -> Sequence[str]:
        return self.load(index for index, _ in self._scored("planned", f"({write_instant(time)}", "+inf"))

    def template(self) -> Batch:
        if not self.count:
            return batches.submitted(self.store, self.batch_id)
        with translated():
            template = Batch.FromString(self.store.redis.hget(keys.bay(self.batch_id, 0), "part") or b"")
        del template.blocks[:]
        template.blocks.extend(batches.frame(self.store, self.batch_id).blocks)
        return template

    def whole(self, clock: datetime | None, entries: int) -> DayInMemory:
        """The whole day."""
        self.load(range(self.count))
        facts, names = self.store.read(("HGETALL", keys.batch(self.batch_id, part)) for part in ("facts", "names"))
        times = dict(self._scored("times", "-inf", "+inf"))
        homes = ((*name.partition(":")[::2], index) for name, index in fields_of(names).items())
        return DayInMemory(
            batches.submitted(self.store, self.batch_id),
            {bay.id: bay.record for bay in sorted(self.read.values(), key=lambda bay: bay.index)},
            clock,
            entries,
            fields_of(facts),
            {int(number): entry for number, entry in self._fields("entries", list(map(str, times))).items()},
            times,
            {name: self._ids[int(index)] for kind, name, index in homes if kind == "container"},
        )

    def _look_up(self, kind: str, names: Sequence[str]) -> dict[str, bytes]:
        missing = [name for name in names if (kind, name) not in self._names]
        found = bays.look_up(self.store, self.batch_id, kind, missing)
        self._names |= {(kind, name): found.get(name) for name in missing}
        return {name: value for name in names if (value := self._names[kind, name]) is not None}

    def _fields(self, part: str, names: Sequence[str]) -> dict[str, bytes]:
        if not names:
            return {}
        with translated():
            found = self.store.redis.hmget(keys.batch(self.batch_id, part), names)
        return {name: value for name, value in zip(names, found, strict=True) if value is not None}

    def _scored(self, part: str, least: str, most: str, size: int | None = None) -> list[tuple[int, datetime]]:
        """Members of a set that is sorted by time, the newest first."""
        with translated():
            key = keys.batch(self.batch_id, part)
            found = self.store.redis.zrevrangebyscore(key, most, least, size and 0, size, withscores=True)
        return [(int(member), read_instant(b"%d" % score) or EPOCH) for member, score in found]


def log_arguments(log: LogChanges, indexes: Mapping[str, int], near: Mapping[str, Sequence[str]]) -> dict[str, Any]:
    """What `store_log` in lua/log.lua takes. `indexes` has those of the bays that it names."""
    return {
        "count": log.count,
        "facts": log.facts,
        "entries": {str(number): entry for number, entry in log.entries.items()},
        "times": {str(number): time is not None and write_instant(time) for number, time in log.times.items()},
        "names": {
            **{f"container:{name}": indexes[bay_id] for name, bay_id in log.tellers.items()},
            **{f"near:{bay_id}": json.dumps(others) for bay_id, others in near.items()},
        },
        "unmatched": {
            name: request is not None and write_request(request).SerializeToString()
            for name, request in log.unmatched.items()
        },
        "parked": {name: detail or False for name, detail in log.parked.items()},
    }
