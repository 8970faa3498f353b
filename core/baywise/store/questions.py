"""What-if questions: a gateway asks, workers answer part by part, and nothing is kept."""

import json
from collections.abc import Sequence
from typing import Any

from google.protobuf.message import Message

from baywise.store import keys
from baywise.store.connection import Store, reply_to
from baywise.store.errors import NotFoundError
from baywise.store.submission import queue_full
from baywise.wire.faults import Fault, InvalidInputError

# The first byte of an answer.
_ANSWERED, _REFUSED, _MISSING, _FAILED = b"A", b"R", b"M", b"E"

_TTL_MILLISECONDS = 10_000  # after this long without a word from its gateway, a question is dropped


class UnansweredError(Exception):
    """A question was given up."""


def ask(store: Store, question_id: str, method: str, parts: Sequence[bytes], queue: str, max_queued_jobs: int) -> None:
    outcome, *details = store.run(
        "ask",
        size=len(parts),
        question=question_id,
        method=method,
        parts=list(parts),
        queue=queue,
        max_queued=max_queued_jobs,
        ttl=_TTL_MILLISECONDS,
    )
    if outcome == b"queue_full":
        raise queue_full(details[0], len(parts), max_queued_jobs)


async def next_answer(redis: Any, question_id: str, seconds: float) -> bytes | None:
    """None if none comes in so long. Raises what a worker refused the question with."""
    if not await reply_to(redis.pexpire(keys.question(question_id), _TTL_MILLISECONDS)):
        raise UnansweredError("The question was dropped while the store was away. Ask again.")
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
    return _ANSWERED + answer.SerializeToString()


def write_refusal(refusal: InvalidInputError) -> bytes:
    return _REFUSED + json.dumps([[fault.path, fault.message] for fault in refusal.faults]).encode()


def write_missing(missing: NotFoundError) -> bytes:
    return _MISSING + json.dumps([missing.kind, missing.name]).encode()


def withdraw(store: Store, question_id: str, parts: int) -> None:
    store.run("withdraw", question=question_id, parts=parts)
