"""The RPCs that change the store. They block, so the servicer runs them in threads."""

import structlog

from baywise.store import Store, batches, bays, events, submission
from baywise.store.records import JOB_FIELDS
from baywise.usecases.report_events import EventCall
from baywise.usecases.totals import sum_totals
from baywise.usecases.unmatched import unmatched_declines
from baywise.v1 import service_pb2 as pb
from baywise.v1.live_pb2 import ReportEventsRequest, ReportEventsResponse
from baywise.v1.plan_pb2 import BatchResult
from baywise.wire.batch import read_calendar
from baywise.wire.limits import MAX_ID_LENGTH
from baywise.wire.plan import write_decline
from baywise.wire.validation.batch import validate_batch
from baywise.wire.validation.fields import refuse, text_faults
from baywise_gateway.watching import Cursor

_DEFAULT_RECEIVE_BYTES = 4 * 2**20

log = structlog.get_logger()


def submit_batch(store: Store, request: pb.SubmitBatchRequest, max_queued_jobs: int) -> BatchResult:
    """Validate a batch and, unless `validate_only`, store it. A repeated request id gives the batch stored before."""
    refuse(text_faults(request.request_id, "request_id", MAX_ID_LENGTH))
    batch = request.batch
    warnings, unmatched = validate_batch(batch), unmatched_declines(batch)
    known = BatchResult(
        declined=map(write_decline, unmatched),
        totals=sum_totals([], bays=len(batch.bays), unmatched=len(unmatched)),
        warnings=warnings,
        time_zone=read_calendar(batch.calendar).time_zone,
        labels=batch.labels,
    )
    if request.validate_only:
        return known
    batch_id, is_new = submission.submit(
        store, batch, known, request_id=request.request_id, max_queued_jobs=max_queued_jobs
    )
    log.info("batch stored" if is_new else "batch repeated", batch_id=batch_id, bays=len(batch.bays))
    return _receivable(batches.result(store, batch_id, with_plans=not is_new))


def report_events(store: Store, request: ReportEventsRequest) -> ReportEventsResponse:
    """Apply and store events. The answer's resume token lets a watch start with their updates."""
    response, position = events.report(store, request.batch_id, EventCall(request))
    response.resume_token = Cursor.before_call(store, request.batch_id, position).token
    replanning = len(response.replanning_bay_ids)
    log.info("events stored", batch_id=request.batch_id, accepted=response.accepted, replanning=replanning)
    return response


def cancel_batch(store: Store, batch_id: str) -> BatchResult:
    batches.cancel(store, batch_id)
    log.info("batch cancelled", batch_id=batch_id)
    return _receivable(batches.result(store, batch_id, with_plans=True))


def _receivable(result: BatchResult) -> BatchResult:
    """Drop the plans from a result that passes gRPC's default size limit, so that the client still gets an answer."""
    if result.ByteSize() > _DEFAULT_RECEIVE_BYTES:
        result.ClearField("plans")
        result.warnings.append("The plans are left out, since they pass 4 MiB. GetBatch and ListPlans have them.")
    return result


def delete_batch(store: Store, batch_id: str) -> pb.DeleteBatchResponse:
    batches.delete(store, batch_id)
    log.info("batch deleted", batch_id=batch_id)
    return pb.DeleteBatchResponse()


def retry_jobs(store: Store, request: pb.RetryJobsRequest) -> pb.RetryJobsResponse:
    position, retried = batches.retry(store, request.batch_id, bays.select(store, request.batch_id, request.bay_ids))
    log.info("jobs retried", batch_id=request.batch_id, jobs=len(retried))
    jobs = [bay.job for bay in bays.scan(store, request.batch_id, retried, JOB_FIELDS)]
    return pb.RetryJobsResponse(jobs=jobs, resume_token=Cursor.before_call(store, request.batch_id, position).token)
