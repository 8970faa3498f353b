"""The crane's moves: which reports of them can be true, and what a move does to a bay's trucks and plan."""

from dataclasses import replace
from datetime import datetime

from baywise.live import holds
from baywise.live.events import AssumedMove, MoveDone, NeedlessEventError, Snapshot, UntrueEventError, YardEvent
from baywise.live.fold import Fold
from baywise.live.problem import counted_shift
from baywise.live.state import BayState, DoneMove, Entry
from baywise.live.timeline import Group
from baywise.live.trucks import absence
from baywise.yard import Move, Slot

MAX_DONE_MOVES = 2_000  # in a bay


def check_move(state: BayState, event: MoveDone) -> None:
    """Raises if a reported move is needless or untrue wherever it falls in the timeline."""
    name, bay = event.container_id, state.bay
    if _confirms_assumed_move(state, event):
        raise NeedlessEventError(f"this move of {name} was already assumed from the plan")
    if len(state.done) >= MAX_DONE_MOVES:
        raise UntrueEventError("", f"bay {bay.id} has reached the limit of {MAX_DONE_MOVES:,} done moves")
    if state.snapshot_time is None or event.time >= state.snapshot_time:
        return
    if event.to_stack is None and state.find(name) is not None:
        raise NeedlessEventError(f"bay {bay.id} has a newer snapshot, which still holds {name}")
    last = state.last_move(name)
    has_left = last and last.move.is_pickup and state.find(name) is None and name not in state.trucks
    if last and has_left and not last.assumed and (event.to_stack is None or event.time > last.time):
        raise absence(state, name)
    destination = None if event.to_stack is None or event.to_bay else Slot(event.to_stack, event.to_tier or 0)
    for field, position in (("origin", event.origin), ("destination", destination)):
        if position is not None and (position.stack >= len(bay.stacks) or position.tier >= bay.max_tiers):
            raise UntrueEventError(field, f"bay {bay.id} has no {position} for {name}")


def check_snapshot(state: BayState, event: Snapshot) -> None:
    """Raises if a snapshot is of another block, or from before the bay's checkpoint."""
    if event.bay.block not in ("", state.bay.block):
        known = f"block {state.bay.block}" if state.bay.block else "no block"
        raise UntrueEventError("block", f"bay {state.bay.id} belongs to {known}, which cannot change during the day")
    if (since := state.timeline.since) is not None and event.time < since:
        what = "last snapshot" if state.snapshot_time and event.time < state.snapshot_time else "last move"
        when = state.snapshot_time if what == "last snapshot" else max((d.time for d in state.done), default=since)
        raise NeedlessEventError(
            f"it is older than the {what} of bay {state.bay.id}, at {state.calendar.clock(when or since)}"
        )


def affected(group: Group, fold: Fold) -> set[str]:
    """The containers whose moves a fold adds to the history or takes out of it."""
    old = {_identity(done): done for name, state in group.items() for done in state.done[fold.starts[name] :]}
    new = {_identity(done): done for moves in fold.done.values() for done in moves}
    return {(old.get(key) or new[key]).move.container_id for key in old.keys() ^ new.keys()}


def take_over(group: Group, fold: Fold, event: YardEvent) -> list[str]:
    """Gives the bays the layouts and moves of a fold, which `event` has set off. Returns the rules that it broke."""
    old = {_identity(done): (state, done) for name, state in group.items() for done in state.done[fold.starts[name] :]}
    new = {_identity(done) for moves in fold.done.values() for done in moves}
    undone = [entry for identity, entry in old.items() if identity not in new]
    for state, done in undone:
        state.newly_done.pop(_identity(done), None)
        if done.move.is_pickup and (truck := state.timeline.served.pop(done.move.container_id, None)):
            state.trucks.setdefault(done.move.container_id, truck)
    broken = []
    for bay_id, state in group.items():
        del state.done[fold.starts[bay_id] :]
        for done in fold.done[bay_id]:
            if (identity := _identity(done)) in old:
                known = old[identity][1]
                state.done.append(replace(done, request=known.request, shift=known.shift, told=known.told))
                continue
            name = done.move.container_id
            if done.move.is_pickup:
                _fetch_truck(group, fold, state, name)
                broken += _broken_by_pickup(state, done)
            # A report may take the place of the move that a gate-out implied.
            twin = next((entry for entry in undone if _course(entry[1].move) == _course(done.move)), None)
            if twin:
                undone.remove(twin)
            if not _record(state, done, is_news=not twin) and not twin:
                state.outdate(event.id, _off_plan(state, done), name)
    for state, done in undone:
        state.outdate(
            event.id, f"the move of {done.move.container_id} is not possible after all", done.move.container_id
        )
    for bay_id, state in group.items():
        state.bay, state.snapshot_time = holds.applied(state, fold.bays[bay_id]), fold.snapshot_times[bay_id]
    return broken


def assume(state: BayState, move: Move, time: datetime) -> None:
    """Makes a possible move of the plan that nobody has reported."""
    state.begin_timeline()
    entries = state.timeline.entries
    at = max(filter(None, [time, state.snapshot_time, *(entry.at for entry in entries[-1:])]))
    entries.append(Entry(at, AssumedMove("", time, move.container_id, move)))
    *below, container = state.containers(move.origin.stack)
    state.restack(move.origin.stack, tuple(below))
    if move.destination is not None:
        state.restack(move.destination.stack, (*state.containers(move.destination.stack), container))
    _record(state, DoneMove(move, time, state.first.crane.seconds(state.bay, move.origin, move.destination), True))


def strike(moves: list[Move], done: Move) -> bool:
    """Takes a done move off a list of planned ones. Returns whether it was there for the same interval."""
    for index, move in enumerate(moves):
        if _course(move) == _course(done):
            return moves.pop(index).interval == done.interval
    return False


def _course(move: Move) -> tuple[str, int | None]:
    return move.container_id, None if move.destination is None else move.destination.stack


def _identity(done: DoneMove) -> tuple[object, ...]:
    """What stays the same when a late report changes a move's tiers or origin."""
    return done.event_id, done.time, *_course(done.move)


def _record(state: BayState, done: DoneMove, *, is_news: bool = True) -> bool:
    """Adds a move to the history. Returns whether the newest plan had it in that interval."""
    move = done.move
    if move.is_pickup and (truck := state.trucks.pop(move.container_id, None)):
        waited = truck.punctual and (truck.arrived or truck.waits_its_turn) and move.interval > (truck.promise or 0)
        told = truck.promise if waited else None
        shift = counted_shift(state.calendar, truck, move.interval if told is None else told)
        done = replace(done, request=truck.request, shift=shift, told=told)
        state.timeline.served[move.container_id] = truck
    state.done.append(done)
    if not is_news:
        return False
    state.newly_done[_identity(done)] = done
    if done.to_bay:
        return False
    strike(state.agreed or [], move)
    return strike(state.coming, move)


def _fetch_truck(group: Group, fold: Fold, state: BayState, name: str) -> None:
    """A container can come into a bay and leave it in one fold, before its truck has followed it."""
    for other in group.values():
        if other is not state and name in other.trucks and fold.bays[other.bay.id].find(name) is None:
            state.trucks[name] = other.release(name)


def _off_plan(state: BayState, done: DoneMove) -> str:
    to = done.move.destination
    went = "was picked up" if to is None else f"went to stack {to.stack + 1}"
    where = f" of bay {done.to_bay}" if done.to_bay else ""
    return f"{done.move.container_id} {went}{where} at {state.calendar.clock(done.time)}, off the plan"


def _broken_by_pickup(state: BayState, done: DoneMove) -> list[str]:
    name = done.move.container_id
    hold = state.holds.get(name)
    if name in state.held and (hold is None or hold.time <= done.time):
        return [f"{name} left although it is under a hold"]
    return [] if name in state.trucks else [f"{name} left although it has no request"]


def _confirms_assumed_move(state: BayState, event: MoveDone) -> bool:
    """Whether the report is of a move that history holds already, and cannot be a new one.

    A move that a later gate-out implied does not count while the timeline can still put the report in its place.
    """
    here = state.find(event.container_id)
    for index, done in enumerate(state.done):
        if done.assumed and _course(done.move) == (event.container_id, event.to_stack) and not event.to_bay:
            if done.event_id and index >= state.timeline.settled and event.time < done.time:
                continue
            moved_on = here is None or here.stack == event.to_stack or event.origin not in (None, here)
            if moved_on and event.origin in (None, done.move.origin):
                return True
    return False
