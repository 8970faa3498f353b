"""What a printed formulation cannot express."""

from collections.abc import Iterator

from baywise.formulations import Formulation
from baywise.yard import Handling, Problem, Share

MAX_TERMS = 20_000_000  # about 2 GB in CP-SAT


def stage_intervals(problem: Problem, formulation: Formulation) -> list[int]:
    """The interval of each stage. Closed ones have stages too, as in (4.8)."""
    stages = _stages_per_interval(problem, formulation)
    return [interval for interval in range(problem.calendar.intervals) for _ in range(stages)]


def obstacles(problem: Problem, formulation: Formulation) -> Iterator[tuple[str, str]]:
    """Why the formulation cannot take this problem: each field of the batch at fault, and what is needed of it."""
    rules, bay = problem.rules, problem.bay
    handling = Handling.SEQUENCED if formulation.moves_one_at_a_time else Handling.ONE_TIER
    if rules.handling is not handling:
        yield "rules.handling", f"needs HANDLING_{handling.name}, not HANDLING_{rules.handling.name}"
    if formulation.moves_one_at_a_time:
        if problem.calendar.intervals_per_window != 1:
            yield "calendar.intervals_per_window", f"needs 1, not {problem.calendar.intervals_per_window}"
        if rules.max_moves_per_window is None:
            yield "rules.max_moves_per_window", "needs this limit, which is its number of stages in a window"
    if formulation is Formulation.BRPAS_FLEX and rules.max_relocations_per_interval != 1:
        yield "rules.max_relocations_per_interval", "needs 1: a stage holds one relocation"
    if formulation is not Formulation.TAS_CRP and any(v.mean_shift or v.crane_seconds for v in problem.objective):
        yield "objective", "minimises relocations only"
    if any(level.slot_seconds for level in problem.objective):
        yield "blocks", "knows no crane that travels between bays"
    if bay.has_stacking_rules():
        yield "bays", f"knows no stacking rules, and bay {bay.id} has some"
    if problem.now or problem.spent or problem.share != Share() or any(d.truck_present for d in problem.demands):
        yield "", "plans a bay alone and before the day"
    if _terms(problem, formulation) > MAX_TERMS:
        yield "bays", f"would have more than the limit of {MAX_TERMS:,} terms for bay {bay.id}"


def _stages_per_interval(problem: Problem, formulation: Formulation) -> int:
    return (problem.rules.max_moves_per_window or 0) if formulation.moves_one_at_a_time else 1


def _terms(problem: Problem, formulation: Formulation) -> int:
    """An estimate of the program's size. Constraints such as (3.11) grow with the square of the stages."""
    stages, bay = problem.calendar.intervals * _stages_per_interval(problem, formulation), problem.bay
    return sum(1 for _ in bay.positions()) * len(bay.stacks) * bay.max_tiers * stages * (stages // 2 + 30)
