"""The thesis's models as settings of the one solver."""

from dataclasses import dataclass
from enum import StrEnum

from baywise.formulations import Formulation
from baywise.v1 import yard_pb2 as pb
from baywise.wire.limits import MAX_COUNT, MAX_INTERVALS, MAX_INTERVALS_PER_WINDOW
from baywise.yard import Calendar


class Preset(StrEnum):
    """A model of the thesis, as a handling and an objective for `apply_preset`. See docs/reference/thesis.md.

    Attributes:
        BRPAS: Section 3.4. Sequenced handling, one interval a window, and the fewest relocations.
        BRPAS_FLEX: Section 3.5. One-tier handling, one relocation an interval, and the fewest relocations.
        TAS_CRP: Section 4.4.1. One-tier handling; the fewest relocations, and then the least mean shift.
        CRANE_TIME: Section 4.4.3. One-tier handling; the least crane time, and then the least mean shift.
        WEIGHTED: Table 4.5. One-tier handling; the least 0.5 × relocations + 0.01 × crane seconds + 2 × mean shift.
    """

    BRPAS = "brpas"
    BRPAS_FLEX = "brpas-flex"
    TAS_CRP = "tas-crp"
    CRANE_TIME = "crane-time"
    WEIGHTED = "weighted"

    @property
    def has_stages(self) -> bool:
        """Chapter 3 cuts a window into stages of work, not of time, and limits the queue by window."""
        return self in (Preset.BRPAS, Preset.BRPAS_FLEX)


_LEVELS = {
    Preset.BRPAS: [pb.Level(relocations=1)],
    Preset.BRPAS_FLEX: [pb.Level(relocations=1)],
    Preset.TAS_CRP: [pb.Level(relocations=1), pb.Level(mean_shift=1)],
    Preset.CRANE_TIME: [pb.Level(crane_seconds=1), pb.Level(mean_shift=1)],
    Preset.WEIGHTED: [pb.Level(relocations=0.5, crane_seconds=0.01, mean_shift=2)],
}


def preset_for(formulation: Formulation) -> Preset:
    """The model that a printed formulation was written for."""
    return Preset.BRPAS if formulation.moves_one_at_a_time else Preset(formulation.value)


@dataclass(frozen=True, slots=True)
class Limits:
    """The thesis's parameters, for `apply_preset`. None leaves the batch's own.

    Attributes:
        shift: δ, the most windows between a truck's slot and its preferred time.
        queue: L, the most trucks in a window under the two BRPAS presets, and otherwise in an interval.
        moves: G or C, the most crane moves in a window.
        intervals: The number of intervals in a window; μ under BRPAS(flex).
    """

    shift: int | None = None
    queue: int | None = None
    moves: int | None = None
    intervals: int | None = None


def apply_preset(batch: pb.Batch, preset: Preset | None, limits: Limits | None = None) -> None:
    """Give every bay of a batch a preset's handling and objective, and some limits. The batch is changed in place.

    What is set here replaces a bay's own value of the same rule. The values are validated when the batch is solved.

    Args:
        batch: The batch to change.
        preset: The model, or None to set only the limits. The two BRPAS presets also change the number of intervals in
            a window, and restate the batch's limits to match.
        limits: The limits to set. By default the batch keeps its own.
    """
    limits = limits or Limits()
    _override(batch, "max_shift_windows", limits.shift)
    _override(batch, "max_moves_per_window", limits.moves)
    if preset is not None:
        _override(batch, "handling", pb.HANDLING_SEQUENCED if preset is Preset.BRPAS else pb.HANDLING_ONE_TIER)
        batch.objective.CopyFrom(pb.Objective(levels=_LEVELS[preset]))
    if preset is not None and preset.has_stages:
        _cut_into_stages(batch, flexible=preset is Preset.BRPAS_FLEX)
        _override(batch, "max_pickups_per_window", limits.queue)
    else:
        _override(batch, "max_pickups_per_interval", limits.queue)
    if limits.intervals is not None:
        batch.calendar.intervals_per_window = limits.intervals


def _cut_into_stages(batch: pb.Batch, *, flexible: bool) -> None:
    """Set the intervals as the BRPAS models need them. Their length changes, so limits are restated by window."""
    per_window = batch.calendar.intervals_per_window or Calendar.intervals_per_window
    for rules in [*(bay.rules for bay in batch.bays if bay.HasField("rules")), batch.rules]:
        merged = pb.Rules()
        merged.MergeFrom(batch.rules)
        merged.MergeFrom(rules)
        if merged.HasField("max_pickups_per_interval"):
            queue = merged.max_pickups_per_interval * per_window
            given = merged.max_pickups_per_window if merged.HasField("max_pickups_per_window") else queue
            rules.max_pickups_per_window = min(queue, given, MAX_COUNT)
            rules.ClearField("max_pickups_per_interval")
        if rules.HasField("max_relocations_per_interval"):
            rules.max_relocations_per_interval = min(rules.max_relocations_per_interval * per_window, MAX_COUNT)
    if flexible:
        _override(batch, "max_relocations_per_interval", 1)
        moves = max(rules.max_moves_per_window for rules in [batch.rules, *(bay.rules for bay in batch.bays)])
        room = min(MAX_INTERVALS_PER_WINDOW, MAX_INTERVALS // max(batch.calendar.windows, 1))
        batch.calendar.intervals_per_window = min(moves, room) or per_window  # μ = G, as in Table 3.5
    else:
        batch.calendar.intervals_per_window = 1


def _override(batch: pb.Batch, field: str, value: int | None) -> None:
    if value is not None:
        setattr(batch.rules, field, value)
        for bay in batch.bays:
            if bay.HasField("rules"):
                bay.rules.ClearField(field)  # type: ignore[arg-type]
