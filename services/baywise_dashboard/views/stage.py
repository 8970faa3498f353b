"""A bay as stacks, and the day's moves as steps that the page's slider plays."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import takewhile
from typing import NamedTuple

from baywise.v1 import plan_pb2 as pb
from baywise.v1 import yard_pb2
from baywise.wire.batch import read_bay
from baywise_client.words import net_changes
from baywise_dashboard.snapshot import BaySnapshot
from baywise_dashboard.views.time_axis import TimeAxis

_Stacks = list[list[str]]


class Box(NamedTuple):
    """A container. Columns count from 0 at the left, the truck lane among them; tiers count from 1."""

    container: yard_pb2.Container
    first: tuple[int, int]  # column and tier before the first step
    now: tuple[int, int] | None  # None once it has left
    slot: pb.Appointment | None
    declined: pb.Decline | None
    changed: bool


class Step(NamedTuple):
    move: pb.Move
    number: int | None  # on the slider; None for a move that is listed but cannot be played
    mark: str  # "done", "assumed", "new", "dropped" or nothing


@dataclass(frozen=True)
class Stage:
    bay: yard_pb2.Bay
    limits: Sequence[int]  # the height of each stack
    lane: int  # the truck's column
    boxes: dict[str, Box]
    steps: Sequence[Step]
    now: int  # the steps that are history
    last: int

    def column(self, stack: int) -> int:
        """Stacks count from 1."""
        return stack if self.lane == 0 else stack - 1

    @property
    def features(self) -> list[str]:
        needs = {need for box in self.boxes.values() for need in box.container.needs}
        return sorted(needs.union(*(stack.provides for stack in self.bay.stacks)))


def stage_of(bay: BaySnapshot) -> Stage:
    """A bay's layout and moves for the slider.

    The first layout is found by undoing the done moves, newest first. That stops at a move that does not fit, as
    happens when a bay snapshot has replaced the layout since.
    """
    layout, plan = bay.status.bay, bay.plan
    present = [[container.id for container in stack.containers] for stack in layout.stacks]
    first, future = [list(stack) for stack in present], [list(stack) for stack in present]
    played = sum(1 for _ in takewhile(lambda move: _undo(first, move), reversed(plan.done)))
    # A plan that events have outdated may no longer fit.
    to_play = sum(1 for _ in takewhile(lambda move: _make(future, move), plan.moves))

    offset = layout.truck_lane == yard_pb2.TRUCK_LANE_BEFORE_FIRST
    known = {c.id: c for source in (bay.part.bays[0], layout) for stack in source.stacks for c in stack.containers}
    slots, declined = {a.container_id: a for a in plan.appointments}, {d.container_id: d for d in plan.declined}
    changed = {change.container_id for change in plan.changes if not change.HasField("move")}
    now = _positions(present, offset)
    boxes = {}
    for name, position in _positions(first, offset).items():
        container = known.get(name, yard_pb2.Container(id=name))
        boxes[name] = Box(container, position, now.get(name), slots.get(name), declined.get(name), name in changed)
    heights = read_bay(layout)
    limits = [heights.height_limit(index) for index in range(len(present))]
    steps = list(_steps(plan, played, to_play))
    return Stage(layout, limits, 0 if offset else len(present), boxes, steps, played, played + to_play)


def describe_box(box: Box, day: TimeAxis, bay: BaySnapshot) -> str:
    container, slot = box.container, box.slot
    facts = [container.id]
    if box.now and bay.labels.covers(bay.id):
        column, tier = box.now
        stack = column + (bay.status.bay.truck_lane != yard_pb2.TRUCK_LANE_BEFORE_FIRST)
        facts.append(f"now at {bay.labels.position(bay.id, stack, tier)}")
    if slot:
        facts += [f"pickup {day.span(slot.start, slot.end)}", f"preferred {day.clock(slot.preferred)}"]
        facts += [slot.carrier, slot.reference, slot.note]
    else:
        facts.append(f"declined: {bay.reword(box.declined.detail)}" if box.declined else "no pickup planned")
    facts.append(f"{container.length_feet} ft" if container.length_feet else "")
    facts += [f"needs {feature_name(need)}" for need in container.needs]
    facts += ["nothing on top" * container.nothing_on_top, "held" * container.held]
    return " · ".join(filter(None, facts))


def feature_name(feature: str) -> str:
    return "dangerous goods approval" if feature == "dangerous_goods" else feature


def _positions(stacks: _Stacks, offset: int) -> dict[str, tuple[int, int]]:
    return {name: (index + offset, tier) for index, stack in enumerate(stacks) for tier, name in enumerate(stack, 1)}


def _steps(plan: pb.BayPlan, played: int, to_play: int) -> Iterator[Step]:
    for number, move in enumerate(plan.done, 1 + played - len(plan.done)):
        yield Step(move, number if number > 0 else None, "assumed" if move.assumed else "done")
    changes = net_changes(plan.changes)
    added = [change.move for change in changes if change.kind == pb.CHANGE_KIND_MOVE_ADDED]
    coming = [
        Step(move, played + number if number <= to_play else None, "new" if move in added else "")
        for number, move in enumerate(plan.moves, 1)
    ]
    dropped = [Step(c.move, None, "dropped") for c in changes if c.kind == pb.CHANGE_KIND_MOVE_DROPPED]
    yield from sorted([*dropped, *coming], key=lambda step: step.move.start.ToNanoseconds())


def _make(stacks: _Stacks, move: pb.Move) -> bool:
    landing = move.destination if move.kind == pb.MOVE_KIND_RELOCATION else None
    return _transfer(stacks, move.container_id, move.origin, landing)


def _undo(stacks: _Stacks, move: pb.Move) -> bool:
    if move.destination_bay_id:  # its other end is not in this drawing
        return False
    if move.kind == pb.MOVE_KIND_RELOCATION:
        return _transfer(stacks, move.container_id, move.destination, move.origin)
    came_back = any(move.container_id in stack for stack in stacks)
    return not came_back and _transfer(stacks, move.container_id, None, move.origin)


def _transfer(stacks: _Stacks, name: str, source: pb.Slot | None, target: pb.Slot | None) -> bool:
    """Move a container if both positions agree with the stacks, and return whether they did. None is the truck."""
    if not all(0 < end.stack <= len(stacks) for end in (source, target) if end is not None):
        return False
    if source is not None and stacks[source.stack - 1][source.tier - 1 :] != [name]:
        return False
    if target is not None and len(stacks[target.stack - 1]) != target.tier - 1:
        return False
    if source is not None:
        stacks[source.stack - 1].pop()
    if target is not None:
        stacks[target.stack - 1].append(name)
    return True
