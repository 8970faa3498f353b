"""An integer linear program as plain rows, which CP-SAT solves and an LP solver relaxes."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from fractions import Fraction
from math import gcd, inf, lcm
from time import monotonic
from typing import NamedTuple

from ortools.linear_solver import linear_solver_pb2, pywraplp  # type: ignore[import-untyped]
from ortools.sat.python import cp_model

Terms = list[tuple[int, int]]  # a variable and its coefficient
Objective = list[tuple[int, Fraction]]


def total(variables: Iterable[int], times: int = 1) -> Terms:
    """The terms of a sum of variables, each with the same coefficient."""
    return [(variable, times) for variable in variables]


class OutOfTimeError(Exception):
    """The time limit passed while the program was being written down."""


class TooPreciseError(Exception):
    """The objective does not fit CP-SAT's integers."""


class Solution(NamedTuple):
    """The result of minimising a program's levels."""

    values: Sequence[int] | None  # None if none was found
    bounds: list[float]  # one for each level reached
    proven: bool  # optimal; or, with no values, infeasible


class Program:
    """Bounded integer variables and linear rows. Adding a row after the `deadline` raises `OutOfTimeError`."""

    def __init__(self, deadline: float) -> None:
        self.deadline = deadline
        self.upper: list[int] = []  # every variable starts at 0
        self.rows: list[tuple[dict[int, int], int | None, int | None]] = []

    def variable(self, upper: int = 1) -> int:
        """A new integer variable from 0 to `upper`."""
        self.upper.append(upper)
        return len(self.upper) - 1

    def require(self, terms: Terms, *, least: int | None = None, most: int | None = None) -> None:
        """Keep a sum within bounds."""
        self._seconds_left()
        row: dict[int, int] = defaultdict(int)
        for variable, coefficient in terms:
            row[variable] += coefficient
        self.rows.append((row, least, most))

    def equate(self, terms: Terms, value: int = 0) -> None:
        """Fix a sum at a value."""
        self.require(terms, least=value, most=value)

    def minimise(self, levels: Sequence[Objective], *, with_lp: bool = False) -> Solution:
        """Each level in turn, holding the earlier ones at their best, on one thread."""
        model, variables = self._for_cp_sat()
        values, bounds = None, list[float]()
        for level in levels:
            unit = Fraction(gcd(*(w.numerator for _, w in level)) or 1, lcm(*(w.denominator for _, w in level)))
            if sum(abs(weight) / unit * self.upper[variable] for variable, weight in level) >= 2**62:
                raise TooPreciseError
            cost = cp_model.LinearExpr.weighted_sum([variables[v] for v, _ in level], [int(w / unit) for _, w in level])
            model.minimize(cost)
            solver, status = _run(model, max(self.deadline - monotonic(), 0), with_lp)
            bounds.append(max(solver.best_objective_bound * unit, 0.0))
            if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
                return Solution(values, bounds, proven=status == cp_model.INFEASIBLE)
            values = list(solver.response_proto.solution)
            if status != cp_model.OPTIMAL:
                return Solution(values, bounds, proven=False)
            model.add(cost == solver.value(cost))
            model.clear_hints()  # type: ignore[no-untyped-call]
            for variable, value in zip(variables, values, strict=True):
                model.add_hint(variable, value)
        return Solution(values, bounds, proven=True)

    def relax(self, objective: Objective) -> float | None:
        """The optimum with fractions allowed; None if the time runs out or there is none."""
        request = linear_solver_pb2.MPModelRequest(solver_type="GLOP_LINEAR_PROGRAMMING")
        for upper in self.upper:
            request.model.variable.add(lower_bound=0, upper_bound=upper)
        for variable, weight in objective:
            request.model.variable[variable].objective_coefficient += float(weight)
        for row, least, most in self.rows:
            low, high = -inf if least is None else least, inf if most is None else most
            request.model.constraint.add(var_index=row, coefficient=row.values(), lower_bound=low, upper_bound=high)
        request.solver_time_limit_seconds = self._seconds_left()
        response = linear_solver_pb2.MPSolutionResponse()
        pywraplp.Solver.SolveWithProto(request, response)
        return response.objective_value if response.status == linear_solver_pb2.MPSOLVER_OPTIMAL else None

    def _for_cp_sat(self) -> tuple[cp_model.CpModel, list[cp_model.IntVar]]:
        model = cp_model.CpModel()
        variables = [model.new_int_var(0, upper, "") for upper in self.upper]
        for row, least, most in self.rows:
            self._seconds_left()
            linear = model.proto.constraints.add().linear
            linear.vars.extend(list(row))
            linear.coeffs.extend(list(row.values()))
            linear.domain.extend(
                [cp_model.INT_MIN if least is None else least, cp_model.INT_MAX if most is None else most]
            )
        return model, variables

    def _seconds_left(self) -> float:
        if (seconds := self.deadline - monotonic()) <= 0:
            raise OutOfTimeError
        return seconds


def _run(model: cp_model.CpModel, seconds: float, with_lp: bool) -> tuple[cp_model.CpSolver, cp_model.CpSolverStatus]:
    """Solve in another thread, so that Ctrl-C can interrupt the calling one."""
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.max_time_in_seconds = seconds
    solver.parameters.catch_sigint_signal = False
    solver.parameters.linearization_level = 2 if with_lp else 0
    solver.parameters.optimize_with_core = not with_lp
    # A full presolve takes longer than a small bay's search.
    solver.parameters.cp_model_probing_level = 0
    solver.parameters.symmetry_level = 0
    solver.parameters.max_presolve_iterations = 1
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(solver.solve, model)
        try:
            status = running.result()
        finally:
            while not running.done():  # a stop before the search has begun is lost
                solver.stop_search()
                wait([running], 0.05)
    if status == cp_model.MODEL_INVALID:
        raise RuntimeError(f"CP-SAT refuses the program: {model.validate()}")
    return solver, status
