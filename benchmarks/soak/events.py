"""The batches and events of the soak, and what each event demands of the plans."""

from collections import defaultdict
from datetime import timedelta

from baywise.studies.generator import Recipe, generate
from baywise.v1.plan_pb2 import MOVE_KIND_PICKUP
from baywise.v1.yard_pb2 import AppointmentRequest, Bay
from baywise.wire.times import read_time, write_time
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


def draw_event(random, batch, now, acknowledged):
    """Gate-outs and new bays are for batches without shared limits, which a move off the plan could exceed."""
    name, then = random.choice(batch.appointments).container_id, now + timedelta(minutes=random.randint(30, 240))
    bay_id, start = random.choice(batch.bays).id, random.choice((now, then))
    out = [event.outage.bay_id for event in acknowledged if event.HasField("outage")]
    held = [event.hold_changed.container_id for event in acknowledged if event.hold_changed.held]
    choices = [
        (14, events.truck_eta(name, then, time=now)),
        (3, events.truck_arrived(name, time=now)),
        (2, events.cancelled(name, time=now)),
        (2, events.rebooked(AppointmentRequest(container_id=name, preferred=write_time(then)), time=now)),
        (2, events.hold_changed(name, True, time=now)),
        (1, events.hold_changed(random.choice(held or [name]), False, time=now)),
        (1, events.outage(start, start + timedelta(minutes=random.randint(5, 90)), bay_id=bay_id, time=now)),
        (1, events.outage_ended(bay_id=out[-1] if out else bay_id, time=now)),
    ]
    if acknowledged and not acknowledged[-1].HasField("retracted"):
        choices.append((2, events.retracted(acknowledged[-1].event_id, time=now)))
    if not batch.blocks:
        label = f"N{random.getrandbits(40):x}"
        bay = Bay(id=label, max_tiers=3, stacks=[{"containers": [{"id": f"{label}.1"}]}, {}])
        choices += [(1, events.truck_left(name, time=now)), (0.5, events.bay_added(bay, time=now))]
    weights, drawn = zip(*choices, strict=True)
    return random.choices(drawn, weights)[0]


def ignored(acknowledged, plans):
    """Count the reports that stand, and that the plans' remaining moves contradict."""
    wrong = {event.retracted.event_id for event in acknowledged}
    true = [event for event in acknowledged if event.event_id not in wrong]
    moves = {plan.bay_id: [read_time(move.start) for move in plan.moves] for plan in plans}
    pickups = {m.container_id: read_time(m.start) for plan in plans for m in plan.moves if m.kind == MOVE_KIND_PICKUP}
    holds = {e.hold_changed.container_id: e.hold_changed.held for e in true if e.HasField("hold_changed")}
    count = sum(held and name in pickups for name, held in holds.items())
    count += sum(event.bay_added.id not in moves for event in true if event.HasField("bay_added"))
    for bay_id, periods in _outages(true).items():
        count += sum(start <= time and time + INTERVAL <= end for start, end in periods for time in moves[bay_id])
    for name, event in _latest_on_trucks(true).items():
        if name in pickups:
            too_early = event.HasField("truck_eta") and pickups[name] + INTERVAL <= read_time(event.truck_eta.eta)
            count += too_early or event.HasField("cancelled") or event.HasField("truck_left")
    return count


def _outages(true):
    """The periods of each bay. The end of a running outage also ends those that overlap it, so it clears them all."""
    periods = defaultdict(list)
    for event in true:
        if event.HasField("outage"):
            periods[event.outage.bay_id].append((read_time(event.outage.start), read_time(event.outage.end)))
        elif event.HasField("outage_ended"):
            known = periods[event.outage_ended.bay_id]
            if any(start <= read_time(event.time) < end for start, end in known):
                known.clear()
    return periods


def _latest_on_trucks(true):
    """By container. An estimate for a truck that has arrived tells nothing."""
    latest = {}
    for event in true:
        kind = event.WhichOneof("kind")
        if kind in ("truck_eta", "truck_arrived", "cancelled", "rebooked", "truck_left"):
            name = getattr(event, kind).container_id
            if kind != "truck_eta" or not latest.get(name, event).HasField("truck_arrived"):
                latest[name] = event
    return latest
