"""Storing a new batch."""

from collections import defaultdict
from hashlib import sha256
from typing import Any

from baywise.store import keys, ledger
from baywise.store.archive import log_arguments
from baywise.store.connection import FORMAT_VERSION, Store
from baywise.store.errors import LimitError, RequestIdReusedError, translated
from baywise.store.records import text, write_instant
from baywise.usecases.opening import Opening, open_day
from baywise.v1.plan_pb2 import BatchResult, BayPlan
from baywise.v1.yard_pb2 import Batch
from baywise.wire.batch import bays_near, read_calendar, read_shared_limits, read_zones, split
from baywise.wire.times import read_time
from baywise.wire.validation.fields import quote


def submit(
    store: Store, batch: Batch, result: BatchResult, *, request_id: str, max_queued_jobs: int
) -> tuple[str, bool]:
    """Store a valid batch and queue its jobs. Returns its id, and whether it is new.

    `result` holds what is known without solving.
    """
    stored = commit(store, batch, request_id, max_queued_jobs, **arguments(batch, result), takes_over=False)
    assert stored is not None  # only a take-over can be overtaken
    return stored


def commit(store: Store, sent: Batch, request_id: str, most: int, **prepared: Any) -> tuple[str, bool] | None:
    """Run the script, with the batch as it was `sent` to tell a repeat. None if a take-over must be tried again."""
    batch_id, request = keys.new_id(), bool(request_id) and _hashed(request_id.encode())
    digest = _digest(sent)
    outcome, detail = store.run("submit", batch=batch_id, request=request, digest=digest, max_queued=most, **prepared)
    if outcome == b"queue_full":
        raise queue_full(detail, len(prepared["bays"]), most)
    if outcome == b"reused":
        raise _reused(request_id, detail.decode())
    return None if outcome == b"changed" else (detail.decode(), detail.decode() == batch_id)


def repeated(store: Store, sent: Batch, request_id: str, continues: str) -> str | None:
    """The batch that an earlier call with this request id has stored, if there was one.

    A repeat may name that batch itself as the one to continue, since it is the latest by then.
    """
    if not request_id:
        return None
    with translated():
        stored = store.redis.hmget(keys.request(_hashed(request_id.encode())), "batch", "digest", "continues")
    batch_id, digest, continued = map(text, stored)
    is_same = digest == _digest(sent)
    if batch_id and not (is_same and continued and continues in (continued, batch_id)):
        raise _reused(request_id, batch_id)
    return batch_id or None


def arguments(batch: Batch, result: BatchResult, opening: Opening | None = None) -> dict[str, Any]:
    """The batch as lua/do_submit.lua takes it. One that continues another brings its `opening`."""
    parts = split(batch)
    opening = opening or open_day(batch, parts)
    bays: list[dict[str, Any]] = []
    blocks = defaultdict(list)
    for index, part in enumerate(parts):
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

    for bay_id, state in opening.states.items():
        entry = bays[indexes[bay_id]]
        entry["day"] = state
        if opening.done.get(bay_id) and "group" in entry:
            entry["claim"] = ledger.claim_of(BayPlan(done=opening.done[bay_id]), read_calendar(batch.calendar))

    return {
        "size": len(bays),
        "input": batch.SerializeToString(deterministic=True),
        "frame": frame_of(batch).SerializeToString(),
        "result": result.SerializeToString(),
        "calendar_start": write_instant(read_time(batch.calendar.start)),
        "time_zone": result.time_zone,
        "bays": bays,
        "blocks": {block: indexes for block, indexes in blocks.items() if block},
        "groups": groups,
        "zones": zones,
        "format": FORMAT_VERSION,
        "log": log_arguments(opening.log, indexes, bays_near(part.bays[0] for part in parts)),
    }


def frame_of(batch: Batch) -> Batch:
    """What a call may need of a batch beside its bays and requests."""
    fields = ("calendar", "objective", "blocks", "gate", "crane", "live", "left_out_bays", "labels")
    return Batch(**{name: getattr(batch, name) for name in fields})


def _hashed(content: bytes) -> str:
    return sha256(content).hexdigest()


def _reused(request_id: str, batch_id: str) -> RequestIdReusedError:
    return RequestIdReusedError(
        f"The request id {quote(request_id)} was used for batch {batch_id}, which has other content. "
        "Give a changed batch a new request id."
    )


def _digest(batch: Batch) -> str:
    """An import's warnings name its files, so they are left out: the same files in another folder are a repeat."""
    content = batch.SerializeToString(deterministic=True)
    if batch.import_warnings:
        bare = Batch.FromString(content)
        bare.ClearField("import_warnings")
        content = bare.SerializeToString(deterministic=True)
    return _hashed(content)


def queue_full(queued: int, more: int, most: int) -> LimitError:
    """The error for `more` jobs that would take the `queued` ones past the limit `most`."""
    advice = "Send fewer bays at once" if more > most else "Try again later, add workers"
    return LimitError(
        "max_queued_jobs",
        f"{queued:,} jobs are queued, and {more:,} more would pass the limit of {most:,}. "
        f"{advice}, or raise BAYWISE_MAX_QUEUED_JOBS.",
    )
