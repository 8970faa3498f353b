"""The workers and the queues: heartbeats, status, and the recovery of lost jobs."""

import json
import time
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from datetime import timedelta
from typing import Any

from baywise.store import keys, tickets
from baywise.store.attempts import Attempt
from baywise.store.connection import Store
from baywise.store.errors import translated
from baywise.store.records import fields_of, read_job, timestamp
from baywise.store.tickets import Ticket
from baywise.v1.service_pb2 import QueueStatus, ServiceStatus, WorkerStatus
from baywise.wire.times import write_span, write_time

QUEUES = ("plan", "live")

_FRONT_OF_QUEUE = 200  # tickets
_AUDIT_SECONDS = 1.0
_RESENT_AT_ONCE = 2_000


@dataclass
class WorkerRecord:
    """What a worker says about itself in each heartbeat."""

    name: str
    queue: str
    machine: str  # workers on the same one can see each other's process ids
    pid: int
    started: int  # milliseconds
    jobs_done: int = 0


class TicketAudit:
    """Finds the jobs that wait without a ticket, and sends each a new one.

    A ticket is lost if its sender dies just after the script, if a worker dies between taking and claiming it, or if
    somebody empties the queue. But every ticket is also missing for a moment on those two ways. So a job must be
    without one at two looks, a second apart. Listing a long queue is slow, so it is only listed once it has been
    short of tickets for a second.
    """

    def __init__(self, store: Store, queue: str) -> None:
        self._store, self._queue = store, queue
        self._next_look: float | None = None
        self._missing: set[str] = set()
        self._looked_at = 0.0  # by the store's clock

    def resend_lost(self) -> list[str]:
        """Call this every so often. Returns the ids of the jobs that got a new ticket."""
        redis, queued, now = self._store.redis, keys.queued(self._queue), time.monotonic()
        with translated():
            if redis.zcard(queued) <= tickets.count(redis, self._queue) or redis.exists(keys.SENDING):
                self._next_look, self._missing = None, set()
                return []
            self._next_look = self._next_look or now + _AUDIT_SECONDS
            if now < self._next_look:
                return []
            present = {ticket.job_id for ticket in tickets.waiting(redis, self._queue)}
            missing = [job_id for job_id in map(bytes.decode, redis.zrange(queued, 0, -1)) if job_id not in present]
        lost = [job_id for job_id in missing if job_id in self._missing][:_RESENT_AT_ONCE]
        found = self._store.run("resend", queue=self._queue, jobs=lost, queued_before=self._looked_at) if lost else []
        self._next_look, self._looked_at = now + _AUDIT_SECONDS, self._store.now()
        self._missing = set(missing).difference(lost)
        return [job_id.decode() for job_id in found]


def waiting_quick_pass(store: Store) -> Ticket | None:
    """The ticket of a job of the quick pass that no worker has taken, if there is one."""
    with translated():
        front = tickets.waiting(store.redis, "plan", _FRONT_OF_QUEUE)
    return next((ticket for ticket in front if "-first" in ticket.job_id), None)


def heartbeat(store: Store, worker: WorkerRecord, attempt: Attempt | None, lease_seconds: float) -> None:
    """Record that a worker is alive, and extend the lease of its attempt if it has one."""
    held: dict[str, Any] = {} if attempt is None else {"job": attempt.job_id, "token": attempt.fencing_token}
    store.run("heartbeat", name=worker.name, about=json.dumps(asdict(worker)), lease=lease_seconds * 1000, **held)


def deregister(store: Store, worker: WorkerRecord) -> None:
    """Remove a worker that stops from the list of workers."""
    with translated():
        store.redis.hdel(keys.WORKERS, worker.name)


def registered(store: Store) -> list[WorkerRecord]:
    """The listed workers, which may include some that have just died."""
    with translated():
        return [_read_worker(json.loads(record)["about"]) for record in store.redis.hvals(keys.WORKERS)]


def reconcile(store: Store, max_attempts: int, *, expired_before: float = 0, dead: Iterable[str] = ()) -> list[str]:
    """Queue again, or fail, the jobs that have lost their worker. Returns their ids.

    A worker is lost if it is named as dead, or if its lease ran out before that time of the store's clock.
    """
    gone = dict.fromkeys(dead, True)
    found = store.run("reconcile", max_attempts=max_attempts, expired_before=expired_before, dead=gone)
    return [job_id.decode() for job_id in found]


def status(store: Store) -> ServiceStatus:
    """The living workers with their jobs, the queues' lengths, and the number of batches."""
    found = json.loads(store.run("status"))
    workers = []
    for record in found["workers"].values():
        about, job = _read_worker(record["about"]), record.get("job")
        workers.append(
            WorkerStatus(
                name=about.name,
                queue=about.queue,
                start_time=timestamp(about.started),
                heartbeat_time=timestamp(record["seen"]),
                job=job and read_job(job["id"], job["fields"]),
                jobs_done=about.jobs_done,
            )
        )
    with translated():
        suspended, stock = tickets.suspended(store.redis), tickets.stock_workers(store.redis)
    workers += [  # a stock worker sends heartbeats only while it has a job
        WorkerStatus(
            name=idle.name,
            queue=idle.queue,
            start_time=write_time(idle.started) if idle.started else None,
            heartbeat_time=write_time(idle.seen) if idle.seen else None,
            jobs_done=idle.jobs_done,
        )
        for idle in stock
        if idle.queue in QUEUES and idle.name not in found["workers"]
    ]
    workers.sort(key=lambda worker: (QUEUES.index(worker.queue), worker.name))
    queues = [
        QueueStatus(
            name=name,
            queued=found["queues"][name]["queued"],
            running=found["queues"][name]["running"],
            workers=sum(worker.queue == name for worker in workers),
            oldest_wait=write_span(timedelta(milliseconds=max(found["queues"][name]["waited"], 0))),
            suspended=suspended,
        )
        for name in QUEUES
    ]
    return ServiceStatus(workers=workers, queues=queues, batches=found["batches"])


def counters(store: Store) -> dict[str, float]:
    """What the scripts have counted since the store was made."""
    with translated():
        return {name: float(value) for name, value in fields_of(store.redis.hgetall(keys.METRICS)).items()}


def _read_worker(about: str) -> WorkerRecord:
    """Unknown fields are skipped, since a worker of a later release may send more."""
    known = WorkerRecord.__dataclass_fields__
    return WorkerRecord(**{name: value for name, value in json.loads(about).items() if name in known})
