"""What a new plan tells the trucks: their slots, and how and why those differ from what they knew."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from math import inf
from typing import NamedTuple

from baywise.live.causes import Cause, CauseKind
from baywise.live.facts import BEGINNING, Booking
from baywise.live.pricing import broken_promises, no_time_decline, waits_its_turn
from baywise.live.requests import RequestView, requests_of, wished_intervals
from baywise.live.state import BayState, slots_of
from baywise.live.told import Basis, News, Reason, Told
from baywise.yard import Decline, DeclineReason, Demand, Move, Period, Problem
from baywise.yard.rules import limits_on

_FULL = {DeclineReason.NO_CAPACITY, DeclineReason.NO_SHARED_CAPACITY}
_MOST_GROUNDS = 32


class Reach(NamedTuple):
    """Whether dispatch could dig a container out if its truck came now."""

    is_possible: bool
    way_out: Move | None = None  # the relocation to another bay that it takes, if the bay has no room


def promise_stands(view: RequestView, problem: Problem) -> bool:
    """Whether a truck keeps its promise although the plan serves it in another interval.

    One that came in its slot waits its turn. A dispatched crane serves every truck as it comes, whatever the plan says.
    Neither holds if the bay has no crane in the promised slot.
    """
    return waits_its_turn(view, problem) or (
        problem.has_crane and view.punctual and view.promise in problem.open_intervals
    )


@dataclass
class Telling:
    """Works out what a replayed plan tells each request of a bay. The bay has not adopted the plan yet."""

    state: BayState
    clock: datetime | None
    problem: Problem  # the bay's at that clock
    moves: Sequence[Move]
    declines: Mapping[str, Decline]
    reach: Callable[[str], Reach]

    def __post_init__(self) -> None:
        self.views = requests_of(self.state, self.clock)
        self.causes = list(self._explained())
        self.way_outs: dict[str, Move] = {}
        self._newest = {entry.container_id: entry for entry in self.state.told}
        self.slots, self._hosted_slots = slots_of(self.moves), dict[str, int]()
        self._broken = broken_promises(self.problem, self.slots)
        for demand in self.problem.demands:
            if (slot := self._slot_for(demand)) is not None:
                self.slots[demand.container_id] = slot
        self.hosted_declines = list(self._give_hosted_slots())
        self._broken |= broken_promises(replace(self.problem, demands=self.problem.hosted), self._hosted_slots)

    def entries(self) -> list[Told]:
        """What is to be added to all that has been told, if the plan is final."""
        dropped = map(self._dropped, self.state.forecast.withdrawn)
        order = sorted(self.views, key=lambda name: (name not in self.slots, self.slots.get(name, 0)))
        return list(filter(None, [*dropped, *(self._entry(name, self.views[name]) for name in order)]))

    def cause_for(self, name: str) -> Cause:
        """The newest cause that is about a container or its visit, or else the newest of all."""
        visit = self.state.facts.visits.get(name)
        own = (
            cause
            for names in ([name], visit.container_ids if visit else [])
            for cause in reversed(self.causes)
            if cause.container_id in names
        )
        return next(own, self.causes[-1] if self.causes else Cause(CauseKind.PROMISED_OUTSIDE))

    def _slot_for(self, demand: Demand) -> int | None:
        """The slot to tell where it is not the plan's own."""
        name, problem = demand.container_id, self.problem
        view, decline = self.views[name], self.declines.get(name)
        pin = self.state.forecast.pins.get(name) if view.visit.is_joint else None
        stands = (
            pin.stands
            if pin
            else promise_stands(view, problem) and (name in self._broken or waits_its_turn(view, problem))
        )
        if decline is None:
            return view.promise if stands else None
        if not problem.has_crane or view.held or view.overdue:
            return None
        if stands or (pin and pin.interval == view.promise and promise_stands(view, problem)):
            # A promise from outside that the limits have never allowed is not one that Baywise has made.
            slot = None if view.last is None and decline.reason in _FULL else view.promise
            return slot if slot is not None and self._can_dispatch(name) else None
        if decline.reason is DeclineReason.CANNOT_BE_DUG_OUT and self._can_dispatch(name) and name in self.way_outs:
            return self._cheapest_with_room(demand)
        return None

    def _give_hosted_slots(self) -> Iterator[Decline]:
        """Gives each hosted request the nearest slot for which the crane has time. Yields the declines of the rest."""
        problem, calendar = self.problem, self.problem.calendar
        room, seconds = (
            list(problem.crane_room or [inf] * calendar.intervals),
            2 * problem.crane.typical_seconds(problem.bay),
        )
        for demand in problem.hosted:
            name, view = demand.container_id, self.views[demand.container_id]
            own = view.promise if view.promise is not None else calendar.interval_at(view.booking.room.aim or BEGINNING)
            wished = calendar.interval_at(demand.request.preferred)
            prices = {
                k: (option.penalties, k != own and room[k] < seconds, option.shift, k != own, abs(k - wished))
                for k, option in demand.options.items()
            }
            if (slot := min(prices, key=prices.__getitem__, default=None)) is None:
                yield demand.refusal or no_time_decline(name)
                continue
            room[slot] -= seconds * (slot != own)
            is_waiting = view.promise is not None and waits_its_turn(view, problem)
            self._hosted_slots[name], self.slots[name] = slot, own if is_waiting else slot

    def _can_dispatch(self, name: str) -> bool:
        is_possible, way_out = self.reach(name)
        self.way_outs |= {name: way_out} if way_out else {}
        return is_possible

    def _cheapest_with_room(self, demand: Demand) -> int | None:
        """A slot for a truck whose moves no plan can have, since they lead to another bay."""
        problem, window_of = self.problem, self.problem.calendar.window_of
        lifts = [*problem.spent.elements(), *((m.interval, False) for m in self.moves if not m.is_pickup)]
        lifts += [(slot, True) for slot in self.slots.values()]
        used = Counter(limit for k, is_pickup in lifts for limit in limits_on(k, window_of(k), pickup=is_pickup))
        shares = {"max_moves_per_window": problem.share.moves, "max_pickups_per_window": problem.share.pickups}

        def is_full(name: str, index: int) -> bool:
            own, share = getattr(problem.rules, name), shares.get(name)
            return used[name, index] >= min(inf if own is None else own, share[index] if share else inf)

        def has_room(interval: int) -> bool:
            return not any(is_full(*limit) for limit in limits_on(interval, window_of(interval), pickup=True))

        wished = problem.calendar.interval_at(demand.request.preferred)
        prices = {k: (o.penalties, o.shift, abs(k - wished)) for k, o in demand.options.items() if has_room(k)}
        return min(prices, key=prices.__getitem__, default=None)

    def _entry(self, name: str, view: RequestView) -> Told | None:
        calendar, slot, last = self.state.calendar, self.slots.get(name), view.last
        is_kept = (
            slot is None
            and view.punctual
            and (view.held or view.is_absent or (view.promise or 0) >= calendar.intervals)
        )
        is_granted = view.wish is not None and slot in wished_intervals(calendar, view.wish.request)
        answered = view.wish.event_id if view.wish and not is_kept else ""
        denied = last.denied if last and view.visit.wishes and last.denied == view.visit.wishes[-1].event_id else ""
        basis = Basis.PROMISE if is_granted or not view.deviating else Basis.GUESS if view.missed else Basis.WORD
        was_retracted = any(cause.retracted for cause in self.causes)
        is_lost = was_retracted and view.former not in (None, view.promise if is_kept else slot)
        entry = Told(
            name,
            self._start(slot),
            self.clock,
            basis,
            kept=self._start(view.promise) if is_kept else None,
            held=view.held,
            booked_by=view.booking.event_id,
            opened_by=view.booking.opened_by,
            visit_id=view.request.visit_id,
            carrier=view.request.carrier,
            reference=view.request.reference,
            granted=answered if is_granted else view.granted,
            denied="" if is_granted else answered or denied,
            grounds=tuple(dict.fromkeys(cause.event_id for cause in self.causes if cause.event_id))[-_MOST_GROUNDS:],
            not_restored=self._start(view.former) if is_lost else None,
            is_hosted=view.request.is_hosted,
        )
        is_current = last and last is self._newest[name] and (last.time or BEGINNING) <= (self.clock or BEGINNING)
        if last and is_current and not is_lost and _gist(last) == _gist(entry):
            return None
        entry = replace(entry, news=self._news(view, entry))
        return entry if last or entry.news or entry.promise or entry.granted or view.promise is not None else None

    def _news(self, view: RequestView, entry: Told) -> News | None:
        name, before = entry.container_id, self._newest.get(entry.container_id)
        before = before if before and _is_for(before, view.booking) else None
        old = before.slot if before else None
        if before and before.kept not in (None, entry.promise) and before.news is None:
            old = before.kept  # it lay after an earlier calendar, so the truck has counted on it all along
        is_unkept = before is None and view.promise is not None and entry.promise != self._start(view.promise)
        if is_unkept or (before is None and entry.kept and view.held):
            old = self._start(view.promise)  # it was promised outside
        elif before is None and self.state.forecast.agreed is None:
            return None  # a first plan
        is_answer = view.last is None and view.is_booked_on_the_day and entry.kept is None
        if old == entry.slot and not is_answer and not entry.not_restored:
            return None
        is_unserved = name in self._broken and entry.promise != self._start(view.promise)
        is_broken = old is not None and (is_unserved or (view.is_absent and view.punctual))
        return News(old, self._reason(view, entry, before, old), self.cause_for(name), is_broken)

    def _reason(self, view: RequestView, entry: Told, before: Told | None, old: datetime | None) -> Reason:
        end = old and old + self.state.calendar.window / self.state.calendar.intervals_per_window
        is_own = self.cause_for(entry.container_id).container_id in view.visit.container_ids
        has_deviated = entry.basis is not Basis.PROMISE and (
            is_own or before is None or before.basis is not entry.basis
        )
        # Another bay's outage is known here only as a cause.
        elsewhere = (Period(c.time, c.until) for c in self.causes if c.kind is CauseKind.OUTAGE and c.time and c.until)
        outages = [*self.state.facts.outages, *(elsewhere if view.visit.is_joint else ())]
        reasons = {
            Reason.BOOKED: old is None and view.last is None and bool(view.booking.event_id or view.granted),
            Reason.HELD: view.held,
            Reason.REBOOKED: entry.granted not in ("", before.granted if before else ""),
            Reason.RELEASED: old is None and before is not None and before.held,
            Reason.NOT_RESTORED: entry.not_restored is not None,
            Reason.RESTORED: view.former is not None and entry.slot == self._start(view.former),
            Reason.MISSED: has_deviated and view.missed is not None,
            Reason.ARRIVAL: has_deviated and view.arrived,
            Reason.ESTIMATE: has_deviated,
            Reason.NOW_POSSIBLE: old is None,
            Reason.OUTAGE: any(old and end and period.start < end and old < period.end for period in outages),
        }
        return next((reason for reason, holds in reasons.items() if holds), Reason.YARD_WORK)

    def _dropped(self, name: str) -> Told | None:
        """The last word for a request that has gone unserved."""
        before, view = self._newest.get(name), self.views.get(name)
        if before is None or before.promise is None or (view and _is_for(before, view.booking)):
            return None
        cause = self.cause_for(name)
        reason = Reason.YARD_WORK if cause.kind is CauseKind.WENT else Reason.CANCELLED
        grounds = tuple(each.event_id for each in self.causes if each.event_id)[-_MOST_GROUNDS:]
        news = News(before.slot, reason, cause)
        return replace(
            before,
            slot=None,
            kept=None,
            time=self.clock,
            basis=Basis.PROMISE,
            grounds=grounds,
            news=news,
            not_restored=None,
            is_inherited=False,
        )

    def _explained(self) -> Iterator[Cause]:
        """The causes, with what the passing of time has done in place of that itself."""
        calendar, now = self.state.calendar, self.problem.now
        for cause in self.state.forecast.causes:
            if cause.kind is not CauseKind.TIME_PASSED:
                yield cause
                continue
            lapsed = (move for move in self.state.forecast.moves if move.interval < now)
            found = [
                Cause(
                    CauseKind.NOT_MOVED,
                    cause.event_id,
                    m.container_id,
                    stack=m.destination and m.destination.stack,
                    time=calendar.start_of(m.interval),
                    until=calendar.end_of(m.interval),
                )
                for m in lapsed
            ][:1]
            for name, view in self.views.items():
                if view.overdue and (view.last is None or view.last.slot):
                    found.append(Cause(CauseKind.OVERDUE, cause.event_id, name, time=view.missed))
                elif view.missed and (view.last is None or view.last.basis is not Basis.GUESS):
                    found.append(
                        Cause(CauseKind.MISSED, cause.event_id, name, time=self._start(view.promise), until=view.missed)
                    )
            yield from found or [cause]

    def _start(self, slot: int | None) -> datetime | None:
        return None if slot is None else self.state.calendar.start_of(slot)


def _is_for(entry: Told, booking: Booking) -> bool:
    """Whether an entry went to the truck of this booking, which may have asked again since."""
    return entry.booked_by == booking.event_id or entry.opened_by == booking.opened_by


def _gist(entry: Told) -> tuple[object, ...]:
    return entry.slot, entry.basis, entry.kept, entry.held, entry.granted, entry.denied
