import pytest

from baywise.files.instances import is_instance, read_instance
from baywise.studies.presets import Limits, Preset
from baywise.wire.batch import read_problems
from baywise.wire.faults import InvalidInputError
from baywise.wire.validation.batch import validate_batch
from baywise.yard import Handling, Rules

GROUPED = "# made up\n3 7\n3 1 2 3\n0\n4 2 2 1 3\n"
DISTINCT = "2 8\n4 1 5 3 8\n4 2 7 6 4\n"


def read(folder, name, text, **options):
    path = folder / name
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(text.encode() if isinstance(text, str) else text)
    batch, warnings = read_instance(path, **options)
    validate_batch(batch)
    return read_problems(batch)[0], warnings


def priorities(problem):
    windows = {d.container_id: problem.calendar.window_at(d.request.preferred) + 1 for d in problem.demands}
    return [[windows[container.id] for container in stack.containers] for stack in problem.bay.stacks]


def test_priorities_become_preferred_windows_under_the_limits_of_the_thesis(tmp_path):
    problem, warnings = read(tmp_path, "4-3-7/00001.txt", GROUPED)
    assert priorities(problem) == [[1, 2, 3], [], [2, 2, 1, 3]]
    assert (problem.bay.id, problem.bay.max_tiers, problem.calendar.intervals, warnings) == ("00001", 4, 3, [])
    assert problem.rules == Rules(Handling.SEQUENCED, None, 3, 5, max_shift_windows=1)


def test_distinct_priorities_get_one_truck_a_window_and_moves_enough_to_dig(tmp_path):
    problem, warnings = read(tmp_path, "data4-2-1.dat", DISTINCT)
    assert (problem.bay.max_tiers, problem.calendar.windows, warnings) == (6, 8, [])
    assert (problem.rules.max_pickups_per_window, problem.rules.max_moves_per_window) == (1, 4)


@pytest.mark.parametrize("name", ["bay.txt", "9-9-9/bay.txt", "data3-9-1.dat"])
def test_an_unknown_height_limit_is_assumed_aloud(tmp_path, name):
    problem, (warning,) = read(tmp_path, name, GROUPED)
    assert problem.bay.max_tiers == 6
    assert "--max-tiers" in warning
    assert read(tmp_path, name, GROUPED, max_tiers=5)[1] == []


def test_a_longer_queue_takes_the_place_of_the_default(tmp_path):
    brpas, _ = read(tmp_path, "a", GROUPED, limits=Limits(shift=2, queue=5))
    assert brpas.rules == Rules(Handling.SEQUENCED, None, 5, 7, max_shift_windows=2)
    tas_crp, _ = read(tmp_path, "a", GROUPED, preset=Preset.TAS_CRP, limits=Limits(queue=2, moves=9))
    assert (tas_crp.rules, tas_crp.calendar.intervals) == (Rules(Handling.ONE_TIER, 2, None, 9, max_shift_windows=1), 6)


@pytest.mark.parametrize(
    "text",
    [
        GROUPED.encode("utf-16"),
        GROUPED.encode("utf-8-sig"),
        GROUPED.replace("\n", " \r\n\r\n").rstrip(),
        GROUPED.replace(" ", "\t"),
        "3,7,,,\n3,1,2,3,\n0,,,,\n4,2,2,1,3 # the tall one\n",
        "3 7\n3 0 1 2\n0\n4 1 1 0 2\n",
    ],
)
def test_other_spellings_give_the_same_bay(tmp_path, text):
    assert priorities(read(tmp_path, "a", text)[0]) == [[1, 2, 3], [], [2, 2, 1, 3]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "a: must start with two numbers"),
        ("2 2 9\n1 1\n1 2", "line 1: must start with two numbers"),
        ("2 2\n1 1\n1 -2", 'line 3: "-2" is not a whole number'),
        ("3 2\n1 1\n1 2", "line 1: gives 3 stacks, but the file lists 2"),
        ("2 3\n1 1\n1 2", "line 1: gives 3 containers, but the stacks' heights add up to 2"),
        ("2 3\n1 1\n2 2", "line 3: gives a height of 2, but the priorities after it number 1"),
        ("1 1\n1 99999", "line 2: priority 99999 is past the limit"),
        ("0 0", "line 1: gives 0 stacks"),
        ("1 17\n17" + " 1" * 17, "a stack of 17, above the height limit of 16"),
    ],
)
def test_a_broken_file_is_refused_with_its_line(tmp_path, text, cause):
    with pytest.raises(InvalidInputError, match=cause):
        read(tmp_path, "a", text)


def test_json_is_not_taken_for_an_instance():
    assert is_instance(GROUPED)
    assert not any(map(is_instance, ['{"bays": []}', "", "[1, 2]", "Unit,Position"]))
