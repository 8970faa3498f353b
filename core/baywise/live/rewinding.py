"""A bay whose day is lived again after a retraction, and what becomes of the plans that it had meanwhile."""

from dataclasses import dataclass, field
from datetime import datetime

from baywise.live.clock import Evidence, advance
from baywise.live.state import BayState


@dataclass
class Rewound:
    """A bay's state, set back to before a wrong event, to which the later events are applied again.

    Plans cannot be made again, and trucks have acted on them, so the bay takes each over as it was. There are two
    exceptions. A plan that was made by a wrong clock is left out. And a promise that the answer to the wrong event
    changed comes back, if its slot has not passed.
    """

    state: BayState
    version: int  # of the last plan that it has seen
    clock: datetime | None  # the batch's, once the retraction is done
    is_misled: bool = False  # a wrong event has reached it, and no final plan has answered that yet

    _restored: dict[str, tuple[int, int | None]] = field(default_factory=dict)  # the promise, and the one in its place

    def catch_up(self, then: BayState, version: int, clock: datetime | None, *, assumes: bool) -> None:
        """Takes over any newer plan of the bay as it really was `then`, and lets time pass up to `clock`."""
        state = self.state
        if version != self.version and then.planned_from <= state.now(clock):
            self._adopt(then)
        self.version = version
        if clock is not None:
            advance(state, clock, "", Evidence(state.calendar, ()) if assumes else None)

    def conclude(self, present: BayState, event_id: str, words: str) -> None:
        """Asks for a new plan, unless the bay and its plan are as they would be without the retraction."""
        state = self.state
        is_same = _facts(state) == _facts(present) and present.planned_from <= state.now(self.clock)
        state.agreed, state.causes, state.arrivals = present.agreed, present.causes, []
        state.final, state.outdated, state.replanned = present.final, present.outdated, present.replanned
        state.wants_solve, state.newly_done, state.carried = False, {}, present.carried
        if is_same:
            state.coming, state.planned_from = present.coming, present.planned_from
        else:
            state.causes = []
            state.outdate(event_id, words)

    def _adopt(self, then: BayState) -> None:
        state = self.state
        promises = {name: truck.promise for name, truck in state.trucks.items() if truck.punctual}
        rebooking = {name for name, truck in state.trucks.items() if truck.wish and not truck.wish_denied}
        moves = [move for move in then.coming if not move.is_pickup or move.container_id in state.trucks]
        standing = {name for name, truck in then.trucks.items() if truck.waits_its_turn}
        state.adopt(moves, final=then.final, now=then.planned_from, standing=standing)
        for name, promise in promises.items():
            truck, told = state.trucks[name], then.trucks[name].promise if name in then.trucks else None
            if promise is None or promise == truck.promise or promise < state.now(self.clock) or name in rebooking:
                continue
            if self.is_misled or self._restored.get(name) == (promise, told):
                self._restored[name] = promise, told
                truck.promise = promise
        self.is_misled = self.is_misled and not then.final


def _facts(state: BayState) -> tuple[object, ...]:
    return state.bay, state.trucks, state.done, state.outages, state.timeline.parked
