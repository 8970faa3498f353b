"""Counts what plans ask of the shared limits, and checks it. The check shares no logic with the search."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from baywise.yard import Calendar, Move, Problem, Share
from baywise.yard.shared import SharedLimit


def count_by_window(calendar: Calendar, moves: Iterable[Move]) -> tuple[int, ...]:
    counts = [0] * calendar.windows
    for move in moves:
        if 0 <= move.interval < calendar.intervals:
            counts[calendar.window_of(move.interval)] += 1
    return tuple(counts)


def claim_of(problem: Problem, moves: Iterable[Move]) -> Share:
    """A plan's claim: the smallest share that holds these moves and the bay's done ones."""
    day = [*problem.done, *moves]
    pickups = (move for move in day if move.is_pickup)
    return Share(count_by_window(problem.calendar, day), count_by_window(problem.calendar, pickups))


def overloads(problems: Sequence[Problem], moves: Sequence[Sequence[Move]], limits: Sequence[SharedLimit]) -> list[str]:
    """A message for each window in which the bays break a shared limit. `moves` holds each bay's planned moves.

    Done moves count towards a limit, but a window is reported only if planned moves add to it.
    """
    found, covered = [], defaultdict[str | None, list[tuple[Problem, Sequence[Move]]]](list)
    for problem, planned in zip(problems, moves, strict=True):
        for block in (problem.bay.block, None):
            covered[block].append((problem, planned))
    for limit in limits:
        bays = covered[limit.block]
        done = [move for problem, _ in bays for move in problem.done]
        coming = [move for _, planned in bays for move in planned]
        if bays:
            found += limit_overloads(problems[0].calendar, limit, done, coming)
    return found


def limit_overloads(calendar: Calendar, limit: SharedLimit, done: Sequence[Move], coming: Sequence[Move]) -> list[str]:
    """As `overloads`, for one limit and the done and planned moves of all the bays that it covers."""
    found = []
    for counted, most in (("moves", limit.max_moves_per_window), ("pickups", limit.max_pickups_per_window)):
        past, planned = (
            count_by_window(calendar, (move for move in some if move.is_pickup or counted == "moves"))
            for some in (done, coming)
        )
        for window, (before, added) in enumerate(zip(past, planned, strict=True)):
            if most is not None and added and before + added > most:
                start = calendar.clock(calendar.start_of(window * calendar.intervals_per_window))
                found.append(f"{limit} has {before + added} {counted} from {start}, and its limit is {most}")
    return found


def groups_of(blocks: Iterable[str], limits: Sequence[SharedLimit]) -> list[list[int]]:
    """Given each bay's block, the indexes of the bays in each group.

    Each block with a limit is a group. Under a gate limit, all bays are one group.
    """
    limited = {limit.block for limit in limits}
    gated = None in limited
    groups: dict[str, list[int]] = {}
    for index, block in enumerate(blocks):
        if gated or block in limited:
            groups.setdefault("" if gated else block, []).append(index)
    return list(groups.values())
