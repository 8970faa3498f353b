"""The domain model: bays, calendars, requests, rules, and the problem and plan of one bay.

A bay is a row of stacks, and a position is a stack and a tier. A calendar has windows, each cut into intervals, and a
truck's slot is one interval. All of these count from 0. The types are frozen dataclasses, with no I/O and no protobuf.
`replay` checks a plan against the rules, independently of the solver.
"""

from baywise.yard.bay import Bay, Container, Slot, Stack, TruckLane
from baywise.yard.calendar import Calendar, Period
from baywise.yard.crane import Crane
from baywise.yard.plan import Decline, DeclineReason, LevelResult, Metrics, Move, Plan
from baywise.yard.problem import Demand, Option, Problem, Share
from baywise.yard.punctuality import Punctuality
from baywise.yard.request import Request
from baywise.yard.rules import DEFAULT_OBJECTIVE, Handling, Level, Rules
from baywise.yard.zone import Zone

__all__ = [
    "DEFAULT_OBJECTIVE",
    "Bay",
    "Calendar",
    "Container",
    "Crane",
    "Decline",
    "DeclineReason",
    "Demand",
    "Handling",
    "Level",
    "LevelResult",
    "Metrics",
    "Move",
    "Option",
    "Period",
    "Plan",
    "Problem",
    "Punctuality",
    "Request",
    "Rules",
    "Share",
    "Slot",
    "Stack",
    "TruckLane",
    "Zone",
]
