"""The shared limits as numbered resources, which moves consume."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from baywise.blocks.loads import claim_of, counted_by
from baywise.solver.capacity import draw
from baywise.yard import Move, Problem, Share
from baywise.yard.shared import SharedLimit

Held = Iterable[tuple[str, Share]]  # the block and the claim of each bay whose plan must stay as it is


class Resources:
    """One resource for each shared limit, thing counted (moves or pickups) and window.

    A move *draws on* every resource that counts it. *Room* is a list of how many more moves each resource can take. A
    *load* lists a resource's number once for each move that draws on it.

    The resources of one limit and thing counted have consecutive numbers, by window. For each block, `_firsts` holds
    the first numbers of the runs that count its moves, and of those that count its pickups.
    """

    def __init__(self, problems: Sequence[Problem], limits: Sequence[SharedLimit], held: Held = ()) -> None:
        self._windows = problems[0].calendar.windows
        self._firsts: dict[str, tuple[list[int], list[int]]] = {problem.bay.block: ([], []) for problem in problems}
        self.room: list[int] = []  # of each resource, after done moves and held claims
        taken: dict[str | None, list[Share]] = defaultdict(list)  # by block, and all of them under the gate's None
        for block, claim in [*held, *((p.bay.block, claim_of(p, ())) for p in problems if p.spent or p.further)]:
            taken[block].append(claim)
            taken[None].append(claim)
        for limit in limits:
            blocks = list(self._firsts) if limit.block is None else [limit.block] * (limit.block in self._firsts)
            for kind, most in enumerate((limit.max_moves_per_window, limit.max_pickups_per_window)):
                if most is None or not blocks:
                    continue
                for block in blocks:
                    self._firsts[block][kind].append(len(self.room))
                claims = filter(None, (counted_by(limit, claim)[kind] for claim in taken[limit.block]))
                self.room += [max(most - sum(used), 0) for used in zip([0] * self._windows, *claims, strict=False)]

    def load_of(self, problem: Problem, moves: Iterable[Move]) -> tuple[int, ...]:
        """The load of some moves of a bay."""
        return tuple(n for move in moves for n in self.drawn_on(problem, move.interval, pickup=move.is_pickup))

    def drawn_on(self, problem: Problem, interval: int, *, pickup: bool) -> tuple[int, ...]:
        """The resources that one pickup or relocation of this bay draws on in an interval."""
        moves, pickups = self._firsts[problem.bay.block]
        window = problem.calendar.window_of(interval)
        return tuple(first + window for first in (moves + pickups if pickup else moves))

    def of(self, problem: Problem, *, pickup: bool = True) -> list[int]:
        """All the resources that this bay's pickups can draw on, or its relocations."""
        moves, pickups = self._firsts[problem.bay.block]
        return [first + window for first in (moves + pickups if pickup else moves) for window in range(self._windows)]

    def share(self, problem: Problem, room: Sequence[int]) -> Share:
        """The share of a bay that may use all of `room`. Like any share, it includes the bay's done moves."""
        past = claim_of(problem, ())
        parts = (
            tuple(count + max(min(room[first + window] for first in firsts), 0) for window, count in enumerate(done))
            if firsts and done
            else None
            for firsts, done in zip(self._firsts[problem.bay.block], (past.moves, past.pickups), strict=True)
        )
        return Share(*parts)


def left_after(room: Sequence[int], loads: Iterable[tuple[int, ...]]) -> list[int]:
    """The room that remains after these loads. It is negative where they exceed it."""
    left = list(room)
    for load in loads:
        draw(left, load)
    return left
