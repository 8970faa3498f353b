"""Online dispatch: the crane's next move, given one bay's plan and the trucks that have really come.

This is Algorithm 1 of the thesis's section 3.5.2, for any handling. A move may go ahead of earlier ones if it shares
no stack with them. Every move thus keeps its origin and destination, and no order of arrival adds a relocation.
"""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from itertools import takewhile
from typing import Any, TypeVar

from baywise.v1 import plan_pb2 as pb
from baywise.wire.times import read_time
from baywise.yard import Move

AnyMove = TypeVar("AnyMove", pb.Move, Move)


def next_move(
    remaining: Sequence[AnyMove], arrived: Sequence[str], *, interval: datetime | int | None = None
) -> AnyMove | None:
    """The move to make now. Waiting trucks go ahead of relocations, and are served first come first served.

    Args:
        remaining: One bay's moves that are not made yet, in the plan's order. They are the API's `Move` messages, as
            in `BayPlan.moves`, or `baywise.yard.Move`s.
        arrived: The containers whose trucks have come, in order of arrival.
        interval: The present interval: any time in it, with a time zone, for the API's moves, and its index for the
            yard's. The crane then works on all intervals up to this one, so a missing truck holds up only the moves
            that depend on it. Without it, the crane works on the earliest unfinished interval alone.

    Returns:
        One of `remaining`, or None if the crane must wait.

    Raises:
        TypeError: `interval` is not of the kind that these moves need.
    """
    if not remaining:
        return None
    first = _interval(remaining[0])
    last = first if interval is None else interval
    if not isinstance(last, type(first)) or (isinstance(last, datetime) and last.tzinfo is None):
        raise TypeError(f"interval is {last!r}: give an aware datetime for the API's moves, an index for the yard's")
    ready = list(_unblocked(takewhile(lambda move: _interval(move) <= last, remaining)))
    pickups = {move.container_id: move for move in ready if _is_pickup(move)}
    first_come = next((pickups[name] for name in arrived if name in pickups), None)
    return first_come or next((move for move in ready if not _is_pickup(move)), None)


def dispatch(moves: Sequence[AnyMove], arrivals: Iterable[str]) -> list[AnyMove]:
    """One bay's moves in the order that `next_move` gives, when the trucks for `arrivals` come one by one.

    The list ends early if the crane has to wait for a truck that never comes.
    """
    remaining, made, arrived = list(moves), [], list[str]()
    coming = iter(arrivals)
    while remaining:
        if move := next_move(remaining, arrived):
            remaining.remove(move)
            made.append(move)
        elif (truck := next(coming, None)) is not None:
            arrived.append(truck)
        else:
            break
    return made


def _interval(move: pb.Move | Move) -> Any:
    """The index of a yard move's interval, or the start of an API move's."""
    return move.interval if isinstance(move, Move) else read_time(move.start)


def _is_pickup(move: pb.Move | Move) -> bool:
    return move.is_pickup if isinstance(move, Move) else move.kind == pb.MOVE_KIND_PICKUP


def _unblocked(moves: Iterable[AnyMove]) -> Iterator[AnyMove]:
    """The moves that share no stack with an earlier one."""
    busy: set[int] = set()
    for move in moves:
        destination = None if _is_pickup(move) else move.destination
        stacks = {move.origin.stack, (destination or move.origin).stack}
        if busy.isdisjoint(stacks):
            yield move
        busy |= stacks
