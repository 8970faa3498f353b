"""What-if questions. A gateway queues a question in parts, workers answer each, and nothing is kept afterwards."""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

from google.protobuf.message import Message

from baywise.store import keys
from baywise.store.connection import Store, reply_to
from baywise.store.errors import NotFoundError
from baywise.store.submission import queue_full
from baywise.wire.faults import Fault, InvalidInputError

# The first byte of an answer.
_ANSWERED, _REFUSED, _MISSING, _FAILED = b"A", b"R", b"M", b"E"

_TTL_MILLISECONDS = 10_000  # a question expires unless its gateway renews it within this time
_EXPIRED = f"The question expired: the store or the gateway stood still for {_TTL_MILLISECONDS // 1000} s. Ask again."


class UnansweredError(Exception):
    """A question expired, or the workers gave it up."""


class Question(NamedTuple):
    """A question for the workers of `queue`. Each part is a request of the RPC `method`."""

    id: str
    method: str
    parts: Sequence[Message]
    queue: str


def ask(store: Store, question: Question, places: range, max_queued_jobs: int) -> None:
    """Queue a job for each part in `places`, which follow those queued before.

    Raises LimitError at the start if the queue has no room for the whole question, and later UnansweredError.
    """
    outcome, *details = store.run(
        "ask",
        question=question.id,
        method=question.method,
        parts=[question.parts[place].SerializeToString() for place in places],
        queued=places.start,
        total=len(question.parts),
        queue=question.queue,
        max_queued=max_queued_jobs,
        ttl=_TTL_MILLISECONDS,
    )
    if outcome == b"queue_full":
        raise queue_full(details[0], len(question.parts), max_queued_jobs)
    if outcome == b"expired":
        raise UnansweredError(_EXPIRED)


async def renew(redis: Any, question_id: str) -> bool:
    """Keep a question alive. False if it has expired, or has not been queued yet."""
    return bool(await reply_to(redis.pexpire(keys.question(question_id), _TTL_MILLISECONDS)))


async def next_answer(redis: Any, question_id: str, seconds: float) -> bytes | None:
    """Keep the question alive, and wait up to `seconds` for the answer to any part. None if none comes.

    Raises the error with which a worker refused the part, or UnansweredError.
    """
    if not await renew(redis, question_id):
        raise UnansweredError(_EXPIRED)
    found = await reply_to(redis.blpop([keys.answers(question_id)], seconds))
    if found is None:
        return None
    kind, content = found[1][:1], bytes(found[1][1:])
    if kind == _REFUSED:
        raise InvalidInputError(Fault(*fault) for fault in json.loads(content))
    if kind == _MISSING:
        raise NotFoundError(*json.loads(content))
    if kind == _FAILED:
        raise UnansweredError(f"The workers gave the question up. {content.decode()}")
    return content


def write_answer(answer: Message) -> bytes:
    """Encode an answer for `next_answer`."""
    return _ANSWERED + answer.SerializeToString()


def write_refusal(refusal: InvalidInputError) -> bytes:
    """Encode bad input, for `next_answer` to raise."""
    return _REFUSED + json.dumps([[fault.path, fault.message] for fault in refusal.faults]).encode()


def write_missing(missing: NotFoundError) -> bytes:
    """Encode that something was not found, for `next_answer` to raise."""
    return _MISSING + json.dumps([missing.kind, missing.name]).encode()


def withdraw(store: Store, question_id: str, parts: int) -> None:
    """Remove a question with its answers, and stop its remaining jobs."""
    store.run("withdraw", question=question_id, parts=parts)
