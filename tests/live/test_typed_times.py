from datetime import UTC, datetime, timedelta

import pytest

from baywise.yard import Calendar
from baywise_cli.typed_times import present, read_moment
from baywise_client import Client
from tests.support.command import run
from tests.support.desk import batch_of, bay_message, hours
from tests.support.stack import Stack

NIGHT_SHIFT = Calendar(datetime(2027, 1, 11, 13, tzinfo=UTC), 8, time_zone="Asia/Tokyo")  # 22:00 to 06:00


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("23:40", "2027-01-11T23:40+09:00"),
        ("1:05", "2027-01-12T01:05+09:00"),
        ("24:00", "2027-01-12T00:00+09:00"),
        ("07:00:30", "2027-01-12T07:00:30+09:00"),
        ("21:00", "2027-01-11T21:00+09:00"),
        ("2340", "2027-01-11T23:40+09:00"),
        ("105", "2027-01-12T01:05+09:00"),
        ("23.40", "2027-01-11T23:40+09:00"),
        ("23h40", "2027-01-11T23:40+09:00"),
        ("11:40 pm", "2027-01-11T23:40+09:00"),
        ("23:40 JST", "2027-01-11T23:40+09:00"),
        ("2300-2330", "2027-01-11T23:00+09:00"),
        ("12/01/2027 03:00", "2027-01-12T03:00+09:00"),
        ("01/12/2027 03:00", "2027-01-12T03:00+09:00"),
        ("12 Jan 03:00", "2027-01-12T03:00+09:00"),
        ("202701120300", "2027-01-12T03:00+09:00"),
        ("+90", "2027-01-11T23:30+09:00"),
        ("+1h30m", "2027-01-11T23:30+09:00"),
        ("+2h", "2027-01-12T00:00+09:00"),
        ("2027-01-12 03:00", "2027-01-12T03:00+09:00"),
        ("2027-01-11T15:00:00Z", "2027-01-12T00:00+09:00"),
    ],
)
def test_a_time_is_read_on_the_batchs_day_and_in_its_zone(text, expected):
    assert read_moment(text, NIGHT_SHIFT, NIGHT_SHIFT.start) == datetime.fromisoformat(expected)


def test_a_slot_stands_for_its_end_where_an_end_is_asked_for():
    end = read_moment("23:30-00:30", NIGHT_SHIFT, NIGHT_SHIFT.start, is_end=True)
    assert end == datetime.fromisoformat("2027-01-12T00:30+09:00")


@pytest.mark.parametrize(
    ("text", "cause"),
    [("03/04/2027 09:00", "on 2027-03-04 or 2027-04-03"), ("23:40 CET", "not the time in Asia/Tokyo")],
)
def test_a_doubtful_date_or_zone_is_not_guessed_at(text, cause):
    with pytest.raises(ValueError, match=cause):
        read_moment(text, NIGHT_SHIFT, NIGHT_SHIFT.start)


def test_in_a_long_calendar_the_nearest_day_is_meant():
    week = Calendar(NIGHT_SHIFT.start, 168)
    now = week.start + timedelta(days=3)
    assert read_moment("15:00", week, now) == now + timedelta(hours=2)


@pytest.mark.parametrize(
    "text", ["", "soon", "+", "25:00", "11.4", "9", "-0130", "2027-01-11", "0001-01-01T00:00", "+1d"]
)
def test_what_is_no_time_is_refused(text):
    with pytest.raises(ValueError, match="is not a time such as"):
        read_moment(text, NIGHT_SHIFT, NIGHT_SHIFT.start)


@pytest.mark.parametrize(
    ("start", "cause"),
    [("2027-03-27T22:00Z", "the clocks skip it"), ("2027-10-30T22:00Z", r"T02:30\+02:00 or 2027-10-31T02:30\+01:00")],
)
def test_a_change_of_clock_is_not_guessed_at(start, cause):
    calendar = Calendar(datetime.fromisoformat(start), 8, time_zone="Europe/Berlin")
    with pytest.raises(ValueError, match=cause):
        read_moment("02:30", calendar, calendar.start)


def test_the_wall_clock_counts_only_near_the_batchs_day():
    start, hour, month = NIGHT_SHIFT.start, timedelta(hours=1), timedelta(days=30)
    assert present(NIGHT_SHIFT, start, start + hour) == start + hour
    assert present(NIGHT_SHIFT, start + hour, start) == start + hour
    assert present(NIGHT_SHIFT, start + hour, start + month) == start + hour
    assert present(NIGHT_SHIFT, None, start - month) == start


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    with Stack(tmp_path_factory.mktemp("stack")) as running:
        yield running


@pytest.mark.parametrize(
    ("container", "at", "eta", "hours_after_nine"),
    [
        ("A", "09:00", "+30m", 2.5),  # from its slot, at 11:00
        ("a", "11:15", "+30m", 2.75),  # from the report
        ("a", "09:00", "10:30", 1.5),
        ("c", "09:15", "+30m", 0.75),  # it is held, so it has no slot
    ],
)
def test_a_delay_counts_from_a_slot_that_is_still_to_come(stack, container, at, eta, hours_after_nine):
    batch = batch_of([bay_message("a|c|")], {"a": 2, "c": 2})
    batch.bays[0].stacks[1].containers[0].held = True
    batch_id = stack.settle(stack.submit(batch)).batch_id
    assert run("late", batch_id, container, "--eta", eta, "--at", at, "--target", stack.target).code == 0
    with Client(stack.target) as client:
        (event,) = client.events(batch_id, "B")
    assert hours(event.truck_eta.eta) == hours_after_nine
