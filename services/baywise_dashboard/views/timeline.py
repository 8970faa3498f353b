"""Each truck's preferred time against the slot that it was given."""

from typing import NamedTuple

from google.protobuf.timestamp_pb2 import Timestamp

from baywise.v1 import plan_pb2 as pb
from baywise.wire.batch import read_request
from baywise.wire.times import read_time, write_time
from baywise.yard import Request
from baywise_dashboard.snapshot import BaySnapshot
from baywise_dashboard.views.time_axis import Band, TimeAxis


class Truck(NamedTuple):
    container_id: str
    carrier: str
    preferred: Timestamp | None
    allowed: Band | None  # by its pickup and delivery limits
    slot: pb.Appointment | None
    shift: int  # in windows; negative is earlier than preferred
    change: pb.Change | None
    outcome: str  # "left", "declined", "overdue", "withdrawn" or nothing
    remark: str
    visit_id: str  # if its request gives one


def trucks_of(bay: BaySnapshot, day: TimeAxis) -> list[Truck]:
    """Those with a slot in order of time, then the others."""
    plan = bay.plan
    requests = {request.container_id: request for request in bay.part.appointments}
    slots = {slot.container_id: slot for slot in plan.appointments}
    changes = {change.container_id: change for change in plan.changes if not change.HasField("move")}
    outcomes = {move.container_id: "left" for move in plan.done if move.kind == pb.MOVE_KIND_PICKUP}
    for move in plan.moves:
        outcomes.pop(move.container_id, None)  # it came back
    for decline in plan.declined:
        outcomes[decline.container_id] = "overdue" if decline.reason == pb.DECLINE_REASON_TRUCK_OVERDUE else "declined"
    remarks = {name: slot.note for name, slot in slots.items()} | {d.container_id: d.detail for d in plan.declined}
    trucks = []
    for name in dict.fromkeys([*slots, *(decline.container_id for decline in plan.declined), *changes]):
        slot, request = slots.get(name), requests.get(name)
        preferred = slot.preferred if slot else write_time(read_request(request).preferred) if request else None
        # A request that was booked anew on the day has other limits than the submitted one.
        allowed = _allowed(read_request(request), day) if request and request.preferred == preferred else None
        earlier = slot is not None and read_time(slot.start) < read_time(slot.preferred)
        shift = 0 if slot is None else -slot.shift_windows if earlier else slot.shift_windows
        outcome = outcomes.get(name, "" if slot else "withdrawn")
        owner = slot or next((each for each in plan.declined if each.container_id == name and each.carrier), request)
        carrier, visit_id = (owner.carrier, owner.visit_id) if owner else ("", "")
        change, remark = changes.get(name), bay.reword(remarks.get(name, ""))
        trucks.append(Truck(name, carrier, preferred, allowed, slot, shift, change, outcome, remark, visit_id))
    return trucks


def _allowed(request: Request, day: TimeAxis) -> Band | None:
    if not (request.earliest or request.latest):
        return None
    return day.band(request.earliest or day.calendar.start, request.latest or day.calendar.end)
