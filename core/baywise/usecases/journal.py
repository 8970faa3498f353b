"""The journal, which lets a retraction apply a bay's later calls again without the wrong event.

Each call leaves a *page* with every bay that it touches: the bay's state before the call, and the events that reached
it. Containers that no bay holds have one journal together, under the empty bay id.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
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
        """What is remembered of an event. None if it is unknown, and empty if no journal has it."""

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
        self.terminal = Terminal(states, dict(self.homes), awaited, self._fetch, self.look_up, clock=self.clock)

    def version(self, bay_id: str) -> int:
        """The version of a bay's stored plan."""
        plan = self.records[bay_id].plan
        return 0 if plan is None else plan.version

    def look_up(self, container_ids: Sequence[str]) -> None:
        """Reads the whereabouts of more containers."""
        known = (self.homes, self.awaited, self.terminal.homes, self.terminal.awaited)
        if not (names := [name for name in container_ids if not any(name in each for each in known)]):
            return
        homes, awaited = self.archive.whereabouts(names)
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
    before, day = _Before(call, terminal), EventApplier(calendar, settings, terminal)
    terminal.fetch, terminal.look_up = before.fetch_and_note, before.look_up_and_note
    terminal.may_park, terminal.claims = call.allow_partial, []
    day.apply([call.events[index] for index in sorted(call.events)], assume_plan_followed=call.assume_plan_followed)
    terminal.fetch, terminal.look_up = before.fetch, before.look_up

    touched = {*day.wakers, *(bay_id for effect in day.effects.values() for bay_id in effect.bay_ids)}
    pages = {
        bay_id: pb.StoredPage(
            call=call.number,
            checkpoint=before.checkpoints.get(bay_id, b""),
            plan_version=0 if bay_id == NO_BAY else version(bay_id),
            clock=write_optional_time(before.clock),
            assume_plan_followed=call.assume_plan_followed,
            allow_partial=call.allow_partial,
        )
        for bay_id in sorted(touched)
    }
    indexes = {event.id: index for index, event in call.events.items()}
    for bay_id, wakers in day.wakers.items():
        for event in wakers:
            tick = live_pb2.Event(event_id=event.id, time=write_time(event.time), tick=live_pb2.Tick())
            pages[bay_id].events[indexes[event.id]] = tick.SerializeToString()
    for event_id, effect in day.effects.items():
        event = call.events[indexes[event_id]]
        partners = () if isinstance(event, events.Outage | events.OutageEnded | events.Tick) else effect.bay_ids
        for bay_id in effect.bay_ids:
            page = pages[bay_id]
            page.events[indexes[event_id]] = event.source
            page.partners.extend(other for other in partners if other != bay_id and other not in page.partners)
            for name in (*event.scope().container_ids, *effect.container_ids):
                page.homes[name] = before.homes[name]
                if name in before.awaited:
                    page.awaited[name].CopyFrom(before.awaited[name])
    return day, pages


class _Before:
    """The bays and containers as they were before a call, noted when the call first reads each."""

    def __init__(self, call: Call, terminal: Terminal) -> None:
        self._terminal, self.clock = terminal, terminal.clock
        self.fetch, self.look_up = terminal.fetch, terminal.look_up
        self.checkpoints = {bay_id: dump_checkpoint(state) for bay_id, state in terminal.bays.items()}
        self.homes: dict[str, str] = {}
        self.awaited: dict[str, pb.StoredAwaited] = {}
        self._note(name for event in call.events.values() for name in event.scope().container_ids)

    def fetch_and_note(self, bay_id: str) -> BayState | None:
        if state := self.fetch(bay_id):
            self.checkpoints[bay_id] = dump_checkpoint(state)
        return state

    def look_up_and_note(self, names: Sequence[str]) -> None:
        self.look_up(names)
        self._note(names)

    def _note(self, names: Iterable[str]) -> None:
        for name in (name for name in names if name not in self.homes):
            self.homes[name] = self._terminal.homes.get(name, NO_BAY)
            if name in self._terminal.awaited:
                self.awaited[name] = write_awaited(self._terminal.awaited[name])
