"""Questions that need the solver: the gateway cuts them into parts, workers answer, and it waits."""

import asyncio
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, TypeVar

import grpc
from google.protobuf.message import Message

from baywise.settings import GatewaySettings
from baywise.store import Store, StoreError, fleet, keys, questions
from baywise_gateway.errors import RefusalError

_POLL_SECONDS = 1.0

_Answer = TypeVar("_Answer", bound=Message)


class Questions:
    """Passes questions to the workers through the store, and waits for their answers."""

    def __init__(self, store: Store, redis: Any, settings: GatewaySettings) -> None:
        self._store, self._redis, self._settings = store, redis, settings

    async def ask(self, method: str, parts: Sequence[Message], answer: type[_Answer], queue: str) -> list[_Answer]:
        """Queue a job for each part, and return the answers in any order. If the call is cancelled, the jobs stop."""
        question_id, most = keys.new_id(), self._settings.max_queued_jobs
        requests = [part.SerializeToString() for part in parts]
        try:
            await asyncio.to_thread(questions.ask, self._store, question_id, method, requests, queue, most)
            return [answer.FromString(await self._next_answer(question_id, queue)) for _ in parts]
        except questions.UnansweredError as error:
            raise RefusalError(grpc.StatusCode.ABORTED, "JOB_FAILED", str(error)) from None
        finally:
            with suppress(StoreError):
                await asyncio.shield(asyncio.to_thread(questions.withdraw, self._store, question_id, len(parts)))

    async def _next_answer(self, question_id: str, queue: str) -> bytes:
        staffed = time.monotonic()
        while (found := await questions.next_answer(self._redis, question_id, _POLL_SECONDS)) is None:
            status = (await asyncio.to_thread(fleet.status, self._store)).queues[fleet.QUEUES.index(queue)]
            if status.workers and not status.suspended:
                staffed = time.monotonic()
            elif time.monotonic() - staffed > 2 * self._settings.lease_seconds:
                message = f"No worker serves the {queue} queue. Start one with `baywise worker --queue {queue}`."
                if status.suspended:
                    message = "The workers are suspended. `rq resume` lets them go on."
                raise RefusalError(grpc.StatusCode.FAILED_PRECONDITION, "NO_WORKER", message)
        return found
