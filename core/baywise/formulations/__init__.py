"""The thesis's four integer programs as printed, with their misprints corrected.

They are time-indexed: a Boolean for each container, position and stage, where a stage is an interval or a single move.
They share no logic with the main solver, so they serve to check it, and they are far slower. Numbers such as (3.8) are
the thesis's equations, and docs/reference/thesis.md lists each departure from them. `solving` loads OR-Tools.
"""

from enum import StrEnum

__all__ = ["Formulation"]


class Formulation(StrEnum):
    """One of the printed integer programs."""

    BRPAS_1 = "brpas1"  # section 3.4.1
    BRPAS_2 = "brpas2"  # section 3.4.3
    BRPAS_FLEX = "brpas-flex"  # section 3.5.1
    TAS_CRP = "tas-crp"  # section 4.4.1, with the crane time of 4.4.3

    @property
    def moves_one_at_a_time(self) -> bool:
        """Whether a stage is a single move, and not an interval."""
        return self in (Formulation.BRPAS_1, Formulation.BRPAS_2)
