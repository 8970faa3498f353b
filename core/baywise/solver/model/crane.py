"""Crane time in ticks, as linear terms. It is exact without limbo, and a lower bound with it."""

from baywise.solver.model.positions import Positions
from baywise.solver.model.sat import TRUE, Terms, scaled, total
from baywise.solver.model.stays import Stay


def crane_ticks(positions: Positions) -> Terms:
    """The crane time of all moves: the trolley's travel, the hoisting and the handling."""
    costs = positions.instance.costs
    handling = total((stay.leaves for stay in positions.stays.all), costs.handling) if costs.handling else []
    travel = [term for chain in positions.stays.chains for term in _stacks_crossed(positions, chain)]
    hoisting = [*_tiers_hoisted(positions), *_platforms(positions)]
    return [*scaled(travel, costs.across), *scaled(hoisting, costs.hoist), *handling]


def _tiers_hoisted(positions: Positions) -> Terms:
    """The tiers travelled by all moves. A container in limbo is priced as if it lay on the top tier."""
    stays, tiers = positions.stays, positions.instance.tiers
    terms = [(stay.leaves, tiers - positions.instance.homes[stay.box].tier) for stay in stays.first]
    terms += total(stays.picked_up, tiers)
    terms += [(filled, tiers - tier) for (_, tier), filled in positions.filled.items()]
    terms += total((stay.entered for stay in stays.limbo), 2)
    for stay in stays.placed:
        terms += [(stay.entered, 2 * tiers), *scaled(stay.tier, -2)]
    return terms


def _stacks_crossed(positions: Positions, chain: list[Stay]) -> Terms:
    """The straight way from a container's first position to its last place, plus whatever its parking adds."""
    sat, instance, box = positions.sat, positions.instance, chain[0].box
    home, settler, picked_up = instance.homes[box].stack, positions.settlers.get(box), positions.stays.picked_up[box]
    ends = [
        (picked_up, instance.lane),
        *((chosen, stack) for stack, chosen in (settler.stack if settler else {}).items()),
    ]
    straight = [(chosen, abs(stack - home)) for chosen, stack in ends]
    if len(chain) == 1:
        return straight

    width = len(instance.stacks)
    extra = sat.integer(0, (len(chain) + 1) * width)
    if not settler:
        # The first stack that it is parked in lies off the straight way, or not.
        aside = {
            s: abs(s - home) + abs(s - instance.lane) - abs(home - instance.lane) for s in range(width) if s != home
        }
        if chain[1].in_limbo:
            sat.at_least([(extra, 1), (chain[1].entered, -min(aside.values(), default=0))], 0)
        else:
            sat.at_least([(extra, 1), *((chosen, -aside[stack]) for stack, chosen in chain[1].stack.items())], 0)
        if sum(not stay.in_limbo for stay in chain) <= 2:
            return [*straight, (extra, 1)]

    legs: Terms = []
    current = [(TRUE, home)]
    for stay in chain[1:]:
        if not stay.in_limbo:
            reached = sat.integer(0, width - 1)
            sat.equal([(reached, 1), *((chosen, -stack) for stack, chosen in stay.stack.items())], 0, [stay.entered])
            sat.equal([(reached, 1), *scaled(current, -1)], 0, [~stay.entered])
            legs.append((_distance(positions, current, [(reached, 1)]), 1))
            current = [(reached, 1)]
    legs.append((_distance(positions, current, [(TRUE, home), *((chosen, stack - home) for chosen, stack in ends)]), 1))
    way = [*straight, (extra, 1)]
    sat.at_least([*way, *scaled(legs, -1)], 0)
    sat.at_least([*way, *total((stay.entered for stay in chain[1:]), -1), (chain[0].leaves, -1)], 0)
    return way


def _distance(positions: Positions, one: Terms, other: Terms) -> int:
    distance = positions.sat.integer(0, len(positions.instance.stacks))
    for sign in (1, -1):
        positions.sat.at_least([(distance, 1), *scaled(one, sign), *scaled(other, -sign)], 0)
    return distance


def _platforms(positions: Positions) -> Terms:
    """A correction that keeps crane time a lower bound when limbo and parked stays meet.

    In a real plan, a container that the model has in limbo could lie under a parked one, as a platform, and so shorten
    its hoist. On n platforms a stay saves 2n tiers. But the platforms then lie at least 1, 2, ... n tiers below the top
    tier at which they were priced, which costs n(n + 1). That is at least 2n, so one parked stay gains nothing. Only
    two or more can, by lying on the same platforms in turn, and so only then is the correction added.
    """
    sat, stays, tiers = positions.sat, positions.stays, positions.instance.tiers
    if len(stays.placed) < 2 or not stays.limbo or tiers < 2:
        return []
    platforms = [sat.integer(0, tiers - 1) for _ in positions.instance.stacks]  # the most at a time in each stack
    charges = [sat.integer(0, 2 * tiers * tiers) for _ in platforms]
    in_limbo = [stay.entered for stay in stays.limbo]
    further = sat.integer(0, len(platforms) * tiers)  # stays in limbo after a container's first
    sat.at_most([*total(platforms), *total(in_limbo, -1), (further, -1)], 0)
    sat.at_most([(further, 1), *total(in_limbo, -len(platforms) * tiers)], 0)
    for count, charge in zip(platforms, charges, strict=True):
        for n in range(1, tiers):
            sat.at_least([(charge, 1), (count, -2 * n)], -n * (n - 1))
    terms = [(further, 2), *total(charges)]
    for stay in stays.placed:
        raised = sat.integer(0, tiers - 1)
        sat.at_most([(raised, 1), *stay.tier, (stay.entered, 1 - tiers)], 0)
        sat.at_most([(raised, 1), *total(platforms, -1)], 0)
        for stack, chosen in stay.stack.items():
            sat.at_most([(raised, 1), (platforms[stack], -1)], 0, [chosen])
        terms.append((raised, -2))
    return terms
