"""A cell far from the table is read or named, and never exhausts the memory."""

import io
import re
import subprocess
import sys
from zipfile import ZipFile

import pytest

from baywise.files.columns import YARD_EXPORT
from baywise.files.findings import Findings
from baywise.files.formats.extent import stray_cell
from baywise.files.settings import TableSettings
from baywise.files.tables import read_table
from tests.support.spreadsheets import scattered
from tests.support.terminal import YARD, cells

TABLE = {(row, column): text for row, line in enumerate(cells(YARD)) for column, text in enumerate(line)}
CAPPED = "import resource, baywise_cli; resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31)); baywise_cli.main()"

needs_linux = pytest.mark.skipif(sys.platform != "linux", reason="caps the memory as Linux does")


def capped_import(files, yard):
    yard, appointments, terminal = files.write(yard=yard)
    options = ["--yard", yard, "--appointments", appointments, "--terminal", terminal]
    return subprocess.run([sys.executable, "-c", CAPPED, "import", *options], capture_output=True, text=True)


def edited(workbook, part, old, new):
    data = io.BytesIO()
    with ZipFile(io.BytesIO(workbook)) as before, ZipFile(data, "w") as after:
        assert old in before.read(part)
        for name in before.namelist():
            after.writestr(name, before.read(name).replace(old, new) if name == part else before.read(name))
    return data.getvalue()


@needs_linux
@pytest.mark.parametrize(
    ("kind", "stray", "code", "said"),
    [
        *((kind, (999_999, 75), 2, 'sheet "Sheet1": cell BX1000000 lies so far') for kind in ("xlsx", "xlsb", "ods")),
        ("xls", (65_535, 255), 2, 'sheet "Sheet1": cell IV65536 lies so far'),
        ("xml", (999_999, 75), 0, '"column BX" (no heading; row 1000000 has "x")'),
    ],
)
def test_a_far_cell_is_named_under_a_cap_of_2_gb(files, kind, stray, code, said):
    ended = capped_import(files, scattered(kind, TABLE | {stray: "x"}))
    assert ended.returncode == code and said in ended.stderr


@needs_linux
@pytest.mark.parametrize(
    ("kind", "part", "old", "new"),
    [
        ("xlsx", "xl/styles.xml", b"<fonts", b'<fonts undeclared:knownFonts="1"'),
        ("xlsx", "xl/worksheets/sheet1.xml", b'"s"><v>0</v>', b'"inlineStr"><is><t>Unit Nbr\x0b</t></is>'),
        ("xlsx", "xl/_rels/workbook.xml.rels", b"worksheets/sheet1", b"worksheets/Sheet1"),
        ("ods", "content.xml", b"Unit Nbr", b"Unit Nbr\x0b"),
    ],
    ids=["bad styles", "a control character", "a link in another case", "a control character in ods"],
)
def test_a_far_cell_is_named_in_a_sloppy_workbook_that_is_otherwise_read(files, kind, part, old, new):
    assert files.read(yard=edited(scattered(kind, TABLE), part, old, new)).batch == files.read().batch
    ended = capped_import(files, edited(scattered(kind, TABLE | {(999_999, 75): "x"}), part, old, new))
    assert ended.returncode == 2 and "cell BX1000000 lies so far" in ended.stderr


@needs_linux
@pytest.mark.parametrize(
    "markup",
    [
        lambda: scattered("xml", TABLE | {(row, 16_383): "x" for row in range(20_000)}),
        lambda: scattered("xml", TABLE | {(6, 16_383): "x", (20_000, 0): "y"}).replace(
            'ss:Index="16384"', 'ss:Index="16384" ss:MergeDown="20000"'
        ),
        lambda: "<table>" + "<tr><td colspan=16383>a<td>x" * 20_000 + "</table>",
    ],
    ids=["filled down", "merged down", "web page"],
)
def test_a_far_column_of_markup_is_named(files, markup):
    ended = capped_import(files, markup())
    assert ended.returncode == 2 and re.search(r"cell XFD\d+ lies so far", ended.stderr)


@pytest.mark.parametrize("kind", ["xlsx", "xlsb", "xls", "ods", "xml"])
def test_the_table_is_read_beside_a_nearer_cell(files, kind):
    imported = files.read(yard=scattered(kind, TABLE | {(1999, 75): "x"}))
    assert imported.batch == files.read().batch
    assert any('"column BX" (no heading; row 2000 has "x")' in warning for warning in imported.warnings)


def test_a_columns_letters_are_no_heading(files):
    """Column 110 is DG."""
    imported = files.read(yard=scattered("xlsx", TABLE | {(1, 110): "x"}))
    assert imported.batch == files.read().batch and '"column DG" (no heading' in imported.warnings[0]


def test_a_far_heading_does_not_widen_every_row(files):
    yard, *_ = files.write(yard=scattered("xml", TABLE | {(0, 16_383): "x"}))
    assert [len(row.values) for row in read_table(yard, YARD_EXPORT, TableSettings(), "UTC", Findings())] == [4] * 4


@pytest.mark.parametrize("stray", [(1_048_575, 0), (0, 16_383), (500, 16_383), (100_000, 100)])
def test_the_stray_is_named_and_not_the_tables_corner(stray):
    table = [(row, column) for row in range(1000) for column in range(30)]
    assert stray_cell(sorted([*table, stray])) == stray


def test_a_large_table_with_few_values_has_no_stray():
    assert stray_cell((row, column) for row in range(100_000) for column in range(row % 15, 90, 15)) is None
