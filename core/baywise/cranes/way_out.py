"""A way out of a bay that has no room to dig: what cannot stay goes to another bay of the zone."""

from collections.abc import Iterator, Sequence

from baywise.cranes.dig_out import dig_out
from baywise.cranes.worksite import Worksite
from baywise.live.telling import Reach
from baywise.yard import Container, Move, Slot


def way_out(site: Worksite, zone: Sequence[str], bay_id: str, name: str) -> list[Move] | None:
    """The relocations that uncover a container, or None if something on it has no place in the whole zone.

    Each container stays in its bay if it can, and otherwise goes to the nearest bay. The moves have no intervals yet.
    """
    moves: list[Move] = []
    while (position := (bay := site.bays[bay_id].bay).find(name)) is not None:
        pile = bay.stacks[position.stack].containers
        if pile[-1].id == name:
            return moves
        places = (place for other in zone for place in _places(site, bay_id, position.stack, other, pile[-1]))
        if (best := min(places, default=None)) is None:
            break
        *_, to_bay, landing = best
        moves.append(
            Move(pile[-1].id, 0, Slot(position.stack, len(pile) - 1), landing, "" if to_bay == bay_id else to_bay)
        )
        site = site.after(bay_id, moves[-1])
    return None


def reach_of(site: Worksite, zone: Sequence[str], bay_id: str, name: str) -> Reach:
    """Whether dispatch could serve a truck for this container."""
    if name not in site.bays[bay_id].in_reach or dig_out(site.layout(bay_id), name):
        return Reach(True)
    moves = way_out(site, zone, bay_id, name) or []
    return Reach(bool(moves), next((move for move in moves if move.to_bay), None))


def _places(
    site: Worksite, bay_id: str, origin: int, other: str, container: Container
) -> Iterator[tuple[tuple[float, ...], str, Slot]]:
    """The places in one bay, each behind its rank: a stack that buries no booked container and wastes no feature."""
    bay = site.bays[other]
    for index in site.open_stacks(other, container):
        stack = bay.bay.stacks[index]
        if (other, index) != (bay_id, origin):
            buries = any(each.id in bay.coming for each in stack.containers)
            rank = (
                other != bay_id,
                buries,
                site.travel(bay_id, other),
                len(stack.provides - container.needs),
                len(stack.containers),
            )
            yield rank, other, Slot(index, len(stack.containers))
