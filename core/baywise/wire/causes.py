"""The causes of re-plans as messages, and as sentences."""

from baywise.live.causes import Cause, CauseKind
from baywise.live.facts import is_reported
from baywise.v1 import plan_pb2 as pb
from baywise.wire.spelling import some
from baywise.wire.times import write_optional_time
from baywise.yard import Calendar

_WORDS = {
    CauseKind.UNSPECIFIED: "{words}",
    CauseKind.ESTIMATE: "the truck for {name} is now expected at {time}",
    CauseKind.ARRIVAL: "the truck for {name} arrived at {time}",
    CauseKind.CANCELLED: "the request for {name} was cancelled",
    CauseKind.BOOKED: "{name} was booked for {time}",
    CauseKind.REBOOKED: "{name} was rebooked for {time}",
    CauseKind.HELD: "{name} was put under a hold",
    CauseKind.RELEASED: "{name} was released",
    CauseKind.OFF_PLAN: "{name} {went} at {time}, off the plan",
    CauseKind.OUT_OF_TURN: "{name} was moved out of turn",
    CauseKind.MOVE_UNDONE: "the move of {name} is not possible after all",
    CauseKind.PLACED: "{name} was placed on stack {stack}",
    CauseKind.CAME: "{name} came from bay {bay}",
    CauseKind.WENT: "{name} is now in {where}",
    CauseKind.LAYOUT: "a report of {time} changed the layout",
    CauseKind.BAY_ADDED: "the bay was added",
    CauseKind.OUTAGE: "the crane is out from {time} to {until}",
    CauseKind.OUTAGE_ENDED: "the crane is back at {time}",
    CauseKind.RETRACTED: "event {retracted} was retracted",
    CauseKind.CLOCK_SET_BACK: "the clock was set back to {time}",
    CauseKind.TIME_PASSED: "the day went on, and left the plan behind",
    CauseKind.MISSED: "the truck for {name} did not come in {slot}",
    CauseKind.OVERDUE: "the truck for {name} is overdue: its slot ended at {time}",
    CauseKind.NOT_MOVED: "{name} was not {moved} in {slot}",
    CauseKind.TAKEN_OVER: "this batch took over from {batch}",
    CauseKind.CAPACITY_NEEDED: "bay {bay} needed capacity that they share",
    CauseKind.CAPACITY_FREED: "the new plan of bay {bay} freed capacity that they share",
    CauseKind.SHARED_VISIT: "a truck that also comes for bay {bay} needed another slot",
    CauseKind.GROUND: "an overlapping bay has taken or freed ground",
    CauseKind.PROMISED_OUTSIDE: "not every slot that was promised beforehand can be kept",
}


def cause_words(cause: Cause, calendar: Calendar) -> str:
    """A cause as part of a sentence for the planner. It may name another customer's container."""
    stack = None if cause.stack is None else cause.stack + 1
    went = (
        "was picked up" if stack is None else f"went to stack {stack}" + f" of bay {cause.bay_id}" * bool(cause.bay_id)
    )
    return _WORDS[cause.kind].format(
        words=cause.words,
        name=cause.container_id,
        bay=cause.bay_id,
        where=f"bay {cause.bay_id}" if cause.bay_id else "no bay",
        stack=stack,
        went=went,
        moved="picked up" if stack is None else "relocated",
        time=cause.time and calendar.clock(cause.time),
        until=cause.until and calendar.clock(cause.until),
        slot=cause.time and cause.until and calendar.describe(calendar.interval_at(cause.time)),
        retracted=some(list(cause.retracted)),
        batch=cause.batch_id,
    )


def write_cause(cause: Cause) -> pb.Cause:
    return pb.Cause(
        kind=pb.CauseKind.Value(f"CAUSE_KIND_{cause.kind.name}"),
        event_id=cause.event_id if is_reported(cause.event_id) else "",
        container_id=cause.container_id,
        bay_id=cause.bay_id,
        stack=0 if cause.stack is None else cause.stack + 1,
        time=write_optional_time(cause.time),
        until=write_optional_time(cause.until),
        retracted_event_ids=cause.retracted,
        batch_id=cause.batch_id,
    )
