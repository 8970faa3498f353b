"""What every call goes through: the token check, parsing, error statuses, metrics and the log."""

import asyncio
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import aclosing, asynccontextmanager, suppress
from typing import Any

import grpc
import structlog
from google.protobuf.message import DecodeError

from baywise_gateway.access import Tokens
from baywise_gateway.errors import KeepFaults, RefusalError, invalid, status_of
from baywise_gateway.metrics import Metrics

log = structlog.get_logger()


class Interceptor(grpc.aio.ServerInterceptor):
    """Wraps every RPC's handler, and tracks the open calls so that the gateway can drain."""

    def __init__(self, tokens: Tokens, metrics: Metrics, keep_faults: KeepFaults) -> None:
        self._tokens, self._metrics, self._keep_faults = tokens, metrics, keep_faults
        self._calls: set[asyncio.Future[None]] = set()  # each is done when its unary call ends
        self._streams: set[asyncio.Timeout] = set()
        self._draining = False

    async def drain(self, seconds: float) -> None:
        """End the watches with UNAVAILABLE, so that clients resume elsewhere. Wait up to `seconds` for other calls."""
        self._draining = True
        for stream in self._streams:
            stream.reschedule(0)
        if self._calls:
            await asyncio.wait(self._calls, timeout=seconds)

    async def intercept_service(
        self, continuation: Callable[[grpc.HandlerCallDetails], Awaitable[Any]], details: grpc.HandlerCallDetails
    ) -> Any:
        handler = await continuation(details)
        if handler is None:
            return None
        headers = {name: value for name, value in details.invocation_metadata or () if isinstance(value, str)}
        name, user_agent = details.method.rpartition("/")[2], headers.get("user-agent", "")
        try:
            self._tokens.check(details.method, headers.get("authorization", ""))
        except RefusalError as refusal:
            return self._refusing(name, refusal)
        if not details.method.startswith("/baywise."):
            return handler

        async def unary(data: bytes, context: Any) -> Any:
            self._calls.add(ended := asyncio.get_running_loop().create_future())
            try:
                async with self._call(name, context, user_agent):
                    return await handler.unary_unary(_parse(handler, data), context)
            finally:
                self._calls.remove(ended)
                ended.set_result(None)

        async def stream(data: bytes, context: Any) -> None:
            call = self._call(name, context, user_agent)
            async with call, aclosing(handler.unary_stream(_parse(handler, data), context)) as updates:
                while (update := await self._next_unless_draining(updates)) is not None:
                    await context.write(update)  # waits for a slow reader, so nothing piles up

        if handler.response_streaming:
            return grpc.unary_stream_rpc_method_handler(stream, response_serializer=handler.response_serializer)
        return grpc.unary_unary_rpc_method_handler(unary, response_serializer=handler.response_serializer)

    async def _next_unless_draining(self, updates: AsyncIterator[Any]) -> Any:
        with suppress(TimeoutError):
            async with asyncio.timeout(None) as interruption:
                self._streams.add(interruption)
                try:
                    if not self._draining:
                        return await anext(updates, None)
                finally:
                    self._streams.remove(interruption)
        raise RefusalError(grpc.StatusCode.UNAVAILABLE, "DRAINING", "The gateway is shutting down. Resume the watch.")

    def _refusing(self, name: str, refusal: RefusalError) -> Any:
        """Answers without reading the request, whatever kind of call it is."""

        async def refuse(_: object, context: Any) -> None:
            async with self._call(name, context, user_agent=""):
                raise refusal

        return grpc.stream_stream_rpc_method_handler(refuse)

    @asynccontextmanager
    async def _call(self, name: str, context: Any, user_agent: str) -> AsyncIterator[None]:
        started, code, status = time.monotonic(), grpc.StatusCode.CANCELLED, None
        structlog.contextvars.bind_contextvars(rpc=name)
        try:
            yield
            code = grpc.StatusCode.OK
        except grpc.aio.BaseError:  # the caller went away under a write
            pass
        except Exception as error:
            status = await status_of(error, user_agent, self._keep_faults)
            code = status.code
        finally:
            self._metrics.count_call(name, code, time.monotonic() - started)
        if status is not None:
            log.info("call refused", code=code.name, cause=status.details, peer=context.peer())
            await context.abort(code, status.details, status.trailing_metadata)


def _parse(handler: Any, data: bytes | None) -> Any:
    """Parse a request. gRPC's own parsing would report bad bytes as an internal error."""
    try:
        return handler.request_deserializer(data or b"")
    except DecodeError:
        raise invalid("", "The request is not a valid protobuf message of this RPC's type.") from None
