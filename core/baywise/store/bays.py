"""The bays of a batch, each with its plan and job."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

from baywise.store import batches, keys
from baywise.store.connection import Store
from baywise.store.errors import NotFoundError, translated
from baywise.store.ledger import Account, share_of
from baywise.store.records import (
    JOB_FIELDS,
    PLAN_FIELDS,
    RECORD_FIELDS,
    Fields,
    fields_of,
    job_state,
    read_instant,
    read_job,
    read_plan,
    text,
)
from baywise.v1.plan_pb2 import BayPlan
from baywise.v1.service_pb2 import Job, JobState
from baywise.v1.yard_pb2 import Batch
from baywise.wire.live_state import BayRecord, read_facts
from baywise.yard import Share

_PAGE = 100


@dataclass(frozen=True)
class StoredBay:
    """A snapshot of a bay's hash in the store. A property works only if the fields behind it were read."""

    batch_id: str
    index: int
    fields: Fields

    @property
    def id(self) -> str:
        return text(self.fields["bay"])

    @cached_property
    def part(self) -> Batch:
        """The bay and its requests as they were submitted."""
        return Batch.FromString(self.fields["part"])

    @property
    def record(self) -> BayRecord:
        """The submitted bay, the state that events have brought it to, and its plan."""
        return BayRecord(self.part, self.fields.get("day") or b"", self.plan)

    @cached_property
    def plan(self) -> BayPlan | None:
        return read_plan(self.fields)

    @property
    def rank(self) -> list[float] | None:
        """Its plan's lexicographic cost, lower being better. None if it has no plan for its present state."""
        return None if self.fields.get("outdated") else json.loads(self.fields.get("rank") or "null")

    @property
    def revision(self) -> int:
        """A counter that rises with every change of the bay's state or plan."""
        return int(self.fields["stamp"])

    @property
    def fencing_token(self) -> int:
        """A counter that rises whenever the bay's job is queued or ends, as when an event outdates its plan."""
        return int(self.fields["serial"])

    @property
    def group(self) -> int | None:
        """The number of the group of bays that it shares limits with. None if it shares none."""
        return None if self.fields.get("group") is None else int(self.fields["group"])

    @property
    def block(self) -> str:
        return text(self.fields["block"])

    @property
    def in_round(self) -> bool:
        """Whether its first plan is still to be settled together with its group's."""
        return "in_round" in self.fields

    @property
    def awaits_replan(self) -> bool:
        """Whether its re-plan is queued or running, and no joint step has yet fitted it to the other bays' plans."""
        is_open = self.stage in ("queued", "running") and text(self.fields.get("queue")) == "live"
        return is_open and not self.fields.get("fitted")

    @property
    def claim(self) -> Share | None:
        """The shared capacity that the ledger reserves for it in each window."""
        held = json.loads(self.fields.get("claim") or "null")
        return None if held is None else share_of(held)

    @property
    def accounts(self) -> list[Account]:
        """The ledger's accounts on which its claim is booked."""
        return [Account(*listed) for listed in json.loads(self.fields.get("accounts") or "[]")]

    @property
    def is_vacant(self) -> bool:
        """Whether the event that added it has been retracted."""
        return bool(self.fields.get("vacant"))

    @cached_property
    def has_joint_visits(self) -> bool:
        """Whether a visit with several open requests asks for one of its containers."""
        return bool(self.fields.get("day")) and any(visit.is_joint for visit in read_facts(self.record).visits.values())

    @property
    def aims(self) -> dict[str, int]:
        """The intervals that the job of its zone has chosen for its trucks, by container."""
        return dict(json.loads(self.fields.get("aims") or "{}"))

    @property
    def notes(self) -> str:
        """The solve info that `baywise.blocks` keeps with the plan of a bay that shares limits."""
        return text(self.fields.get("notes"))

    @property
    def stage(self) -> str:
        """Its job's state, with "waiting" and "drafted" told apart from "queued" and "running"."""
        return text(self.fields["state"])

    @property
    def job_state(self) -> JobState.ValueType:
        return job_state(self.fields)

    @property
    def job(self) -> Job:
        return read_job(keys.bay_job_id(self.batch_id, self.index), self.fields)

    def changed(self, **fields: object) -> "StoredBay":
        """A copy with other values for some stored fields. The store is not written."""
        return StoredBay(self.batch_id, self.index, {**self.fields, **fields})


def read(store: Store, batch_id: str, indexes: Sequence[int]) -> tuple[list[StoredBay], datetime | None]:
    """Some bays in full and the batch's clock, all at one moment."""
    commands = [("HGETALL", keys.bay(batch_id, index)) for index in indexes]
    clock, *rows = store.read([("HGET", keys.batch(batch_id), "clock"), *commands])
    if not all(rows):
        raise NotFoundError("batch", batch_id)
    bays = [StoredBay(batch_id, index, fields_of(row)) for index, row in zip(indexes, rows, strict=True)]
    return bays, read_instant(clock)


def read_records(store: Store, batch_id: str, indexes: Sequence[int]) -> tuple[list[StoredBay], datetime | None]:
    """Like `read`, with only the fields behind each bay's `record`."""
    commands = [("HMGET", keys.bay(batch_id, index), *RECORD_FIELDS) for index in indexes]
    clock, *rows = store.read([("HGET", keys.batch(batch_id), "clock"), *commands])
    if not all(map(any, rows)):
        raise NotFoundError("batch", batch_id)
    found = (dict(zip(RECORD_FIELDS, row, strict=True)) for row in rows)
    return [StoredBay(batch_id, *pair) for pair in zip(indexes, found, strict=True)], read_instant(clock)


def scan(store: Store, batch_id: str, indexes: Sequence[int], names: Sequence[str]) -> Iterator[StoredBay]:
    """Yield many bays with only the named fields. Each page of bays is read at a moment of its own."""
    names = list({"state", "vacant", *names})
    for start in range(0, len(indexes), _PAGE):
        page = indexes[start : start + _PAGE]
        rows = store.read(("HMGET", keys.bay(batch_id, index), *names) for index in page)
        for index, row in zip(page, rows, strict=True):
            if not any(row):
                raise NotFoundError("batch", batch_id)
            yield StoredBay(batch_id, index, dict(zip(names, row, strict=True)))


def of_block(store: Store, batch_id: str, block: str, *more: str) -> list[StoredBay]:
    """The bays of a block, with their input, plans and aims, and any `more` fields."""
    indexes = json.loads(look_up(store, batch_id, "block", [block]).get(block, "[]"))
    return list(scan(store, batch_id, indexes, ("bay", "part", "aims", *PLAN_FIELDS, *more)))


def select(store: Store, batch_id: str, bay_ids: Sequence[str] = ()) -> Sequence[int]:
    """The indexes of the named bays in the batch's order, or of all if none is named. Raises NotFoundError."""
    count = batches.head(store, batch_id).size
    if not bay_ids:
        return range(count)
    found = look_up(store, batch_id, "bay", bay_ids)
    vacant = {bay.index for bay in scan(store, batch_id, list(map(int, found.values())), ()) if bay.is_vacant}
    for bay_id in bay_ids:
        if bay_id not in found or int(found[bay_id]) in vacant:
            raise NotFoundError("bay", bay_id)
    return sorted({int(index) for index in found.values()})


def look_up(store: Store, batch_id: str, kind: str, names: Sequence[str]) -> dict[str, bytes]:
    """The index of each known "bay" or "container", or as JSON the indexes of each "block" or the ids "near" a bay."""
    if not names:
        return {}
    with translated():
        found = store.redis.hmget(keys.batch(batch_id, "names"), [f"{kind}:{name}" for name in names])
    return {name: value for name, value in zip(names, found, strict=True) if value is not None}


def job(store: Store, job_id: str) -> Job:
    """Read a bay's job by its id. Raises NotFoundError, also for an auxiliary job."""
    if keys.is_bay_job_id(job_id):
        with translated():
            row = store.redis.hmget(keys.job(job_id), JOB_FIELDS)
        if any(row):
            return read_job(job_id, dict(zip(JOB_FIELDS, row, strict=True)))
    raise NotFoundError("job", job_id)
