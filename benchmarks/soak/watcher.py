"""A client that follows one batch."""

import asyncio

import grpc

from baywise.v1 import service_pb2 as pb
from benchmarks.soak.service import LOST


class Watcher:
    """Resumes by the bare protocol, with nothing filtered out, so that a gap or a repeat shows."""

    def __init__(self, service, batch_id):
        self._service, self._versions = service, {}
        self.plans, self.errors = {}, 0
        self.task = asyncio.create_task(self._follow(pb.WatchBatchRequest(batch_id=batch_id, follow=True)))

    async def _follow(self, request):
        while True:
            try:
                async for update in self._service.stub.WatchBatch(request):
                    request.resume_token = update.resume_token
                    self._take(update)
            except grpc.RpcError as error:
                self.errors += error.code() not in LOST
                self._service.counts["watches resumed"] += 1
                await asyncio.sleep(0.2)

    def _take(self, update):
        if update.reset:
            self._service.counts["watches reset"] += 1
            self._versions.clear()
        if update.HasField("plan"):
            plan = update.plan
            step = plan.version - self._versions.get(plan.bay_id, plan.version - 1)
            self._service.failures["versions that a watcher missed"] += step > 1
            self._service.failures["versions that a watcher got twice"] += step < 1
            self._service.counts["plans delivered"] += 1
            self._versions[plan.bay_id], self.plans[plan.bay_id] = plan.version, plan
