"""How long the crane takes."""

from dataclasses import dataclass

from baywise.yard.bay import Bay, Slot


@dataclass(frozen=True, slots=True)
class Crane:
    """The crane's speeds.

    The defaults for trolley and hoist are those of the thesis, which takes them from Lin et al. (2015). Those for the
    gantry are from Lee and Lee (2010).
    """

    trolley_seconds_per_stack: float = 1.2
    empty_seconds_per_tier: float = 2.59
    loaded_seconds_per_tier: float = 5.18
    gantry_start_seconds: float = 40.0
    gantry_seconds_per_position: float = 3.5
    handling_seconds: float = 0.0

    def seconds(self, bay: Bay, origin: Slot, destination: Slot | None) -> float:
        """One move, there and back, travelling a tier above the bay. No destination means the truck."""
        to = bay.truck_position if destination is None else destination
        across = 2 * self.trolley_seconds_per_stack * abs(origin.stack - to.stack)
        per_tier = self.empty_seconds_per_tier + self.loaded_seconds_per_tier
        return self.handling_seconds + across + per_tier * (2 * bay.max_tiers - origin.tier - to.tier)

    def typical_seconds(self, bay: Bay) -> float:
        """A typical relocation in a bay: across a third of its stacks, at two fifths of its height."""
        per_tier = self.empty_seconds_per_tier + self.loaded_seconds_per_tier
        across = 2 * self.trolley_seconds_per_stack * len(bay.stacks) / 3
        return self.handling_seconds + across + 1.2 * per_tier * bay.max_tiers

    def gantry_seconds(self, here: float, there: float) -> float:
        """The travel between two positions along the block."""
        if here == there:
            return 0.0
        return self.gantry_start_seconds + self.gantry_seconds_per_position * abs(here - there)
