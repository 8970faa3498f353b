"""What dispatch chooses for hosted requests: a container of a group, and a place for a drop-off.

Both go by the model of `departures`, and so does the digging in a bay that has groups or expected departures.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from baywise.cranes.departures import Departures
from baywise.cranes.dig_out import Lift, digging
from baywise.cranes.worksite import Hosted, Worksite
from baywise.yard import Bay, Container, Slot

_BURYING = 3.0  # lifts of the crane's time that it is worth to save a relocation, which also keeps a truck waiting
_MOST_RIVALS = 24


class Landing(NamedTuple):
    """A place for a drop-off. The least is the best."""

    leaves_no_room_to_dig: bool
    seconds: float
    bay_id: str
    stack: int


def for_zone(site: Worksite, zones: Mapping[str, Sequence[str]], crane_id: str, here: str) -> Worksite:
    """The block with only one crane's hosted requests, and a container chosen for each that asks for a group.

    A request is its host's crane's, unless only another can serve it. Waiting vehicles choose first, and the others
    in the order that they are due. Digging makes a container cheaper, so a choice stands once the work has begun.
    """
    hosted = (each for bay in site.bays.values() for each in bay.hosted)
    own = [each for each in hosted if _crane_for(site, zones, each) == crane_id]
    if not own:
        return site
    zone, open_ones = zones[crane_id], {}
    visits = {bay_id: dict(site.bays[bay_id].visits) for bay_id in zone}
    for each in sorted(own, key=lambda each: (not each.due.is_here, each.due.time)):
        costs = ((_fetching(site, here, each, *member), *member) for member in _members(site, zone, each.group))
        free = ((bay_id, name) for _, bay_id, name in sorted(costs) if name not in visits[bay_id])
        found = next((pair for pair in free if not (each.due.is_here and _is_hopeless(site, *pair))), None)
        if found is None:
            open_ones[each.name] = each
        else:
            visits[found[0]][found[1]] = each.due._replace(request=each.name)
    changed = {
        bay_id: replace(site.bays[bay_id], visits=own)
        for bay_id, own in visits.items()
        if own != site.bays[bay_id].visits
    }
    return replace(site, bays={**site.bays, **changed}, hosted=open_ones)


def landings(
    site: Worksite, zone: Sequence[str], here: str, container: Container, departures: Departures
) -> Iterator[Landing]:
    """The places in some bays that the rules allow a container, each with its cost for a crane that stands `here`."""
    own = departures.of(container)
    for bay_id in zone:
        bay = site.bays[bay_id].bay
        free = sum(max(bay.height_limit(n) - len(stack.containers), 0) for n, stack in enumerate(bay.stacks))
        trip, burying = site.travel(here, bay_id), _BURYING * max(site.crane.typical_seconds(bay), 1.0)
        for stack in site.open_stacks(bay_id, container):
            pile = bay.stacks[stack].containers
            lift = site.crane.seconds(bay, Slot(stack, len(pile)), None)
            seconds = trip + lift + burying * departures.cost(own, pile, bay.height_limit(stack))
            yield Landing(free < bay.max_tiers, seconds, bay_id, stack)


def has_hints(bay: Bay) -> bool:
    """Whether more is known of a bay's departures than its bookings."""
    return any(container.group or container.expected_departure for _, container in bay.positions())


def by_departures(site: Worksite, bay_id: str, lifts: Sequence[Lift], now: float) -> list[Lift]:
    """Some relocations of one container, the cheapest first."""
    bay, departures, origin = site.bays[bay_id].bay, Departures(site, now), lifts[0][0]
    *below, container = bay.stacks[origin].containers
    tops = (box for stack in bay.stacks for box in stack.containers[1:] if box is not container)
    rivals = list(map(departures.of, islice(tops, _MOST_RIVALS))) if site.counts_relocations else []
    weight = 0.001 if site.counts_relocations else 1 / _BURYING

    def cost(lift: Lift) -> float:
        pile = bay.stacks[stack := lift[1] or 0].containers
        seconds = site.crane.seconds(bay, Slot(origin, len(below)), Slot(stack, len(pile)))
        relocations = departures.cost(departures.of(container), pile, bay.height_limit(stack), rivals)
        return relocations + weight * seconds / max(site.crane.typical_seconds(bay), 1.0)

    return sorted(lifts, key=cost)


def _crane_for(site: Worksite, zones: Mapping[str, Sequence[str]], hosted: Hosted) -> str:
    cranes = sorted(zones, key=lambda crane_id: hosted.host not in zones[crane_id])
    if len(cranes) == 1 or not hosted.due.is_here:
        return cranes[0]

    def can_serve(zone: Sequence[str]) -> bool:
        if container := hosted.container:
            return any(site.open_stacks(bay_id, container) for bay_id in zone)
        return any(_members(site, zone, hosted.group))

    return next((crane_id for crane_id in cranes if can_serve(zones[crane_id])), cranes[0])


def _members(site: Worksite, zone: Sequence[str], group: str) -> Iterator[tuple[str, str]]:
    """The containers of a group that any of its vehicles may take, each after its bay."""
    return ((bay_id, name) for bay_id in zone if group for name in site.bays[bay_id].free_members.get(group, ()))


def _fetching(site: Worksite, here: str, hosted: Hosted, bay_id: str, name: str) -> tuple[float, int]:
    """The seconds until a container is loaded, and its depth. For a later truck, its like on top will have gone."""
    bay = site.bays[bay_id].bay
    position = bay.find(name)
    assert position is not None
    above = bay.stacks[position.stack].containers[position.tier + 1 :]
    lifts = sum(each.group != hosted.group or each.held for each in above) * max(site.crane.typical_seconds(bay), 1.0)
    trip = site.travel(here, bay_id) if hosted.due.is_here else 0.0
    return trip + _BURYING * lifts + site.crane.seconds(bay, Slot(position.stack, position.tier), None), len(above)


def _is_hopeless(site: Worksite, bay_id: str, name: str) -> bool:
    return digging(site.layout(bay_id), name, frozenset([name])).is_hopeless
