"""Tells a frozen child from a living one."""

import time
from contextlib import suppress
from pathlib import Path

_LONGEST_STEP = 1.0


class AliveFile:
    """A file that a child touches every second, from the moment that it has started up.

    Only changes of the file's time count, so setting the clock has no effect. Neither does a pause of the whole
    machine: between two looks, a second at most counts as silence.
    """

    def __init__(self, path: Path, seconds: float = 12.0, seconds_to_start: float = 120.0) -> None:
        """`seconds` outlasts two of the store's timeouts, and leaves time for a replacement within 20 s."""
        self.path, self._seconds, self._seconds_to_start = path, seconds, seconds_to_start
        self._touched = 0
        self._left = self._looked_at = 0.0

    def reset(self) -> None:
        """Call this when the child is started."""
        with suppress(OSError):
            self.path.touch(mode=0o600)
        self._touched, self._left, self._looked_at = self._time(), self._seconds_to_start, time.monotonic()

    def is_stale(self) -> bool:
        """Whether the child has been silent for too long. A file that cannot be read says nothing against it."""
        now, touched = time.monotonic(), self._time()
        if touched != self._touched:
            self._left = self._seconds
        elif touched:
            self._left -= min(now - self._looked_at, _LONGEST_STEP)
        self._touched, self._looked_at = touched, now
        return self._left <= 0

    def _time(self) -> int:
        try:
            return self.path.stat().st_mtime_ns
        except OSError:
            return 0
