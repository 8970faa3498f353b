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

# A large question is queued as its answers come. All at once, it would keep the store and the gateway for seconds.
_MOST_OPEN_PARTS, _PARTS_A_CALL = 500, 100

_Answer = TypeVar("_Answer", bound=Message)


class Questions:
    """Passes questions to the workers through the store, and waits for their answers."""

    def __init__(self, store: Store, redis: Any, settings: GatewaySettings) -> None:
        self._store, self._redis, self._settings = store, redis, settings

    async def ask(self, method: str, parts: Sequence[Message], answer: type[_Answer], queue: str) -> list[_Answer]:
        """Have a job answer each part, and return the answers in any order. If the call is cancelled, the jobs stop."""
        question, queued, answers = questions.Question(keys.new_id(), method, parts, queue), 0, list[_Answer]()
        renewing = asyncio.create_task(self._renew(question.id))
        try:
            while len(answers) < len(parts):
                if queued < len(parts) and queued - len(answers) + _PARTS_A_CALL <= _MOST_OPEN_PARTS:
                    places = range(queued, min(queued + _PARTS_A_CALL, len(parts)))
                    queued = places.stop
                    await self._queue(question, places)
                else:
                    answers.append(answer.FromString(await self._next_answer(question.id, queue)))
            return answers
        except questions.UnansweredError as error:
            raise RefusalError(grpc.StatusCode.ABORTED, "JOB_FAILED", str(error)) from None
        finally:
            renewing.cancel()
            with suppress(StoreError):
                await asyncio.shield(asyncio.to_thread(questions.withdraw, self._store, question.id, queued))

    async def _queue(self, question: questions.Question, places: range) -> None:
        most = self._settings.max_queued_jobs
        queueing = asyncio.create_task(asyncio.to_thread(questions.ask, self._store, question, places, most))
        try:
            await asyncio.shield(queueing)
        except asyncio.CancelledError:
            await asyncio.gather(queueing, return_exceptions=True)  # or the parts could come after their withdrawal
            raise

    async def _renew(self, question_id: str) -> None:
        """Keeps the question alive also while its call waits for a thread."""
        while True:
            await asyncio.sleep(_POLL_SECONDS)
            with suppress(StoreError):
                await questions.renew(self._redis, question_id)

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
