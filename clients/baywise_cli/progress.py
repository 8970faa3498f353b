"""Progress over bays, on standard error."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

from rich.progress import BarColumn, MofNCompleteColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from baywise.v1.plan_pb2 import BayPlan
from baywise_cli.output import err, note, out
from baywise_client.words import count

_SECONDS_BETWEEN_LINES = 5


class BayProgress:
    """A bar on a terminal; in a log, a line now and then."""

    def __init__(self, bays: int) -> None:
        self._bays = bays
        self._finished: set[str] = set()
        self._relocations: dict[str, int] = {}
        self._total = 0
        self._said_at = time.monotonic()
        self._bar = Progress(
            SpinnerColumn("line"),
            TextColumn("Planning"),
            BarColumn(24),
            MofNCompleteColumn(),
            TextColumn("bays{task.description}"),
            TimeElapsedColumn(),
            console=err,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
            disable=not err.is_interactive,
        )
        self._task = self._bar.add_task("", total=bays)

    def __enter__(self) -> Self:
        self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def stop(self) -> None:
        if self._bar.live.is_started:
            self._bar.stop()

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Makes way for lines on standard output."""
        shown = self._bar.live.is_started and out.is_terminal
        if shown:
            self._bar.stop()
        yield
        if shown:
            self._bar.start()

    def add(self, plan: BayPlan) -> None:
        self._total += plan.metrics.relocations - self._relocations.get(plan.bay_id, 0)
        self._relocations[plan.bay_id] = plan.metrics.relocations
        self.mark(plan.bay_id, finished=plan.final)

    def mark(self, bay_id: str, *, finished: bool) -> None:
        (self._finished.add if finished else self._finished.discard)(bay_id)
        so_far = f", {count(self._total, 'relocation')} so far"
        self._bar.update(self._task, completed=len(self._finished), description=so_far)
        if not err.is_interactive and time.monotonic() - self._said_at >= _SECONDS_BETWEEN_LINES:
            self._said_at = time.monotonic()
            note(f"{len(self._finished):,} of {count(self._bays, 'bay')} finished{so_far}.")
