"""What can be wrong with one bay and its rules."""

from collections.abc import Iterator, Sequence

from baywise.v1 import yard_pb2 as pb
from baywise.wire import limits
from baywise.wire.batch import read_bay
from baywise.wire.faults import Fault
from baywise.wire.spelling import exact
from baywise.wire.validation.fields import (
    about,
    count_faults,
    enum_faults,
    id_faults,
    instant,
    is_id,
    join,
    quote,
    size_faults,
    time_faults,
)
from baywise.yard.bay import STACKING_FIELDS, stacking_traits

# Where each container was first seen, by id: its bay's id, and its stack and tier (0 in a left-out bay).
Places = dict[str, tuple[str, int, int]]


def bay_faults(bay: pb.Bay, path: str, places: Places | None = None) -> Iterator[Fault]:
    """The faults of a bay. Pass the same `places` for several bays to find a container that is in two of them."""
    yield from id_faults(bay.id, join(path, "id"))
    yield from about("bay", bay.id, _layout_faults(bay, path))
    if len(bay.stacks) <= limits.MAX_STACKS:
        yield from about("bay", bay.id, _content_faults(bay, path, {} if places is None else places))


def rules_faults(rules: pb.Rules, path: str) -> Iterator[Fault]:
    """The faults of a batch's or a bay's rules."""
    yield from enum_faults(rules, "handling", path)
    yield from capacity_faults(rules, path)


def capacity_faults(owner: pb.Rules | pb.Block | pb.Gate, path: str) -> Iterator[Fault]:
    """Checks that each field named `max_*` is in range."""
    for field, _ in owner.ListFields():
        if field.name.startswith("max_"):
            yield from count_faults(owner, field.name, path, 0, limits.MAX_COUNT)


def closed_faults(periods: Sequence[pb.Period], path: str) -> Iterator[Fault]:
    """The faults of a list of closed periods."""
    yield from size_faults(periods, path, limits.MAX_CLOSED_PERIODS, "closed periods")
    for index, period in enumerate(periods[: limits.MAX_CLOSED_PERIODS]):
        yield from period_faults(period, f"{path}[{index}]")


def period_faults(period: pb.Period, path: str) -> Iterator[Fault]:
    """A period needs a start, and an end after it."""
    yield from time_faults(period, "start", path, required=True)
    yield from time_faults(period, "end", path, required=True)
    start, end = instant(period, "start"), instant(period, "end")
    if start is not None and end is not None and end <= start:
        yield Fault(join(path, "end"), "must be after the period's start")


def ground_faults(bay: pb.Bay | pb.LeftOutBay, path: str) -> Iterator[Fault]:
    """The faults of a bay's length and its position along the block."""
    yield from count_faults(bay, "length_feet", path, 1, limits.MAX_LENGTH_FEET)
    if not abs(bay.position) <= limits.MAX_POSITION:  # NaN fails the comparison
        cause = f"is {exact(bay.position)}; it must be a number within the limit of ±{limits.MAX_POSITION:,}"
        yield Fault(join(path, "position"), cause)


def container_faults(container: pb.Container, path: str) -> Iterator[Fault]:
    """The faults of one container's own fields."""
    yield from id_faults(container.id, join(path, "id"))
    yield from about("container", container.id, count_faults(container, "length_feet", path, 1, limits.MAX_LENGTH_FEET))
    yield from about("container", container.id, _feature_faults(container.needs, join(path, "needs")))
    yield from about(
        "container", container.id, id_faults(container.group, join(path, "group")) if container.group else ()
    )
    yield from about("container", container.id, time_faults(container, "expected_departure", path))


def doubled(name: str, path: str, places: Places) -> Fault:
    """The fault for a container that `places` already has somewhere else."""
    bay, stack, tier = places[name]
    where = f"bay {quote(bay)}, stack {stack}, tier {tier}" if stack else f"the left-out bay {quote(bay)}"
    return Fault(path, f"container {quote(name)} is in two slots: here and in {where}")


def bay_warnings(message: pb.Bay) -> Iterator[str]:
    """The stacking rules that a valid bay breaks as it stands."""
    if not any(map(_has_stacking_rules, message.stacks)):
        return
    bay = read_bay(message)
    for slot, container in bay.positions():
        if objection := bay.objection(container, slot.stack, bay.stacks[slot.stack].containers[: slot.tier]):
            yield (
                f"Bay {bay.id}: {container.id} at {slot} already breaks a stacking rule: {objection}. "
                "No planned move makes this worse."
            )


def _has_stacking_rules(stack: pb.Stack) -> bool:
    has_own = any(field.name in STACKING_FIELDS["Stack"] for field, _ in stack.ListFields())
    return has_own or any(map(any, map(stacking_traits, stack.containers)))


def _layout_faults(bay: pb.Bay, path: str) -> Iterator[Fault]:
    if bay.block:
        yield from id_faults(bay.block, join(path, "block"))
    yield from count_faults(bay, "max_tiers", path, 1, limits.MAX_TIERS)
    if not bay.stacks:
        yield Fault(join(path, "stacks"), "is required: list every stack, empty ones included")
    yield from size_faults(bay.stacks, join(path, "stacks"), limits.MAX_STACKS, "stacks")
    yield from enum_faults(bay, "truck_lane", path)
    yield from ground_faults(bay, path)
    yield from closed_faults(bay.closed, join(path, "closed"))
    yield from rules_faults(bay.rules, join(path, "rules"))


def _content_faults(bay: pb.Bay, path: str, places: Places) -> Iterator[Fault]:
    bay_id, max_tiers = bay.id, bay.max_tiers
    for index, stack in enumerate(bay.stacks):
        here, containers = join(path, f"stacks[{index}]"), stack.containers
        yield from count_faults(stack, "max_tiers", here, 0, limits.MAX_TIERS)
        yield from _feature_faults(stack.provides, f"{here}.provides")
        if len(containers) > max_tiers > 0:
            top = quote(containers[-1].id)
            cause = f"stack {index + 1} is {len(containers)} high, with {top} on top, but max_tiers is {max_tiers}"
            yield Fault(f"{here}.containers", cause)
        for tier, container in enumerate(containers[: 2 * limits.MAX_TIERS]):
            name = container.id
            if not is_id(name) or len(container.ListFields()) > 1:
                yield from container_faults(container, f"{here}.containers[{tier}]")
            if name in places:
                yield doubled(name, f"{here}.containers[{tier}].id", places)
            elif name:
                places[name] = (bay_id, index + 1, tier + 1)


def _feature_faults(features: Sequence[str], path: str) -> Iterator[Fault]:
    if features:
        yield from size_faults(features, path, limits.MAX_FEATURES, "entries")
        for index, feature in enumerate(features[: limits.MAX_FEATURES]):
            yield from id_faults(feature, f"{path}[{index}]")
