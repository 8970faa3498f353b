"""A visit with containers in several bays: its slot is chosen for all of them, and their plans go out together."""

from collections.abc import Sequence
from dataclasses import replace

from baywise import blocks
from baywise.blocks.resources import Held
from baywise.live.causes import Cause, CauseKind
from baywise.live.facts import Visit
from baywise.live.problem import problem_at
from baywise.live.state import BayState
from baywise.solver import solve_bay
from baywise.solver.clock import Clock
from baywise.store import bays, neighbourhood
from baywise.store.bays import StoredBay
from baywise.usecases.visit_trials import choose_pins, doubtful_visits
from baywise.usecases.zones import priced
from baywise.wire.live_state import load_state
from baywise.yard import Plan
from baywise.yard.shared import SharedLimit
from baywise_worker.members import held_beside, limits_of
from baywise_worker.publishing import Solve, publish_together
from baywise_worker.run import Run
from baywise_worker.zones import surroundings

_MOST_BAYS = 40  # whose own doubtful visits join a step
_FIRST_ROUND = ("waiting", "drafted")


def with_new_slots(run: Run, solve: Solve) -> bool | None:
    """Chooses the slots of a bay's doubtful visits anew, and plans all their bays. None if every slot stays.

    Otherwise it returns whether the bay's job has ended. In a group's first round it goes on, from a new draft.
    """
    if not solve.bay.has_joint_visits:
        return None
    stored, states, visits = _involved(run, solve)
    if not visits:
        return None
    limits, seconds = limits_of(run), solve.task.problem.time_limit
    held = held_by_others(run, stored, limits)
    run.expect(seconds)
    pins = choose_pins(states, visits, solve.clock, limits, held, Clock(seconds, run.stop))
    if all(
        state.forecast.pins.get(name) == pins[name] for state in states for name in state.facts.visits.keys() & pins
    ):
        return None
    solves = []
    for bay, state in zip(stored, states, strict=True):
        problem = priced(
            problem_at(state, solve.clock, pins={**state.forecast.pins, **pins}), surroundings(run, bay, solve.clock)
        )
        task = replace(Solve.of(run, bay, solve.clock).task, problem=problem, pins=pins)
        cause = Cause(CauseKind.SHARED_VISIT, bay_id=solve.bay.id) if bay.stage == "settled" else None
        solves.append(Solve(task, bay, solve.clock, cause=cause, is_interim=bay.in_round or bay.stage in _FIRST_ROUND))
    plans = _planned(run, solves, held)
    published = run.persist(lambda: publish_together(run, plans, final=True, ends_job=True))
    (solve.bay,), solve.clock = bays.read(run.attempt.store, solve.bay.batch_id, [solve.bay.index])
    return published and not solves[0].is_interim


def _involved(run: Run, solve: Solve) -> tuple[list[StoredBay], list[BayState], list[Visit]]:
    """The bay's doubtful visits, all their bays, and the doubtful visits of those, and so on."""
    store, batch_id = run.attempt.store, run.attempt.batch_id
    stored, states, visits = [solve.bay], list[BayState](), dict[str, Visit]()
    for bay in stored:  # it grows
        states.append(state := load_state(bay.record))
        if bay is solve.bay or (bay.stage != "settled" and len(stored) < _MOST_BAYS):
            problem = problem_at(state, solve.clock, solve.task.problem.share if bay is solve.bay else None)
            found = {visit.id: visit for visit in doubtful_visits(state, solve.clock, problem)}
            names = [name for visit in found.values() for name in visit.container_ids]
            indexes = set(map(int, bays.look_up(store, batch_id, "container", names).values()))
            stored += bays.read(store, batch_id, sorted(indexes - {each.index for each in stored}))[0]
            visits |= found
    return stored, states, list(visits.values())


def held_by_others(run: Run, stored: list[StoredBay], limits: Sequence[SharedLimit]) -> Held:
    """The shared capacity that all other bays keep."""
    held, indexes = [], [bay.index for bay in stored]
    for group in {bay.group for bay in stored if bay.group is not None}:
        near = neighbourhood.read(run.attempt.store, stored[0].batch_id, group, limits, indexes)
        held += [*held_beside([bay for bay in near.bays if bay.index not in indexes], []), *near.rest]
    return held


def _planned(run: Run, solves: list[Solve], held: Held) -> list[tuple[Solve, Plan]]:
    sharing, plans = [solve for solve in solves if solve.bay.group is not None], []
    problems, threads = [solve.task.problem for solve in sharing], run.settings.threads
    if sharing:
        run.expect(blocks.replans.JOINT_STEPS * blocks.time_for(problems))
        joint = blocks.replan_together(problems, limits_of(run), held=held, stop=run.stop, threads=threads)
        for solve, plan, notes in zip(sharing, joint.plans, joint.notes, strict=True):
            solve.notes = notes
            plans.append((solve, replace(plan, optimal=False)))
    for solve in (solve for solve in solves if solve.bay.group is None):
        run.expect(solve.task.problem.time_limit)
        plans.append((solve, solve_bay(solve.task.problem, stop=run.stop, threads=threads)))
    run.check()
    return plans
