"""The two ways of working without an optimiser. Both give each truck the window that it asks for."""

from collections.abc import Sequence
from math import inf

from baywise.cranes.dig_out import dig_out
from baywise.cranes.steps import Step
from baywise.cranes.worksite import WorkBay, Worksite
from baywise.studies.simulator.policy import Policy, open_stacks, timed_step
from baywise.yard import Calendar, Container, Zone

_AGEING = 0.25  # seconds of work that a second of waiting makes up for, so that no truck starves
_SURE_SLOTS = 2  # of two trucks that are due so many slots apart, the earlier is taken to come first


class Practice(Policy):
    """Today's practice: first come first served, and every container goes to the lowest, then the nearest stack.

    The crane digs only for a truck that is here. It chooses among the moves that begin a shortest way to the container,
    so stacking rules never leave it stuck where Baywise would find a way.
    """

    def place(self, site: Worksite, bay_ids: Sequence[str], container: Container) -> tuple[str, int]:
        stacks = site.bays[bay_ids[0]].bay.stacks
        return bay_ids[0], min(open_stacks(site, bay_ids[0], container), key=lambda n: len(stacks[n].containers))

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

    def place(self, site: Worksite, bay_ids: Sequence[str], container: Container) -> tuple[str, int]:
        def rank(place: tuple[str, int]) -> tuple[bool, int]:
            bay = site.bays[place[0]]
            pile = bay.bay.stacks[place[1]].containers
            return any(below.id in bay.coming for below in pile), len(pile)

        return min(((bay_id, n) for bay_id in bay_ids for n in open_stacks(site, bay_id, container)), key=rank)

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

        moved, booked = bay.bay.stacks[origin].containers[-1].id, [box.id for box in pile if box.id in bay.coming]
        if moved not in bay.coming:
            return bool(booked), len(pile), abs(to - origin)
        lead = min((due(name) - due(moved) for name in booked), default=_SURE_SLOTS * slot)
        return -min(lead, _SURE_SLOTS * slot), len(booked) - len(pile), abs(to - origin)
