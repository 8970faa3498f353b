"""The time that a group's steps get, and how they keep to it.

Every loop over bays looks at a clock, so that no more than one bay's work lies between two looks. A search ends when
its clock is up. Work without which the search would be lost, such as repairing its result, goes on until the clock is
*late*. Work that must be done for every bay has its time set aside at the start.
"""

from collections.abc import Sequence
from math import sqrt

from baywise.solver.clock import Clock, OutOfTimeError
from baywise.yard import Problem

_BAYS_PER_TIME_LIMIT = 30  # a larger group gets more than one time limit
_LEAST_SECONDS = 1.0  # a short limit on a bay's solve is no reason to hand out poor shares
_OVERTIME = 0.1  # seconds
_MAX_EVEN_PARTS = 4  # a solve may take up to so many times an equal split of the time left, since most need less


def time_for(problems: Sequence[Problem]) -> float:
    """The seconds that a joint step takes at most: a bay's time limit, and more for over 30 bays."""
    return seconds_for(len(problems), max((problem.time_limit for problem in problems), default=0))


def seconds_for(bays: int, time_limit: float) -> float:
    """As `time_for`, for so many bays with this time limit."""
    return max(time_limit, _LEAST_SECONDS) * sqrt(max(bays / _BAYS_PER_TIME_LIMIT, 1))


def turn(clock: Clock, waiting: int) -> Clock:
    """The clock for the next of `waiting` solves."""
    return clock.part(_MAX_EVEN_PARTS / (waiting + _MAX_EVEN_PARTS - 1))


def is_late(clock: Clock) -> bool:
    """Whether the time ran out more than a moment ago."""
    return clock.is_past(_OVERTIME)


def check_late(clock: Clock) -> None:
    """Raise `OutOfTimeError` if the clock is late."""
    if is_late(clock):
        raise OutOfTimeError
