"""The calls that send, read and manage batches."""

from collections.abc import Iterable
from uuid import uuid4

from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse

from baywise.v1 import live_pb2, plan_pb2, visit_pb2, yard_pb2
from baywise.v1 import service_pb2 as pb
from baywise.v1.errors_pb2 import FieldViolation, ListFaultsRequest
from baywise_client.calls import Call, Paged, Unary


class BatchMethods:
    """Sends, reads and manages batches, and asks how the service is."""

    @Unary
    def submit(
        self,
        batch: yard_pb2.Batch,
        *,
        request_id: str | None = None,
        validate_only: bool = False,
        continues: str = "",
        force: bool = False,
    ) -> Call[plan_pb2.BatchResult]:
        """Validates and stores a batch, and queues its bays for planning. `wait` or `watch` gets the plans.

        Args:
            batch: The bays, the requests and the rules.
            request_id: An idempotency key: a repeat with the same id and content returns the same batch. By default a
                new one.
            validate_only: Only check the batch; store and queue nothing.
            continues: The id of a batch to take over from: its holds, outages, waiting trucks, and unserved requests
                with their promises. If `batch` has no bays, it also takes the bays as they stand, and each setting that
                it leaves unset. The old batch then refuses events.
            force: Take over even if `batch` lacks most of the old bays, as it would after a misread export.

        Returns:
            The result so far, with `batch_id` and `warnings`.

        Raises:
            InvalidInputError: With every fault of the batch.
            BatchContinuedError: Another batch has already taken over from `continues`.
            GatewayError: The id was used for other content (REQUEST_ID_REUSED), or the queue is full (LIMIT_REACHED).
        """
        request = pb.SubmitBatchRequest(
            batch=batch,
            request_id=request_id or uuid4().hex,
            validate_only=validate_only,
            continues_batch_id=continues,
            force=force,
        )
        return Call(request, plan_pb2.BatchResult)

    @Unary
    def result(self, batch_id: str, *, omit_plans: bool = False) -> Call[plan_pb2.BatchResult]:
        """Reads a batch without waiting.

        Args:
            batch_id: The batch.
            omit_plans: Leave the plans out. The totals still cover them.

        Returns:
            Its state, totals and newest plans. A plan that is not `final` may yet be replaced by a better one.
        """
        return Call(pb.GetBatchRequest(batch_id=batch_id, omit_plans=omit_plans), plan_pb2.BatchResult)

    @Paged
    def batches(
        self,
        *,
        state: plan_pb2.BatchState.ValueType = plan_pb2.BATCH_STATE_UNSPECIFIED,
        batch_ids: Iterable[str] = (),
        page_size: int = 0,
    ) -> Call[pb.BatchSummary]:
        """Lists the stored batches.

        Args:
            state: Only batches in this `BatchState`; by default all.
            batch_ids: Only these batches, 1,000 at most. Unknown ones are left out.
            page_size: How many to fetch in one call; 0 means 100.

        Yields:
            A summary of each batch, newest first.
        """
        return Call(pb.ListBatchesRequest(state=state, batch_ids=batch_ids, page_size=page_size), pb.BatchSummary)

    @Paged
    def plans(
        self,
        batch_id: str,
        *,
        state: pb.JobState.ValueType = pb.JOB_STATE_UNSPECIFIED,
        bay_ids: Iterable[str] = (),
        page_size: int = 0,
    ) -> Call[plan_pb2.BayPlan]:
        """Lists a batch's plans. Unlike `result`, it fetches them a page at a time.

        Args:
            batch_id: The batch.
            state: Only bays whose job is in this `JobState`; by default all.
            bay_ids: Only these bays; by default all.
            page_size: How many to fetch in one call; 0 means 100.

        Yields:
            The newest plan of each bay, in the batch's order.
        """
        request = pb.ListPlansRequest(batch_id=batch_id, state=state, bay_ids=bay_ids, page_size=page_size)
        return Call(request, plan_pb2.BayPlan)

    @Paged
    def jobs(
        self, batch_id: str, *, state: pb.JobState.ValueType = pb.JOB_STATE_UNSPECIFIED, page_size: int = 0
    ) -> Call[pb.Job]:
        """Lists a batch's jobs. A job is the planning of one bay.

        Args:
            batch_id: The batch.
            state: Only jobs in this `JobState`; by default all.
            page_size: How many to fetch in one call; 0 means 100.

        Yields:
            Each job with its state, worker and last error, in the order of the bays.
        """
        return Call(pb.ListJobsRequest(batch_id=batch_id, state=state, page_size=page_size), pb.Job)

    @Unary
    def job(self, job_id: str) -> Call[pb.Job]:
        """The job with this id, which `jobs` or a watch gave. Raises NotFoundError if there is none."""
        return Call(pb.GetJobRequest(job_id=job_id), pb.Job)

    @Unary
    def cancel(self, batch_id: str) -> Call[plan_pb2.BatchResult]:
        """Stops planning a batch, and returns its result with the plans so far. It takes no more events."""
        return Call(pb.CancelBatchRequest(batch_id=batch_id), plan_pb2.BatchResult)

    @Unary
    def delete(self, batch_id: str) -> Call[pb.DeleteBatchResponse]:
        """Stops planning a batch, removes all that is stored of it, and returns an empty message.

        Raises:
            NotFoundError: The batch is unknown. That can also happen when the call is repeated after a lost answer.
        """
        return Call(pb.DeleteBatchRequest(batch_id=batch_id), pb.DeleteBatchResponse)

    @Unary
    def retry(self, batch_id: str, *, bay_ids: Iterable[str] = ()) -> Call[pb.RetryJobsResponse]:
        """Queues the failed jobs of a batch again.

        Args:
            batch_id: The batch.
            bay_ids: Only these bays; by default all.

        Returns:
            The `jobs` that were queued, and a `resume_token` for `wait` or `watch`.
        """
        return Call(pb.RetryJobsRequest(batch_id=batch_id, bay_ids=bay_ids), pb.RetryJobsResponse)

    @Unary
    def status(self) -> Call[pb.ServiceStatus]:
        """The living workers, the queues' lengths, the number of stored batches and the gateway's version."""
        return Call(pb.GetStatusRequest(), pb.ServiceStatus)

    @Paged
    def faults(self, faults_token: str, *, page_size: int = 1_000) -> Call[FieldViolation]:
        """Lists every fault of a recent refusal. The client does this itself before it raises `InvalidInputError`.

        Args:
            faults_token: From the metadata of an error that listed only some of its faults.
            page_size: How many to fetch in one call.
        """
        return Call(ListFaultsRequest(faults_token=faults_token, page_size=page_size), FieldViolation)

    @Unary
    def health(self, service: str = "") -> Call[HealthCheckResponse]:
        """Makes gRPC's standard health check, which needs no token.

        Args:
            service: "" asks whether the gateway can take work, and "liveness" only whether its process answers.
                "workers.plan" and "workers.live" ask whether a worker takes jobs from that queue.

        Returns:
            A response whose `status` is SERVING if so.
        """
        return Call(HealthCheckRequest(service=service), HealthCheckResponse)

    @Unary
    def input(self, batch_id: str) -> Call[yard_pb2.Batch]:
        """The batch as it was submitted, before any event. `bays` has the stacks as they stand now."""
        return Call(pb.GetBatchInputRequest(batch_id=batch_id), yard_pb2.Batch)

    @Paged
    def bays(self, batch_id: str, *, bay_ids: Iterable[str] = (), page_size: int = 0) -> Call[pb.BayStatus]:
        """Lists the bays as they stand after all events.

        Args:
            batch_id: The batch.
            bay_ids: Only these bays; by default all.
            page_size: How many to fetch in one call; 0 means 100.

        Yields:
            Each bay's stacks, newest plan and job, read at one moment, in the batch's order.
        """
        return Call(pb.ListBaysRequest(batch_id=batch_id, bay_ids=bay_ids, page_size=page_size), pb.BayStatus)

    @Paged
    def visits(self, batch_id: str, *, visit_ids: Iterable[str] = (), page_size: int = 0) -> Call[visit_pb2.Visit]:
        """Lists the visits that are still to be served. A visit is one truck's call, for one container or several.

        Args:
            batch_id: The batch.
            visit_ids: Only these visits, 1,000 at most. A container's id stands for the visit that asks for it.
            page_size: How many to fetch in one call; 0 means 100.

        Yields:
            Each visit with its requests, its slot and the changes that its truck has been told.
        """
        request = visit_pb2.ListVisitsRequest(batch_id=batch_id, visit_ids=visit_ids, page_size=page_size)
        return Call(request, visit_pb2.Visit)

    @Paged
    def events(
        self, batch_id: str, bay_id: str = "", *, page_size: int = 0, newest_first: bool = False
    ) -> Call[live_pb2.Event]:
        """Lists the history of a batch, or of one bay.

        Args:
            batch_id: The batch.
            bay_id: The bay; by default the whole batch.
            page_size: How many to fetch in one call; 0 means 100.
            newest_first: Start with the last event, and go back.

        Yields:
            A batch's events in the order of reporting, or a bay's in the order they were applied, with assumed moves.
        """
        request = pb.ListEventsRequest(batch_id=batch_id, bay_id=bay_id, page_size=page_size, newest_first=newest_first)
        return Call(request, live_pb2.Event)
