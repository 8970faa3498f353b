"""The shared limits as numbered resources, which moves consume."""

from collections.abc import Iterable, Sequence

from baywise.blocks.loads import claim_of
from baywise.solver.capacity import draw
from baywise.yard import Problem, Share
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
        taken = [*held, *((problem.bay.block, claim_of(problem, ())) for problem in problems if problem.done)]
        for limit in limits:
            blocks = [block for block in self._firsts if limit.covers(block)]
            for kind, most in enumerate((limit.max_moves_per_window, limit.max_pickups_per_window)):
                if most is None or not blocks:
                    continue
                for block in blocks:
                    self._firsts[block][kind].append(len(self.room))
                claims = [(claim.moves, claim.pickups)[kind] for block, claim in taken if limit.covers(block)]
                used = (sum(claim[window] for claim in claims if claim) for window in range(self._windows))
                self.room += [max(most - count, 0) for count in used]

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
