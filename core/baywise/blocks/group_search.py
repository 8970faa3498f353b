"""The search that improves a group's plans and lower bounds, one criterion after the other."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from operator import le
from random import Random

from baywise.blocks.column_generation.loop import ColumnGeneration, LagrangianBound
from baywise.blocks.group import CostVector, Group, Member, RelaxedPlan
from baywise.blocks.joint_model import JointModel
from baywise.blocks.repair import costs_more, repair
from baywise.solver.clock import Clock, OutOfTimeError
from baywise.solver.model.sat import ModelTooLargeError

_MAX_BAYS_IN_MODEL = 40  # a larger group is only improved one neighbourhood at a time
_FEW_BAYS = 4  # so few are not worth splitting into neighbourhoods
_ROUNDS = 2  # of neighbourhood search and then the joint model
_DIVES = 3
_FIRST_NEIGHBOURHOOD = 12  # bays
_PART_OF_TIME_LIMIT = 0.15  # of a bay's time limit, for one neighbourhood
_PATIENCE = 2  # the neighbourhood search ends after so many passes over all bays without a gain


class GroupSearch:
    """Lexicographic optimisation of a group. It replaces the members' plans as it finds better ones.

    A criterion is minimised under *caps*: upper limits on all earlier criteria. It is *open* while the plans' value is
    above its lower bound. `run` combines three methods:

    1. `dive`: column generation gives Lagrangian bounds, and a dive gives relaxed plans, which are repaired.
    2. Large neighbourhood search re-solves a few bays at a time, while the others keep their plans.
    3. `prove`: one CP-SAT model of all bays closes the gap, if the group is small enough.
    """

    def __init__(self, group: Group, clock: Clock, threads: int = 1, criteria: int | None = None) -> None:
        """If `criteria` is given, only that many leading criteria are optimised."""
        self.group, self.clock, self.threads = group, clock, threads
        self.criteria = group.criteria if criteria is None else criteria
        self._proven: list[tuple[CostVector, int]] = []  # caps, and the bound that they give the next criterion
        self._standalone = group.standalone
        self._lagrangians: dict[CostVector, LagrangianBound] = {}
        self._rng = Random(0)
        self._generation = ColumnGeneration(group)

    def bounds(self) -> CostVector:
        """For each criterion, a lower bound for plans that are as good as the current ones in every earlier one."""
        value = self.group.value
        return tuple(self._bound(value[:criterion]) for criterion in range(len(value)))

    def _bound(self, caps: CostVector) -> int:
        """The best known bound on the criterion after the capped ones. A bound under wider caps holds too."""
        criterion = len(caps)
        proven = [least for wider, least in self._proven if len(wider) == criterion and all(map(le, caps, wider))]
        return max([self._standalone[criterion] if caps == self._standalone[:criterion] else 0, *proven])

    def open_criteria(self) -> list[int]:
        value, bounds = self.group.value, self.bounds()
        return [criterion for criterion in range(self.criteria) if value[criterion] > bounds[criterion]]

    def run(self) -> None:
        """Use the whole time. Neighbourhoods find good plans sooner than the joint model, so they go before it."""
        bays = len(self.group.movable)
        self.dive(self.clock.part(0.5 if bays <= _MAX_BAYS_IN_MODEL else 0.6))
        self._bound_open_criteria(self.clock.part(0.5))
        if bays > _MAX_BAYS_IN_MODEL:
            self._search_neighbourhoods(self.clock.part(0.85))
            self._bound_open_criteria(self.clock)
            return
        for _ in range(_ROUNDS):
            if bays > _FEW_BAYS:
                self._search_neighbourhoods(self.clock.part(0.35))
            self.prove(self.clock.part(0.5))
        self._bound_open_criteria(self.clock)
        self.prove(self.clock)

    def relaxed_plans(self, clock: Clock) -> tuple[CostVector, dict[Member, RelaxedPlan]]:
        """Bound each criterion with the earlier ones capped at their bounds, and dive for relaxed plans near them.

        No relaxed plans are returned if the current plans are feasible and meet the bounds, or if time runs out first.
        """
        bounds: CostVector = ()
        bounding = clock.part(0.6)
        for criterion in range(self.criteria):
            bound, is_last = self._bound(bounds), criterion == self.criteria - 1
            if is_last or self.group.value[: criterion + 1] != (*bounds, bound) or not self.group.is_feasible():
                with suppress(OutOfTimeError):
                    if not self._generation.meets(bounds, bound, bounding):
                        bound = max(bound, self._lagrangian(bounds, bounding, again=is_last).bound)
            bounds += (bound,)
        if self.group.is_feasible() and self.group.value[: self.criteria] == bounds:
            return bounds, {}
        return bounds, self._generation.dive(clock)

    def dive(self, clock: Clock) -> None:
        """Try to reach the bounds by column generation, a dive and repair. That is quick, and often enough.

        The master knows nothing of positions, so a repaired plan can cost more than its relaxed plan. Such bays then
        keep their current plans, and the others dive again.
        """
        search = self
        for _ in range(_DIVES):
            if clock.is_up() or not self.open_criteria() or not search.open_criteria():
                return
            relaxed_plans = search.relaxed_plans(clock.part(0.6))[1]
            plans = repair(search.group, relaxed_plans, clock.part(0.5))
            search.group.offer(plans)
            easy = [member for member, plan in plans.items() if not costs_more(plan, relaxed_plans[member])]
            if len(easy) in (0, len(plans)):
                return
            search = GroupSearch(self.group.part(easy), clock, self.threads, self.criteria)

    def prove(self, clock: Clock) -> None:
        """Close the open criteria in order with the joint model. Each leaves some of the time to those after it."""
        start = 0
        while (criteria := [index for index in self.open_criteria() if index >= start]) and not clock.is_up():
            before = self.group.value[: criteria[0]]
            with suppress(OutOfTimeError, ModelTooLargeError):
                self._prove_criterion(before, clock if len(criteria) == 1 else clock.part(0.6))
            start = criteria[0] + 1 if self.group.value[: criteria[0]] == before else 0

    def _bound_open_criteria(self, clock: Clock) -> None:
        for criterion in self.open_criteria():
            if not clock.is_up():
                with suppress(OutOfTimeError):
                    self._lagrangian(self.group.value[:criterion], clock)

    def _lagrangian(self, caps: CostVector, clock: Clock, again: bool = False) -> LagrangianBound:
        """The Lagrangian bound under these caps. `again` skips the cache, to leave the master ready for a dive."""
        if caps in self._lagrangians and not again:
            return self._lagrangians[caps]
        lagrangian = self._generation.solve(caps, clock)
        self._proven.append((caps, lagrangian.bound))
        if not clock.is_up():
            self._lagrangians[caps] = lagrangian
        return lagrangian

    def _prove_criterion(self, caps: CostVector, clock: Clock) -> None:
        """Close the gap of the criterion after the capped ones: solve the joint model, repair its solution, repeat.

        The criterion is first capped near its bound, which keeps the model small and is often feasible. If that fails,
        the cap is just below the current value. A bay whose repair costs more than its relaxed plan has its relaxation
        refined for the next round.
        """
        group, index, optimistic = self.group, len(caps), True
        lagrangian = self._lagrangian(caps, clock)
        while group.value[:index] == caps and (bound := self.bounds()[index]) < (value := group.value[index]):
            cap = bound + (value - bound) // 4 if optimistic else value - 1
            result = JointModel(group, (*caps, cap), lagrangian, clock).solve(bound, self.threads)
            self._proven.append((caps, result.bound))
            if result.relaxed_plans is None:
                optimistic = False
            else:
                plans = repair(group, result.relaxed_plans, clock)
                unmet = [member for member, plan in plans.items() if costs_more(plan, result.relaxed_plans[member])]
                for member in unmet:
                    member.depth = Counter() if member.depth is None else member.depth
                    member.depth.update(result.relaxed_plans[member].in_limbo)
                if not group.offer(plans) and not unmet:
                    return  # another round would only repeat this one
            if not result.finished:
                return

    def _search_neighbourhoods(self, clock: Clock) -> None:
        """Large neighbourhood search. The neighbourhood grows when it is solved in time, and shrinks when it is not."""
        bays = self.group.movable
        size, idle = min(_FIRST_NEIGHBOURHOOD, len(bays) // 2 + 1), 0
        while (criteria := self.open_criteria()) and idle < _PATIENCE * len(bays) and not clock.is_up():
            part = self.group.part(self._pick_neighbourhood(size, criteria[0]))
            before, seconds = part.value, bays[0].problem.time_limit * _PART_OF_TIME_LIMIT
            search = GroupSearch(part, clock.part(most=seconds), self.threads, self.criteria)
            search.dive(search.clock)
            search.prove(search.clock)
            idle = 0 if part.value < before else idle + size
            size = max(size * 2 // 3, 2) if search.open_criteria() else min(size + 1, len(bays), _MAX_BAYS_IN_MODEL)

    def _pick_neighbourhood(self, size: int, criterion: int) -> Sequence[Member]:
        """A random bay that is above its standalone bound, and random others, about half of them from its block."""
        bays, rng = self.group.movable, self._rng
        needy = [member for member in bays if member.plan.cost[: criterion + 1] > member.standalone[: criterion + 1]]
        first = rng.choice(needy or bays)
        near = [member for member in bays if member.problem.bay.block == first.problem.bay.block]
        drawn = [first, *rng.sample(near, min(size // 2, len(near))), *rng.sample(bays, size)]
        return list(dict.fromkeys(drawn))[:size]
