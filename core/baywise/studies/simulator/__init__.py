"""A discrete-event simulator of a yard's days. docs/guides/measure-the-saving.md has the rules.

`engine` runs one day: trucks arrive, and cranes make the steps that a `policy` gives them. Two studies run on it.

*Timed days* measure crane time with travel, and trucks' waiting:

1. `days` draws consecutive days from a batch, with their ships and their trucks' delays.
2. `timed` plays them under a policy: one of the `baselines`, or Baywise (`directed`).
3. `tally` sums up the figures.

*The untimed day* (`simulate`) is the thesis's experiment on what re-planning is worth. Moves take no time (`untimed`).

1. `arrivals` draws when each truck really comes: on time, or whole windows early or late, or never.
2. `terminal` reports each event to a planner and follows the newest plans. `kept_plan` keeps the first plans.
3. `score` counts the relocations, waits and broken promises of both.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from random import Random

from baywise.studies.simulator.arrivals import Traffic, draw_visits
from baywise.studies.simulator.kept_plan import KeptPlans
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
    """Play one untimed day with re-planning and one without, on the same arrivals, and score both.

    `planner` must already hold the batch, with `first_plans` as its final plans and no events. `traffic` says how
    trucks deviate from their slots. `on_step` is called with the simulated time at each step.
    """
    calendar, problems = read_calendar(batch.calendar), {problem.bay.id: problem for problem in read_problems(batch)}
    plans = {plan.bay_id: [read_move(calendar, move) for move in plan.moves] for plan in first_plans}
    visits = draw_visits(problems, plans, traffic)
    terminal = Terminal(calendar, problems, plans, visits, planner, on_step)
    made = terminal.play(batch)
    kept = KeptPlans(calendar, problems, read_shared_limits(batch), plans, visits, Random(traffic.seed)).play(batch)
    offsets = [visit.interval - visit.promised for visit in visits if visit.interval is not None]
    return SimulatedDay(
        punctual=offsets.count(0),
        early=sum(offset < 0 for offset in offsets),
        late=sum(offset > 0 for offset in offsets),
        no_shows=len(visits) - len(offsets),
        planned_relocations=sum(plan.metrics.relocations for plan in first_plans),
        events=terminal.events,
        replans=terminal.replans,
        replanning=score(problems, visits, made, terminal.rescheduled),
        first_plan_kept=score(problems, visits, kept),
    )
