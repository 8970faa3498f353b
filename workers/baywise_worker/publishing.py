"""Publishing the solver's plans: drafts while a solve runs, and steps of one or more bays when it ends."""

import threading
import time
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from typing import Any

from baywise.blocks import solve_in_share
from baywise.live.causes import Cause
from baywise.store import NotFoundError, StoreError, bays, ledger
from baywise.store.attempts import Outcome
from baywise.store.bays import StoredBay
from baywise.store.publication import Publication
from baywise.usecases.planning import Task, prepare
from baywise.usecases.zones import priced
from baywise.wire.live_state import outdated
from baywise.wire.visits import told_once
from baywise.yard import Plan, Problem, Share
from baywise_worker.run import Run, StoppedError
from baywise_worker.stepping import in_safe_order
from baywise_worker.zones import surroundings, zone_of

_DRAFT_GAP_SECONDS = 0.2  # most solves end sooner, and so publish no draft but their first
HELD_SECONDS = 0.01


def rank_of(plan: Plan) -> list[float]:
    """A plan's lexicographic cost, lower being better: its penalties, and then the objective's levels."""
    return [result.value for result in (*plan.penalties, *plan.levels)]


@dataclass
class Solve:
    """One bay's problem, and the bay as it was last seen."""

    task: Task
    bay: StoredBay
    clock: datetime | None
    notes: str = ""  # the solve info to store with the plan, if the bay shares limits
    cause: Cause | None = None  # why the bay gets a new plan, if no event of its own asked for one
    is_interim: bool = False  # its plan goes out only so that other bays' plans fit, and its job goes on

    @classmethod
    def of(cls, run: Run, bay: StoredBay, clock: datetime | None, share: Share | None = None) -> "Solve":
        """The problem of a stored bay at the batch's `clock`, held to `share` of the shared limits if that is given."""
        task = prepare(bay.record, clock, share=share, zone=partial(zone_of, run, bay))
        return cls(replace(task, problem=priced(task.problem, surroundings(run, bay, clock))), bay, clock)

    def changed(self, **fields: Any) -> Task:
        """Its task, with other values for some fields of the problem."""
        return replace(self.task, problem=replace(self.task.problem, **fields))

    def publication(self, plan: Plan, *, final: bool, ends_job: bool) -> Publication | None:
        """Replay a plan from the bay's present state, and prepare it for the store.

        None if events have outdated the plan, or if it is a draft that is held back.
        """
        record = self.bay.record
        must_go_out = self.is_interim or (ends_job and not final)  # the latter awaits its group's settlement
        if must_go_out:
            # Other drafts are held back while a better plan might keep a promise; this one has to go out.
            plan = replace(plan, penalties=tuple(replace(level, bound=level.value) for level in plan.penalties))
        if self.is_interim:
            final = ends_job = False
        if self.cause:
            asking = outdated(record, self.cause)
            record = replace(record, state=asking.state, plan=asking.plan)
        update = self.task.publish(plan, final=final, record=record, clock=self.clock)
        if update is None:
            return None
        if update.plan is None:
            self.bay = self.bay.changed(day=update.state, rank=None)
            return None
        if self.is_interim:
            update.plan.ClearField("changes")  # nobody is to be told of them
        return Publication(self.bay, self.clock, update, rank_of(plan), ends_job, self.notes)


def room_for(run: Run, bay: StoredBay, *, counts_all: bool = False) -> Share | None:
    """What is left to a bay of the limits that it shares, if it shares any."""
    if bay.group is None:
        return None
    store, windows = run.attempt.store, bay.part.calendar.windows
    return run.persist(lambda: ledger.room_for(store, bay.batch_id, bay.index, windows, counts_all=counts_all))


def step_counts(run: Run, bay: StoredBay) -> dict[str, int]:
    """The counts for a `ledger.StepGuard`. Empty unless this is a re-plan under shared limits."""
    if (group := bay.group) is None or bay.in_round:
        return {}
    return run.persist(lambda: ledger.step_counts(run.attempt.store, bay.batch_id, group))


def first_in_share(problem: Problem) -> Plan:
    """The first plan found within a bay's share. Only its group's settlement can prove it optimal."""
    found = threading.Event()
    return solve_in_share(problem, on_plan=lambda _: found.set(), stop=found).plan


def _making_way(run: Run, solve: Solve, share: Share) -> Publication | None:
    """An interim draft within a smaller share, which the bay's next plan replaces in the same step."""
    run.check()
    run.expect(solve.task.problem.time_limit)
    plan = first_in_share(replace(solve.task.problem, share=share))
    return replace(solve, is_interim=True).publication(plan, final=False, ends_job=False)


def publish_together(
    run: Run,
    plans: list[tuple[Solve, Plan]],
    *,
    final: bool,
    ends_job: bool,
    bounds: str = "",
    guard: ledger.StepGuard | None = None,
) -> bool:
    """Publish plans in one step, all or none. False if they must be solved again.

    If a bay has only a new revision, as after a move on plan, it is read again, and its plan is replayed and sent
    again. A new fencing token, a failed replay or a lack of shared capacity gives False.

    Raises StoppedError if this attempt's own fencing token is outdated.
    """
    attempt = run.attempt
    while True:
        publications = [solve.publication(plan, final=final, ends_job=ends_job) for solve, plan in plans]
        if None in publications:
            return False
        step = list(filter(None, publications))
        if len(step) > 1:
            once = told_once(part.update.visits for part in step)
            step = [
                replace(part, update=replace(part.update, visits=own)) for part, own in zip(step, once, strict=True)
            ]
            room = ledger.room_together(attempt.store, attempt.batch_id, [part.bay.index for part in step])
            step = in_safe_order(step, room, lambda place, share: _making_way(run, plans[place][0], share))
        outcome = attempt.publish(step, bounds=bounds, guard=guard)
        if outcome is Outcome.PUBLISHED:
            for (solve, _), publication in zip(plans, filter(None, publications), strict=True):
                solve.bay = publication.as_stored()
            return True
        if outcome is Outcome.VOID:
            raise StoppedError
        if outcome is Outcome.OVERDRAWN or (outcome is Outcome.HELD and not ends_job):
            return False
        if outcome is Outcome.HELD:
            time.sleep(HELD_SECONDS)
        found, clock = bays.read(attempt.store, attempt.batch_id, [solve.bay.index for solve, _ in plans])
        overtaken = any(
            bay.fencing_token != solve.bay.fencing_token for (solve, _), bay in zip(plans, found, strict=True)
        )
        for (solve, _), bay in zip(plans, found, strict=True):
            solve.bay, solve.clock = bay, clock
        if overtaken:
            return False


class Drafts:
    """Publishes the improving plans of a running solve, as a context manager around it.

    A bay that has no current plan gets the first one at once. After that only the newest plan is kept, and the watchdog
    publishes it at most five times a second, so that the solver does not wait for the store.
    """

    def __init__(self, run: Run, solve: Solve) -> None:
        self._run, self._solve = run, solve
        self._lock = threading.Lock()
        self._waiting: Plan | None = None
        self._due = time.monotonic() + _DRAFT_GAP_SECONDS

    def __enter__(self) -> "Drafts":
        self._run.on_tick = self._publish_if_due
        return self

    def __exit__(self, *_: object) -> None:
        self._run.on_tick = None
        with self._lock:
            self._waiting = None

    def offer(self, plan: Plan) -> None:
        """Take a plan from the solver. It is dropped unless it is better than the published one."""
        with self._lock:
            rank = self._solve.bay.rank
            if rank is None or rank_of(plan) < rank:
                self._waiting = plan
        if rank is None:
            self._publish()

    def _publish_if_due(self) -> None:
        if time.monotonic() >= self._due:
            self._publish()

    def _publish(self) -> None:
        with self._lock:
            plan, self._waiting = self._waiting, None
            if plan is None:
                return
            self._due = time.monotonic() + _DRAFT_GAP_SECONDS
            try:
                publish_together(self._run, [(self._solve, plan)], final=False, ends_job=False)
            except StoreError:
                self._waiting = plan
            except (StoppedError, NotFoundError):
                self._run.stop.set()
