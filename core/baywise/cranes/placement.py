"""Where to put a container that is coming into the yard."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property

from baywise.cranes.choices import has_hints
from baywise.cranes.departures import Departures
from baywise.cranes.dig_out import dig_out
from baywise.cranes.rollouts import Rollouts, Weights, later_relocations
from baywise.cranes.worksite import Due, Worksite
from baywise.live.pricing import broken_promises
from baywise.live.problem import problem_at
from baywise.live.state import slots_of
from baywise.solver.first import first_plan
from baywise.yard import Bay, Container, Slot

_SHORTLIST = 18  # places that get rollouts at a time
_WEIGHTS = Weights(lift_time=0.5, later=1.0)  # so that a shorter trip does not outweigh a lower stack
_BURYING = 0.15  # relocations: burying a booked container also keeps its truck waiting


@dataclass(frozen=True)
class Place:
    """The top of a stack, and what putting the container there is expected to do."""

    bay_id: str
    position: Slot
    added_relocations: float
    endangers_promise: bool = False
    leaves_no_room_to_dig: bool = False

    @property
    def rank(self) -> tuple[bool, bool, float]:
        """The less the better."""
        return self.endangers_promise, self.leaves_no_room_to_dig, self.added_relocations


def best_places(
    bays: Iterable[tuple[Worksite, str]], container: Container, clock: datetime | None, most: int, due: float | None
) -> list[Place]:
    """Up to `most` places in some bays, each given with its block, best first. `due` is when its truck wants to come.

    A rule of thumb orders all the places that the rules allow. They then get rollouts, a shortlist at a time, and the
    best are checked for marks, until enough have none.
    """
    choices = [_Choice(site, bay_id, container, clock, due) for site, bay_id in bays]
    guessed = sorted(((choice, stack) for choice in choices for stack in choice.stacks()), key=_guess)
    places: list[Place] = []
    unmarked, size = 0, max(most, _SHORTLIST)
    for start in range(0, len(guessed), size):
        costed = ((choice.added(stack), choice, stack) for choice, stack in guessed[start : start + size])
        for added, choice, stack in sorted(costed, key=lambda entry: entry[0]):
            places.append(choice.place(stack, added))
            unmarked += not any(places[-1].rank[:2])
            if unmarked == most:
                return sorted(places, key=lambda place: place.rank)[:most]
    return sorted(places, key=lambda place: place.rank)[:most]


def _guess(entry: tuple["_Choice", int]) -> tuple[bool, float, int]:
    choice, stack = entry
    height = len(choice.bay.stacks[stack].containers)
    if choice.container.group or choice.container.expected_departure:
        return choice.is_full, choice.added(stack), -choice.free
    return choice.is_full, choice.buries(stack) + later_relocations(height), -choice.free


class _Choice:
    """The places of one bay."""

    def __init__(
        self, site: Worksite, bay_id: str, container: Container, clock: datetime | None, due: float | None
    ) -> None:
        self.site, self.work, self.container, self.clock, self.due = site, site.bays[bay_id], container, clock, due
        self.bay = bay = site.layout(bay_id, container.length_feet)
        self.room = [max(bay.height_limit(n) - len(stack.containers), 0) for n, stack in enumerate(bay.stacks)]
        self.free = sum(self.room)
        self.is_full = self.free < bay.max_tiers

    def stacks(self) -> list[int]:
        """Those that the ground and the stacking rules allow."""
        return self.site.open_stacks(self.bay.id, self.container)

    def buries(self, stack: int) -> bool:
        return any(container.id in self.work.coming for container in self.bay.stacks[stack].containers)

    def added(self, stack: int) -> float:
        if self._departures is not None:
            own = self._departures.of(self.container, None if self.due is None else Due(self.due))
            return self._departures.cost(own, self.bay.stacks[stack].containers, self.bay.height_limit(stack))
        rollouts, as_it_is = self._rollouts
        piles = rollouts.piles.copy()
        piles[stack] = [*piles[stack], rollouts.numbers[self.container.id]]
        return max(rollouts.cost(piles) - as_it_is + _BURYING * self.buries(stack), 0.0)

    def place(self, stack: int, added: float) -> Place:
        below = self.bay.stacks[stack].containers
        position, after = Slot(stack, len(below)), self.bay.restacked(stack, (*below, self.container))
        return Place(self.bay.id, position, added, self._endangers(after, stack), not self._can_dig(after, stack))

    @cached_property
    def _departures(self) -> Departures | None:
        """None if nothing is known but bookings, for which the rollouts see further."""
        is_known = self.container.group or self.container.expected_departure or has_hints(self.bay)
        return (
            Departures(self.site, self.site.calendar.seconds_at(self.clock) if self.clock else 0) if is_known else None
        )

    @cached_property
    def _rollouts(self) -> tuple[Rollouts, float]:
        calendar, visits = self.site.calendar, dict(self.work.coming)
        if self.due is not None and not self.container.held:
            visits[self.container.id] = Due(self.due)
        now = calendar.seconds_at(self.clock) if self.clock else -calendar.window.total_seconds()
        rollouts = Rollouts(self.site, self.bay, visits, now, newcomer=self.container, weights=_WEIGHTS)
        return rollouts, rollouts.cost(rollouts.piles)

    def _can_dig(self, after: Bay, stack: int) -> bool:
        """Every stack must have room elsewhere for all but its lowest container, and this one under the rules too."""
        for index, each in enumerate(after.stacks):
            if len(each.containers) - 1 > self.free - self.room[index] - (index != stack):
                return False
        return dig_out(after, after.stacks[stack].containers[0].id) is not None

    def _endangers(self, after: Bay, stack: int) -> bool:
        state = self.work.state
        used = {
            position.stack for move in state.forecast.moves for position in (move.origin, move.destination) if position
        }
        if not (stack in used or self.buries(stack)):
            return False
        problem, planned = (
            problem_at(replace(state, facts=replace(state.facts, bay=after)), self.clock),
            slots_of(state.forecast.moves),
        )
        possible = (d.container_id for d in problem.demands if planned.get(d.container_id) in d.options)
        broken = broken_promises(problem, {name: planned[name] for name in possible})
        # The first try stops at the solver's opening plans, which nearly always do.
        tries = (first_plan(replace(problem, time_limit=limit)) for limit in (0, problem.time_limit))
        return all(broken_promises(problem, plan.pickups) - broken for plan in tries)
