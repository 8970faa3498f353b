"""Valid inequalities from counting free positions.

Limbo has unlimited room, so without these cuts a relaxation would not notice that a bay is crowded. A settler is a
container that is relocated and never picked up.
"""

from collections import defaultdict
from dataclasses import dataclass

from baywise.solver.model.sat import FALSE, TRUE, Terms
from baywise.solver.model.stays import Stay, Stays
from baywise.solver.model.timing import Events, needs, never_behind, never_short

Flow = dict[int, Terms]


@dataclass(frozen=True)
class _Dig:
    """A stack in which something is sure to leave."""

    lowest: Stay  # of those that are; the stack is cleared when it has left
    settlers: int  # above it, and never picked up
    room: int  # once it is cleared


def add_room_cuts(stays: Stays) -> None:
    """Add all the cuts.

    `stock` counts the free positions in the stacks that need no digging. `beneath` holds the stays that are not sure to
    leave, and that would free a position.
    """
    instance, digs, stock, beneath = stays.instance, [], 0, list[Stay]()
    for boxes, limit in zip(instance.stacks, instance.limits, strict=True):
        stack = [stays.first[box] for box in boxes]
        tier = next((tier for tier, stay in enumerate(stack) if stay.leaves == TRUE), len(stack))
        beneath += stack[: min(tier, limit)]
        if tier == len(stack):
            stock += max(limit - tier, 0)
        else:
            settlers = sum(stays.picked_up[box] == FALSE for box in boxes[tier + 1 :])
            digs.append(_Dig(stack[tier], settlers, max(limit - tier, 0)))
    _settle_on_cleared_stacks(stays, digs, stock, beneath)
    for settlers in sorted({dig.settlers for dig in digs if dig.settlers > stock}):
        _clear_easy_stacks_first(stays, digs, stock, beneath, settlers)
    _leave_room_to_dig(stays)


def _add(flow: Flow, events: Events, amount: int) -> None:
    for step, literal in events:
        flow[step].append((literal, amount))


def _settle_on_cleared_stacks(stays: Stays, digs: list[_Dig], stock: int, beneath: list[Stay]) -> None:
    """A container stays for good only above others that do, so a stack takes none until it is cleared."""
    if stock >= len({stay.box for stay in stays.all if stay.settle}):
        return
    flow: Flow = defaultdict(list)
    for dig in digs:
        _add(flow, dig.lowest.exits(), dig.room)
    for stay in beneath:
        _add(flow, stay.exits(), 1)
    for stay in stays.all:
        _add(flow, stay.settle.items(), -1)
    never_short(stays, flow, stock, sum(stays.instance.limits))


def _clear_easy_stacks_first(stays: Stays, digs: list[_Dig], stock: int, beneath: list[Stay], settlers: int) -> None:
    """Of the stacks with this many settlers, the first to be dug out parks them or uses stacks that had fewer."""
    hard, shortfall = [dig for dig in digs if dig.settlers >= settlers], settlers - stock
    steps = sorted({step for dig in hard for step, _ in needs(stays, dig.lowest)})
    first_dug = {step: stays.sat.boolean() for step in steps}
    stays.sat.exactly_one(list(first_dug.values()))
    for dig in hard:
        never_behind(stays, first_dug.items(), needs(stays, dig.lowest))
    flow: Flow = defaultdict(list)
    _add(flow, first_dug.items(), -shortfall)
    for dig in digs:
        if dig.settlers < settlers and dig.room > dig.settlers:
            _add(flow, dig.lowest.exits(), min(dig.room - dig.settlers, shortfall))
    for stay in beneath:
        _add(flow, stay.pickup.items(), 1)
    for stay in stays.first:
        if stays.picked_up[stay.box] == FALSE or stay in beneath:
            _add(flow, stay.park.items(), 1)
    never_short(stays, flow, 0, sum(stays.instance.limits) + len(stays.first))


def _leave_room_to_dig(stays: Stays) -> None:
    """When a container first moves, all that is not below it must fit in other stacks or have been picked up."""
    instance = stays.instance
    positions = [max(limit, len(stack)) for stack, limit in zip(instance.stacks, instance.limits, strict=True)]
    for stay in stays.first:
        stack, tier = instance.homes[stay.box]
        excess = len(instance.containers) - (tier + 1) - (sum(positions) - positions[stack])
        if excess < 0 or stay.leaves == FALSE:
            continue
        flow: Flow = defaultdict(list)
        for other in stays.all:
            if other.box not in instance.stacks[stack][: tier + 1]:
                _add(flow, other.pickup.items(), 1)
        lag = instance.pickup_lags[stay.box]
        _add(flow, ((step - lag, literal) for step, literal in stay.pickup.items()), -excess)
        _add(flow, stay.relocations(), -excess - 1)
        never_short(stays, flow, 0, len(instance.containers))
