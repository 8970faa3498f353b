"""Sums whose coefficients are too large for CP-SAT, kept exact by writing them in digits, as in long addition."""

from collections.abc import Callable, Mapping

from baywise.solver.clock import Clock
from baywise.solver.model.sat import TRUE, Answer, Sat, Terms, Values, scaled

BASE = 2**24
_LARGEST_SUM = 2**53  # CP-SAT compares an objective with its bound as floats


def integer(sat: Sat, most: int) -> Terms:
    """The terms of a new integer that can take every value from 0 to `most`, and perhaps some more."""
    if most < _LARGEST_SUM:
        return [(sat.integer(0, most), 1)]
    return [(sat.integer(0, BASE - 1), 1), *scaled(integer(sat, most // BASE), BASE)]


def at_most(sat: Sat, terms: Terms, most: int) -> None:
    """The sum of the terms is at most `most`."""
    if sat.magnitude(terms) < _LARGEST_SUM:
        sat.at_most(terms, most)
    else:
        leading, _ = _divided(sat, [*terms, (TRUE, BASE - 1 - most % BASE)])
        at_most(sat, leading, most // BASE)


def minimise(
    sat: Sat, terms: Terms, clock: Clock, parameters: Mapping[str, float], on_values: Callable[[Values], bool]
) -> Answer:
    """As `Sat.minimise`. A long sum is minimised digit by digit, which caps its leading digits for good."""
    if sat.magnitude(terms) < _LARGEST_SUM:
        return sat.minimise(terms, clock, parameters, on_values)
    leading, last = _divided(sat, terms)
    first = minimise(sat, leading, clock, parameters, on_values)
    if not first.finished or first.values is None:
        return Answer(first.finished, first.values, first.bound * BASE)
    at_most(sat, leading, first.bound)
    second = sat.minimise([(last, 1)], clock, parameters, on_values)
    return Answer(second.finished, second.values or first.values, first.bound * BASE + second.bound)


def _divided(sat: Sat, terms: Terms) -> tuple[Terms, int]:
    """The sum divided by the base: the terms of the quotient, and a variable for the remainder."""
    low = [(variable, coefficient % BASE) for variable, coefficient in terms]
    carry, remainder = sat.integer(0, sat.magnitude(low) // BASE), sat.integer(0, BASE - 1)
    sat.equal([*low, (carry, -BASE), (remainder, -1)])
    return [*((variable, coefficient // BASE) for variable, coefficient in terms), (carry, 1)], remainder
