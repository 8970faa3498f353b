import json
from pathlib import Path

import pytest

from tests.support.command import run
from tests.support.stack import Stack

EXAMPLES = Path(__file__).parents[2] / "examples"
THESIS = EXAMPLES / "thesis-4.4.2.json"
INSTANCE = "3 7\n3 1 4 3\n1 4\n3 2 1 4\n"


@pytest.fixture(scope="module")
def small():
    return run("generate", "--bays", 2, "--stacks", 4, "--tiers", 3, "--ratio", 0.8).out


def test_generate_is_seeded_and_writes_what_solve_reads(tmp_path):
    options = ("generate", "--bays", 4, "--occupancy", "low", "--ratio", 0.2, "--ratio", 0.4, "--block-moves", 9)
    assert "4 bays and 18 requests" in run(*options, "-o", tmp_path / "day.json").err
    assert json.loads((tmp_path / "day.json").read_text()) == run(*options).json != run(*options, "--seed", 1).json
    assert run(*options).json["blocks"][0]["max_moves_per_window"] == 9
    assert run("solve", tmp_path / "day.json", "--workers", 1, "--json").json["totals"]["appointments"] == 18


def test_generate_draws_grouped_bays_with_a_queue_a_window():
    batch = run("generate", "--bays", 1, "--groups", 5, "--stacks", 4, "--max-queue", 4).json
    assert (len(batch["appointments"]), batch["rules"]["max_pickups_per_window"]) == (12, 4)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--containers", 25], "--containers: a bay of 6 × 4 holds 0 to 24"),
        (["--ratio", 50], "--ratio: must be from 0 to 1"),
        (["--groups", 5, "--block-moves", 0], "--block-moves: cannot go with --groups"),
        (["--occupancy", "low", "--containers", 3], "--occupancy: cannot go with --containers"),
        (["--handling", "sequenced", "--preset", "brpas"], "--handling: cannot go with --preset"),
        (["--windows", 600, "--intervals", 60], "intervals"),
    ],
)
def test_generate_names_the_option_at_fault(options, cause):
    outcome = run("generate", "--bays", 1, *options)
    assert (outcome.code, outcome.out) == (2, "")
    assert cause in outcome.err


@pytest.mark.parametrize(
    ("options", "relocations"),
    [
        ([], 2),  # the two 4s that lie on a 1
        (["--max-shift", 3], 0),
        (["--preset", "brpas-flex"], 2),
        (["--formulation", "brpas2"], 2),
        (["--formulation", "brpas-flex"], 2),
    ],
)
def test_solve_reads_an_instance_file(options, relocations):
    totals = run("solve", "-", "--max-tiers", 4, *options, "--json", stdin=INSTANCE).json["totals"]
    assert (totals["relocations"], totals["appointments"], totals["optimal_bays"]) == (relocations, 7, 1)


def test_the_time_limit_reaches_a_batch_from_any_source(tmp_path):
    run("init", tmp_path)
    files = ["--yard", tmp_path / "yard.csv", "--appointments", tmp_path / "appointments.csv"]
    for command in (
        ["import", "-"],
        ["import", THESIS],
        ["import", *files, "--terminal", tmp_path / "terminal.toml"],
        ["generate", "--bays", 1],
    ):
        assert run(*command, "--time-limit", 90.5, stdin=INSTANCE).json["time_limit"] == "90.500s"


@pytest.mark.parametrize("seconds", ["0", "-1", "3,601", "NaN", "inf"])
def test_a_time_limit_out_of_range_is_refused(seconds):
    outcome = run("solve", THESIS, "--time-limit", seconds.replace(",", ""))
    assert outcome.code == 2
    assert outcome.err == f"Error: --time-limit: is {seconds}; it must be from 0.001 to 3,600 seconds\n"


def test_a_formulation_that_runs_out_of_time_names_the_option():
    result = run("solve", THESIS, "--formulation", "tas-crp", "--time-limit", 0.001, "--json").json
    assert "Raise --time-limit" in result["plans"][0]["declined"][0]["detail"]


def test_options_that_do_not_fit_a_batch_are_refused():
    assert "the preset brpas sets that" in run("solve", THESIS, "--formulation", "brpas1").err
    assert "is for instance files" in run("solve", THESIS, "--max-tiers", 5).err


def test_compare_shows_each_bay_and_the_saving(small):
    found, shown = (run("compare", "-", "--timed-runs", 2, *more, stdin=small) for more in (["--json"], []))
    total, timed, shown = found.json["total"], found.json["timed"], shown.out
    waits = (f"{timed[side]['p95_wait_minutes']:.1f} min" for side in ("practice", "rules", "baywise"))
    assert f"95th percentile of waits {' '.join(waits)}" in " ".join(shown.split())
    assert all(text in shown for text in ("played 2 times", "names no crane", "The thesis's untimed comparison"))
    assert total["saved_relocations"] > 0
    assert all(text in shown for text in ("B002", "14 trucks in 2 bays", f"{total['saved_relocations']:.1f} ("))
    assert "nothing to compare" in run("compare", "-", stdin=run("generate", "--bays", 1, "--ratio", 0).out).out


def test_simulate_plays_days_with_no_server_and_refuses_options_that_do_not_go_together(small):
    shown = run("simulate", "-", "--local", "--days", 2, "--no-shows", 0, "--deviating", 50, stdin=small).out
    assert all(
        text in shown for text in ("Rules of thumb", "0% never come, and 50% of the others", "16 trucks in 2 days")
    )
    for options, place in ((["--by", 2], "--by"), (["--untimed"], "--untimed"), (["--pace", 1], "--pace")):
        said = run("simulate", "-", "--local", *options, stdin=small)
        assert (said.code, f"{place}: is for" in said.err) == (2, True)


def test_tradeoff_shows_a_batch_or_one_bay(small):
    assert "Spent in" in run("tradeoff", "-", stdin=small).out
    assert "Bay B002, 7 requests" in run("tradeoff", "-", "--bay", "B002", stdin=small).out
    assert 'did you mean "B00' in run("tradeoff", "-", "--bay", "B003", stdin=small).err


@pytest.mark.parametrize("command", ["compare", "tradeoff"])
def test_requests_that_belong_to_no_bay_are_counted_and_named(command, small):
    batch = json.loads(small) | {"left_out_bays": [{"id": "X", "cause": "a gap", "container_ids": ["x1"]}]}
    unmatched = ["x1", *"abcdefghijkl"]
    batch["appointments"] += [batch["appointments"][0] | {"container_id": name} for name in unmatched]
    assert run(command, "-", "--json", stdin=json.dumps(batch)).json["warnings"] == [
        "Bay X is left out, and its requests are declined: a gap.",
        "Requests for containers that no bay holds are in none of the figures: "
        "12 (a, b, c, d, e, f, g, h, i, j and 2 more).",
        "Requests whose bay is left out are in none of the figures: 1 (x1).",
    ]


def test_check_passes_what_solve_prints_and_fails_it_under_a_tighter_limit():
    result = run("solve", THESIS, "--json").out
    assert "keeps every rule" in run("check", THESIS, "--plan", "-", stdin=result).out
    outcome = run("check", THESIS, "--plan", "-", "--max-shift", 0, stdin=json.dumps(json.loads(result)["plans"][0]))
    assert outcome.code == 1
    assert "max_shift_windows is 0" in outcome.out


@pytest.mark.parametrize(
    ("plan", "cause"),
    [("{", "standard input"), ('{"bay_id": "A-01", "mvoes": []}', "mvoes"), ('{"moves": []}', "bay_id: is required")],
)
def test_check_refuses_a_malformed_plan(plan, cause):
    outcome = run("check", THESIS, "--plan", "-", stdin=plan)
    assert outcome.code == 2
    assert cause in outcome.err


def test_a_gateway_gives_the_same_answers(tmp_path, small):
    batch, plan = tmp_path / "batch.json", tmp_path / "plan.json"
    batch.write_text(small)
    plan.write_text(run("solve", batch, "--workers", 1, "--json").out)
    with Stack(tmp_path, live_workers=0) as stack:
        for question in (["compare", batch], ["tradeoff", batch], ["check", batch, "--plan", plan]):
            assert run(*question, "--json", "--target", stack.target).json == run(*question, "--json").json
