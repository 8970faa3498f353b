"""The state that a running job shares with the watchdog."""

import math
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TypeVar

from baywise.live.facts import BlockFacts
from baywise.settings import WorkerSettings
from baywise.store import StoreError
from baywise.store.attempts import Attempt
from baywise.store.bays import StoredBay
from baywise.v1.yard_pb2 import Batch

OVERTIME_SECONDS = 60.0  # past its time limit, a solve is taken to hang
_RETRY_SECONDS = 0.2

_Result = TypeVar("_Result")


class StoppedError(Exception):
    """The job must stop: its fencing token is outdated, or its worker is shutting down."""


@dataclass(eq=False)
class Run:
    """An attempt in progress. The job says how long its steps may take, and the watchdog sets `stop` to end it."""

    attempt: Attempt
    settings: WorkerSettings
    stop: threading.Event = field(default_factory=threading.Event)
    started: float = field(default_factory=time.monotonic)
    jobs_ended: int = 1  # its own, and those of the bays that a quick pass settles
    failure: str | None = None  # why it crashed
    hangs_at: float = math.inf
    on_tick: Callable[[], None] | None = None  # called often, in the watchdog's thread
    blocks: dict[str, list[StoredBay]] = field(default_factory=dict)  # those with cranes that it has read
    frame: tuple[Batch, dict[str, BlockFacts]] | None = None  # as `batches.current_frame` gave it

    def expect(self, seconds: float) -> None:
        """Say how long the next step may take. `OVERTIME_SECONDS` after that, the watchdog takes the job to hang."""
        self.hangs_at = time.monotonic() + seconds + OVERTIME_SECONDS

    def check(self) -> None:
        """Raise StoppedError if the job has been told to stop."""
        if self.stop.is_set():
            raise StoppedError

    def persist(self, step: Callable[[], _Result]) -> _Result:
        """Repeat a step until the store is back, so that an outage does not cost the solve."""
        while True:
            self.expect(0)
            with suppress(StoreError):
                return step()
            self.stop.wait(_RETRY_SECONDS)
            self.check()
