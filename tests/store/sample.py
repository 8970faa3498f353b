"""Writes the sample store of a new format version: `python -m tests.store.sample`. Released samples never change."""

import json
import shutil
import tempfile
from pathlib import Path

from baywise.store.connection import FORMAT_VERSION
from baywise.wire.jsonio import to_dict
from baywise.wire.times import read_time
from baywise_client import events
from tests.support import desk
from tests.support.cranes import drawn_block
from tests.support.service import late, report, small_batch
from tests.support.stack import Stack

FOLDER = Path(__file__).parent / "samples"


def messy_day(stack):
    """A batch with a hold, a parked lift, an outage, a container on the ship, an added bay and a retraction."""
    batch_id = stack.settle(stack.submit(desk.batch_of("ab|c|", {"a": 1, "c": 3}, confirmation_lag=0.1))).batch_id
    wrong = desk.cancelled(0.1, "c", "wrong")
    report(
        stack.stub, batch_id, wrong, desk.held(0.2, "c"), desk.outage(0.2, 4.5, 5), desk.booked(0.2, desk.wish("s", 2))
    )
    report(stack.stub, batch_id, desk.retracted(wrong), desk.added(0.3, desk.bay_message("d|", name="N")))
    report(stack.stub, batch_id, desk.picked(0.4, "a"), allow_partial=True)
    return stack.settle(batch_id).batch_id


def twin_day(stack):
    """A batch with a late truck that takes containers from two bays."""
    bays = [desk.bay_message("a|b|"), desk.bay_message("c||", name="C")]
    batch = desk.batch_of(bays, [desk.wish(name, 1, visit_id="V") for name in "ac"])
    batch_id = stack.settle(stack.submit(batch)).batch_id
    report(stack.stub, batch_id, desk.eta(0.1, "a", 3, "twin"))
    return stack.settle(batch_id).batch_id


def main():
    batch, shared = small_batch(2), small_batch(3, blocks=1, block_moves_per_window=3)
    batch.appointments.add(container_id="elsewhere", preferred=batch.calendar.start)
    # Valkey reads the files of Redis 7, but not the other way round.
    with tempfile.TemporaryDirectory() as folder, Stack(folder, server=shutil.which("redis-server")) as stack:
        ids = {"shared": stack.settle(stack.submit(shared)).batch_id}
        result = stack.settle(stack.submit(batch, request_id="played"))
        move = min((plan.moves[0] for plan in result.plans), key=lambda move: move.start.seconds)
        done = events.move_done(move, time=read_time(move.start), event_id="done")
        report(stack.stub, result.batch_id, late(batch, result.plans[0].appointments[-1], event_id="late"), done)
        result = stack.settle(result.batch_id)
        ids["messy"] = messy_day(stack)
        ids["twin"] = twin_day(stack)
        ids["crane"] = stack.settle(stack.submit(drawn_block(2))).batch_id
        ids["continued"] = stack.settle(stack.submit(batch)).batch_id
        report(stack.stub, ids["continued"], late(batch, result.plans[0].appointments[-1], event_id="inherited"))
        ids["successor"] = stack.settle(stack.submit(batch, continues_batch_id=ids["continued"])).batch_id
        for worker in stack.workers:
            worker.stop()
        report(stack.stub, result.batch_id, late(batch, result.plans[1].appointments[-1], event_id="unanswered"))
        ids |= {"played": result.batch_id, "queued": stack.submit(batch), "waiting": stack.submit(shared)}
        ids["zone"] = stack.submit(drawn_block(2))
        results = {name: to_dict(stack.result(batch_id)) for name, batch_id in ids.items()}
        stack.redis.delete(*stack.redis.keys("rq:worker*") or ["none"])
        stack.redis.save()
        FOLDER.mkdir(exist_ok=True)
        shutil.copy(stack.data / "dump.rdb", FOLDER / f"format-{FORMAT_VERSION}.rdb")
    (FOLDER / f"format-{FORMAT_VERSION}.json").write_text(json.dumps(results, separators=(",", ":")) + "\n")


if __name__ == "__main__":
    main()
