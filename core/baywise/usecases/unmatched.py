"""What to tell the sender about unmatched requests: those for a container that no planned bay holds."""

from collections.abc import Iterable, Iterator, Mapping

from baywise.v1 import plan_pb2
from baywise.v1.suggest_pb2 import SuggestSlotsResponse
from baywise.v1.yard_pb2 import AppointmentRequest, Batch
from baywise.wire.labels import Labels
from baywise.wire.plan import write_decline
from baywise.wire.spelling import some
from baywise.yard import Decline, DeclineReason

_MOST_PARKED = 100
_SUBJECTS = {
    DeclineReason.NOT_IN_YARD: "Requests for containers that no bay holds",
    DeclineReason.BAY_LEFT_OUT: "Requests whose bay is left out",
}


def unmatched_declines(batch: Batch) -> list[Decline]:
    """A decline for each request whose container is in no bay, or in a bay that was left out."""
    known = {container.id for bay in batch.bays for stack in bay.stacks for container in stack.containers}
    known.add("")  # a hosted request names none
    return declines_of(
        (request.container_id for request in batch.appointments if request.container_id not in known), batch
    )


def declines_of(container_ids: Iterable[str], batch: Batch) -> list[Decline]:
    """The declines of requests for containers in no bay. Only the batch's left-out bays and labels are read."""
    left_out = {name: bay for bay in batch.left_out_bays for name in bay.container_ids}
    declines, labels = [], Labels(batch.labels)
    for name in container_ids:
        if name in left_out:
            bay = left_out[name]
            detail = f"Its bay, {labels.bay(bay.id)}, was left out: {bay.cause}. "
            detail += "If the yard export is wrong there, correct it."
            declines.append(Decline(name, DeclineReason.BAY_LEFT_OUT, detail))
        else:
            detail = "No bay of this batch holds it. Check the number, or send its bay."
            declines.append(Decline(name, DeclineReason.NOT_IN_YARD, detail))
    return declines


def unmatched_now(
    first: Iterable[plan_pb2.Decline], requests: Mapping[str, AppointmentRequest], frame: Batch
) -> list[plan_pb2.Decline]:
    """The declines of the requests that are unmatched by now. `first` has those of the batch as it was submitted."""
    declines = [decline for decline in first if decline.container_id in requests]
    for decline in declines_of(sorted(requests.keys() - {decline.container_id for decline in declines}), frame):
        message, request = write_decline(decline), requests[decline.container_id]
        message.carrier, message.reference, message.visit_id = request.carrier, request.reference, request.visit_id
        if decline.reason is DeclineReason.NOT_IN_YARD:
            message.detail = "No bay of this batch holds it yet. It gets a slot once it is placed."
        declines.append(message)
    return declines


def add_parked(result: plan_pb2.BatchResult, parked: Mapping[str, str]) -> None:
    """Lists the parked events that no bay's plan does. `parked` has what is in the way of each, by its id."""
    for event_id, detail in sorted(parked.items())[:_MOST_PARKED]:
        result.parked.add(event_id=event_id, detail=detail)
        result.warnings.append(f"Event {event_id} is parked: {detail}.")
    if len(parked) > _MOST_PARKED:
        result.warnings.append(f"{len(parked) - _MOST_PARKED:,} more events are parked.")


def unmatched_warnings(batch: Batch) -> Iterator[str]:
    """Warnings for a study, which works bay by bay and would otherwise drop these requests in silence."""
    declines = unmatched_declines(batch)
    for reason, subject in _SUBJECTS.items():
        if names := [decline.container_id for decline in declines if decline.reason is reason]:
            yield f"{subject} are in none of the figures: {len(names):,} ({some(names)})."
    if hosted := sum(not request.container_id for request in batch.appointments):
        yield f"Drop-offs and requests for groups are in none of the figures: {hosted:,}."


def unmatched_suggestion(container_id: str, time_zone: str) -> SuggestSlotsResponse:
    """The answer of SuggestSlots for a container that no bay holds. It needs no worker."""
    detail = "No bay of this batch holds it. Check the number, or send a bay_snapshot of its bay."
    decline = Decline(container_id, DeclineReason.NOT_IN_YARD, detail)
    return SuggestSlotsResponse(declined=write_decline(decline), time_zone=time_zone, complete=True)
