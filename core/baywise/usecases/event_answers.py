"""What the answer of ReportEvents says about each event."""

from collections.abc import Iterator

from baywise.live import events
from baywise.live.admission import Fate
from baywise.live.day import Day
from baywise.live.state import BayState
from baywise.v1 import live_pb2 as pb
from baywise.v1 import yard_pb2
from baywise.wire.batch import read_periods


def outcome_of(event_id: str, fate: Fate, jump: str) -> tuple[pb.EventOutcome, list[str]]:
    """The outcome of an event that has been stored, and the warnings about it."""
    result, reason, details, warnings = pb.EVENT_RESULT_APPLIED, "", [], []
    if fate.ignored:
        result, reason, details = pb.EVENT_RESULT_IGNORED, "NOTHING_NEW", [fate.ignored]
        warnings.append(f"Event {event_id} changes nothing: {fate.ignored}.")
    elif fate.parked:
        result, reason, details = pb.EVENT_RESULT_PARKED, "NOT_POSSIBLE_YET", [fate.parked]
        warnings.append(f"Event {event_id} is parked: {fate.parked}.")
    elif fate.remarks:
        reason, details = "SEE_WARNING", list(fate.remarks)
        warnings += [f"Event {event_id} is recorded, but {remark}." for remark in fate.remarks]
    if jump:
        reason, details = reason or "CLOCK_JUMP", [*details, f"it {jump}"]
        warnings.append(f"Event {event_id} {jump}. If its time is wrong, retract it.")
    return pb.EventOutcome(event_id=event_id, result=result, reason=reason, detail="; ".join(details)), warnings


def repeat_of(event_id: str, *, is_same: bool) -> tuple[pb.EventOutcome, list[str]]:
    """The same for an event whose id has been seen before."""
    if is_same:
        return pb.EventOutcome(event_id=event_id, result=pb.EVENT_RESULT_REPEATED), []
    detail = "its id was used before, for other content. Send it again with a new id"
    outcome = pb.EventOutcome(event_id=event_id, result=pb.EVENT_RESULT_REPEATED, reason="ID_REUSED", detail=detail)
    return outcome, [f"Event {event_id} changes nothing: {detail}."]


def left_out_remarks(day: Day, event: events.Event, frame: yard_pb2.Batch) -> tuple[str, ...]:
    """What to say of an event about a container whose bay the batch has left out."""
    if not frame.left_out_bays:
        return ()
    names = {name for name in day.containers_of(event) if day.bays.home(name) is None}
    return tuple(
        f"{name} waits in bay {bay.id}, which was left out and has no plan: {bay.cause}. Send a bay_snapshot of it"
        for bay in frame.left_out_bays
        for name in sorted(names.intersection(bay.container_ids))
    )


def snapshot_warnings(event: pb.Event, state: BayState, first: yard_pb2.Bay) -> Iterator[str]:
    """A warning if a snapshot tries to change the rules or the closed periods of the bay that was `first` given."""
    bay, calendar = event.bay_snapshot, state.calendar
    closes = not set(calendar.open_intervals(state.closed)).issubset(calendar.open_intervals(read_periods(bay.closed)))
    if closes or (bay.HasField("rules") and bay.rules != first.rules):
        yield (
            f"Event {event.event_id} changes only the layout of bay {bay.id}: "
            "its rules hold all day, and an outage closes it."
        )
