"""init, import and export, as a user runs them."""

import csv
import re
import zipfile
from datetime import datetime

import pytest
from python_calamine import CalamineWorkbook

from tests.support.command import run
from tests.support.stack import Stack
from tests.support.terminal import APPOINTMENTS, FIRST, FOURTH, SECOND, THIRD, YARD, settings

WITH_UNMATCHED = APPOINTMENTS + "TESU000009,Quay Lane,2027-04-03 10:00,,"


def options(paths):
    return [part for pair in zip(("--yard", "--appointments", "--terminal"), paths, strict=True) for part in pair]


def starter(folder):
    assert run("init", folder).code == 0
    return [folder / name for name in ("yard.csv", "appointments.csv", "terminal.toml")]


def exported(files, *more, **contents):
    paths = files.write(**contents)
    result = run("solve", *options(paths), "--json").out
    return run("export", "-", *options(paths), "--out", files.folder / "out", *more, stdin=result)


def csv_rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def xlsx_rows(path):
    header, *rows = CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python()
    return [dict(zip(header, row, strict=True)) for row in rows]


def test_what_init_writes_solves_as_it_is(tmp_path):
    solved = run("solve", *options(starter(tmp_path / "new")), "--json")
    assert "Warning" not in solved.err and solved.json["warnings"] == []
    assert (solved.json["totals"]["appointments"], solved.json["totals"]["declined"]) == (21, 0)


def test_every_setting_that_init_shows_can_be_switched_on(tmp_path):
    paths = starter(tmp_path)
    paths[2].write_text(re.sub(r"(?m)^# (?=\w+ = |\[)", "", paths[2].read_text()))
    batch = run("import", *options(paths)).json
    assert batch["gate"] == {"max_pickups_per_window": 120} and batch["live"]["grace"] == "1800s"


def test_init_replaces_nothing(tmp_path):
    (tmp_path / "terminal.toml").write_text("mine")
    assert "terminal.toml" in run("init", tmp_path).err
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("terminal.toml", "mine")]


def test_import_prints_the_batch_and_warns_apart_from_it(files):
    imported = run("import", *options(files.write(yard=YARD.replace("02.01.2", "02.01.3") + "BOX9,45G1,Inbound,T-1")))
    assert [bay["id"] for bay in imported.json["bays"]] == ["A1-06"]
    assert "Bay A1.02 is left out" in imported.err and "not in the stacks" in imported.err


def test_import_prints_no_batch_for_bad_files(files):
    refused = run("import", *options(files.write(appointments=APPOINTMENTS.replace("2027-04-03", "03/04/2027"))))
    assert (refused.code, refused.out) == (2, "") and "row 3" in refused.err


def test_the_lists_are_in_local_time_and_the_terminals_labels(files):
    listed = APPOINTMENTS.replace("09:30,,", "09:30,2027-04-03 09:30,0")
    assert exported(files, appointments=listed, terminal=settings(day="intervals_per_window = 1")).code == 0
    out = files.folder / "out"
    columns = ("Carrier", "Container", "Status", "From", "Until")
    assert [tuple(row[name] for name in columns) for row in csv_rows(out / "truck-appointments.csv")] == [
        ("Müller Süd", FIRST, "Confirmed", "2027-04-03 13:00", "2027-04-03 14:00"),
        ("Quay Lane", FOURTH, "Confirmed", "2027-04-03 08:00", "2027-04-03 09:00"),
    ]
    assert xlsx_rows(out / "truck-appointments.xlsx")[0]["From"] == datetime.fromisoformat("2027-04-03 13:00")
    for rows in (csv_rows(out / "crane-work.csv"), xlsx_rows(out / "crane-work.xlsx")):
        assert [row["Time"] for row in rows] == sorted(row["Time"] for row in rows)
        dig, pickup = (row for row in rows if row["Bay"] == "A1.02")
        assert (dig["Container"], dig["Move"], dig["From"]) == (SECOND, "Relocation", "Y-A1.02.01.2")
        assert dig["To"] in ("Y-A1.02.02.1", "Y-A1.02.03.2")
        assert (pickup["From"], pickup["To"], pickup["Carrier"]) == ("Y-A1.02.01.1", "Truck", "Müller Süd")


def test_a_declined_request_is_listed_with_its_reason(files):
    exported(files, appointments=WITH_UNMATCHED)
    (row,) = (row for row in csv_rows(files.folder / "out/truck-appointments.csv") if row["Status"] == "Declined")
    assert row["Container"].startswith("TESU000009") and row["From"] == "" and "not in the yard" in row["Note"]
    assert "No bay" in row["For the planner"]
    assert row["Carrier"] == "Quay Lane"


def test_each_carrier_and_format_that_is_given_gets_its_list(files):
    result = run("solve", *options(files.write()), "--json").out
    twice = ["--carrier", "Müller Süd", "--carrier", "Quay Lane", "--format", "csv", "--format", "xlsx"]
    written = run("export", "-", "--out", files.folder, *twice, "--json", stdin=result).json["files"]
    names = [each["path"].rpartition("truck-appointments-")[2] for each in written]
    assert names == ["müller-süd.csv", "müller-süd.xlsx", "quay-lane.csv", "quay-lane.xlsx"]


def test_a_result_file_alone_does_not_name_a_declined_requests_carrier(files):
    result = run("solve", *options(files.write(appointments=WITH_UNMATCHED)), "--json").out
    assert "whose the declined requests are" in run("export", "-", "--out", files.folder, stdin=result).err
    assert "Y-A1.02.01.2" in (row["From"] for row in csv_rows(files.folder / "crane-work.csv"))


@pytest.mark.parametrize("text", ["=1+1", "+SUM(A1)", "-2", "@A1", "{=A1}", "a;=A1", "<r>&</r>", "mailto:a@b.c"])
def test_users_text_stays_text(files, text):
    exported(files, appointments=APPOINTMENTS.replace("Quay Lane", text))
    out = files.folder / "out"
    (written,) = (row["Carrier"] for row in csv_rows(out / "truck-appointments.csv") if row["Container"] == FOURTH)
    assert written.replace("'", "") == text and not re.search("(^|;)[-=+@]", written)
    assert text in (row["Carrier"] for row in xlsx_rows(out / "crane-work.xlsx"))
    assert not re.search(b"<f[ >]|hyperlink", zipfile.ZipFile(out / "crane-work.xlsx").read("xl/worksheets/sheet1.xml"))


def test_a_time_in_the_repeated_hour_says_which_it_is(files):
    listed = f"Container,Preferred\n{THIRD},2027-10-31 02:00 CEST\n{FOURTH},2027-10-31 02:00 CET"
    exported(files, appointments=listed, terminal=settings(opens="00:00", closes="06:00", day="intervals_per_window=1"))
    for rows in (csv_rows(files.folder / "out/crane-work.csv"), xlsx_rows(files.folder / "out/crane-work.xlsx")):
        assert [row["Time"] for row in rows] == ["2027-10-31 02:00+02:00", "2027-10-31 02:00+01:00"]


def test_one_carrier_gets_only_its_own_trucks(files):
    exported(files, "--carrier", "quay lane", "--format", "csv")
    (path,) = (files.folder / "out").iterdir()
    assert (path.name, [row["Container"] for row in csv_rows(path)]) == ("truck-appointments-quay-lane.csv", [FOURTH])
    assert 'did you mean "Quay Lane"?' in exported(files, "--carrier", "Quay Line").err


def test_plans_that_may_change_are_drafts(tmp_path):
    result = """{"totals": {"bays": 2},
        "plans": [{"bay_id": "B", "appointments": [{"container_id": "a", "start": "2027-01-11T09:00:00Z"}]}]}"""
    warned = run("export", "-", "--out", tmp_path, stdin=result).err
    assert "No plan yet for 1 of 2 bays" in warned and "No final plan yet for 1 of 2 bays" in warned
    assert csv_rows(tmp_path / "truck-appointments.csv")[0]["Status"] == "Draft"


@pytest.mark.parametrize(
    ("result", "fault"),
    [("{}", "none to export"), ('{"plans": [{"moves": [{}]}]}', "plans[0].moves[0].start"), ('{"bays": []}', "bays")],
)
def test_what_is_no_result_is_refused(tmp_path, result, fault):
    refused = run("export", "-", "--out", tmp_path, stdin=result)
    assert refused.code == 2 and fault in refused.err and not list(tmp_path.iterdir())


def test_files_go_through_a_gateway_and_come_back_as_lists(files):
    paths, out = files.write(appointments=WITH_UNMATCHED), files.folder / "out"
    with Stack(files.folder / "stack", workers=1, live_workers=0) as stack:
        batch_id = run("submit", *options(paths), "--json", "--target", stack.target).json["batch_id"]
        done = run(
            "export", batch_id, "--wait", "--terminal", paths[2], "--out", out, "--json", "--target", stack.target
        )
    assert [file["rows"] for file in done.json["files"]] == [3, 3, 3, 3]
    assert [row["Carrier"] for row in csv_rows(out / "truck-appointments.csv")] == ["Müller Süd", *["Quay Lane"] * 2]
    assert "Y-A1.02.01.2" in (row["From"] for row in csv_rows(out / "crane-work.csv"))


def test_a_carrier_whose_requests_are_all_declined(files):
    listed = WITH_UNMATCHED.replace("TESU000009,Quay Lane", "TESU000009,Zed")
    exported(files, "--carrier", "Zed", appointments=listed)
    (row,) = csv_rows(files.folder / "out/truck-appointments-zed.csv")
    assert (row["Status"], row["Preferred"]) == ("Declined", "2027-04-03 10:00")
    result = run("solve", *options(files.write(appointments=listed)), "--json").out
    refused = run("export", "-", "--carrier", "Zed", "--out", files.folder, stdin=result).err
    assert '"Zed" has no appointment' in refused and "give --yard" in refused and "no request is from" not in refused


def test_an_earlier_export_in_the_other_format_is_kept_and_named(files):
    assert "older plan" not in exported(files).err
    warned = exported(files, "--format", "csv").err
    assert "crane-work.xlsx is not from this export" in warned and (files.folder / "out/crane-work.xlsx").exists()
