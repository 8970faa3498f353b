"""Limits that bays share."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class SharedLimit:
    """What some bays may do together in each window. None is no limit."""

    block: str | None  # None is the gate, which all bays pass
    max_moves_per_window: int | None = None
    max_pickups_per_window: int | None = None

    def covers(self, block: str) -> bool:
        """Whether the bays of a block count against this limit."""
        return self.block is None or self.block == block

    def __str__(self) -> str:
        return "the gate" if self.block is None else f"block {self.block}"


def is_limited(block: str, limits: Sequence[SharedLimit]) -> bool:
    """Whether the bays of a block share any limit."""
    return any(limit.covers(block) for limit in limits)
