"""The appointment slots that one more truck could be promised, and what each would cost the yard."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import zip_longest
from threading import Event

from baywise.blocks.blame import NO_SHARE_LEFT
from baywise.blocks.standalone_bound import for_penalties, has_least_penalties
from baywise.blocks.timing import is_late
from baywise.live.pricing import broken_promises
from baywise.solver import first_plan, solve_bay
from baywise.solver.clock import Clock
from baywise.yard import Decline, DeclineReason, Plan, Problem, Share
from baywise.yard.replay import holds, unserved, verified

_MAX_EVEN_PARTS = 3  # a trial may take up to so many times an equal split of the time left, since most need less


@dataclass(frozen=True)
class Offer:
    """A slot, the replayed plan that serves the truck in it, and what that plan adds to the current one."""

    interval: int
    plan: Plan
    added_relocations: int
    added_crane_seconds: float


class SlotSearch:
    """Tries each slot as a booking, and offers it only if a whole plan serves it and harms no other truck.

    1. Make a first plan for every slot.
    2. Fully solve the slots that their first plans leave undecided. Slots with no acceptable plan yet go first, since
       finding a slot matters more than proving its cost.

    Afterwards, `complete` says whether every slot was offered or ruled out.
    """

    def __init__(self, problem: Problem, *container_ids: str, is_planned: bool, stop: Event | None = None) -> None:
        """`problem` is the bay's if the truck booked any slot within its limits. Its time limit is the search's.

        `is_planned` says that the bay's previous moves are a final plan for its present state.
        """
        self.problem, self.names, self.clock = problem, container_ids, Clock(problem.time_limit, stop)
        self.complete, self._last_trial = True, list[Plan]()
        without = replace(problem, demands=tuple(d for d in problem.demands if d.container_id not in self.names))
        moves = without.previous
        if not is_planned or not holds(without, moves):
            moves = self._solve(without, self.clock.left / _MAX_EVEN_PARTS).moves
        self._before = verified(without, moves, unserved(without, moves))
        slots = {move.container_id: move.interval for move in moves if move.is_pickup}
        self._served, self._broken = {*slots, *self.names}, broken_promises(without, slots)

    def offers(self, trials: Iterable[tuple[int, Problem]]) -> list[Offer]:
        """Each trial is an interval, and the bay's problem if the truck booked just that. Pass the likeliest first."""
        tried: dict[int, tuple[Problem, Plan]] = {}
        for interval, problem in trials:
            if tried and self.clock.is_up():
                self.complete = False
                break
            tried[interval] = problem, first_plan(replace(problem, time_limit=self.clock.left))
        unsure = [k for k, (problem, plan) in tried.items() if not self._is_decided(problem, plan)]
        unsure.sort(key=lambda interval: self._harms_nobody(*tried[interval]))
        for waiting, interval in zip(range(len(unsure), 0, -1), unsure, strict=True):
            if not self.clock.is_up():
                problem, first = tried[interval]
                plan = self._solve(problem, self.clock.left * min(_MAX_EVEN_PARTS / (waiting + 1), 1))
                tried[interval] = problem, min(plan, first, key=_score)
        found, self._last_trial = [], [tried[max(tried)][1]] if tried else []
        for interval, (problem, plan) in tried.items():
            if self._harms_nobody(problem, plan):
                found.append(self._offer(interval, plan))
            elif not has_least_penalties(plan):
                self.complete = False
        return found

    def why_none(self) -> Decline:
        """The reason to give when `offers` has found no slot."""
        for demand in self.problem.demands:
            if demand.container_id in self.names and demand.refusal:
                return demand.refusal
        if not self.complete:
            detail = "No slot was found in the time that the search had; one may exist. Ask for a shorter span."
            return Decline(self.names[0], DeclineReason.TIME_LIMIT, detail)
        if self.problem.share != Share() and self._fits_without_share():
            return Decline(self.names[0], DeclineReason.NO_SHARED_CAPACITY, NO_SHARE_LEFT)
        plans = [] if is_late(self.clock) else [self._solve(self.problem, self.clock.left)]
        detail = (
            "Every slot within its limits would cost another truck its slot, or keep one waiting. Widen its limits."
        )
        declines = (d for plan in plans or self._last_trial for d in plan.declined if d.container_id in self.names)
        own = (decline for decline in declines if decline.reason is not DeclineReason.TIME_LIMIT)
        return next(own, Decline(self.names[0], DeclineReason.NO_CAPACITY, detail))

    def _fits_without_share(self) -> bool:
        """Whether a short solve finds a slot that harms nobody, once the shared limits are lifted."""
        alone = for_penalties(replace(self.problem, share=Share()))
        return not is_late(self.clock) and self._harms_nobody(alone, self._solve(alone, self.clock.left / 2))

    def _solve(self, problem: Problem, seconds: float) -> Plan:
        return solve_bay(replace(problem, time_limit=seconds), stop=self.clock.stop)

    def _is_decided(self, problem: Problem, plan: Plan) -> bool:
        return plan.optimal or (has_least_penalties(plan) and not self._harms_nobody(problem, plan))

    def _harms_nobody(self, problem: Problem, plan: Plan) -> bool:
        """Whether a plan serves the new truck and all served before, with no more broken promises or penalties."""
        pickups, penalties = plan.pickups, (result.value for result in plan.penalties)
        return (
            self._served <= pickups.keys()
            and broken_promises(problem, pickups) <= self._broken
            and all(now <= before for now, before in zip_longest(penalties, self._before.penalties, fillvalue=0))
        )

    def _offer(self, interval: int, plan: Plan) -> Offer:
        now, before = plan.metrics, self._before.metrics
        seconds = round(now.crane_seconds - before.crane_seconds, 6)
        return Offer(interval, plan, now.relocations - before.relocations, seconds)


def _score(plan: Plan) -> list[float]:
    return [result.value for result in (*plan.penalties, *plan.levels)]
