"""What a crane does next, and when."""

from collections.abc import Iterable
from enum import Enum, auto
from typing import NamedTuple

from baywise.yard import Calendar, Move, Period

Span = tuple[float, float]  # its start and end, in seconds from the start of the calendar


class Purpose(Enum):
    """Why a step is made."""

    PICKUP = auto()
    DIG = auto()  # for a truck that is waiting
    DIG_AHEAD = auto()
    MOVE_ON = auto()
    DROP_OFF = auto()  # its move starts at the truck's position


class Step(NamedTuple):
    """The crane sets off at `start`, travels to a bay for `gantry_seconds`, and makes a move there, if it has one."""

    bay_id: str
    move: Move | None
    start: float
    end: float
    purpose: Purpose
    gantry_seconds: float = 0.0
    for_container_id: str = ""
    visit_id: str = ""  # of the vehicle that its move serves, if the request gives one

    @property
    def ends_at(self) -> str:
        """The bay at which the crane then stands."""
        return (self.move and self.move.to_bay) or self.bay_id


def spans_of(calendar: Calendar, periods: Iterable[Period]) -> tuple[Span, ...]:
    """Periods in seconds, in order of their starts."""
    return tuple(sorted((calendar.seconds_at(period.start), calendar.seconds_at(period.end)) for period in periods))


def earliest_start(closed: Iterable[Span], time: float, seconds: float) -> float:
    """The first moment from `time` on at which work of this length overlaps none of the sorted spans."""
    for start, end in closed:
        if start < time + seconds and time < end:
            time = end
    return time
