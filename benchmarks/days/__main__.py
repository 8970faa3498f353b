"""Play the days, print what happened and each claim, and exit with 1 unless all of them hold."""

import argparse
import sys
import tempfile
import time
from dataclasses import replace
from statistics import mean

from benchmarks.days.claims import claims_of
from benchmarks.days.scenario import MINUTE, QUICK, Scenario
from benchmarks.days.terminal import Terminal
from benchmarks.tables import table
from tests.support.stack import Stack


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="two days on three bays, with more of the mess")
    parser.add_argument("--days", type=int)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--trace", action="store_true", help="print each report, its outcome and each changed slot")
    options = parser.parse_args()
    scenario = QUICK if options.quick else Scenario()
    scenario = replace(scenario, seed=options.seed, days=options.days or scenario.days)
    with tempfile.TemporaryDirectory() as folder, Stack(folder, workers=2, live_workers=2, gateways=2) as stack:
        terminal, started = Terminal(stack, scenario, tracing=options.trace), time.monotonic()
        terminal.play()
    rows = [(name, f"{count:,}") for name, count in sorted(terminal.counts.items())]
    rows += [("mean wait, min", f"{mean(terminal.waits) / MINUTE:.1f}"), ("seconds", round(time.monotonic() - started))]
    print(table(["what happened", "count"], rows), end="\n\n")
    claims = claims_of(terminal)
    print(table(["claim", "measured", "holds"], [(c.subject, c.measured, "yes" if c.holds else "NO") for c in claims]))
    for claim in (claim for claim in claims if not claim.holds):
        print(f"\n{claim.subject.capitalize()}:", *claim.cases, sep="\n- ")
    sys.exit(not all(claim.holds for claim in claims))


if __name__ == "__main__":
    main()
