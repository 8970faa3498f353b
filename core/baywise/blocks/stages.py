"""The two steps that plan a group as a whole: `allot` before the bays' own solves, and `settle` after them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from threading import Event

from baywise.blocks.bounds import JointBounds
from baywise.blocks.drafts import SECONDS_TO_EXPLAIN, Draft, Drafter
from baywise.blocks.group import CostVector, Group, Member, RelaxedPlan
from baywise.blocks.incumbent import Incumbent
from baywise.blocks.loads import claim_of, overloads
from baywise.blocks.repair import repair, use_spare
from baywise.blocks.resources import Held
from baywise.blocks.standalone_bound import for_penalties, rounding_of
from baywise.blocks.timing import is_late, time_for, turn
from baywise.solver import first_plan, solve_bay
from baywise.solver.capacity import draw
from baywise.solver.clock import Clock
from baywise.solver.instance import TRUCK
from baywise.yard import Decline, DeclineReason, LevelResult, Plan, Problem, Share
from baywise.yard.replay import unserved, verified
from baywise.yard.shared import SharedLimit

_PART_FOR_PRICES = 0.1  # of a step's time, where only the prices of slots for a crane are left to improve
_PART_FOR_FIRST_PLANS = 0.5  # of the time for allotting


@dataclass(frozen=True)
class Allotment:
    """A share for each bay, in the order given, and the bounds that were proven on the way."""

    shares: list[Share]
    bounds: JointBounds


@dataclass(frozen=True)
class Settlement:
    """A final plan and its notes for each bay, in the order given, and the group's bounds."""

    plans: list[Plan]
    notes: list[str]
    bounds: JointBounds


def allot(
    problems: Sequence[Problem],
    limits: Sequence[SharedLimit],
    *,
    held: Held = (),
    stop: Event | None = None,
    seconds: float | None = None,
) -> Allotment:
    """Give each bay a share, so that the shares keep the limits together.

    A share is the load of a feasible plan. If the bays' first plans fit together, those are used. Otherwise column
    generation and a dive give relaxed plans, which are repaired. `held` lists the block and the claim of other bays,
    whose capacity stays theirs. It takes at most `seconds`, by default `time_for` the bays. A bay for which no time is
    left gets an empty share.
    """
    if not problems:
        return Allotment([], JointBounds())
    clock, held = Clock(time_for(problems) if seconds is None else seconds, stop), list(held)
    group = Group.of(with_first_plans(problems, clock.part(_PART_FOR_FIRST_PLANS)), limits, held, clock)
    bounds = fit_together(group, clock.part(less=group.reserve))
    shares = [claim_of(member.problem, member.instance.moves(member.plan.lifts)) for member in group.members]
    rest = [claim_of(problem, ()) for problem in problems[len(shares) :]]
    if held or rest:
        return Allotment(shares + rest, JointBounds())
    # Later plans are compared with these bounds in floats, which must be able to tell them apart.
    error = (
        len(problems) * rounding_of(0) + rounding_of(float(n * unit))
        for n, unit in zip(bounds, group.units, strict=True)
    )
    exact = [*(unit > 4 * each for unit, each in zip(group.units, error, strict=True)), False].index(False)
    return Allotment(shares, _joint_bounds(group, bounds[: exact + 1], bounds[: exact + 1]))


def with_first_plans(problems: Sequence[Problem], clock: Clock) -> list[Incumbent]:
    """Each bay with a first plan that ignores the shared limits, or with no moves once time is too short for one."""
    incumbents, began = list[Incumbent](), clock.elapsed
    for problem in problems:
        has_time = clock.left > (clock.elapsed - began) / max(len(incumbents), 1)
        alone = replace(problem, share=Share(), time_limit=0)
        incumbents.append(Incumbent(problem, first_plan(alone).moves if has_time else ()))
    return incumbents


def fit_together(group: Group, clock: Clock) -> CostVector:
    """Give the members plans that fit the room together, unless they have. Returns a bound for each criterion."""
    if group.is_feasible():
        return group.standalone
    from baywise.blocks.group_search import GroupSearch  # loads ortools

    if group.stated == group.penalties:
        clock = clock.part(2 * _PART_FOR_PRICES)
    bounds, relaxed_plans = GroupSearch(group, clock).relaxed_plans(clock.part(0.8))
    # With no time for a dive, each bay in turn tries to keep its plan.
    relaxed_plans = relaxed_plans or {member: RelaxedPlan([], member.plan.cost) for member in group.movable}
    # Only the penalties need repair here: the bay's own solve improves the levels.
    plans = repair(group, {m: replace(r, cost=r.cost[: group.penalties]) for m, r in relaxed_plans.items()}, clock)
    for member, plan in plans.items():
        member.plan = plan
    return bounds


def settle(
    standings: Sequence[Incumbent],
    limits: Sequence[SharedLimit],
    *,
    held: Held = (),
    stop: Event | None = None,
    threads: int = 1,
) -> Settlement:
    """Improve the incumbents of a group together, and return its final plans, which are no worse in sum.

    The plans are marked optimal all or none. The exception is limits that cannot bind: then each bay that meets its
    standalone bound is optimal. Nothing is marked optimal if other bays hold capacity (`held`, as in `allot`), or if an
    overload from moves made off plan remains. It takes at most `time_for` the bays. A bay for which no time is left
    keeps its moves.
    """
    seconds = time_for([incumbent.problem for incumbent in standings])
    return settle_all(standings, limits, held, Clock(seconds, stop), threads)


def settle_all(
    standings: Sequence[Incumbent], limits: Sequence[SharedLimit], held: Held, clock: Clock, threads: int = 1
) -> Settlement:
    """As `settle`, within the time of a clock."""
    settled = settle_leading(standings, limits, held, clock, threads)
    rest = standings[len(settled.plans) :]
    return Settlement(
        [*settled.plans, *map(_as_it_is, rest)], [*settled.notes, *(i.notes for i in rest)], settled.bounds
    )


def settle_leading(
    standings: Sequence[Incumbent], limits: Sequence[SharedLimit], held: Held, clock: Clock, threads: int = 1
) -> Settlement:
    """As `settle`, for a caller that has the drafts: the bays for which no time is left are not in the result."""
    if not standings:
        return Settlement([], [], JointBounds())
    held = list(held)
    group = Group.of(standings, limits, held, clock)
    searching = clock.part(less=group.reserve)
    group.relieve(searching.part(0.5))
    is_whole = not held and len(group.members) == len(standings) and group.room == group.members[0].resources.room
    if group.stated < group.criteria and group.value[: group.stated] == group.standalone[: group.stated]:
        searching = searching.part(_PART_FOR_PRICES)
    bounds = _improve(group, searching, threads)
    proven = bounds[: group.penalties] == group.value[: group.penalties]
    drafts = drafts_of(group, group.members, clock, proven=proven)
    plans = [draft.plan for draft in drafts]
    broken = overloads([member.problem for member in group.members], [plan.moves for plan in plans], limits)
    assert not (broken and is_whole), broken
    is_best = group.stated > group.penalties and bounds[: group.stated] == group.value[: group.stated]
    if is_whole and (is_best or group.is_loose()):
        plans = [_optimal(draft.plan) if is_best or draft.best_alone else draft.plan for draft in drafts]
    joint = _joint_bounds(group, bounds, group.value) if is_whole else JointBounds()
    return Settlement(plans, [draft.notes for draft in drafts], joint)


def _improve(group: Group, clock: Clock, threads: int) -> CostVector:
    """Improve the members' plans in place, and return a lower bound for each criterion."""
    if group.value == group.standalone or clock.is_up():
        return group.standalone
    from baywise.blocks.group_search import GroupSearch  # loads ortools

    search = GroupSearch(group, clock.part(0.9), threads)
    if group.is_loose():
        use_spare(group, group.members, clock)
        return search.bounds()
    first = group.penalties + 1
    needy = (member for member in group.members if member.plan.cost[:first] > member.standalone[:first])
    use_spare(group, needy, clock.part(0.2))
    search.run()
    changed = (member for member in group.members if member.plan is not member.initial_plan)
    use_spare(group, changed, clock.part(0.5))
    return search.bounds()


def drafts_of(group: Group, members: Sequence[Member], clock: Clock, *, proven: bool) -> list[Draft]:
    """The current plans of some members as replayed drafts, each with the room that the others leave as its share.

    `proven` says that no plans for the group have lower penalties.
    """
    room, drafts = group.spare(), []
    unproven = {m for m in members if not proven and m.plan.cost[: group.penalties] > m.standalone[: group.penalties]}
    for done, member in enumerate(members):
        draw(room, member.plan.load, -1)
        problem, costs = member.within(room), member.instance.costs
        standalone = costs.pack(member.standalone[criterion] for criterion in member.own_criteria)
        # Explaining declines may take time only as far as the bays still to come leave it.
        own = clock.part(less=group.reserve / 2 * (len(members) - done) / len(group.members))
        is_proven = member not in unproven or _serves_all_it_can(member, problem, turn(own, len(unproven)))
        unproven.discard(member)
        drafter = Drafter(problem, own, member.instance, standalone)
        drafts.append(drafter.draft(member.plan.lifts, proven=is_proven, seconds=member.info.seconds))
        draw(room, member.plan.load)
    return drafts


def _serves_all_it_can(member: Member, problem: Problem, clock: Clock) -> bool:
    """Whether it is the share, and not the time that the search had, that keeps a bay from serving more."""
    if sum(to == TRUCK for _, _, to in member.plan.lifts) == len(member.instance.prices):
        return True
    if is_late(clock):
        return False
    found = solve_bay(replace(for_penalties(problem), time_limit=min(clock.left, SECONDS_TO_EXPLAIN)), stop=clock.stop)
    own = [member.plan.cost[criterion] for criterion in member.own_criteria[: len(found.penalties)]]
    return [result.bound for result in found.penalties] >= own


def _as_it_is(incumbent: Incumbent) -> Plan:
    """The replayed plan of an incumbent's moves, with no bounds and no search for the causes of its declines."""
    problem, moves = replace(incumbent.problem, share=Share()), tuple(incumbent.moves)
    outcome = verified(problem, moves, names := unserved(problem, moves))
    detail = "No slot was found for it in the time that the search had; one may exist. Raise time_limit (--time-limit)."
    missed = (demand for demand in problem.demands if demand.container_id in names)
    declined = tuple(d.refusal or Decline(d.container_id, DeclineReason.TIME_LIMIT, detail) for d in missed)
    penalties, levels = (
        tuple(LevelResult(round(v, 9), 0) for v in some) for some in (outcome.penalties, outcome.levels)
    )
    return Plan(moves, declined, outcome.metrics, penalties, levels, optimal=False, solve_seconds=0.0)


def _optimal(plan: Plan) -> Plan:
    penalties, levels = (tuple(LevelResult(r.value, r.value) for r in some) for some in (plan.penalties, plan.levels))
    return replace(plan, penalties=penalties, levels=levels, optimal=True)


def _joint_bounds(group: Group, least: CostVector, given: CostVector) -> JointBounds:
    """The bounds in a plan's units, or none once the day has begun.

    From then on, the penalties are more than declines, and the levels include done moves.
    """
    if group.penalties > 1 or any(member.problem.spent for member in group.members):
        return JointBounds()
    units = group.units[: group.stated]
    lists = (tuple(float(value * unit) for value, unit in zip(some, units, strict=False)) for some in (least, given))
    return JointBounds(tuple(member.problem.bay.id for member in group.members), *lists)
