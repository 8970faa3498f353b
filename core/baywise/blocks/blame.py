"""Telling whether a bay's own rules or its share of the shared limits cause its declines.

The solver's diagnosis tries to add one truck to a plan. It can miss a share that binds without being full, as when
the share has room for a pickup but not for its digging. A plan for the same bay with no share settles the question.
"""

from collections.abc import Sequence
from dataclasses import replace

from baywise.blocks.standalone_bound import has_least_penalties
from baywise.yard import Decline, DeclineReason, Plan, Problem

NO_SHARE_LEFT = (
    "The block's cranes or the gate are fully booked whenever it could be dug out and picked up. "
    "Widen its limits, or raise the shared limit."
)
_UNDECIDED = (
    "It does not fit beside the other bays' work. The search had no time to find out whether the shared limit or the "
    "bay's own rules stand in the way. Raise time_limit (--time-limit), or widen its limits."
)
_OWN_RULES = DeclineReason.NO_CAPACITY, DeclineReason.CANNOT_BE_DUG_OUT


def blame(problem: Problem, declined: Sequence[Decline], alone: Plan | None) -> tuple[Decline, ...]:
    """The declines of a plan within a share, of which no more blame the bay's rules than `alone` has declines.

    `alone` is a plan with no share, if there was time for one. Unless it is proven, or some decline blames the share,
    nothing shows that the bay's rules are the cause, and the declines say so.
    """
    refused = {demand.container_id for demand in problem.demands if not demand.options}
    own = [d.container_id for d in declined if d.reason in _OWN_RULES and d.container_id not in refused]
    shared = set[str]()
    if alone:
        unavoidable, served = len(alone.declined) - len(refused), alone.pickups
        shared = set([name for name in own if name in served][: max(len(own) - unavoidable, 0)])
    reason, detail = DeclineReason.NO_SHARED_CAPACITY, NO_SHARE_LEFT
    if not shared and not (alone and has_least_penalties(alone)) and all(d.reason is not reason for d in declined):
        shared, reason, detail = set(own), DeclineReason.TIME_LIMIT, _UNDECIDED
    return tuple(replace(d, reason=reason, detail=detail) if d.container_id in shared else d for d in declined)
