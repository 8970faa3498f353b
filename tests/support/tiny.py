"""Random problems, small enough for exhaustive search."""

from dataclasses import replace
from fractions import Fraction
from random import Random

from baywise.yard import (
    Bay,
    Container,
    Crane,
    Demand,
    Handling,
    Level,
    Move,
    Option,
    Period,
    Request,
    Rules,
    Share,
    Slot,
    Stack,
    TruckLane,
)
from tests.support.problems import at, problem_of

OBJECTIVES = [
    (Level(relocations=1), Level(mean_shift=1)),
    (Level(relocations=1), Level(mean_shift=1)),
    (Level(relocations=1),),
    (Level(crane_seconds=1), Level(mean_shift=1)),
    (Level(0.5, 2, 0.01),),
    (Level(mean_shift=1),),
    (Level(mean_shift=1), Level(relocations=1), Level(crane_seconds=1)),
]


def tiny_problem(seed, *, stacking=False, live=False, tall=False, crowded=False, fixed=False):
    """`stacking` adds stacking rules, and `live` what a re-plan has.

    `tall` makes narrow, high bays for crane time, and `crowded` bays in which some containers must move twice. `fixed`
    makes crowded bays in which most containers are requested, each for one window or two.
    """
    chance = Random(seed)
    if fixed:
        return _fixed_problem(chance)
    bay = _crowded_bay(chance) if crowded else _bay(chance, tall)
    if stacking:
        bay = _with_stacking_rules(chance, bay)
    windows, per_window = (chance.randint(4, 6), 1) if tall else (chance.randint(2, 4), chance.randint(1, 2))
    names = [container.id for _, container in bay.positions()]
    requests = []
    for name in chance.sample(names, chance.randint(1, min(len(names), 5))):
        first = chance.randrange(windows)
        limits = (at(first), at(chance.randint(first + 1, windows))) if chance.random() < 0.6 else (None, None)
        requests.append(Request(name, at(chance.randint(-1, windows)), *limits))
    if tall:
        requests = [Request(request.container_id, at(chance.randrange(windows))) for request in requests]
    if crowded:
        lowest = [stack.containers[0].id for stack in bay.stacks if stack.containers and chance.random() < 0.9]
        requests = [Request(name, at(chance.randrange(windows))) for name in lowest]
    shut = chance.randrange(windows)
    problem = problem_of(
        bay,
        requests,
        windows,
        per_window,
        Rules(Handling.SEQUENCED, max_shift_windows=0) if tall else _rules(chance),
        objective=(Level(crane_seconds=1),) if tall else chance.choice(OBJECTIVES),
        crane=Crane() if chance.random() < 0.8 else Crane(chance.choice((0, 9)), 1, chance.choice((0, 0.5))),
        closed=(Period(at(shut), at(shut + 0.5)),) if chance.random() < 0.2 else (),
    )
    return _during_the_day(chance, problem) if live else problem


def with_handling(seed, problem):
    """The same problem with crane time in its objective, and a time that every move adds."""
    chance = Random(seed)
    crane = chance.choice((problem.crane, problem.crane, Crane(0, 0, 0), Crane(1, 0, 0)))
    crane = replace(crane, handling_seconds=chance.choice((0.7, 4, 30)))
    objectives = [levels for levels in OBJECTIVES if any(level.crane_seconds for level in levels)]
    return replace(problem, crane=crane, objective=chance.choice(objectives))


def with_prices(seed, problem):
    """The same problem for a crane that travels, with a price on every slot."""
    chance, priced = Random(seed), Level(relocations=75, slot_seconds=1)
    demands = tuple(
        replace(d, options={k: option._replace(seconds=chance.randint(0, 300)) for k, option in d.options.items()})
        for d in problem.demands
    )
    objective = chance.choice(((priced, Level(mean_shift=1)), (*problem.objective, priced)))
    return replace(problem, demands=demands, objective=objective, has_crane=True)


def _fixed_problem(chance):
    bay, windows = replace(_crowded_bay(chance), max_tiers=chance.choice((3, 4))), chance.randint(3, 6)
    if chance.random() < 0.25:
        bay = _with_stacking_rules(chance, bay)
    drawn = {container.id: chance.randrange(windows) for _, container in bay.positions() if chance.random() < 0.85}
    requests = [Request(name, at(k), at(k), at(k + chance.choice((1, 1, 1, 2)))) for name, k in drawn.items()]
    handling = chance.choice([*Handling, Handling.SEQUENCED])
    rules = Rules(handling, max_moves_per_window=chance.choice((None, None, 3, 4)))
    per_window = 1 if handling is Handling.SEQUENCED else 2
    return problem_of(bay, requests, windows, per_window, rules, objective=chance.choice(OBJECTIVES[1:3]))


def _bay(chance, tall):
    width, tiers = (3, chance.randint(4, 6)) if tall else (chance.choice((1, 2, 3, 3, 3, 3, 4)), chance.randint(2, 4))
    slots = [stack for stack in range(width) for _ in range(tiers)]
    homes = chance.sample(slots, min(chance.randint(3, 5 if width == 4 else 6), len(slots)))
    stacks = [[Container(f"c{n}") for n, home in enumerate(homes) if home == stack] for stack in range(width)]
    if tall:  # one stack to dig through, and low ones beside it, where a platform pays
        heights = chance.randint(tiers - 1, tiers), chance.randint(0, 1), chance.randint(0, 1)
        stacks = [[Container(f"c{stack}{tier}") for tier in range(height)] for stack, height in enumerate(heights)]
    return Bay("B", tiers, tuple(Stack(tuple(stack)) for stack in stacks), truck_lane=chance.choice(list(TruckLane)))


def _crowded_bay(chance):
    heights = chance.choice(((2, 2, 3), (2, 2, 2), (1, 3, 3), (2, 3, 1), (3, 3, 2)))
    stacks = (tuple(Container(f"c{stack}{tier}") for tier in range(height)) for stack, height in enumerate(heights))
    return Bay("B", 3, tuple(map(Stack, stacks)))


def _with_stacking_rules(chance, bay):
    def some(probability):
        return frozenset(["power"] if chance.random() < probability else [])

    def container(plain):
        length = chance.choice((None, 20, 20, 20, 20, 40))
        return Container(plain.id, length, some(0.15), chance.random() < 0.08, chance.random() < 0.08)

    def limit():
        return chance.randint(0, bay.max_tiers) if chance.random() < 0.3 else None

    return replace(
        bay, stacks=tuple(Stack(tuple(map(container, s.containers)), limit(), some(0.6)) for s in bay.stacks)
    )


def _rules(chance):
    def limit(probability, least, most):
        return chance.randint(least, most) if chance.random() < probability else None

    return Rules(
        handling=chance.choice(list(Handling)),
        max_pickups_per_interval=limit(0.5, 1, 2),
        max_pickups_per_window=limit(0.2, 1, 3),
        max_moves_per_window=limit(0.6, 1, 4),
        max_relocations_per_interval=limit(0.2, 0, 2),
        max_relocations=limit(0.15, 0, 3),
        max_shift_windows=limit(0.3, 0, 2),
    )


def _during_the_day(chance, problem):
    windows = problem.calendar.windows
    problem = replace(
        problem,
        now=chance.randint(0, 1),
        done=(Move("gone", 0, Slot(0, 0)),) * chance.randint(0, 2),
        share=Share(
            *(tuple(chance.randint(0, 4) for _ in range(windows)) if chance.random() < 0.3 else None for _ in "mp")
        ),
        keep_clear=frozenset(["c0"]),
    )
    demands = []
    for demand in problem.demands:
        promised, punctual = chance.choice(problem.open_intervals or [0]), chance.random() < 0.6
        options = {
            k: Option(0, (0, int(k != promised), 0)) if punctual else Option(Fraction(k - promised, 2), (0, 0, 0))
            for k in problem.open_intervals
            if (punctual or k >= promised) and not (demand.refusal and demand.refusal.reason.name == "HELD")
        }
        penalties = (1, 1, 0) if punctual else (0, 0, 1)
        demands.append(
            Demand(demand.request, options, penalties, truck_present=chance.random() < 0.3, keeps_limits=False)
        )
    return replace(problem, demands=tuple(demands))
