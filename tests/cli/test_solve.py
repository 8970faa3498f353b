"""`baywise solve`, and how results look."""

import json
from pathlib import Path

import pytest
from rich.cells import cell_len

from baywise.v1 import plan_pb2 as pb
from baywise.v1.yard_pb2 import Calendar
from baywise.wire.jsonio import parse_json
from baywise.wire.times import write_time
from baywise_cli.results import Detail, show_result
from tests.support.command import run
from tests.support.problems import START

EXAMPLES = Path(__file__).parents[2] / "examples"


def batch(bottom="a", top="b", **bay):
    """One relocation, at 09:00, frees the bottom container for 09:30."""
    stacks = [{"containers": [{"id": bottom}, {"id": top}]}, {}]
    request = {"container_id": bottom, "preferred": "2027-01-11T00:00:00Z"}
    return {
        "calendar": {"start": "2027-01-11T00:00:00Z", "windows": 1, "time_zone": "Asia/Tokyo"},
        "bays": [{"id": "B", "max_tiers": 2, "stacks": stacks, **bay}],
        "appointments": [request, request | {"container_id": "elsewhere"}],
    }


def solve(content, *options, **keywords):
    return run("solve", "-", "--workers", 1, *options, stdin=json.dumps(content), **keywords)


def lines(text):
    return [" ".join(line.split()) for line in text.splitlines()]


def test_json_is_a_batch_result_with_zero_values():
    outcome = run("solve", EXAMPLES / "thesis-4.4.2.json", "--json")
    totals = parse_json(outcome.out, pb.BatchResult).totals
    assert (totals.relocations, totals.total_shift_windows) == (4, 10)
    assert outcome.json["totals"]["declined"] == 0


def test_a_single_bay_is_drawn_and_its_moves_are_in_local_time():
    printed = solve(batch()).out
    assert printed.splitlines()[2:7] == [
        " 2 ┌── b ───┐",
        "   └── * ───┘    .",
        " 1 ┌── a ───┐",
        "   └ 09:30 ─┘    .      truck",
        "       1         2",
    ]
    assert {"09:00 relocate b 1/2 2/1", "09:30 pick up a 1/1 truck 09:00"} <= set(lines(printed))
    assert "elsewhere No bay of this batch holds it. Check the number, or send its bay." in lines(printed)


def test_the_truck_is_drawn_on_its_side():
    assert "truck └ 09:30 ─┘ ." in lines(solve(batch(truck_lane="TRUCK_LANE_BEFORE_FIRST")).out)


def test_a_drawing_fits_the_terminal_and_keeps_the_ends_of_ids():
    printed = solve(batch("箱" * 20 + "[b]1", "x" * 50 + "2"), env={"COLUMNS": "50"}).out
    drawing = printed.splitlines()[2:7]
    assert max(map(cell_len, drawing)) <= 50
    assert cell_len(drawing[0]) == cell_len(drawing[2])
    assert "箱[b]1 " in drawing[2]


def test_an_unknown_bay_is_refused_before_solving():
    outcome = run("solve", EXAMPLES / "block.json", "--bay", "aa-03")
    assert (outcome.code, outcome.out) == (1, "")
    assert 'did you mean "A-03"?' in outcome.err


def test_bad_input_lists_every_fault_and_prints_no_result():
    outcome = solve(batch("a", "a", max_tiers=1))
    assert (outcome.code, outcome.out) == (2, "")
    assert "bays[0].stacks[0].containers[1]" in outcome.err
    assert outcome.err.count("\n  bays[0]") == 2


def many_bays(number, **fields):
    plans = [pb.BayPlan(bay_id=f"B{n}", final=True, status=pb.PLAN_STATUS_OPTIMAL) for n in range(number)]
    return pb.BatchResult(plans=plans, totals={"bays": number, "final_bays": number}, **fields)


def test_a_table_that_is_cut_keeps_the_bays_that_need_a_look(capsys):
    result = many_bays(60)
    result.plans[59].MergeFrom(pb.BayPlan(status=pb.PLAN_STATUS_FEASIBLE, levels=[{"value": 5, "bound": 4}]))
    levels = [{"value": 3, "bound": 3}, {"value": 0.5, "bound": 0.4}]
    result.plans[58].MergeFrom(pb.BayPlan(status=pb.PLAN_STATUS_FEASIBLE, levels=levels))
    show_result(result)
    printed = lines(capsys.readouterr().out)
    assert "B59 0 0 0 0.00 0 s not proven (5, bound 4)" in printed
    assert "B58 0 0 0 0.00 0 s not proven (level 2: gap 20.0%)" in printed
    assert "And 20 more bays: --all shows them." in printed
    show_result(result, detail=Detail(every_row=True))
    assert capsys.readouterr().out.count(" s ") >= 60


@pytest.mark.parametrize(("windows", "row"), [(2, "Block A moves 50 7 7"), (30, "Block A moves 50 7" + " 7" * 30)])
def test_shared_limits_show_the_load_and_the_joint_bound(capsys, windows, row):
    shared = {
        "levels": [{"value": 137, "bound": 135}],
        "blocks": [{"id": "A", "moves": [7] * windows, "pickups": [5] * windows, "max_moves_per_window": 50}],
        "gate": {"moves": [7] * windows, "pickups": [5] * windows},
    }
    show_result(many_bays(2, shared=shared), calendar=lambda: Calendar(start=write_time(START), windows=windows))
    printed = lines(capsys.readouterr().out)
    assert row in printed
    assert ("Load Limit 09:00 10:00" in printed) == (windows == 2)
    assert "Under the shared limits and summed over the bays, level 1 is 137 (joint bound 135)." in printed
