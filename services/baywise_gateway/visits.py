"""ListVisits. A visit belongs to no bay, so its parts are read from the bays of its containers."""

from collections.abc import Iterator
from datetime import datetime
from functools import cache
from itertools import count

from baywise.live.facts import Visit, unit_key
from baywise.store import Store, batches
from baywise.store.archive import StoredArchive
from baywise.usecases.archive import Reader
from baywise.usecases.unmatched import declines_of
from baywise.v1 import visit_pb2 as pb
from baywise.wire import limits
from baywise.wire.live_state import read_facts
from baywise.wire.plan import write_decline
from baywise.wire.times import read_optional_time
from baywise.wire.validation.fields import refuse, size_faults
from baywise.wire.visits import write_visit
from baywise_gateway.paging import MAX_PAGE_SIZE, Page

_A_BAY = 10**7  # places in the list: more than a bay, or the containers in no bay, can have visits
assert _A_BAY > limits.MAX_APPOINTMENTS


def list_visits(store: Store, request: pb.ListVisitsRequest) -> pb.ListVisitsResponse:
    page = Page(request)
    refuse(size_faults(request.visit_ids, "visit_ids", MAX_PAGE_SIZE, "ids"))
    head = batches.head(store, request.batch_id)
    visits = _Visits(StoredArchive(store, request.batch_id, head.size), read_optional_time(head.summary, "clock"))
    if request.visit_ids:
        named = {visit.id: visit for visit in map(visits.reader.visit, request.visit_ids) if visit}
        placed: Iterator[tuple[int, Visit]] = enumerate(named.values())
    else:
        placed = visits.from_bay(page.start // _A_BAY)
    found, token = page.take(item for item in placed if item[0] >= page.start)
    return pb.ListVisitsResponse(visits=map(visits.message, found), next_page_token=token)


class _Visits:
    def __init__(self, archive: StoredArchive, clock: datetime | None) -> None:
        self._archive, self._clock, self.reader = archive, clock, Reader(archive)
        self._state, self._frame = cache(self.reader.state), batches.frame(archive.store, archive.batch_id)

    def from_bay(self, first: int) -> Iterator[tuple[int, Visit]]:
        """Each visit once, at the bay of its first request, with its place in the list."""
        archive = self._archive
        for index in range(first, archive.count + 1):
            if index < archive.count:
                visits = read_facts(archive.read[archive.load([index])[0]].record).visits
            else:
                names = batches.unmatched_requests(archive.store, archive.batch_id)
                visits = {name: visit for name in names if (visit := self.reader.visit(name))}
            own = (visits[name] for name in sorted(visits) if visits[name].container_ids[0] == name)
            yield from zip(count(index * _A_BAY), own)

    def message(self, visit: Visit) -> pb.Visit:
        units = ((name, self.reader.fact(unit_key(name)).unit) for name in visit.container_ids)
        states = ((name, self._state(unit.bay_id)) for name, unit in units if unit and unit.bay_id)
        homes = {name: state for name, state in states if state and name in state.facts.visits}
        plans = (self._archive.read[state.bay.id].plan for state in homes.values())
        declines = {decline.container_id: decline for plan in plans if plan for decline in plan.declined}
        unmatched = declines_of((name for name in visit.container_ids if name not in homes), self._frame)
        return write_visit(
            visit, homes, declines | {each.container_id: write_decline(each) for each in unmatched}, self._clock
        )
