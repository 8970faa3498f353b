import copy
import math

import pytest
from google.protobuf.json_format import ParseDict

from baywise import Batch, InvalidInputError
from baywise.v1 import yard_pb2 as pb
from baywise.wire import limits
from baywise.wire.validation.batch import validate_batch

NINE, TEN = "2027-01-11T09:00:00Z", "2027-01-11T10:00:00Z"
GOOD = {
    "calendar": {"start": NINE, "windows": 4},
    "bays": [
        {"id": "B1", "max_tiers": 2, "stacks": [{"containers": [{"id": "a"}, {"id": "b"}]}, {}]},
        {"id": "B2", "max_tiers": 2, "stacks": [{"containers": [{"id": "c"}]}]},
    ],
    "appointments": [{"container_id": "a", "preferred": NINE}, {"container_id": "c", "preferred": TEN}],
}


def batch_with(changes):
    """Each change is a dotted path and its value."""
    data = copy.deepcopy(GOOD)
    for path, value in changes.items():
        *steps, last = (int(step) if step.isdigit() else step for step in path.split("."))
        owner = data
        for step in steps:
            owner = owner[step] if isinstance(owner, list) else owner.setdefault(step, {})
        owner[last] = value
    return ParseDict(data, Batch())


def faults_of(batch):
    with pytest.raises(InvalidInputError) as refusal:
        validate_batch(batch)
    return {fault.path: fault.message for fault in refusal.value.faults}


BAD = [
    ("bays.1.stacks.0.containers.0.id", "a", "bays[1].stacks[0].containers[0].id", '"a" is in two slots'),
    ("bays.0.max_tiers", 1, "bays[0].stacks[0].containers", 'max_tiers is 1 (bay "B1")'),
    ("bays.1.id", "B1", "bays[1].id", "given twice"),
    ("bays.1.id", " ", "bays[1].id", "is required"),
    ("bays.1.id", "x" * 129, "bays[1].id", "the limit is 128"),
    ("bays.1.id", "B\x1b[2J", "bays[1].id", r'"B\u001b[2J" holds a control character'),
    ("bays.1.max_tiers", 17, "bays[1].max_tiers", "the limit of 16"),
    ("bays.1.stacks", [], "bays[1].stacks", "is required"),
    ("bays.1.stacks", [{}] * 25, "bays[1].stacks", "the limit is 24"),
    ("bays.1.truck_lane", 7, "bays[1].truck_lane", "7 is not one of"),
    ("bays.1.rules.max_relocations", -1, "bays[1].rules.max_relocations", 'bay "B2"'),
    ("bays.1.closed", [{"start": TEN, "end": NINE}], "bays[1].closed[0].end", "must be after"),
    ("bays.0.stacks.1.max_tiers", -1, "bays[0].stacks[1].max_tiers", "is -1"),
    ("bays.0.stacks.1.provides", [""], "bays[0].stacks[1].provides[0]", "is required"),
    ("bays.0.stacks.0.containers.1.length_feet", 0, "bays[0].stacks[0].containers[1].length_feet", 'container "b"'),
    ("bays", [], "bays", "at least one bay"),
    ("appointments.1.container_id", "a", "appointments[1].container_id", '"a" has two requests'),
    ("appointments.1.preferred", None, "appointments[1].preferred", 'is required (container "c")'),
    ("appointments.1.preferred", "2029-01-11T09:00:00Z", "appointments[1].preferred", "366 days"),
    ("appointments.1.latest_pickup", "9999-12-31T00:00:00Z", "appointments[1].latest_pickup", "1970 to 2199"),
    ("appointments.1.travel_time", "-60s", "appointments[1].travel_time", "is -1 minute"),
    ("appointments.1.carrier", "x" * 257, "appointments[1].carrier", "the limit is 256"),
    ("calendar.start", None, "calendar.start", "is required"),
    ("calendar.windows", 0, "calendar.windows", "is required"),
    ("calendar.windows", 673, "calendar.windows", "the limit of 672"),
    ("calendar.window", "0s", "calendar.window", "from 1 minute"),
    ("calendar.intervals_per_window", 0, "calendar.intervals_per_window", "is 0"),
    ("calendar.time_zone", "../etc", "calendar.time_zone", "not an IANA time zone"),
    ("calendar.closed", [{"start": NINE, "end": TEN}] * 201, "calendar.closed", "the limit is 200"),
    ("rules.handling", 9, "rules.handling", "9 is not one of"),
    ("objective.levels", [{"mean_shift": "NaN"}], "objective.levels[0].mean_shift", "is NaN"),
    ("objective.levels", [{"relocations": 1e-9}], "objective.levels[0].relocations", "from 0.000001"),
    ("objective.levels", [{"relocations": 0}], "objective.levels[0]", "weighs nothing"),
    ("crane.empty_seconds_per_tier", "Infinity", "crane.empty_seconds_per_tier", "the limit of 600"),
    ("time_limit", "3601s", "time_limit", "the limit of 1 hour"),
    ("live.grace", "-1s", "live.grace", "is -1 s"),
    ("blocks", [{"id": "K"}, {"id": "K"}], "blocks[1].id", "given twice"),
    ("gate.max_pickups_per_window", -3, "gate.max_pickups_per_window", "is -3"),
    ("left_out_bays", [{"id": "B9", "container_ids": ["c"]}], "left_out_bays[0].container_ids[0]", "two slots"),
]


@pytest.mark.parametrize(("field", "value", "path", "cause"), BAD, ids=[case[2] for case in BAD])
def test_a_fault_is_named_by_its_path_and_alone(field, value, path, cause):
    faults = faults_of(batch_with({field: value}))
    assert list(faults) == [path] and cause in faults[path]


def test_every_fault_is_listed():
    batch = batch_with({"bays.0.max_tiers": 1, "appointments.1.container_id": "a", "calendar.windows": -1})
    batch.crane.loaded_seconds_per_tier = math.nan
    batch.appointments[0].preferred.nanos = -1
    batch.time_limit.seconds, batch.time_limit.nanos = 5, -1
    assert len(faults_of(batch)) == 6


@pytest.mark.parametrize("kind", ["pickup", "delivery"])
def test_limits_in_the_wrong_order_are_a_fault_but_those_that_hold_no_interval_are_not(kind):
    earliest, latest = f"appointments.0.earliest_{kind}", f"appointments.0.latest_{kind}"
    assert "wrong order" in faults_of(batch_with({earliest: TEN, latest: NINE}))[f"appointments[0].latest_{kind}"]
    assert validate_batch(batch_with({earliest: TEN, latest: TEN})) == []


def test_a_request_for_an_unknown_container_and_ids_in_any_script_are_no_faults():
    assert validate_batch(batch_with({"appointments.0.container_id": "z", "bays.0.id": "<b>{港}:/[red]"})) == []


def test_a_batch_with_too_many_bays_is_refused_unread():
    assert faults_of(Batch(bays=[pb.Bay()] * (limits.MAX_BAYS + 1))) == {"bays": "has 20,001 bays; the limit is 20,000"}


def test_the_list_of_faults_has_an_end():
    faults = faults_of(Batch(bays=[pb.Bay()] * limits.MAX_BAYS))
    assert len(faults) == limits.MAX_FAULTS + 1 and "more faults" in faults[""]


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"containers.0.nothing_on_top": True}, "b at stack 1, tier 2 already breaks a stacking rule: nothing may go"),
        ({"containers.0.length_feet": 40, "containers.1.length_feet": 20}, "it is 20 ft long and a below it is 40"),
        ({"containers.0.needs": ["power"]}, "stack 1 does not provide power"),
        ({"max_tiers": 1}, "stack 1 is limited to a height of 1"),
    ],
)
def test_a_snapshot_that_breaks_a_stacking_rule_is_accepted_with_a_warning(changes, warning):
    (given,) = validate_batch(batch_with({f"bays.0.stacks.0.{path}": value for path, value in changes.items()}))
    assert given.startswith("Bay B1: ") and warning in given


def test_left_out_bays_and_blocks_without_bays_are_warned_of():
    batch = batch_with({"left_out_bays": [{"id": "B9", "cause": "a gap"}], "blocks": [{"id": "K"}]})
    assert validate_batch(batch) == [
        "Bay B9 is left out, and its requests are declined: a gap.",
        "Block K has no effect: no bay gives it as its block.",
    ]
