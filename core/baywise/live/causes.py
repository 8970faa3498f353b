"""Why a bay is planned again. `wire.causes` makes the sentences."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum, auto


class CauseKind(StrEnum):
    """CauseKind in plan.proto explains each, and says which fields it sets."""

    UNSPECIFIED = auto()
    ESTIMATE = auto()
    ARRIVAL = auto()
    CANCELLED = auto()
    BOOKED = auto()
    REBOOKED = auto()
    HELD = auto()
    RELEASED = auto()
    OFF_PLAN = auto()
    OUT_OF_TURN = auto()
    MOVE_UNDONE = auto()
    PLACED = auto()
    CAME = auto()
    WENT = auto()
    LAYOUT = auto()
    BAY_ADDED = auto()
    OUTAGE = auto()
    OUTAGE_ENDED = auto()
    RETRACTED = auto()
    CLOCK_SET_BACK = auto()
    TIME_PASSED = auto()
    MISSED = auto()
    OVERDUE = auto()
    NOT_MOVED = auto()
    TAKEN_OVER = auto()
    CAPACITY_NEEDED = auto()
    CAPACITY_FREED = auto()
    SHARED_VISIT = auto()
    GROUND = auto()
    PROMISED_OUTSIDE = auto()


RESTORING = {CauseKind.RETRACTED, CauseKind.CLOCK_SET_BACK, CauseKind.OUTAGE_ENDED}
"""The causes after which trucks are offered the slots that they had."""


@dataclass(frozen=True, slots=True)
class Cause:
    """One reason for a new plan."""

    kind: CauseKind
    event_id: str = ""
    container_id: str = ""
    bay_id: str = ""
    stack: int | None = None
    time: datetime | None = None
    until: datetime | None = None
    retracted: tuple[str, ...] = ()
    batch_id: str = ""
    words: str = ""  # all that an earlier release stored of it
