"""Events about a bay itself: the crane's moves, snapshots and outages."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime

from baywise.live.events import MoveDone, NeedlessEventError, Outage, Placed, Snapshot, UntrueEventError
from baywise.live.problem import counted_shift
from baywise.live.state import BayState, DoneMove
from baywise.live.trucks import absence
from baywise.yard import Move, Slot

MAX_DONE_MOVES = 2_000  # in a bay
_MEND = "Report the missing move first, or send a bay_snapshot"


def report_move(state: BayState, event: MoveDone) -> list[str]:
    """Records a move if it is physically possible, whatever the rules say. Returns the rules that it broke."""
    name, interval = event.container_id, state.calendar.interval_at(event.moment(state.calendar))
    if _confirms_assumed_move(state, event):
        raise NeedlessEventError(f"this move of {name} was already assumed from the plan")
    if len(state.done) >= MAX_DONE_MOVES:
        raise UntrueEventError("", f"bay {state.bay.id} has reached the limit of {MAX_DONE_MOVES:,} done moves")
    if state.snapshot_time is not None and event.time < state.snapshot_time:
        _report_move_before_snapshot(state, event, interval)
        return []
    move = Move(name, interval, *_locate(state, event))
    broken = list(_broken_rules(state, move))
    if not carry_out(state, move, event.time):
        went = "was picked up" if move.destination is None else f"went to stack {move.destination.stack + 1}"
        state.outdate(event.id, f"{name} {went} at {state.calendar.clock(event.time)}, off the plan", name)
    return broken


def place(state: BayState, event: Placed) -> list[str]:
    """Puts a new container on top of a stack. Returns the rules that this broke."""
    bay, name, stack = state.bay, event.container.id, event.stack
    if state.snapshot_time is not None and event.time < state.snapshot_time:
        raise NeedlessEventError(f"bay {bay.id} has a newer snapshot, which does not hold {name}")
    if stack >= len(bay.stacks):
        raise UntrueEventError("stack", f"bay {bay.id} has no stack {stack + 1} for {name}")
    if len(below := state.containers(stack)) >= bay.max_tiers:
        raise UntrueEventError("stack", f"stack {stack + 1} of bay {bay.id} is full and cannot take {name}. {_MEND}")
    objection = bay.objection(event.container, stack, below)
    state.restack(stack, (*below, event.container))
    state.outdate(event.id, f"{name} was placed on stack {stack + 1}", name)
    return [f"placing {name} broke a stacking rule: {objection}"] if objection else []


def carry_out(state: BayState, move: Move, time: datetime, *, assumed: bool = False) -> bool:
    """Makes a possible move. Returns whether the newest plan had it in that interval."""
    *below, container = state.containers(move.origin.stack)
    state.restack(move.origin.stack, tuple(below))
    if move.destination is not None:
        state.restack(move.destination.stack, (*state.containers(move.destination.stack), container))
    return _record(state, move, time, assumed=assumed)


def strike(moves: list[Move], done: Move) -> bool:
    """Takes a done move off a list of planned ones. Returns whether it was there for the same interval."""
    stack = None if done.destination is None else done.destination.stack
    for index, move in enumerate(moves):
        if move.container_id == done.container_id and stack == (move.destination and move.destination.stack):
            return moves.pop(index).interval == done.interval
    return False


def require_newest(state: BayState, event: Snapshot) -> None:
    """Raises unless the snapshot can replace what is known."""
    if event.bay.block not in ("", state.bay.block):
        known = f"block {state.bay.block}" if state.bay.block else "no block"
        raise UntrueEventError("block", f"bay {state.bay.id} belongs to {known}, which cannot change during the day")
    last_move = max((done.time for done in state.done), default=None)
    for what, time in (("last move", last_move), ("last snapshot", state.snapshot_time)):
        if time is not None and event.time < time:
            when = state.calendar.clock(time)
            raise NeedlessEventError(f"it is older than the {what} of bay {state.bay.id}, at {when}")


def replace_layout(state: BayState, event: Snapshot) -> None:
    """Takes over a snapshot's stacks, and asks for a new plan if they differ from the known ones."""
    lane = event.bay.truck_lane if event.gives_lane else state.bay.truck_lane
    bay = replace(event.bay, block=state.bay.block, truck_lane=lane)
    state.snapshot_time = event.time
    if bay != state.bay:
        state.bay = bay
        state.outdate(event.id, f"a snapshot at {state.calendar.clock(event.time)} changed the layout")


def describe_outage(state: BayState, event: Outage) -> str:
    """The cause to give for a re-plan after an outage."""
    start, end = map(state.calendar.clock, (event.period.start, event.period.end))
    return f"the crane is out from {start} to {end}"


def close(state: BayState, event: Outage, now: int) -> None:
    """Closes an outage's intervals. A final plan with no move in them is still the best, and needs no solve."""
    lost = set(state.calendar.overlapping(event.period)) - state.outages
    state.outages |= lost
    unsettled = bool(state.trucks) and not state.final and any(interval >= now for interval in lost)
    if unsettled or any(move.interval in lost for move in state.coming):
        state.outdate(event.id, describe_outage(state, event))


def _record(state: BayState, move: Move, time: datetime, *, assumed: bool = False) -> bool:
    done = DoneMove(move, time, state.first.crane.seconds(state.bay, move.origin, move.destination), assumed)
    if move.is_pickup and (truck := state.trucks.pop(move.container_id, None)):
        done = replace(done, request=truck.request, shift=counted_shift(state.calendar, truck, move.interval))
    state.done.append(done)
    strike(state.agreed or [], move)
    return strike(state.coming, move)


def _locate(state: BayState, event: MoveDone) -> tuple[Slot, Slot | None]:
    """The origin and destination of a reported move. Raises if the layout does not allow it."""
    name, bay = event.container_id, state.bay
    origin = state.find(name)
    if origin is None:
        raise absence(state, name)
    if event.origin not in (None, origin):
        raise UntrueEventError("origin", f"{name} lies in {origin} of bay {bay.id}, not in {event.origin}. {_MEND}")
    if above := state.containers(origin.stack)[origin.tier + 1 :]:
        covers = ", ".join(container.id for container in above)
        raise UntrueEventError("container_id", f"{name} is covered by {covers} in bay {bay.id}. {_MEND}")
    if event.to_stack is None:
        return origin, None
    if event.to_stack >= len(bay.stacks):
        raise UntrueEventError("destination.stack", f"bay {bay.id} has no stack {event.to_stack + 1} for {name}")
    if event.to_stack == origin.stack:
        raise UntrueEventError("destination.stack", f"{name} lies in stack {origin.stack + 1} already")
    landing = Slot(event.to_stack, len(state.containers(event.to_stack)))
    if landing.tier >= bay.max_tiers:
        cause = f"stack {landing.stack + 1} of bay {bay.id} is full and cannot take {name}. {_MEND}"
        raise UntrueEventError("destination.stack", cause)
    if event.to_tier not in (None, landing.tier):
        raise UntrueEventError("destination.tier", f"{name} would land in {landing} of bay {bay.id}. {_MEND}")
    return origin, landing


def _broken_rules(state: BayState, move: Move) -> Iterator[str]:
    container = state.containers(move.origin.stack)[-1]
    if move.destination is not None:
        stack = move.destination.stack
        if objection := state.bay.objection(container, stack, state.containers(stack)):
            yield f"the move of {container.id} broke a stacking rule: {objection}"
    elif container.held:
        yield f"{container.id} left although it is under a hold"
    elif container.id not in state.trucks:
        yield f"{container.id} left although it has no request"


def _confirms_assumed_move(state: BayState, event: MoveDone) -> bool:
    """Whether the report is of a move that history holds already, and cannot be a new one."""
    here = state.find(event.container_id)
    for done in state.done:
        move = done.move
        stack = move.destination and move.destination.stack
        if done.assumed and move.container_id == event.container_id and stack == event.to_stack:
            moved_on = here is None or here.stack == stack or event.origin not in (None, here)
            if moved_on and event.origin in (None, move.origin):
                return True
    return False


def _report_move_before_snapshot(state: BayState, event: MoveDone, interval: int) -> None:
    """Adds a move to the history alone, since the layout shows it already. It must give its positions in full."""
    name, last = event.container_id, state.last_move(event.container_id)
    newer = f"bay {state.bay.id} has a newer snapshot"
    if event.to_stack is None and state.find(name) is not None:
        raise NeedlessEventError(f"{newer}, which still holds {name}")
    if last is not None and last.move.is_pickup and state.find(name) is None and name not in state.trucks:
        raise absence(state, name)
    if event.origin is None or (event.to_stack is not None and event.to_tier is None):
        raise NeedlessEventError(f"{newer}, so this move of {name} needs its origin and destination in full")
    destination = None if event.to_stack is None or event.to_tier is None else Slot(event.to_stack, event.to_tier)
    for field, slot in (("origin", event.origin), ("destination", destination)):
        if slot is not None and (slot.stack >= len(state.bay.stacks) or slot.tier >= state.bay.max_tiers):
            raise UntrueEventError(field, f"bay {state.bay.id} has no {slot} for {name}")
    _record(state, Move(name, interval, event.origin, destination), event.time)
    state.outdate(event.id, f"a move of {name} at {state.calendar.clock(event.time)} was reported late", name)
