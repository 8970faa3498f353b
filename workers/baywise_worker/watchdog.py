"""The thread beside a worker's jobs: it sends the heartbeat, and stops solves that nobody wants any more."""

import math
import os
import threading
import time
from contextlib import suppress

import structlog

from baywise.settings import WorkerSettings
from baywise.store import Store, StoreError, fleet
from baywise_worker.run import Run

_TICK_SECONDS = 0.04

log = structlog.get_logger()


class Watchdog(threading.Thread):
    def __init__(self, store: Store, record: fleet.WorkerRecord, settings: WorkerSettings) -> None:
        super().__init__(name="watchdog", daemon=True)
        self._store, self._record, self._settings = store, record, settings
        self._closing = threading.Event()
        self._next_heartbeat = self._next_touch = 0.0
        self.runs: list[Run] = []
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
        self._closing.set()
        self.join()
        with suppress(StoreError):
            fleet.deregister(self._store, self._record)

    def touch_alive_file(self) -> None:
        """For a supervisor's probe. It does not depend on the store, since a restart would not mend that."""
        if self._settings.alive_file is not None and time.monotonic() >= self._next_touch:
            self._next_touch = time.monotonic() + 1
            with suppress(OSError):
                self._settings.alive_file.touch()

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
        for run in runs:
            if not run.attempt.is_current():
                run.stop.set()
            elif on_tick := run.on_tick:
                on_tick()

    def _abandon(self, run: Run) -> None:
        """No thread can be stopped from outside, so the process goes, and its supervisor starts another."""
        log.error("job hangs; the worker exits", job_id=run.attempt.job_id)
        with suppress(StoreError):
            run.attempt.fail("The solver ran far past its time limit, and was stopped.", self._settings.max_attempts)
        os._exit(1)
