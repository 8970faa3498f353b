"""Every loop looks at the clock. Time is counted in function calls here, so that nothing is timed."""

import sys
from dataclasses import replace
from random import Random
from threading import current_thread, main_thread
from types import SimpleNamespace

import pytest

from baywise.solver import clock, preload, solve_bay
from baywise.yard import Bay, Container, Level, Request, Rules, Stack
from tests.support.problems import at, problem_of

CALLS_PER_SECOND = 5_000_000  # about what the solver makes
CRANE_TIME = (Level(crane_seconds=1), Level(mean_shift=1))


class Work:
    """A clock that goes by the calls of the main thread, and notes the most that were made between two looks at it."""

    def __init__(self):
        self.calls = self.looked = self.longest = 0

    def count(self, _frame, event, _argument):
        self.calls += event in ("call", "c_call")

    def look(self):
        if current_thread() is main_thread():
            self.longest, self.looked = max(self.longest, self.calls - self.looked), self.calls
        return self.calls / CALLS_PER_SECOND


def drawn(heights, tiers, requests, windows, lengths=(None,), **fields):
    rng = Random(0)
    stacks = ([Container(f"{s}.{t}", rng.choice(lengths)) for t in range(height)] for s, height in enumerate(heights))
    bay = Bay("B", tiers, tuple(Stack(tuple(stack)) for stack in stacks))
    names = rng.sample([container.id for _, container in bay.positions()], requests)
    return problem_of(bay, [Request(name, at(rng.randrange(windows))) for name in names], windows, **fields)


CASES = {
    "undiggable": lambda: drawn([6] * 10, 6, 50, 672, time_limit=0.2),
    "mixed lengths": lambda: drawn([8] * 24, 10, 30, 3, (20, 40, None, None), objective=CRANE_TIME, time_limit=1.5),
    "many options": lambda: drawn([15] * 24, 16, 360, 300, rules=Rules(max_moves_per_window=3), time_limit=0.1),
    "fixed slots": lambda: drawn([15] * 24, 16, 360, 200, rules=Rules(max_shift_windows=0), time_limit=0.5),
    "direct search": lambda: drawn([5] * 6, 7, 30, 30, rules=Rules(max_shift_windows=0), time_limit=0.3),
    "many declines": lambda: drawn([7] * 24, 8, 160, 200, rules=Rules(max_relocations=0, max_shift_windows=0)),
}


@pytest.mark.parametrize("case", CASES)
def test_little_work_lies_between_looks_at_the_clock_or_after_the_limit(case, monkeypatch):
    problem, work = CASES[case](), Work()
    problem = replace(problem, time_limit=min(problem.time_limit, 1.5))
    preload()
    monkeypatch.setattr(clock, "time", SimpleNamespace(monotonic=work.look))
    sys.setprofile(work.count)
    try:
        solve_bay(problem)
    finally:
        sys.setprofile(None)
    assert work.look() < problem.time_limit + 0.5
    assert work.longest < 0.2 * CALLS_PER_SECOND
