"""Fits moves that were found without limits or an order of handling into a problem that has them."""

from baywise.solver.capacity import draw, fits
from baywise.solver.instance import TRUCK, Instance, Lift


def retimed(instance: Instance, lifts: list[Lift]) -> list[Lift] | None:
    """The same moves, each as early as the rules and the moves before it in its stacks allow. None if one cannot be.

    No pickup is made earlier than it was, and its capacity is kept for it until its turn.
    """
    capacity, room = instance.capacity, list(instance.capacity.room)
    for _, step, to in lifts:
        if to == TRUCK:
            draw(room, capacity.pickup[step])
    where, changed, timed = [home.stack for home in instance.homes], [-1] * len(instance.stacks), []
    for box, old, to in lifts:
        origin = where[box]
        if to == TRUCK:
            draw(room, capacity.pickup[old], -1)
            quotas, earliest = capacity.pickup, max(changed[origin] + instance.pickup_lags[box], old)
            steps = [step for step in instance.prices[box] if step >= earliest]
        else:
            quotas, earliest = capacity.relocation, max(changed[origin] + instance.relocation_lag, changed[to], 0)
            steps = list(range(earliest, instance.steps))
        if (found := next((step for step in steps if fits(room, quotas[step])), None)) is None:
            return None
        draw(room, quotas[found])
        where[box], changed[origin] = to, found
        if to != TRUCK:
            changed[to] = found
        timed.append((box, found, to))
    return sorted(timed, key=lambda lift: (lift[1], not (lift[2] == TRUCK and instance.pickup_lags[lift[0]])))
