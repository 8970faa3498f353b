"""The asyncio client."""

import asyncio
from collections.abc import AsyncGenerator, AsyncIterator, Callable
from contextlib import suppress
from typing import Any, Self

import grpc
from google.protobuf.message import Message

from baywise.v1.plan_pb2 import BatchResult
from baywise.v1.service_pb2 import WatchBatchResponse
from baywise_client import channel
from baywise_client.calls import turn_page
from baywise_client.errors import GatewayError, faults_token, invalid_input
from baywise_client.methods import Methods
from baywise_client.resuming import Retries, Watch


class AsyncClient(Methods):
    """`Client` for asyncio, with the same arguments, methods and errors. Make it inside the event loop that uses it.

    Await its calls, and use `async for` on lists and watches:

        async with AsyncClient("127.0.0.1:50051") as client:
            async for batch in client.batches():
                result = await client.wait(batch.batch_id)
    """

    def __init__(
        self,
        target: str = channel.DEFAULT_TARGET,
        *,
        token: str | None = None,
        tls: channel.Tls | None = None,
        timeout: float | None = None,
        reconnect_timeout: float = channel.DEFAULT_RECONNECT_TIMEOUT,
    ) -> None:
        self._endpoint = channel.Endpoint(target, token, tls, timeout, reconnect_timeout)
        self._channel: grpc.aio.Channel = self._endpoint.open(grpc.aio)
        self._send = channel.stubs_by_method(self._channel)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def close(self) -> None:
        """Closes the connection."""
        await self._channel.close()

    async def call(self, request: Message) -> Any:
        """Makes the unary RPC that takes this type of request. See `Client.call`."""
        method = channel.method_for(request)
        send, timeout = self._send[method], self._endpoint.timeout_for(method)
        retries = Retries(self._endpoint, min(timeout, self._endpoint.reconnect_timeout))
        while True:
            try:
                answer = await send(request, timeout=timeout, metadata=self._endpoint.metadata)
            except grpc.RpcError as failure:
                if token := faults_token(failure):
                    with suppress(GatewayError):  # then the faults in the error itself must do
                        raise invalid_input([fault async for fault in self.faults(token)]) from None
                await asyncio.sleep(retries.pause_after(failure))
            else:
                retries.answered()
                return answer

    async def watch(
        self,
        batch_id: str,
        *,
        follow: bool = False,
        resume_token: str = "",
        on_lost: Callable[[GatewayError], None] | None = None,
    ) -> AsyncGenerator[WatchBatchResponse, None]:
        """Yields the updates of a batch until it has settled. See `Client.watch` for the arguments."""
        if resume_token and not self._endpoint.reached:  # the stream may stay silent, and so not show that it works
            await self.result(batch_id, omit_plans=True)
        watch = Watch(self._endpoint, batch_id, follow, resume_token, on_lost)
        while not watch.finished:
            stream = self._send["WatchBatch"](watch.request, metadata=self._endpoint.metadata)
            try:
                async for update in stream:
                    if watch.accept(update):
                        yield update
                    if watch.finished:
                        return
                pause = watch.pause_after(None)
            except grpc.RpcError as failure:
                pause = watch.pause_after(failure)
            finally:
                stream.cancel()
            await asyncio.sleep(pause)

    async def wait(self, batch_id: str, *, resume_token: str = "") -> BatchResult:
        """The result, once the batch has settled. See `Client.wait` for the arguments."""
        async for _ in self.watch(batch_id, resume_token=resume_token):
            pass
        return await self.result(batch_id)

    async def _pages(self, request: Message) -> AsyncIterator[Any]:
        more = True
        while more:
            items, more = turn_page(request, await self.call(request))
            for item in items:
                yield item
