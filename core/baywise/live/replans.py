"""A solver's plan carried over to the bay as it is by now, and how it differs from the plan before it."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from enum import Enum, auto

from baywise.live.crane import strike
from baywise.live.problem import broken_promises
from baywise.live.state import GONE, BayState, Cause, slots_of
from baywise.yard import LevelResult, Move, Plan, Problem
from baywise.yard.replay import replay


class ChangeKind(Enum):
    """The ways in which a re-plan can differ from the plan before it."""

    SLOT_MOVED = auto()
    SLOT_ADDED = auto()
    SLOT_DROPPED = auto()
    MOVE_ADDED = auto()
    MOVE_DROPPED = auto()


@dataclass(frozen=True, slots=True)
class Change:
    """One difference between a re-plan and the plan before it, with its cause. Slots are intervals."""

    kind: ChangeKind
    container_id: str
    cause: Cause
    old_slot: int | None = None
    new_slot: int | None = None
    move: Move | None = None
    broken_promise: bool = False


def rebase(plan: Plan, solved: Problem, current: Problem) -> tuple[Move, ...] | None:
    """What is left of a plan after the moves done since it was asked for, or None if it no longer holds."""
    moves = list(plan.moves)
    known = _common_start(current.done, solved.done)
    since = Counter(current.done[known:]) - Counter(solved.done[known:])  # a late report may come before older ones
    if current.now < solved.now or not all(strike(moves, done) for done in since.elements()):
        return None
    if replay(current, moves, [decline.container_id for decline in plan.declined]).violations:
        return None
    if broken_promises(current, slots_of(moves)) - broken_promises(solved, plan.pickups):
        return None  # a slot has become binding meanwhile
    return tuple(moves)


def _common_start(some: Sequence[Move], others: Sequence[Move]) -> int:
    differences = (index for index, (a, b) in enumerate(zip(some, others, strict=False)) if a is not b and a != b)
    return next(differences, min(len(some), len(others)))


def may_break_promises_needlessly(plan: Plan, solved: Problem) -> bool:
    """Whether a better plan might still keep a promise that this one breaks."""
    unproven = any(level.value > level.bound for level in plan.penalties[:2])
    return unproven and bool(broken_promises(solved, plan.pickups))


def whole_day_levels(state: BayState, solved: Problem, plan: Plan) -> list[LevelResult]:
    """The plan's levels, with what had been done before it added to both value and bound."""
    known = _common_start([done.move for done in state.done], solved.done)
    history, rest = state.done[:known], list(solved.done[known:])
    for done in state.done[known:]:
        if done.move in rest:
            rest.remove(done.move)
            history.append(done)
    relocations = sum(not done.move.is_pickup for done in history)
    mean_shift = sum(done.shift for done in history) / solved.request_count
    seconds = sum(done.crane_seconds for done in history)
    spent = [level.value(relocations, mean_shift, seconds) for level in solved.objective]
    return [
        replace(result, value=result.value + past, bound=result.bound + past)
        for result, past in zip(plan.levels, spent, strict=True)
    ]


def changes(
    state: BayState, moves: Sequence[Move], broken: Set[str], standing: Set[str] = frozenset()
) -> Iterator[Change]:
    """How these moves differ from the plan that stood before the events.

    A change's cause is the newest event about its container, or else the newest event that asked for this plan.
    `broken` holds the containers whose promises the moves break, and `standing` those whose trucks are not told.
    """
    unkept = _unkept_promises(state, slots_of(moves), standing)
    if not state.causes or state.agreed is None:
        cause = Cause("", "not every slot that was promised beforehand can be kept")
        for name, promise in unkept.items():
            slot = slots_of(moves).get(name)
            kind = ChangeKind.SLOT_DROPPED if slot is None else ChangeKind.SLOT_MOVED
            yield Change(kind, name, cause, promise, slot, broken_promise=name in broken)
        return
    causes = {cause.container_id: cause for cause in state.causes}

    def change(kind: ChangeKind, name: str) -> Change:
        return Change(kind, name, causes.get(name, state.causes[-1]))

    old, new = slots_of(state.agreed), slots_of(moves)
    old = {name: slot for name, slot in (old | state.carried | unkept).items() if slot != GONE}
    for name, truck in state.trucks.items():
        if truck.promise is not None:
            old |= {name: truck.promise} if name in standing or (truck.waits_its_turn and name in old) else {}
            new |= {name: truck.promise} if name in standing else {}
    for name in new | old:
        if old.get(name) != new.get(name):
            kind = ChangeKind.SLOT_MOVED if name in new else ChangeKind.SLOT_DROPPED
            found = change(kind if name in old else ChangeKind.SLOT_ADDED, name)
            yield replace(found, old_slot=old.get(name), new_slot=new.get(name), broken_promise=name in broken)
    before, after = Counter(state.agreed), Counter(moves)
    for kind, some in ((ChangeKind.MOVE_DROPPED, before - after), (ChangeKind.MOVE_ADDED, after - before)):
        yield from (replace(change(kind, move.container_id), move=move) for move in some.elements())


def _unkept_promises(state: BayState, slots: Mapping[str, int], standing: Set[str]) -> dict[str, int]:
    """The slots that requests have brought as `promised_start`, and that their trucks do not get."""
    brought = {n: t.promise for n, t in state.trucks.items() if t.request.promised_start and t.punctual}
    due = {name: k for name, k in brought.items() if k is not None and k < state.calendar.intervals}
    return {name: k for name, k in due.items() if slots.get(name) != k and name not in standing}
