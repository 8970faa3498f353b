"""Storing a new batch."""

from collections import defaultdict
from hashlib import sha256
from typing import Any

from baywise.store import keys, ledger
from baywise.store.connection import Store
from baywise.store.errors import LimitError, RequestIdReusedError
from baywise.store.records import write_instant
from baywise.v1.plan_pb2 import BatchResult
from baywise.v1.yard_pb2 import Batch
from baywise.wire.batch import read_shared_limits, read_zones, split
from baywise.wire.times import read_time
from baywise.wire.validation.fields import quote


def submit(
    store: Store, batch: Batch, result: BatchResult, *, request_id: str, max_queued_jobs: int
) -> tuple[str, bool]:
    """Store a valid batch and queue its jobs. Returns its id, and whether it is new.

    `result` holds what is known without solving.
    """
    batch_id, content = keys.new_id(), batch.SerializeToString(deterministic=True)
    unmatched = {decline.container_id for decline in result.declined}
    frame = Batch(calendar=batch.calendar, objective=batch.objective, blocks=batch.blocks, gate=batch.gate)
    frame.crane.CopyFrom(batch.crane)
    frame.live.CopyFrom(batch.live)
    bays: list[dict[str, Any]] = []
    blocks = defaultdict(list)
    for index, part in enumerate(split(batch)):
        (bay,) = part.bays
        containers = [container.id for stack in bay.stacks for container in stack.containers]
        bays.append({"id": bay.id, "block": bay.block, "part": part.SerializeToString(), "containers": containers})
        blocks[bay.block].append(index)
    limits = read_shared_limits(batch)
    groups = ledger.groups(blocks, limits)
    accounts = {block: ledger.accounts(block, limits) for block in blocks}
    for group, members in enumerate(groups):
        for index in members:
            bays[index].update(group=group, accounts=accounts[batch.bays[index].block])
    indexes = {bay["id"]: index for index, bay in enumerate(bays)}
    zones = [[indexes[bay_id] for bay_id in zone.positions] for zone in read_zones(batch) if zone.positions]
    for index in (index for zone in zones for index in zone):
        bays[index]["zoned"] = True

    outcome, detail = store.run(
        "submit",
        size=len(bays),
        batch=batch_id,
        request=bool(request_id) and sha256(request_id.encode()).hexdigest(),
        digest=_digest(batch, content),
        max_queued=max_queued_jobs,
        input=content,
        frame=frame.SerializeToString(),
        result=result.SerializeToString(),
        calendar_start=write_instant(read_time(batch.calendar.start)),
        time_zone=result.time_zone,
        bays=bays,
        blocks={block: indexes for block, indexes in blocks.items() if block},
        groups=groups,
        zones=zones,
        unmatched=[
            {"id": request.container_id, "request": request.SerializeToString()}
            for request in (batch.appointments if unmatched else ())
            if request.container_id in unmatched
        ],
    )
    if outcome == b"queue_full":
        raise queue_full(detail, len(bays), max_queued_jobs)
    if outcome == b"reused":
        raise RequestIdReusedError(
            f"The request id {quote(request_id)} was used for batch {detail.decode()}, which has other content. "
            "Give a changed batch a new request id."
        )
    return detail.decode(), detail.decode() == batch_id


def _digest(batch: Batch, content: bytes) -> str:
    """An import's warnings name its files, so they are left out: the same files in another folder are a repeat."""
    if batch.import_warnings:
        bare = Batch.FromString(content)
        bare.ClearField("import_warnings")
        content = bare.SerializeToString(deterministic=True)
    return sha256(content).hexdigest()


def queue_full(queued: int, more: int, most: int) -> LimitError:
    """The error for `more` jobs that would take the `queued` ones past the limit `most`."""
    advice = "Send fewer bays at once" if more > most else "Try again later, add workers"
    return LimitError(
        "max_queued_jobs",
        f"{queued:,} jobs are queued, and {more:,} more would pass the limit of {most:,}. "
        f"{advice}, or raise BAYWISE_MAX_QUEUED_JOBS.",
    )
