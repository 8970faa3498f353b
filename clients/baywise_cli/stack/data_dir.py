"""The folder that holds the store, which one supervisor has at a time."""

import os
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from baywise.settings import StartError

_LEFTOVER_SECONDS = 20


@dataclass(frozen=True)
class Claim:
    path: Path
    family_lock: int  # every child inherits it, so it stays locked until the last one has gone

    def record_group(self, group: int) -> None:
        _write_number(self.family_lock, group)


@contextmanager
def claim(path: Path) -> Iterator[Claim]:
    """The kernel drops the locks with their holders, so a crash leaves nothing to clean up."""
    path = path.expanduser().absolute()
    try:
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
        own, family = (os.open(path / name, os.O_RDWR | os.O_CREAT, 0o600) for name in ("up.lock", "children.lock"))
    except OSError as error:
        cause = "It is not a directory" if isinstance(error, FileExistsError) else error.strerror
        raise StartError(f"{path} cannot be the data directory: {cause}. Choose another with --data-dir.") from None
    try:
        if not _lock(own):
            raise StartError(
                f"The data directory {path} is in use by another `baywise up` (process {_read_number(own)}). "
                "Stop that one, or choose another with --data-dir."
            )
        _write_number(own, os.getpid())
        _end_leftovers(family, path)
        yield Claim(path, family)
    finally:
        os.close(family)
        os.close(own)


def _end_leftovers(family: int, path: Path) -> None:
    """A held lock proves that the recorded process group still exists, so its number is no stranger's."""
    deadline = time.monotonic() + _LEFTOVER_SECONDS
    group = _read_number(family)
    if not _lock(family) and group > 1:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(group, signal.SIGKILL)
    while not _lock(family):
        if time.monotonic() > deadline:
            raise StartError(f"Processes of an earlier `baywise up` (group {group}) still use {path}. Stop them first.")
        time.sleep(0.02)
    _write_number(family, 0)


def _lock(descriptor: int) -> bool:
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
