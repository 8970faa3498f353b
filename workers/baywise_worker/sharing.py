"""The first round of a group of bays that share a crane or a gate.

1. One auxiliary job allots each bay a share of the limits.
2. Each bay's own job solves it within its share, and publishes a draft.
3. One more auxiliary job settles the group: it improves the drafts jointly, and publishes them as final in one step.

Only the quality of the plans depends on these jobs. The store's ledger enforces the limits even if they fail.
"""

from baywise import blocks
from baywise.blocks.stages import settle_leading
from baywise_worker.members import held_beside, incumbent_of, limits_of, members_of, read_in_time
from baywise_worker.publishing import Solve, publish_together
from baywise_worker.run import Run

_SETTLE_TRIES = 3  # events can outdate a settlement; after so many tries the drafts become final


def allot(run: Run) -> None:
    """The job that gives each bay of a group its share."""
    members = members_of(run, int(run.attempt.fields["group"]))
    solves, clock = read_in_time(run, members)
    problems = [solve.task.problem for solve in solves]
    limits = limits_of(run)
    allotment = blocks.allot(problems, limits, stop=run.stop, seconds=clock.left)
    run.check()
    shares = {solve.bay.index: share for solve, share in zip(solves, allotment.shares, strict=True)}
    run.persist(lambda: run.attempt.allot(shares, allotment.bounds.dump()))


def settle(run: Run) -> None:
    """The job that turns a group's drafts into final plans."""
    for _ in range(_SETTLE_TRIES):
        if _settle_drafts(run):
            break
    run.persist(run.attempt.finish)


def _settle_drafts(run: Run) -> bool:
    members = members_of(run, int(run.attempt.fields["group"]))
    drafted = [bay for bay in members if bay.stage == "drafted"]
    found, clock = read_in_time(run, drafted)
    solves = [solve for solve in found if solve.bay.stage == "drafted"]
    if not solves:
        return True
    incumbents, limits = list(map(incumbent_of, solves)), limits_of(run)
    settlement = settle_leading(incumbents, limits, held_beside(members, solves), clock, run.settings.threads)
    run.check()
    solves = solves[: len(settlement.plans)]  # the drafts of the others become final when the job ends
    for solve, notes in zip(solves, settlement.notes, strict=True):
        solve.notes = notes
    plans, bounds = list(zip(solves, settlement.plans, strict=True)), settlement.bounds.dump()
    return run.persist(lambda: publish_together(run, plans, final=True, ends_job=True, bounds=bounds))


def publish_draft(run: Run, solve: Solve, draft: blocks.Draft) -> bool:
    """End a bay's job in the first round with its draft. False if the bay must be solved again."""
    solve.notes = draft.notes
    return run.persist(lambda: publish_together(run, [(solve, draft.plan)], final=False, ends_job=True))
