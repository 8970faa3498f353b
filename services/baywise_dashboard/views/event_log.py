"""A bay's reported events, and what has become of each."""

from typing import NamedTuple

from baywise.v1.live_pb2 import Event
from baywise_client.history import Fate, describe_event, fate_of
from baywise_client.words import sentence
from baywise_dashboard.snapshot import BaySnapshot, Snapshot
from baywise_dashboard.views.time_axis import TimeAxis


class Entry(NamedTuple):
    event: Event
    words: str
    fate: Fate


class EventLog(NamedTuple):
    entries: list[Entry]  # newest first
    has_more: bool


def event_log(snapshot: Snapshot, bay: BaySnapshot, day: TimeAxis) -> EventLog:
    """Assumed moves are left out: nobody reported them, and the list of moves has them."""
    if (page := snapshot.logs.get(bay.id)) is None:
        return EventLog([], False)
    labels, entries = snapshot.labels, []
    for event, status in zip(page.events, page.statuses, strict=True):
        if event.event_id:
            # A move between bays is in both logs, and starts in the other one than it names.
            home = next((name for name in status.bay_ids if name != event.move_done.destination_bay_id), bay.id)
            words = labels.reword(describe_event(event, day.clock), home if event.HasField("move_done") else bay.id)
            fate = fate_of(event, status, bay.plan.parked)
            entries.append(Entry(event, sentence(words), fate._replace(detail=bay.reword(fate.detail))))
    return EventLog(entries, bool(page.next_page_token))
