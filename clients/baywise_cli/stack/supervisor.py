"""Keeps child processes running, and lets none outlive it."""

import os
import signal
import subprocess
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

import structlog

from baywise_cli.stack.liveness import AliveFile

_log = structlog.get_logger()

_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 5.0  # a dead worker's bay is to run again within 10 s
_STEADY_SECONDS = 10.0  # a run this long ends a series of crashes
_POLL_SECONDS = 0.05

_WATCHDOG = ("/bin/sh", "-c", "trap '' HUP INT TERM; read -r _; kill -s KILL 0")


@dataclass
class Child:
    """A process to keep running: how to start it, and the state of its restarts."""

    name: str
    arguments: Sequence[str]
    variables: Mapping[str, str] = field(default_factory=dict)
    folder: Path | None = None
    niceness: int = 0
    log: Path | None = None  # by default it shares our standard error
    fatal_codes: tuple[int, ...] = (2,)  # exit codes that, on the first run, mean it cannot start
    alive_file: AliveFile | None = None  # without one, the child is never taken to be frozen

    process: "subprocess.Popen[bytes] | None" = field(default=None, init=False)
    runs: int = field(default=0, init=False)
    started_at: float = field(default=0.0, init=False)
    due_at: float = field(default=0.0, init=False)
    pause: float = field(default=0.0, init=False)

    @property
    def running(self) -> bool:
        return self.process is not None and self.process.poll() is None

    def send(self, number: signal.Signals) -> None:
        if self.process is not None:
            self.process.send_signal(number)


class ChildStartError(Exception):
    """A child ended its first run with one of its `fatal_codes`, so restarting it would not help."""

    def __init__(self, child: Child) -> None:
        super().__init__(child.name)
        self.child = child


def next_pause(last_pause: float, ran_for: float) -> float:
    """Seconds before a restart: exponential backoff, which a long enough run resets."""
    return _FIRST_PAUSE if ran_for >= _STEADY_SECONDS else min(max(2 * last_pause, _FIRST_PAUSE), _LONGEST_PAUSE)


class Supervisor:
    """Starts child processes, restarts those that end, and makes sure that none outlives it.

    1. On entry it starts a watchdog, a shell that leads a new process group and waits on a pipe from the supervisor.
    2. `start` puts children into that group. Ctrl-C therefore reaches only the supervisor, which stops them in order.
    3. `run` polls the children until a signal comes, and restarts each that has ended, with exponential backoff. It
       first kills each that is frozen, which means that it has stopped touching its alive file.
    4. `stop` sends SIGTERM, and SIGKILL after a timeout.

    The pipe closes however the supervisor ends, and the watchdog then kills the whole group. Nothing is lost by that,
    because every acknowledged write is on disk. Each child inherits the file descriptors in `inherited`, and `on_group`
    is called with the id of the group. `obstacle` is asked when a child fails. It names a cause outside the child that
    can pass, such as a full disk. Such a failure is never fatal.
    """

    def __init__(
        self,
        inherited: Sequence[int] = (),
        on_group: Callable[[int], None] = lambda group: None,
        obstacle: Callable[[], str | None] = lambda: None,
    ) -> None:
        self._inherited, self._on_group, self._obstacle = inherited, on_group, obstacle
        self._children: list[Child] = []
        self._group = 0
        self.stop_requests = 0

    def __enter__(self) -> Self:
        numbers = [signal.SIGINT, signal.SIGTERM]
        if signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:  # as under nohup
            numbers.append(signal.SIGHUP)
        self._handlers = {number: signal.signal(number, self._count_request) for number in numbers}
        self._start_watchdog()
        return self

    def __exit__(self, *_: object) -> None:
        for child in self._children:
            child.send(signal.SIGKILL)
        self._watchdog.communicate()
        for child in self._children:
            if child.process is not None:
                child.process.wait()
        for number, handler in self._handlers.items():
            signal.signal(number, handler)

    def start(self, children: Iterable[Child]) -> None:
        for child in children:
            self._children.append(child)
            try:
                self._spawn(child)
            except OSError:
                if not self._excuse(child):
                    raise

    def run(self, until: Callable[[], bool] = lambda: False) -> bool:
        """Respawns the children that end. False if a signal came before `until` held."""
        while not self.stop_requests:
            if self._watchdog.poll() is not None:
                self._watchdog.communicate()
                self._start_watchdog()
            for child in self._children:
                self._kill_if_frozen(child)
                self._restart_if_ended(child)
            if until():
                return True
            time.sleep(_POLL_SECONDS)
        return False

    def stop(self, children: Sequence[Child], timeout: float) -> None:
        """Asks the children to drain, passes further signals on, and kills what is left after `timeout` seconds."""
        deadline, passed_on = time.monotonic() + timeout, None
        while any(child.running for child in children) and time.monotonic() < deadline:
            if passed_on != self.stop_requests:
                passed_on = self.stop_requests
                for child in children:
                    child.send(signal.SIGTERM)
            time.sleep(_POLL_SECONDS / 2)
        for child in children:
            if child.running:
                _log.warning("killing a process that would not stop", process=child.name)
                child.send(signal.SIGKILL)

    def _count_request(self, *_: object) -> None:
        self.stop_requests += 1

    def _start_watchdog(self) -> None:
        try:
            self._watchdog = subprocess.Popen(
                _WATCHDOG, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, process_group=self._group
            )
        except PermissionError:  # the group went with its last member
            if not self._group:
                raise
            self._group = 0
            self._start_watchdog()
        self._group = self._group or self._watchdog.pid
        self._on_group(self._group)

    def _kill_if_frozen(self, child: Child) -> None:
        if child.alive_file and child.running and child.alive_file.is_stale():
            _log.warning("killing a process that is frozen", process=child.name)
            child.send(signal.SIGKILL)
            child.alive_file.reset()

    def _restart_if_ended(self, child: Child) -> None:
        now = time.monotonic()
        if child.process is not None and (code := child.process.poll()) is not None and not self._excuse(child):
            if child.runs == 1 and code in child.fatal_codes and now - child.started_at < 6 * _STEADY_SECONDS:
                raise ChildStartError(child)
            ending = f"signal {-code}" if code < 0 else f"exit code {code}"
            self._schedule_restart(child, f"{ending}; its log is {child.log}" if child.log else ending)
        if child.process is None and now >= child.due_at:
            try:
                self._spawn(child)
            except OSError as error:
                if not self._excuse(child):
                    self._schedule_restart(child, str(error))

    def _excuse(self, child: Child) -> bool:
        """Schedules a restart if there is an obstacle. That run does not count: the next may be the first."""
        if cause := self._obstacle():
            child.runs -= 1
            self._schedule_restart(child, cause)
        return cause is not None

    def _schedule_restart(self, child: Child, cause: str) -> None:
        now = time.monotonic()
        child.process, child.pause = None, next_pause(child.pause, now - child.started_at)
        child.due_at = now + child.pause
        _log.warning("a process ended and will be started again", process=child.name, cause=cause, pause=child.pause)

    def _spawn(self, child: Child) -> None:
        child.runs, child.started_at = child.runs + 1, time.monotonic()
        if child.alive_file:
            child.alive_file.reset()
        output = os.open(child.log, os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o600) if child.log else os.dup(2)
        try:
            child.process = subprocess.Popen(
                child.arguments,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                cwd=child.folder,
                env={**os.environ, **child.variables},
                pass_fds=self._inherited,
                process_group=self._group,
                umask=0o077,
            )
        finally:
            os.close(output)
        if child.niceness:
            with suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, child.process.pid, os.getpriority(os.PRIO_PROCESS, 0) + child.niceness)
        _log.info("started", process=child.name, pid=child.process.pid)
