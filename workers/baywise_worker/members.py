"""The bays of a group that shares limits, as its jobs read them."""

from collections.abc import Sequence

from baywise import blocks
from baywise.blocks.timing import seconds_for
from baywise.solver.clock import Clock
from baywise.store import batches, bays, ledger
from baywise.store.bays import StoredBay
from baywise.usecases.shared_limits import read_incumbent
from baywise.wire.batch import read_shared_limits
from baywise.yard import Share
from baywise.yard.shared import SharedLimit
from baywise_worker.publishing import Solve
from baywise_worker.run import Run

_FIELDS = ("block", "claim", "notes", "queue", "fitted")
_PAGE = 300  # bays
_PART_FOR_READING = 0.5  # of a joint step's time


def limits_of(run: Run) -> Sequence[SharedLimit]:
    """The shared limits of the job's batch."""
    return read_shared_limits(batches.frame(run.attempt.store, run.attempt.batch_id))


def members_of(run: Run, group: int) -> list[StoredBay]:
    """A group's bays, with only the few fields that are needed to choose among them."""
    store, batch_id = run.attempt.store, run.attempt.batch_id
    return list(bays.scan(store, batch_id, ledger.members(store, batch_id, group), _FIELDS))


def read_in_full(run: Run, members: Sequence[StoredBay]) -> list[Solve]:
    """Read these bays again with all their fields, and build the present problem of each."""
    found, clock = bays.read(run.attempt.store, run.attempt.batch_id, [bay.index for bay in members])
    return [Solve.of(run, bay, clock) for bay in found]


def read_in_time(run: Run, members: Sequence[StoredBay]) -> tuple[list[Solve], Clock]:
    """As `read_in_full` for a joint step, and the clock for the rest of that step.

    Reading may take only part of the step's time. The result holds the leading bays that were read by then.
    """
    store, batch_id, solves = run.attempt.store, run.attempt.batch_id, list[Solve]()
    reading, seconds = Clock(0, run.stop), 0.0
    for first in range(0, len(members), _PAGE):
        found, now = bays.read(store, batch_id, [bay.index for bay in members[first : first + _PAGE]])
        for bay in found:
            solves.append(Solve.of(run, bay, now))
            seconds = seconds_for(len(members), solves[0].task.problem.time_limit)
            run.expect(seconds)
            if reading.elapsed > _PART_FOR_READING * seconds:
                return solves, Clock(seconds - reading.elapsed, run.stop)
    return solves, Clock(seconds - reading.elapsed, run.stop)


def incumbent_of(solve: Solve) -> blocks.Incumbent:
    """A bay's stored plan, as a starting point for a joint search."""
    assert solve.bay.plan is not None
    return read_incumbent(solve.task.problem, solve.bay.plan, solve.bay.notes)


def held_beside(members: Sequence[StoredBay], movable: Sequence[Solve]) -> list[tuple[str, Share]]:
    """The block and the claim of each member that is not `movable`, and so keeps its capacity."""
    moving = {solve.bay.index for solve in movable}
    return [(bay.block, bay.claim) for bay in members if bay.claim and bay.index not in moving]
