"""Why a plan leaves a request out, in words that a dispatcher can act on."""

from collections.abc import Callable, Collection, Iterable, Sequence
from copy import copy
from functools import cached_property
from itertools import count

from baywise.solver.capacity import draw, fits
from baywise.solver.clock import never
from baywise.solver.digging import dig
from baywise.solver.instance import TRUCK, Instance, Lift
from baywise.yard import Decline, DeclineReason

_NAMED = 4  # containers or stacks in one message
_TRIAL_EFFORT = 5000  # steps and relocations that the trials for one plan may play
_PLENTY = 10**6  # of room in a quota that a trial lifts

Verdict = tuple[DeclineReason, str]


def explain(
    instance: Instance, lifts: Sequence[Lift], *, proven: bool, should_stop: Callable[[], bool] = never
) -> tuple[Decline, ...]:
    """A decline for each request that the lifts do not serve. `proven` says that no plan declines fewer."""
    plan = _Trials(instance, lifts, should_stop)
    return tuple(
        demand.refusal or Decline(demand.container_id, *_Case(plan, box).verdict(proven))
        for demand in instance.problem.demands
        if (box := instance.numbers[demand.container_id]) not in plan.pickups
    )


class _Trials:
    """A plan, and trials of whether it could serve one more truck if some limits were lifted.

    A limit that the plan uses up need not be the one that binds. It is if the truck can be served without it.
    """

    def __init__(self, instance: Instance, lifts: Sequence[Lift], should_stop: Callable[[], bool]) -> None:
        self.instance, self.lifts, self._should_stop, self._effort = instance, lifts, should_stop, count()
        self.pickups = {box: step for box, step, to in lifts if to == TRUCK}

    @cached_property
    def room(self) -> list[int]:
        """What the plan leaves of each quota."""
        capacity, room = self.instance.capacity, list(self.instance.capacity.room)
        for _, step, to in self.lifts:
            draw(room, (capacity.pickup if to == TRUCK else capacity.relocation)[step])
        return room

    @cached_property
    def full(self) -> list[list[int]]:
        """For each step, the quotas that have no room for another pickup."""
        return [[number for number in quotas if not self.room[number]] for quotas in self.instance.capacity.pickup]

    @cached_property
    def stacks(self) -> list[list[int]]:
        """The layout that the plan leaves."""
        stacks, where = [list(stack) for stack in self.instance.stacks], [home.stack for home in self.instance.homes]
        for box, _, to in self.lifts:
            stacks[where[box]].pop()
            if to != TRUCK:
                stacks[to].append(box)
                where[box] = to
        return stacks

    @cached_property
    def limits(self) -> list[set[int]]:
        """The quotas to lift together, in the order of trying: the shared ones, each own rule's, and then all."""
        quotas, groups = self.instance.capacity.quotas, dict[str, set[int]]()
        for number, quota in enumerate(quotas):
            groups.setdefault("" if quota.shared else quota.name, set()).add(number)
        return [*(groups[name] for name in sorted(groups)), *([set(range(len(quotas)))] if len(groups) > 1 else [])]

    def is_spent(self) -> bool:
        return next(self._effort) > _TRIAL_EFFORT or self._should_stop()

    def binding(self, box: int, steps: Sequence[int]) -> set[int]:
        """The quotas that stand between the plan and this pickup in one of the steps. Empty if no trial finds any."""
        for lifted in self.limits:
            if self.is_spent():
                break
            instance = self._without(lifted, only_shares=all(self.instance.capacity.quotas[n].shared for n in lifted))
            capacity, room = instance.capacity, list(instance.capacity.room)
            for step in self.pickups.values():
                draw(room, capacity.pickup[step])
            free = [step for step in steps if fits(room, capacity.pickup[step])]
            for step in sorted({*free[:1], *free[-1:]}):
                lifts = dig(instance, self.pickups | {box: step}, self.lifts, should_stop=self.is_spent)
                if sum(to == TRUCK for _, _, to in lifts) > len(self.pickups):
                    room = _Trials(self.instance, lifts, never).room
                    return {number for number in lifted if room[number] < 0}
        return set()

    def _without(self, lifted: Collection[int], only_shares: bool) -> Instance:
        """The instance with these quotas lifted. A share is lifted only as far as the bay's own rule allows."""
        instance, capacity = copy(self.instance), copy(self.instance.capacity)
        instance.capacity, capacity.room = capacity, list(capacity.room)
        for number in lifted:
            quota = capacity.quotas[number]
            own = getattr(instance.problem.rules, quota.name) if only_shares else None
            capacity.room[number] += _PLENTY if own is None else own - quota.limit
        return instance


class _Case:
    """The diagnosis of one unserved request. Causes that no limit on moves could cure come first."""

    def __init__(self, plan: _Trials, box: int) -> None:
        self.plan, self.instance, self.box = plan, plan.instance, box
        self.steps = list(self.instance.prices.get(box, ()))
        stack, tier = self.instance.homes[box]
        self.above = self.instance.stacks[stack][tier + 1 :]

    def verdict(self, proven: bool) -> Verdict:
        if not self.steps:
            return DeclineReason.NO_OPEN_INTERVAL, "No open interval is left for it. Book another day."
        uncovered = self._earliest_step()
        if uncovered > self.steps[-1]:
            later = uncovered < self.instance.steps
            advice = f"Ask for {self._interval(uncovered)} or later." if later else "Book another day."
            return DeclineReason.CANNOT_BE_DUG_OUT, f"{self._blocked()}. {advice}"
        if not proven:
            return DeclineReason.TIME_LIMIT, (
                "No slot was found for it in the time that the search had; one may exist. "
                "Raise time_limit (--time-limit), or widen its limits."
            )
        steps = [step for step in self.steps if step >= uncovered]
        is_booked = not self.above or all(self.plan.full[step] for step in steps)
        binding = self.plan.binding(self.box, steps)
        if not binding and (stuck := self._stuck()):
            return DeclineReason.CANNOT_BE_DUG_OUT, stuck
        if not binding and is_booked:
            binding = {number for step in steps for number in self.plan.full[step]}
        if is_booked or any(self.instance.capacity.quotas[number].shared for number in binding):
            return self._no_capacity(binding)
        if binding:
            advice = "Raise the limit, or ask for a later time" if self._could_be_later() else "Raise the limit"
            return DeclineReason.CANNOT_BE_DUG_OUT, f"{self._blocked()}, within {self._limits(binding)}. {advice}."
        advice = "Ask for a later time" if self._could_be_later() else "Book another day"
        return DeclineReason.CANNOT_BE_DUG_OUT, f"{self._blocked()}. {advice}, or make room in the bay."

    def _no_capacity(self, full: set[int]) -> Verdict:
        span = f"from {self._clock(self.steps[0])} to {self._clock(self.steps[-1], end=True)}"
        if any(self.instance.capacity.quotas[number].shared for number in full):
            detail = f"The block's cranes or the gate are fully booked for a pickup {span}."
            return DeclineReason.NO_SHARED_CAPACITY, f"{detail} Widen its limits, or raise the shared limit."
        if full:
            detail = f"The bay is fully booked {span}, at {self._limits(full)}."
            return DeclineReason.NO_CAPACITY, f"{detail} Widen its limits, or raise the bay's."
        return DeclineReason.NO_CAPACITY, f"Serving it {span} would cost another truck its slot. Widen its limits."

    def _stuck(self) -> str | None:
        """What keeps it covered even when all other pickups are over and moves are unlimited, if anything does."""
        instance, stacks = self.instance, [list(stack) for stack in self.plan.stacks]
        origin, boxes = next((index, boxes) for index, boxes in enumerate(stacks) if self.box in boxes)
        while boxes[-1] != self.box:
            if not (targets := instance.targets(stacks, origin, disturbed=False)):
                return self._no_place(stacks, origin)
            top, waiting = boxes.pop(), boxes[boxes.index(self.box) + 1 :]
            # Spare the stacks that the containers still to come could use.
            to = min(targets, key=lambda to: sum(instance.accepts(to, stacks[to], other) for other in waiting))
            stacks[to].append(top)
        return None

    def _no_place(self, stacks: list[list[int]], origin: int) -> str:
        instance, bay = self.instance, self.instance.problem.bay
        blocker = instance.containers[stacks[origin][-1]]
        with_room = [index for index, boxes in enumerate(stacks) if index != origin and len(boxes) < bay.max_tiers]
        if not with_room:
            return (
                f"It lies under {blocker.id}, and the other stacks have no room for all that covers it. "
                "Make room in the bay: have containers taken to another bay."
            )
        objections = [bay.objection(blocker, to, [instance.containers[box] for box in stacks[to]]) for to in with_room]
        more = f"; and so on for {len(objections) - _NAMED} more" if len(objections) > _NAMED else ""
        return (
            f"It lies under {blocker.id}, which the stacking rules keep out of every other stack with room: "
            f"{'; '.join(map(str, objections[:_NAMED]))}{more}. "
            f"Have {blocker.id} taken to another bay, or make a stack fit for it."
        )

    def _earliest_step(self) -> int:
        """The first step in which it could be picked up, with no other request and no limit on moves."""
        if not self.above:
            return 0
        return (len(self.above) - 1) * self.instance.relocation_lag + self.instance.pickup_lags[self.box]

    def _could_be_later(self) -> bool:
        return self.steps[-1] + 1 < self.instance.steps

    def _limits(self, numbers: Iterable[int]) -> str:
        quotas = {self.instance.capacity.quotas[number] for number in numbers}
        return " and ".join(sorted(f"{quota.name} {quota.limit}" for quota in quotas))

    def _blocked(self) -> str:
        names = [self.instance.containers[box].id for box in self.above]
        more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
        when = f"in time for its last possible slot, {self._interval(self.steps[-1])}"
        return f"It lies under {', '.join(names[:_NAMED])}{more}, which cannot be moved away {when}"

    def _interval(self, step: int) -> str:
        return self.instance.problem.calendar.describe(self.instance.problem.open_intervals[step])

    def _clock(self, step: int, end: bool = False) -> str:
        calendar = self.instance.problem.calendar
        return calendar.clock(calendar.start_of(self.instance.problem.open_intervals[step] + end))
