"""A terminal that reports its day, and whose cranes follow the newest plans by online dispatch."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import datetime
from typing import Any

from baywise.live.state import slots_of
from baywise.studies.dispatch import next_move
from baywise.studies.simulator.arrivals import STEPS, Visit, time_of
from baywise.studies.simulator.score import DoneMove
from baywise.studies.simulator.untimed import UntimedPolicy
from baywise.v1 import live_pb2 as pb
from baywise.v1.plan_pb2 import BayPlan
from baywise.v1.yard_pb2 import Batch
from baywise.wire.plan import read_move, write_move
from baywise.wire.times import write_time
from baywise.yard import Calendar, Move, Problem

# Reports events, waits for the re-plans that they cause, and returns the final ones.
Planner = Callable[[Sequence[pb.Event]], Sequence[BayPlan]]

# How late a missing truck is taken to be. A guess that is too early reserves a slot that goes unused.
GUESSED_WINDOWS = 2


class Terminal(UntimedPolicy):
    """Plays a day against a planner.

    At each step it reports the arrivals and estimates, makes the moves that `next_move` allows, and reports those. Each
    new plan replaces its bay's remaining moves. The step ends when a report causes no new plan.
    """

    def __init__(
        self,
        calendar: Calendar,
        problems: Mapping[str, Problem],
        plans: Mapping[str, Sequence[Move]],
        visits: Sequence[Visit],
        planner: Planner,
        on_step: Callable[[datetime], None] | None = None,
    ) -> None:
        super().__init__(calendar, visits)
        self._problems, self._planner, self._on_step = problems, planner, on_step
        self._coming = {bay_id: list(moves) for bay_id, moves in plans.items()}
        self._waiting: dict[str, list[str]] = defaultdict(list)  # first come first
        self._promised = {visit.container_id: visit.promised for visit in visits}
        self.rescheduled: set[str] = set()  # the trucks that a plan has told another slot than their first, or none
        self.events = self.replans = 0

    def play(self, batch: Batch) -> list[DoneMove]:
        made = super().play(batch)
        self._report(self.calendar.intervals * STEPS, [{"tick": pb.Tick()}])
        return made

    def moves_at(self, step: int) -> Iterator[tuple[str, Move]]:
        if self._on_step:
            self._on_step(time_of(self.calendar, step))
        self._report(step, list(self._news(step)))
        has_new_plans = True
        while has_new_plans:
            made = list(self._work(step))
            yield from made
            reports = [{"move_done": write_move(self._problems[bay_id], move)} for bay_id, move in made]
            has_new_plans = self._report(step, reports)

    def _news(self, step: int) -> Iterator[dict[str, Any]]:
        calendar = self.calendar
        if step % STEPS == 0:
            yield {"tick": pb.Tick()}
        for visit in self.visits:
            name = visit.container_id
            if visit.step == step:
                self._waiting[visit.bay_id].append(name)
                yield {"truck_arrived": pb.TruckArrived(container_id=name)}
            elif visit.announced == step and visit.step is not None:
                yield {"truck_eta": pb.TruckEta(container_id=name, eta=write_time(time_of(calendar, visit.step)))}
        if step % STEPS == STEPS - 1:
            guess = write_time(time_of(calendar, step + 1) + calendar.window * GUESSED_WINDOWS)
            for name in self._missing(step // STEPS):
                yield {"truck_eta": pb.TruckEta(container_id=name, eta=guess)}

    def _missing(self, interval: int) -> Iterator[str]:
        """The containers whose trucks are due in this interval and have not come.

        They are reported just before the slot ends, so the crane still has time to prepare for the next one.
        """
        for bay_id, moves in self._coming.items():
            for name, slot in slots_of(moves).items():
                if slot == interval and name not in self._waiting[bay_id]:
                    yield name

    def _work(self, step: int) -> Iterator[tuple[str, Move]]:
        for bay_id, moves in self._coming.items():
            while move := next_move(moves, self._waiting[bay_id], interval=step // STEPS):
                moves.remove(move)
                if move.is_pickup:
                    self._waiting[bay_id].remove(move.container_id)
                yield bay_id, move

    def _report(self, step: int, kinds: Sequence[dict[str, Any]]) -> bool:
        """Returns whether there are new plans."""
        time = write_time(time_of(self.calendar, step))
        events = [pb.Event(event_id=f"day-{self.events + n}", time=time, **kind) for n, kind in enumerate(kinds, 1)]
        self.events += len(events)
        plans = self._planner(events) if events else []
        self.replans += len(plans)
        for plan in plans:
            self._coming[plan.bay_id] = [read_move(self.calendar, move) for move in plan.moves]
            slots = slots_of(self._coming[plan.bay_id]) | {decline.container_id: None for decline in plan.declined}
            self.rescheduled.update(name for name, slot in slots.items() if slot != self._promised.get(name))
        return bool(plans)
