"""A worker's process: it takes tickets from one queue, and runs their jobs without forking."""

import gc
import os
import signal
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import FrameType
from typing import Any

import structlog

from baywise import solver
from baywise.alive import check_alive_file
from baywise.logs import configure_logging
from baywise.settings import StartError, WorkerSettings
from baywise.store import NotFoundError, Store, StoreError, attempts, fleet, open_store
from baywise.store.errors import StoreUnfitError, translated
from baywise.store.records import text
from baywise.store.tickets import Taken, Ticket, TicketTaker
from baywise_worker import planning, questions, sharing, zones
from baywise_worker.run import Run, StoppedError
from baywise_worker.watchdog import Watchdog

_JOBS: dict[str, Callable[[Run], None]] = {
    "bay": planning.plan_bay,
    "first_plans": planning.give_first_plans,
    "zone": zones.aim,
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
    store, record = open_store(settings), new_record(settings.queue)
    structlog.contextvars.bind_contextvars(worker=record.name)
    loop = WorkerLoop(store, record, settings)
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, loop.start_draining)
    solver.preload()
    check_alive_file(settings.alive_file)  # only now, so that a slow start is not taken for a freeze
    gc.freeze()  # the loaded modules are never garbage, and a solve makes few reference cycles
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    loop.work()


def new_record(queue: str, name: str = "") -> fleet.WorkerRecord:
    """The record of this process, which is named after its host and process id unless it has a name."""
    pid = os.getpid()
    return fleet.WorkerRecord(name or f"{socket.gethostname()}:{pid}", queue, _machine(), pid, time.time_ns() // 10**6)


class WorkerLoop:
    """A worker's life, from its start to its end.

    1. Register: wait for the store, and requeue the jobs of dead workers on this machine.
    2. Start the watchdog thread, and a thread that runs the quick pass while a long job holds the main one.
    3. Take a ticket from the RQ queue, or wait while `rq suspend` is in force.
    4. Claim the ticket's job, which starts a lease. An outdated ticket is dropped.
    5. Run the job, which publishes its own results. Meanwhile the watchdog extends the lease.
    6. Hand the job back if it was stopped, or record a failed attempt if it crashed. Tell RQ, and go on with step 3.
    7. On SIGTERM or SIGINT, drain: take no more tickets, and give the job in hand `drain_seconds` to end.
    8. Deregister and return.

    While the store is down, the worker waits for it. It exits if the store turns out to have a newer format.
    """

    def __init__(self, store: Store, record: fleet.WorkerRecord, settings: WorkerSettings) -> None:
        self.store, self.record, self._settings = store, record, settings
        self._watchdog = Watchdog(store, record, settings)
        self._taker = TicketTaker(store.redis, record.queue, record.name, record.pid)
        self._next_check = 0.0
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
            self._watchdog.on_tick = self._taker.beat
            self._watchdog.start()
            quick_pass = threading.Thread(target=self._give_first_plans_meanwhile, name="quick pass", daemon=True)
            quick_pass.start()
            while taken := self.wait_for_store(self._take_ticket):
                self._serve(taken)
            quick_pass.join()
            self._watchdog.close()
            self._taker.close()
        if isinstance(self._trouble, StoreUnfitError):
            raise StartError(str(self._trouble))
        log.info("worker stopped")

    def run_alone(self, ticket: Ticket) -> str | None:
        """Steps 4 to 6, for a ticket that a stock RQ worker has taken. Returns the cause if the job crashed."""
        self.store.check_format()
        self._watchdog.start()
        try:
            return self._run_ticket(ticket)
        finally:
            self._watchdog.close()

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

    def _take_ticket(self) -> Taken | None:
        if time.monotonic() >= self._next_check:
            self.store.check_format()
            self._next_check = time.monotonic() + _CHECK_SECONDS
        return self._taker.take(_WAIT_SECONDS)

    def _serve(self, taken: Taken) -> None:
        ticket = taken.ticket
        self._taker.end(taken, self._run_ticket(ticket) if ticket else "This queue is for Baywise's tickets only.")

    def _run_ticket(self, ticket: Ticket) -> str | None:
        """Claim a job and run it. If the store fails meanwhile, the lease runs out and a gateway requeues the job."""
        (job_id, fencing_token), record, started = ticket, self.record, time.monotonic()
        with suppress(StoreError):
            lease = self._settings.lease_seconds
            attempt = attempts.claim(
                self.store, job_id, fencing_token, queue=record.queue, worker=record.name, lease_seconds=lease
            )
            if attempt is None:
                return None
            ids = {"job_id": job_id, "batch_id": attempt.batch_id, "bay_id": text(attempt.fields.get("bay"))}
            with structlog.contextvars.bound_contextvars(**{name: value for name, value in ids.items() if value}):
                outcome = self._run(run := Run(attempt, self._settings))
                log.info(f"job {outcome}", kind=attempt.kind, seconds=round(time.monotonic() - started, 3))
            record.jobs_done += run.jobs_ended
            return run.failure
        return None

    def _give_first_plans_meanwhile(self) -> None:
        """When long solves hold every worker, the quick pass of a new batch runs beside them."""
        structlog.contextvars.bind_contextvars(worker=self.record.name)
        while self.record.queue == "plan" and not self.draining:
            taken = None
            if any(time.monotonic() - run.started > _LONG_JOB_SECONDS for run in self._watchdog.runs.copy()):
                with suppress(StoreError), translated():
                    if ticket := fleet.waiting_quick_pass(self.store):
                        taken = self._taker.take_out_of_turn(ticket)
            if taken is None:
                time.sleep(_WAIT_SECONDS)
            else:
                self._serve(taken)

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
            run.failure = f"{type(error).__name__}: {error}"
            run.attempt.fail(run.failure, self._settings.max_attempts)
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
