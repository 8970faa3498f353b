"""Seeded yards: the terminal day of the thesis's section 4.5.2, and the grouped bays of its Table 3.4.

Each bay has a random stream of its own, so a longer batch starts with the bays of a shorter one.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import StrEnum
from math import ceil
from random import Random

from google.protobuf.timestamp_pb2 import Timestamp
from stdnum import iso6346

from baywise.studies.presets import Limits, Preset, apply_preset
from baywise.time_zones import load_zone
from baywise.v1 import yard_pb2 as pb
from baywise.wire.faults import Fault, InvalidInputError
from baywise.wire.times import write_span, write_time
from baywise.yard import Handling

_ZONE = "Asia/Tokyo"
_START = datetime(2027, 1, 11, 9, tzinfo=load_zone(_ZONE))
_BREAK = 3  # the window from 12:00
_OWNERS = ("MSKU", "MSCU", "CMAU", "HLXU", "ONEU", "TGHU", "EGHU", "OOLU")
_CARRIERS = ("Harbour Haulage", "Kaigan Transport", "Northline Drayage", "Quayside Freight", "Sakura Trucking")


class Occupancy(StrEnum):
    """How full a bay is: it has one, two or three times `tiers - 1` empty positions."""

    HIGH = "high"
    MEDIUM = "medium"
    LOW = "low"

    def containers(self, stacks: int, tiers: int) -> int:
        return max(stacks * tiers - (list(Occupancy).index(self) + 1) * (tiers - 1), 1)


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """How `generate` draws a terminal's day. The defaults are the thesis's, except for the handling.

    Attributes:
        stacks, tiers: The size of each bay.
        containers: How many each bay holds, as a number or an `Occupancy`.
        ratio: The share of the containers that are requested. Several shares take turns, bay by bay.
        windows: The number of hourly windows.
        handling: The order in which the crane may work within an interval.
        preset: Sets the objective, and overrides the handling.
        max_pickups_per_interval, max_moves_per_window: Each bay's limits. None is no limit.
        blocks: The bays are dealt into so many blocks, in runs. With 0 they are in none.
        block_moves_per_window, block_pickups_per_window, gate_pickups_per_window: The limits that bays share.
        time_limit: Seconds for each bay's solve. None leaves the default.
        lifelike: Give containers numbers with check digits, and requests carriers. The draw stays the same.
    """

    stacks: int = 6
    tiers: int = 4
    containers: int | Occupancy = Occupancy.MEDIUM
    ratio: float | Sequence[float] = 0.5
    windows: int = 8
    handling: Handling = Handling.ANY_ORDER
    preset: Preset | None = None
    max_pickups_per_interval: int | None = 2
    max_moves_per_window: int | None = 6
    blocks: int = 0
    block_moves_per_window: int | None = None
    block_pickups_per_window: int | None = None
    gate_pickups_per_window: int | None = None
    time_limit: float | None = None
    lifelike: bool = False

    @property
    def ratios(self) -> Sequence[float]:
        return self.ratio if isinstance(self.ratio, Sequence) else [self.ratio]

    @property
    def container_count(self) -> int:
        given = self.containers
        return given.containers(self.stacks, self.tiers) if isinstance(given, Occupancy) else given


def generate(bays: int, recipe: Recipe | None = None, *, seed: int = 0) -> pb.Batch:
    """Draw a random batch: one day of hourly windows from 09:00, with a break at noon and delivery limits.

    Args:
        bays: The number of bays.
        recipe: Their size, how full they are, the share of containers requested and the rules. By default `Recipe()`.
        seed: The same recipe and seed give the same batch.

    Returns:
        The batch, for `solve` or `Client.submit`.

    Raises:
        InvalidInputError: A size or a share is impossible, such as more containers than a bay holds.
    """
    recipe = recipe or Recipe()
    if faults := [*_size_faults(bays, recipe.stacks, recipe.tiers, recipe.container_count), *_faults(bays, recipe)]:
        raise InvalidInputError(faults)
    batch = _empty_batch(recipe)
    for index, (bay, random) in enumerate(_draw_bays(bays, recipe.stacks, recipe.tiers, recipe.container_count, seed)):
        if recipe.blocks:
            bay.block = batch.blocks[index * recipe.blocks // bays].id
        names = [container.id for stack in bay.stacks for container in stack.containers]
        count = ceil(round(recipe.ratios[index % len(recipe.ratios)] * len(names), 9))  # 0.1 * 30 is above 3
        batch.appointments.extend(_draw_request(random, name, recipe.windows) for name in random.sample(names, count))
        batch.bays.append(bay)
    if recipe.lifelike:
        _make_lifelike(batch, Random(seed))
    apply_preset(batch, recipe.preset)
    return batch


def generate_groups(
    bays: int, stacks: int = 4, tiers: int = 4, *, containers: int | None = None, groups: int = 5, seed: int = 0
) -> pb.Batch:
    """BRPAS bays, 80% full unless told otherwise, in which each container prefers a window drawn from `groups`."""
    count = stacks * tiers * 4 // 5 if containers is None else containers
    if faults := [*_size_faults(bays, stacks, tiers, count), *_below_one(groups=groups)]:
        raise InvalidInputError(faults)
    drawn, priorities = [], dict[str, int]()
    for bay, random in _draw_bays(bays, stacks, tiers, count, seed):
        priorities |= {box.id: random.randint(1, groups) for stack in bay.stacks for box in stack.containers}
        drawn.append(bay)
    return priority_batch(drawn, priorities, groups)


def priority_batch(bays: Sequence[pb.Bay], priorities: dict[str, int], windows: int) -> pb.Batch:
    """A BRPAS batch in which each container's priority, from 1, is its preferred window.

    The limits are those of the thesis's section 3.6. A truck may be shifted by one window. A window takes the mean
    number of trucks, rounded up, and two moves more than that.
    """
    batch = pb.Batch(calendar=_calendar(windows), bays=bays)
    for name, priority in priorities.items():
        batch.appointments.add(container_id=name, preferred=_hour(priority - 1))
    queue = ceil(len(priorities) / len(bays) / windows)
    apply_preset(batch, Preset.BRPAS, Limits(shift=1, queue=queue, moves=queue + 2))
    return batch


def _below_one(**counts: int) -> list[Fault]:
    return [Fault(name, f"must be at least 1, not {count}") for name, count in counts.items() if count < 1]


def _size_faults(bays: int, stacks: int, tiers: int, containers: int) -> Iterator[Fault]:
    yield from _below_one(bays=bays, stacks=stacks, tiers=tiers)
    if stacks > 0 and tiers > 0 and not 0 <= containers <= stacks * tiers:
        yield Fault("containers", f"a bay of {stacks} × {tiers} holds 0 to {stacks * tiers}, not {containers}")


def _faults(bays: int, recipe: Recipe) -> Iterator[Fault]:
    yield from _below_one(windows=recipe.windows)
    if not recipe.ratios or not all(0 <= ratio <= 1 for ratio in recipe.ratios):
        yield Fault("ratio", f"must be from 0 to 1, not {', '.join(map(str, recipe.ratios)) or 'empty'}")
    if not 0 <= recipe.blocks <= max(bays, 0):
        yield Fault("blocks", f"must be from 0 to the number of bays, {bays}, not {recipe.blocks}")
    if not recipe.blocks and (recipe.block_moves_per_window, recipe.block_pickups_per_window) != (None, None):
        yield Fault("blocks", "a limit on blocks needs at least one block")


def _hour(hours: int) -> Timestamp:
    return write_time(_START + timedelta(hours=hours))


def _calendar(windows: int) -> pb.Calendar:
    hour = write_span(timedelta(hours=1))
    return pb.Calendar(start=_hour(0), windows=windows, window=hour, intervals_per_window=2, time_zone=_ZONE)


def _empty_batch(recipe: Recipe) -> pb.Batch:
    """A batch without its bays and requests."""
    batch = pb.Batch(
        calendar=_calendar(recipe.windows),
        rules=pb.Rules(
            handling=pb.Handling.Value(f"HANDLING_{recipe.handling.name}"),
            max_pickups_per_interval=recipe.max_pickups_per_interval,
            max_moves_per_window=recipe.max_moves_per_window,
        ),
    )
    if recipe.windows > _BREAK:
        batch.calendar.closed.add(start=_hour(_BREAK), end=_hour(_BREAK + 1))
    for index in range(recipe.blocks):
        batch.blocks.add(
            id=_block_name(index),
            max_moves_per_window=recipe.block_moves_per_window,
            max_pickups_per_window=recipe.block_pickups_per_window,
        )
    if recipe.gate_pickups_per_window is not None:
        batch.gate.max_pickups_per_window = recipe.gate_pickups_per_window
    if recipe.time_limit is not None:
        batch.time_limit.CopyFrom(write_span(timedelta(seconds=recipe.time_limit)))
    return batch


def _block_name(index: int) -> str:
    """A to Z, then AA and so on."""
    return (_block_name(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def _draw_bays(bays: int, stacks: int, tiers: int, containers: int, seed: int) -> Iterator[tuple[pb.Bay, Random]]:
    """Each bay with its own random stream. Each container in turn goes onto any stack that has room."""
    for index in range(bays):
        random = Random(f"{seed}/{index}")
        bay = pb.Bay(id=f"B{index + 1:03}", max_tiers=tiers, stacks=[pb.Stack() for _ in range(stacks)])
        for number in range(1, containers + 1):
            stack = random.choice([stack for stack in bay.stacks if len(stack.containers) < tiers])
            stack.containers.add(id=f"{bay.id}.{number}")
        yield bay, random


def _draw_request(random: Random, name: str, windows: int) -> pb.AppointmentRequest:
    """Delivery opens with window 2 to 4, and closes with the last window or up to four later."""
    return pb.AppointmentRequest(
        container_id=name,
        preferred=_hour(random.randrange(windows)),
        travel_time=write_span(timedelta(hours=random.randint(1, 4))),
        earliest_delivery=_hour(random.randint(1, 3)),
        latest_delivery=_hour(max(windows, _SHORTEST_DELIVERY_DAY) + random.randint(0, 4)),
    )


_SHORTEST_DELIVERY_DAY = 5  # hours: the first window and the longest journey, so that short days can be served


def _make_lifelike(batch: pb.Batch, random: Random) -> None:
    containers = [container for bay in batch.bays for stack in bay.stacks for container in stack.containers]
    numbers = {}
    for container, draw in zip(containers, random.sample(range(len(_OWNERS) * 10**6), len(containers)), strict=True):
        number = f"{_OWNERS[draw // 10**6]}{draw % 10**6:06}"
        numbers[container.id] = number + iso6346.calc_check_digit(number)
        container.id = numbers[container.id]
    for index, request in enumerate(batch.appointments):
        request.container_id = numbers[request.container_id]
        request.carrier = random.choice(_CARRIERS)
        request.reference = f"BK{index + 1:05}"
