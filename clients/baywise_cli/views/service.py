"""Tables of queues, workers, batches and jobs."""

import time
from collections.abc import Iterable

from google.protobuf.timestamp_pb2 import Timestamp
from rich.table import Table
from rich.text import Text

from baywise.v1 import service_pb2 as pb
from baywise.v1.plan_pb2 import BatchState
from baywise.wire.labels import NO_LABELS, Labels
from baywise.wire.times import read_span, read_time
from baywise_cli.output import table
from baywise_client.words import LocalTime, duration, plain, state_name

_STYLES = {"running": "cyan", "settled": "green", "cancelled": "yellow", "failed": "bold red"}


def queues_table(queues: Iterable[pb.QueueStatus]) -> Table:
    rows = table("Queue", "Workers>", "Running>", "Waiting>", "Longest wait>")
    for queue in queues:
        wait = duration(read_span(queue.oldest_wait).total_seconds()) if queue.queued else ""
        workers = Text(str(queue.workers), "" if queue.workers else "bold red")
        rows.add_row(plain(queue.name), workers, f"{queue.running:,}", f"{queue.queued:,}", wait)
    return rows


def workers_table(workers: Iterable[pb.WorkerStatus]) -> Table:
    rows = table("Worker", "Queue", "Up for>", "Jobs done>", "Now")
    for worker in workers:
        now = Text("idle", "dim")
        if worker.HasField("job"):
            bay = f"bay {worker.job.bay_id} of " if worker.job.bay_id else ""
            now = Text(plain(bay + (worker.job.batch_id or "a what-if question")))
        rows.add_row(plain(worker.name), plain(worker.queue), _since(worker.start_time), f"{worker.jobs_done:,}", now)
    return rows


def batches_table(batches: Iterable[pb.BatchSummary]) -> Table:
    rows = table("Batch", "State", "Starts", "Bays>", "Declined>", "Relocations>", "Age>")
    for batch in batches:
        totals, state = batch.totals, _state(BatchState.Name(batch.state))
        if totals.failed_bays:
            state.append(f", {totals.failed_bays:,} failed", _STYLES["failed"])
        rows.add_row(
            plain(batch.batch_id),
            state,
            LocalTime(batch.time_zone).day_clock(batch.calendar_start),
            f"{totals.bays}" if totals.final_bays == totals.bays else f"{totals.final_bays}/{totals.bays}",
            f"{totals.declined:,}",
            f"{totals.relocations:,}",
            _since(batch.create_time),
        )
    return rows


def jobs_table(jobs: Iterable[pb.Job], labels: Labels = NO_LABELS) -> Table:
    rows = table("Bay", "Job", "Queue", "Attempts>", "Time>", "Worker", "Error")
    for job in jobs:
        spent = _since(job.start_time) if job.state == pb.JOB_STATE_RUNNING else ""
        if not spent and job.HasField("start_time") and job.HasField("end_time"):
            spent = duration(max(0, (read_time(job.end_time) - read_time(job.start_time)).total_seconds()))
        state = _state(pb.JobState.Name(job.state))
        bay = plain(labels.bay(job.bay_id))
        rows.add_row(bay, state, job.queue, str(job.attempts), spent, plain(job.worker), plain(job.error))
    return rows


def _state(enum_name: str) -> Text:
    name = state_name(enum_name)
    return Text(name, _STYLES.get(name, ""))


def _since(stamp: Timestamp) -> str:
    seconds = max(0, int(time.time()) - stamp.seconds)
    if seconds >= 2 * 86400:
        return f"{seconds // 86400} days"
    return f"{seconds // 3600} h" if seconds >= 7200 else f"{seconds // 60} min" if seconds >= 120 else f"{seconds} s"
