"""The bays of a group that shares limits, as its jobs read them."""

from collections.abc import Sequence

from baywise import blocks
from baywise.store import batches, bays, ledger
from baywise.store.bays import StoredBay
from baywise.usecases.shared_limits import read_incumbent
from baywise.wire.batch import read_shared_limits
from baywise.yard import Share
from baywise.yard.shared import SharedLimit
from baywise_worker.publishing import Solve
from baywise_worker.run import Run

_FIELDS = ("block", "claim", "notes", "queue", "fitted")


def limits_of(run: Run) -> Sequence[SharedLimit]:
    return read_shared_limits(batches.frame(run.attempt.store, run.attempt.batch_id))


def members_of(run: Run, group: int) -> list[StoredBay]:
    """With only what it takes to choose among them."""
    store, batch_id = run.attempt.store, run.attempt.batch_id
    return list(bays.scan(store, batch_id, ledger.members(store, batch_id, group), _FIELDS))


def read_in_full(run: Run, members: Sequence[StoredBay]) -> list[Solve]:
    found, clock = bays.read(run.attempt.store, run.attempt.batch_id, [bay.index for bay in members])
    return [Solve.of(bay, clock) for bay in found]


def incumbent_of(solve: Solve) -> blocks.Incumbent:
    assert solve.bay.plan is not None
    return read_incumbent(solve.task.problem, solve.bay.plan, solve.bay.notes)


def held_beside(members: Sequence[StoredBay], movable: Sequence[Solve]) -> list[tuple[str, Share]]:
    """The claims of the bays that stay as they are."""
    moving = {solve.bay.index for solve in movable}
    return [(bay.block, bay.claim) for bay in members if bay.claim and bay.index not in moving]
