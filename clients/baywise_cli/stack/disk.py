"""Tells a full disk, which waiting can mend, from other causes of a failure."""

import errno
import os
import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryFile
from typing import TypeVar

import structlog

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT)
_PROBE_BYTES = 2**20
_PAUSE_SECONDS = 0.5

_Result = TypeVar("_Result")

_log = structlog.get_logger()


def is_full(error: OSError) -> bool:
    return error.errno in _NO_ROOM


def why_full(folder: Path) -> str | None:
    """None if there is room. It tries a write, since the count of free bytes shows neither inodes nor every quota."""
    try:
        with TemporaryFile(dir=folder) as probe:
            probe.write(os.urandom(_PROBE_BYTES))
            probe.flush()
            os.fsync(probe.fileno())
    except OSError as error:
        return _describe(folder, error) if is_full(error) else None
    return None


def once_there_is_room(folder: Path, step: Callable[[], _Result]) -> _Result:
    """Repeats a step for as long as it fails because the folder's disk is full."""
    told = False
    while True:
        try:
            return step()
        except OSError as error:
            if not is_full(error):
                raise
            if not told:
                _log.warning("waiting for room on the disk", cause=_describe(folder, error))
            told = True
        time.sleep(_PAUSE_SECONDS)


def _describe(folder: Path, error: OSError) -> str:
    return f"the disk of {folder} is full ({error.strerror})"
