"""ReportEvents: turns a call's events into what is to be stored, and into its answer."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from hashlib import blake2b

from baywise.live import admission, events
from baywise.live.admission import Fate
from baywise.live.day import Day
from baywise.live.events import UntrueEventError
from baywise.live.log import Entry
from baywise.usecases.added_bays import opening
from baywise.usecases.archive import Archive, Reader
from baywise.usecases.booking_desk import BookingDesk
from baywise.usecases.event_answers import left_out_remarks, outcome_of, repeat_of, snapshot_warnings
from baywise.usecases.log_changes import LogChanges
from baywise.v1 import live_pb2 as pb
from baywise.v1 import yard_pb2
from baywise.v1.live_state_pb2 import StoredReceipt
from baywise.wire.batch import read_calendar, read_crane
from baywise.wire.events import read_events
from baywise.wire.faults import Fault
from baywise.wire.live_plan import write_day, write_done
from baywise.wire.live_state import BayRecord, BayUpdate, outdated, read_settings, update_of
from baywise.wire.spelling import some
from baywise.wire.times import write_optional_time, write_time
from baywise.wire.validation.bay import bay_warnings
from baywise.wire.validation.events import timing_faults
from baywise.wire.validation.fields import about, join, refuse

Refused = dict[int, tuple[str, list[Fault]]]  # the reason and the faults, by the event's index


@dataclass(frozen=True, slots=True)
class Outcome:
    """What is to be stored for one call, all or nothing."""

    updates: list[BayUpdate]
    clock: datetime | None
    log: LogChanges
    reported: list[pb.Event]  # those that are stored now, for the batch's list of events
    events: dict[str, list[pb.Event]]  # for the list of each bay, assumed moves included
    parts: dict[str, yard_pb2.Batch]  # of the bays that are opened
    near: dict[str, list[str]]  # for the bays of their blocks: those that may overlap each
    receipts: dict[str, StoredReceipt]  # new and changed ones, by event id
    response: pb.ReportEventsResponse


@dataclass
class _Try:
    """One attempt to apply some of a call's events."""

    day: Day
    fresh: dict[int, events.Event]  # by index
    refused: Refused = field(default_factory=dict)
    retracted: dict[str, StoredReceipt] = field(default_factory=dict)  # by the wrong event's id
    ignored: dict[str, str] = field(default_factory=dict)  # retractions that tell nothing new
    reached: list[str] = field(default_factory=list)  # the bays that the others reached


class EventCall:
    """One call of ReportEvents. `apply` can be called again if the store has changed meanwhile."""

    def __init__(self, request: pb.ReportEventsRequest) -> None:
        """Raises InvalidInputError if the call is malformed, or without `allow_partial` if any event is."""
        self._request = request
        self._events, self._malformed = read_events(request)
        self.event_ids = list(dict.fromkeys(event.id for event in self._events.values()))

    def apply(self, archive: Archive, frame: yard_pb2.Batch, clock: datetime | None, entries: int) -> Outcome:
        """Applies the events whose ids are new. `frame` has the batch's settings, and `entries` counts its log's.

        Without `allow_partial`, raises InvalidInputError if any event cannot be true. With it, the call is tried again
        without those events, so that they leave no trace.
        """
        calendar, seen, reader = read_calendar(frame.calendar), archive.receipts(self.event_ids), Reader(archive)
        refused: Refused = {index: ("MALFORMED", faults) for index, faults in self._malformed.items()}
        firsts = {event.id: index for index, event in reversed(self._events.items()) if event.id not in seen}
        for name, index in firsts.items():
            if faults := [*timing_faults(self._request.events[index], f"events[{index}]", calendar)]:
                refused[index] = "OUTSIDE_CALENDAR", list(about("event", name, faults))
        reader.prefetch(*_named([self._events[index] for index in firsts.values()]))
        while True:
            if not self._request.allow_partial:
                refuse(fault for index in sorted(refused) for fault in refused[index][1])
            reader.opened = {}
            day = Day(reader, calendar, read_crane(frame.crane), read_settings(frame.live), clock, entries)
            attempt = _Try(
                day, {index: self._events[index] for index in sorted(firsts.values()) if index not in refused}
            )
            self._play(attempt, reader, frame, firsts)
            if not attempt.refused:
                return self._outcome(attempt, reader, frame, seen, refused)
            refused |= attempt.refused

    def _play(self, attempt: _Try, reader: Reader, frame: yard_pb2.Batch, indexes: Mapping[str, int]) -> None:
        day, is_partial, desk = attempt.day, self._request.allow_partial, BookingDesk(attempt.day, reader, frame)
        for index, event in attempt.fresh.items():
            try:
                if isinstance(event, events.Snapshot):
                    attempt.fresh[index] = opening(event, self._request.events[index], frame, reader)
                else:
                    attempt.fresh[index] = desk.settled(event)
            except UntrueEventError as error:
                self._refuse(attempt, index, error)
        retracting = self._retract(attempt, reader.archive)
        if attempt.refused:
            return
        others = [event for event in attempt.fresh.values() if not isinstance(event, events.Retracted)]
        day.report(others, assumes=self._request.assume_plan_followed)
        for refusal in admission.refusals(day, allow_partial=is_partial):
            self._refuse(attempt, indexes[refusal.event.id], refusal.error, refusal.reason)
        if retracting and not is_partial and not attempt.refused and (needy := admission.stranded(day)):
            cause = f"later events need it: {some(needy)}. Retract those too, in the same call, or set allow_partial"
            for index in retracting:
                self._refuse(attempt, index, UntrueEventError("event_id", cause), "NEEDED_BY_LATER_EVENT")

    def _refuse(self, attempt: _Try, index: int, error: UntrueEventError, reason: str = "IMPOSSIBLE") -> None:
        message = self._request.events[index]
        path = "time" if reason == "CLOCK_JUMP" else join(message.WhichOneof("kind") or "", error.field)
        faults = about("event", message.event_id, [Fault(f"events[{index}].{path}", error.cause)])
        attempt.refused.setdefault(index, (reason, []))[1].extend(faults)

    def _retract(self, attempt: _Try, archive: Archive) -> list[int]:
        """Takes back at once all that the call retracts. Returns the indexes of the retractions that count."""
        retractions = {index: event for index, event in attempt.fresh.items() if isinstance(event, events.Retracted)}
        receipts, valid, wrong = archive.receipts([e.wrong_id for e in retractions.values()]), [], list[Entry]()
        for index, event in retractions.items():
            name, receipt = event.wrong_id, receipts.get(event.wrong_id)
            if receipt is not None and (receipt.retracted or name in attempt.retracted):
                attempt.ignored[event.id] = f"event {name} is retracted already"
            elif receipt is not None and (entry := attempt.day.log.entry(receipt.entry)):
                attempt.retracted[name] = receipt
                valid.append(index)
                wrong.append(entry)
            else:
                self._refuse(attempt, index, UntrueEventError("event_id", _why_not_retractable(name, receipt)))
        if valid and not attempt.refused:
            attempt.reached = attempt.day.retract(wrong, retractions[valid[-1]])
        return valid

    def _outcome(
        self, attempt: _Try, reader: Reader, frame: yard_pb2.Batch, seen: Mapping[str, StoredReceipt], refused: Refused
    ) -> Outcome:
        day = attempt.day
        messages = {event.id: self._request.events[index] for index, event in attempt.fresh.items()}
        fates = self._fates(attempt, frame)
        receipts = {name: _receipt(message, day, fates[name]) for name, message in messages.items()}
        journals = {bay_id: list(journal) for bay_id, journal in day.journals.items()}
        for event in reversed(attempt.fresh.values()):
            if isinstance(event, events.Retracted) and event.id not in attempt.ignored:
                for bay_id in dict.fromkeys([*attempt.reached, *attempt.retracted[event.wrong_id].bay_ids]):
                    journals[bay_id] = [event, *journals.get(bay_id, ())]
        updates, lists = [], {}
        for bay_id in sorted({*journals, *day.bays.progress, *day.woken}):
            if (record := reader.record(bay_id)) is None:
                continue
            if bay_id in day.woken and bay_id not in journals:
                updates.append(_woken(record, day, bay_id))
                continue
            lists[bay_id] = list(_listed(day, bay_id, journals.get(bay_id, []), messages))
            news = [message for message in lists[bay_id] if _is_news(message, fates)]
            updates.append(_update(record, day, bay_id, news))
        replanning = [update.bay_id for update in updates if update.solve]
        response = pb.ReportEventsResponse(
            accepted=len(receipts), replanning_bay_ids=replanning, clock=write_optional_time(day.clock)
        )
        for outcome, warnings in self._answers(day, reader, fates, receipts, seen, refused):
            response.outcomes.append(outcome)
            response.warnings.extend(warnings)
            response.repeated += outcome.result == pb.EVENT_RESULT_REPEATED
        for name, receipt in attempt.retracted.items():
            receipts[name] = StoredReceipt(retracted=True)
            receipts[name].MergeFrom(receipt)
        near = reader.near_opened() if reader.opened else {}
        return Outcome(
            updates,
            day.clock,
            LogChanges.of(day, reader),
            list(messages.values()),
            lists,
            reader.opened,
            near,
            receipts,
            response,
        )

    def _fates(self, attempt: _Try, frame: yard_pb2.Batch) -> dict[str, Fate]:
        day, fates = attempt.day, {}
        for event in attempt.fresh.values():
            report = day.reports.get(event.id)
            fates[event.id] = (
                admission.fate_of(day, report) if report else Fate(ignored=attempt.ignored.get(event.id, ""))
            )
            if report and (remarks := left_out_remarks(day, event, frame)):
                fates[event.id] = fates[event.id]._replace(remarks=remarks)
        if needy := admission.stranded(day):
            late = (name for name in fates if name not in day.reports or day.reports[name].was_late)
            blamed = next(late, next(iter(fates)))
            remark = f"later events are not possible now, and are parked: {some(needy)}"
            fates[blamed] = fates[blamed]._replace(remarks=(*fates[blamed].remarks, remark))
        return fates

    def _answers(
        self,
        day: Day,
        reader: Reader,
        fates: Mapping[str, Fate],
        receipts: Mapping[str, StoredReceipt],
        seen: Mapping[str, StoredReceipt],
        refused: Refused,
    ) -> Iterator[tuple[pb.EventOutcome, list[str]]]:
        """The outcome of each event and the warnings about it, in the call's order."""
        known = dict(seen)
        refusals: dict[str, tuple[str, list[Fault]]] = {}  # a second event of a refused id shares its fate
        for index, message in enumerate(self._request.events):
            name = message.event_id
            if index in refused or (name not in known and name not in receipts):
                reason, faults = refusals[name] = refused.get(index) or refusals[name]
                detail = "; ".join(map(str, faults))
                outcome = pb.EventOutcome(event_id=name, result=pb.EVENT_RESULT_REFUSED, reason=reason, detail=detail)
                yield outcome, [f"Event {name} is refused: {detail}."]
            elif name in known:
                yield repeat_of(name, is_same=known[name].digest in (b"", _digest(message)))
            else:
                known[name] = receipts[name]
                outcome, warnings = outcome_of(name, fates[name], day.reports[name].jump if name in day.reports else "")
                if message.HasField("bay_added"):
                    warnings += bay_warnings(message.bay_added)
                elif (bay_id := message.bay_snapshot.id) and (record := reader.record(bay_id)):
                    warnings += bay_warnings(message.bay_snapshot)
                    warnings += snapshot_warnings(message, day.bays.states[bay_id], record.part.bays[0])
                yield outcome, warnings


def _named(reported: list[events.Event]) -> tuple[list[str], list[str]]:
    """The containers and the bays that some events name."""
    names = {event.container_id for event in reported if isinstance(event, events.ContainerEvent)}
    bay_ids = {event.bay_id for event in reported if isinstance(event, events.Placed | events.CraneEvent)}
    for bay in (event.bay for event in reported if isinstance(event, events.Snapshot)):
        names.update(container.id for _, container in bay.positions())
        bay_ids.add(bay.id)
    return sorted(names - {""}), sorted(bay_ids - {""})


def _why_not_retractable(event_id: str, receipt: StoredReceipt | None) -> str:
    if receipt is None:
        return f"no earlier call of this batch had an event {event_id}"
    if receipt.kind == "retracted":
        return f"event {event_id} is itself a retraction: send the event that it took back again, with a new id"
    return (
        f"event {event_id} is older than the log reaches: send a bay_snapshot, or an event that says what is true now"
    )


def _digest(message: pb.Event) -> bytes:
    return blake2b(message.SerializeToString(deterministic=True), digest_size=8).digest()


def _receipt(message: pb.Event, day: Day, fate: Fate) -> StoredReceipt:
    report = day.reports.get(message.event_id)
    return StoredReceipt(
        digest=_digest(message),
        bay_ids=report.bay_ids if report else (),
        time=message.time,
        kind=message.WhichOneof("kind") or "",
        entry=report.entry.position.number if report else 0,
        ignored=fate.ignored,
    )


def _listed(day: Day, bay_id: str, journal: list[events.Event], messages: Mapping[str, pb.Event]) -> Iterator[pb.Event]:
    """The events that reached a bay, with the assumed moves that still stand."""
    state = day.bays.find(bay_id)
    assert state is not None
    assumed = {
        (done.move.container_id, done.time, done.move.origin): done
        for done in day.bays.progress[bay_id].done
        if done.assumed
    }
    for event in journal:
        if not isinstance(event, events.AssumedMove):
            yield messages[event.id]
        elif done := assumed.get((event.container_id, event.time, event.origin)):
            yield pb.Event(time=write_time(done.time), move_done=write_done(state, [done])[0])


def _is_news(message: pb.Event, fates: Mapping[str, Fate]) -> bool:
    """Whether watchers would not learn of an event from a bay's done moves and arrivals."""
    return message.WhichOneof("kind") not in ("move_done", "truck_arrived") and not fates[message.event_id].ignored


def _woken(record: BayRecord, day: Day, bay_id: str) -> BayUpdate:
    version = record.plan.version if record.plan else 0
    progress = pb.BayProgress(bay_id=bay_id, version=version, clock=write_optional_time(day.clock), replanning=True)
    return replace(outdated(record, day.woken[bay_id]), progress=progress)


def _update(record: BayRecord, day: Day, bay_id: str, news: list[pb.Event]) -> BayUpdate:
    state, changes, clock = day.bays.states[bay_id], day.bays.progress[bay_id], day.clock
    if bay_id in day.woken:
        day.bays.outdate(state, day.woken[bay_id])
    plan = None if record.plan is None else write_day(state, record.plan, clock)
    progress = None
    newly_parked = plan is not None and record.plan is not None and plan.parked != record.plan.parked
    if changes.done or changes.arrivals or changes.wants_solve or newly_parked or news:
        progress = pb.BayProgress(
            bay_id=bay_id,
            version=0 if plan is None else plan.version,
            done=write_done(state, changes.done),
            arrived_container_ids=changes.arrivals,
            clock=write_optional_time(clock),
            replanning=state.forecast.outdated,
            events=news,
        )
    return update_of(state, clock, plan=plan, solve=changes.wants_solve, progress=progress)
