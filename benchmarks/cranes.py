"""Blocks with travelling cranes under three policies, and how fast the service plans, dispatches and places."""

import argparse
import sys
import tempfile
import time
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from itertools import islice, product
from random import Random

import baywise
from baywise.studies import findings
from baywise.studies.generator import Recipe, generate
from baywise.studies.simulator.baselines import Practice, RulesOfThumb
from baywise.studies.simulator.days import draw_days
from baywise.studies.simulator.directed import Directed
from baywise.studies.simulator.tally import Tally
from baywise.studies.simulator.timed import laid_out, play_days
from baywise.v1.crane_pb2 import SuggestPlacementRequest
from baywise.v1.yard_pb2 import Batch
from baywise.wire.times import write_span, write_time
from baywise_cli.commands._simulation import ThroughGateway
from baywise_client import Client
from benchmarks.tables import percentile, table
from tests.support.stack import Stack

OPENING = datetime(2027, 1, 11, 7, tzinfo=UTC)
DEMAND = (2, 3, 3, 3, 2, 2, 3, 3, 2, 2)  # by hour: a peak in the morning and one in the afternoon
WARM_UP_DAYS = 5  # of today's practice, so that every policy starts from the same lived-in yard


@dataclass(frozen=True)
class Block:
    """Bays of 6 stacks and 4 tiers with 17 containers each, open for ten hours."""

    bays: int = 16
    trucks: int = 90
    cranes: int = 1
    max_shift: int = 3
    punctuality: dict = field(default_factory=dict)

    def batch(self, seed):
        random, bays = Random(seed), generate(self.bays, Recipe(containers=17, ratio=0), seed=seed).bays
        batch = Batch(
            calendar={"start": write_time(OPENING), "windows": len(DEMAND)},
            bays=bays,
            rules={"max_shift_windows": self.max_shift},
            crane={"handling_seconds": 30},
            punctuality=self.punctuality,
        )
        block = batch.blocks.add(id="A")
        for number in range(self.cranes):
            block.cranes.add(id=f"RTG-{number + 1}")
        for number, bay in enumerate(batch.bays):
            bay.block = block.id
            block.cranes[number * self.cranes // self.bays].bay_ids.append(bay.id)
        for name in random.sample([box.id for bay in bays for s in bay.stacks for box in s.containers], self.trucks):
            (hour,) = random.choices(range(len(DEMAND)), DEMAND)
            batch.appointments.add(container_id=name, preferred=write_time(OPENING + timedelta(hours=hour)))
        return batch

    def lived_in(self, seed, days):
        """The days after the warm-up, and the layout that they start from."""
        drawn = draw_days(self.batch(seed), WARM_UP_DAYS + days, seed)
        _, layout = play_days(islice(drawn, WARM_UP_DAYS), Practice())
        return list(drawn), layout


VERY_UNPUNCTUAL = {"off_slot_share": 0.8, "mean_miss": write_span(timedelta(hours=2)), "no_show_share": 0.15}
BLOCKS = {
    "usual": Block(),
    "two cranes": Block(bays=24, trucks=170, cranes=2),
    "short stays": Block(bays=8, trucks=68),
    "overloaded": Block(bays=20, trucks=170),
    "very unpunctual": Block(punctuality=VERY_UNPUNCTUAL),
    "no shift": Block(max_shift=0),
}
LARGE = Block(bays=30, trucks=200, cranes=1)


def play(job):
    name, seed, count = job
    days, layout = BLOCKS[name].lived_in(seed, count)
    policies = Practice(), RulesOfThumb(), Directed(lambda batch: baywise.solve(batch).plans)
    tallies = [play_days(days, policy, layout)[0] for policy in policies]
    print(f"played: {name}, seed {seed}", file=sys.stderr)
    return tallies


def savings(names, seeds, days):
    jobs = list(product(names, seeds, [days]))
    with ProcessPoolExecutor(2) as pool:
        played = dict(zip(jobs, pool.map(play, jobs), strict=True))
    rows, losses = [], []
    for name in names:
        block = BLOCKS[name]
        tallies = [sum(side, Tally()) for side in zip(*(played[name, seed, days] for seed in seeds), strict=True)]
        found = findings.write_comparison(block.batch(0), set(), days, tallies)
        cells = [
            " / ".join(
                f"{figure.of(side):.{figure.decimals}f}" for side in (found.practice, found.rules, found.baywise)
            )
            + f" ({figure.change(found.baywise, found.rules)})"
            for figure in findings.MAIN_FIGURES
        ]
        rows.append([f"{name}: {block.bays} bays, {block.trucks} trucks", *cells, findings.SHIFT.text(found.baywise)])
        losses += [f"- {name.capitalize()}: {loss}" for loss in found.losses]
    print(f"{days} days for each of {len(seeds)} seeds. Each cell gives today's practice / rules of thumb / Baywise,")
    print("and Baywise's change against the rules.\n")
    header = ["block", "relocations a truck", "crane seconds a truck", "mean wait, min", "95th percentile, min"]
    print(table([*header, "Baywise's shift, h"], rows))
    print("", *(losses or ["Baywise does worse on none of these figures."]), sep="\n")


class TimingClient(Client):
    """Keeps the time of each call, by the type of its request."""

    def __init__(self, target):
        super().__init__(target)
        self.seconds = defaultdict(list)

    def call(self, request):
        started = time.perf_counter()
        answer = super().call(request)
        self.seconds[type(request).__name__].append(time.perf_counter() - started)
        return answer


class TimingPolicy(ThroughGateway):
    """Times the planning, and asks for the best places in the whole block before it stacks a container."""

    def __init__(self, client):
        super().__init__(client)
        self.client, self.planning, self.whole_block = client, [], []

    def plan(self, batch):
        started = time.perf_counter()
        plans = super().plan(batch)
        self.planning.append(time.perf_counter() - started)
        return plans

    def place(self, site, bay_ids, container):
        self.flush()
        self.client.call(
            SuggestPlacementRequest(batch_id=self.batch_ids[-1], container={"id": container.id}, block="A")
        )
        self.whole_block.append(self.client.seconds["SuggestPlacementRequest"][-1])
        return super().place(site, bay_ids, container)


def speed(block, plans):
    days, layout = block.lived_in(0, 1)
    with (
        tempfile.TemporaryDirectory() as folder,
        Stack(folder, workers=2) as stack,
        TimingClient(stack.target) as client,
    ):
        policy = TimingPolicy(client)
        for seed in range(1, plans):
            (day,), other = block.lived_in(seed, 1)
            policy.plan(laid_out(day.batch, other))
        play_days(days, policy, layout)
    measured = {
        "Planning the day, from submitting to the last plan": policy.planning,
        "`DispatchCrane`, for the next step": client.seconds["DispatchCraneRequest"],
        "`SuggestPlacement`, among all bays": policy.whole_block,
    }
    print(f"\n{block.bays} bays and {block.trucks} trucks, at a client of the running service:\n")
    rows = [
        [name, len(seconds), *(f"{1000 * percentile(seconds, percent):,.0f} ms" for percent in (50, 95))]
        for name, seconds in measured.items()
    ]
    print(table(["", "times", "median", "95th percentile"], rows))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one day of the usual block, and a small block's speed")
    parser.add_argument("--only", choices=["savings", "speed"])
    parser.add_argument("--block", action="append", choices=BLOCKS, help="may be repeated; default: all")
    parser.add_argument("--days", type=int, default=4)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()
    if options.quick:
        options.block, options.days, options.seeds = options.block or ["usual"], 1, 1
    if options.only != "speed":
        seeds = range(options.first_seed, options.first_seed + options.seeds)
        savings(options.block or list(BLOCKS), seeds, options.days)
    if options.only != "savings":
        speed(*((Block(bays=6, trucks=20), 1) if options.quick else (LARGE, 3)))


if __name__ == "__main__":
    main()
