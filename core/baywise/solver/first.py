"""A first plan, which needs no CP-SAT. Programs that must not load ortools import it from here."""

from collections.abc import Callable

from baywise.solver.clock import Clock
from baywise.solver.incumbent import Incumbent
from baywise.solver.windows import by_interval, by_window
from baywise.yard import Plan, Problem


def first_plan(problem: Problem) -> Plan:
    """A valid plan in milliseconds, without CP-SAT. An easy bay's is already proven."""
    clock, coarse = Clock(problem.time_limit), by_window(problem)
    plan = start(coarse or problem, clock).polished_plan()
    return by_interval(problem, plan) if coarse else plan


def start(problem: Problem, clock: Clock, on_plan: Callable[[Plan], None] | None = None) -> Incumbent:
    incumbent = Incumbent(problem, clock, on_plan)
    incumbent.heuristic.start(incumbent.is_over)
    return incumbent
