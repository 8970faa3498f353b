"""A thin interface to CP-SAT, in which a variable is its number and `~literal` is a negation.

It fills in the model's proto directly. The usual `cp_model` module takes twice as long to build a model, and
importing it loads pandas, which costs most of a second and 60 MB. Using the proto directly is why
`ortools` is pinned to one minor version.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import inf
from threading import Event, Thread
from typing import Any

from ortools.sat.python import cp_model_helper as cp

from baywise.solver.clock import Clock

Terms = list[tuple[int, int]]  # variable or literal, coefficient
Values = Sequence[int]

TRUE = 0  # as a variable it is 1, so it also carries constants
FALSE = ~TRUE
_UNBOUNDED = 2**62
_STOP_POLL_SECONDS = 0.02
_TERMS_PER_CONSTRAINT = 5  # what a constraint costs to build and load, besides its own terms
_TERMS_PER_VARIABLE = 40  # the most, on average, in a model of the greatest size
_TERMS_BETWEEN_LOOKS = 2000  # at the clock
_LOADING_SECONDS_PER_TERM = 1e-6  # CP-SAT does not look at its clock while it loads a model
_LOADING_OVERTIME = 0.15

# The linear relaxation is strong, so all of it is loaded at once. The model is already reduced, so presolve is off.
# On hard bays these settings are several times as fast as the defaults.
PARAMETERS = {
    "linearization_level": 2,
    "add_lp_constraints_lazily": False,
    "root_lp_iterations": 100_000,
    "cut_level": 0,
    "cp_model_presolve": False,
    "cp_model_probing_level": 0,
    "use_sat_inprocessing": False,
    "symmetry_level": 0,
}


def total(literals: Iterable[int], coefficient: int = 1) -> Terms:
    """The terms of a sum of literals, each with the same coefficient."""
    return [(literal, coefficient) for literal in literals]


def scaled(terms: Terms, factor: int) -> Terms:
    """The terms, multiplied by a factor."""
    return [(variable, coefficient * factor) for variable, coefficient in terms]


def value_of(values: Values, literal: int) -> int:
    """The value of a variable, or of a negated literal, in a solution."""
    return values[literal] if literal >= 0 else 1 - values[~literal]


@dataclass(frozen=True)
class Answer:
    """The best values that CP-SAT found, if any, and its lower bound on the objective."""

    finished: bool  # the values are the best, or there are none
    values: Values | None
    bound: int


class ModelTooLargeError(Exception):
    """The model has more variables or terms than it was allowed."""


class Sat:
    """A CP-SAT model under construction. A constraint with `when` applies only if all those literals hold.

    Once it has a `clock`, building looks at it every so many terms, and raises `OutOfTimeError` when the time is up.
    """

    def __init__(self, most_variables: float = inf) -> None:
        self.clock: Clock | None = None
        self._most_variables, self._most_terms = most_variables, most_variables * _TERMS_PER_VARIABLE
        self._terms = self._next_look = 0
        self._largest: list[int] = []  # the magnitude of each variable
        self.proto = cp.CpModelProto()
        self._add_variable, self._new_constraint = self.proto.variables.add, self.proto.constraints.add
        self.variables = 0
        self.integer(1, 1)

    def integer(self, least: int, most: int) -> int:
        """A new variable with these bounds. Raises `ModelTooLargeError` if the model is full."""
        if self.variables >= self._most_variables:
            raise ModelTooLargeError
        self._add_variable().domain.extend((least, most))
        self._largest.append(max(most, -least))
        self.variables += 1
        return self.variables - 1

    def _add_constraint(self, terms: int) -> Any:
        self._terms += terms + _TERMS_PER_CONSTRAINT
        if self._terms >= self._next_look:
            self._next_look = self._terms + _TERMS_BETWEEN_LOOKS
            if self._terms > self._most_terms:
                raise ModelTooLargeError
            if self.clock:
                self.clock.check()
        return self._new_constraint()

    def magnitude(self, terms: Terms) -> int:
        """The sum of the greatest absolute values that the terms can take."""
        return sum(abs(factor) * (self._largest[variable] if variable >= 0 else 1) for variable, factor in terms)

    def boolean(self) -> int:
        """A new Boolean variable."""
        return self.integer(0, 1)

    def one_of(self, literals: Sequence[int]) -> int:
        """A literal for "one of these holds", of which at most one may."""
        if len(literals) < 2:
            return literals[0] if literals else FALSE
        some = self.boolean()
        self.exactly_one([*literals, ~some])
        return some

    def clause(self, *literals: int) -> None:
        """At least one of the literals holds."""
        if TRUE not in literals:
            self._add_constraint(len(literals)).bool_or.literals.extend(literals)

    def exactly_one(self, literals: Sequence[int]) -> None:
        """Exactly one of the literals holds."""
        self._add_constraint(len(literals)).exactly_one.literals.extend(literals)

    def at_most(self, terms: Terms, most: int, when: Sequence[int] = ()) -> None:
        """The sum of the terms is at most `most`."""
        self.between(terms, -_UNBOUNDED, most, when)

    def at_least(self, terms: Terms, least: int, when: Sequence[int] = ()) -> None:
        """The sum of the terms is at least `least`."""
        self.between(terms, least, _UNBOUNDED, when)

    def equal(self, terms: Terms, value: int = 0, when: Sequence[int] = ()) -> None:
        """The sum of the terms is `value`."""
        self.between(terms, value, value, when)

    def before(self, first: int, second: int, *when: int) -> None:
        """One integer is less than another if all the literals hold."""
        self.at_most([(first, 1), (second, -1)], -1, when)

    def between(self, terms: Terms, least: int, most: int, when: Sequence[int] = ()) -> None:
        """The sum of the terms lies between two bounds, both included."""
        if FALSE in when:
            return
        coefficients, constant = _collected(terms)
        constraint = self._add_constraint(len(terms))
        if when:
            constraint.enforcement_literal.extend([literal for literal in when if literal != TRUE])
        linear = constraint.linear
        linear.vars.extend(list(coefficients))
        linear.coeffs.extend(list(coefficients.values()))
        linear.domain.extend((max(least - constant, -_UNBOUNDED), min(most - constant, _UNBOUNDED)))

    def minimise(
        self,
        objective: Terms,
        clock: Clock,
        parameters: Mapping[str, float],
        on_values: Callable[[Values], bool] | None = None,
    ) -> Answer:
        """Minimise a sum that is never negative. `on_values` sees each better solution, and returns whether to stop."""
        if self._terms * _LOADING_SECONDS_PER_TERM > clock.left + _LOADING_OVERTIME:
            return Answer(finished=False, values=None, bound=0)
        coefficients, constant = _collected(objective)
        self.proto.clear_objective()
        self.proto.objective.vars.extend(list(coefficients))
        self.proto.objective.coeffs.extend(list(coefficients.values()))
        settings = cp.SatParameters()
        # CP-SAT's own handler for SIGINT can abort the process.
        for name, value in {**parameters, "max_time_in_seconds": clock.left, "catch_sigint_signal": False}.items():
            setattr(settings, name, value)
        solver, listener = cp.SolveWrapper(), _Listener(on_values)
        solver.set_parameters(settings)
        if on_values:
            solver.add_solution_callback(listener)
        response: cp.CpSolverResponse = _solve(solver, self.proto, clock)
        if listener.error:
            raise listener.error
        if response.status == cp.CpSolverStatus.MODEL_INVALID:
            raise RuntimeError(f"CP-SAT refused the model: {response.solution_info}")
        found = response.status in (cp.CpSolverStatus.OPTIMAL, cp.CpSolverStatus.FEASIBLE)
        finished = response.status in (cp.CpSolverStatus.OPTIMAL, cp.CpSolverStatus.INFEASIBLE)
        # A search that was stopped before it began leaves its bound at the field's default.
        known = found or response.inner_objective_lower_bound
        bound = max(response.inner_objective_lower_bound + constant, 0) if known else 0
        return Answer(finished, list(response.solution) if found else None, bound)


def _collected(terms: Terms) -> tuple[dict[int, int], int]:
    """One coefficient for each variable, and a constant."""
    coefficients: dict[int, int] = {}
    constant = 0
    for variable, coefficient in terms:
        if variable < 0:
            constant += coefficient
            variable, coefficient = ~variable, -coefficient
        coefficients[variable] = coefficients.get(variable, 0) + coefficient
    constant += coefficients.pop(TRUE, 0)
    return {variable: coefficient for variable, coefficient in coefficients.items() if coefficient}, constant


class _Listener(cp.SolutionCallback):
    def __init__(self, on_values: Callable[[Values], bool] | None) -> None:
        super().__init__()
        self._on_values = on_values
        self.error: BaseException | None = None

    def _values(self) -> Values:
        return list(self.Response().solution)  # type: ignore[no-untyped-call]

    def OnSolutionCallback(self) -> None:  # noqa: N802 (named by CP-SAT)
        try:
            if self.error or (self._on_values and self._on_values(self._values())):
                self.StopSearch()
        except BaseException as error:  # it must not unwind through CP-SAT's threads
            self.error = error
            self.StopSearch()


def _solve(solver: cp.SolveWrapper, proto: cp.CpModelProto, clock: Clock) -> Any:
    """Solve. A thread watches a clock that may be stopped or shortened after CP-SAT was told its time."""
    if not clock.may_end_early:
        return solver.solve(proto)  # type: ignore[no-untyped-call]
    over = Event()

    def watch() -> None:
        while not over.wait(_STOP_POLL_SECONDS):
            if clock.is_up():  # again and again: a stop that comes before the search has begun is lost
                solver.stop_search()

    watcher = Thread(target=watch, name="baywise-stop", daemon=True)
    watcher.start()
    try:
        return solver.solve(proto)  # type: ignore[no-untyped-call]
    finally:
        over.set()
