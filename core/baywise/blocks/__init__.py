"""Planning bays that share the cranes of a block or a gate. docs/explanations/shared-limits.md describes it for users.

A shared limit caps the moves or pickups that several bays make in each window. The bays that limits tie together are a
*group*. The group minimises a lexicographic objective, summed over its bays. Its *criteria* are the penalties (such as
declined requests) and then the objective's levels. A group is planned in three steps:

1. `allot` gives each bay a *share*: the moves and pickups that it may make in each window.
2. `solve_in_share` solves each bay within its share, and gives a `Draft`. It also finds the bay's *standalone bound*,
   a lower bound on its cost even with no shared limit.
3. `settle` improves the drafts together and proves what it can, by column generation, large neighbourhood search and
   one CP-SAT model (see `group_search`).

`plan_together` runs all three in one call. During the day, `replan_among`, `make_room` and `offer_spare` move
capacity between bays, and `slot_offers` finds the slots that one more truck could book. `overloads` checks any plans
against the limits. Importing this package does not load ortools.
"""

from baywise.blocks.bounds import JointBounds
from baywise.blocks.drafts import Draft, solve_in_share
from baywise.blocks.incumbent import Incumbent, Standing, is_best_alone, is_short, wants_room
from baywise.blocks.loads import overloads
from baywise.blocks.making_room import Room, make_room
from baywise.blocks.replans import JointReplan, offer_spare, replan_among, replan_together
from baywise.blocks.stages import Allotment, Settlement, allot, settle
from baywise.blocks.timing import time_for
from baywise.blocks.whole_batch import Together, plan_together

__all__ = [
    "Allotment",
    "Draft",
    "Incumbent",
    "JointBounds",
    "JointReplan",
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
    "replan_among",
    "replan_together",
    "settle",
    "solve_in_share",
    "time_for",
    "wants_room",
]
