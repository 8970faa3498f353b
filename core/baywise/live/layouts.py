"""What moves, placements, snapshots, gate-outs and holds do to the layouts.

A report is taken if it is physically possible, whatever the stacking rules say.
"""

from dataclasses import replace

from baywise.live import events, groups
from baywise.live.events import NeedlessEventError, TooEarlyError, UntrueEventError
from baywise.live.facts import BEGINNING, DoneMove, bay_key
from baywise.live.step import Step
from baywise.live.visits import absence, visit_named, withdraw
from baywise.yard import Bay, Container, Move, Slot

_MEND = "Report the missing move first, or send a bay_snapshot"


def move(step: Step, event: events.MoveDone) -> None:
    """Makes a reported move, unless the layout shows it already."""
    name = event.container_id
    if is_shown(step, event):
        return explain(step, event)
    bay = step.bay_holding(name)
    if bay is None or (origin := bay.find(name)) is None:
        raise absence(step, name)
    if event.origin not in (None, origin):
        raise TooEarlyError("origin", f"{name} lies in {origin} of bay {bay.id}, not in {event.origin}. {_MEND}")
    if above := _above(bay, origin):
        covers = ", ".join(container.id for container in above)
        raise TooEarlyError("container_id", f"{name} is covered by {covers} in bay {bay.id}. {_MEND}")
    if event.to_stack is None:
        return _lift(step, event, bay, origin, None)
    target = step.bay(event.to_bay or bay.id, "destination_bay_id")
    landing = _landing(target, event.to_stack, name, "destination.stack")
    if (target.id, landing.stack) == (bay.id, origin.stack):
        raise TooEarlyError("destination.tier", f"{name} lies in {origin} of bay {bay.id}. {_MEND}")
    if event.to_tier not in (None, landing.tier):
        raise TooEarlyError("destination.tier", f"{name} would land in {landing} of bay {target.id}. {_MEND}")
    return _lift(step, event, bay, origin, landing, target.id)


def is_shown(step: Step, event: events.MoveDone) -> bool:
    """Whether the container is where the move would take it."""
    name = event.container_id
    unit, bay = step.unit(name), step.bay_holding(name)
    if event.to_stack is None:
        return bay is None and (unit.left is not None or unit.last_seen is not None)
    if bay is None or (position := bay.find(name)) is None or event.to_bay not in ("", bay.id):
        return False
    return position.stack == event.to_stack and event.to_tier in (None, position.tier)


def explain(step: Step, event: events.MoveDone) -> None:
    """Adds a move that the layout shows to the history, if only a snapshot had told of it."""
    name, unit = event.container_id, step.unit(event.container_id)
    bay = step.bay_holding(name)
    if unit.last_seen is None:
        raise NeedlessEventError(absence(step, name).cause if bay is None else f"{name} lies there already")
    from_bay, origin = unit.last_seen
    _record(step, event, from_bay, name, event.origin or origin, bay.find(name) if bay else None, bay.id if bay else "")


def assume(step: Step, event: events.AssumedMove) -> None:
    """Makes a planned move if it is possible just as planned. A truck that could not have been served is excused."""
    name, to = event.container_id, event.destination
    bay = step.bay_holding(name)
    is_free = event.has_crane and bay and bay.find(name) == event.origin and not _above(bay, event.origin)
    if to is None:
        visit = step.visit_for(name)
        if visit is None or step.unit(name).held:
            raise NeedlessEventError(f"no truck could take {name}")
        if (visit.arrival or (visit.estimate.eta if visit.estimate else BEGINNING)) >= event.time:
            raise NeedlessEventError(f"the truck for {name} comes later")
        if bay is None or not is_free:
            return step.put_visit(replace(visit, excused=event.time))
        return _lift(step, event, bay, event.origin, None)
    if bay is None or not is_free or to.stack >= len(bay.stacks):
        raise NeedlessEventError(f"{name} could not be lifted")
    below = bay.stacks[to.stack].containers
    if len(below) != to.tier or bay.objection(bay.stacks[event.origin.stack].containers[-1], to.stack, below):
        raise NeedlessEventError(f"{name} could not be put down")
    return _lift(step, event, bay, event.origin, to, bay.id)


def gate_out(step: Step, event: events.TruckLeft) -> None:
    """Makes the moves that must have been made for a truck to leave with its containers, unless they have left."""
    named = event.container_id
    visit = step.visit_for(named) if named else visit_named(step, event, may_be_served=True)
    if named and visit is None and (unit := step.unit(named)).visit_id and (unit.left or unit.was_brought):
        visit = step.visit(unit.visit_id) if named in step.visit(unit.visit_id).served else None
    # Only a reported move can say which container a hosted request was given, or where its own was put.
    hosted = [each.request.container_id for each in (visit.bookings if visit else ()) if each.request.is_hosted]
    hosted += [named] * (
        bool(named) and step.unit(named).was_brought and event.visit_id in ("", step.unit(named).visit_id)
    )
    others = (name for name in (visit.container_ids if visit else ()) if name != named and not step.unit(name).held)
    for name in sorted({*filter(None, [named]), *others}.difference(hosted), key=lambda n: (-_tier(step, n), n)):
        unit = step.unit(name)
        if step.bay_holding(name):
            _dig_out(step, event, name)
        elif unit.last_seen is not None:
            _record(step, event, unit.last_seen[0], name, unit.last_seen[1], None, "")
        elif name == named and unit.left is None:
            raise absence(step, name)
    if visit and (rest := step.visit(visit.id)).bookings:
        if rest.tractor:  # it has no slot to come back for
            return withdraw(step, rest, rest.container_ids, remark=True)
        step.put_visit(replace(rest, served=(), arrival=None, estimate=None))
        step.remarks.append(
            f"its truck is not known to have been served {', '.join(rest.container_ids)}, which stays open"
        )
    return None


def place(step: Step, event: events.Placed) -> None:
    """Puts a container that is new in the yard on top of a stack."""
    name, bay = event.container_id, step.bay(event.bay_id)
    if (home := step.bay_holding(name)) and (position := home.find(name)):
        if (home.id, position.stack) == (bay.id, event.stack):
            raise NeedlessEventError(f"{name} lies there already")
        raise TooEarlyError("container.id", f"{name} lies in {position} of bay {home.id} already")
    is_lift, visit = isinstance(event, events.DroppedOff), step.visit_for(name)
    landing = _landing(bay, event.stack, name, "destination.stack" if is_lift else "stack")
    if isinstance(event, events.DroppedOff) and event.tier not in (None, landing.tier):
        raise TooEarlyError("destination.tier", f"{name} would land in {landing} of bay {bay.id}. {_MEND}")
    booking = visit.booking(name) if visit else None
    brought, below = booking.request.drop_off if booking else None, bay.stacks[event.stack].containers
    container = brought if brought and event.container == Container(name) else event.container
    if objection := bay.objection(container, event.stack, below):
        step.remarks.append(f"placing {name} broke a stacking rule: {objection}")
    if is_lift or brought:
        move = Move(name, step.calendar.interval_at(event.time), bay.truck_position, landing)
        seconds, visit_id = step.crane.seconds(bay, landing, None), visit.id if visit and brought else ""
        done = DoneMove(
            move, event.time, seconds, step.position, event_id=event.id, visit_id=visit_id, is_drop_off=True
        )
        step.done.append((bay.id, done))
    if is_lift and not brought:
        step.remarks.append(f"no vehicle was known to bring {name}")
    container = _take_in(step, bay.id, container, held=container.held or step.unit(name).held)
    step.change_unit(name, hold_reported=container.held, last_seen=None)
    step.put_bay(bay.restacked(event.stack, (*below, container)))


def hold(step: Step, event: events.HoldChanged) -> None:
    """Sets or releases a hold, also on a container that is not in the yard yet."""
    name = event.container_id
    step.change_unit(name, held=event.held, hold_reported=event.held)
    if (bay := step.bay_holding(name)) and (position := bay.find(name)):
        pile = bay.stacks[position.stack].containers
        step.put_bay(
            bay.restacked(position.stack, tuple(replace(c, held=event.held) if c.id == name else c for c in pile))
        )
    elif not step.unit(name).bay_id:
        step.remarks.append(f"no bay holds {name} yet. It is kept until the container is placed")


def snapshot(step: Step, event: events.Snapshot) -> None:
    """Replaces a bay's stacks. It takes each of its containers out of any other bay that has it."""
    shown, old = event.bay, step.fact(bay_key(event.bay.id)).bay
    is_export = isinstance(event, events.Exported)
    if old and isinstance(event, events.BayAdded):
        raise UntrueEventError("id", f"this batch has a bay {shown.id} already: send a bay_snapshot of it")
    if not event.opens:
        old = step.bay(shown.id, "id")
    if old and not is_export:
        if shown.block not in ("", old.block):
            known = f"block {old.block}" if old.block else "no block"
            raise UntrueEventError("block", f"bay {old.id} belongs to {known}, which cannot change during the day")
        shown = replace(shown, block=old.block, truck_lane=shown.truck_lane if event.gives_lane else old.truck_lane)
    known_at = {container.id: (position, container) for position, container in old.positions()} if old else {}
    for position, container in event.bay.positions():
        was_at, was = known_at.pop(container.id, (None, None))
        if was_at != position or was != container:
            kept = _show(
                step,
                shown.id,
                container,
                was_at if was_at != position else None,
                is_new=was is None,
                is_export=is_export,
            )
            if kept != container:
                pile = shown.stacks[position.stack].containers
                shown = shown.restacked(position.stack, tuple(kept if c.id == kept.id else c for c in pile))
    for name, (position, _) in known_at.items():
        # A container that a new batch lacks belongs to no bay, like one on the ship.
        step.change_unit(name, last_seen=(shown.id, position), bay_id="" if is_export else shown.id)
    step.change(bay_key(shown.id), bay=shown if shown.stacks else None)


def _show(
    step: Step, bay_id: str, container: Container, was_at: Slot | None, *, is_new: bool, is_export: bool
) -> Container:
    """Notes what a snapshot says of a container that has moved or come, or whose hold has changed."""
    name, unit = container.id, step.unit(container.id)
    if was_at is not None:
        step.change_unit(name, last_seen=(bay_id, was_at), landed=None)
    elif is_new and (other := step.bay_holding(name)) and (position := other.find(name)):
        pile = other.stacks[position.stack].containers
        step.put_bay(other.restacked(position.stack, tuple(each for each in pile if each.id != name)))
        step.change_unit(name, last_seen=(other.id, position))
        step.taken_from.append((name, other.id, str(position)))
    groups.join(step, container)
    held = container.held or (is_export and unit.hold_reported)
    if is_new:
        _take_in(step, bay_id, container, held=held)
        step.change_unit(name, landed=None)
    step.change_unit(name, held=held, hold_reported=unit.hold_reported if is_export else held)
    return replace(container, held=held)


def _take_in(step: Step, bay_id: str, container: Container, *, held: bool) -> Container:
    if step.unit(container.id).left is not None:
        step.remarks.append(f"it brings back {container.id}, which had left. It needs a new booking")
    if (visit := step.visit_for(name := container.id)) and (asked := visit.booking(name)) and asked.request.drop_off:
        step.put_visit(visit.after_serving(name))
        step.change_unit(name, was_brought=True)
    step.change_unit(name, bay_id=bay_id, held=held, landed=step.time, left=None)
    groups.join(step, container)
    return replace(container, held=held)


def _dig_out(step: Step, event: events.TruckLeft, name: str) -> None:
    """Each container in the way goes where the plan had it, or else by a guess to the lowest stack."""
    visit, planned = step.visit_for(name), dict(reversed(event.digging))
    came = visit.arrival if visit and visit.arrival else step.time
    while (bay := step.bay_holding(name)) and (origin := bay.find(name)):
        above = _above(bay, origin)
        heights = {n: len(stack.containers) for n, stack in enumerate(bay.stacks) if n != origin.stack}
        free = [stack for stack, height in heights.items() if height < bay.max_tiers]
        # What was put there after the truck had come was put on a stack that the container had left already.
        if not free or all((step.unit(container.id).landed or BEGINNING) > came for container in above):
            return _lift(step, event, bay, origin, None)
        top = above[-1]
        if (stack := planned.get(top.id, -1)) not in free:
            stack = min(free, key=lambda s: (bool(bay.objection(top, s, bay.stacks[s].containers)), heights[s]))
            step.remarks.append(
                f"no move says where the crane put {top.id}, so stack {stack + 1} is a guess: send a bay_snapshot"
            )
        _lift(step, event, bay, Slot(origin.stack, origin.tier + len(above)), Slot(stack, heights[stack]), bay.id)
    return None


def _lift(step: Step, event: events.Event, bay: Bay, origin: Slot, destination: Slot | None, to_bay: str = "") -> None:
    pile = list(bay.stacks[origin.stack].containers)
    container = pile.pop(origin.tier)
    step.put_bay(bay.restacked(origin.stack, tuple(pile)))
    if destination is not None:
        target = step.bay(to_bay)
        below = target.stacks[destination.stack].containers
        if objection := target.objection(container, destination.stack, below):
            step.remarks.append(f"the move of {container.id} broke a stacking rule: {objection}")
        step.put_bay(target.restacked(destination.stack, (*below, container)))
        step.change_unit(container.id, bay_id=to_bay, landed=step.time)
    _record(step, event, bay.id, container.id, origin, destination, to_bay)


def _record(
    step: Step, event: events.Event, bay_id: str, name: str, origin: Slot, destination: Slot | None, to_bay: str
) -> None:
    """Adds a move to a bay's history. A pickup serves the container's request."""
    visit = step.visit_for(name) if destination is None else None
    named, taker = event.visit_id if isinstance(event, events.MoveDone | events.TruckLeft) else "", None
    if destination is None and (visit is None or named not in ("", visit.id)):
        taker = groups.taker(step, step.unit(name).group, named)
    if taker and visit:
        step.remarks.append(f"{name} was booked by visit {visit.id}, which now has no container")
        visit = None
    step.change_unit(name, last_seen=None)
    if destination is None:
        if step.unit(name).held:
            step.remarks.append(f"{name} left although it is under a hold")
        elif visit is None and taker is None:
            step.remarks.append(f"{name} left although it has no request")
        step.change_unit(name, left=event.time, held=False, hold_reported=False, was_brought=False)
        if visit is not None:
            step.put_visit(visit.after_serving(name))
        elif taker is not None:
            step.put_visit(taker[0].after_serving(taker[1]))
    if (bay := step.fact(bay_key(bay_id)).bay) is not None:
        moment = event.start if isinstance(event, events.AssumedMove) else event.moment(step.calendar)
        move = Move(name, step.calendar.interval_at(moment), origin, destination, "" if to_bay == bay_id else to_bay)
        seconds, is_reported = step.crane.seconds(bay, origin, destination), isinstance(event, events.MoveDone)
        done = DoneMove(move, event.time, seconds, step.position, not (is_reported and event.id), event.id, visit)
        step.done.append((bay_id, replace(done, visit_id=taker[0].id) if taker else done))


def _landing(bay: Bay, stack: int, name: str, field: str) -> Slot:
    if stack >= len(bay.stacks):
        raise UntrueEventError(field, f"bay {bay.id} has no stack {stack + 1} for {name}")
    if (height := len(bay.stacks[stack].containers)) >= bay.max_tiers:
        raise TooEarlyError(field, f"stack {stack + 1} of bay {bay.id} is full and cannot take {name}. {_MEND}")
    return Slot(stack, height)


def _above(bay: Bay, position: Slot) -> tuple[Container, ...]:
    return bay.stacks[position.stack].containers[position.tier + 1 :]


def _tier(step: Step, name: str) -> int:
    bay = step.bay_holding(name)
    position = bay and bay.find(name)
    return position.tier if position else 0
