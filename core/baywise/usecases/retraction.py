"""Takes events back, by rewinding the bays that they touched and applying the later calls again without them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from baywise.live import events
from baywise.live.events import UntrueEventError
from baywise.live.rewinding import Rewound
from baywise.live.state import BayState, Settings
from baywise.live.terminal import Terminal
from baywise.usecases.journal import NO_BAY, Call, Workspace, play
from baywise.v1 import live_state_pb2 as pb
from baywise.wire.events import read_stored_event
from baywise.wire.live_state import load_checkpoint, read_awaited
from baywise.wire.spelling import some
from baywise.wire.times import read_optional_time, read_time
from baywise.yard import Calendar


class _OutOfReachError(Exception):
    """The calls, applied again, touch a bay that has not been rewound."""


class _NowRefusedError(UntrueEventError):
    """Later events are refused when they are applied again."""


class Retraction(NamedTuple):
    """What taking events back has done."""

    rewound: list[str]  # bays
    stranded: list[str]  # later events that are parked now. The call's other events may yet make them possible

    def require_none_stranded(self, terminal: Terminal) -> None:
        """Raises UntrueEventError if one of them is still parked."""
        parked = terminal.parked() if self.stranded else {}
        if needy := [name for name in self.stranded if name in parked]:
            raise UntrueEventError("event_id", _needed_by(needy))


def retract(
    work: Workspace, calendar: Calendar, settings: Settings, wrong: Mapping[str, pb.StoredReceipt], cause_id: str
) -> Retraction:
    """Changes the workspace as if the `wrong` events had never come.

    Raises UntrueEventError, and leaves the bays as they were, if a later event cannot even be parked without them.
    """
    before, since = work.clock, min(receipt.call for receipt in wrong.values())
    clock = work.archive.newest_time(wrong, None if any(r.corrects for r in wrong.values()) else before)
    bay_ids = {bay_id for receipt in wrong.values() for bay_id in receipt.bay_ids}
    lag = settings.confirmation_lag
    if before is not None and (
        clock is None
        or any(calendar.interval_at(clock - x) != calendar.interval_at(before - x) for x in (lag, 0 * lag))
    ):
        bay_ids |= work.archive.all_bays().keys()  # any of them may have been planned by the wrong clock
    journal: dict[str, list[pb.StoredPage]] = {}
    may_park = False
    while True:
        while due := bay_ids - journal.keys():
            journal |= {bay_id: work.archive.pages(bay_id, since) for bay_id in due}
            bay_ids |= {partner for bay_id in due for page in journal[bay_id] for partner in page.partners}
        try:
            return _Replay(work, calendar, settings, journal, wrong, clock).run(since, cause_id, may_park=may_park)
        except _OutOfReachError as error:
            bay_ids.add(error.args[0])
        except _NowRefusedError:
            if may_park:
                raise
            may_park = True


def _needed_by(event_ids: Iterable[str]) -> str:
    return f"later events need it: {some(list(dict.fromkeys(event_ids)))}. Retract those too, in the same call"


class _Replay:
    """Applies the calls in some bays' pages again, in their order, leaving out the wrong events."""

    def __init__(
        self,
        work: Workspace,
        calendar: Calendar,
        settings: Settings,
        journal: Mapping[str, list[pb.StoredPage]],
        wrong: Mapping[str, pb.StoredReceipt],
        clock: datetime | None,
    ) -> None:
        self.work, self.calendar, self.journal, self.wrong, self.clock = work, calendar, journal, wrong, clock
        self.settings = replace(settings, max_clock_jump=None)
        self.present = {b: state for b in sorted(journal) if b != NO_BAY and (state := work.terminal.find(b))}
        self.bays: dict[str, Rewound] = {}
        for bay_id, state in self.present.items():
            pages = journal[bay_id]
            start = load_checkpoint(state, pages[0].checkpoint if pages else None)
            self.bays[bay_id] = Rewound(start, pages[0].plan_version if pages else work.version(bay_id), clock)
        self.calls: dict[int, dict[str, pb.StoredPage]] = defaultdict(dict)
        for bay_id in sorted(journal):
            for page in journal[bay_id]:
                self.calls[page.call][bay_id] = page
        self.terminal, self.names = Terminal({}, {}, {}, self._fetch, self._look_up), dict[str, None]()
        for page in (page for number in sorted(self.calls) for page in self.calls[number].values()):
            for name in sorted(page.homes.keys() - self.names.keys()):
                self.names[name] = None
                if page.homes[name] != NO_BAY:
                    self.terminal.homes[name] = page.homes[name]
                elif name in page.awaited:
                    self.terminal.awaited[name] = read_awaited(page.awaited[name])
        self.pages: dict[str, list[pb.StoredPage]] = defaultdict(list)

    def run(self, since: int, cause_id: str, *, may_park: bool) -> Retraction:
        """With `may_park`, even the calls without `allow_partial` park a move that is not possible any more."""
        refused = [name for n in sorted(self.calls) for name in self._apply(n, self.calls[n], may_park=may_park)]
        self.work.look_up([*self.names, *self.terminal.homes.keys() - self.names.keys()])
        self.terminal.bays = {bay_id: bay.state for bay_id, bay in self.bays.items()}
        stranded = sorted(self.terminal.parked().keys() - self.work.terminal.parked().keys())
        if refused:
            raise _NowRefusedError("event_id", _needed_by([*refused, *stranded]))
        words = f"event {some(sorted(self.wrong))} was retracted"
        for bay_id, bay in self.bays.items():
            assumes = self.settings.assume_plan_followed or any(p.assume_plan_followed for p in self.journal[bay_id])
            bay.catch_up(self.present[bay_id], self.work.version(bay_id), self.clock, assumes=assumes)
            bay.conclude(self.present[bay_id], cause_id, words)
        self._hand_over(since)
        rewound = [b for b, bay in self.bays.items() if self.journal[b] or self.pages[b] or bay.state.wants_solve]
        return Retraction(rewound, stranded)

    def _apply(self, number: int, pages: Mapping[str, pb.StoredPage], *, may_park: bool) -> list[str]:
        """Applies one call again. Returns its events that are now refused."""
        first, terminal = next(iter(pages.values())), self.terminal
        clock = read_optional_time(first, "clock")
        if clock and self.clock and all(clock != read_time(r.time) for r in self.wrong.values()):
            terminal.clock = min(clock, self.clock)
        found: dict[int, events.Event] = {}
        for bay_id, page in pages.items():
            own = {index: read_stored_event(source) for index, source in page.events.items()}
            found |= {i: e for i, e in own.items() if i not in found or not isinstance(e, events.Tick)}
            if bay := self.bays.get(bay_id):
                then = load_checkpoint(self.present[bay_id], page.checkpoint)
                assumes = page.assume_plan_followed or self.settings.assume_plan_followed
                bay.catch_up(then, page.plan_version, terminal.clock, assumes=assumes)
                bay.is_misled = bay.is_misled or any(event.id in self.wrong for event in own.values())
        terminal.bays = {bay_id: self.bays[bay_id].state for bay_id in pages if bay_id != NO_BAY}
        true = {index: event for index, event in found.items() if event.id not in self.wrong}
        call = Call(number, true, first.assume_plan_followed, first.allow_partial or may_park)
        day, written = play(call, self.calendar, self.settings, terminal, lambda bay_id: self.bays[bay_id].version)
        if NO_BAY in written and NO_BAY not in self.journal:
            raise _OutOfReachError(NO_BAY)
        for bay_id, page in written.items():
            # An event's receipt names the bays that it first reached, so those must lead to where it is now.
            page.partners.extend(sorted(set(pages[bay_id].partners if bay_id in pages else ()) - set(page.partners)))
            self.pages[bay_id].append(page)
        return [refusal.event.id for refusal in day.refusals]

    def _look_up(self, names: Sequence[str]) -> None:
        """A container that no page names is where it was all along."""
        self.work.look_up(fresh := [name for name in names if name not in self.names])
        real = self.work.terminal
        self.names |= dict.fromkeys(fresh)
        self.terminal.homes |= {name: real.homes[name] for name in fresh if name in real.homes}
        self.terminal.awaited |= {name: replace(real.awaited[name]) for name in fresh if name in real.awaited}

    def _fetch(self, bay_id: str) -> BayState | None:
        if bay_id not in self.bays and self.work.terminal.find(bay_id):
            raise _OutOfReachError(bay_id)
        return self.bays[bay_id].state if bay_id in self.bays else None

    def _hand_over(self, since: int) -> None:
        """Puts the result in place of the workspace's bays, containers, clock and journal."""
        work, real = self.work, self.work.terminal
        real.bays |= self.terminal.bays
        real.clock = self.clock
        for name in self._own([*self.names, *self.terminal.homes]):
            real.homes.pop(name, None)
            if name in self.terminal.homes:
                real.homes[name] = self.terminal.homes[name]
            if NO_BAY in self.journal:
                real.awaited.pop(name, None)
                if name in self.terminal.awaited:
                    real.awaited[name] = self.terminal.awaited[name]
        for bay_id, pages in self.journal.items():
            if pages or self.pages[bay_id]:
                work.rewritten[bay_id], work.pages[bay_id] = since, self.pages[bay_id]

    def _own(self, names: Iterable[str]) -> set[str]:
        """The containers that have not gone to bays beyond this replay."""
        return {name for name in names if self.work.homes.get(name, NO_BAY) in (NO_BAY, *self.bays)}
