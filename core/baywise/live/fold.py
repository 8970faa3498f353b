"""Works out layouts and histories from reports that are taken in order of time."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, datetime
from itertools import product

from baywise.live.events import (
    AssumedMove,
    MoveDone,
    NeedlessEventError,
    Placed,
    Snapshot,
    TooEarlyError,
    TruckLeft,
    UntrueEventError,
)
from baywise.live.state import BayState, DoneMove, Entry
from baywise.live.trucks import absence
from baywise.yard import Bay, Container, Move, Slot

_MEND = "Report the missing move first, or send a bay_snapshot"
_LONG_AGO = datetime.min.replace(tzinfo=UTC)


class Fold:
    """Applies reports to the layouts of one bay, or of a few that containers have moved between.

    A report that is not possible when its turn comes waits, and is tried again after each one that applies. A snapshot
    ends the waiting in its bay, since it shows what came of those moves. The result depends only on the reports and
    their times, and so not on the order in which they were delivered. The bays' states are only read.
    """

    def __init__(self, states: Mapping[str, BayState], *, from_checkpoint: bool) -> None:
        """Starts from each bay's checkpoint, or else from its present layout."""
        self._states = states
        self.bays = {name: (from_checkpoint and s.timeline.base) or s.bay for name, s in states.items()}
        self.starts = {name: s.timeline.settled if from_checkpoint else len(s.done) for name, s in states.items()}
        self.snapshot_times = {
            name: s.timeline.snapshot_time if from_checkpoint else s.snapshot_time for name, s in states.items()
        }
        self.done: dict[str, list[DoneMove]] = {name: [] for name in states}
        self.owners: dict[Entry, str] = {}  # the bay in which each report applied, or waits
        self.waiting: dict[Entry, UntrueEventError] = {}
        self.dropped: dict[Entry, Exception] = {}  # a snapshot overtook them, and they left no trace
        self.remarks: dict[Entry, list[str]] = defaultdict(list)  # rules broken, and guesses made
        self._landed: dict[str, datetime] = {}  # when each container was last put down

    def step(self, entry: Entry, bay_id: str) -> None:
        """Takes the next report. `bay_id` is its bay unless another one holds its container by then."""
        self.owners[entry] = bay_id
        try:
            self._apply(entry)
        except UntrueEventError as obstacle:
            self.waiting[entry] = obstacle
        else:
            self._retry()

    def _retry(self) -> None:
        progress = True
        while progress:
            progress = False
            for entry in list(self.waiting):
                try:
                    self._apply(entry)
                except UntrueEventError as obstacle:
                    self.waiting[entry] = obstacle
                else:
                    del self.waiting[entry]
                    progress = True
                    break  # the oldest goes first

    def _apply(self, entry: Entry) -> None:
        """Raises before it has changed anything."""
        event = entry.event
        if isinstance(event, Snapshot):
            return self._snapshot(entry, event)
        name = event.container.id if isinstance(event, Placed) else event.container_id
        newer = self.snapshot_times[self.owners[entry]]
        if newer is not None and entry.at < newer and not isinstance(event, TruckLeft):
            return self._record_only(entry, None)
        if isinstance(event, Placed):
            return self._place(entry, event)
        own = self.owners[entry]
        bay_id = self.owners[entry] = next((b for b in (own, *self.bays) if self.bays[b].find(name) is not None), own)
        match event:
            case MoveDone():
                self._lift(entry, *self._locate(self.bays[bay_id], event))
            case AssumedMove(move=move):
                stack, tier = move.destination or (None, None)
                report = MoveDone("", event.time, name, stack, tier, move.origin)
                self._lift(entry, *self._locate(self.bays[bay_id], report))
            case TruckLeft():
                self._gate_out(entry, event)
        return None

    def _place(self, entry: Entry, event: Placed) -> None:
        bay, name, stack = self.bays[event.bay_id], event.container.id, event.stack
        for other in self.bays.values():
            if (position := other.find(name)) is not None:
                raise TooEarlyError("container.id", f"{name} lies in {position} of bay {other.id} already")
        if stack >= len(bay.stacks):
            raise UntrueEventError("stack", f"bay {bay.id} has no stack {stack + 1} for {name}")
        if len(below := bay.stacks[stack].containers) >= bay.max_tiers:
            raise TooEarlyError("stack", f"stack {stack + 1} of bay {bay.id} is full and cannot take {name}. {_MEND}")
        if objection := bay.objection(event.container, stack, below):
            self.remarks[entry].append(f"placing {name} broke a stacking rule: {objection}")
        self._restack(bay.id, stack, (*below, event.container))
        self._landed[name] = entry.at

    def _snapshot(self, entry: Entry, event: Snapshot) -> None:
        old = self.bays[event.bay.id]
        for earlier in [earlier for earlier in self.waiting if self.owners[earlier] == old.id]:
            obstacle = self.waiting.pop(earlier)
            if isinstance(obstacle, TooEarlyError):
                self._record_only(earlier, event.bay)
            else:
                self.dropped[earlier] = obstacle
        for bay_id, (_, container) in product(entry.sources, event.bay.positions()):
            if (position := self.bays[bay_id].find(container.id)) is not None:
                pile = self.bays[bay_id].stacks[position.stack].containers
                self._restack(bay_id, position.stack, tuple(box for box in pile if box.id != container.id))
                self.remarks[entry].append(f"it takes {container.id} out of bay {bay_id}, though no move says so")
        lane = event.bay.truck_lane if event.gives_lane else old.truck_lane
        self.bays[old.id] = replace(event.bay, block=old.block, truck_lane=lane)
        self.snapshot_times[old.id] = entry.at

    def _record_only(self, entry: Entry, coming: Bay | None) -> None:
        """Adds a move to the history alone, since a snapshot shows its result: the `coming` one, or a past one."""
        event, bay = entry.event, self.bays[self.owners[entry]]
        newer = f"bay {bay.id} has a newer snapshot"
        if not isinstance(event, MoveDone):
            self.dropped[entry] = NeedlessEventError(newer)
            return
        name = event.container_id
        origin = event.origin or (bay.find(name) if coming else None)
        seen = coming and coming.find(name)
        tier = seen.tier if event.to_tier is None and seen and seen.stack == event.to_stack else event.to_tier
        if event.to_stack is None and (coming or bay).find(name) is not None:
            self.dropped[entry] = NeedlessEventError(f"{newer}, which still holds {name}")
        elif origin is None or (event.to_stack is not None and tier is None):
            reason = f"{newer}, so this move of {name} needs its origin and destination in full"
            self.dropped[entry] = NeedlessEventError(reason)
        else:
            destination = None if event.to_stack is None or tier is None else Slot(event.to_stack, tier)
            self._record(entry, name, origin, destination, event.to_bay)

    def _gate_out(self, entry: Entry, event: TruckLeft) -> None:
        """Makes the moves that must have been made for a container to leave, unless it has left."""
        name, bay_id = event.container_id, self.owners[entry]
        while (origin := self.bays[bay_id].find(name)) is not None:
            above = self.bays[bay_id].stacks[origin.stack].containers[origin.tier + 1 :]
            is_reported = any(isinstance(e.event, MoveDone) and e.event.container_id == name for e in self.waiting)
            # What was put there after the truck had come was put on a stack that the container had left already.
            came_later = [box for box in above if self._landed.get(box.id, _LONG_AGO) > (entry.arrival or entry.at)]
            landing = None if not is_reported and len(came_later) == len(above) else self._dig(entry, origin)
            if landing is None:
                self._lift(entry, origin, None)
            else:
                self._lift(entry, Slot(origin.stack, origin.tier + len(above)), landing)
            self._retry()

    def _dig(self, entry: Entry, buried: Slot) -> Slot | None:
        """Where the top container above a position went: as planned, or by a guess. None if there is no room."""
        bay = self.bays[self.owners[entry]]
        *_, top = pile = bay.stacks[buried.stack].containers
        heights = {index: len(stack.containers) for index, stack in enumerate(bay.stacks) if index != buried.stack}
        free = [stack for stack, height in heights.items() if height < bay.max_tiers]
        if len(pile) == buried.tier + 1 or not free:
            return None
        planned = (m.destination for m in entry.digging if m.container_id == top.id and m.origin.stack == buried.stack)
        stack = next((to.stack for to in planned if to and to.stack in free), None)
        if stack is None:
            stack = min(free, key=lambda s: (bool(bay.objection(top, s, bay.stacks[s].containers)), heights[s]))
            guess = f"no plan says where {top.id} went, so stack {stack + 1} is a guess: send a bay_snapshot"
            self.remarks[entry].append(guess)
        elif self._states[bay.id].first.has_crane:  # dispatch chooses its own stacks
            guess = f"no move says where the crane put {top.id}, so stack {stack + 1} is a guess: send a bay_snapshot"
            self.remarks[entry].append(guess)
        return Slot(stack, heights[stack])

    def _locate(self, bay: Bay, event: MoveDone) -> tuple[Slot, Slot | None, str]:
        """The origin and destination of a reported move, and the other bay that it went to, if any."""
        name = event.container_id
        origin = bay.find(name)
        if origin is None:
            raise self._absence(bay.id, name)
        if event.origin not in (None, origin):
            raise TooEarlyError("origin", f"{name} lies in {origin} of bay {bay.id}, not in {event.origin}. {_MEND}")
        if above := bay.stacks[origin.stack].containers[origin.tier + 1 :]:
            covers = ", ".join(container.id for container in above)
            raise TooEarlyError("container_id", f"{name} is covered by {covers} in bay {bay.id}. {_MEND}")
        if event.to_stack is None:
            return origin, None, ""
        target = self.bays[event.to_bay or bay.id]
        if event.to_stack >= len(target.stacks):
            raise UntrueEventError("destination.stack", f"bay {target.id} has no stack {event.to_stack + 1} for {name}")
        if target is not bay and (there := target.find(name)) is not None:
            raise TooEarlyError("destination_bay_id", f"{name} lies in {there} of bay {target.id} already")
        if target is bay and event.to_stack == origin.stack:
            raise TooEarlyError("destination.stack", f"{name} lies in stack {origin.stack + 1} already")
        landing = Slot(event.to_stack, len(target.stacks[event.to_stack].containers))
        if landing.tier >= target.max_tiers:
            cause = f"stack {landing.stack + 1} of bay {target.id} is full and cannot take {name}. {_MEND}"
            raise TooEarlyError("destination.stack", cause)
        if event.to_tier not in (None, landing.tier):
            raise TooEarlyError("destination.tier", f"{name} would land in {landing} of bay {target.id}. {_MEND}")
        return origin, landing, "" if target is bay else target.id

    def _absence(self, bay_id: str, name: str) -> UntrueEventError:
        """A container that has been picked up is gone. Any other may yet be reported to have come."""
        state = self._states[bay_id]
        history = [*state.done[: self.starts[bay_id]], *self.done[bay_id]]
        last = next((done for done in reversed(history) if done.move.container_id == name), None)
        error = absence(replace(state, done=[last] if last else []), name)
        return error if last and last.move.is_pickup else TooEarlyError(error.field, error.cause)

    def _lift(self, entry: Entry, origin: Slot, destination: Slot | None, to_bay: str = "") -> None:
        bay_id = self.owners[entry]
        pile = list(self.bays[bay_id].stacks[origin.stack].containers)
        container = pile.pop(origin.tier)
        self._restack(bay_id, origin.stack, tuple(pile))
        if destination is not None:
            target = self.bays[to_bay or bay_id]
            below = target.stacks[destination.stack].containers
            if objection := target.objection(container, destination.stack, below):
                self.remarks[entry].append(f"the move of {container.id} broke a stacking rule: {objection}")
            self._restack(target.id, destination.stack, (*below, container))
            self._landed[container.id] = entry.at
        self._record(entry, container.id, origin, destination, to_bay)

    def _record(self, entry: Entry, name: str, origin: Slot, destination: Slot | None, to_bay: str) -> None:
        event, bay_id = entry.event, self.owners[entry]
        first = self._states[bay_id].first
        planned = event.move.interval if isinstance(event, AssumedMove) else None
        interval = first.calendar.interval_at(event.moment(first.calendar)) if planned is None else planned
        done = DoneMove(
            Move(name, interval, origin, destination),
            event.time,
            first.crane.seconds(self.bays[bay_id], origin, destination),
            assumed=not isinstance(event, MoveDone),
            event_id=event.id,
            to_bay="" if to_bay == bay_id else to_bay,
        )
        self.done[bay_id].append(done)

    def _restack(self, bay_id: str, stack: int, containers: tuple[Container, ...]) -> None:
        stacks = list(self.bays[bay_id].stacks)
        stacks[stack] = replace(stacks[stack], containers=containers)
        self.bays[bay_id] = replace(self.bays[bay_id], stacks=tuple(stacks))
