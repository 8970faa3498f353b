"""When trucks really come, and when containers leave that have no truck yet."""

from dataclasses import dataclass
from datetime import timedelta
from math import exp, log, sqrt

_LEAST = 1e-9


@dataclass(frozen=True, slots=True)
class Punctuality:
    """The distribution of a truck's delay, which is the time in seconds from the start of its slot to its arrival.

    A truck that keeps its slot comes at a uniformly random moment of it. One that misses it is early or late by an
    exponentially distributed time. The methods take the length of a slot in seconds, and are about the trucks that
    come at all.
    """

    off_slot_share: float = 0.3
    late_share: float = 2 / 3
    mean_miss: timedelta = timedelta(minutes=40)
    no_show_share: float = 0.05

    def cdf(self, delay: float, slot: float) -> float:
        """The chance that a truck has come by this delay."""
        early, late, mean = self._tails()
        if delay < 0:
            return early * exp(delay / mean)
        if delay < slot:
            return early + (1 - self.off_slot_share) * delay / slot
        return 1 - late * exp((slot - delay) / mean)

    def quantile(self, chance: float, slot: float) -> float:
        """The delay by which a truck has come with this chance."""
        early, late, mean = self._tails()
        chance = min(max(chance, _LEAST), 1 - _LEAST)
        if chance <= early:
            return mean * log(chance / early)
        if chance < 1 - late:
            return slot * (chance - early) / (1 - self.off_slot_share)
        return slot - mean * log((1 - chance) / late)

    def deviation(self, slot: float) -> float:
        """Roughly the standard deviation of the delay."""
        return sqrt((1 - self.off_slot_share) * slot**2 / 12 + self.off_slot_share * 2 * self._tails()[2] ** 2)

    def _tails(self) -> tuple[float, float, float]:
        late = self.off_slot_share * self.late_share
        return self.off_slot_share - late, late, max(self.mean_miss.total_seconds(), 1.0)


@dataclass(frozen=True, slots=True)
class Stays:
    """What is assumed of containers that no truck has booked. Departures in yard.proto explains each field."""

    notice: timedelta = timedelta(hours=6)
    mean_stay: timedelta = timedelta(days=3)
    error: timedelta = timedelta(minutes=20)
