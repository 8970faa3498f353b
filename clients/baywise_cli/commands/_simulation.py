"""The simulator's way to a gateway."""

from collections.abc import Callable, Iterable, Sequence
from datetime import datetime, timedelta
from functools import partial
from itertools import count
from typing import Any

from baywise.cranes.steps import Step
from baywise.cranes.worksite import Worksite
from baywise.studies.simulator import SimulatedDay, Traffic, simulate
from baywise.studies.simulator.policy import Policy, timed_step
from baywise.v1 import service_pb2 as pb
from baywise.v1.crane_pb2 import DispatchCraneRequest, SuggestPlacementRequest
from baywise.v1.live_pb2 import ContainerPlaced, Event, TruckArrived
from baywise.v1.plan_pb2 import BATCH_STATE_CANCELLED, BayPlan
from baywise.v1.yard_pb2 import Batch
from baywise.wire.batch import read_calendar, write_container
from baywise.wire.cranes import write_step
from baywise.wire.limits import MAX_EVENTS
from baywise.wire.times import read_time, write_time
from baywise.yard import Container, Zone
from baywise_cli.errors import CommandError
from baywise_client.client import Client

_SHIP_SECONDS = -3600.0  # from the calendar's start
_ROUNDING = timedelta(milliseconds=1)


def play_day(
    client: Client, batch_id: str, batch: Batch, traffic: Traffic, on_step: Callable[[datetime], None] | None = None
) -> SimulatedDay:
    """The batch has been submitted under this id, and has had no events."""

    _settled_plans(client.watch(batch_id))
    return simulate(batch, list(client.plans(batch_id)), partial(_report, client, batch_id), traffic, on_step)


class ThroughGateway(Policy):
    """Baywise's way of working, as a terminal operating system would get it from a gateway.

    It submits a batch for each day, reports every arrival, move and stacked container, and asks DispatchCrane and
    SuggestPlacement. Before each question it waits for the re-plans, so that the machine's speed decides nothing.
    """

    def __init__(
        self,
        client: Client,
        on_submit: Callable[[str], None] = lambda _: None,
        on_time: Callable[[datetime], None] = lambda _: None,
    ) -> None:
        self._client, self._on_submit, self._on_time = client, on_submit, on_time
        self._unsent, self._event_ids = list[Event](), (f"day-{number}" for number in count(1))
        self.batch_ids: list[str] = []

    def plan(self, batch: Batch) -> Sequence[BayPlan]:
        submitted, self._calendar = self._client.submit(batch), read_calendar(batch.calendar)
        self.batch_ids.append(submitted.batch_id)
        self._on_submit(submitted.batch_id)
        _settled_plans(self._client.watch(submitted.batch_id))
        return list(self._client.plans(submitted.batch_id))

    def place(self, site: Worksite, bay_ids: Sequence[str], container: Container) -> tuple[str, int]:
        box = write_container(container)
        (best,) = self._ask(SuggestPlacementRequest(container=box, bay_ids=bay_ids, max_places=1)).places
        placed = ContainerPlaced(container=box, bay_id=best.bay_id, stack=best.slot.stack)
        self._note(_SHIP_SECONDS, container_placed=placed)
        return best.bay_id, best.slot.stack - 1

    def next_step(self, site: Worksite, zone: Zone, here: str, now: float) -> Step | None:
        self._on_time(time := self._calendar.time_at(now))
        question = DispatchCraneRequest(crane_id=zone.crane_id, time=write_time(time), at_bay_id=here, max_steps=1)
        for step in self._ask(question).steps:
            if read_time(step.start) <= time + _ROUNDING:
                origin, to = (
                    slot.stack - 1 if slot.stack else None for slot in (step.move.origin, step.move.destination)
                )
                return timed_step(site, here, now, step.bay_id, origin, to)
        return None

    def truck_arrived(self, container_id: str, now: float) -> None:
        self._note(now, truck_arrived=TruckArrived(container_id=container_id))

    def step_done(self, step: Step) -> None:
        if step.move:
            move = write_step(self._calendar, step).move
            move.ClearField("start")  # the event's time says when, and may lie past the calendar
            self._note(step.end, move_done=move)

    def day_over(self) -> None:
        self.flush()

    def flush(self) -> None:
        """Reports what has happened since the last report."""
        events, self._unsent = self._unsent, []
        _report(self._client, self.batch_ids[-1], events)

    def _note(self, seconds: float, **kind: Any) -> None:
        time = write_time(self._calendar.time_at(seconds))
        self._unsent.append(Event(event_id=next(self._event_ids), time=time, **kind))

    def _ask(self, question: DispatchCraneRequest | SuggestPlacementRequest) -> Any:
        self.flush()
        question.batch_id = self.batch_ids[-1]
        return self._client.call(question)


def _report(client: Client, batch_id: str, events: Sequence[Event]) -> list[BayPlan]:
    """Reports events, waits for the re-plans that they cause, and returns the final ones."""
    responses = [client.report(batch_id, events[n : n + MAX_EVENTS]) for n in range(0, len(events), MAX_EVENTS)]
    if not any(response.replanning_bay_ids for response in responses):
        return []
    return _settled_plans(client.watch(batch_id, resume_token=responses[0].resume_token))


def _settled_plans(updates: Iterable[pb.WatchBatchResponse]) -> list[BayPlan]:
    plans = {}
    for update in updates:
        if update.HasField("plan"):
            plans[update.plan.bay_id] = update.plan
        elif update.job.state == pb.JOB_STATE_FAILED:
            raise CommandError(f"The day cannot go on: bay {update.job.bay_id} failed: {update.job.error}")
        elif successor := update.settled.continued_by_batch_id:
            raise CommandError(f"The day cannot go on: batch {successor} has taken over.")
        elif update.settled.state == BATCH_STATE_CANCELLED:
            raise CommandError("The day cannot go on: its batch was cancelled.")
    return list(plans.values())
