from pathlib import Path

import pytest

import baywise
from baywise.files.messages import read_message
from baywise.studies.generator import generate, generate_groups
from baywise.studies.presets import Limits, Preset, apply_preset
from baywise.wire.batch import read_problems
from baywise.wire.validation.batch import validate_batch
from baywise.yard import Handling, Level, Rules

EXAMPLES = Path(__file__).parents[2] / "examples"


def with_preset(batch, preset, limits=None):
    apply_preset(batch, preset, limits)
    validate_batch(batch)
    return read_problems(batch)


def test_the_example_of_the_thesis_has_its_printed_optimum():
    totals = baywise.solve(read_message(EXAMPLES / "thesis-4.4.2.json", baywise.Batch)).totals
    assert (totals.relocations, totals.total_shift_windows, totals.declined, totals.optimal_bays) == (4, 10, 0, 1)


@pytest.mark.parametrize(
    ("preset", "objective"),
    [
        (Preset.TAS_CRP, (Level(relocations=1), Level(mean_shift=1))),
        (Preset.CRANE_TIME, (Level(crane_seconds=1), Level(mean_shift=1))),
        (Preset.WEIGHTED, (Level(0.5, 2, 0.01),)),
    ],
)
def test_chapter_4_limits_the_queue_by_interval(preset, objective):
    (problem,) = with_preset(generate(1), preset, Limits(queue=3))
    assert problem.objective == objective
    assert problem.rules == Rules(Handling.ONE_TIER, max_pickups_per_interval=3, max_moves_per_window=6)


def test_brpas_keeps_each_bays_trucks_a_window_when_it_merges_the_intervals():
    batch = generate(2)
    batch.bays[1].rules.max_pickups_per_interval = 1
    batch.bays[1].rules.handling = "HANDLING_ONE_TIER"
    first, second = with_preset(batch, Preset.BRPAS)
    assert first.calendar.intervals_per_window == 1
    assert first.rules == Rules(Handling.SEQUENCED, max_pickups_per_window=4, max_moves_per_window=6)
    assert second.rules == Rules(Handling.SEQUENCED, max_pickups_per_window=2, max_moves_per_window=6)


def test_flex_has_a_stage_for_each_move_unless_told_otherwise():
    (problem,) = with_preset(generate(1), Preset.BRPAS_FLEX, Limits(moves=7))
    assert (problem.calendar.intervals_per_window, problem.rules.max_relocations_per_interval) == (7, 1)
    assert with_preset(generate(1), Preset.BRPAS_FLEX, Limits(intervals=3))[0].calendar.intervals_per_window == 3
    assert with_preset(generate(1), Preset.BRPAS_FLEX, Limits(moves=1000))[0].calendar.intervals_per_window == 60


def test_a_limit_overrides_the_bays_own_and_zero_is_zero():
    batch = generate(1)
    batch.bays[0].rules.max_shift_windows = 5
    assert with_preset(batch, None, Limits(shift=0))[0].rules.max_shift_windows == 0


def test_flex_has_the_optima_of_brpas():
    batch = generate_groups(6)
    strict = [(len(plan.declined), plan.metrics.relocations) for plan in baywise.solve(batch).plans]
    apply_preset(batch, Preset.BRPAS_FLEX)
    assert [(len(plan.declined), plan.metrics.relocations) for plan in baywise.solve(batch).plans] == strict
    assert any(relocations for _, relocations in strict)
