"""A bay's floor: what it must cost even with no shared limit, as the solver's packed cost."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from fractions import Fraction
from math import ceil

from baywise.solver.costs import Costs
from baywise.yard import Plan, Problem

_ROUNDING = Fraction(1, 10**9)  # of a plan's figures


@dataclass(frozen=True)
class Notes:
    """What is known about a bay's plan beyond its moves."""

    floor: Sequence[int] = ()  # field by field
    moment: Sequence[int] = ()  # the floor holds only while this stays the same
    best_alone: bool = False
    seconds: float = 0.0
    is_short: bool = False  # as of a Draft
    keeps_waiting: bool = False  # a larger share might serve a deviating truck sooner

    @classmethod
    def load(cls, text: str) -> "Notes":
        given = json.loads(text or "{}")
        return cls(**{name: given[name] for name in asdict(cls()) if name in given})

    def dump(self) -> str:
        return json.dumps(asdict(self))

    def floor_of(self, problem: Problem, costs: Costs) -> int:
        return costs.pack(self.floor) if list(self.moment) == moment_of(problem, costs) else 0


def is_best_alone(notes: str) -> bool:
    """Whether the plan that these notes came with is proven to be the best even with no shared limit."""
    return Notes.load(notes).best_alone


def is_short(notes: str) -> bool:
    return Notes.load(notes).is_short


def wants_room(notes: str) -> bool:
    """Whether a truck might gain from capacity that another bay gives up."""
    known = Notes.load(notes)
    return known.is_short or known.keeps_waiting


def has_least_penalties(plan: Plan) -> bool:
    return all(result.bound >= result.value for result in plan.penalties)


def moment_of(problem: Problem, costs: Costs) -> list[int]:
    """What can change with no new solve, and make a floor untrue."""
    present = sum(demand.truck_present for demand in problem.demands)
    return [problem.now, len(problem.done), len(problem.demands), present, costs.fields]


def units_of(costs: Costs) -> list[Fraction]:
    return [*[Fraction(1)] * costs.penalties, *costs.units]


def floor_from(plan: Plan, cost: int, costs: Costs) -> int:
    """The bound that a solve has proven. `cost` is its plan's."""
    known = []
    for result, value, unit in zip((*plan.penalties, *plan.levels), costs.unpack(cost), units_of(costs), strict=False):
        if plan.optimal or (result.bound >= result.value and unit > 2 * _ROUNDING):
            known.append(value)
        else:
            surely = Fraction(result.bound) * (1 - _ROUNDING) - _ROUNDING
            return costs.pack([*known, min(max(ceil(surely / unit), 0), value)])
    return costs.pack(known)


def floor_cuts(floor: Sequence[int]) -> Iterator[tuple[list[int], int]]:
    """That a cost ranks no lower than the floor, as linear sums: for each field, the weights and the least sum.

    A field is at least its floor unless an earlier one is above its own. `excess` weighs the earlier fields so that
    their sum is the floor's if they are the floor's, and higher by one or more if not.
    """
    excess: list[int] = []
    for least in floor:
        weights = [*(least * weight for weight in excess), 1]
        yield weights, sum(weight * value for weight, value in zip(weights, floor, strict=False))
        excess = [*((least + 1) * weight for weight in excess), 1]
