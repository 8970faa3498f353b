"""What the answer of ReportEvents, and a watch, say about each event."""

from collections.abc import Iterable, Iterator

from baywise.live import events
from baywise.live.applier import EventApplier
from baywise.live.state import BayState, DoneMove
from baywise.v1 import live_pb2 as pb
from baywise.v1 import yard_pb2
from baywise.wire.batch import read_periods


def outcome_of(event_id: str, day: EventApplier, parked: dict[str, str]) -> tuple[pb.EventOutcome, list[str]]:
    """The outcome of an event that has been stored, and the warnings about it."""
    result, reason, details, warnings = pb.EVENT_RESULT_APPLIED, "", [], []
    if event_id in day.ignored:
        result, reason, details = pb.EVENT_RESULT_IGNORED, "NOTHING_NEW", [day.ignored[event_id]]
        warnings.append(f"Event {event_id} changes nothing: {details[0]}.")
    elif event_id in parked:
        result, reason, details = pb.EVENT_RESULT_PARKED, "NOT_POSSIBLE_YET", [parked[event_id]]
        warnings.append(f"Event {event_id} is parked: {details[0]}.")
    elif event_id in day.effects and (remarks := day.effects[event_id].remarks):
        reason, details = "SEE_WARNING", list(remarks)
        warnings += [f"Event {event_id} is recorded, but {remark}." for remark in remarks]
    if jump := day.jumps.get(event_id):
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


def news_of(log: Iterable[events.Event | DoneMove], day: EventApplier) -> list[pb.Event]:
    """The events in a bay's log that watchers would not learn of from its done moves and arrivals."""
    return [
        pb.Event.FromString(entry.source)
        for entry in log
        if not isinstance(entry, DoneMove | events.MoveDone | events.TruckArrived) and entry.id not in day.ignored
    ]


def snapshot_warnings(event: pb.Event, state: BayState, first: yard_pb2.Bay) -> Iterator[str]:
    """A warning if a snapshot tries to change the rules or the closed periods of the bay that was `first` given."""
    bay, calendar = event.bay_snapshot, state.calendar
    closes = not set(calendar.open_intervals(state.closed)).issubset(calendar.open_intervals(read_periods(bay.closed)))
    if closes or (bay.HasField("rules") and bay.rules != first.rules):
        yield (
            f"Event {event.event_id} changes only the layout of bay {bay.id}: "
            "its rules hold all day, and an outage closes it."
        )
