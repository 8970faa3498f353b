"""What the plans save over today's practice, worked out bay by bay and kept until a bay's plan changes."""

from collections.abc import Iterable

from baywise.studies.compare import compare_plans, merge_comparisons
from baywise.v1.whatif_pb2 import CompareBatchRequest, CompareBatchResponse
from baywise.v1.yard_pb2 import Batch
from baywise_dashboard.snapshot import BaySnapshot


class Saving:
    """With the default runs and seed, so that the figures are those of `baywise compare` for the same plans."""

    def __init__(self, batch: Batch) -> None:
        self._request = CompareBatchRequest(batch=batch)
        self._compared: dict[str, tuple[int, CompareBatchResponse]] = {}
        self.total = CompareBatchResponse()

    def lacks(self, bay: BaySnapshot) -> bool:
        """Whether a bay's plan still has to be compared. A plan that is about to be replaced does not."""
        kept = bay.status.HasField("plan") and bay.state not in ("queued", "solving", "replanning")
        return kept and (bay.id not in self._compared or self._compared[bay.id][0] != _fingerprint(bay))

    def add(self, bays: Iterable[BaySnapshot]) -> None:
        for bay in bays:
            self._compared[bay.id] = _fingerprint(bay), compare_plans(CompareBatchRequest(batch=bay.part), [bay.plan])
        self.total = merge_comparisons(self._request, [response for _, response in self._compared.values()])


def _fingerprint(bay: BaySnapshot) -> int:
    """Not the version alone: after a restore of the store, it can stand for another plan."""
    slots = tuple((slot.container_id, slot.start.seconds) for slot in bay.plan.appointments)
    return hash((bay.plan.version, bay.plan.solve_seconds, bay.plan.metrics.SerializeToString(), slots))
