"""The file that a gateway or a worker touches to show a liveness probe that it runs."""

from contextlib import suppress
from pathlib import Path

from baywise.settings import StartError


def check_alive_file(path: Path | None) -> None:
    """Touch the file for the first time. Raises StartError if it cannot be written."""
    try:
        if path is not None:
            path.touch()
    except OSError as error:
        raise StartError(f"{path} cannot be written: {error.strerror}. Choose another --alive-file.") from None


def touch_alive_file(path: Path | None) -> None:
    if path is not None:
        with suppress(OSError):
            path.touch()
