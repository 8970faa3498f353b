"""Puts each report on a bay's layout in its place in time, however late it is delivered.

A bay keeps a checkpoint of its layout and the reports since, which are its *timeline*. A report in order is applied to
the present layout. For any other, the timeline is folded again from the checkpoint. The checkpoint moves on as reports
grow older than the confirmation lag, so the work for one report does not grow with the day.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime

from baywise.live.events import AssumedMove, MoveDone, NeedlessEventError, Snapshot, TooEarlyError, TruckLeft
from baywise.live.events import UntrueEventError as Untrue
from baywise.live.fold import Fold
from baywise.live.state import BayState, Entry

MAX_PARKED = 100  # in a bay
_FEWEST_KEPT = 8  # reports after the checkpoint, whatever their age
_MOST_KEPT = 256

Group = Mapping[str, BayState]  # bays whose timelines are linked, by id
_Line = list[tuple[Entry, str]]  # reports in order of time, each with its bay


def insert(group: Group, entry: Entry, bay_id: str, *, may_park: bool) -> tuple[Fold, Entry]:
    """Adds a report to a timeline. Returns the fold whose layouts and moves the bays must take, and the entry as kept.

    Without `may_park`, the report must apply, and so must all that did before it came. If that fails in its place in
    time, it is tried as the newest. Raises before anything has changed if it cannot be kept.
    """
    line, parked = _merged(group), {name for state in group.values() for name in state.timeline.parked}
    place = bisect_right(line, entry.at, key=lambda item: item[0].at)
    is_plain = place == len(line) and not parked and not isinstance(entry.event, TruckLeft)
    tried = [*line[:place], (entry, bay_id), *line[place:]]
    fold = _fold(group, tried[place:] if is_plain else tried, from_checkpoint=not is_plain)
    unseated = [other for other in fold.waiting if other is not entry and other.event.id not in parked]
    if isinstance(event := entry.event, Snapshot):
        if unseated and (not may_park or any(_shows(event, other) or not _may_wait(fold, other) for other in unseated)):
            when = group[bay_id].calendar.clock(max(other.event.time for other in unseated))
            raise NeedlessEventError(f"it is older than the last move of bay {bay_id}, at {when}")
    elif place < len(line) and any(
        not may_park or not _may_wait(fold, e) for e in {*unseated, entry} & {*fold.waiting}
    ):
        entry = replace(entry, at=line[-1][0].at)
        tried = [*line, (entry, bay_id)]
        fold = _fold(group, tried, from_checkpoint=True)
    if entry in fold.dropped:
        raise fold.dropped[entry]
    if entry in fold.waiting:
        if not may_park or not _may_wait(fold, entry):
            raise fold.waiting[entry]
        if len(parked) >= MAX_PARKED:
            raise Untrue("", f"bay {bay_id} has {MAX_PARKED} parked events, which is the limit: send a bay_snapshot")
    for state in group.values():
        state.begin_timeline()
        state.timeline.parked = {e.event.id: x.cause for e, x in fold.waiting.items() if fold.owners[e] == state.bay.id}
    _deal_out(group, [(each, fold.owners.get(each, owner)) for each, owner in tried])
    return fold, entry


def settle(group: Group) -> None:
    """Moves the checkpoint past the reports that no late one can come before any more. Parked ones stay."""
    if sum(len(state.timeline.entries) for state in group.values()) < 2 * _FEWEST_KEPT:
        return
    line, lag = _merged(group), next(iter(group.values())).settings.confirmation_lag
    old = bisect_left(line, line[-1][0].at - lag, key=lambda item: item[0].at)
    cut = max(min(old, len(line) - _FEWEST_KEPT), len(line) - _MOST_KEPT)
    if cut < _FEWEST_KEPT + sum(len(state.timeline.parked) for state in group.values()):
        return
    _move_checkpoint(group, line, cut)


def settle_until(group: Group, time: datetime) -> None:
    """Moves the checkpoint past all reports up to a time, however few they are. Parked ones stay."""
    line = _merged(group)
    if cut := bisect_right(line, time, key=lambda item: item[0].at):
        _move_checkpoint(group, line, cut)


def _move_checkpoint(group: Group, line: _Line, cut: int) -> None:
    fold = _fold(group, line[:cut], from_checkpoint=True)
    for bay_id, state in group.items():
        timeline = state.timeline
        timeline.base, timeline.snapshot_time = fold.bays[bay_id], fold.snapshot_times[bay_id]
        timeline.settled += len(fold.done[bay_id])
        times = [entry.at for entry, owner in line[:cut] if owner == bay_id and entry not in fold.waiting]
        timeline.since = max(filter(None, [timeline.since, *times]), default=None)
        recent = {done.move.container_id for done in state.done[timeline.settled :]}
        timeline.served = {name: truck for name, truck in timeline.served.items() if name in recent}
        known = recent | state.trucks.keys() | {container.id for _, container in state.bay.positions()}
        state.holds = {name: hold for name, hold in state.holds.items() if name in known}
    _deal_out(group, [*(item for item in line[:cut] if item[0] in fold.waiting), *line[cut:]])


def _merged(group: Group) -> _Line:
    line = [(entry, bay_id) for bay_id in sorted(group) for entry in group[bay_id].timeline.entries]
    return sorted(line, key=lambda item: item[0].at)


def _fold(group: Group, line: _Line, *, from_checkpoint: bool) -> Fold:
    fold = Fold(group, from_checkpoint=from_checkpoint)
    for entry, bay_id in line:
        fold.step(entry, bay_id)
    return fold


def _deal_out(group: Group, line: _Line) -> None:
    """Gives each bay its own reports, and links the bays that share one."""
    for state in group.values():
        state.timeline.entries, state.timeline.links = [], set()
    for entry, bay_id in line:
        group[bay_id].timeline.entries.append(entry)
        for other in set(entry.other_bays) - {bay_id}:
            group[bay_id].timeline.links.add(other)
            group[other].timeline.links.add(bay_id)


def _may_wait(fold: Fold, entry: Entry) -> bool:
    """Whether a report that is still to come could make this one possible."""
    return isinstance(fold.waiting[entry], TooEarlyError) and not isinstance(entry.event, AssumedMove)


def _shows(snapshot: Snapshot, later: Entry) -> bool:
    """Whether a snapshot has the result of a move that is stamped after it, as when two clocks differ."""
    if not isinstance(move := later.event, MoveDone):
        return snapshot.bay.find(later.event.scope().container_ids[0]) is not None
    position = snapshot.bay.find(move.container_id)
    return (position and position.stack) == (None if move.to_bay not in ("", snapshot.bay.id) else move.to_stack)
