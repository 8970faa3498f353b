"""Blocks with cranes through the running service."""

import grpc
import pytest

from baywise import solve
from baywise.usecases.shared_limits import overloads_of
from baywise.v1 import crane_pb2, plan_pb2, suggest_pb2
from baywise.v1 import service_pb2 as pb
from baywise_client import Client
from tests.support.cranes import block_of, drawn_block, told
from tests.support.desk import arrived, booked, done, hours, placed, wish


@pytest.fixture
def client(stack):
    with Client(stack.target) as client:
        yield client


def settled(client, batch):
    return client.wait(client.submit(batch).batch_id)


def test_the_service_gives_the_slots_that_the_library_gives(client):
    batch = drawn_block(4, ["B001", "B002"], ["B003", "B004"])
    batch.time_limit.seconds = 600  # so that no search is cut short
    result, local = settled(client, batch), solve(batch)
    assert [plan.appointments for plan in result.plans] == [plan.appointments for plan in local.plans]
    assert list(result.cranes) == list(local.cranes)
    assert {plan.status for plan in result.plans} == {plan_pb2.PLAN_STATUS_FEASIBLE}


def test_zones_are_planned_under_shared_limits(client):
    batch = drawn_block(5, ["B001", "B002"], ["B003", "B004"])
    batch.bays[4].block, batch.gate.max_pickups_per_window, batch.time_limit.seconds = "", 4, 2
    result = settled(client, batch)
    assert (result.totals.final_bays, result.totals.failed_bays, overloads_of(batch, result.plans)) == (5, 0, [])
    assert result.totals.appointments > 15


def test_both_gateways_direct_a_crane_through_its_day(stack, client):
    batch_id = settled(client, block_of(["a|b|", "c|"], {"a": 1, "c": 2})).batch_id
    question = crane_pb2.SuggestPlacementRequest(batch_id=batch_id, container={"id": "n"}, block="A", max_places=9)
    assert len(stack.stub.SuggestPlacement(question).places) == 5
    client.report(batch_id, [placed(-1, "n", 1, "B1"), arrived(0, "a")])
    steps = []
    for gateway in stack.gateways:
        steps += gateway.stub.DispatchCrane(crane_pb2.DispatchCraneRequest(batch_id=batch_id, max_steps=1)).steps
        client.report(batch_id, [done(hours(steps[-1].end), steps[-1].move)])
    assert told(steps) == ["DIG n", "PICKUP a"]
    (day,) = client.wait(batch_id).cranes
    assert [(step.move.container_id, step.end) for step in day.done] == [("n", steps[0].end), ("a", steps[1].end)]
    assert told(day.steps) == ["PICKUP c"]


def test_a_booking_and_a_suggestion_join_the_cranes_visit_to_the_bay(client):
    pinned = [wish(name, hour, hour, hour + 0.5) for name, hour in {"a": 1, "b": 1, "c": 2, "d": 2}.items()]
    batch = block_of(["a|b|", *["|"] * 6, "c|d|n"], pinned)
    batch.objective.shift_seconds = 1
    batch_id = settled(client, batch).batch_id
    question = suggest_pb2.SuggestSlotsRequest(batch_id=batch_id, request=wish("n", 1, 0.5, 2.5))
    offers = client.call(question).slots
    assert (hours(offers[0].start), offers[0].expected_seconds) == (2, 0)
    assert offers[0].added_gantry_seconds < min(offer.added_gantry_seconds for offer in offers[1:])
    answer = client.report(batch_id, [booked(0, question.request)])
    plan = client.wait(batch_id, resume_token=answer.resume_token).plans[-1]
    assert [hours(slot.start) for slot in plan.appointments] == [2, 2, 2]


def test_bad_questions_are_refused_with_their_cause(stack, client):
    batch_id = settled(client, drawn_block(2, ["B001"], ["B002"])).batch_id
    dispatch, placement = crane_pb2.DispatchCraneRequest, crane_pb2.SuggestPlacementRequest
    for question, code, cause in (
        (dispatch(), "INVALID_ARGUMENT", "crane_id: is required"),
        (dispatch(crane_id="K9"), "NOT_FOUND", "K9"),
        (dispatch(crane_id="K1", max_steps=-1), "INVALID_ARGUMENT", "max_steps"),
        (placement(), "INVALID_ARGUMENT", "container.id"),
        (placement(container={"id": "n"}, block="Z"), "NOT_FOUND", "Z"),
        (placement(container={"id": "n"}, bay_ids=["B009"]), "NOT_FOUND", "B009"),
    ):
        question.batch_id = batch_id
        with pytest.raises(grpc.RpcError) as refused:
            (stack.stub.DispatchCrane if isinstance(question, dispatch) else stack.stub.SuggestPlacement)(question)
        assert (refused.value.code().name, cause in refused.value.details()) == (code, True)
    stack.stub.DeleteBatch(pb.DeleteBatchRequest(batch_id=batch_id))
    with pytest.raises(grpc.RpcError) as refused:
        stack.stub.DispatchCrane(dispatch(batch_id=batch_id, crane_id="K1"))
    assert refused.value.code() == grpc.StatusCode.NOT_FOUND
