"""Conversions between the store's hashes and the API's messages."""

import json
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

from google.protobuf.timestamp_pb2 import Timestamp

from baywise.usecases.totals import sum_totals
from baywise.v1 import plan_pb2, service_pb2

Fields = Mapping[str, Any]

JOB_FIELDS = ("bay", "state", "queue", "attempts", "worker", "queued", "started", "ended", "error")
PLAN_FIELDS = ("plan", "version", "final")
RECORD_FIELDS = ("part", "day", *PLAN_FIELDS)

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_MILLION = 10**6
_JOB_STATES = {
    "waiting": service_pb2.JOB_STATE_QUEUED,
    "queued": service_pb2.JOB_STATE_QUEUED,
    "running": service_pb2.JOB_STATE_RUNNING,
    "drafted": service_pb2.JOB_STATE_RUNNING,
    "settled": service_pb2.JOB_STATE_SETTLED,
    "cancelled": service_pb2.JOB_STATE_CANCELLED,
    "failed": service_pb2.JOB_STATE_FAILED,
}


def fields_of(stored: Mapping[bytes, bytes] | Sequence[bytes]) -> dict[str, bytes]:
    """A hash, as the client or a script returns it."""
    pairs = stored.items() if isinstance(stored, Mapping) else zip(stored[::2], stored[1::2], strict=True)
    return {name.decode(): value for name, value in pairs}


def text(value: bytes | str | None) -> str:
    """A stored value as a string, which is empty if the value is missing."""
    return value.decode() if isinstance(value, bytes) else value or ""


def write_instant(time: datetime) -> str:
    """A time as microseconds since 1970. It is text, since JSON numbers would lose digits in Lua."""
    return str((time - EPOCH) // _MICROSECOND)


def read_instant(stored: bytes | None) -> datetime | None:
    """The reverse of `write_instant`."""
    return None if stored is None else EPOCH + int(stored) * _MICROSECOND


def timestamp(stored: bytes | str | int | None, per_second: int = 1000) -> Timestamp | None:
    """A stored time as a message. `per_second` gives its unit, by default milliseconds since 1970."""
    if stored is None:
        return None
    seconds, rest = divmod(int(stored), per_second)
    return Timestamp(seconds=seconds, nanos=rest * (10**9 // per_second))


def job_state(fields: Fields) -> service_pb2.JobState.ValueType:
    return _JOB_STATES[text(fields["state"])]


def read_job(job_id: str, fields: Fields) -> service_pb2.Job:
    """A job from the `JOB_FIELDS` of its hash."""
    return service_pb2.Job(
        job_id=job_id,
        batch_id="" if text(fields.get("kind")) == "question" else job_id.partition("-")[0],
        bay_id=text(fields.get("bay")),
        state=job_state(fields),
        attempts=int(fields.get("attempts") or 0),
        worker=text(fields.get("worker")),
        queue_time=timestamp(fields.get("queued")),
        start_time=timestamp(fields.get("started")),
        end_time=timestamp(fields.get("ended")),
        error=text(fields.get("error")),
        queue=text(fields.get("queue")),
    )


def read_plan(fields: Fields) -> plan_pb2.BayPlan | None:
    """A bay's plan, if it has one. Its version and `final` are separate fields, since the scripts set them."""
    if fields.get("plan") is None:
        return None
    plan = plan_pb2.BayPlan.FromString(fields["plan"])
    plan.version, plan.final = int(fields["version"]), fields["final"] == b"1"
    return plan


def write_figures(plan: plan_pb2.BayPlan) -> str:
    """What a plan adds to its batch's totals, in whole numbers."""
    totals = sum_totals([plan], bays=1, unmatched=0)
    counts = ("optimal_bays", "appointments", "declined", "relocations", "total_shift_windows")
    figures = {name: getattr(totals, name) for name in counts}
    figures["crane_microseconds"] = round(totals.crane_seconds * _MILLION)
    figures["solve_microseconds"] = round(totals.solve_seconds * _MILLION)
    return json.dumps(figures)


def read_summary(batch_id: str, head: Fields) -> service_pb2.BatchSummary:
    """A batch's summary from its hash."""

    def number(name: str) -> int:
        return int(head.get(name, 0))

    totals = plan_pb2.Totals(
        bays=number("bays") - number("vacant"),
        final_bays=number("final_bays"),
        optimal_bays=number("optimal_bays"),
        failed_bays=number("failed_bays"),
        appointments=number("appointments"),
        declined=number("declined") + number("strays"),
        relocations=number("relocations"),
        total_shift_windows=number("total_shift_windows"),
        mean_shift_windows=number("total_shift_windows") / max(number("appointments") + number("declined"), 1),
        crane_seconds=number("crane_microseconds") / _MILLION,
        solve_seconds=number("solve_microseconds") / _MILLION,
    )
    return service_pb2.BatchSummary(
        batch_id=batch_id,
        state=_batch_state(head),
        totals=totals,
        create_time=timestamp(head["created"]),
        calendar_start=timestamp(head["calendar_start"], _MILLION),
        time_zone=text(head["time_zone"]),
        clock=timestamp(head.get("clock"), _MILLION),
        continues_batch_id=text(head.get("continues")),
        continued_by_batch_id=text(head.get("continued_by")),
    )


def _batch_state(head: Fields) -> plan_pb2.BatchState.ValueType:
    if "continued_by" in head:  # it is marked as cancelled too
        return plan_pb2.BATCH_STATE_CONTINUED
    if "cancelled" in head:
        return plan_pb2.BATCH_STATE_CANCELLED
    if "settled" in head:
        return plan_pb2.BATCH_STATE_SETTLED
    return plan_pb2.BATCH_STATE_RUNNING if "started" in head else plan_pb2.BATCH_STATE_QUEUED
