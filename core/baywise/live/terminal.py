"""The part of a batch that one call works on, and the events that change where containers lie."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from baywise.live import crane, events, holds, timeline
from baywise.live.events import Event, NeedlessEventError, UntrueEventError, YardEvent
from baywise.live.state import GONE, BayState, Entry, Hold, Truck
from baywise.yard import Bay, Request


@dataclass
class Awaited:
    """What is kept for a container that no bay holds yet, such as one that is still on the ship."""

    request: Request | None = None
    reports: list[Event] = field(default_factory=list)  # they apply once it is placed


@dataclass
class Effect:
    """What one event has done, as far as its sender and the logs are concerned."""

    bay_ids: dict[str, None] = field(default_factory=dict)  # the bays that it reached, in order; "" is no bay
    remarks: list[str] = field(default_factory=list)  # each completes "The event is recorded, but"
    container_ids: list[str] = field(default_factory=list)  # those that it affected, whether or not it names them
    released: list[Event] = field(default_factory=list)  # reports that were kept for a container which it brought


@dataclass
class Terminal:
    """The bays that a call has read so far, and where the containers that it names are.

    Each method takes one event on the layout. It puts the event into the bay's timeline, and then lets each container
    that has changed bays take its truck and its hold along.
    """

    bays: dict[str, BayState]
    homes: dict[str, str]  # the bay that holds each container, or last held it
    awaited: dict[str, Awaited]
    fetch: Callable[[str], BayState | None] = lambda _: None  # reads one more bay, if the batch has it
    look_up: Callable[[Sequence[str]], None] = lambda _: None  # adds more containers to `homes` and `awaited`
    may_park: bool = False
    clock: datetime | None = None

    claims: list[tuple[Event, str, str]] = field(default_factory=list)  # a container, and the bay that it came from

    def bay(self, bay_id: str, field: str = "bay_id") -> BayState:
        """Raises if the batch has no such bay. `field` is the event's field that names it."""
        state = self.find(bay_id)
        if state is None or state.is_vacant:
            raise UntrueEventError(field, f"this batch plans no bay {bay_id}: check the id, or send a bay_added")
        return state

    def find(self, bay_id: str) -> BayState | None:
        """A bay, which is read now if it has not been."""
        if bay_id not in self.bays and (state := self.fetch(bay_id)):
            self.bays[bay_id] = state
        return self.bays.get(bay_id)

    def home(self, name: str) -> BayState:
        """The bay that holds a container, or last held it."""
        if name not in self.homes:
            cause = f"no bay of this batch holds {name}: check the number, or send a bay_snapshot of its bay"
            raise UntrueEventError("container_id", cause)
        return self.bay(self.homes[name])

    def group(self, *bay_ids: str) -> dict[str, BayState]:
        """These bays, and all whose timelines are linked to theirs."""
        found: dict[str, BayState] = {}
        due = list(bay_ids)
        while due:
            if (bay_id := due.pop()) not in found and (state := self.find(bay_id)):
                found[bay_id] = state
                due += sorted(state.timeline.links)
        return found

    def parked(self) -> dict[str, str]:
        """What is in the way of each parked event of the bays and containers that were read, by event id."""
        found = {name: why for state in self.bays.values() for name, why in state.timeline.parked.items()}
        for name, awaited in self.awaited.items():
            lifts = (event for event in awaited.reports if isinstance(event, events.MoveDone | events.TruckLeft))
            found |= {event.id: f"no bay of this batch holds {name}" for event in lifts}
        return found

    def move(self, event: events.MoveDone, effect: Effect) -> None:
        """Records a move if it is physically possible, whatever the rules say."""
        state = self.home(event.container_id)
        if event.to_bay:
            self.bay(event.to_bay, "destination_bay_id")
        crane.check_move(state, event)
        self._insert(Entry(event.time, event), state, effect)

    def gate_out(self, event: events.TruckLeft, effect: Effect) -> None:
        """Records that a container has left, with the moves that this implies."""
        name, state = event.container_id, self.home(event.container_id)
        truck, is_there = state.trucks.get(name), state.find(name) is not None
        if state.snapshot_time is not None and event.time < state.snapshot_time and is_there:
            raise NeedlessEventError(f"bay {state.bay.id} has a newer snapshot, which still holds {name}")
        digging = tuple(move for move in (*state.coming, *(state.agreed or ())) if is_there and not move.is_pickup)
        arrival = truck.expected if truck and truck.arrived else None
        if arrival is None and truck and truck.slot is not None:
            arrival = state.calendar.start_of(truck.slot)
        self._insert(Entry(event.time, event, tuple(dict.fromkeys(digging)), arrival), state, effect)
        if name in state.trucks and state.find(name) is None:  # a snapshot has taken it away
            state.release(name)
            state.outdate(event.id, f"the truck for {name} has left", name)

    def place(self, event: events.Placed, effect: Effect) -> None:
        """Puts a new container on top of a stack."""
        name, state = event.container.id, self.bay(event.bay_id)
        is_overtaken = state.snapshot_time is not None and event.time < state.snapshot_time
        if name in self.homes and (position := (home := self.home(name)).find(name)) is not None:
            if home is not state or not (is_overtaken or position.stack == event.stack):
                raise UntrueEventError("container.id", f"{name} lies in {position} of bay {home.bay.id} already")
            if not is_overtaken:
                raise NeedlessEventError(f"{name} lies there already")
        self._insert(Entry(event.time, event), state, effect)
        if event.id not in state.timeline.parked and not is_overtaken:
            state.outdate(event.id, f"{name} was placed on stack {event.stack + 1}", name)
        if event.container.held:
            holds.note(state, name, Hold(event.time, True), event.id, self.clock)

    def snapshot(self, event: events.Snapshot, state: BayState, effect: Effect) -> None:
        """Takes over a snapshot's stacks. Its holds count even if it is too old for its stacks to."""
        before, effect.bay_ids[state.bay.id] = state.bay, None
        try:
            crane.check_snapshot(state, event)
            self._insert(Entry(event.time, event, sources=self._sources(event)), state, effect)
        except NeedlessEventError as reason:
            if not self._note_holds(event, effect):
                raise
            effect.remarks.append(f"only its holds count: {reason}")
            return
        if (newest := state.snapshot_time) is not None and event.time < newest:
            effect.remarks.append(f"bay {state.bay.id} has a newer snapshot, of {state.calendar.clock(newest)}")
        if state.bay != before:
            state.outdate(event.id, f"a snapshot at {state.calendar.clock(event.time)} changed the layout")
        self._note_holds(event, effect)

    def doubled(self) -> Iterable[tuple[Event, UntrueEventError]]:
        """The events that put a container into a second bay. Asked last, so that snapshots may come in any order."""
        for event, name, home in self.claims:
            if self.homes[name] != home and (position := self.bays[home].find(name)) is not None:
                cause = (
                    f"{name} lies in {position} of bay {home}: send a bay_snapshot of that bay too, in the same call"
                )
                yield event, UntrueEventError("stacks" if isinstance(event, events.Snapshot) else "", cause)

    def _sources(self, event: events.Snapshot) -> tuple[str, ...]:
        """The other bays that have a snapshot's containers. In a partial call, their moves may be reported later."""
        names = event.scope().container_ids if self.may_park else ()
        homes = (self.bay(b) for b in sorted({self.homes[n] for n in names if n in self.homes} - {event.bay.id}))
        return tuple(state.bay.id for state in homes if (state.timeline.since or event.time) <= event.time)

    def _note_holds(self, event: events.Snapshot, effect: Effect) -> bool:
        """Returns whether a hold has changed."""
        changed = False
        for _, container in event.bay.positions():
            if container.id in self.homes:
                state = self.home(container.id)
                before = state.bay
                holds.note(state, container.id, Hold(event.time, container.held), event.id, self.clock)
                changed = changed or state.bay is not before
                effect.bay_ids[state.bay.id] = None
        return changed

    def _insert(self, entry: Entry, state: BayState, effect: Effect) -> None:
        event, group = entry.event, self.group(state.bay.id, *entry.other_bays)
        was_parked = {name for member in group.values() for name in member.timeline.parked}
        fold, entry = timeline.insert(group, entry, state.bay.id, may_park=self.may_park)
        effect.bay_ids |= dict.fromkeys([state.bay.id, *group])
        news = (e for e in fold.owners if e is entry or e.event.id in was_parked)
        applied = (e.event for e in news if e not in fold.waiting and e not in fold.dropped)
        placed = {each.container.id: each.bay_id for each in applied if isinstance(each, events.Placed)}
        comers = {bay_id: _names(fold.bays[bay_id]) - _names(member.bay) for bay_id, member in group.items()}
        # A late report can change what became of containers that the call does not name.
        names = sorted(crane.affected(group, fold).union(placed, *comers.values()))
        self.look_up([name for name in names if name not in event.scope().container_ids])
        effect.container_ids += names
        for name, bay_id in placed.items():  # first, since it may leave again within this fold
            self._take_in(group[bay_id], name, event, effect)
            comers[bay_id].discard(name)
        broken = crane.take_over(group, fold, event)
        effect.remarks += [*fold.remarks[entry], *broken]
        for bay_id, member in group.items():
            for name in sorted(comers[bay_id]):
                self._take_in(member, name, event, effect)
        for name in names:
            self._find_home(name, group, event, effect)
        timeline.settle(group)

    def _find_home(self, name: str, group: Mapping[str, BayState], event: YardEvent, effect: Effect) -> None:
        """Makes the bay that a container was picked up from its home, and brings home a truck that was left behind."""
        if name not in self.homes:
            return
        home = self.bay(self.homes[name])
        for member in (member for member in group.values() if member is not home):
            last = member.last_move(name)
            if last and last.move.is_pickup and home.find(name) is None and name not in home.trucks:
                own = home.last_move(name)
                if own is None or not own.move.is_pickup:
                    home, self.homes[name] = member, member.bay.id
            if name in member.trucks and member is not home:
                self._hand_over(member, home, name, event)
                effect.bay_ids[home.bay.id] = None

    def _hand_over(self, old: BayState, new: BayState, name: str, event: YardEvent) -> None:
        """Moves a truck to another bay, with its promise."""
        truck = new.trucks[name] = old.release(name)
        if (told := old.carried.get(name, truck.told)) is not None:
            new.carried[name] = told
        old.carried[name], truck.slot = GONE, None
        old.outdate(event.id, f"{name} is now in bay {new.bay.id}", name)
        new.outdate(event.id, f"{name} came from bay {old.bay.id}", name)

    def _take_in(self, state: BayState, name: str, event: YardEvent, effect: Effect) -> None:
        """Gives a bay all that is known of a container that is new in it."""
        assert not isinstance(event, events.AssumedMove)
        home, self.homes[name] = self.homes.get(name), state.bay.id
        if home is None:
            if awaited := self.awaited.pop(name, None):
                effect.bay_ids[""] = None
                effect.released += awaited.reports
                if awaited.request is not None:
                    state.trucks[name] = Truck.asking(awaited.request, state.calendar)
                    state.outdate(event.id, f"{name} is now in bay {state.bay.id}", name)
        elif home != state.bay.id:
            old = self.bay(home)
            self.claims.append((event, name, home))
            effect.bay_ids[home] = None
            if name in old.holds:
                state.holds[name] = max(old.holds[name], state.holds.get(name, old.holds[name]))
                state.bay = holds.applied(state, state.bay)
            if name in old.trucks:
                self._hand_over(old, state, name, event)
            elif isinstance(event, events.Snapshot) and self.may_park:  # it may have taken the container out
                old.outdate(event.id, f"{name} is now in bay {state.bay.id}", name)
            state.outdate(event.id, f"{name} came from bay {home}", name)
        elif name not in state.trucks:
            last = state.last_move(name)
            if last and last.move.is_pickup and last.time <= event.time:
                effect.remarks.append(f"it brings back {name}, which had left. It needs a new booking")


def _names(bay: Bay) -> set[str]:
    return {container.id for stack in bay.stacks for container in stack.containers}
