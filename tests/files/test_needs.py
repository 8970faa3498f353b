"""Holds and needs, wherever an export puts them."""

import pytest

import baywise
from baywise.v1 import plan_pb2
from tests.support.terminal import FIRST, SECOND, flags, layout, settings

EQUIPPED = settings(yard="powered_stacks = [1, 3]\ndangerous_goods_stacks = [1]")


def read(files, columns, cells, terminal=EQUIPPED):
    batch, warnings = files.read(yard=f"Unit;Position;{columns}\n{FIRST};Y-A1.02.01.1;{cells}", terminal=terminal)
    return " ".join(sorted(flags(batch).get(FIRST, ()))), "\n".join(warnings)


@pytest.mark.parametrize(
    ("column", "cell", "meant"),
    [
        *(
            ("State", cell, "held")
            for cell in ("On hold", "HOLD", "Customs hold", "ON_HOLD", "Blocked", "Not released")
        ),
        *(
            ("State", cell, "")
            for cell in ("Released", "Hold released", "No hold", "Not on hold", "Hold (released)", "In yard")
        ),
        ("Status", "Yard - held", "held"),
        ("T-State;Status", "Yard;On-hold", "held"),
        *((name, "Y", "held") for name in ("Freight hold", "HoldFlag", "STOP_ROAD", "Blocked", "Hold (Y/N)")),
        *(("Customs released", cell, "held") for cell in ("N", "Pending", "Not released")),
        *(("Customs released", cell, "") for cell in ("Y", "Released", "2027-04-01")),
        ("Customs status", "HOLD", "held"),
        ("Customs status", "Cleared", ""),
        *(("Temp (°C)", cell, "power") for cell in ("0", "0.0", "-18", "+4 °C", "−18,5")),
        *(("Set point", cell, "") for cell in ("", "-", "N/A", "Ambient")),
        ("Reefer Temp", "0", "power"),
        ("Reefer", "0°C", "power"),
        ("Reefer", "0", ""),
        *(("Type", cell, "power") for cell in ("45R1", "42RT", "4532", "40RH", "RF40", "40' Reefer", "L5R1")),
        *(("Type", cell, "") for cell in ("45G1", "40HC", "42T1", "40NOR", "40 DRY")),
        ("Size", "40RF", "power"),
        ("Type;Frght Kind", "45R1;Empty", ""),
        ("Type", "40FR OOG", "out_of_gauge"),
        ("Hazardous Flag;OOG Unit", "Yes;Yes", "dangerous_goods out_of_gauge"),
        ("UN No.", "1203", "dangerous_goods"),
        ("Hazard", "Non-haz", ""),
        ("Over width (cm)", "0.0", ""),
        ("Remarks", "customs hold, call broker", "held"),
        ("Remarks", "Do not release", "held"),
        ("Remarks", "no seal so hold", "held"),
        ("Remarks", "hold lifted 2 April", ""),
        ("Remarks", "line hold released / customs hold", "held"),
        ("Remarks", "household goods", ""),
        ("Notes", "keep at -18C", "power"),
        ("Notes", "IMO 3 UN1203, overheight", "dangerous_goods out_of_gauge"),
        ("Notes", "non-hazardous", ""),
        ("Notes", "door 2C", ""),
        ("State", "HLD", "held"),
        ("Hold status", "Inactive", ""),
        ("Reefer setting", "0", "power"),
    ],
)
def test_what_a_cell_means(files, column, cell, meant):
    assert read(files, column, cell)[0] == meant


@pytest.mark.parametrize(
    ("column", "cell"),
    [("Remarks", "Zollsperre"), ("Remarks", "hold"), ("Stop-Vsl", "Y"), ("Hold date", "1 April"), ("Type", "42P1")],
)
def test_what_is_guessed_or_passed_over_is_named(files, column, cell):
    assert f'"{column}"' in read(files, column, cell)[1]


def test_a_container_on_hold_by_its_state_is_declined(files):
    batch, _ = files.read(yard=f"Unit,Position,State\n{FIRST},Y-A1.02.01.1,On hold")
    (plan,) = baywise.solve(batch).plans
    assert [(each.container_id, each.reason) for each in plan.declined] == [(FIRST, plan_pb2.DECLINE_REASON_HELD)]


def test_a_reefer_by_its_type_is_moved_to_a_powered_stack(files):
    yard = f"Unit,Position,Type ISO\n{FIRST},Y-A1.02.01.1,45R1\n{SECOND},Y-A1.02.01.2,45R1"
    batch, (warning,) = files.read(yard=yard, terminal=settings(yard="powered_stacks = [1, 2]"))
    assert flags(batch) == {FIRST: {"power"}, SECOND: {"power"}} and 'a reefer by "Type ISO"' in warning
    batch, (warning,) = files.read(yard=yard)
    assert flags(batch) == {} and "no powered_stacks" in warning


def test_zero_among_temperatures_is_one(files):
    yard = f"Unit,Position,Reefer\n{FIRST},Y-A1.02.01.1,0\n{SECOND},Y-A1.02.01.2,"
    assert flags(files.read(yard=yard + "-18").batch).keys() == {FIRST, SECOND}
    assert flags(files.read(yard=yard + "1").batch).keys() == {SECOND}


@pytest.mark.parametrize(
    ("columns", "cells", "meant"),
    [
        ("Reqs Power;Temperature", "No;0", "power"),
        ("Reqs Power;Reefer", "No;Yes", "power"),
        ("Reqs Power;Type ISO", "No;45R1", ""),
        ("Reqs Power;Type ISO", ";45R1", "power"),
        ("Reqs Power;Type ISO", "Yes;45G1", "power"),
        ("Stop-Road;State", "No;On hold", "held"),
        ("Hold;Customs hold", "No;Yes", "held"),
        ("Hold;Status", "Yes;Released", "held"),
        ("Hold;Released", "Yes;Yes", "held"),
        ("Hold;Remarks", "N;line hold", "held"),
        ("Hazardous?;IMDG class", "No;3", "dangerous_goods"),
        ("Is OOG;Over height", "No;30", "out_of_gauge"),
        ("Size;Type ISO", "20;45G1", ""),
        ("T-State;Status", "Yard;Departed", ""),
    ],
)
def test_columns_that_contradict_each_other_are_both_named(files, columns, cells, meant):
    found, warnings = read(files, columns, cells)
    assert found == meant
    assert any(all(f'"{name}"' in line for name in columns.split(";")) for line in warnings.splitlines())


def test_different_holds_do_not_contradict_each_other(files):
    assert read(files, "Customs hold;Line hold;Customs status", "N;Y;Cleared") == ("held", "")


def test_a_part_that_contradicts_the_position_is_named(files):
    batch, (warning,) = files.read(yard=f"Unit,Position,Block,Bay,Row,Tier\n{FIRST},Y-A1.02.01.1,A1,2,A,2")
    assert layout(batch) == {"A1-02": [[FIRST], [], []]} and '"Position" and "Tier" disagree' in warning
