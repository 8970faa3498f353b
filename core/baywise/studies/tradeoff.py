"""The trade-off between relocations and shift for a whole batch, from the frontiers of its bays.

The method is greedy marginal analysis. It starts with every bay at its fewest relocations, and takes the lower convex
hull of each bay's frontier. It then adds the hulls' edges in order of the shift that they save per relocation. Each
step has the least total shift that the bays' points allow for its number of relocations.
"""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import pairwise

from baywise.usecases.totals import sum_metrics
from baywise.usecases.unmatched import unmatched_warnings
from baywise.v1 import plan_pb2
from baywise.v1 import whatif_pb2 as pb
from baywise.wire.batch import read_shared_limits, split
from baywise.wire.validation.whatif import validate_tradeoff


def split_tradeoff(request: pb.ExploreTradeoffRequest) -> tuple[list[pb.ExploreTradeoffRequest], list[str]]:
    """Validate a request. Returns a request for each bay, and the warnings."""
    warnings = [*validate_tradeoff(request), *unmatched_warnings(request.batch)]
    if read_shared_limits(request.batch):
        warnings.append("Each bay is explored alone: the limits of blocks and the gate are not applied.")
    parts = [pb.ExploreTradeoffRequest(batch=p, include_plans=request.include_plans) for p in split(request.batch)]
    return parts, warnings


def merge_tradeoffs(
    request: pb.ExploreTradeoffRequest, responses: Iterable[pb.ExploreTradeoffResponse], warnings: Iterable[str] = ()
) -> pb.ExploreTradeoffResponse:
    """Join the bays' frontiers into one response, in the batch's order, and add the batch's steps."""
    found = {bay.bay_id: bay for response in responses for bay in response.bays}
    bays = [found[bay.id] for bay in request.batch.bays if bay.id in found]
    return pb.ExploreTradeoffResponse(bays=bays, steps=_steps(bays), warnings=warnings)


def _steps(bays: Sequence[pb.BayTradeoff]) -> Iterator[pb.TradeoffStep]:
    """The running totals along the edges of the bays' lower convex hulls, steepest edge first."""
    requests = sum(bay.requests for bay in bays)
    edges = [(bay.bay_id, *edge) for bay in bays for edge in pairwise(_hull([point.metrics for point in bay.points]))]
    total = sum_metrics([bay.points[0].metrics for bay in bays], requests)
    yield pb.TradeoffStep(metrics=total)
    for name, before, after in sorted(edges, key=lambda edge: _slope(edge[1], edge[2])):
        change = plan_pb2.Metrics(
            relocations=after.relocations - before.relocations,
            total_shift_windows=after.total_shift_windows - before.total_shift_windows,
            crane_seconds=after.crane_seconds - before.crane_seconds,
        )
        total = sum_metrics([total, change], requests)
        yield pb.TradeoffStep(metrics=total, bay_id=name, bay_relocations=after.relocations)


def _hull(points: Sequence[plan_pb2.Metrics]) -> list[plan_pb2.Metrics]:
    hull = [points[0]]
    for point in points[1:]:
        if point.total_shift_windows < hull[-1].total_shift_windows:
            while len(hull) > 1 and _slope(hull[-2], hull[-1]) > _slope(hull[-1], point):
                hull.pop()
            hull.append(point)
    return hull


def _slope(before: plan_pb2.Metrics, after: plan_pb2.Metrics) -> Fraction:
    return Fraction(after.total_shift_windows - before.total_shift_windows, after.relocations - before.relocations)
