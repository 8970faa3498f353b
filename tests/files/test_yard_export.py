import pytest
from hypothesis import HealthCheck, given
from hypothesis import settings as tries
from hypothesis import strategies as st

import baywise
from baywise.files.cells import completed, read_length
from baywise.files.importer import read_labels
from baywise.v1 import plan_pb2
from tests.support.terminal import FIRST, FOURTH, SECOND, THIRD, YARD, layout, settings

USUAL_PATTERN = "Y-{block}.{bay}.{stack}.{tier}"
OTHER = completed("TESU000009")


def yard_of(*positions):
    """The first unit is FIRST, which has a request."""
    return "Unit,Position\n" + "".join(f"TESU{n:06},Y-A1.{position}\n" for n, position in enumerate(positions, 1))


def closed(batch):
    return {bay.id: [n for n, s in enumerate(bay.stacks, 1) if s.HasField("max_tiers")] for bay in batch.bays}


@pytest.mark.parametrize(
    ("pattern", "label"),
    [
        ("Y-TERM-{block}.{bay}.{stack}.{tier}", "Y-TERM-C13.62.02.1"),
        ("{block}-{bay}-{stack}-{tier}", "C13-62-B-01"),
        ("{block}{bay}{stack}{tier}", "C1362021"),
        ("{block}{bay:3}{stack}.{tier}", "C13062B.1"),
        ("{block} {stack} {bay} {tier}", "C13 2 062 A"),
    ],
)
def test_a_position_is_read_by_its_pattern_and_written_as_it_was(files, pattern, label):
    given = {"yard": f"Unit,Position\n{FIRST},{label}", "terminal": settings().replace(USUAL_PATTERN, pattern)}
    assert layout(files.read(**given).batch) == {"C13-62": [[], [FIRST], []]}
    yard, _, terminal = files.write(**given)
    assert read_labels(terminal, yard).position("C13-62", 2, 1) == label


def test_a_pattern_that_would_write_other_labels_gets_the_one_that_does(files):
    (warning,) = files.read(yard=yard_of("02.A.01")).warnings
    assert 'position = "Y-{block}.{bay}.{stack:A}.{tier:2}"' in warning


@pytest.mark.parametrize("header", ["Block,Bay,Stack,Tier", "Block,Row,Column,Tier", "Block,Bay,Row,Tier"])
def test_separate_columns(files, header):
    yard = f"Unit,{header}\n{FIRST},a1,2,1,1\n{SECOND},A1,02,01,2.0\n{THIRD},A1,2,C,1\n{FOURTH},A1,6,2,1\n{OTHER},,,,"
    assert files.read(yard=yard).batch.bays == files.read().batch.bays


def test_geometry_differs_by_block_and_bay(files):
    more = """
        [blocks.b2]
        position = "{block}/{bay}{stack}{tier}"
        stacks = ["H", "J"]
        max_tiers = 5
        [bays.A1-6]
        stacks = 2
    """
    given = {"yard": YARD + f"{OTHER},22G1,Yard,B2/01J1", "terminal": settings(more=more)}
    batch, warnings = files.read(**given)
    assert [(len(bay.stacks), bay.max_tiers) for bay in batch.bays] == [(3, 3), (2, 3), (2, 5)]
    assert (layout(batch)["B2-01"], warnings) == ([[], [OTHER]], [])
    assert read_labels(files.write(**given)[2]).position("B2-01", 1, 2) == "B2/01H2"


def test_a_pattern_that_fits_no_position_is_refused(files):
    faults = files.faults(terminal=settings().replace("Y-", "Z-"))
    assert 'yard.csv, row 2: the position "Y-A1.02.01.1" does not fit yard.position' in faults


@pytest.mark.parametrize(
    "row", ["Inbound,T-KL4471", "Yard,V-AURORA-140286", "S70_DEPARTED,Y-A1.02.01.1", "Yard,", "Yard,Y-WORKSHOP"]
)
def test_a_unit_that_is_not_in_the_stacks_is_skipped_aloud(files, row):
    batch, (warning,) = files.read(yard=YARD + f"{OTHER},45G1,{row}")
    assert batch == files.read().batch and f"row 6 ({OTHER}, " in warning


@pytest.mark.parametrize(("column", "state"), [("T-State", "EC/Out"), ("Status", "Inbound"), ("State", "Loaded")])
def test_other_states_leave_a_unit_in_its_stack(files, column, state):
    assert files.read(yard=YARD.replace("Yard", state).replace("T-State", column)) == files.read()


def test_a_truck_or_vessel_is_no_bay_even_if_it_fits_the_pattern(files):
    yard = f"Unit,Position\n{FIRST},R-02-01-1\n{SECOND},T-4471\n{THIRD},V-AURORA-14-02-01\n{FOURTH},CFS-NORTH"
    batch, _ = files.read(yard=yard, terminal=settings().replace(USUAL_PATTERN, "{block}-{bay}-{stack}-{tier}"))
    assert (layout(batch), list(batch.left_out_bays)) == ({"R-02": [[FIRST], [], []]}, [])


def test_a_repeated_row_counts_once(files):
    batch, (warning,) = files.read(yard=YARD + f"{FIRST.lower()},45G1,Yard,Y-A1.2.1.1")
    assert batch == files.read().batch and f"row 6 ({FIRST}, as in row 2)" in warning


@pytest.mark.parametrize(
    ("number", "position", "cause"),
    [
        (OTHER, "02.03.3", "(row 6) has a gap under it"),
        (OTHER, "02.03.1", f"{THIRD} at Y-A1.02.03.1 (row 4) and {OTHER} (row 6) are in one position"),
        (OTHER, "02.04.1", "is in none of the 3 stacks"),
        (OTHER, "02.01.4", "is above the max_tiers of 3"),
        (OTHER, "02.01", "has no stack and tier"),
        (OTHER, "02.02.0", "has no stack and tier"),
        (THIRD, "02.02.1", "is also listed at Y-A1.02.02.1 (row 6)"),
        ("", "02.03.2", "has no container number"),
    ],
)
def test_a_bay_that_cannot_be_right_is_left_out_and_the_others_are_planned(files, number, position, cause):
    result = baywise.solve(files.read(yard=YARD + f"{number},45G1,Yard,Y-A1.{position}").batch)
    assert [(plan.bay_id, len(plan.appointments)) for plan in result.plans] == [("A1-06", 1)]
    assert [(d.container_id, d.reason) for d in result.declined] == [(FIRST, plan_pb2.DECLINE_REASON_BAY_LEFT_OUT)]
    assert cause in result.warnings[0] and "yard.csv" in result.warnings[0]


def test_a_container_in_two_bays_leaves_both_out(files):
    batch, _ = files.read(yard=YARD + f"{FIRST},45G1,Yard,Y-A1.06.01.1")
    assert [bay.id for bay in batch.left_out_bays] == ["A1-02", "A1-06"]
    assert len(baywise.solve(batch).declined) == 2


def test_stacks_under_a_neighbour_are_closed_and_a_free_one_goes_to_the_bay_with_trucks(files):
    batch, _ = files.read(yard=yard_of("02.01.1", "01.02.1", "03.02.1"))
    assert closed(batch) == {"A1-01": [1, 3], "A1-02": [2], "A1-03": [1, 3]}
    batch, _ = files.read(yard=yard_of("01.02.1", "02.01.1", "03.02.1"))
    assert closed(batch) == {"A1-01": [1], "A1-02": [2, 3], "A1-03": [1]}


def test_a_left_out_bay_still_takes_its_ground(files):
    assert closed(files.read(yard=yard_of("01.01.1", "02.02.2")).batch) == {"A1-01": [2]}
    assert closed(files.read(yard=yard_of("01.01.1", "02.x")).batch) == {"A1-01": [2, 3]}


def test_bays_that_stand_in_each_other_are_left_out_unless_numbered_consecutively(files):
    yard = yard_of("01.01.1", "02.01.1")
    first, second = files.read(yard=yard).batch.left_out_bays
    assert "shares its ground" in first.cause and "yard.bay_numbers" in second.cause
    batch, _ = files.read(yard=yard, terminal=settings(yard='bay_numbers = "consecutive"'))
    assert closed(batch) == {"A1-01": [], "A1-02": []}


@given(st.sets(st.tuples(st.integers(1, 8), st.integers(1, 3)), min_size=1, max_size=7))
@tries(max_examples=100, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
def test_no_ground_is_open_to_two_bays_and_none_is_wasted(files, occupied):
    def ground(bay, stack):
        return {(odd, stack) for odd in range(bay - 1, bay + 2) if odd % 2}

    batch, _ = files.read(yard=yard_of(*(f"{bay:02}.{stack:02}.1" for bay, stack in sorted(occupied))))
    shut = {(int(name[3:]), stack) for name, stacks in closed(batch).items() for stack in stacks}
    usable = {(int(bay.id[3:]), stack) for bay in batch.bays for stack in (1, 2, 3)} - shut
    for position in usable | shut:
        is_contested = any(ground(*position) & ground(*other) for other in (usable | occupied) - {position})
        assert is_contested == (position in shut)


@pytest.mark.parametrize(
    ("written", "feet"),
    [("45G1", 40), ("L5G1", 45), ("22R1", 20), ("4510", 40), ("45HC", 45), ("40' HC", 40), (20.0, 20), ("NOM45", 45)],
)
def test_lengths(written, feet):
    assert read_length(written) == feet


def test_lengths_are_written_where_a_bay_has_several(files):
    mixed, plain = files.read(yard=YARD.replace(f"{THIRD},45G1", f"{THIRD},L5G1")).batch.bays
    assert [box.length_feet for stack in mixed.stacks for box in stack.containers] == [40, 40, 45]
    assert not plain.stacks[1].containers[0].HasField("length_feet")


SPECIAL = f"""Unit,Position,Reqs Power,Hazardous?,Is OOG,Stop-Road,Customs hold
{FIRST},Y-A1.02.01.1,No,false,0,N,
{SECOND},Y-A1.02.01.2,Yes,,,-,released
{THIRD},Y-A1.02.03.1,No,6.1,TRUE,No,X
"""


def test_stacking_rules_come_from_the_columns_and_the_settings(files):
    rules = 'powered_stacks = [1, "02"]\ndangerous_goods_stacks = 3\nstack_max_tiers = { 1 = 2 }\nclosed_stacks = [3]'
    batch, (warning,) = files.read(yard=SPECIAL, terminal=settings(yard=rules))
    stacks = batch.bays[0].stacks
    boxes = [(list(box.needs), box.nothing_on_top, box.held) for stack in stacks for box in stack.containers]
    assert boxes == [([], False, False), (["power"], False, False), (["dangerous_goods"], True, True)]
    assert [list(stack.provides) for stack in stacks] == [["power"], ["power"], ["dangerous_goods"]]
    assert [stack.max_tiers if stack.HasField("max_tiers") else None for stack in stacks] == [2, None, 0]
    assert '"Hazardous?" is neither yes nor no, and counts as yes: row 4 ("6.1")' in warning


def test_without_the_setting_only_stacks_with_a_reefer_count_as_powered(files):
    batch, warnings = files.read(yard=SPECIAL)
    assert ["power" in stack.provides for stack in batch.bays[0].stacks] == [True, False, False]
    assert any("no powered_stacks for block A1" in warning for warning in warnings)


def test_an_unknown_state_is_named(files):
    batch, (warning,) = files.read(yard=YARD.replace("Yard", "Ausgeliefert", 1))
    assert batch == files.read().batch and '"ausgeliefert" is not known' in warning and "row 2" in warning


def test_an_ignored_column_is_not_read_even_if_it_has_a_usual_name(files):
    yard = f"Unit,Position,Hold\n{FIRST},Y-A1.02.01.1,3\n"  # of the ship that brought it
    ignoring = '[yard_export]\nignored_columns = ["hold"]'
    batch, warnings = files.read(yard=yard, terminal=settings(more=ignoring))
    assert not batch.bays[0].stacks[0].containers[0].held and warnings == []
    faults = files.faults(yard=yard, terminal=settings(more=ignoring + '\ncolumns = { held = "Hold" }'))
    assert "is also named under yard_export.columns" in faults


def test_a_40_ft_on_two_20_ft_containers_costs_only_that_pile(files):
    batch, _ = files.read(yard=yard_of("01.01.1", "03.01.1", "02.01.2", "01.02.1", "02.01.3", "04.03.1"))
    (pile,) = batch.left_out_bays
    assert pile.id == "A1-02 stack 01" and "stands on 20 ft containers of A1-01 and A1-03" in pile.cause
    assert pile.container_ids == [FIRST, SECOND, THIRD, completed("TESU000005")]
    assert layout(batch)["A1-01"] == [[], [FOURTH], []]
    assert all(1 in stacks for stacks in closed(batch).values()) and len(batch.bays) == 4
    result = baywise.solve(batch)
    assert [(each.container_id, each.reason) for each in result.declined] == [
        (FIRST, plan_pb2.DECLINE_REASON_BAY_LEFT_OUT)
    ]
    assert [slot.container_id for plan in result.plans for slot in plan.appointments] == [FOURTH]


@pytest.mark.parametrize(
    ("positions", "left_out"),
    [
        (("01.01.1", "02.01.2"), ["A1-01", "A1-02"]),
        (("01.01.1", "03.01.1", "03.01.2", "02.01.3"), ["A1-01", "A1-02", "A1-03"]),
        (("02.01.1", "01.01.2", "03.01.2"), ["A1-01", "A1-02", "A1-03"]),
        (("01.01.1", "03.01.1", "02.01.2", "04.01.2"), ["A1-03", "A1-04", "A1-02 stack 01"]),
    ],
)
def test_a_pile_that_could_not_stand_leaves_its_bays_out(files, positions, left_out):
    assert set(left_out) <= {bay.id for bay in files.read(yard=yard_of(*positions)).batch.left_out_bays}


def test_a_unit_that_is_both_in_a_stack_and_on_a_truck_stays_with_a_warning(files):
    batch, warnings = files.read(yard=YARD + f"{SECOND},45G1,EC/Out,T-TRK1\n")
    assert batch == files.read().batch
    assert f"another row has it elsewhere: row 3 ({SECOND}, as against row 6)" in warnings[-1]


@pytest.mark.parametrize(
    ("header", "remedy"),
    [("Bay,Stack,Height", "yard_export.columns.tier"), ("Row,Slot,Tier", "yard_export.columns.bay, stack and tier")],
)
def test_separate_position_columns_with_an_unusual_name_get_the_setting_that_names_it(files, header, remedy):
    assert remedy in files.faults(yard=f"Unit,{header}\n{FIRST},2,1,1\n")


def sized(*units):
    return "Unit,Position,Size\n" + "".join(f"TESU{n:06},Y-A1.{unit}\n" for n, unit in enumerate(units, 1))


def test_a_40_ft_container_in_an_odd_bay_takes_ground_of_the_next_odd_bays(files):
    yard = sized("03.02.1,20", "05.01.1,40", "07.02.1,20", "11.02.1,20")
    batch, (warning,) = files.read(yard=yard)
    assert closed(batch) == {"A1-03": [1], "A1-05": [2, 3], "A1-07": [1], "A1-11": []}
    assert "row 3 (40 ft at Y-A1.05.01.1)" in warning and 'yard.bay_numbers = "consecutive"' in warning
    batch, warnings = files.read(yard=yard, terminal=settings(yard='bay_numbers = "consecutive"'))
    assert not any(closed(batch).values()) and warnings == []


def test_an_empty_stack_that_goes_to_an_odd_bay_of_40_ft_containers_is_closed_beside_it(files):
    assert closed(files.read(yard=sized("01.01.1,40", "03.02.1,20")).batch) == {"A1-01": [2], "A1-03": [1, 3]}


def test_a_length_that_takes_no_other_bays_ground_is_named_only_if_the_yard_numbers_by_length(files):
    yard = sized("01.01.1,40", "08.01.1,20")
    assert files.read(yard=yard).warnings == []
    assert len(files.read(yard=yard, terminal=settings(yard='bay_numbers = "odd-even"')).warnings) == 2


def test_a_blank_block_makes_no_bay_of_its_own(files):
    yard = f"Block,Bay,Stack,Tier,Unit\nA1,2,1,1,{FIRST}\n,2,2,1,{SECOND}\n"
    assert files.faults(yard=yard).startswith("yard.csv, row 3: Block names no block")
    assert layout(files.read(yard=yard.replace("A1", "")).batch) == {"02": [[FIRST], [SECOND], []]}


@pytest.mark.parametrize(
    ("written", "feet"), [("HC40", 40), ("GP20", 20), ("HC 45", 45), ("DV-20'", 20), ("LEG1", 45), ("4EGP", 40)]
)
def test_a_length_after_its_type_is_no_iso_code(written, feet):
    assert read_length(written) == feet


@pytest.mark.parametrize("word", ["CONT", "HDRY", "HC42"])
def test_a_word_is_no_iso_code(word):
    with pytest.raises(ValueError, match="no length"):
        read_length(word)


@pytest.mark.parametrize(
    ("stacks", "first"), [("[0, 1, 2]", "00"), ("[0, 1, 2]", "0"), ("[3, 2, 1]", "003"), ('["000", "001"]', "000")]
)
def test_listed_stack_labels_are_written_as_the_yard_has_them(files, stacks, first):
    terminal = settings().replace("stacks = 3", f"stacks = {stacks}")
    yard, _, terminal = files.write(yard=yard_of(f"02.{first}.1"), terminal=terminal)
    assert read_labels(terminal, yard).position("A1-02", 1, 2) == f"Y-A1.02.{first}.2"
    if first in ("00", "000"):
        assert read_labels(terminal).position("A1-02", 1, 2) == f"Y-A1.02.{first}.2"
