"""A truck's wish to collect a container, or to bring one."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from baywise.yard.bay import Container

MAX_REQUESTS_A_VISIT = 8


@dataclass(frozen=True, slots=True)
class Request:
    """An appointment request. Its limits on delivery count as limits on the pickup, `travel_time` earlier."""

    container_id: str
    preferred: datetime
    earliest_pickup: datetime | None = None
    latest_pickup: datetime | None = None
    earliest_delivery: datetime | None = None
    latest_delivery: datetime | None = None
    travel_time: timedelta = timedelta(0)
    carrier: str = ""
    reference: str = ""
    promised_start: datetime | None = None  # of a slot that was promised outside the batch
    visit_id: str = ""
    drop_off: Container | None = None  # `container_id` is then its id
    block: str = ""  # of a drop-off
    group: str = ""  # `container_id` is then a name for the request, as `group_request_name` makes it

    @property
    def is_hosted(self) -> bool:
        """Whether it names no container in the yard. One bay, its *host*, then keeps it and what its truck is told."""
        return self.drop_off is not None or bool(self.group)

    @property
    def visit(self) -> str:
        """The id of the visit that it belongs to. Without one of its own, a request is a visit by itself."""
        return self.visit_id or self.container_id

    @property
    def earliest(self) -> datetime | None:
        """The earliest pickup that the pickup and delivery limits allow together."""
        return max(self._at_the_terminal(self.earliest_pickup, self.earliest_delivery), default=None)

    @property
    def latest(self) -> datetime | None:
        """The latest pickup that the pickup and delivery limits allow together."""
        return min(self._at_the_terminal(self.latest_pickup, self.latest_delivery), default=None)

    def _at_the_terminal(self, pickup: datetime | None, delivery: datetime | None) -> list[datetime]:
        return [time for time in (pickup, delivery and delivery - self.travel_time) if time is not None]


def group_request_name(group: str, visit_id: str, number: int = 1) -> str:
    """What stands for the container of a visit's first request for a group, or of a further one."""
    return f"{group}@{visit_id}" + f"#{number}" * (number > 1)


def company(name: str) -> str:
    """A carrier's name in the form used for matching."""
    return " ".join(name.casefold().split())
