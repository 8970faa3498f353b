"""A quick trial of some lifts, for the search's own use. The replay has the last word."""

from collections.abc import Sequence

from baywise.solver.capacity import draw
from baywise.solver.instance import TRUCK, Instance, Lift, Rank


def rank(instance: Instance, lifts: Sequence[Lift]) -> Rank | None:
    """None if the lifts cannot be carried out."""
    stacks, room = [list(stack) for stack in instance.stacks], list(instance.capacity.room)
    where = [slot.stack for slot in instance.homes]
    stirred = [-1] * len(stacks)  # the step in which each stack's top last changed
    cost, buried, beats = instance.unavoidable + sum(instance.declines), 0, 0
    now = digging = -1
    for box, step, to in lifts:
        origin = where[box]
        if origin in (TRUCK, to) or step < now or stacks[origin].pop() != box:
            return None
        tier = len(stacks[origin])
        if to == TRUCK:
            price = instance.prices[box].get(step) if box in instance.prices else None
            if price is None or not instance.may_pick_up(box, stirred[origin] == step, digging == step):
                return None
            cost += price - instance.declines[box]
            beats += instance.beats(origin, tier, instance.lane, 0)
            draw(room, instance.capacity.pickup[step])
        else:
            below = stacks[to]
            if not instance.may_relocate(stirred[origin] == step) or not instance.accepts(to, below, box):
                return None
            cost += instance.costs.relocation
            beats += instance.beats(origin, tier, to, len(below))
            buried += not instance.keep_clear.isdisjoint(below)
            draw(room, instance.capacity.relocation[step])
            below.append(box)
            stirred[to] = digging = step
        where[box], stirred[origin], now = to, step, step
    if min(room, default=0) < 0:
        return None
    changes = len(set(lifts).symmetric_difference(instance.previous)) if instance.previous else 0
    return Rank(cost + beats * instance.costs.beat, buried, changes, beats)
