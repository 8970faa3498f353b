"""The calls that ask a question and change nothing."""

from collections.abc import Iterable
from datetime import datetime

from baywise.v1 import crane_pb2, plan_pb2, suggest_pb2, whatif_pb2, yard_pb2
from baywise_client.arguments import as_container, as_timestamp
from baywise_client.calls import Call, Unary


class QuestionMethods:
    """Asks what if, which slot to offer, what a crane should do next, and where to stack."""

    @Unary
    def evaluate(
        self, batch: yard_pb2.Batch, plans: Iterable[plan_pb2.BayPlan]
    ) -> Call[whatif_pb2.EvaluatePlanResponse]:
        """Replays plans that were made elsewhere against a batch's rules. Nothing is stored.

        Args:
            batch: The batch that the plans are for.
            plans: The plans, each naming its bay.

        Returns:
            Each bay's figures and `violations`. A broken rule raises nothing: it makes `valid` false.
        """
        return Call(whatif_pb2.EvaluatePlanRequest(batch=batch, plans=plans), whatif_pb2.EvaluatePlanResponse)

    @Unary
    def compare(
        self, batch: yard_pb2.Batch, *, runs: int | None = None, seed: int = 0, timed_runs: int | None = None
    ) -> Call[whatif_pb2.CompareBatchResponse]:
        """Plans a batch and compares it with today's practice and good rules of thumb.

        It answers when every bay is solved. Nothing is stored.

        Args:
            batch: The batch.
            runs: How often the untimed comparison plays each bay's day; None leaves it to the gateway.
            timed_runs: How often the timed one plays the day; 0 leaves it out, and None leaves it to the gateway.
            seed: The same seed simulates the same days.

        Returns:
            Relocations, crane time and waiting in `timed`, and the thesis's untimed comparison in `bays` and `total`.

        Raises:
            GatewayError: No worker took the question (NO_WORKER), or its job failed (JOB_FAILED).
        """
        request = whatif_pb2.CompareBatchRequest(batch=batch, runs=runs, seed=seed, timed_runs=timed_runs)
        return Call(request, whatif_pb2.CompareBatchResponse)

    @Unary
    def tradeoff(
        self, batch: yard_pb2.Batch, *, include_plans: bool = False
    ) -> Call[whatif_pb2.ExploreTradeoffResponse]:
        """Finds the least shift of trucks from their preferred times for each number of relocations.

        It answers when every bay is solved. Nothing is stored.

        Args:
            batch: The batch.
            include_plans: Give the plan of each point too.

        Returns:
            Each bay's `points`, and the `steps` of the curve for the whole batch.

        Raises:
            GatewayError: No worker took the question (NO_WORKER), or its job failed (JOB_FAILED).
        """
        request = whatif_pb2.ExploreTradeoffRequest(batch=batch, include_plans=include_plans)
        return Call(request, whatif_pb2.ExploreTradeoffResponse)

    @Unary
    def suggest(
        self,
        batch_id: str,
        request: yard_pb2.AppointmentRequest,
        *,
        max_slots: int = 0,
        further_requests: Iterable[yard_pb2.AppointmentRequest] = (),
    ) -> Call[suggest_pb2.SuggestSlotsResponse]:
        """Finds the slots that a truck could be promised without breaking another promise. It reserves nothing.

        Args:
            batch_id: The batch.
            request: The container, and any limits of its truck. `preferred` may be left out.
            max_slots: The most slots to return; 0 means all.
            further_requests: The other containers that the same truck takes. All requests give the same `visit_id`.

        Returns:
            The `slots`, fewest added relocations first, or `declined` with the reason why there is none. To take a
                slot, report `events.booked` for its `booking` and its `further_bookings`, in one call.

        Raises:
            InvalidInputError: The container's truck is here, or has left.
            GatewayError: No worker took the question (NO_WORKER), or its job failed (JOB_FAILED).
        """
        question = suggest_pb2.SuggestSlotsRequest(
            batch_id=batch_id, request=request, max_slots=max_slots, further_requests=further_requests
        )
        return Call(question, suggest_pb2.SuggestSlotsResponse)

    @Unary
    def dispatch(
        self,
        batch_id: str,
        crane_id: str = "",
        *,
        time: datetime | None = None,
        at_bay_id: str = "",
        max_steps: int = 0,
        between_bays: bool = False,
    ) -> Call[crane_pb2.DispatchCraneResponse]:
        """Finds a crane's next steps. It stores nothing: report each move that is made with `events.move_done`.

        Ask again after each step, whenever a truck comes, and every few minutes while the crane is idle.

        Args:
            batch_id: The batch.
            crane_id: The crane. It may be left out if the batch has only one.
            time: When the crane is free, with a time zone; by default the batch's clock.
            at_bay_id: Where it stands; by default the bay of its last move.
            max_steps: The most steps to return; 0 means 5.
            between_bays: Allow a relocation to another bay, for a container that cannot be dug out within its own.

        Returns:
            The `steps` in working order, and the trucks that are `waiting`. A step that starts after `time` means wait.

        Raises:
            InvalidInputError: The batch has no crane, or has several and none is named.
        """
        question = crane_pb2.DispatchCraneRequest(
            batch_id=batch_id,
            crane_id=crane_id,
            time=None if time is None else as_timestamp(time, "time"),
            at_bay_id=at_bay_id,
            max_steps=max_steps,
            between_bays=between_bays,
        )
        return Call(question, crane_pb2.DispatchCraneResponse)

    @Unary
    def suggest_placement(
        self,
        batch_id: str,
        container: yard_pb2.Container | str,
        *,
        bay_ids: Iterable[str] = (),
        block: str = "",
        max_places: int = 0,
    ) -> Call[crane_pb2.SuggestPlacementResponse]:
        """Ranks the places for a container that is coming into the yard. It reserves nothing.

        Args:
            batch_id: The batch.
            container: The container with its length and needs, or only its id.
            bay_ids: The bays to choose among. Give these or a block; with neither, all bays.
            block: The block to choose within.
            max_places: The most places to return; 0 means 5.

        Returns:
            The `places`, best first, or a `detail` that says why there is none. Report the place that the container
                gets with `events.container_placed`.

        Raises:
            InvalidInputError: The container is in the yard, and `bay_ids` does not leave out its bay.
        """
        question = crane_pb2.SuggestPlacementRequest(
            batch_id=batch_id, container=as_container(container), bay_ids=bay_ids, block=block, max_places=max_places
        )
        return Call(question, crane_pb2.SuggestPlacementResponse)
