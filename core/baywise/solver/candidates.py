"""Cost-based filtering of the moves that get a variable in the model."""

from collections.abc import Iterable
from operator import add
from typing import NamedTuple

from baywise.solver.chains import Chains, Link, Row, least_from, least_until
from baywise.solver.clock import Clock, never


class ExitSteps(NamedTuple):
    """The steps in which a stay may end, for each way that it can end."""

    pickup: list[int]
    settle: list[int]  # to a position that the container keeps
    park: list[int]  # to a position that it leaves again


class CandidateMoves:
    """The moves that a plan could have and still cost less than a cutoff.

    The shortest paths of `Chains`, taken from the bottom and from the top of a stack, give a lower bound on any plan
    with a given move. A move whose bound reaches the cutoff is left out. Most moves are, so the model stays small.
    `may_stay` holds the containers that need not move at all.
    """

    def __init__(self, chains: Chains, cutoff: int, clock: Clock | None = None) -> None:
        """Raises `OutOfTimeError` if the `clock` runs out."""
        check = clock.check if clock else never
        self.chains, self.instance = chains, chains.instance
        self.may_stay: set[int] = set()
        self._budget: dict[int, int] = {}  # for the container's whole stack
        self._pickup: dict[int, Row] = {}
        self._others_if_picked_up: dict[int, Row] = {}
        self._others_if_relocated: dict[int, Row] = {}
        self._crowded_out = chains.crowded_out if cutoff <= chains.least_decline else 0
        stacks = []
        for boxes in filter(None, self.instance.stacks):
            check()
            stacks.append(chains.links(boxes, chains.open))
        slack = cutoff - self.instance.unavoidable - sum(chains.least(links[-1]) for links in stacks)
        slack -= self._crowded_out * chains.detour
        self.most_parked = (slack - 1) // chains.detour + self._crowded_out  # of those that are never picked up
        for links in stacks:
            check()
            self._descend(links, chains.least(links[-1]) + slack)

    def _descend(self, links: list[Link], budget: int) -> None:
        chains, instance = self.chains, self.instance
        above: Row | None = None  # the least cost of the containers above, if all have left by each step
        stays = False
        for link in reversed(links):
            box = link.box
            stays = stays or (above[-1] if above else 0) + link.staying < budget
            if stays:
                self.may_stay.add(box)
            for_pickup = chains.earlier(above, instance.pickup_lags[box]) if above else chains.zeros
            for_relocation = chains.earlier(above, instance.relocation_lag) if above else chains.zeros
            self._budget[box], self._pickup[box] = budget, link.pickup
            self._others_if_picked_up[box] = list(map(add, for_pickup, link.below))
            with_below = map(add, for_relocation, link.below)
            self._others_if_relocated[box] = list(map(add, with_below, chains.open.relocation))
            leaving = map(min, map(add, for_pickup, link.direct), map(add, for_relocation, link.relocated))
            above = least_until(cost - below for cost, below in zip(leaving, link.below, strict=True))

    def exit_steps(self, box: int, parked: int) -> ExitSteps:
        """The candidate steps for the stay that a container has after being parked `parked` times."""
        chains, instance, pickup = self.chains, self.instance, self._pickup[box]
        budget, lag = self._budget[box] - parked * chains.detour, instance.pickup_lags[box]
        for_pickup, for_relocation = self._others_if_picked_up[box], self._others_if_relocated[box]
        if parked:
            moved = least_until(for_relocation)
            for_pickup = chains.earlier(moved, lag)
            for_relocation = chains.earlier(moved, instance.relocation_lag)
            for_relocation = list(map(add, for_relocation, chains.open.relocation))
        settling = chains.settling[box]
        onward = (min(cost, settling) + chains.detour for cost in chains.later(least_from(pickup), lag))

        # Parking a container that is crowded out is paid for already.
        refund = chains.detour if self._crowded_out and box not in instance.prices else 0
        if parked:
            budget += refund
        else:
            onward = (cost - refund for cost in onward)

        def steps(others: Row, own: Iterable[int]) -> list[int]:
            return [step for step, cost in enumerate(map(add, others, own)) if cost < budget]

        return ExitSteps(
            steps(for_pickup, pickup), steps(for_relocation, [settling] * instance.steps), steps(for_relocation, onward)
        )
