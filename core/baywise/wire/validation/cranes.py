"""What can be wrong with a batch's cranes and the positions of their bays, and with the questions about them."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from baywise.v1 import crane_pb2
from baywise.v1 import yard_pb2 as pb
from baywise.wire import limits
from baywise.wire.batch import read_positions
from baywise.wire.faults import Fault
from baywise.wire.spelling import exact, suggestion
from baywise.wire.validation.bay import container_faults
from baywise.wire.validation.fields import (
    about,
    amount_faults,
    id_faults,
    quote,
    size_faults,
    span_faults,
    time_faults,
)


def crane_settings_faults(batch: pb.Batch) -> Iterator[Fault]:
    """The faults that show without the bays."""
    yield from amount_faults(batch.objective, "shift_seconds", "objective", 0.001, limits.MAX_SHIFT_SECONDS)
    for name in ("off_slot_share", "late_share", "no_show_share"):
        if not 0 <= (share := getattr(batch.punctuality, name)) <= 1:
            yield Fault(f"punctuality.{name}", f"is {exact(share)}; a share must be from 0 to 1, such as 0.3 for 30%")
    yield from span_faults(batch.punctuality, "mean_miss", "punctuality", most=limits.MAX_MEAN_MISS)
    yield from amount_faults(batch.objective, "tractor_weight", "objective", 0.001, limits.MAX_WEIGHT)
    for name in ("notice", "mean_stay", "error"):
        yield from span_faults(batch.departures, name, "departures")
    seen: dict[str, str] = {}
    for number, block in enumerate(batch.blocks):
        yield from size_faults(block.cranes, f"blocks[{number}].cranes", limits.MAX_CRANE_BLOCK_BAYS, "cranes")
        for index, crane in enumerate(block.cranes[: limits.MAX_CRANE_BLOCK_BAYS]):
            path = f"blocks[{number}].cranes[{index}]"
            yield from id_faults(crane.id, f"{path}.id")
            if crane.id and seen.setdefault(crane.id, path) != path:
                yield Fault(f"{path}.id", f"crane {quote(crane.id)} is given twice: here and at {seen[crane.id]}")
            if len(block.cranes) > 1 and not crane.bay_ids:
                cause = f"is required, since block {quote(block.id)} has several cranes"
                yield from about("crane", crane.id, [Fault(f"{path}.bay_ids", cause)])


def zone_faults(batch: pb.Batch) -> Iterator[Fault]:
    """The faults in the positions of each block's bays, and in the zones that its cranes divide them into."""
    members: dict[str, dict[int, pb.Bay]] = defaultdict(dict)
    for index, bay in enumerate(batch.bays):
        members[bay.block][index] = bay
    misplaced = {block: list(_position_faults(bays)) for block, bays in members.items() if block}
    for faults in misplaced.values():
        yield from faults
    homes = {bay.id: bay.block for bay in batch.bays}
    left_out, positions = {bay.id for bay in batch.left_out_bays}, read_positions(batch)
    for number, block in enumerate(batch.blocks):
        path, bays = f"blocks[{number}]", [bay.id for bay in members[block.id].values()]
        if block.cranes and len(bays) > limits.MAX_CRANE_BLOCK_BAYS:
            cause = f"has {len(bays):,} bays; the limit for a block with cranes is {limits.MAX_CRANE_BLOCK_BAYS:,}"
            yield from about("block", block.id, [Fault(path, cause)])
        elif block.cranes and all(crane.bay_ids for crane in block.cranes):
            owners: dict[str, int] = {}
            faults = list(_naming_faults(block, path, homes, left_out, owners))
            if not faults and not misplaced.get(block.id):
                faults += _cover_faults(block, path, sorted(bays, key=positions.__getitem__), owners)
            yield from faults


def hosted_faults(batch: pb.Batch) -> Iterator[tuple[int, Fault]]:
    """The faults in a batch's drop-offs and requests for groups that only its yard shows, each after its index."""
    hosted = {n: each for n, each in enumerate(batch.appointments) if each.group or each.HasField("drop_off")}
    if not hosted:
        return
    served, named = read_positions(batch), {request.container_id for request in batch.appointments}
    boxes = [(bay.id, box) for bay in batch.bays for stack in bay.stacks for box in stack.containers]
    homes, known = {box.id: bay_id for bay_id, box in boxes}, {box.group for bay_id, box in boxes if bay_id in served}
    free = Counter(box.group for bay_id, box in boxes if bay_id in served and box.id not in named)
    blocks = sorted({bay.block for bay in batch.bays if bay.id in served})
    for index, request in hosted.items():
        path, group = f"appointments[{index}]", request.group
        if group and group not in known:
            yield index, Fault(f"{path}.group", f"no block with a crane holds a container of group {quote(group)}")
        elif group:
            free[group] -= 1
            if free[group] < 0:
                yield index, Fault(f"{path}.group", f"group {quote(group)} has no container left for it")
        elif request.drop_off.id in homes:
            yield (
                index,
                Fault(f"{path}.drop_off.id", f"{request.drop_off.id} is in bay {homes[request.drop_off.id]} already"),
            )
        elif cause := block_objection(request.block, blocks):
            yield index, Fault(f"{path}.block", cause)


def block_objection(block: str, with_cranes: Sequence[str]) -> str:
    """Why a drop-off cannot name this block, or leave it out. Empty if it can."""
    if block in with_cranes or (not block and len(with_cranes) == 1):
        return ""
    if not with_cranes:
        return "no block of this batch has a crane, so none can take a drop-off"
    if not block:
        return f"is required, since {len(with_cranes)} blocks have cranes, such as {quote(with_cranes[0])}"
    return f"this batch has no block {quote(block)} with a crane{suggestion(block, with_cranes)}"


def dispatch_faults(question: crane_pb2.DispatchCraneRequest) -> Iterator[Fault]:
    """The faults that show without the batch."""
    yield from time_faults(question, "time", "")
    yield from _most_faults(question.max_steps, "max_steps")


def placement_faults(question: crane_pb2.SuggestPlacementRequest) -> Iterator[Fault]:
    """The faults that show without the batch."""
    yield from container_faults(question.container, "container")
    yield from size_faults(question.bay_ids, "bay_ids", limits.MAX_PLACEMENT_BAYS, "bays")
    if question.bay_ids and question.block:
        yield Fault("block", "is given together with bay_ids: give one or the other")
    yield from _most_faults(question.max_places, "max_places")


def _most_faults(value: int, path: str) -> Iterator[Fault]:
    if not 0 <= value <= limits.MAX_ANSWERS:
        yield Fault(path, f"is {value}; it must be 0, for the default, or from 1 to the limit of {limits.MAX_ANSWERS}")


def _position_faults(bays: Mapping[int, pb.Bay]) -> Iterator[Fault]:
    """`bays` are those of one block, by their index in the batch."""
    given = next((bay for bay in bays.values() if bay.HasField("position")), None)
    if given is None:
        return
    seen: dict[float, str] = {}
    for index, bay in bays.items():
        if not bay.HasField("position"):
            cause = f"is required, since bay {quote(given.id)} of the same block has one"
        elif seen.setdefault(bay.position, bay.id) != bay.id:
            cause = f"is {exact(bay.position)}, like that of bay {quote(seen[bay.position])} in the same block"
        else:
            continue
        yield from about("bay", bay.id, [Fault(f"bays[{index}].position", cause)])


def _naming_faults(
    block: pb.Block, path: str, homes: Mapping[str, str], left_out: set[str], owners: dict[str, int]
) -> Iterator[Fault]:
    """Fills `owners` with the index of each named bay's crane."""
    for index, crane in enumerate(block.cranes):
        for place, bay in enumerate(crane.bay_ids):
            if bay in owners:
                cause = f"bay {quote(bay)} is in the zone of crane {quote(block.cranes[owners[bay]].id)} already"
            elif bay not in homes and bay not in left_out:
                cause = f"the batch has no bay {quote(bay)}{suggestion(bay, homes)}"
            elif homes.get(bay, block.id) != block.id:
                cause = f"bay {quote(bay)} does not give {quote(block.id)} as its block"
            else:
                owners[bay] = index
                continue
            yield from about("crane", crane.id, [Fault(f"{path}.cranes[{index}].bay_ids[{place}]", cause)])


def _cover_faults(block: pb.Block, path: str, in_order: Sequence[str], owners: Mapping[str, int]) -> Iterator[Fault]:
    if unserved := [bay for bay in in_order if bay not in owners]:
        more = f", nor {len(unserved) - 1} more" if unserved[1:] else ""
        cause = f"no crane's bay_ids name bay {quote(unserved[0])}{more}"
        yield from about("block", block.id, [Fault(f"{path}.cranes", cause)])
        return
    passed: set[int] = set()
    for before, bay in pairwise(in_order):
        if owners[before] != owners[bay]:
            passed.add(owners[before])
            if owners[bay] in passed:
                other = quote(block.cranes[owners[before]].id)
                cause = f"bay {quote(before)} of crane {other} lies between its bays: cranes cannot pass one another"
                fault = Fault(f"{path}.cranes[{owners[bay]}].bay_ids", cause)
                yield from about("crane", block.cranes[owners[bay]].id, [fault])
                return
