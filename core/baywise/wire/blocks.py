"""A block's messages, with what events have said of it."""

from collections.abc import Iterator, Mapping

from baywise.live.facts import BlockFacts
from baywise.v1 import yard_pb2 as pb
from baywise.wire.times import write_time


def change_cranes(batch: pb.Batch, facts: Mapping[str, BlockFacts]) -> None:
    """Gives a batch's blocks the cranes that they have now. `facts` are by block."""
    for block in (block for block in batch.blocks if block.id in facts and facts[block.id].cranes):
        del block.cranes[:]
        block.cranes.extend(pb.YardCrane(id=name, bay_ids=bay_ids) for name, bay_ids in facts[block.id].cranes)


def write_work(block: str, facts: BlockFacts) -> Iterator[pb.WorkExpected]:
    for work in facts.work:
        start, end = write_time(work.period.start), write_time(work.period.end)
        yield pb.WorkExpected(id=work.id, block=block, moves=work.moves, start=start, end=end)
