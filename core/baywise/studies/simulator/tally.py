"""The figures of days with timed cranes, counted in the same way for every policy."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from math import ceil
from statistics import fmean
from typing import Self

from baywise.cranes.steps import Span, Step
from baywise.studies.simulator.engine import Arrival
from baywise.v1.whatif_pb2 import PolicyFigures


@dataclass
class Tally:
    """Sums over some days. A wait runs from a truck's arrival until it is loaded, less the time its bay is closed."""

    relocations: int = 0
    crane_seconds: float = 0.0  # travel included
    gantry_seconds: float = 0.0
    shift_windows: int = 0
    declined: int = 0  # trucks that came without a slot
    unserved: int = 0
    waits: list[float] = field(default_factory=list)  # in seconds, of each truck that was served
    in_slot_waits: list[float] = field(default_factory=list)

    def __add__(self, other: Self) -> Self:
        return type(self)(*(getattr(self, f.name) + getattr(other, f.name) for f in fields(self)))

    def add_day(self, arrivals: Sequence[Arrival], steps: Sequence[Step], closed: Mapping[str, Sequence[Span]]) -> None:
        """`closed` has each bay's closed periods, in order of their starts."""
        loaded = {step.move.container_id: step.end for step in steps if step.move and step.move.is_pickup}
        self.relocations += sum(step.move is not None for step in steps) - len(loaded)
        self.crane_seconds += sum(step.end - step.start for step in steps)
        self.gantry_seconds += sum(step.gantry_seconds for step in steps)
        self.unserved += len(arrivals) - len(loaded)
        for truck in arrivals:
            if truck.container_id in loaded:
                self.waits.append(_open_seconds(closed[truck.bay_id], truck.time, loaded[truck.container_id]))
                if truck.in_slot:
                    self.in_slot_waits.append(self.waits[-1])

    def figures(self) -> PolicyFigures:
        """The 95th percentile is by nearest rank."""
        served, waits = max(len(self.waits), 1), sorted(self.waits) or [0.0]
        means = {
            "relocations_per_truck": self.relocations / served,
            "crane_seconds_per_truck": self.crane_seconds / served,
            "gantry_seconds_per_truck": self.gantry_seconds / served,
            "mean_wait_minutes": fmean(waits) / 60,
            "p95_wait_minutes": waits[ceil(len(waits) * 95 / 100) - 1] / 60,
            "in_slot_wait_minutes": fmean(self.in_slot_waits or [0.0]) / 60,
            "mean_shift_windows": self.shift_windows / max(len(self.waits) + self.unserved, 1),
        }
        figures = PolicyFigures(served=len(self.waits), unserved=self.unserved, declined=self.declined)
        for name, value in means.items():
            setattr(figures, name, round(value, 6))
        return figures


def _open_seconds(closed: Sequence[Span], since: float, until: float) -> float:
    seconds = 0.0
    for start, end in closed:
        seconds += max(min(start, until) - since, 0.0)
        since = max(since, end)
    return seconds + max(until - since, 0.0)
