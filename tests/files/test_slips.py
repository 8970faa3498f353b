"""A number or a position that cannot be read never becomes another one, and its container is not overlooked."""

from datetime import date

import pytest

from baywise.files.cells import completed
from tests.support.terminal import APPOINTMENTS, FIRST, FOURTH, SECOND, THIRD, YARD, layout, requested, settings

USUAL = "Y-{block}.{bay}.{stack}.{tier}"
HYPHENS = settings().replace(USUAL, "{block}-{bay}-{stack}-{tier}")
LONG = completed("TESU481726")


def with_top_at(label):
    return f"Unit,Position\n{FIRST},A1-02-01-1\n{SECOND},{label}\n{THIRD},A1-02-03-1\n{FOURTH},A1-06-02-1"


@pytest.mark.parametrize("typed", [LONG[:5] + LONG[6:], LONG[:3] + LONG[4:], LONG + "1", LONG.replace("81", "18")])
def test_a_mistyped_request_stays_as_typed_with_its_near_match(files, typed):
    batch, (warning,) = files.read(yard=YARD.replace(FIRST, LONG), appointments=APPOINTMENTS.replace(FIRST, typed))
    assert requested(batch) == [typed, FOURTH] and f"row 2 ({typed}; the yard has {LONG})" in warning


def test_a_digit_dropped_in_the_yard_stays_dropped(files):
    typed = LONG[:5] + LONG[6:]
    batch, warnings = files.read(yard=YARD.replace(FIRST, typed), appointments=APPOINTMENTS.replace(FIRST, LONG))
    assert layout(batch)["A1-02"][0] == [typed, SECOND] and f"({LONG}; the yard has {typed})" in warnings[1]


def test_ten_characters_that_could_mean_two_containers_are_pointed_out(files):
    other = completed(LONG[:4] + "9" + LONG[4:9])
    typed = other[:4] + other[5:]
    yard = YARD.replace(FIRST, completed(typed)).replace(SECOND, other)
    (warning,) = files.read(yard=yard, appointments=APPOINTMENTS.replace(FIRST, typed)).warnings
    assert f"the yard also has {other}" in warning


@pytest.mark.parametrize("label", ["A1.02.01.2", "A1 02 01 2", "A1/2/1/2", "A1-02-01.2", "A1-02--01-2", "A1-02-01-2*"])
def test_a_position_with_other_separators_is_read_aloud(files, label):
    batch, warnings = files.read(yard=with_top_at(label), terminal=HYPHENS)
    assert layout(batch)["A1-02"][0] == [FIRST, SECOND] and "row 3" in warnings[-1]


@pytest.mark.parametrize(
    "label",
    [
        "A102012",
        "A1-O2-01-2",
        "Al-02-01-2",
        "AI-02-02-1",
        "A102-01-2",
        "A1-0201-2",
        "A-02-01-2",
        "02-01-2",
        "A1.02.??",
        "A1--02-01-2",
        "A1-02-01-",
        "A1-O2-02-1",
    ],
)
def test_a_bay_with_a_mistyped_position_is_left_out(files, label):
    batch, _ = files.read(yard=with_top_at(label), terminal=HYPHENS)
    (bay,) = batch.left_out_bays
    assert (
        (bay.id, list(layout(batch))) == ("A1-02", ["A1-06"]) and SECOND in bay.container_ids and "row 3" in bay.cause
    )


def test_a_unit_in_the_air_names_the_bay_that_it_would_fit(files):
    (warning,) = files.read(yard=with_top_at("A1-20-01-2"), terminal=HYPHENS).warnings
    assert "it would fit in A1-02" in warning


def test_blocks_that_only_look_alike_stay_apart_if_both_are_in_use(files):
    numbers = iter(completed(f"TESU{serial:06}") for serial in range(1, 9))
    rows = [f"{next(numbers)},{block}-02-{stack}" for block in ("A1", "AI") for stack in ("01-1", "02-1")]
    assert list(layout(files.read(yard="\n".join(["Unit,Position", *rows]), terminal=HYPHENS).batch)) == [
        "A1-02",
        "AI-02",
    ]


@pytest.mark.parametrize("bay", ["", "?", "2.5"])
def test_a_bay_cell_that_cannot_be_read_is_refused(files, bay):
    yard = f"Unit,Block,Bay,Stack,Tier\n{FIRST},A1,2,1,1\n{SECOND},A1,{bay},1,2"
    assert "row 3: Bay is" in files.faults(yard=yard)


def test_a_position_that_a_spreadsheet_made_a_date_is_refused(files):
    yard = {"Yard": [["Unit", "Position"], [FIRST, "14-01-1"], [SECOND, date(2002, 1, 2)]]}
    terminal = settings().replace(USUAL, "{bay}-{stack}-{tier}")
    assert "row 3: a spreadsheet has turned Position into the date" in files.faults(yard=yard, terminal=terminal)


def test_a_position_that_lost_its_first_zero_is_read(files):
    terminal = settings().replace(USUAL, "{bay}{stack}{tier}")
    assert layout(files.read(yard=f"Unit,Position\n{FIRST},2011", terminal=terminal).batch) == {"02": [[FIRST], [], []]}


@pytest.mark.parametrize("cells", [",Yard", "#N/A,", "???,", "n/a,Full"])
def test_a_unit_without_a_number_is_no_empty_position(files, cells):
    yard = f"Position,Unit,State\nY-A1.02.01.1,{FIRST},\nY-A1.02.01.2,{cells}\nY-A1.06.01.1,,Free"
    assert [bay.id for bay in files.read(yard=yard).batch.left_out_bays] == ["A1-02"]


@pytest.mark.parametrize(
    ("labels", "more", "bays", "is_doubtful"),
    [
        (("7D096A.1", "7D104A.1"), "", ["7D-96", "7D-104"], True),
        (("D096A.1", "D104A.1"), "", ["D0-96", "D1-04"], True),
        (("D096A.1", "D104A.1"), "[blocks.D]", ["D-96", "D-104"], False),
        (("D96A.1", "D04A.1"), "", ["D-04", "D-96"], False),
    ],
)
def test_where_a_block_ends_and_its_bay_starts(files, labels, more, bays, is_doubtful):
    terminal = settings(more=more).replace(USUAL, "{block}{bay}{stack}.{tier}")
    batch, warnings = files.read(yard=f"Unit,Position\n{FIRST},{labels[0]}\n{SECOND},{labels[1]}", terminal=terminal)
    assert list(layout(batch)) == bays
    assert any("ambiguous" in warning and "{bay:3}" in warning for warning in warnings) == is_doubtful


@pytest.mark.parametrize("bays", [["05", "07"], ["07", "06", "05"], ["05/07"]])
@pytest.mark.parametrize("size", ["40", ""])
def test_a_40_ft_unit_in_both_its_20_ft_bays_is_one(files, bays, size):
    yard = "Unit,Size,Position\n" + "".join(f"{FIRST},{size},Y-A1.{bay}.01.1\n" for bay in bays)
    batch, (warning,) = files.read(yard=yard)
    assert layout(batch) == {"A1-06": [[FIRST], [], []]} and "A1-06" in warning


@pytest.mark.parametrize(("size", "other"), [("20", "07.01.1"), ("40", "09.01.1"), ("40", "07.02.1")])
def test_other_double_listings_are_left_out(files, size, other):
    yard = f"Unit,Size,Position\n{FIRST},{size},Y-A1.05.01.1\n{FIRST},{size},Y-A1.{other}"
    assert len(files.read(yard=yard).batch.left_out_bays) == 2


@pytest.mark.parametrize(
    "cell",
    [
        *(f"{FIRST}{sign}{THIRD}" for sign in (" / ", "+", ", ", " and ", "\n", " ", "")),
        "tesu 000001-3 & TESU 000 003 4",
    ],
)
def test_two_containers_in_a_cell_are_two_requests(files, cell):
    batch, (warning,) = files.read(appointments=f'Container,Reference,Preferred\n"{cell}",R7,2027-04-03 09:00')
    assert requested(batch) == [FIRST, THIRD] and batch.appointments[1].reference == "R7" and "row 2" in warning


def test_a_second_container_in_a_column_of_its_own(files):
    listed = f"Container 1,Container 2,Time\n{FIRST},{THIRD},2027-04-03 09:00\n{SECOND},,2027-04-03 10:00"
    assert requested(files.read(appointments=listed).batch) == [FIRST, THIRD, SECOND]
