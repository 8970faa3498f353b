"""What to tell the sender about unmatched requests: those for a container that no planned bay holds."""

from collections.abc import Iterable, Iterator, Set

from baywise.v1 import plan_pb2
from baywise.v1.live_pb2 import Event
from baywise.v1.live_state_pb2 import StoredAwaited
from baywise.v1.suggest_pb2 import SuggestSlotsResponse
from baywise.v1.yard_pb2 import Batch
from baywise.wire.labels import Labels
from baywise.wire.plan import write_decline
from baywise.wire.spelling import some
from baywise.yard import Decline, DeclineReason

_SUBJECTS = {
    DeclineReason.NOT_IN_YARD: "Requests for containers that no bay holds",
    DeclineReason.BAY_LEFT_OUT: "Requests whose bay is left out",
}


def unmatched_declines(batch: Batch) -> list[Decline]:
    """A decline for each request whose container is in no bay, or in a bay that was left out."""
    known = {container.id for bay in batch.bays for stack in bay.stacks for container in stack.containers}
    left_out = {name: bay for bay in batch.left_out_bays for name in bay.container_ids}
    declines, labels = [], Labels(batch.labels)
    for name in (request.container_id for request in batch.appointments if request.container_id not in known):
        if name in left_out:
            bay = left_out[name]
            detail = f"Its bay, {labels.bay(bay.id)}, was left out: {bay.cause}. "
            detail += "If the yard export is wrong there, correct it."
            declines.append(Decline(name, DeclineReason.BAY_LEFT_OUT, detail))
        else:
            detail = "No bay of this batch holds it. Check the number, or send its bay."
            declines.append(Decline(name, DeclineReason.NOT_IN_YARD, detail))
    return declines


def unmatched_now(first: Iterable[plan_pb2.Decline], container_ids: Set[str]) -> list[plan_pb2.Decline]:
    """The declines of the requests that are unmatched by now. `first` has those of the batch as it was submitted."""
    declines = [decline for decline in first if decline.container_id in container_ids]
    detail = "No bay of this batch holds it yet. It gets a slot once it is placed."
    later = sorted(container_ids - {decline.container_id for decline in declines})
    return declines + [write_decline(Decline(name, DeclineReason.NOT_IN_YARD, detail)) for name in later]


def parked_warnings(awaited: Iterable[StoredAwaited]) -> list[str]:
    """A warning for each parked move of a container that no bay holds."""
    kept = (Event.FromString(source) for container in awaited for source in container.events)
    lifts = ((event.event_id, event.move_done.container_id or event.truck_left.container_id) for event in kept)
    return sorted(f"Event {event_id} is parked: no bay of this batch holds {name}." for event_id, name in lifts if name)


def unmatched_warnings(batch: Batch) -> Iterator[str]:
    """Warnings for a study, which works bay by bay and would otherwise drop these requests in silence."""
    declines = unmatched_declines(batch)
    for reason, subject in _SUBJECTS.items():
        if names := [decline.container_id for decline in declines if decline.reason is reason]:
            yield f"{subject} are in none of the figures: {len(names):,} ({some(names)})."


def unmatched_suggestion(container_id: str, time_zone: str) -> SuggestSlotsResponse:
    """The answer of SuggestSlots for a container that no bay holds. It needs no worker."""
    detail = "No bay of this batch holds it. Check the number, or send a bay_snapshot of its bay."
    decline = Decline(container_id, DeclineReason.NOT_IN_YARD, detail)
    return SuggestSlotsResponse(declined=write_decline(decline), time_zone=time_zone, complete=True)
