"""The batches and events of the soak, and what each event demands of the plans."""

from collections import defaultdict
from datetime import timedelta

from baywise.studies.generator import Recipe, generate
from baywise.v1.plan_pb2 import MOVE_KIND_PICKUP
from baywise.wire.times import read_time
from baywise_client import events

BAYS_A_BATCH = 100
INTERVAL = timedelta(minutes=30)


def draw_batch(seed):
    shared = {"blocks": 10, "block_moves_per_window": 14} if seed % 5 == 0 else {}
    batch = generate(
        BAYS_A_BATCH, Recipe(stacks=5, containers=12, ratio=(0.3, 0.4, 0.5), time_limit=1, **shared), seed=seed
    )
    batch.live.time_limit.FromMilliseconds(200)
    return batch


def draw_event(random, batch, now):
    name, later = (
        random.choice(batch.appointments).container_id,
        timedelta(minutes=random.randint(30, 240)),
    )
    choices = [
        events.truck_eta(name, now + later, time=now),
        events.truck_arrived(name, time=now),
        events.cancelled(name, time=now),
        events.outage(now + later, now + later + timedelta(minutes=30), bay_id=random.choice(batch.bays).id, time=now),
    ]
    return random.choices(choices, weights=(14, 3, 2, 1))[0]


def ignored(acknowledged, plans):
    """Count the trucks' latest reports, and the outages, that a plan's remaining moves contradict."""
    moves = defaultdict(list)
    for plan in plans:
        moves[plan.bay_id] = [read_time(move.start) for move in plan.moves]
    pickups = {
        move.container_id: read_time(move.start)
        for plan in plans
        for move in plan.moves
        if move.kind == MOVE_KIND_PICKUP
    }
    count, latest_reports = 0, {}
    for event in acknowledged:
        kind = event.WhichOneof("kind")
        if kind == "outage":
            start, end = read_time(event.outage.start), read_time(event.outage.end)
            count += any(start < time + INTERVAL and time < end for time in moves[event.outage.bay_id])
        elif (
            latest_reports.get(name := getattr(event, kind).container_id, event).WhichOneof("kind") != "truck_arrived"
            or kind != "truck_eta"
        ):
            latest_reports[name] = event
    for name, event in latest_reports.items():
        if name in pickups:
            too_early = event.HasField("truck_eta") and pickups[name] + INTERVAL <= read_time(event.truck_eta.eta)
            count += too_early or event.HasField("cancelled")
    return count
