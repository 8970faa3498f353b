"""Baywise's way of working, with no server."""

from collections.abc import Callable, Sequence

from baywise.cranes.dispatch import dispatch
from baywise.cranes.placement import best_places
from baywise.cranes.steps import Step
from baywise.cranes.worksite import Worksite
from baywise.studies.simulator.policy import Policy
from baywise.v1.plan_pb2 import BayPlan
from baywise.v1.yard_pb2 import Batch
from baywise.yard import Container, Zone


class Directed(Policy):
    """Slots from Baywise's plans, steps from its dispatch, and places from its placement.

    It runs the code behind DispatchCrane and SuggestPlacement on the simulator's own yard. It makes no re-plans, since
    dispatch needs none. `planner` gives a batch's plans, as `lambda batch: baywise.solve(batch).plans` does.
    """

    def __init__(self, planner: Callable[[Batch], Sequence[BayPlan]]) -> None:
        self._planner = planner

    def plan(self, batch: Batch) -> Sequence[BayPlan]:
        return self._planner(batch)

    def place(self, site: Worksite, bay_ids: Sequence[str], container: Container) -> tuple[str, int]:
        (best,) = best_places([(site, bay_id) for bay_id in bay_ids], container, None, 1, None)
        return best.bay_id, best.position.stack

    def next_step(self, site: Worksite, zone: Zone, here: str, now: float) -> Step | None:
        return next(iter(dispatch(site, list(zone.positions), here, now, 1)), None)
