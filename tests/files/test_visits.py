"""Lists that mix import pickups with other kinds of visit."""

import pytest

from tests.support.terminal import FIRST, SECOND, requested


def mixed(columns, pickup, other):
    rows = [f"{FIRST};2027-04-03 09:00;{pickup}", f"{SECOND};2027-04-03 10:00;{other}", f";any time;{other}"]
    return "\n".join([f"Container;Time;{columns}", *rows, f"{FIRST};2027-04-03 15:00;{other}"])


@pytest.mark.parametrize(
    ("columns", "pickup", "other"),
    [
        *(("Move Type", "PICK FULL", other) for other in ("DROP FULL", "Pick-up empty", "Empty return", "Export")),
        *(("Trans Type", "PUI", other) for other in ("DOE", "DOM", "PUM", "DOI")),
        ("Transaction", "Deliver Import", "Receive Export"),
        ("Transaction", "DI", "DM"),
        ("Transaction", "PickUpImport", "PickUpEmpty"),
        ("Service", "Import in bond", "Export in"),
        ("Type", "Pickup", "Delivery"),
        ("Type", "Collection", "Export delivery"),
        ("Type", "Delivery", "Receival"),
        ("Direction", "Out", "In"),
        ("Direction;F/E", "OUT;F", "OUT;E"),
        ("Category", "IMPRT", "EXPRT"),
        ("Visit type", "Drop empty / pick import", "Drop export + pick empty"),
        ("Gate transaction type", "Import pickup", "Dropoff"),
    ],
)
def test_other_visits_are_skipped_aloud(files, columns, pickup, other):
    batch, (warning,) = files.read(appointments=mixed(columns, pickup, other))
    assert requested(batch) == [FIRST]
    assert "so skipped: row 3" in warning and "row 4" in warning and "row 5" in warning


def test_an_unknown_kind_stands_aloud(files):
    listed = f"Container,Time,Move\n{FIRST},2027-04-03 09:00,Pickup\n{SECOND},2027-04-03 10:00,Abholung"
    batch, (warning,) = files.read(appointments=listed)
    assert requested(batch) == [FIRST, SECOND] and 'row 3 ("Abholung")' in warning


def test_a_type_column_of_container_types_is_not_read(files):
    batch, (warning,) = files.read(appointments=f"Container,Time,Type\n{FIRST},2027-04-03 09:00,40HC")
    assert requested(batch) == [FIRST] and '"Type" names no kind of visit' in warning


def test_requests_without_a_container_are_refused_each_by_its_row(files):
    faults = files.faults(appointments="Unit,Time,Carrier\n,2027-04-03 09:00,A\n,2027-04-03 10:00,B")
    assert "row 2: Unit is empty" in faults and "row 3: Unit is empty" in faults and "columns.visit" in faults


def test_a_list_of_other_visits_only_says_so(files):
    listed = f"Unit,Time,Move\n{FIRST},2027-04-03 09:00,Drop-off"
    assert "no row is a request for an import pickup" in files.faults(appointments=listed)
