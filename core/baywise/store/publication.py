"""A bay's new plan or state, as the scripts take it."""

import json
import zlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from baywise.blocks.incumbent import is_best_alone, wants_room
from baywise.store import ledger
from baywise.store.bays import StoredBay
from baywise.store.records import EPOCH, write_figures, write_instant
from baywise.v1.plan_pb2 import PLAN_STATUS_OPTIMAL, BayPlan, DeclineReason
from baywise.v1.service_pb2 import WatchBatchResponse
from baywise.wire.batch import read_calendar
from baywise.wire.live_state import BayUpdate


@dataclass(frozen=True)
class Publication:
    """A new plan for a bay. The store accepts it only if the bay still has the revision at which it was read."""

    bay: StoredBay
    clock: datetime | None  # the batch's clock when the bay was read
    update: BayUpdate
    rank: Sequence[float]
    ends_job: bool
    notes: str
    used_before: ledger.Claim | None = None  # in a step of several bays: what the bay's previous plan used

    @property
    def plan(self) -> BayPlan:
        assert self.update.plan is not None
        return self.update.plan

    def arguments(self) -> dict[str, Any]:
        """One entry of the `updates` that lua/do_publish.lua takes."""
        counts = Counter(f"declines:{DeclineReason.Name(decline.reason)}" for decline in self.plan.declined)
        counts["final_plans:" + ("optimal" if self.plan.status == PLAN_STATUS_OPTIMAL else "feasible")] = 1
        earliest, too_late = self._clocks()
        return {
            **bay_arguments(self.bay, self.update),
            "revision": self.bay.revision,
            "from": write_instant(earliest),
            "to": write_instant(too_late),
            "rank": json.dumps(self.rank),
            "notes": self.notes or False,
            "wants_room": int(wants_room(self.notes)),
            "best_alone": int(is_best_alone(self.notes)),
            "ends": self.ends_job,
            "used_before": (self.bay.group is not None and self.used_before) or False,
            "planned_load": self.bay.group is not None
            and ledger.claim_of(BayPlan(moves=self.plan.moves), read_calendar(self.bay.part.calendar)),
            "visits": bool(self.update.visits) and WatchBatchResponse(visits=self.update.visits).SerializeToString(),
            "solve_seconds": self.plan.solve_seconds,
            "counts": counts,
        }

    def as_stored(self) -> StoredBay:
        """The bay once this is published, which saves reading it back."""
        return self.bay.changed(
            stamp=self.bay.revision + _revision_step(self.update),
            day=self.update.state,
            plan=self.plan.SerializeToString(),
            version=self.plan.version,
            final=b"1" if self.plan.final else b"0",
            rank=json.dumps(self.rank),
            outdated=None,
        )

    def _clocks(self) -> tuple[datetime, datetime]:
        """The range of the batch's clock in which this plan may be published, the end excluded.

        Other bays' events move the clock all the time. That outdates the plan only once the present interval ends, or
        this bay's wake time comes.
        """
        calendar, wake = read_calendar(self.bay.part.calendar), self.update.wake
        if self.clock is None or self.clock < calendar.start:
            return EPOCH, calendar.start
        end = calendar.end_of(calendar.interval_at(self.clock))
        return self.clock, min(end, wake) if wake is not None and wake > self.clock else end


def _revision_step(update: BayUpdate) -> int:
    """How far a change raises its bay's revision.

    With steps of 1, a store that has gone back in time would reach the same revision again by other changes. A writer
    that had read the lost state could then overwrite them.
    """
    return 1 + zlib.crc32(update.state) % 10**7


def bay_arguments(bay: StoredBay, update: BayUpdate) -> dict[str, Any]:
    """What `store_bay` in lua/jobs.lua takes."""
    wake, plan = update.wake, update.plan
    arguments: dict[str, Any] = {
        "index": bay.index,
        "day": update.state,
        "revision_step": _revision_step(update),
        "wake": wake is not None and write_instant(wake),
        "planned": update.planned is not None and write_instant(update.planned),
    }
    if update.is_vacant is not None:
        arguments["vacant"] = update.is_vacant
    if plan is not None:
        figures = write_figures(BayPlan() if update.is_vacant else plan)
        arguments.update(plan=plan.SerializeToString(), final=int(plan.final), figures=figures)
    if bay.group is not None:
        calendar = read_calendar(bay.part.calendar)
        if plan is not None:
            arguments["claim"] = ledger.claim_of(plan, calendar)
        elif update.progress is not None:  # the crane works before the bay has a plan
            arguments["claim"] = ledger.claim_of(BayPlan(done=update.progress.done), calendar, bay.claim)
    return arguments
