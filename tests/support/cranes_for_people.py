"""A small batch with cranes, for the commands, the lists and the dashboard."""

from baywise.v1.yard_pb2 import Batch
from tests.support.dashboard import batch_of, bay


def crane_batch(*cranes, **fields) -> Batch:
    """Three bays at positions 1, 5 and 9. Each truck accepts one half hour only, so the slots are known.

    COVER lies on BURIED, and HELD may not leave. Without `cranes`, RTG-1 serves every bay.
    """
    bays = [
        bay("A-01", ["BURIED", "COVER"], ["NEAR"], [], block="A", position=1),
        bay("A-09", ["MIDDLE"], [{"id": "HELD", "held": True}], block="A", position=5),
        bay("A-17", ["FAR"], ["LAST"], {"provides": ["power"]}, block="A", position=9),
    ]
    wishes = {"FAR": "09:00", "MIDDLE": "10:00", "BURIED": "10:00", "LAST": "10:00", "NEAR": "11:00", "HELD": "11:00"}
    blocks = [{"id": "A", "cranes": list(cranes) or [{"id": "RTG-1"}]}]
    return batch_of(bays, wishes, blocks=blocks, **fields)


TWO_CRANES = {"id": "RTG-1", "bay_ids": ["A-01", "A-09"]}, {"id": "RTG-2", "bay_ids": ["A-17"]}
