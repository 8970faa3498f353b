"""The bays of a crane's zone: the job that chooses their aims, and the slots that price each bay's solve."""

import json
from collections.abc import Collection
from datetime import datetime

from baywise.cranes.objective import Surroundings
from baywise.live.facts import BlockFacts
from baywise.store import batches, bays
from baywise.store.bays import StoredBay
from baywise.usecases.crane_time import ZoneTime
from baywise.usecases.planning import prepare
from baywise.usecases.zones import choose_aims, surroundings_of
from baywise.v1.plan_pb2 import MOVE_KIND_PICKUP
from baywise.v1.yard_pb2 import Batch
from baywise.wire.batch import read_calendar, zones_among
from baywise.wire.live_state import BayRecord, load_state
from baywise.wire.times import read_time
from baywise.yard import Zone
from baywise_worker.run import Run


def aim(run: Run) -> None:
    """The job that chooses the slots that a zone's trucks aim for. Its bays' own jobs follow."""
    attempt = run.attempt
    found, clock = bays.read(attempt.store, attempt.batch_id, json.loads(attempt.fields["indexes"]))
    problems = {bay.id: prepare(bay.record, clock).problem for bay in found}
    run.expect(max(problem.time_limit for problem in problems.values()))
    (zone,) = zones_among([bay.part for bay in found])
    aims = choose_aims(found[0].part, zone, problems, run.stop)
    run.check()
    run.persist(lambda: attempt.aim({bay.index: aims[bay.id] for bay in found}))


def surroundings(run: Run, bay: StoredBay, clock: datetime | None, *, by_plans: bool = False) -> Surroundings | None:
    """None for a bay without a crane. A job reads each block once: slots that change meanwhile only shift prices."""
    if not any(block.cranes for block in bay.part.blocks):
        return None
    block, zone = _block_of(run, bay)
    # First plans go by the aims alone, so that they do not depend on which bay's job happens to run first.
    by_aims = not (bay.plan and bay.plan.final) and not bay.record.state
    slots = {bay_id: _slots(block[bay_id], by_aims) for bay_id in zone.positions}
    return surroundings_of(bay.part, zone, slots, None if by_aims and not by_plans else time_of(run, bay, clock).budget)


def time_of(run: Run, bay: StoredBay, clock: datetime | None, without: Collection[str] = ()) -> ZoneTime:
    """What the crane of a bay has promised, as far as the plans show."""
    block, zone = _block_of(run, bay)
    records, facts = [other.record for other in block.values()], _frame(run, bay)[1][bay.block]
    return ZoneTime(load_state(bay.record), zone, records, facts, clock, without)


def zone_of(run: Run, bay: StoredBay) -> tuple[list[BayRecord], list[str]]:
    """The bays of a bay's block as they stand, and the ids of those in its zone."""
    block = run.persist(lambda: bays.of_block(run.attempt.store, bay.batch_id, bay.block, "day"))
    return [other.record for other in block], list(_block_of(run, bay)[1].positions)


def _block_of(run: Run, bay: StoredBay) -> tuple[dict[str, StoredBay], Zone]:
    if bay.block not in run.blocks:
        run.blocks[bay.block] = run.persist(lambda: bays.of_block(run.attempt.store, bay.batch_id, bay.block))
    block = {other.id: other for other in (*run.blocks[bay.block], bay)}
    zones = zones_among([other.part for other in block.values()], _frame(run, bay)[0].blocks)
    return block, next(zone for zone in zones if bay.id in zone.positions)


def _frame(run: Run, bay: StoredBay) -> tuple[Batch, dict[str, BlockFacts]]:
    run.frame = run.frame or run.persist(lambda: batches.current_frame(run.attempt.store, bay.batch_id))
    return run.frame


def _slots(bay: StoredBay, by_aims: bool) -> dict[str, int]:
    if by_aims or bay.plan is None:
        return bay.aims
    calendar = read_calendar(bay.part.calendar)
    pickups = (move for move in bay.plan.moves if move.kind == MOVE_KIND_PICKUP)
    return {move.container_id: calendar.interval_at(read_time(move.start)) for move in pickups}
