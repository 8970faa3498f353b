"""A carrier's name in the exported lists, in their files' names, and when a list is read back."""

import csv
import json
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis.strategies import text
from python_calamine import CalamineWorkbook

from baywise.files.formula_guard import guarded, unguarded
from tests.support.command import run
from tests.support.terminal import FIRST, SECOND


def result(*carriers, hour=9):
    times = dict.fromkeys(("start", "preferred"), f"2027-04-03T{hour:02}:00:00Z")
    slots = [
        {"container_id": number, "carrier": name, "reference": name, **times}
        for number, name in zip((FIRST, SECOND), carriers, strict=False)
    ]
    return json.dumps({"totals": {"bays": 1}, "plans": [{"bay_id": "B", "final": True, "appointments": slots}]})


def truck_list(folder, plans, *options, suffix="csv"):
    written = run("export", "-", "--out", folder, "--format", suffix, "--json", *options, stdin=plans).json
    return Path(written["files"][0]["path"])


def column(path, name):
    if path.suffix == ".csv":
        header, *rows = csv.reader(path.read_text("utf-8-sig").splitlines(keepends=True))
    else:
        header, *rows = CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python()
    return [row[header.index(name)] for row in rows]


@pytest.mark.parametrize(
    "names",
    [
        ("A&B Haulage", "A.B. Haulage"),
        ("A-B Haulage", "A B Haulage"),
        ("Long " * 12 + "North", "Long " * 12 + "South"),
        ("???", ""),
        ("कमल", "कमला"),
    ],
)
def test_two_companies_never_share_a_file(tmp_path, names):
    paths = [truck_list(tmp_path, result(*names), "--carrier", name) for name in names]
    assert [column(path, "Container") for path in paths] == [[FIRST], [SECOND]]


def test_a_company_keeps_its_file_whoever_else_has_trucks(tmp_path):
    alone = truck_list(tmp_path, result("A&B Haulage"), "--carrier", " a&b  HAULAGE")
    assert alone == truck_list(tmp_path, result("A&B Haulage", "A.B. Haulage"), "--carrier", "A&B Haulage")
    assert alone.name == "truck-appointments-a-b-haulage_af25f0ac.csv"


@pytest.mark.parametrize("name", ["+Plus Haul", "=A1", '="A"', "@ Once", "a;-b", "'+Own", "'t Hoen", "＋Wide"])  # noqa: RUF001
def test_a_name_comes_back_as_it_was(files, name):
    path = truck_list(files.folder / "out", result(name))
    (request,) = files.read(appointments=path.read_bytes()).batch.appointments
    assert (request.carrier, request.reference) == (name, name)


@settings(derandomize=True)
@given(text("'\";=+a \t"))
def test_the_guard_comes_off_any_text(name):
    assert unguarded(guarded(name)) == name


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_control_characters_reach_no_list(tmp_path, suffix):
    path = truck_list(tmp_path, result("A\x1b[31m\x07\u202e\u2066B\r\nHaul\x85", "\x00=1+1"), suffix=suffix)
    assert set(column(path, "Carrier")) == {"AB Haul", "'=1+1" if suffix == "csv" else "=1+1"}


@pytest.mark.parametrize("name", ["'t Hoen", "+Plus\x07 Haul", "a;=b"])
def test_changes_since_a_companys_list_find_the_company(tmp_path, name):
    earlier = truck_list(tmp_path / "old", result(name, "Other"), "--carrier", name)
    truck_list(tmp_path, result(name, "Other", hour=10), "--since", earlier)
    assert column(tmp_path / "whom-to-tell.csv", "Container") == [FIRST]
