"""What the joint steps are told about a bay."""

from collections.abc import Sequence
from dataclasses import dataclass

from baywise.yard import Move, Problem


@dataclass(frozen=True)
class Incumbent:
    """A bay as it stands: its problem, the moves still to do of its newest plan, and that plan's notes."""

    problem: Problem
    moves: Sequence[Move] = ()
    notes: str = ""


Standing = Incumbent  # its released name
