"""Plans that were made elsewhere as the yard's types, and the findings of what-if questions as messages."""

from baywise.v1 import plan_pb2
from baywise.v1 import whatif_pb2 as pb
from baywise.wire.times import read_time
from baywise.yard import Move, Problem, Slot
from baywise.yard.replay import Violation


def read_foreign_moves(problem: Problem, plan: plan_pb2.BayPlan) -> list[Move]:
    """A valid plan's moves. A stack or tier that it leaves out is taken to be the right one."""
    stacks = [[container.id for container in stack.containers] for stack in problem.bay.stacks]
    homes = {container.id: slot.stack for slot, container in problem.bay.positions()}
    moves = []
    for move in [*plan.done, *plan.moves]:
        name, to = move.container_id, move.destination.stack - 1
        lies, lands = Slot(0, 0), Slot(to, 0)
        if name in homes:
            lies = Slot(homes[name], stacks[homes[name]].index(name))
            if to < len(stacks):  # a move to a stack that does not exist leaves the container where it is
                stacks[homes.pop(name)].remove(name)
            if 0 <= to < len(stacks):
                lands, homes[name] = Slot(to, len(stacks[to])), to
                stacks[to].append(name)
        interval = problem.calendar.interval_at(read_time(move.start))
        moves.append(
            Move(name, interval, _given(move.origin, lies), None if to < 0 else _given(move.destination, lands))
        )
    return moves


def _given(slot: plan_pb2.Slot, otherwise: Slot) -> Slot:
    return Slot(slot.stack - 1 if slot.stack else otherwise.stack, slot.tier - 1 if slot.tier else otherwise.tier)


def write_violation(violation: Violation) -> pb.Violation:
    """A broken rule. Moves count from 1, and 0 means that it concerns no single move."""
    return pb.Violation(
        kind=pb.ViolationKind.Value(f"VIOLATION_KIND_{violation.rule.name}"),
        detail=violation.detail,
        container_id=violation.container_id,
        move=0 if violation.move is None else violation.move + 1,
    )
