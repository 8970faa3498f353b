"""One entry's view of the facts: what it reads, and what it makes of them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import Any

from baywise.live.events import TooEarlyError
from baywise.live.facts import DoneMove, Fact, LogPosition, Unit, Visit, bay_key, unit_key, visit_key
from baywise.yard import Bay, Calendar, Crane

SKEW = timedelta(minutes=1)  # by which the clocks of a terminal's systems may differ


@dataclass
class Step:
    """The facts as they are at one position of the log. It sees no plan, and nothing that a truck was told.

    `before` keeps each fact that was read, even by a rule that then failed: a change to any of them may change what
    the entry does.
    """

    read: Callable[[str], Fact]
    calendar: Calendar  # for intervals and messages
    crane: Crane
    position: LogPosition

    before: dict[str, Fact] = field(default_factory=dict)
    changed: dict[str, Fact] = field(default_factory=dict)
    done: list[tuple[str, DoneMove]] = field(default_factory=list)  # each with its bay
    remarks: list[str] = field(default_factory=list)  # each completes "The event is recorded, but"
    taken_from: list[tuple[str, str, str]] = field(default_factory=list)  # by a snapshot: container, bay and position

    @property
    def time(self) -> datetime:
        """When the entry takes effect. That is before its event's own time if a wrong clock has been set back."""
        return self.position.time

    @contextmanager
    def all_or_nothing(self) -> Iterator[None]:
        """Drops the changes made within, if an exception ends it."""
        saved = dict(self.changed), list(self.done), list(self.remarks), list(self.taken_from)
        try:
            yield
        except Exception:
            self.changed, self.done, self.remarks, self.taken_from = saved
            raise

    def fact(self, key: str) -> Fact:
        if key not in self.before:
            self.before[key] = self.read(key)
        return self.changed.get(key) or self.before[key]

    def change(self, key: str, **fields: Any) -> None:
        self.changed[key] = replace(self.fact(key), **fields)

    def bay(self, bay_id: str, field: str = "bay_id") -> Bay:
        """Raises if there is no such bay. `field` is the event's field that names it."""
        bay = self.fact(bay_key(bay_id)).bay
        if bay is None:
            raise TooEarlyError(field, f"this batch plans no bay {bay_id}: check the id, or send a bay_added")
        return bay

    def put_bay(self, bay: Bay) -> None:
        self.change(bay_key(bay.id), bay=bay)

    def unit(self, container_id: str) -> Unit:
        return self.fact(unit_key(container_id)).unit or Unit()

    def change_unit(self, container_id: str, **fields: Any) -> None:
        self.change(unit_key(container_id), unit=replace(self.unit(container_id), **fields))

    def bay_holding(self, container_id: str) -> Bay | None:
        """The bay in which a container lies, if any."""
        bay_id = self.unit(container_id).bay_id
        bay = self.fact(bay_key(bay_id)).bay if bay_id else None
        return bay if bay and bay.find(container_id) is not None else None

    def visit(self, visit_id: str) -> Visit:
        return self.fact(visit_key(visit_id)).visit or Visit(visit_id)

    def put_visit(self, visit: Visit) -> None:
        self.change(visit_key(visit.id), visit=visit)

    def visit_for(self, container_id: str) -> Visit | None:
        """The visit that asks for a container, if any."""
        visit_id = self.unit(container_id).visit_id
        visit = self.visit(visit_id) if visit_id else None
        return visit if visit and visit.booking(container_id) else None
