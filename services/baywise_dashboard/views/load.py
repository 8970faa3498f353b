"""Crane load by window, against the limits of a bay, a block or the gate."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from baywise.v1 import yard_pb2
from baywise.wire.batch import read_rules
from baywise_client.words import count
from baywise_dashboard.snapshot import BaySnapshot
from baywise_dashboard.views.time_axis import Band, TimeAxis


class Column(NamedTuple):
    name: str
    pickups: int
    relocations: int

    @property
    def total(self) -> int:
        return self.pickups + self.relocations


class Limit(NamedTuple):
    owner: str
    counts: str  # "move" or "pickup"
    most: int

    def __str__(self) -> str:
        return f"{self.owner} limit, {count(self.most, self.counts)}"


@dataclass(frozen=True)
class Chart:
    """A bar chart of work by window. Each limit applies to a whole column, so one above a line breaks it."""

    counts: str
    columns: Sequence[Column]
    limits: Sequence[Limit]
    closed: Sequence[Band]

    @property
    def peak(self) -> Column:
        return max(self.columns, key=lambda column: column.total)

    @property
    def top(self) -> int:
        """The top of the scale. A limit far above the load would flatten the columns, so it is left off the scale."""
        peak = self.peak.total
        return max(1, peak, *(limit.most for limit in self.limits if not peak or limit.most <= 8 * peak))

    def pressure(self, column: Column) -> str:
        """Only moves that the crane made off the plan can bring a window over a limit."""
        if any(column.total > limit.most for limit in self.limits):
            return "over"
        return "full" if any(column.total == limit.most > 0 for limit in self.limits) else ""

    @property
    def gist(self) -> str:
        if not self.peak.total:
            return f"No {self.counts}s."
        pressures = [self.pressure(column) for column in self.columns]
        gist = f"Busiest {self.peak.name}, with {count(self.peak.total, self.counts)}."
        for pressure, words in ("full", "At"), ("over", "Over"):
            if pressure in pressures:
                gist += f" {words} the limit in {count(pressures.count(pressure), 'window')}."
        return gist


class Load(NamedTuple):
    crane: Chart
    trucks: Chart | None  # only if pickups have a limit


def terminal_load(day: TimeAxis, batch: yard_pb2.Batch, bays: Sequence[BaySnapshot]) -> Load:
    """If all bays lie in one block, this is that block's load too."""
    limits, closed = _limits("Gate", batch.gate), [*batch.calendar.closed]
    names = {bay.block for bay in bays}
    for block in batch.blocks:
        if names == {block.id}:
            limits, closed = [*_limits("Block", block), *limits], [*closed, *block.closed]
    return _load(day, bays, limits, closed)


def block_load(day: TimeAxis, bays: Sequence[BaySnapshot]) -> Load:
    part = bays[0].part
    block = part.blocks[0] if part.blocks else yard_pb2.Block()
    return _load(day, bays, _limits("Block", block), [*part.calendar.closed, *block.closed])


def bay_load(day: TimeAxis, bay: BaySnapshot) -> Load:
    part = bay.part
    rules = read_rules(part.rules, part.bays[0].rules)
    given = ("move", rules.max_moves_per_window), ("pickup", rules.max_pickups_per_window)
    closed = [*part.calendar.closed, *bay.status.bay.closed, *(p for block in part.blocks for p in block.closed)]
    return _load(day, [bay], [Limit("Bay", counts, most) for counts, most in given if most is not None], closed)


def _limits(owner: str, message: yard_pb2.Block | yard_pb2.Gate) -> list[Limit]:
    given = {field.name: value for field, value in message.ListFields()}
    fields = {counts: f"max_{counts}s_per_window" for counts in ("move", "pickup")}
    return [Limit(owner, counts, given[name]) for counts, name in fields.items() if name in given]


def _load(day: TimeAxis, bays: Iterable[BaySnapshot], limits: list[Limit], closed: Iterable[yard_pb2.Period]) -> Load:
    work = Counter(move for bay in bays for move in bay.work)
    columns = [Column(name, work[index, True], work[index, False]) for index, name in enumerate(day.window_names)]
    on_moves, on_pickups = ([limit for limit in limits if limit.counts == counts] for counts in ("move", "pickup"))
    bands, pickups = day.closed_bands(closed), [column._replace(relocations=0) for column in columns]
    trucks = Chart("pickup", pickups, on_pickups, bands) if on_pickups else None
    return Load(Chart("move", columns, on_moves, bands), trucks)
