"""Plans one bay: an interval for each truck, and the crane's moves.

This is a container relocation problem in which the pickup times are decisions too. A heuristic gives a first plan, and
a shortest path for each stack gives a lower bound. If the two differ, CP-SAT solves a relaxation in which a relocated
container needs no position and blocks nothing: it is in "limbo". The relaxation is tightened until its bound meets the
best plan, or the time is up. In small bays, and where slots are fixed, a direct search does most of the work.

Inside the package a container is a number called a box, a step is an open interval, and a lift is a move in those
terms. docs/explanations/solver.md explains the method.
"""

from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from threading import Event

from baywise.solver.clock import Clock, OutOfTimeError
from baywise.solver.first import first_plan, start
from baywise.solver.windows import by_interval, by_window
from baywise.yard import Plan, Problem

__all__ = ["first_plan", "preload", "solve_bay"]


def solve_bay(
    problem: Problem, *, on_plan: Callable[[Plan], None] | None = None, stop: Event | None = None, threads: int = 1
) -> Plan:
    """The best plan that can be found within the problem's time limit, or until `stop` is set.

    `on_plan` gets the first plan and each better one, except the one that is returned proven.
    On one thread, a solve that ends in a proof always gives the same plan.
    """
    clock = Clock(problem.time_limit, stop)
    if coarse := by_window(problem):
        listener = on_plan and (lambda plan: on_plan(by_interval(problem, plan)))
        return by_interval(problem, _solve(coarse, clock, listener, threads))
    return _solve(problem, clock, on_plan, threads)


def _solve(problem: Problem, clock: Clock, on_plan: Callable[[Plan], None] | None, threads: int) -> Plan:
    incumbent = start(problem, clock, on_plan)
    incumbent.report()
    if not incumbent.is_over():
        from baywise.solver.proof import Proof  # only now, since it loads ortools

        with suppress(OutOfTimeError):
            Proof(incumbent, threads).run()
    return incumbent.polished_plan()


def preload() -> None:
    """Load CP-SAT now, so that no solve has to wait for it."""
    import_module("baywise.solver.proof")
