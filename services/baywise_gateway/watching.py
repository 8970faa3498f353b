"""WatchBatch: the current plans, and then the batch's stream of updates."""

import asyncio
import re
from collections import Counter
from collections.abc import AsyncGenerator, Sequence
from contextlib import aclosing
from typing import Any, NamedTuple

from baywise.store import LimitError, Store, batches, bays, updates
from baywise.store.records import JOB_FIELDS, PLAN_FIELDS
from baywise.v1.plan_pb2 import BATCH_STATE_CANCELLED
from baywise.v1.service_pb2 import BatchSummary, WatchBatchRequest, WatchBatchResponse
from baywise_gateway.errors import invalid

_TOKEN = re.compile(r"([0-9a-f]+)\.([0-9]{1,15})(?:\.([0-9]{1,9}))?")
_QUIET_SECONDS = 2.0  # how soon a quiet watch notices that its batch is gone
_GATHER_SECONDS = 0.04
_BAYS_A_PAGE = 32
_FIELDS = (*JOB_FIELDS, *PLAN_FIELDS, "plan_position", "job_position")


class Cursor(NamedTuple):
    """How far a watcher has come. Its text form is the resume token."""

    batch_id: str
    position: int  # in the stream
    item: int | None = None  # during the snapshot: the next item, counting a plan and a job for each bay

    @property
    def token(self) -> str:
        return ".".join(str(part) for part in self if part is not None)

    def mark(self, update: WatchBatchResponse) -> WatchBatchResponse:
        """Set an update's resume token to this cursor, and return the update."""
        update.resume_token = self.token
        return update


class Watches:
    """The open watches of one gateway.

    A watch first sends a snapshot: each bay's plan and job as of one position in the batch's stream. It then follows
    the stream from that position. Positions have no gaps, so a watch notices when updates that it needs have been
    dropped, and sends a new snapshot. It holds one page of updates at most, so a slow client does not fill the memory.
    """

    def __init__(self, store: Store, redis: Any, most: int) -> None:
        self._store, self._redis, self._most = store, redis, most
        self.open = Counter[str]()  # by batch

    async def watch(self, request: WatchBatchRequest) -> AsyncGenerator[WatchBatchResponse, None]:
        """Yield a batch's updates until it settles or, with `follow`, until it is cancelled."""
        if self.open.total() >= self._most:
            message = (
                f"This gateway has {self._most:,} watches open, its limit. Close some, or raise BAYWISE_MAX_STREAMS."
            )
            raise LimitError("max_streams", message)
        self.open[request.batch_id] += 1
        try:
            async with aclosing(self._updates(request)) as found:
                async for update in found:
                    yield update
                    if update.HasField("settled") and _is_last(update.settled, request):
                        return
        finally:
            self.open -= {request.batch_id: 1}

    async def _updates(self, request: WatchBatchRequest) -> AsyncGenerator[WatchBatchResponse, None]:
        batch_id = request.batch_id
        head = await asyncio.to_thread(batches.head, self._store, batch_id)
        cursor = _read_token(batch_id, request.resume_token)
        if cursor is None or cursor.position > head.position:  # the store was put back to an older backup
            cursor = Cursor(batch_id, head.position, 0)
        # While `owed`, past `settled` marks are skipped, and one is sent on catching up with a settled batch.
        owed = _is_last(head.summary, request)
        while True:
            if cursor.item is not None:
                async for update in self._state_at(cursor, head.summary.totals.bays):
                    yield update
                cursor, owed = Cursor(batch_id, cursor.position), True
                head = await asyncio.to_thread(batches.head, self._store, batch_id)
            if owed and head.settled and cursor.position == head.position:
                owed = False
                yield cursor.mark(WatchBatchResponse(settled=head.summary))
            page = await updates.after(self._redis, batch_id, cursor.position, _QUIET_SECONDS)
            if not page or page[0][0] != cursor.position + 1:
                head = await asyncio.to_thread(batches.head, self._store, batch_id)
                if page or head.position < cursor.position:  # what it missed is no longer kept
                    cursor = Cursor(batch_id, head.position, 0)
                continue
            for position, update in page:
                cursor = Cursor(batch_id, position)
                if not (owed and update.HasField("settled") and position <= head.position):
                    owed = owed and not update.HasField("settled")
                    yield cursor.mark(update)
                if owed and position == head.position:
                    break
            else:
                if _is_trickle(page):
                    await asyncio.sleep(_GATHER_SECONDS)

    async def _state_at(self, cursor: Cursor, count: int) -> AsyncGenerator[WatchBatchResponse, None]:
        """Each bay's plan and job. What has changed since the cursor's position comes with the stream instead."""
        first = cursor.item or 0
        for start in range(first // 2, count, _BAYS_A_PAGE):
            indexes = range(start, min(start + _BAYS_A_PAGE, count))
            for bay in await asyncio.to_thread(list, bays.scan(self._store, cursor.batch_id, indexes, _FIELDS)):
                plan_item, job_item = 2 * bay.index, 2 * bay.index + 1
                if plan_item >= first and bay.plan and int(bay.fields["plan_position"]) <= cursor.position:
                    yield cursor._replace(item=job_item).mark(WatchBatchResponse(plan=bay.plan))
                if int(bay.fields["job_position"] or 0) <= cursor.position:
                    yield cursor._replace(item=job_item + 1).mark(WatchBatchResponse(job=bay.job))


def _is_trickle(page: Sequence[tuple[int, WatchBatchResponse]]) -> bool:
    """Whether a short page ends in an update of a first solve. Those come every few ms, so a pause saves many reads."""
    return len(page) < updates.PAGE and page[-1][1].job.queue == "plan"


def _is_last(summary: BatchSummary, request: WatchBatchRequest) -> bool:
    """Whether the watch ends once the batch has settled. Nothing can follow a cancellation."""
    return not request.follow or summary.state == BATCH_STATE_CANCELLED


def _read_token(batch_id: str, token: str) -> Cursor | None:
    if not token:
        return None
    match = _TOKEN.fullmatch(token)
    if match is None or match[1] != batch_id:
        raise invalid("resume_token", "is not a resume token of this batch")
    return Cursor(batch_id, int(match[2]), None if match[3] is None else int(match[3]))
