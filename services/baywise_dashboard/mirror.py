"""Copies of the batches that visitors are looking at, so that a change costs one bay's read and not the batch's."""

import asyncio
import secrets
import time
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial

from grpc import StatusCode

from baywise.usecases.notices import EARLIER_BATCHES, Bookings, chained
from baywise.v1 import service_pb2 as pb
from baywise.v1.plan_pb2 import BATCH_STATE_CANCELLED, BATCH_STATE_CONTINUED, BatchResult, Totals
from baywise.v1.yard_pb2 import Batch
from baywise.wire.labels import Labels
from baywise_client import AsyncClient, GatewayError, NotFoundError
from baywise_dashboard.saving import Saving
from baywise_dashboard.snapshot import BaySnapshot, Snapshot, log_request, parts_by_bay, totals_of, with_added_bays

_MOST_MIRRORS = 64
_IDLE_SECONDS = 60.0
_BAYS_A_PAGE = 1000
_COMPARING_SECONDS = 0.5  # between two showings of a saving that is still growing


class Mirror:
    """A read-through cache of one batch, as one token sees it.

    1. The first read fetches every bay, and starts a watch on the batch.
    2. Each update on the watch marks its bay as stale, and wakes the requests that wait for news.
    3. A later read fetches only the stale bays. It fetches all if the watch has ended or the totals disagree.
       A watch that breaks or is reset makes all bays stale, since the store may have gone back in time.
    4. A background task works out what the plans save.
    """

    def __init__(
        self, connect: Callable[[], AsyncClient], batch_id: str, batch: Batch, earlier: Bookings | None = None
    ) -> None:
        self._earlier = earlier
        self._connect, self._batch_id, self._batch = connect, batch_id, batch
        self._parts, self._saving = parts_by_bay(batch), Saving(batch)
        self._labels = Labels(batch.labels)
        self._bays: dict[str, BaySnapshot] = {}
        self._stale: set[str] = set()
        self._reconciled = Totals()
        self._name, self._revision = secrets.token_hex(4), 0
        self._reading, self._news = asyncio.Lock(), asyncio.Event()
        self._watch: asyncio.Task[None] | None = None
        self._cancelled: BatchResult | None = None  # the batch, once a cancellation has ended the watch
        self._comparing: asyncio.Task[None] | None = None

    async def read(self, client: AsyncClient, result: BatchResult, bay_id: str | None) -> tuple[Snapshot, str]:
        """The batch, and a tag that changes whenever it does. The bay in view is always read afresh."""
        summary = await _summary(client, self._batch_id)
        async with self._reading:
            if self._watch is not None and self._cancelled not in (None, result):  # a restore has undone that
                self._watch.cancel()
                self._watch = self._cancelled = None
            if self._watch is None or self._watch.done() or self._has_drifted(result) or self._lacks_bays(result):
                await self._fetch(client, self._parts)
            elif wanted := self._stale | (self._parts.keys() & {bay_id or ""}):
                await self._fetch(client, wanted)
            if self._watch is None or self._watch.done():
                self._watch = asyncio.create_task(self._follow())
        if self._comparing is None or self._comparing.done():
            self._comparing = asyncio.create_task(self._compare())
        logs = {name: await client.call(log_request(self._batch_id, name)) for name in self._in_view(bay_id)}
        snapshot = Snapshot(
            self._batch, result, list(self._bays.values()), summary, self._saving.total, logs, earlier=self._earlier
        )
        heading = zlib.crc32(b"".join(message.SerializeToString() for message in (result, summary, *logs.values())))
        return snapshot, f'"{self._name}-{self._revision}-{heading}"'

    async def wait_for_news(self, seconds: float) -> None:
        with suppress(TimeoutError):
            if not self._stale:
                await asyncio.wait_for(self._news.wait(), seconds)

    def close(self) -> None:
        for task in filter(None, (self._watch, self._comparing)):
            task.cancel()
        self._announce()

    def _announce(self) -> None:
        self._news.set()
        self._news = asyncio.Event()

    def _in_view(self, name: str | None) -> list[str]:
        """The id of the bay that an address names, by its id or its label."""
        return [] if name is None else [bay.id for bay in self._bays.values() if name in (bay.id, bay.label)]

    def _lacks_bays(self, result: BatchResult) -> bool:
        return result.totals.bays > len(self._bays)

    def _has_drifted(self, result: BatchResult) -> bool:
        """Whether the gateway's totals differ from the copy's, though no bay is marked as stale.

        A few events change a plan without an update on the watch, such as cancelling a declined request.
        """
        if self._stale or result.totals == self._reconciled:
            return False
        self._reconciled, ours = result.totals, totals_of(list(self._bays.values()), result)
        return (ours.appointments, ours.declined) != (result.totals.appointments, result.totals.declined)

    async def _fetch(self, client: AsyncClient, bay_ids: Iterable[str]) -> None:
        wanted, revision = set(bay_ids), self._revision
        self._stale -= wanted
        names = () if wanted >= self._parts.keys() or len(wanted) > _BAYS_A_PAGE else wanted
        try:
            found = [status async for status in client.bays(self._batch_id, bay_ids=names, page_size=_BAYS_A_PAGE)]
        except BaseException as error:
            self._stale |= wanted
            if not (names and isinstance(error, NotFoundError)):
                raise
            return await self._fetch(client, {*self._parts, *wanted})  # the opening of one has been taken back
        for gone in () if names else self._bays.keys() - {status.bay.id for status in found}:
            del self._bays[gone]
            self._revision += 1
        self._batch = with_added_bays(self._batch, self._parts, found)
        for status in found:
            if status.bay.id not in self._bays or self._bays[status.bay.id].status != status:
                # A copy, since a part of a message keeps its whole page in memory.
                own = pb.BayStatus.FromString(status.SerializeToString())
                self._bays[status.bay.id] = BaySnapshot(self._parts[status.bay.id], own, self._labels)
                self._revision += 1
        if revision != self._revision:
            self._announce()
        return None

    async def _follow(self) -> None:
        with suppress(GatewayError):  # the next read meets the same trouble, or starts a new watch
            async with self._connect() as client:
                async for update in client.watch(self._batch_id, follow=True, on_lost=self._doubt_all):
                    if update.reset:
                        self._doubt_all()
                    if bay_id := self._outdated_by(update):
                        self._stale.add(bay_id)
                    if bay_id or update.HasField("settled"):
                        self._announce()
                self._cancelled = await client.result(self._batch_id, omit_plans=True)
            if self._cancelled.state in (BATCH_STATE_CANCELLED, BATCH_STATE_CONTINUED):
                await asyncio.Event().wait()  # it will not change again

    def _doubt_all(self, _: GatewayError | None = None) -> None:
        self._stale.update(self._parts)
        self._announce()

    def _outdated_by(self, update: pb.WatchBatchResponse) -> str:
        if (plan := update.plan).bay_id in self._bays and plan != self._bays[plan.bay_id].plan:
            return plan.bay_id
        if (job := update.job).bay_id in self._bays and job != self._bays[job.bay_id].job:
            return job.bay_id
        return update.progress.bay_id

    async def _compare(self) -> None:
        while lacking := [bay for bay in self._bays.values() if self._saving.lacks(bay)]:
            await asyncio.to_thread(self._saving.add, _for_a_while(lacking))
            self._revision += 1
            self._announce()
        if self._saving.lacks_timed(bays := list(self._bays.values())):
            await asyncio.to_thread(self._saving.add_timed, bays, self._require_open)
            self._revision += 1
            self._announce()

    def _require_open(self) -> None:
        """Ends the comparison's thread, which cancelling its task does not."""
        if self._comparing and self._comparing.cancelled():
            raise asyncio.CancelledError


class Mirrors:
    """A least-recently-used cache of mirrors, by token and batch. A mirror that nobody reads expires."""

    def __init__(self, connect: Callable[[str], AsyncClient]) -> None:
        self._connect = connect
        self._open: dict[tuple[str, str], tuple[Mirror, asyncio.TimerHandle]] = {}  # least recently used first

    async def of(self, client: AsyncClient, token: str, batch_id: str) -> Mirror:
        key = token, batch_id
        if key not in self._open:
            batch, earlier = await client.input(batch_id), await _earlier_bookings(client, batch_id)
            mirror = await asyncio.to_thread(Mirror, partial(self._connect, token), batch_id, batch, earlier)
        if key in self._open:  # perhaps only since a moment ago
            mirror, expiry = self._open.pop(key)
            expiry.cancel()
        self._open[key] = mirror, asyncio.get_running_loop().call_later(_IDLE_SECONDS, self._drop, key)
        if len(self._open) > _MOST_MIRRORS:
            self._drop(next(iter(self._open)))
        return mirror

    def close(self) -> None:
        for key in list(self._open):
            self._drop(key)

    def _drop(self, key: tuple[str, str]) -> None:
        mirror, expiry = self._open.pop(key)
        expiry.cancel()
        mirror.close()


async def _earlier_bookings(client: AsyncClient, batch_id: str) -> Bookings | None:
    """Those of the batches that this one continues, as far as they are stored. They no longer change."""
    found: list[tuple[BatchResult, Batch]] = []
    before = (await _summary(client, batch_id)).continues_batch_id
    with suppress(NotFoundError):
        while before and len(found) < EARLIER_BATCHES:
            found.append((await client.result(before), await client.input(before)))
            before = found[-1][0].continues_batch_id
    return chained(found)


async def _summary(client: AsyncClient, batch_id: str) -> pb.BatchSummary:
    page: pb.ListBatchesResponse = await client.call(pb.ListBatchesRequest(batch_ids=[batch_id]))
    if not page.batches:
        raise NotFoundError(f"Batch {batch_id} has just been deleted.", StatusCode.NOT_FOUND)
    return page.batches[0]


def _for_a_while(bays: Iterable[BaySnapshot]) -> Iterator[BaySnapshot]:
    deadline = time.monotonic() + _COMPARING_SECONDS
    for bay in bays:
        yield bay
        if time.monotonic() > deadline:
            return
