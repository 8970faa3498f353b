"""What a call of ReportEvents reads of its batch, as and when it needs it."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import datetime

from baywise.store import batches, bays, keys
from baywise.store.bays import StoredBay
from baywise.store.connection import Store
from baywise.store.errors import translated
from baywise.store.records import read_instant, write_instant
from baywise.usecases.journal import NO_BAY
from baywise.v1.live_state_pb2 import StoredAwaited, StoredPage, StoredReceipt
from baywise.v1.yard_pb2 import Batch
from baywise.wire.live_state import BayRecord


def receipt_commands(batch_id: str, event_id: str) -> list[tuple[str, ...]]:
    """The commands that tell whether an event has been seen, and give its receipt."""
    return [
        ("SISMEMBER", keys.batch(batch_id, "event_ids"), event_id),
        ("HGET", keys.batch(batch_id, "receipts"), event_id),
    ]


class StoredArchive:
    """The `Archive` of `usecases.journal`, in the store. It remembers the bays that it has read.

    Its reads are not of one moment. The script that commits the call checks that no other call has come between, and
    that each of these bays still has its revision.
    """

    def __init__(self, store: Store, batch_id: str, count: int) -> None:
        self.store, self.batch_id, self.count = store, batch_id, count
        self.read: dict[str, StoredBay] = {}
        self._ids: dict[int, str] = {}

    def load(self, indexes: Iterable[int]) -> None:
        """Reads those of these bays that have not been read."""
        if missing := sorted(set(indexes) - self._ids.keys()):
            for bay in bays.read(self.store, self.batch_id, missing)[0]:
                self.read[bay.id], self._ids[bay.index] = bay, bay.id

    def bay(self, bay_id: str) -> BayRecord | None:
        if bay_id not in self.read:
            self.load(map(int, bays.look_up(self.store, self.batch_id, "bay", [bay_id]).values()))
        return self.read[bay_id].record if bay_id in self.read else None

    def all_bays(self) -> Mapping[str, BayRecord]:
        self.load(range(self.count))
        return {bay_id: bay.record for bay_id, bay in self.read.items()}

    def template(self) -> Batch:
        if not self.count:
            return batches.submitted(self.store, self.batch_id)
        with translated():
            template = Batch.FromString(self.store.redis.hget(keys.bay(self.batch_id, 0), "part") or b"")
        del template.blocks[:]
        template.blocks.extend(batches.frame(self.store, self.batch_id).blocks)
        return template

    def whereabouts(self, container_ids: Sequence[str]) -> tuple[dict[str, str], dict[str, StoredAwaited]]:
        found = bays.look_up(self.store, self.batch_id, "container", container_ids)
        self.load(map(int, found.values()))
        others = [name for name in container_ids if name not in found]
        commands = [
            ("HGET", keys.batch(self.batch_id, part), name) for name in others for part in ("strays", "awaited")
        ]
        rows, awaited = self.store.read(commands) if others else [], {}
        for name, request, events in zip(others, rows[::2], rows[1::2], strict=True):
            if request or events:
                awaited[name] = StoredAwaited.FromString(events or b"")
            if request:
                awaited[name].request.ParseFromString(request)
        return {name: self._ids[int(index)] for name, index in found.items()}, awaited

    def receipt(self, event_id: str) -> StoredReceipt | None:
        known, receipt = self.store.read(receipt_commands(self.batch_id, event_id))
        if known:
            return StoredReceipt.FromString(receipt or b"")
        return None if receipt is None else StoredReceipt()  # of the batch before, whose journal this one lacks

    def pages(self, bay_id: str, since: int) -> list[StoredPage]:
        index = None if bay_id == NO_BAY or self.bay(bay_id) is None else self.read[bay_id].index
        with translated():
            pages = self.store.redis.zrangebyscore(keys.journal(self.batch_id, index), since, "+inf")
        return list(map(StoredPage.FromString, pages))

    def newest_time(self, without: Collection[str], until: datetime | None) -> datetime | None:
        top = "+inf" if until is None else write_instant(until)
        with translated():
            newest = self.store.redis.zrevrangebyscore(
                keys.batch(self.batch_id, "times"), top, "-inf", 0, len(without) + 1, withscores=True
            )
        return next((read_instant(b"%d" % time) for name, time in newest if name.decode() not in without), None)
