"""A quick check and costing of lifts, for the searches. The plan that leaves the solver is replayed as well."""

from collections.abc import Sequence
from functools import cache

from baywise.solver.capacity import draw
from baywise.solver.instance import TRUCK, Instance, Lift, Rank


def rank(instance: Instance, lifts: Sequence[Lift]) -> Rank | None:
    """The rank of these lifts, or None if they break a rule."""
    stacks, room = [list(stack) for stack in instance.stacks], list(instance.capacity.room)
    where = [position.stack for position in instance.homes]
    disturbed = [-1] * len(stacks)  # the step in which each stack's top last changed
    cost, buried, ticks = instance.unavoidable + sum(instance.declines), 0, 0
    now = digging = -1
    crane_ticks, may_pick_up, prices = instance.crane_ticks, instance.may_pick_up, instance.prices  # for speed
    for box, step, to in lifts:
        origin = where[box]
        if origin in (TRUCK, to) or step < now or stacks[origin].pop() != box:
            return None
        tier = len(stacks[origin])
        if to == TRUCK:
            price = prices[box].get(step) if box in prices else None
            if price is None or not may_pick_up(box, disturbed[origin] == step, digging == step):
                return None
            cost += price - instance.declines[box]
            ticks += crane_ticks(origin, tier, instance.lane, 0)
            draw(room, instance.capacity.pickup[step])
        else:
            below = stacks[to]
            if not instance.may_relocate(disturbed[origin] == step) or not instance.accepts(to, below, box):
                return None
            cost += instance.costs.relocation
            ticks += crane_ticks(origin, tier, to, len(below))
            buried += not instance.keep_clear.isdisjoint(below)
            draw(room, instance.capacity.relocation[step])
            below.append(box)
            disturbed[to] = digging = step
        where[box], disturbed[origin], now = to, step, step
    if min(room, default=0) < 0:
        return None
    changes = len(set(lifts).symmetric_difference(instance.previous)) if instance.previous else 0
    after = sum(map(_expected_relocations, map(len, stacks)))
    visits = len({step for _, step, _ in lifts}) if instance.problem.has_crane else 0
    return Rank(cost + ticks * instance.costs.per_tick, buried, changes, after, visits, ticks)


@cache
def _expected_relocations(height: int) -> int:
    """In millionths, if a stack leaves in random order: a container on h others blocks h times in h + 1."""
    return sum(10**6 * below // (below + 1) for below in range(height))
