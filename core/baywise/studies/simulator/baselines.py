"""The two ways of working without an optimiser. Both give each truck the window that it asks for."""

from collections.abc import Sequence
from math import inf

from baywise.cranes.dig_out import dig_out
from baywise.cranes.steps import Step
from baywise.cranes.worksite import WorkBay, Worksite
from baywise.studies.simulator.policy import Policy, timed_step, with_container
from baywise.yard import Calendar, Container, Zone

_AGEING = 0.25  # seconds of work that a second of waiting makes up for, so that no truck starves
_SURE_SLOTS = 2  # of two trucks that are due so many slots apart, the earlier is taken to come first


class Practice(Policy):
    """Today's practice: first come first served, and every container goes to the lowest, then the nearest stack.

    The crane digs only for a truck that is here. It chooses among the moves that begin a shortest way to the container,
    so stacking rules never leave it stuck where Baywise would find a way. A container from the ship goes, if it can,
    where every container of the bay can still be dug out, and not into a stack that provides what it does not need.
    """

    def place(self, site: Worksite, bay_ids: Sequence[str], container: Container) -> tuple[str, int]:
        places = [(bay_id, stack) for bay_id in bay_ids for stack in site.open_stacks(bay_id, container)]
        places.sort(key=lambda place: self._rank_place(site.bays[place[0]], place[1], bay_ids.index(place[0])))
        places.sort(key=lambda place: _wastes(site.bays[place[0]], place[1], container))
        return next((place for place in places if _leaves_a_way(site, *place, container)), places[0])

    def next_step(self, site: Worksite, zone: Zone, here: str, now: float) -> Step | None:
        bays = (site.bays[bay_id] for bay_id in zone.positions)
        waiting = [(bay, name) for bay in bays for name, visit in bay.coming.items() if visit.is_here]
        for bay, name in sorted(waiting, key=lambda truck: self._turn(site, here, *truck)):
            trucks_here = frozenset(other for other, visit in bay.coming.items() if visit.is_here)
            if way := dig_out(site.layout(bay.bay.id), name, trucks_here):
                ranks = {(a, b): () if b is None else self._rank(site, bay, a, b, now) for a, b in way.first}
                step = timed_step(site, here, now, bay.bay.id, *min(ranks, key=ranks.__getitem__))
                if step.start == now:
                    return step
        return None

    def ask_again(self, calendar: Calendar, now: float) -> float:
        return inf

    def _rank_place(self, bay: WorkBay, stack: int, offer: int) -> tuple[int, ...]:
        """A container from the ship goes to the place with the least. `offer` is 0 for the emptiest bay."""
        return offer, len(bay.bay.stacks[stack].containers)

    def _turn(self, site: Worksite, here: str, bay: WorkBay, name: str) -> float:
        """The waiting truck with the least is served next."""
        return bay.visits[name].time

    def _rank(self, site: Worksite, bay: WorkBay, origin: int, to: int, now: float) -> tuple[float, ...]:
        """The relocation with the least is made."""
        return len(bay.bay.stacks[to].containers), abs(to - origin)


class RulesOfThumb(Practice):
    """What a well-run terminal does with its appointment list and no optimiser.

    1. A container goes where it buries no booked one, or none that is likely to leave before it.
    2. The truck that can be loaded soonest is served first, with an allowance for how long each has waited.
    3. One that stays goes low. One that leaves today goes high, which keeps the low stacks for those that stay.
    """

    def _rank_place(self, bay: WorkBay, stack: int, offer: int) -> tuple[int, ...]:
        pile = bay.bay.stacks[stack].containers
        return any(below.id in bay.coming for below in pile), len(pile)

    def _turn(self, site: Worksite, here: str, bay: WorkBay, name: str) -> float:
        position = bay.bay.find(name)
        assert position is not None
        above = bay.bay.stacks[position.stack].containers[position.tier + 1 :]
        relocations = sum(not (box.id in bay.coming and bay.coming[box.id].is_here) for box in above)
        work = site.travel(here, bay.bay.id) + relocations * site.crane.typical_seconds(bay.bay)
        return work + _AGEING * bay.visits[name].time

    def _rank(self, site: Worksite, bay: WorkBay, origin: int, to: int, now: float) -> tuple[float, ...]:
        slot, pile = site.calendar.slot_seconds, bay.bay.stacks[to].containers

        def due(name: str) -> float:
            visit = bay.coming[name]
            return now if visit.is_here else max(visit.time, now) + slot / 2

        moved, booked = bay.bay.stacks[origin].containers[-1], [box.id for box in pile if box.id in bay.coming]
        if moved.id not in bay.coming:
            return bool(booked), _wastes(bay, to, moved), len(pile), abs(to - origin)
        lead = min((due(name) - due(moved.id) for name in booked), default=_SURE_SLOTS * slot)
        return -min(lead, _SURE_SLOTS * slot), len(booked) - len(pile), abs(to - origin)


def _wastes(bay: WorkBay, stack: int, container: Container) -> bool:
    """Whether the container would take a place that others need, as a dry one does in a powered stack."""
    return not bay.bay.stacks[stack].provides <= container.needs


def _leaves_a_way(site: Worksite, bay_id: str, stack: int, container: Container) -> bool:
    bay = with_container(site.layout(bay_id, container.length_feet), stack, container)
    return all(dig_out(bay, each.containers[0].id) for each in bay.stacks if each.containers)
