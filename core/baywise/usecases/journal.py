"""The journal, which lets a retraction apply a bay's later calls again without the wrong event.

Each call leaves a *page* with every bay that it touches: the bay's state before the call, and the events that reached
it. Containers that no bay holds have one journal together, under the empty bay id.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Protocol

from baywise.live import events
from baywise.live.applier import EventApplier
from baywise.live.state import BayState, Settings
from baywise.live.terminal import Terminal
from baywise.v1 import live_pb2, yard_pb2
from baywise.v1 import live_state_pb2 as pb
from baywise.wire.live_state import BayRecord, dump_checkpoint, load_state, read_awaited, write_awaited
from baywise.wire.times import write_optional_time, write_time
from baywise.yard import Calendar

NO_BAY = ""


class Archive(Protocol):
    """What a call may read of its batch beyond the bays and containers that it names."""

    def bay(self, bay_id: str) -> BayRecord | None:
        """A bay, if the batch has it."""

    def all_bays(self) -> Mapping[str, BayRecord]:
        """Every bay."""

    def template(self) -> yard_pb2.Batch:
        """The batch's settings and blocks, from which the part of a new bay is made."""

    def whereabouts(self, container_ids: Sequence[str]) -> tuple[dict[str, str], dict[str, pb.StoredAwaited]]:
        """The bay of each container that has one, and what is kept for the others."""

    def receipt(self, event_id: str) -> pb.StoredReceipt | None:
        """What is remembered of an event. None if it is unknown, and empty if format 1 stored it."""

    def pages(self, bay_id: str, since: int) -> list[pb.StoredPage]:
        """A bay's pages from a call on, oldest first."""

    def newest_time(self, without: Collection[str], until: datetime | None) -> datetime | None:
        """The time of the newest event that is not retracted, not in `without` and not after `until`."""


@dataclass
class Workspace:
    """All that one try of a call has read, and what it has made of it."""

    archive: Archive
    records: dict[str, BayRecord]  # as they are stored
    homes: dict[str, str]  # as they are stored, for the containers that have been looked up
    awaited: dict[str, pb.StoredAwaited]  # the same
    clock: datetime | None

    terminal: Terminal = field(init=False)
    pages: dict[str, list[pb.StoredPage]] = field(default_factory=lambda: defaultdict(list))  # to be stored, by bay
    rewritten: dict[str, int] = field(default_factory=dict)  # by bay: the call from which its stored pages are void

    def __post_init__(self) -> None:
        states = {bay_id: load_state(record) for bay_id, record in self.records.items()}
        awaited = {name: read_awaited(stored) for name, stored in self.awaited.items()}
        self.terminal = Terminal(states, dict(self.homes), awaited, self._fetch, clock=self.clock)

    def version(self, bay_id: str) -> int:
        """The version of a bay's stored plan."""
        plan = self.records[bay_id].plan
        return 0 if plan is None else plan.version

    def look_up(self, container_ids: Sequence[str]) -> None:
        """Reads the whereabouts of more containers."""
        homes, awaited = self.archive.whereabouts([n for n in container_ids if n not in self.homes | self.awaited])
        self.homes |= homes
        self.awaited |= awaited
        self.terminal.homes |= homes
        self.terminal.awaited |= {name: read_awaited(stored) for name, stored in awaited.items()}

    def _fetch(self, bay_id: str) -> BayState | None:
        if (record := self.archive.bay(bay_id)) is None:
            return None
        self.records[bay_id] = record
        return load_state(record)


@dataclass(frozen=True)
class Call:
    """The events of one call by their index in it, and how they are to be applied."""

    number: int
    events: Mapping[int, events.Event]
    assume_plan_followed: bool
    allow_partial: bool


def play(
    call: Call, calendar: Calendar, settings: Settings, terminal: Terminal, version: Callable[[str], int]
) -> tuple[EventApplier, dict[str, pb.StoredPage]]:
    """Applies a call. Returns the applier with its findings, and a page for each bay that the call has touched."""
    checkpoints = {bay_id: dump_checkpoint(state) for bay_id, state in terminal.bays.items()}
    names = {name for event in call.events.values() for name in event.scope().container_ids}
    homes = {name: terminal.homes.get(name, NO_BAY) for name in names}
    awaited = {name: write_awaited(terminal.awaited[name]) for name in names & terminal.awaited.keys()}
    clock, fetch = write_optional_time(terminal.clock), terminal.fetch

    def fetch_with_checkpoint(bay_id: str) -> BayState | None:
        if state := fetch(bay_id):
            checkpoints[bay_id] = dump_checkpoint(state)
        return state

    terminal.fetch, terminal.may_park, terminal.claims = fetch_with_checkpoint, call.allow_partial, []
    day = EventApplier(calendar, settings, terminal)
    day.apply([call.events[index] for index in sorted(call.events)], assume_plan_followed=call.assume_plan_followed)
    terminal.fetch = fetch

    pages: dict[str, pb.StoredPage] = {}

    def page_of(bay_id: str) -> pb.StoredPage:
        if bay_id not in pages:
            pages[bay_id] = pb.StoredPage(
                call=call.number,
                checkpoint=checkpoints.get(bay_id, b""),
                plan_version=0 if bay_id == NO_BAY else version(bay_id),
                clock=clock,
                assume_plan_followed=call.assume_plan_followed,
                allow_partial=call.allow_partial,
            )
        return pages[bay_id]

    indexes = {event.id: index for index, event in call.events.items()}
    for bay_id, wakers in day.wakers.items():
        for event in wakers:
            tick = live_pb2.Event(event_id=event.id, time=write_time(event.time), tick=live_pb2.Tick())
            page_of(bay_id).events[indexes[event.id]] = tick.SerializeToString()
    for event_id, effect in day.effects.items():
        event = call.events[indexes[event_id]]
        ties_bays = not isinstance(event, events.Outage | events.OutageEnded | events.Tick)
        for bay_id in effect.bay_ids:
            page = page_of(bay_id)
            page.events[indexes[event_id]] = event.source
            page.partners.extend(b for b in effect.bay_ids if ties_bays and b != bay_id and b not in page.partners)
            for name in event.scope().container_ids:
                page.homes[name] = homes[name]
                if name in awaited:
                    page.awaited[name].CopyFrom(awaited[name])
    return day, pages
