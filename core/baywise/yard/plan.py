"""Moves, declines and the plan that they make."""

from dataclasses import dataclass
from enum import Enum, auto

from baywise.yard.bay import Slot


@dataclass(frozen=True, slots=True)
class Move:
    """One lift of the crane: a relocation, or a pickup by a truck."""

    container_id: str
    interval: int
    origin: Slot
    destination: Slot | None = None  # None is the truck
    to_bay: str = ""  # the bay of `destination`, if that is another. No plan has such a move

    @property
    def is_pickup(self) -> bool:
        """Whether the container goes to its truck."""
        return self.destination is None


class DeclineReason(Enum):
    """Why a request is not served. docs/reference/batch.md explains each reason."""

    NO_OPEN_INTERVAL = auto()
    NOT_IN_YARD = auto()
    NO_CAPACITY = auto()
    CANNOT_BE_DUG_OUT = auto()
    TIME_LIMIT = auto()
    HELD = auto()
    NO_SHARED_CAPACITY = auto()
    AFTER_HOURS = auto()
    TRUCK_OVERDUE = auto()
    BAY_LEFT_OUT = auto()
    REPORT_PARKED = auto()


@dataclass(frozen=True, slots=True)
class Decline:
    """A request that is not served. `detail` tells a dispatcher why, and what to do."""

    container_id: str
    reason: DeclineReason
    detail: str


@dataclass(frozen=True, slots=True)
class Metrics:
    """The figures of a plan, as the replay computes them."""

    relocations: int = 0
    total_shift_windows: int = 0
    mean_shift_windows: float = 0.0
    crane_seconds: float = 0.0


@dataclass(frozen=True, slots=True)
class LevelResult:
    """A plan's value on one level, and a lower bound for any plan that is as good on all earlier levels."""

    value: float
    bound: float


@dataclass(frozen=True, slots=True)
class Plan:
    """An answer to a Problem. Its figures cover its own moves, not the problem's done ones."""

    moves: tuple[Move, ...]  # in working order
    declined: tuple[Decline, ...]
    metrics: Metrics
    penalties: tuple[LevelResult, ...]  # ahead of the levels; before the day, only the number declined
    levels: tuple[LevelResult, ...]
    optimal: bool
    solve_seconds: float = 0.0

    @property
    def pickups(self) -> dict[str, int]:
        """The interval of each container that is picked up."""
        return {move.container_id: move.interval for move in self.moves if move.is_pickup}
