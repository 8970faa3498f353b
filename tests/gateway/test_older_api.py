"""Whatever enum value is added, and wherever it is used, an older client gets none that it lacks."""

import pytest
from google.protobuf import descriptor_pool, message_factory
from google.protobuf.descriptor_pb2 import FileDescriptorProto, FileDescriptorSet
from google.protobuf.json_format import ParseDict

from baywise.v1 import plan_pb2 as plan
from baywise.v1 import service_pb2 as pb
from baywise.v1.live_pb2 import Event
from baywise_gateway.older_api import OlderApi
from baywise_gateway.released_api import STAND_INS, recorded_apis, release_of

RECORDED = recorded_apis()
PICKUP, RELOCATION = plan.Move(kind=plan.MOVE_KIND_PICKUP), plan.Move(kind=plan.MOVE_KIND_RELOCATION)


def without(*names):
    """An API that lacks these enum values, as if they had been added since."""
    files = FileDescriptorSet()
    files.CopyFrom(RECORDED[0, 2, 0])
    for enum in (enum for file in files.file for enum in file.enum_type):
        for value in [value for value in enum.value if value.name in names]:
            enum.value.remove(value)
    return files


@pytest.mark.parametrize("release", RECORDED, ids=str)
def test_every_value_that_a_release_lacks_has_a_chosen_stand_in_that_is_older(release):
    api, pool = OlderApi(RECORDED[release], STAND_INS), pb.DESCRIPTOR.pool
    enums = [f"{file.package}.{enum.name}" for file in RECORDED[release].file for enum in file.enum_type]
    assert enums
    for enum in map(pool.FindEnumTypeByName, enums):
        for value in api.newer_values(enum):
            assert value.name in STAND_INS, f"Say in STAND_INS what older clients get for {value.name}."
            assert (older := STAND_INS[value.name]) is None or enum.values_by_name[older].number < value.number


@pytest.mark.parametrize(
    ("user_agent", "release"),
    [
        ("baywise-long-errors grpc-python/1.81.1 grpc-c/54.0.0 (linux; chttp2)", (0, 1, 0)),
        ("grpc-python/1.81.1 grpc-c/54.0.0 (linux; chttp2)", (0, 2, 0)),
        ("", (0, 2, 0)),
        ("baywise-long-errors grpc-python/1.81.1 baywise/0.3.0", (0, 3, 0)),
        ("baywise/0.3 grpc-node-js/1.14.0", (0, 3, 0)),
        ("baywise/0.9.2", (0, 3, 0)),
        ("baywise/0.10.1.dev1", None),
        ("baywise/0.0.1", (0, 1, 0)),
        ("my-baywise/7.0", (0, 2, 0)),
        ("baywise/" + "9" * 5000, (0, 2, 0)),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_caller_is_known_by_its_user_agent(user_agent, release):
    assert release_of(user_agent, [(0, 1, 0), (0, 2, 0), (0, 3, 0), (0, 10, 0)]) == release


def test_a_value_becomes_the_first_stand_in_that_is_known_or_else_zero():
    api = OlderApi(
        without("DECLINE_REASON_HELD", "DECLINE_REASON_AFTER_HOURS", "DECLINE_REASON_TRUCK_OVERDUE"),
        {
            "DECLINE_REASON_TRUCK_OVERDUE": "DECLINE_REASON_AFTER_HOURS",
            "DECLINE_REASON_AFTER_HOURS": "DECLINE_REASON_NO_OPEN_INTERVAL",
        },
    )

    def update(*reasons):
        declined = [plan.Decline(reason=f"DECLINE_REASON_{reason}", detail="Why.") for reason in reasons]
        return pb.WatchBatchResponse(plan=plan.BayPlan(declined=declined))

    sent = update("TRUCK_OVERDUE", "HELD", "TIME_LIMIT")
    assert api.fitted(sent) == update("NO_OPEN_INTERVAL", "UNSPECIFIED", "TIME_LIMIT")
    assert sent == update("TRUCK_OVERDUE", "HELD", "TIME_LIMIT")


def test_a_move_that_nothing_stands_in_for_is_left_out_with_what_tells_of_it():
    api = OlderApi(without("MOVE_KIND_RELOCATION"), {"MOVE_KIND_RELOCATION": None})

    def result(*moves):
        bay = plan.BayPlan(moves=moves, done=moves, changes=[{"move": move} for move in moves] + [{}])
        return plan.BatchResult(plans=[bay], cranes=[{"steps": [{"move": move} for move in moves]}])

    assert api.fitted(result(RELOCATION, PICKUP, RELOCATION)) == result(PICKUP)
    page = pb.ListEventsResponse(events=[Event(event_id="r", move_done=RELOCATION), Event(move_done=PICKUP)])
    assert api.fitted(page).events == [Event(event_id="r"), Event(move_done=PICKUP)]  # still one for each status


def test_values_are_found_in_lists_maps_nested_enums_and_types_that_hold_themselves():
    def file(*values):
        def field(name, number, kind, label="LABEL_REPEATED"):
            scalar = {"type": kind} if kind.startswith("TYPE_") else {"type_name": kind}
            return {"name": name, "number": number, "label": label, **scalar}

        def entry(name, kind):
            fields = [field("key", 1, "TYPE_STRING", "LABEL_OPTIONAL"), field("value", 2, kind, "LABEL_OPTIONAL")]
            return {"name": name, "field": fields, "options": {"map_entry": True}}

        tree = {
            "name": "Tree",
            "enum_type": [{"name": "Kind", "value": [{"name": v, "number": n} for n, v in enumerate(values)]}],
            "nested_type": [entry("NamedEntry", "Kind"), entry("BranchesEntry", "Tree")],
            "field": [
                field("branches", 1, "BranchesEntry"),
                field("named", 2, "NamedEntry"),
                field("kinds", 3, "Kind"),
                field("kind", 4, "Kind", "LABEL_OPTIONAL"),
            ],
        }
        return ParseDict(
            {"name": "t", "package": "t", "syntax": "proto3", "message_type": [tree]}, FileDescriptorProto()
        )

    pool = descriptor_pool.DescriptorPool()
    pool.Add(file("NONE", "OLD", "NEW", "ALIEN"))
    tree = message_factory.GetMessageClass(pool.FindMessageTypeByName("t.Tree"))
    api = OlderApi(FileDescriptorSet(file=[file("NONE", "OLD")]), {"NEW": "OLD", "ALIEN": None})
    leaf = {"named": {"a": "NEW", "b": "ALIEN"}, "kinds": ["ALIEN", "NEW", "OLD"]}
    sent = ParseDict({"kind": "ALIEN", "branches": {"leaf": leaf, "alien": {"kind": "ALIEN"}}}, tree())
    assert api.fitted(sent) == ParseDict({"branches": {"leaf": {"named": {"a": "OLD"}, "kinds": ["OLD"] * 2}}}, tree())
