"""Time zones by name, from the newer of the system's zone files and the tzdata package.

`ZoneInfo(name)` prefers the system's files however old they are. Its search path is left alone, since that belongs to
the program that uses this library.
"""

import re
import zoneinfo
from contextlib import suppress
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import Path
from typing import Any

_RELEASE = re.compile(r"(?:# version )?(\d{4}[a-z]+)")


class _Zone(zoneinfo.ZoneInfo):
    def __reduce__(self) -> tuple[Any, ...]:
        """A zone that was read from a file could otherwise be neither copied nor sent to another process."""
        return load_zone, (self.key,)


@cache
def load_zone(name: str) -> zoneinfo.ZoneInfo:
    """Raises ZoneInfoNotFoundError, a KeyError, unless the name is one of `time_zones`."""
    for source in _sources() if name in time_zones() else ():
        if (path := source.joinpath(name)).is_file():
            with path.open("rb") as file:
                return _Zone.from_file(file, key=name)
    raise zoneinfo.ZoneInfoNotFoundError(f"No time zone found with key {name}")


@cache
def time_zones() -> frozenset[str]:
    """The names of the time zones that a calendar may give."""
    return frozenset(zoneinfo.available_timezones() - {"localtime"})  # which would differ from one worker to the next


@cache
def _sources() -> list[Traversable]:
    """Newest first. The package wins a tie, since it is the same on every machine."""
    return sorted([files("tzdata") / "zoneinfo", *map(Path, zoneinfo.TZPATH)], key=_release, reverse=True)


def _release(source: Traversable) -> str:
    """Such as "2026c", or empty if the source does not say."""
    for name in ("tzdata.zi", "+VERSION"):  # macOS and the BSDs have the second
        with suppress(OSError), source.joinpath(name).open("rb") as file:
            if found := _RELEASE.match(file.readline().decode("latin-1")):
                return found[1]
    return ""
