"""The stream of a batch's updates."""

import json
from typing import Any

from baywise.store import keys
from baywise.store.connection import reply_to
from baywise.store.records import fields_of, read_job, read_plan, read_summary
from baywise.v1.live_pb2 import BayProgress
from baywise.v1.service_pb2 import WatchBatchResponse

PAGE = 64


async def after(redis: Any, batch_id: str, position: int, seconds: float) -> list[tuple[int, WatchBatchResponse]]:
    """The next page of updates after `position`, each with its own. Waits up to `seconds` for the first.

    The stream drops old updates, so the page may start later than `position + 1`.
    """
    start = {keys.batch(batch_id, "updates"): f"{position}-0"}
    found = await reply_to(redis.xread(start, PAGE, round(seconds * 1000)))
    entries = found[0][1] if found else []
    return [(int(entry_id.partition(b"-")[0]), _read(batch_id, fields_of(entry))) for entry_id, entry in entries]


def _read(batch_id: str, entry: dict[str, bytes]) -> WatchBatchResponse:
    if "settled" in entry:
        return WatchBatchResponse(settled=read_summary(batch_id, entry))
    if "job" in entry:
        return WatchBatchResponse(job=read_job(entry["job"].decode(), json.loads(entry["fields"])))
    if "progress" in entry:
        return WatchBatchResponse(progress=BayProgress.FromString(entry["progress"]))
    return WatchBatchResponse(plan=read_plan(entry))
