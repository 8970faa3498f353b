"""Headers of several rows, and columns that are not read."""

import pytest

from tests.support.spreadsheets import WITH_MARKS, csv, xlsx
from tests.support.terminal import APPOINTMENTS, FIRST, SECOND, THIRD, YARD, cells, flags, layout, settings

HELD = f"{FIRST},Y-A1.02.01.1,N,Y\n{SECOND},Y-A1.02.01.2,N,N\n{THIRD},Y-A1.02.03.1,Y,N"
HOLD_HEADERS = {
    "merged": ("Unit,Position,Holds,\n,,Customs,Line", [(0, 0, 1, 0), (0, 1, 1, 1), (0, 2, 0, 3)]),
    "names above": ("Unit,Position,Holds,\n,,Customs,Line", []),
    "names below": (",,Holds,\nUnit,Position,Customs,Line", []),
    "group merged": (",,Stops,\nUnit,Position,Customs,Line", [(0, 2, 0, 3)]),
    "group repeated": ("Unit,Position,Hold,Hold\nUnit,Position,Customs,Line", []),
    "wrapped names": ("Unit,Yard,Customs,Line\nNbr,Position,Hold,Hold", []),
    "units below": ("Unit,Position,Customs hold,Line hold\n,,(Y/N),(Y/N)", []),
    "title": ("Stock list,,,\nUnit,Position,Holds,\n,,Customs,Line", [(0, 0, 0, 3)]),
    "three rows": ("Unit,Position,Restrictions,\n,,Holds,\n,,Customs,Line", [(0, 2, 0, 3), (1, 2, 1, 3)]),
    "from pandas": ("Unit,Position,Holds,Unnamed: 3\nUnnamed: 0_level_1,,Customs,Line", []),
}


@pytest.mark.parametrize("save", [csv, *WITH_MARKS])
@pytest.mark.parametrize("form", HOLD_HEADERS)
def test_holds_under_a_group_are_read(files, form, save):
    header, merged = HOLD_HEADERS[form]
    batch, warnings = files.read(yard=save(cells(f"{header}\n{HELD}"), merged))
    assert (flags(batch), warnings) == ({FIRST: {"held"}, THIRD: {"held"}}, [])


@pytest.mark.parametrize("save", [csv, *WITH_MARKS])
def test_the_parts_of_a_position_under_a_group(files, save):
    rows = cells(f"Container,Location,,,\n,Block,Bay,Row,Tier\n{FIRST},A1,02,01,1\n{SECOND},A1,02,01,2")
    batch, warnings = files.read(yard=save(rows, [(0, 0, 1, 0), (0, 1, 0, 4)]))
    assert (layout(batch), warnings) == ({"A1-02": [[FIRST, SECOND], [], []]}, [])


def test_a_planned_position_is_not_the_current_one(files):
    yard = f"Unit,Planned,,,Current,,\n,Bay,Stack,Tier,Bay,Stack,Tier\n{FIRST},06,03,1,02,01,1"
    batch, (warning,) = files.read(yard=yard)
    assert layout(batch) == {"02": [[FIRST], [], []]} and '"Planned Bay"' in warning


@pytest.mark.parametrize("save", [csv, *WITH_MARKS])
@pytest.mark.parametrize(
    "header",
    [
        "Container,Carrier,Preferred,Delivery,Travel\n,,,Latest,minutes",
        ",,,Delivery,Travel time\nContainer,Carrier,Preferred,Latest,(min)",
        "Container,Carrier,Slot,Delivery window,Travel\n,Name,From,Latest,min",
        "Container,Trucking,Pickup,Latest,Travel\nNo.,company,time,delivery,minutes",
    ],
)
def test_two_rows_in_an_appointment_list(files, header, save):
    assert files.read(appointments=save(cells(header) + cells(APPOINTMENTS)[1:])) == files.read()


def test_a_repeated_header_of_two_rows_is_passed_over(files):
    header, rows = HOLD_HEADERS["merged"][0], HELD.splitlines()
    assert files.read(yard="\n".join([header, *rows[:2], header, rows[2]])) == files.read(yard=f"{header}\n{HELD}")


def test_a_second_table_with_other_columns_is_refused(files):
    yard = f"Unit,Position,Hold,Reefer\n{FIRST},Y-A1.02.01.1,N,N\nUnit,Position,Reefer,Hold\n{SECOND},Y-A1.02.01.2,N,Y"
    assert "row 3: a table with other columns than in row 1" in files.faults(yard=yard)


def test_a_group_without_merges_ends_at_a_column_of_another_kind(files):
    batch, (warning,) = files.read(
        yard=f",,Holds,,\nUnit,Position,Customs,Line,Weight\n{FIRST},Y-A1.02.01.1,N,MSC,9000"
    )
    assert flags(batch) == {} and 'not read: "Line", "Weight"' in warning


def test_a_group_in_the_row_of_the_other_headings_covers_all_below_it(files):
    batch, _ = files.read(yard=f"Unit,Position,Holds,\n,,Customs,Line\n{FIRST},Y-A1.02.01.1,,UNPAID")
    assert flags(batch) == {FIRST: {"held"}}


def test_groups_of_needs(files):
    header = "Unit,Position,Reefer,,Hazard,,OOG,,Stops,\n,,Plugged,Temp,Class,UN No,Height,Left,Road,Vessel"
    rows = f"{FIRST},Y-A1.02.01.1,,0,,,0,0,N,Y\n{SECOND},Y-A1.02.02.1,,,,1203,0,25,Y,N"
    batch, warnings = files.read(yard=f"{header}\n{rows}")
    assert flags(batch) == {FIRST: {"power"}, SECOND: {"dangerous_goods", "out_of_gauge", "held"}}
    assert "Vessel" in warnings[0]


@pytest.mark.parametrize("title", ["Holds", "Reefer,,,", ",Reefer yard stock,,", "Report:,Holds", "Vessel,Aurora"])
def test_a_title_is_no_group(files, title):
    assert files.read(yard=f"{title}\n{YARD}") == files.read()


def test_a_translated_header_is_passed_over_aloud(files):
    batch, (warning,) = files.read(yard=YARD.replace("\n", "\nBehälter,Bauart,Zustand,Stellplatz\n", 1))
    assert batch == files.read().batch and "second row of headings: row 2" in warning


@pytest.mark.parametrize("save", [csv, *WITH_MARKS])
def test_a_column_without_a_heading_is_named_and_can_be_read_by_its_letter(files, save):
    yard = save(cells(f"Unit,Position,,Line\n{FIRST},Y-A1.02.01.1,,\n{SECOND},Y-A1.02.01.2,Y,MSC"))
    (warning,) = files.read(yard=yard).warnings
    assert 'not read: "column C" (no heading; row 3 has "Y"), "Line"' in warning
    named = settings(more='[yard_export]\ncolumns.held = "column C"\nignored_columns = ["Line"]')
    batch, warnings = files.read(yard=yard, terminal=named)
    assert (flags(batch), warnings) == ({SECOND: {"held"}}, [])


@pytest.mark.parametrize("save", WITH_MARKS)
def test_cells_to_the_right_of_the_header_are_named(files, save):
    (warning,) = files.read(yard=save([["Unit", "Position"], [FIRST, "Y-A1.02.01.1", "", "HOLD"]])).warnings
    assert '"column D" (no heading; row 2 has "HOLD")' in warning


def test_the_settings_name_a_column_by_group_and_heading(files):
    yard = xlsx(cells(f"Unit,Position,Sperre,\n,,Zoll,Reeder\n{HELD}"), [(0, 2, 0, 3)])
    assert '"Sperre Zoll", "Sperre Reeder"' in files.read(yard=yard).warnings[0]
    named = settings(more='[yard_export]\ncolumns.held = ["Sperre Zoll", "Sperre Reeder"]')
    assert flags(files.read(yard=yard, terminal=named).batch).keys() == {FIRST, THIRD}
