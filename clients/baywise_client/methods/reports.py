"""The calls that report what happens during the day."""

from collections.abc import Iterable
from datetime import datetime
from uuid import uuid4

from baywise.v1 import live_pb2
from baywise_client.calls import Call, Unary
from baywise_client.events import cancelled, truck_arrived, truck_eta

_Reported = Call[live_pb2.ReportEventsResponse]


class ReportMethods:
    """Reports events: any with `report`, and the commonest by name."""

    @Unary
    def report(
        self,
        batch_id: str,
        events: Iterable[live_pb2.Event],
        *,
        assume_plan_followed: bool = False,
        allow_partial: bool = False,
    ) -> _Reported:
        """Stores events, by default all or none, and has the bays that they affect planned again.

            response = client.report(batch_id, [events.truck_arrived("TGHU2489222")])
            result = client.wait(batch_id, resume_token=response.resume_token)

        Args:
            batch_id: The batch.
            events: What has happened; `baywise_client.events` builds them. One without an id gets a new id. One whose
                id is known changes nothing.
            assume_plan_followed: Count the planned moves of intervals that ended before an event's time as done.
            allow_partial: Apply the events that can be. Park one that is not possible yet, and refuse any other.

        Returns:
            Each event's `outcomes`, the `replanning_bay_ids`, any `warnings`, and a `resume_token` to `wait` from.

        Raises:
            InvalidInputError: An event is malformed, or impossible in its bay. Nothing is stored.
            BatchContinuedError: Another batch has taken over. Send the same events to its `successor`.
            GatewayError: The batch was cancelled (BATCH_CANCELLED).
        """
        return _report(batch_id, events, assume_plan_followed, allow_partial)

    @Unary
    def late(
        self,
        batch_id: str,
        container_id: str,
        eta: datetime,
        *,
        time: datetime | None = None,
        assume_plan_followed: bool = False,
    ) -> _Reported:
        """Reports that a truck will come later, or earlier.

        Args:
            batch_id: The batch.
            container_id: The container that the truck was booked for.
            eta: When the truck is expected, with a time zone.
            time: When that became known; by default now.
            assume_plan_followed: As for `report`.

        Returns:
            The response of `report`, whose errors it also raises.
        """
        return _report(batch_id, [truck_eta(container_id, eta, time=time)], assume_plan_followed)

    @Unary
    def arrived(
        self, batch_id: str, container_id: str, *, time: datetime | None = None, assume_plan_followed: bool = False
    ) -> _Reported:
        """Reports that a truck is here.

        Args:
            batch_id: The batch.
            container_id: The container that the truck was booked for.
            time: When it happened, with a time zone; by default now.
            assume_plan_followed: As for `report`.

        Returns:
            The response of `report`, whose errors it also raises.
        """
        return _report(batch_id, [truck_arrived(container_id, time=time)], assume_plan_followed)

    @Unary
    def cancelled(
        self, batch_id: str, container_id: str, *, time: datetime | None = None, assume_plan_followed: bool = False
    ) -> _Reported:
        """Reports that a truck will not come. Its container stays in the bay.

        Args:
            batch_id: The batch.
            container_id: The container that the truck was booked for.
            time: When it happened, with a time zone; by default now.
            assume_plan_followed: As for `report`.

        Returns:
            The response of `report`, whose errors it also raises.
        """
        return _report(batch_id, [cancelled(container_id, time=time)], assume_plan_followed)


def _report(batch_id: str, happened: Iterable[live_pb2.Event], assume: bool, partial: bool = False) -> _Reported:
    request = live_pb2.ReportEventsRequest(
        batch_id=batch_id, events=happened, assume_plan_followed=assume, allow_partial=partial
    )
    for event in request.events:
        event.event_id = event.event_id or uuid4().hex
    return Call(request, live_pb2.ReportEventsResponse)
