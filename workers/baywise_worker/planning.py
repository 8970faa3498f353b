"""The jobs that plan bays."""

import json
import time
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import structlog

from baywise.blocks import solve_in_share
from baywise.solver import first_plan, solve_bay
from baywise.store import bays
from baywise.store.attempts import Outcome
from baywise.store.publication import Publication
from baywise_worker import replanning, sharing, visits
from baywise_worker.publishing import (
    HELD_SECONDS,
    Drafts,
    Solve,
    first_in_share,
    publish_together,
    room_for,
    step_counts,
)
from baywise_worker.run import Run

_MOST_SOLVES = 20  # in one attempt
_COORDINATED_SOLVES = 2  # so many of those coordinate with the re-plans of other bays
_QUICK_PASS_SECONDS = 0.1  # between its writes

_Result = TypeVar("_Result")

log = structlog.get_logger()


def plan_bay(run: Run) -> None:
    """Solve a bay in its present state and publish the plan. Solve again if the plan is outdated by then."""
    bay, clock = run.attempt.bay, run.attempt.clock
    for tries in range(_MOST_SOLVES):
        counts = step_counts(run, bay)
        # Other workers can overtake a joint step again and again, and a plan may use the gate's room that was meant for
        # a visit's further pickup. In the end the visits' slots stay, and each pickup counts.
        is_cautious = tries >= _MOST_SOLVES // 2
        solve = Solve.of(run, bay, clock, room_for(run, bay, counts_all=is_cautious))
        solve.task = solve.changed(further=()) if is_cautious else solve.task
        if not is_cautious and (published := visits.with_new_slots(run, solve)) is not None:
            pass
        elif bay.group is None:
            step = [(solve, _solve_with_drafts(run, solve, solve_bay))]
            published = run.persist(partial(publish_together, run, step, final=True, ends_job=True))
        elif bay.in_round:
            published = sharing.publish_draft(run, solve, _solve_with_drafts(run, solve, solve_in_share))
        else:
            solver = partial(_solve_with_drafts, run, solver=solve_in_share)
            published = replanning.replan(run, solve, solver, counts, coordinated=tries < _COORDINATED_SOLVES)
        if published:
            return
        bay, clock = solve.bay, solve.clock
    raise RuntimeError(f"the day or other bays overtook {_MOST_SOLVES} plans in a row before they were published")


def _solve_with_drafts(run: Run, solve: Solve, solver: Callable[..., _Result]) -> _Result:
    run.check()
    run.expect(solve.task.problem.time_limit)
    with Drafts(run, solve) as drafts:
        result = solver(solve.task.problem, on_plan=drafts.offer, stop=run.stop, threads=run.settings.threads)
    run.check()
    return result


def give_first_plans(run: Run) -> None:
    """The quick pass: some bays get a plan ahead of all long solves, so that no hard bay keeps them waiting.

    A bay whose first plan is already proven is settled here, and its own job is dropped.
    """
    attempt = run.attempt
    found, clock = bays.read(attempt.store, attempt.batch_id, json.loads(attempt.fields["indexes"]))
    ready: list[Publication] = []
    due = time.monotonic() + _QUICK_PASS_SECONDS
    for bay in found:
        if bay.plan is not None or bay.job.queue != "plan" or bay.stage != "queued" or bay.has_joint_visits:
            continue
        run.check()
        try:
            solve = Solve.of(run, bay, clock, bay.claim)
            run.expect(solve.task.problem.time_limit)
            plan = first_plan(solve.task.problem) if bay.group is None else first_in_share(solve.task.problem)
            if plan.optimal:
                log.info("first plan is proven", bay_id=bay.id, job_id=bay.job.job_id)
            ready += filter(None, [solve.publication(plan, final=plan.optimal, ends_job=plan.optimal)])
        except Exception:  # the bay's own job will report it
            log.warning("no first plan", bay_id=bay.id)
        if time.monotonic() >= due:
            _publish_each(run, ready)
            ready, due = [], time.monotonic() + _QUICK_PASS_SECONDS
    _publish_each(run, ready)
    attempt.finish()


def _publish_each(run: Run, ready: list[Publication]) -> None:
    while ready and run.attempt.publish(ready, each=True) is Outcome.HELD:
        time.sleep(HELD_SECONDS)
        run.check()
    run.jobs_ended += sum(publication.ends_job for publication in ready)
