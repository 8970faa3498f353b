"""A terminal that keeps its first plans, and digs by the lowest-nearest-stack rule for trucks that do not fit them."""

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from random import Random

from baywise.studies.dispatch import next_move
from baywise.studies.practice import dig_out, stacks_of
from baywise.studies.simulator.arrivals import STEPS, Visit
from baywise.studies.simulator.untimed import UntimedPolicy
from baywise.yard import Calendar, Move, Problem, Rules, Slot
from baywise.yard.rules import limits_on
from baywise.yard.shared import SharedLimit


class KeptPlans(UntimedPolicy):
    """Each bay is worked on its own, except for the limits that it shares."""

    def __init__(
        self,
        calendar: Calendar,
        problems: Mapping[str, Problem],
        shared: Sequence[SharedLimit],
        plans: Mapping[str, Sequence[Move]],
        visits: Sequence[Visit],
        random: Random,
    ) -> None:
        super().__init__(calendar, visits)
        used = Counter[Hashable]()
        self._cranes = {bay: _Crane(problems[bay], moves, shared, used, random) for bay, moves in plans.items()}

    def moves_at(self, step: int) -> Iterator[tuple[str, Move]]:
        for visit in self.visits:
            if visit.step == step:
                self._cranes[visit.bay_id].waiting.append(visit.container_id)
        for bay_id, crane in self._cranes.items():
            yield from ((bay_id, move) for move in crane.work(step))


class _Crane:
    """One bay's crane, which follows the first plan as far as it can, under the same limits as a re-plan.

    At each step it makes the planned moves that are ready, and drops those that have become impossible or needless.
    When no planned move is ready, it digs for a waiting truck that the plan will not serve now.
    """

    def __init__(
        self,
        problem: Problem,
        plan: Sequence[Move],
        shared: Sequence[SharedLimit],
        used: Counter[Hashable],
        random: Random,
    ) -> None:
        self._problem, self._used, self._random = problem, used, random
        self._shared = [limit for limit in shared if limit.covers(problem.bay.block)]
        self._stacks, self._coming = stacks_of(problem.bay), list(plan)
        self._wanted = {move.container_id: move.interval for move in plan if move.is_pickup}
        self._departed = False  # from the plan
        self.waiting: list[str] = []  # first come first
        self._made: list[Move] = []  # in this step

    def work(self, step: int) -> list[Move]:
        """The moves of one step."""
        self._made = []
        if step // STEPS in self._problem.open_intervals:
            while self._follow_the_plan(step) or self._dig(step):
                pass
        return self._made

    def _follow_the_plan(self, step: int) -> bool:
        interval = step // STEPS
        if step % STEPS == STEPS - 1:  # the moves that wait for a missing truck go ahead without it
            for pickup in [move for move in self._coming if move.is_pickup and move.interval <= interval]:
                if pickup.container_id not in self.waiting:
                    self._coming.remove(pickup)
                    self._departed = True
        planned = next_move(self._coming, self.waiting, interval=interval)
        if planned is None:
            return False
        move = self._adapted(planned, interval)
        if move is not None and not self._make(move):
            return False
        self._departed |= move != planned
        if planned in self._coming:
            self._coming.remove(planned)
        return True

    def _adapted(self, planned: Move, interval: int) -> Move | None:
        """The planned move as the bay stands now, or None if it has become impossible or needless."""
        source = self._stacks[planned.origin.stack]
        if not source or source[-1].id != planned.container_id:
            return None
        origin = Slot(planned.origin.stack, len(source) - 1)
        if planned.destination is None:
            return Move(planned.container_id, interval, origin)
        to = planned.destination.stack
        needless = self._departed and not any(container.id in self._wanted for container in source[:-1])
        if needless or self._problem.bay.objection(source[-1], to, self._stacks[to]):
            return None
        return Move(planned.container_id, interval, origin, Slot(to, len(self._stacks[to])))

    def _dig(self, step: int) -> bool:
        """One move for a waiting truck that the plan will not serve now. Trucks in their own slot go first."""
        interval = step // STEPS
        due = {move.container_id for move in self._coming if move.is_pickup and move.interval == interval}
        for name in sorted(self.waiting, key=lambda name: self._wanted[name] != interval):
            if name in due and not self._departed and step % STEPS < STEPS - 1:
                continue  # its turn in the plan will come
            moves = dig_out(self._problem.bay, [list(stack) for stack in self._stacks], name, interval, self._random)
            if moves and self._make(moves[0]):
                self._departed = True
                return True
        return False

    def _make(self, move: Move) -> bool:
        """Returns whether the limits allowed the move."""
        limits = self._limits(move)
        if any(limit is not None and self._used[key] >= limit for key, limit in limits.items()):
            return False
        self._used.update(limits.keys())
        container = self._stacks[move.origin.stack].pop()
        if move.destination is None:
            self.waiting.remove(container.id)
            del self._wanted[container.id]
            self._coming = [other for other in self._coming if other.container_id != container.id]
        else:
            self._stacks[move.destination.stack].append(container)
        self._made.append(move)
        return True

    def _limits(self, move: Move) -> dict[Hashable, int | None]:
        rules, bay, window = self._problem.rules, self._problem.bay.id, self._problem.calendar.window_of(move.interval)
        owners: dict[Hashable, Rules | SharedLimit] = {bay: rules, **{limit: limit for limit in self._shared}}
        return {
            (owner, name, index): getattr(caps, name, None)  # a shared limit has only some of a bay's fields
            for owner, caps in owners.items()
            for name, index in limits_on(move.interval, window, pickup=move.is_pickup)
        }
