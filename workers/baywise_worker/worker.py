"""A worker's process: an RQ worker on one queue, which runs its jobs without forking."""

import gc
import os
import signal
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from types import FrameType
from typing import Any

import structlog
from redis import RedisError
from rq import Queue, SimpleWorker
from rq.exceptions import DequeueTimeout
from rq.job import Job
from rq.worker_registration import clean_worker_registry

from baywise import solver
from baywise.logs import configure_logging
from baywise.settings import StartError, WorkerSettings
from baywise.store import NotFoundError, Store, StoreError, attempts, fleet, open_store
from baywise.store.errors import StoreUnfitError, translated
from baywise.store.records import text
from baywise_worker import planning, questions, sharing
from baywise_worker.run import Run, StoppedError
from baywise_worker.watchdog import Watchdog

_JOBS: dict[str, Callable[[Run], None]] = {
    "bay": planning.plan_bay,
    "first_plans": planning.give_first_plans,
    "allot": sharing.allot,
    "settle": sharing.settle,
    "question": questions.answer,
}
_WAIT_SECONDS = 0.25  # for a ticket or for the store; a signal is seen after this long
_CHECK_SECONDS = 10.0
_LONG_JOB_SECONDS = 0.5
_OBJECTS_BETWEEN_COLLECTIONS = 20_000

log = structlog.get_logger()


def work(settings: WorkerSettings) -> None:
    """Take jobs until SIGTERM or SIGINT. Raises StartError if the settings cannot work."""
    configure_logging(settings.log_level, settings.log_format)
    _check_alive_file(settings.alive_file)
    store, pid = open_store(settings), os.getpid()
    record = fleet.WorkerRecord(
        f"{socket.gethostname()}:{pid}", settings.queue, _machine(), pid, time.time_ns() // 10**6
    )
    structlog.contextvars.bind_contextvars(worker=record.name)
    loop = WorkerLoop(store, record, settings)
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, loop.start_draining)
    solver.preload()
    gc.freeze()  # the loaded modules are never garbage, and a solve makes few reference cycles
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    loop.work()


class WorkerLoop:
    """A worker's life, from its start to its end.

    1. Register: wait for the store, and requeue the jobs of dead workers on this machine.
    2. Start the watchdog thread, and a thread that runs the quick pass while a long job holds the main one.
    3. Take a ticket from the RQ queue.
    4. Claim the ticket's job, which starts a lease. An outdated ticket is dropped.
    5. Run the job, which publishes its own results. Meanwhile the watchdog extends the lease.
    6. Hand the job back if it was stopped, or record a failed attempt if it crashed. Go on with step 3.
    7. On SIGTERM or SIGINT, drain: take no more tickets, and give the job in hand `drain_seconds` to end.
    8. Deregister and return.

    While the store is down, the worker waits for it. It exits if the store turns out to have a newer format.
    """

    def __init__(self, store: Store, record: fleet.WorkerRecord, settings: WorkerSettings) -> None:
        self.store, self.record, self._settings = store, record, settings
        self._watchdog = Watchdog(store, record, settings)
        self._trouble: StoreError | None = None
        self.draining = False

    def start_draining(self, _: int, __: FrameType | None) -> None:
        """Handle SIGTERM or SIGINT. After a second signal, the job in hand is handed back at once."""
        self._watchdog.hand_back_at = time.monotonic() + (0 if self.draining else self._settings.drain_seconds)
        self.draining = True

    def work(self) -> None:
        """Run until the worker has drained. Raises StartError if this release cannot use the store."""
        if self.wait_for_store(self._register):
            log.info("worker ready", queue=self.record.queue, store=self.store.address)
            self._watchdog.start()
            quick_pass = threading.Thread(target=self._give_first_plans_meanwhile, name="quick pass", daemon=True)
            quick_pass.start()
            while worker := self.wait_for_store(self._new_rq_worker):
                with suppress(RedisError):  # RQ notes the worker's start and end in a store that may be away
                    worker.work(logging_level="WARNING")
            quick_pass.join()
            self._watchdog.close()
        if isinstance(self._trouble, StoreUnfitError):
            raise StartError(str(self._trouble))
        log.info("worker stopped")

    def wait_for_store(self, step: Callable[[], Any]) -> Any:
        """Repeat a step, through failures of the store, until it returns a value. None if the worker drains first."""
        while not self.draining:
            self._watchdog.touch_alive_file()
            try:
                with translated():
                    found = step()
            except StoreError as error:
                if self._trouble is None:
                    log.warning("store unusable", store=self.store.address, cause=str(error))
                self._trouble = error
                self.draining |= isinstance(error, StoreUnfitError)
                time.sleep(_WAIT_SECONDS)
                continue
            if self._trouble is not None:
                log.info("store usable again", store=self.store.address)
                self._trouble = None
            if found is not None:
                return found
        return None

    def run_ticket(self, job_id: str, fencing_token: int) -> None:
        """Claim a job and run it. If the store fails meanwhile, the lease runs out and a gateway requeues the job."""
        record, started = self.record, time.monotonic()
        with suppress(StoreError):
            lease = self._settings.lease_seconds
            attempt = attempts.claim(
                self.store, job_id, fencing_token, queue=record.queue, worker=record.name, lease_seconds=lease
            )
            if attempt is None:
                return
            ids = {"job_id": job_id, "batch_id": attempt.batch_id, "bay_id": text(attempt.fields.get("bay"))}
            with structlog.contextvars.bound_contextvars(**{name: value for name, value in ids.items() if value}):
                outcome = self._run(run := Run(attempt, self._settings))
                log.info(f"job {outcome}", kind=attempt.kind, seconds=round(time.monotonic() - started, 3))
            record.jobs_done += run.jobs_ended

    def _give_first_plans_meanwhile(self) -> None:
        """When long solves hold every worker, the quick pass of a new batch runs beside them."""
        structlog.contextvars.bind_contextvars(worker=self.record.name)
        while self.record.queue == "plan" and not self.draining:
            ticket = None
            if any(time.monotonic() - run.started > _LONG_JOB_SECONDS for run in self._watchdog.runs.copy()):
                with suppress(StoreError):
                    ticket = fleet.waiting_quick_pass(self.store)
            if ticket is None:
                time.sleep(_WAIT_SECONDS)
            else:
                self.run_ticket(*ticket)

    def _run(self, run: Run) -> str:
        run.expect(0)
        self._watchdog.runs.append(run)
        try:
            _JOBS[run.attempt.kind](run)
        except (StoppedError, NotFoundError, StoreError):
            run.attempt.hand_back()
            return "stopped"
        except Exception as error:
            log.exception("job crashed")
            run.attempt.fail(f"{type(error).__name__}: {error}", self._settings.max_attempts)
            return "failed"
        finally:
            self._watchdog.runs.remove(run)
        return "done"

    def _register(self) -> bool:
        """Requeue the jobs of dead workers on this machine, so that a replacement need not wait for their leases."""
        self.store.check_format()
        neighbours = (other for other in fleet.registered(self.store) if other.machine == self.record.machine)
        dead = [other.name for other in neighbours if other.pid == self.record.pid or not _is_alive(other.pid)]
        fleet.reconcile(self.store, self._settings.max_attempts, dead=dead)
        return True

    def _new_rq_worker(self) -> "_RqWorker":
        self.store.check_room()
        return _RqWorker(self, fleet.rq_queue(self.store, self.record.queue))


class _RqWorker(SimpleWorker):
    """An RQ worker that only takes tickets. The store tracks leases and results, so RQ's own bookkeeping is left out.

    That saves a dozen writes a job, each of which a durable store would sync to disk.
    """

    def __init__(self, loop: WorkerLoop, queue: Queue) -> None:
        super().__init__([queue], connection=queue.connection, serializer=queue.serializer, worker_ttl=16)
        self._loop, self._next_check = loop, 0.0

    def dequeue_job_and_maintain_ttl(self, timeout: int | None, max_idle_time: int | None = None) -> Any:
        return self._loop.wait_for_store(self._take_ticket)

    def _take_ticket(self) -> tuple[Job, Queue] | None:
        if time.monotonic() >= self._next_check:
            self._loop.store.check_format()
            super().heartbeat()  # for `rq info`
            self._next_check = time.monotonic() + _CHECK_SECONDS
        wait: Any = _WAIT_SECONDS  # Redis takes fractions, though RQ's signature does not say so
        with suppress(DequeueTimeout):
            return Queue.dequeue_any(self.queues, wait, connection=self.connection, serializer=self.serializer)
        return None

    def execute_job(self, job: Job, queue: Queue) -> None:
        self._loop.run_ticket(*job.args)

    def request_stop(self, signum: int, frame: FrameType | None) -> None:
        self._loop.start_draining(signum, frame)

    def run_maintenance_tasks(self) -> None:
        self.last_cleaned_at = datetime.now(UTC)  # type: ignore[assignment]
        with suppress(RedisError):
            clean_worker_registry(self.queues[0])

    def heartbeat(self, timeout: int | None = None, pipeline: Any = None) -> None:
        """The watchdog's heartbeat stands in for one before and after every job."""

    def check_for_suspension(self, burst: bool) -> None:
        """Nothing suspends these workers."""

    def subscribe(self) -> None:
        """These workers take no commands from RQ."""


def _check_alive_file(path: Path | None) -> None:
    try:
        if path is not None:
            path.touch()
    except OSError as error:
        raise StartError(f"{path} cannot be written: {error.strerror}. Choose another --alive-file.") from None


def _machine() -> str:
    """A name for this host and its PID namespace. Containers can share a host name without sharing process ids."""
    with suppress(OSError):
        return f"{socket.gethostname()} {Path('/proc/self/ns/pid').readlink()}"
    return socket.gethostname()


def _is_alive(pid: int) -> bool:
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return False
    except PermissionError:
        pass
    return True
