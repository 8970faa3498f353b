"""The way from a stored bay to the solver, and from the solver's plans back to the store."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime

from baywise.cranes.objective import as_stated
from baywise.cranes.way_out import reach_of
from baywise.cranes.worksite import WorkBay, Worksite
from baywise.live.causes import Cause, CauseKind
from baywise.live.problem import absent_decline, problem_at
from baywise.live.replans import may_break_promises_needlessly, rebase, whole_day_levels
from baywise.live.state import BayState, Pin
from baywise.live.telling import Reach, Telling
from baywise.v1 import plan_pb2
from baywise.wire.batch import read_problem
from baywise.wire.live_plan import write_changes, write_day
from baywise.wire.live_state import BayRecord, BayUpdate, load_state, read_settings, update_of
from baywise.wire.plan import write_decline, write_plan
from baywise.wire.times import read_time
from baywise.wire.visits import visit_updates
from baywise.yard import DeclineReason, Move, Plan, Problem, Punctuality, Share
from baywise.yard.replay import verified

# Gives the bays of a bay's block, and the ids of those in its zone. It is asked only if a plan cannot serve a truck.
Zone = Callable[[], tuple[Sequence[BayRecord], Sequence[str]]]


@dataclass(frozen=True)
class Task:
    """One solve of one bay: the problem to solve, and the way to publish its plans.

    The day goes on while the solver works. `publish` therefore takes the moves made meanwhile off a plan, and replays
    the rest against the bay as it is by then.
    """

    problem: Problem
    zone: Zone | None = None
    pins: Mapping[str, Pin] = field(default_factory=dict)  # new ones, which the problem has already
    basis: tuple[bytes, datetime | None] | None = None  # the bay's state and the clock of which it is the problem

    def publish(self, plan: Plan, *, final: bool, record: BayRecord, clock: datetime | None) -> BayUpdate | None:
        """What to store for a plan of this task, given the bay as it is by now.

        Events that asked for no solve may have come meanwhile. If the plan does not hold after them, an interim
        one gives None, and a final one an update that asks for another solve.
        """
        solved, plan = as_stated(self.problem, plan, final=final)
        version = 1 if record.plan is None else record.plan.version + 1
        is_buried = solved.has_crane and any(d.reason is DeclineReason.CANNOT_BE_DUG_OUT for d in plan.declined)
        if _is_before_the_day(record, clock) and solved.now == 0 and not (final and is_buried):
            lag = read_settings(record.part.live).confirmation_lag
            wake = solved.calendar.end_of(plan.moves[0].interval) + lag if plan.moves else None
            return BayUpdate(solved.bay.id, b"", wake, plan=write_plan(solved, plan, final=final, version=version))
        if not final and may_break_promises_needlessly(plan, solved):
            return None
        state = load_state(record)
        state.forecast.pins = {
            name: pin for name, pin in {**state.forecast.pins, **self.pins}.items() if name in state.facts.visits
        }
        is_unchanged = self.basis == (record.state, clock) and not self.pins
        current = (
            solved if is_unchanged else replace(problem_at(state, clock, solved.share), crane_room=solved.crane_room)
        )
        moves = rebase(plan, solved, current)
        if moves is None:
            # A plan that never held is a fault of its maker, which solving again would only repeat.
            verified(solved, plan.moves, [decline.container_id for decline in plan.declined])
            return _overtaken(state, clock) if final else None
        telling = Telling(state, clock, current, moves, {d.container_id: d for d in plan.declined}, self._reach(state))
        absent = (absent_decline(name, state.bay.id) for name, view in telling.views.items() if view.is_absent)
        # Nothing is proven of a slot that was chosen above the bay.
        is_proven = plan.optimal and not telling.way_outs and not any(v.is_joint for v in state.facts.visits.values())
        levels = whole_day_levels(state, solved, plan)
        heading = plan_pb2.BayPlan(
            bay_id=state.bay.id,
            version=version,
            status=plan_pb2.PLAN_STATUS_OPTIMAL if is_proven else plan_pb2.PLAN_STATUS_FEASIBLE,
            levels=[plan_pb2.LevelResult(value=x.value, bound=0 if state.forecast.pins else x.bound) for x in levels],
            solve_seconds=round(plan.solve_seconds, 6),
            declined=map(write_decline, [*plan.declined, *absent, *telling.hosted_declines]),
            done=record.plan.done if record.plan else (),
        )
        _adopt(state, moves, telling)
        heading.changes.extend(write_changes(state, telling.cause_for))
        visits = visit_updates(state) if final else ()
        if final:
            state.told = state.forecast.make_final(state.told)
        return update_of(state, clock, plan=write_day(state, heading, clock), visits=visits)

    def _reach(self, state: BayState) -> Callable[[str], Reach]:
        found: list[tuple[Worksite, Sequence[str]]] = []

        def reach(name: str) -> Reach:
            if not found:
                records, zone = self.zone() if self.zone else ([], [])
                states = [*(load_state(record) for record in records if record.part.bays[0].id != state.bay.id), state]
                bays = {each.bay.id: WorkBay.of(each) for each in states if not each.is_vacant}
                found.append(
                    (Worksite(bays, state.calendar, state.first.crane, Punctuality()), [b for b in zone if b in bays])
                )
            return reach_of(*found[0], state.bay.id, name)

        return reach


def prepare(record: BayRecord, clock: datetime | None, *, share: Share | None = None, zone: Zone | None = None) -> Task:
    """The bay's next solve."""
    if _is_before_the_day(record, clock) and not (record.plan and record.plan.final):
        problem = read_problem(record.part)
        return Task(problem if share is None else replace(problem, share=share), zone)
    return Task(
        problem_at(load_state(record), clock, share), zone, basis=(record.state, clock) if record.state else None
    )


def final_plan(record: BayRecord, task: Task, plan: Plan) -> plan_pb2.BayPlan:
    """The message for a plan that was made with no server, so that nothing can have overtaken it."""
    update = task.publish(plan, final=True, record=record, clock=None)
    assert update is not None and update.plan is not None
    return update.plan


def _adopt(state: BayState, moves: Sequence[Move], telling: Telling) -> None:
    """Makes a plan the bay's draft."""
    forecast = state.forecast
    forecast.drafted, forecast.causes, forecast.way_outs = telling.entries(), telling.causes, telling.way_outs
    forecast.moves, forecast.clock, forecast.final, forecast.outdated = list(moves), telling.clock, False, False


def _is_before_the_day(record: BayRecord, clock: datetime | None) -> bool:
    """Whether the bay is planned from its input alone: nothing has happened, and nothing has been promised."""
    if record.state or any(request.HasField("promised_start") for request in record.part.appointments):
        return False
    return clock is None or clock <= read_time(record.part.calendar.start)


def _overtaken(state: BayState, clock: datetime | None) -> BayUpdate:
    """An update that asks for another solve, since events have made the final plan impossible."""
    if not state.forecast.causes:
        state.forecast.outdate(Cause(CauseKind.TIME_PASSED))
    return update_of(state, clock, solve=True)
