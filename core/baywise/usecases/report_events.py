"""ReportEvents: turns a call's events into updates of the bays concerned. The caller loads and stores them."""

from collections.abc import Iterator, Mapping, Set
from dataclasses import dataclass
from datetime import datetime

from baywise.live import events
from baywise.live.applier import EventApplier
from baywise.live.clock import wake_time
from baywise.live.state import BayState, DoneMove
from baywise.v1 import live_pb2 as pb
from baywise.v1 import yard_pb2
from baywise.wire.batch import read_calendar, read_periods, read_request
from baywise.wire.events import read_events
from baywise.wire.faults import Fault
from baywise.wire.live_plan import write_day, write_done
from baywise.wire.live_state import BayRecord, BayUpdate, dump_state, load_state
from baywise.wire.times import write_optional_time, write_time
from baywise.wire.validation.bay import bay_warnings
from baywise.wire.validation.events import timing_faults
from baywise.wire.validation.fields import about, join, refuse


@dataclass(frozen=True, slots=True)
class Outcome:
    """What is to be stored for one call, all or nothing."""

    updates: list[BayUpdate]
    clock: datetime | None
    event_ids: list[str]  # not seen before
    events: dict[str, list[pb.Event]]  # for the log of each bay, assumed moves included
    homes: dict[str, str]  # containers that have a new bay
    settled_unmatched: list[str]  # containers whose request has found its bay, or was cancelled
    response: pb.ReportEventsResponse


class EventCall:
    """One call of ReportEvents, in two steps, so that only the bays concerned are read from the store.

    The constructor validates the events. Its attributes then say what to load: the bays of `container_ids`, `bay_ids`
    and `blocks`, or every bay if `all_bays` is set, and the bays whose wake time is not after `until`. `apply` takes
    those and returns what to store. It can be called again if the store has changed meanwhile.
    """

    def __init__(self, request: pb.ReportEventsRequest) -> None:
        """Raises InvalidInputError for events that are malformed."""
        self._request, self._events = request, read_events(request)
        scopes = [event.scope() for event in self._events]
        self.event_ids = list(dict.fromkeys(event.id for event in self._events))
        self.container_ids = sorted({name for scope in scopes for name in scope.container_ids})
        self.bay_ids = sorted({scope.bay_id for scope in scopes if scope.bay_id})
        self.blocks = sorted({scope.block for scope in scopes if scope.block})
        self.all_bays = any(scope.all_bays for scope in scopes)
        self.until = max(event.time for event in self._events)

    def apply(
        self,
        *,
        calendar: yard_pb2.Calendar,
        clock: datetime | None,
        seen: Set[str],
        bays: Mapping[str, BayRecord],
        homes: Mapping[str, str],
        unmatched: Mapping[str, yard_pb2.AppointmentRequest],
    ) -> Outcome:
        """Applies the events whose ids are not in `seen`, and changes none of its arguments.

        `homes` gives the bay of each container that the call names. `unmatched` has the requests for those that no bay
        holds. Raises InvalidInputError if any event cannot be true.
        """
        places: dict[str, int] = {}
        for index, event in enumerate(self._events):
            if event.id not in seen:
                places.setdefault(event.id, index)
        messages = {name: self._request.events[index] for name, index in places.items()}
        hours = read_calendar(calendar)
        refuse(
            fault
            for name, index in places.items()
            for fault in about("event", name, timing_faults(messages[name], f"events[{index}]", hours))
        )
        states = {bay_id: load_state(record) for bay_id, record in bays.items()}
        history = {bay_id: len(state.done) for bay_id, state in states.items()}
        requests = {name: read_request(request) for name, request in unmatched.items()}
        day = EventApplier(hours, clock, states, dict(homes), requests)
        fresh = [self._events[index] for index in places.values()]
        day.apply(fresh, assume_plan_followed=self._request.assume_plan_followed)
        refuse(self._faults(day, places))

        updates = [_update(states[bay_id], bays[bay_id], history[bay_id], day.clock) for bay_id in sorted(day.logs)]
        logs = {bay_id: [_log_entry(states[bay_id], e, messages) for e in log] for bay_id, log in day.logs.items()}
        response = pb.ReportEventsResponse(
            accepted=len(fresh),
            repeated=len(self._events) - len(fresh),
            replanning_bay_ids=[update.bay_id for update in updates if update.solve],
            warnings=[*day.warnings, *_snapshot_warnings(logs, bays, states)],
            clock=write_optional_time(day.clock),
        )
        moved = {name: bay_id for name, bay_id in day.homes.items() if homes.get(name) != bay_id}
        settled = [name for name in unmatched if name not in day.unmatched]
        return Outcome(updates, day.clock, list(places), logs, moved, settled, response)

    def _faults(self, day: EventApplier, places: Mapping[str, int]) -> Iterator[Fault]:
        for event, refusal in day.refusals:
            index = places[event.id]
            path = join(f"events[{index}].{self._request.events[index].WhichOneof('kind')}", refusal.field)
            yield from about("event", event.id, [Fault(path, refusal.cause)])


def _update(state: BayState, record: BayRecord, known_moves: int, clock: datetime | None) -> BayUpdate:
    plan = None if record.plan is None else write_day(state, record.plan)
    progress = None
    if len(state.done) > known_moves or state.arrivals or state.wants_solve:
        progress = pb.BayProgress(
            bay_id=state.bay.id,
            version=0 if plan is None else plan.version,
            done=write_done(state, state.done[known_moves:]),
            arrived_container_ids=state.arrivals,
            clock=write_optional_time(clock),
            replanning=state.outdated,
        )
    return BayUpdate(state.bay.id, dump_state(state), wake_time(state), plan, state.wants_solve, progress)


def _log_entry(state: BayState, entry: events.Event | DoneMove, messages: Mapping[str, pb.Event]) -> pb.Event:
    if isinstance(entry, DoneMove):
        return pb.Event(time=write_time(entry.time), move_done=write_done(state, [entry])[0])
    return messages[entry.id]


def _snapshot_warnings(
    logs: Mapping[str, list[pb.Event]], bays: Mapping[str, BayRecord], states: Mapping[str, BayState]
) -> Iterator[str]:
    for bay_id, log in logs.items():
        state = states[bay_id]
        for event in (event for event in log if event.bay_snapshot.id == bay_id):
            bay = event.bay_snapshot
            yield from bay_warnings(bay)
            working = set(state.first.open_intervals) - state.outages
            closes = not working.issubset(state.calendar.open_intervals(read_periods(bay.closed)))
            if closes or (bay.HasField("rules") and bay.rules != bays[bay_id].part.bays[0].rules):
                yield (
                    f"Event {event.event_id} changes only the layout of bay {bay_id}: "
                    "its rules hold all day, and an outage closes it."
                )
