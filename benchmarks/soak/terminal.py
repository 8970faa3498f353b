"""A terminal's system, which submits one batch and reports the events of its day."""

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
        self.batch, self.batch_id = batch, None
        self.acknowledged, self.watchers = [], []
        self.sending = asyncio.Lock()

    async def play(self, delay, seconds):
        """Submits the batch after `delay`, and spreads its events over the rest of `seconds`."""
        await asyncio.sleep(delay)
        async with self.sending:
            await self._submit()
        started = time.monotonic()
        progress = 0
        while len(self.acknowledged) < EVENTS_A_BATCH:
            progress = max(progress, (len(self.acknowledged) + 1) / EVENTS_A_BATCH)
            await asyncio.sleep(started + progress * (seconds - delay) - time.monotonic())
            now = hours_in(self.batch, progress * HOURS_PLAYED)
            async with self.sending:
                await self._report(draw_event(self._service.random, self.batch, now))

    async def send_again(self, kept):
        """After a restore: the batch, and all events but the first `kept`, which the backup has for certain."""
        if self.batch_id is not None:
            await self._submit()
            self.acknowledged, later = self.acknowledged[:kept], self.acknowledged[kept:]
            self._service.counts["events sent again after a restore"] += len(later)
            for event in later:
                await self._report(event)

    async def _submit(self):
        request = pb.SubmitBatchRequest(batch=self.batch, request_id=self._name)
        batch_id = (await self._service.call("SubmitBatch", request)).batch_id
        if batch_id != self.batch_id:  # the first time, or if a backup was older than the batch
            for watcher in self.watchers:
                watcher.task.cancel()
            self.batch_id, self.watchers = batch_id, [Watcher(self._service, batch_id) for _ in range(WATCHERS_A_BATCH)]

    async def _report(self, event):
        request = ReportEventsRequest(batch_id=self.batch_id, events=[event], assume_plan_followed=True)
        try:
            await self._service.call("ReportEvents", request)
        except grpc.RpcError as error:
            if error.code() != grpc.StatusCode.INVALID_ARGUMENT:
                raise
            self._service.counts["events refused as untrue"] += 1
        else:
            self.acknowledged.append(event)
