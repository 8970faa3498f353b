"""When trucks really come."""

from dataclasses import dataclass
from datetime import timedelta
from math import exp, log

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

    def _tails(self) -> tuple[float, float, float]:
        late = self.off_slot_share * self.late_share
        return self.off_slot_share - late, late, max(self.mean_miss.total_seconds(), 1.0)
