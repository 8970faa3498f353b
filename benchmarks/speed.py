"""How fast the solver is on one thread, on generated bays, beside the thesis's printed model."""

import argparse
import resource
import subprocess
import sys
import time
from dataclasses import replace
from functools import partial
from statistics import mean, median

import baywise
from baywise.formulations import Formulation
from baywise.formulations.solving import solve_formulation
from baywise.solver import first_plan, preload, solve_bay
from baywise.studies.generator import Occupancy, Recipe, generate
from baywise.studies.presets import Preset
from baywise.wire.batch import read_problems
from benchmarks import hard_bays
from benchmarks.tables import percentile, table

TENTHS = [tenths / 10 for tenths in range(1, 11)]
DAY = Recipe(ratio=TENTHS, preset=Preset.TAS_CRP)
SETS = {  # name: bays, recipe
    "6 × 4, low": (100, replace(DAY, containers=Occupancy.LOW)),
    "6 × 4, medium": (100, DAY),
    "6 × 4, high": (100, replace(DAY, containers=Occupancy.HIGH)),
    "6 × 4, high, any order": (100, Recipe(containers=Occupancy.HIGH, ratio=TENTHS)),
    "6 × 4, medium, crane time": (40, Recipe(preset=Preset.CRANE_TIME)),
    "6 × 4, medium, weighted": (40, Recipe(preset=Preset.WEIGHTED)),
    "6 × 4, high, crane time": (20, Recipe(containers=Occupancy.HIGH, preset=Preset.CRANE_TIME)),
    "8 × 5, 16 windows": (
        60,
        Recipe(stacks=8, tiers=5, containers=34, ratio=TENTHS[1::2], windows=16, max_moves_per_window=8),
    ),
    "10 × 6, 24 windows": (
        36,
        Recipe(stacks=10, tiers=6, containers=50, ratio=(0.2, 0.5, 0.8), windows=24, max_moves_per_window=10),
    ),
}
HUGE = Recipe(stacks=12, tiers=7, containers=72, ratio=(0.5, 0.8), windows=48, max_moves_per_window=10)
HARD = {  # name: bays, and what draws one from a seed
    "7 stacks of 4, in a fixed order": (20, partial(hard_bays.in_order, filled=4, stacks=7)),
    "5 stacks of 5, in a fixed order": (20, partial(hard_bays.in_order, filled=5, stacks=5)),
    "10 × 6, fixed windows": (20, hard_bays.fixed_windows),
    "7 to 11 containers, any objective": (200, hard_bays.small),
}
PRINTED_SECONDS = 20


def timed(function, *arguments, **options):
    started = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - started


def milliseconds(seconds):
    return f"{seconds * 1000:,.1f} ms" if seconds < 0.1 else f"{seconds * 1000:,.0f} ms"


def gap(plan):
    """The optimality gap at the first level of the objective that is not proven."""
    return next(((r.value - r.bound) / r.value for r in (*plan.penalties, *plan.levels) if r.bound < r.value), 0)


def proofs(seed, share):
    rows = []
    for name, (bays, recipe) in SETS.items():
        print(name, file=sys.stderr)
        problems = read_problems(generate(max(int(bays * share), 2), recipe, seed=seed))
        firsts, first_times = zip(*(timed(first_plan, problem) for problem in problems), strict=True)
        plans, times = zip(*(timed(solve_bay, problem) for problem in problems), strict=True)
        first, best = (sum(plan.levels[0].value for plan in some) for some in (firsts, plans))
        needless = sum(len(plan.declined) for plan in firsts) - sum(len(plan.declined) for plan in plans)
        gaps = [gap(plan) for plan in plans if not plan.optimal]
        rows.append(
            [
                name,
                f"{len(plans) - len(gaps)} of {len(plans)}",
                *map(milliseconds, (median(times), mean(times), percentile(times, 95), max(times))),
                f"{max(gaps):.1%}" if gaps else "–",
                milliseconds(median(first_times)),
                f"{first / best - 1:+.1%}" + (f", {needless} more declined" if needless else ""),
            ]
        )
    header = ["bays", "proven in 10 s", "median", "mean", "95th percentile", "slowest", "largest gap left"]
    return table([*header, "first plan, median", "first plans above the best"], rows)


def hard(seed, share):
    rows = []
    for name, (bays, draw) in HARD.items():
        print(name, file=sys.stderr)
        problems = [draw(seed + number) for number in range(max(int(bays * share), 2))]
        plans, times = zip(*(timed(solve_bay, problem) for problem in problems), strict=True)
        proven = f"{sum(plan.optimal for plan in plans)} of {len(plans)}"
        figures = map(milliseconds, (median(times), mean(times), max(times)))
        rows.append([name, f"{problems[0].time_limit:g} s", proven, *figures])
    return table(["bays", "limit", "proven", "median", "mean", "slowest"], rows)


def baseline(seed, bays):
    rows = []
    for problem in read_problems(generate(10, DAY, seed=seed))[1::2][:bays]:
        print(f"printed model, {len(problem.demands)} requests", file=sys.stderr)
        plan, ours = timed(solve_bay, problem)
        answer, theirs = timed(solve_formulation, replace(problem, time_limit=PRINTED_SECONDS), Formulation.TAS_CRP)
        printed = f"{answer.plan.metrics.relocations}, {'proven' if answer.plan.optimal else 'not proven'}"
        row = [f"{plan.metrics.relocations}, {'proven' if plan.optimal else 'not proven'}", milliseconds(ours)]
        rows.append([len(problem.demands), *row, printed if answer.solved else "no plan", f"{theirs:.1f} s"])
    return table(["requests", "Baywise: relocations", "time", "printed model: relocations", "time"], rows)


def huge(seed, bays):
    rows = []
    for preset in (None, Preset.CRANE_TIME):
        for problem in read_problems(generate(bays, replace(HUGE, preset=preset), seed=seed)):
            plans = []
            last, seconds = timed(solve_bay, problem, on_plan=plans.append)
            plans.append(last)
            early = [plan for plan in plans if plan.solve_seconds <= 1] or plans[:1]
            scores = [" / ".join(f"{round(r.value, 2):g}" for r in p.levels) for p in (plans[0], early[-1], last)]
            rows.append(
                [
                    "crane seconds / shift" if preset else "relocations / shift",
                    len(problem.demands),
                    milliseconds(plans[0].solve_seconds),
                    *scores,
                    "proven" if last.optimal else f"gap {gap(last):.1%}",
                    f"{seconds:.2f} s",
                ]
            )
    header = [
        "objective",
        "requests",
        "first plan after",
        "first plan",
        "after 1 s",
        "last plan",
        "status",
        "ended after",
    ]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return f"{table(header, rows)}\n\nPeak memory of the process: {peak:.0f} MB."


def command(seed, bays):
    batch = generate(bays, replace(DAY, containers=Occupancy.HIGH), seed=seed)
    rows = [
        [f"`baywise.solve`, {bays} bays, workers={n}", f"{timed(baywise.solve, batch, n)[1]:.2f} s"] for n in (1, 2)
    ]
    line = [sys.executable, "-c", "from baywise_cli import main; main()", "--help"]
    starts = [timed(subprocess.run, line, capture_output=True, check=True)[1] for _ in range(11)]
    return table(["work", "time"], [*rows, ["`baywise --help`, median of 11", f"{median(starts):.2f} s"]])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a tenth of the bays")
    parser.add_argument("--seed", type=int, default=100)
    options = parser.parse_args()
    quick, seed = options.quick, options.seed
    preload()
    largest = huge(seed, 1 if quick else 2)  # first, so that the peak of memory is its own
    share = 0.1 if quick else 1
    tables = proofs(seed, share), hard(seed, share), baseline(seed, 1 if quick else 5), largest
    print(*tables, command(seed, 30 if quick else 300), sep="\n\n")


if __name__ == "__main__":
    main()
