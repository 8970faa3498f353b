"""Where a command's batch comes from."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from baywise.files.text import refusal
from baywise.formulations import Formulation
from baywise_cli.loaded import LoadedBatch
from baywise_cli.model_options import ModelOptions
from baywise_cli.output import warn


@dataclass(frozen=True, kw_only=True)
class BatchSource:
    """The options that name a batch: one FILE, or a terminal's three files."""

    file: Annotated[
        Path | None,
        typer.Argument(metavar="FILE", help='A batch as JSON, or an instance file; "-" is standard input.'),
    ] = None
    yard: Annotated[
        Path | None, typer.Option(metavar="FILE", help="In place of FILE: a yard export (CSV, TSV or xlsx).")
    ] = None
    appointments: Annotated[Path | None, typer.Option(metavar="FILE", help="With --yard: the appointment list.")] = None
    terminal: Annotated[Path | None, typer.Option(metavar="FILE", help="With --yard: the terminal's settings.")] = None
    model: ModelOptions

    def read(self, formulation: Formulation | None = None) -> LoadedBatch:
        """An instance file that is to be solved by a printed formulation gets that formulation's rules."""
        if self.file is not None and (self.yard or self.appointments):
            raise refusal("", "Give either a batch's FILE, or --yard and --appointments, not both.")
        loaded = self._import() if self.file is None else self.model.read(self.file, formulation)
        warn(*loaded.warnings)  # at once: they may be a reason not to wait for the plans
        return loaded

    def _import(self) -> LoadedBatch:
        if self.yard is None:
            raise refusal("", "Give a batch's FILE, or a terminal's files with --yard, --appointments and --terminal.")
        if self.terminal is None:
            raise refusal(
                "", "--yard needs the terminal's settings: give --terminal. `baywise init` writes an example."
            )
        from baywise.files.importer import import_batch

        batch, warnings = import_batch(self.yard, self.appointments, self.terminal)
        if self.appointments is None:
            warnings.insert(0, "There is no --appointments, so the batch has no requests.")
        self.model.apply(batch)
        return LoadedBatch(batch, warnings)


def names_file(argument: str) -> bool:
    """Whether an argument that may be a batch's id or a file is a file. No id has a dot or a slash."""
    return argument == "-" or any(sign in argument for sign in "./\\") or Path(argument).is_file()
