"""Counts what plans ask of the shared limits, and checks it. The check shares no logic with the search."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from baywise.yard import Calendar, Move, Problem, Share
from baywise.yard.shared import SharedLimit


def count_by_window(calendar: Calendar, intervals: Iterable[int]) -> tuple[int, ...]:
    counts = [0] * calendar.windows
    for interval in intervals:
        if 0 <= interval < calendar.intervals:
            counts[calendar.window_of(interval)] += 1
    return tuple(counts)


def load_of(calendar: Calendar, lifts: Iterable[tuple[int, bool]], further: Sequence[int] = ()) -> Share:
    """The claim of some lifts, each given by its interval and by whether it is a pickup."""
    lifts = list(lifts)
    return Share(
        count_by_window(calendar, (interval for interval, _ in lifts)),
        count_by_window(calendar, (interval for interval, is_pickup in lifts if is_pickup)),
        count_by_window(calendar, further) if further else None,
    )


def claim_of(problem: Problem, moves: Iterable[Move]) -> Share:
    """A plan's claim: the smallest share that holds these moves, the bay's done ones and its kept slots."""
    return load_of(problem.calendar, [*problem.spent.elements(), *_lifts(moves)], problem.further)


def counted_by(limit: SharedLimit, claim: Share) -> tuple[tuple[int, ...] | None, tuple[int, ...] | None]:
    """What a claim takes of a limit on moves, and of one on pickups. The gate counts visits, and a block lifts."""
    return claim.moves, claim.visits if limit.block is None else claim.pickups


def overloads(problems: Sequence[Problem], moves: Sequence[Sequence[Move]], limits: Sequence[SharedLimit]) -> list[str]:
    """A message for each window in which the bays break a shared limit. `moves` holds each bay's planned moves.

    Done moves count towards a limit, but a window is reported only if planned moves add to it.
    """
    found, covered = [], defaultdict[str | None, list[tuple[Problem, Sequence[Move]]]](list)
    for problem, planned in zip(problems, moves, strict=True):
        for block in (problem.bay.block, None):
            covered[block].append((problem, planned))
    for limit in (limit for limit in limits if covered[limit.block]):
        calendar, bays = problems[0].calendar, covered[limit.block]
        spent = [lift for problem, _ in bays for lift in problem.spent.elements()]
        coming = _lifts(move for _, planned in bays for move in planned)
        further = [interval for problem, _ in bays for interval in problem.further]
        found += limit_overloads(calendar, limit, load_of(calendar, spent), load_of(calendar, coming, further))
    return found


def limit_overloads(calendar: Calendar, limit: SharedLimit, done: Share, coming: Share) -> list[str]:
    """As `overloads`, for one limit and the claims of the done and planned moves of all the bays that it covers."""
    found, limits = [], {"moves": limit.max_moves_per_window, "pickups": limit.max_pickups_per_window}
    for (counted, most), past, planned in zip(
        limits.items(), counted_by(limit, done), counted_by(limit, coming), strict=True
    ):
        for window, (before, added) in enumerate(zip(past or (), planned or (), strict=True)):
            if most is not None and added > 0 and before + added > most:
                start = calendar.clock(calendar.start_of(window * calendar.intervals_per_window))
                found.append(f"{limit} has {before + added} {counted} from {start}, and its limit is {most}")
    return found


def _lifts(moves: Iterable[Move]) -> list[tuple[int, bool]]:
    return [(move.interval, move.is_pickup) for move in moves]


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
