"""When the trucks of an untimed day really come. It goes in steps, of which an interval has a few."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from random import Random

from baywise.yard import Calendar, Move, Problem

STEPS = 6  # to an interval: five minutes each, by default


@dataclass(frozen=True, slots=True)
class Traffic:
    deviating: float = 0.2  # the share of the trucks that come
    least_windows: int = 1  # that a deviating truck is early or late
    most_windows: int = 4
    no_shows: float = 0.02  # the share of all trucks
    announced: float = 0.5  # the share of deviating trucks that send an estimate, a window ahead
    seed: int = 0


@dataclass(frozen=True, slots=True)
class Visit:
    bay_id: str
    container_id: str
    promised: int  # its interval in the first plan
    step: int | None  # when it arrives; None for a no-show
    announced: int | None = None  # the step at which it says so

    @property
    def interval(self) -> int | None:
        return None if self.step is None else self.step // STEPS

    @property
    def punctual(self) -> bool:
        return self.interval == self.promised


def time_of(calendar: Calendar, step: int) -> datetime:
    interval, part = divmod(step, STEPS)
    return calendar.start_of(interval) + calendar.window * part // (STEPS * calendar.intervals_per_window)


def draw_visits(problems: Mapping[str, Problem], plans: Mapping[str, Sequence[Move]], traffic: Traffic) -> list[Visit]:
    """One for each truck with a slot, in random order. Trucks come only while their bay is open."""
    random = Random(traffic.seed)
    trucks = [(bay_id, move) for bay_id, moves in plans.items() for move in moves if move.is_pickup]
    random.shuffle(trucks)
    coming = len(trucks) - round(traffic.no_shows * len(trucks))
    deviating = round(traffic.deviating * coming)
    visits = [Visit(bay_id, move.container_id, move.interval, None) for bay_id, move in trucks[coming:]]
    for turn, (bay_id, move) in enumerate(trucks[:coming]):
        problem, promised = problems[bay_id], move.interval
        per_window = problem.calendar.intervals_per_window
        others = [
            interval
            for interval in problem.open_intervals
            if (interval - promised) % per_window == 0
            and traffic.least_windows <= abs(interval - promised) // per_window <= traffic.most_windows
        ]
        interval = random.choice(others) if turn < deviating and others else promised
        step = interval * STEPS + random.randrange(STEPS)
        ahead = max(min(step, promised * STEPS) - per_window * STEPS, 0)
        announces = random.random() < traffic.announced and interval != promised and ahead < step
        visits.append(Visit(bay_id, move.container_id, promised, step, ahead if announces else None))
    random.shuffle(visits)
    return visits
