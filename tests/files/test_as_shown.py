"""What a spreadsheet shows is what is read."""

import io
import zipfile
from email.message import EmailMessage

import pytest
import xlsxwriter

from tests.support.spreadsheets import WITH_MARKS, csv, html, ods, xls, xlsx, xml
from tests.support.terminal import APPOINTMENTS, FIRST, FOURTH, SECOND, THIRD, YARD, cells, flags, requested, settings

REQUESTS = [["Container", "Preferred"], *([number, "2027-04-03 09:00"] for number in (FIRST, SECOND, THIRD))]
WITH_FORMULAS = [["Unit", "Position", "Stops count", "Hold"], [FIRST, "Y-A1.02.01.1", "0", "=1>0"]]


def workbook(rows, change):
    data = io.BytesIO()
    with xlsxwriter.Workbook(data) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
        change(book, sheet)
    return data.getvalue()


def edited(data, old, new):
    """An xlsx file as a program saves it that does not ask for a new calculation."""
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(result, "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b' fullCalcOnLoad="1"', b"").replace(old, new))
    return result.getvalue()


def single_file_page(text):
    message = EmailMessage()
    message["MIME-Version"] = "1.0"
    message.add_related(html(cells(text)), subtype="html", cte="quoted-printable")
    return message.as_bytes()


PAGES = {
    "bare table": lambda text: html(cells(text)).partition("</style>")[2],
    "text around": lambda text: "Stock<br>" + html(cells(text)).replace("<table>", "<h2>All</h2><TABLE><caption>Units"),
    "in a layout": lambda text: f"<table><tr><td>Menu<td>{html(cells(text))}</td></tr></table>",
    "header apart": lambda text: html(cells(text)[:1]) + html(cells(text)[1:]),
    "declared code page": lambda text: ('<meta charset="cp850">' + html(cells(text))).encode("cp850"),
    "utf-16": lambda text: html(cells(text)).encode("utf-16"),
    "tags in cells": lambda text: html(cells(text)).replace("Quay Lane", "<b>Quay</b><br>Lane<script>x</script>"),
    "table in a cell": lambda text: html(cells(text)).replace("Quay Lane", "<table><tr><td>Quay<td>Lane</table>"),
    "single file": single_file_page,
}


@pytest.mark.parametrize("save", WITH_MARKS)
def test_each_format_gives_the_same_batch(files, save):
    assert files.read(yard=save(cells(YARD)), appointments=save(cells(APPOINTMENTS))) == files.read()


@pytest.mark.parametrize("form", PAGES)
def test_web_pages(files, form):
    assert files.read(yard=PAGES[form](YARD), appointments=PAGES[form](APPOINTMENTS)) == files.read()


def test_a_tick_box_or_a_picture_in_a_web_page_is_no_empty_cell(files):
    page = html(
        cells(f"Unit,Position,Hold\n{FIRST},Y-A1.02.01.1,@1\n{SECOND},Y-A1.02.01.2,@2\n{THIRD},Y-A1.02.02.1,@3")
    )
    for mark, tag in (("@1", "<input type=checkbox checked>"), ("@2", "<input type=checkbox>"), ("@3", "<img src=a>")):
        page = page.replace(mark, tag)
    assert flags(files.read(yard=page).batch).keys() == {FIRST, THIRD}


def test_an_xml_spreadsheet_has_real_dates(files):
    typed = xml(cells(APPOINTMENTS)).replace('"String">2027-04-03 13:00', '"DateTime">2027-04-03T13:00:00.000')
    assert files.read(appointments=typed.replace('"String">90', '"Number">90')) == files.read()


@pytest.mark.parametrize(
    ("line", "separator"),
    [
        ("sep=^", "^"),
        ("SEP=~", "~"),
        ('"sep=;"', ";"),
        ("sep=;;;;", ";"),
        ("sep=\t", "\t"),
        ("sep=\\t", "\t"),
        ("sep=;", ","),
    ],
)
def test_any_separator_line(files, line, separator):
    assert files.read(yard=f"\ufeff{line}\r\n" + YARD.replace(",", separator)) == files.read()


def test_a_separator_line_is_no_row_as_in_a_spreadsheet(files):
    assert "row 3: Preferred" in files.faults(appointments="sep=,\n" + APPOINTMENTS.replace("09:30", "soon"))


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("written", ['="Quay, Lane; ""Q"""', '"Quay, Lane; ""Q"""', '"=""Quay, Lane; """"Q"""""""'])
def test_a_cell_that_is_kept_as_text_is_one_cell(files, written, separator):
    listed = f'="Container"|="Carrier"|="Preferred"\n="{FIRST}"|{written}|="2027-04-03 13:00"'.replace("|", separator)
    batch, warnings = files.read(appointments=listed)
    assert (batch.appointments[0].carrier, warnings) == ('Quay, Lane; "Q"', [])


@pytest.mark.parametrize(
    "yard",
    [
        xlsx(WITH_FORMULAS),
        edited(xlsx(WITH_FORMULAS), b"<v>0</v></c></row></sheetData>", b"<v/></c></row></sheetData>"),
        edited(xlsx(WITH_FORMULAS), b"<v>0</v></c></row></sheetData>", b"</c></row></sheetData>"),
        ods(WITH_FORMULAS),
        xml(WITH_FORMULAS),
        csv(WITH_FORMULAS).replace("=1>0", "=C2>0"),
    ],
    ids=["placeholder", "empty value", "no value", "ods", "xml", "csv"],
)
def test_a_formula_without_a_value_is_refused(files, yard):
    assert "no value for the formulas in D2: open it in a spreadsheet and save it" in files.faults(yard=yard)
    assert files.read(yard=yard, terminal=settings(more='[yard_export]\nignored_columns = ["Hold"]')).warnings == []


def test_an_xls_file_cannot_say_that_a_formula_has_no_value(files):
    (warning,) = files.read(yard=xls(WITH_FORMULAS)).warnings
    assert "the formulas in D2 are all stored as blank or 0" in warning


def test_a_formula_with_a_value_is_read_even_if_that_is_blank_or_zero(files):
    yes = workbook(WITH_FORMULAS, lambda _, sheet: sheet.write_formula("D2", "=1>0", value="Yes"))
    assert flags(files.read(yard=yes).batch) == {FIRST: {"held"}}
    for value in (b"<v></v>", b"<v>0</v>"):
        batch, warnings = files.read(yard=edited(yes, b"<v>Yes</v>", value))
        assert (flags(batch), warnings) == ({}, [])


@pytest.mark.parametrize("save", WITH_MARKS)
def test_hidden_and_struck_rows_are_named_and_can_be_skipped(files, save):
    listed = save(REQUESTS, hidden=[2], struck=[3])
    batch, (warning,) = files.read(appointments=listed)
    assert requested(batch) == [FIRST, SECOND, THIRD]
    assert "row 3 (hidden), row 4 (struck-through)" in warning and "appointments.skip_rows" in warning
    for ways, kept in (('["hidden", "struck-through"]', [FIRST]), ('"Struck through"', [FIRST, SECOND])):
        batch, warnings = files.read(appointments=listed, terminal=settings(more=f"[appointments]\nskip_rows = {ways}"))
        assert requested(batch) == kept and "row 4" in warnings[-1]


def test_a_filter_takes_no_container_out_of_the_yard(files):
    batch, (warning,) = files.read(yard=xlsx(cells(YARD), hidden=[2]))
    assert batch == files.read().batch and "yard_export.skip_rows" in warning


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda sheet, struck: sheet.write("B2", "2027-04-03 09:00", struck), '"Preferred" has text that is struck'),
        (lambda sheet, struck: sheet.write_rich_string("A2", struck, FIRST[:4], struck, FIRST[4:]), "(struck-through)"),
        (
            lambda sheet, struck: sheet.write_rich_string("B2", "2027-04-03 ", struck, "09:00"),
            "has text that is struck",
        ),
        (lambda sheet, struck: sheet.conditional_format("A2:B4", {"type": "no_blanks", "format": struck}), "of A2:B4"),
        (lambda sheet, _: sheet.set_column("B:B", options={"hidden": True}), 'hidden, but read like any other: "Pref'),
        (lambda sheet, _: sheet.write_comment("A2", "Customs hold"), 'A2 ("Customs hold")'),
    ],
)
def test_other_marks_are_pointed_out(files, change, said):
    listed = workbook(REQUESTS, lambda book, sheet: change(sheet, book.add_format({"font_strikeout": True})))
    batch, (warning,) = files.read(appointments=listed)
    assert len(batch.appointments) == 3 and said in warning


def test_a_failed_formula_for_a_number_is_no_empty_position(files):
    rows = [["Unit", "Position"], [FIRST, "Y-A1.02.01.1"], ["", "Y-A1.02.01.2"], [FOURTH, "Y-A1.06.01.1"]]
    batch, _ = files.read(yard=workbook(rows, lambda _, sheet: sheet.write_formula("A3", "=NA()", value="#N/A")))
    assert [bay.id for bay in batch.left_out_bays] == ["A1-02"]


def test_a_stray_cell_in_the_far_corner_is_named(files):
    yard = workbook(cells(YARD), lambda _, sheet: sheet.write("XFD1048576", "x"))
    assert "cell XFD1048576 lies so far out" in files.faults(yard=yard)
