"""A worker's attempt at a job, from its claim to its end."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from enum import Enum
from typing import Any

from baywise.store import keys
from baywise.store.bays import StoredBay
from baywise.store.connection import Store
from baywise.store.errors import translated
from baywise.store.ledger import StepGuard, as_claim
from baywise.store.publication import Publication
from baywise.store.records import Fields, fields_of, read_instant, text
from baywise.yard import Share

_LONGEST_CAUSE = 1_000


class Outcome(Enum):
    """The store's answer to an attempt that publishes plans."""

    PUBLISHED = b"published"
    VOID = b"void"  # the attempt was cancelled, outdated by events, or given to another worker
    CHANGED = b"changed"  # a bay or the clock has moved on: read again
    HELD = b"held"  # a gateway is applying events: try again in a moment
    OVERDRAWN = b"overdrawn"  # other bays have changed what there is to share


@dataclass(frozen=True)
class Attempt:
    """One run of a job by one worker.

    The attempt sends the fencing token of its ticket with every write. Once the job has been queued again or has ended,
    the job's token is higher, and the store ignores the write. So a job may run twice, but only one run counts.
    """

    store: Store
    job_id: str
    fencing_token: int
    fields: Fields  # the job's hash when it was claimed
    clock: datetime | None  # the batch's clock at the same moment

    @property
    def kind(self) -> str:
        """One of "bay", "first_plans", "zone", "allot", "settle" and "question"."""
        return text(self.fields["kind"])

    @property
    def batch_id(self) -> str:
        """The id of the job's batch, or of its question."""
        return self.job_id.partition("-")[0]

    @property
    def bay(self) -> StoredBay:
        """The bay of a job of the kind "bay", as it was when the job was claimed."""
        return StoredBay(self.batch_id, int(self.job_id.partition("-")[2]), self.fields)

    def is_current(self) -> bool:
        """Whether the job is still running under this attempt's fencing token."""
        with translated():
            state, token = self.store.redis.hmget(keys.job(self.job_id), "state", "serial")
        return state == b"running" and int(token) == self.fencing_token

    def publish(
        self, step: Sequence[Publication], *, each: bool = False, bounds: str = "", guard: StepGuard | None = None
    ) -> Outcome:
        """Publish the plans of a step, all or none. With `each`, skip those whose bays have changed instead.

        `bounds` are the joint bounds of the job's group, to be stored with the plans.
        """
        updates = [publication.arguments() for publication in step]
        seen, made = guard or StepGuard({}, [])
        return Outcome(self._run("publish", updates=updates, each=each, bounds=bounds or False, seen=seen, made=made))

    def aim(self, aims: Mapping[int, Mapping[str, int]]) -> None:
        """Store the intervals that the trucks of the job's zone aim for, by bay index, and end the job."""
        self._run("aim", aims={index: json.dumps(slots) for index, slots in aims.items()})

    def allot(self, shares: Mapping[int, Share], bounds: str) -> None:
        """Give the bays of the job's group their shares, by index, and end the job."""
        claims = [{"index": index, "claim": as_claim(share)} for index, share in shares.items()]
        self._run("allot", shares=claims, bounds=bounds)

    def finish(self, answer: bytes | None = None) -> None:
        """End an auxiliary job. `answer` is for the gateway that waits, if the job is a part of a question."""
        self._run("end", how="finished", answer=answer or False)

    def hand_back(self) -> None:
        """Queue the job again, without counting this attempt."""
        self._run("end", how="handed_back")

    def fail(self, cause: str, max_attempts: int) -> None:
        """Record a crash. The job is queued again until it has had `max_attempts` attempts; the quick pass never is."""
        cause = cause[:_LONGEST_CAUSE].encode(errors="replace").decode()
        self._run("end", how="failed", cause=cause, max_attempts=max_attempts)

    def _run(self, script: str, **arguments: Any) -> Any:
        return self.store.run(script, job=self.job_id, token=self.fencing_token, **arguments)


def claim(store: Store, job_id: str, token: int, *, queue: str, worker: str, lease_seconds: float) -> Attempt | None:
    """Start an attempt under a lease. None if the fencing token is outdated, or the job is no longer wanted."""
    found = store.run("claim", job=job_id, token=token, queue=queue, worker=worker, lease=lease_seconds * 1000)
    return None if found is None else Attempt(store, job_id, token, fields_of(found[1]), read_instant(found[0]))
