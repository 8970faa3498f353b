"""The thread that runs beside a worker's jobs."""

import math
import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress

import structlog

from baywise.alive import touch_alive_file
from baywise.settings import WorkerSettings
from baywise.store import Store, StoreError, fleet
from baywise_worker.run import Run

_TICK_SECONDS = 0.04

log = structlog.get_logger()


class Watchdog(threading.Thread):
    """Keeps the leases of a worker's jobs alive, and stops the jobs that should not go on. Every 40 ms it:

    1. Touches the alive file, at most once a second.
    2. Stops the jobs if the worker's time to drain is over.
    3. Ends the process if a job hangs.
    4. Sends the heartbeat, five times in a lease, and calls `on_tick`.
    5. Stops each job whose fencing token is outdated, and lets the others publish a waiting draft.
    """

    def __init__(self, store: Store, record: fleet.WorkerRecord, settings: WorkerSettings) -> None:
        super().__init__(name="watchdog", daemon=True)
        self._store, self._record, self._settings = store, record, settings
        self._closing = threading.Event()
        self._next_heartbeat = self._next_touch = 0.0
        self.runs: list[Run] = []
        self.on_tick: Callable[[], None] = lambda: None
        self.hand_back_at = math.inf  # when a draining worker hands its job back

    def run(self) -> None:
        while not self._closing.is_set():
            try:
                self._tick(self.runs.copy())
            except StoreError:
                pass
            except Exception:
                log.exception("watchdog failed")
            self._closing.wait(_TICK_SECONDS)

    def close(self) -> None:
        """Stop the thread, and deregister the worker."""
        self._closing.set()
        self.join()
        with suppress(StoreError):
            fleet.deregister(self._store, self._record)

    def touch_alive_file(self) -> None:
        """Satisfy a liveness probe, also while the store is down: restarting the worker would not mend that."""
        if time.monotonic() >= self._next_touch:
            self._next_touch = time.monotonic() + 1
            touch_alive_file(self._settings.alive_file)

    def _tick(self, runs: list[Run]) -> None:
        now, lease = time.monotonic(), self._settings.lease_seconds
        self.touch_alive_file()
        for run in runs:
            if now >= self.hand_back_at:
                run.stop.set()
            if now >= run.hangs_at:
                self._abandon(run)
        if now >= self._next_heartbeat:
            for held in runs or (None,):
                fleet.heartbeat(self._store, self._record, held.attempt if held else None, lease)
            self._next_heartbeat = now + lease / 5
        self.on_tick()
        for run in runs:
            if not run.attempt.is_current():
                run.stop.set()
            elif on_tick := run.on_tick:
                on_tick()

    def _abandon(self, run: Run) -> None:
        """Fail a hanging job and exit, since a thread cannot be killed. The supervisor starts another worker."""
        log.error("job hangs; the worker exits", job_id=run.attempt.job_id)
        with suppress(StoreError):
            run.attempt.fail("The solver ran far past its time limit, and was stopped.", self._settings.max_attempts)
        os._exit(1)
