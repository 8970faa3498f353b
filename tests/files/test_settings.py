import re

import pytest

from baywise.wire.jsonio import to_dict
from tests.support.terminal import settings


def test_every_setting_reaches_the_batch(files):
    more = """
        [blocks.A1]
        max_moves_per_window = 50
        max_pickups_per_window = 0
        breaks = [["12:00", "12:30"]]
        rules = { max_relocations = 9, handling = "sequenced" }
        [bays.A1-06]
        truck_lane = "before-first"
        breaks = [[09:00:00, "9:30 am"]]
        rules.max_relocations = 2
        [gate]
        max_pickups_per_window = 120
        [rules]
        handling = "One_Tier"
        max_shift_windows = 0
        [objective]
        levels = [{ relocations = 0.5, crane_seconds = 0.01 }, { mean_shift = 1 }]
        [crane]
        trolley_seconds_per_stack = 2
        [live]
        grace_minutes = 45
        confirmation_lag_minutes = 2.5
        max_clock_jump_minutes = 600
        assume_plan_followed = true
        max_wait_minutes = 30
        reschedule_notice_minutes = 0
        time_limit_seconds = 0.5
    """
    terminal = settings(top="time_limit_seconds = 3", day="window_minutes = 30\nintervals_per_window = 1", more=more)
    batch = to_dict(files.read(terminal=terminal).batch)
    noon = {"start": "2027-04-03T10:00:00Z", "end": "2027-04-03T10:30:00Z"}
    limits = {"max_moves_per_window": 50, "max_pickups_per_window": 0}
    assert batch["blocks"] == [{"id": "A1", **limits, "closed": [noon], "cranes": []}]
    assert batch["gate"] == {"max_pickups_per_window": 120}
    assert batch["rules"] == {"handling": "HANDLING_ONE_TIER", "max_shift_windows": 0}
    assert [bay["rules"] for bay in batch["bays"]] == [
        {"handling": "HANDLING_SEQUENCED", "max_relocations": most} for most in (9, 2)
    ]
    assert batch["bays"][1]["truck_lane"] == "TRUCK_LANE_BEFORE_FIRST"
    assert batch["bays"][1]["closed"] == [{"start": "2027-04-03T07:00:00Z", "end": "2027-04-03T07:30:00Z"}]
    assert batch["objective"] == {"levels": [{"relocations": 0.5, "crane_seconds": 0.01}, {"mean_shift": 1}]}
    assert batch["crane"] == {"trolley_seconds_per_stack": 2}
    live = {"grace": "2700s", "max_wait": "1800s", "reschedule_notice": "0s", "time_limit": "0.500s"}
    assert batch["live"] == live | {
        "confirmation_lag": "150s",
        "max_clock_jump": "36000s",
        "assume_plan_followed": True,
    }
    assert (batch["time_limit"], batch["calendar"]["windows"], batch["calendar"]["window"]) == ("3s", 16, "1800s")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
def test_settings_in_other_encodings(files, encoding):
    assert files.read(terminal=settings(top="# Süd").replace("\n", "\r\n").encode(encoding)) == files.read()


def test_every_fault_is_listed_by_its_key_and_line(files):
    more = "[blocks.A1]\nmax_tiers = 99\nrules.max_relocation = 1\n[gate]\nmax_pickups_per_window = -1\ntime_zone = 1"
    faults = files.faults(terminal=settings(zone="Berlin", closes="late", day="window_minutes = true", more=more))
    causes, lines = zip(*re.findall(r"terminal.toml, (.*) \(line (\d+)\)", faults), strict=True)
    assert lines == ("1", "5", "6", "13", "14", "16", "17")
    assert list(causes) == [
        'time_zone: "Berlin" is not an IANA time zone such as "Asia/Tokyo"; did you mean "Europe/Berlin"?',
        'day.closes: "late" is no time of day such as "09:00"',
        "day.window_minutes: must be a number, not true or false",
        "blocks.A1.max_tiers: is 99; the limit is 16",
        'blocks.A1.rules.max_relocation: unknown setting; did you mean "max_relocations"?',
        "gate.max_pickups_per_window: is -1; it must be at least 0",
        "gate.time_zone: unknown setting here; it belongs at the top of the file, above every [section]",
    ]


@pytest.mark.parametrize(
    ("terminal", "fault"),
    [
        (settings(day="opens = 9"), 'line 6: "opens = 9" is not valid TOML: this key is given twice'),
        (settings(yard="truck_lane = left"), "text and times go in straight quotes"),
        (settings(yard='truck_lane = "left"'), "it must be 'after-last' or 'before-first'"),
        (settings(day='breaks = ["12:00", "13:00"]'), "day.breaks[0]: must be a start and an end"),
        (settings(day='breaks = [["13:00", "13:00"]]'), "day.breaks[0]: "),
        (settings(day='breaks = [["13:00", "12:00"]]'), "day.breaks[0]: "),
        (settings(day='date = "03/04/2027"'), "day.date: "),
        (settings(yard="powered_stacks = [7]"), 'yard.powered_stacks: "7" is not one of the 3 stacks'),
        (settings().replace("{tier}", "{level}"), "must hold {bay}, {stack} and {tier}"),
        (settings().replace("stacks = 3", ""), "yard.stacks: is required"),
        (settings(more='[yard_export]\ncolumns.positon = "P"'), 'did you mean "position"?'),
        (settings(more='[yard_export]\nencoding = "hex"'), "is no encoding"),
        (settings(more="[blocks.A1]\n[blocks.a1]"), "blocks.a1: is the same as blocks.A1"),
        (settings(more="[crane]\nempty_seconds_per_tier = nan"), "crane.empty_seconds_per_tier: is nan"),
        (settings(more="[objective]\nlevels = [{}]"), "objective.levels[0]: weighs nothing"),
        (settings(day="window_minutes = 1\nintervals_per_window = 9"), "day.intervals_per_window: makes 4,320"),
    ],
)
def test_a_wrong_setting_is_named(files, terminal, fault):
    faults = files.faults(terminal=terminal)
    assert faults.startswith("terminal.toml, ") and fault in faults


def test_settings_for_a_block_that_the_export_lacks_are_pointed_out(files):
    (warning,) = files.read(terminal=settings(more="[blocks.Al]\nmax_moves_per_window = 5")).warnings
    assert "no container in blocks.Al" in warning


@pytest.mark.parametrize("section", ["day", "blocks.A1", "bays.A1-02"])
def test_a_break_outside_the_day_is_named(files, section):
    breaks = 'breaks = [["1:00", "1:30"], ["07:30", "08:30"]]'
    terminal = settings(day=breaks) if section == "day" else settings(more=f"[{section}]\n{breaks}")
    (warning,) = files.read(terminal=terminal).warnings
    assert f"terminal.toml, {section}.breaks: 01:00-01:30 is not between day.opens and day.closes" in warning
