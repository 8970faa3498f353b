"""However a file was saved, it means the same batch."""

import io
from datetime import datetime, time

import pytest
import xlsxwriter
from hypothesis import HealthCheck, given
from hypothesis import settings as tries
from hypothesis import strategies as st

from baywise import Batch, InvalidInputError
from baywise.wire.jsonio import parse_json
from baywise.wire.validation.batch import validate_batch
from tests.support.terminal import APPOINTMENTS, FIRST, FOURTH, SECOND, THIRD, YARD, cells, layout, settings

MEANT = parse_json(
    f"""{{
    "calendar": {{"start": "2027-04-03T08:00:00+02:00", "windows": 8, "window": "3600s", "intervals_per_window": 2,
                  "time_zone": "Europe/Berlin"}},
    "bays": [
        {{"id": "A1-02", "block": "A1", "position": 1.5, "length_feet": 40, "max_tiers": 3, "stacks": [
            {{"containers": [{{"id": "{FIRST}"}}, {{"id": "{SECOND}"}}]}}, {{}}, {{"containers": [{{"id": "{THIRD}"}}]}}
        ]}},
        {{"id": "A1-06", "block": "A1", "position": 3.5, "length_feet": 40, "max_tiers": 3,
         "stacks": [{{}}, {{"containers": [{{"id": "{FOURTH}"}}]}}, {{}}]}}
    ],
    "labels": [{{"pattern": "Y-{{block}}.{{bay}}.{{stack}}.{{tier}}"}}],
    "appointments": [
        {{"container_id": "{FIRST}", "carrier": "Müller Süd", "preferred": "2027-04-03T13:00:00+02:00",
          "latest_delivery": "2027-04-03T17:00:00+02:00", "travel_time": "5400s"}},
        {{"container_id": "{FOURTH}", "carrier": "Quay Lane", "preferred": "2027-04-03T09:30:00+02:00"}}
    ]}}""",
    Batch,
)

SAVED_AS = {
    "clean": lambda text: text,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "semicolons": lambda text: "sep=;\n" + text.replace(",", ";"),
    "tabs": lambda text: text.replace(",", "\t"),
    "bars": lambda text: text.replace(",", "|"),
    "windows lines": lambda text: text.replace("\n", "\r\n") + "\x1a",
    "old mac lines": lambda text: text.replace("\n", "\r"),
    "titles": lambda text: "Units, by position\nPrinted 03/04/2027\n\n,,\n" + text,
    "blank rows": lambda text: text.replace("\n", "\n\n,,,\n"),
    "spaces": lambda text: text.replace(",", " ,\xa0 ").replace("\n", "\u200b \n"),
    "quotes": lambda text: "\n".join(",".join(f'"{cell}"' for cell in row) for row in cells(text)),
    "columns reversed": lambda text: "\n".join(",".join(row[::-1]) for row in cells(text)),
    "header repeated": lambda text: text + text.splitlines()[0],
    "small letters": lambda text: text.lower().replace("müller süd", "Müller Süd").replace("quay lane", "Quay Lane"),
    "decomposed accents": lambda text: text.replace("ü", "u\u0308"),
    "workbook": lambda text: {"Sheet1": [[], ["Report"], *cells(text)]},
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_every_way_of_saving_gives_the_same_batch_without_a_warning(files, form):
    assert files.read(yard=SAVED_AS[form](YARD), appointments=SAVED_AS[form](APPOINTMENTS)) == (MEANT, [])


@pytest.mark.parametrize(
    ("carrier", "encoding", "zone"),
    [
        ("Müller Süd", "cp1252", "Asia/Tokyo"),
        ("Przewozy Łódź", "cp1250", "Europe/Warsaw"),
        ("港湾運送株式会社", "cp932", "Asia/Tokyo"),
        ("港口运输公司", "gb18030", "Asia/Shanghai"),
        ("Портовые перевозки", "cp1251", "Europe/Berlin"),
    ],
)
def test_a_code_page_is_guessed_aloud(files, carrier, encoding, zone):
    saved = APPOINTMENTS.replace("Müller Süd", carrier).encode(encoding)
    batch, (warning,) = files.read(appointments=saved, terminal=settings(zone=zone))
    assert batch.appointments[0].carrier == carrier
    assert f"read as {encoding}" in warning and "appointments.encoding" in warning


def test_the_settings_name_the_code_page(files):
    terminal = settings(more='[appointments]\nencoding = "cp850"')
    assert files.read(appointments=APPOINTMENTS.encode("cp850"), terminal=terminal) == (MEANT, [])


def test_a_workbook_has_real_dates_times_and_numbers(files):
    rows = [
        ["Ctr No.", "Haulier", "Date", "Time", "Latest delivery", "Travel time"],
        [FIRST, "Müller Süd", datetime.fromisoformat("2027-04-03"), time(13), 46480 + 17 / 24, time(1, 30)],
        [FOURTH, "Quay Lane", 46480, 9.5 / 24],
    ]
    assert files.read(appointments={"List": rows}) == (MEANT, [])


def test_one_workbook_may_hold_both_tables(files):
    book = {"Notes": [["From the night shift"]], "Yard": cells(YARD), "Trucks": cells(APPOINTMENTS)}
    batch, warnings = files.read(yard=book, appointments=book)
    assert batch == MEANT
    assert any('sheet "Notes" is not read' in warning for warning in warnings)


def test_of_several_fitting_sheets_the_settings_choose(files):
    header, *rows = cells(YARD)
    book = {"Bay 2": [header, *rows[:3]], "Bay 6": [header, rows[3]]}
    assert 'yard_export.sheets = ["Bay 2", "Bay 6"]' in files.faults(yard=book)
    assert files.read(yard=book, terminal=settings(more='[yard_export]\nsheets = ["bay 2", "Bay 6"]')) == (MEANT, [])
    assert 'has no sheet "Bay 4"' in files.faults(yard=book, terminal=settings(more='[yard_export]\nsheets = "Bay 4"'))


def test_merged_cells_count_for_each_row_and_hidden_sheets_for_none(files):
    data = io.BytesIO()
    with xlsxwriter.Workbook(data) as book:
        sheet, old = book.add_worksheet(), book.add_worksheet()
        for number, row in enumerate([["Unit", "Bay", "Stack", "Tier"], [FIRST, 2, 1, 1], [SECOND, 2, 1, 2]]):
            sheet.write_row(number, 1, row)
            old.write_row(number, 1, row)
        sheet.write(0, 0, "Block")
        sheet.merge_range("A2:A3", "A1")
        old.hide()
    assert layout(files.read(yard=data.getvalue()).batch) == {"A1-02": [[FIRST, SECOND], [], []]}


def test_a_formula_that_failed_is_pointed_out(files):
    data = io.BytesIO()
    with xlsxwriter.Workbook(data) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(cells(APPOINTMENTS)):
            sheet.write_row(number, 0, row)
        sheet.write_formula("D3", "=NA()", value="#N/A")
    batch, (warning,) = files.read(appointments=data.getvalue())
    assert batch == MEANT and warning.endswith("count as empty: D3.")


def test_columns_named_in_the_settings_go_before_the_usual_names(files):
    listed = APPOINTMENTS.replace("Container,Carrier,Preferred", "Behälter,Reference,Wunschzeit")
    assert "row 1: no container column" in files.faults(appointments=listed)
    named = '[appointments.columns]\ncontainer = "behälter"\npreferred = "Wunschzeit"\ncarrier = "Reference"'
    assert files.read(appointments=listed, terminal=settings(more=named)) == (MEANT, [])
    absent = settings(more='[appointments.columns]\ncarrier = "Spedition"')
    assert 'no column is called "Spedition"' in files.faults(terminal=absent)


def test_a_column_that_is_not_read_is_named_unless_it_is_to_be_ignored(files):
    listed = APPOINTMENTS.replace("Latest delivery", "Latest delivry")
    (warning,) = files.read(appointments=listed).warnings
    assert 'not read: "Latest delivry"' in warning
    hushed = settings(more='[appointments]\nignored_columns = ["Latest delivry"]')
    assert files.read(appointments=listed, terminal=hushed).warnings == []


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        (b"", "appointments.csv: is empty"),
        (b"PK\x03\x04 cut short", "cannot be read as a workbook"),
        (b"<html><table>", "is not CSV, TSV or xlsx"),
        (APPOINTMENTS.replace("Müller", '"Müller'), "row 2: a quote is left open"),
        (APPOINTMENTS.replace("Müller Süd", "Müller, Süd"), "row 2: has more cells than the header"),
        (APPOINTMENTS.encode().replace(b"Quay", b"Qu\xe4y"), "line 3: byte 0xE4 is not UTF-8"),
        (f"Container,Time,Time\n{FIRST},2027-04-03 09:00,2027-04-03 10:00", 'two columns are called "Time"'),
    ],
)
def test_a_damaged_file_is_refused_with_the_place(files, content, fault):
    assert fault in files.faults(appointments=content)


def test_the_faults_of_both_files_are_listed_together(files):
    faults = files.faults(yard="Unit,Weight\n", appointments=APPOINTMENTS.replace("09:30", "half past"))
    assert "yard.csv, row 1: no position column" in faults
    assert 'appointments.csv, row 3: Preferred: "2027-04-03 half past" is no date or time' in faults


SCRAPS = st.text('0123456789-:./,;"\n =[]{}APMTZé²٣', max_size=8) | st.text(max_size=3)


@given(st.lists(st.tuples(st.integers(0, 2), st.floats(0, 1), st.integers(0, 12), SCRAPS), min_size=1, max_size=3))
@tries(max_examples=300, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
def test_mangled_files_give_a_valid_batch_or_a_refusal(files, edits):
    texts = [YARD, APPOINTMENTS, settings(day='breaks = [["12:00", "12:30"]]', yard="closed_stacks = [2]")]
    for which, share, length, scrap in edits:
        at = int(len(texts[which]) * share)
        texts[which] = texts[which][:at] + scrap + texts[which][at + length :]
    try:
        batch, _ = files.read(yard=texts[0], appointments=texts[1], terminal=texts[2])
    except InvalidInputError as refusal:
        assert all(str(files.folder) in fault.path for fault in refusal.faults)
    else:
        validate_batch(batch)
