"""Disk space that is held back for the embedded store."""

import os
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Self

import structlog

_SIZE = 16 * 2**20
_NEARLY_FULL = 2**20

_log = structlog.get_logger()


class Ballast:
    """A file that only takes up room, and is deleted when the disk is full.

    The gateway refuses new work long before that, but another program can fill the disk too. The store exits when it
    cannot log even a worker's heartbeat. With the room that this file frees, it goes on answering reads.
    """

    def __init__(self, folder: Path) -> None:
        self._path = folder / "ballast"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):
            self._path.unlink()

    def tend(self) -> bool:
        """Delete the file if the disk is full, and make it if there is ample room. Never done, so always False."""
        with suppress(OSError):
            free, there = shutil.disk_usage(self._path.parent).free, self._path.exists()
            if there and free < _NEARLY_FULL:
                self._path.unlink()
                _log.warning("the disk is full, and its last reserve is now in use", folder=str(self._path.parent))
            elif not there and free > 2 * _SIZE:
                self._make()
        return False

    def _make(self) -> None:
        self._path.touch(0o600)
        with self._path.open("wb") as file:
            if hasattr(os, "posix_fallocate"):
                os.posix_fallocate(file.fileno(), 0, _SIZE)
            else:
                file.write(os.urandom(_SIZE))
