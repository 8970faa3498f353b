"""Lists that mix import pickups with other kinds of visit."""

import pytest

from tests.support.terminal import FIRST, SECOND, requested, settings

BROUGHT = "CSQU3054383"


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


def kinds(batch):
    return [(each.container_id, each.drop_off.id, each.group, each.visit_id) for each in batch.appointments]


@pytest.mark.parametrize(
    "row",
    [
        f"{BROUGHT},{FIRST},Dual",
        f"{FIRST},{BROUGHT},Dual",
        f"{BROUGHT} / {FIRST},,Drop empty / Pick full",
    ],
)
@pytest.mark.parametrize("cranes", [0, 1])
def test_a_dual_move_is_one_visit_that_brings_one_container_and_takes_one(files, row, cranes):
    listed = f"Container,Dual container,Move type,Time\n{row},2027-04-03 09:00"
    batch, warnings = files.read(appointments=listed, terminal=settings(yard=f"cranes = {cranes}"))
    visit = row[: len(FIRST)]
    assert sorted(kinds(batch)) == [("", BROUGHT, "", visit)] * cranes + [(FIRST, "", "", visit)]
    assert any("so skipped" in warning for warning in warnings) != bool(cranes)


def test_drop_offs_groups_and_expected_departures_are_read(files):
    yard = f"Unit,Position,Peel-off group,ETD\n{FIRST},Y-A1.01.01.1,G,2027-04-05 06:00\n{SECOND},Y-A1.01.02.1,,soon"
    rows = [f"{BROUGHT},,Receive export", ",G,Pickup", ",G,Pickup"]
    listed = "\n".join(["Container,Peel-off group,Move,Time", *(f"{row},2027-04-03 09:00" for row in rows)])
    batch, warnings = files.read(yard=yard, appointments=listed, terminal=settings(yard="cranes = 1"))
    assert kinds(batch) == [("", BROUGHT, "", ""), ("", "", "G", "row 3")]
    (first,), (second,), _ = (stack.containers for stack in batch.bays[0].stacks)
    assert (first.group, first.HasField("expected_departure"), second.HasField("expected_departure")) == (
        "G",
        True,
        False,
    )
    assert "has no container left" in " ".join(warnings) and "departure is not read" in " ".join(warnings)
