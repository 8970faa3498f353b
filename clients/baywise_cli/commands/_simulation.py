"""Plays a simulated day against a gateway."""

from collections.abc import Callable, Iterable, Sequence
from datetime import datetime

from baywise.studies.simulator import SimulatedDay, Traffic, simulate
from baywise.v1 import service_pb2 as pb
from baywise.v1.live_pb2 import Event
from baywise.v1.plan_pb2 import BATCH_STATE_CANCELLED, BayPlan
from baywise.v1.yard_pb2 import Batch
from baywise.wire.limits import MAX_EVENTS
from baywise_cli.errors import CommandError
from baywise_client.client import Client


def play_day(
    client: Client, batch_id: str, batch: Batch, traffic: Traffic, on_step: Callable[[datetime], None] | None = None
) -> SimulatedDay:
    """The batch has been submitted under this id, and has had no events."""

    def planner(events: Sequence[Event]) -> list[BayPlan]:
        responses = [client.report(batch_id, events[n : n + MAX_EVENTS]) for n in range(0, len(events), MAX_EVENTS)]
        if not any(response.replanning_bay_ids for response in responses):
            return []
        return _settled_plans(client.watch(batch_id, resume_token=responses[0].resume_token))

    _settled_plans(client.watch(batch_id))
    return simulate(batch, list(client.plans(batch_id)), planner, traffic, on_step)


def _settled_plans(updates: Iterable[pb.WatchBatchResponse]) -> list[BayPlan]:
    plans = {}
    for update in updates:
        if update.HasField("plan"):
            plans[update.plan.bay_id] = update.plan
        elif update.job.state == pb.JOB_STATE_FAILED:
            raise CommandError(f"The day cannot go on: bay {update.job.bay_id} failed: {update.job.error}")
        elif update.settled.state == BATCH_STATE_CANCELLED:
            raise CommandError("The day cannot go on: its batch was cancelled.")
    return list(plans.values())
