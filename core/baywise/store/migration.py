"""Migrates a store of format 1 or 2, a batch at a time. Each is one script, so it may be cut short at any point.

Several processes may do so at once. The store is marked with the new format last, and until then none of them serves.
"""

import json
from typing import Any

import structlog

from baywise.migration.day import OldBatch, migrated
from baywise.store import batches, keys, ledger
from baywise.store.archive import StoredArchive, log_arguments
from baywise.store.connection import FORMAT_VERSION, Store
from baywise.store.errors import NotFoundError, StoreAwayError, StoreFullError, translated
from baywise.store.publication import bay_arguments
from baywise.store.records import fields_of, read_instant
from baywise.store.submission import frame_of
from baywise.v1.live_pb2 import Event
from baywise.v1.live_state_pb2 import StoredAwaited, StoredPage, StoredReceipt
from baywise.wire.batch import read_shared_limits

log = structlog.get_logger()


def migrate(store: Store) -> None:
    """Raises a StoreError if it cannot finish."""
    try:
        with translated():
            batch_ids = [name.decode() for name in store.redis.zrange(keys.BATCHES, 0, -1)]
        for batch_id in batch_ids:
            _migrate_batch(store, batch_id)
        store.run("migrate", format=FORMAT_VERSION, batch=False)
    except StoreFullError as error:
        raise StoreAwayError(f"The store cannot be migrated to format {FORMAT_VERSION}. {error}") from error


def _migrate_batch(store: Store, batch_id: str) -> None:
    with translated():
        count, clock = store.redis.hmget(keys.batch(batch_id), "bays", "clock")
    if not _is_due(store, batch_id):
        return
    try:
        arguments = _arguments(StoredArchive(store, batch_id, int(count)), clock)
    except Exception as error:
        if isinstance(error, NotFoundError) or not _is_due(store, batch_id):  # another process was quicker
            return
        raise
    if store.run("migrate", format=FORMAT_VERSION, batch=batch_id, **arguments):
        log.info("batch migrated", batch_id=batch_id, format=FORMAT_VERSION)


def _is_due(store: Store, batch_id: str) -> bool:
    with translated():
        count, version = store.redis.hmget(keys.batch(batch_id), "bays", "format")
    return count is not None and version is None


def _arguments(archive: StoredArchive, clock: bytes | None) -> dict[str, Any]:
    store, batch_id = archive.store, archive.batch_id
    bay_ids = archive.load(range(archive.count))
    hashes = store.read(("HGETALL", keys.batch(batch_id, part)) for part in ("names", "strays", "awaited", "receipts"))
    names, requests, reports, stored_receipts = map(fields_of, hashes)
    with translated():
        listed = list(map(Event.FromString, store.redis.lrange(keys.events(batch_id, None), 0, -1)))
        event_ids = [name.decode() for name in store.redis.smembers(keys.batch(batch_id, "event_ids"))]
        journals = {
            bay_id: store.redis.zrange(keys.journal(batch_id, index), 0, -1)
            for index, bay_id in [*enumerate(bay_ids), (None, "")]
        }
    receipts = {name: StoredReceipt.FromString(stored) for name, stored in stored_receipts.items()}
    awaited = {name: StoredAwaited.FromString(stored) for name, stored in reports.items()}
    for name, request in requests.items():
        awaited.setdefault(name, StoredAwaited()).request.ParseFromString(request)
    submitted = batches.submitted(store, batch_id)
    new = migrated(
        OldBatch(
            submitted,
            read_instant(clock),
            {bay_id: archive.read[bay_id].record for bay_id in bay_ids},
            {
                key.partition(":")[2]: bay_ids[int(index)]
                for key, index in names.items()
                if key.startswith("container:")
            },
            awaited,
            {bay_id: list(map(StoredPage.FromString, pages)) for bay_id, pages in journals.items()},
            [event for event in listed if not (event.HasField("retracted") or receipts[event.event_id].retracted)],
        )
    )
    for name, number in new.numbers.items():
        receipts[name].entry = number
    limits, claims = read_shared_limits(submitted), []
    for bay in (bay for bay in archive.read.values() if bay.group is not None):
        claim = json.loads(bay.fields.get("claim") or "null")
        claims.append(
            {
                "index": bay.index,
                "accounts": ledger.accounts(bay.block, limits),
                "claim": (claim and {**claim, "visits": claim["pickups"]}) or False,
            }
        )
    return {
        "size": 10 * (archive.count + len(listed)),
        "frame": frame_of(submitted).SerializeToString(),
        "receipts": {name: receipts.get(name, StoredReceipt()).SerializeToString() for name in event_ids},
        "log": log_arguments(new.log, {bay_id: index for index, bay_id in enumerate(bay_ids)}, new.near),
        "updates": [bay_arguments(archive.read[update.bay_id], update) for update in new.updates],
        "claims": claims,
    }
