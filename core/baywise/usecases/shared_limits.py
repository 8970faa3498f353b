"""How the bays of a batch with shared limits fare together: their loads, and bounds on their summed objective.

Values and bounds are lists with one entry for each criterion: the requests declined, and then the objective's levels.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from google.protobuf.timestamp_pb2 import Timestamp

from baywise.blocks.bounds import JointBounds
from baywise.blocks.incumbent import Incumbent
from baywise.blocks.loads import counted_by, groups_of, limit_overloads, load_of
from baywise.blocks.standalone_bound import rounding_of
from baywise.v1 import plan_pb2 as pb
from baywise.v1.yard_pb2 import Batch
from baywise.wire.batch import read_calendar, read_shared_limits
from baywise.wire.plan import read_move
from baywise.wire.times import read_time
from baywise.yard import Calendar, Problem, Share
from baywise.yard.shared import SharedLimit, is_limited

_AVOIDABLE = {pb.DECLINE_REASON_NO_SHARED_CAPACITY, pb.DECLINE_REASON_TIME_LIMIT}
_DEPEND_ON_OTHERS = {*_AVOIDABLE, pb.DECLINE_REASON_NO_CAPACITY, pb.DECLINE_REASON_CANNOT_BE_DUG_OUT}


def read_incumbent(problem: Problem, plan: pb.BayPlan, notes: str = "") -> Incumbent:
    """A stored plan as the starting point for planning the bay's group."""
    return Incumbent(problem, tuple(read_move(problem.calendar, move) for move in plan.moves), notes)


def claim_of_moves(calendar: Calendar, moves: Iterable[pb.Move]) -> Share:
    """What some moves take of the shared limits."""
    kinds = Counter([(move.start.seconds, move.start.nanos, move.kind, move.further_pickup) for move in moves])
    lifts, further = [], []
    for (seconds, nanos, kind, is_further), count in kinds.items():
        interval = calendar.interval_at(read_time(Timestamp(seconds=seconds, nanos=nanos)))
        lifts += [(interval, kind == pb.MOVE_KIND_PICKUP)] * count
        further += [interval] * count * is_further
    return load_of(calendar, lifts, further)


def overloads_of(batch: Batch, plans: Sequence[pb.BayPlan]) -> list[str]:
    """Every window in which some plans of a batch break a shared limit together."""
    calendar, blocks = read_calendar(batch.calendar), {bay.id: bay.block for bay in batch.bays}
    found = []
    for limit in read_shared_limits(batch):
        covered = [plan for plan in plans if limit.covers(blocks[plan.bay_id])]
        done = claim_of_moves(calendar, (move for plan in covered for move in plan.done))
        found += limit_overloads(
            calendar, limit, done, claim_of_moves(calendar, (m for plan in covered for m in plan.moves))
        )
    return found


def shared_result(
    calendar: Calendar,
    limits: Sequence[SharedLimit],
    blocks: Mapping[str, str],
    plans: Sequence[pb.BayPlan],
    bounds: Iterable[JointBounds],
) -> pb.SharedResult:
    """The load on each block and on the gate, and each level's value and lower bound over all plans.

    `blocks` gives every bay's block. Bays that have no plan yet are left out of the sums.
    """
    by_block: dict[str, list[pb.Move]] = {block: [] for block in blocks.values()}
    for plan in plans:
        by_block[blocks[plan.bay_id]] += [*plan.done, *plan.moves]
    stated = {limit.block: limit for limit in limits}
    every_move = [move for moves in by_block.values() for move in moves]
    values = _values(plans)
    declined, *levels = _sum(_group_bounds(limits, blocks, plans, bounds), len(values))
    return pb.SharedResult(
        levels=[
            pb.LevelResult(value=round(value, 6), bound=round(min(bound, value), 6))
            for value, bound in zip(values[1:], levels, strict=True)
        ],
        declined_bound=round(declined),
        blocks=[_load(calendar, stated.get(name, SharedLimit(name)), some) for name, some in by_block.items() if name],
        gate=_load(calendar, stated.get(None, SharedLimit(None)), every_move),
    )


def _load(calendar: Calendar, limit: SharedLimit, moves: Sequence[pb.Move]) -> pb.BlockLoad:
    lifts, pickups = counted_by(limit, claim_of_moves(calendar, moves))
    return pb.BlockLoad(
        id=limit.block or "",
        moves=lifts,
        pickups=pickups,
        max_moves_per_window=limit.max_moves_per_window,
        max_pickups_per_window=limit.max_pickups_per_window,
    )


def _group_bounds(
    limits: Sequence[SharedLimit], blocks: Mapping[str, str], plans: Sequence[pb.BayPlan], bounds: Iterable[JointBounds]
) -> Iterable[list[float]]:
    """Lower bounds for each bay that no limit covers, and for each group of bays that limits tie together.

    A joint bound on a criterion counts only if the plans are as good on the earlier criteria as its proof assumed.
    """
    yield from (_own_bounds(plan) for plan in plans if not is_limited(blocks[plan.bay_id], limits))
    joint = {frozenset(known.bays): known for known in bounds}
    for indexes in groups_of((blocks[plan.bay_id] for plan in plans), limits):
        group = [plans[index] for index in indexes]
        values, least = _values(group), _bounds_from_bays(group)
        known = joint.get(frozenset(plan.bay_id for plan in group), JointBounds())
        for place, (value, bound, given) in enumerate(zip(values, known.least, known.given, strict=False)):
            least[place] = max(least[place], bound)
            if value > given + float(len(group) * rounding_of(0) + rounding_of(given)):
                break
        yield least


def _bounds_from_bays(group: Sequence[pb.BayPlan]) -> list[float]:
    """The sum of the bays' own bounds. It holds only up to the first criterion that is above its bound."""
    values = _values(group)
    if all(plan.status == pb.PLAN_STATUS_OPTIMAL for plan in group):
        return values
    least = _sum(map(_own_bounds, group), len(values))
    # Bay by bay, since a sum's rounding could hide a gap.
    pairs = (zip(_values([plan]), _own_bounds(plan), strict=True) for plan in group)
    tight = min(
        (place for own in pairs for place, (value, bound) in enumerate(own) if value > bound), default=len(values)
    )
    return [bound if place <= tight else 0.0 for place, bound in enumerate(least)]


def _own_bounds(plan: pb.BayPlan) -> list[float]:
    """A bay's bounds: the requests that it must decline whatever its share, and then its levels' bounds."""
    reasons = [decline.reason for decline in plan.declined]
    certain = reasons if _AVOIDABLE.isdisjoint(reasons) else [each for each in reasons if each not in _DEPEND_ON_OTHERS]
    return [len(certain), *(level.bound for level in plan.levels)]


def _values(plans: Sequence[pb.BayPlan]) -> list[float]:
    rows = [[len(plan.declined), *(level.value for level in plan.levels)] for plan in plans]
    return _sum(rows, max(map(len, rows), default=1))


def _sum(rows: Iterable[Sequence[float]], length: int) -> list[float]:
    totals = [0.0] * length
    for row in rows:
        for place, value in enumerate(row):
            totals[place] += value
    return totals
