"""Locks the data directory, so that only one `baywise up` uses a store at a time.

There are two file locks. The supervisor alone holds up.lock. Its children inherit children.lock, which names their
process group. If up.lock is free and children.lock is not, an earlier supervisor has died and left children behind.
"""

import os
import signal
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from baywise.settings import StartError
from baywise_cli.stack import disk

_LEFTOVER_SECONDS = 20


@dataclass(frozen=True)
class DataDirLock:
    path: Path
    children_lock: int  # every child inherits it, so it stays locked until the last one has gone

    def record_group(self, group: int) -> None:
        _write_number(self.children_lock, group)


@contextmanager
def lock(path: Path) -> Iterator[DataDirLock]:
    """Holds the directory, after killing any children left behind. Raises StartError if it is in use or unusable.

    It waits while the disk is too full for the locks. The kernel drops them when their holders end, even in a crash.
    """
    path = path.expanduser().absolute()
    held, children = disk.once_there_is_room(path, lambda: _take(path))
    with held:
        yield DataDirLock(path, children)


def _take(path: Path) -> tuple[ExitStack, int]:
    """What closes both locks, and the children's. If it fails it holds neither, so it can be tried again."""
    with ExitStack() as held:
        try:
            path.mkdir(mode=0o700, parents=True, exist_ok=True)
            own, children = (_open(path / name, held) for name in ("up.lock", "children.lock"))
        except OSError as error:
            if disk.is_full(error):
                raise
            cause = "It is not a directory" if isinstance(error, FileExistsError) else error.strerror
            raise StartError(f"{path} cannot be the data directory: {cause}. Choose another with --data-dir.") from None
        if not _try_lock(own):
            raise StartError(
                f"The data directory {path} is in use by another `baywise up` (process {_read_number(own)}). "
                "Stop that one, or choose another with --data-dir."
            )
        _write_number(own, os.getpid())
        _end_leftovers(children, path)
        return held.pop_all(), children


def _open(path: Path, held: ExitStack) -> int:
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o600)
    held.callback(os.close, descriptor)
    return descriptor


def _end_leftovers(children: int, path: Path) -> None:
    """Kills the recorded process group, but only while the lock is held: otherwise its id may have been reused."""
    deadline = time.monotonic() + _LEFTOVER_SECONDS
    group = _read_number(children)
    if not _try_lock(children) and group > 1:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(group, signal.SIGKILL)
    while not _try_lock(children):
        if time.monotonic() > deadline:
            raise StartError(f"Processes of an earlier `baywise up` (group {group}) still use {path}. Stop them first.")
        time.sleep(0.02)
    _write_number(children, 0)


def _try_lock(descriptor: int) -> bool:
    import fcntl  # Windows has none, and must get as far as being told so

    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def _write_number(descriptor: int, number: int) -> None:
    os.pwrite(descriptor, f"{number:<10}\n".encode(), 0)


def _read_number(descriptor: int) -> int:
    text = os.pread(descriptor, 10, 0).strip()
    return int(text) if text.isdigit() else 0
