"""WatchBatch: the current plans, and then the batch's stream of updates."""

import asyncio
import re
from collections import Counter
from collections.abc import AsyncGenerator, Iterator, Sequence
from contextlib import aclosing
from typing import Any, NamedTuple

from baywise.store import BatchContinuedError, LimitError, Store, updates
from baywise.store.records import JOB_FIELDS, PLAN_FIELDS
from baywise.store.updates import START, Anchor, View
from baywise.v1.plan_pb2 import BATCH_STATE_CANCELLED, BATCH_STATE_CONTINUED
from baywise.v1.service_pb2 import BatchSummary, WatchBatchRequest, WatchBatchResponse
from baywise_gateway.errors import invalid

_TOKEN = re.compile(r"([0-9a-f]+)\.([0-9]{1,15})(?:\.([0-9]{1,9}))?(?:-([0-9]{1,15})-([0-9]{1,18}))?")
_QUIET_SECONDS = 2.0  # how soon a quiet watch notices that its batch is gone
_GATHER_SECONDS = 0.04
_BAYS_A_PAGE = 32
_FIELDS = (*JOB_FIELDS, *PLAN_FIELDS, "plan_position", "job_position", "vacant")


class Cursor(NamedTuple):
    """How far a watcher has come. Its text form is the resume token."""

    batch_id: str
    position: int  # in the stream
    anchor: Anchor  # the newest update that the watcher's knowledge rests on; never before `position`
    item: int | None = None  # during the snapshot: the next item, counting a plan and a job for each bay

    @classmethod
    def before_call(cls, store: Store, batch_id: str, position: int) -> "Cursor":
        """The cursor for the updates of a call just made. It holds only in a history that has the call."""
        return cls(batch_id, position, updates.view(store, batch_id).newest)

    @property
    def token(self) -> str:
        item = "" if self.item is None else f".{self.item}"
        return f"{self.batch_id}.{self.position}{item}-{self.anchor.position}-{self.anchor.written}"

    def mark(self, update: WatchBatchResponse) -> WatchBatchResponse:
        """Set an update's resume token to this cursor, and return the update."""
        update.resume_token = self.token
        return update


class Watches:
    """The open watches of one gateway.

    A watch first sends a snapshot: each bay's plan and job as of one position in the batch's stream. It then follows
    the stream from that position. It is *reset*, and sends a new snapshot, when updates that it needs have been
    dropped, or when its anchor shows that the store has gone back in time. It holds one page of updates at most, so a
    slow client does not fill the memory.
    """

    def __init__(self, store: Store, redis: Any, most: int) -> None:
        self._store, self._redis, self._most = store, redis, most
        self.open = Counter[str]()  # by batch

    async def watch(self, request: WatchBatchRequest) -> AsyncGenerator[WatchBatchResponse, None]:
        """Yield a batch's updates until it settles or, with `follow`, until it is cancelled or continued."""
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
        view = await asyncio.to_thread(updates.view, self._store, request.batch_id)
        cursor = _read_token(request.batch_id, request.resume_token)
        successor = view.head.summary.continued_by_batch_id
        if request.follow and successor and cursor == Cursor(request.batch_id, view.newest.position, view.newest):
            raise BatchContinuedError(
                request.batch_id, successor
            )  # a client that missed the meaning of the last update
        reset = cursor is None and bool(request.resume_token)
        while True:
            cursor = cursor or Cursor(request.batch_id, view.newest.position, view.newest, 0)
            async with aclosing(self._from(cursor, view.head.size, request)) as found:
                async for update in found:
                    update.reset, reset = reset, False
                    yield update
            view, cursor, reset = await self._view(cursor), None, True

    async def _from(
        self, cursor: Cursor, bay_count: int, request: WatchBatchRequest
    ) -> AsyncGenerator[WatchBatchResponse, None]:
        """The updates after a cursor. They end when the stream can no longer go on from it."""
        had_snapshot = cursor.item is not None
        if cursor.item is not None:
            first = cursor.item
            for start in range(first // 2, bay_count, _BAYS_A_PAGE):
                view = await self._view(cursor, range(start, min(start + _BAYS_A_PAGE, bay_count)))
                if not view.has_anchor:
                    return
                cursor = cursor._replace(anchor=view.newest)  # what the page leaves out is due in this history only
                for update in _snapshot(view, cursor, first):
                    yield update
            cursor = cursor._replace(item=None)
        view = await self._view(cursor)
        # While `owed`, past `settled` marks are skipped, and one is sent on catching up with a settled batch.
        owed = had_snapshot or _is_last(view.head.summary, request)
        while view.has_anchor:
            head = view.head
            if owed and head.settled and cursor.position == head.position:
                owed = False
                yield cursor.mark(WatchBatchResponse(settled=head.summary))
            page = await updates.after(self._redis, cursor.batch_id, cursor.position, cursor.anchor, _QUIET_SECONDS)
            if not page:
                view = await self._view(cursor)
                continue
            if page[0][0].position != cursor.position + 1:
                return
            for place, update in page:
                cursor = Cursor(cursor.batch_id, place.position, max(cursor.anchor, place))
                if not (owed and update.HasField("settled") and place.position <= head.position):
                    owed = owed and not update.HasField("settled")
                    yield cursor.mark(update)
                if owed and place.position == head.position:
                    if place != view.newest:  # the head was read in another history
                        view = await self._view(cursor)
                    break
            else:
                if _is_trickle(page):
                    await asyncio.sleep(_GATHER_SECONDS)

    async def _view(self, cursor: Cursor, indexes: Sequence[int] = ()) -> View:
        return await asyncio.to_thread(updates.view, self._store, cursor.batch_id, cursor.anchor, indexes, _FIELDS)


def _snapshot(view: View, cursor: Cursor, first: int) -> Iterator[WatchBatchResponse]:
    """Each bay's plan and job, from item `first` on. What has changed since the cursor comes with the stream."""
    for bay in (bay for bay in view.bays if not bay.is_vacant):
        plan_item, job_item = 2 * bay.index, 2 * bay.index + 1
        if plan_item >= first and bay.plan and int(bay.fields["plan_position"]) <= cursor.position:
            yield cursor._replace(item=job_item).mark(WatchBatchResponse(plan=bay.plan))
        if int(bay.fields["job_position"] or 0) <= cursor.position:
            yield cursor._replace(item=job_item + 1).mark(WatchBatchResponse(job=bay.job))


def _is_trickle(page: Sequence[tuple[Anchor, WatchBatchResponse]]) -> bool:
    """Whether a short page ends in an update of a first solve. Those come every few ms, so a pause saves many reads."""
    return len(page) < updates.PAGE and page[-1][1].job.queue == "plan"


def _is_last(summary: BatchSummary, request: WatchBatchRequest) -> bool:
    """Whether the watch ends once the batch has settled. Nothing can follow a cancellation or a take-over."""
    return not request.follow or summary.state in (BATCH_STATE_CANCELLED, BATCH_STATE_CONTINUED)


def _read_token(batch_id: str, token: str) -> Cursor | None:
    """None if the watch must start with a snapshot."""
    if not token:
        return None
    match = _TOKEN.fullmatch(token)
    if match is None or match[1] != batch_id:
        raise invalid("resume_token", "is not a resume token of this batch")
    # The first release's tokens have no anchor. They could be of any history, so only position 0 is trusted.
    position, anchor = int(match[2]), Anchor(int(match[4]), int(match[5])) if match[4] else START
    if anchor.position < position:
        return None
    return Cursor(batch_id, position, anchor, None if match[3] is None else int(match[3]))
