"""Keeps the bays' copies of the facts in line with the log, and asks for the plans that a change calls for."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Protocol

from baywise.live import comparison
from baywise.live.causes import RESTORING, Cause, CauseKind
from baywise.live.facts import DoneMove, Fact, Parked, Visit, bay_key, outages_key, split_key, unit_key, visit_key
from baywise.live.log import Changes, Log
from baywise.live.outages import periods_of
from baywise.live.requests import requests_of
from baywise.live.state import DONE_A_RUN, BayState
from baywise.yard import Request
from baywise.yard.ground import taken_stacks

Difference = dict[str, tuple[Fact, Fact]]  # each fact that has changed, before and after, by key

_SHARED_CAUSES = {CauseKind.OUTAGE, *RESTORING}  # they explain or give back the slot of a whole visit


class BaySource(Protocol):
    """The stored bays, which are read as they are needed."""

    def state(self, bay_id: str) -> BayState | None:
        """A bay that the caller may change, if the batch has it."""

    def bays_of(self, block: str) -> Sequence[str]:
        """The ids of a block's bays."""

    def bays_near(self, bay_id: str) -> Sequence[str]:
        """The ids of the bays that may overlap one."""

    def teller(self, container_id: str) -> str:
        """The id of the bay that keeps what a container's trucks were told, or "" if none does."""


@dataclass
class Progress:
    """What a call has done to one bay."""

    done: list[DoneMove] = field(default_factory=list)
    arrivals: list[str] = field(default_factory=list)  # containers
    wants_solve: bool = False
    stirred_by: Cause | None = None  # the last move that was made as planned, though perhaps out of turn


class Bays:
    """The bays that one call has read, and what else is to be stored of its effects."""

    def __init__(self, source: BaySource, log: Log) -> None:
        self._source, self._log = source, log
        self.states: dict[str, BayState] = {}
        self.progress: dict[str, Progress] = defaultdict(Progress)  # of the bays that have changed
        self.tellers: dict[str, str] = {}  # the containers that have a new one
        self.unmatched: dict[str, Request | None] = {}  # requests for containers in no bay, and None for those that go
        self.parked: dict[str, Parked | None] = {}  # parked entries by event id, and None for those that no longer are
        self.were_parked: set[str] = set()  # those of them that were before the call

    def find(self, bay_id: str) -> BayState | None:
        """A bay, which is read now if it has not been."""
        if bay_id and bay_id not in self.states and (state := self._source.state(bay_id)):
            self.states[bay_id] = state
        return self.states.get(bay_id)

    def home(self, container_id: str) -> BayState | None:
        """The bay that holds a container, or last held it."""
        unit = self._log.fact(unit_key(container_id)).unit
        return self.find(unit.bay_id) if unit else None

    def visit_for(self, container_id: str) -> Visit | None:
        """The visit that asks for a container, if any."""
        unit = self._log.fact(unit_key(container_id)).unit
        visit = self._log.fact(visit_key(unit.visit_id)).visit if unit and unit.visit_id else None
        return visit if visit and visit.booking(container_id) else None

    def is_listed(self, parked: Parked) -> str:
        """The id of the bay whose plan lists a parked entry, or "" if it is in none."""
        bay_ids = (name for kind, name in map(split_key, parked.keys) if kind == "bay")
        return next((bay_id for bay_id in bay_ids if self._log.fact(bay_key(bay_id)).bay), "")

    def outdate(self, state: BayState, cause: Cause) -> None:
        """Asks for a new plan."""
        state.forecast.outdate(cause)
        self.progress[state.bay.id].wants_solve = True

    def follow(self, clock: datetime | None, occasion: Cause) -> list[str]:
        """Takes over what has changed in the log. Returns the ids of the bays that it concerns.

        `occasion` has the id and the time of the event. If it has a kind, that replaces the kinds of the causes found.
        """
        changes = self._log.take_changes()
        pairs = ((key, old, self._log.fact(key)) for key, old in changes.before.items())
        difference = {key: (old, new) for key, old, new in pairs if replace(old, last=new.last) != new}
        homes = dict(self._old_homes(difference))
        bay_ids = dict.fromkeys([*homes.values(), *self._concerned(difference, changes, homes)])
        olds = {bay_id: state.copy() for bay_id in bay_ids if (state := self.find(bay_id))}
        found: dict[str, list[Cause]] = {bay_id: [] for bay_id in olds}
        moved = {bay_id: self._copy_facts(self.states[bay_id], changes, difference) for bay_id in olds}
        for name, old_id in homes.items():
            self._rehome(name, olds.get(old_id), changes, found)
        for bay_id, old in olds.items():
            causes = [*self._compare(old, *moved[bay_id], homes, clock, occasion), *found[bay_id]]
            for cause in causes:
                own = replace(cause, event_id=occasion.event_id)
                restoring = replace(occasion, container_id=cause.container_id)
                self.outdate(self.states[bay_id], cause := own if occasion.kind is CauseKind.UNSPECIFIED else restoring)
                if cause.kind in _SHARED_CAUSES:
                    self._pass_on(self.states[bay_id], cause)
        for bay_id, old in olds.items():
            if _footprint(old) != _footprint(self.states[bay_id]):
                self._share_ground(bay_id, replace(occasion, kind=CauseKind.GROUND))
        self._note_parked(difference)
        return [bay_id for bay_id, old in olds.items() if old.facts != self.states[bay_id].facts or any(moved[bay_id])]

    def _pass_on(self, state: BayState, cause: Cause) -> None:
        """Gives a bay's cause to the other bays that its trucks take containers from."""
        for name in [name for visit in state.facts.visits.values() for name in visit.container_ids]:
            if name not in state.facts.visits and (home := self.home(name)):
                self.outdate(home, replace(cause, container_id=name))

    def _old_homes(self, difference: Difference) -> Iterator[tuple[str, str]]:
        """Each container whose visit or bay has changed, with the id of the bay that it had."""
        for key, (old, new) in difference.items():
            kind, name = split_key(key)
            names = [each for fact in (old, new) if fact.visit for each in fact.visit.container_ids]
            if kind == "unit" and (old.unit and old.unit.bay_id) != (new.unit and new.unit.bay_id):
                names = [name]
            for each in names:
                before = difference.get(unit_key(each), (self._log.fact(unit_key(each)),))[0].unit
                yield each, before.bay_id if before else ""

    def _concerned(self, difference: Difference, changes: Changes, names: Iterable[str]) -> Iterator[str]:
        yield from (bay_id for bay_id, _ in [*changes.done, *sorted(changes.undone)])
        for key, (old, new) in difference.items():
            kind, name = split_key(key)
            if kind in ("bay", "lone_outages"):
                yield name
            elif kind == "outages":
                places = {outage.bay_id for outage in set(old.outages) ^ set(new.outages)}
                yield from self._source.bays_of(name) if "" in places else sorted(places)
        yield from (home.bay.id for name in names if (home := self.home(name)))

    def _copy_facts(
        self, state: BayState, changes: Changes, difference: Difference
    ) -> tuple[list[DoneMove], list[DoneMove]]:
        """Renews a bay's layout, outages and history. Returns the moves that no longer count, and the new ones."""
        bay_id, facts = state.bay.id, state.facts
        fact = self._log.fact(bay_key(bay_id))
        bay = fact.bay or replace(state.bay, stacks=())
        parked = tuple(each for each in fact.parked if self.is_listed(each) == bay_id)
        key = outages_key(bay.block, bay_id)
        outages = (
            periods_of(self._log.fact(key).outages, bay_id) if key in difference or state.is_vacant else facts.outages
        )
        state.facts = replace(facts, bay=bay, parked=parked, outages=outages, visits=dict(facts.visits))
        undone = {number for each, number in changes.undone if each == bay_id}
        own = [done for each, done in changes.done if each == bay_id]
        dropped = [*(d for d in facts.drop_offs if d.position.number not in undone), *(d for d in own if d.is_drop_off)]
        state.facts = replace(state.facts, drop_offs=tuple(sorted(dropped, key=lambda done: done.position)))
        added = [done for done in own if not done.is_drop_off]
        if not undone and not added:
            return [], []
        old = state.done
        removed = [done for done in old if done.position.number in undone] if undone else []
        kept = [done for done in old if done.position.number not in undone] if undone else old
        first = min(done.position for done in [*removed, *added]) if removed or added else None
        same = next((n + 1 for n in reversed(range(len(kept))) if first is None or kept[n].position < first), 0)
        state.done = [*kept[:same], *sorted([*kept[same:], *added], key=lambda done: done.position)]
        state.stored_done = state.stored_done[: same // DONE_A_RUN]
        return comparison.net_moves(removed, added)

    def _rehome(self, name: str, old: BayState | None, changes: Changes, found: dict[str, list[Cause]]) -> None:
        """Gives a container's visit, and what its trucks were told, to the bay that it belongs to now."""
        new, visit = self.home(name), self.visit_for(name)
        booking, was = visit.booking(name) if visit else None, old.facts.visits.get(name) if old else None
        old_booking = was.booking(name) if was else None
        old_id, new_id = (state.bay.id if state else "" for state in (old, new))
        if old is not None:
            self.states[old_id].facts.visits.pop(name, None)
        if new is not None:
            new.facts.visits.update({name: visit} if visit else {})
            self._take_told(name, new)
        if old is None or new is None:
            self.unmatched[name] = booking.request if booking and new is None else None
        teller = new or (old and self.states[old_id])
        lifts = [done for _, done in changes.done if done.move.container_id == name]
        is_hosted = old_booking is not None and old_booking.request.is_hosted
        is_served = any(done.visit and done.visit.booking(name) == old_booking for done in lifts)
        if was and is_hosted and (now := self._log.fact(visit_key(was.id)).visit):
            is_served = name in now.served and booking is None
        stays = new and booking and old_booking and booking.continues(old_booking)
        if teller and old_booking and not (stays or is_served or (was and was.tractor)):
            teller.forecast.withdrawn = [*dict.fromkeys([*teller.forecast.withdrawn, name])]
            kind = CauseKind.WENT if booking and new is None else CauseKind.CANCELLED
            found[teller.bay.id].append(Cause(kind, container_id=name))
        if new and booking and visit and not (stays or visit.tractor):
            last = next((entry for entry in reversed(new.told) if entry.container_id == name), None)
            if last and last.booked_by == booking.event_id:
                new.forecast.withdrawn = [each for each in new.forecast.withdrawn if each != name]
            if old is not None or not lifts:
                found[new_id].append(Cause(CauseKind.BOOKED, container_id=name, time=booking.request.preferred))
        if old and new and old_id != new_id and not (is_hosted or (booking and booking.request.is_hosted)):
            found[new_id].append(Cause(CauseKind.CAME, container_id=name, bay_id=old_id))
            found[old_id] += [Cause(CauseKind.WENT, container_id=name, bay_id=new_id)] * bool(old_booking)

    def _take_told(self, name: str, new: BayState) -> None:
        old = self.find(self.tellers.get(name) or self._source.teller(name))
        if old is new:
            return
        self.tellers[name] = new.bay.id
        if old is not None:
            self.progress.setdefault(old.bay.id, Progress())
            new.told = [*new.told, *(entry for entry in old.told if entry.container_id == name)]
            old.told = [entry for entry in old.told if entry.container_id != name]
            old.forecast.drafted = [entry for entry in old.forecast.drafted if entry.container_id != name]
            new.forecast.withdrawn = [*new.forecast.withdrawn, *[name] * (name in old.forecast.withdrawn)]
            old.forecast.withdrawn = [each for each in old.forecast.withdrawn if each != name]

    def _compare(
        self,
        old: BayState,
        gone: list[DoneMove],
        new: list[DoneMove],
        names: Iterable[str],
        clock: datetime | None,
        occasion: Cause,
    ) -> Iterator[Cause]:
        state, time = self.states[old.bay.id], occasion.time or old.calendar.start
        progress = self.progress[old.bay.id]
        progress.done = [*comparison.net_moves(gone, progress.done)[1], *new]
        served = {done.move.container_id for done in new if done.visit and done.visit.container_ids}
        state.forecast.withdrawn = [
            name for name in state.forecast.withdrawn if name not in served or name in old.facts.visits
        ]
        if new:
            progress.stirred_by = Cause(CauseKind.OUT_OF_TURN, occasion.event_id, new[-1].move.container_id)
        if old.bay != state.bay:
            yield from comparison.of_layout(old.bay, state, [*gone, *new], time)
        yield from comparison.of_moves(state, gone, new)
        if old.facts.outages != state.facts.outages and not state.is_vacant:
            yield from comparison.of_outages(old, state, clock)
        staying = [name for name in names if name in old.facts.visits and name in state.facts.visits]
        before, after = requests_of(old, clock, staying), requests_of(state, clock, staying)
        for name in (name for name in before if name in after):
            progress.arrivals += [name] * (after[name].arrived and not before[name].arrived)
            yield from comparison.of_request(name, before[name], after[name], state)

    def _share_ground(self, bay_id: str, cause: Cause) -> None:
        """Works out anew who owns the ground around a bay whose stacks have been emptied or begun."""
        near = self._source.bays_near(bay_id)
        for state in filter(None, map(self.find, [bay_id, *near] if near else [])):
            others = filter(None, map(self.find, self._source.bays_near(state.bay.id)))
            old = state.facts.taken
            taken = taken_stacks(state.plot, [other.plot for other in others if not other.is_vacant], planning=True)
            if taken != old:
                state.facts = replace(state.facts, taken=taken)
                self.progress.setdefault(state.bay.id, Progress())
                used = {move.destination.stack for move in state.forecast.moves if move.destination}
                served = {move.container_id for move in state.forecast.moves if move.is_pickup}
                if used & taken or (old - taken and state.facts.visits.keys() - served):
                    self.outdate(state, cause)

    def _note_parked(self, difference: Difference) -> None:
        olds, news = (
            {each.event_id: each for pair in difference.values() for each in pair[side].parked} for side in (0, 1)
        )
        self.were_parked |= olds.keys() - self.parked.keys()
        self.parked |= dict.fromkeys(olds.keys() - news.keys())
        self.parked |= {name: parked for name, parked in news.items() if olds.get(name) != parked}


def _footprint(state: BayState) -> list[int | None]:
    """All that a bay's neighbours see of it."""
    return [(stack.containers[0].length_feet or 0) if stack.containers else None for stack in state.bay.stacks]
