"""What is to be stored of a batch's day apart from its bays."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Self

from baywise.live.day import Day
from baywise.live.facts import Fact, visit_key
from baywise.live.log import Entry
from baywise.usecases.archive import Reader
from baywise.wire.stored import dump, dump_entry
from baywise.yard import Request


@dataclass(frozen=True)
class LogChanges:
    """New and changed parts of the log, its facts and their indexes. None takes a value out."""

    count: int = 0  # of the entries that there have ever been
    facts: Mapping[str, bytes] = field(default_factory=dict)
    entries: Mapping[int, bytes] = field(default_factory=dict)
    times: Mapping[int, datetime | None] = field(default_factory=dict)  # of the entries that are not withdrawn
    tellers: Mapping[str, str] = field(default_factory=dict)
    unmatched: Mapping[str, Request | None] = field(default_factory=dict)  # the requests for containers in no bay
    parked: Mapping[str, str | None] = field(default_factory=dict)  # by event id: why, if no bay's plan lists it

    @classmethod
    def of(cls, day: Day, reader: Reader) -> Self:
        """What a day has made of what it read."""
        log, bays = day.log, day.bays
        # The input of a container's new bay does not have its request.
        facts = {key: log.fact(key) for key in map(visit_key, bays.tellers) if log.fact(key).visit}
        facts |= {key: fact for key, fact in log.facts.items() if fact != reader.fact(key)}
        entries = {n: entry for n, entry in log.entries.items() if n > log.first_count or entry != reader.entry(n)}
        return cls(
            log.count,
            dump_facts(facts),
            {number: dump_entry(entry) for number, entry in entries.items()},
            {number: _time(entry) for number, entry in entries.items()},
            bays.tellers,
            bays.unmatched,
            {name: each.detail if each and not bays.is_listed(each) else None for name, each in bays.parked.items()},
        )


def dump_facts(facts: Mapping[str, Fact]) -> dict[str, bytes]:
    return {key: dump(Fact, fact) for key, fact in facts.items()}


def _time(entry: Entry) -> datetime | None:
    return None if entry.is_withdrawn else entry.position.time
