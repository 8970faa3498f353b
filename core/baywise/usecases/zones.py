"""Planning bays for their cranes: a zone's aims, each bay's prices, and a whole batch in one process."""

from collections.abc import Mapping
from math import ceil
from threading import Event

from baywise.blocks import JointBounds, plan_together
from baywise.blocks.whole_batch import SolveAll
from baywise.cranes.objective import DEFAULT_MOST_MEAN_SHIFT, DEFAULT_SHIFT_SECONDS, Goals, Surroundings
from baywise.usecases.planning import final_plan, prepare
from baywise.v1.plan_pb2 import BayPlan
from baywise.v1.yard_pb2 import Batch
from baywise.wire.batch import read_levels, read_punctuality, read_shared_limits, split, zones_among
from baywise.wire.live_state import BayRecord
from baywise.yard import Problem, Zone
from baywise.yard.shared import SharedLimit

Slots = Mapping[str, Mapping[str, int]]  # intervals by bay, and then by container


def choose_aims(part: Batch, zone: Zone, problems: Mapping[str, Problem], stop: Event | None = None) -> Slots:
    """The slots that a zone's trucks aim for. `part` is that of any of its bays, and `problems` holds them all."""
    from baywise.cranes.annealing import choose_slots  # loads numpy

    (block,) = part.blocks
    share = None
    for limit in (limit for limit in read_shared_limits(part) if limit.block == block.id):
        # Only a guide for the search: the limit itself is kept for the block as a whole.
        named = sum(len(crane.bay_ids) for crane in block.cranes) or len(zone.positions)
        both = limit.max_moves_per_window, limit.max_pickups_per_window
        share = SharedLimit(block.id, *(most and ceil(most * len(zone.positions) / named) for most in both))
    bays = [problems[bay_id] for bay_id in zone.positions]
    slots = choose_slots(bays, list(zone.positions.values()), _goals(part), share, stop)
    return dict(zip(zone.positions, slots, strict=True))


def surroundings_of(part: Batch, zone: Zone, slots: Slots) -> Surroundings:
    """What the prices of a bay's slots depend on."""
    return Surroundings(_goals(part), part.bays[0].id, zone.positions, slots)


def priced(problem: Problem, around: Surroundings | None) -> Problem:
    """The problem to solve for a bay: with prices on its slots if it has a crane, and otherwise as it is."""
    if around is None:
        return problem
    from baywise.cranes.prices import SlotPrices  # loads numpy

    return SlotPrices.of(problem, around).priced()


def plan_batch(
    batch: Batch, solve_all: SolveAll = map, *, stop: Event | None = None, threads: int = 1
) -> tuple[list[BayPlan], list[JointBounds]]:
    """A final plan for each bay of a valid batch, and the bounds of its groups. The rest is as in `plan_together`."""
    parts = {part.bays[0].id: part for part in split(batch)}
    problems = {bay_id: prepare(BayRecord(part), None).problem for bay_id, part in parts.items()}
    for zone in zones_among(list(parts.values())):
        aims = choose_aims(parts[next(iter(zone.positions))], zone, problems, stop)
        for bay_id in zone.positions:
            problems[bay_id] = priced(problems[bay_id], surroundings_of(parts[bay_id], zone, aims))
    together = plan_together(list(problems.values()), read_shared_limits(batch), solve_all, stop=stop, threads=threads)
    solved = zip(parts.values(), problems.values(), together.plans, strict=True)
    return [final_plan(BayRecord(part), problem, plan) for part, problem, plan in solved], together.bounds


def _goals(part: Batch) -> Goals:
    punctuality, levels = read_punctuality(part.punctuality), read_levels(part.objective)
    if part.objective.HasField("shift_seconds"):
        return Goals(punctuality, part.objective.shift_seconds, levels)
    return Goals(punctuality, DEFAULT_SHIFT_SECONDS, levels, DEFAULT_MOST_MEAN_SHIFT)
