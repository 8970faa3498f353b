"""The workers and the queues: heartbeats, status, and the recovery of lost jobs."""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from datetime import timedelta
from typing import Any

from rq import Queue
from rq.serializers import JSONSerializer

from baywise.store import keys
from baywise.store.attempts import Attempt
from baywise.store.connection import Store
from baywise.store.errors import translated
from baywise.store.records import fields_of, read_job, timestamp
from baywise.v1.service_pb2 import QueueStatus, ServiceStatus, WorkerStatus
from baywise.wire.times import write_span

QUEUES = ("plan", "live")

_FRONT_OF_QUEUE = 200  # tickets


@dataclass
class WorkerRecord:
    """What a worker says about itself in each heartbeat."""

    name: str
    queue: str
    machine: str  # workers on the same one can see each other's process ids
    pid: int
    started: int  # milliseconds
    jobs_done: int = 0


def rq_queue(store: Store, name: str) -> Queue:
    """An RQ queue of JSON tickets; RQ's default is pickle. It has its own connection, since RQ changes the timeouts."""
    return Queue(name, connection=store.connect(), serializer=JSONSerializer)


def waiting_quick_pass(store: Store) -> tuple[str, int] | None:
    """The id and fencing token of a job of the quick pass that no worker has taken, if there is one."""
    with translated():
        tickets = store.redis.lrange(keys.PLAN_TICKETS, 0, _FRONT_OF_QUEUE)
    for ticket in tickets:
        job_id, _, token = ticket.decode().rpartition("_")
        if "-first" in job_id:
            return job_id, int(token)
    return None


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
    """Queue again, or fail, the jobs that have lost their worker or their ticket. Returns their ids.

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
    workers.sort(key=lambda worker: (QUEUES.index(worker.queue), worker.name))
    queues = [
        QueueStatus(
            name=name,
            queued=found["queues"][name]["queued"],
            running=found["queues"][name]["running"],
            workers=sum(worker.queue == name for worker in workers),
            oldest_wait=write_span(timedelta(milliseconds=max(found["queues"][name]["waited"], 0))),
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
