"""Relocations, shift and crane time as linear terms."""

from dataclasses import astuple
from fractions import Fraction
from functools import cached_property
from itertools import product

from baywise.formulations.program import Objective, Program
from baywise.formulations.variables import Variables
from baywise.yard import Level, Problem
from baywise.yard.rules import as_fraction


class Costs:
    """The terms of the objective. Shift and crane time need variables, which are added when a level first uses them."""

    def __init__(self, program: Program, v: Variables, problem: Problem) -> None:
        self.program, self.v, self.problem = program, v, problem

    def of(self, level: Level) -> Objective:
        """The weighted sum of one level."""
        return [
            (variable, cost * weight_of(getattr(level, name)))
            for name in ("relocations", "mean_shift", "crane_seconds")
            if getattr(level, name)
            for variable, cost in getattr(self, name)
        ]

    @cached_property
    def relocations(self) -> Objective:
        """(3.1), (3.27), and f1 of section 4.4.1"""
        return [(lands, Fraction(1)) for lands in self.v.lands.during(self.v.stages)]

    @cached_property
    def mean_shift(self) -> Objective:
        """(4.2), and f2 of section 4.4.1"""
        calendar, terms = self.problem.calendar, []
        for box, demand in self.v.demands.items():
            preferred = calendar.window_at(demand.request.preferred) + 1
            shift = self.program.variable(abs(preferred) + calendar.windows)
            for sign in (1, -1):
                self.program.require([(shift, 1), *self.v.pickup_window(box, sign)], least=sign * preferred)
            terms.append((shift, Fraction(1, self.problem.request_count)))
        return terms

    @cached_property
    def crane_seconds(self) -> Objective:
        """(4.27), and (4.26) with the distance taken move by move. The truck's y of (4.28) to (4.34) is our z."""
        v, bay, crane = self.v, self.problem.bay, self.problem.crane
        per_tier = _exact(crane.empty_seconds_per_tier) + _exact(crane.loaded_seconds_per_tier)
        per_stack = 2 * _exact(crane.trolley_seconds_per_stack)
        terms = []
        for stage, box in product(v.stages, v.boxes):
            lifted = list(v.lifted[stage, box].items())
            put_down = [*v.lands[stage, box].items(), *((bay.truck_position, z) for z in v.leaves(stage, box))]
            terms += [(variable, per_tier * (bay.max_tiers - tier)) for (_, tier), variable in lifted + put_down]
            terms += [(variable, _exact(crane.handling_seconds)) for _, variable in lifted if crane.handling_seconds]
            across = [(x, stack) for (stack, _), x in lifted] + [(y, -stack) for (stack, _), y in put_down]
            distance = self.program.variable(len(v.stacks))
            for sign in (1, -1):
                self.program.require([(distance, 1), *((term, sign * stack) for term, stack in across)], least=0)
            terms.append((distance, per_stack))
        return terms


def weight_of(given: float) -> Fraction:
    """A weight as the program takes it. One that is no simple fraction is rounded down to six decimals."""
    exact = as_fraction(given)
    return exact if exact.denominator <= 10**6 else Fraction(int(exact * 10**6), 10**6)


def rounds_a_weight(problem: Problem) -> bool:
    """Whether the program's objective is only near the problem's. Its optimum is then no proof."""
    return any(weight_of(weight) != as_fraction(weight) for level in problem.objective for weight in astuple(level))


def _exact(number: float) -> Fraction:
    return Fraction(f"{number:.6f}")
