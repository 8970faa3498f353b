"""What can be wrong with a call of SuggestSlots."""

from collections.abc import Iterator

from baywise.v1 import suggest_pb2 as pb
from baywise.wire.faults import Fault
from baywise.wire.validation.batch import request_faults
from baywise.wire.validation.fields import quote, refuse, size_faults
from baywise.yard.request import MAX_REQUESTS_A_VISIT


def check_question(question: pb.SuggestSlotsRequest) -> None:
    """Raises InvalidInputError, listing every fault."""
    refuse(_faults(question))


def _faults(question: pb.SuggestSlotsRequest) -> Iterator[Fault]:
    yield from request_faults(question.request, "request", needs_preferred=False)
    yield from size_faults(question.further_requests, "further_requests", MAX_REQUESTS_A_VISIT - 1, "requests")
    names = {question.request.drop_off.id or question.request.container_id}
    for index, request in enumerate(question.further_requests[:MAX_REQUESTS_A_VISIT]):
        path = f"further_requests[{index}]"
        yield from request_faults(request, path, needs_preferred=False)
        if not request.visit_id or request.visit_id != question.request.visit_id:
            yield Fault(f"{path}.visit_id", "must be given, and be the same as that of request")
        if (name := request.drop_off.id or request.container_id) and name in names:
            yield Fault(f"{path}.container_id", f"container {quote(name)} is asked for twice")
        names.add(name)
    if question.max_slots < 0:
        yield Fault("max_slots", f"must be 0, for all, or more, not {question.max_slots}")
