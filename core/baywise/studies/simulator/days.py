"""Consecutive days like a batch's own: which containers come and go, and when trucks come.

All of it is drawn before any policy plays, so that every policy meets the same containers, wishes and delays.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from itertools import count
from math import ceil, log, sqrt
from random import Random
from typing import NamedTuple

from google.protobuf.message import Message
from google.protobuf.timestamp_pb2 import Timestamp

from baywise.v1.yard_pb2 import AppointmentRequest, Batch
from baywise.wire.batch import read_calendar, read_container, read_punctuality
from baywise.yard import Container

# A container's stay is lognormal. Its deviation is five sixths of its mean, as for ConFlowGen's imports by truck.
_STAY_SIGMA = sqrt(log(1 + (5 / 6) ** 2))


class Import(NamedTuple):
    """A container, and the block in which it is stacked."""

    container: Container
    block: str


class Truck(NamedTuple):
    """What chance decides about one truck."""

    delay: float | None  # from the start of whichever slot it gets to its arrival; None if it never comes
    part: float  # from 0 to 1: how far into its preferred window its slot is, if no plan gives it one


@dataclass(frozen=True)
class Day:
    """One day's calendar and requests, the ship of the night before, and its trucks by container.

    The bays of `batch` are laid out as on the first day. Each policy brings its own layout from the day before.
    """

    batch: Batch
    ship: Sequence[Import]
    trucks: Mapping[str, Truck]


def draw_days(batch: Batch, days: int, seed: int | str = 0) -> Iterator[Day]:
    """The batch's own day, and then so many like it as to make `days`.

    Each later day has the same hours and the same requests, now for the containers whose stays end soonest. A truck
    that did not come books again. After the bookings, a ship replaces each container that left with one of its kind.
    Holds last throughout, and no truck comes for a container that is held or in no bay.
    """
    random, calendar = Random(f"{seed}/stays"), read_calendar(batch.calendar)
    boxes = ((read_container(box), bay.block) for bay in batch.bays for s in bay.stacks for box in s.containers)
    everything = {box.id: Import(box, block) for box, block in boxes}
    yard = {name: entry for name, entry in everything.items() if not entry.container.held}
    requests = [request for request in batch.appointments if request.container_id in yard]
    mean_stay = len(yard) / max(len(requests), 1)  # in days, by Little's law
    names = (name for number in count(1) if (name := f"SHIP{number:07}") not in everything)

    def stay() -> float:
        return mean_stay * random.lognormvariate(-(_STAY_SIGMA**2) / 2, _STAY_SIGMA)

    leaves = {name: random.random() * stay() for name in yard} | {request.container_id: -1.0 for request in requests}
    booked, ship = [request.container_id for request in requests], list[Import]()
    period = timedelta(days=ceil((calendar.end - calendar.start) / timedelta(days=1)))
    for number in range(days):
        today = _moved(batch, requests, booked, number * period)
        trucks = draw_trucks(today, f"{seed}/{number}")
        yield Day(today, ship, trucks)
        gone = [yard.pop(name) for name, truck in trucks.items() if truck.delay is not None]
        booked = sorted(yard, key=leaves.__getitem__)[: len(requests)]
        random.shuffle(booked)
        ship = [Import(replace(container, id=next(names)), block) for container, block in gone]
        random.shuffle(ship)
        for entry in ship:
            yard[entry.container.id], leaves[entry.container.id] = entry, number + 1 + stay()


def draw_trucks(batch: Batch, seed: str) -> dict[str, Truck]:
    """A truck for each request, from the batch's punctuality. Its draw does not depend on the other requests."""
    punctuality, slot = read_punctuality(batch.punctuality), read_calendar(batch.calendar).slot_seconds
    trucks = {}
    for request in batch.appointments:
        random = Random(f"{seed}/{request.container_id}")
        comes, delay = random.random() >= punctuality.no_show_share, punctuality.quantile(random.random(), slot)
        trucks[request.container_id] = Truck(delay if comes else None, random.random())
    return trucks


def _moved(batch: Batch, requests: Sequence[AppointmentRequest], containers: Sequence[str], later: timedelta) -> Batch:
    """The batch at a later date, with these requests for these containers."""
    moved = Batch()
    moved.CopyFrom(batch)
    del moved.appointments[:]
    for request, name in zip(requests, containers, strict=False):
        moved.appointments.append(request)
        moved.appointments[-1].container_id = name
    if later:
        _postpone(moved, int(later.total_seconds()))
    return moved


def _postpone(message: Message, seconds: int) -> None:
    """Adds to every time in a message."""
    if isinstance(message, Timestamp):
        message.seconds += seconds
        return
    for field, value in message.ListFields():
        if field.message_type:
            for part in value if field.is_repeated else [value]:
                _postpone(part, seconds)
