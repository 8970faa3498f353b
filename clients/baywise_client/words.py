"""Times, moves and changes as a dispatcher would say them."""

import re
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, tzinfo

from google.protobuf.timestamp_pb2 import Timestamp

from baywise.time_zones import load_zone
from baywise.v1 import plan_pb2 as pb
from baywise.wire.labels import NO_LABELS, Labels
from baywise.wire.times import read_time

# Control characters, line separators, marks that reorder text, and halves of a character.
UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def plain(text: str) -> str:
    """The text on one line, with whatever could steer a terminal spelt out."""
    return UNPRINTABLE.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def count(number: int, thing: str, things: str | None = None) -> str:
    """The number with its noun: "1 bay", "1,200 bays". `things` is an irregular plural."""
    return f"{number:,} {thing if number == 1 else things or thing + 's'}"


def duration(seconds: float) -> str:
    """Such as "40 ms", "2.5 s", "3 min 20 s" or "1 h 5 min"."""
    if seconds < 0.9995:
        return f"{seconds * 1000:.0f} ms" if seconds else "0 s"
    if seconds < 59.95:
        return f"{seconds:.1f} s".replace(".0 ", " ")
    minutes, rest = divmod(round(seconds), 60)
    if minutes < 60:
        return f"{minutes} min {rest} s".removesuffix(" 0 s")
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes} min".removesuffix(" 0 min")


class LocalTime:
    """Writes the API's timestamps in a batch's time zone.

        LocalTime(result.time_zone).clock(appointment.start)  # "09:30"

    Args:
        time_zone: An IANA name such as "Asia/Tokyo". An empty or unknown one means UTC.
        days: Whether `clock` and `span` name the day too.
    """

    def __init__(self, time_zone: str, *, days: bool = False) -> None:
        self.days = days
        try:
            self.zone: tzinfo = load_zone(time_zone or "UTC")
        except (KeyError, ValueError, OSError):  # the gateway may know a zone that this machine does not
            self.zone = UTC

    @classmethod
    def covering(cls, time_zone: str, stamps: list[Timestamp]) -> "LocalTime":
        """One that names the day only if these timestamps fall on more than one day."""
        local = cls(time_zone)
        local.days = len({local.of(stamp).date() for stamp in stamps}) > 1
        return local

    def of(self, stamp: Timestamp) -> datetime:
        """The timestamp as a datetime in this zone."""
        return read_time(stamp).astimezone(self.zone)

    def clock(self, stamp: Timestamp) -> str:
        """Such as "09:30". A time that occurs twice, because the clocks go back, also names its zone."""
        return self.day_clock(stamp) if self.days else self._hour(stamp)

    def day_clock(self, stamp: Timestamp) -> str:
        """Such as "Mon 11 Jan 09:30"."""
        time = self.of(stamp)
        return f"{time:%a} {time.day} {time:%b} {self._hour(stamp)}"

    def span(self, start: Timestamp, end: Timestamp) -> str:
        """Such as "09:30–10:00"."""
        return f"{self.clock(start)}–{self._hour(end)}"

    def _hour(self, stamp: Timestamp) -> str:
        time = self.of(stamp)
        occurs_twice = time.replace(fold=0).utcoffset() != time.replace(fold=1).utcoffset()
        return f"{time:%H:%M}" + (f":{time:%S}" if time.second else "") + (f" {time:%Z}" if occurs_twice else "")


def describe_move(move: pb.Move, labels: Labels = NO_LABELS, bay_id: str = "") -> str:
    """Such as "pick up TGHU2489222 from stack 3". With the batch's labels and the move's bay, "from 1A050C.5"."""
    name, origin = plain(move.container_id), describe_position(move.origin, labels, bay_id)
    if move.kind == pb.MOVE_KIND_PICKUP:
        return f"pick up {name} from {origin}"
    destination = describe_position(move.destination, labels, move.destination_bay_id or bay_id)
    if move.destination_bay_id and not labels.covers(move.destination_bay_id):
        destination += f" of bay {plain(move.destination_bay_id)}"
    if move.kind == pb.MOVE_KIND_DROP_OFF:
        return f"take {name} off its vehicle, to {destination}"
    return f"relocate {name} from {origin} to {destination}"


def describe_position(position: pb.Slot, labels: Labels, bay_id: str) -> str:
    """The terminal's label, such as "1A050C.5", or else "stack 3"."""
    if not (bay_id and labels.covers(bay_id)):
        return f"stack {position.stack}"
    if not position.tier:
        return plain(f"stack {labels.stack(bay_id, position.stack)}")
    return plain(labels.position(bay_id, position.stack, position.tier))


def describe_step(step: pb.CraneStep, labels: Labels = NO_LABELS) -> str:
    """Says what a crane does in one step, such as "bay A-03: pick up TGHU2489222 from stack 3"."""
    bay = plain(labels.bay(step.bay_id))
    if not step.HasField("move"):
        return f"go to bay {bay}"
    reason = describe_purpose(step)
    return f"bay {bay}: {describe_move(step.move, labels, step.bay_id)}" + (f", {reason}" if reason else "")


def describe_purpose(step: pb.CraneStep) -> str:
    """Why a crane makes a step. Empty for a pickup, which needs no reason."""
    name = plain(step.for_container_id)
    match step.purpose:
        case pb.STEP_PURPOSE_DIG:
            return f"to reach {name}, whose truck is here" if name else "for a truck that is here"
        case pb.STEP_PURPOSE_DIG_AHEAD:
            return f"ahead of the truck for {name}" if name else "ahead of a truck"
        case pb.STEP_PURPOSE_MOVE_ON:
            return "where the next truck is likeliest"
    return ""


def describe_changes(plan: pb.BayPlan, time_zone: str, labels: Labels = NO_LABELS) -> list[str]:
    """Says in sentences how a re-plan differs from the plan before it, and why, as `baywise watch` does.

    Args:
        plan: A bay's plan.
        time_zone: The zone in which to write times; the batch's is `BatchResult.time_zone`.
        labels: The terminal's words for positions; the batch's are `Labels(result.labels)`.

    Returns:
        A line for each cause, followed by an indented line for each of its changes. Empty if nothing changed.
    """
    stamps = [stamp for c in plan.changes for stamp in (c.old_start, c.new_start, c.move.start) if stamp.seconds]
    local = LocalTime.covering(time_zone, stamps)
    details = {decline.container_id: decline.detail for decline in plan.declined}
    notes = {appointment.container_id: appointment.note for appointment in plan.appointments}
    by_cause: dict[str, list[str]] = {change.cause: [] for change in plan.changes}
    for change in _changes_to_describe(plan.changes):
        remark = "" if change.HasField("move") else (notes | details).get(change.container_id, "")
        told = _describe(change, local, describe_move(change.move, labels, plan.bay_id))
        by_cause[change.cause].append(plain(f"{told} {labels.reword(remark, plan.bay_id)}".rstrip()))
    lines = []
    for cause, sentences in by_cause.items():
        lines.append(sentence(plain(labels.reword(cause, plan.bay_id)) or "the plan was improved"))
        lines += (f"  {text}" for text in sentences)
    return lines


def net_changes(changes: Sequence[pb.Change]) -> list[pb.Change]:
    """The changes, without each pair of a dropped and an added move that differ only in a tier and so read alike."""

    def time_and_text(change: pb.Change) -> tuple[int, str]:
        return change.move.start.seconds, describe_move(change.move)

    added = {time_and_text(change) for change in changes if change.kind == pb.CHANGE_KIND_MOVE_ADDED}
    same = added & {time_and_text(change) for change in changes if change.kind == pb.CHANGE_KIND_MOVE_DROPPED}
    return [change for change in changes if time_and_text(change) not in same]


def _changes_to_describe(changes: Sequence[pb.Change]) -> Iterator[pb.Change]:
    """Leaves out the pickup that goes with a truck's new slot."""
    rebooked = {change.container_id for change in changes if not change.HasField("move")}
    for change in net_changes(changes):
        if not (change.move.kind == pb.MOVE_KIND_PICKUP and change.container_id in rebooked):
            yield change


def _describe(change: pb.Change, local: LocalTime, move: str) -> str:
    name, old, new = change.container_id, local.clock(change.old_start), local.clock(change.new_start)
    broken = ", which breaks a promise" if change.broken_promise else ""
    match change.kind:
        case pb.CHANGE_KIND_SLOT_MOVED:
            return f"{name} moves from {old} to {new}{broken}."
        case pb.CHANGE_KIND_SLOT_ADDED:
            return f"{name} gets a slot at {new}."
        case pb.CHANGE_KIND_SLOT_DROPPED:
            return f"{name} no longer has its slot at {old}{broken}."
        case pb.CHANGE_KIND_MOVE_ADDED:
            return f"New move at {local.clock(change.move.start)}: {move}."
        case pb.CHANGE_KIND_MOVE_DROPPED:
            return f"Dropped move at {local.clock(change.move.start)}: {move}."
    return f"The plan for {name} has changed."


def sentence(text: str) -> str:
    """The text with a capital and a full stop."""
    # Only our own opening words are capitalised: an id must keep its case.
    opening = text.startswith(("the ", "a ", "an ", "no ", "time ", "bay ", "block ", "event "))
    return (text[0].upper() + text[1:] if opening else text).removesuffix(".") + "."


def state_name(enum_name: str) -> str:
    """JOB_STATE_QUEUED is "queued"."""
    return enum_name.rpartition("_STATE_")[2].replace("_", " ").lower()
