"""The first round of bays that share a crane or a gate: allot the shares, solve each bay within its own, settle all.

These jobs decide how good the plans get; the store keeps the limits.
"""

from baywise import blocks
from baywise_worker.members import held_beside, incumbent_of, limits_of, members_of, read_in_full
from baywise_worker.publishing import Solve, publish_together
from baywise_worker.run import Run

_SETTLE_TRIES = 3  # events can overtake a settlement; after so many, the drafts stand


def allot(run: Run) -> None:
    members = members_of(run, int(run.attempt.fields["group"]))
    solves = read_in_full(run, members)
    problems = [solve.task.problem for solve in solves]
    limits = limits_of(run)
    run.expect(blocks.time_for(problems))
    allotment = blocks.allot(problems, limits, stop=run.stop)
    run.check()
    shares = {solve.bay.index: share for solve, share in zip(solves, allotment.shares, strict=True)}
    run.persist(lambda: run.attempt.allot(shares, allotment.bounds.dump()))


def settle(run: Run) -> None:
    for _ in range(_SETTLE_TRIES):
        if _settle_drafts(run):
            break
    run.persist(run.attempt.finish)


def _settle_drafts(run: Run) -> bool:
    members = members_of(run, int(run.attempt.fields["group"]))
    drafted = [bay for bay in members if bay.stage == "drafted"]
    solves = [solve for solve in read_in_full(run, drafted) if solve.bay.stage == "drafted"]
    if not solves:
        return True
    incumbents, limits = list(map(incumbent_of, solves)), limits_of(run)
    run.expect(blocks.time_for([incumbent.problem for incumbent in incumbents]))
    held, threads = held_beside(members, solves), run.settings.threads
    settlement = blocks.settle(incumbents, limits, held=held, stop=run.stop, threads=threads)
    run.check()
    for solve, notes in zip(solves, settlement.notes, strict=True):
        solve.notes = notes
    plans, bounds = list(zip(solves, settlement.plans, strict=True)), settlement.bounds.dump()
    return run.persist(lambda: publish_together(run, plans, final=True, ends_job=True, bounds=bounds))


def publish_draft(run: Run, solve: Solve, draft: blocks.Draft) -> bool:
    """The last step of a bay's job. False if the bay must be solved again."""
    solve.notes = draft.notes
    return run.persist(lambda: publish_together(run, [(solve, draft.plan)], final=False, ends_job=True))
