"""A refusal is short enough to read, and its numbers are exact."""

import json

import pytest

from baywise.wire.spelling import exact
from tests.support.command import run
from tests.support.terminal import FIRST, TerminalFiles, settings


def imported(folder, env=None, **contents):
    yard, appointments, terminal = TerminalFiles(folder).write(**contents)
    return run("import", "--yard", yard, "--appointments", appointments, "--terminal", terminal, env=env)


def wrong_dates(rows):
    return "Container,Preferred\n" + "".join(f"TESU{n:07},2027-Avril-03 {n % 24}h{n % 60}\n" for n in range(rows))


def test_one_mistake_in_every_row_is_counted_and_hides_no_other(tmp_path):
    refused = imported(tmp_path, appointments=wrong_dates(6000) + f"{FIRST},\n")
    heading, *first, rest, other = refused.err.splitlines()
    assert (refused.code, heading) == (2, "Error: The input has 6,001 faults:")
    assert [line.split(", ")[1][:5] for line in first] == ["row 2", "row 3", "row 4"]
    assert "and 5,997 more like these" in rest and other.endswith("row 6002: has no preferred time")


def test_all_faults_are_listed_on_request_or_if_they_are_few(tmp_path):
    assert imported(tmp_path, appointments=wrong_dates(20)).err.count(", row ") == 20
    assert imported(tmp_path, {"BAYWISE_ALL_MESSAGES": "1"}, appointments=wrong_dates(50)).err.count(", row ") == 50


def test_a_count_that_is_cut_says_so(tmp_path):
    assert imported(tmp_path, appointments=wrong_dates(10_050)).err.startswith("Error: The input has more than 10,000")


def test_a_flood_of_warnings_is_counted(tmp_path):
    yard = "Container,Position\n" + "".join(f"TESU{n:07},Y-A{n}.02.01.2\n" for n in range(300))
    warned = imported(tmp_path, yard=yard).err
    assert warned.count("is left out") == 3 and "and 297 more like these" in warned


@pytest.mark.parametrize(
    ("fields", "said"),
    [
        ({"objective": {"levels": [{"relocations": 10000.01}]}}, "is 10,000.01; it must be 0, or from 0.000001 to"),
        ({"objective": {"levels": [{"relocations": 9.9999999e-7}]}}, "is 0.00000099999999;"),
        ({"crane": {"trolley_seconds_per_stack": 600.0001}}, "is 600.0001;"),
        ({"time_limit": "3600.00000001s"}, "is 3,600.00000001 s;"),
        ({"bays": [{"id": "B", "position": 10000.01}]}, "position: is 10,000.01;"),
    ],
)
def test_a_number_just_past_a_limit_is_not_rounded_to_it(fields, said):
    assert said in run("import", "-", stdin=json.dumps(fields)).err


def test_nor_is_one_in_the_settings_or_an_option(tmp_path):
    share = settings(more="[punctuality]\noff_slot_share = 1.0000001")
    assert "is 1.0000001;" in imported(tmp_path, terminal=share).err
    assert "is 3,600.001;" in imported(tmp_path, {"BAYWISE_TIME_LIMIT": "3600.001"}).err


def test_odd_numbers_stay_short():
    numbers = [0.0, 20, -1e300, 5e-324, float("nan"), float("inf")]
    assert list(map(exact, numbers)) == ["0", "20", "-1e+300", "5e-324", "NaN", "inf"]
