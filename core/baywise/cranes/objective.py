"""The objective of a bay with a crane: what the solver minimises, and what the plan then reports."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta

from baywise.yard import DEFAULT_OBJECTIVE, Level, LevelResult, Plan, Problem, Punctuality

DEFAULT_SHIFT_SECONDS = 20.0
DEFAULT_MOST_MEAN_SHIFT = timedelta(minutes=57)  # for a batch that has put no price on shift


@dataclass(frozen=True)
class Goals:
    """What a batch asks of its cranes' slots."""

    punctuality: Punctuality = Punctuality()  # noqa: RUF009 (frozen)
    shift_seconds: float = DEFAULT_SHIFT_SECONDS
    levels: tuple[Level, ...] = ()  # those that the batch states
    most_mean_shift: timedelta | None = None  # above this, shift becomes dearer

    def objective(self, problem: Problem) -> tuple[Level, ...]:
        """The stated levels and then the expected time, in relocations. With none stated, the shift breaks its ties."""
        per_second = max(round(1 / max(problem.crane.typical_seconds(problem.bay), 1), 3), 0.001)
        expected = Level(relocations=1, slot_seconds=per_second)
        return (*self.levels, expected) if self.levels else (expected, Level(mean_shift=1))


@dataclass(frozen=True)
class Surroundings:
    """A bay's place in its zone, and the slots that the zone's trucks have or aim for."""

    goals: Goals
    bay_id: str
    positions: Mapping[str, float]  # of the zone's bays
    slots: Mapping[str, Mapping[str, int]]  # by bay, and then by container
    others: Sequence[float] = ()  # in each interval: the vehicles for no known bay, such as a ship's tractors
    room: tuple[float, ...] | None = None  # in each interval: the crane's free seconds


def as_stated(problem: Problem, plan: Plan, *, final: bool = True) -> tuple[Problem, Plan]:
    """A problem and its plan in the levels that the batch states, or else the default ones.

    The expected time rests on a model and on the other bays' slots, so nothing is claimed for it. A plan whose slots it
    has decided is not optimal, unless there was nothing to decide. Stated levels come first, and keep their proofs.
    """
    stated = next((n for n, level in enumerate(problem.objective) if level.slot_seconds), None)
    if stated is None:
        return problem, replace(plan, levels=plan.levels[: len(problem.objective)])  # a group may have added some
    if stated:
        levels = plan.levels[:stated]
        proven = _are_proven([*plan.penalties, *levels]) and final
        return replace(problem, objective=problem.objective[:stated]), replace(plan, levels=levels, optimal=proven)
    relocations = LevelResult(plan.metrics.relocations, _least_relocations(problem, plan))
    levels = relocations, LevelResult(plan.levels[1].value, 0.0)
    is_trivial = not any(demand.options for demand in problem.demands)
    return replace(problem, objective=DEFAULT_OBJECTIVE), replace(plan, levels=levels, optimal=is_trivial)


def _are_proven(results: Sequence[LevelResult]) -> bool:
    return all(result.value <= result.bound for result in results)


def _least_relocations(problem: Problem, plan: Plan) -> int:
    """Any plan that serves every truck that can be served must move the staying containers above theirs."""
    wanted = {demand.container_id for demand in problem.demands if demand.options}
    if not _are_proven(plan.penalties) or wanted != plan.pickups.keys():
        return 0
    least = 0
    for stack in problem.bay.stacks:
        leaves = [container.id in wanted for container in stack.containers]
        least += leaves[leaves.index(True) :].count(False) if any(leaves) else 0
    return least
