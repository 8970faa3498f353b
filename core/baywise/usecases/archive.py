"""What is stored of a batch's day, as the rules in `live` read it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Protocol

from baywise.live.facts import Fact, LogPosition, Unit, Visit, bay_key, split_key, unit_key, visit_key
from baywise.live.log import Entry
from baywise.live.state import BayFacts, BayState, Forecast
from baywise.v1.live_state_pb2 import StoredReceipt
from baywise.v1.yard_pb2 import Batch
from baywise.wire.batch import bays_near
from baywise.wire.live_state import BayRecord, first_facts, load_state
from baywise.wire.stored import load, load_entry
from baywise.yard import Container


class Archive(Protocol):
    """A batch's stored day. Each method reads only what it is asked for."""

    def records(self, bay_ids: Sequence[str]) -> Mapping[str, BayRecord]:
        """Those of some bays that the batch has."""

    def bays_of(self, block: str) -> Sequence[str]:
        """The ids of a block's bays."""

    def bays_near(self, bay_id: str) -> Sequence[str]:
        """The ids of the bays that may overlap one."""

    def tellers(self, container_ids: Sequence[str]) -> Mapping[str, str]:
        """For each of some containers that a bay has had: the id of the last."""

    def facts(self, keys: Sequence[str]) -> Mapping[str, bytes]:
        """Those of some facts that are stored."""

    def entry(self, number: int) -> bytes | None:
        """An entry of the log."""

    def newest_first(self) -> Iterator[LogPosition]:
        """The positions of the entries that are not withdrawn."""

    def receipts(self, event_ids: Sequence[str]) -> Mapping[str, StoredReceipt]:
        """What is remembered of those of some events that are known."""

    def waking(self, until: datetime) -> Mapping[str, datetime]:
        """The bays whose wake times are not after a time, with those."""

    def planned_after(self, time: datetime) -> Sequence[str]:
        """The bays whose plans were made at a later clock."""

    def template(self) -> Batch:
        """The batch's settings and blocks, from which the part of a new bay is made."""


@dataclass
class Reader:
    """An archive as the `DaySource` of `live`.

    A fact that is not stored is as the batch's input has it. So a batch is stored without writing a fact for each of
    its bays, containers and requests.
    """

    archive: Archive
    opened: dict[str, Batch] = field(default_factory=dict)  # the parts of the bays that this call opens

    _facts: dict[str, Fact] = field(default_factory=dict)
    _entries: dict[int, Entry | None] = field(default_factory=dict)
    _inputs: dict[str, dict[str, Fact]] = field(default_factory=dict)  # by bay

    def prefetch(self, container_ids: Sequence[str], bay_ids: Iterable[str]) -> None:
        """Reads in a few steps what events on these containers and bays are likely to need."""
        bay_ids = sorted({*bay_ids, *self.archive.tellers(container_ids).values()})
        self.archive.records(bay_ids)
        self.read([*map(bay_key, bay_ids), *map(unit_key, container_ids), *map(visit_key, container_ids)])

    def fact(self, key: str) -> Fact:
        if key not in self._facts:
            self.read([key])
        return self._facts[key]

    def visit(self, name: str) -> Visit | None:
        """The open visit with this id, or else the one that asks for the container with this id."""
        unit = self.fact(unit_key(name)).unit
        own, asking = (self.fact(visit_key(each)).visit for each in (name, unit.visit_id if unit else ""))
        return own if own and own.bookings else asking if asking and asking.booking(name) else None

    def entry(self, number: int) -> Entry | None:
        if number not in self._entries:
            stored = self.archive.entry(number)
            self._entries[number] = None if stored is None else load_entry(stored)
        return self._entries[number]

    def newest_first(self) -> Iterator[LogPosition]:
        return self.archive.newest_first()

    def record(self, bay_id: str) -> BayRecord | None:
        """A bay, also one that this call opens."""
        record = self.archive.records([bay_id]).get(bay_id)
        return (
            replace(record or BayRecord(self.opened[bay_id]), part=self.opened[bay_id])
            if bay_id in self.opened
            else record
        )

    def state(self, bay_id: str) -> BayState | None:
        if (record := self.record(bay_id)) is None:
            return None
        state = load_state(record)
        if bay_id in self.opened and not record.state:  # vacant, until its event fills it
            state.facts, state.forecast = BayFacts(replace(state.bay, stacks=())), Forecast(agreed=[])
        return state

    def bays_of(self, block: str) -> Sequence[str]:
        opened = (bay_id for bay_id, part in self.opened.items() if part.bays[0].block == block)
        return list(dict.fromkeys([*self.archive.bays_of(block), *opened]))

    def bays_near(self, bay_id: str) -> Sequence[str]:
        near = self.near_opened() if self.opened else {}
        return near[bay_id] if bay_id in near else self.archive.bays_near(bay_id)

    def near_opened(self) -> dict[str, list[str]]:
        """The bays that may overlap each bay of the blocks in which this call opens one."""
        blocks = {part.bays[0].block for part in self.opened.values()} - {""}
        records = (self.record(bay_id) for block in sorted(blocks) for bay_id in self.bays_of(block))
        return bays_near([record.part.bays[0] for record in records if record])

    def teller(self, container_id: str) -> str:
        return self.archive.tellers([container_id]).get(container_id, "")

    def waking(self, until: datetime) -> Mapping[str, datetime]:
        return self.archive.waking(until)

    def planned_after(self, time: datetime) -> Sequence[str]:
        return self.archive.planned_after(time)

    def read(self, keys: Sequence[str]) -> None:
        """Reads in one step those of some facts that have not been read."""
        keys = [key for key in keys if key not in self._facts]
        stored = self.archive.facts(keys) if keys else {}
        for key in keys:
            self._facts[key] = load(Fact, stored[key]) if key in stored else self._from_input(key)

    def _from_input(self, key: str) -> Fact:
        kind, name = split_key(key)
        bay_id = name if kind == "bay" else self.teller(name) if kind in ("unit", "visit") else ""
        if bay_id not in self._inputs:
            record = self.archive.records([bay_id]).get(bay_id) if bay_id else None
            self._inputs[bay_id] = dict(facts_in(first_facts(record.part))) if record else {}
        return self._inputs[bay_id].get(key, Fact())


def facts_in(facts: BayFacts) -> Iterator[tuple[str, Fact]]:
    """The facts of a bay, its containers and their visits, if they have no past. Each comes with its key."""
    yield bay_key(facts.bay.id), Fact(bay=facts.bay if facts.bay.stacks else None)
    containers = {container.id: container for _, container in facts.bay.positions()}
    for name in {**containers, **facts.visits}:
        visit, container = facts.visits.get(name), containers.get(name) or Container(name)
        unit = Unit(facts.bay.id, container.held, visit_id=visit.id if visit else "", group=container.group)
        yield unit_key(name), Fact(unit=unit)
        if visit:
            yield visit_key(visit.id), Fact(visit=visit)


@dataclass
class DayInMemory:
    """A whole stored day, as an `Archive`."""

    settings: Batch  # a template, with or without bays
    bays: dict[str, BayRecord] = field(default_factory=dict)
    clock: datetime | None = None
    count: int = 0  # of the entries that there have ever been
    stored_facts: dict[str, bytes] = field(default_factory=dict)
    entries: dict[int, bytes] = field(default_factory=dict)
    times: dict[int, datetime] = field(default_factory=dict)  # of the entries that are not withdrawn
    homes: dict[str, str] = field(default_factory=dict)  # each container's teller
    known: dict[str, StoredReceipt] = field(default_factory=dict)
    wakes: dict[str, datetime] = field(default_factory=dict)
    planned: dict[str, datetime] = field(default_factory=dict)

    def records(self, bay_ids: Sequence[str]) -> Mapping[str, BayRecord]:
        return {bay_id: self.bays[bay_id] for bay_id in bay_ids if bay_id in self.bays}

    def bays_of(self, block: str) -> Sequence[str]:
        return [bay_id for bay_id, record in self.bays.items() if record.part.bays[0].block == block]

    def bays_near(self, bay_id: str) -> Sequence[str]:
        block = self.bays[bay_id].part.bays[0].block if bay_id in self.bays else ""
        return (
            bays_near([self.bays[other].part.bays[0] for other in self.bays_of(block)]).get(bay_id, []) if block else []
        )

    def tellers(self, container_ids: Sequence[str]) -> Mapping[str, str]:
        return {name: self.homes[name] for name in container_ids if name in self.homes}

    def facts(self, keys: Sequence[str]) -> Mapping[str, bytes]:
        return {key: self.stored_facts[key] for key in keys if key in self.stored_facts}

    def entry(self, number: int) -> bytes | None:
        return self.entries.get(number)

    def newest_first(self) -> Iterator[LogPosition]:
        return iter(sorted((LogPosition(time, number) for number, time in self.times.items()), reverse=True))

    def receipts(self, event_ids: Sequence[str]) -> Mapping[str, StoredReceipt]:
        return {name: self.known[name] for name in event_ids if name in self.known}

    def waking(self, until: datetime) -> Mapping[str, datetime]:
        return {bay_id: wake for bay_id, wake in self.wakes.items() if wake <= until}

    def planned_after(self, time: datetime) -> Sequence[str]:
        return [bay_id for bay_id, planned in self.planned.items() if planned > time]

    def template(self) -> Batch:
        return self.settings
