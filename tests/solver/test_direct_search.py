"""The direct search on bays that are too large for exhaustive search, and its parts on bays written by hand."""

from dataclasses import replace

import numpy as np
import pytest

from baywise.solver import solve_bay
from baywise.solver.instance import TRUCK, Instance
from baywise.solver.search.bounds import blocking_layers
from baywise.solver.search.direct import Promise, promise_of
from baywise.solver.search.piles import Piles
from baywise.solver.search.retiming import retimed
from baywise.solver.search.stage import Stage
from baywise.yard import Handling, Level, Rules
from benchmarks.hard_bays import in_order, small
from tests.support.problems import bay_of, fixed, problem_of


def alphabetical(layout, tiers, **rules):
    """The containers leave one to a window, in the order of their letters."""
    requests = [fixed(name, window) for window, name in enumerate(sorted(layout.replace("|", "")))]
    return problem_of(bay_of(layout, tiers), requests, len(requests), 1, Rules(Handling.SEQUENCED, **rules))


@pytest.mark.parametrize(
    ("layout", "tiers", "layers"),
    [
        ("ad|b|c", 3, 1),  # d blocks again wherever it goes
        ("ac|b|d", 3, 0),  # d shelters c
        ("ac|b|ed", 2, 1),  # but not when its stack is full
        ("ac|db|", 3, 0),
        ("afi|beh|cdg", 5, 2),
    ],
)
def test_blocking_layers_count_the_relocations_that_cannot_end_well(layout, tiers, layers):
    instance = Instance(alphabetical(layout, tiers))
    piles = Piles(Stage(instance, 2, 0, instance.costs.pack([0, 20])))
    assert blocking_layers(piles, np.array(piles.start)[:, None]).tolist() == [layers]


def test_retiming_digs_ahead_to_keep_a_limit_on_moves():
    a, b, d, c = range(4)
    lifts = [(a, 0, TRUCK), (c, 1, 2), (d, 1, 3), (b, 1, TRUCK), (c, 2, TRUCK), (d, 3, TRUCK)]
    ahead = [lifts[0], (c, 0, 2), *lifts[2:]]
    assert retimed(Instance(alphabetical("a|bdc||", 3, max_moves_per_window=2)), lifts) == ahead
    assert retimed(Instance(alphabetical("a|bdc||", 3, max_moves_per_window=1)), lifts) is None


def test_the_search_leads_where_slots_are_fixed_or_priced():
    problem = in_order(0, filled=4, stacks=5)
    free = problem_of(problem.bay, [demand.request for demand in problem.demands], windows=20)
    objectives = (Level(mean_shift=1), Level(relocations=1)), (Level(1, 1),), free.objective
    problems = [problem, *(replace(free, objective=objective) for objective in objectives)]
    assert [promise_of(Instance(one)) for one in problems] == [Promise.GOOD, Promise.GOOD, Promise.FAIR, Promise.POOR]


def test_the_search_and_cp_sat_prove_the_same_optima(monkeypatch):
    problems = [replace(in_order(seed, filled=4, stacks=4), time_limit=120) for seed in range(4)]
    monkeypatch.setattr("baywise.solver.proof.Proof._round", lambda *_: True)
    searched = [solve_bay(problem) for problem in problems]
    monkeypatch.undo()
    monkeypatch.setattr("baywise.solver.proof.promise_of", lambda _: Promise.NONE)
    modelled = [solve_bay(problem) for problem in problems]
    assert all(plan.optimal for plan in searched + modelled)
    assert [plan.levels for plan in searched] == [plan.levels for plan in modelled]


@pytest.mark.parametrize("seed", [2, 13, 19, 101])
def test_tall_narrow_bays_are_proven_and_the_same_every_time(seed):
    first, second = (solve_bay(replace(small(seed), time_limit=120)) for _ in range(2))
    assert first.optimal
    assert first.moves == second.moves
