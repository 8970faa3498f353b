"""The RPCs that change the store. They block, so the servicer runs them in threads."""

import structlog

from baywise.store import Store, batches, bays, events, submission, succession
from baywise.store.records import JOB_FIELDS
from baywise.usecases.report_events import EventCall
from baywise.usecases.totals import unsolved_result
from baywise.v1 import service_pb2 as pb
from baywise.v1.live_pb2 import ReportEventsRequest, ReportEventsResponse
from baywise.v1.plan_pb2 import BatchResult
from baywise.wire.limits import MAX_ID_LENGTH
from baywise.wire.validation.batch import validate_batch
from baywise.wire.validation.fields import refuse, text_faults
from baywise_gateway.watching import Cursor

_DEFAULT_RECEIVE_BYTES = 4 * 2**20

log = structlog.get_logger()


def submit_batch(store: Store, request: pb.SubmitBatchRequest, max_queued_jobs: int) -> BatchResult:
    """Validate a batch and, unless `validate_only`, store it. A repeated request id gives the batch stored before."""
    refuse(text_faults(request.request_id, "request_id", MAX_ID_LENGTH))
    batch, old_id, request_id = request.batch, request.continues_batch_id, request.request_id
    if old_id and request.validate_only:
        new = succession.preview(store, old_id, batch, force=request.force)
        return unsolved_result(new.batch, new.warnings)
    if old_id:
        batch_id, is_new = succession.submit(
            store, old_id, batch, request_id=request_id, max_queued_jobs=max_queued_jobs, force=request.force
        )
    else:
        known = unsolved_result(batch, validate_batch(batch))
        if request.validate_only:
            return known
        batch_id, is_new = submission.submit(
            store, batch, known, request_id=request_id, max_queued_jobs=max_queued_jobs
        )
    more = {"continues": old_id} if old_id else {}
    log.info("batch stored" if is_new else "batch repeated", batch_id=batch_id, bays=len(batch.bays), **more)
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
