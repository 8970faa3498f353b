"""What can be said of a SuggestSlots call without a solver."""

from collections.abc import Iterator

from baywise.v1 import plan_pb2
from baywise.v1 import suggest_pb2 as pb
from baywise.v1.yard_pb2 import AppointmentRequest
from baywise.wire.faults import Fault
from baywise.wire.validation.batch import request_faults
from baywise.wire.validation.fields import refuse


def check_question(question: pb.SuggestSlotsRequest) -> None:
    """Raises InvalidInputError, listing every fault."""
    refuse(_faults(question))


def not_in_yard(question: pb.SuggestSlotsRequest) -> pb.SuggestSlotsResponse:
    decline = plan_pb2.Decline(
        container_id=question.request.container_id,
        reason=plan_pb2.DECLINE_REASON_NOT_IN_YARD,
        detail="No bay of this batch holds it. Check the number, or send a bay_snapshot of its bay.",
    )
    return pb.SuggestSlotsResponse(declined=decline, complete=True)


def copy_of(request: AppointmentRequest) -> AppointmentRequest:
    twin = AppointmentRequest()
    twin.CopyFrom(request)
    return twin


def _faults(question: pb.SuggestSlotsRequest) -> Iterator[Fault]:
    request = copy_of(question.request)
    if not request.HasField("preferred"):
        request.preferred.FromJsonString("2030-01-01T00:00:00Z")  # any valid time: here it is not required
    yield from request_faults(request, "request")
    if question.max_slots < 0:
        yield Fault("max_slots", f"must be 0, for all, or more, not {question.max_slots}")
