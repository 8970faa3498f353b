"""A way out of a bay that has no room to dig: what cannot stay goes to another bay of the zone."""

from collections.abc import Iterator, Sequence

from baywise.cranes.dig_out import dig_out
from baywise.cranes.worksite import Worksite
from baywise.live.telling import Reach
from baywise.yard import Container, Move, Slot

_MOST_TRIES = 200  # places, in one search


def way_out(site: Worksite, zone: Sequence[str], bay_id: str, name: str) -> list[Move] | None:
    """The relocations that uncover a container, or None if something on it has no place in the whole zone.

    Each container stays in its bay if it can, and otherwise goes to the nearest bay. If that leaves no place for one
    below it, the next best is tried. The moves have no intervals yet.
    """
    return _search(site, zone, bay_id, name, iter(range(_MOST_TRIES)))


def _search(site: Worksite, zone: Sequence[str], bay_id: str, name: str, tries: Iterator[int]) -> list[Move] | None:
    bay = site.bays[bay_id].bay
    if (position := bay.find(name)) is None:
        return None
    pile = bay.stacks[position.stack].containers
    if pile[-1].id == name:
        return []
    places = [[*_places(site, bay_id, position.stack, zone, each)] for each in pile[position.tier + 1 :]]
    if not all(places):
        return None  # putting others down makes no room
    for (_, to_bay, landing), _ in zip(sorted(places[-1]), tries, strict=False):
        move = Move(pile[-1].id, 0, Slot(position.stack, len(pile) - 1), landing, "" if to_bay == bay_id else to_bay)
        if (rest := _search(site.after(bay_id, move), zone, bay_id, name, tries)) is not None:
            return [move, *rest]
    return None


def reach_of(site: Worksite, zone: Sequence[str], bay_id: str, name: str) -> Reach:
    """Whether dispatch could serve a truck for this container."""
    if name not in site.bays[bay_id].in_reach or dig_out(site.layout(bay_id), name):
        return Reach(True)
    moves = way_out(site, zone, bay_id, name) or []
    return Reach(bool(moves), next((move for move in moves if move.to_bay), None))


def _places(
    site: Worksite, bay_id: str, origin: int, zone: Sequence[str], container: Container
) -> Iterator[tuple[tuple[float, ...], str, Slot]]:
    """Each behind its rank: a stack that buries no booked container and wastes no feature comes first."""
    for other in zone:
        bay, travel = site.bays[other], site.travel(bay_id, other)
        for index in (index for index in site.open_stacks(other, container) if (other, index) != (bay_id, origin)):
            pile, wasted = bay.bay.stacks[index].containers, bay.bay.stacks[index].provides - container.needs
            buries = any(each.id in bay.coming for each in pile)
            yield (other != bay_id, buries, travel, len(wasted), len(pile)), other, Slot(index, len(pile))
