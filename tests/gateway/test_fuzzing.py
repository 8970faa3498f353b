"""No request, however odd, gives INTERNAL, and whatever is accepted gets its plans."""

import grpc
import pytest
from google.protobuf import message_factory
from google.protobuf.descriptor import FieldDescriptor as Field
from grpc import StatusCode
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from baywise.v1 import service_pb2 as pb
from baywise.v1.live_pb2 import ReportEventsRequest
from baywise.wire.times import read_time
from baywise.wire.validation.batch import batch_faults
from baywise_client import events
from tests.support.service import hours_in, late, small_batch

METHODS = pb.DESCRIPTOR.services_by_name["PlanningService"].methods_by_name
ANSWERS = {StatusCode.OK, StatusCode.INVALID_ARGUMENT, StatusCode.NOT_FOUND, StatusCode.ALREADY_EXISTS}
BATCH = small_batch(2, blocks=1, containers=5, time_limit=0.2)
START = BATCH.calendar.start.seconds

SMALL = st.integers(-2, 9)
TEXTS = st.sampled_from(["", "A", "B001", "B001.1", "B002.3", "p1", "\0", "{a}:*", "x" * 200]) | st.text(max_size=4)
VALUES = {
    Field.CPPTYPE_INT32: SMALL | st.integers(-(2**31), 2**31 - 1),
    Field.CPPTYPE_INT64: SMALL | st.integers(START - 10**5, START + 10**5) | st.integers(-(2**63), 2**63 - 1),
    Field.CPPTYPE_ENUM: SMALL,
    Field.CPPTYPE_BOOL: st.booleans(),
    Field.CPPTYPE_DOUBLE: st.floats(),
    Field.CPPTYPE_STRING: TEXTS,
}

quick = settings(
    derandomize=True, deadline=None, database=None, max_examples=25, suppress_health_check=list(HealthCheck)
)


def damage(draw, message):
    """Set, clear or add one field, at any depth."""
    if not message.DESCRIPTOR.fields:
        return
    present = [field for field, _ in message.ListFields()]
    field = draw(st.sampled_from([*message.DESCRIPTOR.fields, *present, *present]))
    value = getattr(message, field.name)
    if draw(st.integers(0, 9)) == 9:
        message.ClearField(field.name)
    elif field.message_type is None and field.is_repeated:
        value.append(draw(VALUES[field.cpp_type]))
    elif field.message_type is None:
        setattr(message, field.name, draw(VALUES[field.cpp_type]))
    elif field.is_repeated:
        place = draw(st.integers(0, len(value)))
        damage(draw, value[place] if place < len(value) else value.add())
    else:
        damage(draw, value)


def call(stack, method, data):
    send = stack.gateways[0].channel.unary_stream(f"/{method.containing_service.full_name}/{method.name}")
    stream = send(data, 60)
    try:
        answer = next(stream)
    except grpc.RpcError as error:
        assert error.code() in ANSWERS, error.details()
        return None
    stream.cancel()
    return message_factory.GetMessageClass(method.output_type).FromString(answer)


def assert_planned(stack, batch_id):
    totals = stack.settle(batch_id).totals
    assert totals.final_bays == totals.bays, [job.error for job in stack.jobs(batch_id)]


@pytest.fixture(scope="module")
def result(stack):
    return stack.settle(stack.submit(BATCH))


@pytest.mark.parametrize("method", METHODS.values(), ids=list(METHODS))
@quick
@given(data=st.data())
def test_any_request_gets_a_proper_answer(stack, result, method, data):
    call(stack, method, data.draw(st.binary(max_size=12)))
    request = message_factory.GetMessageClass(method.input_type)()
    names = request.DESCRIPTOR.fields_by_name
    if "batch_id" in names and method.name != "DeleteBatch":
        request.batch_id = result.batch_id
    if "batch" in names:
        request.batch.CopyFrom(BATCH)
    if "request" in names:
        request.request.container_id = "B001.1"
    if "plans" in names:
        request.plans.extend(result.plans)
    for _ in range(data.draw(st.integers(1, 3))):
        damage(data.draw, request)
    answer = call(stack, method, request.SerializeToString())
    if method.name == "SubmitBatch" and answer and answer.batch_id:
        assert_planned(stack, answer.batch_id)


def assert_both_outcomes(accepted):
    """A gateway that refused everything, or nothing, would pass each single example."""
    assert min(accepted.count(True), accepted.count(False)) >= len(accepted) / 10 > 0


def test_any_batch_is_refused_or_planned(stack):
    accepted = []

    @settings(quick, max_examples=150)
    @given(data=st.data())
    def submit(data):
        request = pb.SubmitBatchRequest(batch=BATCH)
        damage(data.draw, request.batch)
        answer = call(stack, METHODS["SubmitBatch"], request.SerializeToString())
        accepted.append(answer is not None)
        assert accepted[-1] == (not list(batch_faults(request.batch)))
        if answer is not None:
            assert_planned(stack, answer.batch_id)

    submit()
    assert_both_outcomes(accepted)


def test_any_events_are_refused_or_planned_for(stack):
    accepted = []

    @settings(quick, max_examples=80)
    @given(data=st.data())
    def report(data):
        result, now = stack.settle(stack.submit(BATCH)), hours_in(BATCH, 0)
        slot, move = result.plans[0].appointments[0], result.plans[0].moves[0]
        sound = [
            late(BATCH, slot),
            events.truck_arrived(slot.container_id, time=now),
            events.cancelled(slot.container_id, time=now),
            events.booked(BATCH.appointments[-1], time=now),
            events.move_done(move, time=read_time(move.start)),
            events.bay_snapshot(BATCH.bays[0], time=now),
            events.outage(now, hours_in(BATCH, 2), block="A", time=now),
            events.tick(time=hours_in(BATCH, 3)),
        ]
        for _ in range(3):
            request = ReportEventsRequest(batch_id=result.batch_id, assume_plan_followed=data.draw(st.booleans()))
            request.events.append(data.draw(st.sampled_from(sound)))
            # Most damage makes an event malformed, so some are left whole: they meet what the damaged ones have done.
            if data.draw(st.integers(0, 3)) < 3:
                damage(data.draw, request.events[0])
            accepted.append(call(stack, METHODS["ReportEvents"], request.SerializeToString()) is not None)
        assert_planned(stack, result.batch_id)

    report()
    assert_both_outcomes(accepted)
