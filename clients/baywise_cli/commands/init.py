"""`baywise init`."""

import shlex
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from baywise.files.text import write_bytes
from baywise_cli.errors import CommandError
from baywise_cli.output import out, plain

_STARTERS = {"--yard": "yard.csv", "--appointments": "appointments.csv", "--terminal": "terminal.toml"}


def init(folder: Annotated[Path, typer.Argument(metavar="[FOLDER]", help="Where to write them.")] = Path()) -> None:
    """Write a commented settings file and example files to start from."""
    paths = {option: folder / name for option, name in _STARTERS.items()}
    if taken := [str(path) for path in paths.values() if path.exists()]:
        raise CommandError(f"Nothing was written, so as not to replace {', '.join(taken)}. Give another FOLDER.")
    for path in paths.values():
        write_bytes(path, (files("baywise.files") / "starter" / path.name).read_bytes())
        out.print(plain(f"Wrote {path}"))
    options = " ".join(f"{option} {shlex.quote(str(path))}" for option, path in paths.items())
    out.print(f"\nPlan them with:\n  baywise solve {plain(options)}")
