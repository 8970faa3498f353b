"""Tickets, and all that Baywise knows of RQ: no other module imports it or names its keys.

A ticket is an RQ job that holds a job's id and fencing token. It only wakes a worker; the truth is in the store's own
keys. A script that queues or ends jobs returns what must happen to their tickets, and `dispatch` does that afterwards.
A ticket can be lost between those two steps, and `fleet.TicketAudit` then sends another. A second ticket does no harm,
since only one can claim the job.
"""

import socket
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, NamedTuple
from urllib.parse import urlencode

import structlog
from redis import RedisError, SSLConnection
from rq import Queue, SimpleWorker, get_current_job, worker_registration
from rq.exceptions import DequeueTimeout
from rq.executions import Execution
from rq.job import Job, JobStatus
from rq.registry import clean_registries
from rq.results import Result
from rq.serializers import JSONSerializer
from rq.suspension import WORKERS_SUSPENDED
from rq.worker import WorkerStatus

from baywise.store import keys

_FUNCTION = "baywise_worker.stock.run_ticket"  # what a stock `rq worker` calls
_OWN_WORKER = "baywise:"  # starts the names under which Baywise's own workers are listed
_FINISHED_SECONDS, _FAILED_SECONDS = 500, 86_400  # how long `rq info` counts a ticket; the first is RQ's default
_BEAT_SECONDS, _ALIVE_SECONDS = 5, 15
_CLEANING_SECONDS = 60
_SENDS = ("front", "back")
_CHANGES_A_WRITE = 500
_SENDING_MILLISECONDS = 2_000
_LONGEST_CAUSE = 200

log = structlog.get_logger()


class Ticket(NamedTuple):
    job_id: str
    fencing_token: int

    @property
    def id(self) -> str:
        return f"{self.job_id}_{self.fencing_token}"

    @classmethod
    def parse(cls, ticket_id: str) -> "Ticket | None":
        """None for an RQ job that is not Baywise's."""
        job_id, _, token = ticket_id.rpartition("_")
        return cls(job_id, int(token)) if job_id and token.isdecimal() else None


class StockWorker(NamedTuple):
    """A worker that was started with `rq worker`, on one of its queues."""

    name: str
    queue: str
    started: datetime | None
    seen: datetime | None
    jobs_done: int


def dispatch(redis: Any, outbox: Iterable[list[Any]]) -> None:
    """Carry out a script's changes to tickets, which lua/queues.lua defines. The last change to a ticket counts.

    It raises nothing if the store fails meanwhile: the script has had its effect, and lost tickets are sent again.
    """
    last = {Ticket(job.decode(), token): (change.decode(), queue.decode()) for change, queue, job, token in outbox}
    changes = sorted(last.items(), key=lambda item: item[1][0] != "front")  # the quick pass precedes its bays
    try:
        for start in range(0, len(changes), _CHANGES_A_WRITE):
            some = changes[start : start + _CHANGES_A_WRITE]
            with redis.pipeline(transaction=False) as pipeline:
                if any(change in _SENDS for _, (change, _) in some):
                    pipeline.multi()  # not to drop tickets, since a full store refuses every transaction
                for ticket, (change, queue) in some:
                    _change(_queue(redis, queue), ticket, change, pipeline)
                if start + _CHANGES_A_WRITE < len(changes):
                    pipeline.set(keys.SENDING, 1, px=_SENDING_MILLISECONDS)  # the rest is late, not lost
                pipeline.execute()
    except RedisError as error:
        log.warning("tickets not sent", cause=str(error)[-_LONGEST_CAUSE:])


def count(redis: Any, queue: str) -> int:
    return _queue(redis, queue).count


def waiting(redis: Any, queue: str, most: int = -1) -> list[Ticket]:
    """The tickets in a queue, from its front."""
    return [ticket for name in _queue(redis, queue).get_job_ids(0, most) if (ticket := Ticket.parse(name))]


def suspended(redis: Any) -> bool:
    """Whether `rq suspend` is in force."""
    return bool(redis.exists(WORKERS_SUSPENDED))  # RQ's own check is a transaction, which a full store refuses


def stock_workers(redis: Any) -> list[StockWorker]:
    """Those that `rq info` lists, which keeps a dead one for a minute more than its --worker-ttl."""
    own = _Worker.redis_worker_namespace_prefix + _OWN_WORKER
    found = (_Worker.find_by_key(key, redis) for key in _Worker.all_keys(redis) if not key.startswith(own))
    return [
        StockWorker(worker.name, queue, worker.birth_date, worker.last_heartbeat, worker.successful_job_count)
        for worker in filter(None, found)
        for queue in worker.queue_names()
    ]


def stock_context() -> tuple[str, str, str | None]:
    """Within a job of a stock worker: that worker's name, the ticket's queue, and the address of their store.

    The address is None if the connection has none of its own, as with RQ's own settings for Sentinel.
    """
    job = get_current_job()
    if job is None:
        raise RuntimeError("Only an RQ worker may call this.")
    pool = job.connection.connection_pool
    options = {
        name: value
        for name, value in pool.connection_kwargs.items()
        if value is not None and (name in ("host", "port", "path", "db", "username", "password") or "ssl_" in name)
    }
    scheme = "unix" if "path" in options else "rediss" if issubclass(pool.connection_class, SSLConnection) else "redis"
    url = f"{scheme}://?{urlencode(options)}" if options.keys() & {"host", "path"} else None
    return job.worker_name or "", job.origin, getattr(job.connection, "store_url", url)  # see rq_tools.py


@dataclass
class Taken:
    """An RQ job in a worker's hands."""

    job: Job
    execution: Execution

    @property
    def ticket(self) -> Ticket | None:
        return Ticket.parse(self.job.id)


class TicketTaker:
    """Takes tickets for one of Baywise's own workers, and keeps the books that RQ's tools read.

    It stands in for RQ's work loop, which makes a dozen separate writes a job. A durable store syncs each of those to
    disk. Here one transaction starts a job and one ends it. A ticket is read from its id, so no function that the store
    names is ever called. Threads may share a taker.
    """

    def __init__(self, redis: Any, queue: str, name: str, pid: int) -> None:
        self._redis, self._queue = redis, _queue(redis, queue)
        self._worker = _Worker([self._queue], _OWN_WORKER + name, connection=redis, prepare_for_work=False)
        self._worker.hostname, self._worker.pid = socket.gethostname(), pid
        self._worker.birth_date = self._worker.last_heartbeat = datetime.now(UTC)
        self._in_hand: list[Taken] = []
        self._next_beat = self._next_cleaning = 0.0
        self.suspended = False

    def take(self, seconds: float) -> Taken | None:
        """Wait up to `seconds` for a ticket. While `rq suspend` is in force, none comes."""
        self._clean_now_and_then()
        if self._check_suspension():
            time.sleep(seconds)
            return None
        wait: Any = seconds  # Redis takes fractions, though RQ's signature does not say so
        found = None
        with suppress(DequeueTimeout):
            found = Queue.dequeue_any([self._queue], wait, connection=self._redis, serializer=JSONSerializer)
        if found is None:
            return None
        if not self._check_suspension():  # it may have begun during the wait
            return self._start(found[0])
        with self._redis.pipeline() as pipeline:
            pipeline.lrem(self._queue.intermediate_queue_key, 1, found[0].id)
            self._queue.push_job_id(found[0].id, pipeline, at_front=True)
            pipeline.execute()
        return None

    def take_out_of_turn(self, ticket: Ticket) -> Taken | None:
        """Take a ticket from anywhere in the queue. None if another worker was quicker, or under `rq suspend`."""
        if self._check_suspension() or not self._queue.remove(ticket.id):
            return None
        job = self._queue.fetch_job(ticket.id)
        return None if job is None else self._start(job)

    def end(self, taken: Taken, failure: str | None) -> None:
        """Count a ticket as finished or, with the cause, as failed."""
        self._in_hand.remove(taken)
        job, worker = taken.job, self._worker
        job.ended_at = datetime.now(UTC)
        with suppress(RedisError), self._redis.pipeline() as pipeline:
            taken.execution.delete(job, pipeline)
            job.save(pipeline)
            if failure is None:
                _finish(self._queue, job, pipeline)
                worker.increment_successful_job_count(pipeline)
            else:
                job.set_status(JobStatus.FAILED, pipeline)
                self._queue.failed_job_registry.add(job, _FAILED_SECONDS, failure, pipeline)
                Result.create_failure(job, _FAILED_SECONDS, failure, worker_name=worker.name, pipeline=pipeline)
                worker.increment_failed_job_count(pipeline)
            worker.increment_total_working_time(job.ended_at - taken.execution.created_at, pipeline)
            self._show_state(pipeline)
            pipeline.execute()

    def beat(self) -> None:
        """Keep the worker and its tickets listed. Once the beats stop, RQ drops the one and fails the others."""
        if time.monotonic() < self._next_beat:
            return
        self._next_beat = time.monotonic() + _BEAT_SECONDS
        with suppress(RedisError), self._redis.pipeline() as pipeline:
            pipeline.sadd(self._queue.redis_queues_keys, self._queue.key)
            pipeline.hset(self._worker.key, mapping=self._worker.serialize())
            worker_registration.register(self._worker, pipeline)
            for taken in self._in_hand.copy():
                taken.execution.heartbeat(self._queue.started_job_registry, _ALIVE_SECONDS, pipeline)
            self._show_state(pipeline)
            pipeline.execute()

    def close(self) -> None:
        with suppress(RedisError):
            self._worker.register_death()  # type: ignore[no-untyped-call]

    def _start(self, job: Job) -> Taken:
        with self._redis.pipeline() as pipeline:
            pipeline.lrem(self._queue.intermediate_queue_key, 1, job.id)
            job.prepare_for_execution(self._worker.name, pipeline)
            pipeline.expire(job.key, _FAILED_SECONDS)  # in case it was deleted meanwhile, and this worker dies
            taken = Taken(job, Execution.create(job, _ALIVE_SECONDS, pipeline, self._worker.name))
            self._worker.set_state(WorkerStatus.BUSY, pipeline)
            pipeline.execute()
        self._in_hand.append(taken)
        return taken

    def _check_suspension(self) -> bool:
        if suspended(self._redis) != self.suspended:
            self.suspended, self._next_beat = not self.suspended, 0.0
        return self.suspended

    def _show_state(self, pipeline: Any) -> None:
        at_rest = WorkerStatus.SUSPENDED if self.suspended else WorkerStatus.IDLE
        self._worker.set_state(WorkerStatus.BUSY if self._in_hand else at_rest, pipeline)
        self._worker.heartbeat(_ALIVE_SECONDS, pipeline)

    def _clean_now_and_then(self) -> None:
        if time.monotonic() >= self._next_cleaning:
            self._next_cleaning = time.monotonic() + _CLEANING_SECONDS
            clean_registries(self._queue)
            worker_registration.clean_worker_registry(self._queue)
            self._queue.intermediate_queue.cleanup(self._worker, self._queue)


class _Worker(SimpleWorker):
    connection_timeout = 0  # or RQ would lengthen the timeout of the connection that it is given


def _queue(redis: Any, name: str) -> Queue:
    return Queue(name, connection=redis, serializer=JSONSerializer)  # RQ's default is pickle


def _change(queue: Queue, ticket: Ticket, change: str, pipeline: Any) -> None:
    if change in _SENDS:
        job = queue.create_job(
            _FUNCTION,
            list(ticket),
            job_id=ticket.id,
            timeout=-1,  # the watchdog ends a job that hangs
            result_ttl=_FINISHED_SECONDS,
            failure_ttl=_FAILED_SECONDS,
        )
        queue.enqueue_job(job, pipeline, at_front=change == "front")
        return
    queue.remove(ticket.id, pipeline)
    pipeline.lrem(queue.intermediate_queue_key, 1, ticket.id)
    job = Job(ticket.id, queue.connection)
    if change == "finish":
        _finish(queue, job, pipeline)
    else:
        pipeline.delete(job.key)


def _finish(queue: Queue, job: Job, pipeline: Any) -> None:
    job.set_status(JobStatus.FINISHED, pipeline)
    queue.finished_job_registry.add(job, _FINISHED_SECONDS, pipeline)
    pipeline.expire(job.key, _FINISHED_SECONDS)
