"""A day in which moves take no time, as in the thesis. To the engine it is one crane that is infinitely fast."""

from abc import abstractmethod
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import inf

from baywise.cranes.steps import Purpose, Step
from baywise.cranes.worksite import Worksite
from baywise.studies.simulator.arrivals import STEPS, Visit, time_of
from baywise.studies.simulator.engine import Arrival, Engine
from baywise.studies.simulator.policy import CranePolicy
from baywise.studies.simulator.score import DoneMove
from baywise.usecases.directing import LoadedBay
from baywise.v1.yard_pb2 import Batch
from baywise.wire.batch import split
from baywise.wire.live_state import BayRecord
from baywise.yard import Calendar, Crane, Move, Punctuality, Zone

_INSTANT_CRANE = Crane(0, 0, 0, 0, 0, 0)


class UntimedPolicy(CranePolicy):
    """A policy that acts at the start of each step of the day, and then makes any number of moves in any bays."""

    def __init__(self, calendar: Calendar, visits: Sequence[Visit]) -> None:
        self.calendar, self.visits = calendar, visits
        self._times = [calendar.seconds_at(time_of(calendar, step)) for step in range(calendar.intervals * STEPS)]
        self._step, self._moves = -1, iter(list[tuple[str, Move]]())
        self._made: list[DoneMove] = []

    @abstractmethod
    def moves_at(self, step: int) -> Iterator[tuple[str, Move]]:
        """The moves of one step, each with its bay. Each has been made by the time that the next is asked for."""

    def play(self, batch: Batch) -> list[DoneMove]:
        """The day's moves, in the order made."""
        bays = {part.bays[0].id: LoadedBay.of(BayRecord(part)).work for part in split(batch)}
        site = Worksite(
            {bay_id: replace(bay, position=None) for bay_id, bay in bays.items()},
            self.calendar,
            _INSTANT_CRANE,
            Punctuality(),
        )
        coming = ((visit, visit.step) for visit in self.visits if visit.step is not None)
        arrivals = [Arrival(self._times[step], v.container_id, v.bay_id, v.punctual) for v, step in coming]
        Engine({"": site}, [Zone("", "", dict.fromkeys(bays, 0.0))], self).play(arrivals)
        return self._made

    def next_step(self, site: Worksite, zone: Zone, here: str, now: float) -> Step | None:
        if (step := bisect_right(self._times, now) - 1) > self._step:
            self._step, self._moves = step, self.moves_at(step)
        for bay_id, move in self._moves:
            self._made.append(DoneMove(bay_id, move, step))
            return Step(bay_id, move, now, now, Purpose.PICKUP if move.is_pickup else Purpose.DIG)
        return None

    def ask_again(self, calendar: Calendar, now: float) -> float:
        return self._times[self._step + 1] if self._step + 1 < len(self._times) else inf
