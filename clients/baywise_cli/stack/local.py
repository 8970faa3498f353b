"""The processes of the service, and the order in which they start and stop."""

import sys
import time
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from baywise.settings import GatewaySettings, Settings, WorkerSettings
from baywise_cli.stack import disk, ports, store
from baywise_cli.stack.ballast import Ballast
from baywise_cli.stack.data_dir import DataDirLock
from baywise_cli.stack.environment import variables
from baywise_cli.stack.liveness import AliveFile
from baywise_cli.stack.supervisor import Child, ChildStartError, Supervisor
from baywise_dashboard.settings import DashboardSettings

_PLAN_NICENESS = 5  # re-plans and calls go first when all cores are busy
_SECONDS_TO_FIND_STORE = 3
_SECONDS_TO_EXIT = 5
_SECONDS_TO_STOP_STORE = 30


@dataclass(frozen=True)
class LocalStack:
    gateway: GatewaySettings
    worker: WorkerSettings
    dashboard: DashboardSettings | None
    workers: int
    live_workers: int
    data_dir: Path | None  # of the embedded store; None with a Redis of the operator's
    store_megabytes: int | None = None

    def run(self, on_ready: Callable[[], None], on_stopping: Callable[[], None], lock: DataDirLock | None) -> None:
        """Until a signal comes. Raises ChildStartError if a process, having said why, would not start."""
        with nullcontext(self.data_dir) if self.data_dir else TemporaryDirectory(prefix="baywise-") as folder:
            self._supervise(self._services(Path(folder)), on_ready, on_stopping, lock)

    def _supervise(
        self,
        services: list[Child],
        on_ready: Callable[[], None],
        on_stopping: Callable[[], None],
        lock: DataDirLock | None,
    ) -> None:
        stores = [store.child(self.data_dir, self.store_megabytes)] if self.data_dir else []
        began = time.monotonic()
        with (
            Ballast(lock.path) if lock else nullcontext() as ballast,
            _supervisor(lock, ballast) as supervisor,
        ):
            try:
                supervisor.start(stores)
                if supervisor.run(until=lambda: self._store_answers(began)):
                    for child in stores:
                        child.fatal_codes = ()  # it has read its files, so they are sound
                    supervisor.start(services)
                if supervisor.run(until=self._listening):
                    on_ready()
                    supervisor.run(until=ballast.tend if ballast else lambda: False)
                on_stopping()
            except ChildStartError as error:
                if self.data_dir and error.child in stores:
                    raise store.start_error(self.data_dir) from None
                raise
            finally:
                supervisor.stop(services, self.gateway.drain_seconds + _SECONDS_TO_EXIT)
                supervisor.stop(stores, _SECONDS_TO_STOP_STORE)

    def _store_answers(self, began: float) -> bool:
        cause = store.why_unusable(self.gateway, self.data_dir)
        if cause and self.data_dir is None and time.monotonic() - began > _SECONDS_TO_FIND_STORE:
            raise ConnectionError(f"{cause.rstrip('.')}. Start it, or leave --redis-url out to use the embedded one.")
        return cause is None

    def _listening(self) -> bool:
        places = [(self.gateway.host, self.gateway.port)]
        if self.dashboard:
            places.append((self.dashboard.dashboard_host, self.dashboard.dashboard_port))
        return all(ports.listening(*place) for place in places)

    def _services(self, alive_files: Path) -> list[Child]:
        def program(module: str) -> list[str]:
            return [sys.executable, "-P", "-m", module]  # -P: nothing is imported from the working directory

        def watched(name: str, module: str, settings: Settings, niceness: int = 0) -> Child:
            alive = AliveFile(alive_files / f"{name.replace(' ', '-')}.alive")
            told = variables(settings.model_copy(update={"alive_file": alive.path}))
            return Child(name, program(module), told, self.data_dir, niceness, alive_file=alive)

        children = [watched("gateway", "baywise_gateway", self.gateway)]
        for queue, number, niceness in ("plan", self.workers, _PLAN_NICENESS), ("live", self.live_workers, 0):
            settings = self.worker.model_copy(update={"queue": queue})
            children += [
                watched(f"{queue} worker {n + 1}", "baywise_worker", settings, niceness) for n in range(number)
            ]
        if self.dashboard:
            children.append(Child("dashboard", program("baywise_dashboard"), variables(self.dashboard)))
        return children


def _supervisor(lock: DataDirLock | None, ballast: Ballast | None) -> Supervisor:
    if lock is None or ballast is None:
        return Supervisor()

    def full_disk() -> str | None:
        if cause := disk.why_full(lock.path):
            ballast.tend()  # a crash may have left one behind
        return cause

    return Supervisor([lock.children_lock], lock.record_group, full_disk)
