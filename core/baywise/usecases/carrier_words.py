"""What a carrier is told.

The causes of changes and the details of declines are written for the planner. They name other customers' containers,
fields of the API and commands. So a carrier gets none of that text, but a fixed sentence for each reason.
"""

from baywise.v1 import plan_pb2 as pb

CHANGE_WORDS = {
    pb.SLOT_CHANGE_REASON_YARD_WORK: "The terminal had to rearrange its work.",
    pb.SLOT_CHANGE_REASON_OUTAGE: "A crane outage took the earlier slot.",
    pb.SLOT_CHANGE_REASON_ESTIMATE: "The truck is expected outside its slot.",
    pb.SLOT_CHANGE_REASON_ARRIVAL: "The truck came outside its slot.",
    pb.SLOT_CHANGE_REASON_MISSED: "The truck did not come in its slot.",
    pb.SLOT_CHANGE_REASON_BOOKED: "It was booked during the day.",
    pb.SLOT_CHANGE_REASON_REBOOKED: "Another slot was asked for.",
    pb.SLOT_CHANGE_REASON_CANCELLED: "The appointment was cancelled.",
    pb.SLOT_CHANGE_REASON_HELD: "The container was put under a hold.",
    pb.SLOT_CHANGE_REASON_NOW_POSSIBLE: "A slot has become possible.",
    pb.SLOT_CHANGE_REASON_RELEASED: "The container's hold was released, and the truck may come.",
    pb.SLOT_CHANGE_REASON_RESTORED: "The earlier slot could be given back.",
    pb.SLOT_CHANGE_REASON_NOT_RESTORED: "A wrong report was corrected, but the earlier slot could not be given back.",
}
GONE_WORDS = "The appointment is no longer in the terminal's plan."

_FULL = "No slot is free within the times asked for. Please ask for other times."
_DECLINE_WORDS = {
    pb.DECLINE_REASON_NO_OPEN_INTERVAL: "No slot is open within the times asked for. Please ask for other times.",
    pb.DECLINE_REASON_NOT_IN_YARD: "The container is not in the yard. Please check its number.",
    pb.DECLINE_REASON_NO_CAPACITY: _FULL,
    pb.DECLINE_REASON_NO_SHARED_CAPACITY: _FULL,
    pb.DECLINE_REASON_CANNOT_BE_DUG_OUT: "The container cannot be made ready in time. Please ask for a later time.",
    pb.DECLINE_REASON_HELD: "The container is under a hold, and cannot leave until that is released.",
    pb.DECLINE_REASON_AFTER_HOURS: "No slot is left after the truck's arrival. Please book another day.",
    pb.DECLINE_REASON_TRUCK_OVERDUE: "The truck did not come in its slot. Please say when it will come.",
}


def decline_words(decline: pb.Decline) -> str:
    """Why a request has no slot, and what its carrier can do."""
    words = _DECLINE_WORDS.get(decline.reason, "No slot could be given yet. Please contact the terminal.")
    return words + " Its slot is kept until then." * decline.HasField("kept_start")
