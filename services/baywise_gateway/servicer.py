"""PlanningService. A gateway keeps nothing of its own, so any number can serve one store."""

# ruff: noqa: N802 (the methods have the names of the RPCs)

import asyncio
from collections.abc import AsyncGenerator, Callable, Sequence
from math import inf
from typing import Any, Concatenate, ParamSpec, TypeVar
from weakref import WeakValueDictionary

from baywise.settings import GatewaySettings
from baywise.solver.clock import Clock
from baywise.store import Store, StoreAwayError, batches, bays, durability, refusals
from baywise.studies.compare import merge_comparisons, split_comparison
from baywise.studies.evaluate import evaluate_plan
from baywise.studies.timed_comparison import timed_job
from baywise.studies.tradeoff import merge_tradeoffs, split_tradeoff
from baywise.v1 import crane_pb2 as crane
from baywise.v1 import service_pb2 as pb
from baywise.v1 import whatif_pb2 as whatif
from baywise.v1.errors_pb2 import ListFaultsRequest, ListFaultsResponse
from baywise.v1.live_pb2 import ReportEventsRequest, ReportEventsResponse
from baywise.v1.plan_pb2 import BatchResult
from baywise.v1.service_pb2_grpc import PlanningServiceServicer
from baywise.v1.suggest_pb2 import SuggestSlotsRequest, SuggestSlotsResponse
from baywise.v1.visit_pb2 import ListVisitsRequest, ListVisitsResponse
from baywise.v1.yard_pb2 import Batch
from baywise.wire.faults import Fault
from baywise_gateway import changing, directing, reading
from baywise_gateway.asking import Questions
from baywise_gateway.computing import Computers
from baywise_gateway.upkeep import Upkeep
from baywise_gateway.visits import list_visits
from baywise_gateway.watching import Watches

# DispatchCrane thinks for this part of the caller's time, which leaves the rest for the answer's way back.
_PART_OF_DEADLINE, _MOST_DISPATCH_SECONDS = 0.5, 2.0

_Arguments = ParamSpec("_Arguments")
_Answer = TypeVar("_Answer")


class Servicer(PlanningServiceServicer):
    """The RPCs, which proto/ documents.

    Reads and changes of the store run in a thread, computations in a computer, and work for the solver in a worker.
    gRPC cancels a call whose caller has left or whose deadline has passed, and that stops the last two.
    """

    def __init__(
        self, store: Store, redis: Any, upkeep: Upkeep, computers: Computers, settings: GatewaySettings
    ) -> None:
        self._store, self._upkeep, self._settings = store, upkeep, settings
        self._compute = computers.run
        self._questions = Questions(store, redis, settings)
        self._reporting: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()
        self.watches = Watches(store, redis, settings.max_streams)

    async def SubmitBatch(self, request: pb.SubmitBatchRequest, _: object) -> BatchResult:
        if request.validate_only:
            self._upkeep.check_store()
            most = self._settings.max_queued_jobs
            return await self._compute("validate", changing.submit_batch, self._store, request, most)
        self._upkeep.check_room(len(request.batch.bays))
        return await self._change(changing.submit_batch, request, self._settings.max_queued_jobs)

    def WatchBatch(self, request: pb.WatchBatchRequest, _: object) -> AsyncGenerator[pb.WatchBatchResponse, None]:
        self._upkeep.check_store()
        return self.watches.watch(request)

    async def GetBatch(self, request: pb.GetBatchRequest, _: object) -> BatchResult:
        return await self._run(batches.result, request.batch_id, with_plans=not request.omit_plans)

    async def GetBatchInput(self, request: pb.GetBatchInputRequest, _: object) -> Batch:
        return await self._run(batches.submitted, request.batch_id)

    async def ListBatches(self, request: pb.ListBatchesRequest, _: object) -> pb.ListBatchesResponse:
        return await self._run(reading.list_batches, request)

    async def ListPlans(self, request: pb.ListPlansRequest, _: object) -> pb.ListPlansResponse:
        return await self._run(reading.list_plans, request)

    async def ListBays(self, request: pb.ListBaysRequest, _: object) -> pb.ListBaysResponse:
        return await self._run(reading.list_bays, request)

    async def ListVisits(self, request: ListVisitsRequest, _: object) -> ListVisitsResponse:
        return await self._run(list_visits, request)

    async def GetJob(self, request: pb.GetJobRequest, _: object) -> pb.Job:
        return await self._run(bays.job, request.job_id)

    async def ListJobs(self, request: pb.ListJobsRequest, _: object) -> pb.ListJobsResponse:
        return await self._run(reading.list_jobs, request)

    async def GetStatus(self, request: pb.GetStatusRequest, _: object) -> pb.ServiceStatus:
        try:
            status = await self._run(reading.get_status)
        except StoreAwayError:
            self._upkeep.check_room()  # a store exits when its disk is full, and that is the cause to give
            raise
        status.trouble = await asyncio.to_thread(self._upkeep.explain)
        return status

    async def CancelBatch(self, request: pb.CancelBatchRequest, _: object) -> BatchResult:
        return await self._change(changing.cancel_batch, request.batch_id)

    async def DeleteBatch(self, request: pb.DeleteBatchRequest, _: object) -> pb.DeleteBatchResponse:
        return await self._change(changing.delete_batch, request.batch_id)

    async def RetryJobs(self, request: pb.RetryJobsRequest, _: object) -> pb.RetryJobsResponse:
        return await self._change(changing.retry_jobs, request)

    async def ReportEvents(self, request: ReportEventsRequest, _: object) -> ReportEventsResponse:
        # Concurrent calls for one batch would only force one another to retry, and fill the thread pool.
        async with self._reporting.setdefault(request.batch_id, asyncio.Lock()):
            self._upkeep.check_room()
            return await self._change(changing.report_events, request)

    async def ListEvents(self, request: pb.ListEventsRequest, _: object) -> pb.ListEventsResponse:
        return await self._run(reading.list_events, request)

    async def ListFaults(self, request: ListFaultsRequest, _: object) -> ListFaultsResponse:
        return await self._run(reading.list_faults, request)

    async def EvaluatePlan(self, request: whatif.EvaluatePlanRequest, _: object) -> whatif.EvaluatePlanResponse:
        return await self._compute("evaluate", evaluate_plan, request)

    async def CompareBatch(self, request: whatif.CompareBatchRequest, _: object) -> whatif.CompareBatchResponse:
        self._upkeep.check_room()
        parts, warnings = await self._compute("compare", split_comparison, request)
        answers = await self._questions.ask("CompareBatch", parts, whatif.CompareBatchResponse, "plan")
        plans = [plan for part in answers for plan in part.plans]
        if job := await self._compute("compare", timed_job, request, plans):
            (timed,) = await self._questions.ask("CompareTimed", [job], whatif.TimedComparison, "plan")
            answers.append(whatif.CompareBatchResponse(timed=timed))
        return await self._compute("compare", merge_comparisons, request, answers, warnings)

    async def ExploreTradeoff(
        self, request: whatif.ExploreTradeoffRequest, _: object
    ) -> whatif.ExploreTradeoffResponse:
        self._upkeep.check_room()
        parts, warnings = await self._compute("explore", split_tradeoff, request)
        answers = await self._questions.ask("ExploreTradeoff", parts, whatif.ExploreTradeoffResponse, "plan")
        return await self._compute("explore", merge_tradeoffs, request, answers, warnings)

    async def SuggestSlots(self, request: SuggestSlotsRequest, _: object) -> SuggestSlotsResponse:
        if answer := await self._run(reading.suggest_without_solving, request):
            return answer
        self._upkeep.check_room()
        (answer,) = await self._questions.ask("SuggestSlots", [request], SuggestSlotsResponse, "live")
        return answer

    async def DispatchCrane(self, request: crane.DispatchCraneRequest, context: Any) -> crane.DispatchCraneResponse:
        self._upkeep.check_store()
        left = context.time_remaining()
        clock = Clock(min(_PART_OF_DEADLINE * (inf if left is None else left), _MOST_DISPATCH_SECONDS))
        lane = "dispatch", request.batch_id, request.crane_id
        return await self._compute(lane, directing.next_steps, self._store, request, clock, wait=clock.left)

    async def SuggestPlacement(
        self, request: crane.SuggestPlacementRequest, _: object
    ) -> crane.SuggestPlacementResponse:
        self._upkeep.check_store()
        lane = "place", request.batch_id, request.block
        return await self._compute(lane, directing.places, self._store, request)

    async def keep_faults(self, faults: Sequence[Fault]) -> str:
        """The token with which ListFaults lists these faults."""
        return await self._run(refusals.keep, faults)

    async def _change(self, work: Callable[..., _Answer], *arguments: object) -> _Answer:
        """Like `_run`, but answers only once the replicas that the settings ask for have the change."""

        def work_and_wait(store: Store) -> _Answer:
            with durability.replicated(store, self._settings.wait_for_replicas):
                return work(store, *arguments)

        self._upkeep.check_replicas()
        return await self._run(work_and_wait)

    async def _run(
        self,
        work: Callable[Concatenate[Store, _Arguments], _Answer],
        *arguments: _Arguments.args,
        **keywords: _Arguments.kwargs,
    ) -> _Answer:
        self._upkeep.check_store()
        return await asyncio.to_thread(work, self._store, *arguments, **keywords)
