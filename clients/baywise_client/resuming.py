"""Retries of a call, and the resuming of a watch, when the connection breaks. Both clients share this logic."""

import random
import time
from collections.abc import Callable

import grpc

from baywise.v1.plan_pb2 import BATCH_STATE_CANCELLED, BATCH_STATE_CONTINUED
from baywise.v1.service_pb2 import WatchBatchRequest, WatchBatchResponse
from baywise_client.channel import Endpoint
from baywise_client.errors import GatewayError, GatewayUnavailableError, translate

_FIRST_PAUSE, _LONGEST_PAUSE = 0.05, 1.0
_LONGEST_FAILING_TRY = 30.0  # gRPC gives up connecting after 20 s


class Retries:
    """Decides whether a failed call is repeated, and after what pause: exponential backoff with jitter.

    Every call is idempotent, so one that lost its connection is repeated for up to `retry_seconds`. That hides a
    gateway's restart. If the client has never reached its gateway, the address is probably wrong, and the failure is
    raised at once.
    """

    def __init__(self, endpoint: Endpoint, retry_seconds: float) -> None:
        self._endpoint = endpoint
        self._retry_seconds = retry_seconds
        self._lost_at: float | None = None
        self._pause = _FIRST_PAUSE

    def answered(self) -> None:
        """Records that the gateway has answered, which resets the backoff."""
        self._endpoint.reached, self._lost_at, self._pause = True, None, _FIRST_PAUSE

    def pause_after(self, failure: grpc.RpcError) -> float:
        """Seconds until the next try. Raises the failure if there is to be none."""
        error = translate(failure, self._endpoint.target, tls=self._endpoint.tls is not None)
        if not (isinstance(error, GatewayError) and self._endpoint.reached and self._is_transient(error)):
            raise error from None
        return self._pause_after(error)

    def _pause_after(self, error: GatewayError) -> float:
        now = time.monotonic()
        self._lost_at = self._lost_at or now
        if now - self._lost_at >= self._retry_seconds:
            raise error from None
        self._pause = min(2 * self._pause, _LONGEST_PAUSE)
        return self._pause * random.uniform(0.5, 1)

    def _is_transient(self, error: GatewayError) -> bool:
        # A gateway that stops cancels its calls, and a stream that a proxy resets ends as INTERNAL.
        lost = error.code in (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.CANCELLED) or "RST_STREAM" in str(error)
        return lost and not error.reason


class Watch(Retries):
    """The state of one watch, across the streams that are opened for it.

    `request` always holds the newest resume token, so a new stream goes on where the broken one stopped. If the gateway
    cannot go on from that token, it sends the current plans first. Those that the caller has already are filtered out,
    by their content: after a restore of the store, the same version number can stand for another plan.
    """

    def __init__(
        self,
        endpoint: Endpoint,
        batch_id: str,
        follow: bool,
        token: str,
        on_lost: Callable[[GatewayError], None] | None,
    ) -> None:
        super().__init__(endpoint, endpoint.reconnect_timeout)
        self._on_lost = on_lost
        self._failed_at = 0.0
        self._seen: dict[str, int] = {}  # a hash of each bay's last plan
        self._reset = False  # it came on an update that was filtered out
        self.request = WatchBatchRequest(batch_id=batch_id, follow=follow, resume_token=token)
        self.finished = False

    def accept(self, update: WatchBatchResponse) -> bool:
        """Records the update. False if it repeats a plan that the caller has had already."""
        self.answered()
        self.request.resume_token = update.resume_token or self.request.resume_token
        self._reset |= update.reset
        if update.HasField("settled"):
            self.finished = not self.request.follow or update.settled.state in (
                BATCH_STATE_CANCELLED,
                BATCH_STATE_CONTINUED,
            )
        elif update.HasField("plan"):
            content = hash(update.plan.SerializeToString(deterministic=True))
            if self._seen.get(update.plan.bay_id) == content:
                return False
            self._seen[update.plan.bay_id] = content
        update.reset, self._reset = self._reset, False
        return True

    def pause_after(self, failure: grpc.RpcError | None) -> float:
        """Seconds until the next stream. `failure` is None if the stream ended early without an error."""
        if failure is not None:
            return super().pause_after(failure)
        message = f"The gateway at {self._endpoint.target} ended the watch early."
        return self._pause_after(GatewayUnavailableError(message, grpc.StatusCode.UNAVAILABLE))

    def _pause_after(self, error: GatewayError) -> float:
        # A try that outlasts a connect timeout was a healthy, quiet stream: this break is a new one.
        if time.monotonic() - self._failed_at > _LONGEST_FAILING_TRY:
            self._lost_at = None
        self._failed_at = time.monotonic()
        if self._lost_at is None and self._on_lost:
            self._on_lost(error)
        return super()._pause_after(error)

    def _is_transient(self, error: GatewayError) -> bool:
        return error.code is grpc.StatusCode.UNAVAILABLE or super()._is_transient(error)
