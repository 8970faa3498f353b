"""The bays of a crane's zone: the job that chooses their aims, and the slots that price each bay's solve."""

import json

from baywise.cranes.objective import Surroundings
from baywise.store import bays
from baywise.store.bays import StoredBay
from baywise.usecases.planning import prepare
from baywise.usecases.zones import choose_aims, surroundings_of
from baywise.v1.plan_pb2 import MOVE_KIND_PICKUP
from baywise.wire.batch import read_calendar, zones_among
from baywise.wire.live_state import BayRecord
from baywise.wire.times import read_time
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


def surroundings(run: Run, bay: StoredBay) -> Surroundings | None:
    """None for a bay without a crane. A job reads each block once: slots that change meanwhile only shift prices."""
    if not any(block.cranes for block in bay.part.blocks):
        return None
    if bay.block not in run.blocks:
        run.blocks[bay.block] = run.persist(lambda: bays.of_block(run.attempt.store, bay.batch_id, bay.block))
    block = {other.id: other for other in (*run.blocks[bay.block], bay)}
    (zone,) = (zone for zone in zones_among([other.part for other in block.values()]) if bay.id in zone.positions)
    # First plans go by the aims alone, so that they do not depend on which bay's job happens to run first.
    by_aims = not (bay.plan and bay.plan.final) and not bay.record.state
    return surroundings_of(bay.part, zone, {bay_id: _slots(block[bay_id], by_aims) for bay_id in zone.positions})


def zone_of(run: Run, bay: StoredBay) -> tuple[list[BayRecord], list[str]]:
    """The bays of a bay's block as they stand, and the ids of those in its zone."""
    block = run.persist(lambda: bays.of_block(run.attempt.store, bay.batch_id, bay.block, "day"))
    zones = zones_among([other.part for other in block])
    return [other.record for other in block], next(list(zone.positions) for zone in zones if bay.id in zone.positions)


def _slots(bay: StoredBay, by_aims: bool) -> dict[str, int]:
    if by_aims or bay.plan is None:
        return bay.aims
    calendar = read_calendar(bay.part.calendar)
    pickups = (move for move in bay.plan.moves if move.kind == MOVE_KIND_PICKUP)
    return {move.container_id: calendar.interval_at(read_time(move.start)) for move in pickups}
