"""Bays that share cranes or a gate. docs/shared-limits.md explains the method. Importing this does not load ortools."""

from baywise.blocks.bounds import JointBounds
from baywise.blocks.drafts import Draft, solve_in_share
from baywise.blocks.incumbent import Incumbent, Standing
from baywise.blocks.loads import overloads
from baywise.blocks.making_room import Room, make_room
from baywise.blocks.replans import offer_spare, replan_together
from baywise.blocks.stages import Allotment, Settlement, allot, settle, time_for
from baywise.blocks.standalone_bound import is_best_alone, is_short, wants_room
from baywise.blocks.whole_batch import Together, plan_together

__all__ = [
    "Allotment",
    "Draft",
    "Incumbent",
    "JointBounds",
    "Room",
    "Settlement",
    "Standing",
    "Together",
    "allot",
    "is_best_alone",
    "is_short",
    "make_room",
    "offer_spare",
    "overloads",
    "plan_together",
    "replan_together",
    "settle",
    "solve_in_share",
    "time_for",
    "wants_room",
]
