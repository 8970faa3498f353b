"""The RPCs that only read. They block, so the servicer runs them in threads."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence

from baywise.store import Store, batches, bays, fleet, refusals
from baywise.store.bays import StoredBay
from baywise.store.event_log import EventLog
from baywise.store.records import JOB_FIELDS, PLAN_FIELDS
from baywise.usecases.unmatched import unmatched_suggestion
from baywise.v1 import service_pb2 as pb
from baywise.v1.errors_pb2 import FieldViolation, ListFaultsRequest, ListFaultsResponse
from baywise.v1.suggest_pb2 import SuggestSlotsRequest, SuggestSlotsResponse
from baywise.v1.yard_pb2 import Batch
from baywise.version import __version__
from baywise.wire.live_plan import truck_statuses
from baywise.wire.live_state import current_bay, load_state
from baywise.wire.validation.fields import enum_faults, refuse, size_faults
from baywise.wire.validation.suggest import check_question
from baywise_gateway.paging import MAX_PAGE_SIZE, Page

_LOST_IDS_NAMED = 5


def list_batches(store: Store, request: pb.ListBatchesRequest) -> pb.ListBatchesResponse:
    refuse(enum_faults(request, "state", ""))
    page = Page(request)
    refuse(size_faults(request.batch_ids, "batch_ids", MAX_PAGE_SIZE, "ids"))
    found = batches.newest_first(store, page.start + 1 if page.start else None, request.batch_ids)
    summaries, token = page.take(item for item in found if request.state in (0, item[1].state))
    return pb.ListBatchesResponse(batches=summaries, next_page_token=token)


def list_plans(store: Store, request: pb.ListPlansRequest) -> pb.ListPlansResponse:
    refuse(enum_faults(request, "state", ""))
    page = Page(request)
    found = _bays_from(store, request.batch_id, request.bay_ids, page, PLAN_FIELDS)
    plans, token = page.take((bay.index, bay.plan) for bay in found if bay.plan and request.state in (0, bay.job_state))
    return pb.ListPlansResponse(plans=plans, next_page_token=token)


def list_jobs(store: Store, request: pb.ListJobsRequest) -> pb.ListJobsResponse:
    refuse(enum_faults(request, "state", ""))
    page = Page(request)
    found = _bays_from(store, request.batch_id, (), page, JOB_FIELDS)
    jobs, token = page.take((bay.index, bay.job) for bay in found if request.state in (0, bay.job_state))
    return pb.ListJobsResponse(jobs=jobs, next_page_token=token)


def list_bays(store: Store, request: pb.ListBaysRequest) -> pb.ListBaysResponse:
    page = Page(request)
    found = _bays_from(store, request.batch_id, request.bay_ids, page, (*JOB_FIELDS, *PLAN_FIELDS, "part", "day"))
    listed, token = page.take((bay.index, bay) for bay in found)
    statuses = [pb.BayStatus(bay=current_bay(bay.record), plan=bay.plan, job=bay.job) for bay in listed]
    for bay, status in zip(listed, statuses, strict=True):
        status.trucks.extend(truck_statuses(load_state(bay.record)) if bay.record.state else ())
    return pb.ListBaysResponse(bays=statuses, next_page_token=token)


def add_opened_bays(store: Store, request: pb.GetBatchInputRequest, submitted: Batch) -> None:
    """Add the bays that events have opened, as they were then."""
    opened = bays.select(store, request.batch_id)[len(submitted.bays) :]
    submitted.bays.extend(bay.part.bays[0] for bay in bays.scan(store, request.batch_id, opened, ["part"]))


def list_events(store: Store, request: pb.ListEventsRequest) -> pb.ListEventsResponse:
    page = Page(request)
    batch_id, indexes = request.batch_id, bays.select(store, request.batch_id, [request.bay_id] * bool(request.bay_id))
    log = EventLog(store, batch_id, indexes[0] if request.bay_id else None)
    if request.newest_first:
        entries = log.read_back(page.start + 1 if request.page_token else None, page.size + 1)
    else:
        entries = log.read(page.start, page.size + 1)
    found, token = page.take(entries)
    return pb.ListEventsResponse(
        events=found, next_page_token=token, statuses=log.statuses(found), warnings=_lost_events(log.lost_ids)
    )


def list_faults(store: Store, request: ListFaultsRequest) -> ListFaultsResponse:
    page = Page(request)
    found, token = page.take(enumerate(refusals.read(store, request.faults_token)[page.start :], page.start))
    faults = [FieldViolation(field=fault.path, description=fault.message) for fault in found]
    return ListFaultsResponse(faults=faults, next_page_token=token)


def suggest_without_solving(store: Store, request: SuggestSlotsRequest) -> SuggestSlotsResponse | None:
    """The answer for a container that is in no bay; None if a worker must look."""
    check_question(request)
    summary = batches.head(store, request.batch_id).summary
    batches.require_open(summary)
    names = [each.container_id for each in (request.request, *request.further_requests) if each.container_id]
    known = bays.look_up(store, request.batch_id, "container", names)
    return next((unmatched_suggestion(name, summary.time_zone) for name in names if name not in known), None)


def get_status(store: Store) -> pb.ServiceStatus:
    status = fleet.status(store)
    status.version = __version__
    return status


def _lost_events(ids: Sequence[str]) -> Iterator[str]:
    if ids:
        more = f" and {len(ids) - _LOST_IDS_NAMED:,} more" if len(ids) > _LOST_IDS_NAMED else ""
        yield (
            "Release 0.1.0 kept only the id of an event that reached no bay, such as a tick. "
            f"So this list lacks {', '.join(ids[:_LOST_IDS_NAMED])}{more}."
        )


def _bays_from(
    store: Store, batch_id: str, bay_ids: Sequence[str], page: Page, fields: Sequence[str]
) -> Iterator[StoredBay]:
    indexes = bays.select(store, batch_id, bay_ids)
    found = bays.scan(store, batch_id, indexes[bisect_left(indexes, page.start) :], fields)
    return (bay for bay in found if not bay.is_vacant)
