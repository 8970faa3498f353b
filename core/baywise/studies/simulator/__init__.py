"""Measures what re-planning is worth, by a discrete-time simulation of one day. docs/live.md has the rules.

1. `arrivals` draws when each truck really comes: on time, early, late or never.
2. `terminal` plays the day, reports each event to a planner, and follows the newest plans.
3. `kept_plan` plays the same arrivals with the first plans alone.
4. `score` counts the relocations, waits and broken promises of both.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from random import Random

from baywise.studies.simulator.arrivals import Traffic, draw_visits
from baywise.studies.simulator.kept_plan import play_kept_plans
from baywise.studies.simulator.score import Score, score
from baywise.studies.simulator.terminal import Planner, Terminal
from baywise.v1.plan_pb2 import BayPlan
from baywise.v1.yard_pb2 import Batch
from baywise.wire.batch import read_calendar, read_problems, read_shared_limits
from baywise.wire.plan import read_move

__all__ = ["Planner", "Score", "SimulatedDay", "Traffic", "simulate"]


@dataclass(frozen=True, slots=True)
class SimulatedDay:
    punctual: int  # trucks
    early: int
    late: int
    no_shows: int
    planned_relocations: int  # of the first plans
    events: int
    replans: int
    replanning: Score
    first_plan_kept: Score


def simulate(
    batch: Batch,
    first_plans: Sequence[BayPlan],
    planner: Planner,
    traffic: Traffic,
    on_step: Callable[[datetime], None] | None = None,
) -> SimulatedDay:
    """Play one day with re-planning and one without, on the same arrivals, and score both.

    `planner` must already hold the batch, with `first_plans` as its final plans and no events. `traffic` says how
    trucks deviate from their slots. `on_step` is called with the simulated time at each step.
    """
    calendar, problems = read_calendar(batch.calendar), {problem.bay.id: problem for problem in read_problems(batch)}
    plans = {plan.bay_id: [read_move(calendar, move) for move in plan.moves] for plan in first_plans}
    visits = draw_visits(problems, plans, traffic)
    terminal = Terminal(problems, plans, visits, planner)
    terminal.play(calendar, on_step)
    kept = play_kept_plans(calendar, problems, read_shared_limits(batch), plans, visits, Random(traffic.seed))
    offsets = [visit.interval - visit.promised for visit in visits if visit.interval is not None]
    return SimulatedDay(
        punctual=offsets.count(0),
        early=sum(offset < 0 for offset in offsets),
        late=sum(offset > 0 for offset in offsets),
        no_shows=len(visits) - len(offsets),
        planned_relocations=sum(plan.metrics.relocations for plan in first_plans),
        events=terminal.events,
        replans=terminal.replans,
        replanning=score(problems, visits, terminal.made, terminal.rescheduled),
        first_plan_kept=score(problems, visits, kept),
    )
