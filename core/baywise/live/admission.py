"""Which of a call's events may stay in the log, and what their sender is told of each."""

from collections.abc import Iterator
from typing import NamedTuple

from baywise.live import events
from baywise.live.day import Day, Refusal, Report
from baywise.live.events import UntrueEventError
from baywise.live.facts import split_key
from baywise.live.fold import Result
from baywise.live.visits import truck_of

MAX_PARKED = 100  # for one bay, container or visit
MAX_DONE_MOVES = 2_000  # in a bay


class Fate(NamedTuple):
    """What has become of an event that stays."""

    parked: str = ""  # what is in its way
    ignored: str = ""  # why it tells nothing new
    remarks: tuple[str, ...] = ()  # each completes "The event is recorded, but"


def refusals(day: Day, *, allow_partial: bool) -> Iterator[Refusal]:
    """The events of a call that must not be stored. It is judged as a whole, so its events may come in any order."""
    yield from day.refusals
    for report in day.reports.values():
        if error := _obstacle(day, report, allow_partial=allow_partial):
            yield Refusal(report.entry.event, error)


def stranded(day: Day) -> list[str]:
    """The ids of earlier calls' events that this call has parked, by changing what came before them."""
    first = day.log.first_changed
    later = {name for name, parked in day.bays.parked.items() if parked and first and parked.position > first}
    return sorted(later - day.reports.keys() - day.bays.were_parked)


def fate_of(day: Day, report: Report) -> Fate:
    """For an event that is not refused."""
    entry, event = report.entry, report.entry.event
    if parked := day.bays.parked.get(event.id):
        return Fate(parked=parked.detail)
    if entry.verdict.result is not Result.APPLIED:
        return Fate(ignored=entry.verdict.detail)
    if report.is_superseded and not isinstance(event, events.MoveDone | events.TruckLeft):
        return Fate(ignored=_newer_word(day, event))
    step, shown = day.log.steps[entry.position.number], day.snapshots
    taken = (
        f"it takes {name} out of bay {bay_id}, though no move says so"
        for name, bay_id, _ in step.taken_from
        if bay_id not in shown
    )
    return Fate(remarks=(*step.remarks, *taken, *report.remarks))


def _obstacle(day: Day, report: Report, *, allow_partial: bool) -> UntrueEventError | None:
    entry, event, verdict = report.entry, report.entry.event, report.entry.verdict
    if parked := day.bays.parked.get(event.id):
        # A strict call has always taken a report that is possible now, though a wrong time puts it before another.
        may_wait = allow_partial or (
            report.was_late and day.log.trial(event, day.clock or event.time).result is Result.APPLIED
        )
        if verdict.result is Result.UNTRUE or not may_wait:
            return UntrueEventError(verdict.field, verdict.detail)
        for key in (key for key in parked.keys if len(day.log.fact(key).parked) > MAX_PARKED):
            return UntrueEventError(
                "", f"{split_key(key)[1]} has {MAX_PARKED} parked events, which is the limit: send a bay_snapshot"
            )
    for bay_id in (bay_id for bay_id in entry.moved_in if len(day.bays.states[bay_id].done) > MAX_DONE_MOVES):
        if day.bays.states[bay_id].done[MAX_DONE_MOVES].position <= entry.position or report.was_late:
            return UntrueEventError("", f"bay {bay_id} has reached the limit of {MAX_DONE_MOVES:,} done moves")
    if allow_partial:
        return None
    if isinstance(event, events.CraneEvent) and event.block and not report.bay_ids:
        return UntrueEventError("block", f"no bay of this batch belongs to block {event.block}")
    for name, bay_id, position in day.log.steps[entry.position.number].taken_from:
        if bay_id not in day.snapshots and not report.is_superseded:
            cause = f"{name} lies in {position} of bay {bay_id}: send a bay_snapshot of that bay too, in the same call"
            return UntrueEventError("stacks", cause)
    return None


def _newer_word(day: Day, event: events.Event) -> str:
    if isinstance(event, events.TruckEvent):
        return f"there is newer word of {truck_of(event)}"
    if isinstance(event, events.HoldChanged):
        return f"there is newer word of the hold on {event.container_id}"
    if (
        isinstance(event, events.Snapshot)
        and (done := day.bays.states[event.bay.id].done)
        and done[-1].time > event.time
    ):
        return f"it is older than the last move of bay {event.bay.id}, at {day.calendar.clock(done[-1].time)}"
    return "there is newer word of what it is about"
