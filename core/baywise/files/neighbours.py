"""Keeps 20 ft and 40 ft bays from using the same ground.

An even (40 ft) bay covers the odd (20 ft) bays on both sides of it. Each bay is planned alone, so two plans could put
containers on the same spot. The import prevents that in three steps:

1. A pile of 40 ft containers on 20 ft ones spans three bays, so it is left out.
2. Bays that both list containers on the same ground are left out.
3. The ground of each empty stack goes to one bay, greedily by need, and is closed in the others.
"""

from collections import defaultdict
from itertools import combinations

from baywise.files.bay_checks import ListedBay
from baywise.files.findings import Findings

_SETTING = 'If bays are simply numbered one after another, set yard.bay_numbers = "consecutive"'


def set_aside_piles(bays: list[ListedBay]) -> list[ListedBay]:
    """Each pile of 40 ft containers on 20 ft ones, as a bay to leave out: no one bay's plan could dig through it."""
    neighbours, piles = _neighbours(bays), []
    for bay in bays:
        below = [other for other in neighbours[bay.id] if (other.number or 0) % 2]
        for index, stack in sorted(bay.stacks.items()):
            tiers = set(range(1, min(min(stack), (bay.geometry.max_tiers or 0) + 1)))
            if tiers and len(below) == 2 and all(other.stacks.get(index, {}).keys() == tiers for other in below):
                for each in (bay, *below):
                    each.set_aside.add(index)
                units = [unit for each in (bay, *below) for unit in each.stacks[index].values()]
                bridge = stack[min(stack)]
                cause = (
                    f"{bridge} stands on 20 ft containers of {below[0].id} and {below[1].id}. "
                    "Such a pile cannot be planned, but the other stacks of these bays can"
                )
                piles.append(ListedBay(f"{bay.id} stack {bridge.position.stack}", bay.geometry, units, defects=[cause]))
    return piles


def share_ground(bays: list[ListedBay], requested: set[str], findings: Findings) -> None:
    """Record a defect in bays that overlap, and give the ground of each empty stack to at most one bay."""
    neighbours = _neighbours(bays)
    overhangs = {bay.id: _overhanging_stacks(bay) for bay in bays}
    in_reach = _in_reach(bays, overhangs)
    sharing = [bay for bay in bays if neighbours[bay.id] or in_reach[bay.id]]
    for bay in bays:
        # Lengths are checked where bays could overlap, or where the settings say that bay numbers show them.
        if neighbours[bay.id] or (overhangs[bay.id] and in_reach[bay.id]) or bay.geometry.bay_numbers == "odd-even":
            _check_lengths(bay, findings)
    for bay in sharing:
        for other in neighbours[bay.id]:
            if common := sorted((bay.stacks.keys() & other.stacks.keys()) - (bay.set_aside & other.set_aside)):
                own, theirs = (min(each.stacks[common[0]].items())[1] for each in (bay, other))
                bay.defects.append(f"{own} shares its ground with {theirs}. {_SETTING}")
    held = {bay.id: set(bay.stacks if bay.is_located else range(bay.geometry.stack_count)) for bay in sharing}
    planned = [bay for bay in sharing if not bay.defects]
    idle = {bay.id for bay in planned if not any(unit.number in requested for unit in bay.units)}

    def need(bay: ListedBay) -> tuple[bool, int]:
        """A bay with trucks to serve goes first, and of those the one with the least room."""
        return bay.id in idle, len(held[bay.id]) * (bay.geometry.max_tiers or 0) - len(bay.units)

    def is_overhung(bay: ListedBay, index: int) -> bool:
        """Whether a long container, there now or put there later, would overlap a nearby bay in this stack."""
        return any(
            index in overhangs[other.id] or (overhangs[bay.id] and index in held[other.id])
            for other in in_reach[bay.id]
        )

    for index in range(max((bay.geometry.stack_count for bay in planned), default=0)):
        for bay in sorted(planned, key=need):
            if index in bay.stacks or index >= bay.geometry.stack_count:
                continue
            if any(index in held[other.id] for other in neighbours[bay.id]) or is_overhung(bay, index):
                bay.taken.add(index)
            elif bay.geometry.height_limits().get(index) != 0:
                held[bay.id].add(index)
                if overhangs[bay.id]:
                    overhangs[bay.id].add(index)


def _neighbours(bays: list[ListedBay]) -> dict[str, list[ListedBay]]:
    on_ground: dict[tuple[str, int], list[ListedBay]] = defaultdict(list)
    for bay in bays:
        if bay.number is not None and bay.geometry.bay_numbers != "consecutive":
            for odd in (bay.number,) if bay.number % 2 else (bay.number - 1, bay.number + 1):
                on_ground[bay.block, odd].append(bay)
    neighbours = defaultdict(list)
    for sharing in on_ground.values():
        for one, other in combinations(sharing, 2):
            neighbours[one.id].append(other)
            neighbours[other.id].append(one)
    return neighbours


def _overhanging_stacks(bay: ListedBay) -> set[int]:
    """The stacks of an odd bay that hold a container longer than 20 ft."""
    if not (bay.number or 0) % 2 or bay.geometry.bay_numbers == "consecutive":
        return set()
    return {index for index, stack in bay.stacks.items() if any((u.length_feet or 0) > 20 for u in stack.values())}


def _in_reach(bays: list[ListedBay], overhangs: dict[str, set[int]]) -> dict[str, list[ListedBay]]:
    """Bays that share ground only through an overhang. An export does not say to which side that is, so both count."""
    numbered = {(bay.block, bay.number): bay for bay in bays}
    in_reach = defaultdict(list)
    for bay in bays:
        if bay.number is not None and overhangs[bay.id]:
            for step in (-3, -2, 2, 3):  # the next odd bay, and the even one beyond that covers it
                if other := numbered.get((bay.block, bay.number + step)):
                    in_reach[bay.id].append(other)
                    in_reach[other.id].append(bay)
    return in_reach


def _check_lengths(bay: ListedBay, findings: Findings) -> None:
    is_short_bay = bool((bay.number or 0) % 2)
    for unit in bay.units:
        if unit.length_feet and (unit.length_feet <= 20) != is_short_bay:
            remark = "the length does not fit the bay's number (odd is 20 ft, even is 40 ft)"
            if is_short_bay:
                remark += ", so its stack is closed in the bays that it may reach into"
            remark += f". {_SETTING}"
            findings.remark(unit.place, remark, f"{unit.length_feet} ft at {unit.label}")
