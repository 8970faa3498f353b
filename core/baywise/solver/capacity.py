"""The limits on a bay's moves, as numbered quotas that moves draw on."""

from collections.abc import Sequence
from dataclasses import dataclass

from baywise.yard import Problem
from baywise.yard.rules import limits_on


@dataclass(frozen=True, slots=True)
class Quota:
    """One limit in one interval or window, or over the whole plan."""

    name: str  # of the rule
    limit: int
    shared: bool  # the bay's share, not its own rule, sets the limit


class Capacity:
    """The quotas of one problem.

    `pickup[step]` and `relocation[step]` list the numbers of the quotas that such a move draws on. `room` holds what is
    left of each quota after the moves that are already done. Searches work on copies of `room`, with `fits` and `draw`.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._shares = {"max_moves_per_window": problem.share.moves, "max_pickups_per_window": problem.share.pickups}
        self._numbers: dict[tuple[str, int], int] = {}
        self.quotas: list[Quota] = []
        self.pickup = [self._drawn_on(interval, pickup=True) for interval in problem.open_intervals]
        self.relocation = [self._drawn_on(interval, pickup=False) for interval in problem.open_intervals]
        history = [(number, count) for kind, count in problem.spent.items() for number in self._drawn_on(*kind)]
        self.room = [quota.limit for quota in self.quotas]
        for number, count in history:
            self.room[number] = max(self.room[number] - count, 0)

    def _drawn_on(self, interval: int, pickup: bool) -> tuple[int, ...]:
        problem = self._problem
        keys = limits_on(interval, problem.calendar.window_of(interval), pickup=pickup)
        for name, index in keys:
            if (name, index) in self._numbers:
                continue
            own, parts = getattr(problem.rules, name), self._shares.get(name) or ()
            shared = 0 <= index < len(parts) and (own is None or parts[index] < own)
            if shared or own is not None:
                self._numbers[name, index] = len(self.quotas)
                self.quotas.append(Quota(name, parts[index] if shared else own, shared))
        return tuple(self._numbers[key] for key in keys if key in self._numbers)


def fits(room: Sequence[int], quotas: tuple[int, ...]) -> bool:
    """Whether each of the quotas has room for one more move."""
    for number in quotas:  # noqa: SIM110 (a generator takes three times as long, in the innermost loops)
        if room[number] <= 0:
            return False
    return True


def draw(room: list[int], quotas: tuple[int, ...], moves: int = 1) -> None:
    """Take moves from the quotas. A negative number gives them back."""
    for number in quotas:
        room[number] -= moves
