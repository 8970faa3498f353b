"""DispatchCrane and SuggestPlacement. The gateway's computers answer them, so they never wait for a worker."""

import json
from collections.abc import Iterable, Iterator
from datetime import datetime
from functools import lru_cache

from baywise.solver.clock import Clock
from baywise.store import NotFoundError, Store, batches, bays
from baywise.store.archive import StoredArchive
from baywise.usecases.archive import Reader
from baywise.usecases.directing import LoadedBay, dispatch_crane, find_crane, suggest_placement
from baywise.usecases.unmatched import declines_of
from baywise.v1 import crane_pb2 as pb
from baywise.v1.yard_pb2 import Batch
from baywise.wire.limits import MAX_PLACEMENT_BAYS
from baywise.wire.plan import write_decline
from baywise.wire.times import write_time
from baywise.wire.validation.cranes import dispatch_faults, placement_faults
from baywise.wire.validation.fields import refuse
from baywise_gateway.errors import invalid

_KEPT_BAYS = 2_000


def next_steps(store: Store, question: pb.DispatchCraneRequest, limit: Clock) -> pb.DispatchCraneResponse:
    """Answers DispatchCrane from the bays of the crane's block, all read at one moment."""
    refuse(dispatch_faults(question))
    _require_open(store, question.batch_id)
    frame, _ = batches.current_frame(store, question.batch_id)
    found = find_crane(frame.blocks, question.crane_id)
    if found is None:
        raise NotFoundError("crane", question.crane_id)
    question.crane_id, block = found
    indexes = _of_blocks(store, question.batch_id, [block])
    if not indexes:
        raise invalid("crane_id", f"no bay of this batch belongs to block {block}")
    unplanned = list(_unplanned(store, question, frame, block))
    return dispatch_crane(question, *_load(store, question.batch_id, indexes), limit, unplanned, frame.blocks)


def _unplanned(store: Store, question: pb.DispatchCraneRequest, frame: Batch, block: str) -> Iterator[pb.WaitingTruck]:
    """The trucks that wait for containers in left-out bays, unless those bays are another crane's."""
    others = {
        bay_id
        for each in frame.blocks
        for crane in each.cranes
        if crane.id != question.crane_id
        for bay_id in crane.bay_ids
    }
    left_out = (bay for bay in frame.left_out_bays if bay.block in ("", block) and bay.id not in others)
    homes = {name: bay.id for bay in left_out for name in bay.container_ids}
    reader = Reader(StoredArchive(store, question.batch_id, 0))
    for decline in declines_of(batches.unmatched_requests(store, question.batch_id, list(homes)), frame):
        if (visit := reader.visit(decline.container_id)) and visit.arrival:
            name, arrival = decline.container_id, write_time(visit.arrival)
            visit_id = visit.id * (visit.id != name)
            yield pb.WaitingTruck(
                container_id=name,
                bay_id=homes[name],
                arrival=arrival,
                obstacle=write_decline(decline),
                visit_id=visit_id,
            )


def places(store: Store, question: pb.SuggestPlacementRequest) -> pb.SuggestPlacementResponse:
    """Answers SuggestPlacement from the bays on offer and the other bays of their blocks, which may share ground."""
    refuse(placement_faults(question))
    batch_id, name = question.batch_id, question.container.id
    _require_open(store, batch_id)
    if not question.block:
        offered = set(bays.select(store, batch_id, question.bay_ids))
    elif not (offered := _of_blocks(store, batch_id, [question.block])):
        raise NotFoundError("block", question.block)
    if len(offered) > MAX_PLACEMENT_BAYS:
        raise invalid(
            "bay_ids", f"is required: there are {len(offered):,} bays, and the limit is {MAX_PLACEMENT_BAYS:,}"
        )
    offered.update(map(int, bays.look_up(store, batch_id, "container", [name]).values()))
    loaded, clock = _load(store, batch_id, offered)
    blocks = {bay.work.bay.block for bay in loaded if bay.work.position is not None}
    if neighbours := _of_blocks(store, batch_id, blocks - {""}) - offered:
        loaded += _load(store, batch_id, neighbours)[0]
    return suggest_placement(question, loaded, clock, batches.unmatched_requests(store, batch_id, [name]).get(name))


def _require_open(store: Store, batch_id: str) -> None:
    batches.require_open(batches.head(store, batch_id).summary)


def _of_blocks(store: Store, batch_id: str, blocks: Iterable[str]) -> set[int]:
    found = bays.look_up(store, batch_id, "block", list(blocks))
    return {index for indexes in found.values() for index in json.loads(indexes)}


def _load(store: Store, batch_id: str, indexes: Iterable[int]) -> tuple[list[LoadedBay], datetime | None]:
    """Parses only the bays that have changed since they were last asked about, which is most of an answer's time."""
    stored, clock = bays.read_records(store, batch_id, sorted(indexes))
    loaded = []
    for bay in stored:
        memory = _memory(batch_id, bay.index)
        seen = memory[0]
        if seen is None or seen[0] != bay.fields:  # by content, since a restored store uses revisions again
            memory[0] = seen = bay.fields, LoadedBay.of(bay.record)
        loaded.append(seen[1])
    return loaded, clock


@lru_cache(maxsize=_KEPT_BAYS)
def _memory(batch_id: str, index: int) -> list[tuple[object, LoadedBay] | None]:
    """A cell for the newest reading of one bay."""
    return [None]
