"""The Pareto frontier of one bay: the least shift for each number of relocations.

Shift is the distance of a truck's slot from its preferred time. The method is the epsilon-constraint method, and the
result is that of the thesis's Figures 4.9 and 4.10:

1. Solve for the fewest relocations, and then for the least shift. These are the two ends of the frontier.
2. For each cap on relocations between them, lowest first, minimise the shift under that cap.
3. Report the best plan found for each cap, and whether it is proven.
"""

from dataclasses import dataclass, replace
from threading import Event
from time import monotonic

from baywise.solver import preload, solve_bay
from baywise.v1 import plan_pb2
from baywise.v1 import whatif_pb2 as pb
from baywise.wire.batch import read_problems
from baywise.wire.plan import write_metrics, write_plan
from baywise.yard import Level, Plan, Problem

_FEWEST_RELOCATIONS = (Level(relocations=1), Level(mean_shift=1))
_LEAST_SHIFT = (Level(mean_shift=1), Level(relocations=1))
_SHIFT_ALONE = (Level(mean_shift=1),)
_LEAST_SECONDS = 0.001  # for a solve when the time is up; it still gives its first plan


@dataclass(frozen=True, slots=True)
class Point:
    max_relocations: int
    plan: Plan
    proven: bool


def explore_bay(problem: Problem, stop: Event | None = None) -> list[Point]:
    """A point for each cap on relocations. All the solves together keep to the problem's time limit."""
    preload()
    deadline = monotonic() + problem.time_limit

    def solve(objective: tuple[Level, ...], cap: int | None, solves_left: int) -> Plan:
        seconds = max((deadline - monotonic()) / solves_left, _LEAST_SECONDS)
        rules = replace(problem.rules, max_relocations=cap)
        return solve_bay(replace(problem, objective=objective, rules=rules, time_limit=seconds), stop=stop)

    fewest = solve(_FEWEST_RELOCATIONS, problem.rules.max_relocations, 3)
    least_shift = (
        solve(_LEAST_SHIFT, problem.rules.max_relocations, 4) if fewest.metrics.total_shift_windows else fewest
    )
    plans = [fewest, least_shift]
    proven = {plan.metrics.relocations for plan in plans if plan.optimal}
    for cap in range(fewest.metrics.relocations + 1, least_shift.metrics.relocations):
        if monotonic() >= deadline or (stop and stop.is_set()):
            break
        plans.append(solve(_SHIFT_ALONE, cap, min(least_shift.metrics.relocations - cap, 3)))
        if plans[-1].optimal:
            proven.add(cap)
    if least_shift.optimal or problem.rules.max_relocations in proven:
        return _points(plans, proven, 0)
    return _points(plans, proven, max(proven, default=-1) + 1)  # more relocations may help: end on an unproven cap


def _points(plans: list[Plan], proven: set[int], reach: int) -> list[Point]:
    """The best plan found for each cap. A solve that was cut short may be beaten by one with a lower cap."""
    declined = min(len(plan.declined) for plan in plans)
    usable = [plan for plan in plans if len(plan.declined) == declined]
    usable.sort(key=lambda plan: (plan.metrics.total_shift_windows, plan.metrics.relocations))
    caps = range(min(plan.metrics.relocations for plan in usable), max(usable[0].metrics.relocations, reach) + 1)
    return [Point(cap, next(p for p in usable if p.metrics.relocations <= cap), cap in proven) for cap in caps]


def explore_part(part: pb.ExploreTradeoffRequest, stop: Event | None = None) -> pb.ExploreTradeoffResponse:
    """The frontier of each bay in a valid request, such as one of those that `split_tradeoff` gives."""
    response = pb.ExploreTradeoffResponse()
    for problem in read_problems(part.batch):
        points = explore_bay(problem, stop)
        response.bays.add(
            bay_id=problem.bay.id,
            points=[_write_point(problem, point, with_plan=part.include_plans) for point in points],
            requests=len(problem.demands),
            declined=len(points[0].plan.declined),
        )
    return response


def _write_point(problem: Problem, point: Point, *, with_plan: bool) -> pb.TradeoffPoint:
    plan = replace(point.plan, levels=(), optimal=point.proven)  # the solves differ in their levels
    return pb.TradeoffPoint(
        max_relocations=point.max_relocations,
        metrics=write_metrics(plan.metrics),
        status=plan_pb2.PLAN_STATUS_OPTIMAL if point.proven else plan_pb2.PLAN_STATUS_FEASIBLE,
        plan=write_plan(problem, plan, final=True) if with_plan else None,
    )
