"""ReportEvents: turns a call's events into updates of the bays concerned. The caller loads and stores them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from hashlib import blake2b
from typing import TypeVar

from baywise.live import events
from baywise.live.applier import EventApplier
from baywise.live.clock import wake_time
from baywise.live.events import UntrueEventError
from baywise.live.state import BayState, DoneMove
from baywise.usecases.added_bays import part_for
from baywise.usecases.event_answers import news_of, outcome_of, repeat_of, snapshot_warnings
from baywise.usecases.journal import Archive, Call, Workspace, play
from baywise.usecases.retraction import Retraction, retract
from baywise.v1 import live_pb2 as pb
from baywise.v1 import yard_pb2
from baywise.v1.live_state_pb2 import StoredAwaited, StoredPage, StoredReceipt
from baywise.wire.batch import read_calendar
from baywise.wire.events import read_events
from baywise.wire.faults import Fault
from baywise.wire.live_plan import write_day, write_done
from baywise.wire.live_state import BayRecord, BayUpdate, dump_state, load_state, read_settings, write_awaited
from baywise.wire.times import write_optional_time, write_time
from baywise.wire.validation.bay import bay_warnings
from baywise.wire.validation.events import timing_faults
from baywise.wire.validation.fields import about, join, refuse

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class Outcome:
    """What is to be stored for one call, all or nothing."""

    updates: list[BayUpdate]
    clock: datetime | None
    event_ids: list[str]  # stored now
    events: dict[str, list[pb.Event]]  # for the log of each bay, assumed moves included
    reported: list[pb.Event]  # for the log of the batch
    homes: dict[str, str | None]  # containers that have a new bay, or no longer any
    awaited: dict[str, StoredAwaited | None]  # containers in no bay for which something else is kept, or nothing
    parts: dict[str, yard_pb2.Batch]  # of the bays that are added
    receipts: dict[str, StoredReceipt]  # new and changed ones, by event id
    pages: Mapping[str, list[StoredPage]]  # for the journal of each bay
    rewritten: dict[str, int]  # by bay: the call from which these pages replace the stored ones
    response: pb.ReportEventsResponse


@dataclass
class _Try:
    """One attempt to apply some of a call's events."""

    work: Workspace
    refused: dict[int, tuple[str, list[Fault]]] = field(default_factory=dict)  # the reason and the faults, by index
    ignored: dict[str, str] = field(default_factory=dict)  # retractions that tell nothing new
    retracted: dict[str, StoredReceipt] = field(default_factory=dict)
    retraction: Retraction = field(default_factory=lambda: Retraction([], []))
    retracting: list[int] = field(default_factory=list)  # the indexes of the retractions that it is for
    parts: dict[str, yard_pb2.Batch] = field(default_factory=dict)


class EventCall:
    """One call of ReportEvents, in two steps, so that only the bays concerned are read from the store.

    The constructor validates the events. Its attributes then say what to load: the bays of `container_ids`, `bay_ids`
    and `blocks`, or every bay if `all_bays` is set, and the bays whose wake time is not after `until`. `apply` takes
    those and returns what to store. It can be called again if the store has changed meanwhile.
    """

    def __init__(self, request: pb.ReportEventsRequest) -> None:
        """Raises InvalidInputError if the call is malformed, or without `allow_partial` if any event is."""
        self._request = request
        self._events, self._malformed = read_events(request)
        scopes = [event.scope() for event in self._events.values()]
        self.event_ids = list(dict.fromkeys(event.id for event in self._events.values()))
        self.container_ids = sorted({name for scope in scopes for name in scope.container_ids})
        self.bay_ids = sorted({scope.bay_id for scope in scopes if scope.bay_id})
        self.blocks = sorted({scope.block for scope in scopes if scope.block})
        self.all_bays = any(scope.all_bays for scope in scopes)
        self.until = max((e.time for e in self._events.values() if not isinstance(e, events.Retracted)), default=None)

    def apply(
        self,
        *,
        frame: yard_pb2.Batch,
        number: int,
        clock: datetime | None,
        seen: Mapping[str, StoredReceipt],
        bays: Mapping[str, BayRecord],
        homes: Mapping[str, str],
        awaited: Mapping[str, StoredAwaited],
        archive: Archive,
    ) -> Outcome:
        """Applies the events whose ids are not in `seen`, and changes none of its arguments.

        `frame` has the batch's calendar and live settings, and `number` is higher than that of any call before. `homes`
        gives the bay of each container that the call names, and `awaited` what is kept for those that no bay holds.
        Without `allow_partial`, raises InvalidInputError if any event cannot be true. With it, the call is tried again
        without those events, so that they leave no trace.
        """
        calendar, settings = read_calendar(frame.calendar), read_settings(frame.live)
        refused = {index: ("MALFORMED", faults) for index, faults in self._malformed.items()}
        firsts = {event.id: index for index, event in reversed(self._events.items()) if event.id not in seen}
        for name, index in firsts.items():
            if faults := [*timing_faults(self._request.events[index], f"events[{index}]", calendar)]:
                refused[index] = "OUTSIDE_CALENDAR", list(about("event", name, faults))
        while True:
            if not self._request.allow_partial:
                refuse(fault for index in sorted(refused) for fault in refused[index][1])
            fresh = {index: self._events[index] for index in sorted(firsts.values()) if index not in refused}
            attempt = _Try(Workspace(archive, dict(bays), dict(homes), dict(awaited), clock))
            self._retract(attempt, frame, fresh)
            self._add_bays(attempt, fresh)
            if not attempt.refused:
                plain = {index: event for index, event in fresh.items() if not isinstance(event, events.Retracted)}
                call = Call(number, plain, self._request.assume_plan_followed, self._request.allow_partial)
                day, pages = play(call, calendar, settings, attempt.work.terminal, attempt.work.version)
                for event, error, reason in day.refusals:
                    self._refuse(attempt, firsts[event.id], error, reason)
            if not attempt.refused:
                self._check_stranded(attempt)
            if not attempt.refused:
                for bay_id, page in pages.items():
                    attempt.work.pages[bay_id].append(page)
                return self._outcome(attempt, day, self._receipts(fresh, pages, number), seen, refused)
            refused |= attempt.refused

    def _refuse(self, attempt: _Try, index: int, error: UntrueEventError, reason: str) -> None:
        message = self._request.events[index]
        path = "time" if reason == "CLOCK_JUMP" else join(message.WhichOneof("kind") or "", error.field)
        faults = about("event", message.event_id, [Fault(f"events[{index}].{path}", error.cause)])
        attempt.refused.setdefault(index, (reason, []))[1].extend(faults)

    def _retract(self, attempt: _Try, frame: yard_pb2.Batch, fresh: Mapping[int, events.Event]) -> None:
        """Takes back all the events that the call retracts at once, since one may need another."""
        valid = attempt.retracting
        for index, event in fresh.items():
            if not isinstance(event, events.Retracted):
                continue
            name, receipt = event.wrong_id, attempt.work.archive.receipt(event.wrong_id)
            if cause := _why_not_retractable(name, receipt):
                self._refuse(attempt, index, UntrueEventError("event_id", cause), "IMPOSSIBLE")
            elif receipt is None or receipt.retracted or name in attempt.retracted:
                attempt.ignored[event.id] = f"event {name} is retracted already"
            else:
                attempt.retracted[name] = receipt
                valid.append(index)
        if valid and not attempt.refused:
            calendar, settings = read_calendar(frame.calendar), read_settings(frame.live)
            try:
                attempt.retraction = retract(attempt.work, calendar, settings, attempt.retracted, fresh[valid[-1]].id)
            except UntrueEventError as error:
                self._refuse_retractions(attempt, error)

    def _check_stranded(self, attempt: _Try) -> None:
        """A later move may need a retracted one only until the same call has brought the right one."""
        try:
            attempt.retraction.require_none_stranded(attempt.work.terminal)
        except UntrueEventError as error:
            self._refuse_retractions(attempt, error)

    def _refuse_retractions(self, attempt: _Try, error: UntrueEventError) -> None:
        for index in attempt.retracting:
            self._refuse(attempt, index, error, "NEEDED_BY_LATER_EVENT")

    def _add_bays(self, attempt: _Try, fresh: Mapping[int, events.Event]) -> None:
        """Makes a vacant bay for each one that is added, which its event then fills."""
        work = attempt.work
        for index, event in fresh.items():
            if not isinstance(event, events.BayAdded) or (bay_id := event.bay.id) in attempt.parts:
                continue
            if (known := work.terminal.find(bay_id)) and not (known.is_vacant and known.bay.block == event.bay.block):
                continue
            others = [record.part.bays[0] for record in work.records.values()]
            try:
                part = attempt.parts[bay_id] = part_for(
                    self._request.events[index].bay_added, work.archive.template(), others
                )
            except UntrueEventError as error:
                self._refuse(attempt, index, error, "IMPOSSIBLE")
                continue
            work.records[bay_id] = replace(work.records.get(bay_id, BayRecord(part)), part=part)
            state = load_state(BayRecord(part))
            work.terminal.bays[bay_id] = replace(
                known or replace(state, bay=replace(state.bay, stacks=())), first=state.first
            )

    def _receipts(
        self, fresh: Mapping[int, events.Event], pages: Mapping[str, StoredPage], number: int
    ) -> dict[str, StoredReceipt]:
        receipts = {
            event.id: StoredReceipt(
                digest=_digest(event),
                call=number,
                time=write_time(event.time),
                kind=self._request.events[index].WhichOneof("kind") or "",
                corrects=isinstance(event, events.Tick) and event.correct,
            )
            for index, event in fresh.items()
        }
        for bay_id, page in pages.items():
            for index in page.events:
                receipts[fresh[index].id].bay_ids.append(bay_id)
        return receipts

    def _outcome(
        self,
        attempt: _Try,
        day: EventApplier,
        receipts: dict[str, StoredReceipt],
        seen: Mapping[str, StoredReceipt],
        refused: Mapping[int, tuple[str, list[Fault]]],
    ) -> Outcome:
        work, terminal = attempt.work, attempt.work.terminal
        day.ignored |= attempt.ignored
        logs: dict[str, list[events.Event | DoneMove]] = {bay_id: [] for bay_id in attempt.retraction.rewound}
        for event in self._events.values():
            if isinstance(event, events.Retracted) and event.id in receipts and event.id not in day.ignored:
                reached = attempt.retracted[event.wrong_id].bay_ids
                for bay_id in (b for b in attempt.retraction.rewound if b in reached or terminal.bays[b].wants_solve):
                    logs[bay_id].append(event)
        for bay_id, log in day.logs.items():
            logs[bay_id] = [*logs.get(bay_id, ()), *log]
        updates = [
            _update(terminal.bays[bay_id], work.records[bay_id], day.clock, news_of(log, day))
            for bay_id, log in sorted(logs.items())
        ]
        for name in day.ignored.keys() & receipts.keys():
            receipts[name].ignored = day.ignored[name]
        firsts = {event.id: event for index, event in reversed(self._events.items()) if index not in refused}
        response = pb.ReportEventsResponse(
            accepted=len(receipts),
            replanning_bay_ids=[update.bay_id for update in updates if update.solve],
            clock=write_optional_time(day.clock),
        )
        for outcome, warnings in self._answers(day, work, receipts, seen, refused):
            response.outcomes.append(outcome)
            response.warnings.extend(warnings)
            response.repeated += outcome.result == pb.EVENT_RESULT_REPEATED
        taken_back = {name: StoredReceipt(retracted=True) for name in attempt.retracted}
        for name, receipt in taken_back.items():
            receipt.MergeFrom(attempt.retracted[name])
        awaited = {name: write_awaited(kept) for name, kept in terminal.awaited.items()}
        return Outcome(
            updates=updates,
            clock=day.clock,
            event_ids=list(receipts),
            events={bay_id: [_log_entry(terminal.bays[bay_id], e) for e in log] for bay_id, log in logs.items()},
            reported=[pb.Event.FromString(firsts[name].source) for name in receipts],
            homes=_changes(work.homes, terminal.homes),
            awaited=_changes(work.awaited, awaited),
            parts=attempt.parts,
            receipts=receipts | taken_back,
            pages=work.pages,
            rewritten=work.rewritten,
            response=response,
        )

    def _answers(
        self,
        day: EventApplier,
        work: Workspace,
        receipts: Mapping[str, StoredReceipt],
        seen: Mapping[str, StoredReceipt],
        refused: Mapping[int, tuple[str, list[Fault]]],
    ) -> Iterator[tuple[pb.EventOutcome, list[str]]]:
        """The outcome of each event and the warnings about it, in the call's order."""
        parked, known = work.terminal.parked(), dict(seen)
        refusals: dict[str, tuple[str, list[Fault]]] = {}  # a second event of a refused id shares its fate
        for index, message in enumerate(self._request.events):
            name = message.event_id
            if index in refused or (name not in known and name not in receipts):
                reason, faults = refusals[name] = refused.get(index) or refusals[name]
                detail = "; ".join(map(str, faults))
                outcome = pb.EventOutcome(event_id=name, result=pb.EVENT_RESULT_REFUSED, reason=reason, detail=detail)
                yield outcome, [f"Event {name} is refused: {detail}."]
            elif name in known:
                yield repeat_of(name, is_same=known[name].digest in (b"", _digest(self._events[index])))
            else:
                known[name] = receipts[name]
                outcome, warnings = outcome_of(name, day, parked)
                if bay_id := message.bay_snapshot.id:
                    warnings += bay_warnings(message.bay_snapshot)
                    warnings += snapshot_warnings(
                        message, work.terminal.bays[bay_id], work.records[bay_id].part.bays[0]
                    )
                elif message.HasField("bay_added"):
                    warnings += bay_warnings(message.bay_added)
                yield outcome, warnings


def _why_not_retractable(event_id: str, receipt: StoredReceipt | None) -> str:
    if receipt is None:
        return f"no earlier call of this batch had an event {event_id}"
    if not receipt.call:
        return f"event {event_id} came before this batch had a journal: send a bay_snapshot, or a correcting tick"
    if receipt.kind == "retracted":
        return f"event {event_id} is itself a retraction: send the event that it took back again, with a new id"
    return ""


def _digest(event: events.Event) -> bytes:
    return blake2b(event.source, digest_size=8).digest()


def _changes(before: Mapping[str, T], after: Mapping[str, T]) -> dict[str, T | None]:
    return {name: after.get(name) for name in {**before, **after} if before.get(name) != after.get(name)}


def _update(state: BayState, record: BayRecord, clock: datetime | None, news: list[pb.Event]) -> BayUpdate:
    plan = None if record.plan is None else write_day(state, record.plan)
    progress = None
    newly_parked = plan is not None and record.plan is not None and plan.parked != record.plan.parked
    new = list(state.newly_done.values())
    if new or state.arrivals or state.wants_solve or newly_parked or news:
        progress = pb.BayProgress(
            bay_id=state.bay.id,
            version=0 if plan is None else plan.version,
            done=write_done(state, new),
            arrived_container_ids=state.arrivals,
            clock=write_optional_time(clock),
            replanning=state.outdated,
            events=news,
        )
    return BayUpdate(state.bay.id, dump_state(state), wake_time(state), plan, state.wants_solve, progress)


def _log_entry(state: BayState, entry: events.Event | DoneMove) -> pb.Event:
    if isinstance(entry, DoneMove):
        return pb.Event(time=write_time(entry.time), move_done=write_done(state, [entry])[0])
    return pb.Event.FromString(entry.source)
