"""Re-planning against keeping the first plan, in untimed days: the experiment of the thesis's section 4.5.3.

Deviating trucks wait longer with re-planning than when they are served as they come, for two reasons:

- A promised slot is held until its truck is known not to come, while the other side gives it to whoever is there. When
  nearly all trucks deviate unannounced, few promises are left to protect, and first come first served does better.
- A deviating truck may wait up to `max_wait` to save a relocation.
"""

import argparse
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from itertools import product

from baywise.studies.generator import Occupancy, Recipe, generate
from baywise.studies.simulator import Traffic
from baywise_cli.commands._simulation import play_day
from baywise_client import Client
from benchmarks.tables import table
from tests.support.stack import Stack

RECIPE = Recipe(containers=Occupancy.MEDIUM, ratio=1)  # as in the thesis: every container has a truck
SHARES = (0.2, 0.6, 1.0)
WINDOWS = (1, 2, 3, 4)


def pair(day, figure, form=""):
    return " / ".join(f"{getattr(side, figure):{form}}" for side in (day.replanning, day.first_plan_kept))


def play_all(batch, traffics):
    with (
        tempfile.TemporaryDirectory() as folder,
        Stack(folder, live_workers=2) as stack,
        Client(stack.target) as client,
    ):

        def play(traffic):
            day = play_day(client, client.submit(batch).batch_id, batch, traffic)
            print(f"day {traffics.index(traffic) + 1} of {len(traffics)}: {day.replans} re-plans", file=sys.stderr)
            return day

        with ThreadPoolExecutor(2) as threads:
            return dict(zip(traffics, threads.map(play, traffics), strict=True))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one bay")
    parser.add_argument("--bays", type=int, default=20)
    options = parser.parse_args()
    batch = generate(1 if options.quick else options.bays, RECIPE)
    mixed = [Traffic(share, announced=told, no_shows=0) for told, share in product((1, 0), SHARES)]
    exact = [Traffic(share, by, by, announced=1, no_shows=0) for share, by in product(SHARES, WINDOWS)]
    days = play_all(batch, mixed + exact)

    first = days[mixed[0]]
    trucks = first.punctual + first.early + first.late
    print(f"{len(batch.bays)} bays and {trucks} trucks; the first plans have {first.planned_relocations} relocations.")
    print("Each cell gives re-planning / first plan kept.\n")
    counts = ["relocations", "broken_promises", "unserved"]
    waits = ["punctual_wait_minutes", "deviating_wait_minutes"]
    rows = [
        [
            f"{traffic.deviating:.0%}",
            "a window ahead" if traffic.announced else "no",
            *(pair(days[traffic], figure) for figure in counts),
            *(pair(days[traffic], figure, ".1f") for figure in waits),
        ]
        for traffic in mixed
    ]
    header = ["deviating", "announced", "relocations", "broken promises", "not served"]
    print(table([*header, "punctual trucks wait, min", "deviating trucks wait, min"], rows))
    print("\nRelocations by the size of the deviation, announced a window ahead:\n")
    rows = [
        [f"{share:.0%}", *(pair(days[traffic], "relocations") for traffic in exact if traffic.deviating == share)]
        for share in SHARES
    ]
    print(table(["deviating", "1 window", "2 windows", "3 windows", "4 windows"], rows))


if __name__ == "__main__":
    main()
