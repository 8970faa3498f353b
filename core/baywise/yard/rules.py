"""How a bay is worked, and what counts as a good plan."""

from dataclasses import dataclass
from enum import Enum, auto
from fractions import Fraction


class Handling(Enum):
    """What may happen within one interval."""

    ANY_ORDER = auto()  # pickups are on top when it starts; relocations follow, as deep as needed
    ONE_TIER = auto()  # the same, but only containers on top when it starts move at all
    SEQUENCED = auto()  # any sequence


@dataclass(frozen=True, slots=True)
class Rules:
    """The order of handling, and the limits of one bay. None is no limit."""

    handling: Handling = Handling.ANY_ORDER
    max_pickups_per_interval: int | None = None
    max_pickups_per_window: int | None = None
    max_moves_per_window: int | None = None
    max_relocations_per_interval: int | None = None
    max_relocations: int | None = None
    max_shift_windows: int | None = None


PICKUP_LIMITS = {"max_pickups_per_interval": "interval", "max_pickups_per_window": "window"}
RELOCATION_LIMITS = {"max_relocations_per_interval": "interval", "max_relocations": "plan"}
COMMON_LIMITS = {"max_moves_per_window": "window"}
"""The fields of `Rules` that limit pickups, relocations and both, each with the span over which it counts them."""

_LIMITS = {True: [*(COMMON_LIMITS | PICKUP_LIMITS).items()], False: [*(COMMON_LIMITS | RELOCATION_LIMITS).items()]}


def limits_on(interval: int, window: int, *, pickup: bool) -> list[tuple[str, int]]:
    """The limits that a move counts against: the field of `Rules`, and the interval or window, or 0 for the plan."""
    index = {"interval": interval, "window": window, "plan": 0}
    return [(name, index[span]) for name, span in _LIMITS[pickup]]


@dataclass(frozen=True, slots=True)
class Level:
    """The weights of one level of an objective."""

    relocations: float = 0
    mean_shift: float = 0
    crane_seconds: float = 0
    slot_seconds: float = 0  # of the options' `seconds`. The API has no such weight: `cranes.prices` sets it

    def value(self, relocations: float, mean_shift: float, crane_seconds: float, slot_seconds: float = 0) -> float:
        """The weighted sum of a plan's figures."""
        stated = self.relocations * relocations + self.mean_shift * mean_shift + self.crane_seconds * crane_seconds
        return stated + self.slot_seconds * slot_seconds


def as_fraction(weight: float) -> Fraction:
    """The number that a weight stands for: a simple fraction such as 1/3 if it is one, or else its decimals."""
    simple = Fraction(weight).limit_denominator(10**6)
    return simple if float(simple) == weight else Fraction(str(weight))


DEFAULT_OBJECTIVE = (Level(relocations=1), Level(mean_shift=1))
