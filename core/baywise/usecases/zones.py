"""Planning bays for their cranes: a zone's aims, each bay's prices, and a whole batch in one process."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from math import ceil
from threading import Event

from baywise.blocks import JointBounds, plan_together
from baywise.blocks.loads import claim_of
from baywise.blocks.whole_batch import SolveAll
from baywise.cranes.objective import DEFAULT_MOST_MEAN_SHIFT, DEFAULT_SHIFT_SECONDS, Goals, Surroundings
from baywise.cranes.time_budget import TimeBudget
from baywise.live.problem import problem_at
from baywise.live.state import BayState
from baywise.solver.clock import Clock
from baywise.usecases.opening import open_day
from baywise.usecases.planning import Task, final_plan, prepare
from baywise.usecases.visit_slots import Pins, joint_visits
from baywise.usecases.visit_trials import choose_pins
from baywise.v1.plan_pb2 import BayPlan
from baywise.v1.yard_pb2 import Batch
from baywise.wire.batch import read_levels, read_punctuality, read_shared_limits, split, zones_among
from baywise.wire.live_state import BayRecord, load_state
from baywise.yard import DeclineReason, Plan, Problem, Zone
from baywise.yard.shared import SharedLimit, is_limited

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


def surroundings_of(part: Batch, zone: Zone, slots: Slots, budget: TimeBudget | None = None) -> Surroundings:
    """What the prices of a bay's slots depend on."""
    around = Surroundings(_goals(part), part.bays[0].id, zone.positions, slots)
    return around if budget is None else replace(around, others=budget.others, room=budget.room())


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
    parts, limits = {part.bays[0].id: part for part in split(batch)}, read_shared_limits(batch)
    states, zones = open_day(batch, list(parts.values())).states, zones_among(list(parts.values()))
    records = {bay_id: BayRecord(part, states.get(bay_id, b"")) for bay_id, part in parts.items()}
    tasks = {bay_id: prepare(record, None) for bay_id, record in records.items()}
    arounds: dict[str, Surroundings] = {}
    for zone in zones:
        aims = choose_aims(parts[next(iter(zone.positions))], zone, {b: tasks[b].problem for b in zone.positions}, stop)
        block = [record for record in records.values() if record.part.bays[0].block == zone.block]
        for bay_id in zone.positions:
            arounds[bay_id] = surroundings_of(parts[bay_id], zone, aims)
            tasks[bay_id] = Task(priced(tasks[bay_id].problem, arounds[bay_id]), partial(_zone, block, zone))
    together = plan_together([task.problem for task in tasks.values()], limits, solve_all, stop=stop, threads=threads)
    plans = dict(zip(tasks, together.plans, strict=True))
    if pins := _better_pins({bay_id: load_state(records[bay_id]) for bay_id in states}, tasks, plans, limits, stop):
        for bay_id in states:
            state = load_state(records[bay_id])
            problem = priced(problem_at(state, None, pins={**state.forecast.pins, **pins}), arounds.get(bay_id))
            tasks[bay_id] = replace(tasks[bay_id], problem=problem, pins=pins)
        again = [bay_id for bay_id in tasks if bay_id in states or is_limited(parts[bay_id].bays[0].block, limits)]
        together = plan_together(
            [tasks[bay_id].problem for bay_id in again], limits, solve_all, stop=stop, threads=threads
        )
        plans |= zip(again, together.plans, strict=True)
    bounds = [] if states else together.bounds  # they hold only for the slots that the visits were given
    return [final_plan(records[bay_id], task, plans[bay_id]) for bay_id, task in tasks.items()], bounds


def _zone(block: Sequence[BayRecord], zone: Zone) -> tuple[Sequence[BayRecord], Sequence[str]]:
    return block, list(zone.positions)


def _better_pins(
    states: Mapping[str, BayState],
    tasks: Mapping[str, Task],
    plans: Mapping[str, Plan],
    limits: Sequence[SharedLimit],
    stop: Event | None,
) -> Pins:
    """Other slots for the visits of which the plans decline a request, if any are better."""
    declined = {
        each.container_id
        for bay_id in states
        for each in plans[bay_id].declined
        if each.reason is not DeclineReason.HELD
    }
    visits = {
        v.id: v for state in states.values() for v in joint_visits(state) if declined.intersection(v.container_ids)
    }
    pins = Pins()
    for visit in visits.values():
        own = {bay_id: state for bay_id, state in states.items() if state.facts.visits.keys() & visit.container_ids}
        # The other bays are planned again afterwards, and make room for any visit but their own joint ones.
        held = [(s.bay.block, claim_of(tasks[b].problem, plans[b].moves)) for b, s in states.items() if b not in own]
        clock = Clock(max(state.first.time_limit for state in own.values()), stop)
        found = choose_pins(list(own.values()), [visit], None, limits, held, clock)
        for state in own.values():
            pins |= {
                name: pin
                for name, pin in found.items()
                if name in state.facts.visits and state.forecast.pins[name] != pin
            }
            state.forecast.pins |= pins
    return pins


def _goals(part: Batch) -> Goals:
    punctuality, levels = read_punctuality(part.punctuality), read_levels(part.objective)
    if part.objective.HasField("shift_seconds"):
        return Goals(punctuality, part.objective.shift_seconds, levels)
    return Goals(punctuality, DEFAULT_SHIFT_SECONDS, levels, DEFAULT_MOST_MEAN_SHIFT)
