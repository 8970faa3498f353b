"""A batch at one moment: all that the views show, from a gateway or from files."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property

from baywise.usecases.added_bays import part_for
from baywise.usecases.crane_days import crane_days
from baywise.usecases.notices import Bookings
from baywise.usecases.totals import sum_totals
from baywise.v1 import plan_pb2, yard_pb2
from baywise.v1 import service_pb2 as pb
from baywise.v1.crane_pb2 import DispatchCraneResponse
from baywise.v1.whatif_pb2 import CompareBatchResponse, Comparison
from baywise.wire.batch import read_calendar, read_zones, split
from baywise.wire.labels import NO_LABELS, Labels
from baywise.wire.times import read_time
from baywise.yard import Calendar
from baywise.yard.zone import Zone

LOG_LENGTH = 200  # the events shown of a bay

_JOB_STATES = {
    pb.JOB_STATE_QUEUED: "queued",
    pb.JOB_STATE_RUNNING: "solving",
    pb.JOB_STATE_FAILED: "failed",
    pb.JOB_STATE_CANCELLED: "cancelled",
}


@dataclass(frozen=True)
class BaySnapshot:
    part: yard_pb2.Batch  # the bay as it was submitted, with its own requests and block
    status: pb.BayStatus
    labels: Labels = NO_LABELS  # the batch's

    @property
    def id(self) -> str:
        return self.status.bay.id

    @property
    def label(self) -> str:
        """Its name as the terminal writes it."""
        return self.labels.bay(self.id)

    def reword(self, text: str) -> str:
        """A sentence of its plan, in the terminal's words."""
        return self.labels.reword(text, self.id)

    @property
    def block(self) -> str:
        return self.part.bays[0].block

    @property
    def plan(self) -> plan_pb2.BayPlan:
        """Version 0, and empty, while the bay has none."""
        return self.status.plan

    @property
    def job(self) -> pb.Job:
        return self.status.job

    @property
    def state(self) -> str:
        if self.job.queue == "live" and self.job.state in (pb.JOB_STATE_QUEUED, pb.JOB_STATE_RUNNING):
            return "replanning"
        if self.job.state in _JOB_STATES:
            return _JOB_STATES[self.job.state]
        if not self.status.HasField("plan"):
            return "unplanned"
        if self.plan.status == plan_pb2.PLAN_STATUS_OPTIMAL:
            return "optimal"
        return "for-crane" if self.has_crane else "feasible"

    @property
    def has_crane(self) -> bool:
        return any(block.cranes for block in self.part.blocks)

    @cached_property
    def calendar(self) -> Calendar:
        return read_calendar(self.part.calendar)

    @cached_property
    def work(self) -> list[tuple[int, bool]]:
        """The window of each move of the day, and whether it is a pickup."""
        moves = [*self.plan.done, *self.plan.moves]
        return [(self.calendar.window_at(read_time(m.start)), m.kind == plan_pb2.MOVE_KIND_PICKUP) for m in moves]


@dataclass(frozen=True)
class Snapshot:
    batch: yard_pb2.Batch
    result: plan_pb2.BatchResult  # its plans are not used
    bays: Sequence[BaySnapshot]
    summary: pb.BatchSummary
    saving: CompareBatchResponse  # over the bays compared so far
    logs: Mapping[str, pb.ListEventsResponse] = field(default_factory=dict)  # the last events of some bays
    now: datetime | None = None  # for the shift page; by default the batch's clock
    dispatches: Mapping[str, DispatchCraneResponse] = field(default_factory=dict)  # by crane, for the shift page
    earlier: Bookings | None = None  # of the batch that this one continues

    @cached_property
    def bookings(self) -> Bookings:
        plans = (bay.plan for bay in self.bays if bay.status.HasField("plan"))
        return Bookings(plans, self.result.declined, self.batch.appointments, self.earlier)

    @cached_property
    def labels(self) -> Labels:
        return Labels(self.batch.labels)

    @cached_property
    def totals(self) -> plan_pb2.Totals:
        """Summed from the plans shown, so that a page agrees with itself."""
        return totals_of(self.bays, self.result)

    @cached_property
    def drafts(self) -> list[BaySnapshot]:
        """The bays that count in the totals, but have had no final plan."""
        return [bay for bay in self.bays if bay.plan.version and not bay.plan.final and bay.state != "replanning"]

    @cached_property
    def bay_indexes(self) -> Mapping[str, int]:
        return {bay.id: index for index, bay in enumerate(self.bays)}

    @cached_property
    def zones(self) -> Mapping[str, Zone]:
        """By crane."""
        return {zone.crane_id: zone for zone in read_zones(self.batch)}

    @cached_property
    def crane_days(self) -> Mapping[str, plan_pb2.CraneDay]:
        """By crane, from the plans shown and the outages so far."""
        batch = self.batch
        outline = yard_pb2.Batch(calendar=batch.calendar, crane=batch.crane, blocks=batch.blocks)
        for bay in self.bays:
            if bay.has_crane:
                (first,) = bay.part.bays
                position = first.position if first.HasField("position") else None
                outline.bays.add(id=bay.id, block=bay.block, position=position, closed=bay.status.bay.closed)
        return {day.crane_id: day for day in crane_days(outline, (bay.plan for bay in self.bays))}

    @cached_property
    def comparisons(self) -> Mapping[str, Comparison]:
        return {bay.bay_id: bay.comparison for bay in self.saving.bays if bay.HasField("comparison")}


def totals_of(bays: Sequence[BaySnapshot], result: plan_pb2.BatchResult) -> plan_pb2.Totals:
    failed = sum(bay.job.state == pb.JOB_STATE_FAILED for bay in bays)
    return sum_totals([bay.plan for bay in bays], bays=len(bays), unmatched=len(result.declined), failed_bays=failed)


def log_request(batch_id: str, bay_id: str) -> pb.ListEventsRequest:
    return pb.ListEventsRequest(batch_id=batch_id, bay_id=bay_id, newest_first=True, page_size=LOG_LENGTH)


def with_added_bays(
    batch: yard_pb2.Batch, parts: dict[str, yard_pb2.Batch], statuses: Iterable[pb.BayStatus]
) -> yard_pb2.Batch:
    """The batch with the bays that have been opened since it was submitted. Their parts are added to `parts`."""
    if not (added := [status.bay for status in statuses if status.bay.id not in parts]):
        return batch
    grown = yard_pb2.Batch.FromString(batch.SerializeToString())
    for bay in added:
        parts[bay.id] = part_for(bay, batch, [part.bays[0] for part in parts.values()])
        grown.bays.append(parts[bay.id].bays[0])
    return grown


def parts_by_bay(batch: yard_pb2.Batch) -> dict[str, yard_pb2.Batch]:
    return {part.bays[0].id: part for part in split(batch)}
