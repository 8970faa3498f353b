"""The time limit of a solve."""

import time
from math import inf
from threading import Event


class OutOfTimeError(Exception):
    """The time is up, or the solve was stopped."""


def never() -> bool:
    """The `should_stop` of work that has no time limit."""
    return False


class Clock:
    """Counts down from `seconds`. Setting `stop` ends the time at once."""

    def __init__(self, seconds: float, stop: Event | None = None) -> None:
        self.stop = stop
        self._began = time.monotonic()
        self._seconds = seconds
        self.may_end_early = stop is not None  # whoever will `shorten` it sets this too

    @property
    def elapsed(self) -> float:
        """Seconds since the clock was made."""
        return time.monotonic() - self._began

    @property
    def left(self) -> float:
        """Seconds that remain, never negative."""
        return 0.0 if self.stop and self.stop.is_set() else max(self._seconds - self.elapsed, 0.0)

    def shorten(self, seconds: float) -> None:
        """Let the time end this many seconds after the clock was made, unless it ends sooner."""
        self._seconds = min(self._seconds, seconds)

    def is_up(self) -> bool:
        """Whether the time has run out or the solve was stopped."""
        return not self.left

    def is_past(self, overtime: float) -> bool:
        """Whether the time ran out more than so many seconds ago. A stop counts from when this first sees it."""
        elapsed = self.elapsed
        if self.stop and self.stop.is_set():
            self.shorten(elapsed)
        return elapsed > self._seconds + overtime

    def part(self, fraction: float = 1.0, *, most: float = inf, less: float = 0.0) -> "Clock":
        """A clock for one step: a fraction of the time left after `less` seconds are set aside, and at most `most`.

        If that time has run out, the new clock is as late as this one, so that steps cannot add up their overtime.
        """
        self.is_past(0)
        left = self._seconds - self.elapsed - less
        return Clock(min(left * fraction, most) if left > 0 else left, self.stop)

    def check(self) -> None:
        """Raise `OutOfTimeError` if the time is up."""
        if self.is_up():
            raise OutOfTimeError
