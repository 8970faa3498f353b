"""The log, and the one way in which the facts follow it.

Each fact points to the newest entry that has read or changed it, and each entry keeps the facts as it found them. So
the entries of one fact form a chain back in time. To read a fact at an earlier position, the log walks back along that
chain, and queues the entries that it passes to be folded again. They read more facts, which queue more entries.

An entry in order passes none, and is one step. A late or withdrawn one costs the later entries of what it touches.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from heapq import heappop, heappush, merge
from typing import NamedTuple, Protocol

from baywise.live.events import Event, NeedlessEventError
from baywise.live.facts import DoneMove, Fact, LogPosition
from baywise.live.fold import Result, Verdict, fold
from baywise.live.step import Step
from baywise.yard import Calendar, Crane


@dataclass(slots=True)
class Entry:
    """An event in the log, with what it found there and what became of it."""

    event: Event
    position: LogPosition
    is_withdrawn: bool = False
    before: dict[str, Fact] = field(default_factory=dict)  # all that it read
    moved_in: tuple[str, ...] = ()  # the bays to whose histories it added moves
    verdict: Verdict = field(default_factory=Verdict)

    assumes: bool = False  # its call took the plan to have been followed
    cause: int = 0  # for a derived entry: the one that it falls with
    derived: tuple[int, ...] = ()  # the entries of which it is the cause
    superseded: tuple[int, ...] = ()  # the derived entries that it has withdrawn
    redated: tuple[LogPosition, ...] = ()  # for a correction of the clock: where the entries that it set back had been

    @property
    def time(self) -> datetime:
        """What it says of the clock. A move that ends on the stroke stands a microsecond before that."""
        is_on_stroke = self.event.time - self.position.time == timedelta(microseconds=1)
        return self.event.time if is_on_stroke else self.position.time


class Source(Protocol):
    """The stored log and its facts, which are read as they are needed."""

    def fact(self, key: str) -> Fact:
        """A fact as it is now. It is empty if nothing is known."""

    def entry(self, number: int) -> Entry | None:
        """An entry, unless it lies before the checkpoint."""

    def newest_first(self) -> Iterator[LogPosition]:
        """The positions of the entries that are not withdrawn."""


class Changes(NamedTuple):
    """What some changes of the log have done to the facts."""

    before: dict[str, Fact]  # the facts that were folded again, as they had been
    undone: set[tuple[str, int]]  # bays, and the entries whose moves there no longer count as they did
    done: list[tuple[str, DoneMove]]  # the moves that count in their place, each with its bay


class Log:
    """The log during one call. It changes nothing in its source: `facts` and `entries` have what is to be stored."""

    def __init__(self, source: Source, calendar: Calendar, crane: Crane, count: int) -> None:
        self._source, self.calendar, self.crane = source, calendar, crane
        self.count = self.first_count = count  # of the entries that there have ever been: now, and before the call
        self.facts: dict[str, Fact] = {}
        self.entries: dict[int, Entry] = {}
        self.steps: dict[int, Step] = {}  # the newest fold of each entry, for its remarks
        self.first_changed: LogPosition | None = None  # the earliest entry that the call has added or withdrawn
        self._changes = Changes({}, set(), [])
        self._due: list[LogPosition] = []

    def fact(self, key: str) -> Fact:
        """A fact as it is now."""
        return self.facts.get(key) or self._source.fact(key)

    def entry(self, number: int) -> Entry | None:
        """An entry, which the caller may change."""
        if number not in self.entries and (stored := self._source.entry(number)):
            self.entries[number] = replace(stored)
        return self.entries.get(number)

    def newest_first(self) -> Iterator[Entry]:
        """The entries that are not withdrawn."""
        known = dict(self.entries)
        own = sorted((entry.position for entry in known.values() if not entry.is_withdrawn), reverse=True)
        stored = (position for position in self._source.newest_first() if position.number not in known)
        return filter(None, (self.entry(position.number) for position in merge(own, stored, reverse=True)))

    def append(self, event: Event, time: datetime, *, assumes: bool = False, cause: Entry | None = None) -> Entry:
        """Adds an event at its place in time."""
        entry = self.reserve(event, time, assumes=assumes, cause=cause)
        self.insert([entry])
        return entry

    def reserve(self, event: Event, time: datetime, *, assumes: bool = False, cause: Entry | None = None) -> Entry:
        """An entry that counts as withdrawn until it is inserted."""
        self.count += 1
        entry = self.entries[self.count] = Entry(
            event, LogPosition(time, self.count), is_withdrawn=True, assumes=assumes
        )
        if cause is not None:
            entry.cause, cause.derived = cause.position.number, (*cause.derived, self.count)
        return entry

    def insert(self, entries: Iterable[Entry]) -> None:
        """Lets withdrawn entries count, each at its position."""
        self._refold(entries, is_withdrawn=False)

    def withdraw(self, entries: Iterable[Entry]) -> None:
        """Makes the facts as if these entries had never come."""
        self._refold(entries, is_withdrawn=True)

    def move(self, times: Mapping[int, datetime]) -> None:
        """Gives entries other times, by their numbers."""
        entries = [entry for number in times if (entry := self.entry(number)) and not entry.is_withdrawn]
        self.withdraw(entries)
        for entry in entries:
            entry.position = entry.position._replace(time=times[entry.position.number])
        self.insert(entries)

    def trial(self, event: Event, time: datetime) -> Verdict:
        """What would become of an event if it were the newest. It changes nothing."""
        step = Step(self.fact, self.calendar, self.crane, LogPosition(time, 0))
        return fold(step, event, lambda _: None)[0]

    def take_changes(self) -> Changes:
        """What has changed since this was last asked."""
        changes, self._changes = self._changes, Changes({}, set(), [])
        return changes

    def _refold(self, entries: Iterable[Entry], *, is_withdrawn: bool) -> None:
        for entry in entries:
            entry.is_withdrawn = is_withdrawn
            heappush(self._due, entry.position)
            self.first_changed = min(entry.position, self.first_changed or entry.position)
        last = None
        while self._due:
            if (position := heappop(self._due)) != last:
                self._fold(self.entries[position.number])
            last = position

    def _fold(self, entry: Entry) -> None:
        position = entry.position
        for key in entry.before:
            self._rewound(key, position)
        self._changes.undone.update((bay_id, position.number) for bay_id in entry.moved_in)
        if entry.moved_in:
            self._changes.done[:] = (each for each in self._changes.done if each[1].position.number != position.number)
        entry.before, entry.moved_in = {}, ()
        if entry.is_withdrawn:
            return
        step = self.steps[position.number] = Step(
            lambda key: self._read(key, position), self.calendar, self.crane, position
        )
        try:
            verdicts = fold(step, entry.event, self._event_at)
        except NeedlessEventError as reason:  # from `_read`, for a fact that only a parked entry needed
            step.changed, step.done, verdicts = {}, [], {position.number: Verdict(Result.NEEDLESS, detail=str(reason))}
        for number, verdict in verdicts.items():
            if settled := self.entry(number):
                settled.verdict = verdict
        entry.before, entry.moved_in = step.before, tuple({bay_id: None for bay_id, _ in step.done})
        self.facts |= {key: replace(step.fact(key), last=position) for key in step.before}
        self._changes.done.extend(step.done)

    def _read(self, key: str, position: LogPosition) -> Fact:
        fact = self._rewound(key, position)
        if fact.last is not None and fact.last.time > position.time:
            raise NeedlessEventError("it is older than the log reaches, and there is newer word of what it is about")
        return fact

    def _rewound(self, key: str, position: LogPosition) -> Fact:
        """A fact as it was just before a position, or else at the checkpoint. The later entries are queued."""
        fact = self.fact(key)
        self._changes.before.setdefault(key, fact)
        while fact.last is not None and fact.last >= position and (later := self.entry(fact.last.number)):
            heappush(self._due, later.position)
            fact = later.before[key]
        self.facts[key] = fact
        return fact

    def _event_at(self, number: int) -> Event | None:
        entry = self.entry(number)
        return entry.event if entry else None
