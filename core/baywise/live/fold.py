"""Applies one entry of the log to the facts.

An entry that is not possible where it stands is *parked*: it changes nothing, and the facts that it read list it. A
report that is dated before it gives it another try, since the log is then folded again. Of the reports that are dated
after it, only those within the clocks' skew do. So a parked entry never undoes a later one.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from enum import StrEnum, auto
from typing import Any

from baywise.live import blocks, events, layouts, outages, visits
from baywise.live.events import Event, NeedlessEventError, TooEarlyError, UntrueEventError
from baywise.live.facts import Parked, bay_key
from baywise.live.step import SKEW, Step

PARKED_FOR = timedelta(days=1)  # at most; after that it is no longer listed

_Lift = events.MoveDone | events.TruckLeft
_Handling = _Lift | events.Placed


class Result(StrEnum):
    """What has become of an entry."""

    APPLIED = auto()
    NEEDLESS = auto()
    TOO_EARLY = auto()  # parked, and an earlier report could make it possible
    UNTRUE = auto()  # parked, and only a correction could


@dataclass(frozen=True, slots=True)
class Verdict:
    """An entry's result, with the event's field at fault and the reason, unless it has applied."""

    result: Result = Result.APPLIED
    field: str = ""
    detail: str = ""


def _restate(step: Step, event: events.Restated) -> None:
    for key, fact in event.facts.items():
        step.change(key, bay=fact.bay, unit=fact.unit, visit=fact.visit, outages=fact.outages)


RULES: dict[type[Event], Callable[[Step, Any], None]] = {
    events.TruckEta: visits.estimate,
    events.TruckArrived: visits.arrive,
    events.Cancelled: visits.cancel,
    events.Booked: visits.book,
    events.Rebooked: visits.rebook,
    events.Amended: visits.amend,
    events.HoldChanged: layouts.hold,
    events.MoveDone: layouts.move,
    events.AssumedMove: layouts.assume,
    events.TruckLeft: layouts.gate_out,
    events.Placed: layouts.place,
    events.DroppedOff: layouts.place,
    events.Snapshot: layouts.snapshot,
    events.BayAdded: layouts.snapshot,
    events.Exported: layouts.snapshot,
    events.OutageReported: outages.begin,
    events.OutageEnded: outages.end,
    events.WorkExpected: blocks.announce,
    events.CranesChanged: blocks.change_cranes,
    events.Tick: lambda step, event: None,
    events.Restated: _restate,
}
"""The rule for each kind of entry. It changes the facts through its step, or raises one of the errors in `events`."""


def fold(step: Step, event: Event, event_at: Callable[[int], Event | None]) -> dict[int, Verdict]:
    """Returns the entry's verdict, and those of the parked entries that it settles, by their numbers."""
    verdict = _attempt(step, event)
    if verdict.result is Result.APPLIED:
        return {step.position.number: verdict, **_settle_parked(step, event, event_at)}
    if verdict.result is not Result.NEEDLESS and event.is_reported:
        name = event.container_id if isinstance(event, events.ContainerEvent) else ""
        parked = Parked(step.position, event.id, name, verdict.detail, tuple(step.before), isinstance(event, _Lift))
        for key in parked.keys:
            step.change(key, parked=(*step.fact(key).parked, parked))
    return {step.position.number: verdict}


def _attempt(step: Step, event: Event) -> Verdict:
    try:
        with step.all_or_nothing():
            RULES[type(event)](step, event)
    except NeedlessEventError as reason:
        return Verdict(Result.NEEDLESS, detail=str(reason))
    except UntrueEventError as error:
        return Verdict(
            Result.TOO_EARLY if isinstance(error, TooEarlyError) else Result.UNTRUE, error.field, error.cause
        )
    return Verdict()


def _settle_parked(step: Step, event: Event, event_at: Callable[[int], Event | None]) -> dict[int, Verdict]:
    """Takes off the lists each parked entry that now applies, or that `event` has overtaken."""
    settled: dict[int, Verdict] = {}
    while True:
        listed = sorted({parked for key in list(step.before) for parked in step.fact(key).parked})
        tried = ((parked, _retry(step, parked, event_at(parked.position.number), event)) for parked in listed)
        if (found := next(((parked, verdict) for parked, verdict in tried if verdict), None)) is None:
            return settled
        parked, settled[found[0].position.number] = found
        for key in parked.keys:
            step.change(key, parked=tuple(other for other in step.fact(key).parked if other != parked))


def _retry(step: Step, parked: Parked, waiting: Event | None, later: Event) -> Verdict | None:
    """The verdict on a parked entry once a later one has applied. None if it stays parked."""
    age = step.time - parked.position.time
    if waiting is None or age > PARKED_FOR:
        return Verdict(Result.NEEDLESS, detail="the report that it waited for has not come")
    if (
        isinstance(later, events.Snapshot)
        and bay_key(later.bay.id) in parked.keys
        and isinstance(waiting, _Handling | events.Snapshot)
    ):
        if isinstance(waiting, events.MoveDone) and layouts.is_shown(step, waiting):
            return _attempt(step, waiting)
        if age > SKEW or not isinstance(later, events.BayAdded):
            return Verdict(Result.NEEDLESS, detail=f"bay {later.bay.id} has a newer snapshot")
    if age <= SKEW and not isinstance(waiting, events.Cancelled):  # a cancellation would undo the later booking
        verdict = _attempt(step, waiting)
        if verdict.result in (Result.APPLIED, Result.NEEDLESS):
            return verdict
    if _overtakes(later, waiting):
        return Verdict(Result.NEEDLESS, detail=f"there is newer word of {parked.container_id}")
    return None


def _overtakes(later: Event, waiting: Event) -> bool:
    """Whether a later report on the same container leaves no use for a parked one."""
    if not (isinstance(later, events.ContainerEvent) and isinstance(waiting, events.ContainerEvent)):
        return False
    if isinstance(waiting, events.TruckEvent) and not waiting.container_id:
        return isinstance(later, events.Booked) and later.request.visit == waiting.visit_id
    if later.container_id != waiting.container_id:
        return False
    if isinstance(waiting, _Handling):
        return isinstance(later, _Handling)
    return isinstance(later, events.Booked | events.Cancelled | events.TruckLeft) or (
        isinstance(later, events.MoveDone) and later.to_stack is None
    )
