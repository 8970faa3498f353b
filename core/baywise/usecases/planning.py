"""The way from a stored bay to the solver, and from the solver's plans back to the store."""

from dataclasses import dataclass, replace
from datetime import datetime

from baywise.cranes.objective import as_stated
from baywise.live import events, trucks
from baywise.live.clock import wake_time
from baywise.live.problem import absent_declines, broken_promises, problem_at, standing_promises
from baywise.live.replans import changes, may_break_promises_needlessly, rebase, whole_day_levels
from baywise.live.state import BayState, slots_of
from baywise.usecases.slot_history import extended_history
from baywise.v1 import plan_pb2, yard_pb2
from baywise.wire.batch import read_problem, read_request
from baywise.wire.faults import Fault, InvalidInputError
from baywise.wire.live_plan import write_change, write_day
from baywise.wire.live_state import BayRecord, BayUpdate, dump_state, load_state
from baywise.wire.plan import write_decline, write_plan
from baywise.wire.times import read_time
from baywise.wire.validation.batch import request_faults
from baywise.wire.validation.fields import refuse
from baywise.yard import Plan, Problem, Share
from baywise.yard.replay import verified


@dataclass(frozen=True)
class Task:
    """One solve of one bay: the problem to solve, and the way to publish its plans.

    The day goes on while the solver works. `publish` therefore takes the moves made meanwhile off a plan, and replays
    the rest against the bay as it is by then.
    """

    problem: Problem

    def publish(self, plan: Plan, *, final: bool, record: BayRecord, clock: datetime | None) -> BayUpdate | None:
        """What to store for a plan of this task, given the bay as it is by now.

        Events that asked for no solve may have come meanwhile. If the plan does not hold after them, an interim
        one gives None, and a final one an update that asks for another solve.
        """
        solved, plan = as_stated(self.problem, plan, final=final)
        version = 1 if record.plan is None else record.plan.version + 1
        if _is_before_the_day(record, clock) and solved.now == 0:
            message = write_plan(solved, plan, final=final, version=version)
            wake = solved.calendar.end_of(plan.moves[0].interval) if plan.moves else None
            return BayUpdate(solved.bay.id, b"", wake, message)
        if not final and may_break_promises_needlessly(plan, solved):
            return None
        state = load_state(record)
        current = problem_at(state, clock, solved.share)
        moves = rebase(plan, solved, current)
        if moves is None:
            # A plan that never held is a fault of its maker, which solving again would only repeat.
            verified(solved, plan.moves, [decline.container_id for decline in plan.declined])
            return _overtaken(state) if final else None
        slots = slots_of(moves)
        standing = standing_promises(state, current, slots)
        heading = plan_pb2.BayPlan(
            bay_id=state.bay.id,
            version=version,
            status=plan_pb2.PLAN_STATUS_OPTIMAL if plan.optimal else plan_pb2.PLAN_STATUS_FEASIBLE,
            levels=[plan_pb2.LevelResult(value=x.value, bound=x.bound) for x in whole_day_levels(state, solved, plan)],
            solve_seconds=round(plan.solve_seconds, 6),
            declined=map(write_decline, [*plan.declined, *absent_declines(state)]),
            changes=[write_change(state, c) for c in changes(state, moves, broken_promises(current, slots), standing)],
            done=record.plan.done if record.plan else (),
        )
        heading.slot_history.extend(extended_history(state, record.plan, heading, clock, standing, final=final))
        state.adopt(moves, final=final, now=solved.now, standing=standing)
        return BayUpdate(state.bay.id, dump_state(state), wake_time(state), write_day(state, heading))


def prepare(
    record: BayRecord,
    clock: datetime | None,
    *,
    share: Share | None = None,
    booking: yard_pb2.AppointmentRequest | None = None,
) -> Task:
    """The bay's next solve. With `booking`, it is a trial of that booking, and its plans must not be published."""
    if booking is None and _is_before_the_day(record, clock) and not (record.plan and record.plan.final):
        problem = read_problem(record.part)
        return Task(problem if share is None else replace(problem, share=share))
    state = load_state(record)
    if booking is not None:
        _book_on_trial(state, booking, clock)
    return Task(problem_at(state, clock, share))


def final_plan(record: BayRecord, problem: Problem, plan: Plan) -> plan_pb2.BayPlan:
    """The message for a plan that was made with no server, so that nothing can have overtaken it."""
    update = Task(problem).publish(plan, final=True, record=record, clock=None)
    assert update is not None and update.plan is not None
    return update.plan


def replan(record: BayRecord, clock: datetime | None, *, cause: str, event_id: str = "") -> BayUpdate:
    """An update that asks for a new plan without an event of this bay, as when shared capacity is freed."""
    state = load_state(record)
    state.outdate(event_id, cause)
    plan = None if record.plan is None else write_day(state, record.plan)
    return BayUpdate(state.bay.id, dump_state(state), wake_time(state), plan, solve=True)


def _is_before_the_day(record: BayRecord, clock: datetime | None) -> bool:
    """Whether the bay is planned from its input alone: nothing has happened, and nothing has been promised."""
    if record.state or any(request.HasField("promised_start") for request in record.part.appointments):
        return False
    return clock is None or clock <= read_time(record.part.calendar.start)


def _overtaken(state: BayState) -> BayUpdate:
    """An update that asks for another solve, since events have made the final plan impossible."""
    if not state.causes:
        state.outdate("", "the day went on while the bay was being planned")
    return BayUpdate(state.bay.id, dump_state(state), wake_time(state), solve=True)


def _book_on_trial(state: BayState, booking: yard_pb2.AppointmentRequest, clock: datetime | None) -> None:
    refuse(request_faults(booking, "", state.calendar))
    state.cancelled.clear()
    if (truck := state.trucks.get(booking.container_id)) and not truck.arrived:
        state.release(booking.container_id)  # a rebooking gives up its old slot
    request = replace(read_request(booking), promised_start=None)
    try:
        trucks.book(state, events.Booked("", clock or state.calendar.start, booking.container_id, request))
    except events.UntrueEventError as refusal:
        raise InvalidInputError([Fault(refusal.field, refusal.cause)]) from None
