"""Commands show and take the terminal's own words, against a real gateway."""

import re
import shlex

import pytest

from baywise import InvalidInputError
from baywise.v1.yard_pb2 import Bay, LabelScheme, Stack
from baywise.wire.jsonio import to_json
from baywise.wire.labels import Labels
from baywise.wire.validation.batch import validate_batch
from baywise_cli.typed_names import find_bays, find_container, read_spot
from baywise_client import Client
from tests.support import stack as processes
from tests.support.command import run
from tests.support.dashboard import batch_of, bay, plain_batch
from tests.support.terminal import FIRST, FOURTH, SECOND, THIRD, TerminalFiles, settings

N4 = Labels([LabelScheme(pattern="{block}{bay:3}{stack:A}.{tier}"), LabelScheme(block="Z", stacks=["00", "01", "02"])])
BAYS = [Bay(id=name, max_tiers=5, stacks=[Stack()] * 3) for name in ("1A-50", "1A-54", "Z-02")]


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    with processes.Stack(tmp_path_factory.mktemp("stack")) as running:
        yield running


@pytest.fixture
def baywise(stack):
    return lambda *arguments: run(*arguments, env={"BAYWISE_TARGET": stack.target})


def terminal_files(folder, stacks, first, more=""):
    """SECOND lies on FIRST in the first stack of bay 50, and THIRD in that of bay 54. FOURTH is not in the stacks."""
    yard = f"Unit,Position\n{FIRST},1A050{first}.1\n{SECOND},1A050{first}.2\n{THIRD},1A054{first}.1\n{FOURTH},\n"
    listed = f"Container,Preferred\n{FIRST},2027-04-03 11:00\n{THIRD},2027-04-03 12:00\n"
    terminal = settings(yard=more).replace("Y-{block}.{bay}.{stack}", "{block}{bay:3}{stack}")
    paths = TerminalFiles(folder).write(yard, listed, terminal.replace("stacks = 3", f"stacks = {stacks}"))
    return [word for pair in zip(("--yard", "--appointments", "--terminal"), paths, strict=True) for word in pair]


@pytest.mark.parametrize("typed", ["1A-50", "1a050", "1A 50", "1a-050", "1A50", "1A050C.5", "1A-50-03-5"])
def test_a_bay_is_found_by_its_id_its_label_or_a_position_in_it(typed):
    assert find_bays(typed, [each.id for each in BAYS], N4) == ["1A-50"]


@pytest.mark.parametrize(
    ("typed", "own", "spot"),
    [
        ("c", "1A-50", ("1A-50", 3, 0)),
        ("03", "1A-50", ("1A-50", 3, 0)),
        ("1a050c.5", None, ("1A-50", 3, 5)),
        ("1A054A.1", "1A-50", ("1A-54", 1, 1)),
        ("0", "Z-02", ("Z-02", 1, 0)),
        ("02", "Z-02", ("Z-02", 3, 0)),
        ("Z-2-2-1", "Z-02", ("Z-02", 3, 1)),
    ],
)
def test_a_stack_or_position_is_read_as_the_yard_export_is(typed, own, spot):
    assert read_spot(typed, BAYS, own, N4, "--to") == spot


@pytest.mark.parametrize(
    ("typed", "cause"),
    [("D", "stacks A, B, C"), ("1A050D.1", "no stack that"), ("1A050A.6", "tiers 1 to 5"), ("1A058A.1", "is no stack")],
)
def test_a_place_that_does_not_exist_is_refused(typed, cause):
    with pytest.raises(InvalidInputError, match=cause):
        read_spot(typed, BAYS, "1A-50", N4, "--to")


def test_a_number_that_lost_another_digit_than_its_check_digit_is_not_completed():
    assert find_container("tesu 000001", [FIRST]) == FIRST
    assert find_container(FIRST, [FIRST[:10]]) == FIRST[:10]
    assert find_container(FIRST[:4] + FIRST[5:], [FIRST]) is None


def test_the_services_sentences_are_reworded():
    said = "Bay 1A-50: X at stack 3, tier 5 went to stack 1 of bay Z-02, as stack 2 is full. The bay is closed."
    assert (
        N4.reword(said)
        == "Bay 1A050: X at 1A050C.5 went to stack 00 of bay Z-02, as stack B is full. The bay is closed."
    )
    assert Labels().reword(said) == said


def test_labels_that_cannot_be_written_are_refused():
    batch = plain_batch()
    batch.labels.extend([LabelScheme(pattern="{bay}"), LabelScheme(stacks=["1", "01"])])
    with pytest.raises(InvalidInputError) as refusal:
        validate_batch(batch)
    assert [fault.path for fault in refusal.value.faults] == ["labels[0].pattern", "labels[1]", "labels[1].stacks"]


def test_a_day_in_the_terminals_words(baywise, tmp_path):
    files = terminal_files(tmp_path, '["A", "B", "C"]', "A", "cranes = 1")
    submitted = baywise("submit", *files, "--wait")
    assert submitted.err.count("row 5") == 1 and "1A050" in submitted.out and "1A-50" not in submitted.out
    shown = baywise("result", "latest", "--bay", "1a050")
    assert re.search(r"\n +A +B +C\n", shown.out) and re.search(r"1A050A\.1 +truck", shown.out)
    assert "row 5" in shown.err  # the import's warning has come along

    assert baywise("arrived", "latest", FIRST[:10], "--at", "0900").code == 0
    assert re.search(rf"{SECOND} +1A050A\.2 +1A050[BC]\.1", baywise("crane", "latest", "--bay", "1A054").out)
    assert (
        f"Recorded at 09:05: {SECOND} is at 1A050B.1."
        in baywise("moved", "latest", SECOND, "--to", "B", "--at", "905").out
    )
    moved = baywise("moved", "latest", SECOND, "--to", "1A054C.1").out
    assert f"relocate {SECOND} from 1A050B.1 to 1A054C.1" in moved and "1A-5" not in moved

    command = baywise("place", "latest", "tesu 000004-0", "--bay", "1A050").out.rpartition(": ")[2]
    position = re.fullmatch(rf"baywise placed latest {FOURTH} --to (1A050[BC]\.1)\n", command)[1]
    assert f"{FOURTH} is at {position}" in baywise(*shlex.split(command)[1:]).out
    assert f"lies in {position}" in baywise("placed", "latest", FOURTH, "--bay", "1A054", "--stack", "B").err

    offered = baywise("suggest", "latest", SECOND).out
    assert "in bay 1A054" in offered and "not proven" not in offered
    assert 'did you mean "1A05' in baywise("outage", "latest", "--bay", "1A055", "--until", "1100").err
    assert baywise("export", "latest", "--out", tmp_path).code == 0
    assert "1A054A.1" in (tmp_path / "crane-work.csv").read_text()
    assert "1A054" in run("tradeoff", *files, "--bay", "1a054").out


def test_a_bay_is_opened_and_a_move_taken_back_in_the_terminals_words(baywise, tmp_path):
    baywise("submit", *terminal_files(tmp_path, '["A", "B", "C"]', "A"), "--wait")
    assert baywise("add-bay", "latest", "1a058", "--like", "1A054").code == 0
    assert "is at 1A058B.1" in baywise("moved", "latest", SECOND, "--bay", "1A-58", "--to", "b").out
    assert "stack B of bay 1A058" in baywise("history", "latest", "--bay", "1A050").out
    assert "stack B of bay 1A058" in baywise("undo", "latest").out
    assert baywise("hold", "latest", THIRD[:10], "--at", "0830").out.startswith("Bay 1A054")


def test_where_stacks_count_from_zero_a_bare_number_gets_a_warning(baywise, tmp_path):
    baywise("submit", *terminal_files(tmp_path, "[0, 1, 2]", "00"), "--wait")
    labelled, bare = (baywise("moved", "latest", SECOND, "--to", to) for to in ("02", "2"))
    assert "is at 1A05002.1" in labelled.out and "counts stacks" not in labelled.err
    assert "is at 1A05001.1" in bare.out
    assert "it is the one labelled 01. For the one labelled 02, write --to 02." in bare.err


def test_an_option_given_twice_is_taken_twice_or_refused(baywise, stack, tmp_path):
    baywise("submit", *terminal_files(tmp_path, 3, "01"), "--wait")
    outage = ["outage", "latest", "--bay", "1A050", "--bay", "1A-54", "--until", "1300"]
    for again in (["--until", "1400"], ["--wait", "--no-wait"]):
        refused = baywise(*outage, *again)
        assert refused.code == 2 and "is given 2 times" in refused.err
    assert baywise(*outage, "--until", "1300").code == 0
    with Client(stack.target) as client:
        assert [len(status.bay.closed) for status in client.bays(next(client.batches()).batch_id)] == [1, 1]


def test_the_same_files_in_another_folder_are_a_repeat(baywise, tmp_path):
    (tmp_path / "copy").mkdir()
    sent = [terminal_files(folder, 3, "01") for folder in (tmp_path, tmp_path / "copy")]
    assert len({baywise("submit", *files, "--request-id", "noon", "--json").json["batch_id"] for files in sent}) == 1


def test_long_output_starts_with_a_summary(baywise, tmp_path):
    names = [f"C{number}" for number in range(41)]
    batch = batch_of([bay(f"B{name}", [name], block="A") for name in names], dict.fromkeys(names, "09:00"))
    (tmp_path / "batch.json").write_text(to_json(batch))
    submitted = baywise("submit", tmp_path / "batch.json", "--wait").out
    batch_id = re.match(r"Batch (\S+) is settled: 41 bays planned", submitted)[1]
    assert f"And 1 more bay: `baywise result {batch_id} --all` shows them." in submitted
    first, *shown, last = baywise("outage", "latest", "--block", "a", "--until", "1000").out.splitlines()
    assert first == "41 bays planned again, 41 slots dropped. 41 promises broken."
    assert len(shown) == 40 and last.startswith("And 83 more lines.")
