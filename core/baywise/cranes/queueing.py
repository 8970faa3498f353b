"""Which of the waiting trucks a crane serves next."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import permutations
from typing import NamedTuple

_IN_SLOT_WEIGHT = 1.3
_PATIENCE = 600.0  # seconds: a wait of this length counts double
_MOST_BAYS = 5  # whose every order is tried


class Job(NamedTuple):
    """A waiting truck that can be served."""

    container_id: str
    bay_id: str
    seconds: float  # of lifting, until it is loaded
    waited: float
    in_slot: bool
    weight: float = 1.0  # of its waiting, against a truck's

    def cost(self, seconds: float) -> float:
        """What it costs to load the truck so many seconds from now. The square keeps any truck from starving."""
        wait = self.waited + seconds
        return self.weight * (_IN_SLOT_WEIGHT if self.in_slot else 1.0) * (wait + wait * wait / _PATIENCE)


def next_jobs(jobs: Sequence[Job], here: str, travel: Callable[[str, str], float]) -> list[Job]:
    """The trucks of the bay to work next, in the order to serve them.

    This is single-machine scheduling with set-up times. Within a bay, trucks go by Smith's rule: the most cost for each
    second of work first. Of the bays, the most urgent few are tried in every order, for the least cost of waiting plus
    travel. A bay in which the crane stands needs no travel, so a started job is seldom left.
    """
    by_bay: dict[str, list[Job]] = defaultdict(list)
    for job in sorted(jobs, key=lambda job: -_urgency([job], 0.0)):
        by_bay[job.bay_id].append(job)
    bays = sorted(by_bay, key=lambda bay: -_urgency(by_bay[bay], travel(here, bay)))[:_MOST_BAYS]
    trips = {(a, b): travel(a, b) for a in (here, *bays) for b in bays}

    def cost(order: tuple[str, ...]) -> float:
        at, time, total = here, 0.0, 0.0
        for bay in order:
            time += trips[at, bay]
            total += trips[at, bay]
            at = bay
            for job in by_bay[bay]:
                time += job.seconds
                total += job.cost(time)
        return total

    return by_bay[min(permutations(bays), key=cost)[0]]


def _urgency(jobs: Sequence[Job], travel: float) -> float:
    """What a second's delay of some trucks costs, for each second that serving them takes."""
    return sum(job.cost(1) - job.cost(0) for job in jobs) / (1 + travel + sum(job.seconds for job in jobs))
