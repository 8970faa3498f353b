"""A terminal's system, which submits a batch, reports the events of its day, and continues it halfway."""

import asyncio
import time

import grpc

from baywise.v1 import service_pb2 as pb
from baywise.v1.live_pb2 import ReportEventsRequest
from benchmarks.soak.events import draw_event
from benchmarks.soak.watcher import Watcher
from tests.support.service import hours_in

WATCHERS_A_BATCH = 5
EVENTS_A_BATCH = 250
HOURS_PLAYED = 2  # of each batch's day


class Terminal:
    def __init__(self, service, batch, name):
        self._service, self._name = service, name
        self.batch, self.batch_ids, self._watched = batch, [], None
        self._turn = None  # how many events the first batch took, once it is continued
        self.acknowledged, self.watchers = [], []
        self.sending = asyncio.Lock()

    @property
    def batch_id(self):
        return self.batch_ids[-1] if self.batch_ids else None

    async def play(self, delay, seconds):
        """Submits the batch after `delay`, and spreads its events over the rest of `seconds`."""
        await asyncio.sleep(delay)
        async with self.sending:
            await self._submit()
            self._watch()
        started = time.monotonic()
        progress = 0
        while len(self.acknowledged) < EVENTS_A_BATCH:
            progress = max(progress, (len(self.acknowledged) + 1) / EVENTS_A_BATCH)
            await asyncio.sleep(started + progress * (seconds - delay) - time.monotonic())
            now = hours_in(self.batch, progress * HOURS_PLAYED)
            async with self.sending:
                if self._turn is None and progress > 0.5:
                    await self._continue()
                    self._watch()
                await self._report(draw_event(self._service.random, self.batch, now, self.acknowledged))

    async def send_again(self, kept):
        """After a restore: the batches, and all events but the first `kept`, which the backup has for certain."""
        if self.batch_id is None:
            return
        sent, turn = self.acknowledged, self._turn
        self._service.counts["events sent again after a restore"] += len(sent) - kept
        await self._submit()
        self.acknowledged = []
        for index, event in enumerate([*sent, None]):
            if index == turn:
                await self._continue()
            if index < kept:
                self.acknowledged.append(event)
            elif event is not None:
                await self._report(event)
        self._watch()

    async def _submit(self):
        request = pb.SubmitBatchRequest(batch=self.batch, request_id=self._name)
        self.batch_ids = [(await self._service.call("SubmitBatch", request)).batch_id]

    async def _continue(self):
        """A batch with the same calendar, and nothing of its own, takes over."""
        request = pb.SubmitBatchRequest(
            batch={"calendar": self.batch.calendar}, request_id=f"{self._name}, on", continues_batch_id=self.batch_id
        )
        self.batch_ids.append((await self._service.call("SubmitBatch", request)).batch_id)
        self._turn = len(self.acknowledged)

    def _watch(self):
        """The id is new at first, after continuing, and if a backup was older than the batch."""
        if self.batch_id != self._watched:
            for watcher in self.watchers:
                watcher.task.cancel()
            self._watched = self.batch_id
            self.watchers = [Watcher(self._service, self.batch_id) for _ in range(WATCHERS_A_BATCH)]

    async def _report(self, event):
        request = ReportEventsRequest(batch_id=self.batch_id, events=[event], assume_plan_followed=True)
        try:
            await self._service.call("ReportEvents", request)
        except grpc.RpcError as error:
            if error.code() == grpc.StatusCode.INVALID_ARGUMENT:
                self._service.counts["events refused as untrue"] += 1
                return
            # A backup in which the first batch is continued has all of that batch's events.
            is_continued = self._turn is not None and len(self.batch_ids) == 1
            if not is_continued or error.code() != grpc.StatusCode.FAILED_PRECONDITION:
                raise
        self.acknowledged.append(event)
