"""Plans a batch with one of the thesis's printed formulations. Importing this loads OR-Tools."""

from collections.abc import Callable, Iterator, Sequence

from baywise.formulations import Formulation
from baywise.formulations.scope import obstacles
from baywise.formulations.solving import InexpressibleError, solve_formulation
from baywise.studies.presets import preset_for
from baywise.usecases.totals import write_result
from baywise.v1.plan_pb2 import BatchResult, BayPlan
from baywise.v1.yard_pb2 import Batch
from baywise.wire.batch import read_problems, read_shared_limits
from baywise.wire.faults import Fault, InvalidInputError
from baywise.wire.plan import write_plan
from baywise.wire.validation.batch import validate_batch
from baywise.wire.validation.fields import refuse
from baywise.yard import Problem

_SET_BY_PRESETS = {"rules.handling", "calendar.intervals_per_window", "rules.max_relocations_per_interval", "objective"}


def solve_printed(
    batch: Batch, formulation: Formulation, on_plan: Callable[[BayPlan], None] | None = None
) -> BatchResult:
    """As `baywise.solve`, on one thread. Raises InvalidInputError if the formulation cannot express the batch."""
    warnings = validate_batch(batch)
    problems, plans = read_problems(batch), []
    refuse(dict.fromkeys(_faults(batch, problems, formulation)))
    for problem in problems:
        try:
            answer = solve_formulation(problem, formulation)
        except InexpressibleError as error:
            raise InvalidInputError([Fault("objective", str(error))]) from None
        if not answer.solved and problem.demands:
            cause = "no plan serves them all" if answer.infeasible else "it found no plan within the time limit"
            warnings.append(f"Formulation {formulation} declines every request of bay {problem.bay.id}: {cause}.")
        plans.append(write_plan(problem, answer.plan, final=True))
        if on_plan:
            on_plan(plans[-1])
    return write_result(batch, plans, warnings)


def _faults(batch: Batch, problems: Sequence[Problem], formulation: Formulation) -> Iterator[Fault]:
    for limit in read_shared_limits(batch):
        field = "gate" if limit.block is None else "blocks"
        yield Fault(field, f"formulation {formulation} plans each bay alone, and cannot keep the limits of {limit}")
    for problem in problems:
        for field, need in obstacles(problem, formulation):
            remedy = f"; the preset {preset_for(formulation)} sets that" if field in _SET_BY_PRESETS else ""
            yield Fault(field, f"formulation {formulation} {need}{remedy}")
