"""The blocking client."""

import threading
from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from typing import Any, Self

import grpc
from google.protobuf.message import Message

from baywise.v1.plan_pb2 import BatchResult
from baywise.v1.service_pb2 import WatchBatchResponse
from baywise_client.calls import turn_page
from baywise_client.channel import DEFAULT_RECONNECT_TIMEOUT, DEFAULT_TARGET, Endpoint, Tls, method_for, stubs_by_method
from baywise_client.errors import GatewayError, faults_token, invalid_input
from baywise_client.methods import Methods
from baywise_client.resuming import Retries, Watch


class Client(Methods):
    """A blocking connection to a gateway, which threads may share. Close it, or use it in a `with` statement.

        with Client("127.0.0.1:50051") as client:
            batch_id = client.submit(baywise.read_batch("examples/block.json")).batch_id
            print(client.wait(batch_id).totals.relocations)

    Args:
        target: The gateway's HOST:PORT, or a gRPC name such as "unix:PATH". The first call connects to it.
        token: A bearer token, if the gateway demands one.
        tls: The TLS settings. Without them the connection is not encrypted.
        timeout: Seconds that a call may take: by default a minute, or an hour for `compare` and `tradeoff`. It does not
            bound `watch` or `wait`.
        reconnect_timeout: Seconds for which a lost connection is tried again. A gateway that has never answered is not
            tried again.

    Raises:
        InvalidInputError: The target, the token or a TLS file is malformed. Methods raise it for bad input.
        NotFoundError: From any method that is given the id of an unknown batch or job.
        GatewayUnavailableError: From any method, if the gateway or its store is away.
        GatewayError: From any method, for any other refusal. It is the base of the two above.
    """

    def __init__(
        self,
        target: str = DEFAULT_TARGET,
        *,
        token: str | None = None,
        tls: Tls | None = None,
        timeout: float | None = None,
        reconnect_timeout: float = DEFAULT_RECONNECT_TIMEOUT,
    ) -> None:
        self._endpoint = Endpoint(target, token, tls, timeout, reconnect_timeout)
        self._channel: grpc.Channel = self._endpoint.open(grpc)
        self._send = stubs_by_method(self._channel)
        self._closed = threading.Event()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Closes the connection, which also ends the watches of other threads."""
        self._closed.set()
        self._channel.close()

    def call(self, request: Message) -> Any:
        """Makes the unary RPC that takes this type of request, and returns its response.

        Raises:
            TypeError: No unary RPC takes such a request.
        """
        method = method_for(request)
        send, timeout = self._send[method], self._endpoint.timeout_for(method)
        retries = Retries(self._endpoint, min(timeout, self._endpoint.reconnect_timeout))
        while True:
            try:
                answer = send(request, timeout=timeout, metadata=self._endpoint.metadata)
            except grpc.RpcError as failure:
                if token := faults_token(failure):
                    with suppress(GatewayError):  # then the faults in the error itself must do
                        raise invalid_input(self.faults(token)) from None
                self._closed.wait(retries.pause_after(failure))
            else:
                retries.answered()
                return answer

    def watch(
        self,
        batch_id: str,
        *,
        follow: bool = False,
        resume_token: str = "",
        on_lost: Callable[[GatewayError], None] | None = None,
    ) -> Generator[WatchBatchResponse, None, None]:
        """Follows a batch until it has settled, which is when every bay has a final plan or has failed.

            for update in client.watch(batch_id):
                if update.plan.final:
                    print(update.plan.bay_id, update.plan.metrics.relocations)

        Args:
            batch_id: The batch.
            follow: Stay for re-plans after it has settled, until it is cancelled, deleted or continued. In the last
                case, the final update's `settled.continued_by_batch_id` names the batch to watch next.
            resume_token: Go on after the update or response that had this token. Without one, the current plans come
                first. So they do after an update with `reset`: the token was too old, or the store was restored.
            on_lost: Called with the error each time the stream breaks. The watch then resumes with no gap or repeat.

        Yields:
            Updates, each with a `resume_token` and one of `plan`, `job`, `progress` and `settled`.

        Raises:
            NotFoundError: The batch is unknown, or is deleted during the watch.
        """
        if resume_token and not self._endpoint.reached:  # the stream may stay silent, and so not show that it works
            self.result(batch_id, omit_plans=True)
        watch = Watch(self._endpoint, batch_id, follow, resume_token, on_lost)
        while not (watch.finished or self._closed.is_set()):
            stream = self._send["WatchBatch"](watch.request, metadata=self._endpoint.metadata)
            try:
                for update in filter(watch.accept, stream):
                    yield update
                    if watch.finished:
                        return
                pause = watch.pause_after(None)
            except grpc.RpcError as failure:
                pause = 0 if self._closed.is_set() else watch.pause_after(failure)
            finally:
                stream.cancel()
            self._closed.wait(pause)

    def wait(self, batch_id: str, *, resume_token: str = "") -> BatchResult:
        """Waits until the batch has settled, with no time limit.

        Args:
            batch_id: The batch.
            resume_token: The token in the response of `report` or `retry`, to wait for the plans that it causes.

        Returns:
            The result with all plans. A failed bay raises nothing: `totals.failed_bays` counts it.
        """
        for _ in self.watch(batch_id, resume_token=resume_token):
            pass
        return self.result(batch_id)

    def _pages(self, request: Message) -> Iterator[Any]:
        more = True
        while more:
            items, more = turn_page(request, self.call(request))
            yield from items
