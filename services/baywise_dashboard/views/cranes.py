"""A crane's day as a time-distance diagram: time runs across, and the position along the block runs down."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from google.protobuf.timestamp_pb2 import Timestamp

from baywise.v1 import plan_pb2 as pb
from baywise.wire.times import to_the_second
from baywise_client.words import count, duration
from baywise_dashboard.snapshot import Snapshot
from baywise_dashboard.views.time_axis import Band, TimeAxis

CRANES_A_PAGE = 12

_ROW, _LEAST_HEIGHT, _MOST_HEIGHT = 22, 44, 360  # pixels
_LABEL_HEIGHT = 15
_NARROWEST_MOVE = 0.25  # percent of the axis


class Lane(NamedTuple):
    bay_id: str
    label: str
    top: float  # percent
    is_named: bool  # False where its name would overlap another's


class Window(NamedTuple):
    name: str
    band: Band
    busy: float  # seconds, as is the next
    available: float
    is_overloaded: bool

    @property
    def load(self) -> str:
        return f"{self.busy / 60:.0f} of {self.available / 60:.0f} min"


class Row(NamedTuple):
    step: pb.CraneStep
    start: str
    end: str


@dataclass(frozen=True)
class CraneChart:
    """All that the page shows of one crane. Coordinates are percentages of the plot."""

    snapshot: Snapshot
    axis: TimeAxis
    day: pb.CraneDay

    @property
    def id(self) -> str:
        return self.day.crane_id

    @property
    def height(self) -> int:
        return min(max(_ROW * len(self.day.bays), _LEAST_HEIGHT), _MOST_HEIGHT)

    @cached_property
    def lanes(self) -> list[Lane]:
        """To scale, so that a long trip looks long."""
        if not (bays := self.day.bays):
            return []
        first, length = bays[0].position, bays[-1].position - bays[0].position
        margin = 100 * _ROW / 2 / self.height
        lanes, named = [], None
        for bay in bays:
            top = margin + (100 - 2 * margin) * ((bay.position - first) / length if length else 0.5)
            is_named = named is None or (top - named) * self.height / 100 >= _LABEL_HEIGHT
            named = top if is_named else named
            lanes.append(Lane(bay.bay_id, self.snapshot.labels.bay(bay.bay_id), round(top, 2), is_named))
        return lanes

    @cached_property
    def windows(self) -> list[Window]:
        day, width = self.day, 100 / self.axis.calendar.windows
        loads = zip(self.axis.window_names, day.busy_seconds, day.available_seconds, strict=True)
        return [
            Window(name, Band(round(n * width, 3), round(width, 3)), busy, available, n + 1 in day.overloaded_windows)
            for n, (name, busy, available) in enumerate(loads)
        ]

    @property
    def busiest(self) -> Window:
        return max(self.windows, key=lambda window: (window.is_overloaded, window.busy))

    @property
    def gist(self) -> str:
        day = self.day
        if not (moves := len(day.done) + len(day.steps)):
            return "No moves."
        gist = count(moves, "move") + (f", {len(day.done):,} done" if day.done else "")
        gist += f"; {duration(round(day.gantry_seconds))} of travel. Busiest {self.busiest.name}, {self.busiest.load}."
        return gist + (f" {count(len(day.overloaded_windows), 'window')} overloaded." if day.overloaded_windows else "")

    @cached_property
    def closed(self) -> list[Band]:
        """The periods of the calendar and the block, and those that all its bays have, such as an outage."""
        snapshot = self.snapshot
        periods = [period for block in snapshot.batch.blocks if block.id == self.day.block for period in block.closed]
        by_bay = [snapshot.bays[snapshot.bay_indexes[bay.bay_id]].status.bay.closed for bay in self.day.bays]
        periods += [period for first in by_bay[:1] for period in first if all(period in own for own in by_bay)]
        return self.axis.closed_bands([*snapshot.batch.calendar.closed, *periods])

    @cached_property
    def paths(self) -> list[tuple[str, str]]:
        """The CSS classes and SVG path of each kind of stroke. A path for each kind keeps a long day light."""
        strokes = defaultdict(list)
        for kind, (x1, y1), (x2, y2) in self._strokes():
            strokes[kind].append(f"M{x1:.2f} {y1:g}L{x2:.2f} {y2:g}")
        moves_last = sorted(strokes, key=lambda kind: (kind.startswith("lift"), kind))
        return [(kind, "".join(strokes[kind])) for kind in moves_last]

    def _strokes(self) -> Iterator[tuple[str, tuple[float, float], tuple[float, float]]]:
        tops = {lane.bay_id: lane.top for lane in self.lanes}
        last: tuple[float, float] | None = None
        for state, steps in ("done", self.day.done), ("planned", self.day.steps):
            for step in steps:
                start, top = self._across(step.start), tops[step.bay_id]
                there, end = self._across(step.start, step.gantry_seconds), self._across(step.end)
                if last and start > last[0]:
                    yield f"idle {state}", last, (start, last[1])
                if last and top != last[1]:
                    yield f"travel {state}", (start, last[1]), (there, top)
                kind = "pickup" if step.move.kind == pb.MOVE_KIND_PICKUP else "relocation"
                yield f"lift {kind} {state}", (there, top), (max(end, there + _NARROWEST_MOVE), top)
                last = end, top

    def _across(self, stamp: Timestamp, seconds_later: float = 0) -> float:
        """A time outside the calendar lies at the nearer end."""
        start, end = self._span
        return 100 * min(max((stamp.seconds + stamp.nanos / 1e9 + seconds_later - start) / (end - start), 0), 1)

    @cached_property
    def _span(self) -> tuple[float, float]:
        return self.axis.calendar.start.timestamp(), self.axis.calendar.end.timestamp()

    def rows(self, *, done: bool) -> list[Row]:
        """The steps that are done, or else those still to make, in working order."""
        return [
            Row(step, self.axis.clock(to_the_second(step.start)), self.axis.hour(to_the_second(step.end)))
            for step in (self.day.done if done else self.day.steps)
        ]


def crane_charts(snapshot: Snapshot, axis: TimeAxis) -> Sequence[CraneChart]:
    return [CraneChart(snapshot, axis, day) for day in snapshot.crane_days.values()]
