"""The service as its callers see it, and the tally of the run."""

import asyncio
from collections import Counter
from random import Random

import grpc

from baywise.v1.service_pb2_grpc import PlanningServiceStub
from baywise.wire.transport import CHANNEL_OPTIONS

LOST = (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.DEADLINE_EXCEEDED)


class Service:
    """`counts` holds what happened, and `failures` what must not happen."""

    def __init__(self, stack, seed):
        options = [*CHANNEL_OPTIONS, ("grpc.enable_http_proxy", 0)]
        self._stubs = [PlanningServiceStub(grpc.aio.insecure_channel(g.target, options)) for g in stack.gateways]
        self.random, self.counts, self.failures = Random(seed), Counter(), Counter()

    @property
    def stub(self):
        """Of any gateway."""
        return self.random.choice(self._stubs)

    async def call(self, method, request):
        """Repeats a call until it is answered."""
        while True:
            try:
                return await getattr(self.stub, method)(request, timeout=30)
            except grpc.RpcError as error:
                if error.code() not in LOST:
                    raise
                self.counts["calls repeated"] += 1
                await asyncio.sleep(0.1)
