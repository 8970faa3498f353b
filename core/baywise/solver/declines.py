"""Why a plan leaves a request out, in words that a dispatcher can act on."""

from collections.abc import Iterable, Sequence

from baywise.solver.capacity import draw
from baywise.solver.instance import TRUCK, Instance, Lift
from baywise.yard import Decline, DeclineReason, Demand

_NAMED = 4  # containers or limits in one message


def explain(instance: Instance, lifts: Sequence[Lift], *, proven: bool) -> tuple[Decline, ...]:
    """A decline for each request that the lifts do not serve. `proven` says that no plan declines fewer."""
    room = list(instance.capacity.room)
    for _, step, to in lifts:
        draw(room, (instance.capacity.pickup if to == TRUCK else instance.capacity.relocation)[step])
    served = {box for box, _, to in lifts if to == TRUCK}
    return tuple(
        demand.refusal or Decline(demand.container_id, *_Case(instance, demand, room).verdict(proven))
        for demand in instance.problem.demands
        if instance.numbers[demand.container_id] not in served
    )


class _Case:
    """The diagnosis of one unserved request, from the containers above it and the quotas that the plan uses up."""

    def __init__(self, instance: Instance, demand: Demand, room: list[int]) -> None:
        self.instance, self.room = instance, room
        self.box = instance.numbers[demand.container_id]
        self.steps = list(instance.prices.get(self.box, ()))
        stack, tier = instance.homes[self.box]
        self.above = instance.stacks[stack][tier + 1 :]

    def verdict(self, proven: bool) -> tuple[DeclineReason, str]:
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
        pickup, relocation = self.instance.capacity.pickup, self.instance.capacity.relocation
        full = [self._full(pickup[step]) for step in self.steps if step >= uncovered]
        if all(full) or not self.above:
            return self._no_capacity({number for numbers in full for number in numbers})
        spent = {
            number for step in range(self.steps[-1] + 1) for number in self._full(relocation[step], len(self.above))
        }
        if any(self.instance.capacity.quotas[number].shared for number in spent):
            return self._no_capacity(spent)
        within = f" within {self._limits(spent)} and the room in the other stacks" if spent else " for want of room"
        advice = f"Ask for a later time, {'raise the limit, ' if spent else ''}or make room in the bay."
        return DeclineReason.CANNOT_BE_DUG_OUT, f"{self._blocked()}{within}. {advice}"

    def _no_capacity(self, full: set[int]) -> tuple[DeclineReason, str]:
        span = f"from {self._clock(self.steps[0])} to {self._clock(self.steps[-1], end=True)}"
        if any(self.instance.capacity.quotas[number].shared for number in full):
            detail = f"The block's cranes or the gate are fully booked for a pickup {span}."
            return DeclineReason.NO_SHARED_CAPACITY, f"{detail} Widen its limits, or raise the shared limit."
        if full:
            detail = f"The bay is fully booked {span}, at {self._limits(full)}."
            return DeclineReason.NO_CAPACITY, f"{detail} Widen its limits, or raise the bay's."
        return DeclineReason.NO_CAPACITY, f"Serving it {span} would cost another truck its slot. Widen its limits."

    def _earliest_step(self) -> int:
        """The first step in which it could be picked up, with no other request and no limit on moves."""
        if not self.above:
            return 0
        return (len(self.above) - 1) * self.instance.relocation_lag + self.instance.pickup_lags[self.box]

    def _full(self, quotas: tuple[int, ...], needed: int = 1) -> list[int]:
        return [number for number in quotas if self.room[number] < needed]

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
