"""A batch's log and facts, from its records and its journal in format 1 or 2."""

import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from baywise.live import events
from baywise.live.causes import Cause, CauseKind
from baywise.live.day import Day
from baywise.live.facts import BEGINNING, Fact, Outage, Unit, outages_key, unit_key, visit_key
from baywise.live.outages import periods_of, uncovered
from baywise.live.state import Forecast
from baywise.migration import records, told
from baywise.usecases.archive import DayInMemory, Reader
from baywise.usecases.log_changes import LogChanges, dump_facts
from baywise.v1 import live_pb2
from baywise.v1 import live_state_pb2 as pb
from baywise.v1.yard_pb2 import Batch
from baywise.wire.batch import bays_near, read_calendar, read_crane
from baywise.wire.events import read_event
from baywise.wire.live_state import BayRecord, BayUpdate, dump_state, load_state, read_settings, update_of
from baywise.wire.times import read_time
from baywise.yard.ground import taken_stacks


@dataclass(frozen=True)
class OldBatch:
    """All that is read of a batch."""

    submitted: Batch
    clock: datetime | None
    bays: Mapping[str, BayRecord]  # their states are StoredBayStates
    homes: Mapping[str, str]  # the bay of each container
    awaited: Mapping[str, pb.StoredAwaited]  # for the containers in no bay
    pages: Mapping[str, Sequence[pb.StoredPage]]  # each bay's journal, and under "" that of the containers in no bay
    reported: Sequence[live_pb2.Event]  # those of its log that stand, in the order of reporting


@dataclass(frozen=True)
class Migrated:
    """What is to be stored."""

    updates: list[BayUpdate]
    log: LogChanges
    near: Mapping[str, Sequence[str]]
    numbers: Mapping[str, int]  # of each event's entry, by its id


def migrated(old: OldBatch) -> Migrated:
    """The present facts are kept whole: where the events alone give others, an entry restates them."""
    return _Migration(old).run()


class _Migration:
    def __init__(self, old: OldBatch) -> None:
        self.old, self.calendar = old, read_calendar(old.submitted.calendar)
        self.present = {
            bay_id: pb.StoredBayState.FromString(bay.state) for bay_id, bay in old.bays.items() if bay.state
        }
        self.store = DayInMemory(
            old.submitted, {bay_id: replace(bay, state=b"") for bay_id, bay in old.bays.items()}, homes=dict(old.homes)
        )
        self.waiting: list[events.Event] = []  # reports from before the checkpoint that had not applied by then
        self.assumed: list[pb.StoredDoneMove] = []  # since the checkpoint
        self.digging: dict[str, list[tuple[str, int]]] = {}  # by the id of a gate-out

    def run(self) -> Migrated:
        old, checkpoint = self.old, dict(self._checkpoint())
        self.store.stored_facts = dump_facts(checkpoint)
        reader, settings = (
            Reader(self.store),
            replace(read_settings(old.submitted.live), max_clock_jump=None, assume_plan_followed=False),
        )
        day = Day(reader, self.calendar, read_crane(old.submitted.crane), settings, None, 0)
        logged = [self._as_logged(read_event(message)) for message in old.reported]
        self._log(day, logged)
        self._restate(day)
        near = bays_near(bay.part.bays[0] for bay in old.bays.values())
        states = {bay_id: state for bay_id in old.bays if (state := day.bays.find(bay_id))}
        updates = []
        for bay_id, state in states.items():
            others = [states[other].plot for other in near.get(bay_id, ()) if not states[other].is_vacant]
            state.facts, plan = (
                replace(state.facts, taken=taken_stacks(state.plot, others, planning=True)),
                old.bays[bay_id].plan,
            )
            if bay_id in self.present:
                told.restore(state, self.present[bay_id], plan, logged, old.clock)
            elif not (state.facts.taken or (plan and plan.final)):
                continue
            updates.append(update_of(state, old.clock))
        changes = LogChanges.of(day, reader)
        tellers = {name: bay_id for name, bay_id in old.homes.items() if bay_id in states}
        log = replace(changes, facts={**self.store.stored_facts, **changes.facts}, tellers=tellers, unmatched={})
        return Migrated(
            updates, log, near, {name: report.entry.position.number for name, report in day.reports.items()}
        )

    def _checkpoint(self) -> Iterator[tuple[str, Fact]]:
        """The facts before the first call that the journal has. It also gives the bays in `store` their states."""
        outages: dict[str, list[Outage]] = {}
        facts: dict[str, Fact] = {}
        for bay_id, present in self.present.items():
            pages, history = self.old.pages.get(bay_id), records.stored_history(present)
            first = pb.StoredBayState.FromString(zlib.decompress(pages[0].checkpoint)) if pages else present
            done = [*history[: first.timeline.settled], *first.done] if pages else history
            self._note_since(first, history, done)
            state = load_state(BayRecord(self.old.bays[bay_id].part))
            state.facts, state.forecast = records.read_facts(first, self.calendar), Forecast()
            state.done = [records.read_done(each, self.calendar) for each in done]
            self.store.bays[bay_id] = BayRecord(self.old.bays[bay_id].part, dump_state(state))
            outages.setdefault(outages_key(state.bay.block, bay_id), []).extend(
                Outage(p, bay_id) for p in state.facts.outages
            )
            _merge(facts, dict(records.keyed_facts(first, done, self.calendar)))
        awaited = dict(self.old.awaited)
        for page in sorted((page for pages in self.old.pages.values() for page in pages), key=lambda page: -page.call):
            awaited |= {name: page.awaited.get(name, pb.StoredAwaited()) for name in page.homes}
        for kept in awaited.values():
            facts |= records.unmatched_facts(kept.request) if kept.HasField("request") else {}
            self.waiting += (read_event(live_pb2.Event.FromString(source)) for source in kept.events)
        # What the input of a bay says must not come back for a container or a request that has gone since.
        for bay_id in self.present:
            (bay,), requests = self.old.bays[bay_id].part.bays, self.old.bays[bay_id].part.appointments
            facts = (
                {unit_key(c.id): Fact() for stack in bay.stacks for c in stack.containers}
                | {visit_key(r.container_id): Fact() for r in requests}
                | facts
            )
        yield from facts.items()
        yield from ((key, Fact(outages=tuple(own))) for key, own in outages.items() if own)

    def _note_since(
        self, first: pb.StoredBayState, history: Sequence[pb.StoredDoneMove], before: Sequence[pb.StoredDoneMove]
    ) -> None:
        known = {(done.move.container_id, done.time.ToNanoseconds()) for done in before}
        for done in (
            done
            for done in history
            if done.assumed and (done.move.container_id, done.time.ToNanoseconds()) not in known
        ):
            if not done.event_id:
                self.assumed.append(done)
            elif done.move.HasField("to_stack"):
                self.digging.setdefault(done.event_id, []).append((done.move.container_id, done.move.to_stack))
        parked = (live_pb2.Event.FromString(entry.event) for entry in first.timeline.entries)
        self.waiting += (read_event(message) for message in parked if message.event_id in first.timeline.parked)

    def _as_logged(self, event: events.Event) -> events.Event:
        if isinstance(event, events.TruckLeft):
            return replace(event, digging=tuple(self.digging.get(event.id, ())))
        return replace(event, change_carrier=True) if isinstance(event, events.Rebooked) else event

    def _log(self, day: Day, logged: Sequence[events.Event]) -> None:
        """Each assumed move falls with the first event that took the clock past it."""
        occasion, assumed = (
            Cause(CauseKind.UNSPECIFIED),
            sorted(self.assumed, key=lambda done: done.time.ToNanoseconds()),
        )
        for waiting in self.waiting:
            day.log.append(waiting, waiting.time)
        for event in [*logged, None]:
            due = [done for done in assumed if event is None or read_time(done.time) <= event.time]
            del assumed[: len(due)]
            entries = [
                day.log.append(self._assumption(done), read_time(done.time) - timedelta(microseconds=1)) for done in due
            ]
            day.bays.follow(day.clock, occasion)
            if event is not None:
                day.report([event], assumes=False)
                cause = day.reports[event.id].entry
                for entry in entries:
                    entry.cause, cause.derived = cause.position.number, (*cause.derived, entry.position.number)
        if self.old.clock is not None and self.old.clock != day.clock:
            day.log.append(events.Tick("", self.old.clock), self.old.clock)

    def _assumption(self, done: pb.StoredDoneMove) -> events.AssumedMove:
        move = records.read_move(done.move)
        return events.AssumedMove(
            "",
            read_time(done.time),
            move.container_id,
            self.calendar.start_of(move.interval),
            move.origin,
            move.destination,
        )

    def _restate(self, day: Day) -> None:
        wanted: dict[str, Fact] = {}
        for bay_id, present in self.present.items():
            _merge(wanted, dict(records.keyed_facts(present, records.stored_history(present), self.calendar)))
            key = outages_key(present.bay.block, bay_id)
            known = wanted.get(key, day.log.fact(key)).outages
            if lost := uncovered(records.read_facts(present, self.calendar).outages, periods_of(known, bay_id)):
                wanted[key] = Fact(outages=(*known, *(Outage(period, bay_id) for period in lost)))
        open_names = {
            *(name for state in day.bays.states.values() for name in state.facts.visits),
            *filter(day.bays.unmatched.get, day.bays.unmatched),
        }
        wanted = {visit_key(name): Fact() for name in open_names} | wanted
        for name, kept in self.old.awaited.items():
            if kept.HasField("request"):
                wanted.pop(visit_key(name), None)
                wanted |= {} if day.bays.visit_for(name) else records.unmatched_facts(kept.request)
        differing = {key: fact for key, fact in wanted.items() if _gist(fact) != _gist(day.log.fact(key))}
        if differing:
            day.log.append(events.Restated("", self.old.clock or BEGINNING, differing), self.old.clock or BEGINNING)
            day.bays.follow(day.clock, Cause(CauseKind.UNSPECIFIED))


def _merge(facts: dict[str, Fact], more: Mapping[str, Fact]) -> None:
    """A container that has left one bay may lie in another."""
    facts.update({key: fact for key, fact in more.items() if not (fact.unit and fact.unit.left and key in facts)})


def _gist(fact: Fact) -> tuple[object, ...]:
    """What of a fact the old records and the events must agree on."""
    unit, visit = fact.unit or Unit(), fact.visit if fact.visit and fact.visit.bookings else None
    whereabouts = (unit.bay_id, unit.held, False) if unit.left is None else (unit.bay_id, False, True)
    return fact.bay, whereabouts, visit and visit.arrival is not None, fact.outages
