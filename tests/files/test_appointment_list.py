"""Which rows of an appointment list are requests, and which columns say what."""

from datetime import datetime, timedelta

import pytest

from baywise.wire.times import read_span
from tests.support.terminal import APPOINTMENTS, FIRST, SECOND, YARD, listing, preferred, settings

at = datetime.fromisoformat


@pytest.mark.parametrize(
    ("column", "written"),
    [
        ("Travel (min)", "90,0"),
        ("Travel minutes", "9.0E+01"),
        ("Travel hours", "1.5"),
        ("Travel time", "1:30"),
        ("Travel time", "1h 30min"),
        ("Travel time", "90 mins"),
    ],
)
def test_spellings_of_a_travel_time(files, column, written):
    batch, _ = files.read(appointments=listing(f"2027-04-03 13:00;{written}", column=f"Preferred;{column}"))
    assert read_span(batch.appointments[0].travel_time) == timedelta(minutes=90)


@pytest.mark.parametrize(
    ("column", "written", "fault"),
    [
        ("Travel time", "2", "may be minutes or hours"),
        ("Travel minutes", "1,440", "a decimal or a thousands separator"),
        ("Travel minutes", "-5", "Travel minutes is -5 minutes"),
        ("Travel minutes", "1e99", "too long"),
        ("Not before;Not after", "14:00;12:00", "Not after is before earliest_pickup"),
    ],
)
def test_a_request_that_cannot_be_right_is_refused_with_its_row(files, column, written, fault):
    faults = files.faults(appointments=listing(f"2027-04-03 13:00;{written}", column=f"Preferred;{column}"))
    assert faults.startswith("appointments.csv, row 2: ") and fault in faults


@pytest.mark.parametrize("typed", ["tesu 000001-3", "TESU000001", "TESU 000 001 / 3", '="TESU0000013"'])
def test_container_numbers_as_people_type_them(files, typed):
    assert files.read(appointments=APPOINTMENTS.replace(FIRST, typed)) == files.read()
    assert files.read(yard=YARD.replace(FIRST, typed)) == files.read()


def test_a_wrong_check_digit_is_a_warning_and_never_another_container(files):
    batch, (warning,) = files.read(appointments=APPOINTMENTS.replace(FIRST, "TESU0000017"))
    assert batch.appointments[0].container_id == "TESU0000017"
    assert "wrong check digit" in warning and f"the yard has {FIRST}" in warning


def test_a_number_without_its_digit_finds_the_yards_container_whatever_its_digit(files):
    batch, _ = files.read(yard=YARD.replace(FIRST, "TESU0000017"), appointments=APPOINTMENTS.replace(FIRST, FIRST[:10]))
    assert batch.appointments[0].container_id == "TESU0000017"


def test_an_ilu_number_is_a_container_number(files):
    batch, warnings = files.read(yard=YARD.replace(SECOND, "tesa 000002-9"))
    assert (batch.bays[0].stacks[0].containers[1].id, warnings) == ("TESA0000029", [])


def test_repeated_requests_count_once_unless_they_differ(files):
    again = APPOINTMENTS.splitlines()[1]
    batch, (warning,) = files.read(appointments=APPOINTMENTS + again)
    assert batch == files.read().batch and f"row 4 ({FIRST}, as in row 2)" in warning
    faults = files.faults(appointments=APPOINTMENTS + again.replace("13:00", "14:00"))
    assert f"row 4: {FIRST} has another request in row 2" in faults


def test_cancelled_requests_and_totals_are_skipped_aloud(files):
    listed = listing("2027-04-03 09:00;Cancelled", "2027-04-03 10:00;Created", column="Preferred;Status") + "Total;2;\n"
    batch, warnings = files.read(appointments=listed)
    assert [request.container_id for request in batch.appointments] == [SECOND]
    assert f"row 2 ({FIRST}, cancelled)" in warnings[0] and "row 4 (Total 2)" in warnings[1]


def test_a_container_without_a_time_is_no_note(files):
    assert "row 4: has no preferred time" in files.faults(appointments=APPOINTMENTS + "TESU 000002-9\n")


@pytest.mark.parametrize("status", ["Cancelled by carrier", "CANCEL", "USEDLATE", "Withdrawn", "Expired (no show)"])
def test_a_request_that_no_longer_stands_is_skipped_however_that_is_worded(files, status):
    listed = listing(f"2027-04-03 09:00;{status}", "2027-04-03 10:00;Confirmed", column="Preferred;Status")
    batch, (warning,) = files.read(appointments=listed)
    assert [request.container_id for request in batch.appointments] == [SECOND] and "row 2" in warning


@pytest.mark.parametrize("status", ["Storniert", "Cancellation requested"])
def test_an_unknown_status_is_planned_aloud(files, status):
    batch, (warning,) = files.read(appointments=listing(f"2027-04-03 09:00;{status}", column="Preferred;Status"))
    assert len(batch.appointments) == 1 and f'"{status.lower()}" is not known' in warning and "row 2" in warning


def test_the_more_exact_of_two_column_names_is_read(files):
    columns = "Date;Appointment date;Time;Carrier;Trucking company"
    imported = files.read(appointments=listing("2027-03-30;2027-04-03;13:00;Ocean Line;Quay Lane", column=columns))
    assert preferred(imported) == [at("2027-04-03T13:00+02:00")]
    assert imported.batch.appointments[0].carrier == "Quay Lane"


@pytest.mark.parametrize("number", ["100234", "1000", "A-17", "2027-0012"])
@pytest.mark.parametrize(("columns", "cells"), [("Date;Time", "2027-04-03;13:00"), ("Date", "2027-04-03 13:00")])
def test_appointment_numbers_are_no_times(files, number, columns, cells):
    imported = files.read(appointments=listing(f"{number};{cells}", column=f"Appointment;{columns}"))
    assert preferred(imported) == [at("2027-04-03T13:00+02:00")]
    assert imported.batch.appointments[0].reference == number and "is read as the reference" in imported.warnings[0]


def test_slot_numbers_are_no_times(files):
    imported = files.read(appointments=listing("103;2027-04-03 13:00", column="Slot;Time"))
    assert preferred(imported) == [at("2027-04-03T13:00+02:00")] and 'not read: "Slot"' in imported.warnings[0]


def test_numbers_under_a_vague_name_are_times_only_if_round_or_named(files):
    listed = listing("2027-04-03;130000", column="Date;Appointment")
    fault = files.faults(appointments=listed)
    assert 'row 1: "Appointment" holds numbers' in fault and "appointments.columns.preferred" in fault
    named = files.read(appointments=listed, terminal=settings(more='[appointments]\ncolumns.preferred = "Appointment"'))
    round_ones = files.read(appointments=listed.replace("130000", "1300"))
    assert preferred(named) == preferred(round_ones) == [at("2027-04-03T13:00+02:00")]


@pytest.mark.parametrize("number", ["TESU00001", "TANK-17", "17"])
def test_a_carrier_called_total_is_no_totals_line(files, number):
    listed = f"Carrier,Container,Preferred\nTotal Logistics,{number},2027-04-03 14:00\n"
    batch, warnings = files.read(appointments=listed + "Total,1,\nPage 1 of 1,,2027-04-02 18:00\n")
    assert [(each.carrier, each.container_id) for each in batch.appointments] == [("Total Logistics", number)]
    assert "no request, so skipped: row 3 (Total 1), row 4" in warnings[0]


def test_a_request_of_such_a_carrier_that_lacks_a_cell_is_refused(files):
    for cells in ("TESU00001,", ",2027-04-03 14:00"):
        listed = f"Carrier,Container,Preferred\nTotal Logistics,{cells}\nX,{FIRST},2027-04-03 14:00"
        assert files.faults(appointments=listed).startswith("appointments.csv, row 2: ")


@pytest.mark.parametrize(
    ("column", "cell", "minutes"),
    [
        ("Travel minutes", "45:00", 45),
        ("Travel minutes", "45:30:00", 45.5),
        ("Travel minutes", "1:30", 90),
        ("Travel hours", "45:00", 45 * 60),
        ("Travel time", "10:00", 600),
    ],
)
def test_a_travel_time_with_a_colon_follows_its_columns_unit(files, column, cell, minutes):
    batch, _ = files.read(appointments=listing(f"2027-04-03 13:00;{cell}", column=f"Preferred;{column}"))
    assert read_span(batch.appointments[0].travel_time) == timedelta(minutes=minutes)


@pytest.mark.parametrize(("column", "cell"), [("Travel minutes", "15:00"), ("Travel time", "45:00")])
def test_a_travel_time_that_may_be_hours_or_minutes_is_refused(files, column, cell):
    fault = files.faults(appointments=listing(f"2027-04-03 13:00;{cell}", column=f"Preferred;{column}"))
    assert "row 2" in fault and "or minutes and seconds" in fault and "travel_hours" in fault
