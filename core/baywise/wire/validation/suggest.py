"""What can be wrong with a call of SuggestSlots."""

from collections.abc import Iterator

from baywise.v1 import suggest_pb2 as pb
from baywise.wire.faults import Fault
from baywise.wire.validation.batch import request_faults
from baywise.wire.validation.fields import refuse


def check_question(question: pb.SuggestSlotsRequest) -> None:
    """Raises InvalidInputError, listing every fault."""
    refuse(_faults(question))


def _faults(question: pb.SuggestSlotsRequest) -> Iterator[Fault]:
    yield from request_faults(question.request, "request", needs_preferred=False)
    if question.max_slots < 0:
        yield Fault("max_slots", f"must be 0, for all, or more, not {question.max_slots}")
