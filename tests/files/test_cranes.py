"""Cranes in the settings, positions from bay numbers, and the work list in a crane's order."""

import csv
import json

import pytest

import baywise
from baywise.files.key_lines import key_lines
from baywise.wire.jsonio import to_dict
from tests.support.command import run
from tests.support.cranes_for_people import TWO_CRANES, crane_batch
from tests.support.dashboard import bay as plain_bay
from tests.support.terminal import settings

DATE = "date = 2027-04-03"


def yard(*bays):
    """One container in each bay, given as "A1.02", or with its type as "A1.02 22G1". Neighbours use other stacks."""
    rows = ((*bay.split(), "")[:2] for bay in bays)
    return "Unit Nbr,Type ISO,Position\n" + "".join(
        f"BOX{n},{kind},Y-{bay}.0{n % 3 + 1}.1\n" for n, (bay, kind) in enumerate(rows)
    )


def given(*bays, **sections):
    return {"yard": yard(*bays), "appointments": None, "terminal": settings(day=DATE, **sections)}


def zones(batch):
    return {block.id: {crane.id: list(crane.bay_ids) for crane in block.cranes} for block in batch.blocks}


def test_every_block_gets_one_crane_unless_it_says_otherwise(files):
    more = """
        [blocks.b]
        cranes = { RTG-1 = "1 to 6", RTG-2 = [10, "21..13, 30"], RTG-3 = "40-50" }
        max_moves_per_window = 9
        [blocks.C]
        cranes = "RMG 7"
        [blocks.D]
        cranes = 0
    """
    bays = ["A.02", "B.02", "B.06", "B.10", "B.14", "B.30", "C.02", "D.02"]
    batch, warnings = files.read(**given(*bays, yard="cranes = 1", more=more))
    assert zones(batch) == {
        "A": {"A": []},
        "B": {"RTG-1": ["B-02", "B-06"], "RTG-2": ["B-10", "B-14", "B-30"]},
        "C": {"RMG 7": []},
    }
    assert batch.blocks[0].max_moves_per_window == 9
    assert any('blocks.b.cranes: no bay of crane "RTG-3" is planned' in warning for warning in warnings)


def test_a_yard_whose_positions_name_no_block_can_have_cranes(files):
    terminal = settings(day=DATE, yard='cranes = { WEST = "A-B", EAST = "C" }').replace("{block}.", "")
    batch = files.read(yard=yard("A", "B", "C"), appointments=None, terminal=terminal).batch
    assert zones(batch) == {"yard": {"WEST": ["A", "B"], "EAST": ["C"]}}


@pytest.mark.parametrize(
    ("numbering", "bays", "positions", "lengths"),
    [
        ("", ["A.01 22G1", "A.02 45G1", "A.03", "A.10 L5G1"], [1, 1.5, 2, 5.5], [20, 40, 20, 40]),
        ("consecutive", ["A.01", "A.02", "A.05"], [2, 4, 10], [None] * 3),
        ("", ["A.01 45G1", "A.10 45G1", "B.10 45G1"], [1, 5.5, 5.5], [None, None, 40]),
        ("odd-even", ["A.01 45G1", "A.10 45G1"], [1, 5.5], [None, 40]),
        ("", ["A.01", "A.X", "B.01"], [None, None, 1], [None, None, 20]),
        ("", ["A.01", "A.99999"], [None, None], [20, 20]),
    ],
)
def test_a_bays_number_gives_its_position_and_length(files, numbering, bays, positions, lengths):
    batch = to_dict(files.read(**given(*bays, yard=f'bay_numbers = "{numbering}"' * bool(numbering))).batch)
    assert [bay.get("position") for bay in batch["bays"]] == positions
    assert [bay.get("length_feet") for bay in batch["bays"]] == lengths


def test_speeds_and_punctuality_reach_the_batch(files):
    more = """
        [objective]
        shift_seconds = 5
        [crane]
        gantry_start_seconds = 20
        gantry_seconds_per_position = 2
        handling_seconds = 0
        [punctuality]
        off_slot_share = 0
        late_share = 1
        mean_miss_minutes = 15
        no_show_share = 0.1
    """
    batch = to_dict(files.read(terminal=settings(more=more)).batch)
    assert batch["objective"] == {"levels": [], "shift_seconds": 5}
    assert batch["crane"] == {"gantry_start_seconds": 20, "gantry_seconds_per_position": 2, "handling_seconds": 0}
    assert batch["punctuality"] == {"off_slot_share": 0, "late_share": 1, "mean_miss": "900s", "no_show_share": 0.1}


@pytest.mark.parametrize(
    ("section", "line", "cause"),
    [
        ("blocks.A", "cranes = 2", "each crane with its bays"),
        ("blocks.A", "cranes = true", "each crane with its bays"),
        ("blocks.A", 'cranes = " "', "is no name for a crane"),
        ("blocks.A", "cranes = { X = [] }", 'crane "X" needs its bays'),
        ("blocks.A", 'cranes = { X = "A-02" }', '"A-02" of crane "X" is no bay number'),
        ("blocks.A", 'cranes = { X = "01-06", Y = "06-10" }', 'bay 6 is in the zones of both "X" and "Y"'),
        ("blocks.A", 'cranes = { X = "01-05", Y = "07-11" }', "no crane's zone has A-06"),
        ("blocks.A", "cranes = { X = [2, 10], Y = 6 }", 'A-06 of crane "Y" lies between bays of "X"'),
        ("blocks.B", 'cranes = "A"', 'crane "A" would serve both block A and block B'),
        ("crane", "gantry_start_seconds = 601", "600"),
        ("crane", "handling_seconds = -1", "at least 0"),
        ("objective", "shift_seconds = 1e9", "100,000"),
        ("punctuality", "no_show_share = 5", "such as 0.3 for 30%"),
        ("punctuality", "mean_miss_minutes = 2000", "the limit is 1,440"),
    ],
)
def test_a_fault_names_its_key_and_line(files, section, line, cause):
    contents = given("A.02", "A.06", "A.10", "B.02", yard="cranes = 1", more=f"[{section}]\n\n{line}")
    (fault,) = files.faults(**contents).splitlines()
    assert fault.startswith(f"terminal.toml, {section}.{line.split()[0]}: ") and cause in fault
    assert fault.endswith(f" (line {contents['terminal'].splitlines().index(line) + 1})")


def test_lines_are_found_past_statements_of_several_lines():
    text = 'a = [\r\n  [1],\r\n]\r\n# b = 1\r\n[c."d e"]\r\nf = """\r\n[g]\r\n"""\r\nh.i = 1\r\n[[j]]\r\nk = 1'
    lines = key_lines(text)
    assert (lines["a", 0], lines["c", "d e"], lines["c", "d e", "f"], lines["c", "d e", "h", "i"]) == (1, 5, 6, 9)
    assert not {("b",), ("g",), ("j", 0, "k")} & lines.keys()


def test_init_gives_each_block_a_crane_and_states_no_levels(tmp_path):
    run("init", tmp_path)
    batch = baywise.import_batch(*(tmp_path / name for name in ("yard.csv", "appointments.csv", "terminal.toml"))).batch
    assert zones(batch) == {"A1": {"A1": []}, "B2": {"B2": []}}
    assert (batch.crane.handling_seconds, list(batch.objective.levels)) == (30, [])


@pytest.fixture(scope="module")
def result():
    batch = crane_batch(*TWO_CRANES)
    batch.bays.add(**plain_bay("B-01", ["OTHER"], block="B"))
    batch.appointments.add(container_id="OTHER", preferred=batch.calendar.start)
    return to_dict(baywise.solve(batch))


def work_rows(result, folder):
    outcome = run("export", "-", "--out", folder, stdin=json.dumps(result))
    assert outcome.code == 0, outcome.err
    return list(csv.DictReader((folder / "crane-work.csv").read_text("utf-8-sig").splitlines()))


def test_the_work_list_is_in_each_cranes_order_with_times(result, tmp_path):
    *rows, other = work_rows(result, tmp_path)
    steps = [(day["crane_id"], step["move"]["container_id"]) for day in result["cranes"] for step in day["steps"]]
    assert [(row["Crane"], row["Container"]) for row in rows] == steps and len(steps) == 6
    by_name = {row["Container"]: row for row in rows}
    # From bay and back is 40 s and four positions of 3.5 s, each way.
    assert [by_name[name]["Travel seconds"] for name in ("BURIED", "MIDDLE", "NEAR")] == ["0.0", "54.0", "54.0"]
    assert by_name["MIDDLE"]["Time"] == by_name["BURIED"]["Until"] > "2027-01-11 10:00:00"
    assert (other["Container"], other["Time"], other["Crane"], other["Until"]) == ("OTHER", "2027-01-11 09:00", "", "")


def test_a_result_of_some_bays_lists_only_their_moves(result, tmp_path):
    assert [row["Container"] for row in work_rows(result | {"plans": result["plans"][1:2]}, tmp_path)] == ["MIDDLE"]


def test_a_plan_that_disagrees_with_its_cranes_day_is_refused(result, tmp_path):
    edited = result | {"plans": [result["plans"][0] | {"moves": result["plans"][0]["moves"][1:]}]}
    outcome = run("export", "-", "--out", tmp_path, stdin=json.dumps(edited))
    assert (outcome.code, "plans[0].moves: are not the bay's steps" in outcome.err) == (2, True)
    assert "Crane" not in work_rows(edited | {"cranes": []}, tmp_path)[0]
