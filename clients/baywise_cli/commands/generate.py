"""`baywise generate`."""

from dataclasses import asdict, dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from baywise.files.text import refusal
from baywise.studies import generator
from baywise.studies.generator import Occupancy, Recipe
from baywise.studies.presets import Preset, apply_preset
from baywise.wire.faults import Fault, InvalidInputError
from baywise.wire.jsonio import to_json
from baywise.wire.limits import MAX_BAYS, MAX_BLOCKS, MAX_STACKS, MAX_TIERS, MAX_WINDOWS
from baywise.wire.validation.batch import validate_batch
from baywise.yard import Handling
from baywise_cli.model_options import Model, count_option
from baywise_cli.output import note, print_json
from baywise_client.words import count


class HandlingName(StrEnum):
    ANY_ORDER = "any-order"
    ONE_TIER = "one-tier"
    SEQUENCED = "sequenced"


@dataclass(frozen=True)
class DayOptions:
    """The options for drawing a terminal's day, which cannot go with --groups. None is the recipe's default."""

    occupancy: Annotated[Occupancy | None, typer.Option(help="How full the bays are.", show_default="medium")] = None
    ratio: Annotated[
        list[float] | None,
        typer.Option(
            metavar="SHARE",
            help="The share of containers requested, 0 to 1. Repeat it to vary it from bay to bay.",
            show_default="0.5",
        ),
    ] = None
    windows: Annotated[int | None, count_option("Hours from 09:00; 8 by default.", 1, MAX_WINDOWS)] = None
    handling: Annotated[
        HandlingName | None, typer.Option(help="What may happen within an interval.", show_default="any-order")
    ] = None
    blocks: Annotated[int | None, count_option("Deal the bays into so many blocks.", 1, MAX_BLOCKS)] = None
    block_moves: Annotated[int | None, count_option("A block's moves in a window.")] = None
    block_pickups: Annotated[int | None, count_option("A block's pickups in a window.")] = None
    gate_pickups: Annotated[int | None, count_option("All bays' pickups in a window.")] = None
    lifelike: Annotated[bool, typer.Option("--lifelike", help="Give container numbers and carriers.")] = False

    def recipe(self, stacks: int, tiers: int, containers: int | None, preset: Preset | None) -> Recipe:
        if self.occupancy and containers is not None:
            raise refusal("occupancy", "cannot go with --containers")
        if self.handling and preset:
            raise refusal("handling", "cannot go with --preset, which sets it")
        default = Recipe()
        return Recipe(
            stacks=stacks,
            tiers=tiers,
            containers=(self.occupancy or default.containers) if containers is None else containers,
            ratio=self.ratio or default.ratio,
            windows=self.windows or default.windows,
            handling=Handling[self.handling.name] if self.handling else default.handling,
            blocks=self.blocks or int(self.block_moves is not None or self.block_pickups is not None),
            block_moves_per_window=self.block_moves,
            block_pickups_per_window=self.block_pickups,
            gate_pickups_per_window=self.gate_pickups,
            lifelike=self.lifelike,
        )

    def refuse_any(self) -> None:
        given = [name for name, value in asdict(self).items() if value is not None and value is not False]
        if faults := [Fault(name, "cannot go with --groups") for name in given]:
            raise InvalidInputError(faults)


def generate(
    *,
    bays: Annotated[int, count_option("Bays in the batch.", 1, MAX_BAYS)] = 30,
    stacks: Annotated[int, count_option("Stacks in a bay.", 1, MAX_STACKS)] = 6,
    tiers: Annotated[int, count_option("The height limit.", 1, MAX_TIERS)] = 4,
    containers: Annotated[int | None, count_option("Containers in a bay, if not by occupancy.")] = None,
    groups: Annotated[
        int | None, count_option("In place of a day: bays 80% full, all requested in N windows.", 1, MAX_WINDOWS)
    ] = None,
    day: DayOptions,
    model: Model,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed draws the same batch.")] = 0,
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write the batch here.")] = None,
) -> None:
    """Draw a random batch, as the thesis draws its bays."""
    try:
        if groups is None:
            batch = generator.generate(bays, day.recipe(stacks, tiers, containers, model.preset), seed=seed)
        else:
            day.refuse_any()
            batch = generator.generate_groups(bays, stacks, tiers, containers=containers, groups=groups, seed=seed)
    except InvalidInputError as error:
        raise InvalidInputError(Fault(_option(fault.path), fault.message) for fault in error.faults) from None
    apply_preset(batch, model.preset or (Preset.BRPAS if groups else None), model.limits)
    model.limit_time(batch)
    validate_batch(batch)
    if output is None or str(output) == "-":
        print_json(batch)
    else:
        output.write_text(to_json(batch) + "\n", encoding="utf-8")
        note(f"Wrote {count(bays, 'bay')} and {count(len(batch.appointments), 'request')} to {output}.")


def _option(field: str) -> str:
    return "--" + field.replace("_", "-")
