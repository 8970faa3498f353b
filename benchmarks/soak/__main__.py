"""Run the soak test, print its tally, and exit with 1 if anything is amiss."""

import argparse
import asyncio
import sys
import tempfile
import time

from baywise.v1 import service_pb2 as pb
from benchmarks.soak.checks import check
from benchmarks.soak.events import draw_batch
from benchmarks.soak.faults import Faults
from benchmarks.soak.service import Service
from benchmarks.soak.terminal import Terminal
from benchmarks.tables import table
from tests.support.replicas import REDIS_SERVER, ReplicatedStack

PATIENCE = 600  # seconds past the planned time; only an overloaded machine or a lost job needs them


async def soak(stack, batches, seconds, seed):
    service = Service(stack, seed)
    terminals = [Terminal(service, draw_batch(seed + n), f"soak {n}") for n in range(batches)]
    try:
        async with asyncio.timeout(seconds + PATIENCE):
            days = [terminal.play(n * seconds / 2 / batches, seconds) for n, terminal in enumerate(terminals)]
            await asyncio.gather(Faults(stack, service, terminals).strike_for(seconds), *days)
            print("checking", file=sys.stderr)
            for terminal in terminals:
                await check(service, terminal)
            stored = (await service.call("GetStatus", pb.GetStatusRequest())).batches
    except TimeoutError:
        service.failures["runs that did not end in time"] = 1
    else:
        service.failures["batches stored twice"] = stored - sum(len(terminal.batch_ids) for terminal in terminals)
        service.failures["processes that ended by themselves"] = sum(not part.alive for part in stack.parts)
    return service


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a tenth of the load, for 30 s")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--wait-for-replicas", type=int, choices=(0, 1), default=1, help="with 0, failovers lose events"
    )
    arguments = parser.parse_args()
    if REDIS_SERVER is None:
        sys.exit("This benchmark needs redis-server on the PATH.")
    with tempfile.TemporaryDirectory() as folder:
        sizes = {"workers": 2, "live_workers": 3, "gateways": 2}
        with ReplicatedStack(folder, sentinel=True, wait_for_replicas=arguments.wait_for_replicas, **sizes) as stack:
            started = time.monotonic()
            run = asyncio.run(soak(stack, *((2, 30) if arguments.quick else (20, 110)), arguments.seed))
    rows = [(name, f"{count:,}") for name, count in sorted(run.counts.items())]
    print(table(["what happened", "count"], [*rows, ("seconds", round(time.monotonic() - started))]), end="\n\n")
    print(table(["what must not happen", "count"], sorted(run.failures.items())))
    sys.exit(any(run.failures.values()))


if __name__ == "__main__":
    main()
