"""The constraints that need no positions: precedence between moves, and the limits on moves."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

from baywise.solver.model.sat import TRUE, Terms, total
from baywise.solver.model.stays import Stay, Stays

Events = Iterable[tuple[int, int]]  # step, literal
_LONGEST_SUM = 24  # terms; a longer running sum gets a variable


def add_timing(stays: Stays) -> None:
    """Add all of these constraints."""
    for rule in (_uncover_first, _arrive_first, _keep_capacity):
        rule(stays)


def _uncover_first(stays: Stays) -> None:
    """A container leaves its first position after the one above it has."""
    for stack in stays.instance.stacks:
        for low, high in pairwise(stays.first[box] for box in stack):
            stays.sat.clause(~low.leaves, high.leaves)
            never_behind(stays, high.exits(), needs(stays, low))


def _arrive_first(stays: Stays) -> None:
    """A parked container leaves after it has come."""
    for stay in stays.all:
        if stay.previous:
            never_behind(stays, stay.previous.park.items(), needs(stays, stay))


def needs(stays: Stays, stay: Stay) -> Events:
    """For each way to end a stay, the step by which it must be on top."""
    pickup_lag, relocation_lag = stays.instance.pickup_lags[stay.box], stays.instance.relocation_lag
    yield from ((step - pickup_lag, literal) for step, literal in stay.pickup.items())
    yield from ((step - relocation_lag, literal) for step, literal in stay.relocations())


def never_behind(stays: Stays, causes: Events, effects: Events) -> None:
    """By each step, the effect has happened only if the cause has.

    This is written with running sums, whose linear relaxation is exact for one stack.
    """
    flow: dict[int, Terms] = defaultdict(list)
    for sign, events in ((1, causes), (-1, effects)):
        for step, literal in events:
            flow[step].append((literal, sign))
    never_short(stays, flow, 0, 1)


def never_short(stays: Stays, flow: dict[int, Terms], stock: int, most: int) -> None:
    """Keep a running sum from falling below zero. It starts at `stock`, and `flow` adds terms in each step."""
    sat, level, short = stays.sat, [(TRUE, stock)], False
    for step in sorted(flow):
        if short and any(amount > 0 for _, amount in flow[step]):
            if len(level) > _LONGEST_SUM:
                left = sat.integer(0, most)
                sat.equal([*level, (left, -1)])
                level = [(left, 1)]
            else:
                sat.at_least(level, 0)
            short = False
        level += flow[step]
        short = short or any(amount < 0 for _, amount in flow[step])
    if short:
        sat.at_least(level, 0)


def _keep_capacity(stays: Stays) -> None:
    capacity = stays.instance.capacity
    moves: dict[int, list[int]] = defaultdict(list)
    for stay in stays.all:
        for quotas, exits in ((capacity.pickup, stay.pickup.items()), (capacity.relocation, stay.relocations())):
            for step, literal in exits:
                for number in quotas[step]:
                    moves[number].append(literal)
    for number, literals in moves.items():
        if len(literals) > capacity.room[number]:
            stays.sat.at_most(total(literals), capacity.room[number])
