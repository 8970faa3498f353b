"""How an untimed day is scored, in the same way for both sides.

Waiting runs from arrival to pickup, over the trucks served. A promise is broken if a punctual truck is not served in
its first slot, or was at any time told another.
"""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

from baywise.studies.simulator.arrivals import Visit, time_of
from baywise.yard import Move, Problem


class DoneMove(NamedTuple):
    """A move that a crane made, and the step at which it did."""

    bay_id: str
    move: Move
    step: int


@dataclass(frozen=True, slots=True)
class Score:
    relocations: int
    crane_seconds: float
    unserved: int  # trucks that came, and had no container when the day ended
    broken_promises: int  # punctual trucks that were not served in their slot, or were told another one
    punctual_wait_minutes: float  # the mean from arrival to pickup, over those served
    deviating_wait_minutes: float
    longest_wait_minutes: float


def score(
    problems: Mapping[str, Problem],
    visits: Sequence[Visit],
    made: Sequence[DoneMove],
    rescheduled: Set[str] = frozenset(),
) -> Score:
    pickups = {entry.move.container_id: entry for entry in made if entry.move.is_pickup}
    waits: dict[bool, list[float]] = {True: [], False: []}
    unserved = broken = 0
    for visit in visits:
        if visit.step is None:
            continue
        pickup, calendar = pickups.get(visit.container_id), problems[visit.bay_id].calendar
        if pickup is None:
            unserved += 1
        else:
            wait = time_of(calendar, pickup.step) - time_of(calendar, visit.step)
            waits[visit.punctual].append(wait.total_seconds() / 60)
        kept = pickup is not None and pickup.move.interval == visit.promised and visit.container_id not in rescheduled
        broken += visit.punctual and not kept
    seconds = (problems[bay].crane.seconds(problems[bay].bay, move.origin, move.destination) for bay, move, _ in made)
    return Score(
        relocations=len(made) - len(pickups),
        crane_seconds=round(sum(seconds), 3),
        unserved=unserved,
        broken_promises=broken,
        punctual_wait_minutes=round(fmean(waits[True] or [0]), 3),
        deviating_wait_minutes=round(fmean(waits[False] or [0]), 3),
        longest_wait_minutes=max([0, *waits[True], *waits[False]]),
    )
