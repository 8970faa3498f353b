"""Bad zones, positions and speeds are refused by field."""

import pytest
from google.protobuf.json_format import ParseDict

from baywise.wire.batch import read_zones
from baywise.wire.validation.batch import batch_faults
from tests.support.cranes import block_of


def batch_with(zones=None, positions=(), **fields):
    batch = ParseDict(fields, block_of(["a|", "b|", "c|", "d|"], {}))
    batch.bays[3].block = "other"
    if zones is not None:
        del batch.blocks[0].cranes[:]
        for name, bays in zones:
            batch.blocks[0].cranes.add(id=name, bay_ids=bays.split())
    for bay, position in zip(batch.bays, positions, strict=False):
        bay.position = position
    return batch


@pytest.mark.parametrize(
    ("batch", "path", "cause"),
    [
        (batch_with([("", "")]), "blocks[0].cranes[0].id", "is required"),
        (batch_with([("K", "B1"), ("K", "B2 B3")]), "blocks[0].cranes[1].id", "given twice"),
        (batch_with([("K", "B1 B2 B3"), ("L", "")]), "blocks[0].cranes[1].bay_ids", "has several cranes"),
        (batch_with([("K", "B1 B2"), ("L", "B2 B3")]), "blocks[0].cranes[1].bay_ids[0]", 'crane "K" already'),
        (batch_with([("K", "B1 B2 B3 B7")]), "blocks[0].cranes[0].bay_ids[3]", 'no bay "B7"'),
        (batch_with([("K", "B1 B2 B3 B4")]), "blocks[0].cranes[0].bay_ids[3]", "as its block"),
        (batch_with([("K", "B1 B2")]), "blocks[0].cranes", 'name bay "B3"'),
        (batch_with([("K", "B1 B3"), ("L", "B2")]), "blocks[0].cranes[0].bay_ids", "cannot pass"),
        (batch_with(positions=[1, 3]), "bays[2].position", 'since bay "B1"'),
        (batch_with(positions=[1, 3, 3]), "bays[2].position", 'like that of bay "B2"'),
        (batch_with(positions=[1, 3, float("nan")]), "bays[2].position", "must be a number"),
        (batch_with(crane={"gantry_start_seconds": -1}), "crane.gantry_start_seconds", "is -1"),
        (batch_with(crane={"handling_seconds": 1e9}), "crane.handling_seconds", "limit"),
        (batch_with(objective={"shift_seconds": -1}), "objective.shift_seconds", "is -1"),
        (batch_with(punctuality={"off_slot_share": 30}), "punctuality.off_slot_share", "0.3 for 30%"),
        (batch_with(punctuality={"mean_miss": "-5s"}), "punctuality.mean_miss", "must be from"),
    ],
)
def test_a_fault_names_its_field(batch, path, cause):
    (fault,) = batch_faults(batch)
    assert fault.path == path
    assert cause in fault.message


def test_zones_follow_the_positions_and_those_the_batchs_order():
    assert read_zones(batch_with())[0].positions == {"B1": 2, "B2": 4, "B3": 6}
    batch = batch_with([("K", "B1 B3"), ("L", "B2")], positions=[5, 9, 1])
    assert not list(batch_faults(batch))
    assert [list(zone.positions) for zone in read_zones(batch)] == [["B3", "B1"], ["B2"]]
