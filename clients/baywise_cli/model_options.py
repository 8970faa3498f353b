"""Options that give a batch one of the thesis's models, and the reading of instance files."""

from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import Annotated, Any

import typer

from baywise.files.instances import is_instance, parse_instance
from baywise.files.messages import parse_message
from baywise.files.text import refusal
from baywise.formulations import Formulation
from baywise.studies.presets import Limits, Preset, apply_preset, preset_for
from baywise.v1.yard_pb2 import Batch
from baywise.wire.limits import MAX_COUNT, MAX_INTERVALS_PER_WINDOW, MAX_TIERS, MAX_TIME_LIMIT, MIN_TIME_LIMIT
from baywise.wire.spelling import exact
from baywise.wire.times import write_span
from baywise_cli.batch_text import read_batch_text
from baywise_cli.loaded import LoadedBatch


def count_option(text: str, least: int = 0, most: int = MAX_COUNT) -> Any:
    return typer.Option(min=least, max=most, metavar="N", help=text)


@dataclass(frozen=True)
class Model:
    preset: Annotated[Preset | None, typer.Option(help="The handling and objective of a model of the thesis.")] = None
    max_shift: Annotated[int | None, count_option("Windows between a pickup and its preferred time.")] = None
    max_queue: Annotated[int | None, count_option("Trucks in an interval; under a brpas preset, in a window.")] = None
    max_moves: Annotated[int | None, count_option("Crane moves in a window of one bay.")] = None
    intervals: Annotated[int | None, count_option("Intervals in a window.", least=1, most=MAX_INTERVALS_PER_WINDOW)] = (
        None
    )
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="The longest search for a bay's plan.", show_default="the batch's, or 10"),
    ] = None

    def __post_init__(self) -> None:
        least, most = MIN_TIME_LIMIT.total_seconds(), MAX_TIME_LIMIT.total_seconds()
        if self.time_limit is not None and not least <= self.time_limit <= most:  # typer's own range lets NaN through
            raise refusal(
                "--time-limit", f"is {exact(self.time_limit)}; it must be from {exact(least)} to {exact(most)} seconds"
            )

    @property
    def limits(self) -> Limits:
        return Limits(self.max_shift, self.max_queue, self.max_moves, self.intervals)

    def limit_time(self, batch: Batch) -> None:
        if self.time_limit is not None:
            batch.time_limit.CopyFrom(write_span(timedelta(seconds=self.time_limit)))


@dataclass(frozen=True)
class ModelOptions(Model):
    """For commands that read a batch."""

    max_tiers: Annotated[int | None, count_option("An instance file's height limit.", least=1, most=MAX_TIERS)] = None

    def read(self, path: Path, formulation: Formulation | None = None) -> LoadedBatch:
        """A batch as JSON or an instance file, with these options applied."""
        text = read_batch_text(path)
        if not is_instance(text):
            batch = parse_message(text, path, Batch)
            self.apply(batch)
            return LoadedBatch(batch, [])
        preset = self.preset or (preset_for(formulation) if formulation else Preset.BRPAS)
        batch, warnings = parse_instance(text, path, max_tiers=self.max_tiers, preset=preset, limits=self.limits)
        self.limit_time(batch)
        return LoadedBatch(batch, warnings)

    def apply(self, batch: Batch) -> None:
        if self.max_tiers is not None:
            raise refusal("--max-tiers", "is for instance files; a batch gives each bay's max_tiers")
        apply_preset(batch, self.preset, self.limits)
        self.limit_time(batch)
