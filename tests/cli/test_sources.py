"""What commands say about the files that a batch comes from."""

from pathlib import Path

import pytest

from tests.support.command import run
from tests.support.stack import Stack

FILES = ("--yard", "yard.csv", "--appointments", "appointments.csv", "--terminal", "terminal.toml")
SKIPPED = "SKIP0000001"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run("init")
    header, first, *rest = Path("yard.csv").read_text().splitlines()
    position = [name.lower() for name in header.split(",")].index("position")
    cells = [SKIPPED, *first.split(",")[1:]]
    cells[position] = SKIPPED
    Path("yard.csv").write_text("\n".join([header, first, *rest, ",".join(cells)]))


def skips(warnings):
    return [warning for warning in warnings if "skipped" in warning and SKIPPED in warning]


@pytest.mark.parametrize("command", ["solve", "compare", "tradeoff"])
def test_a_skipped_row_is_in_the_json_and_once_on_the_terminal(command):
    (warning,) = skips(run(command, *FILES, "--json").json["warnings"])
    shown = run(command, *FILES)
    assert (shown.out + shown.err).count(warning) == 1


def test_a_skipped_row_is_in_what_check_and_submit_print(tmp_path):
    result = run("solve", *FILES, "--json").out
    assert len(skips(run("check", *FILES, "--plan", "-", "--json", stdin=result).json["warnings"])) == 1
    with Stack(tmp_path / "stack", live_workers=0) as stack:
        for option in ("--validate-only", "--wait"):
            assert len(skips(run("submit", *FILES, option, "--json", "--target", stack.target).json["warnings"])) == 1


@pytest.mark.parametrize("options", [(), ("--result", "-")])
def test_a_skipped_row_is_in_the_report_once(options):
    outcome = run("report", *FILES, *options, stdin=run("solve", *FILES, "--json").out)
    assert len(skips(outcome.err.splitlines())) == 1
    overview = Path("baywise-report.html").read_text().partition("</main>")[0]
    assert len(skips(overview.split("<li>"))) == 1


def test_an_assumed_height_limit_is_in_the_json():
    (warning,) = run("solve", "-", "--json", stdin="2 1\n1 1\n0\n").json["warnings"]
    assert "3 is assumed" in warning


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("list.csv", b"Yard on Monday\nContainer,Position\n"),
        ("list.TSV", "Container\tPosition\n".encode("utf-16")),
        ("list.txt", "コンテナ;位置\r\n".encode("cp932")),
        ("list.xlsx", b"PK\x03\x04\xff"),
        ("-", b'"Container","Position"\n'),
    ],
)
def test_a_table_in_place_of_a_batch_is_sent_to_its_options(name, content):
    Path(name).write_bytes(content)
    outcome = run("solve", name, stdin=content)
    assert outcome.code == 2
    assert "--yard FILE --appointments FILE --terminal FILE" in outcome.err


@pytest.mark.parametrize("content", ['{"bays": [],', '"calendar": {"windows": 1, "start": 0}}', "hello"])
def test_broken_json_is_not_taken_for_a_table(content):
    assert "not valid JSON" in run("solve", "-", stdin=content).err


def test_an_instance_saved_as_csv_is_still_an_instance():
    Path("bay.csv").write_text("2,1\n1,1\n0\n")
    assert run("solve", "bay.csv", "--json").json["totals"]["appointments"] == 1
