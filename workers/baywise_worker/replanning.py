"""The last step of a re-plan under shared limits: what it asks of the other bays, and what it frees for them."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from operator import gt

from baywise import blocks
from baywise.blocks.loads import claim_of
from baywise.blocks.replans import JOINT_STEPS
from baywise.live.causes import Cause, CauseKind
from baywise.live.pricing import makes_new_promises
from baywise.store import bays, ledger, neighbourhood
from baywise.store.bays import StoredBay
from baywise.yard import Plan, Share
from baywise.yard.replay import holds
from baywise_worker.members import held_beside, incumbent_of, limits_of, read_in_full
from baywise_worker.publishing import Solve, publish_together
from baywise_worker.run import Run

_MOST_FROM_OTHER_BLOCKS = 50  # bays of other blocks that may make room at the gate, or take it
_MOST_JOINED = 40
_MOST_MAKING_WAY = 60  # settled bays in a joint re-plan
_CROWD = 4  # other bays that await a re-plan
_PART_IN_A_CROWD = 0.1  # of a bay's time limit

Step = list[tuple[Solve, Plan]]


def replan(
    run: Run,
    solve: Solve,
    solver: Callable[[Solve], blocks.Draft],
    step_counts: Mapping[str, int],
    *,
    coordinated: bool,
) -> bool:
    """Solve a bay and publish its plan, with those of other bays that it involves. False if it must be solved again.

    1. Solve the bay within its share. If many others await a re-plan too, that solve is kept short.
    2. If the draft lacks capacity, promises new slots or was cut short, plan it jointly with those others.
    3. If there are none and the draft lacks capacity, ask settled bays to make room.
    4. Offer the capacity that the step frees to the bays that want some.
    5. Publish all these plans in one step.

    `step_counts` are the group's, read before the bay's share was. Only a `coordinated` try takes step 2 and is checked
    against those counts. Other re-plans can invalidate such a try again and again on a busy day, so the caller stops
    coordinating after a few.
    """
    group, problem = _Neighbours(run, solve), solve.task.problem
    is_hurried = coordinated and len(group.waiting()) >= _CROWD
    seconds = problem.time_limit * (_PART_IN_A_CROWD if is_hurried else 1)
    solve.task = solve.changed(time_limit=seconds)
    draft = solver(solve)
    is_cut_short = is_hurried and not draft.best_alone and draft.plan.solve_seconds > seconds / 2
    solve.task = replace(solve.task, problem=problem)
    group.read([])
    # The bay's share was only what the others left at the time, so the replay must not hold a joint plan to it.
    own = Solve(solve.changed(share=Share()), solve.bay, solve.clock, draft.notes)
    step = None
    if coordinated and (draft.is_short or is_cut_short or makes_new_promises(problem, draft.plan.pickups)):
        step = group.with_outdated(own, with_settled=draft.is_short or is_hurried)
    if step is None and is_cut_short:
        return False  # the others have their plans by now, so the next solve gets the whole time
    if step is None and draft.is_short:
        step = group.with_room(own, draft)
    step = step or [(own, draft.plan)]
    step += group.helped_by(step)
    optimal = group.are_all_best_alone(step)
    step = [(part, replace(plan, optimal=optimal)) for part, plan in step]
    wants = any(blocks.wants_room(part.notes) for part, _ in step)
    guard = ledger.StepGuard.of_step(step_counts, frees=group.frees_capacity(step), wants=wants, strict=coordinated)
    published = run.persist(lambda: publish_together(run, step, final=True, ends_job=True, guard=guard))
    solve.bay, solve.clock = own.bay, own.clock
    return published and not own.is_interim


class _Neighbours:
    """The group of a bay that is being re-planned, and the ways in which its other bays can join the bay's step."""

    def __init__(self, run: Run, solve: Solve) -> None:
        assert solve.bay.group is not None
        self._run, self._bay, self._limits = run, solve.bay, limits_of(run)
        self._seconds = blocks.time_for([solve.task.problem])
        self._group = solve.bay.group
        self.read([])

    def read(self, indexes: Iterable[int]) -> None:
        """Reads these bays, and those that await a re-plan or want capacity, so that a large group costs no more."""
        store, own = self._run.attempt.store, self._bay
        near = neighbourhood.read(store, own.batch_id, self._group, self._limits, [own.index, *indexes])
        self._near, self._all = near, sorted(near.bays, key=lambda bay: bay.block != own.block)
        self._others = [bay for bay in self._all if bay.index != own.index]

    def _read_block(self, indexes: Sequence[int]) -> None:
        """Reads these bays, all of the bay's block, and some of other blocks."""
        store, batch_id, block = self._run.attempt.store, self._bay.batch_id, self._bay.block
        members = ledger.members(store, batch_id, self._group)
        mates = set(json.loads(bays.look_up(store, batch_id, "block", [block])[block]) if block else members)
        strangers = [i for i in members if i not in mates][: _MOST_FROM_OTHER_BLOCKS + len(self._others)]
        self.read([*indexes, *mates, *strangers])

    def _held_beside(self, members: Sequence[StoredBay], movable: Sequence[Solve]) -> list[tuple[str, Share]]:
        return [*held_beside(members, movable), *self._near.rest]

    def waiting(self) -> list[StoredBay]:
        """The other bays that await a re-plan."""
        return [bay for bay in self._others if bay.awaits_replan]

    def with_outdated(self, own: Solve, *, with_settled: bool) -> Step | None:
        """Plan the bay jointly with those that also await a re-plan, whose old claims would be in its way.

        `with_settled` lets settled bays make way. Bays that still lack capacity, and might gain by asking for room on
        their own, get interim drafts, and their jobs go on. None if no other bay awaits a re-plan.
        """
        run, waiting = self._run, self.waiting()[:_MOST_JOINED]
        solves = [
            own,
            *(
                solve
                for solve in read_in_full(run, waiting)
                if solve.bay.awaits_replan and not solve.bay.has_joint_visits
            ),
        ]
        if len(solves) == 1:
            return None
        if with_settled:
            self._read_block([solve.bay.index for solve in solves])
        joined = {solve.bay.index for solve in solves}
        settled = [bay for bay in self._others if with_settled and bay.stage == "settled" and bay.index not in joined]
        asked, incumbents = self._movable(settled[:_MOST_MAKING_WAY])
        problems, held = [solve.task.problem for solve in solves], self._held_beside(self._all, [*solves, *asked])
        run.expect(JOINT_STEPS * blocks.time_for(problems))
        threads = run.settings.threads
        joint = blocks.replan_among(problems, incumbents, self._limits, held=held, stop=run.stop, threads=threads)
        run.check()
        were_all_asked = with_settled and len(settled) <= _MOST_MAKING_WAY
        if were_all_asked and not joint.unfinished:
            self._seconds *= _PART_IN_A_CROWD  # for offering spare capacity, which they have just had
        for index, (solve, notes) in enumerate(zip(solves, joint.settlement.notes, strict=True)):
            solve.notes = notes
            solve.is_interim = blocks.is_short(notes) and (index in joint.unfinished or not were_all_asked)
        moved = _moved(asked, joint.moved, Cause(CauseKind.CAPACITY_NEEDED, bay_id=self._bay.id))
        return [*zip(solves, joint.settlement.plans, strict=True), *moved]

    def with_room(self, own: Solve, draft: blocks.Draft) -> Step | None:
        """New plans for a bay that lacks capacity, and for the fewest others that make room. None if nothing helps."""
        self._read_block([])
        run, (asked, incumbents) = self._run, self._movable(self._others)
        needy = blocks.Incumbent(own.task.problem, draft.plan.moves, draft.notes)
        held = self._held_beside(self._others, asked)
        run.expect(self._seconds)
        room = blocks.make_room(needy, incumbents, self._limits, held=held, stop=run.stop, threads=run.settings.threads)
        run.check()
        if room is None:
            return None
        own.notes = room.draft.notes
        return [
            (own, room.draft.plan),
            *_moved(asked, room.moved, Cause(CauseKind.CAPACITY_NEEDED, bay_id=self._bay.id)),
        ]

    def helped_by(self, step: Step) -> Step:
        """New plans for the settled bays that can use the capacity which a step frees."""
        stepping = [solve for solve, _ in step]
        short = [bay for bay in self._beside(step) if blocks.wants_room(bay.notes)]
        asked, incumbents = self._movable(short) if short and self.frees_capacity(step) else ([], [])
        if not asked:
            return []
        held = self._held_beside(self._all, [*stepping, *asked])
        held += [(solve.bay.block, claim_of(solve.task.problem, plan.moves)) for solve, plan in step]
        self._run.expect(self._seconds)
        helped = blocks.offer_spare(incumbents, self._limits, seconds=self._seconds, held=held, stop=self._run.stop)
        self._run.check()
        return _moved(asked, helped, Cause(CauseKind.CAPACITY_FREED, bay_id=self._bay.id))

    def are_all_best_alone(self, step: Step) -> bool:
        """Whether after the step every bay's plan is optimal even with no shared limit, which proves the group's."""
        rest = (bay.stage == "settled" and blocks.is_best_alone(bay.notes) for bay in self._beside(step))
        return (
            self._near.is_rest_best_alone
            and all(rest)
            and all(blocks.is_best_alone(solve.notes) and not solve.is_interim for solve, _ in step)
        )

    def _beside(self, step: Step) -> list[StoredBay]:
        stepping = {solve.bay.index for solve, _ in step}
        return [bay for bay in self._all if bay.index not in stepping]

    def frees_capacity(self, step: Step) -> bool:
        """Whether any bay of a step will use less than its claim in a window that is not over."""
        claims = {bay.index: bay.claim or Share() for bay in self._all}
        for solve, plan in step:
            problem = solve.task.problem
            old, new = claims[solve.bay.index], claim_of(problem, plan.moves)
            first = problem.calendar.window_of(problem.now)
            for before, after in ((old.moves, new.moves), (old.pickups, new.pickups)):
                if before and after and any(map(gt, before[first:], after[first:])):
                    return True
        return False

    def _movable(self, some: Iterable[StoredBay]) -> tuple[list[Solve], list[blocks.Incumbent]]:
        """The settled bays that may be given new plans, with their present ones.

        A bay is left out if its plan no longer passes the replay, as when a missing truck's slot has begun.
        """
        settled = [bay for bay in some if bay.stage == "settled"]
        asked = settled[: sum(bay.block == self._bay.block for bay in settled) + _MOST_FROM_OTHER_BLOCKS]
        solves, incumbents = [], []
        for solve in read_in_full(self._run, asked):
            if solve.bay.stage == "settled" and holds(solve.task.problem, (incumbent := incumbent_of(solve)).moves):
                solves.append(solve)
                incumbents.append(incumbent)
        return solves, incumbents


def _moved(asked: Sequence[Solve], drafts: dict[int, blocks.Draft], why: Cause) -> Step:
    for place, draft in drafts.items():
        asked[place].notes, asked[place].cause = draft.notes, why
    return [(asked[place], draft.plan) for place, draft in drafts.items()]
