"""A bay's standalone bound: a lower bound on its lexicographic cost that holds even with no shared limit.

A shared limit can only raise a bay's cost, so the bound holds whatever the other bays do. This module reads the bound
from a solve's result, and turns it into linear cuts for the models of a whole group.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from math import ceil

from baywise.solver.costs import Costs
from baywise.yard import Level, Plan, Problem

_DECIMALS = Fraction(1, 10**9)  # to which a plan's reported values are rounded
_FLOAT_ERROR = Fraction(1, 10**12)  # relative, of a sum over a bay's moves


def has_least_penalties(plan: Plan) -> bool:
    """Whether the plan's solve has proven that no plan has lower penalties."""
    return all(result.bound >= result.value for result in plan.penalties)


def for_penalties(problem: Problem) -> Problem:
    """The problem with no levels to improve, so that its solve ends as soon as the penalties are proven."""
    return replace(problem, objective=(Level(),), patience=None)


def rounding_of(value: float) -> Fraction:
    """The most by which a reported value, or bound, of this size differs from the exact one."""
    return _DECIMALS + Fraction(value) * _FLOAT_ERROR


def units_of(costs: Costs) -> list[Fraction]:
    """For each criterion, what 1 in the solver's integer cost is worth in a plan's reported values."""
    return [*[Fraction(1)] * costs.penalties, *costs.units]


def proven_bound(plan: Plan, cost: int, costs: Costs) -> int:
    """The lower bound that a solve has proven, as a packed cost. `cost` is the packed cost of its plan.

    Proven criteria keep the plan's value. The first unproven one gets its reported bound, less a margin for rounding,
    and all later ones get 0. A bound that equals its value proves nothing if rounding could hide a step between them.
    """
    known = []
    for result, value, unit in zip((*plan.penalties, *plan.levels), costs.unpack(cost), units_of(costs), strict=False):
        if plan.optimal or (result.bound >= result.value and unit > 2 * rounding_of(result.value)):
            known.append(value)
        else:
            surely = Fraction(result.bound) - rounding_of(result.bound)
            return costs.pack([*known, min(max(ceil(surely / unit), 0), value)])
    return costs.pack(known)


def lexicographic_cuts(standalone: Sequence[int]) -> Iterator[tuple[list[int], int]]:
    """Linear inequalities that together say `cost >= standalone` in lexicographic order, for non-negative integers.

    It yields `(weights, least)` for each criterion, meaning `sum(weights[k] * cost[k]) >= least`. A criterion must
    reach its bound unless an earlier one is above its own, so each cut is a big-M constraint on the earlier criteria.
    `earlier` weighs those so that their sum equals the bound's if they equal the bound, and is at least 1 more if they
    rank above it.
    """
    earlier: list[int] = []
    for least in standalone:
        weights = [*(least * weight for weight in earlier), 1]
        yield weights, sum(weight * value for weight, value in zip(weights, standalone, strict=False))
        earlier = [*((least + 1) * weight for weight in earlier), 1]
