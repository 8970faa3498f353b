"""Bays in which containers must move more than once: those with fixed slots, and small, narrow ones."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from random import Random

from baywise.yard import Bay, Calendar, Container, Handling, Level, Problem, Request, Rules, Stack
from baywise.yard.demands import with_requests

START = datetime(2027, 1, 11, tzinfo=UTC)
OBJECTIVES = [
    (Level(relocations=1), Level(mean_shift=1)),
    (Level(crane_seconds=1), Level(mean_shift=1)),
    (Level(0.5, 2, 0.01),),
    (Level(mean_shift=1), Level(relocations=1)),
    (Level(mean_shift=1), Level(crane_seconds=1)),
]


def hour(number):
    return START + timedelta(hours=number)


def random_bay(rng, stacks, tiers, containers, filled=None):
    """Containers named 0, 1, 2 and so on, at random in the lowest `filled` tiers."""
    homes = rng.sample([stack for stack in range(stacks) for _ in range(filled or tiers)], containers)
    piles = ([Container(str(n)) for n, home in enumerate(homes) if home == stack] for stack in range(stacks))
    return Bay("B", tiers, tuple(Stack(tuple(pile)) for pile in piles))


def in_order(seed, filled, stacks):
    """Drawn as Caserta's are: even stacks with two spare tiers, and one container to each window."""
    rng, count = Random(seed), filled * stacks
    requests = [Request(str(n), hour(window)) for n, window in enumerate(rng.sample(range(count), count))]
    bay, calendar = random_bay(rng, stacks, filled + 2, count, filled), Calendar(START, count, intervals_per_window=1)
    return with_requests(Problem(bay, calendar, (), rules=Rules(Handling.SEQUENCED, max_shift_windows=0)), requests)


def fixed_windows(seed):
    """10 × 6 and two-thirds full. Every container is requested, for one of 20 windows."""
    rng = Random(seed)
    bay, requests = random_bay(rng, 10, 6, 40), [Request(str(n), hour(rng.randrange(20))) for n in range(40)]
    return with_requests(
        Problem(bay, Calendar(START, 20), (), rules=Rules(max_shift_windows=0), time_limit=3), requests
    )


def small(seed):
    """7 to 11 containers in 2 to 5 stacks of up to 7 tiers, with any objective, handling and limits."""
    rng = Random(seed)
    stacks, tiers = rng.choice(((2, 7), (3, 4), (3, 5), (3, 6), (3, 7), (4, 3), (4, 4), (4, 5), (5, 3)))
    count, windows = rng.randint(7, min(11, stacks * tiers - 2)), rng.randint(4, 8)
    requests = []
    for name in rng.sample(range(count), rng.randint(count // 2, count)):
        first = rng.randrange(windows)
        limits = (hour(first), hour(rng.randint(first + 1, windows))) if rng.random() < 0.5 else (None, None)
        requests.append(Request(str(name), hour(rng.randrange(windows)), *limits))
    rules = Rules(rng.choice(list(Handling)), max_shift_windows=rng.choice((None, None, 0, 1)))
    if rng.random() < 0.5:
        rules = replace(rules, max_pickups_per_interval=2, max_moves_per_window=rng.randint(4, 8))
    bay, objective = random_bay(rng, stacks, tiers, count), rng.choice(OBJECTIVES)
    problem = Problem(bay, Calendar(START, windows), (), rules=rules, objective=objective, time_limit=1)
    return with_requests(problem, requests)
