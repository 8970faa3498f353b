"""How long the crane takes."""

from dataclasses import dataclass

from baywise.yard.bay import Bay, Slot


@dataclass(frozen=True, slots=True)
class Crane:
    """The crane's speeds. The defaults are those of the thesis, which takes them from Lin et al. (2015)."""

    trolley_seconds_per_stack: float = 1.2
    empty_seconds_per_tier: float = 2.59
    loaded_seconds_per_tier: float = 5.18

    def seconds(self, bay: Bay, origin: Slot, destination: Slot | None) -> float:
        """One move, there and back, travelling a tier above the bay. No destination means the truck."""
        to = bay.truck_position if destination is None else destination
        across = 2 * self.trolley_seconds_per_stack * abs(origin.stack - to.stack)
        per_tier = self.empty_seconds_per_tier + self.loaded_seconds_per_tier
        return across + per_tier * (2 * bay.max_tiers - origin.tier - to.tier)
