"""One bay to plan, before the day or in the middle of it."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from operator import sub
from typing import NamedTuple

from baywise.yard.bay import Bay
from baywise.yard.calendar import Calendar, Period
from baywise.yard.crane import Crane
from baywise.yard.plan import Decline, Move
from baywise.yard.request import Request
from baywise.yard.rules import DEFAULT_OBJECTIVE, Level, Rules

DEFAULT_TIME_LIMIT = 10.0


class Option(NamedTuple):
    """What it costs to serve a truck in one interval."""

    shift: int | Fraction  # in windows; what the objective's mean_shift counts
    penalties: tuple[int, ...] = (0,)
    seconds: int = 0  # what a level's slot_seconds counts; never negative


@dataclass(frozen=True, slots=True)
class Demand:
    """A request as the solver sees it: the intervals that it may take, and the price of each outcome.

    Penalties are summed over the demands and minimised in order, ahead of the objective's levels.
    None is negative, and all of a problem's have the same length.
    """

    request: Request
    options: Mapping[int, Option]  # by interval; all open
    decline_penalties: tuple[int, ...] = (1,)
    refusal: Decline | None = None  # why there are no options
    truck_present: bool = False  # so under ANY_ORDER the crane may dig for it within its interval
    keeps_limits: bool = True  # False for a truck that is served outside its request's limits if need be

    @property
    def container_id(self) -> str:
        """The container that the truck comes for."""
        return self.request.container_id


@dataclass(frozen=True, slots=True)
class Share:
    """A bay's part of the limits that it shares, window by window, done moves included. None is no limit."""

    moves: tuple[int, ...] | None = None
    pickups: tuple[int, ...] | None = None
    further: tuple[int, ...] | None = None  # in a claim: those of its pickups that the gate does not count

    @property
    def visits(self) -> tuple[int, ...] | None:
        """What a claim takes of the gate's limit."""
        return tuple(map(sub, self.pickups, self.further)) if self.pickups and self.further else self.pickups


@dataclass(frozen=True)
class Problem:
    """All that the solver needs to plan one bay."""

    bay: Bay  # as it stands now
    calendar: Calendar
    demands: tuple[Demand, ...]  # each for a container in the bay
    closed: tuple[Period, ...] = ()
    rules: Rules = Rules()  # noqa: RUF009 (frozen)
    objective: tuple[Level, ...] = DEFAULT_OBJECTIVE
    crane: Crane = Crane()  # noqa: RUF009 (frozen)
    time_limit: float = DEFAULT_TIME_LIMIT  # seconds
    share: Share = Share()

    # For plans made during the day.
    now: int = 0  # the first interval that can still have moves
    done: tuple[Move, ...] = ()  # they count against the limits
    previous: tuple[Move, ...] = ()  # what was to come: the search starts there, and ties keep to it
    keep_clear: frozenset[str] = frozenset()  # containers whose truck may come at any time; ties leave them on top

    # For a bay whose crane travels along a block.
    has_crane: bool = False  # ties go to the plan that needs the crane in the fewest intervals
    patience: float | None = None  # seconds after which to stop if only levels with slot_seconds, or later, are open

    kept: tuple[int, ...] = ()  # the slots that are kept for held containers; they count against the limits as pickups
    further: tuple[int, ...] = ()  # the intervals of the pickups, done or to come, that the gate does not count

    # Beside the solve: the bay's hosted requests, and the crane's free seconds in each interval, for giving them slots.
    hosted: tuple[Demand, ...] = ()
    crane_room: tuple[float, ...] | None = None

    @cached_property
    def spent(self) -> Counter[tuple[int, bool]]:
        """What counts against the limits whatever is planned, by interval and by whether it is a pickup."""
        return Counter(
            [*((move.interval, move.destination is None) for move in self.done), *((k, True) for k in self.kept)]
        )

    @cached_property
    def open_intervals(self) -> tuple[int, ...]:
        """The intervals that can have moves: neither closed nor past."""
        return tuple(interval for interval in self.calendar.open_intervals(self.closed) if interval >= self.now)

    @cached_property
    def request_count(self) -> int:
        """What a mean shift is taken over: the day's requests, served ones included."""
        return max(len(self.demands) + sum(move.is_pickup for move in self.done), 1)
