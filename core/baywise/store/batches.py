"""Batches: reading, listing, cancelling and removing them."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from baywise.blocks.bounds import JointBounds
from baywise.live.facts import BlockFacts, Fact, block_key
from baywise.store import keys
from baywise.store.connection import Store
from baywise.store.errors import BatchCancelledError, BatchContinuedError, NotFoundError, translated
from baywise.store.records import PLAN_FIELDS, RECORD_FIELDS, Fields, fields_of, read_plan, read_summary
from baywise.usecases.crane_days import add_crane_days
from baywise.usecases.shared_limits import shared_result
from baywise.usecases.unmatched import add_parked, unmatched_now
from baywise.v1.plan_pb2 import BATCH_STATE_CANCELLED, BatchResult
from baywise.v1.service_pb2 import BatchSummary
from baywise.v1.yard_pb2 import AppointmentRequest, Batch
from baywise.wire.batch import read_calendar, read_shared_limits
from baywise.wire.blocks import change_cranes, write_work
from baywise.wire.live_state import BayRecord, current_bay
from baywise.wire.stored import load

_PAGE = 100


class Head(NamedTuple):
    """A batch's summary, and how far its stream of updates has come."""

    summary: BatchSummary
    position: int  # of its newest update
    settled: bool  # or cancelled
    size: int  # its bays' indexes, those of bays whose adding was retracted included


def head(store: Store, batch_id: str) -> Head:
    """Read a batch's summary without its bays. Raises NotFoundError."""
    with translated():
        fields = fields_of(store.redis.hgetall(keys.batch(batch_id)))
    if not fields:
        raise NotFoundError("batch", batch_id)
    return head_of(batch_id, fields)


def head_of(batch_id: str, fields: Fields) -> Head:
    """From a batch's hash."""
    return Head(read_summary(batch_id, fields), int(fields["position"]), "settled" in fields, int(fields["bays"]))


def result(store: Store, batch_id: str, *, with_plans: bool) -> BatchResult:
    """The batch at one moment, so that its totals and shared limits agree with its plans."""
    outline, block_facts = current_frame(store, batch_id)
    limits, has_cranes = read_shared_limits(outline), with_plans and any(block.cranes for block in outline.blocks)
    names = ("bay", "block", "vacant", *(RECORD_FIELDS if has_cranes else PLAN_FIELDS))
    count = head(store, batch_id).size if with_plans or limits else 0
    fields, known, unmatched, parked, bounds, *rows = store.read(
        [
            ("HGETALL", keys.batch(batch_id)),
            ("HGET", keys.batch(batch_id, "input"), "result"),
            ("HGETALL", keys.batch(batch_id, "strays")),
            ("HGETALL", keys.batch(batch_id, "parked")),
            ("HVALS", keys.batch(batch_id, "bounds")),
            *(("HMGET", keys.bay(batch_id, index), *names) for index in range(count)),
        ]
    )
    if not fields:
        raise NotFoundError("batch", batch_id)
    summary, first = read_summary(batch_id, fields_of(fields)), BatchResult.FromString(known)
    requests = {name: AppointmentRequest.FromString(stored) for name, stored in fields_of(unmatched).items()}
    stored = ((read_plan(dict(zip(names, row, strict=True))), row[2]) for row in rows)
    # A vacant bay is hidden, unless it has trucks to tell.
    plans = [plan for plan, is_vacant in stored if plan and (plan.slot_history or not is_vacant)]
    shared = None
    if limits:
        blocks = {bay_id.decode(): block.decode() for bay_id, block, *_ in rows}
        joint = [JointBounds.load(stored.decode()) for stored in bounds]
        shared = shared_result(read_calendar(outline.calendar), limits, blocks, plans, joint)
    found = BatchResult(
        batch_id=batch_id,
        state=summary.state,
        plans=plans if with_plans else (),
        declined=unmatched_now(first.declined, requests, outline),
        totals=summary.totals,
        warnings=first.warnings,
        time_zone=summary.time_zone,
        shared=shared,
        continues_batch_id=summary.continues_batch_id,
        continued_by_batch_id=summary.continued_by_batch_id,
        labels=first.labels,
    )
    add_parked(found, {name: why.decode() for name, why in fields_of(parked).items()})
    if has_cranes:
        outline.bays.extend(
            current_bay(BayRecord(Batch.FromString(part), day or b""))
            for _, _, is_vacant, part, day, *_ in rows
            if not is_vacant
        )
        add_crane_days(found, outline)
        for day in found.cranes:
            day.work_expected.extend(write_work(day.block, block_facts[day.block]))
    return found


def unmatched_requests(
    store: Store, batch_id: str, container_ids: Sequence[str] | None = None
) -> dict[str, AppointmentRequest]:
    """The requests for containers in no bay, or for those of some containers that are in none."""
    key = keys.batch(batch_id, "strays")
    with translated():
        if container_ids is None:
            stored = dict(sorted(fields_of(store.redis.hgetall(key)).items()))
        else:
            stored = dict(
                zip(container_ids, store.redis.hmget(key, container_ids) if container_ids else (), strict=True)
            )
    return {name: AppointmentRequest.FromString(request) for name, request in stored.items() if request is not None}


def submitted(store: Store, batch_id: str) -> Batch:
    """The batch as it was submitted."""
    return _input(store, batch_id, "batch")


def frame(store: Store, batch_id: str) -> Batch:
    """The batch's calendar, objective, blocks, gate, crane speeds, live settings, left-out bays and labels."""
    return _input(store, batch_id, "frame")


def current_frame(store: Store, batch_id: str) -> tuple[Batch, dict[str, BlockFacts]]:
    """The frame with the cranes that its blocks have now, and what events have said of each block with cranes."""
    outline = frame(store, batch_id)
    if not (blocks := [block.id for block in outline.blocks if block.cranes]):
        return outline, {}
    with translated():
        stored = store.redis.hmget(keys.batch(batch_id, "facts"), list(map(block_key, blocks)))
    facts = {
        block: load(Fact, fact).block if fact else BlockFacts() for block, fact in zip(blocks, stored, strict=True)
    }
    change_cranes(outline, facts)
    return outline, facts


def _input(store: Store, batch_id: str, part: str) -> Batch:
    with translated():
        stored = store.redis.hget(keys.batch(batch_id, "input"), part)
    if stored is None:
        raise NotFoundError("batch", batch_id)
    return Batch.FromString(stored)


def newest_first(store: Store, before: int | None, only: Sequence[str] = ()) -> Iterator[tuple[int, BatchSummary]]:
    """Yield each batch's sequence number and summary, starting below the number `before`. `only` selects by id."""
    for page in _named(store, before, only) if only else _pages(store, before):
        heads = store.read(("HGETALL", keys.batch(batch_id)) for _, batch_id in page)
        for (number, batch_id), fields in zip(page, heads, strict=True):
            if fields:
                yield number, read_summary(batch_id, fields_of(fields))


def _pages(store: Store, before: int | None) -> Iterator[list[tuple[int, str]]]:
    while True:
        top = "+inf" if before is None else f"({before}"
        with translated():
            page = store.redis.zrevrangebyscore(keys.BATCHES, top, "-inf", 0, _PAGE, withscores=True)
        yield [(int(number), batch_id.decode()) for batch_id, number in page]
        if len(page) < _PAGE:
            return
        before = int(page[-1][1])


def _named(store: Store, before: int | None, batch_ids: Sequence[str]) -> Iterator[list[tuple[int, str]]]:
    with translated():
        numbers = store.redis.zmscore(keys.BATCHES, list(batch_ids))
    found = {(int(number), batch_id) for number, batch_id in zip(numbers, batch_ids, strict=True) if number}
    yield sorted((entry for entry in found if before is None or entry[0] < before), reverse=True)


def cancel(store: Store, batch_id: str) -> None:
    """Stop a batch's open jobs, and make their drafts final. A settled batch is left as it is."""
    store.run("cancel", size=head(store, batch_id).size, batch=batch_id)


def delete(store: Store, batch_id: str) -> None:
    """Remove all that is stored of a batch, and stop its jobs."""
    store.run("delete", size=head(store, batch_id).size, batch=batch_id)


def retry(store: Store, batch_id: str, indexes: Sequence[int]) -> tuple[int, list[int]]:
    """Requeue the failed ones of these bays. Returns the stream's position before that, and their indexes."""
    outcome, *details = store.run("retry", batch=batch_id, indexes=list(indexes))
    check_open(outcome, batch_id, *details)
    return int(details[0]), details[1]


def check_open(outcome: bytes, batch_id: str, *details: Any) -> None:
    """Raise the error for a script's answer that the batch is missing, or cancelled, perhaps for a successor."""
    if outcome == b"missing":
        raise NotFoundError("batch", batch_id)
    if outcome == b"cancelled":
        raise BatchContinuedError(batch_id, details[0].decode()) if any(details) else BatchCancelledError(batch_id)


def require_open(summary: BatchSummary) -> None:
    """Raise the error for a batch that has been cancelled or continued."""
    if summary.continued_by_batch_id:
        raise BatchContinuedError(summary.batch_id, summary.continued_by_batch_id)
    if summary.state == BATCH_STATE_CANCELLED:
        raise BatchCancelledError(summary.batch_id)


def mark_used(store: Store, batch_ids: Iterable[str]) -> None:
    """Restart the retention period of those of these batches that have finished."""
    store.run("touch", batches=list(batch_ids))


def expire(store: Store, retention_seconds: float) -> list[str]:
    """Delete a page of the finished batches that have been unused for `retention_seconds`. Returns their ids."""
    oldest = store.now() - retention_seconds * 1000
    with translated():
        due = [name.decode() for name in store.redis.zrangebyscore(keys.UNUSED, "-inf", oldest, 0, _PAGE)]
    return [name for name in due if store.run("delete", batch=name, unused_for=retention_seconds * 1000)]
