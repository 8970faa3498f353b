"""What the plans save, worked out in the background and kept."""

from collections.abc import Callable, Collection, Iterable

from baywise.studies.compare import compare_plans, merge_comparisons
from baywise.studies.timed_comparison import compare_timed, timed_job
from baywise.v1.whatif_pb2 import CompareBatchRequest, CompareBatchResponse
from baywise.v1.yard_pb2 import Batch
from baywise_dashboard.snapshot import BaySnapshot


class Saving:
    """With the default runs and seed, so that the figures are those of `baywise compare` for the same plans.

    The untimed comparison is made bay by bay, and again when a bay's plan changes. The timed one takes seconds and
    plays the whole day from its start, so it is made once all bays have a plan, and not again for re-plans.
    """

    def __init__(self, batch: Batch) -> None:
        self._request = CompareBatchRequest(batch=batch)
        self._submitted = {bay.id for bay in batch.bays}  # a bay that is opened later has no day to compare
        self._compared: dict[str, tuple[int, CompareBatchResponse]] = {}
        self._timed, self._timed_bays = CompareBatchResponse(), 0
        self.total = CompareBatchResponse()

    def lacks(self, bay: BaySnapshot) -> bool:
        """Whether a bay's plan still has to be compared. A plan that is about to be replaced does not."""
        kept = self._counts(bay) and bay.state not in ("queued", "solving", "replanning")
        return kept and (bay.id not in self._compared or self._compared[bay.id][0] != _fingerprint(bay))

    def add(self, bays: Iterable[BaySnapshot]) -> None:
        for bay in bays:
            request = CompareBatchRequest(batch=bay.part, timed_runs=0)
            self._compared[bay.id] = _fingerprint(bay), compare_plans(request, [bay.plan])
        self._merge()

    def lacks_timed(self, bays: Collection[BaySnapshot]) -> bool:
        """Whether the timed comparison is due: no bay awaits its first plan, and some plans are not in it."""
        awaited = any(bay.state in ("queued", "solving") and bay.id not in self._compared for bay in bays)
        return not awaited and sum(map(self._counts, bays)) > self._timed_bays

    def add_timed(self, bays: Iterable[BaySnapshot], before_day: Callable[[], None] = lambda: None) -> None:
        """`before_day` may raise, to give up."""
        plans = [bay.plan for bay in bays if self._counts(bay)]
        if job := timed_job(self._request, plans):
            self._timed, self._timed_bays = CompareBatchResponse(timed=compare_timed(job, before_day)), len(plans)
        self._merge()

    def _counts(self, bay: BaySnapshot) -> bool:
        return bay.id in self._submitted and bay.status.HasField("plan")

    def _merge(self) -> None:
        self.total = merge_comparisons(self._request, [self._timed, *(part for _, part in self._compared.values())])


def _fingerprint(bay: BaySnapshot) -> int:
    """Not the version alone: after a restore of the store, it can stand for another plan."""
    slots = tuple((slot.container_id, slot.start.seconds) for slot in bay.plan.appointments)
    return hash((bay.plan.version, bay.plan.solve_seconds, bay.plan.metrics.SerializeToString(), slots))
