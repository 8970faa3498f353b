"""What the simulator asks of a way of working."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace

from baywise.cranes.steps import Purpose, Step, earliest_start
from baywise.cranes.worksite import Worksite
from baywise.v1.plan_pb2 import BayPlan
from baywise.v1.yard_pb2 import Batch
from baywise.yard import Bay, Calendar, Container, Move, Slot, Zone

_IDLE_SECONDS, _ASKS_A_SLOT = 300.0, 6


class CranePolicy(ABC):
    """Directs the cranes. It sees the block as it stands, and nothing of when the trucks will really come."""

    @abstractmethod
    def next_step(self, site: Worksite, zone: Zone, here: str, now: float) -> Step | None:
        """What the crane of a zone does next. None, or a step that starts later than `now`, leaves it idle."""

    def ask_again(self, calendar: Calendar, now: float) -> float:
        """When an idle crane asks again, if no truck comes: every five minutes, or less often in long slots."""
        pause = max(_IDLE_SECONDS, calendar.slot_seconds // _ASKS_A_SLOT)
        return (now // pause + 1) * pause

    def truck_arrived(self, container_id: str, now: float) -> None:  # noqa: B027 (optional)
        """Called for each arrival, in order of time."""

    def step_done(self, step: Step) -> None:  # noqa: B027 (optional)
        """Called at the end of each step, in order of time."""


class Policy(CranePolicy):
    """A whole way of working: it also gives the slots, and stacks the ship's containers."""

    def plan(self, batch: Batch) -> Sequence[BayPlan] | None:
        """The day's plans, made the evening before. None gives every truck the window that it asks for."""
        return None

    @abstractmethod
    def place(self, site: Worksite, bay_ids: Sequence[str], container: Container) -> tuple[str, int]:
        """The bay and stack for a container from the ship. Each of the bays has a stack that may take it."""

    def day_over(self) -> None:
        """Called after the day's last step."""


def timed_step(site: Worksite, here: str, now: float, bay_id: str, origin: int | None, to: int | None) -> Step:
    """The step that lifts the top container of stack `origin`, starting as soon as the closed periods allow.

    Without `to` it loads the truck, and without `origin` it is travel alone.
    """
    work, trip = site.bays[bay_id], site.travel(here, bay_id)
    if origin is None:
        start = earliest_start(work.closed, now, trip)
        return Step(bay_id, None, start, start + trip, Purpose.MOVE_ON, trip)
    pile = work.bay.stacks[origin].containers
    source = Slot(origin, len(pile) - 1)
    destination = None if to is None else Slot(to, len(work.bay.stacks[to].containers))
    seconds = trip + site.crane.seconds(work.bay, source, destination)
    start = earliest_start(work.closed, now, seconds)
    move = Move(pile[-1].id, int((start + seconds) // site.calendar.slot_seconds), source, destination)
    return Step(bay_id, move, start, start + seconds, Purpose.PICKUP if to is None else Purpose.DIG, trip)


def with_container(bay: Bay, stack: int, container: Container) -> Bay:
    """A bay with one more container on top of a stack."""
    stacks = list(bay.stacks)
    stacks[stack] = replace(stacks[stack], containers=(*stacks[stack].containers, container))
    return replace(bay, stacks=tuple(stacks))
