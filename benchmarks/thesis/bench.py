"""What the experiments share: sample sizes, timed solves, progress and tables."""

import tomllib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from statistics import fmean
from time import process_time
from typing import NamedTuple, TypeVar

from baywise.formulations import Formulation
from baywise.formulations.solving import lp_bound, solve_formulation
from baywise.solver import solve_bay
from baywise.yard import Plan, Problem
from benchmarks.tables import table

PRINTED = tomllib.loads(Path(__file__).with_name("printed.toml").read_text(encoding="utf-8"))

T = TypeVar("T")


@dataclass(frozen=True)
class Settings:
    data: Path | None  # the public instance files
    bays: int | None  # for each row of generated bays; None is each experiment's own number
    time_limit: float  # for the main solver, a bay
    printed_bays: int  # for each formulation
    printed_time_limit: float


class Run(NamedTuple):
    plan: Plan
    seconds: float  # of CPU

    @property
    def serves_all(self) -> bool:
        return not self.plan.declined


@dataclass
class Bench:
    """What one experiment needs to run: the settings, a progress callback, timed solves and a list of faults."""

    settings: Settings
    images: Path
    on_step: Callable[[int, int], None]  # steps done, and of how many
    faults: list[str] = field(default_factory=list)  # disagreements that must not be

    def bays(self, usual: int) -> int:
        return self.settings.bays or usual

    def each(self, items: Iterable[T]) -> Iterator[T]:
        """The items, with progress shown."""
        steps = list(items)
        for done, item in enumerate(steps):
            self.on_step(done, len(steps))
            yield item

    def solve(self, problem: Problem, limit: float | None = None) -> Run:
        limited = replace(problem, time_limit=limit or self.settings.time_limit)
        return Run(*timed(lambda: solve_bay(limited)))

    def solve_groups(self, groups: dict[T, Sequence[Problem]], limit: float | None = None) -> dict[T, list[Run]]:
        runs: dict[T, list[Run]] = {key: [] for key in groups}
        for key, problem in self.each((name, each) for name, some in groups.items() for each in some):
            runs[key].append(self.solve(problem, limit))
        return runs

    def formulation_table(
        self, name: str, problems: Sequence[Problem], printed: dict[Formulation, Sequence[float]]
    ) -> str:
        """The first few problems under some formulations.

        `printed` has the thesis's seconds for each, and then its LP bound where it gives one; only there do we.
        """
        limit, count = self.settings.printed_time_limit, self.settings.printed_bays
        problems = [replace(problem, time_limit=limit) for problem in problems[:count]]
        if not problems:
            return ""
        ours, rows = [self.solve(problem) for problem in problems], []
        for formulation, (seconds, *bound) in printed.items():
            rows.append(self._solve_cells(formulation, problems, ours, seconds))
            rows[-1] += self._bound_cells(formulation, problems, *bound) if bound else []
        header = [
            "formulation",
            "proven",
            "equal to main",
            "CPU s",
            "main CPU s",
            "relocations",
            "LP bound",
            "LP CPU s",
        ]
        lead = f"Printed formulations on {len(problems)} of the {name} bays, at most {limit:g} s each:"
        return paragraphs(lead, table(header[: len(rows[0])], rows))

    def _solve_cells(
        self, formulation: Formulation, problems: Sequence[Problem], ours: Sequence[Run], printed: float
    ) -> list[str]:
        seconds, proven, equal = [], 0, 0
        for problem, main in self.each(zip(problems, ours, strict=True)):
            answer, spent = timed(partial(solve_formulation, problem, formulation))
            seconds.append(spent)
            if answer.infeasible or answer.plan.optimal:
                proven += 1
                same = not main.serves_all if answer.infeasible else _score(answer.plan) == _score(main.plan)
                equal += same
                if main.plan.optimal and not same:
                    self.faults.append(f"{formulation} and the main solver disagree on bay {problem.bay.id}")
        return [
            f"`{formulation}`",
            f"{proven}/{len(problems)}",
            f"{equal}/{proven}" if proven else "–",
            beside(mean(seconds, 1), printed),
            mean((run.seconds for run in ours), 3),
            mean(run.plan.metrics.relocations for run in ours),
        ]

    def _bound_cells(self, formulation: Formulation, problems: Sequence[Problem], printed: float) -> list[str]:
        results = [timed(partial(lp_bound, problem, formulation)) for problem in self.each(problems)]
        bounds = [bound for bound, _ in results if bound is not None]
        found = "" if len(bounds) == len(problems) else f", found for {len(bounds)}"
        return [beside(mean(bounds), printed) + found, mean((spent for _, spent in results), 1)]


def _score(plan: Plan) -> list[float]:
    return [len(plan.declined), *(round(level.value, 6) for level in plan.levels)]


def timed(work: Callable[[], T]) -> tuple[T, float]:
    started = process_time()
    return work(), process_time() - started


def mean(values: Iterable[float], decimals: int = 2) -> str:
    numbers = list(values)
    return f"{fmean(numbers):.{decimals}f}" if numbers else "–"


def beside(ours: object, printed: float) -> str:
    """Our figure, then the thesis's in brackets."""
    return f"{ours} ({printed:g})"


def proven(runs: Sequence[Run]) -> str:
    return f"{sum(run.plan.optimal for run in runs):,}/{len(runs):,}"


def paragraphs(*texts: str) -> str:
    return "\n\n".join(filter(None, texts))
