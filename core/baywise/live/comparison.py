"""Compares a bay's facts before and after a report, and names the causes for a new plan.

It goes by the facts alone, so a report needs the same plan whether it came in time, came late or was retracted.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime

from baywise.live.causes import Cause, CauseKind
from baywise.live.facts import DoneMove
from baywise.live.outages import uncovered
from baywise.live.problem import problem_at
from baywise.live.requests import RequestView, requests_of
from baywise.live.state import BayState, course_of, strike
from baywise.yard import Bay, Container
from baywise.yard.replay import holds


def net_moves(removed: Sequence[DoneMove], added: Sequence[DoneMove]) -> tuple[list[DoneMove], list[DoneMove]]:
    """The moves that no longer count, and the new ones. A move that only takes the place of its like is neither."""
    gone, new = list(removed), []
    for done in added:
        if (twin := next((each for each in gone if course_of(each.move) == course_of(done.move)), None)) is None:
            new.append(done)
        else:
            gone.remove(twin)
    return gone, new


def of_moves(state: BayState, gone: Iterable[DoneMove], new: Iterable[DoneMove]) -> Iterator[Cause]:
    """Strikes the new moves off the forecast. Those that it had in the same interval cause nothing."""
    yield from (Cause(CauseKind.MOVE_UNDONE, container_id=done.move.container_id) for done in gone)
    for done in new:
        move = done.move
        strike(state.forecast.agreed or [], move)
        if not strike(state.forecast.moves, move):
            stack = move.destination.stack if move.destination else None
            yield Cause(CauseKind.OFF_PLAN, "", move.container_id, move.to_bay, stack, done.time)


def of_layout(old: Bay, state: BayState, moved: Iterable[DoneMove], time: datetime) -> Iterator[Cause]:
    """What has changed in the layout that the bay's own new or undone moves do not explain."""
    new, names = state.bay, {done.move.container_id for done in moved}
    if not old.stacks:
        yield Cause(CauseKind.BAY_ADDED)
        return
    was = {container.id: container for _, container in old.positions()}
    come = []
    for position, container in new.positions():
        if (before := was.get(container.id)) is None:
            come += [] if container.id in names else [(container.id, position.stack)]
        elif before.held != container.held and container.id in state.facts.visits:
            yield Cause(CauseKind.HELD if container.held else CauseKind.RELEASED, container_id=container.id)
    if _without(old, names) != _without(new, names.union(name for name, _ in come[:1])):
        yield Cause(CauseKind.LAYOUT, time=time)
    elif come:
        yield Cause(CauseKind.PLACED, container_id=come[0][0], stack=come[0][1])


def _without(bay: Bay, names: set[str]) -> Bay:
    """A layout apart from some containers, and from all holds."""

    def rest(pile: tuple[Container, ...]) -> tuple[Container, ...]:
        return tuple(replace(each, held=False) if each.held else each for each in pile if each.id not in names)

    return replace(bay, stacks=tuple(replace(stack, containers=rest(stack.containers)) for stack in bay.stacks))


def of_outages(old: BayState, state: BayState, clock: datetime | None) -> Iterator[Cause]:
    """A final plan that still fits a new outage is still the best, and needs no solve."""
    if not state.facts.visits:
        return
    calendar, now = state.calendar, state.now(clock)
    if back := uncovered(old.facts.outages, state.facts.outages):
        yield Cause(CauseKind.OUTAGE_ENDED, time=back[0].start)
    if lost := uncovered(state.facts.outages, old.facts.outages):
        touched = {interval for period in lost for interval in calendar.overlapping(period) if interval >= now}
        promised = {view.promise for view in requests_of(state, clock).values() if view.punctual}
        moving = {move.interval for move in state.forecast.moves}
        if touched and not state.forecast.final:
            yield Cause(CauseKind.OUTAGE, time=lost[0].start, until=lost[-1].end)
        elif touched & (promised | moving):
            problem = problem_at(state, clock)
            if not holds(problem, state.forecast.moves) or (touched & promised).difference(problem.open_intervals):
                yield Cause(CauseKind.OUTAGE, time=lost[0].start, until=lost[-1].end)


def of_request(name: str, old: RequestView, new: RequestView, state: BayState) -> Iterator[Cause]:
    """What has changed for a request that stays in its bay."""
    visit, was = new.visit, old.visit
    if new.booking != old.booking:
        yield Cause(CauseKind.BOOKED, container_id=name, time=new.request.preferred)
    elif visit.wishes != was.wishes:
        yield Cause(CauseKind.REBOOKED, container_id=name, time=(visit.wishes or was.wishes)[-1].request.preferred)
    elif joined := [each.request for each in visit.bookings if each not in was.bookings]:
        yield Cause(CauseKind.BOOKED, container_id=joined[0].container_id, time=joined[0].preferred)
    elif left := [each for each in was.container_ids if each not in (*visit.container_ids, *visit.served)]:
        yield Cause(CauseKind.CANCELLED, container_id=left[0])
    elif (new.expected, new.arrived) != (old.expected, old.arrived) and not _comes_as_planned(old, new, state):
        kind = CauseKind.ARRIVAL if new.arrived else CauseKind.ESTIMATE
        yield Cause(kind, container_id=name, time=visit.arrival or new.expected)


def _comes_as_planned(old: RequestView, new: RequestView, state: BayState) -> bool:
    """Whether the forecast still fits a truck's newest word."""
    if new.expected is None or old.missed is not None or new.missed is not None or old.arrived:
        return False
    if not new.deviating:
        return not old.deviating
    if not old.deviating or old.expected is None:
        return False
    interval_at = state.calendar.interval_at
    if new.expected == old.expected and new.visit.arrival is not None:  # it has held back for its later slot
        return interval_at(new.visit.arrival) == new.slot
    return interval_at(new.expected) == interval_at(old.expected) == new.slot
