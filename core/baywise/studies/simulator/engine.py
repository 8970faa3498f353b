"""The discrete-event loop that every simulated day runs on."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import partial
from heapq import heappop, heappush
from math import inf
from typing import NamedTuple

from baywise.cranes.replay import verify_steps
from baywise.cranes.steps import Step
from baywise.cranes.worksite import Due, Worksite
from baywise.studies.simulator.policy import CranePolicy
from baywise.yard import Zone

OVERTIME = 20 * 3600.0  # after the calendar's end; a gateway takes events for a day


class Arrival(NamedTuple):
    """A truck that comes, so many seconds after the calendar's start."""

    time: float
    container_id: str
    bay_id: str
    in_slot: bool


class _Event(IntEnum):
    """In the order in which events of the same moment are handled."""

    STEP_ENDS = 0
    ACTION = 1  # such as a truck's arrival
    CRANE_ASKS = 2


@dataclass
class _Crane:
    zone: Zone
    here: str
    step: Step | None = None  # the one that it is making
    asks_at: float = 0.0


class Engine:
    """Plays one day: trucks arrive, and each crane makes the steps that a policy gives it.

    A crane starts in the first bay of its zone. It asks the policy when it ends a step. While idle, it asks whenever a
    truck comes for its zone, at the times that the policy names, and when a bay with a waiting truck opens. Each step
    is replayed against the rules before it is made, and changes the yard when it ends. After the calendar's end the
    cranes stay for the trucks that still come or wait, for up to `OVERTIME`.
    """

    def __init__(self, sites: Mapping[str, Worksite], zones: Sequence[Zone], policy: CranePolicy) -> None:
        """`sites` are by block. The attribute of that name follows the day."""
        self.sites, self._policy = dict(sites), policy
        self._cranes = [_Crane(zone, next(iter(zone.positions))) for zone in zones if zone.positions]
        self._events = [(0.0, _Event.CRANE_ASKS, number) for number in range(len(self._cranes))]
        self._actions: list[Callable[[], object]] = []
        self._owners = {bay_id: number for number, crane in enumerate(self._cranes) for bay_id in crane.zone.positions}
        self.now = 0.0

    def play(self, arrivals: Sequence[Arrival], check: Callable[[], None] = lambda: None) -> list[Step]:
        """The steps made, in order of their ends. Raises BrokenStepError if the policy gives an impossible one.

        `check` is called before each event, and may raise to stop the day.
        """
        for arrival in arrivals:
            self.schedule(arrival.time, partial(self.admit, arrival))
        steps = []
        while self._events:
            check()
            self.now, event, number = heappop(self._events)
            if event is _Event.ACTION:
                self._actions[number]()
            elif event is _Event.STEP_ENDS:
                steps.append(self._finish(number))
            elif self._cranes[number].asks_at == self.now:  # or else an arrival has brought the question forward
                self._ask(number, self.now)
        return steps

    def schedule(self, time: float, action: Callable[[], object]) -> None:
        """Calls `action` at that time, or next if it has passed. The action may change `sites`, and schedule others."""
        heappush(self._events, (max(time, self.now), _Event.ACTION, len(self._actions)))
        self._actions.append(action)

    def wake(self, bay_id: str) -> None:
        """Has the crane of a bay ask for a step now, if it is idle."""
        crane = self._cranes[self._owners[bay_id]]
        if crane.step is None and self.now < crane.asks_at:
            self._ask_at(self._owners[bay_id], self.now)

    def admit(self, arrival: Arrival) -> None:
        """Lets a truck in."""
        crane = self._cranes[self._owners[arrival.bay_id]]
        site = self.sites[crane.zone.block]
        bay, visit = site.bays[arrival.bay_id], Due(arrival.time, is_here=True, in_slot=arrival.in_slot)
        bay = replace(bay, visits={**bay.visits, arrival.container_id: visit})
        self.sites[crane.zone.block] = replace(site, bays={**site.bays, arrival.bay_id: bay})
        self._policy.truck_arrived(arrival.container_id, arrival.time)
        self.wake(arrival.bay_id)

    def _finish(self, number: int) -> Step:
        crane = self._cranes[number]
        step, crane.step = crane.step, None
        assert step is not None
        if step.move:
            self.sites[crane.zone.block] = self.sites[crane.zone.block].after(step.bay_id, step.move)
        crane.here = step.bay_id
        self._ask_at(number, step.end)
        self._policy.step_done(step)
        return step

    def _ask(self, number: int, now: float) -> None:
        crane = self._cranes[number]
        site, crane.asks_at = self.sites[crane.zone.block], inf
        closing = site.calendar.seconds_at(site.calendar.end)
        if now > closing + OVERTIME:
            return
        step = self._policy.next_step(site, crane.zone, crane.here, now)
        if step and step.start <= now:
            verify_steps(site, list(crane.zone.positions), crane.here, now, [step])
            crane.step = step
            heappush(self._events, (step.end, _Event.STEP_ENDS, number))
            return
        bays = (site.bays[bay_id] for bay_id in crane.zone.positions)
        awaited = (bay for bay in bays if bay.closed and any(visit.is_here for visit in bay.visits.values()))
        times = [end for bay in awaited for _, end in bay.closed if end > now]
        if (again := self._policy.ask_again(site.calendar, now)) < closing:
            times.append(again)
        if times:
            self._ask_at(number, min(times))

    def _ask_at(self, number: int, time: float) -> None:
        self._cranes[number].asks_at = time
        heappush(self._events, (time, _Event.CRANE_ASKS, number))
