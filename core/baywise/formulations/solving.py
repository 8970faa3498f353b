"""Plans a bay, or bounds it, with a printed formulation."""

from collections.abc import Sequence
from itertools import zip_longest
from time import monotonic
from typing import NamedTuple

from baywise.formulations import Formulation
from baywise.formulations.constraints import Constraints
from baywise.formulations.objective import Costs, rounds_a_weight
from baywise.formulations.program import Objective, OutOfTimeError, Program, Solution, TooPreciseError
from baywise.formulations.scope import obstacles
from baywise.formulations.variables import Variables
from baywise.yard import Decline, DeclineReason, LevelResult, Move, Plan, Problem
from baywise.yard.replay import verified

_INFEASIBLE = (
    DeclineReason.NO_CAPACITY,
    "No plan serves all of this bay's requests, and a printed formulation serves all or none. Use the main solver.",
)
_TOO_SLOW = (
    DeclineReason.TIME_LIMIT,
    "The printed formulation found no plan for this bay in time. Raise --time-limit, or use the main solver.",
)


class InexpressibleError(ValueError):
    """The problem has a feature that the formulation cannot express."""


class Answer(NamedTuple):
    """What a formulation made of a problem."""

    plan: Plan  # replayed; with no solution, one that declines every request
    solved: bool  # whether a solution was found
    infeasible: bool  # proven to have none


def solve_formulation(problem: Problem, formulation: Formulation) -> Answer:
    """Plan a bay on one thread. The problem's time limit includes building the program."""
    started, moves = monotonic(), list[Move]()
    try:
        program, variables, levels = _write_down(problem, formulation)
        # The LP bound earns its cost for crane time; relocations are proven sooner from cores.
        solution = program.minimise(levels, with_lp=any(level.crane_seconds for level in problem.objective))
        if solution.values is not None:
            moves = list(variables.read_moves(solution.values))
    except OutOfTimeError:
        solution = Solution(None, [], proven=False)
    except TooPreciseError:
        raise InexpressibleError(
            f"{formulation} cannot weigh bay {problem.bay.id} so finely: round the weights"
        ) from None
    solved = solution.values is not None
    plan = _plan(problem, moves, solution, monotonic() - started)
    return Answer(plan, solved, infeasible=solution.proven and not solved)


def lp_bound(problem: Problem, formulation: Formulation) -> float | None:
    """The first level's bound from the LP relaxation; None if that is infeasible or outlasts the time limit."""
    try:
        program, _, levels = _write_down(problem, formulation)
        return program.relax(levels[0])
    except OutOfTimeError:
        return None


def _write_down(problem: Problem, formulation: Formulation) -> tuple[Program, Variables, list[Objective]]:
    if found := [f"{field}: {formulation} {need}" for field, need in obstacles(problem, formulation)]:
        raise InexpressibleError("; ".join(found))
    program = Program(monotonic() + problem.time_limit)
    variables = Variables(program, problem, formulation)
    Constraints(program, variables, problem, formulation).add_all()
    costs = Costs(program, variables, problem)
    return program, variables, [costs.of(level) for level in problem.objective]


def _plan(problem: Problem, moves: Sequence[Move], solution: Solution, seconds: float) -> Plan:
    reason, detail = _INFEASIBLE if solution.proven else _TOO_SLOW
    served = {move.container_id for move in moves if move.is_pickup}
    declined = tuple(
        demand.refusal or Decline(demand.container_id, reason, detail)
        for demand in problem.demands
        if demand.container_id not in served
    )
    outcome = verified(problem, moves, [decline.container_id for decline in declined])
    is_exact = not rounds_a_weight(problem)
    optimal = solution.proven and solution.values is not None and is_exact
    levels = tuple(
        LevelResult(value, value if optimal else min(bound, value))
        for value, bound in zip_longest(
            outcome.levels, solution.bounds if is_exact else solution.bounds[:1], fillvalue=0.0
        )
    )
    hopeless = sum(not demand.options for demand in problem.demands)
    return Plan(
        tuple(moves), declined, outcome.metrics, (LevelResult(len(declined), hopeless),), levels, optimal, seconds
    )
