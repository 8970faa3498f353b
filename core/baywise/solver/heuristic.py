"""The primal heuristic: a first plan at once, and better ones on demand."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from random import Random

from baywise.solver.beam import dig_through
from baywise.solver.capacity import draw, fits
from baywise.solver.chains import Chains, Row
from baywise.solver.clock import Clock
from baywise.solver.digging import dig
from baywise.solver.instance import TRUCK, Lift, Rank
from baywise.solver.polish import polish
from baywise.solver.rank import rank
from baywise.solver.timetable import Timetable

_FIRST_TRIALS = 10
_FIRST_WIDTH = 10
# Seconds past the time limit, so that even the shortest one leaves time for a first plan.
_BOOKING_OVERTIME, _DIGGING_OVERTIME = 0.15, 0.25


class Heuristic:
    """A randomised local search that also holds the best plan so far, as `lifts` and `rank`.

    A trial chooses pickup steps and lets `dig` find the relocations for them. The steps come from rebooking a few
    stacks in the timetable, from a small change to the current plan, or from a relaxed solution. A trial that costs no
    more becomes the current plan. The random numbers are seeded and effort is counted in trials, so a run repeats
    exactly.
    """

    def __init__(self, chains: Chains, clock: Clock) -> None:
        self.chains, self.instance = chains, chains.instance
        self._too_late_to_book = partial(clock.is_past, _BOOKING_OVERTIME)
        self._dig = partial(dig, self.instance, should_stop=partial(clock.is_past, _DIGGING_OVERTIME))
        self.rng = Random(0)
        self.lifts: list[Lift] = []  # doing nothing is always possible
        self.rank = self._rank([])
        self._insisted: set[object] = set()
        self._polished: list[Lift] | None = None
        self._dug: list[Lift] | None = None  # the best plan, if plain digging made it
        self._timetable, self._timetable_cost = Timetable(chains), chains.infinite
        self._current, self._current_cost = self.lifts, self.rank.cost
        self._aim: Mapping[int, int] = {}  # the pickups that the current lifts were meant to make

    @property
    def cost(self) -> int:
        """The packed cost of the best plan."""
        return self.rank.cost

    def start(self, should_stop: Callable[[], bool]) -> None:
        """Make the first plan, from a timetable and, in a re-plan, from the previous plan."""
        instance, timetable, wanted = self.instance, self._timetable, self.chains.wanted
        # Stacks with the least choice book first.
        choice = [min(len(instance.prices[box]) for box in boxes if box in instance.prices) for boxes in wanted]
        order = sorted(range(len(wanted)), key=lambda chain: (choice[chain], -len(wanted[chain])))
        timetable.rebook(order, should_stop=self._too_late_to_book)
        aims = [timetable.pickups]
        if instance.previous:
            if rank(instance, instance.previous):
                self.offer(instance.previous)
            aims.insert(0, self._as_before())
            for aim in aims:
                self.try_pickups(aim, instance.previous)
        self._timetable_cost = min(self.try_pickups(timetable.pickups, nearest=nearest) for nearest in (True, False))
        self.search(_FIRST_TRIALS, should_stop)
        self.insist(aims[0], _FIRST_WIDTH, should_stop)

    def _as_before(self) -> dict[int, int]:
        """The previous plan's pickups where they are still allowed, and for the others the cheapest step with room."""
        prices, quotas, room = self.instance.prices, self.instance.capacity.pickup, list(self.instance.capacity.room)
        pickups = {box: step for box, step in pickups_of(self.instance.previous).items() if step in prices.get(box, ())}
        for step in pickups.values():
            draw(room, quotas[step])
        for box, row in prices.items():
            if box not in pickups and (steps := [step for step in row if fits(room, quotas[step])]):
                pickups[box] = min(steps, key=row.__getitem__)
                draw(room, quotas[pickups[box]])
        return pickups

    def offer(self, lifts: list[Lift], aim: Mapping[int, int] | None = None) -> int:
        """Keep lifts if they are the best so far, and return their cost."""
        found = self._rank(lifts)
        if found < self.rank:
            self.lifts, self.rank = lifts, found
        if found.cost <= self._current_cost:
            self._current, self._current_cost, self._aim = lifts, found.cost, aim or pickups_of(lifts)
        return found.cost

    def try_pickups(
        self, pickups: Mapping[int, int], advice: Iterable[Lift] = (), *, nearest: bool = False, varied: bool = False
    ) -> int:
        """Dig for these pickup steps, offer the result and return its cost. `varied` randomises the digging."""
        rng = self.rng if varied else None
        lifts = self._dig(pickups, advice, nearest=nearest, rng=rng)
        cost = self.offer(lifts, pickups)
        if lifts is self.lifts and not advice and not varied:
            self._dug = lifts
        if len(served := pickups_of(lifts)) < len(pickups):
            # What was dug for a pickup that failed need not be dug.
            cost = min(cost, self.offer(self._dig(served, advice, nearest=nearest, rng=rng), pickups))
        return cost

    def search(self, trials: int, should_stop: Callable[[], bool]) -> None:
        """Run trials that vary the timetable and the current plan in turn."""
        for trial in range(trials):
            if should_stop() or not self.chains.wanted:
                return
            if trial % 2:
                self._vary_plan()
            else:
                self._vary_timetable()

    def repair(self, relaxed: list[Lift], trials: int, should_stop: Callable[[], bool]) -> None:
        """Look for a real plan near the lifts of a relaxed solution."""
        pickups, best = pickups_of(relaxed), (self._current, self._current_cost, self._aim)
        self._current_cost = self.chains.infinite
        for trial in range(trials):
            if should_stop():
                break
            if trial < 2 or trial % 4 == 0:
                advice = () if trial % 8 in (1, 4) else relaxed
                self.try_pickups(pickups, advice, nearest=bool(self.instance.costs.per_tick), varied=trial >= 2)
            else:
                self._vary_plan()
        if best[1] < self._current_cost:
            self._current, self._current_cost, self._aim = best

    def insist(self, pickups: Mapping[int, int], width: int, should_stop: Callable[[], bool]) -> None:
        """If these pickups have lower penalties than the best plan, run a beam search for moves that make them."""
        instance, costs = self.instance, self.instance.costs
        outcomes = (
            row[pickups[box]] if box in pickups else instance.declines[box] for box, row in instance.prices.items()
        )
        attempt = frozenset(pickups.items()), width
        gains = costs.just_above(instance.unavoidable + sum(outcomes), costs.penalties) <= self.cost
        if not gains or attempt in self._insisted:
            return
        self._insisted.add(attempt)
        if (lifts := dig_through(instance, pickups, width, should_stop)) is not None:
            self.offer(lifts)
            self.try_pickups(pickups, lifts)  # the same, without what proves needless
            self.polish(should_stop)

    def polish(self, should_stop: Callable[[], bool]) -> None:
        """Settle the best plan's ties, unless that has been done."""
        if self._polished is not self.lifts:
            if self._dug is not self.lifts and not should_stop():
                # Digging as late as possible finds the most stacks cleared, and so the most level layout.
                self.offer(self._dig(pickups_of(self.lifts)))
            self.offer(polish(self.instance, self.lifts, self.rank, should_stop))
            self._polished = self.lifts

    def _vary_timetable(self) -> None:
        """Let a few stacks book again, in another order."""
        chains, rng, timetable = self.chains, self.rng, self._timetable.copy()
        order = rng.sample(range(len(chains.wanted)), min(rng.randint(1, 3), len(chains.wanted)))
        timetable.rebook(order, self._bias() if rng.random() < 0.5 else None, self._too_late_to_book)
        if timetable.cost <= self._timetable_cost:
            cost = self.try_pickups(timetable.pickups, nearest=self._by_crane_time(), varied=rng.random() < 0.3)
            if cost <= self._timetable_cost:
                self._timetable, self._timetable_cost = timetable, cost

    def _bias(self) -> Row:
        """A price on pickups that rises or falls with time, so that a stack is cleared early or late."""
        prices = [price for row in self.instance.prices.values() for price in row.values() if price]
        slope, steps = min(prices, default=1) * self.rng.choice((1, 2, 4)), range(self.instance.steps)
        return [slope * step for step in (steps if self.rng.random() < 0.7 else reversed(steps))]

    def _vary_plan(self) -> None:
        """Give one truck another slot, or one relocation another stack, and dig again."""
        instance, rng, pickups = self.instance, self.rng, pickups_of(self._current)
        advice = [lift for lift in self._current if lift[2] != TRUCK and rng.random() < 0.8]
        if pickups != self._aim and rng.random() < 0.6:
            # Some trucks did not get their step. Keep the moves up to some point, and try again from there.
            fork = rng.randint(0, min(step for box, step in self._aim.items() if pickups.get(box) != step))
            advice = [lift for lift in self._current if lift[2] != TRUCK and lift[1] < fork]
            self.try_pickups(self._aim, advice, varied=True)
            return
        if advice and rng.random() < 0.4:
            index = rng.randrange(len(advice))
            box, step, _ = advice[index]
            earlier = max(step - rng.choice((0, 0, 1, 2, 4)), 0)
            advice[index] = box, earlier, rng.choice(instance.destinations[box])
        else:
            box = rng.choice([box for box in instance.prices if box not in pickups] * 3 + list(instance.prices))
            prices = instance.prices[box]
            pickups[box] = min(rng.choices(list(prices), k=2), key=prices.__getitem__)
            if rng.random() < 0.3:
                advice = []
        self.try_pickups(pickups, advice, nearest=self._by_crane_time(), varied=rng.random() < 0.3)

    def _by_crane_time(self) -> bool:
        return bool(self.instance.costs.per_tick) and self.rng.random() < 0.7

    def _rank(self, lifts: list[Lift]) -> Rank:
        found = rank(self.instance, lifts)
        assert found, f"the solver made lifts that cannot be carried out in bay {self.instance.problem.bay.id}"
        return found


def pickups_of(lifts: Iterable[Lift]) -> dict[int, int]:
    """The step in which each served container is picked up."""
    return {box: step for box, step, to in lifts if to == TRUCK}
